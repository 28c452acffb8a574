// SPDX-License-Identifier: GPL-2.0
/*
 * A connection's queue. A task stays at the head until it has nothing more to send, which
 * is what lets a ping, and the answer to one, stand for all that was queued before it.
 */
#include "initiator.h"

void iscsi_ini_send(struct iscsi_ini_task *task)
{
	if (task->conn->state == ISCSI_READY && list_empty(&task->sending))
		list_add_tail(&task->sending, &task->conn->sending);
}

/* Send a task's first PDU, or send it again. */
void iscsi_ini_send_request(struct iscsi_ini_task *task)
{
	task->due = true;
	iscsi_ini_send(task);
	iscsi_ini_expect(task->conn);
}

static void forget_oldest_pong(struct iscsi_ini_conn *conn)
{
	memmove(conn->owed, conn->owed + 1, --conn->pongs * sizeof(*conn->owed));
	if (!conn->pongs)
		list_del_init(&conn->pong);
}

/* RFC 7143 11.18: each ping gets its answer. They leave together, behind all that is queued. */
void iscsi_ini_send_pong(struct iscsi_ini_conn *conn, const struct iscsi_nopin *ping)
{
	if (conn->pongs == ISCSI_MAX_PONGS) {
		mend_note(conn->link.table, MEND_NO_ROOM, 0, 0);
		forget_oldest_pong(conn);
	}
	conn->owed[conn->pongs++] = (struct iscsi_ini_pong){ .lun = ping->lun, .ttt = ping->ttt };
	list_move_tail(&conn->pong, &conn->sending);
}

void iscsi_ini_snack(struct iscsi_pdu *pdu, u8 type, u32 itt, u32 ttt, u32 begin, u32 count)
{
	pdu->bhs.snack.opcode = ISCSI_OP_SNACK;
	pdu->bhs.snack.flags = ISCSI_FLAG_FINAL | type;
	pdu->bhs.snack.itt = iscsi_wire_tag(itt);
	pdu->bhs.snack.ttt = cpu_to_be32(ttt);
	pdu->bhs.snack.begrun = cpu_to_be32(begin);
	pdu->bhs.snack.runlength = cpu_to_be32(count);
}

static void request_next(struct iscsi_ini_task *task, struct iscsi_pdu *pdu)
{
	task->due = false;
	task->turned_away = false;
	task->mark = task->conn->pings.sent;
	task->sent_at = iscsi_ini_now(task->conn);
	pdu->bhs = task->bhs;
	if (iscsi_ini_is_command(task)) {
		iscsi_ini_command_next(task, pdu);
	} else if (task->text[0]) {
		pdu->bytes = task->text;
		iscsi_attach(pdu, &task->task, 0, strlen(task->text) + 1);
	}
}

static void nop_next(struct iscsi_ini_conn *conn, struct iscsi_pdu *pdu, bool ping)
{
	struct iscsi_nopout *bhs = &pdu->bhs.nop_out;

	bhs->opcode = ISCSI_OP_NOOP_OUT | ISCSI_OP_IMMEDIATE;
	bhs->flags = ISCSI_FLAG_FINAL;
	bhs->cmdsn = cpu_to_be32(conn->session->cmd_sn);
	if (ping) {
		bhs->itt = iscsi_wire_tag(iscsi_ping_sent(&conn->pings, iscsi_ini_now(conn)));
		bhs->ttt = cpu_to_be32(ISCSI_NO_TAG);
		list_del_init(&conn->ping);
	} else {
		bhs->itt = RESERVED_ITT;
		bhs->ttt = conn->owed[0].ttt;
		bhs->lun = conn->owed[0].lun;
		forget_oldest_pong(conn);
	}
}

static bool queue_next(struct iscsi_ini_conn *conn, struct iscsi_pdu *pdu)
{
	while (!list_empty(&conn->sending)) {
		struct list_head *head = conn->sending.next;
		struct iscsi_ini_task *task;

		if (head == &conn->ping || head == &conn->pong) {
			nop_next(conn, pdu, head == &conn->ping);
			return true;
		}
		task = list_entry(head, struct iscsi_ini_task, sending);
		if (task->due) {
			request_next(task, pdu);
			return true;
		}
		if (iscsi_ini_snack_next(task, pdu) || iscsi_ini_data_out_next(task, pdu))
			return true;
		list_del_init(head);
	}
	return false;
}

bool iscsi_ini_next(struct iscsi_link *link, struct iscsi_pdu *pdu)
{
	struct iscsi_ini_conn *conn = iscsi_ini_conn(link);

	iscsi_ini_finish_deferred(conn);
	if (!iscsi_ini_status_snack_next(conn, pdu) && !queue_next(conn, pdu))
		return false;
	/* A logout of another connection carries that one's. */
	if (iscsi_opcode(&pdu->bhs) != ISCSI_OP_LOGOUT ||
	    be16_to_cpu(pdu->bhs.logout.cid) == conn->cid)
		pdu->bhs.command.exp_statsn = cpu_to_be32(conn->exp_stat_sn);
	return true;
}
