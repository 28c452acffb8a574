// SPDX-License-Identifier: GPL-2.0
/* Faults that other implementations have had. */
#include "rig.h"

/* The next command on the OX_ID is lost. What is kept of the last must not answer for it. */
static void old_status_is_not_replayed_for_a_new_command(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;
	struct fc_els_rec rec;
	struct fcp_srr srr;

	rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP >CONF!");
	cmnd = rig_frame(rig, 0);
	rig_inject(rig, TO_TARGET, rig_rec(&rec, cmnd), "<LS_ACC!");
	cmnd.parameter++;
	rig_inject(rig, TO_TARGET, rig_rec(&rec, cmnd), "<LS_RJT!");
	rig_expect_reject(rig, ELS_RJT_LOGIC, ELS_EXPL_OXID_RXID);
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_RSP, 0), "<FCP_RJT!");
}

/* libfc has no task retry identifier, but knows the RX_ID of a write whose data it sent. */
static void old_status_is_not_replayed_without_retry_identifiers(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;
	struct fc_els_rec rec;
	struct fcp_srr srr;
	u16 rx_id;

	rig_login(rig, FCP_SPPF_RETRY | FCP_SPPF_CONF_COMPL);
	rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0 <RSP >CONF!");
	cmnd = rig_frame(rig, 0);
	rx_id = rig_frame(rig, 1).rx_id;
	rig_inject(rig, TO_TARGET, rig_rec(&rec, cmnd), "<LS_RJT!");
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_RSP, 0), "<FCP_RJT!");
	cmnd.rx_id = rx_id;
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_RSP, 0), "<FCP_ACC! <RSP!");
}

static void srr_for_data_of_a_command_that_has_none(struct kunit *test)
{
	static const char *const ladders[] = {
		[SIM_NO_DATA] = ">CMND <RSP!",
		[SIM_READ] = ">CMND <RSP!",
		[SIM_WRITE] = ">CMND <XFER_RDY@0 >DATA@0 <RSP!",
	};
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;
	struct fcp_srr srr;
	enum sim_kind kind;

	for (kind = SIM_NO_DATA; kind <= SIM_WRITE; kind++) {
		rig_login(rig, FCP_RECOVERY_PARAMS);
		/* Beyond the medium, so that the read fails and has no data either. */
		rig_submit(rig, kind, SIM_DISK, SIM_CAPACITY, RIG_FRAME);
		rig_ladder(rig, MEND_MS(1), ladders[kind]);
		cmnd = rig_frame(rig, 0);
		rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_DATA, 0), "<FCP_RJT!");
		rig_expect_reject(rig, ELS_RJT_UNAB, ELS_EXPL_UNAB_DATA);
		if (kind != SIM_WRITE)
			rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_XFER_RDY, 0),
				   "<FCP_RJT!");
		rig_ladder(rig, MEND_MS(50), ">REC <LS_ACC >SRR:RSP <FCP_ACC <RSP >CONF");
		KUNIT_EXPECT_EQ(test, rig->requests[0].completions, 1);
	}
}

static void srr_after_the_target_gave_up(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME);
	struct fcp_frame cmnd, data;
	struct fcp_srr srr;

	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0!");
	cmnd = rig_frame(rig, 0);
	data = rig_frame(rig, 2);
	cmnd.rx_id = data.rx_id;
	rig->deaf[TO_TARGET] = true;
	rig_run(rig, MEND_SECONDS(25));
	KUNIT_EXPECT_EQ(test, target_count(rig, TRANSFER_TIMEOUT), 1);
	KUNIT_EXPECT_EQ(test, rig->target.peer.commands.staged_bytes, 0);
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_XFER_RDY, 0), "<FCP_RJT!");
	rig_inject(rig, TO_TARGET, data, "");

	rig->deaf[TO_TARGET] = false;
	rig_run(rig, MEND_SECONDS(30));
	rig_expect_failure(rig, request, MEND_DAMAGED, 0);
	rig_expect_empty(rig);
}

/* KASAN watches: either end's pages go while its data waits for the wire. */
static void pages_are_not_freed_under_queued_frames(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *read = rig_submit(rig, SIM_READ, SIM_DISK, 0, SZ_16K);
	struct sim_request *write = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, SZ_16K);

	rig->congested = UINT_MAX;
	rig_ladder(rig, MEND_MS(1), ">CMND >CMND <XFER_RDY@0");
	rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, read);
	rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, write);
	rig_ladder(rig, MEND_MS(1), ">ABTS >ABTS <BA_ACC <BA_ACC >RRQ >RRQ <LS_ACC <LS_ACC");
	rig->congested = 0;
	rig_expect_failure(rig, read, MEND_ABORTED, 1);
	rig_expect_failure(rig, write, MEND_ABORTED, 0);
	rig_expect_empty(rig);
}

/* Whether two tags are generations of one block. */
static bool same_block(const struct mend_table *table, u16 a, u16 b)
{
	return (a - b) % (int)table->config.blocks == 0;
}

static void a_late_frame_does_not_land_in_a_reused_exchange(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame old_cmnd, old_data, old_rsp, cmnd;
	struct sim_request *request;

	rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0 <RSP >CONF");
	old_cmnd = rig_frame(rig, 0);
	old_data = rig_frame(rig, 2);
	old_rsp = rig_frame(rig, 3);

	/* The target: the same OX_ID at once, as libfc has it. */
	cmnd = old_cmnd;
	cmnd.parameter += 1000;
	rig_inject(rig, TO_TARGET, cmnd, "<XFER_RDY@0!");
	rig_inject(rig, TO_TARGET, old_data, "");
	KUNIT_EXPECT_EQ(test, rig->device->executions[1], 1);
	rig_inject(rig, TO_TARGET, rig_abts(cmnd), "<BA_ACC!");

	/* The initiator: go round until the same block has a new command. */
	for (;;) {
		rig_settle(rig);
		rig_clear_log(rig);
		rig->device->stalled = true;
		request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
		rig_run(rig, MEND_MS(1));
		if (same_block(&rig->remote.peer.commands, rig->frames[0]->frame.ox_id,
			       old_rsp.ox_id))
			break;
		sim_device_resume(rig->device);
		rig_run(rig, MEND_MS(1));
		KUNIT_ASSERT_EQ(test, request->completions, 1);
	}
	rig_inject(rig, TO_INITIATOR, old_rsp, "");
	KUNIT_EXPECT_EQ(test, request->completions, 0);
	KUNIT_EXPECT_EQ(test, initiator_count(rig, UNKNOWN_TASK), 1);
}

static void a_late_command_does_not_run_beside_its_second_copy(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);

	rig_ladder(rig, MEND_MS(100),
		   ">CMND! >REC <LS_RJT >ABTS <BA_ACC >CMND >RRQ <RSP <LS_ACC >CONF");
	rig_inject(rig, TO_TARGET, rig_frame(rig, 0), "");
	rig_expect_good(rig, request, 0);
	KUNIT_EXPECT_EQ(test, target_count(rig, STALE), 1);
	rig_expect_empty(rig);
}

/* The transport is aborting the exchange when the midlayer asks for the same, twice. */
static void one_exchange_aborted_twice(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0), *one, *two;

	rig_ladder(rig, MEND_MS(21), ">CMND! >REC <LS_RJT >ABTS <BA_ACC!");
	one = rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, request);
	two = rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, request);
	rig_ladder(rig, MEND_MS(1), "");
	rig_ladder(rig, MEND_MS(100), ">ABTS <BA_ACC >RRQ <LS_ACC");
	rig_expect_failure(rig, request, MEND_ABORTED, 0);
	rig_expect_good(rig, one, 0);
	rig_expect_good(rig, two, 0);
	rig_inject(rig, TO_INITIATOR, rig_frame(rig, 1), "");
	KUNIT_EXPECT_EQ(test, request->completions, 1);
	rig_expect_empty(rig);
}

static void session_removal_waits_for_no_open_exchange(struct kunit *test)
{
	struct rig *rig = test->priv;
	unsigned int i;

	rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(1), ">CMND <DATA@0 <RSP!");
	rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME);
	rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);
	rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND >CMND! >CMND <XFER_RDY@0 >DATA@0!");

	fcp_peer_close(&rig->target.peer);
	KUNIT_EXPECT_TRUE(test, mend_taskset_idle(&rig->target.set));
	KUNIT_EXPECT_EQ(test, rig->target.peer.commands.used, 0);
	fcp_peer_close(&rig->remote.peer);
	for (i = 0; i < rig->submitted; i++)
		rig_expect_failure(rig, &rig->requests[i], MEND_DISRUPTED, !i);
	rig_expect_empty(rig);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(old_status_is_not_replayed_for_a_new_command),
	KUNIT_CASE(old_status_is_not_replayed_without_retry_identifiers),
	KUNIT_CASE(srr_for_data_of_a_command_that_has_none),
	KUNIT_CASE(srr_after_the_target_gave_up),
	KUNIT_CASE(pages_are_not_freed_under_queued_frames),
	KUNIT_CASE_SLOW(a_late_frame_does_not_land_in_a_reused_exchange),
	KUNIT_CASE(a_late_command_does_not_run_beside_its_second_copy),
	KUNIT_CASE(one_exchange_aborted_twice),
	KUNIT_CASE(session_removal_waits_for_no_open_exchange),
	{}
};

static struct kunit_suite suite = {
	.name = "fcp_reported",
	.init = rig_init,
	.exit = rig_exit,
	.test_cases = cases,
};

kunit_test_suite(suite);
