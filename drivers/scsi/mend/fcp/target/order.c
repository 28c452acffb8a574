// SPDX-License-Identifier: GPL-2.0
/*
 * Precise delivery. Commands that have a reference number enter the task set in
 * its order, so one that is lost and sent again is not overtaken on a tape.
 */
#include "target.h"

#define COMMAND_PHASE_ERROR MEND_SENSE(ABORTED_COMMAND, 0x4a, 0x00)

/* No count is begun for a LUN that is not there, or a peer could make any number of them. */
static bool is_counted(struct fcp_target *target, u64 lun, u8 reference)
{
	return reference && (xa_load(&target->peer.references, lun) ||
			     target->set.device->lun_kind(&target->set, lun) != MEND_LUN_ABSENT);
}

static bool is_next(struct fcp_target *target, u64 lun, u8 reference)
{
	return reference == fcp_reference_after(fcp_last_reference(&target->peer, lun));
}

static void enter(struct fcp_tcmd *tcmd)
{
	fcp_set_reference(tcmd->exchange.peer, tcmd->cmd.lun, tcmd->reference);
	fcp_tcmd_enter(tcmd);
}

static struct fcp_tcmd *next_held(struct fcp_target *target, u64 lun)
{
	struct fcp_tcmd *tcmd;

	list_for_each_entry(tcmd, &target->held, link)
		if (tcmd->cmd.lun == lun && is_next(target, lun, tcmd->reference))
			return tcmd;
	return NULL;
}

static void release_held(struct fcp_target *target, u64 lun)
{
	struct fcp_tcmd *tcmd;

	while ((tcmd = next_held(target, lun)))
		enter(tcmd);
}

/*
 * The task set cannot clear what it has not seen yet, or has let go of: no read data may
 * follow the function's response, since its OX_ID is then free. A reset also starts the
 * count again.
 */
static void clear_others(struct fcp_target *target, const struct mend_cmd *tmf)
{
	unsigned int index = 0;
	struct fcp_tcmd *tcmd;

	while ((tcmd = to_tcmd(mend_table_walk(&target->peer.commands, &index)))) {
		if (tcmd->cmd.function ||
		    !mend_tmf_covers(tmf->function, tmf->lun, tcmd->cmd.lun) ||
		    (tcmd->state != FCP_HELD && tcmd->state != FCP_SENDING))
			continue;
		tcmd->cmd.task.fault_at = 0;
		mend_task_end(&tcmd->cmd.task);
	}
	if (tmf->function == MEND_TMF_TARGET_RESET)
		xa_destroy(&target->peer.references);
	else if (tmf->function == MEND_TMF_LUN_RESET)
		xa_erase(&target->peer.references, tmf->lun);
}

/* A network that reorders may also bring a second copy of a command after its exchange is over. */
bool fcp_order_is_copy(struct fcp_target *target, u16 ox_id, u32 retry_id)
{
	struct fcp_seen *seen = &target->seen[ox_id % ARRAY_SIZE(target->seen)];
	struct fcp_peer *peer = &target->peer;

	if (seen->ox_id == ox_id && seen->retry_id == retry_id && fcp_now(peer) < seen->until)
		return true;
	*seen = (struct fcp_seen){ fcp_now(peer) + fcp_tov(peer, r_a_tov), retry_id, ox_id };
	return false;
}

/* A command or task management function has arrived. */
void fcp_order_admit(struct fcp_tcmd *tcmd)
{
	struct fcp_target *target = to_fcp_target(tcmd->exchange.peer);
	u64 lun = tcmd->cmd.lun;

	if (tcmd->cmd.function)
		clear_others(target, &tcmd->cmd);
	if (!is_counted(target, lun, tcmd->reference)) {
		fcp_tcmd_enter(tcmd);
	} else if (is_next(target, lun, tcmd->reference)) {
		enter(tcmd);
		release_held(target, lun);
	} else {
		tcmd->state = FCP_HELD;
		list_add_tail(&tcmd->link, &target->held);
		mend_task_note(&tcmd->cmd.task, MEND_COMMAND_GAP, tcmd->reference, 0);
		mend_deadline_set(&tcmd->cmd.task.deadline, fcp_tov(&target->peer, rr_tov));
	}
}

/* A command was turned away for want of room, and has used its number up. */
void fcp_order_skip(struct fcp_target *target, u64 lun, u8 reference)
{
	if (!is_counted(target, lun, reference) || !is_next(target, lun, reference))
		return;
	fcp_set_reference(&target->peer, lun, reference);
	release_held(target, lun);
}

/* The gap was never filled. What waits behind it must not run; the count goes on from there. */
void fcp_order_expired(struct fcp_tcmd *first)
{
	struct fcp_target *target = to_fcp_target(first->exchange.peer);
	struct fcp_tcmd *tcmd, *next;

	list_for_each_entry_safe(tcmd, next, &target->held, link) {
		if (tcmd->cmd.lun != first->cmd.lun)
			continue;
		mend_task_note(&tcmd->cmd.task, MEND_PEER_SILENT, tcmd->reference, 0);
		mend_cmd_fail(&tcmd->cmd, COMMAND_PHASE_ERROR);
		enter(tcmd);
	}
}
