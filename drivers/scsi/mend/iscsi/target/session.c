// SPDX-License-Identifier: GPL-2.0
/* The life of a session, and of its tasks. */
#include "target.h"

/* How long a peer may hold all the memory that it is allowed, and acknowledge nothing. */
#define HOARDING_LIMIT MEND_SECONDS(30)

/* Failed connections that wait for their logout, besides those that work. */
#define MAX_FAILED ISCSI_CONNECTIONS_LIMIT

static void task_expired(struct mend_task *block)
{
	struct iscsi_tgt_task *task = iscsi_tgt_task(block);

	if (!task->conn) {
		iscsi_tgt_note(task, MEND_RETAIN_EXPIRED, 0, 0);
		iscsi_tgt_task_terminate(task);
	} else if (task->opcode == ISCSI_OP_SCSI_TMFUNC) {
		iscsi_tgt_fence_expired(task);
	} else {
		iscsi_tgt_transfer_expired(task);
	}
}

static void task_ended(struct mend_task *block)
{
	struct iscsi_tgt_task *task = iscsi_tgt_task(block);

	if (task->conn && task->conn->arriving == task)
		task->conn->arriving = NULL;
	task->conn = NULL;
	list_del_init(&task->held);
	list_del_init(&task->sending);
	mend_cmd_abort(&task->cmd);
}

static void task_released(struct mend_task *block)
{
	struct iscsi_tgt_task *task = iscsi_tgt_task(block);
	struct iscsi_tgt_session *session = iscsi_tgt_session(task);

	session->active -= task->in_window;
	session->numbered -= task->numbered;
	session->extras -= task->extra;
	if (task->numbered)
		mend_deadline_clear(&session->hoarding);
}

static const struct mend_table_ops table_ops = {
	.expired = task_expired,
	.ended = task_ended,
	.released = task_released,
};

static void cmd_done(struct mend_cmd *cmd)
{
	if (cmd->function)
		iscsi_tgt_tmf_done(iscsi_tgt_task(&cmd->task));
	else
		iscsi_tgt_command_done(iscsi_tgt_task(&cmd->task));
}

static const struct mend_taskset_ops taskset_ops = { .done = cmd_done };

struct iscsi_tgt_task *iscsi_tgt_task_new(struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs,
					  bool extra)
{
	struct iscsi_tgt_task *task = iscsi_tgt_task(mend_task_new(&conn->session->table));

	if (!task)
		return NULL;
	task->conn = conn;
	task->request = *bhs;
	task->opcode = iscsi_opcode(bhs);
	task->extra = extra;
	conn->session->extras += extra;
	INIT_LIST_HEAD(&task->held);
	INIT_LIST_HEAD(&task->sending);
	return task;
}

u32 iscsi_tgt_new_ttt(struct iscsi_tgt_session *session)
{
	if (++session->next_ttt == ISCSI_NO_TAG)
		session->next_ttt = 0;
	return session->next_ttt;
}

unsigned int iscsi_tgt_count(struct iscsi_tgt_session *session, enum iscsi_tgt_conn_state state)
{
	struct iscsi_tgt_conn *conn;
	unsigned int count = 0;

	list_for_each_entry(conn, &session->conns, member)
		count += conn->state == state;
	return count;
}

static void retention_expired(struct mend_deadline *deadline)
{
	struct iscsi_tgt_session *session = container_of(deadline, typeof(*session), retention);

	mend_note(&session->table, MEND_RETAIN_EXPIRED, 0, 0);
	iscsi_tgt_session_end(session);
}

static bool owes_acknowledgment(const struct iscsi_tgt_conn *conn)
{
	return conn->state == ISCSI_CONN_READY &&
	       (!list_empty(&conn->kept) || !list_empty(&conn->sending));
}

static void hoarding_expired(struct mend_deadline *deadline)
{
	struct iscsi_tgt_session *session = container_of(deadline, typeof(*session), hoarding);

	mend_note(&session->table, MEND_NEVER_ACKNOWLEDGED, 0, 0);
	iscsi_tgt_session_end(session);
}

/* A peer at its bound is slowed down already. Ask it to acknowledge; drop it if it never does. */
static void watch_hoarding(struct iscsi_tgt_session *session)
{
	bool watched = mend_deadline_is_set(&session->hoarding), owed = false;
	struct iscsi_tgt_conn *conn;

	if (mend_table_over_budget(&session->table) ||
	    session->numbered >= ISCSI_TASKS_PER_DEPTH * session->depth) {
		list_for_each_entry(conn, &session->conns, member) {
			if (!owes_acknowledgment(conn))
				continue;
			owed = true;
			if (!watched && session->params.value[ISCSI_LEVEL])
				iscsi_tgt_ping(conn);
		}
	}
	if (!owed)
		mend_deadline_clear(&session->hoarding);
	else if (!watched)
		mend_deadline_set(&session->hoarding, HOARDING_LIMIT);
}

/* Give the device what is ready for it; may sleep. Returns whether there is more. */
bool iscsi_tgt_session_run(struct iscsi_tgt_session *session)
{
	bool more = mend_taskset_run(&session->set);

	watch_hoarding(session);
	return more;
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_tgt_session_run);

int iscsi_tgt_session_init(struct iscsi_tgt_session *session, struct mend_clock *clock)
{
	struct mend_table_config config = {
		.ops = &table_ops,
		.block_size = sizeof(struct iscsi_tgt_task),
		.tags = ISCSI_PING_TAG,
	};

	session->depth = clamp(session->depth, 1, ISCSI_MAX_DEPTH);
	config.blocks = ISCSI_TASKS_PER_DEPTH * session->depth + ISCSI_MAX_EXTRAS +
			ISCSI_CONNECTIONS_LIMIT + 1;
	session->max_cmd_sn = session->exp_cmd_sn + session->depth - 1;
	session->announced_max = session->max_cmd_sn;
	session->announced_gap = session->exp_cmd_sn - 1;
	INIT_LIST_HEAD(&session->conns);
	INIT_LIST_HEAD(&session->held);
	mend_taskset_init(&session->set, &taskset_ops);
	mend_deadline_init(&session->retention, clock, retention_expired);
	mend_deadline_init(&session->hoarding, clock, hoarding_expired);
	return mend_table_init(&session->table, clock, &config);
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_tgt_session_init);

/* For a session that has ended, and whose wires are closed. */
void iscsi_tgt_session_destroy(struct iscsi_tgt_session *session)
{
	mend_table_destroy(&session->table);
	mend_taskset_destroy(&session->set);
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_tgt_session_destroy);

/* RFC 7143 6.3.4: a login with a CID that is in use is a logout of that connection. */
static void reinstate(struct iscsi_tgt_session *session, struct iscsi_tgt_conn *conn)
{
	bool keep_tasks = session->params.value[ISCSI_LEVEL] == 2;
	unsigned int failed = iscsi_tgt_count(session, ISCSI_CONN_FAILED);
	struct iscsi_tgt_conn *old, *next;

	list_for_each_entry_safe(old, next, &session->conns, member) {
		if (old->cid == conn->cid) {
			iscsi_tgt_acknowledged(old, conn->exp_stat_sn);
			iscsi_tgt_conn_remove(old, keep_tasks);
			mend_note(&session->table, MEND_LINK_RESTORED, conn->cid, 0);
		} else if (old->state == ISCSI_CONN_FAILED && failed > MAX_FAILED) {
			iscsi_tgt_conn_remove(old, false);
			failed--;
		}
	}
}

/**
 * iscsi_tgt_session_join() - add a connection that has authenticated
 * @session: the session
 * @conn: with its CID, and the StatSN and ExpStatSN of its login
 *
 * Return: 0; -ENOENT if the session has ended; -EMLINK if it has all its connections.
 */
int iscsi_tgt_session_join(struct iscsi_tgt_session *session, struct iscsi_tgt_conn *conn)
{
	const u32 *value = session->params.value;
	struct iscsi_tgt_conn *other;
	unsigned int ready = 0;

	if (session->state != ISCSI_SESSION_OPEN)
		return -ENOENT;
	list_for_each_entry(other, &session->conns, member)
		ready += other->state != ISCSI_CONN_FAILED && other->cid != conn->cid;
	/* RFC 7143 7.2.2: at level 2 there is always room for the one that recovers another. */
	if (ready >= value[ISCSI_MAX_CONNECTIONS] + value[ISCSI_LEVEL] / 2)
		return -EMLINK;

	conn->session = session;
	conn->state = ISCSI_CONN_READY;
	conn->link.table = &session->table;
	conn->text_ttt = ISCSI_NO_TAG;
	INIT_LIST_HEAD(&conn->sending);
	INIT_LIST_HEAD(&conn->rejects);
	INIT_LIST_HEAD(&conn->kept);
	INIT_LIST_HEAD(&conn->ping);
	mend_deadline_init(&conn->deadline, session->table.clock, iscsi_tgt_conn_expired);
	reinstate(session, conn);
	conn->exp_stat_sn = conn->stat_sn;
	conn->fence = conn->stat_sn;
	list_add_tail(&conn->member, &session->conns);
	mend_deadline_clear(&session->retention);
	iscsi_tgt_keep_alive(conn);
	return 0;
}

/* End every task, and every connection that has nothing left to say. */
void iscsi_tgt_session_end(struct iscsi_tgt_session *session)
{
	struct iscsi_tgt_conn *conn, *next;

	if (session->state != ISCSI_SESSION_OPEN)
		return;
	session->state = ISCSI_SESSION_ENDING;
	mend_table_clear(&session->table);
	list_for_each_entry_safe(conn, next, &session->conns, member)
		if (conn->state != ISCSI_CONN_LEAVING)
			iscsi_tgt_conn_remove(conn, false);
	mend_deadline_clear(&session->retention);
	mend_deadline_clear(&session->hoarding);
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_tgt_session_end);
