// SPDX-License-Identifier: GPL-2.0
/*
 * The four SNACKs (RFC 7143 11.16). Each handler returns 0 or a reason to reject:
 * "protocol error" for what was never sent or is acknowledged, which changes nothing,
 * and "SNACK reject" for a fair request that cannot be served, which fails its task.
 */
#include "target.h"

#define UNFAIR	ISCSI_REASON_PROTOCOL_ERROR
#define REFUSED	ISCSI_REASON_DATA_SNACK_REJECT

/* Turn BegRun and RunLength into a count, if the run lies within [low, high). */
static bool run_within(const struct iscsi_snack *snack, u32 low, u32 high, u32 *begin, u32 *count)
{
	*begin = be32_to_cpu(snack->begrun);
	*count = be32_to_cpu(snack->runlength);
	if (!*begin && !*count)
		*begin = low;
	if (*begin - low >= high - low)
		return false;
	*count = *count ?: high - *begin;
	return *count <= high - *begin;
}

static bool can_replicate(const struct iscsi_tgt_task *task)
{
	const struct iscsi_tgt_read *read = &task->read;

	return min(read->segment, task->cmd.task.data.length) <= task->conn->link.max_send;
}

static u8 data_snack(struct iscsi_tgt_task *task, const struct iscsi_snack *snack)
{
	struct iscsi_tgt_read *read = &task->read;
	u32 begin, count;

	if (!run_within(snack, read->acked_sn, read->next_sn, &begin, &count))
		return UNFAIR;
	if (task->cmd.failed || !can_replicate(task) || !mend_task_may_repair(&task->cmd.task))
		return REFUSED;
	iscsi_tgt_note(task, MEND_DATA_RESENT, begin, count);
	mend_ranges_cover(&read->due, begin, begin + count);
	iscsi_tgt_send(task);
	return 0;
}

/*
 * An R2T whose burst has ended counts as acknowledged. One that was superseded may fairly be
 * asked for, but gets no replica: its data would be dropped, and a later R2T wants those bytes.
 */
static u8 r2t_snack(struct iscsi_tgt_task *task, const struct iscsi_snack *snack)
{
	struct iscsi_tgt_write *write = &task->write;
	struct mend_range hole;
	u8 verdict = UNFAIR;
	u32 begin, count, i;

	if (!run_within(snack, 0, write->r2t_sn, &begin, &count))
		return UNFAIR;
	if (!mend_ranges_hole(&write->superseded, begin, begin + count, &hole) ||
	    hole.end - hole.start < count)
		verdict = 0;
	for (i = 0; i < write->bursts; i++) {
		struct iscsi_burst *burst = &write->burst[i];

		if (!burst->sent || burst->ttt == ISCSI_NO_TAG || burst->r2t_sn - begin >= count)
			continue;
		if (!mend_task_may_repair(&task->cmd.task))
			return REFUSED;
		iscsi_tgt_note(task, MEND_READY_RESENT, burst->r2t_sn, 1);
		burst->due = true;
		iscsi_tgt_send(task);
		verdict = 0;
	}
	return verdict;
}

static u8 rdata_snack(struct iscsi_tgt_task *task, const struct iscsi_snack *snack)
{
	u32 tag = be32_to_cpu(snack->ttt);

	if (!tag || tag == ISCSI_NO_TAG || snack->begrun || snack->runlength)
		return ISCSI_REASON_INVALID_FIELD;
	if (!mend_task_may_repair(&task->cmd.task))
		return REFUSED;
	iscsi_tgt_note(task, MEND_DATA_RESENT, task->read.acked_sn, 0);
	task->read.snack_tag = tag;
	if (task->stage == ISCSI_ANSWERED) {
		iscsi_tgt_read_from(task, 0);
		task->status_due = true;
		iscsi_tgt_send(task);
	}
	return 0;
}

static void resend_status(struct iscsi_tgt_task *task)
{
	struct iscsi_tgt_read *read = &task->read;

	iscsi_tgt_note(task, MEND_STATUS_RESENT, task->cmd.task.kept_sn, 1);
	if (iscsi_tgt_is(task, DMA_FROM_DEVICE) && read->collapsed &&
	    read->acked_sn < read->end_sn && can_replicate(task))
		mend_ranges_cover(&read->due, read->end_sn - 1, read->end_sn);
	else
		task->status_due = true;
	iscsi_tgt_send(task);
}

static u8 status_snack(struct iscsi_tgt_conn *conn, const struct iscsi_snack *snack)
{
	struct mend_task *block;
	u32 begin, count;
	u8 verdict = 0;

	if (!run_within(snack, conn->exp_stat_sn, conn->stat_sn, &begin, &count))
		return UNFAIR;
	list_for_each_entry(block, &conn->kept, kept_link) {
		if (block->kept_sn - begin >= count)
			continue;
		if (mend_task_may_repair(block))
			resend_status(iscsi_tgt_task(block));
		else
			verdict = REFUSED;
	}
	return verdict;
}

static u8 data_ack(struct iscsi_tgt_conn *conn, const struct iscsi_snack *snack)
{
	struct iscsi_tgt_task *task;
	u32 next = be32_to_cpu(snack->begrun);

	task = iscsi_tgt_task(mend_table_find(&conn->session->table, be32_to_cpu(snack->ttt),
					      MEND_TASK_LIVE));
	if (!task || task->conn != conn || !iscsi_tgt_is(task, DMA_FROM_DEVICE) ||
	    next > task->read.next_sn || snack->runlength)
		return ISCSI_REASON_INVALID_SNACK;
	iscsi_tgt_read_acknowledged(task, next);
	return 0;
}

/* No burst is waited for: the initiator may be missing the very R2T that asked for it. */
static void fail_task(struct iscsi_tgt_task *task)
{
	iscsi_tgt_note(task, MEND_REPAIR_REFUSED, 0, 0);
	mend_cmd_fail(&task->cmd, SENSE_SNACK_REJECTED);
	if (task->cmd.direction == DMA_TO_DEVICE) {
		task->write.bursts = 0;
		iscsi_tgt_write_advance(task);
	}
}

static u8 serve(struct iscsi_tgt_conn *conn, struct iscsi_tgt_task *task,
		const struct iscsi_snack *snack)
{
	u8 type = snack->flags & ISCSI_FLAG_SNACK_TYPE_MASK;

	if (type > ISCSI_FLAG_SNACK_TYPE_RDATA)
		return ISCSI_REASON_INVALID_FIELD;
	if (!conn->session->params.value[ISCSI_LEVEL])
		return REFUSED;
	if (type == ISCSI_FLAG_SNACK_TYPE_STATUS)
		return status_snack(conn, snack);
	if (type == ISCSI_FLAG_SNACK_TYPE_DATA_ACK)
		return data_ack(conn, snack);
	if (task && task->cmd.direction == DMA_FROM_DEVICE)
		return type == ISCSI_FLAG_SNACK_TYPE_RDATA ? rdata_snack(task, snack) :
							     data_snack(task, snack);
	if (task && task->cmd.direction == DMA_TO_DEVICE && type == ISCSI_FLAG_SNACK_TYPE_R2T)
		return r2t_snack(task, snack);
	return UNFAIR;
}

void iscsi_tgt_snack(struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs)
{
	struct iscsi_tgt_task *task = iscsi_tgt_find(conn->session, iscsi_itt(bhs));
	struct iscsi_reject *reject;
	u8 verdict;

	if (task && (task->conn != conn || task->opcode != ISCSI_OP_SCSI_CMD))
		task = NULL;
	verdict = serve(conn, task, &bhs->snack);
	reject = verdict ? iscsi_tgt_reject(conn, bhs, verdict) : NULL;
	/* RFC 7143 11.17.2 */
	if (reject && task && verdict == UNFAIR)
		reject->datasn = cpu_to_be32(task->cmd.direction == DMA_TO_DEVICE ?
					     task->write.r2t_sn : task->read.next_sn);
	if (verdict == REFUSED && task && !task->status_sent)
		fail_task(task);
}
