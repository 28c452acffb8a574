// SPDX-License-Identifier: GPL-2.0
/* NOP-Out and NOP-In (RFC 7143 11.18, 11.19): echoes, our pings, and keep-alive. */
#include "target.h"

/* A discovery session is never pinged, and must not hold its place for ever. */
#define DISCOVERY_IDLE MEND_SECONDS(120)

/* Send a ping behind everything that is queued. */
void iscsi_tgt_ping(struct iscsi_tgt_conn *conn)
{
	list_move_tail(&conn->ping, &conn->sending);
}

/* A NOP-In of our own. Without a ping it only carries the sequence numbers. */
void iscsi_tgt_nop_next(struct iscsi_tgt_conn *conn, struct iscsi_pdu *pdu, bool ping)
{
	u64 now = conn->session->table.clock->now;

	pdu->bhs.nop_in = (struct iscsi_nopin){
		.opcode = ISCSI_OP_NOOP_IN,
		.flags = ISCSI_FLAG_FINAL,
		.itt = RESERVED_ITT,
		.ttt = cpu_to_be32(ping ? iscsi_ping_sent(&conn->pings, now) : ISCSI_NO_TAG),
		.statsn = cpu_to_be32(conn->stat_sn),
	};
}

/* A NOP-Out that wants no answer. Its ExpStatSN has been taken already. */
void iscsi_tgt_ping_answer(struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs)
{
	if (!iscsi_immediate(bhs)) {
		iscsi_tgt_reject(conn, bhs, ISCSI_REASON_PROTOCOL_ERROR);
	} else if (iscsi_ping_answered(&conn->pings, be32_to_cpu(bhs->nop_out.ttt),
				       conn->session->table.clock->now)) {
		iscsi_tgt_transfers_probed(conn);
	}
}

void iscsi_tgt_nop(struct iscsi_tgt_task *task)
{
	task->reply.bhs.nop_in.lun = task->request.nop_out.lun;
	task->reply.bhs.nop_in.ttt = cpu_to_be32(ISCSI_NO_TAG);
	task->reply.length = min(task->cmd.task.data.length, task->conn->link.max_send);
	iscsi_tgt_answer(task, ISCSI_OP_NOOP_IN, 0);
}

/* At the start of a connection, and at each of its deadlines. Any byte is a sign of life. */
void iscsi_tgt_keep_alive(struct iscsi_tgt_conn *conn)
{
	struct iscsi_tgt_session *session = conn->session;
	const struct iscsi_tgt_timers *timers = &session->timers;
	bool quiet = conn->heard == conn->link.heard;

	conn->heard = conn->link.heard;
	if (quiet && (conn->suspect || session->discovery)) {
		mend_note(&session->table, MEND_PEER_SILENT, conn->cid, 0);
		iscsi_link_close(&conn->link);
		return;
	}
	conn->suspect = quiet && timers->nopin_response_timeout;
	if (quiet)
		iscsi_tgt_ping(conn);
	if (session->discovery)
		mend_deadline_set(&conn->deadline, DISCOVERY_IDLE);
	else if (conn->suspect)
		mend_deadline_set(&conn->deadline, MEND_SECONDS(timers->nopin_response_timeout));
	else if (timers->nopin_timeout)
		mend_deadline_set(&conn->deadline, MEND_SECONDS(timers->nopin_timeout));
}
