/* SPDX-License-Identifier: GPL-2.0 */
/* What the three files of the LIO glue share. */
#ifndef MEND_LIO_H
#define MEND_LIO_H

#include <mend/fabric.h>

/* A command while the target core has it. It never waits for the peer or the owner. */
struct lio_cmd {
	struct se_cmd se_cmd;
	struct mend_nexus *nexus;
	struct mend_cmd *cmd;
	struct mend_result result;
	struct mend_event finished;
	struct list_head link;
	struct completion *released;	/* of a reset, which its worker waits for */
	u8 sense[TRANSPORT_SENSE_BUFFER];
};

extern struct list_head mend_nexuses;
extern struct mutex mend_nexuses_lock; /* mend_nexuses; never held while waiting for an owner */

void mend_lio_execute(struct mend_taskset *set, struct mend_cmd *cmd);
void mend_lio_manage(struct mend_nexus *nexus, struct mend_cmd *tmf);
void mend_lio_close_session(struct se_session *se_sess);
struct se_device *mend_lio_device(struct se_dev_entry *entry);

/* The core gives out indexes in a cycle, so a new backstore does not get an old one's. */
static inline u32 mend_lio_unit(const struct se_device *device)
{
	return device ? device->dev_index + 1 : 0;
}

#endif
