// SPDX-License-Identifier: GPL-2.0
/* Bad frames. Each is refused or dropped, and counted, and its command still ends well. */
#include "rig.h"

#define LENGTH	(2 * RIG_FRAME)
#define OTHER	0x000003

static void frames_that_are_not_whole(struct kunit *test)
{
	u8 *bytes = kunit_kzalloc(test, FC_MAX_FRAME + 4, GFP_KERNEL);
	struct fc_frame_header *header = (void *)bytes;
	struct fcp_frame frame;

	KUNIT_ASSERT_NOT_NULL(test, bytes);
	KUNIT_EXPECT_TRUE(test, fcp_frame_decode(&frame, bytes, 24, FC_SOF_I3, FC_EOF_T));
	KUNIT_EXPECT_TRUE(test, fcp_frame_decode(&frame, bytes, FC_MAX_FRAME, FC_SOF_N3, FC_EOF_N));
	KUNIT_EXPECT_FALSE(test, fcp_frame_decode(&frame, bytes, 20, FC_SOF_I3, FC_EOF_T));
	KUNIT_EXPECT_FALSE(test, fcp_frame_decode(&frame, bytes, 26, FC_SOF_I3, FC_EOF_T));
	KUNIT_EXPECT_FALSE(test,
			   fcp_frame_decode(&frame, bytes, FC_MAX_FRAME + 4, FC_SOF_I3, FC_EOF_T));
	KUNIT_EXPECT_FALSE(test, fcp_frame_decode(&frame, bytes, 24, FC_SOF_I4, FC_EOF_T));
	KUNIT_EXPECT_FALSE(test, fcp_frame_decode(&frame, bytes, 24, FC_SOF_I3, FC_EOF_A));
	put_unaligned_be24(FC_FC_END_SEQ | FC_FC_FILL(3), header->fh_f_ctl);
	KUNIT_EXPECT_FALSE(test, fcp_frame_decode(&frame, bytes, 24, FC_SOF_I3, FC_EOF_T));
	KUNIT_EXPECT_TRUE(test, fcp_frame_decode(&frame, bytes, 28, FC_SOF_I3, FC_EOF_T));
	KUNIT_EXPECT_EQ(test, frame.len, 1);
}

static void bad_commands(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
	struct fcp_frame cmnd, bad;
	struct fcp_cmnd *payload;

	rig->device->stalled = true;
	rig_ladder(rig, MEND_MS(1), ">CMND");
	cmnd = rig_frame(rig, 0);
	payload = (struct fcp_cmnd *)cmnd.payload;
	rig_inject(rig, TO_TARGET, cmnd, "");
	KUNIT_EXPECT_EQ(test, target_count(rig, DUPLICATE), 1);

	cmnd.parameter++;
	bad = cmnd;
	bad.len -= 4;
	rig_inject(rig, TO_TARGET, bad, "");
	payload->fc_flags = FCP_CFL_LEN_MASK;
	rig_inject(rig, TO_TARGET, cmnd, "");
	KUNIT_EXPECT_EQ(test, target_count(rig, MALFORMED), 2);
	payload->fc_flags = 0;
	bad = cmnd;
	bad.d_id = OTHER;
	rig_inject(rig, TO_TARGET, bad, "");
	KUNIT_EXPECT_EQ(test, target_count(rig, WRONG_PEER), 1);
	payload->fc_tm_flags = FCP_TMF_LUN_RESET | FCP_TMF_CLR_ACA;
	rig_inject(rig, TO_TARGET, cmnd, "<RSP!");
	KUNIT_EXPECT_EQ(test, target_count(rig, BAD_REQUEST), 1);

	sim_device_resume(rig->device);
	rig_run(rig, MEND_MS(1));
	rig_expect_good(rig, request, 0);
	rig_expect_empty(rig);
}

static const u32 bad_offsets[] = { LENGTH - RIG_FRAME + 4, LENGTH, U32_MAX - RIG_FRAME + 1 };

static void write_data_outside_the_buffer(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, LENGTH);
	struct fcp_frame ready, data;
	struct fcp_txrdy *txrdy;
	unsigned int i;

	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0 >DATA@2048!");
	ready = rig_frame(rig, 1);
	txrdy = (struct fcp_txrdy *)ready.payload;
	txrdy->ft_burst_len = cpu_to_be32(RIG_FRAME);
	data = rig_frame(rig, 3);
	for (i = 0; i < ARRAY_SIZE(bad_offsets); i++) {
		data.parameter = bad_offsets[i];
		rig_inject(rig, TO_TARGET, data, "");
		txrdy->ft_data_ro = cpu_to_be32(bad_offsets[i]);
		rig_inject(rig, TO_INITIATOR, ready, "");
	}
	KUNIT_EXPECT_EQ(test, target_count(rig, OUT_OF_WINDOW), i);
	KUNIT_EXPECT_EQ(test, initiator_count(rig, OUT_OF_WINDOW), i);

	/* Read data for a write would change the caller's pages. */
	data = ready;
	data.r_ctl = FCP_IU_DATA;
	data.f_ctl |= FC_FC_REL_OFF;
	data.parameter = RIG_FRAME;
	rig_inject(rig, TO_INITIATOR, data, "");
	KUNIT_EXPECT_EQ(test, initiator_count(rig, MALFORMED), 1);
	rig_run(rig, MEND_MS(100));
	rig_expect_good(rig, request, 0);
}

static void read_data_outside_the_buffer(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_READ, SIM_DISK, 0, LENGTH);
	struct fcp_frame cmnd, data;
	struct fcp_srr srr;
	unsigned int i;

	rig_ladder(rig, MEND_MS(1), ">CMND <DATA@0 <DATA@2048 <RSP!");
	cmnd = rig_frame(rig, 0);
	data = rig_frame(rig, 1);
	for (i = 0; i < ARRAY_SIZE(bad_offsets); i++) {
		data.parameter = bad_offsets[i];
		rig_inject(rig, TO_INITIATOR, data, "");
	}
	KUNIT_EXPECT_EQ(test, initiator_count(rig, OUT_OF_WINDOW), i);
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_DATA, LENGTH), "<FCP_RJT!");
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_DATA, 2), "<FCP_RJT!");
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_CMND, 0), "<FCP_RJT!");
	KUNIT_EXPECT_EQ(test, target_count(rig, BAD_REQUEST), 3);
	rig_run(rig, MEND_MS(100));
	rig_expect_good(rig, request, 0);
}

static void responses_that_do_not_add_up(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_FAILING, SIM_DISK, 0, 0);
	struct fcp_resp_with_ext *payload;
	struct fcp_frame rsp, bad;

	rig_ladder(rig, MEND_MS(1), ">CMND <RSP!");
	rsp = rig_frame(rig, 1);
	payload = (struct fcp_resp_with_ext *)rsp.payload;
	bad = rsp;
	for (bad.len = 0; bad.len < rsp.len; bad.len++)
		rig_inject(rig, TO_INITIATOR, bad, "");
	payload->resp.fr_flags |= FCP_RSP_LEN_VAL;
	payload->ext.fr_rsp_len = cpu_to_be32(U32_MAX - 3);
	rig_inject(rig, TO_INITIATOR, rsp, "");
	KUNIT_EXPECT_EQ(test, initiator_count(rig, MALFORMED), rsp.len + 1);
	rig_run(rig, MEND_MS(100));
	rig_expect_good(rig, request, 0);
}

static void good_status_for_a_write_that_sent_nothing(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, LENGTH);
	struct fcp_resp good = {};
	struct fcp_frame rsp;

	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0!");
	rsp = rig_frame(rig, 1);
	rsp.r_ctl = FCP_IU_RSP;
	rsp.payload = &good;
	rsp.len = sizeof(good);
	rig_inject(rig, TO_INITIATOR, rsp, "");
	rig_expect_failure(rig, request, MEND_DAMAGED, 0);
}

static void ask_as_another_port(struct rig *rig, struct fcp_frame frame, const char *answer)
{
	frame.s_id = OTHER;
	rig_inject(rig, TO_TARGET, frame, answer);
}

static void requests_about_another_ports_exchange(struct kunit *test)
{
	struct fcp_target *other = kunit_kzalloc(test, sizeof(*other), GFP_KERNEL);
	struct fcp_login login = { OTHER, FCP_RECOVERY_PARAMS, RIG_FRAME };
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_READ, SIM_DISK, 0, RIG_FRAME);
	struct fcp_frame cmnd;
	struct fc_els_rec rec;
	struct fcp_srr srr;

	rig_ladder(rig, MEND_MS(1), ">CMND <DATA@0 <RSP!");
	cmnd = rig_frame(rig, 0);
	cmnd.rx_id = rig_frame(rig, 1).rx_id;
	ask_as_another_port(rig, rig_rec(&rec, cmnd), "<LS_RJT!");
	rig_expect_reject(rig, ELS_RJT_UNAB, ELS_EXPL_PLOGI_REQD);

	KUNIT_ASSERT_NOT_NULL(test, other);
	KUNIT_ASSERT_EQ(test, fcp_target_open(other, &rig->ports[TO_TARGET], &login), 0);
	ask_as_another_port(rig, rig_rec(&rec, cmnd), "<LS_RJT!");
	rig_expect_reject(rig, ELS_RJT_LOGIC, ELS_EXPL_SID);
	ask_as_another_port(rig, rig_srr(&srr, cmnd, FCP_IU_DATA, 0), "<FCP_RJT!");
	ask_as_another_port(rig, rig_abts(cmnd), "<BA_RJT!");
	KUNIT_EXPECT_EQ(test, other->peer.commands.count[MEND_WRONG_PEER], 1);
	KUNIT_EXPECT_EQ(test, other->peer.commands.count[MEND_UNKNOWN_TASK], 2);
	KUNIT_EXPECT_EQ(test, other->peer.commands.used, 0);
	fcp_peer_close(&other->peer);
	fcp_target_destroy(other);

	rig_ladder(rig, MEND_MS(50), ">REC <LS_ACC >SRR:RSP <FCP_ACC <RSP >CONF");
	rig_expect_good(rig, request, 0);
}

static void a_rec_accept_that_counts_data_never_sent(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, LENGTH);
	struct fcp_frame accept;

	rig_ladder(rig, MEND_MS(21), ">CMND <XFER_RDY@0! >REC <LS_ACC!");
	accept = rig_frame(rig, 3);
	((struct fc_els_rec_acc *)accept.payload)->reca_fc4value = cpu_to_be32(LENGTH);
	rig_inject(rig, TO_INITIATOR, accept, ">ABTS");
	rig_ladder(rig, MEND_MS(1), "<BA_ACC >RRQ <LS_ACC");
	rig_expect_failure(rig, request, MEND_DAMAGED, 0);
	rig_expect_empty(rig);
}

static void fcp_conf_before_the_response(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, LENGTH);
	struct fcp_frame conf;

	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0 >DATA@2048!");
	conf = rig_frame(rig, 3);
	conf.r_ctl = FCP_IU_CONF;
	conf.len = 0;
	rig_inject(rig, TO_TARGET, conf, "");
	KUNIT_EXPECT_EQ(test, target_count(rig, BAD_REQUEST), 1);
	rig_run(rig, MEND_MS(100));
	rig_expect_good(rig, request, 0);
}

static void srr_without_retry(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_srr srr;

	rig_login(rig, 0);
	rig_submit(rig, SIM_WRITE, SIM_DISK, 0, LENGTH);
	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0!");
	rig_inject(rig, TO_TARGET, rig_srr(&srr, rig_frame(rig, 0), FCP_IU_XFER_RDY, 0),
		   "<FCP_RJT!");
	rig_expect_reject(rig, ELS_RJT_UNSUP, ELS_EXPL_NONE);
}

/* libfc reuses the OX_ID at once, and would take that response for its lost command's. */
static void a_finished_reset_does_not_answer_for_a_lost_command(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fc_els_rec rec;

	rig_login(rig, FCP_SPPF_RETRY | FCP_SPPF_CONF_COMPL);
	rig_manage(rig, MEND_TMF_LUN_RESET, SIM_DISK, NULL);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP");
	rig_inject(rig, TO_TARGET, rig_rec(&rec, rig_frame(rig, 0)), "<LS_RJT!");
}

static void a_second_login_for_one_address(struct kunit *test)
{
	struct fcp_target *second = kunit_kzalloc(test, sizeof(*second), GFP_KERNEL);
	struct rig *rig = test->priv;
	struct fcp_login login = { .id = rig->target.peer.id };
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);

	KUNIT_ASSERT_NOT_NULL(test, second);
	KUNIT_EXPECT_EQ(test, fcp_target_open(second, &rig->ports[TO_TARGET], &login), -EBUSY);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP >CONF");
	rig_expect_good(rig, request, 0);
}

static void short_link_services(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
	struct fcp_frame cmnd, acc, bad;
	struct fc_els_rec rec;
	struct fcp_srr srr;

	rig_ladder(rig, MEND_MS(21), ">CMND <RSP! >REC <LS_ACC!");
	cmnd = rig_frame(rig, 0);
	acc = rig_frame(rig, 3);
	bad = rig_rec(&rec, cmnd);
	bad.len -= 4;
	rig_inject(rig, TO_TARGET, bad, "<LS_RJT!");
	bad = rig_srr(&srr, cmnd, FCP_IU_RSP, 0);
	bad.len -= 4;
	rig_inject(rig, TO_TARGET, bad, "<FCP_RJT!");
	KUNIT_EXPECT_EQ(test, target_count(rig, MALFORMED), 2);
	bad = acc;
	bad.len -= 4;
	rig_inject(rig, TO_INITIATOR, bad, "");
	KUNIT_EXPECT_EQ(test, initiator_count(rig, MALFORMED), 1);
	rig_inject(rig, TO_INITIATOR, acc, ">SRR:RSP");
	rig_run(rig, MEND_MS(1));
	rig_expect_good(rig, request, 0);
}

static void fill_bytes_and_the_unused_header_are_zero(struct kunit *test)
{
	struct fcp_frame frame = { .payload = "\0\0\0past the end" };
	u8 bytes[FC_FRAME_HEADER_LEN + 4], wanted[sizeof(bytes)] = {};

	for (frame.len = 1; frame.len < 4; frame.len++) {
		memset(bytes, 0xa5, sizeof(bytes));
		fcp_frame_encode(&frame, bytes);
		wanted[offsetof(struct fc_frame_header, fh_f_ctl[2])] = 4 - frame.len;
		KUNIT_EXPECT_MEMEQ(test, bytes, wanted, sizeof(bytes));
	}
}

/* Each "." is a byte that must be zero, and each "x" one of a field. */
static void expect_layout(struct rig *rig, unsigned int number, const char *layout)
{
	struct fcp_frame frame = rig_frame(rig, number);
	const u8 *bytes = frame.payload;
	unsigned int i;

	KUNIT_ASSERT_EQ(rig->test, frame.len, strlen(layout));
	for (i = 0; i < frame.len; i++)
		KUNIT_EXPECT_FALSE_MSG(rig->test, layout[i] == '.' && bytes[i], "byte %u of %s", i,
				       fcp_frame_kind(&frame));
}

static void reserved_fields_are_zero(struct kunit *test)
{
	struct rig *rig = test->priv;

	rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME);
	rig_ladder(rig, MEND_MS(200),
		   ">CMND! >REC <LS_RJT >ABTS <BA_ACC >CMND >RRQ <XFER_RDY@0 <LS_ACC" THEN
		   ">DATA@0 <RSP! >REC <LS_ACC >SRR:RSP <FCP_ACC <RSP >CONF");
	expect_layout(rig, 0, "...........xxxxxxxxxxx......xxxx");
	expect_layout(rig, 1, "x....xxxxxxx");
	expect_layout(rig, 2, "x....xx.");
	expect_layout(rig, 4, "....xxxx..xx");
	expect_layout(rig, 6, "x....xxxxxxx");
	expect_layout(rig, 7, "xxxxxxxx....");
	expect_layout(rig, 8, "x...");
	expect_layout(rig, 10, "..........x.............");
	expect_layout(rig, 12, "x...xxxx.xxx.xxxxxxxxxxx");
	expect_layout(rig, 13, "x...xxxxxxxxx...");
	rig_inject(rig, TO_TARGET, rig_abts(rig_frame(rig, 9)), "<BA_RJT!");
	expect_layout(rig, 0, ".xx.");

	rig_manage(rig, MEND_TMF_LUN_RESET, SIM_DISK, NULL);
	rig_ladder(rig, MEND_MS(1), ">CMND <RSP");
	expect_layout(rig, 0, "..........x.....................");
	expect_layout(rig, 1, "..........x............x........");
}

/* The device has one block, in a page that nobody has cleared, and the peer allows a page. */
static void a_short_read_sends_only_what_was_read(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;
	struct fcp_srr srr;

	rig_submit(rig, SIM_READ, SIM_DISK, 0, SIM_BLOCK);
	rig_ladder(rig, MEND_MS(1), ">CMND!");
	cmnd = rig_frame(rig, 0);
	((struct fcp_cmnd *)cmnd.payload)->fc_dl = cpu_to_be32(SZ_4K);
	rig_inject(rig, TO_TARGET, cmnd, "<DATA@0! <RSP!");
	KUNIT_EXPECT_EQ(test, rig_frame(rig, 0).len, SIM_BLOCK);
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_DATA, SIM_BLOCK), "<FCP_RJT!");
	rig_inject(rig, TO_TARGET, rig_srr(&srr, cmnd, FCP_IU_DATA, 508),
		   "<FCP_ACC! <DATA@508! <RSP!");
	KUNIT_ASSERT_EQ(test, rig_frame(rig, 1).len, 4);
	KUNIT_EXPECT_TRUE(test, sim_holds_pattern(rig_frame(rig, 1).payload, 4, 0, 508));
}

/* Its buffer has whatever the pages held before. */
static void srr_cannot_read_the_buffer_of_a_write(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, LENGTH);
	struct fcp_srr srr;

	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0! >DATA@2048");
	rig_inject(rig, TO_TARGET, rig_srr(&srr, rig_frame(rig, 0), FCP_IU_DATA, 0), "<FCP_RJT!");
	rig_run(rig, MEND_MS(100));
	rig_expect_good(rig, request, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(frames_that_are_not_whole),
	KUNIT_CASE(bad_commands),
	KUNIT_CASE(write_data_outside_the_buffer),
	KUNIT_CASE(read_data_outside_the_buffer),
	KUNIT_CASE(responses_that_do_not_add_up),
	KUNIT_CASE(good_status_for_a_write_that_sent_nothing),
	KUNIT_CASE(requests_about_another_ports_exchange),
	KUNIT_CASE(a_rec_accept_that_counts_data_never_sent),
	KUNIT_CASE(fcp_conf_before_the_response),
	KUNIT_CASE(srr_without_retry),
	KUNIT_CASE(a_finished_reset_does_not_answer_for_a_lost_command),
	KUNIT_CASE(a_second_login_for_one_address),
	KUNIT_CASE(short_link_services),
	KUNIT_CASE(fill_bytes_and_the_unused_header_are_zero),
	KUNIT_CASE(reserved_fields_are_zero),
	KUNIT_CASE(a_short_read_sends_only_what_was_read),
	KUNIT_CASE(srr_cannot_read_the_buffer_of_a_write),
	{}
};

static struct kunit_suite suite = {
	.name = "fcp_input",
	.init = rig_init,
	.exit = rig_exit,
	.test_cases = cases,
};

kunit_test_suite(suite);
