// SPDX-License-Identifier: GPL-2.0
/*
 * Write data: bursts, and R2Ts for whatever is missing (RFC 7143 7.1.4.1, 11.7, 11.8).
 * The bytes that have arrived are the only record. A burst that ends, however it does,
 * simply leaves its holes to be asked for.
 */
#include "target.h"

static bool recovers(const struct iscsi_tgt_task *task)
{
	return iscsi_tgt_key(task, ISCSI_LEVEL) && !task->cmd.failed;
}

static void fail(struct iscsi_tgt_task *task, enum mend_reason reason, u32 sense)
{
	if (!task->cmd.failed)
		iscsi_tgt_note(task, reason, 0, 0);
	mend_cmd_fail(&task->cmd, sense);
}

/*
 * A command's header: take its immediate data, and expect its unsolicited burst. Even the
 * status of a command that has failed waits for that burst (RFC 7143 11.4.2, 11.17.1).
 */
void iscsi_tgt_write_begin(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu)
{
	u32 first_burst = min(iscsi_tgt_key(task, ISCSI_FIRST_BURST), task->cmd.length);
	bool more = !(pdu->bhs.hdr.flags & ISCSI_FLAG_CMD_FINAL);
	struct iscsi_tgt_write *write = &task->write;

	if ((pdu->length && !iscsi_tgt_key(task, ISCSI_IMMEDIATE_DATA)) ||
	    (more && iscsi_tgt_key(task, ISCSI_INITIAL_R2T)))
		fail(task, MEND_PROTOCOL_ERROR, SENSE_UNEXPECTED_DATA);
	else if (pdu->length > first_burst)
		fail(task, MEND_PROTOCOL_ERROR, SENSE_WRONG_AMOUNT);

	if (pdu->length && !task->cmd.failed)
		iscsi_place(pdu, &task->cmd.task, 0);
	write->unsolicited = more && !iscsi_tgt_key(task, ISCSI_INITIAL_R2T);
	write->asked_to = write->unsolicited ? first_burst : pdu->length;
	if (write->asked_to > pdu->length)
		write->burst[write->bursts++] = (struct iscsi_burst){
			.ttt = ISCSI_NO_TAG, .start = pdu->length, .end = first_burst, .sent = true,
		};
}

/* RFC 7143 13.19: with sequences in order, a burst is mended before the next is asked for. */
static bool may_ask(const struct iscsi_tgt_task *task)
{
	const struct iscsi_tgt_write *write = &task->write;

	if (!write->bursts)
		return true;
	if (write->burst[0].ttt == ISCSI_NO_TAG ||
	    (iscsi_tgt_key(task, ISCSI_LEVEL) && iscsi_tgt_key(task, ISCSI_DATA_SEQUENCE_IN_ORDER)))
		return false;
	return write->bursts < min_t(u32, iscsi_tgt_key(task, ISCSI_MAX_OUTSTANDING_R2T),
				     ISCSI_R2T_LIMIT);
}

/* The first bytes that are neither here nor on their way. */
static bool next_wanted(const struct iscsi_tgt_task *task, struct mend_range *want)
{
	const struct iscsi_tgt_write *write = &task->write;
	struct mend_ranges covered = task->cmd.task.arrived;
	unsigned int i;

	for (i = 0; i < write->bursts; i++)
		mend_ranges_cover(&covered, write->burst[i].start, write->burst[i].end);
	if (!mend_ranges_hole(&covered, 0, task->cmd.length, want))
		return false;
	if (want->start < write->asked_to)
		want->end = min(want->end, write->asked_to);
	want->end = min(want->end, want->start + iscsi_tgt_key(task, ISCSI_MAX_BURST));
	return true;
}

static void ask(struct iscsi_tgt_task *task)
{
	struct iscsi_tgt_write *write = &task->write;
	struct mend_range want;

	while (may_ask(task) && next_wanted(task, &want)) {
		if (want.start < write->asked_to) {
			if (!mend_task_may_repair(&task->cmd.task)) {
				mend_cmd_fail(&task->cmd, SENSE_CRC_ERROR);
				return;
			}
			iscsi_tgt_note(task, MEND_DATA_REQUESTED, want.start,
				       want.end - want.start);
		}
		write->asked_to = max(write->asked_to, want.end);
		write->burst[write->bursts++] = (struct iscsi_burst){
			.ttt = iscsi_tgt_new_ttt(iscsi_tgt_session(task)),
			.start = want.start, .end = want.end, .due = true,
		};
		iscsi_tgt_send(task);
	}
}

/* Ask for more or, with no burst left, pass the command on: whole, or failed. */
void iscsi_tgt_write_advance(struct iscsi_tgt_task *task)
{
	if (task->cmd.state != MEND_CMD_COLLECTING || !task->conn)
		return;
	if (!task->cmd.failed)
		ask(task);
	if (task->write.bursts)
		return;
	mend_deadline_clear(&task->cmd.task.deadline);
	mend_cmd_ready(&task->cmd);
}

/* This burst is given up, so its R2T will never count as acknowledged. */
void iscsi_tgt_supersede(struct iscsi_tgt_write *write, const struct iscsi_burst *burst)
{
	if (burst->sent && burst->ttt != ISCSI_NO_TAG)
		mend_ranges_cover(&write->superseded, burst->r2t_sn, burst->r2t_sn + 1);
}

bool iscsi_tgt_r2t_next(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu)
{
	struct iscsi_tgt_write *write = &task->write;
	struct iscsi_burst *burst = write->burst;

	while (burst < write->burst + write->bursts && !burst->due)
		burst++;
	if (burst == write->burst + write->bursts)
		return false;
	if (!burst->sent)
		burst->r2t_sn = write->r2t_sn++;
	burst->due = false;
	burst->sent = true;
	pdu->bhs.r2t = (struct iscsi_r2t_rsp){
		.opcode = ISCSI_OP_R2T,
		.flags = ISCSI_FLAG_FINAL,
		.lun = task->request.hdr.lun,
		.itt = task->request.hdr.itt,
		.ttt = cpu_to_be32(burst->ttt),
		.statsn = cpu_to_be32(task->conn->stat_sn),
		.r2tsn = cpu_to_be32(burst->r2t_sn),
		.data_offset = cpu_to_be32(burst->start),
		.data_length = cpu_to_be32(burst->end - burst->start),
	};
	iscsi_tgt_transfer_watch(task, true);
	return true;
}

static struct iscsi_tgt_task *find_write(struct iscsi_tgt_conn *conn, const struct iscsi_pdu *pdu)
{
	struct iscsi_tgt_task *task = iscsi_tgt_find(conn->session, iscsi_itt(&pdu->bhs));

	return task && task->conn == conn && iscsi_tgt_is(task, DMA_TO_DEVICE) ? task : NULL;
}

static struct iscsi_burst *find_burst(struct iscsi_tgt_task *task, const struct iscsi_pdu *pdu)
{
	struct iscsi_tgt_write *write = &task->write;
	unsigned int i;

	for (i = 0; i < write->bursts; i++)
		if (write->burst[i].sent && write->burst[i].ttt == be32_to_cpu(pdu->bhs.hdr.ttt))
			return &write->burst[i];
	return NULL;
}

static bool fits(const struct iscsi_burst *burst, const struct iscsi_pdu *pdu)
{
	u32 offset = be32_to_cpu(pdu->bhs.data_out.offset);

	return offset >= burst->start && offset <= burst->end && pdu->length <= burst->end - offset;
}

void iscsi_tgt_data_out_header(struct iscsi_tgt_conn *conn, struct iscsi_pdu *pdu)
{
	struct iscsi_tgt_task *task = find_write(conn, pdu);
	struct iscsi_burst *burst = task ? find_burst(task, pdu) : NULL;
	u32 offset = be32_to_cpu(pdu->bhs.data_out.offset);

	/* A command that was refused on arrival has no buffer. */
	if (burst && fits(burst, pdu) && pdu->length &&
	    mend_buf_holds(&task->cmd.task.data, offset, pdu->length))
		iscsi_place(pdu, &task->cmd.task, offset);
}

static void lost(struct iscsi_tgt_task *task, enum mend_reason reason, u32 start, u32 count,
		 u32 sense)
{
	if (task->cmd.failed)
		return;
	iscsi_tgt_note(task, reason, start, count);
	if (!recovers(task))
		fail(task, MEND_NO_RECOVERY, sense);
}

/* A PDU for no burst: late, under a TTT that has timed out, or data that nobody allowed. */
static void stray(struct iscsi_tgt_task *task, const struct iscsi_pdu *pdu)
{
	iscsi_tgt_note(task, MEND_STALE, be32_to_cpu(pdu->bhs.data_out.offset), pdu->length);
	if (task->cmd.state > MEND_CMD_COLLECTING)
		return;
	if (be32_to_cpu(pdu->bhs.hdr.ttt) == ISCSI_NO_TAG && !task->write.unsolicited)
		fail(task, MEND_PROTOCOL_ERROR, SENSE_UNEXPECTED_DATA);
	else if (task->stage == ISCSI_ACTIVE && task->write.bursts)
		task->write.progress_at = task->cmd.task.table->clock->now;
}

static void in_burst(struct iscsi_tgt_task *task, struct iscsi_burst *burst,
		     const struct iscsi_pdu *pdu, bool intact)
{
	u32 data_sn = be32_to_cpu(pdu->bhs.data_out.datasn);
	u32 offset = be32_to_cpu(pdu->bhs.data_out.offset);
	bool final = pdu->bhs.hdr.flags & ISCSI_FLAG_FINAL;
	struct iscsi_tgt_write *write = &task->write;
	bool in_sequence = data_sn == burst->exp_data_sn;
	struct mend_range hole;

	burst->exp_data_sn = data_sn + 1;
	if (!intact) {
		lost(task, MEND_BAD_DATA, offset, pdu->length, SENSE_CRC_ERROR);
	} else if (!fits(burst, pdu)) {
		iscsi_tgt_reject(task->conn, &pdu->bhs, ISCSI_REASON_INVALID_FIELD);
		lost(task, MEND_BAD_FRAME, offset, pdu->length, SENSE_WRONG_AMOUNT);
	} else if (!in_sequence) {
		lost(task, MEND_DATA_GAP, offset, 0, SENSE_CRC_ERROR);
	}
	if (pdu->task && intact)
		write->timeouts = 0;
	/* Only new bytes put the time-out off, or a peer could hold the task for ever. */
	if (pdu->task && task->stage == ISCSI_ACTIVE)
		iscsi_tgt_transfer_watch(task, false);

	if (mend_ranges_hole(&task->cmd.task.arrived, burst->start, burst->end, &hole)) {
		if (!final)
			return;
		if (intact && in_sequence && hole.end == burst->end)
			lost(task, MEND_DATA_GAP, hole.start, hole.end - hole.start,
			     burst->ttt == ISCSI_NO_TAG ? SENSE_WRONG_AMOUNT : SENSE_CRC_ERROR);
		else if (!recovers(task))
			fail(task, MEND_NO_RECOVERY, SENSE_CRC_ERROR);
	}
	write->bursts--;
	memmove(burst, burst + 1, (write->burst + write->bursts - burst) * sizeof(*burst));
}

void iscsi_tgt_data_out(struct iscsi_tgt_conn *conn, struct iscsi_pdu *pdu, bool intact)
{
	struct iscsi_tgt_task *task = find_write(conn, pdu);
	struct iscsi_burst *burst;

	if (!intact)
		iscsi_tgt_reject(conn, &pdu->bhs, ISCSI_REASON_DATA_DIGEST_ERROR);
	if (!task) {
		/* Its command was aborted, rejected or lost, with this already on its way. */
		mend_note(&conn->session->table, MEND_UNKNOWN_TASK, iscsi_itt(&pdu->bhs), 0);
		return;
	}
	if (be32_to_cpu(pdu->bhs.hdr.ttt) != ISCSI_NO_TAG) {
		conn->flowing_ttt = be32_to_cpu(pdu->bhs.hdr.ttt);
		conn->flowing_at = conn->session->table.clock->now;
	}
	burst = find_burst(task, pdu);
	if (burst)
		in_burst(task, burst, pdu, intact);
	else
		stray(task, pdu);
	iscsi_tgt_write_advance(task);
}
