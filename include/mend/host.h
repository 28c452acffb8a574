/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The glue to the SCSI midlayer: it feeds a request queue. The protocol
 * allocates the Scsi_Host, since a transport class may claim its private data.
 */
#ifndef MEND_HOST_H
#define MEND_HOST_H

#include <mend/owner.h>
#include <mend/queue.h>
#include <scsi/scsi_host.h>

/**
 * struct mend_host - a SCSI host
 * @owner: who runs @queue
 * @queue: the engine's
 * @shost: the protocol's
 * @handlers: error handlers that are running
 * @scan: looks for logical units, outside the owner
 */
struct mend_host {
	struct mend_owner *owner;
	struct mend_queue *queue;
	struct Scsi_Host *shost;
	unsigned int handlers;
	struct work_struct scan;
};

void mend_host_template(struct scsi_host_template *template);
void mend_host_init(struct mend_host *host, struct Scsi_Host *shost, struct mend_owner *owner,
		    struct mend_queue *queue);
void mend_host_scan(struct mend_host *host);
void mend_host_remove(struct mend_host *host);

/* For a protocol that checks something of its own first, such as the state of a remote port. */
int mend_host_queuecommand(struct Scsi_Host *shost, struct scsi_cmnd *scmd);
void mend_host_fail(struct scsi_cmnd *scmd, u8 host_byte);

#endif
