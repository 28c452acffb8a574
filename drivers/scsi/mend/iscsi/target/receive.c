// SPDX-License-Identifier: GPL-2.0
/* What becomes of each PDU that arrives: a task, a Reject, or nothing. */
#include "target.h"

/* The most data in a NOP-Out or Text request, and from a peer that has used up its memory. */
#define MAX_REQUEST_DATA	SZ_256K
#define SCARCE_REQUEST_DATA	SZ_4K

/* Anyone may open a discovery session, so it gets little to hold memory with. */
#define DISCOVERY_IMMEDIATE 2

static struct iscsi_tgt_conn *to_conn(struct iscsi_link *link)
{
	return container_of(link, struct iscsi_tgt_conn, link);
}

void iscsi_tgt_acknowledged(struct iscsi_tgt_conn *conn, u32 exp_stat_sn)
{
	bool reaches_fence = conn->fence - conn->exp_stat_sn - 1 < exp_stat_sn - conn->exp_stat_sn;

	/* Also false for a number that was never used, which must free nothing. */
	if (exp_stat_sn - conn->exp_stat_sn > conn->stat_sn - conn->exp_stat_sn)
		return;
	conn->exp_stat_sn = exp_stat_sn;
	mend_kept_acknowledge(&conn->kept, exp_stat_sn);
	if (reaches_fence)
		iscsi_tgt_fence_check(conn->session);
}

static bool closes_session(const union iscsi_bhs *logout)
{
	return (logout->hdr.flags & ISCSI_FLAG_LOGOUT_REASON_MASK) ==
	       ISCSI_LOGOUT_REASON_CLOSE_SESSION;
}

/* RFC 7143 4.3 */
static bool suits_discovery(const union iscsi_bhs *bhs)
{
	return iscsi_opcode(bhs) == ISCSI_OP_TEXT ||
	       (iscsi_opcode(bhs) == ISCSI_OP_LOGOUT && closes_session(bhs));
}

/* The ExpStatSN of a logout is that of the connection which it names (RFC 7143 11.14.3). */
static bool speaks_for_another(const struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs)
{
	return iscsi_opcode(bhs) == ISCSI_OP_LOGOUT && be16_to_cpu(bhs->logout.cid) != conn->cid &&
	       !closes_session(bhs);
}

static bool is_request(const union iscsi_bhs *bhs)
{
	switch (iscsi_opcode(bhs)) {
	case ISCSI_OP_NOOP_OUT:
		return iscsi_itt(bhs) != ISCSI_NO_TAG;
	case ISCSI_OP_SCSI_CMD:
	case ISCSI_OP_SCSI_TMFUNC:
	case ISCSI_OP_TEXT:
	case ISCSI_OP_LOGOUT:
		return true;
	default:
		return false;
	}
}

/* An immediate request has no CmdSN to tell a retry by, so the whole header does. */
static bool is_retry(const struct iscsi_tgt_task *old, const union iscsi_bhs *bhs)
{
	union iscsi_bhs again = *bhs;

	again.command.exp_statsn = old->request.command.exp_statsn;
	return iscsi_immediate(bhs) && old->opcode != ISCSI_OP_TEXT &&
	       old->opcode != ISCSI_OP_NOOP_OUT && !memcmp(&again, &old->request, sizeof(again));
}

/* Returns 0 for a new request, a reason to reject it, or -1 to drop it in silence. */
static int judge(struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs)
{
	struct iscsi_tgt_session *session = conn->session;
	u32 cmd_sn = be32_to_cpu(bhs->command.cmdsn);
	struct iscsi_tgt_task *old;

	if (!iscsi_immediate(bhs) && !iscsi_tgt_expects(session, cmd_sn)) {
		mend_note(&session->table, iscsi_sna_gt(cmd_sn, session->max_cmd_sn) ?
			  MEND_OUT_OF_WINDOW : MEND_DUPLICATE, cmd_sn, 1);
		return -1;
	}
	if (session->discovery && !suits_discovery(bhs))
		return ISCSI_REASON_PROTOCOL_ERROR;
	if (iscsi_itt(bhs) == ISCSI_NO_TAG)
		return ISCSI_REASON_INVALID_FIELD;
	old = iscsi_tgt_find(session, iscsi_itt(bhs));
	if (old && is_retry(old, bhs)) {
		iscsi_tgt_note(old, MEND_DUPLICATE, cmd_sn, 1);
		return -1;
	}
	if (old && !old->status_sent)
		return ISCSI_REASON_TASK_IN_PROGRESS;
	return 0;
}

static int take_data(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu)
{
	struct mend_task *block = &task->cmd.task;
	u32 most;

	if (!pdu->length)
		return 0;
	if (task->opcode != ISCSI_OP_NOOP_OUT && task->opcode != ISCSI_OP_TEXT)
		return ISCSI_REASON_PROTOCOL_ERROR;
	most = mend_table_over_budget(block->table) ? SCARCE_REQUEST_DATA : MAX_REQUEST_DATA;
	if (pdu->length > most || mend_buf_alloc(&block->data, pdu->length))
		return ISCSI_REASON_BOOKMARK_NO_RESOURCES;
	mend_task_charge(block, PAGE_ALIGN(pdu->length));
	iscsi_place(pdu, block, 0);
	return 0;
}

/* Returns as judge() does. The task waits in conn->arriving for its data digest. */
static int request_header(struct iscsi_tgt_conn *conn, struct iscsi_pdu *pdu)
{
	bool immediate = iscsi_immediate(&pdu->bhs);
	struct iscsi_tgt_task *task;
	int verdict;

	verdict = judge(conn, &pdu->bhs);
	if (verdict)
		return verdict;
	if (immediate && conn->session->extras >=
	    (conn->session->discovery ? DISCOVERY_IMMEDIATE : ISCSI_MAX_IMMEDIATE))
		return ISCSI_REASON_IMM_CMD_REJECT;
	task = iscsi_tgt_task_new(conn, &pdu->bhs, immediate);
	if (!task) {
		/* Out of memory. Only a new connection makes a level 0 initiator try again. */
		mend_note(&conn->session->table, MEND_NO_ROOM, 0, 0);
		iscsi_link_close(&conn->link);
		return -1;
	}
	if (task->opcode == ISCSI_OP_SCSI_CMD)
		verdict = iscsi_tgt_command_header(task, pdu);
	else
		verdict = take_data(task, pdu);
	if (verdict)
		mend_task_end(&task->cmd.task);
	else
		conn->arriving = task;
	return verdict;
}

static void request_received(struct iscsi_tgt_conn *conn, struct iscsi_pdu *pdu, bool intact)
{
	struct iscsi_tgt_task *task = conn->arriving, *old;
	int verdict = conn->verdict;

	conn->arriving = NULL;
	if (!intact) {
		/* RFC 7143 7.8: it does not count as received, so its CmdSN stays open. */
		mend_note(&conn->session->table, MEND_BAD_DATA, 0, pdu->length);
		verdict = verdict < 0 ? verdict : ISCSI_REASON_DATA_DIGEST_ERROR;
	} else if (task && pdu->length) {
		/* Another connection may have brought it while this data came. */
		verdict = judge(conn, &pdu->bhs);
	}
	if (verdict > 0)
		iscsi_tgt_reject(conn, &pdu->bhs, verdict);
	if (task && verdict) {
		mend_task_end(&task->cmd.task);
	} else if (task) {
		old = iscsi_tgt_find(conn->session, iscsi_itt(&pdu->bhs));
		if (old)
			mend_task_forget_key(&old->cmd.task);
		mend_task_set_key(&task->cmd.task, iscsi_itt(&pdu->bhs));
		iscsi_tgt_order(task);
	}
}

/* It is this request's turn. */
void iscsi_tgt_deliver(struct iscsi_tgt_task *task)
{
	task->stage = ISCSI_ACTIVE;
	switch (task->opcode) {
	case ISCSI_OP_SCSI_CMD:
		iscsi_tgt_command(task);
		break;
	case ISCSI_OP_SCSI_TMFUNC:
		iscsi_tgt_tmf(task);
		break;
	case ISCSI_OP_NOOP_OUT:
		iscsi_tgt_nop(task);
		break;
	case ISCSI_OP_TEXT:
		iscsi_tgt_text(task);
		break;
	case ISCSI_OP_LOGOUT:
		iscsi_tgt_logout(task);
		break;
	}
}

static void header(struct iscsi_link *link, struct iscsi_pdu *pdu)
{
	struct iscsi_tgt_conn *conn = to_conn(link);

	if (conn->state != ISCSI_CONN_READY)
		return;
	if (!speaks_for_another(conn, &pdu->bhs))
		iscsi_tgt_acknowledged(conn, be32_to_cpu(pdu->bhs.command.exp_statsn));
	if (is_request(&pdu->bhs))
		conn->verdict = request_header(conn, pdu);
	else if (iscsi_opcode(&pdu->bhs) == ISCSI_OP_SCSI_DATA_OUT)
		iscsi_tgt_data_out_header(conn, pdu);
}

static void received(struct iscsi_link *link, struct iscsi_pdu *pdu, bool intact)
{
	struct iscsi_tgt_conn *conn = to_conn(link);
	const union iscsi_bhs *bhs = &pdu->bhs;
	u8 opcode = iscsi_opcode(bhs);

	if (conn->state != ISCSI_CONN_READY)
		return;
	if (is_request(bhs)) {
		request_received(conn, pdu, intact);
	} else if (opcode == ISCSI_OP_SCSI_DATA_OUT) {
		iscsi_tgt_data_out(conn, pdu, intact);
	} else if (!intact) {
		mend_note(link->table, MEND_BAD_DATA, 0, pdu->length);
		iscsi_tgt_reject(conn, bhs, ISCSI_REASON_DATA_DIGEST_ERROR);
	} else if (opcode == ISCSI_OP_NOOP_OUT) {
		iscsi_tgt_ping_answer(conn, bhs);
	} else if (opcode == ISCSI_OP_SNACK) {
		iscsi_tgt_snack(conn, bhs);
	} else {
		iscsi_tgt_reject(conn, bhs, opcode == ISCSI_OP_LOGIN ? ISCSI_REASON_PROTOCOL_ERROR :
				 ISCSI_REASON_CMD_NOT_SUPPORTED);
	}
}

static void closed(struct iscsi_link *link, int error)
{
	iscsi_tgt_conn_failed(to_conn(link));
}

const struct iscsi_link_ops iscsi_tgt_link_ops = {
	.header = header,
	.received = received,
	.next = iscsi_tgt_next,
	.closed = closed,
};
