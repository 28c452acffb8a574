// SPDX-License-Identifier: GPL-2.0
/* The Class 3 ladders of FCP-2 Annex D, and FCP-4's for FCP_CONF, frame by frame. */
#include "rig.h"

#define LENGTH		(3 * RIG_FRAME)
#define WRITE_DATA	"<XFER_RDY@0 >DATA@0 >DATA@2048 >DATA@4096"
#define READ_DATA	"<DATA@0 <DATA@2048 <DATA@4096"
#define STATUS_AGAIN	">REC <LS_ACC >SRR:RSP <FCP_ACC <RSP >CONF"

/* One command, which must be mended within this long. */
static void mend(struct kunit *test, enum sim_kind kind, const char *ladder)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, kind, SIM_DISK, 0, LENGTH);

	rig_ladder(rig, MEND_MS(100), ladder);
	rig_expect_good(rig, request, 0);
}

static void mend_and_finish(struct kunit *test, enum sim_kind kind, const char *ladder)
{
	mend(test, kind, ladder);
	rig_expect_empty(test->priv);
}

static void expect_rec_accept(struct rig *rig, unsigned int number, u32 count, u32 e_stat)
{
	const struct fc_els_rec_acc *acc = rig_frame(rig, number).payload;

	KUNIT_EXPECT_EQ(rig->test, be32_to_cpu(acc->reca_fc4value), count);
	KUNIT_EXPECT_EQ(rig->test, be32_to_cpu(acc->reca_e_stat), (u32)(e_stat | ESB_ST_RESP));
}

/* The SEQ_ID and SEQ_CNT of each information unit of the last ladder. */
static void expect_numbers(struct rig *rig, const char *numbers)
{
	char found[128] = " ";
	unsigned int i;
	size_t len = 0;

	for (i = 0; i < rig->count; i++) {
		const struct fcp_frame *frame = &rig->frames[i]->frame;

		if (fcp_frame_is_iu(frame))
			len += scnprintf(found + len, sizeof(found) - len, " %c%u.%u",
					 fcp_from_responder(frame) ? '<' : '>', frame->seq_id,
					 frame->seq_cnt);
	}
	KUNIT_EXPECT_STREQ(rig->test, found + 1, numbers);
}

static void nothing_lost(struct kunit *test)
{
	struct rig *rig = test->priv;

	mend(test, SIM_READ, ">CMND " READ_DATA " <RSP >CONF");
	mend(test, SIM_WRITE, ">CMND " WRITE_DATA " <RSP >CONF");
	mend(test, SIM_NO_DATA, ">CMND <RSP >CONF");
	mend(test, SIM_FAILING, ">CMND <RSP >CONF");
	KUNIT_EXPECT_EQ(test, initiator_count(rig, PROBE) + initiator_count(rig, MENDED), 0);
	rig_expect_empty(rig);
}

/* A rewind of ten minutes is polled, at last every REC_TOV, and never aborted. */
static void D_1_class_3_error_detection(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);

	rig->device->stalled = true;
	rig_ladder(rig, MEND_MS(21), ">CMND >REC <LS_ACC");
	expect_rec_accept(rig, 2, 0, ESB_ST_SEQ_INIT);
	rig_run(rig, MEND_SECONDS(594));
	rig_ladder(rig, MEND_MS(6001), ">REC <LS_ACC >REC <LS_ACC");
	KUNIT_EXPECT_LT(test, initiator_count(rig, PROBE), 600 / 3 + 16);
	KUNIT_EXPECT_EQ(test, request->completions, 0);
	sim_device_resume(rig->device);
	rig_ladder(rig, MEND_MS(1), ">CONF");
	expect_numbers(rig, ">1.0");
	rig_expect_good(rig, request, 0);
	rig_expect_empty(rig);
}

static void D_2_class_3_fcp_cmnd_lost(struct kunit *test)
{
	struct rig *rig = test->priv;

	mend(test, SIM_WRITE, ">CMND! >REC <LS_RJT >ABTS <BA_ACC >CMND >RRQ <XFER_RDY@0" THEN
			      "<LS_ACC >DATA@0 >DATA@2048 >DATA@4096 <RSP >CONF");
	expect_numbers(rig, ">0.0 >0.0 <0.0 >1.0 >1.1 >1.2 <1.0 >2.0");
	KUNIT_EXPECT_EQ(test, rig_frame(rig, 3).ox_id, rig_frame(rig, 0).ox_id);
	KUNIT_EXPECT_NE(test, rig_frame(rig, 5).ox_id, rig_frame(rig, 0).ox_id);
	KUNIT_EXPECT_EQ(test, rig_frame(rig, 1).parameter, rig_frame(rig, 0).parameter);
	KUNIT_EXPECT_NE(test, rig_frame(rig, 5).parameter, rig_frame(rig, 0).parameter);
	KUNIT_EXPECT_EQ(test, initiator_count(rig, MENDED), 1);
	rig_expect_empty(rig);
}

static void D_3_class_3_fcp_xfer_rdy_lost(struct kunit *test)
{
	mend(test, SIM_WRITE,
	     ">CMND <XFER_RDY@0! >REC <LS_ACC >SRR:XFER_RDY@0 <FCP_ACC " WRITE_DATA " <RSP >CONF");
	expect_rec_accept(test->priv, 3, 0, 0);
	expect_numbers(test->priv, ">0.0 <0.0 <1.0 >1.0 >1.1 >1.2 <2.0 >2.0");
	rig_expect_empty(test->priv);
}

static void D_5_class_3_fcp_rsp_lost_no_fcp_conf(struct kunit *test)
{
	rig_login(test->priv, FCP_SPPF_RETRY | FCP_SPPF_TASK_RETRY_ID);
	mend(test, SIM_WRITE, ">CMND " WRITE_DATA " <RSP! >REC <LS_ACC >SRR:RSP <FCP_ACC <RSP");
	expect_rec_accept(test->priv, 7, LENGTH, ESB_ST_COMPLETE);
	expect_numbers(test->priv, ">0.0 <0.0 >1.0 >1.1 >1.2 <1.0 <2.1");
	rig_expect_empty(test->priv);
}

static void D_5_class_3_fcp_rsp_lost(struct kunit *test)
{
	mend(test, SIM_READ, ">CMND " READ_DATA " <RSP! " STATUS_AGAIN);
	expect_rec_accept(test->priv, 6, LENGTH, 0);
	rig_login(test->priv, FCP_RECOVERY_PARAMS);
	mend(test, SIM_WRITE, ">CMND " WRITE_DATA " <RSP! " STATUS_AGAIN);
	rig_login(test->priv, FCP_RECOVERY_PARAMS);
	mend_and_finish(test, SIM_FAILING, ">CMND <RSP! " STATUS_AGAIN);
}

/* A write that is refused at once: its lost response looks like a lost FCP_XFER_RDY. */
static void D_5_class_3_fcp_rsp_lost_before_data(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, LENGTH);

	rig->target.peer.commands.staged_bytes = MEND_MAX_STAGED;
	rig_ladder(rig, MEND_MS(100),
		   ">CMND <RSP! >REC <LS_ACC >SRR:XFER_RDY@0 <FCP_ACC <RSP >CONF");
	rig_expect_failure(rig, request, MEND_DELIVERED, 0);
	KUNIT_EXPECT_EQ(test, request->request.status, SAM_STAT_TASK_SET_FULL);
	rig_expect_empty(rig);
}

static void D_7_class_3_lost_write_data_last_frame(struct kunit *test)
{
	mend(test, SIM_WRITE, ">CMND " WRITE_DATA "! >REC <LS_ACC >SRR:XFER_RDY@4096 <FCP_ACC" THEN
			      "<XFER_RDY@4096 >DATA@4096 <RSP >CONF");
	expect_rec_accept(test->priv, 6, 4096, 0);
	expect_numbers(test->priv, ">0.0 <0.0 >1.0 >1.1 >1.2 <1.0 >2.0 <2.0 >3.0");
	rig_expect_empty(test->priv);
}

static void D_8_class_3_lost_write_data_not_last_frame(struct kunit *test)
{
	mend(test, SIM_WRITE,
	     ">CMND <XFER_RDY@0 >DATA@0 >DATA@2048! >DATA@4096 >REC <LS_ACC >SRR:XFER_RDY@2048" THEN
	     "<FCP_ACC <XFER_RDY@2048 >DATA@2048 >DATA@4096 <RSP >CONF");
	expect_rec_accept(test->priv, 6, 2048, 0);
	expect_numbers(test->priv, ">0.0 <0.0 >1.0 >1.1 >1.2 <1.0 >2.0 >2.1 <2.0 >3.0");
	rig_expect_empty(test->priv);
}

static void D_9_class_3_lost_read_data_last_frame(struct kunit *test)
{
	mend(test, SIM_READ,
	     ">CMND " READ_DATA "! <RSP >SRR:DATA@4096 <FCP_ACC <DATA@4096 <RSP >CONF");
	expect_numbers(test->priv, ">0.0 <0.0 <0.1 <0.2 <1.3 <2.0 <3.1 >1.0");
	/* With the response lost as well, it is REC that shows it. */
	mend_and_finish(test, SIM_READ,
			">CMND " READ_DATA "! <RSP! >REC <LS_ACC >SRR:DATA@4096 <FCP_ACC" THEN
			"<DATA@4096 <RSP >CONF");
}

static void D_10_class_3_lost_read_data_not_last_frame(struct kunit *test)
{
	struct rig *rig = test->priv;

	mend(test, SIM_READ, ">CMND <DATA@0 <DATA@2048! <DATA@4096 <RSP >SRR:DATA@2048" THEN
			     "<FCP_ACC <DATA@2048 <DATA@4096 <RSP >CONF");
	expect_numbers(rig, ">0.0 <0.0 <0.1 <0.2 <1.3 <2.0 <2.1 <3.2 >1.0");
	/* No timer ran: the repair took one round trip from the gap. */
	KUNIT_EXPECT_EQ(test, rig->remote.peer.commands.mend_max_ns, 2 * RIG_LATENCY);
	rig_expect_empty(rig);
}

static void D_13_rec_lost(struct kunit *test)
{
	mend(test, SIM_NO_DATA, ">CMND <RSP! >REC! >ABTS >REC <BA_ACC <LS_ACC >RRQ >SRR:RSP" THEN
				"<LS_ACC <FCP_ACC <RSP >CONF");
	expect_numbers(test->priv, ">0.0 <0.0 <1.0 >1.0");
	KUNIT_EXPECT_EQ(test, rig_frame(test->priv, 3).ox_id, rig_frame(test->priv, 2).ox_id);
	KUNIT_EXPECT_NE(test, rig_frame(test->priv, 4).ox_id, rig_frame(test->priv, 2).ox_id);
	rig_expect_empty(test->priv);
}

static void D_13_rec_response_lost(struct kunit *test)
{
	mend_and_finish(test, SIM_NO_DATA,
			">CMND <RSP! >REC <LS_ACC! >ABTS >REC <BA_ACC <LS_ACC >RRQ >SRR:RSP" THEN
			"<LS_ACC <FCP_ACC <RSP >CONF");
}

static void D_14_srr_lost(struct kunit *test)
{
	mend(test, SIM_NO_DATA, ">CMND <RSP! >REC <LS_ACC >SRR:RSP! >ABTS >REC <BA_ACC <LS_ACC" THEN
				">RRQ >SRR:RSP <LS_ACC <FCP_ACC <RSP >CONF");
	expect_numbers(test->priv, ">0.0 <0.0 <1.0 >1.0");
	KUNIT_EXPECT_EQ(test, rig_frame(test->priv, 5).ox_id, rig_frame(test->priv, 4).ox_id);
	rig_expect_empty(test->priv);
}

/* The repair has run, and does not run again; only the SRR's own exchange is aborted. */
static void D_14_srr_response_lost(struct kunit *test)
{
	struct rig *rig = test->priv;

	mend(test, SIM_WRITE, ">CMND <XFER_RDY@0! >REC <LS_ACC >SRR:XFER_RDY@0 <FCP_ACC! "
			      WRITE_DATA " <RSP >CONF >ABTS <BA_ACC >RRQ <LS_ACC");
	KUNIT_EXPECT_EQ(test, target_count(rig, READY_RESENT), 1);
	rig_expect_empty(rig);
}

static void class_3_fcp_conf_lost(struct kunit *test)
{
	struct rig *rig = test->priv;
	const struct fc_els_rec *rec;
	struct fcp_frame conf;

	mend(test, SIM_NO_DATA, ">CMND <RSP >CONF! <REC >LS_RJT");
	expect_numbers(rig, ">0.0 <0.0 >1.0");
	conf = rig_frame(rig, 2);
	rec = rig_frame(rig, 3).payload;
	KUNIT_EXPECT_EQ(test, be16_to_cpu(rec->rec_rx_id), FC_XID_UNKNOWN);
	KUNIT_EXPECT_EQ(test, target_count(rig, CONFIRM_ASSUMED), 1);
	KUNIT_EXPECT_EQ(test, rig->target.peer.commands.used, 0);

	rig_inject(rig, TO_TARGET, conf, "");
	KUNIT_EXPECT_EQ(test, target_count(rig, UNKNOWN_TASK), 1);
	rig_expect_empty(rig);
}

/* An initiator that still has the exchange is asked again after REC_TOV, and not before. */
static void fcp_conf_polled_until_it_is_sent(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);

	/* This initiator asks nothing itself. */
	rig->remote.peer.retry = false;
	rig_ladder(rig, MEND_MS(100), ">CMND <RSP! <REC >LS_ACC");
	rig_ladder(rig, MEND_MS(2900), "");
	rig_ladder(rig, MEND_MS(100), "<REC >LS_ACC");
	rig_run(rig, MEND_SECONDS(100));
	KUNIT_EXPECT_EQ(test, rig->target.peer.commands.used, 1);

	rig->remote.peer.retry = true;
	rig_ladder(rig, MEND_SECONDS(3), "<REC >LS_ACC " STATUS_AGAIN);
	rig_expect_good(rig, request, 0);
	rig_expect_empty(rig);
}

static void fcp_conf_implied_by_a_new_command(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;

	rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP >CONF!");
	cmnd = rig_frame(rig, 0);
	cmnd.parameter++;
	rig_inject(rig, TO_TARGET, cmnd, "<RSP!");
	KUNIT_EXPECT_EQ(test, target_count(rig, CONFIRM_ASSUMED), 1);
	KUNIT_EXPECT_EQ(test, rig->target.peer.commands.used, 1);
}

static void fcp_conf_given_up_on_abort(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);

	rig_ladder(rig, MEND_MS(1), ">CMND <DATA@0 <RSP!");
	rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, request);
	rig_ladder(rig, MEND_MS(1), ">ABTS <BA_ACC >RRQ <LS_ACC");
	rig_expect_failure(rig, request, MEND_ABORTED, 1);
	KUNIT_EXPECT_EQ(test, rig->target.peer.commands.used, 0);
	rig_expect_empty(rig);
}

static void recovery_abort_with_each_frame_lost(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, LENGTH), *abort;

	rig_ladder(rig, MEND_MS(1), ">CMND " WRITE_DATA "!");
	abort = rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, request);
	rig_ladder(rig, MEND_MS(100),
		   ">ABTS! >ABTS <BA_ACC! >ABTS <BA_ACC >RRQ! >RRQ <LS_ACC! >RRQ <LS_ACC");
	rig_expect_failure(rig, request, MEND_ABORTED, 0);
	rig_expect_good(rig, abort, 0);
	KUNIT_EXPECT_EQ(test, rig->remote.peer.commands.used, 0);
	rig_expect_empty(rig);
}

/* The second write for the tape waits at the target until the first has been sent again. */
static void command_reference_numbers_keep_order(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *first = rig_submit(rig, SIM_WRITE, SIM_TAPE, 0, RIG_FRAME);
	struct sim_request *second = rig_submit(rig, SIM_WRITE, SIM_TAPE, 0, RIG_FRAME);

	rig_ladder(rig, MEND_MS(100),
		   ">CMND! >CMND >REC >REC <LS_RJT <LS_ACC >ABTS <BA_ACC >CMND >RRQ" THEN
		   "<XFER_RDY@0 <XFER_RDY@0 <LS_ACC >DATA@0 >DATA@0 <RSP <RSP >CONF >CONF");
	KUNIT_EXPECT_EQ(test, ((const struct fcp_cmnd *)rig_frame(rig, 1).payload)->fc_cmdref, 2);
	KUNIT_EXPECT_EQ(test, ((const struct fcp_cmnd *)rig_frame(rig, 8).payload)->fc_cmdref, 1);
	rig_expect_good(rig, first, 0);
	rig_expect_good(rig, second, RIG_FRAME);
	rig_expect_empty(rig);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(nothing_lost),
	KUNIT_CASE(D_1_class_3_error_detection),
	KUNIT_CASE(D_2_class_3_fcp_cmnd_lost),
	KUNIT_CASE(D_3_class_3_fcp_xfer_rdy_lost),
	KUNIT_CASE(D_5_class_3_fcp_rsp_lost_no_fcp_conf),
	KUNIT_CASE(D_5_class_3_fcp_rsp_lost),
	KUNIT_CASE(D_5_class_3_fcp_rsp_lost_before_data),
	KUNIT_CASE(D_7_class_3_lost_write_data_last_frame),
	KUNIT_CASE(D_8_class_3_lost_write_data_not_last_frame),
	KUNIT_CASE(D_9_class_3_lost_read_data_last_frame),
	KUNIT_CASE(D_10_class_3_lost_read_data_not_last_frame),
	KUNIT_CASE(D_13_rec_lost),
	KUNIT_CASE(D_13_rec_response_lost),
	KUNIT_CASE(D_14_srr_lost),
	KUNIT_CASE(D_14_srr_response_lost),
	KUNIT_CASE(class_3_fcp_conf_lost),
	KUNIT_CASE(fcp_conf_polled_until_it_is_sent),
	KUNIT_CASE(fcp_conf_implied_by_a_new_command),
	KUNIT_CASE(fcp_conf_given_up_on_abort),
	KUNIT_CASE(recovery_abort_with_each_frame_lost),
	KUNIT_CASE(command_reference_numbers_keep_order),
	{}
};

static struct kunit_suite suite = {
	.name = "fcp_ladders",
	.init = rig_init,
	.exit = rig_exit,
	.test_cases = cases,
};

kunit_test_suite(suite);
