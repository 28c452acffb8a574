// SPDX-License-Identifier: GPL-2.0
/* The two login engines against each other, and the initiator against other answers. */
#include <linux/in.h>

#include "sim/iscsi.h"

static struct sim_pair *with_chap(struct kunit *test)
{
	static const struct iscsi_credentials both = { "user", "secret", "target", "other" };
	struct sim_pair *pair = sim_pair_new(test, 2);

	pair->config.credentials = both;
	pair->policy.access.credentials = both;
	pair->policy.access.chap = true;
	pair->policy.access.required = true;
	return pair;
}

static void expect_state(struct sim_pair *pair, enum iscsi_ini_state state)
{
	sim_start(pair);
	KUNIT_EXPECT_EQ(pair->test, pair->initiator.state, state);
}

static void mutual_chap_with_each_hash(struct kunit *test)
{
	static const char *const names[] = { "MD5", "SHA1", "SHA256", "SHA3-256" };
	int i;

	for (i = 0; i < ARRAY_SIZE(names); i++) {
		struct sim_pair *pair = with_chap(test);

		strscpy(pair->config.algorithms, names[i]);
		expect_state(pair, ISCSI_LOGGED_IN);
		KUNIT_EXPECT_EQ(test, pair->conn[0].login.chap.algorithm, i);
		sim_pair_exit(test);
	}
}

static void wrong_secret_is_refused(struct kunit *test)
{
	struct sim_pair *pair = with_chap(test);

	pair->config.credentials.password[0]++;
	expect_state(pair, ISCSI_WRONG_SECRET);
	KUNIT_EXPECT_NULL(test, pair->target);
}

static void no_secret_is_refused(struct kunit *test)
{
	struct sim_pair *pair = with_chap(test);

	memset(&pair->config.credentials, 0, sizeof(pair->config.credentials));
	expect_state(pair, ISCSI_WRONG_SECRET);
	KUNIT_EXPECT_NULL(test, pair->target);
}

static void a_target_with_the_wrong_secret_is_not_trusted(struct kunit *test)
{
	struct sim_pair *pair = with_chap(test);

	pair->policy.access.credentials.password_mutual[0]++;
	expect_state(pair, ISCSI_WRONG_SECRET);
}

static void one_secret_for_both_ways_is_refused(struct kunit *test)
{
	struct sim_pair *pair = with_chap(test);

	strscpy(pair->config.credentials.password_mutual, "secret");
	pair->policy.access.credentials = pair->config.credentials;
	expect_state(pair, ISCSI_WRONG_SECRET);
}

static void the_initiator_name_is_folded(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);

	strscpy(pair->config.initiator_name, "iqn.Host\xc3\x84");
	sim_login(pair);
	KUNIT_EXPECT_STREQ(test, pair->newest->login.initiator, "iqn.host\xc3\x84");
}

static void unknown_target(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);

	pair->config.target[0]++;
	expect_state(pair, ISCSI_NO_SUCH_TARGET);
}

static void digests_that_cannot_agree(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);

	pair->config.params.value[ISCSI_DATA_DIGEST] = ISCSI_NONE;
	expect_state(pair, ISCSI_REFUSED);
}

static void each_key_follows_its_rule(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);
	u32 *offer = pair->config.params.value, *limit = pair->policy.params.value;
	const u32 *result = pair->initiator.params.value;

	offer[ISCSI_MAX_OUTSTANDING_R2T] = 4;
	limit[ISCSI_MAX_OUTSTANDING_R2T] = 4;
	limit[ISCSI_LEVEL] = 1;
	limit[ISCSI_TIME2WAIT] = 3;
	limit[ISCSI_INITIAL_R2T] = true;
	limit[ISCSI_MAX_BURST] = SEGMENT;
	offer[ISCSI_HEADER_DIGEST] = ISCSI_NONE_OR_CRC32C;
	sim_login(pair);
	KUNIT_EXPECT_EQ(test, memcmp(result, &pair->target->params, sizeof(pair->target->params)),
			0);
	KUNIT_EXPECT_EQ(test, result[ISCSI_LEVEL], 1);
	KUNIT_EXPECT_EQ(test, result[ISCSI_TIME2WAIT], 3);
	KUNIT_EXPECT_EQ(test, result[ISCSI_INITIAL_R2T], true);
	KUNIT_EXPECT_EQ(test, result[ISCSI_FIRST_BURST], SEGMENT);
	KUNIT_EXPECT_EQ(test, result[ISCSI_MAX_OUTSTANDING_R2T], 1);
	KUNIT_EXPECT_EQ(test, result[ISCSI_HEADER_DIGEST], ISCSI_CRC32C);
}

static void logout_ends_the_session(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);

	sim_login(pair);
	iscsi_ini_session_stop(&pair->initiator);
	sim_run(pair, MEND_MS(1));
	KUNIT_EXPECT_EQ(test, pair->initiator.state, ISCSI_STOPPED);
	KUNIT_EXPECT_NULL(test, pair->target);
}

static void discovery_lists_the_targets_and_ends(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);

	pair->config.discovery = true;
	pair->targets = 3;
	expect_state(pair, ISCSI_DISCOVERED);
	KUNIT_EXPECT_EQ(test, pair->initiator.targets.len, 3 * 26);
	KUNIT_EXPECT_NULL(test, pair->target);
}

static void a_discovery_session_is_never_pinged(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);

	pair->config.discovery = true;
	pair->fault[0].at = 4;
	pair->fault[0].kind = DROP;
	expect_state(pair, ISCSI_LOGGED_IN);
	sim_run(pair, MEND_SECONDS(9));
	KUNIT_EXPECT_EQ(test, pair->counted, 5);
	sim_run(pair, MEND_SECONDS(2));
	KUNIT_EXPECT_EQ(test, pair->initiator.state, ISCSI_DISCOVERED);
}

static void a_secret_that_is_not_required_is_still_checked(struct kunit *test)
{
	struct sim_pair *pair = with_chap(test);

	pair->policy.access.required = false;
	pair->config.credentials.userid_mutual[0] = '\0';
	pair->config.credentials.password_mutual[0] = '\0';
	pair->config.credentials.password[0]++;
	expect_state(pair, ISCSI_WRONG_SECRET);
}

static struct sim_pair *play_target(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 2);

	pair->scripted[TARGET] = true;
	sim_start(pair);
	return pair;
}

static void answer(struct sim_pair *pair, u16 status, const char *text, u32 len)
{
	sim_inject(pair, INITIATOR, (union iscsi_bhs){ .login_response = {
		.opcode = ISCSI_OP_LOGIN_RSP,
		.itt = sim_expect(pair, INITIATOR, ISCSI_OP_LOGIN)->hdr.itt,
		.status_class = status >> 8, .status_detail = status & 0xff,
	} }, text, len, INTACT);
}

static u16 port_of(const struct sockaddr_storage *address)
{
	return be16_to_cpu(((const struct sockaddr_in *)address)->sin_port);
}

static void redirects_are_followed_but_not_for_ever(struct kunit *test)
{
	static const char to[] = "TargetAddress=127.0.0.2:3261,1";
	struct sim_pair *pair = play_target(test);
	int i;

	answer(pair, ISCSI_LOGIN_MOVED, to, sizeof(to));
	KUNIT_EXPECT_EQ(test, port_of(&pair->conn[0].address), 3261);
	KUNIT_EXPECT_EQ(test, port_of(&pair->initiator.portal), 0);
	for (i = 1; i < 8; i++)
		answer(pair, ISCSI_LOGIN_MOVED_FOR_GOOD, to, sizeof(to));
	KUNIT_EXPECT_EQ(test, port_of(&pair->initiator.portal), 3261);
	KUNIT_EXPECT_EQ(test, pair->initiator.state, ISCSI_CONNECTING);
	answer(pair, ISCSI_LOGIN_MOVED, to, sizeof(to));
	KUNIT_EXPECT_EQ(test, pair->initiator.state, ISCSI_PROTOCOL_ERROR);
}

static void a_busy_target_is_unavailable(struct kunit *test)
{
	struct sim_pair *pair = play_target(test);

	answer(pair, ISCSI_LOGIN_NO_RESOURCES, NULL, 0);
	KUNIT_EXPECT_EQ(test, pair->initiator.state, ISCSI_UNAVAILABLE);
}

static void keys_with_one_answer_get_it(struct kunit *test)
{
	static const char offer[] = "IFMarker=Yes\0TaskReporting=FastAbort,RFC3720\0"
				    "iSCSIProtocolLevel=2\0X-a=1\0X-b=NotUnderstood";
	static const char reply[] = "IFMarker=No\0TaskReporting=RFC3720\0"
				    "iSCSIProtocolLevel=1\0X-a=NotUnderstood";
	struct sim_pair *pair = play_target(test);

	answer(pair, ISCSI_LOGIN_OK, offer, sizeof(offer));
	sim_expect(pair, INITIATOR, ISCSI_OP_LOGIN);
	KUNIT_ASSERT_EQ(test, sim_payload_len(pair), sizeof(reply));
	KUNIT_EXPECT_EQ(test, memcmp(pair->taken.bytes + ISCSI_HDR_LEN, reply, sizeof(reply)), 0);
}

#define NAMES		"InitiatorName=iqn.i\0TargetName=iqn.target\0"
#define TO_WORK		(ISCSI_FLAG_LOGIN_TRANSIT | ISCSI_FULL_FEATURE)
#define OPERATIONAL	(ISCSI_OPERATIONAL << 2)
#define KNOCK(flags, text, status) { flags, text, sizeof(text) - 1, ISCSI_LOGIN_##status }

/* A first request, to a target that requires CHAP. */
static const struct knock {
	u8 flags;
	const char *text;
	u32 len;
	u16 status;
} knocks[] = {
	KNOCK(0, NAMES "AuthMethod=CHAP\0", OK),
	KNOCK(ISCSI_FLAG_LOGIN_CONTINUE, "Initiator", OK),
	KNOCK(0, "InitiatorName=iqn.i\0", MISSING),
	KNOCK(0, "InitiatorName=iqn i\0TargetName=iqn.target\0", INITIATOR_ERROR),
	KNOCK(0, NAMES "SessionType=Other\0", BAD_TYPE),
	KNOCK(0, NAMES "TargetName=iqn.other\0", INITIATOR_ERROR),
	KNOCK(0, NAMES "MaxBurstLength=512\0MaxBurstLength=512\0", INITIATOR_ERROR),
	KNOCK(0, NAMES "NoValue\0", INITIATOR_ERROR),
	KNOCK(0, NAMES "NoEnd=1", INITIATOR_ERROR),
	KNOCK(ISCSI_FLAG_LOGIN_TRANSIT, NAMES, INITIATOR_ERROR),
	KNOCK(TO_WORK, NAMES, AUTH_FAILED),
	KNOCK(OPERATIONAL | TO_WORK, NAMES, AUTH_FAILED),
	KNOCK(0, NAMES "AuthMethod=None\0", AUTH_FAILED),
	KNOCK(0, NAMES "AuthMethod=CHAP\0CHAP_A=9\0", AUTH_FAILED),
	KNOCK(0, NAMES "AuthMethod=CHAP\0CHAP_N=user\0CHAP_R=0x00\0", AUTH_FAILED),
};

/* Open a connection, on which the test is the initiator. */
static void play_initiator(struct sim_pair *pair)
{
	pair->scripted[TARGET] = true;
	sim_start(pair);
	pair->scripted[TARGET] = false;
	pair->scripted[INITIATOR] = true;
}

static void each_first_request_gets_its_status(struct kunit *test)
{
	struct sim_pair *pair = with_chap(test);
	const struct iscsi_login_rsp *reply;
	const struct knock *knock;

	for (knock = knocks; knock < knocks + ARRAY_SIZE(knocks); knock++) {
		play_initiator(pair);
		sim_inject(pair, TARGET, (union iscsi_bhs){ .login = {
			.opcode = ISCSI_OP_LOGIN | ISCSI_OP_IMMEDIATE, .flags = knock->flags,
		} }, knock->text, knock->len, INTACT);
		reply = &sim_expect(pair, TARGET, ISCSI_OP_LOGIN_RSP)->login_response;
		KUNIT_EXPECT_EQ_MSG(test, reply->status_class << 8 | reply->status_detail,
				    knock->status, "row %td", knock - knocks);
		KUNIT_EXPECT_NULL(test, pair->target);
		sim_stop(pair);
	}
}

/* A whole window of commands may have been lost before this login. */
static void a_login_acknowledges_no_command_before_it_has_joined(struct kunit *test)
{
	static const char text[] = NAMES "AuthMethod=CHAP";
	struct sim_pair *pair = with_chap(test);
	const struct iscsi_login_rsp *reply;
	u32 cmd_sn = 12, exp_cmd_sn;

	play_initiator(pair);
	sim_inject(pair, TARGET, (union iscsi_bhs){ .login = {
		.opcode = ISCSI_OP_LOGIN | ISCSI_OP_IMMEDIATE,
		.tsih = cpu_to_be16(1), .cmdsn = cpu_to_be32(cmd_sn),
	} }, text, sizeof(text), INTACT);
	reply = &sim_expect(pair, TARGET, ISCSI_OP_LOGIN_RSP)->login_response;
	exp_cmd_sn = be32_to_cpu(reply->exp_cmdsn);
	KUNIT_EXPECT_EQ(test, reply->status_class, 0);
	KUNIT_EXPECT_TRUE(test, iscsi_sna_lte(exp_cmd_sn, cmd_sn - ISCSI_MAX_DEPTH));
	EXPECT_BE(test, reply->max_cmdsn, exp_cmd_sn - 1);
}

/* Log in with no operational keys, answer none of the target's offers, and return the status. */
static u16 ignore_offers(struct sim_pair *pair)
{
	union iscsi_bhs request = { .login = {
		.opcode = ISCSI_OP_LOGIN | ISCSI_OP_IMMEDIATE, .flags = OPERATIONAL | TO_WORK,
	} };
	const struct iscsi_login_rsp *reply;

	play_initiator(pair);
	sim_inject(pair, TARGET, request, NAMES, sizeof(NAMES) - 1, INTACT);
	reply = &sim_expect(pair, TARGET, ISCSI_OP_LOGIN_RSP)->login_response;
	KUNIT_EXPECT_EQ(pair->test, reply->flags, OPERATIONAL);
	KUNIT_EXPECT_NULL(pair->test, sim_take(pair, TARGET));
	sim_inject(pair, TARGET, request, NULL, 0, INTACT);
	reply = &sim_expect(pair, TARGET, ISCSI_OP_LOGIN_RSP)->login_response;
	return reply->status_class << 8 | reply->status_detail;
}

static void only_a_boolean_offer_that_decides_may_go_unanswered(struct kunit *test)
{
	struct sim_pair *pair = sim_pair_new(test, 0);
	u32 *ours = pair->policy.params.value;

	ours[ISCSI_HEADER_DIGEST] = ISCSI_NONE;
	ours[ISCSI_DATA_DIGEST] = ISCSI_NONE;
	ours[ISCSI_IMMEDIATE_DATA] = false;
	KUNIT_EXPECT_EQ(test, ignore_offers(pair), ISCSI_LOGIN_MISSING);
	sim_stop(pair);

	ours[ISCSI_MAX_BURST] = SZ_256K;
	ours[ISCSI_FIRST_BURST] = SZ_64K;
	KUNIT_ASSERT_EQ(test, ignore_offers(pair), ISCSI_LOGIN_OK);
	KUNIT_EXPECT_EQ(test, pair->target->params.value[ISCSI_IMMEDIATE_DATA], false);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(mutual_chap_with_each_hash),
	KUNIT_CASE(wrong_secret_is_refused),
	KUNIT_CASE(no_secret_is_refused),
	KUNIT_CASE(a_target_with_the_wrong_secret_is_not_trusted),
	KUNIT_CASE(one_secret_for_both_ways_is_refused),
	KUNIT_CASE(the_initiator_name_is_folded),
	KUNIT_CASE(unknown_target),
	KUNIT_CASE(digests_that_cannot_agree),
	KUNIT_CASE(each_key_follows_its_rule),
	KUNIT_CASE(logout_ends_the_session),
	KUNIT_CASE(discovery_lists_the_targets_and_ends),
	KUNIT_CASE(a_discovery_session_is_never_pinged),
	KUNIT_CASE(a_secret_that_is_not_required_is_still_checked),
	KUNIT_CASE(redirects_are_followed_but_not_for_ever),
	KUNIT_CASE(a_busy_target_is_unavailable),
	KUNIT_CASE(keys_with_one_answer_get_it),
	KUNIT_CASE(each_first_request_gets_its_status),
	KUNIT_CASE(a_login_acknowledges_no_command_before_it_has_joined),
	KUNIT_CASE(only_a_boolean_offer_that_decides_may_go_unanswered),
	{}
};

ISCSI_SUITE(login, cases);
