/* SPDX-License-Identifier: GPL-2.0 */
#ifndef MEND_CDB_H
#define MEND_CDB_H

#include <linux/dma-direction.h>
#include <scsi/scsi_proto.h>

/* Whether a command reads or writes a disk's medium; DMA_NONE if it does neither. */
static inline enum dma_data_direction mend_cdb_direction(const u8 *cdb)
{
	switch (cdb[0]) {
	case READ_6:
	case READ_10:
	case READ_12:
	case READ_16:
		return DMA_FROM_DEVICE;
	case VARIABLE_LENGTH_CMD:
		return cdb[9] == WRITE_SAME_32 ? DMA_TO_DEVICE : DMA_NONE;
	case WRITE_6:
	case WRITE_10:
	case WRITE_12:
	case WRITE_16:
	case WRITE_VERIFY:
	case WRITE_VERIFY_16:
	case WRITE_SAME:
	case WRITE_SAME_16:
	case COMPARE_AND_WRITE:
	case EXTENDED_COPY:
	case UNMAP:
		return DMA_TO_DEVICE;
	default:
		return DMA_NONE;
	}
}

/* Whether RDPROTECT or WRPROTECT is set in a command for a disk. */
static inline bool mend_cdb_asks_protection(const u8 *cdb)
{
	switch (cdb[0]) {
	case READ_6:
	case WRITE_6:
	case EXTENDED_COPY:
	case UNMAP:
		return false;
	default:
		return mend_cdb_direction(cdb) != DMA_NONE &&
		       cdb[cdb[0] == VARIABLE_LENGTH_CMD ? 10 : 1] >> 5;
	}
}

#endif
