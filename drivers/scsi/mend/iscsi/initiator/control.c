// SPDX-License-Identifier: GPL-2.0
/* The requests that are not commands (task management, logout, text), and async messages. */
#include <scsi/scsi_common.h>

#include "initiator.h"

bool iscsi_ini_tmf_start(struct iscsi_ini_session *session, struct mend_request *request)
{
	static const u8 functions[] = {
		[MEND_TMF_ABORT_TASK] = ISCSI_TM_FUNC_ABORT_TASK,
		[MEND_TMF_ABORT_TASK_SET] = ISCSI_TM_FUNC_ABORT_TASK_SET,
		[MEND_TMF_CLEAR_ACA] = ISCSI_TM_FUNC_CLEAR_ACA,
		[MEND_TMF_CLEAR_TASK_SET] = ISCSI_TM_FUNC_CLEAR_TASK_SET,
		[MEND_TMF_LUN_RESET] = ISCSI_TM_FUNC_LOGICAL_UNIT_RESET,
		[MEND_TMF_TARGET_RESET] = ISCSI_TM_FUNC_TARGET_WARM_RESET,
	};
	struct iscsi_ini_task *victim = request->victim ? iscsi_ini_task(request->victim->task) :
							  NULL;
	struct iscsi_ini_conn *conn = victim ? victim->conn : iscsi_ini_pick(session);
	struct iscsi_ini_task *task;

	/* RFC 7143 11.5.1: an abort follows its victim, which may be between connections. */
	if (conn->state != ISCSI_READY || (victim && victim->adrift) ||
	    session->managing >= ISCSI_SPARE_TASKS - ISCSI_MAX_REASSIGNS)
		return false;
	task = iscsi_ini_task_new(conn, ISCSI_OP_SCSI_TMFUNC);
	if (!task)
		return false;
	session->managing++;
	request->task = &task->task;
	task->request = request;
	task->bhs.tmf.flags |= functions[request->function];
	if (request->function != MEND_TMF_TARGET_RESET)
		int_to_scsilun(request->lun, &task->bhs.tmf.lun);
	task->bhs.tmf.rtt = victim ? victim->bhs.hdr.itt : RESERVED_ITT;
	task->bhs.tmf.refcmdsn = victim ? victim->bhs.command.cmdsn : 0;
	return true;
}

/* A command that was handed back may wait for its status again, after a reassignment. */
static bool takes(struct iscsi_ini_task *tmf, struct iscsi_ini_task *task)
{
	if (!iscsi_ini_is_command(task) || (!task->request && task->has_status))
		return false;
	return task->bhs.hdr.itt == tmf->bhs.tmf.rtt ||
	       mend_tmf_covers(tmf->request->function, scsilun_to_int(&tmf->bhs.tmf.lun),
			       scsilun_to_int(&task->bhs.command.lun));
}

/*
 * Whether the target still waits for a victim's CmdSN, so that it would run the command late
 * or never get past it. An abort fills the number (RFC 7143 11.6.1), perhaps behind a gap.
 */
static bool is_left_open(struct iscsi_ini_task *tmf, struct iscsi_ini_task *victim, u8 response)
{
	if (victim->acknowledged)
		return false;
	if (tmf->request->function != MEND_TMF_ABORT_TASK)
		return true;
	return response == ISCSI_TMF_RSP_NO_TASK &&
	       be32_to_cpu(victim->bhs.command.cmdsn) == tmf->conn->session->exp_cmd_sn;
}

void iscsi_ini_tmf_response(struct iscsi_ini_task *task, u8 response)
{
	struct iscsi_ini_session *session = task->conn->session;
	struct mend_request *request = task->request;
	struct iscsi_ini_task *victim;
	unsigned int index = 0;

	if (!request) {
		iscsi_ini_reassign_answered(task, response);
		return;
	}
	if (response == ISCSI_TMF_RSP_COMPLETE ||
	    (response == ISCSI_TMF_RSP_NO_TASK && request->function == MEND_TMF_ABORT_TASK))
		request->response = MEND_TMF_COMPLETE;
	else
		request->response = response == ISCSI_TMF_RSP_NO_LUN ? MEND_TMF_NO_LUN :
								       MEND_TMF_REJECTED;
	while (request->response == MEND_TMF_COMPLETE &&
	       (victim = iscsi_ini_walk(session, &index))) {
		if (!takes(task, victim))
			continue;
		if (is_left_open(task, victim, response)) {
			iscsi_ini_session_give_up(victim, MEND_NEVER_ACKNOWLEDGED);
			return;
		}
		iscsi_ini_finish(victim, MEND_ABORTED);
	}
	iscsi_ini_finish_function(task);
}

/* Log out a connection, which may be another than the one that carries the request. */
bool iscsi_ini_logout(struct iscsi_ini_conn *conn, u8 reason, struct iscsi_ini_conn *named)
{
	struct iscsi_ini_task *task = iscsi_ini_task_new(conn, ISCSI_OP_LOGOUT);

	if (!task)
		return false;
	task->bhs.logout.flags |= reason;
	task->bhs.logout.cid = cpu_to_be16(named->cid);
	task->bhs.logout.exp_statsn = cpu_to_be32(named->exp_stat_sn);
	conn->session->parting += named == conn;
	return true;
}

static u64 time2wait(__be16 seconds)
{
	return MEND_SECONDS(min_t(u32, be16_to_cpu(seconds),
				  iscsi_key_settings[ISCSI_TIME2WAIT].max));
}

/* RFC 7143 11.15.3: it names the wait before a reassignment, unless the CID was not found. */
void iscsi_ini_logout_response(struct iscsi_ini_task *task, const struct iscsi_logout_rsp *bhs)
{
	struct iscsi_ini_conn *conn = task->conn, *named;
	struct iscsi_ini_session *session = conn->session;
	u8 reason = task->bhs.logout.flags & ISCSI_FLAG_LOGOUT_REASON_MASK;
	u64 wait = bhs->response == ISCSI_LOGOUT_CID_NOT_FOUND ? 0 : time2wait(bhs->t2wait);

	named = session->conn[be16_to_cpu(task->bhs.logout.cid) - 1];
	mend_task_end(&task->task);
	named->logging_out = false;
	if (named == conn && reason == ISCSI_LOGOUT_REASON_RECOVERY) {
		conn->pause = wait;
		iscsi_ini_conn_fail(conn);
	} else if (named != conn && (bhs->response == ISCSI_LOGOUT_SUCCESS ||
				     bhs->response == ISCSI_LOGOUT_CID_NOT_FOUND)) {
		if (wait)
			mend_deadline_set(&session->time2wait, wait);
		iscsi_ini_redial(named);
		iscsi_ini_settle(named, conn);
	} else {
		session->conn[0]->pause = MEND_SECONDS(iscsi_ini_key(conn, ISCSI_TIME2WAIT));
		iscsi_ini_session_reset(session, MEND_DISRUPTED);
	}
}

static struct iscsi_ini_task *text_request(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_task *task = iscsi_ini_task_new(conn, ISCSI_OP_TEXT);

	if (task)
		task->bhs.text.ttt = cpu_to_be32(ISCSI_NO_TAG);
	return task;
}

void iscsi_ini_discover(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_task *task = text_request(conn);

	iscsi_text_clear(&conn->session->targets);
	strscpy(task->text, "SendTargets=All", sizeof(task->text));
}

/* Tell the target our configured segment length. Until it knows, both lengths may come. */
void iscsi_ini_declare(struct iscsi_ini_conn *conn)
{
	u32 length = conn->session->config->params.value[ISCSI_MAX_RECV_SEGMENT];
	struct iscsi_ini_task *task;

	/* RFC 7143 4.3: its only text is SendTargets. */
	if (conn->session->config->discovery)
		return;
	conn->declare_again = conn->declaring;
	task = conn->state == ISCSI_READY && !conn->declaring ? text_request(conn) : NULL;
	if (!task)
		return;
	snprintf(task->text, sizeof(task->text), "MaxRecvDataSegmentLength=%u", length);
	conn->link.max_recv = max(conn->link.max_recv, length);
	conn->declaring = true;
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_ini_declare);

/* RFC 7143 13.12: the target may declare a new length too. Only a shorter one binds us. */
static void take_declaration(struct iscsi_ini_conn *conn)
{
	const char *value = iscsi_text_find(&conn->declared, "MaxRecvDataSegmentLength");
	u32 length;

	if (value && !iscsi_segment_parse(value, &length))
		conn->link.max_send = min(conn->link.max_send, length);
	iscsi_text_free(&conn->declared);
	conn->declaring = false;
	conn->epoch++;
	if (conn->declare_again)
		iscsi_ini_declare(conn);
}

void iscsi_ini_text_response(struct iscsi_ini_task *task, const struct iscsi_pdu *pdu)
{
	struct iscsi_ini_conn *conn = task->conn;
	struct iscsi_ini_session *session = conn->session;
	bool discovery = session->config->discovery;
	struct iscsi_texts *text = discovery ? &session->targets : &conn->declared;

	if (pdu->bytes)
		iscsi_text_append(text, pdu->bytes, pdu->length);
	if (!pdu->bytes || text->failed || ++task->next_sn > ISCSI_MAX_TARGETS_TEXT / 512) {
		iscsi_ini_session_give_up(task, MEND_PROTOCOL_ERROR);
		session->state = ISCSI_PROTOCOL_ERROR;
	} else if (!(pdu->bhs.hdr.flags & ISCSI_FLAG_FINAL)) {
		task->bhs.text.ttt = pdu->bhs.text.ttt;
		task->bhs.hdr.lun = pdu->bhs.hdr.lun;
		task->text[0] = '\0';
		iscsi_ini_send_request(task);
	} else {
		mend_task_end(&task->task);
		if (discovery) {
			session->state = ISCSI_DISCOVERED;
			iscsi_ini_session_stop(session);
		} else {
			take_declaration(conn);
		}
	}
}

/* RFC 7143 11.9.1. A connection that the target drops is noticed when TCP closes. */
void iscsi_ini_async(struct iscsi_ini_conn *conn, const struct iscsi_pdu *pdu)
{
	const struct iscsi_async *bhs = &pdu->bhs.async;
	struct iscsi_ini_session *session = conn->session;
	bool recovers = iscsi_ini_key(conn, ISCSI_LEVEL) == 2;
	unsigned int i;

	switch (bhs->async_event) {
	case ISCSI_ASYNC_MSG_SCSI_EVENT:
		session->rescan = true;
		break;
	case ISCSI_ASYNC_MSG_REQUEST_LOGOUT:
		if (!iscsi_ini_logout(conn, recovers ? ISCSI_LOGOUT_REASON_RECOVERY :
						       ISCSI_LOGOUT_REASON_CLOSE_SESSION, conn))
			iscsi_ini_conn_fail(conn);
		break;
	case ISCSI_ASYNC_MSG_DROPPING_CONNECTION:
	case ISCSI_ASYNC_MSG_DROPPING_ALL_CONNECTIONS:
		for (i = 0; i < session->conns; i++)
			if (bhs->async_event == ISCSI_ASYNC_MSG_DROPPING_ALL_CONNECTIONS ||
			    session->conn[i]->cid == be16_to_cpu(bhs->param1))
				session->conn[i]->pause = time2wait(bhs->param2);
		break;
	case ISCSI_ASYNC_MSG_PARAM_NEGOTIATION:
		iscsi_ini_declare(conn);
		break;
	}
}
