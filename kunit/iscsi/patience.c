// SPDX-License-Identifier: GPL-2.0
/* How long the initiator bears with a target that is slow or refuses. The test is the target. */
#include "as_target.h"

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

ISCSI_SUITE(patience, cases);
