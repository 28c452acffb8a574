// SPDX-License-Identifier: GPL-2.0
/* Task management requests (RFC 7143 11.5, 11.6). The task set does the SCSI part. */
#include <scsi/scsi_common.h>

#include "target.h"

/* Rounds of pings, a second apart, that a function waits for its acknowledgments. */
#define FENCE_ROUNDS 30

static u8 function_of(const struct iscsi_tgt_task *task)
{
	return ISCSI_TM_FUNC_VALUE(&task->request.tmf);
}

static void respond(struct iscsi_tgt_task *task, u8 response)
{
	mend_deadline_clear(&task->cmd.task.deadline);
	iscsi_tgt_answer(task, ISCSI_OP_SCSI_TMFUNC_RSP, response);
}

/* A status that has its StatSN must stay, or that number could never be filled. */
static bool may_be_aborted(const struct iscsi_tgt_task *task)
{
	return task->opcode == ISCSI_OP_SCSI_CMD && !task->has_stat_sn;
}

/*
 * Returns the response. That waits for the device even if there is no such task, since
 * something else may have ended it while it ran.
 */
static u8 abort_task(struct iscsi_tgt_task *task)
{
	struct iscsi_tgt_session *session = iscsi_tgt_session(task);
	const struct iscsi_tm *request = &task->request.tmf;
	struct iscsi_tgt_task *victim = iscsi_tgt_find(session, iscsi_tag(request->rtt));
	u32 ref_cmd_sn = be32_to_cpu(request->refcmdsn);

	if (victim && victim->opcode == ISCSI_OP_SCSI_TMFUNC)
		return ISCSI_TMF_RSP_REJECTED;
	if (victim && may_be_aborted(victim) && victim->cmd.lun == task->cmd.lun) {
		/* RFC 7143 11.5.1: a status that left by a lost connection comes again first. */
		if (!victim->status_sent)
			mend_task_end(&victim->cmd.task);
		else if (!victim->conn)
			iscsi_tgt_adopt(victim, task->conn, 0);
		return ISCSI_TMF_RSP_COMPLETE;
	}
	if (iscsi_tgt_expects(session, ref_cmd_sn) &&
	    iscsi_sna_lt(ref_cmd_sn, be32_to_cpu(request->cmdsn))) {
		iscsi_tgt_fill_gap(session, ref_cmd_sn);
		return ISCSI_TMF_RSP_COMPLETE;
	}
	if (session->set.device->lun_kind(&session->set, task->cmd.lun) == MEND_LUN_ABSENT)
		return ISCSI_TMF_RSP_NO_LUN;
	return ISCSI_TMF_RSP_NO_TASK;
}

/*
 * The task set lets go of a command when its result is known. If that has not left, it is
 * still the function's to take: after a lost connection nobody would claim it. If it has,
 * it stays only as long as its connection, so that it cannot follow the function's response.
 */
static void abort_answered(struct iscsi_tgt_task *tmf)
{
	struct iscsi_tgt_task *task;
	unsigned int index = 0;

	while ((task = iscsi_tgt_walk(iscsi_tgt_session(tmf), &index))) {
		if (task->opcode != ISCSI_OP_SCSI_CMD || task->stage != ISCSI_ANSWERED ||
		    !mend_tmf_covers(tmf->cmd.function, tmf->cmd.lun, task->cmd.lun))
			continue;
		if (may_be_aborted(task))
			mend_task_end(&task->cmd.task);
		else
			task->fenced = true;
	}
}

void iscsi_tgt_tmf(struct iscsi_tgt_task *task)
{
	static const enum mend_tmf functions[] = {
		[ISCSI_TM_FUNC_ABORT_TASK] = MEND_TMF_ABORT_TASK,
		[ISCSI_TM_FUNC_ABORT_TASK_SET] = MEND_TMF_ABORT_TASK_SET,
		[ISCSI_TM_FUNC_CLEAR_ACA] = MEND_TMF_CLEAR_ACA,
		[ISCSI_TM_FUNC_CLEAR_TASK_SET] = MEND_TMF_CLEAR_TASK_SET,
		[ISCSI_TM_FUNC_LOGICAL_UNIT_RESET] = MEND_TMF_LUN_RESET,
		[ISCSI_TM_FUNC_TARGET_WARM_RESET] = MEND_TMF_TARGET_RESET,
		[ISCSI_TM_FUNC_TARGET_COLD_RESET] = MEND_TMF_TARGET_RESET,
	};
	u8 function = function_of(task);

	task->cmd.lun = scsilun_to_int(&task->request.tmf.lun);
	if (function == ISCSI_TM_FUNC_TASK_REASSIGN) {
		/* Queued first, so that it goes ahead of the PDUs that it sets off. */
		respond(task, ISCSI_TMF_RSP_COMPLETE);
		task->reply.bhs.tmf_response.response = iscsi_tgt_reassign(task);
		return;
	}
	if (!function || function >= ARRAY_SIZE(functions)) {
		respond(task, ISCSI_TMF_RSP_NOT_SUPPORTED);
		return;
	}
	if (function == ISCSI_TM_FUNC_ABORT_TASK)
		task->reply.bhs.tmf_response.response = abort_task(task);
	task->cmd.function = functions[function];
	task->cmd.direction = DMA_NONE;
	abort_answered(task);
	mend_cmd_prepare(&iscsi_tgt_session(task)->set, &task->cmd);
	mend_cmd_enter(&task->cmd);
}

/* Whether a status from before the fence could still reach the initiator after this response. */
static bool holds_fence(const struct iscsi_tgt_conn *conn, const struct iscsi_tgt_task *task)
{
	if (!iscsi_sna_lt(conn->exp_stat_sn, conn->fence))
		return false;
	if (conn->state != ISCSI_CONN_READY)
		return !list_empty(&conn->kept);
	/* A connection keeps order, and at level 0 nothing is sent again. */
	return conn != task->conn || iscsi_tgt_key(task, ISCSI_LEVEL);
}

/*
 * The response fence of RFC 7143 4.2.2.3 and 4.2.3.3: every status that has been sent is
 * acknowledged first. Pings ask for that. A connection that has failed must be logged out.
 */
static bool fence_stands(struct iscsi_tgt_task *task, bool ping)
{
	struct iscsi_tgt_conn *conn;
	bool stands = false;

	/* Nobody will get this response. */
	if (task->conn->state != ISCSI_CONN_READY)
		return false;
	list_for_each_entry(conn, &iscsi_tgt_session(task)->conns, member) {
		if (!holds_fence(conn, task))
			continue;
		stands = true;
		if (ping && conn->state == ISCSI_CONN_READY)
			iscsi_tgt_ping(conn);
	}
	return stands;
}

void iscsi_tgt_fence_expired(struct iscsi_tgt_task *task)
{
	bool patient = task->reply.fence_rounds++ < FENCE_ROUNDS;

	if (!fence_stands(task, patient)) {
		respond(task, ISCSI_TMF_RSP_COMPLETE);
	} else if (patient) {
		mend_deadline_set(&task->cmd.task.deadline, MEND_SECONDS(1));
	} else {
		iscsi_tgt_note(task, MEND_NEVER_ACKNOWLEDGED, 0, 0);
		respond(task, ISCSI_TMF_RSP_REJECTED);
	}
}

void iscsi_tgt_fence_check(struct iscsi_tgt_session *session)
{
	struct iscsi_tgt_task *task;
	unsigned int index = 0;

	while ((task = iscsi_tgt_walk(session, &index)))
		if (task->opcode == ISCSI_OP_SCSI_TMFUNC &&
		    mend_deadline_is_set(&task->cmd.task.deadline) && !fence_stands(task, false))
			respond(task, ISCSI_TMF_RSP_COMPLETE);
}

void iscsi_tgt_tmf_done(struct iscsi_tgt_task *task)
{
	struct iscsi_tgt_session *session = iscsi_tgt_session(task);
	struct iscsi_tgt_conn *conn;

	if (task->cmd.function == MEND_TMF_ABORT_TASK) {
		respond(task, task->reply.bhs.tmf_response.response);
	} else if (task->cmd.response != MEND_TMF_COMPLETE) {
		respond(task, task->cmd.response == MEND_TMF_NO_LUN ? ISCSI_TMF_RSP_NO_LUN :
								      ISCSI_TMF_RSP_REJECTED);
	} else if (function_of(task) == ISCSI_TM_FUNC_TARGET_COLD_RESET) {
		session->ops->cold_reset(session);
		if (task->conn->state == ISCSI_CONN_READY)
			iscsi_tgt_conn_leave(task, ISCSI_OP_SCSI_TMFUNC_RSP, false);
		iscsi_tgt_session_end(session);
	} else {
		list_for_each_entry(conn, &session->conns, member)
			conn->fence = conn->stat_sn;
		iscsi_tgt_fence_expired(task);
	}
}
