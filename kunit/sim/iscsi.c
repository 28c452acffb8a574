// SPDX-License-Identifier: GPL-2.0
#include <linux/crc32c.h>
#include <linux/sched.h>
#include <linux/vmalloc.h>

#include "iscsi.h"

#define STALL_TIME	MEND_SECONDS(4)
#define HANG_TIME	MEND_SECONDS(12)
#define PATIENCE	MEND_SECONDS(600)
#define LADDER_NOPS	4

static struct sim_pair *the_pair;	/* cases run one at a time */

static u64 now(const struct sim_pair *pair)
{
	return pair->clock[INITIATOR].now;
}

static enum iscsi_login_status identify(struct iscsi_tgt_login *login)
{
	login->policy = the_pair->policy;
	if (login->discovery || !strcmp(login->target, "iqn.target"))
		return ISCSI_LOGIN_OK;
	return ISCSI_LOGIN_NOT_FOUND;
}

static void cold_reset(struct iscsi_tgt_session *session)
{
}

static void send_targets(struct iscsi_tgt_conn *conn, const char *which, struct iscsi_texts *reply)
{
	unsigned int i;

	for (i = 0; i < the_pair->targets; i++)
		iscsi_text_add(reply, "TargetName=iqn.target%04u", i);
}

static const struct iscsi_tgt_ops target_ops = {
	.cold_reset = cold_reset,
	.send_targets = send_targets,
};

static void age_pings(const struct sim_pair *pair, struct iscsi_pings *pings)
{
	pings->sent = pair->first_sn & ISCSI_PING_NUMBER;
	pings->answered = pings->sent;
}

/* Put the blocks from this one on in their last generation. Their tags have not been sent. */
static u32 age_tags(const struct sim_pair *pair, struct mend_table *table, u32 first)
{
	u32 blocks = table->config.blocks, i;

	for (i = first; pair->first_sn && i < table->made; i++)
		table->blocks[i]->tag += (table->config.tags - 1 - i) / blocks * blocks;
	return i;
}

static void dial(struct sim_pair *pair, struct iscsi_ini_conn *conn)
{
	struct sim_wire *wire = pair->wire;

	iscsi_ini_login_begin(conn);
	while (wire < pair->wire + SIM_WIRES && wire->used)
		wire++;
	if (pair->refusing || wire == pair->wire + SIM_WIRES) {
		conn->link.stream.ops->closed(&conn->link.stream, -ECONNREFUSED);
		return;
	}
	memset(wire, 0, offsetof(struct sim_wire, conn.link.scratch));
	wire->used = true;
	wire->open[INITIATOR] = true;
	wire->open[TARGET] = true;
	wire->link[INITIATOR] = &conn->link;
	wire->link[TARGET] = &wire->conn.link;
	INIT_LIST_HEAD(&wire->towards[INITIATOR]);
	INIT_LIST_HEAD(&wire->towards[TARGET]);
	wire->login.identify = identify;
	iscsi_tgt_login_init(&wire->login, &wire->conn);
	if (pair->foreign)
		conn->login.keys.ours.value[ISCSI_ORDERED_PINGS] = false;
	pair->newest = wire;
}

/* As the real glue does: a new session waits until the one that it replaces has gone. */
static bool admit(struct sim_pair *pair, struct iscsi_tgt_login *login)
{
	u16 tsih = be16_to_cpu(login->first.tsih);
	struct sim_server *server, *found = NULL;

	for (server = pair->server; server < pair->server + SIM_SERVERS; server++) {
		if (server->used && !tsih && server->session.state != ISCSI_SESSION_ENDED) {
			bool open = server->session.state == ISCSI_SESSION_OPEN;

			iscsi_tgt_session_end(&server->session);
			return open;
		}
		if (tsih ? server->used && server->tsih == tsih : !server->used)
			found = server;
	}
	if (!found) {
		iscsi_tgt_login_refuse(login, ISCSI_LOGIN_NO_SESSION);
		return true;
	}
	if (!tsih) {
		*found = (struct sim_server){ .used = true, .tsih = ++pair->last_tsih ?: 1 };
		found->session.ops = &target_ops;
		found->session.next_ttt = pair->first_sn;
		iscsi_tgt_login_describe(login, &found->session);
		WARN_ON(iscsi_tgt_session_init(&found->session, &pair->clock[TARGET]));
		sim_device_attach(pair->device, &found->session.set);
		pair->target = &found->session;
	}
	if (pair->first_sn)
		login->conn->stat_sn = pair->first_sn;
	age_pings(pair, &login->conn->pings);
	iscsi_tgt_login_admit(login, &found->session, found->tsih);
	return true;
}

static bool tend_server(struct sim_pair *pair, struct sim_server *server)
{
	struct iscsi_tgt_session *session = &server->session;

	if (session->state == ISCSI_SESSION_OPEN) {
		bool runnable = mend_taskset_runnable(&session->set);

		/* A target makes its blocks as it needs them. */
		server->aged = age_tags(pair, &session->table, server->aged);
		iscsi_tgt_session_run(session);
		return runnable;
	}
	if (session->state == ISCSI_SESSION_ENDING) {
		if (mend_taskset_idle(&session->set))
			session->state = ISCSI_SESSION_ENDED;
		return session->state == ISCSI_SESSION_ENDED;
	}
	if (!list_empty(&session->conns) || session->table.used)
		return false;
	iscsi_tgt_session_destroy(session);
	server->used = false;
	if (pair->target == session)
		pair->target = NULL;
	return true;
}

static bool pull_piece(struct iscsi_link *link, struct sim_frame *frame)
{
	struct mend_stream *stream = &link->stream;
	struct mend_piece piece;

	if (stream->state == MEND_STREAM_CLOSED || !stream->ops->tx_piece(stream, &piece) ||
	    WARN_ON(piece.len > sizeof(frame->bytes) - frame->len))
		return false;
	memcpy(frame->bytes + frame->len, piece.bytes, piece.len);
	frame->len += piece.len;
	return true;
}

static bool pull_first(struct iscsi_link *link, struct sim_frame *frame)
{
	frame->len = 0;
	return pull_piece(link, frame);
}

static bool pull_rest(struct iscsi_link *link, struct sim_frame *frame)
{
	while (link->tx.phase != ISCSI_BHS)
		if (!pull_piece(link, frame))
			return false;
	return true;
}

static void push(struct iscsi_link *link, const struct sim_frame *frame)
{
	struct mend_stream *stream = &link->stream;
	size_t at, len;
	void *to;

	for (at = 0; at < frame->len && stream->state == MEND_STREAM_OPEN; at += len) {
		to = stream->ops->rx_space(stream, &len);
		if (WARN_ON(!to))
			return;
		len = min(len, frame->len - at);
		memcpy(to, frame->bytes + at, len);
		stream->ops->rx_filled(stream, len);
	}
}

static void spoil(struct sim_frame *frame, enum sim_fault fault)
{
	if (fault == BAD_DATA && get_unaligned_be24(frame->bhs.hdr.dlength))
		frame->bytes[ISCSI_HDR_LEN + ISCSI_CRC_LEN + frame->bhs.hdr.hlength * 4] ^= 1;
	else if (fault == BAD_DATA || fault == BAD_HEADER)
		frame->bytes[40] ^= 1;
}

/* A peer that lies. The lengths stay, or the next header would merely fail its digest. */
static void forge(struct sim_pair *pair, struct sim_frame *frame)
{
	static const u32 steps[] = { 1, -1, 2, SEGMENT, -SEGMENT, 1024, BIT(31), U32_MAX / 2 };
	u32 random = prandom_u32_state(&pair->random), word = 2 + random % 10;
	bool login = (frame->bhs.hdr.opcode & 0x1f) == ISCSI_OP_LOGIN;
	u32 step = steps[(random >> 8) % ARRAY_SIZE(steps)];
	__be32 *words = (__be32 *)frame->bytes;

	if (random >> 30 == 0)
		frame->bytes[(random >> 8) % 4] ^= BIT((random >> 12) % 8);
	else if (random >> 29 == 2 && login && frame->len > ISCSI_HDR_LEN)
		frame->bytes[ISCSI_HDR_LEN + random % (frame->len - ISCSI_HDR_LEN)] = random >> 16;
	else if (random >> 28 == 15)
		words[word] = cpu_to_be32(-(random & 1));
	else
		be32_add_cpu(&words[word], step);
	if (!login)
		put_unaligned_le32(~crc32c(~0, frame->bytes, ISCSI_HDR_LEN),
				   frame->bytes + ISCSI_HDR_LEN);
}

static enum sim_fault choose_fault(struct sim_pair *pair, const struct sim_frame *frame)
{
	enum sim_fault fault = INTACT, wanted;
	int i;

	for (i = 0; i < SIM_FAULTS; i++)
		if (pair->fault[i].kind && pair->fault[i].at == pair->counted)
			fault = pair->fault[i].kind;
	if (pair->calm_at && now(pair) >= pair->calm_at)
		pair->one_in = 0;
	if (pair->one_in && prandom_u32_state(&pair->random) % pair->one_in == 0)
		while (!test_bit(fault, &pair->kinds))
			fault = prandom_u32_state(&pair->random) % SIM_FAULT_KINDS;
	wanted = fault;
	if (fault == BAD_DATA && !get_unaligned_be24(frame->bhs.hdr.dlength) &&
	    !test_bit(BAD_HEADER, &pair->kinds))
		fault = DROP;
	/* A login has no digests, so TCP is all that protects it. */
	if (fault && fault < STALL && (frame->bhs.hdr.opcode & 0x1f) == ISCSI_OP_LOGIN)
		fault = CUT;
	pair->struck += fault && fault == wanted;
	return fault;
}

/* A long run of NOPs is left out, or it would push what matters off the ladder. */
static void record(struct sim_pair *pair, enum sim_end from, enum sim_fault fault,
		   const union iscsi_bhs *bhs)
{
	pair->nops = (bhs->hdr.opcode & 0x1f) == ISCSI_OP_NOOP_OUT && !fault ? pair->nops + 1 : 0;
	if (pair->nops <= LADDER_NOPS)
		pair->ladder[pair->rungs++ % SIM_LADDER] =
			(struct sim_rung){ pair->counted, now(pair), from, fault, *bhs };
	pair->counted++;
}

static u64 transit_time(enum sim_fault fault)
{
	if (fault == HANG)
		return HANG_TIME;
	return fault == STALL ? STALL_TIME : SIM_LATENCY;
}

static bool send_frames(struct sim_pair *pair, struct sim_wire *wire, enum sim_end from)
{
	struct list_head *queue = &wire->towards[!from];
	struct iscsi_link *link = wire->link[from];
	struct sim_frame *frame;
	bool sent = false;

	while (!wire->cut && wire->jammed[from] <= now(pair) &&
	       (frame = list_first_entry_or_null(&pair->spare, struct sim_frame, link))) {
		bool begins = link->tx.phase == ISCSI_BHS;
		enum sim_fault fault;

		if (!pull_first(link, frame))
			break;
		sent = true;
		fault = begins ? choose_fault(pair, frame) : INTACT;
		if (fault == JAM)
			wire->jammed[from] = now(pair) + STALL_TIME;
		else
			pull_rest(link, frame);
		if (pair->forge_one_in && !(prandom_u32_state(&pair->random) % pair->forge_one_in))
			forge(pair, frame);
		if (begins)
			record(pair, from, fault, &frame->bhs);
		wire->cut = fault == CUT;
		if (fault != CUT && fault != DROP) {
			spoil(frame, fault);
			frame->due = now(pair) + transit_time(fault);
			list_move_tail(&frame->link, queue);
		}
		if (pair->at_pdu && pair->counted == pair->at_count + 1)
			break;
	}
	return sent;
}

/* Frames that are on their way still arrive. Only then does an end learn of a cut. */
static bool tend_end(struct sim_pair *pair, struct sim_wire *wire, enum sim_end end)
{
	struct list_head *arriving = &wire->towards[end];
	struct iscsi_link *link = wire->link[end];
	struct sim_frame *frame;
	bool busy = false;

	if (!wire->open[end])
		list_splice_init(arriving, &pair->spare);
	if (!wire->open[end] || pair->scripted[end])
		return false;
	while ((frame = list_first_entry_or_null(arriving, struct sim_frame, link)) &&
	       frame->due <= now(pair) && !link->paused) {
		push(link, frame);
		list_move(&frame->link, &pair->spare);
		busy = true;
	}
	if (end == TARGET && wire->login.state == ISCSI_LOGIN_KNOCKING)
		busy |= admit(pair, &wire->login);
	if (end == INITIATOR)
		iscsi_ini_session_run(&pair->initiator);
	if (!pair->scripted[!end])
		busy |= send_frames(pair, wire, end);
	if (link->stream.state == MEND_STREAM_CLOSED ||
	    (link->stream.state == MEND_STREAM_DRAINING && !pair->scripted[!end] &&
	     link->tx.phase == ISCSI_BHS) ||
	    ((wire->cut || !wire->open[!end]) && list_empty(arriving))) {
		wire->open[end] = false;
		link->stream.state = MEND_STREAM_CLOSED;
		link->stream.ops->closed(&link->stream, 0);
		busy = true;
	}
	return busy;
}

static bool step(struct sim_pair *pair)
{
	bool busy = false;
	int i;

	for (i = INITIATOR; i <= TARGET; i++) {
		if (!pair->scripted[i] && mend_clock_next(&pair->clock[i]) <= now(pair)) {
			mend_clock_expire(&pair->clock[i]);
			busy = true;
		}
	}
	iscsi_ini_session_run(&pair->initiator);
	for (i = 0; i < pair->conns; i++)
		if (pair->conn[i].state == ISCSI_DIALING)
			dial(pair, &pair->conn[i]);
	for (i = 0; i < SIM_SERVERS; i++)
		if (pair->server[i].used)
			busy |= tend_server(pair, &pair->server[i]);
	for (i = 0; i < SIM_WIRES; i++) {
		struct sim_wire *wire = &pair->wire[i];

		if (!wire->used)
			continue;
		busy |= tend_end(pair, wire, INITIATOR) | tend_end(pair, wire, TARGET);
		if (!wire->open[INITIATOR] && !wire->open[TARGET] &&
		    list_empty(&wire->towards[INITIATOR]) && list_empty(&wire->towards[TARGET]))
			wire->used = wire->conn.state != ISCSI_CONN_OUTSIDE;
	}
	if (pair->at_pdu && pair->counted > pair->at_count) {
		void (*at_pdu)(struct sim_pair *pair) = pair->at_pdu;

		pair->at_pdu = NULL;
		at_pdu(pair);
		busy = true;
	}
	return busy;
}

/* Do all that is due, then move the clocks to the next event or to the limit. */
static void advance(struct sim_pair *pair, u64 limit)
{
	unsigned int steps = 0;
	u64 next = limit;
	int i, end;

	while (step(pair))
		if (WARN_ONCE(++steps > 100000, "the engines never come to rest"))
			break;
	for (end = INITIATOR; end <= TARGET; end++) {
		if (pair->scripted[end])
			continue;
		next = min(next, mend_clock_next(&pair->clock[end]));
		for (i = 0; i < SIM_WIRES; i++) {
			struct list_head *queue = &pair->wire[i].towards[end];

			if (pair->wire[i].used && !list_empty(queue))
				next = min(next,
					   list_first_entry(queue, struct sim_frame, link)->due);
			if (pair->wire[i].used && pair->wire[i].jammed[end] > now(pair))
				next = min(next, pair->wire[i].jammed[end]);
		}
	}
	next = min(limit, max(next, now(pair) + 1));
	pair->clock[INITIATOR].now = next;
	pair->clock[TARGET].now = next;
	cond_resched();
}

void sim_run(struct sim_pair *pair, u64 duration)
{
	u64 limit = now(pair) + duration;

	while (now(pair) < limit)
		advance(pair, limit);
	advance(pair, limit);
}

/* Returns false if a request has not ended after ten minutes. */
bool sim_run_until_done(struct sim_pair *pair, struct sim_request *requests, unsigned int count)
{
	u64 limit = now(pair) + PATIENCE;

	for (; count; count--, requests++) {
		while (advance(pair, now(pair)), !requests->completions) {
			if (now(pair) == limit)
				return false;
			advance(pair, limit);
		}
	}
	return true;
}

/* A target always keeps its latest reply, so the answer to a keep-alive does not count. */
static bool is_quiet(struct sim_pair *pair)
{
	struct iscsi_tgt_task *task;
	unsigned int i, nops = 0;

	for (i = 0; i < pair->conns; i++)
		if (pair->conn[i].state != ISCSI_READY)
			return false;
	for (i = 0; i < SIM_SERVERS; i++)
		if (pair->server[i].used && &pair->server[i].session != pair->target)
			return false;
	if (!pair->target || pair->initiator.table.used)
		return false;
	for (i = 0; (task = iscsi_tgt_walk(pair->target, &i));)
		nops += task->opcode == ISCSI_OP_NOOP_OUT;
	return pair->target->table.used == nops && nops <= pair->conns;
}

/* On a clean link, wait until both tables are empty. Returns what is wrong, or NULL. */
const char *sim_quiesce(struct sim_pair *pair)
{
	u64 limit = now(pair) + PATIENCE;

	memset(pair->fault, 0, sizeof(pair->fault));
	pair->one_in = 0;
	pair->forge_one_in = 0;
	pair->at_pdu = NULL;
	while (advance(pair, now(pair)), !is_quiet(pair)) {
		if (now(pair) == limit)
			return "the tables never emptied";
		advance(pair, limit);
	}
	if (pair->target->table.kept_bytes || pair->target->table.staged_bytes ||
	    pair->target->active)
		return "the target has lost count";
	return NULL;
}

void sim_arm(struct sim_pair *pair)
{
	pair->counted = 0;
	pair->rungs = 0;
	pair->struck = 0;
}

void sim_submit(struct sim_pair *pair, struct sim_request *request)
{
	mend_queue_add(&pair->initiator.queue, &request->request);
}

void sim_print_ladder(struct sim_pair *pair)
{
	static const char *const faults[] = {
		"", "DROP", "DATA", "HEADER", "CUT", "STALL", "JAM", "HANG",
	};
	unsigned int i = pair->rungs - min(pair->rungs, SIM_LADDER);

	for (; i < pair->rungs; i++) {
		const struct sim_rung *rung = &pair->ladder[i % SIM_LADDER];
		const struct iscsi_r2t_rsp *words = &rung->bhs.r2t;

		kunit_info(pair->test,
			   "%4u %10llu us %s %-15s %02x %02x itt %x ttt %x sn %x %x, %u %u %u %s\n",
			   rung->number, rung->at / NSEC_PER_USEC,
			   rung->from == TARGET ? "<-" : "->",
			   iscsi_opcode_name(iscsi_opcode(&rung->bhs)), words->flags,
			   words->rsvd2[0], iscsi_itt(&rung->bhs), be32_to_cpu(words->ttt),
			   be32_to_cpu(words->statsn), be32_to_cpu(words->exp_cmdsn),
			   be32_to_cpu(words->r2tsn), be32_to_cpu(words->data_offset),
			   be32_to_cpu(words->data_length), faults[rung->fault]);
	}
}

void sim_inject(struct sim_pair *pair, enum sim_end to, union iscsi_bhs bhs, const void *data,
		u32 len, enum sim_fault fault)
{
	struct sim_frame *frame = list_first_entry(&pair->spare, struct sim_frame, link);
	const struct iscsi_flow *rx = &pair->newest->link[to]->rx;
	u32 header = ISCSI_HDR_LEN + bhs.hdr.hlength * 4, padded = ALIGN(len, 4);
	u8 *at = frame->bytes + header + rx->header_digest * ISCSI_CRC_LEN;

	put_unaligned_be24(len, bhs.hdr.dlength);
	frame->bhs = bhs;
	memcpy(frame->bytes + ISCSI_HDR_LEN, pair->ahs, header - ISCSI_HDR_LEN);
	put_unaligned_le32(~crc32c(~0, frame->bytes, header), frame->bytes + header);
	memset(at, 0, padded);
	if (len)
		memcpy(at, data, len);
	put_unaligned_le32(~crc32c(~0, at, padded), at + padded);
	frame->len = at - frame->bytes + (len ? padded + rx->data_digest * ISCSI_CRC_LEN : 0);
	spoil(frame, fault);
	if (pair->withheld) {
		frame->len -= pair->withheld;
		pair->rest.len = pair->withheld;
		memcpy(pair->rest.bytes, frame->bytes + frame->len, pair->withheld);
		pair->withheld = 0;
	}
	if (fault != DROP)
		push(pair->newest->link[to], frame);
	sim_run(pair, 0);
}

void sim_inject_rest(struct sim_pair *pair, enum sim_end to)
{
	push(pair->newest->link[to], &pair->rest);
	sim_run(pair, 0);
}

/* The next PDU that an end has to send, or NULL. It lasts until the next call. */
struct sim_frame *sim_take(struct sim_pair *pair, enum sim_end from)
{
	struct iscsi_link *link;

	sim_run(pair, 0);
	link = pair->newest->link[from];
	if (!pair->newest->open[from] || !pull_first(link, &pair->taken) ||
	    !pull_rest(link, &pair->taken))
		return NULL;
	return &pair->taken;
}

union iscsi_bhs *sim_expect(struct sim_pair *pair, enum sim_end from, u8 opcode)
{
	KUNIT_ASSERT_NOT_NULL_MSG(pair->test, sim_take(pair, from), "no %s",
				  iscsi_opcode_name(opcode));
	KUNIT_ASSERT_STREQ(pair->test, iscsi_opcode_name(iscsi_opcode(&pair->taken.bhs)),
			   iscsi_opcode_name(opcode));
	return &pair->taken.bhs;
}

struct sim_pair *sim_pair_new(struct kunit *test, u32 level)
{
	const struct iscsi_params params = { .value = {
		[ISCSI_HEADER_DIGEST] = ISCSI_CRC32C,	[ISCSI_DATA_DIGEST] = ISCSI_CRC32C,
		[ISCSI_MAX_RECV_SEGMENT] = SEGMENT,	[ISCSI_MAX_CONNECTIONS] = 2,
		[ISCSI_IMMEDIATE_DATA] = true,		[ISCSI_MAX_OUTSTANDING_R2T] = 1,
		[ISCSI_MAX_BURST] = BURST,		[ISCSI_FIRST_BURST] = BURST,
		[ISCSI_DATA_PDU_IN_ORDER] = true,	[ISCSI_DATA_SEQUENCE_IN_ORDER] = true,
		[ISCSI_TIME2RETAIN] = 20,		[ISCSI_LEVEL] = level,
	} };
	struct sim_pair *pair = vzalloc(sizeof(*pair) + SIM_FRAMES * sizeof(struct sim_frame));
	int i;

	KUNIT_ASSERT_NOT_NULL(test, pair);
	the_pair = pair;
	test->priv = pair;
	pair->test = test;
	pair->device = sim_device_new(test);
	pair->conns = 1;
	pair->kinds = GENMASK(CUT, DROP);
	strscpy(pair->config.target, "iqn.target");
	strscpy(pair->config.initiator_name, "iqn.initiator");
	strscpy(pair->config.algorithms, "SHA256");
	pair->config.queue_depth = 8;
	pair->config.replacement_timeout = 120;
	pair->config.nop_interval = 5;
	pair->config.nop_timeout = 5;
	pair->config.params = params;
	pair->policy.params = params;
	pair->policy.timers = (struct iscsi_tgt_timers){ 3, 5, 15, 30 };
	pair->policy.depth = 8;
	mend_clock_init(&pair->clock[INITIATOR], 1);
	mend_clock_init(&pair->clock[TARGET], 1);
	INIT_LIST_HEAD(&pair->spare);
	pair->frames = (struct sim_frame *)(pair + 1);
	for (i = 0; i < SIM_FRAMES; i++)
		list_add_tail(&pair->frames[i].link, &pair->spare);
	return pair;
}

/* Start the initiator, and give it the time for a login. */
void sim_start(struct sim_pair *pair)
{
	pair->initiator.config = &pair->config;
	pair->initiator.conn[0] = &pair->conn[0];
	pair->initiator.conn[1] = &pair->conn[1];
	pair->initiator.conns = pair->conns;
	pair->initiator.cmd_sn = pair->first_sn;
	KUNIT_ASSERT_EQ(pair->test, iscsi_ini_session_init(&pair->initiator, pair->clock), 0);
	age_tags(pair, &pair->initiator.table, 0);
	age_pings(pair, &pair->conn[0].pings);
	age_pings(pair, &pair->conn[1].pings);
	sim_run(pair, MEND_MS(5));
}

void sim_login(struct sim_pair *pair)
{
	sim_start(pair);
	KUNIT_ASSERT_EQ(pair->test, pair->initiator.state, ISCSI_LOGGED_IN);
	sim_arm(pair);
}

/* A teardown, from whatever state the pair has reached. It can then start again. */
void sim_stop(struct sim_pair *pair)
{
	struct kunit *test = pair->test;
	int i;

	memset(pair->fault, 0, sizeof(pair->fault));
	pair->one_in = 0;
	if (pair->initiator.config) {
		pair->scripted[INITIATOR] = false;
		pair->scripted[TARGET] = false;
		pair->at_pdu = NULL;
		pair->forge_one_in = 0;
		pair->initiator.stopping = true;
		iscsi_ini_session_reset(&pair->initiator, MEND_OFFLINE);
		for (i = 0; i < SIM_SERVERS; i++)
			if (pair->server[i].used)
				iscsi_tgt_session_end(&pair->server[i].session);
		sim_device_resume(pair->device);
		sim_run(pair, MEND_SECONDS(60));
		iscsi_ini_session_destroy(&pair->initiator);
	}
	for (i = 0; i < SIM_SERVERS; i++)
		KUNIT_EXPECT_FALSE(test, pair->server[i].used);
	KUNIT_EXPECT_EQ(test, mend_clock_next(&pair->clock[INITIATOR]), MEND_NEVER);
	KUNIT_EXPECT_EQ(test, mend_clock_next(&pair->clock[TARGET]), MEND_NEVER);
	memset(&pair->initiator, 0, sizeof(pair->initiator));
	memset(pair->conn, 0, sizeof(pair->conn));
}

/* A suite's exit(), so every case ends in a teardown. */
void sim_pair_exit(struct kunit *test)
{
	struct sim_pair *pair = test->priv;
	int i;

	if (!pair)
		return;
	sim_stop(pair);
	for (i = 0; i < ARRAY_SIZE(pair->request); i++)
		sim_request_free(&pair->request[i]);
	test->priv = NULL;
	vfree(pair);
}
