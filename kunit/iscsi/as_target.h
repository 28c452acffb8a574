/* SPDX-License-Identifier: GPL-2.0 */
/* What a test needs to play the target. */
#ifndef ISCSI_TEST_AS_TARGET_H
#define ISCSI_TEST_AS_TARGET_H

#include "sim/iscsi.h"

#define LAST	(ISCSI_FLAG_FINAL | ISCSI_FLAG_DATA_STATUS)

static u32 stat_sn, exp_cmd_sn;

static inline struct sim_pair *play(struct sim_pair *pair)
{
	pair->foreign = true;
	sim_login(pair);
	pair->scripted[TARGET] = true;
	stat_sn = pair->conn[0].exp_stat_sn;
	exp_cmd_sn = pair->initiator.cmd_sn;
	return pair;
}

static inline struct sim_pair *start(struct kunit *test, u32 level)
{
	return play(sim_pair_new(test, level));
}

static inline union iscsi_bhs *expect(struct sim_pair *pair, u8 opcode)
{
	return sim_expect(pair, INITIATOR, opcode);
}

/* Submit request number index, and return its PDU, which the target has not yet counted. */
static inline union iscsi_bhs submit(struct sim_pair *pair, int index, enum sim_kind kind,
				     u32 segments)
{
	sim_request_init(&pair->request[index], kind, index + 1, SIM_DISK, 0, segments * SEGMENT);
	sim_submit(pair, &pair->request[index]);
	return *expect(pair, ISCSI_OP_SCSI_CMD);
}

static inline itt_t take(struct sim_pair *pair, int index, enum sim_kind kind, u32 segments)
{
	exp_cmd_sn++;
	return submit(pair, index, kind, segments).hdr.itt;
}

static inline void send(struct sim_pair *pair, union iscsi_bhs bhs, u32 sn, const void *data,
			u32 len, enum sim_fault fault)
{
	bhs.response.statsn = cpu_to_be32(sn);
	bhs.response.exp_cmdsn = cpu_to_be32(exp_cmd_sn);
	bhs.response.max_cmdsn = cpu_to_be32(exp_cmd_sn + 7);
	sim_inject(pair, INITIATOR, bhs, data, len, fault);
}

static inline union iscsi_bhs pdu(u8 opcode, itt_t itt)
{
	return (union iscsi_bhs){ .hdr = {
		.opcode = opcode, .flags = ISCSI_FLAG_FINAL, .itt = itt,
		.ttt = cpu_to_be32(opcode == ISCSI_OP_NOOP_IN ? ISCSI_NO_TAG : 0),
	} };
}

static inline void plain(struct sim_pair *pair, u8 opcode, itt_t itt, u32 sn)
{
	send(pair, pdu(opcode, itt), sn, NULL, 0, INTACT);
}

static inline void data_in(struct sim_pair *pair, itt_t itt, u32 data_sn, u32 offset, u8 flags,
			   enum sim_fault fault)
{
	union iscsi_bhs bhs = pdu(ISCSI_OP_SCSI_DATA_IN, itt);
	u8 data[SEGMENT];
	int i;

	for (i = 0; i < SEGMENT; i++)
		data[i] = sim_pattern(0, offset + i);
	bhs.data_in.flags = flags;
	bhs.data_in.ttt = cpu_to_be32(77);
	bhs.data_in.datasn = cpu_to_be32(data_sn);
	bhs.data_in.offset = cpu_to_be32(offset);
	send(pair, bhs, stat_sn, data, SEGMENT, fault);
}

static inline void r2t(struct sim_pair *pair, itt_t itt, u32 r2t_sn, u32 offset, u32 length)
{
	union iscsi_bhs bhs = pdu(ISCSI_OP_R2T, itt);

	bhs.r2t.r2tsn = cpu_to_be32(r2t_sn);
	bhs.r2t.data_offset = cpu_to_be32(offset);
	bhs.r2t.data_length = cpu_to_be32(length);
	send(pair, bhs, stat_sn, NULL, 0, INTACT);
}

static inline void reject(struct sim_pair *pair, union iscsi_bhs rejected, u8 reason, u32 sn)
{
	union iscsi_bhs bhs = pdu(ISCSI_OP_REJECT, RESERVED_ITT);

	bhs.reject.reason = reason;
	send(pair, bhs, sn, &rejected, sizeof(rejected), INTACT);
}

static inline union iscsi_bhs expect_snack(struct sim_pair *pair, u8 type, u32 begin, u32 count)
{
	union iscsi_bhs *bhs = expect(pair, ISCSI_OP_SNACK);

	KUNIT_EXPECT_EQ(pair->test, bhs->snack.flags, ISCSI_FLAG_FINAL | type);
	EXPECT_BE(pair->test, bhs->snack.begrun, begin);
	EXPECT_BE(pair->test, bhs->snack.runlength, count);
	return *bhs;
}

/* A probe comes within a few round trips, which here are short of the floor. */
static inline itt_t expect_probe(struct sim_pair *pair)
{
	sim_run(pair, MEND_MS(9));
	return expect(pair, ISCSI_OP_NOOP_OUT)->hdr.itt;
}

static inline void expect_end(struct sim_pair *pair, int index, enum mend_outcome outcome)
{
	struct sim_request *request = &pair->request[index];

	KUNIT_ASSERT_EQ(pair->test, request->completions, 1);
	KUNIT_EXPECT_EQ(pair->test, request->request.outcome, outcome);
	if (request->kind == SIM_READ && outcome == MEND_DELIVERED)
		KUNIT_EXPECT_TRUE(pair->test,
				  sim_holds_pattern(request->read, request->request.data.length, 0,
						    0));
}

static inline struct sim_request *manage(struct sim_pair *pair, int index, enum mend_tmf function)
{
	sim_tmf_init(&pair->request[index], function, SIM_DISK,
		     function == MEND_TMF_ABORT_TASK ? pair->request : NULL);
	sim_submit(pair, &pair->request[index]);
	return &pair->request[index];
}

static inline void announce(struct sim_pair *pair, u8 event)
{
	union iscsi_bhs async = pdu(ISCSI_OP_ASYNC_EVENT, RESERVED_ITT);

	async.async.async_event = event;
	send(pair, async, stat_sn++, NULL, 0, INTACT);
}

#endif
