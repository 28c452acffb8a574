// SPDX-License-Identifier: GPL-2.0
/* Read data, and the SNACKs of a task (RFC 7143 7.1.4.1, 11.16). */
#include "initiator.h"

/* A target may send PDUs without data, but not without end. */
#define MAX_EMPTY_PDUS 1024

/* Another target may answer a ping ahead of the data that a SNACK asks for. */
#define FOREIGN_SNACK_WAIT	MEND_MS(250)
#define FOREIGN_SNACK_DOUBLINGS	4U

static bool is_sound(const struct iscsi_ini_task *task, const struct iscsi_pdu *pdu)
{
	const struct mend_buf *data = &task->task.data;

	return task->direction == DMA_FROM_DEVICE &&
	       mend_buf_holds(data, be32_to_cpu(pdu->bhs.data_in.offset), pdu->length) &&
	       be32_to_cpu(pdu->bhs.data_in.datasn) < data->length + MAX_EMPTY_PDUS;
}

void iscsi_ini_data_in_header(struct iscsi_ini_task *task, struct iscsi_pdu *pdu)
{
	if (pdu->length && is_sound(task, pdu))
		iscsi_place(pdu, &task->task, be32_to_cpu(pdu->bhs.data_in.offset));
}

static void give_up(struct iscsi_ini_task *task, enum mend_reason reason)
{
	if (!task->damaged)
		mend_task_note(&task->task, reason, 0, 0);
	task->damaged = true;
}

/* RFC 7143 11.16.3: replicas may no longer fit once our segment length has changed. */
static void ask_recut(struct iscsi_ini_task *task)
{
	task->recut = true;
	task->rdata_due = true;
	task->wanted.count = 0;
	task->ack_sn = 0;
	task->snack_tag = task->task.repairs;
}

/* Ask for a run of Data-In PDUs or R2Ts. */
static void ask(struct iscsi_ini_task *task, u32 begin, u32 end)
{
	if (!iscsi_ini_key(task->conn, ISCSI_LEVEL))
		give_up(task, MEND_NO_RECOVERY);
	if (task->damaged || !mend_task_may_repair(&task->task)) {
		task->damaged = true;
		return;
	}
	if (task->recut || task->conn->declaring || task->epoch != task->conn->epoch)
		ask_recut(task);
	else
		mend_ranges_cover(&task->wanted, begin, end);
	iscsi_ini_send(task);
}

/* Every PDU below this number has been sent. */
void iscsi_ini_data_exists(struct iscsi_ini_task *task, u32 next_sn)
{
	if (task->recut) {
		/* The status that echoes the tag comes last, so a hole now is another loss. */
		if (task->has_status && task->status_tag == task->snack_tag &&
		    iscsi_ini_data_missing(task))
			ask(task, 0, 0);
	} else if (next_sn > task->next_sn) {
		mend_task_note(&task->task, MEND_DATA_GAP, task->next_sn, next_sn - task->next_sn);
		ask(task, task->next_sn, next_sn);
		task->next_sn = next_sn;
	}
}

void iscsi_ini_data_in(struct iscsi_ini_task *task, const struct iscsi_pdu *pdu, bool intact)
{
	const struct iscsi_data_rsp *bhs = &pdu->bhs.data_in;
	u32 data_sn = be32_to_cpu(bhs->datasn), offset = be32_to_cpu(bhs->offset);

	if (!is_sound(task, pdu)) {
		give_up(task, MEND_PROTOCOL_ERROR);
		return;
	}
	if (!task->recut)
		iscsi_ini_data_exists(task, data_sn);
	if (data_sn < task->next_sn)
		task->asked_again = 0;
	task->next_sn = max(task->next_sn, data_sn + 1);
	if (mend_ranges_has(&task->task.arrived, offset, offset + pdu->length)) {
		mend_ranges_add(&task->seen, data_sn, data_sn + 1);
	} else if (!intact) {
		mend_task_note(&task->task, MEND_BAD_DATA, offset, pdu->length);
		if (!task->recut)
			ask(task, data_sn, data_sn + 1);
	}
	if (bhs->flags & ISCSI_FLAG_DATA_ACK && iscsi_ini_key(task->conn, ISCSI_LEVEL) &&
	    data_sn >= task->ack_sn && !task->recut) {
		task->ack_sn = data_sn + 1;
		task->ack_ttt = be32_to_cpu(bhs->ttt);
	}
	if (task->ack_sn > task->acked_sn)
		iscsi_ini_send(task);
}

/* Whether a read knows of data that it lacks and can still get. */
bool iscsi_ini_data_missing(const struct iscsi_ini_task *task)
{
	if (task->direction != DMA_FROM_DEVICE || task->damaged || !task->request)
		return false;
	if (!task->recut)
		return mend_ranges_prefix(&task->seen) < task->next_sn;
	return task->status_tag != task->snack_tag ||
	       (task->has_status && mend_ranges_prefix(&task->task.arrived) < task->moved);
}

static bool may_still_be_served(const struct iscsi_ini_task *task)
{
	return !iscsi_ini_key(task->conn, ISCSI_ORDERED_PINGS) &&
	       iscsi_ini_now(task->conn) - task->asked_at <
	       FOREIGN_SNACK_WAIT << min(task->asked_again, FOREIGN_SNACK_DOUBLINGS);
}

/* An answered ping has shown that a SNACK, or what it brought, was lost too. */
void iscsi_ini_ask_again(struct iscsi_ini_task *task)
{
	struct mend_range hole = {};

	/* Without a status the device may only be slow. A lost one shows as a StatSN gap. */
	if ((task->recut && !task->has_status) || may_still_be_served(task))
		return;
	task->asked_again++;
	if (task->recut)
		ask(task, 0, 0);
	while (!task->recut && mend_ranges_hole(&task->seen, hole.end, task->next_sn, &hole))
		ask(task, hole.start, hole.end);
	iscsi_ini_try_complete(task);
}

bool iscsi_ini_snack_next(struct iscsi_ini_task *task, struct iscsi_pdu *pdu)
{
	struct mend_range run = task->wanted.run[0];
	u32 itt = task->task.tag;

	if (task->rdata_due) {
		task->rdata_due = false;
		iscsi_ini_snack(pdu, ISCSI_FLAG_SNACK_TYPE_RDATA, itt, task->snack_tag, 0, 0);
		mend_task_note(&task->task, MEND_DATA_REQUESTED, 0, 0);
	} else if (task->wanted.count) {
		/* "All from here" says the same, and LIO rejects a run that names the last PDU. */
		bool tail = task->direction == DMA_FROM_DEVICE && task->has_status &&
			    run.end == task->next_sn;

		mend_ranges_remove(&task->wanted, run.start, run.end);
		iscsi_ini_snack(pdu, ISCSI_FLAG_SNACK_TYPE_DATA, itt, ISCSI_NO_TAG, run.start,
				tail ? 0 : run.end - run.start);
		mend_task_note(&task->task, task->direction == DMA_TO_DEVICE ?
			       MEND_READY_REQUESTED : MEND_DATA_REQUESTED,
			       run.start, run.end - run.start);
	} else if (task->ack_sn > task->acked_sn &&
		   mend_ranges_prefix(&task->seen) >= task->ack_sn) {
		task->acked_sn = task->ack_sn;
		iscsi_ini_snack(pdu, ISCSI_FLAG_SNACK_TYPE_DATA_ACK, ISCSI_NO_TAG, task->ack_ttt,
				task->ack_sn, 0);
		pdu->bhs.hdr.lun = task->bhs.hdr.lun;
		return true;
	} else {
		return false;
	}
	task->mark = task->conn->pings.sent;
	task->asked_at = iscsi_ini_now(task->conn);
	iscsi_ini_expect(task->conn);
	return true;
}
