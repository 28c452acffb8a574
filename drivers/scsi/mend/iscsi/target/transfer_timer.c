// SPDX-License-Identifier: GPL-2.0
/*
 * Deciding that a burst will never end, because its R2T or its last PDU was lost.
 * A ping tells that within a few round trips. The transfer time-out stands behind it.
 */
#include "target.h"

/* Another initiator may answer a ping ahead of its data, so it gets time to send that. */
#define FOREIGN_PROBE_FLOOR MEND_MS(250)

static u64 now(const struct iscsi_tgt_task *task)
{
	return task->cmd.task.table->clock->now;
}

static bool pings_are_ordered(const struct iscsi_tgt_task *task)
{
	return iscsi_tgt_key(task, ISCSI_ORDERED_PINGS);
}

/* At level 0 a time-out fails the command, so it comes only when all retries would have. */
static u64 patience(const struct iscsi_tgt_task *task)
{
	const struct iscsi_tgt_timers *timers = &iscsi_tgt_session(task)->timers;
	u32 tries = iscsi_tgt_key(task, ISCSI_LEVEL) ? 1 : timers->dataout_timeout_retries + 1;

	return MEND_SECONDS(timers->dataout_timeout * tries);
}

/* How long after the last progress the next probe is due. */
static u64 probe_after(const struct iscsi_tgt_task *task)
{
	const struct iscsi_tgt_write *write = &task->write;
	u64 wait = mend_rtt_timeout(&task->conn->pings.rtt, write->probes, patience(task));

	if (!iscsi_tgt_key(task, ISCSI_LEVEL))
		return MEND_NEVER;
	if (pings_are_ordered(task))
		return wait;
	if (!write->burst[0].exp_data_sn)
		return MEND_NEVER;
	return max(wait, FOREIGN_PROBE_FLOOR << min(write->probes, 8U));
}

static void arm(struct iscsi_tgt_task *task)
{
	u64 idle = now(task) - task->write.progress_at;
	u64 due = min(patience(task), probe_after(task));

	mend_deadline_reduce(&task->cmd.task.deadline, due - min(due, idle));
}

/* A burst has been asked for, or some of it has come. */
void iscsi_tgt_transfer_watch(struct iscsi_tgt_task *task, bool asked)
{
	struct iscsi_tgt_write *write = &task->write;

	write->progress_at = now(task);
	write->probes = 0;
	if (asked || !pings_are_ordered(task))
		write->mark = task->conn->pings.sent;
	arm(task);
}

/* End the bursts that were asked for. Whatever they still bring is dropped as stale. */
static void give_up_bursts(struct iscsi_tgt_task *task, enum mend_reason reason)
{
	struct iscsi_tgt_write *write = &task->write;
	unsigned int i, left = 0;

	for (i = 0; i < write->bursts; i++) {
		struct iscsi_burst *burst = &write->burst[i];

		if (burst->due) {
			write->burst[left++] = *burst;
			continue;
		}
		iscsi_tgt_supersede(write, burst);
		if (!task->cmd.failed)
			iscsi_tgt_note(task, reason, burst->start, burst->end - burst->start);
	}
	write->bursts = left;
	mend_deadline_clear(&task->cmd.task.deadline);
}

/* R2Ts are served in order, so a burst is not late while this one or an earlier is flowing. */
static bool is_only_slow(const struct iscsi_tgt_task *task)
{
	const struct iscsi_tgt_conn *conn = task->conn;
	const struct mend_task *receiving = conn->link.rx.pdu.task;
	u32 ttt = task->write.burst[0].ttt;

	if (receiving == &task->cmd.task)
		return true;
	return ttt != ISCSI_NO_TAG && iscsi_sna_lt(conn->flowing_ttt, ttt) &&
	       (receiving || (conn->flowing_at && now(task) - conn->flowing_at < patience(task)));
}

static void time_out(struct iscsi_tgt_task *task)
{
	u32 retries = iscsi_tgt_session(task)->timers.dataout_timeout_retries;
	bool recovers = iscsi_tgt_key(task, ISCSI_LEVEL);

	give_up_bursts(task, MEND_TRANSFER_TIMEOUT);
	if (!task->cmd.failed && (!recovers || task->write.timeouts++ >= retries)) {
		iscsi_tgt_note(task, recovers ? MEND_REPAIR_LIMIT : MEND_NO_RECOVERY, 0, 0);
		mend_cmd_fail(&task->cmd, SENSE_CRC_ERROR);
	}
	iscsi_tgt_write_advance(task);
}

void iscsi_tgt_transfer_expired(struct iscsi_tgt_task *task)
{
	struct iscsi_tgt_write *write = &task->write;
	u64 idle = now(task) - write->progress_at;

	/* With its R2T still in the queue, sending that starts the clock. */
	if (!write->bursts || write->burst[0].due)
		return;
	if (idle >= patience(task)) {
		if (!is_only_slow(task)) {
			time_out(task);
			return;
		}
		write->progress_at = now(task);
	} else if (idle >= probe_after(task)) {
		iscsi_tgt_note(task, MEND_PROBE, 0, 0);
		iscsi_tgt_ping(task->conn);
		/* One probe stands for all that fell due while the owner was busy. */
		while (probe_after(task) <= idle)
			write->probes++;
	}
	arm(task);
}

/* A ping has been answered: the bursts that it went behind have had their chance. */
void iscsi_tgt_transfers_probed(struct iscsi_tgt_conn *conn)
{
	struct iscsi_tgt_task *task;
	unsigned int index = 0;

	while ((task = iscsi_tgt_walk(conn->session, &index))) {
		if (task->conn != conn || task->stage != ISCSI_ACTIVE ||
		    !iscsi_tgt_is(task, DMA_TO_DEVICE) || !task->write.bursts ||
		    !iscsi_tgt_key(task, ISCSI_LEVEL) ||
		    !(task->write.probes || pings_are_ordered(task)) ||
		    !iscsi_ping_passed(&conn->pings, task->write.mark))
			continue;
		give_up_bursts(task, MEND_TAIL_LOST);
		iscsi_tgt_write_advance(task);
	}
}
