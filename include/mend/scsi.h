/* SPDX-License-Identifier: GPL-2.0 */
/* The SAM vocabulary that both roles share. */
#ifndef MEND_SCSI_H
#define MEND_SCSI_H

#include <linux/dma-direction.h>
#include <linux/sizes.h>
#include <linux/types.h>

/* The most data in one command. */
#define MEND_MAX_TRANSFER	SZ_32M
#define MEND_SENSE_SIZE		96

/* A sense key, ASC and ASCQ as one number. */
#define MEND_SENSE(key, asc, ascq) ((key) << 16 | (asc) << 8 | (ascq))

enum mend_tmf {
	MEND_TMF_NONE,
	MEND_TMF_ABORT_TASK,
	MEND_TMF_ABORT_TASK_SET,
	MEND_TMF_CLEAR_ACA,
	MEND_TMF_CLEAR_TASK_SET,
	MEND_TMF_LUN_RESET,
	MEND_TMF_TARGET_RESET,
};

/* Whether a function for one unit takes every command of another, or of the same. */
static inline bool mend_tmf_covers(enum mend_tmf function, u64 its_lun, u64 lun)
{
	if (function == MEND_TMF_ABORT_TASK || function == MEND_TMF_CLEAR_ACA)
		return false;
	return function == MEND_TMF_TARGET_RESET || its_lun == lun;
}

enum mend_tmf_response {
	MEND_TMF_COMPLETE,
	MEND_TMF_NO_LUN,
	MEND_TMF_REJECTED,
};

enum mend_task_attribute {
	MEND_SIMPLE,
	MEND_ORDERED,
	MEND_HEAD_OF_QUEUE,
	MEND_ACA,
};

u32 mend_sense_vouches(const u8 *cdb, u32 length, const u8 *sense);

#endif
