/* SPDX-License-Identifier: GPL-2.0 */
/* What a test needs to play the initiator. */
#ifndef ISCSI_TEST_AS_INITIATOR_H
#define ISCSI_TEST_AS_INITIATOR_H

#include "sim/iscsi.h"

#define ITT	7
#define TMF_ITT	100	/* and the function */
#define NO_TAG	ISCSI_NO_TAG

static u32 cmd_sn, exp_stat_sn;

static inline struct sim_pair *prepare(struct kunit *test, u32 level)
{
	struct sim_pair *pair = sim_pair_new(test, level);

	pair->foreign = true;
	pair->config.params.value[ISCSI_MAX_BURST] = 4 * SEGMENT;
	pair->policy.params = pair->config.params;
	return pair;
}

static inline struct sim_pair *play(struct sim_pair *pair)
{
	sim_login(pair);
	pair->scripted[INITIATOR] = true;
	cmd_sn = pair->initiator.cmd_sn;
	exp_stat_sn = pair->conn[0].exp_stat_sn;
	return pair;
}

static inline struct sim_pair *start(struct kunit *test, u32 level)
{
	return play(prepare(test, level));
}

/* The test speaks on the second, pair->newest. The first is the wire before it, with CID 1. */
static inline struct sim_pair *start_two(struct kunit *test, u32 level)
{
	struct sim_pair *pair = prepare(test, level);

	pair->conns = 2;
	return play(pair);
}

/* Go on by this connection, with none of its statuses newly acknowledged. */
static inline void use(struct sim_pair *pair, struct sim_wire *wire)
{
	pair->newest = wire;
	exp_stat_sn = wire->conn.exp_stat_sn;
}

static inline void send(struct sim_pair *pair, union iscsi_bhs bhs, u32 offset, u32 len,
			enum sim_fault fault)
{
	u8 data[SEGMENT];
	u32 i;

	for (i = 0; i < len; i++)
		data[i] = sim_pattern(iscsi_itt(&bhs), offset + i);
	bhs.command.exp_statsn = cpu_to_be32(exp_stat_sn);
	sim_inject(pair, TARGET, bhs, data, len, fault);
}

/* The next command, at block 0. Its tag is also its number in the device. */
static inline union iscsi_bhs command(u32 itt, enum sim_kind kind, u32 segments)
{
	static const u8 ways[SIM_KINDS] = { 0, ISCSI_FLAG_CMD_READ, ISCSI_FLAG_CMD_WRITE };
	union iscsi_bhs bhs = { .command = {
		.opcode = ISCSI_OP_SCSI_CMD,
		.flags = ISCSI_FLAG_FINAL | ways[kind] | ISCSI_ATTR_SIMPLE,
		.itt = iscsi_wire_tag(itt),
		.data_length = cpu_to_be32(segments * SEGMENT),
		.cmdsn = cpu_to_be32(cmd_sn++),
	} };

	sim_cdb(bhs.command.cdb, kind, itt, 0, segments * SEGMENT);
	return bhs;
}

static inline void issue(struct sim_pair *pair, u32 itt, enum sim_kind kind, u32 segments)
{
	send(pair, command(itt, kind, segments), 0, 0, INTACT);
}

static inline void data_out(struct sim_pair *pair, u32 ttt, u32 data_sn, u32 segment, bool final,
			    enum sim_fault fault)
{
	send(pair, (union iscsi_bhs){ .data_out = {
		.opcode = ISCSI_OP_SCSI_DATA_OUT,
		.flags = final ? ISCSI_FLAG_FINAL : 0,
		.itt = iscsi_wire_tag(ITT),
		.ttt = cpu_to_be32(ttt),
		.datasn = cpu_to_be32(data_sn),
		.offset = cpu_to_be32(segment * SEGMENT),
	} }, segment * SEGMENT, SEGMENT, fault);
}

/* A whole burst, with one PDU spoilt. */
static inline void burst(struct sim_pair *pair, u32 ttt, u32 first, u32 count, u32 spoilt,
			 enum sim_fault fault)
{
	u32 i;

	for (i = 0; i < count; i++)
		data_out(pair, ttt, i, first + i, i + 1 == count, i == spoilt ? fault : INTACT);
}

static inline void snack(struct sim_pair *pair, u8 type, u32 itt, u32 ttt, u32 begin, u32 count)
{
	struct iscsi_snack bhs = {
		.opcode = ISCSI_OP_SNACK, .flags = ISCSI_FLAG_FINAL | type,
		.itt = iscsi_wire_tag(itt), .ttt = cpu_to_be32(ttt),
		.begrun = cpu_to_be32(begin), .runlength = cpu_to_be32(count),
	};

	send(pair, (union iscsi_bhs){ .snack = bhs }, 0, 0, INTACT);
}

static inline void manage(struct sim_pair *pair, u8 function, u32 victim, u32 ref_cmd_sn)
{
	send(pair, (union iscsi_bhs){ .tmf = {
		.opcode = ISCSI_OP_SCSI_TMFUNC | ISCSI_OP_IMMEDIATE,
		.flags = ISCSI_FLAG_FINAL | function,
		.itt = iscsi_wire_tag(TMF_ITT + function), .rtt = iscsi_wire_tag(victim),
		.cmdsn = cpu_to_be32(cmd_sn), .refcmdsn = cpu_to_be32(ref_cmd_sn),
	} }, 0, 0, INTACT);
}

static inline void log_out(struct sim_pair *pair, u8 reason, u16 cid)
{
	send(pair, (union iscsi_bhs){ .logout = {
		.opcode = ISCSI_OP_LOGOUT | ISCSI_OP_IMMEDIATE, .flags = ISCSI_FLAG_FINAL | reason,
		.itt = iscsi_wire_tag(TMF_ITT), .cid = cpu_to_be16(cid),
		.cmdsn = cpu_to_be32(cmd_sn),
	} }, 0, 0, INTACT);
}

static inline void nop_out(struct sim_pair *pair, u32 ttt)
{
	send(pair, (union iscsi_bhs){ .nop_out = {
		.opcode = ISCSI_OP_NOOP_OUT | ISCSI_OP_IMMEDIATE, .flags = ISCSI_FLAG_FINAL,
		.itt = RESERVED_ITT, .ttt = cpu_to_be32(ttt),
	} }, 0, 0, INTACT);
}

static inline void acknowledge(struct sim_pair *pair, u32 ttt)
{
	exp_stat_sn = pair->newest->conn.stat_sn;
	nop_out(pair, ttt);
}

static inline union iscsi_bhs *expect(struct sim_pair *pair, u8 opcode)
{
	return sim_expect(pair, TARGET, opcode);
}

static inline void expect_silence(struct sim_pair *pair)
{
	KUNIT_EXPECT_NULL(pair->test, sim_take(pair, TARGET));
}

/* Returns its TTT. */
static inline u32 expect_r2t(struct sim_pair *pair, u32 first, u32 count)
{
	struct iscsi_r2t_rsp *r2t = &expect(pair, ISCSI_OP_R2T)->r2t;

	EXPECT_BE(pair->test, r2t->data_offset, first * SEGMENT);
	EXPECT_BE(pair->test, r2t->data_length, count * SEGMENT);
	return be32_to_cpu(r2t->ttt);
}

static inline void expect_reject(struct sim_pair *pair, u8 reason)
{
	KUNIT_EXPECT_EQ(pair->test, expect(pair, ISCSI_OP_REJECT)->reject.reason, reason);
}

static inline void expect_managed(struct sim_pair *pair, u8 response)
{
	KUNIT_EXPECT_EQ(pair->test, expect(pair, ISCSI_OP_SCSI_TMFUNC_RSP)->tmf_response.response,
			response);
}

static inline void expect_good(struct sim_pair *pair, u32 itt)
{
	union iscsi_bhs *bhs = expect(pair, ISCSI_OP_SCSI_CMD_RSP);

	KUNIT_EXPECT_EQ(pair->test, iscsi_itt(bhs), itt);
	KUNIT_EXPECT_EQ(pair->test, bhs->response.cmd_status, SAM_STAT_GOOD);
	KUNIT_EXPECT_EQ(pair->test, pair->device->executions[itt], 1);
}

static inline void expect_written(struct sim_pair *pair, u32 segments)
{
	expect_good(pair, ITT);
	EXPECT_BE(pair->test, pair->taken.bhs.response.exp_datasn, 0);
	KUNIT_EXPECT_TRUE(pair->test,
			  sim_holds_pattern(pair->device->medium, segments * SEGMENT, ITT, 0));
}

static inline void expect_sense(struct sim_pair *pair, u32 sense)
{
	union iscsi_bhs *bhs = expect(pair, ISCSI_OP_SCSI_CMD_RSP);
	const u8 *bytes = sim_payload(pair) + 2;

	KUNIT_EXPECT_EQ(pair->test, bhs->response.cmd_status, SAM_STAT_CHECK_CONDITION);
	KUNIT_EXPECT_EQ(pair->test, MEND_SENSE(bytes[2], bytes[12], bytes[13]), sense);
	KUNIT_EXPECT_EQ(pair->test, pair->device->executions[iscsi_itt(bhs)], 0);
}

static inline struct iscsi_data_rsp *expect_data(struct sim_pair *pair, u32 data_sn, u32 segment)
{
	struct iscsi_data_rsp *bhs = &expect(pair, ISCSI_OP_SCSI_DATA_IN)->data_in;

	EXPECT_BE(pair->test, bhs->datasn, data_sn);
	EXPECT_BE(pair->test, bhs->offset, segment * SEGMENT);
	KUNIT_EXPECT_TRUE(pair->test,
			  sim_holds_pattern(sim_payload(pair), SEGMENT, 0, segment * SEGMENT));
	return bhs;
}

#endif
