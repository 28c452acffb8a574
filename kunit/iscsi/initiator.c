// SPDX-License-Identifier: GPL-2.0
/* The initiator's recovery algorithm, and targets that answer wrongly. The test is the target. */
#include "as_target.h"

static void stat_sn_gap_is_asked_for_and_a_duplicate_is_not(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t first = take(pair, 0, SIM_NO_DATA, 0), second = take(pair, 1, SIM_NO_DATA, 0);

	plain(pair, ISCSI_OP_SCSI_CMD_RSP, second, stat_sn + 1);
	expect_end(pair, 1, MEND_DELIVERED);
	EXPECT_BE(test,
		  expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, stat_sn, 1).snack.exp_statsn,
		  stat_sn);
	plain(pair, ISCSI_OP_SCSI_CMD_RSP, second, stat_sn + 1);
	plain(pair, ISCSI_OP_SCSI_CMD_RSP, first, stat_sn);
	plain(pair, ISCSI_OP_SCSI_CMD_RSP, first, stat_sn);
	KUNIT_EXPECT_NULL(test, sim_take(pair, INITIATOR));
	expect_end(pair, 0, MEND_DELIVERED);
	KUNIT_EXPECT_EQ(test, pair->conn[0].exp_stat_sn, stat_sn + 2);
	KUNIT_EXPECT_EQ(test, pair->initiator.table.used, 0);
}

static void nop_in_shows_a_lost_status(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	take(pair, 0, SIM_NO_DATA, 0);
	plain(pair, ISCSI_OP_NOOP_IN, RESERVED_ITT, stat_sn + 1);
	expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, stat_sn, 1);
}

static void status_expect_time_out_probes(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t itt = take(pair, 0, SIM_NO_DATA, 0);

	plain(pair, ISCSI_OP_NOOP_IN, expect_probe(pair), stat_sn + 1);
	expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, stat_sn, 1);
	plain(pair, ISCSI_OP_SCSI_CMD_RSP, itt, stat_sn);
	expect_end(pair, 0, MEND_DELIVERED);
}

static void too_much_missing_is_connection_cleanup(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	pair->refusing = true;
	take(pair, 0, SIM_NO_DATA, 0);
	plain(pair, ISCSI_OP_NOOP_IN, RESERVED_ITT, stat_sn + ISCSI_MAX_MISSING + 1);
	expect_end(pair, 0, MEND_DISRUPTED);
}

static void level_0_gap_is_connection_cleanup(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	pair->refusing = true;
	plain(pair, ISCSI_OP_SCSI_CMD_RSP, take(pair, 0, SIM_NO_DATA, 0), stat_sn + 1);
	expect_end(pair, 0, MEND_DISRUPTED);
}

static void level_0_proactive_snack_may_be_refused(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 0);
	itt_t itt;

	pair->config.proactive_snack = true;
	itt = take(play(pair), 0, SIM_NO_DATA, 0);
	sim_run(pair, MEND_SECONDS(5));
	reject(pair, expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, stat_sn, 0),
	       ISCSI_REASON_DATA_SNACK_REJECT, stat_sn);
	plain(pair, ISCSI_OP_SCSI_CMD_RSP, itt, stat_sn + 1);
	expect_end(pair, 0, MEND_DELIVERED);
}

static void expect_retry(struct sim_pair *pair, union iscsi_bhs first)
{
	union iscsi_bhs *again = expect(pair, ISCSI_OP_SCSI_CMD);

	first.command.exp_statsn = again->command.exp_statsn;
	KUNIT_EXPECT_EQ(pair->test, memcmp(again, &first, sizeof(first)), 0);
}

static void exp_cmd_sn_gap_retries_the_command(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	union iscsi_bhs lost = submit(pair, 0, SIM_NO_DATA, 0);

	plain(pair, ISCSI_OP_NOOP_IN, RESERVED_ITT, stat_sn);
	expect_retry(pair, lost);
}

static void rejected_immediate_data_retries_the_command(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	union iscsi_bhs damaged = submit(pair, 0, SIM_WRITE, 1);

	reject(pair, damaged, ISCSI_REASON_DATA_DIGEST_ERROR, stat_sn);
	expect_retry(pair, damaged);
	KUNIT_EXPECT_TRUE(test, sim_holds_pattern(sim_payload(pair), SEGMENT, 1, 0));
}

static void command_acknowledge_time_out_retries_the_command(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	union iscsi_bhs lost = submit(pair, 0, SIM_NO_DATA, 0);

	sim_run(pair, MEND_MS(2100));
	/* No probe is answered. */
	expect_retry(pair, lost);
}

static void a_hole_holds_back_exp_stat_sn_and_data_ack(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t itt = take(pair, 0, SIM_READ, 4);

	data_in(pair, itt, 1, SEGMENT, ISCSI_FLAG_FINAL | ISCSI_FLAG_DATA_ACK, INTACT);
	expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, 0, 1);
	data_in(pair, itt, 2, 2 * SEGMENT, 0, BAD_DATA);
	data_in(pair, itt, 3, 3 * SEGMENT, LAST, INTACT);
	EXPECT_BE(test, expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, 2, 1).snack.exp_statsn,
		  stat_sn);
	KUNIT_EXPECT_NULL(test, sim_take(pair, INITIATOR));
	data_in(pair, itt, 0, 0, 0, INTACT);
	EXPECT_BE(test, expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA_ACK, 2, 0).snack.ttt, 77);
	/* A damaged copy of what is here already must not undo it. */
	data_in(pair, itt, 0, 0, 0, BAD_DATA);
	KUNIT_EXPECT_EQ(test, pair->request[0].completions, 0);
	data_in(pair, itt, 2, 2 * SEGMENT, 0, INTACT);
	expect_end(pair, 0, MEND_DELIVERED);
}

static void exp_data_sn_shows_a_lost_tail(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	union iscsi_bhs status = pdu(ISCSI_OP_SCSI_CMD_RSP, take(pair, 0, SIM_READ, 2));

	data_in(pair, status.hdr.itt, 0, 0, 0, INTACT);
	status.response.exp_datasn = cpu_to_be32(2);
	send(pair, status, stat_sn, NULL, 0, INTACT);
	reject(pair, expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, 1, 0),
	       ISCSI_REASON_DATA_SNACK_REJECT, stat_sn + 1);
	expect_end(pair, 0, MEND_DAMAGED);
}

static void r2t_gap_is_asked_for(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 1);
	itt_t itt;

	pair->config.params.value[ISCSI_DATA_SEQUENCE_IN_ORDER] = false;
	pair->config.params.value[ISCSI_MAX_OUTSTANDING_R2T] = 2;
	pair->config.params.value[ISCSI_INITIAL_R2T] = true;
	pair->policy.params = pair->config.params;
	itt = take(play(pair), 0, SIM_WRITE, 3);
	r2t(pair, itt, 1, 2 * SEGMENT, SEGMENT);
	expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_R2T, 0, 1);
	EXPECT_BE(test, expect(pair, ISCSI_OP_SCSI_DATA_OUT)->data_out.offset, 2 * SEGMENT);
}

static void data_outside_the_buffer_is_not_placed(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	data_in(pair, take(pair, 0, SIM_READ, 1), 0, 4, LAST, INTACT);
	expect_end(pair, 0, MEND_DAMAGED);
	stat_sn++;
	data_in(pair, take(pair, 1, SIM_READ, 1), 0, -SEGMENT, LAST, INTACT);
	expect_end(pair, 1, MEND_DAMAGED);
	stat_sn++;
	data_in(pair, take(pair, 2, SIM_WRITE, 1), 0, 0, LAST, INTACT);
	expect_end(pair, 2, MEND_DAMAGED);
}

static void good_status_never_covers_a_hole(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t itt = take(pair, 0, SIM_READ, 2);

	data_in(pair, itt, 0, SEGMENT, 0, INTACT);
	data_in(pair, itt, 1, SEGMENT, LAST, INTACT);
	expect_end(pair, 0, MEND_DAMAGED);
	plain(pair, ISCSI_OP_SCSI_CMD_RSP, take(pair, 1, SIM_READ, 1), stat_sn + 1);
	expect_end(pair, 1, MEND_DAMAGED);
	plain(pair, ISCSI_OP_SCSI_CMD_RSP, take(pair, 2, SIM_WRITE, 4), stat_sn + 2);
	expect_end(pair, 2, MEND_DAMAGED);
}

static void an_old_tag_never_reaches_a_new_task(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t old = take(pair, 0, SIM_READ, 1);

	data_in(pair, old, 0, 0, LAST, INTACT);
	take(pair, 1, SIM_READ, 1);
	stat_sn++;
	data_in(pair, old, 0, 0, LAST, INTACT);
	KUNIT_EXPECT_EQ(test, pair->request[1].completions, 0);
}

static void r2t_outside_the_buffer_sends_nothing(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	pair->refusing = true;
	r2t(pair, take(pair, 0, SIM_WRITE, 1), 0, SEGMENT - 1, 2);
	KUNIT_EXPECT_NULL(test, sim_take(pair, INITIATOR));
	expect_end(pair, 0, MEND_DISRUPTED);
}

static void an_r2t_that_comes_twice_is_served_once(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t itt = take(pair, 0, SIM_WRITE, 3);

	expect(pair, ISCSI_OP_SCSI_DATA_OUT);
	r2t(pair, itt, 0, BURST, SEGMENT);
	expect(pair, ISCSI_OP_SCSI_DATA_OUT);
	r2t(pair, itt, 0, BURST, SEGMENT);
	KUNIT_EXPECT_NULL(test, sim_take(pair, INITIATOR));
}

static void the_same_data_is_not_sent_for_ever(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t itt = take(pair, 0, SIM_WRITE, 1);
	u32 r2t_sn = 0;

	pair->refusing = true;
	do
		r2t(pair, itt, r2t_sn, 0, SEGMENT);
	while (sim_take(pair, INITIATOR) && ++r2t_sn < 100);
	KUNIT_EXPECT_EQ(test, r2t_sn, 64);
	expect_end(pair, 0, MEND_DISRUPTED);
}

static void a_refused_status_snack_is_connection_cleanup(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	pair->refusing = true;
	take(pair, 0, SIM_NO_DATA, 0);
	plain(pair, ISCSI_OP_NOOP_IN, RESERVED_ITT, stat_sn + 1);
	reject(pair, expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, stat_sn, 1),
	       ISCSI_REASON_DATA_SNACK_REJECT, stat_sn + 1);
	expect_end(pair, 0, MEND_DISRUPTED);
}

static void a_reject_without_a_header_ends_the_session(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	pair->refusing = true;
	take(pair, 0, SIM_NO_DATA, 0);
	plain(pair, ISCSI_OP_REJECT, RESERVED_ITT, stat_sn);
	expect_end(pair, 0, MEND_DISRUPTED);
}

static void async_messages_are_obeyed(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);
	union iscsi_bhs async = pdu(ISCSI_OP_ASYNC_EVENT, RESERVED_ITT), *logout;

	async.async.async_event = ISCSI_ASYNC_MSG_PARAM_NEGOTIATION;
	send(pair, async, stat_sn, NULL, 0, INTACT);
	plain(pair, ISCSI_OP_TEXT_RSP, expect(pair, ISCSI_OP_TEXT)->hdr.itt, stat_sn + 1);
	async.async.async_event = ISCSI_ASYNC_MSG_REQUEST_LOGOUT;
	send(pair, async, stat_sn + 2, NULL, 0, INTACT);
	logout = expect(pair, ISCSI_OP_LOGOUT);
	KUNIT_EXPECT_EQ(test, logout->hdr.flags, ISCSI_FLAG_FINAL | ISCSI_LOGOUT_REASON_RECOVERY);
	plain(pair, ISCSI_OP_LOGOUT_RSP, logout->hdr.itt, stat_sn + 3);
	KUNIT_EXPECT_EQ(test, pair->initiator.state, ISCSI_RECOVERING);
}

/* The pages of a request are freed when it ends, so the checkers see any later use. */
static void data_in_that_is_half_placed_when_its_task_is_aborted(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);
	struct sim_wire *first, *second;
	itt_t itt;

	pair->conns = 2;
	second = play(pair)->newest;
	first = second - 1;
	pair->initiator.turn = 1;
	pair->newest = first;
	itt = take(pair, 0, SIM_READ, 2);
	pair->withheld = SEGMENT / 2;
	data_in(pair, itt, 0, 0, 0, INTACT);
	KUNIT_ASSERT_NOT_NULL(test, pair->conn[0].link.rx.pdu.task);

	pair->newest = second;
	manage(pair, 1, MEND_TMF_LUN_RESET);
	plain(pair, ISCSI_OP_SCSI_TMFUNC_RSP, expect(pair, ISCSI_OP_SCSI_TMFUNC)->hdr.itt, stat_sn);
	expect_end(pair, 0, MEND_ABORTED);

	pair->newest = first;
	sim_inject_rest(pair, INITIATOR);
	data_in(pair, itt, 1, SEGMENT, LAST, INTACT);
	KUNIT_EXPECT_EQ(test, pair->initiator.table.count[MEND_UNKNOWN_TASK], 2);
	KUNIT_EXPECT_EQ(test, pair->conn[0].exp_stat_sn, stat_sn + 1);
	KUNIT_EXPECT_EQ(test, pair->initiator.table.used, 0);
}

static void an_abort_waits_for_the_rest_of_a_data_out(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	struct mend_stream *stream = &pair->conn[0].link.stream;
	itt_t write = take(pair, 0, SIM_WRITE, 4), tmf;
	struct mend_piece piece;

	expect(pair, ISCSI_OP_SCSI_DATA_OUT);
	manage(pair, 1, MEND_TMF_ABORT_TASK);
	tmf = expect(pair, ISCSI_OP_SCSI_TMFUNC)->hdr.itt;
	r2t(pair, write, 0, BURST, BURST);
	KUNIT_ASSERT_TRUE(test, stream->ops->tx_piece(stream, &piece));
	plain(pair, ISCSI_OP_SCSI_TMFUNC_RSP, tmf, stat_sn);
	KUNIT_EXPECT_EQ(test, pair->request[0].completions + pair->request[1].completions, 0);

	KUNIT_ASSERT_NOT_NULL(test, sim_take(pair, INITIATOR));
	KUNIT_EXPECT_TRUE(test, sim_holds_pattern(pair->taken.bytes, SEGMENT, 1, BURST));
	KUNIT_EXPECT_NULL(test, sim_take(pair, INITIATOR));
	expect_end(pair, 0, MEND_ABORTED);
	expect_end(pair, 1, MEND_DELIVERED);
	KUNIT_EXPECT_EQ(test, pair->conn[0].state, ISCSI_READY);
}

static void a_function_that_is_turned_away_is_sent_again(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	struct sim_request *tmf = manage(pair, 0, MEND_TMF_LUN_RESET);

	reject(pair, *expect(pair, ISCSI_OP_SCSI_TMFUNC), ISCSI_REASON_IMM_CMD_REJECT, stat_sn);
	plain(pair, ISCSI_OP_NOOP_IN, expect_probe(pair), stat_sn + 1);
	reject(pair, *expect(pair, ISCSI_OP_SCSI_TMFUNC), ISCSI_REASON_CMD_NOT_SUPPORTED,
	       stat_sn + 2);
	expect_end(pair, 0, MEND_DELIVERED);
	KUNIT_EXPECT_EQ(test, tmf->request.response, MEND_TMF_REJECTED);
}

static void pings_back_off_from_a_target_that_only_sends(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t itt = take(pair, 0, SIM_READ, 2);
	int i;

	for (i = 0; i < 200; i++) {
		data_in(pair, itt, 1, SEGMENT, 0, INTACT);
		sim_run(pair, MEND_MS(5));
		while (sim_take(pair, INITIATOR))
			;
	}
	KUNIT_EXPECT_LE(test, pair->initiator.table.count[MEND_PROBE], 20);
}

/* The target may have cut the data at the old length, whichever request left first. */
static void a_read_beside_a_new_segment_length_gets_an_r_data_snack(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t text, itt;

	iscsi_ini_declare(&pair->conn[0]);
	text = expect(pair, ISCSI_OP_TEXT)->hdr.itt;
	itt = take(pair, 0, SIM_READ, 2);
	plain(pair, ISCSI_OP_TEXT_RSP, text, stat_sn++);
	data_in(pair, itt, 1, SEGMENT, 0, INTACT);
	expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_RDATA, 0, 0);
}

static void a_text_response_may_span_pdus(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	union iscsi_bhs part;

	iscsi_ini_declare(&pair->conn[0]);
	part = pdu(ISCSI_OP_TEXT_RSP, expect(pair, ISCSI_OP_TEXT)->hdr.itt);
	part.hdr.flags = 0;
	part.hdr.ttt = cpu_to_be32(5);
	send(pair, part, stat_sn, NULL, 0, INTACT);
	EXPECT_BE(test, expect(pair, ISCSI_OP_TEXT)->hdr.ttt, 5);
	KUNIT_EXPECT_EQ(test, sim_payload_len(pair), 0);
	plain(pair, ISCSI_OP_TEXT_RSP, part.hdr.itt, stat_sn + 1);
	KUNIT_EXPECT_EQ(test, pair->initiator.table.used, 0);
}

static void the_target_may_shorten_its_segments(struct kunit *test)
{
	static const char declared[] = "MaxRecvDataSegmentLength=512";
	struct sim_pair *pair = sim_pair_new(test, 1);
	union iscsi_bhs part;

	pair->policy.params.value[ISCSI_MAX_RECV_SEGMENT] = BURST;
	announce(play(pair), ISCSI_ASYNC_MSG_PARAM_NEGOTIATION);
	part = pdu(ISCSI_OP_TEXT_RSP, expect(pair, ISCSI_OP_TEXT)->hdr.itt);
	part.hdr.flags = ISCSI_FLAG_TEXT_CONTINUE;
	send(pair, part, stat_sn++, declared, 9, INTACT);
	part = pdu(ISCSI_OP_TEXT_RSP, expect(pair, ISCSI_OP_TEXT)->hdr.itt);
	send(pair, part, stat_sn++, declared + 9, sizeof(declared) - 9, INTACT);
	take(pair, 0, SIM_WRITE, 2);
	KUNIT_EXPECT_EQ(test, sim_payload_len(pair), SEGMENT);
}

static struct sim_pair *taking_long_segments(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 1);

	pair->config.params.value[ISCSI_HEADER_DIGEST] = ISCSI_NONE;
	pair->config.params.value[ISCSI_DATA_DIGEST] = ISCSI_NONE;
	pair->config.params.value[ISCSI_MAX_RECV_SEGMENT] = 2 * ISCSI_TEXT_SEGMENT;
	pair->policy.params = pair->config.params;
	return pair;
}

/* More than the link keeps, and than a frame of the simulation holds. */
static void answer_at_length(struct sim_pair *pair, itt_t itt)
{
	u32 left = ISCSI_TEXT_SEGMENT + BURST;

	pair->refusing = true;
	pair->rest.bhs = pdu(ISCSI_OP_TEXT_RSP, itt);
	pair->rest.bhs.response.statsn = cpu_to_be32(stat_sn);
	put_unaligned_be24(left, pair->rest.bhs.hdr.dlength);
	pair->rest.len = ISCSI_HDR_LEN;
	sim_inject_rest(pair, INITIATOR);
	memset(pair->rest.bytes, 0, BURST);
	for (pair->rest.len = BURST; left; left -= BURST)
		sim_inject_rest(pair, INITIATOR);
	KUNIT_EXPECT_EQ(pair->test, pair->initiator.table.count[MEND_PROTOCOL_ERROR], 1);
}

static void a_text_response_that_was_not_kept_is_an_error(struct kunit *test)
{
	struct sim_pair *pair = play(taking_long_segments(test));

	announce(pair, ISCSI_ASYNC_MSG_PARAM_NEGOTIATION);
	answer_at_length(pair, expect(pair, ISCSI_OP_TEXT)->hdr.itt);
}

static void a_discovery_session_keeps_its_segment_length(struct kunit *test)
{
	struct sim_pair *pair = taking_long_segments(test);
	const unsigned int send_targets = 4;

	pair->config.discovery = true;
	pair->fault[0].at = send_targets;
	pair->fault[0].kind = DROP;
	announce(play(pair), ISCSI_ASYNC_MSG_PARAM_NEGOTIATION);
	KUNIT_EXPECT_NULL(test, sim_take(pair, INITIATOR));
	answer_at_length(pair, pair->ladder[send_targets].bhs.hdr.itt);
}

static void no_command_follows_a_logout(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);
	itt_t logout;

	announce(pair, ISCSI_ASYNC_MSG_REQUEST_LOGOUT);
	logout = expect(pair, ISCSI_OP_LOGOUT)->hdr.itt;
	sim_request_init(pair->request, SIM_WRITE, 1, SIM_TAPE, 0, SEGMENT);
	sim_submit(pair, pair->request);
	KUNIT_EXPECT_NULL(test, sim_take(pair, INITIATOR));
	plain(pair, ISCSI_OP_LOGOUT_RSP, logout, stat_sn);
	pair->scripted[TARGET] = false;
	KUNIT_ASSERT_TRUE(test, sim_run_until_done(pair, pair->request, 1));
	KUNIT_EXPECT_TRUE(test, sim_request_succeeded(pair->request));
}

static void a_long_cdb_goes_in_an_additional_header(struct kunit *test)
{
	static const u8 cdb[32] = { VARIABLE_LENGTH_CMD, [7] = 24, [31] = 0x5a };
	struct sim_pair *pair = start(test, 1);
	const u8 *ahs = pair->taken.bytes + ISCSI_HDR_LEN;

	sim_request_init(pair->request, SIM_NO_DATA, 1, SIM_DISK, 0, 0);
	pair->request->request.cdb = cdb;
	pair->request->request.cdb_len = sizeof(cdb);
	sim_submit(pair, pair->request);
	KUNIT_EXPECT_EQ(test, expect(pair, ISCSI_OP_SCSI_CMD)->hdr.hlength, 5);
	KUNIT_EXPECT_EQ(test, get_unaligned_be32(ahs), 17 << 16 | ISCSI_AHSTYPE_CDB << 8);
	KUNIT_EXPECT_EQ(test, memcmp(ahs + 4, cdb + 16, 16), 0);
}

static void expect_login_after(struct sim_pair *pair, unsigned int seconds)
{
	sim_run(pair, MEND_SECONDS(seconds) - 1);
	KUNIT_EXPECT_EQ(pair->test, pair->conn[0].state, ISCSI_DOWN);
	sim_run(pair, 1);
	expect(pair, ISCSI_OP_LOGIN);
}

static void the_target_sets_the_wait_after_a_logout(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);
	union iscsi_bhs bhs;

	announce(pair, ISCSI_ASYNC_MSG_REQUEST_LOGOUT);
	bhs = pdu(ISCSI_OP_LOGOUT_RSP, expect(pair, ISCSI_OP_LOGOUT)->hdr.itt);
	bhs.logout_response.t2wait = cpu_to_be16(3);
	send(pair, bhs, stat_sn, NULL, 0, INTACT);
	expect_login_after(pair, 3);
}

static void the_target_sets_the_wait_before_it_drops_a_connection(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);
	union iscsi_bhs bhs = pdu(ISCSI_OP_ASYNC_EVENT, RESERVED_ITT);

	bhs.async.async_event = ISCSI_ASYNC_MSG_DROPPING_CONNECTION;
	bhs.async.param1 = cpu_to_be16(1);
	bhs.async.param2 = cpu_to_be16(4);
	send(pair, bhs, stat_sn, NULL, 0, INTACT);
	pair->newest->cut = true;
	expect_login_after(pair, 4);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(stat_sn_gap_is_asked_for_and_a_duplicate_is_not),
	KUNIT_CASE(nop_in_shows_a_lost_status),
	KUNIT_CASE(status_expect_time_out_probes),
	KUNIT_CASE(too_much_missing_is_connection_cleanup),
	KUNIT_CASE(level_0_gap_is_connection_cleanup),
	KUNIT_CASE(level_0_proactive_snack_may_be_refused),
	KUNIT_CASE(exp_cmd_sn_gap_retries_the_command),
	KUNIT_CASE(rejected_immediate_data_retries_the_command),
	KUNIT_CASE(command_acknowledge_time_out_retries_the_command),
	KUNIT_CASE(a_hole_holds_back_exp_stat_sn_and_data_ack),
	KUNIT_CASE(exp_data_sn_shows_a_lost_tail),
	KUNIT_CASE(r2t_gap_is_asked_for),
	KUNIT_CASE(data_outside_the_buffer_is_not_placed),
	KUNIT_CASE(good_status_never_covers_a_hole),
	KUNIT_CASE(an_old_tag_never_reaches_a_new_task),
	KUNIT_CASE(r2t_outside_the_buffer_sends_nothing),
	KUNIT_CASE(an_r2t_that_comes_twice_is_served_once),
	KUNIT_CASE(the_same_data_is_not_sent_for_ever),
	KUNIT_CASE(a_refused_status_snack_is_connection_cleanup),
	KUNIT_CASE(a_reject_without_a_header_ends_the_session),
	KUNIT_CASE(async_messages_are_obeyed),
	KUNIT_CASE(data_in_that_is_half_placed_when_its_task_is_aborted),
	KUNIT_CASE(an_abort_waits_for_the_rest_of_a_data_out),
	KUNIT_CASE(a_function_that_is_turned_away_is_sent_again),
	KUNIT_CASE(pings_back_off_from_a_target_that_only_sends),
	KUNIT_CASE(a_read_beside_a_new_segment_length_gets_an_r_data_snack),
	KUNIT_CASE(a_text_response_may_span_pdus),
	KUNIT_CASE(the_target_may_shorten_its_segments),
	KUNIT_CASE(a_text_response_that_was_not_kept_is_an_error),
	KUNIT_CASE(a_discovery_session_keeps_its_segment_length),
	KUNIT_CASE(no_command_follows_a_logout),
	KUNIT_CASE(a_long_cdb_goes_in_an_additional_header),
	KUNIT_CASE(the_target_sets_the_wait_after_a_logout),
	KUNIT_CASE(the_target_sets_the_wait_before_it_drops_a_connection),
	{}
};

ISCSI_SUITE(initiator, cases);
