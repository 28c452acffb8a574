// SPDX-License-Identifier: GPL-2.0
/*
 * The end of a connection, and what becomes of its tasks: logout (RFC 7143 11.14), and
 * at level 2 their wait for TASK REASSIGN (7.2.2).
 */
#include "target.h"

/* For a peer that does not read the last PDU of its connection. */
#define LEAVING_LIMIT MEND_SECONDS(10)

static u64 retention(const struct iscsi_tgt_session *session)
{
	const u32 *value = session->params.value;

	return MEND_SECONDS(value[ISCSI_TIME2WAIT] + value[ISCSI_TIME2RETAIN]);
}

/* RFC 7143 11.14.5: the initiator hears of a command that ended without its status. */
void iscsi_tgt_task_terminate(struct iscsi_tgt_task *task)
{
	if (task->opcode == ISCSI_OP_SCSI_CMD && task->stage >= ISCSI_ACTIVE && !task->status_sent)
		mend_taskset_attention(&iscsi_tgt_session(task)->set, task->cmd.lun, SENSE_CLEARED);
	task->cmd.task.fault_at = 0;
	iscsi_tgt_unreceive(task);
	mend_task_end(&task->cmd.task);
}

static void orphan(struct iscsi_tgt_task *task)
{
	/* A connection that is leaving still reads, and may be half way through a Data-Out. */
	iscsi_link_unplace(&task->conn->link, &task->cmd.task);
	task->conn = NULL;
	task->has_stat_sn = false;
	list_del_init(&task->sending);
	list_del_init(&task->cmd.task.kept_link);
	while (task->cmd.direction == DMA_TO_DEVICE && task->write.bursts)
		iscsi_tgt_supersede(&task->write, &task->write.burst[--task->write.bursts]);
	mend_deadline_set(&task->cmd.task.deadline, retention(iscsi_tgt_session(task)));
}

/* Only commands that ExpCmdSN has acknowledged are kept. The initiator retries the rest. */
static void release_tasks(struct iscsi_tgt_conn *conn, bool keep)
{
	struct iscsi_tgt_task *task;
	unsigned int index = 0;

	while ((task = iscsi_tgt_walk(conn->session, &index))) {
		if (task->conn != conn)
			continue;
		if (keep && task->opcode == ISCSI_OP_SCSI_CMD && task->stage >= ISCSI_ACTIVE &&
		    !task->fenced)
			orphan(task);
		else
			iscsi_tgt_task_terminate(task);
	}
}

/* Take a connection out of its session. Its wire closes, and may then be freed. */
void iscsi_tgt_conn_remove(struct iscsi_tgt_conn *conn, bool keep_tasks)
{
	release_tasks(conn, keep_tasks);
	iscsi_link_close(&conn->link);
	mend_deadline_clear(&conn->deadline);
	iscsi_text_free(&conn->text_in);
	iscsi_text_free(&conn->text_out);
	list_del(&conn->member);
	conn->state = ISCSI_CONN_OUTSIDE;
	iscsi_tgt_fence_check(conn->session);
}

/* Level 0 has no way to carry on over a new connection, so nothing is retained for one. */
static void watch_session(struct iscsi_tgt_session *session)
{
	if (session->state != ISCSI_SESSION_OPEN || iscsi_tgt_count(session, ISCSI_CONN_READY))
		return;
	if (session->params.value[ISCSI_LEVEL] && session->params.value[ISCSI_TIME2RETAIN])
		mend_deadline_reduce(&session->retention, retention(session));
	else
		iscsi_tgt_session_end(session);
}

/* Its wire has closed. */
void iscsi_tgt_conn_failed(struct iscsi_tgt_conn *conn)
{
	struct iscsi_tgt_session *session = conn->session;
	struct iscsi_tgt_task *task;
	unsigned int index = 0;

	if (conn->state == ISCSI_CONN_LEAVING)
		iscsi_tgt_conn_remove(conn, false);
	if (conn->state != ISCSI_CONN_READY)
		return;

	conn->state = ISCSI_CONN_FAILED;
	if (!session->discovery)
		mend_note(&session->table, MEND_LINK_LOST, conn->cid, 0);
	if (session->params.value[ISCSI_LEVEL] < 2)
		release_tasks(conn, false);
	while ((task = iscsi_tgt_walk(session, &index)))
		if (task->conn == conn)
			mend_deadline_clear(&task->cmd.task.deadline);
	mend_deadline_set(&conn->deadline, retention(session));
	iscsi_tgt_fence_check(session);
	watch_session(session);
}

void iscsi_tgt_conn_expired(struct mend_deadline *deadline)
{
	struct iscsi_tgt_conn *conn = container_of(deadline, struct iscsi_tgt_conn, deadline);

	if (conn->state == ISCSI_CONN_READY)
		iscsi_tgt_keep_alive(conn);
	else
		iscsi_tgt_conn_remove(conn, false);
}

static void add_times(const struct iscsi_tgt_session *session, union iscsi_bhs *bhs)
{
	bhs->logout_response.t2wait = cpu_to_be16(session->params.value[ISCSI_TIME2WAIT]);
	bhs->logout_response.t2retain = cpu_to_be16(session->params.value[ISCSI_TIME2RETAIN]);
}

/* Answer a request with success as the last PDU of its connection. The request ends here. */
void iscsi_tgt_conn_leave(struct iscsi_tgt_task *task, u8 opcode, bool keep_tasks)
{
	struct iscsi_tgt_conn *conn = task->conn;

	conn->farewell.hdr.opcode = opcode;
	conn->farewell.hdr.flags = ISCSI_FLAG_FINAL;
	conn->farewell.hdr.itt = task->request.hdr.itt;
	if (keep_tasks)
		add_times(conn->session, &conn->farewell);
	conn->state = ISCSI_CONN_LEAVING;
	release_tasks(conn, keep_tasks);
	mend_deadline_set(&conn->deadline, LEAVING_LIMIT);
}

static struct iscsi_tgt_conn *find_conn(struct iscsi_tgt_session *session, u16 cid)
{
	struct iscsi_tgt_conn *conn;

	list_for_each_entry(conn, &session->conns, member)
		if (conn->cid == cid)
			return conn;
	return NULL;
}

void iscsi_tgt_logout(struct iscsi_tgt_task *task)
{
	const struct iscsi_logout *request = &task->request.logout;
	struct iscsi_tgt_session *session = iscsi_tgt_session(task);
	struct iscsi_tgt_conn *named = find_conn(session, be16_to_cpu(request->cid));
	u8 reason = request->flags & ISCSI_FLAG_LOGOUT_REASON_MASK;
	bool recovery = reason == ISCSI_LOGOUT_REASON_RECOVERY;

	if (task->conn->state != ISCSI_CONN_READY) {
		mend_task_end(&task->cmd.task);
	} else if (reason > ISCSI_LOGOUT_REASON_RECOVERY) {
		iscsi_tgt_refuse(task, ISCSI_REASON_INVALID_FIELD);
	} else if (recovery && session->params.value[ISCSI_LEVEL] < 2) {
		iscsi_tgt_answer(task, ISCSI_OP_LOGOUT_RSP, ISCSI_LOGOUT_RECOVERY_UNSUPPORTED);
	} else if (reason == ISCSI_LOGOUT_REASON_CLOSE_SESSION || named == task->conn) {
		iscsi_tgt_conn_leave(task, ISCSI_OP_LOGOUT_RSP, recovery);
		if (reason == ISCSI_LOGOUT_REASON_CLOSE_SESSION ||
		    (!recovery && list_is_singular(&session->conns)))
			iscsi_tgt_session_end(session);
		watch_session(session);
	} else if (named) {
		iscsi_tgt_acknowledged(named, be32_to_cpu(request->exp_statsn));
		iscsi_tgt_conn_remove(named, recovery);
		if (recovery)
			add_times(session, &task->reply.bhs);
		iscsi_tgt_answer(task, ISCSI_OP_LOGOUT_RSP, ISCSI_LOGOUT_SUCCESS);
	} else {
		iscsi_tgt_answer(task, ISCSI_OP_LOGOUT_RSP, ISCSI_LOGOUT_CID_NOT_FOUND);
	}
}

/* Give an orphan a connection, and go on: a read from this DataSN, if that is not 0. */
void iscsi_tgt_adopt(struct iscsi_tgt_task *task, struct iscsi_tgt_conn *conn, u32 exp_data_sn)
{
	if (task->cmd.direction == DMA_FROM_DEVICE) {
		iscsi_tgt_read_from(task, exp_data_sn);
		task->read.snack_tag = 0;
	}
	iscsi_tgt_note(task, MEND_TASK_REASSIGNED, exp_data_sn, 0);
	mend_deadline_clear(&task->cmd.task.deadline);
	task->conn = conn;
	if (task->stage == ISCSI_ANSWERED)
		iscsi_tgt_command_done(task);
	else if (task->cmd.direction == DMA_TO_DEVICE)
		iscsi_tgt_write_advance(task);
}

/* Move a task to the connection of this TASK REASSIGN, and return the response. */
u8 iscsi_tgt_reassign(struct iscsi_tgt_task *tmf)
{
	u32 exp_data_sn = be32_to_cpu(tmf->request.tmf.exp_datasn);
	struct iscsi_tgt_task *task;

	if (iscsi_tgt_key(tmf, ISCSI_LEVEL) < 2)
		return ISCSI_TMF_RSP_NO_FAILOVER;
	task = iscsi_tgt_find(iscsi_tgt_session(tmf), iscsi_tag(tmf->request.tmf.rtt));
	if (!task)
		return ISCSI_TMF_RSP_NO_TASK;
	if (task->conn)
		return ISCSI_TMF_RSP_TASK_ALLEGIANT;
	/* RFC 7143 11.5.6: a number out of range is ignored, and acknowledges nothing. */
	if (task->cmd.direction == DMA_FROM_DEVICE &&
	    (exp_data_sn > task->read.next_sn || exp_data_sn < task->read.acked_sn))
		exp_data_sn = 0;
	iscsi_tgt_adopt(task, tmf->conn, exp_data_sn);
	return ISCSI_TMF_RSP_COMPLETE;
}
