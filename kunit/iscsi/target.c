// SPDX-License-Identifier: GPL-2.0
/* The target's recovery algorithm, a case for each branch. The test is the initiator. */
#include "as_initiator.h"

/* A write of four segments whose first burst has one PDU spoilt. */
static struct sim_pair *spoilt_write(struct kunit *test, u32 level, u32 pdu, enum sim_fault fault)
{
	struct sim_pair *pair = start(test, level);

	issue(pair, ITT, SIM_WRITE, 4);
	burst(pair, expect_r2t(pair, 0, 4), 0, 4, pdu, fault);
	if (fault == BAD_DATA)
		expect_reject(pair, ISCSI_REASON_DATA_DIGEST_ERROR);
	return pair;
}

static void mend_segment(struct sim_pair *pair, u32 segment)
{
	KUNIT_EXPECT_EQ(pair->test, pair->device->executions[ITT], 0);
	burst(pair, expect_r2t(pair, segment, 1), segment, 1, 0, INTACT);
	expect_written(pair, 4);
}

static void bad_digest_is_rejected_and_asked_for(struct kunit *test)
{
	mend_segment(spoilt_write(test, 1, 1, BAD_DATA), 1);
}

static void bad_digest_on_the_last_pdu_ends_the_burst(struct kunit *test)
{
	mend_segment(spoilt_write(test, 1, 3, BAD_DATA), 3);
}

static void data_sn_gap_is_asked_for(struct kunit *test)
{
	mend_segment(spoilt_write(test, 1, 2, DROP), 2);
}

static void short_solicited_burst_is_asked_for(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	issue(pair, ITT, SIM_WRITE, 4);
	burst(pair, expect_r2t(pair, 0, 4), 0, 3, 0, INTACT);
	mend_segment(pair, 3);
}

static struct sim_pair *short_unsolicited(struct kunit *test, u32 level)
{
	struct sim_pair *pair = start(test, level);
	union iscsi_bhs bhs = command(ITT, SIM_WRITE, 2);

	bhs.hdr.flags &= ~ISCSI_FLAG_FINAL;
	send(pair, bhs, 0, 0, INTACT);
	expect_silence(pair);
	data_out(pair, NO_TAG, 0, 0, true, INTACT);
	return pair;
}

static void short_unsolicited_burst_is_asked_for(struct kunit *test)
{
	struct sim_pair *pair = short_unsolicited(test, 1);

	burst(pair, expect_r2t(pair, 1, 1), 1, 1, 0, INTACT);
	expect_written(pair, 2);
}

static void level_0_not_enough_unsolicited_data(struct kunit *test)
{
	expect_sense(short_unsolicited(test, 0), SENSE_WRONG_AMOUNT);
}

static void level_0_bad_digest_fails_after_the_burst(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);
	u32 ttt;

	issue(pair, ITT, SIM_WRITE, 2);
	ttt = expect_r2t(pair, 0, 2);
	data_out(pair, ttt, 0, 0, false, BAD_DATA);
	expect_reject(pair, ISCSI_REASON_DATA_DIGEST_ERROR);
	expect_silence(pair);
	data_out(pair, ttt, 1, 1, true, INTACT);
	expect_sense(pair, SENSE_CRC_ERROR);
}

static void level_0_gap_fails(struct kunit *test)
{
	expect_sense(spoilt_write(test, 0, 1, DROP), SENSE_CRC_ERROR);
}

static void level_0_time_out_fails_late(struct kunit *test)
{
	struct sim_pair *pair = spoilt_write(test, 0, 3, DROP);

	sim_run(pair, MEND_SECONDS(17));
	expect_silence(pair);
	sim_run(pair, MEND_SECONDS(1));
	expect_sense(pair, SENSE_CRC_ERROR);
}

static void lost_tail_is_found_by_a_ping(struct kunit *test)
{
	struct sim_pair *pair = spoilt_write(test, 1, 3, DROP);

	sim_run(pair, MEND_MS(300));
	acknowledge(pair, be32_to_cpu(expect(pair, ISCSI_OP_NOOP_IN)->hdr.ttt));
	mend_segment(pair, 3);
}

static void time_out_asks_again_and_late_data_is_harmless(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	u32 old, ttt;

	issue(pair, ITT, SIM_WRITE, 2);
	old = expect_r2t(pair, 0, 2);
	sim_run(pair, MEND_SECONDS(3));
	ttt = expect_r2t(pair, 0, 2);
	data_out(pair, ttt, 0, 0, false, INTACT);
	burst(pair, old, 0, 2, 0, BAD_DATA);
	expect_reject(pair, ISCSI_REASON_DATA_DIGEST_ERROR);
	data_out(pair, ttt, 0, 0, false, BAD_DATA);
	expect_reject(pair, ISCSI_REASON_DATA_DIGEST_ERROR);
	data_out(pair, ttt, 1, 1, true, INTACT);
	expect_written(pair, 2);
}

static void time_outs_are_bounded(struct kunit *test)
{
	struct sim_pair *pair = prepare(test, 1);
	int i;

	pair->policy.timers.nopin_timeout = 0;
	issue(play(pair), ITT, SIM_WRITE, 1);
	for (i = 0; i <= pair->policy.timers.dataout_timeout_retries; i++) {
		expect_r2t(pair, 0, 1);
		sim_run(pair, MEND_SECONDS(3));
	}
	expect_sense(pair, SENSE_CRC_ERROR);
}

static void data_outside_its_burst_is_rejected(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	issue(pair, ITT, SIM_WRITE, 4);
	data_out(pair, expect_r2t(pair, 0, 4), 0, U32_MAX / SEGMENT, true, INTACT);
	expect_reject(pair, ISCSI_REASON_INVALID_FIELD);
	burst(pair, expect_r2t(pair, 0, 4), 0, 4, 0, INTACT);
	expect_written(pair, 4);
}

static void unexpected_unsolicited_data_fails(struct kunit *test)
{
	struct sim_pair *pair = prepare(test, 1);

	pair->policy.params.value[ISCSI_IMMEDIATE_DATA] = false;
	play(pair);
	send(pair, command(ITT, SIM_WRITE, 1), 0, SEGMENT, INTACT);
	expect_sense(pair, SENSE_UNEXPECTED_DATA);
}

static void a_refused_write_waits_for_its_unsolicited_data(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	union iscsi_bhs bhs = command(ITT, SIM_WRITE, MEND_MAX_TRANSFER / SEGMENT + 1);

	bhs.hdr.flags &= ~ISCSI_FLAG_FINAL;
	send(pair, bhs, 0, SEGMENT, INTACT);
	expect_silence(pair);
	data_out(pair, NO_TAG, 0, 1, true, INTACT);
	expect_sense(pair, MEND_SENSE(ILLEGAL_REQUEST, 0x24, 0x00));
}

static void recovery_r2ts_are_bounded(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	int i;

	issue(pair, ITT, SIM_WRITE, 1);
	for (i = 0; i <= 64; i++) {
		burst(pair, expect_r2t(pair, 0, 1), 0, 1, 0, BAD_DATA);
		expect_reject(pair, ISCSI_REASON_DATA_DIGEST_ERROR);
	}
	expect_sense(pair, SENSE_CRC_ERROR);
}

static void bad_header_closes_the_connection(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	send(pair, command(ITT, SIM_NO_DATA, 0), 0, 0, BAD_HEADER);
	KUNIT_EXPECT_FALSE(test, pair->newest->open[TARGET]);
	KUNIT_EXPECT_EQ(test, pair->device->executions[ITT], 0);
	sim_run(pair, MEND_SECONDS(20));
	KUNIT_EXPECT_NULL(test, pair->target);
}

/* A read of two sequences, all sent and none acknowledged. Returns the A bit's TTT. */
static u32 read_all(struct sim_pair *pair)
{
	u32 i, ttt = NO_TAG;

	issue(pair, ITT, SIM_READ, 6);
	for (i = 0; i < 6; i++) {
		struct iscsi_data_rsp *bhs = expect_data(pair, i, i);

		KUNIT_EXPECT_EQ(pair->test, bhs->flags,
				i == 3 ? ISCSI_FLAG_FINAL | ISCSI_FLAG_DATA_ACK :
				i == 5 ? ISCSI_FLAG_FINAL | ISCSI_FLAG_DATA_STATUS : 0);
		if (i == 3)
			ttt = be32_to_cpu(bhs->ttt);
	}
	/* What is sent again must come from the kept pages. */
	memset(pair->device->medium, 0, 6 * SEGMENT);
	return ttt;
}

static void data_snack_gets_replicas(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	read_all(pair);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, ITT, NO_TAG, 1, 1);
	expect_data(pair, 1, 1);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, ITT, NO_TAG, 4, 0);
	expect_data(pair, 4, 4);
	EXPECT_BE(test, expect_data(pair, 5, 5)->statsn, exp_stat_sn);
	expect_silence(pair);
	acknowledge(pair, NO_TAG);
	KUNIT_EXPECT_EQ(test, pair->target->table.used, 0);
}

static void data_ack_frees_and_forbids(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	u32 ttt = read_all(pair);

	snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA_ACK, NO_TAG, ttt, 7, 0);
	expect_reject(pair, ISCSI_REASON_INVALID_SNACK);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA_ACK, NO_TAG, ttt, 4, 0);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, ITT, NO_TAG, 3, 1);
	expect_reject(pair, ISCSI_REASON_PROTOCOL_ERROR);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, ITT, NO_TAG, 0, 0);
	expect_data(pair, 4, 4);
}

static void snack_for_what_was_never_sent(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	read_all(pair);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, ITT, NO_TAG, 5, U32_MAX);
	expect_reject(pair, ISCSI_REASON_PROTOCOL_ERROR);
	EXPECT_BE(test, pair->taken.bhs.reject.datasn, 6);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, NO_TAG, NO_TAG, exp_stat_sn + 9, 1);
	expect_reject(pair, ISCSI_REASON_PROTOCOL_ERROR);
	snack(pair, 9, ITT, NO_TAG, 0, 0);
	expect_reject(pair, ISCSI_REASON_INVALID_FIELD);
	KUNIT_EXPECT_TRUE(test, pair->newest->open[TARGET]);
}

static void snacks_without_end_are_refused(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	int served = 0;

	read_all(pair);
	do
		snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA, ITT, NO_TAG, 0, 1);
	while (iscsi_opcode(&sim_take(pair, TARGET)->bhs) == ISCSI_OP_SCSI_DATA_IN &&
	       ++served < 99);
	KUNIT_EXPECT_EQ(test, served, 65);
	KUNIT_EXPECT_EQ(test, pair->taken.bhs.reject.reason, ISCSI_REASON_DATA_SNACK_REJECT);
}

static void r_data_snack_tags_the_status(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	union iscsi_bhs *bhs;

	snack(pair, ISCSI_FLAG_SNACK_TYPE_DATA_ACK, NO_TAG, read_all(pair), 4, 0);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_RDATA, ITT, 0x51, 0, 0);
	expect_data(pair, 4, 4);
	KUNIT_EXPECT_EQ(test, expect_data(pair, 5, 5)->flags, ISCSI_FLAG_FINAL);
	bhs = expect(pair, ISCSI_OP_SCSI_CMD_RSP);
	EXPECT_BE(test, bhs->hdr.ttt, 0x51);
	EXPECT_BE(test, bhs->response.statsn, exp_stat_sn);
	EXPECT_BE(test, bhs->response.exp_datasn, 6);
}

static void r2t_snack_gets_a_replica(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	u32 ttt;

	issue(pair, ITT, SIM_WRITE, 4);
	ttt = expect_r2t(pair, 0, 4);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_R2T, ITT, NO_TAG, 0, 1);
	KUNIT_EXPECT_EQ(test, expect_r2t(pair, 0, 4), ttt);
	EXPECT_BE(test, pair->taken.bhs.r2t.r2tsn, 0);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_R2T, ITT, NO_TAG, 1, 1);
	expect_reject(pair, ISCSI_REASON_PROTOCOL_ERROR);
	EXPECT_BE(test, pair->taken.bhs.reject.datasn, 1);
	burst(pair, ttt, 0, 4, 0, INTACT);
	expect_written(pair, 4);
}

static void status_snack_replays_every_kind(struct kunit *test)
{
	struct sim_pair *pair = spoilt_write(test, 1, 1, BAD_DATA);

	mend_segment(pair, 1);
	manage(pair, ISCSI_TM_FUNC_ABORT_TASK, 8, cmd_sn);
	expect_managed(pair, ISCSI_TMF_RSP_NO_TASK);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, NO_TAG, NO_TAG, 0, 0);
	expect_reject(pair, ISCSI_REASON_DATA_DIGEST_ERROR);
	expect_written(pair, 4);
	EXPECT_BE(test, expect(pair, ISCSI_OP_SCSI_TMFUNC_RSP)->response.statsn, exp_stat_sn + 2);
	acknowledge(pair, NO_TAG);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_STATUS, NO_TAG, NO_TAG, exp_stat_sn - 1, 1);
	expect_reject(pair, ISCSI_REASON_PROTOCOL_ERROR);
}

static void level_0_snack_is_rejected_and_fails_the_task(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	issue(pair, ITT, SIM_WRITE, 4);
	expect_r2t(pair, 0, 4);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_R2T, ITT, NO_TAG, 0, 1);
	expect_reject(pair, ISCSI_REASON_DATA_SNACK_REJECT);
	expect_sense(pair, SENSE_SNACK_REJECTED);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_R2T, ITT, NO_TAG, 0, 1);
	expect_reject(pair, ISCSI_REASON_DATA_SNACK_REJECT);
	expect_silence(pair);
}

static void gap_holds_commands_and_duplicates_are_dropped(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	union iscsi_bhs first = command(ITT, SIM_WRITE, 1), second = command(8, SIM_NO_DATA, 0);

	send(pair, first, 0, SEGMENT, BAD_DATA);
	expect_reject(pair, ISCSI_REASON_DATA_DIGEST_ERROR);
	send(pair, second, 0, 0, INTACT);
	send(pair, second, 0, 0, INTACT);
	EXPECT_BE(test, expect(pair, ISCSI_OP_NOOP_IN)->nop_in.exp_cmdsn, cmd_sn - 2);
	expect_silence(pair);
	send(pair, first, 0, SEGMENT, INTACT);
	expect_written(pair, 1);
	expect_good(pair, 8);
	send(pair, first, 0, SEGMENT, INTACT);
	cmd_sn += 100;
	issue(pair, 9, SIM_NO_DATA, 0);
	expect_silence(pair);
}

static void a_false_direction_is_refused(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);
	union iscsi_bhs bhs = command(ITT, SIM_WRITE, 1);

	bhs.hdr.flags ^= ISCSI_FLAG_CMD_READ | ISCSI_FLAG_CMD_WRITE;
	bhs.hdr.lun.scsi_lun[1] = 9;
	send(pair, bhs, 0, 0, INTACT);
	expect_sense(pair, MEND_SENSE(ILLEGAL_REQUEST, 0x24, 0x00));
}

static void a_peer_that_never_acknowledges_is_slowed_then_dropped(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);
	u32 itt = 0;

	while (iscsi_sna_lte(cmd_sn, pair->target->max_cmd_sn) && itt < 99) {
		issue(pair, ++itt, SIM_NO_DATA, 0);
		expect_good(pair, itt);
	}
	KUNIT_EXPECT_EQ(test, itt, ISCSI_TASKS_PER_DEPTH * pair->policy.depth);
	expect(pair, ISCSI_OP_NOOP_IN);
	sim_run(pair, MEND_SECONDS(30));
	KUNIT_EXPECT_NULL(test, pair->target);
}

/* Each announces data that was not allowed, and its response is never acknowledged. */
static void failed_writes_keep_no_buffers(struct kunit *test)
{
	struct sim_pair *pair = prepare(test, 1);
	u32 itt;

	pair->policy.params.value[ISCSI_INITIAL_R2T] = 1;
	play(pair);
	for (itt = 1; itt <= 4; itt++) {
		union iscsi_bhs bhs = command(itt, SIM_WRITE, 8);

		bhs.hdr.flags &= ~ISCSI_FLAG_CMD_FINAL;
		send(pair, bhs, 0, 0, INTACT);
		expect_sense(pair, SENSE_UNEXPECTED_DATA);
	}
	KUNIT_EXPECT_EQ(test, sim_buffer_bytes(&pair->target->table), 0);
}

static void a_silent_peer_is_pinged_then_dropped(struct kunit *test)
{
	struct sim_pair *pair = start(test, 0);

	sim_run(pair, MEND_SECONDS(15));
	acknowledge(pair, be32_to_cpu(expect(pair, ISCSI_OP_NOOP_IN)->hdr.ttt));
	sim_run(pair, MEND_SECONDS(70));
	KUNIT_EXPECT_TRUE(test, pair->newest->open[TARGET]);
	sim_run(pair, MEND_SECONDS(10));
	KUNIT_EXPECT_FALSE(test, pair->newest->open[TARGET]);
}

static void reassign_needs_a_logout_first(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	read_all(pair);
	manage(pair, ISCSI_TM_FUNC_TASK_REASSIGN, ITT, 0);
	expect_managed(pair, ISCSI_TMF_RSP_TASK_ALLEGIANT);
	manage(pair, ISCSI_TM_FUNC_TASK_REASSIGN, 8, 0);
	expect_managed(pair, ISCSI_TMF_RSP_NO_TASK);
}

static void a_task_that_is_never_claimed_leaves_a_unit_attention(struct kunit *test)
{
	struct sim_pair *pair = start(test, 2);

	issue(pair, ITT, SIM_WRITE, 4);
	expect_r2t(pair, 0, 4);
	/* The real initiator logs in again. It knows nothing of the task. */
	pair->initiator.cmd_sn = cmd_sn;
	pair->newest->cut = true;
	pair->scripted[INITIATOR] = false;
	sim_run(pair, MEND_SECONDS(21));
	pair->scripted[INITIATOR] = true;
	exp_stat_sn = pair->conn[0].exp_stat_sn;
	issue(pair, 8, SIM_NO_DATA, 0);
	expect_sense(pair, SENSE_CLEARED);
	issue(pair, 9, SIM_NO_DATA, 0);
	expect_good(pair, 9);
}

/* R2T 0 has been superseded by R2T 1, which is still to be taken. */
static void snack_superseded(struct sim_pair *pair)
{
	u32 ttt = expect_r2t(pair, 0, 4);

	snack(pair, ISCSI_FLAG_SNACK_TYPE_R2T, ITT, NO_TAG, 0, 1);
	expect_silence(pair);
	burst(pair, ttt, 0, 4, 0, INTACT);
	expect_written(pair, 4);
	snack(pair, ISCSI_FLAG_SNACK_TYPE_R2T, ITT, NO_TAG, 1, 1);
	expect_reject(pair, ISCSI_REASON_PROTOCOL_ERROR);
}

static void snack_for_an_r2t_that_timed_out_is_no_error(struct kunit *test)
{
	struct sim_pair *pair = start(test, 1);

	issue(pair, ITT, SIM_WRITE, 4);
	expect_r2t(pair, 0, 4);
	sim_run(pair, MEND_SECONDS(3));
	snack_superseded(pair);
}

static void snack_for_an_r2t_of_a_lost_connection_is_no_error(struct kunit *test)
{
	struct sim_pair *pair = start_two(test, 2);
	struct sim_wire *second = pair->newest;

	use(pair, second - 1);
	issue(pair, ITT, SIM_WRITE, 4);
	expect_r2t(pair, 0, 4);
	pair->newest = second;
	log_out(pair, ISCSI_LOGOUT_REASON_RECOVERY, 1);
	expect(pair, ISCSI_OP_LOGOUT_RSP);
	manage(pair, ISCSI_TM_FUNC_TASK_REASSIGN, ITT, 0);
	expect_managed(pair, ISCSI_TMF_RSP_COMPLETE);
	snack_superseded(pair);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(bad_digest_is_rejected_and_asked_for),
	KUNIT_CASE(bad_digest_on_the_last_pdu_ends_the_burst),
	KUNIT_CASE(data_sn_gap_is_asked_for),
	KUNIT_CASE(short_solicited_burst_is_asked_for),
	KUNIT_CASE(short_unsolicited_burst_is_asked_for),
	KUNIT_CASE(level_0_not_enough_unsolicited_data),
	KUNIT_CASE(level_0_bad_digest_fails_after_the_burst),
	KUNIT_CASE(level_0_gap_fails),
	KUNIT_CASE(level_0_time_out_fails_late),
	KUNIT_CASE(lost_tail_is_found_by_a_ping),
	KUNIT_CASE(time_out_asks_again_and_late_data_is_harmless),
	KUNIT_CASE(time_outs_are_bounded),
	KUNIT_CASE(data_outside_its_burst_is_rejected),
	KUNIT_CASE(unexpected_unsolicited_data_fails),
	KUNIT_CASE(a_refused_write_waits_for_its_unsolicited_data),
	KUNIT_CASE(recovery_r2ts_are_bounded),
	KUNIT_CASE(bad_header_closes_the_connection),
	KUNIT_CASE(data_snack_gets_replicas),
	KUNIT_CASE(data_ack_frees_and_forbids),
	KUNIT_CASE(snack_for_what_was_never_sent),
	KUNIT_CASE(snacks_without_end_are_refused),
	KUNIT_CASE(r_data_snack_tags_the_status),
	KUNIT_CASE(r2t_snack_gets_a_replica),
	KUNIT_CASE(status_snack_replays_every_kind),
	KUNIT_CASE(level_0_snack_is_rejected_and_fails_the_task),
	KUNIT_CASE(gap_holds_commands_and_duplicates_are_dropped),
	KUNIT_CASE(a_false_direction_is_refused),
	KUNIT_CASE(a_peer_that_never_acknowledges_is_slowed_then_dropped),
	KUNIT_CASE(failed_writes_keep_no_buffers),
	KUNIT_CASE(a_silent_peer_is_pinged_then_dropped),
	KUNIT_CASE(reassign_needs_a_logout_first),
	KUNIT_CASE(a_task_that_is_never_claimed_leaves_a_unit_attention),
	KUNIT_CASE(snack_for_an_r2t_that_timed_out_is_no_error),
	KUNIT_CASE(snack_for_an_r2t_of_a_lost_connection_is_no_error),
	{}
};

ISCSI_SUITE(target, cases);
