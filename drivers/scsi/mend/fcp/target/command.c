// SPDX-License-Identifier: GPL-2.0
/* A command's way through the target when nothing is lost. */
#include <scsi/scsi_common.h>

#include "target.h"

#define DATA_PHASE_ERROR MEND_SENSE(ABORTED_COMMAND, 0x4b, 0x00)

/* FCP_RSP with room for either kind of information. */
struct response {
	struct fcp_resp_with_ext head;
	union {
		struct fcp_resp_rsp_info info;
		u8 sense[MEND_SENSE_SIZE];
	};
};

struct fcp_tcmd *fcp_tcmd_find(struct fcp_peer *peer, u16 ox_id, u16 rx_id,
			       enum mend_task_state state)
{
	struct fcp_tcmd *tcmd;

	if (rx_id == FC_XID_UNKNOWN)
		return to_tcmd(mend_table_find_key(&peer->commands, ox_id, state));
	tcmd = to_tcmd(mend_table_find(&peer->commands, rx_id, state));
	return tcmd && tcmd->exchange.ox_id == ox_id ? tcmd : NULL;
}

struct fcp_tcmd *fcp_tcmd_new(struct fcp_target *target, u16 ox_id, u32 retry_id)
{
	struct fcp_tcmd *tcmd = to_tcmd(fcp_task_new(&target->peer.commands));

	if (!tcmd)
		return NULL;
	fcp_exchange_respond(&tcmd->exchange, &target->peer, &tcmd->cmd.task, ox_id);
	tcmd->exchange.retry_id = retry_id;
	INIT_LIST_HEAD(&tcmd->link);
	return tcmd;
}

static u32 put_response_code(struct response *rsp, u8 code)
{
	rsp->head.resp.fr_flags = FCP_RSP_LEN_VAL;
	rsp->head.ext.fr_rsp_len = cpu_to_be32(sizeof(rsp->info));
	rsp->info.rsp_code = code;
	return sizeof(rsp->head) + sizeof(rsp->info);
}

static u32 put_status(struct response *rsp, const struct mend_cmd *cmd)
{
	rsp->head.resp.fr_status = cmd->status;
	if (cmd->underflow || cmd->overflow) {
		rsp->head.resp.fr_flags |= cmd->underflow ? FCP_RESID_UNDER : FCP_RESID_OVER;
		rsp->head.ext.fr_resid = cpu_to_be32(cmd->underflow ?: cmd->overflow);
	}
	if (cmd->sense_len) {
		rsp->head.resp.fr_flags |= FCP_SNS_LEN_VAL;
		rsp->head.ext.fr_sns_len = cpu_to_be32(cmd->sense_len);
		memcpy(rsp->sense, cmd->sense, cmd->sense_len);
	}
	return sizeof(rsp->head) + cmd->sense_len;
}

/* Send FCP_RSP, for the first time or again. The exchange may be gone on return. */
void fcp_tcmd_respond(struct fcp_tcmd *tcmd)
{
	static const u8 codes[] = {
		[MEND_TMF_COMPLETE] = FCP_TMF_CMPL,
		[MEND_TMF_NO_LUN] = FCP_TMF_INVALID_LUN,
		[MEND_TMF_REJECTED] = FCP_TMF_REJECTED,
	};
	u32 f_ctl = FC_FC_LAST_SEQ | FC_FC_END_SEQ, len;
	struct mend_cmd *cmd = &tcmd->cmd;
	struct response rsp;

	memset(&rsp, 0, sizeof(rsp));
	len = cmd->function ? put_response_code(&rsp, codes[cmd->response]) : put_status(&rsp, cmd);
	if (fcp_wants_conf(tcmd)) {
		rsp.head.resp.fr_flags |= FCP_CONF_REQ;
		f_ctl = FCP_HAND_OVER;
	}
	fcp_exchange_halt(&tcmd->exchange);
	fcp_send_iu(&tcmd->exchange, FCP_IU_RSP, f_ctl, &rsp, len);
	fcp_conf_await(tcmd);
}

/* Send the read data from an offset on, and then the response. */
void fcp_tcmd_send(struct fcp_tcmd *tcmd, u32 offset)
{
	tcmd->state = FCP_SENDING;
	fcp_send_data(&tcmd->exchange, offset, tcmd->cmd.task.data.length);
}

static void data_sent(struct fcp_exchange *exchange)
{
	fcp_tcmd_respond(to_tcmd(exchange->task));
}

static void command_done(struct mend_cmd *cmd)
{
	struct fcp_tcmd *tcmd = to_tcmd(&cmd->task);

	if (cmd->direction == DMA_FROM_DEVICE && cmd->task.data.length)
		fcp_tcmd_send(tcmd, 0);
	else
		fcp_tcmd_respond(tcmd);
}

static void ready(struct fcp_tcmd *tcmd)
{
	tcmd->state = FCP_RUNNING;
	fcp_data_forget(&tcmd->exchange);
	mend_deadline_clear(&tcmd->cmd.task.deadline);
	mend_cmd_ready(&tcmd->cmd);
}

/* Ask for the write data from an offset on, below which all has come. */
void fcp_tcmd_collect(struct fcp_tcmd *tcmd, u32 offset)
{
	u32 len = min_t(u32, tcmd->cmd.length - offset, FCP_MAX_BURST);
	struct fcp_txrdy txrdy = {
		.ft_data_ro = cpu_to_be32(offset),
		.ft_burst_len = cpu_to_be32(len),
	};

	if (!len) {
		ready(tcmd);
		return;
	}
	tcmd->state = FCP_COLLECTING;
	tcmd->burst = (struct mend_range){ offset, offset + len };
	tcmd->burst_ended = false;
	fcp_send_iu(&tcmd->exchange, FCP_IU_XFER_RDY, FCP_HAND_OVER, &txrdy, sizeof(txrdy));
	mend_deadline_set(&tcmd->cmd.task.deadline, fcp_tov(tcmd->exchange.peer, rr_tov));
}

/* It is this command's turn. */
void fcp_tcmd_enter(struct fcp_tcmd *tcmd)
{
	struct mend_cmd *cmd = &tcmd->cmd;

	list_del_init(&tcmd->link);
	mend_cmd_prepare(&to_fcp_target(tcmd->exchange.peer)->set, cmd);
	mend_cmd_enter(cmd);
	if (cmd->direction == DMA_TO_DEVICE && !cmd->failed)
		fcp_tcmd_collect(tcmd, 0);
	else
		ready(tcmd);
}

/* The last frame of a burst has come, or one that it overtook. */
static void burst_ended(struct fcp_tcmd *tcmd)
{
	struct mend_task *task = &tcmd->cmd.task;
	struct mend_range hole;

	if (!mend_ranges_hole(&task->arrived, 0, tcmd->burst.end, &hole)) {
		fcp_tcmd_collect(tcmd, tcmd->burst.end);
		return;
	}
	if (tcmd->exchange.peer->out_of_order)
		return;
	/* D.8: the initiative stays with the initiator, whose REC will find the gap. */
	mend_task_note(task, MEND_DATA_GAP, hole.start, hole.end - hole.start);
	if (!tcmd->exchange.peer->retry) {
		mend_task_note(task, MEND_NO_RECOVERY, 0, 0);
		mend_cmd_fail(&tcmd->cmd, DATA_PHASE_ERROR);
		ready(tcmd);
	}
}

static void receive_data(struct fcp_tcmd *tcmd, const struct fcp_frame *frame)
{
	struct mend_task *task = &tcmd->cmd.task;
	u32 offset = frame->parameter;

	if (tcmd->state != FCP_COLLECTING) {
		mend_task_note(task, MEND_STALE, offset, frame->len);
		return;
	}
	if (!(frame->f_ctl & FC_FC_REL_OFF) || !frame->len || offset < tcmd->burst.start ||
	    offset > tcmd->burst.end || frame->len > tcmd->burst.end - offset) {
		mend_task_note(task, MEND_OUT_OF_WINDOW, offset, frame->len);
		return;
	}
	fcp_data_place(&tcmd->exchange, frame);
	tcmd->exchange.heard_at = fcp_now(tcmd->exchange.peer);
	tcmd->rx_id_used = true;
	if (frame->f_ctl & FC_FC_END_SEQ)
		tcmd->burst_ended = true;
	if (tcmd->burst_ended)
		burst_ended(tcmd);
}

static int parse_function(u8 flags)
{
	switch (flags) {
	case 0:
		return MEND_TMF_NONE;
	case FCP_TMF_ABT_TASK_SET:
		return MEND_TMF_ABORT_TASK_SET;
	case FCP_TMF_CLR_TASK_SET:
		return MEND_TMF_CLEAR_TASK_SET;
	case FCP_TMF_LUN_RESET:
		return MEND_TMF_LUN_RESET;
	case FCP_TMF_TGT_RESET:
		return MEND_TMF_TARGET_RESET;
	case FCP_TMF_CLR_ACA:
		return MEND_TMF_CLEAR_ACA;
	default:
		return -EINVAL;
	}
}

static u64 parse_lun(const struct fcp_cmnd *cmnd)
{
	struct scsi_lun lun = cmnd->fc_lun;

	return scsilun_to_int(&lun);
}

static void parse_command(struct fcp_tcmd *tcmd, const struct fcp_cmnd *cmnd)
{
	static const u8 attributes[FCP_PTA_MASK + 1] = {
		[FCP_PTA_HEADQ] = MEND_HEAD_OF_QUEUE,
		[FCP_PTA_ORDERED] = MEND_ORDERED,
		[FCP_PTA_ACA] = MEND_ACA,
	};
	static const u8 directions[] = {
		[0] = DMA_NONE,
		[FCP_CFL_WRDATA] = DMA_TO_DEVICE,
		[FCP_CFL_RDDATA] = DMA_FROM_DEVICE,
		[FCP_CFL_RDDATA | FCP_CFL_WRDATA] = DMA_BIDIRECTIONAL,
	};
	unsigned int cdb_len = sizeof(cmnd->fc_cdb) + (cmnd->fc_flags & FCP_CFL_LEN_MASK);
	const u8 *cdb = (const u8 *)cmnd + offsetof(struct fcp_cmnd, fc_cdb);
	u8 way = cmnd->fc_flags & (FCP_CFL_RDDATA | FCP_CFL_WRDATA);
	struct mend_cmd *cmd = &tcmd->cmd;

	cmd->lun = parse_lun(cmnd);
	cmd->function = parse_function(cmnd->fc_tm_flags);
	cmd->direction = DMA_NONE;
	if (cmd->function)
		return;
	tcmd->reference = cmnd->fc_cmdref;
	cmd->attribute = attributes[cmnd->fc_pri_ta & FCP_PTA_MASK];
	cmd->cdb_len = min_t(unsigned int, cdb_len, sizeof(cmd->cdb));
	memcpy(cmd->cdb, cdb, cmd->cdb_len);
	cmd->length = way ? get_unaligned_be32(cdb + cdb_len) : 0;
	if (cmd->length)
		cmd->direction = directions[way];
}

/* Free an OX_ID for a new command; false if the command is not new. */
static bool take_ox_id(struct fcp_peer *peer, u16 ox_id, u32 retry_id)
{
	struct fcp_tcmd *old = fcp_tcmd_find(peer, ox_id, FC_XID_UNKNOWN, MEND_TASK_LIVE) ?:
			       fcp_tcmd_find(peer, ox_id, FC_XID_UNKNOWN, MEND_TASK_QUARANTINED);
	struct mend_task *task;

	if (!old)
		return true;
	task = &old->cmd.task;
	if (retry_id && retry_id == old->exchange.retry_id) {
		mend_task_note(task, mend_task_is_live(task) ? MEND_DUPLICATE : MEND_STALE, 0, 0);
		return false;
	}
	if (mend_task_is_live(task) && old->state == FCP_ANSWERED && fcp_wants_conf(old))
		mend_task_note(task, MEND_CONFIRM_ASSUMED, 0, 0);
	mend_task_end(task);
	return true;
}

static void receive_command(struct fcp_target *target, const struct fcp_frame *frame)
{
	const struct fcp_cmnd *cmnd = fcp_payload(frame, struct fcp_cmnd);
	struct fcp_peer *peer = &target->peer;
	u32 retry_id = peer->retry_ids ? frame->parameter : 0;
	struct response rsp = {};
	struct fcp_tcmd *tcmd;

	if (!cmnd || frame->len < sizeof(*cmnd) + (cmnd->fc_flags & FCP_CFL_LEN_MASK) ||
	    frame->rx_id != FC_XID_UNKNOWN || frame->ox_id == FC_XID_UNKNOWN) {
		fcp_discard(peer, MEND_MALFORMED);
		return;
	}
	if (parse_function(cmnd->fc_tm_flags) < 0) {
		fcp_discard(peer, MEND_BAD_REQUEST);
		fcp_reply(peer->port, frame, FCP_IU_RSP, &rsp,
			  put_response_code(&rsp, FCP_CMND_FIELDS_INVALID));
		return;
	}
	if (peer->out_of_order && retry_id && fcp_order_is_copy(target, frame->ox_id, retry_id)) {
		fcp_discard(peer, MEND_DUPLICATE);
		return;
	}
	if (!take_ox_id(peer, frame->ox_id, retry_id))
		return;

	tcmd = fcp_tcmd_new(target, frame->ox_id, retry_id);
	if (!tcmd && fcp_forget_oldest(target))
		tcmd = fcp_tcmd_new(target, frame->ox_id, retry_id);
	if (tcmd) {
		parse_command(tcmd, cmnd);
		fcp_order_admit(tcmd);
		return;
	}
	fcp_discard(peer, MEND_NO_ROOM);
	if (cmnd->fc_tm_flags) {
		fcp_reply(peer->port, frame, FCP_IU_RSP, &rsp,
			  put_response_code(&rsp, FCP_TMF_FAILED));
		return;
	}
	rsp.head.resp.fr_status = SAM_STAT_TASK_SET_FULL;
	fcp_reply(peer->port, frame, FCP_IU_RSP, &rsp, sizeof(rsp.head));
	fcp_order_skip(target, parse_lun(cmnd), cmnd->fc_cmdref);
}

static void receive_in_exchange(struct fcp_peer *peer, const struct fcp_frame *frame)
{
	struct fcp_tcmd *tcmd = NULL;

	/* Both answer a frame that had the RX_ID, and only its generation tells a late one. */
	if (frame->rx_id != FC_XID_UNKNOWN)
		tcmd = fcp_tcmd_find(peer, frame->ox_id, frame->rx_id, MEND_TASK_LIVE);
	if (!tcmd)
		fcp_discard(peer, MEND_UNKNOWN_TASK);
	else if (frame->r_ctl == FCP_IU_DATA)
		receive_data(tcmd, frame);
	else
		fcp_conf_receive(tcmd);
}

/* An initiator that knows the RX_ID uses it, so a frame without one is of a newer exchange. */
static struct fcp_exchange *find(struct fcp_peer *peer, const struct fcp_frame *frame)
{
	struct fcp_tcmd *tcmd = fcp_tcmd_find(peer, frame->ox_id, frame->rx_id, MEND_TASK_LIVE);

	if (!tcmd || fcp_from_responder(frame) ||
	    (frame->rx_id == FC_XID_UNKNOWN && tcmd->responded && tcmd->exchange.acknowledged))
		return NULL;
	return &tcmd->exchange;
}

static void receive(struct fcp_peer *peer, const struct fcp_frame *frame)
{
	bool fcp = frame->type == FC_TYPE_FCP;

	if (fcp_from_responder(frame))
		fcp_discard(peer, MEND_UNKNOWN_TASK);
	else if (fcp && frame->r_ctl == FCP_IU_CMND)
		receive_command(to_fcp_target(peer), frame);
	else if (fcp && (frame->r_ctl == FCP_IU_DATA || frame->r_ctl == FCP_IU_CONF))
		receive_in_exchange(peer, frame);
	else if (fcp && frame->r_ctl == FC_RCTL_ELS4_REQ)
		fcp_target_srr(peer, frame);
	else if (!fcp && frame->r_ctl == FC_RCTL_BA_ABTS)
		fcp_target_abts(peer, frame);
	else if (fcp_answers_abts(frame))
		fcp_abandon_receive(peer, frame);
	else
		fcp_discard(peer, MEND_BAD_REQUEST);
}

static void collection_expired(struct fcp_tcmd *tcmd)
{
	struct fcp_peer *peer = tcmd->exchange.peer;
	u64 silence = fcp_now(peer) - tcmd->exchange.heard_at;
	struct mend_task *task = &tcmd->cmd.task;

	if (silence < fcp_tov(peer, rr_tov)) {
		mend_deadline_set(&task->deadline, fcp_tov(peer, rr_tov) - silence);
		return;
	}
	mend_task_note(task, MEND_TRANSFER_TIMEOUT, mend_ranges_prefix(&task->arrived), 0);
	mend_task_note(task, MEND_PEER_SILENT, 0, 0);
	fcp_tcmd_retire(tcmd);
}

static void expired(struct mend_task *task)
{
	struct fcp_tcmd *tcmd = to_tcmd(task);

	if (tcmd->state == FCP_HELD)
		fcp_order_expired(tcmd);
	else if (tcmd->state == FCP_COLLECTING)
		collection_expired(tcmd);
	else if (tcmd->state == FCP_ABANDONING)
		fcp_abandon_expired(tcmd);
	else
		fcp_conf_expired(tcmd);
}

static void ended(struct mend_task *task)
{
	struct fcp_tcmd *tcmd = to_tcmd(task);

	fcp_exchange_halt(&tcmd->exchange);
	fcp_data_forget(&tcmd->exchange);
	list_del_init(&tcmd->link);
	mend_cmd_abort(&tcmd->cmd);
}

static const struct mend_table_ops table_ops = { .expired = expired, .ended = ended };
static const struct mend_taskset_ops taskset_ops = { .done = command_done };

static const struct fcp_role target_role = {
	.table = {
		.ops = &table_ops,
		.block_size = sizeof(struct fcp_tcmd),
		.blocks = FCP_TARGET_COMMANDS,
		.preallocated = 64,
		.first_tag = FCP_FIRST_COMMAND_XID,
		.tags = FCP_COMMAND_XIDS,
	},
	.receive = receive,
	.rec = fcp_target_rec,
	.rrq = fcp_target_rrq,
	.data_sent = data_sent,
	.answered = fcp_conf_answered,
	.unanswered = fcp_conf_unanswered,
	.find = find,
	.still_acts = fcp_target_still_acts,
	.undelivered = fcp_tcmd_undelivered,
	.unrecoverable = fcp_tcmd_unrecoverable,
};

int fcp_target_open(struct fcp_target *target, struct fcp_port *port,
		    const struct fcp_login *login)
{
	mend_taskset_init(&target->set, &taskset_ops);
	INIT_LIST_HEAD(&target->held);
	INIT_LIST_HEAD(&target->aborting);
	INIT_LIST_HEAD(&target->kept);
	memset(target->seen, 0, sizeof(target->seen));
	return fcp_peer_open(&target->peer, port, &target_role, login);
}
EXPORT_SYMBOL_FOR_TESTS(fcp_target_open);

/* Give the device what is ready for it; may sleep. True if there is more. */
bool fcp_target_run(struct fcp_target *target)
{
	while (mend_table_over_budget(&target->peer.commands) && fcp_forget_oldest(target))
		;
	fcp_target_finish_aborts(target);
	return mend_taskset_run(&target->set);
}
EXPORT_SYMBOL_FOR_TESTS(fcp_target_run);

bool fcp_target_runnable(struct fcp_target *target)
{
	struct fcp_tcmd *tcmd;

	list_for_each_entry(tcmd, &target->aborting, link)
		if (tcmd->cmd.state != MEND_CMD_RUNNING)
			return true;
	if (!list_empty(&target->kept) && mend_table_over_budget(&target->peer.commands))
		return true;
	return mend_taskset_runnable(&target->set);
}

/* After fcp_peer_close(), once the task set is idle. */
void fcp_target_destroy(struct fcp_target *target)
{
	fcp_peer_destroy(&target->peer);
	mend_taskset_destroy(&target->set);
}
EXPORT_SYMBOL_FOR_TESTS(fcp_target_destroy);
