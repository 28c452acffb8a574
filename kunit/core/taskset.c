// SPDX-License-Identifier: GPL-2.0
/* The task set between a device model and the test, which is its engine. */
#include "sim/sim.h"

static struct mend_clock clock;
static struct mend_table table;
static struct mend_taskset set;
static struct sim_device *device;
static unsigned int sweeps;

static void done(struct mend_cmd *cmd)
{
}

static void ended(struct mend_task *task)
{
	mend_cmd_abort(container_of(task, struct mend_cmd, task));
}

static void swept(struct mend_sweep *sweep)
{
	sweeps++;
}

static int init(struct kunit *test)
{
	static const struct mend_taskset_ops set_ops = { .done = done };
	static const struct mend_table_ops ops = { .ended = ended };

	sweeps = 0;
	device = sim_device_new(test);
	mend_clock_init(&clock, 1);
	mend_taskset_init(&set, &set_ops);
	sim_device_attach(device, &set);
	return mend_table_init(&table, &clock, &(struct mend_table_config){
		.ops = &ops, .block_size = sizeof(struct mend_cmd), .blocks = 8, .tags = 8,
	});
}

static void finish(struct kunit *test)
{
	sim_device_resume(device);
	mend_table_destroy(&table);
	mend_taskset_destroy(&set);
	KUNIT_EXPECT_EQ(test, table.staged_bytes, 0);
}

/* A command of one block. Its executions count under its tag. */
static struct mend_cmd *make(struct kunit *test, enum sim_kind kind, u64 lun)
{
	struct mend_task *task = mend_task_new(&table);
	struct mend_cmd *cmd = container_of(task, struct mend_cmd, task);

	KUNIT_ASSERT_NOT_NULL(test, task);
	cmd->lun = lun;
	cmd->direction = kind == SIM_WRITE ? DMA_TO_DEVICE : DMA_FROM_DEVICE;
	cmd->length = SIM_BLOCK;
	cmd->cdb_len = 10;
	sim_cdb(cmd->cdb, kind, task->tag, 0, SIM_BLOCK);
	return cmd;
}

static struct mend_cmd *make_ready(struct mend_cmd *cmd)
{
	mend_cmd_ready(cmd);
	mend_taskset_run(&set);
	return cmd;
}

/* It waits for its data until make_ready(). */
static struct mend_cmd *enter(struct mend_cmd *cmd, enum mend_task_attribute attribute)
{
	cmd->attribute = attribute;
	mend_cmd_prepare(&set, cmd);
	mend_cmd_enter(cmd);
	return cmd;
}

static struct mend_cmd *read_from(struct kunit *test, u64 lun, enum mend_task_attribute attribute)
{
	return make_ready(enter(make(test, SIM_READ, lun), attribute));
}

static bool has_run(const struct mend_cmd *cmd)
{
	return device->executions[cmd->task.tag];
}

static void a_write_that_waits_is_overtaken_on_a_disk_only(struct kunit *test)
{
	struct mend_cmd *write = enter(make(test, SIM_WRITE, SIM_TAPE), MEND_SIMPLE);
	struct mend_cmd *read = read_from(test, SIM_TAPE, MEND_SIMPLE);

	enter(make(test, SIM_WRITE, SIM_DISK), MEND_SIMPLE);
	KUNIT_EXPECT_TRUE(test, has_run(read_from(test, SIM_DISK, MEND_SIMPLE)));
	KUNIT_EXPECT_FALSE(test, has_run(read));
	make_ready(write);
	KUNIT_EXPECT_TRUE(test, has_run(read));
}

static void only_head_of_queue_passes_an_ordered_command(struct kunit *test)
{
	struct mend_cmd *write = enter(make(test, SIM_WRITE, SIM_DISK), MEND_SIMPLE);
	struct mend_cmd *ordered = read_from(test, SIM_DISK, MEND_ORDERED);
	struct mend_cmd *simple = read_from(test, SIM_DISK, MEND_SIMPLE);

	KUNIT_EXPECT_TRUE(test, has_run(read_from(test, SIM_DISK, MEND_HEAD_OF_QUEUE)));
	KUNIT_EXPECT_FALSE(test, has_run(ordered) || has_run(simple));
	make_ready(write);
	KUNIT_EXPECT_TRUE(test, has_run(ordered) && has_run(simple));
}

/* Or a write from before PREEMPT AND ABORT could land under the next registration. */
static void a_reservation_change_waits_for_earlier_writes(struct kunit *test)
{
	struct mend_cmd *write = enter(make(test, SIM_WRITE, SIM_DISK), MEND_SIMPLE);
	struct mend_cmd *change = make(test, SIM_WRITE, SIM_DISK);

	change->cdb[0] = PERSISTENT_RESERVE_OUT;
	KUNIT_EXPECT_FALSE(test, has_run(make_ready(enter(change, MEND_HEAD_OF_QUEUE))));
	make_ready(write);
	KUNIT_EXPECT_TRUE(test, has_run(change));
}

/* A user-space backstore says that it is a disk, whatever it is. */
static void a_write_in_the_form_for_tapes_is_never_overtaken(struct kunit *test)
{
	struct mend_cmd *write = make(test, SIM_WRITE, SIM_DISK);
	struct mend_cmd *read;

	write->cdb[0] = WRITE_6;
	enter(write, MEND_SIMPLE);
	read = read_from(test, SIM_DISK, MEND_SIMPLE);
	KUNIT_EXPECT_FALSE(test, has_run(read));
	make_ready(write);
	KUNIT_EXPECT_TRUE(test, has_run(read));
}

static void another_nexus_waits_for_what_runs_and_aborts_the_rest(struct kunit *test)
{
	struct mend_sweep sweep = { .lun = SIM_DISK, .swept = swept };
	struct mend_cmd *waiting = enter(make(test, SIM_WRITE, SIM_DISK), MEND_SIMPLE);
	struct mend_cmd *elsewhere = enter(make(test, SIM_WRITE, SIM_TAPE), MEND_SIMPLE);
	struct mend_cmd *running;

	device->stalled = true;
	running = read_from(test, SIM_DISK, MEND_SIMPLE);
	mend_taskset_sweep(&set, &sweep);
	KUNIT_EXPECT_EQ(test, sweeps, 0);
	sim_device_resume(device);
	KUNIT_EXPECT_EQ(test, sweeps, 1);
	KUNIT_EXPECT_EQ(test, running->status, SAM_STAT_GOOD);
	KUNIT_EXPECT_FALSE(test, has_run(make_ready(waiting)));
	KUNIT_EXPECT_EQ(test, waiting->status, SAM_STAT_TASK_ABORTED);
	KUNIT_EXPECT_TRUE(test, has_run(make_ready(elsewhere)));
}

static void a_read_that_is_sent_as_a_write_moves_nothing(struct kunit *test)
{
	struct mend_cmd *cmd = make(test, SIM_READ, SIM_DISK);

	cmd->direction = DMA_TO_DEVICE;
	KUNIT_EXPECT_FALSE(test, has_run(make_ready(enter(cmd, MEND_SIMPLE))));
	KUNIT_EXPECT_EQ(test, cmd->status, SAM_STAT_GOOD);
	KUNIT_EXPECT_EQ(test, cmd->underflow, SIM_BLOCK);
}

static void write_data_past_the_bound_finds_the_task_set_full(struct kunit *test)
{
	struct mend_cmd *cmd = make(test, SIM_WRITE, SIM_DISK);

	table.staged_bytes = MEND_MAX_STAGED;
	enter(cmd, MEND_SIMPLE);
	table.staged_bytes = 0;
	KUNIT_EXPECT_FALSE(test, has_run(make_ready(cmd)));
	KUNIT_EXPECT_EQ(test, cmd->status, SAM_STAT_TASK_SET_FULL);
}

static void inquiry_passes_a_unit_attention_by(struct kunit *test)
{
	struct mend_cmd *inquiry = make(test, SIM_READ, SIM_DISK);

	mend_taskset_attention(&set, SIM_DISK, MEND_SENSE(UNIT_ATTENTION, 0x29, 0));
	inquiry->cdb[0] = INQUIRY;
	KUNIT_EXPECT_TRUE(test, has_run(make_ready(enter(inquiry, MEND_SIMPLE))));
	KUNIT_EXPECT_EQ(test, read_from(test, SIM_DISK, MEND_SIMPLE)->sense[2], UNIT_ATTENTION);
	KUNIT_EXPECT_TRUE(test, has_run(read_from(test, SIM_DISK, MEND_SIMPLE)));
}

static void trimming_frees_whole_pages_only(struct kunit *test)
{
	struct mend_buf buf;

	KUNIT_ASSERT_EQ(test, mend_buf_alloc(&buf, 3 * PAGE_SIZE), 0);
	mend_buf_trim(&buf, 2 * PAGE_SIZE - 1);
	KUNIT_EXPECT_NULL(test, sg_page(&buf.sg[0]));
	KUNIT_EXPECT_NOT_NULL(test, sg_page(&buf.sg[1]));
	mend_buf_free(&buf);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_write_that_waits_is_overtaken_on_a_disk_only),
	KUNIT_CASE(only_head_of_queue_passes_an_ordered_command),
	KUNIT_CASE(a_reservation_change_waits_for_earlier_writes),
	KUNIT_CASE(a_write_in_the_form_for_tapes_is_never_overtaken),
	KUNIT_CASE(another_nexus_waits_for_what_runs_and_aborts_the_rest),
	KUNIT_CASE(a_read_that_is_sent_as_a_write_moves_nothing),
	KUNIT_CASE(write_data_past_the_bound_finds_the_task_set_full),
	KUNIT_CASE(inquiry_passes_a_unit_attention_by),
	KUNIT_CASE(trimming_frees_whole_pages_only),
	{}
};

static struct kunit_suite suite = {
	.name = "taskset",
	.init = init,
	.exit = finish,
	.test_cases = cases,
};

kunit_test_suite(suite);
