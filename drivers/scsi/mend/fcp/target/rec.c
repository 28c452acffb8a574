// SPDX-License-Identifier: GPL-2.0
/* What the target says when it is asked how far an exchange has come. */
#include "target.h"

/*
 * The command that a REC or SRR is about, and never an older one with that OX_ID. Where
 * there is no task retry identifier to go by, an initiator that has sent data knows the
 * RX_ID, so a question without one is about a newer command. So is one that finds a finished
 * task management function, whose response would pass for GOOD.
 */
struct fcp_tcmd *fcp_tcmd_named(struct fcp_peer *peer, u16 ox_id, u16 rx_id, u32 retry_id)
{
	struct fcp_tcmd *tcmd = fcp_tcmd_find(peer, ox_id, rx_id, MEND_TASK_LIVE);

	if (!tcmd)
		return NULL;
	if (peer->retry_ids ? retry_id != tcmd->exchange.retry_id :
			      rx_id == FC_XID_UNKNOWN && tcmd->responded &&
			      (tcmd->rx_id_used || tcmd->cmd.function))
		return NULL;
	tcmd->rx_id_used |= rx_id != FC_XID_UNKNOWN;
	tcmd->exchange.heard_at = fcp_now(peer);
	return tcmd;
}

static u32 exchange_status(const struct fcp_tcmd *tcmd)
{
	if (tcmd->state == FCP_ANSWERED)
		return fcp_wants_conf(tcmd) ? 0 : ESB_ST_COMPLETE;
	return tcmd->state == FCP_COLLECTING ? 0 : ESB_ST_SEQ_INIT;
}

/* Write data counts up to its first gap, and read data as far as the present pass has come. */
static u32 transferred(const struct fcp_tcmd *tcmd)
{
	if (tcmd->cmd.direction == DMA_TO_DEVICE)
		return mend_ranges_prefix(&tcmd->cmd.task.arrived);
	return tcmd->exchange.offset;
}

/*
 * "Unknown" has the command sent again in a new exchange. Should the first copy be late
 * and not lost, it finds its name in quarantine and does not run as well. In Class 2
 * it is sent again in the same exchange, after an ABTS whose qualifier stops the first copy.
 */
static void disown(struct fcp_target *target, u16 ox_id, u32 retry_id)
{
	struct fcp_peer *peer = &target->peer;
	struct fcp_tcmd *tcmd;

	if (!peer->retry_ids || !retry_id || peer->class_2 ||
	    fcp_tcmd_find(peer, ox_id, FC_XID_UNKNOWN, MEND_TASK_LIVE) ||
	    fcp_tcmd_find(peer, ox_id, FC_XID_UNKNOWN, MEND_TASK_QUARANTINED))
		return;
	tcmd = fcp_tcmd_new(target, ox_id, retry_id);
	if (!tcmd)
		return;
	tcmd->exchange.rx_id = FC_XID_UNKNOWN;
	fcp_tcmd_retire(tcmd);
}

void fcp_target_rec(struct fcp_peer *peer, const struct fcp_frame *frame)
{
	const struct fc_els_rec *rec = frame->payload;
	bool ours = get_unaligned_be24(rec->rec_s_id) == peer->id;
	struct fcp_target *target = to_fcp_target(peer);
	u16 ox_id = be16_to_cpu(rec->rec_ox_id);
	u16 rx_id = be16_to_cpu(rec->rec_rx_id);
	struct fcp_tcmd *tcmd;

	tcmd = ours ? fcp_tcmd_named(peer, ox_id, rx_id, frame->parameter) : NULL;
	if (tcmd) {
		fcp_accept_rec(&tcmd->exchange, frame, transferred(tcmd), exchange_status(tcmd));
		return;
	}
	fcp_discard(peer, MEND_UNKNOWN_TASK);
	if (fcp_now(peer) < peer->unsure_until) {
		fcp_reject(peer->port, frame, ELS_RJT_UNAB, ELS_EXPL_UNAB_DATA);
		return;
	}
	if (ours && rx_id == FC_XID_UNKNOWN)
		disown(target, ox_id, frame->parameter);
	fcp_reject(peer->port, frame, ELS_RJT_LOGIC, ELS_EXPL_OXID_RXID);
}
