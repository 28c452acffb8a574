// SPDX-License-Identifier: GPL-2.0
/* What the sense of a read says of its data. */
#include <kunit/test.h>
#include <mend/scsi.h>
#include <scsi/scsi_proto.h>

#define BUFFER 4096

static const u8 variable[6] = { READ_6, 0, 0, 0x10, 0 };
static const u8 eight_blocks[6] = { READ_6, 1, 0, 0, 8 };
static const u8 disk_read[10] = { READ_10 };
static const u8 tape_write[6] = { WRITE_6, 0, 0, 0x10, 0 };

static void sense_vouches_for_the_data_that_st_would_take(struct kunit *test)
{
	static const struct {
		const u8 *cdb;
		u32 vouched;
		u8 sense[MEND_SENSE_SIZE];
	} cases[] = {
		{ variable, 1024, { 0xf0, 0, 0x20, 0, 0, 0x0c, 0, 10 } },
		{ variable, BUFFER, { 0xf0, 0, 0x20, 0xff, 0xff, 0xff, 0, 10 } },
		{ variable, BUFFER, { 0x70, 0, 0x20, 0, 0, 0x0c, 0, 10 } },
		{ variable, 0, { 0xf0, 0, 0x20, 0, 1, 0, 0, 10 } },
		{ variable, 0, { 0x70, 0, 0x80, 0, 0, 0, 0, 10 } },
		{ variable, 0, { 0xf0, 0, 0x40 | BLANK_CHECK, 0, 0, 0, 0, 10 } },
		{ variable, 1, { 0x70, 0, RECOVERED_ERROR, 0, 0, 0, 0, 10 } },
		{ variable, 1024, { 0x72, 0, 0, 0, 0, 0, 0, 16, 4, 2, 0, 0x20,
				    0, 10, 0x80, 0, 0, 0, 0, 0, 0, 0, 0x0c, 0 } },
		{ variable, 0, { 0x72 } },
		{ variable, 0, {} },
		{ eight_blocks, 3, { 0xf0, 0, 0x80, 0, 0, 0, 5, 10 } },
		{ disk_read, 1, { 0x72, RECOVERED_ERROR } },
		{ tape_write, 0, { 0x70, 0, RECOVERED_ERROR, 0, 0, 0, 0, 10 } },
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(cases); i++)
		KUNIT_EXPECT_EQ_MSG(test, mend_sense_vouches(cases[i].cdb, BUFFER, cases[i].sense),
				    cases[i].vouched, "case %d", i);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(sense_vouches_for_the_data_that_st_would_take),
	{}
};

static struct kunit_suite suite = { .name = "sense", .test_cases = cases };

kunit_test_suite(suite);
