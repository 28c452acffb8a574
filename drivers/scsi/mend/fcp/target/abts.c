// SPDX-License-Identifier: GPL-2.0
/* Recovery abort, which is also FCP's ABORT TASK. */
#include "target.h"

/* End a command that the device does not have, and keep its names as a Recovery Qualifier. */
void fcp_tcmd_retire(struct fcp_tcmd *tcmd)
{
	struct mend_task *task = &tcmd->cmd.task;

	task->fault_at = 0;
	fcp_exchange_abandon(&tcmd->exchange);
	mend_task_quarantine(task, fcp_tov(tcmd->exchange.peer, r_a_tov));
	mend_task_free_data(task);
}

static void accept(struct fcp_tcmd *tcmd)
{
	fcp_accept_abts(tcmd->exchange.peer, true, tcmd->exchange.ox_id, tcmd->exchange.rx_id);
}

/* BA_ACC lets the initiator write again, so it waits until the old write cannot land. */
void fcp_target_finish_aborts(struct fcp_target *target)
{
	struct fcp_tcmd *tcmd, *next;

	list_for_each_entry_safe(tcmd, next, &target->aborting, link) {
		if (tcmd->cmd.state == MEND_CMD_RUNNING)
			continue;
		fcp_tcmd_retire(tcmd);
		accept(tcmd);
	}
}

static void stop(struct fcp_tcmd *tcmd, enum fcp_tcmd_state state)
{
	tcmd->state = state;
	fcp_exchange_halt(&tcmd->exchange);
	fcp_exchange_abandon(&tcmd->exchange);
	fcp_data_forget(&tcmd->exchange);
	mend_cmd_abort(&tcmd->cmd);
	list_del_init(&tcmd->cmd.task.kept_link);
}

static void abort_command(struct fcp_tcmd *tcmd)
{
	struct fcp_target *target = to_fcp_target(tcmd->exchange.peer);

	if (tcmd->state == FCP_ABORTING) {
		mend_task_note(&tcmd->cmd.task, MEND_DUPLICATE, 0, 0);
		return;
	}
	stop(tcmd, FCP_ABORTING);
	list_move_tail(&tcmd->link, &target->aborting);
	fcp_target_finish_aborts(target);
}

/* Task management ends an exchange at once, although its command may still act. */
bool fcp_target_still_acts(struct fcp_peer *peer, const struct fcp_frame *abts)
{
	struct fcp_tcmd *tcmd;

	if (fcp_from_responder(abts))
		return false;
	list_for_each_entry(tcmd, &to_fcp_target(peer)->set.running, cmd.link)
		if (tcmd->exchange.ox_id == abts->ox_id &&
		    fcp_rx_id_fits(&tcmd->exchange, abts->rx_id))
			return true;
	return false;
}

void fcp_target_abts(struct fcp_peer *peer, const struct fcp_frame *frame)
{
	struct fcp_tcmd *tcmd = fcp_tcmd_find(peer, frame->ox_id, frame->rx_id, MEND_TASK_LIVE);

	if (tcmd) {
		abort_command(tcmd);
		return;
	}
	tcmd = fcp_tcmd_find(peer, frame->ox_id, frame->rx_id, MEND_TASK_QUARANTINED);
	/* First, since a REC that came after the reset has left a quarantine of the same name. */
	if (fcp_target_still_acts(peer, frame))
		fcp_reject_abts(peer, frame, FC_BA_RJT_LOG_BUSY);
	else if (tcmd)
		accept(tcmd);
	else
		fcp_answer_stray_abts(peer, frame);
}

/* Until the initiator answers, it could take an unknown exchange for a lost command. */
void fcp_abandon_expired(struct fcp_tcmd *tcmd)
{
	struct fcp_peer *peer = tcmd->exchange.peer;

	if (fcp_now(peer) - tcmd->abandoned_at >= 2 * fcp_tov(peer, r_a_tov)) {
		mend_task_note(&tcmd->cmd.task, MEND_PEER_SILENT, 0, 0);
		fcp_peer_logout(peer);
		return;
	}
	fcp_send_abts(&tcmd->exchange);
	mend_deadline_set(&tcmd->cmd.task.deadline, fcp_tov(peer, e_d_tov));
}

/* FCP-4 12.4.2.3: our own recovery abort. A command that is running needs nothing sent yet. */
void fcp_tcmd_unrecoverable(struct fcp_exchange *exchange, enum mend_reason reason)
{
	struct fcp_tcmd *tcmd = to_tcmd(exchange->task);

	if (tcmd->state == FCP_RUNNING)
		return;
	mend_task_note(exchange->task, reason, 0, 0);
	stop(tcmd, FCP_ABANDONING);
	tcmd->abandoned_at = fcp_now(exchange->peer);
	fcp_abandon_expired(tcmd);
}

void fcp_abandon_receive(struct fcp_peer *peer, const struct fcp_frame *frame)
{
	struct fcp_tcmd *tcmd = fcp_tcmd_find(peer, frame->ox_id, frame->rx_id, MEND_TASK_LIVE);

	if (!tcmd || tcmd->state != FCP_ABANDONING) {
		fcp_discard(peer, MEND_STALE);
		return;
	}
	fcp_tcmd_retire(tcmd);
	if (frame->r_ctl == FC_RCTL_BA_ACC)
		fcp_reinstate(&tcmd->exchange);
}

/* A command that never came keeps its quarantine, which can stop nothing but that command. */
void fcp_target_rrq(struct fcp_peer *peer, u16 ox_id, u16 rx_id)
{
	struct fcp_tcmd *tcmd = fcp_tcmd_find(peer, ox_id, rx_id, MEND_TASK_QUARANTINED);

	if (tcmd && tcmd->exchange.rx_id != FC_XID_UNKNOWN)
		mend_task_end(&tcmd->cmd.task);
}
