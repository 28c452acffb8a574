// SPDX-License-Identifier: GPL-2.0
/* Task management at the target. The test is the initiator. */
#include "as_initiator.h"

static void abort_task_fills_a_gap(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	cmd_sn++;
	issue(pair, 8, SIM_NO_DATA, 0);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, ITT, cmd_sn - 2);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_good(pair, 8);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, 8, cmd_sn - 1);
	expect_managed(pair, ISCSI_TMF_RSP_NO_TASK);
}

static void abort_waits_for_the_device_but_not_for_data(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);
	u32 ttt;

	issue(pair, ITT, SIM_WRITE, 4);
	ttt = expect_r2t(pair, 0, 4);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, ITT, cmd_sn - 1);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	burst(pair, ttt, 0, 4, 0, INTACT);
	KUNIT_EXPECT_EQ(test, pair->device->executions[ITT], 0);

	pair->device->stalled = true;
	issue(pair, 8, SIM_READ, 1);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK_SET, NO_TAG, 0);
	expect_silence(pair);
	sim_device_resume(pair->device);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_silence(pair);
}

static void a_second_abort_waits_for_the_device_too(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	pair->device->stalled = true;
	send(pair, command(ITT, SIM_WRITE, 1), 0, SEGMENT, INTACT);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK_SET, NO_TAG, 0);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, ITT, cmd_sn - 1);
	expect_silence(pair);
	sim_device_resume(pair->device);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_managed(pair, ISCSI_TMF_RSP_NO_TASK);
}

static void nothing_overtakes_an_aborted_write(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	pair->device->stalled = true;
	send(pair, command(8, SIM_WRITE, 1), 0, SEGMENT, INTACT);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, 8, cmd_sn - 1);
	pair->device->stalled = false;
	send(pair, command(ITT, SIM_WRITE, 1), 0, SEGMENT, INTACT);
	expect_silence(pair);
	sim_device_resume(pair->device);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_written(pair, 1);
}

static void a_command_waits_for_every_gap(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	cmd_sn += 2;
	issue(pair, 8, SIM_NO_DATA, 0);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, ITT, cmd_sn - 3);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_silence(pair);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, ITT + 2, cmd_sn - 2);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_good(pair, 8);
}

static void a_lun_reset_waits_for_a_gap_and_a_target_reset_fills_it(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);
	union iscsi_bhs late = command(ITT, SIM_NO_DATA, 0);

	manage(pair, ISCSI_TM_FUNC_LOGICAL_UNIT_RESET, NO_TAG, 0);
	expect_silence(pair);
	manage(pair, ISCSI_TM_FUNC_TARGET_WARM_RESET, NO_TAG, 0);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	send(pair, late, 0, 0, INTACT);
	expect_silence(pair);
	KUNIT_EXPECT_EQ(test, pair->device->resets, 2);
	KUNIT_EXPECT_EQ(test, pair->device->executions[ITT], 0);
}

static void a_reset_takes_a_result_that_has_not_left(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	issue(pair, ITT, SIM_READ, 2);
	expect_data(pair, 0, 0);
	manage(pair, ISCSI_TM_FUNC_LOGICAL_UNIT_RESET, NO_TAG, 0);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_silence(pair);
}

static void a_cold_reset_is_answered_and_ends_the_session(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	manage(pair, ISCSI_TM_FUNC_TARGET_COLD_RESET, NO_TAG, 0);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	KUNIT_EXPECT_EQ(test, pair->device->resets, 1);
	KUNIT_EXPECT_EQ(test, pair->target->state, ISCSI_SESSION_ENDED);
}

static void a_function_cannot_be_aborted(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	pair->device->stalled = true;
	manage(pair, ISCSI_TM_FUNC_LOGICAL_UNIT_RESET, NO_TAG, 0);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, TMF_ITT + ISCSI_TM_FUNC_LOGICAL_UNIT_RESET, 0);
	expect_managed(pair, ISCSI_TMF_RSP_REJECTED);
}

/* The device gets the buffer as soon as the task has all of it, so nothing may follow. */
static void data_out_that_is_half_placed_when_its_task_is_orphaned(struct kunit *test)
{
	struct sim_pair *pair = start_two(test, 2);
	struct sim_wire *second = pair->newest, *first = second - 1;
	u32 ttt;

	pair->newest = first;
	issue(pair, ITT, SIM_WRITE, 1);
	ttt = expect_r2t(pair, 0, 1);
	pair->withheld = SEGMENT / 2;
	data_out(pair, ttt, 0, 0, true, INTACT);
	KUNIT_ASSERT_NOT_NULL(test, first->conn.link.rx.pdu.task);

	pair->newest = second;
	log_out(pair, ISCSI_LOGOUT_REASON_RECOVERY, 1);
	expect(pair, ISCSI_OP_LOGOUT_RSP);
	KUNIT_EXPECT_NULL(test, first->conn.link.rx.pdu.task);
	manage(pair, ISCSI_TM_FUNC_TASK_REASSIGN, ITT, 0);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	burst(pair, expect_r2t(pair, 0, 1), 0, 1, 0, INTACT);
	expect_written(pair, 1);
}

/* A status is lost on the first connection. A function then comes by this one. */
static void lose_status_and_abort_all(struct sim_pair *pair, struct sim_wire *first,
				      struct sim_wire *asking)
{
	use(pair, asking);
	acknowledge(pair, NO_TAG);
	use(pair, first);
	issue(pair, ITT, SIM_NO_DATA, 0);
	expect_good(pair, ITT);
	use(pair, asking);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK_SET, NO_TAG, 0);
}

static void answer_ping(struct sim_pair *pair)
{
	nop_out(pair, be32_to_cpu(expect(pair, ISCSI_OP_NOOP_IN)->hdr.ttt));
}

static void the_fence_waits_for_exp_stat_sn(struct kunit *test)
{
	struct sim_pair *pair = start_two(test, 1);
	struct sim_wire *second = pair->newest, *first = second - 1;

	lose_status_and_abort_all(pair, first, second);
	use(pair, first);
	answer_ping(pair);
	use(pair, second);
	expect_silence(pair);

	use(pair, first);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, NO_TAG, NO_TAG, 0, 0);
	expect_good(pair, ITT);
	acknowledge(pair, NO_TAG);
	use(pair, second);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
}

static void the_fence_covers_its_own_connection_and_is_bounded(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	int i;

	lose_status_and_abort_all(pair, pair->newest, pair->newest);
	for (i = 0; i < 30; i++) {
		answer_ping(pair);
		sim_run(pair, MEND_SECONDS(1));
	}
	expect_managed(pair, ISCSI_TMF_RSP_REJECTED);
}

static void the_fence_waits_for_the_logout_of_a_failed_connection(struct kunit *test)
{
	struct sim_pair *pair = start_two(test, 2);
	struct sim_wire *second = pair->newest, *first = second - 1;

	lose_status_and_abort_all(pair, first, second);
	first->cut = true;
	sim_run(pair, MEND_SECONDS(2));
	expect_silence(pair);
	exp_stat_sn = first->conn.exp_stat_sn;
	log_out(pair, ISCSI_LOGOUT_REASON_RECOVERY, 1);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect(pair, ISCSI_OP_LOGOUT_RSP);
	/* Its status must not follow the function's response. */
	manage(pair, ISCSI_TM_FUNC_TASK_REASSIGN, ITT, 0);
	expect_managed(pair, ISCSI_TMF_RSP_NO_TASK);
}

/* A read of two segments, all sent and none acknowledged, whose connection is logged out. */
static struct sim_pair *orphaned_read(struct kunit *test)
{
	struct sim_pair *pair = start_two(test, 2);
	struct sim_wire *second = pair->newest;

	use(pair, second - 1);
	issue(pair, ITT, SIM_READ, 2);
	expect_data(pair, 0, 0);
	expect_data(pair, 1, 1);
	pair->newest = second;
	log_out(pair, ISCSI_LOGOUT_REASON_RECOVERY, 1);
	expect(pair, ISCSI_OP_LOGOUT_RSP);
	return pair;
}

static void expect_read_again(struct sim_pair *pair)
{
	expect_data(pair, 0, 0);
	KUNIT_EXPECT_TRUE(pair->test, expect_data(pair, 1, 1)->flags & ISCSI_FLAG_DATA_STATUS);
	KUNIT_EXPECT_EQ(pair->test, pair->device->executions[ITT], 1);
}

static void abort_task_reissues_the_status_of_an_orphan(struct kunit *test)
{
	struct sim_pair *pair = orphaned_read(test);

	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, ITT, cmd_sn - 1);
	expect_read_again(pair);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	acknowledge(pair, NO_TAG);
	KUNIT_EXPECT_EQ(test, pair->target->table.used, 0);
}

static void abort_task_spares_a_status_that_is_being_reissued(struct kunit *test)
{
	struct sim_pair *pair = orphaned_read(test);

	manage(pair, ISCSI_TM_FUNC_TASK_REASSIGN, ITT, 0);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, ITT, cmd_sn - 1);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_read_again(pair);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
}

static void reassign_ignores_an_impossible_exp_data_sn(struct kunit *test)
{
	struct sim_pair *pair = orphaned_read(test);

	send(pair, (union iscsi_bhs){ .tmf = {
		.opcode = ISCSI_OP_SCSI_TMFUNC | ISCSI_OP_IMMEDIATE,
		.flags = ISCSI_FLAG_FINAL | ISCSI_TM_FUNC_TASK_REASSIGN,
		.itt = iscsi_wire_tag(TMF_ITT + 1), .rtt = iscsi_wire_tag(ITT),
		.cmdsn = cpu_to_be32(cmd_sn), .exp_datasn = cpu_to_be32(3),
	} }, 0, 0, INTACT);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	expect_read_again(pair);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(abort_task_fills_a_gap),
	KUNIT_CASE(abort_waits_for_the_device_but_not_for_data),
	KUNIT_CASE(a_second_abort_waits_for_the_device_too),
	KUNIT_CASE(nothing_overtakes_an_aborted_write),
	KUNIT_CASE(a_command_waits_for_every_gap),
	KUNIT_CASE(a_lun_reset_waits_for_a_gap_and_a_target_reset_fills_it),
	KUNIT_CASE(a_reset_takes_a_result_that_has_not_left),
	KUNIT_CASE(a_cold_reset_is_answered_and_ends_the_session),
	KUNIT_CASE(a_function_cannot_be_aborted),
	KUNIT_CASE(data_out_that_is_half_placed_when_its_task_is_orphaned),
	KUNIT_CASE(the_fence_waits_for_exp_stat_sn),
	KUNIT_CASE(the_fence_covers_its_own_connection_and_is_bounded),
	KUNIT_CASE(the_fence_waits_for_the_logout_of_a_failed_connection),
	KUNIT_CASE(abort_task_reissues_the_status_of_an_orphan),
	KUNIT_CASE(abort_task_spares_a_status_that_is_being_reissued),
	KUNIT_CASE(reassign_ignores_an_impossible_exp_data_sn),
	{}
};

ISCSI_SUITE(management, cases);
