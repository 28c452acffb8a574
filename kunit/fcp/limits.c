// SPDX-License-Identifier: GPL-2.0
/* Where recovery stops: silent peers, peers without it, full tables, and task management. */
#include "rig.h"

static void a_silent_target_is_aborted_then_logged_out(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);

	rig->deaf[TO_TARGET] = true;
	rig_run(rig, MEND_SECONDS(40));
	KUNIT_EXPECT_EQ(test, request->completions, 0);
	rig_run(rig, MEND_SECONDS(45));
	rig_expect_failure(rig, request, MEND_DISRUPTED, 0);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_INITIATOR], 1);
	rig_expect_empty(rig);
}

/* Seconds for a round trip, as after a stall, must not put the next REC beyond RR_TOV. */
static void rec_is_repeated_before_the_target_forgets(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_TAPE, 0, RIG_FRAME);

	mend_rtt_sample(&rig->remote.peer.rtt, MEND_SECONDS(5));
	rig_ladder(rig, MEND_SECONDS(16),
		   ">CMND <XFER_RDY@0 >DATA@0! >REC! >ABTS! >REC! >ABTS! >REC <LS_ACC" THEN
		   ">SRR:XFER_RDY@0 <FCP_ACC <XFER_RDY@0 >DATA@0 <RSP >CONF");
	rig_expect_good(rig, request, 0);
	rig_expect_empty(rig);
}

static void a_silent_initiator_is_logged_out(struct kunit *test)
{
	struct rig *rig = test->priv;

	rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(1), ">CMND <DATA@0 <RSP >CONF!");
	rig->deaf[TO_TARGET] = true;
	rig_run(rig, MEND_SECONDS(23));
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_TARGET], 0);
	rig_run(rig, MEND_SECONDS(22));
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_TARGET], 1);
	KUNIT_EXPECT_EQ(test, target_count(rig, NEVER_ACKNOWLEDGED), 1);
	rig_expect_empty(rig);
}

/* It answers each poll but never confirms: its reads wait, and then it is dropped. */
static void an_initiator_that_hoards_is_slowed_then_dropped(struct kunit *test)
{
	struct rig *rig = test->priv;

	rig->remote.peer.retry = false;
	rig->target.peer.commands.kept_limit = PAGE_SIZE;
	rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);
	rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(1), ">CMND >CMND <DATA@0 <RSP!");
	rig_run(rig, MEND_SECONDS(30));
	KUNIT_EXPECT_EQ(test, rig->device->executions[2], 0);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_TARGET], 1);
	KUNIT_EXPECT_EQ(test, rig->target.peer.commands.kept_bytes, 0);
}

static bool loses_data(struct rig *rig, const struct fcp_frame *frame)
{
	return frame->r_ctl == FCP_IU_DATA && frame->parameter == RIG_FRAME;
}

static void repairs_are_bounded(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *read = rig_submit(rig, SIM_READ, SIM_DISK, 0, 4 * RIG_FRAME);
	struct sim_request *write = rig_submit(rig, SIM_WRITE, SIM_DISK, SZ_64K, 4 * RIG_FRAME);

	rig->loses = loses_data;
	rig_run(rig, MEND_SECONDS(5));
	rig_expect_failure(rig, read, MEND_DAMAGED, 1);
	rig_expect_failure(rig, write, MEND_DAMAGED, 0);
	KUNIT_EXPECT_EQ(test, initiator_count(rig, REPAIR_LIMIT), 2);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_INITIATOR], 0);
	rig->loses = NULL;
	rig_expect_empty(rig);
}

static void without_retry_nothing_is_asked_or_repeated(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request;

	rig_login(rig, FCP_SPPF_CONF_COMPL);
	request = rig_submit(rig, SIM_READ, SIM_DISK, 0, 2 * RIG_FRAME);
	rig_ladder(rig, MEND_SECONDS(60), ">CMND <DATA@0! <DATA@2048 <RSP");
	rig_expect_failure(rig, request, MEND_DAMAGED, 1);

	request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, 2 * RIG_FRAME);
	rig_ladder(rig, MEND_SECONDS(60), ">CMND <XFER_RDY@0 >DATA@0! >DATA@2048 <RSP");
	rig_expect_failure(rig, request, MEND_DELIVERED, 0);
	KUNIT_EXPECT_EQ(test, request->sense[2], ABORTED_COMMAND);

	request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
	rig_ladder(rig, MEND_SECONDS(60), ">CMND <RSP!");
	KUNIT_EXPECT_EQ(test, request->completions, 0);
}

/* The target has run the command and forgotten it by the time the link is back. */
static void a_command_older_than_rr_tov_is_not_sent_again(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request;

	/* Short enough that the initiator has not given up on the silence by then. */
	rig->ports[TO_TARGET].settings.rr_tov = 4000;
	rig->ports[TO_INITIATOR].settings.rr_tov = 4000;
	for (rig->credit = 0; rig->credit <= FCP_CREDIT; rig->credit += FCP_CREDIT) {
		rig_login(rig, FCP_SPPF_RETRY | FCP_SPPF_TASK_RETRY_ID);
		request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
		rig->deaf[TO_INITIATOR] = true;
		rig_run(rig, MEND_MS(1));
		rig->deaf[TO_TARGET] = true;
		rig_run(rig, MEND_SECONDS(5));
		memset(rig->deaf, 0, sizeof(rig->deaf));
		rig_run(rig, MEND_SECONDS(40));
		rig_expect_failure(rig, request, MEND_DAMAGED, 1);
		KUNIT_EXPECT_EQ(test, initiator_count(rig, RETAIN_EXPIRED), 1);
		rig_expect_empty(rig);
	}
}

static void a_response_forgotten_for_room_is_not_run_again(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request;

	rig_login(rig, FCP_SPPF_RETRY | FCP_SPPF_TASK_RETRY_ID);
	rig->target.peer.commands.kept_limit = PAGE_SIZE;
	request = rig_submit(rig, SIM_READ, SIM_TAPE, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(100),
		   ">CMND <DATA@0! <RSP! >REC <LS_RJT >ABTS <BA_ACC >RRQ <LS_ACC");
	rig_expect_failure(rig, request, MEND_DAMAGED, 1);
	rig_expect_empty(rig);
}

static void a_target_that_lost_the_login_is_not_sent_the_command_again(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);

	rig_ladder(rig, MEND_MS(1), ">CMND <RSP!");
	fcp_peer_close(&rig->target.peer);
	rig_ladder(rig, MEND_MS(100), ">REC <LS_RJT");
	rig_expect_failure(rig, request, MEND_DISRUPTED, 1);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_INITIATOR], 1);
}

static void a_full_table_says_task_set_full(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request;
	struct fcp_frame cmnd;
	unsigned int i;

	rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP >CONF");
	cmnd = rig_frame(rig, 0);
	for (i = 0; i < FCP_TARGET_COMMANDS; i++) {
		cmnd.ox_id = i;
		fcp_port_receive(&rig->ports[TO_TARGET], &cmnd);
	}
	rig->device->stalled = true;
	cmnd.ox_id = i;
	rig_clear_log(rig);
	fcp_port_receive(&rig->ports[TO_TARGET], &cmnd);
	KUNIT_EXPECT_STREQ(test, rig->log, "<RSP");
	KUNIT_EXPECT_EQ(test, ((const struct fcp_resp *)rig_frame(rig, 0).payload)->fr_status,
			SAM_STAT_TASK_SET_FULL);

	/* The polls find that the initiator has none of them, and there is room again. */
	rig->device->stalled = false;
	rig_run(rig, MEND_SECONDS(1));
	request = rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(1), ">CMND <DATA@0 <RSP >CONF");
	rig_expect_good(rig, request, 0);
	rig_expect_empty(rig);
}

/* The midlayer keeps it to FCP_QUEUE_DEPTH commands; aborted exchanges take up the rest. */
static void commands_wait_for_a_free_exchange(struct kunit *test)
{
	struct sim_request *requests = kunit_kcalloc(test, 449, sizeof(*requests), GFP_KERNEL);
	struct rig *rig = test->priv;
	unsigned int i;

	KUNIT_ASSERT_NOT_NULL(test, requests);
	for (i = 0; i < 449; i++) {
		sim_request_init(&requests[i], SIM_NO_DATA, 1, SIM_DISK, 0, 0);
		mend_queue_add(&rig->initiator.queue, &requests[i].request);
	}
	rig_run(rig, 0);
	KUNIT_EXPECT_EQ(test, rig->count, 448);
	rig_run(rig, MEND_MS(1));
	for (i = 0; i < 449; i++)
		KUNIT_EXPECT_TRUE(test, sim_request_succeeded(&requests[i]));
	KUNIT_EXPECT_EQ(test, rig->device->executions[1], 449);
}

static void a_target_that_asks_for_data_for_ever_holds_one_exchange(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *write = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME), *read;
	struct fcp_frame ready;
	unsigned int i;

	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0!");
	ready = rig_frame(rig, 1);
	for (i = 0; i < 200; i++)
		rig_inject(rig, TO_INITIATOR, ready, ">DATA@0!");
	KUNIT_EXPECT_EQ(test, rig->remote.peer.commands.used + rig->remote.peer.services.used, 1);
	read = rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(1), ">CMND <DATA@0 <RSP >CONF");
	rig_expect_good(rig, read, 0);
	rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, write);
	rig_ladder(rig, MEND_MS(1), ">ABTS <BA_ACC >RRQ <LS_ACC");
	rig_expect_failure(rig, write, MEND_ABORTED, 0);
	rig_expect_empty(rig);
}

static void a_congested_wire_loses_no_data(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, 2 * RIG_FRAME);

	rig->congested = 30;
	rig_ladder(rig, MEND_MS(100), ">CMND <XFER_RDY@0 >DATA@0 >DATA@2048 <RSP >CONF");
	rig_expect_good(rig, request, 0);
}

static void an_abort_is_accepted_once_the_device_has_let_go(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME), *abort;

	rig->device->stalled = true;
	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0");
	abort = rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, request);
	rig_ladder(rig, MEND_MS(5), ">ABTS >ABTS");
	KUNIT_EXPECT_EQ(test, abort->completions + request->completions, 0);
	sim_device_resume(rig->device);
	rig_ladder(rig, MEND_MS(1), "<BA_ACC >RRQ <LS_ACC");
	rig_expect_failure(rig, request, MEND_ABORTED, 1);
	rig_expect_good(rig, abort, 0);
	rig_expect_empty(rig);
}

/* While the reset waits for it, its victim is unknown to the target, but was not lost. */
static void a_reset_ends_its_victims_and_none_runs_again(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *victim = rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0), *reset, *next;

	rig->device->stalled = true;
	rig_ladder(rig, MEND_MS(1), ">CMND");
	reset = rig_manage(rig, MEND_TMF_LUN_RESET, SIM_TAPE, NULL);
	next = rig_submit(rig, SIM_WRITE, SIM_TAPE, 0, RIG_FRAME);
	rig_run(rig, MEND_SECONDS(5));
	KUNIT_EXPECT_EQ(test, victim->completions + reset->completions + next->completions, 0);
	sim_device_resume(rig->device);
	rig_ladder(rig, MEND_MS(1), "<RSP >CMND <XFER_RDY@0 >DATA@0 <RSP >CONF");
	KUNIT_EXPECT_EQ(test, ((const struct fcp_cmnd *)rig_frame(rig, 1).payload)->fc_cmdref, 1);
	rig_expect_failure(rig, victim, MEND_ABORTED, 1);
	rig_expect_good(rig, reset, 0);
	rig_expect_good(rig, next, 0);
	rig_expect_empty(rig);
}

static void an_abort_behind_a_reset_waits_for_the_device(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *victim = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME), *abort;

	rig->device->stalled = true;
	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0");
	rig_manage(rig, MEND_TMF_LUN_RESET, SIM_DISK, NULL);
	rig_ladder(rig, MEND_MS(1), ">CMND");
	abort = rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, victim);
	rig_run(rig, MEND_SECONDS(5));
	KUNIT_EXPECT_EQ(test, victim->completions + abort->completions, 0);
	sim_device_resume(rig->device);
	rig_run(rig, MEND_SECONDS(5));
	rig_expect_failure(rig, victim, MEND_ABORTED, 1);
	rig_expect_good(rig, abort, 0);
	rig_expect_empty(rig);
}

static void no_read_data_follows_a_reset(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *victim = rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);

	rig->congested = UINT_MAX;
	rig_ladder(rig, MEND_MS(1), ">CMND");
	rig_manage(rig, MEND_TMF_LUN_RESET, SIM_DISK, NULL);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP");
	rig->congested = 0;
	rig_expect_failure(rig, victim, MEND_ABORTED, 1);
	rig_expect_empty(rig);
}

static void each_function_takes_what_it_covers(struct kunit *test)
{
	static const enum mend_tmf functions[] = {
		MEND_TMF_ABORT_TASK_SET, MEND_TMF_CLEAR_TASK_SET, MEND_TMF_TARGET_RESET,
	};
	struct sim_request *disk, *tape, *tmf;
	struct rig *rig = test->priv;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(functions); i++) {
		disk = rig_submit(rig, SIM_WRITE, SIM_DISK, SIM_CAPACITY / 2, RIG_FRAME);
		tape = rig_submit(rig, SIM_WRITE, SIM_TAPE, 0, RIG_FRAME);
		rig_ladder(rig, MEND_MS(1), ">CMND >CMND <XFER_RDY@0! <XFER_RDY@0!");
		tmf = rig_manage(rig, functions[i], SIM_DISK, NULL);
		rig_run(rig, MEND_SECONDS(1));
		rig_expect_good(rig, tmf, 0);
		rig_expect_failure(rig, disk, MEND_ABORTED, 0);
		if (functions[i] == MEND_TMF_TARGET_RESET)
			rig_expect_failure(rig, tape, MEND_ABORTED, 0);
		else
			rig_expect_good(rig, tape, 0);
		rig_expect_empty(rig);
		rig_settle(rig);
	}
}

static void a_host_reset_ends_the_login(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);

	rig_ladder(rig, MEND_MS(1), ">CMND!");
	rig->initiator.queue.ops->reset(&rig->initiator.queue, 1);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_INITIATOR], 0);
	rig->initiator.queue.ops->reset(&rig->initiator.queue, MEND_EVERY_TARGET);
	rig_expect_failure(rig, request, MEND_DISRUPTED, 0);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_INITIATOR], 1);
	rig_expect_empty(rig);
}

static void task_management_is_mended_too(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *reset = rig_manage(rig, MEND_TMF_LUN_RESET, SIM_DISK, NULL);

	rig_ladder(rig, MEND_MS(100), ">CMND! >REC <LS_RJT >ABTS <BA_ACC >CMND >RRQ <RSP!" THEN
				      "<LS_ACC >REC <LS_ACC >SRR:RSP <FCP_ACC <RSP");
	rig_expect_good(rig, reset, 0);
	KUNIT_EXPECT_EQ(test, rig->device->resets, 1);
	reset = rig_manage(rig, MEND_TMF_LUN_RESET, 7, NULL);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP");
	KUNIT_EXPECT_EQ(test, reset->request.response, MEND_TMF_NO_LUN);
	rig_expect_empty(rig);
}

static void an_aborted_command_that_never_came_leaves_no_gap(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);

	rig_ladder(rig, MEND_MS(1), ">CMND!");
	rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_TAPE, request);
	rig_ladder(rig, MEND_MS(1), ">ABTS <BA_ACC >RRQ <LS_ACC");
	request = rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP >CONF");
	rig_expect_good(rig, request, 0);
}

static void a_gap_that_stays_fails_what_is_behind_it(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *first = rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_TAPE, 0, RIG_FRAME);

	rig_ladder(rig, MEND_MS(1), ">CMND! >CMND");
	rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_TAPE, first);
	rig_run(rig, MEND_SECONDS(25));
	rig_expect_failure(rig, request, MEND_DELIVERED, 0);
	KUNIT_EXPECT_EQ(test, request->sense[2], ABORTED_COMMAND);
	request = rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP >CONF");
	rig_expect_good(rig, request, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_silent_target_is_aborted_then_logged_out),
	KUNIT_CASE(rec_is_repeated_before_the_target_forgets),
	KUNIT_CASE(a_silent_initiator_is_logged_out),
	KUNIT_CASE(an_initiator_that_hoards_is_slowed_then_dropped),
	KUNIT_CASE(repairs_are_bounded),
	KUNIT_CASE(without_retry_nothing_is_asked_or_repeated),
	KUNIT_CASE(a_command_older_than_rr_tov_is_not_sent_again),
	KUNIT_CASE(a_response_forgotten_for_room_is_not_run_again),
	KUNIT_CASE(a_target_that_lost_the_login_is_not_sent_the_command_again),
	KUNIT_CASE_SLOW(a_full_table_says_task_set_full),
	KUNIT_CASE_SLOW(commands_wait_for_a_free_exchange),
	KUNIT_CASE(a_target_that_asks_for_data_for_ever_holds_one_exchange),
	KUNIT_CASE(a_congested_wire_loses_no_data),
	KUNIT_CASE(an_abort_is_accepted_once_the_device_has_let_go),
	KUNIT_CASE(a_reset_ends_its_victims_and_none_runs_again),
	KUNIT_CASE(an_abort_behind_a_reset_waits_for_the_device),
	KUNIT_CASE(no_read_data_follows_a_reset),
	KUNIT_CASE(each_function_takes_what_it_covers),
	KUNIT_CASE(a_host_reset_ends_the_login),
	KUNIT_CASE(task_management_is_mended_too),
	KUNIT_CASE(an_aborted_command_that_never_came_leaves_no_gap),
	KUNIT_CASE(a_gap_that_stays_fails_what_is_behind_it),
	{}
};

static struct kunit_suite suite = {
	.name = "fcp_limits",
	.init = rig_init,
	.exit = rig_exit,
	.test_cases = cases,
};

kunit_test_suite(suite);
