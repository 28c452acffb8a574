// SPDX-License-Identifier: GPL-2.0
/*
 * Finding the losses that leave no gap. One deadline per connection ticks while anything
 * is outstanding. It is the command-acknowledge and status-expect time-out of RFC 7143
 * appendix D.3, and the keep-alive. It sends a ping, and the answer says what was lost.
 */
#include "initiator.h"

/* For the answer to a request that cannot be repeated, and to one that races Time2Retain. */
#define ANSWER_LIMIT		MEND_SECONDS(15)
#define RECOVERY_ANSWER_LIMIT	MEND_SECONDS(3)

/* Unanswered pings count too: a target that can send but not hear keeps making progress. */
static u64 probe_wait(const struct iscsi_ini_conn *conn)
{
	unsigned int unanswered = conn->pings.sent - conn->pings.answered;

	return mend_rtt_timeout(&conn->pings.rtt, max(conn->backoff, unanswered / 2),
				ISCSI_PROBE_CEILING);
}

/* Something is outstanding: make sure that there is a tick for it. */
void iscsi_ini_watch(struct iscsi_ini_conn *conn)
{
	if (conn->state == ISCSI_READY && iscsi_ini_key(conn, ISCSI_LEVEL))
		mend_deadline_reduce(&conn->deadline, probe_wait(conn));
}

/* Something new is on its way, so whatever made the probes back off is no guide to it. */
void iscsi_ini_expect(struct iscsi_ini_conn *conn)
{
	conn->backoff = 0;
	iscsi_ini_watch(conn);
}

/* A discovery session carries no NOPs (RFC 7143 4.3), so there silence alone decides. */
static void ping(struct iscsi_ini_conn *conn)
{
	if (!conn->session->config->discovery)
		list_move_tail(&conn->ping, &conn->sending);
}

/* RFC 7143 7.2.1 allows a retry only to fill a CmdSN. The private key allows any. */
static bool may_be_repeated(const struct iscsi_ini_task *task)
{
	if (iscsi_ini_is_command(task) || task->answered)
		return false;
	return task->turned_away || iscsi_ini_key(task->conn, ISCSI_ORDERED_PINGS);
}

/* For our own requests: a logout, a text or a TASK REASSIGN. The midlayer times the rest. */
static bool has_waited_too_long(const struct iscsi_ini_task *task)
{
	bool recovers = iscsi_opcode(&task->bhs) != ISCSI_OP_TEXT && !iscsi_ini_is_parting(task);

	if (iscsi_ini_is_command(task) || task->request)
		return false;
	return iscsi_ini_now(task->conn) - task->sent_at >=
	       (recovers ? RECOVERY_ANSWER_LIMIT : ANSWER_LIMIT);
}

/* Whether a task has been waiting since the last tick for what a loss would explain. */
static bool is_overdue(const struct iscsi_ini_task *task)
{
	if (iscsi_ini_data_missing(task))
		return true;
	return !task->acknowledged && !task->due && task->sent_at <= task->conn->ticked_at;
}

/* Returns whether anything is outstanding. */
static bool probe(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_session *session = conn->session;
	bool busy = conn->missing || !list_empty(&session->queue.waiting);
	bool overdue = conn->missing;
	struct iscsi_ini_task *task;

	list_for_each_entry(task, &session->table.live, task.link) {
		if (task->conn == conn) {
			busy = true;
			overdue |= is_overdue(task);
		}
	}
	if (busy && iscsi_ini_key(conn, ISCSI_LEVEL) && (overdue || !conn->progressed)) {
		mend_note(&session->table, MEND_PROBE, 0, 0);
		ping(conn);
	}
	conn->backoff = busy && !conn->progressed ? conn->backoff + 1 : 0;
	conn->progressed = false;
	conn->ticked_at = iscsi_ini_now(conn);
	return busy;
}

/* Returns the time until it must look again, or 0 if the target is gone. */
static u64 keep_alive(struct iscsi_ini_conn *conn, bool busy)
{
	const struct iscsi_ini_config *config = conn->session->config;
	u64 interval = MEND_SECONDS(config->nop_interval), now = iscsi_ini_now(conn);
	u64 timeout = MEND_SECONDS(config->nop_timeout);

	/* Part of a long PDU is a sign of life too. */
	if (conn->heard != conn->link.heard && conn->link.rx.phase == ISCSI_DATA)
		conn->heard_at = now;
	conn->heard = conn->link.heard;
	if (!interval)
		return ISCSI_PROBE_CEILING;
	if (now - conn->heard_at < interval) {
		conn->suspect = false;
		return interval - (now - conn->heard_at);
	}
	if (!conn->suspect || conn->heard_at >= conn->suspect_at) {
		conn->suspect = true;
		conn->suspect_at = now;
		conn->proactive_due = busy && config->proactive_snack &&
				      !iscsi_ini_key(conn, ISCSI_LEVEL);
	} else if (now - conn->suspect_at >= timeout) {
		return 0;
	}
	/* Again and again, since a link that loses PDUs can lose this one. */
	ping(conn);
	return min(ISCSI_PROBE_CEILING, timeout - (now - conn->suspect_at));
}

void iscsi_ini_tick(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_task *awaited = iscsi_ini_awaited(conn);
	bool busy = probe(conn);
	u64 wait = keep_alive(conn, busy);

	if (!wait) {
		mend_note(conn->link.table, MEND_PEER_SILENT, conn->cid, 0);
		iscsi_ini_conn_fail(conn);
		return;
	}
	mend_deadline_set(&conn->deadline, wait);
	if (busy)
		iscsi_ini_watch(conn);
	/* For a target that does not answer pings while it waits for a command. */
	if (awaited && iscsi_ini_key(conn, ISCSI_LEVEL) &&
	    iscsi_ini_now(conn) - awaited->sent_at >=
	    mend_rtt_timeout(&conn->pings.rtt, 2, U32_MAX) + ISCSI_PROBE_CEILING) {
		mend_task_note(&awaited->task, MEND_ACK_TIMEOUT, 0, 0);
		iscsi_ini_retry(awaited);
	}
}

/* Whatever left before this ping and has had no effect is lost, or its answer is. */
static void ping_answered(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_task *task;
	unsigned int index = 0;

	if (conn->missing && iscsi_ping_passed(&conn->pings, conn->status_mark)) {
		conn->asked_to = conn->exp_stat_sn;
		conn->status_mark = U64_MAX;
	}
	while (conn->state == ISCSI_READY && (task = iscsi_ini_walk(conn->session, &index))) {
		if (task->conn != conn || !list_empty(&task->sending) ||
		    !iscsi_ping_passed(&conn->pings, task->mark))
			continue;
		if (iscsi_ini_data_missing(task)) {
			iscsi_ini_ask_again(task);
		} else if (task == iscsi_ini_awaited(conn)) {
			mend_task_note(&task->task, MEND_TAIL_LOST, 0, 0);
			iscsi_ini_retry(task);
		} else if (may_be_repeated(task) && !conn->missing) {
			task->repeated |= !task->turned_away;
			task->due = true;
			iscsi_ini_send(task);
		} else if (has_waited_too_long(task) && !conn->missing) {
			mend_task_note(&task->task, MEND_ACK_TIMEOUT, 0, 0);
			iscsi_ini_conn_fail(conn);
		}
	}
}

void iscsi_ini_nop_in(struct iscsi_ini_conn *conn, const struct iscsi_nopin *nop)
{
	bool is_ping = be32_to_cpu(nop->ttt) != ISCSI_NO_TAG;
	struct iscsi_ini_task *awaited;

	if (nop->itt != RESERVED_ITT) {
		if (iscsi_ping_answered(&conn->pings, iscsi_tag(nop->itt), iscsi_ini_now(conn)))
			ping_answered(conn);
		return;
	}
	if (is_ping)
		iscsi_ini_send_pong(conn, nop);
	/* Its ExpCmdSN names a command that is lost or still on its way. mend's pings mean less. */
	awaited = iscsi_ini_awaited(conn);
	if (awaited && iscsi_ini_key(conn, ISCSI_LEVEL) &&
	    !(is_ping && iscsi_ini_key(conn, ISCSI_ORDERED_PINGS)))
		iscsi_ini_retry(awaited);
}
