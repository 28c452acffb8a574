// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>
#include <scsi/scsi_common.h>

#include "sim.h"

#define FAILING_OPCODE 0x3f

/* Filled once, which is slow under the sanitizers. */
static u8 new_medium[SIM_CAPACITY];

void sim_cdb(u8 cdb[16], enum sim_kind kind, u8 number, u32 offset, u32 length)
{
	static const u8 opcodes[] = { SYNCHRONIZE_CACHE, READ_10, WRITE_10, FAILING_OPCODE };

	memset(cdb, 0, 16);
	cdb[0] = opcodes[kind];
	put_unaligned_be32(offset / SIM_BLOCK, cdb + 2);
	put_unaligned_be16(length / SIM_BLOCK, cdb + 7);
	cdb[9] = number;
}
EXPORT_SYMBOL_GPL(sim_cdb);

/* The pages that a table's tasks really have, ended or not, whatever it has counted. */
size_t sim_buffer_bytes(const struct mend_table *table)
{
	size_t bytes = 0;
	unsigned int i;

	for (i = 0; i < table->made; i++)
		if (table->blocks[i]->data.owned)
			bytes += table->blocks[i]->data.nents * PAGE_SIZE;
	return bytes;
}
EXPORT_SYMBOL_GPL(sim_buffer_bytes);

bool sim_holds_pattern(const u8 *bytes, u32 len, u8 number, u32 from)
{
	u32 i;

	for (i = 0; i < len; i++)
		if (bytes[i] != sim_pattern(number, from + i))
			return false;
	return true;
}
EXPORT_SYMBOL_GPL(sim_holds_pattern);

static bool transfer(struct sim_device *device, struct mend_cmd *cmd, struct mend_result *result)
{
	u64 offset = (u64)get_unaligned_be32(cmd->cdb + 2) * SIM_BLOCK;
	u32 size = get_unaligned_be16(cmd->cdb + 7) * SIM_BLOCK;
	u32 moved = min(size, cmd->length);

	if (cmd->lun == SIM_TAPE)
		offset = device->position;
	if (offset + size > SIM_CAPACITY)
		return false;
	if (cmd->lun == SIM_TAPE)
		device->position += size;
	result->overflow = size - moved;
	result->underflow = cmd->length - moved;
	if (cmd->direction == DMA_TO_DEVICE) {
		mend_buf_read(&cmd->task.data, 0, device->medium + offset, moved);
		return true;
	}
	if (mend_buf_alloc(&result->data, moved))
		return false;
	mend_buf_write(&result->data, 0, device->medium + offset, moved);
	return true;
}

static void run(struct sim_device *device, struct mend_cmd *cmd)
{
	struct mend_result result = {};
	u8 sense[18] = {};
	bool ok = true;

	if (cmd->function) {
		device->resets++;
	} else {
		device->executions[cmd->cdb[9]]++;
		ok = cmd->lun <= SIM_TAPE && cmd->cdb[0] != FAILING_OPCODE;
		if (ok && (cmd->cdb[0] == READ_10 || cmd->cdb[0] == WRITE_10))
			ok = transfer(device, cmd, &result);
	}
	if (!ok) {
		scsi_build_sense_buffer(0, sense, SIM_SENSE >> 16, (SIM_SENSE >> 8) & 0xff, 0);
		result.status = SAM_STAT_CHECK_CONDITION;
		result.sense = sense;
		result.sense_len = sizeof(sense);
	}
	mend_cmd_complete(cmd, &result);
}

static void execute(struct mend_taskset *set, struct mend_cmd *cmd)
{
	struct sim_device *device = set->device_data;

	if (device->delay)
		mend_deadline_reduce(&device->deadline, device->delay);
	if ((device->stalled || device->delay) && device->held_count < SIM_COMMANDS)
		device->held[device->held_count++] = cmd;
	else
		run(device, cmd);
}

static enum mend_lun_kind lun_kind(struct mend_taskset *set, u64 lun)
{
	if (lun == SIM_DISK)
		return MEND_LUN_RANDOM;
	return lun == SIM_TAPE ? MEND_LUN_SEQUENTIAL : MEND_LUN_ABSENT;
}

void sim_device_resume(struct sim_device *device)
{
	unsigned int i;

	device->stalled = false;
	if (device->delay)
		mend_deadline_clear(&device->deadline);
	for (i = 0; i < device->held_count; i++)
		run(device, device->held[i]);
	device->held_count = 0;
}
EXPORT_SYMBOL_GPL(sim_device_resume);

static void delay_over(struct mend_deadline *deadline)
{
	sim_device_resume(container_of(deadline, struct sim_device, deadline));
}

/* Keep each command for up to this long, so that an abort or a teardown can find it there. */
void sim_device_slow_down(struct sim_device *device, struct mend_clock *clock, u64 delay)
{
	device->delay = delay;
	mend_deadline_init(&device->deadline, clock, delay_over);
}
EXPORT_SYMBOL_GPL(sim_device_slow_down);

void sim_device_attach(struct sim_device *device, struct mend_taskset *set)
{
	static const struct mend_device_ops ops = { .execute = execute, .lun_kind = lun_kind };

	set->device = &ops;
	set->device_data = device;
}
EXPORT_SYMBOL_GPL(sim_device_attach);

/* Make an idle device new again; cheap enough for each of many runs. */
void sim_device_reset(struct sim_device *device)
{
	*device = (struct sim_device){
		.medium = device->medium, .delay = device->delay, .deadline = device->deadline,
	};
	memcpy(device->medium, new_medium, SIM_CAPACITY);
}
EXPORT_SYMBOL_GPL(sim_device_reset);

/* The device lasts as long as the test. */
struct sim_device *sim_device_new(struct kunit *test)
{
	struct sim_device *device = kunit_kzalloc(test, sizeof(*device), GFP_KERNEL);
	static u32 filled;

	KUNIT_ASSERT_NOT_NULL(test, device);
	device->medium = kunit_kmalloc(test, SIM_CAPACITY, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, device->medium);
	for (; filled < SIM_CAPACITY; filled++)
		new_medium[filled] = sim_pattern(0, filled);
	sim_device_reset(device);
	return device;
}
EXPORT_SYMBOL_GPL(sim_device_new);

MODULE_DESCRIPTION("mend tests: a device model, and commands for it");
MODULE_LICENSE("GPL");
