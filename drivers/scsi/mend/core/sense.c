// SPDX-License-Identifier: GPL-2.0
/* How much data a read's sense vouches for. st goes by that, and never looks at the residual. */
#include <mend/compat.h>
#include <mend/scsi.h>
#include <scsi/scsi_common.h>

#include "cdb.h"

/* SSC-4: in READ(6); and in fixed sense, or the stream commands descriptor. */
#define FIXED		BIT(0)
#define FILEMARK	BIT(7)
#define EOM		BIT(6)
#define ILI		BIT(5)

#define VALID		BIT(7)
#define INFORMATION	0x00
#define STREAM_COMMANDS	0x04

/* Returns the three flags. @residue is INFORMATION, or 0 if that is not valid. */
static u8 stream_sense(const u8 *sense, s32 *residue)
{
	const u8 *stream, *information;

	if ((sense[0] & ~VALID) < 0x72) {
		*residue = sense[0] & VALID ? get_unaligned_be32(sense + 3) : 0;
		return sense[2] & (FILEMARK | EOM | ILI);
	}
	information = scsi_sense_desc_find(sense, MEND_SENSE_SIZE - 12, INFORMATION);
	stream = scsi_sense_desc_find(sense, MEND_SENSE_SIZE - 4, STREAM_COMMANDS);
	*residue = information && information[2] & VALID ? get_unaligned_be32(information + 8) : 0;
	return stream ? stream[3] & (FILEMARK | EOM | ILI) : 0;
}

/**
 * mend_sense_vouches() - the least data that must come with a CHECK CONDITION
 * @cdb: the command
 * @length: its buffer
 * @sense: %MEND_SENSE_SIZE bytes
 *
 * Return: bytes. A fixed block counts as one, since its size is not known here.
 */
u32 mend_sense_vouches(const u8 *cdb, u32 length, const u8 *sense)
{
	struct scsi_sense_hdr header;
	s32 residue;
	u8 flags;

	if (mend_cdb_direction(cdb) != DMA_FROM_DEVICE ||
	    !scsi_normalize_sense(sense, MEND_SENSE_SIZE, &header) ||
	    header.sense_key > RECOVERED_ERROR)
		return 0;
	flags = stream_sense(sense, &residue);
	if (!flags || cdb[0] != READ_6)
		return min_t(u32, header.sense_key == RECOVERED_ERROR, length);
	if (flags & FILEMARK && !(cdb[1] & FIXED))
		return 0;
	return clamp_t(s64, (s64)get_unaligned_be24(cdb + 2) - max(residue, 0), 0, length);
}
EXPORT_SYMBOL_FOR_TESTS(mend_sense_vouches);
