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

static struct sim_request *manage(struct sim_pair *pair, int index, enum mend_tmf function)
{
	sim_tmf_init(&pair->request[index], function, SIM_DISK,
		     function == MEND_TMF_ABORT_TASK ? pair->request : NULL);
	sim_submit(pair, &pair->request[index]);
	return &pair->request[index];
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

static void announce(struct sim_pair *pair, u8 event)
{
	union iscsi_bhs async = pdu(ISCSI_OP_ASYNC_EVENT, RESERVED_ITT);

	async.async.async_event = event;
	send(pair, async, stat_sn++, NULL, 0, INTACT);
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

/* Cut the connection. The real target takes the next login, and no other. */
static void reconnect(struct sim_pair *pair)
{
	pair->newest->cut = true;
	pair->scripted[TARGET] = false;
	sim_run(pair, 7 * SIM_LATENCY / 2);
	pair->scripted[TARGET] = true;
	sim_run(pair, SIM_LATENCY);
	pair->refusing = true;
	stat_sn = pair->conn[0].exp_stat_sn;
}

/* A command loses its connection. Returns the tag of its TASK REASSIGN. */
static itt_t reassign(struct sim_pair *pair)
{
	take(pair, 0, SIM_NO_DATA, 0);
	plain(pair, ISCSI_OP_NOOP_IN, RESERVED_ITT, stat_sn);
	reconnect(pair);
	expect(pair, ISCSI_OP_NOOP_OUT);
	return expect(pair, ISCSI_OP_SCSI_TMFUNC)->hdr.itt;
}

static void answer_function(struct sim_pair *pair, itt_t itt, u8 response)
{
	union iscsi_bhs bhs = pdu(ISCSI_OP_SCSI_TMFUNC_RSP, itt);

	bhs.tmf_response.response = response;
	send(pair, bhs, stat_sn++, NULL, 0, INTACT);
}

static void expect_session_lost(struct sim_pair *pair)
{
	expect_end(pair, 0, MEND_DISRUPTED);
	KUNIT_EXPECT_EQ(pair->test, pair->initiator.tsih, 0);
}

static void a_refused_reassignment_ends_the_session(struct kunit *test)
{
	static const u8 responses[] = {
		ISCSI_TMF_RSP_NO_FAILOVER, ISCSI_TMF_RSP_NOT_SUPPORTED, ISCSI_TMF_RSP_AUTH_FAILED,
		ISCSI_TMF_RSP_REJECTED,
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(responses); i++) {
		struct sim_pair *pair = start(test, 2);

		answer_function(pair, reassign(pair), responses[i]);
		expect_session_lost(pair);
		sim_pair_exit(test);
	}
}

static void a_task_that_the_target_has_lost_ends_alone(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	answer_function(pair, reassign(pair), ISCSI_TMF_RSP_NO_TASK);
	expect_end(pair, 0, MEND_DISRUPTED);
	KUNIT_EXPECT_EQ(test, pair->conn[0].state, ISCSI_READY);
}

static void a_reset_that_overtakes_a_command_ends_the_session(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	pair->refusing = true;
	submit(pair, 0, SIM_NO_DATA, 0);
	manage(pair, 1, MEND_TMF_LUN_RESET);
	answer_function(pair, expect(pair, ISCSI_OP_SCSI_TMFUNC)->hdr.itt, ISCSI_TMF_RSP_COMPLETE);
	expect_session_lost(pair);
	expect_end(pair, 1, MEND_DISRUPTED);
}

static struct sim_pair *abort_a_lost_command(struct kunit *test, u8 response)
{
	struct sim_pair *pair = start(test, 1);

	pair->refusing = true;
	submit(pair, 0, SIM_NO_DATA, 0);
	manage(pair, 1, MEND_TMF_ABORT_TASK);
	answer_function(pair, expect(pair, ISCSI_OP_SCSI_TMFUNC)->hdr.itt, response);
	return pair;
}

static void an_abort_that_leaves_its_cmd_sn_open_ends_the_session(struct kunit *test)
{
	expect_session_lost(abort_a_lost_command(test, ISCSI_TMF_RSP_NO_TASK));
}

static void an_abort_that_is_complete_has_filled_its_cmd_sn(struct kunit *test)
{
	struct sim_pair *pair = abort_a_lost_command(test, ISCSI_TMF_RSP_COMPLETE);

	expect_end(pair, 0, MEND_ABORTED);
	KUNIT_EXPECT_EQ(test, pair->conn[0].state, ISCSI_READY);
}

/* For this long, answer pings at once and nothing else. Returns how many other PDUs came. */
static unsigned int answer_only_pings(struct sim_pair *pair, unsigned int ms)
{
	const union iscsi_bhs *bhs = &pair->taken.bhs;
	unsigned int others = 0;

	while (ms-- && pair->conn[0].state == ISCSI_READY) {
		sim_run(pair, MEND_MS(1));
		while (sim_take(pair, INITIATOR)) {
			if (iscsi_opcode(bhs) == ISCSI_OP_NOOP_OUT)
				plain(pair, ISCSI_OP_NOOP_IN, bhs->hdr.itt, stat_sn++);
			else
				others++;
		}
	}
	return others;
}

static void another_target_gets_time_to_serve_a_snack(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t itt = take(pair, 0, SIM_READ, 2);
	unsigned int again;

	data_in(pair, itt, 1, SEGMENT, LAST, INTACT);
	stat_sn++;
	expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, 0, 1);
	KUNIT_EXPECT_EQ(test, answer_only_pings(pair, 240), 0);
	again = answer_only_pings(pair, 7500);
	KUNIT_EXPECT_GE(test, again, 3);
	KUNIT_EXPECT_LE(test, again, 4);
	data_in(pair, itt, 0, 0, 0, INTACT);
	expect_end(pair, 0, MEND_DELIVERED);
}

static void a_snack_that_is_served_shortens_the_wait_again(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	itt_t itt = take(pair, 0, SIM_READ, 4);

	data_in(pair, itt, 1, SEGMENT, 0, INTACT);
	answer_only_pings(pair, 5000);
	data_in(pair, itt, 0, 0, 0, INTACT);
	data_in(pair, itt, 3, 3 * SEGMENT, 0, INTACT);
	expect_snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, 2, 1);
	KUNIT_EXPECT_EQ(test, answer_only_pings(pair, 600), 1);
}

/* Each has its number for a tag and for a LUN. */
static void send_pings(struct sim_pair *pair, u8 count)
{
	union iscsi_bhs bhs = pdu(ISCSI_OP_NOOP_IN, RESERVED_ITT);
	u8 i;

	for (i = 0; i < count; i++) {
		bhs.nop_in.ttt = cpu_to_be32(i);
		bhs.nop_in.lun.scsi_lun[1] = i;
		send(pair, bhs, stat_sn, NULL, 0, INTACT);
	}
}

static void expect_pongs(struct sim_pair *pair, u8 from, u8 to)
{
	for (; from < to; from++) {
		expect(pair, ISCSI_OP_NOOP_OUT);
		EXPECT_BE(pair->test, pair->taken.bhs.nop_out.ttt, from);
		KUNIT_EXPECT_EQ(pair->test, pair->taken.bhs.nop_out.lun.scsi_lun[1], from);
	}
	KUNIT_EXPECT_NULL(pair->test, sim_take(pair, INITIATOR));
}

static void each_ping_is_answered_up_to_a_limit(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	send_pings(pair, 3);
	expect_pongs(pair, 0, 3);
	send_pings(pair, 20);
	expect_pongs(pair, 4, 20);
}

static void a_ping_is_not_answered_on_the_next_connection(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	send_pings(pair, 3);
	reconnect(pair);
	send_pings(pair, 1);
	expect_pongs(pair, 0, 1);
}

static void expect_no_copy_then_cleanup(struct sim_pair *pair, unsigned int seconds)
{
	pair->refusing = true;
	KUNIT_EXPECT_EQ(pair->test, answer_only_pings(pair, 1000 * seconds - 10), 0);
	KUNIT_EXPECT_EQ(pair->test, pair->conn[0].state, ISCSI_READY);
	KUNIT_EXPECT_EQ(pair->test, answer_only_pings(pair, 1100), 0);
	KUNIT_EXPECT_NE(pair->test, pair->conn[0].state, ISCSI_READY);
}

static void another_target_gets_one_logout(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	announce(pair, ISCSI_ASYNC_MSG_REQUEST_LOGOUT);
	expect(pair, ISCSI_OP_LOGOUT);
	expect_no_copy_then_cleanup(pair, 15);
}

static void another_target_gets_one_text_request(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	announce(pair, ISCSI_ASYNC_MSG_PARAM_NEGOTIATION);
	expect(pair, ISCSI_OP_TEXT);
	expect_no_copy_then_cleanup(pair, 15);
}

static void another_target_gets_one_task_reassign(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	reassign(pair);
	expect_no_copy_then_cleanup(pair, 3);
	KUNIT_EXPECT_EQ(test, pair->request[0].completions, 0);
}

/* One that was turned away has not been received. */
static void still_allegiant_refuses_the_only_task_reassign(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);
	itt_t itt = reassign(pair);

	reject(pair, pair->taken.bhs, ISCSI_REASON_IMM_CMD_REJECT, stat_sn++);
	KUNIT_EXPECT_EQ(test, answer_only_pings(pair, 100), 1);
	answer_function(pair, itt, ISCSI_TMF_RSP_TASK_ALLEGIANT);
	expect_session_lost(pair);
}

static void still_allegiant_accepts_a_task_reassign_that_came_twice(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);
	itt_t itt = reassign(pair);

	pair->initiator.params.value[ISCSI_ORDERED_PINGS] = true;
	KUNIT_EXPECT_GE(test, answer_only_pings(pair, 100), 1);
	answer_function(pair, itt, ISCSI_TMF_RSP_TASK_ALLEGIANT);
	KUNIT_EXPECT_EQ(test, pair->request[0].completions, 0);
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
	KUNIT_CASE(a_refused_reassignment_ends_the_session),
	KUNIT_CASE(a_task_that_the_target_has_lost_ends_alone),
	KUNIT_CASE(a_reset_that_overtakes_a_command_ends_the_session),
	KUNIT_CASE(an_abort_that_leaves_its_cmd_sn_open_ends_the_session),
	KUNIT_CASE(an_abort_that_is_complete_has_filled_its_cmd_sn),
	KUNIT_CASE(another_target_gets_time_to_serve_a_snack),
	KUNIT_CASE(a_snack_that_is_served_shortens_the_wait_again),
	KUNIT_CASE(each_ping_is_answered_up_to_a_limit),
	KUNIT_CASE(a_ping_is_not_answered_on_the_next_connection),
	KUNIT_CASE(another_target_gets_one_logout),
	KUNIT_CASE(another_target_gets_one_text_request),
	KUNIT_CASE(another_target_gets_one_task_reassign),
	KUNIT_CASE(still_allegiant_refuses_the_only_task_reassign),
	KUNIT_CASE(still_allegiant_accepts_a_task_reassign_that_came_twice),
	{}
};

ISCSI_SUITE(initiator, cases);
