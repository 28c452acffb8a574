// SPDX-License-Identifier: GPL-2.0
/* Connection recovery (RFC 7143 7.1.4.3, 7.2.2): the tasks of a lost connection move on. */
#include "initiator.h"

/* A connection has failed. Commands and task management wait; our own requests are void. */
void iscsi_ini_suspend(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_session *session = conn->session;
	struct iscsi_ini_task *task;
	unsigned int index = 0;

	while ((task = iscsi_ini_walk(session, &index))) {
		if (task->conn != conn)
			continue;
		if (task->adrift)
			list_del_init(&task->waiting);
		task->adrift = false;
		if (task->request)
			task->task.fault_at = task->task.fault_at ?: iscsi_ini_now(conn);
		if (task->request || iscsi_ini_is_command(task))
			continue;
		if (iscsi_opcode(&task->bhs) == ISCSI_OP_LOGOUT) {
			struct iscsi_ini_conn *named;

			named = session->conn[be16_to_cpu(task->bhs.logout.cid) - 1];
			named->logging_out = false;
			iscsi_ini_redial(named);
		}
		mend_task_end(&task->task);
	}
}

/* Status comes again under a new number, and data from the first PDU that is missing. */
static void move(struct iscsi_ini_task *task, struct iscsi_ini_conn *conn)
{
	u32 have = task->direction == DMA_FROM_DEVICE ? mend_ranges_prefix(&task->seen) : 0;

	list_del_init(&task->task.kept_link);
	task->conn = conn;
	task->due = false;
	task->has_status = false;
	task->seen.count = 0;
	mend_ranges_add(&task->seen, 0, have);
	task->wanted.count = 0;
	task->next_sn = have;
	task->ack_sn = 0;
	task->epoch = conn->epoch;
	task->rdata_due = false;
	task->snack_tag = 0;
	task->bursts = 0;
}

/**
 * iscsi_ini_settle() - take over the tasks of a connection that has been logged out
 * @old: that connection
 * @conn: a ready one, perhaps the same; it has just brought the target's ExpCmdSN
 *
 * The logout dropped the commands that ExpCmdSN had not passed. Those are retried, and the
 * rest reassigned. Task management cannot be reassigned, and is asked for again.
 */
void iscsi_ini_settle(struct iscsi_ini_conn *old, struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_session *session = conn->session;
	struct iscsi_ini_task *task;

	old->unsettled = false;
	mend_note(&session->table, MEND_LINK_RESTORED, old->cid, 0);
	/* Oldest first, which for commands is the order of their numbers. */
	list_for_each_entry(task, &session->table.live, task.link) {
		if (task->conn != old)
			continue;
		if (!mend_task_may_repair(&task->task)) {
			iscsi_ini_session_reset(session, MEND_DISRUPTED);
			return;
		}
		move(task, conn);
		if (task->acknowledged) {
			task->adrift = true;
			list_add_tail(&task->waiting, &session->adrift);
		} else {
			mend_task_note(&task->task, MEND_COMMAND_RESENT, 0, 0);
			iscsi_ini_send_request(task);
		}
	}
}

/* A few at a time: each is an immediate request, and a target has room for only so many. */
void iscsi_ini_send_reassigns(struct iscsi_ini_session *session)
{
	struct iscsi_ini_task *task, *tmf;

	while (session->reassigning < ISCSI_MAX_REASSIGNS && !list_empty(&session->adrift)) {
		task = list_first_entry(&session->adrift, struct iscsi_ini_task, waiting);
		tmf = iscsi_ini_task_new(task->conn, ISCSI_OP_SCSI_TMFUNC);
		if (!tmf)
			return;
		list_del_init(&task->waiting);
		task->adrift = false;
		session->reassigning++;
		tmf->bhs.tmf.flags |= ISCSI_TM_FUNC_TASK_REASSIGN;
		tmf->bhs.tmf.lun = task->bhs.command.lun;
		tmf->bhs.tmf.rtt = task->bhs.command.itt;
		tmf->bhs.tmf.refcmdsn = task->bhs.command.cmdsn;
		tmf->bhs.tmf.exp_datasn = cpu_to_be32(task->recut ? 0 : task->next_sn);
		mend_task_note(&task->task, MEND_TASK_REASSIGNED, task->next_sn, 0);
	}
}

static bool is_being_aborted(struct iscsi_ini_conn *conn, itt_t itt)
{
	struct iscsi_ini_task *task;
	unsigned int index = 0;

	while ((task = iscsi_ini_walk(conn->session, &index)))
		if (task->conn == conn && task->request &&
		    task->request->function == MEND_TMF_ABORT_TASK && task->bhs.tmf.rtt == itt)
			return true;
	return false;
}

/*
 * "Still allegiant" is success if the request came twice, or after an abort that has given the
 * task this connection (RFC 7143 11.5.1). Otherwise it is a refusal.
 */
void iscsi_ini_reassign_answered(struct iscsi_ini_task *tmf, u8 response)
{
	bool moved = response == ISCSI_TMF_RSP_COMPLETE ||
		     (response == ISCSI_TMF_RSP_TASK_ALLEGIANT &&
		      (tmf->repeated || is_being_aborted(tmf->conn, tmf->bhs.tmf.rtt)));
	struct iscsi_ini_task *task;

	task = iscsi_ini_find(tmf->conn->session, iscsi_tag(tmf->bhs.tmf.rtt));
	mend_task_end(&tmf->task);
	if (!task || task->has_status || moved)
		return;
	if (task->request)
		mend_task_note(&task->task, MEND_REPAIR_REFUSED, response, 0);
	/* A command that the target still holds could run beside the midlayer's retry. */
	if (task->request && response != ISCSI_TMF_RSP_NO_TASK)
		iscsi_ini_session_reset(task->conn->session, MEND_DISRUPTED);
	else
		iscsi_ini_finish(task, MEND_DISRUPTED);
}
