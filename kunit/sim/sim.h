/* SPDX-License-Identifier: GPL-2.0 */
/* The two ends that every simulated link has: a device model, and commands for it. */
#ifndef MEND_SIM_H
#define MEND_SIM_H

#include <kunit/test.h>
#include <mend/queue.h>
#include <mend/taskset.h>

#define SIM_BLOCK	512
#define SIM_CAPACITY	SZ_256K
#define SIM_COMMANDS	256

/* LUN 0 is a disk and LUN 1 a tape. They share one medium. */
#define SIM_DISK	0
#define SIM_TAPE	1

/* The sense of a command that the model refuses, such as SIM_FAILING. */
#define SIM_SENSE	MEND_SENSE(ILLEGAL_REQUEST, 0x20, 0x00)

enum sim_kind { SIM_NO_DATA, SIM_READ, SIM_WRITE, SIM_FAILING, SIM_KINDS };

/*
 * A disk command names its blocks. A tape command works at the position and moves it,
 * so one that runs twice or out of order leaves the wrong bytes. Byte 9 of each CDB is
 * a number, by which executions are counted.
 */
struct sim_device {
	u8 *medium;
	u32 position;
	unsigned int executions[SIM_COMMANDS];
	unsigned int resets;
	bool stalled;		/* commands stay in the device until sim_device_resume() */
	struct mend_cmd *held[SIM_COMMANDS];
	unsigned int held_count;
	u64 delay;		/* see sim_device_slow_down() */
	struct mend_deadline deadline;
};

struct sim_request {
	struct mend_request request;
	enum sim_kind kind;
	u8 number;
	u8 cdb[16];
	u8 sense[MEND_SENSE_SIZE];
	struct mend_buf pages;
	u8 *read;		/* what a read's pages held when it ended */
	unsigned int completions;
	const struct sim_device *device;	/* if set, ran is its executions when it ended */
	unsigned int ran;
};

struct sim_device *sim_device_new(struct kunit *test);
void sim_device_reset(struct sim_device *device);
void sim_device_attach(struct sim_device *device, struct mend_taskset *set);
void sim_device_resume(struct sim_device *device);
void sim_device_slow_down(struct sim_device *device, struct mend_clock *clock, u64 delay);

/* What a new medium holds at an offset (number 0), and what write number N brings. */
static inline u8 sim_pattern(u8 number, u32 offset)
{
	return offset * 7 + (offset >> 8) * 13 + number * 101 + 1;
}

size_t sim_buffer_bytes(const struct mend_table *table);
bool sim_holds_pattern(const u8 *bytes, u32 len, u8 number, u32 from);
void sim_cdb(u8 cdb[16], enum sim_kind kind, u8 number, u32 offset, u32 length);

void sim_request_init(struct sim_request *request, enum sim_kind kind, u8 number, u64 lun,
		      u32 offset, u32 length);
void sim_tmf_init(struct sim_request *request, enum mend_tmf function, u64 lun,
		  struct sim_request *victim);
void sim_request_free(struct sim_request *request);
bool sim_request_succeeded(const struct sim_request *request);
const char *sim_request_verify(struct sim_request *request, const struct sim_device *device,
			       u32 offset);

#endif
