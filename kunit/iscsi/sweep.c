// SPDX-License-Identifier: GPL-2.0
/* Faults by enumeration and at random, with mend's promises checked after each run. */
#include <linux/module.h>

#include "sim/iscsi.h"
#include "sim/sweep.h"

#define LENGTH (3 * BURST)

SIM_EFFORT(effort, 11, 307, 4);

/* What can be done after a PDU. From END_TARGET on, it may cost any command. */
enum act {
	ABORT_ONE = SIM_FAULT_KINDS, LUN_RESET, RESIZE, END_TARGET, RESET_INITIATOR, LOG_OUT,
	EVENT_KINDS
};

static const char *const names[EVENT_KINDS] = {
	"", "a drop", "bad data", "a bad header", "a cut", "a stall", "a jam", "a hang",
	"an abort", "a LUN reset", "a new segment length", "the end of the target's session",
	"a reset of the initiator", "a logout",
};

static struct sim_work work;
static const struct sim_event *acts, *acts_end;	/* still to come, among other events */
static unsigned int acted;

static void act(struct sim_pair *pair, const struct sim_event *event)
{
	u32 *segment = &pair->config.params.value[ISCSI_MAX_RECV_SEGMENT];
	unsigned int i;

	switch (event->kind) {
	case ABORT_ONE:
		sim_work_manage(&work, MEND_TMF_ABORT_TASK, event->at);
		break;
	case LUN_RESET:
		sim_work_manage(&work, MEND_TMF_LUN_RESET, event->at);
		break;
	case RESIZE:
		*segment = SEGMENT + BURST - *segment;
		for (i = 0; i < pair->conns; i++)
			iscsi_ini_declare(&pair->conn[i]);
		break;
	case END_TARGET:
		if (pair->target)
			iscsi_tgt_session_end(pair->target);
		break;
	case RESET_INITIATOR:
		work.queue->ops->reset(work.queue, 0);
		break;
	case LOG_OUT:
		iscsi_ini_session_stop(&pair->initiator);
		break;
	}
	acted++;
}

/* Do the acts that are due, and wait for the next. */
static void run_acts(struct sim_pair *pair)
{
	for (; acts < acts_end; acts++) {
		if (acts->kind < ABORT_ONE)
			continue;
		if (acts->at >= pair->counted) {
			pair->at_pdu = run_acts;
			pair->at_count = acts->at;
			return;
		}
		act(pair, acts);
	}
}

static bool run_until_done(struct kunit *test, struct sim_request *request)
{
	return sim_run_until_done(test->priv, request, 1);
}

static void begin(struct sim_pair *pair, int workload, const struct sim_event *events)
{
	unsigned int i;

	sim_arm(pair);
	for (i = 0; i < SIM_EVENTS; i++) {
		pair->fault[i].at = events[i].at;
		pair->fault[i].kind = events[i].kind < ABORT_ONE ? events[i].kind : INTACT;
	}
	acts = events;
	acts_end = events + SIM_EVENTS;
	acted = 0;
	run_acts(pair);
	work.device = pair->device;
	work.queue = &pair->initiator.queue;
	work.clock = &pair->clock[INITIATOR];
	work.test = pair->test;
	work.run_until_done = run_until_done;
	sim_work_begin(&work, workload, LENGTH);
}

/* Run until every request has ended and the link is at rest. Returns what is wrong, or NULL. */
static const char *finish(struct sim_pair *pair, bool must_succeed, unsigned int *frames)
{
	const char *broken = sim_work_finish(&work);

	*frames = pair->counted;
	if (pair->initiator.stopping)
		sim_run(pair, MEND_SECONDS(15));
	else
		broken = broken ?: sim_quiesce(pair) ?: sim_work_probe(&work, must_succeed);
	broken = broken ?: sim_work_verify(&work, must_succeed);
	if (broken)
		sim_print_ladder(pair);
	return broken;
}

static void stop(struct sim_pair *pair)
{
	sim_work_stop(&work);
	sim_stop(pair);
	sim_work_free(&work);
}

static void leave(struct kunit *test)
{
	if (test->priv)
		stop(test->priv);
	sim_pair_exit(test);
}

static bool is_management(unsigned int kind)
{
	return kind == ABORT_ONE || kind == LUN_RESET;
}

static bool is_harmless(const struct sim_pair *pair, unsigned int kind, unsigned int beside)
{
	u32 level = pair->config.params.value[ISCSI_LEVEL];

	switch (kind) {
	case DROP:
	case BAD_DATA:
		/* Only the private key makes it safe to ask for task management twice. */
		return level && !(pair->foreign && is_management(beside));
	case BAD_HEADER:
	case CUT:
		return level == 2;
	case HANG:
		/* Two of them use up the retries of a transfer. */
		return level == 2 && beside != HANG;
	default:
		return kind < END_TARGET;
	}
}

static const char *run(struct kunit *test, int workload, const struct sim_event *events,
		       unsigned int *frames)
{
	struct sim_pair *pair = test->priv;
	struct iscsi_params params = pair->config.params;
	const char *broken;

	sim_login(pair);
	begin(pair, workload, events);
	broken = finish(pair, is_harmless(pair, events[0].kind, events[1].kind) &&
			is_harmless(pair, events[1].kind, events[0].kind), frames);
	if (pair->struck + acted != !!events[0].kind + !!events[1].kind)
		*frames = 0;
	stop(pair);
	pair->config.params = params;
	return broken;
}

static void sweep(struct sim_pair *pair)
{
	pair->first_sn = -2;
	pair->kinds = 0;
	sim_sweep(&(struct sim_sweep){ pair->test, &effort, names, ABORT_ONE, EVENT_KINDS, run });
}

static struct sim_pair *two_connections(struct sim_pair *pair)
{
	pair->conns = 2;
	pair->config.params.value[ISCSI_DATA_SEQUENCE_IN_ORDER] = false;
	pair->config.params.value[ISCSI_MAX_OUTSTANDING_R2T] = 4;
	pair->policy.params = pair->config.params;
	return pair;
}

/* It takes longer than a round trip, and than the first probe. */
static struct sim_pair *slow_device(struct sim_pair *pair)
{
	pair->config.params.value[ISCSI_MAX_RECV_SEGMENT] = BURST;
	pair->policy.params.value[ISCSI_MAX_RECV_SEGMENT] = BURST;
	pair->policy.params.value[ISCSI_IMMEDIATE_DATA] = false;
	pair->policy.params.value[ISCSI_INITIAL_R2T] = true;
	sim_device_slow_down(pair->device, &pair->clock[TARGET], MEND_MS(6));
	return pair;
}

static void level_0(struct kunit *test)
{
	sweep(sim_pair_new(test, 0));
}

static void level_1(struct kunit *test)
{
	sweep(sim_pair_new(test, 1));
}

static void level_2(struct kunit *test)
{
	sweep(sim_pair_new(test, 2));
}

static void level_2_without_the_private_key(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);

	pair->foreign = true;
	sweep(pair);
}

static void level_2_with_two_connections(struct kunit *test)
{
	sweep(two_connections(sim_pair_new(test, 2)));
}

static void level_2_with_a_slow_device(struct kunit *test)
{
	sweep(slow_device(sim_pair_new(test, 2)));
}

/* A new pair for each seed, whose numbers wrap in its first few runs. */
static struct sim_pair *seeded_pair(struct kunit *test, u32 level, unsigned int seed)
{
	struct sim_pair *pair = test->priv;

	if (pair) {
		u8 *medium = pair->device->medium;

		leave(test);
		kunit_kfree(test, medium);
	}
	pair = sim_pair_new(test, level);
	if (seed & 1)
		two_connections(pair);
	if (seed % 5 == 0)
		slow_device(pair);
	pair->first_sn = -1 - seed % 29;
	prandom_seed_state(&pair->random, seed);
	return pair;
}

static void random_runs(struct kunit *test, u32 level, unsigned long kinds, enum act below,
			bool must_succeed)
{
	struct sim_event events[SIM_EVENTS];
	unsigned int seed, round, frames;

	for (seed = effort.seed; seed - effort.seed < effort.seeds; seed++) {
		struct sim_pair *pair = seeded_pair(test, level, seed);

		pair->foreign = seed % 6 == 0 && (below == ABORT_ONE || !must_succeed);
		pair->kinds = kinds;
		sim_login(pair);
		for (round = 0; round < 8; round++) {
			const char *broken;

			sim_choose_events(events, &pair->random, ABORT_ONE, below);
			begin(pair, SIM_MIXED, events);
			pair->one_in = 12 + prandom_u32_state(&pair->random) % 16;
			/* Faults that go on for Time2Retain cannot be repaired. */
			if (must_succeed)
				pair->calm_at = pair->clock[INITIATOR].now + MEND_SECONDS(15);
			broken = finish(pair, must_succeed, &frames);
			KUNIT_ASSERT_NULL_MSG(test, broken, SIM_REPLAY, broken, seed);
		}
		if (must_succeed && below == ABORT_ONE)
			KUNIT_ASSERT_LT_MSG(test, pair->target->exp_cmd_sn, pair->first_sn,
					    SIM_REPLAY, "CmdSN did not wrap", seed);
	}
}

static void random_faults_at_level_1(struct kunit *test)
{
	random_runs(test, 1, BIT(DROP) | BIT(BAD_DATA), ABORT_ONE, true);
}

static void random_faults_at_level_2(struct kunit *test)
{
	random_runs(test, 2, GENMASK(CUT, DROP), ABORT_ONE, true);
}

static void random_faults_and_task_management(struct kunit *test)
{
	random_runs(test, 2, GENMASK(CUT, DROP), END_TARGET, true);
}

static void replay(struct kunit *test, unsigned int seed)
{
	struct sim_effort asked = effort;

	effort.seed = seed;
	effort.seeds = 1;
	random_faults_and_task_management(test);
	effort = asked;
}

/* In this seed a command is handed back, reassigned after a second cut, and then reset. */
static void a_reset_ends_a_task_that_has_no_request_left(struct kunit *test)
{
	replay(test, 1645100418);
}

/* In this one an abort is sent again after a cut, ahead of its victim's TASK REASSIGN. */
static void a_task_that_its_abort_has_moved_keeps_the_session(struct kunit *test)
{
	replay(test, 2916300453U);
}

static void anything_at_random(struct kunit *test)
{
	u32 level;

	for (level = 0; level <= 2; level++)
		random_runs(test, level, GENMASK(HANG, DROP), LOG_OUT, false);
}

/*
 * Lies can make a command do anything that a command may, or never end. The checkers
 * watch meanwhile; a reset then ends each request once. Returns what is wrong, or NULL.
 */
static const char *forge(struct sim_pair *pair, u64 duration)
{
	struct sim_event events[SIM_EVENTS];
	const char *broken;
	unsigned int i;

	sim_choose_events(events, &pair->random, ABORT_ONE, END_TARGET);
	begin(pair, SIM_MIXED, events);
	pair->one_in = 20;
	pair->forge_one_in = 6;
	sim_run(pair, duration);
	pair->at_pdu = NULL;
	work.queue->ops->reset(work.queue, 0);
	mend_queue_set_state(work.queue, MEND_QUEUE_OFFLINE);
	for (i = 0; i < work.commands && work.command[i].completions == 1; i++)
		;
	broken = i < work.commands ? "a command did not end once" : sim_quiesce(pair);
	if (broken)
		sim_print_ladder(pair);
	return broken;
}

/* The session after the last lie is sound. */
static void forged_headers(struct kunit *test)
{
	static const struct sim_event none[SIM_EVENTS];
	unsigned int seed, round, frames;

	for (seed = effort.seed; seed - effort.seed < effort.seeds; seed++) {
		struct sim_pair *pair = seeded_pair(test, seed % 3, seed);
		const char *broken = NULL;

		sim_login(pair);
		for (round = 0; round < 24 && !broken; round++)
			broken = forge(pair, round % 8 ? MEND_MS(40) : MEND_SECONDS(4));
		if (!broken) {
			begin(pair, SIM_MIXED, none);
			broken = finish(pair, true, &frames);
		}
		KUNIT_ASSERT_NULL_MSG(test, broken, SIM_REPLAY, broken, seed);
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE_SLOW(level_0),
	KUNIT_CASE_SLOW(level_1),
	KUNIT_CASE_SLOW(level_2),
	KUNIT_CASE_SLOW(level_2_without_the_private_key),
	KUNIT_CASE_SLOW(level_2_with_two_connections),
	KUNIT_CASE_SLOW(level_2_with_a_slow_device),
	KUNIT_CASE_SLOW(random_faults_at_level_1),
	KUNIT_CASE_SLOW(random_faults_at_level_2),
	KUNIT_CASE_SLOW(random_faults_and_task_management),
	KUNIT_CASE_SLOW(anything_at_random),
	KUNIT_CASE(a_reset_ends_a_task_that_has_no_request_left),
	KUNIT_CASE(a_task_that_its_abort_has_moved_keeps_the_session),
	KUNIT_CASE_SLOW(forged_headers),
	{}
};

static struct kunit_suite suite = {
	.name = "iscsi_sweep",
	.test_cases = cases,
	.exit = leave,
};

kunit_test_suite(suite);

MODULE_DESCRIPTION("mend tests: iSCSI");
MODULE_LICENSE("GPL");
