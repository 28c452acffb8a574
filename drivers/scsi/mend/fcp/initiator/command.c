// SPDX-License-Identifier: GPL-2.0
/* A command's way through the initiator, up to its response. */
#include <scsi/scsi_common.h>

#include "initiator.h"

#define BLOCKS		(2 * FCP_QUEUE_DEPTH)
/* The rest are for commands that are sent again, and for task management. */
#define COMMAND_BLOCKS	(BLOCKS - FCP_QUEUE_DEPTH / 4)

void fcp_send_cmnd(struct fcp_icmd *icmd)
{
	static const u8 functions[] = {
		[MEND_TMF_ABORT_TASK_SET] = FCP_TMF_ABT_TASK_SET,
		[MEND_TMF_CLEAR_ACA] = FCP_TMF_CLR_ACA,
		[MEND_TMF_CLEAR_TASK_SET] = FCP_TMF_CLR_TASK_SET,
		[MEND_TMF_LUN_RESET] = FCP_TMF_LUN_RESET,
		[MEND_TMF_TARGET_RESET] = FCP_TMF_TGT_RESET,
	};
	const struct mend_request *request = icmd->request;
	bool long_cdb = request->cdb_len > sizeof_field(struct fcp_cmnd, fc_cdb);
	u32 len = long_cdb ? FCP_CMND32_LEN : FCP_CMND_LEN;
	struct fcp_cmnd32 cmnd = {
		.fc_cmdref = icmd->reference,
		.fc_tm_flags = functions[request->function],
		.fc_flags = len - FCP_CMND_LEN,
	};

	int_to_scsilun(request->lun, &cmnd.fc_lun);
	if (request->direction == DMA_TO_DEVICE)
		cmnd.fc_flags |= FCP_CFL_WRDATA;
	else if (request->direction == DMA_FROM_DEVICE)
		cmnd.fc_flags |= FCP_CFL_RDDATA;
	if (!request->function)
		memcpy(cmnd.fc_cdb, request->cdb, min_t(size_t, request->cdb_len, FCP_MAX_CDB));
	/* FCP_DL follows the CDB, however long that is. */
	put_unaligned_be32(request->data.length, (u8 *)&cmnd + len - sizeof(cmnd.fc_dl));
	fcp_send_iu(&icmd->exchange, FCP_IU_CMND, FCP_OPEN, &cmnd, len);
}

/* Open an exchange for a request; NULL if there is no room. */
struct fcp_icmd *fcp_icmd_send(struct fcp_remote *remote, struct mend_request *request,
			       u8 reference)
{
	struct fcp_peer *peer = &remote->peer;
	struct fcp_icmd *icmd = to_icmd(fcp_task_originate(peer, &peer->commands));

	if (!icmd)
		return NULL;
	fcp_exchange_originate(&icmd->exchange, peer, &icmd->task);
	if (peer->retry_ids)
		icmd->exchange.retry_id = ++remote->retry_id ?: ++remote->retry_id;
	icmd->request = request;
	icmd->reference = reference;
	icmd->sent_at = fcp_now(peer);
	icmd->task.data = request->data;
	request->task = &icmd->task;
	remote->managing += !!request->function;
	fcp_send_cmnd(icmd);
	fcp_icmd_watch(icmd);
	return icmd;
}

/* Part an exchange from its request, and so from pages that are about to be freed. */
struct mend_request *fcp_icmd_detach(struct fcp_icmd *icmd)
{
	struct mend_request *request = icmd->request;

	fcp_exchange_halt(&icmd->exchange);
	fcp_data_forget(&icmd->exchange);
	mend_buf_free(&icmd->task.data);
	icmd->request = NULL;
	if (request && request->function)
		to_remote(icmd->exchange.peer)->managing--;
	return request;
}

/* End the request without a status, and then the ABORT TASK that waits for that. */
void fcp_icmd_fail(struct fcp_icmd *icmd, enum mend_outcome outcome)
{
	struct mend_request *request = fcp_icmd_detach(icmd), *abort = icmd->abort;

	icmd->task.fault_at = 0;
	icmd->abort = NULL;
	if (request)
		mend_request_end(request, outcome);
	if (abort) {
		abort->response = MEND_TMF_COMPLETE;
		mend_request_end(abort, outcome == MEND_DISRUPTED ? outcome : MEND_DELIVERED);
	}
}

static void receive_xfer_rdy(struct fcp_icmd *icmd, const struct fcp_frame *frame)
{
	const struct fcp_txrdy *txrdy = frame->payload;
	u32 offset = be32_to_cpu(txrdy->ft_data_ro), len = be32_to_cpu(txrdy->ft_burst_len);
	struct fcp_exchange *exchange = &icmd->exchange;

	if (offset < exchange->sent)
		mend_task_note(&icmd->task, MEND_DATA_RESENT, offset, len);
	icmd->state = FCP_WAITING;
	fcp_send_data(exchange, offset, offset + len);
}

static void data_sent(struct fcp_exchange *exchange)
{
	exchange->heard_at = fcp_now(exchange->peer);
	fcp_icmd_watch(to_icmd(exchange->task));
}

static void receive_data(struct fcp_icmd *icmd, const struct fcp_frame *frame)
{
	fcp_data_place(&icmd->exchange, frame);
	if (icmd->overtaken)
		fcp_icmd_conclude(icmd);
	else if (frame->parameter > mend_ranges_prefix(&icmd->task.arrived) &&
		 icmd->exchange.peer->retry)
		fcp_icmd_data_missing(icmd, frame->parameter);
}

/* Whether this command can have that information unit; if not, it is counted. */
static bool acceptable(struct fcp_icmd *icmd, const struct fcp_frame *frame)
{
	const struct fcp_txrdy *txrdy = fcp_payload(frame, struct fcp_txrdy);
	enum dma_data_direction direction = icmd->request->direction;
	u32 offset, len;

	if (frame->r_ctl == FCP_IU_RSP && fcp_payload(frame, struct fcp_resp))
		return true;
	if (frame->r_ctl == FCP_IU_DATA && direction == DMA_FROM_DEVICE &&
	    frame->f_ctl & FC_FC_REL_OFF) {
		offset = frame->parameter;
		len = frame->len;
	} else if (frame->r_ctl == FCP_IU_XFER_RDY && direction == DMA_TO_DEVICE && txrdy) {
		offset = be32_to_cpu(txrdy->ft_data_ro);
		len = be32_to_cpu(txrdy->ft_burst_len);
	} else {
		mend_task_note(&icmd->task, MEND_MALFORMED, 0, frame->len);
		return false;
	}
	if (len && mend_buf_holds(&icmd->task.data, offset, len))
		return true;
	mend_task_note(&icmd->task, MEND_OUT_OF_WINDOW, offset, len);
	return false;
}

static struct fcp_exchange *find(struct fcp_peer *peer, const struct fcp_frame *frame)
{
	struct fcp_icmd *icmd = NULL;

	if (fcp_from_responder(frame))
		icmd = to_icmd(mend_table_find(&peer->commands, frame->ox_id, MEND_TASK_LIVE));
	return icmd && fcp_rx_id_fits(&icmd->exchange, frame->rx_id) ? &icmd->exchange : NULL;
}

static void receive(struct fcp_peer *peer, const struct fcp_frame *frame)
{
	bool abts = fcp_frame_is_bls(frame, FC_RCTL_BA_ABTS);
	struct fcp_exchange *exchange = find(peer, frame);
	struct fcp_icmd *icmd = exchange ? to_icmd(exchange->task) : NULL;

	if (!icmd) {
		if (abts)
			fcp_answer_stray_abts(peer, frame);
		else
			fcp_discard(peer, MEND_UNKNOWN_TASK);
	} else if (abts) {
		fcp_initiator_abts(icmd, frame);
	} else if (fcp_is_aborting(icmd)) {
		fcp_abort_receive(icmd, frame);
	} else if (frame->type != FC_TYPE_FCP) {
		mend_task_note(&icmd->task, MEND_BAD_REQUEST, 0, 0);
	} else if (acceptable(icmd, frame)) {
		if (frame->rx_id != FC_XID_UNKNOWN)
			icmd->exchange.rx_id = frame->rx_id;
		fcp_icmd_heard(icmd);
		if (frame->r_ctl == FCP_IU_DATA)
			receive_data(icmd, frame);
		else if (frame->r_ctl == FCP_IU_XFER_RDY)
			receive_xfer_rdy(icmd, frame);
		else
			fcp_icmd_response(icmd, frame);
	}
}

static void expired(struct mend_task *task)
{
	struct fcp_icmd *icmd = to_icmd(task);

	if (fcp_is_aborting(icmd))
		fcp_abort_expired(icmd);
	else if (icmd->exchange.peer->retry)
		fcp_icmd_quiet(icmd);
	else
		fcp_icmd_conclude(icmd);
}

/* Only the loss of the login ends an exchange that still has its request. */
static void ended(struct mend_task *task)
{
	struct fcp_icmd *icmd = to_icmd(task);

	/* Its tag was passed over. */
	if (!icmd->exchange.peer)
		return;
	if (icmd->request)
		mend_task_note(task, MEND_NEXUS_LOST, 0, 0);
	fcp_icmd_fail(icmd, MEND_DISRUPTED);
}

static const struct mend_table_ops table_ops = { .expired = expired, .ended = ended };

static const struct fcp_role initiator_role = {
	.table = {
		.ops = &table_ops,
		.block_size = sizeof(struct fcp_icmd),
		.blocks = BLOCKS,
		.preallocated = BLOCKS,
		.first_tag = FCP_FIRST_COMMAND_XID,
		.tags = FCP_COMMAND_XIDS,
	},
	.receive = receive,
	.rec = fcp_initiator_rec,
	.data_sent = data_sent,
	.answered = fcp_icmd_answered,
	.unanswered = fcp_icmd_unanswered,
	.find = find,
	.undelivered = fcp_icmd_undelivered,
	.unrecoverable = fcp_icmd_unrecoverable,
};

static bool start_abort(struct mend_request *request)
{
	struct fcp_icmd *victim = to_icmd(request->victim->task);

	/* A second abort waits in the queue, which ends it once the victim has gone. */
	if (victim->abort)
		return false;
	victim->abort = request;
	request->task = &victim->task;
	fcp_icmd_abort(victim, FCP_GIVING_UP);
	return true;
}

/* A function may overtake a command, which would then run after it; true while one could. */
static bool abort_ambiguous(struct fcp_peer *peer, const struct mend_request *tmf)
{
	struct fcp_icmd *icmd;
	bool any = false;

	list_for_each_entry(icmd, &peer->commands.live, task.link) {
		if (!mend_request_covers(tmf, icmd->request) || fcp_has_arrived(icmd))
			continue;
		icmd->cleared = true;
		fcp_icmd_abort(icmd, FCP_GIVING_UP);
		any = true;
	}
	return any;
}

static bool start_function(struct fcp_remote *remote, struct mend_request *request)
{
	struct fcp_peer *peer = &remote->peer;
	struct fcp_icmd *icmd;

	if (peer->out_of_order && abort_ambiguous(peer, request))
		return false;
	if (!fcp_icmd_send(remote, request, 0))
		return false;
	list_for_each_entry(icmd, &peer->commands.live, task.link)
		icmd->cleared |= mend_request_covers(request, icmd->request);
	if (request->function == MEND_TMF_TARGET_RESET)
		xa_destroy(&peer->references);
	else if (request->function == MEND_TMF_LUN_RESET)
		xa_erase(&peer->references, request->lun);
	return true;
}

static bool start_command(struct fcp_remote *remote, struct mend_request *request)
{
	struct fcp_peer *peer = &remote->peer;
	u8 reference = 0;

	/* A function that is lost and sent again must not clear what came after it. */
	if (remote->managing)
		return false;
	if (peer->commands.used >= COMMAND_BLOCKS)
		return false;
	if (request->sequential && peer->retry && peer->port->settings.precise_delivery) {
		reference = fcp_reference_after(fcp_last_reference(peer, request->lun));
		if (!fcp_set_reference(peer, request->lun, reference))
			reference = 0;
	}
	return fcp_icmd_send(remote, request, reference);
}

static struct fcp_remote *find_remote(struct mend_queue *queue, unsigned int id)
{
	return xa_load(&container_of(queue, struct fcp_initiator, queue)->remotes, id);
}

static bool start(struct mend_queue *queue, struct mend_request *request)
{
	struct fcp_remote *remote = find_remote(queue, request->id);

	if (!remote) {
		mend_request_end(request, MEND_DISRUPTED);
		return true;
	}
	if (request->function == MEND_TMF_ABORT_TASK)
		return start_abort(request);
	return request->function ? start_function(remote, request) : start_command(remote, request);
}

static void reset(struct mend_queue *queue, unsigned int id)
{
	struct fcp_initiator *initiator = container_of(queue, struct fcp_initiator, queue);
	struct fcp_remote *remote;
	unsigned long index;

	xa_for_each(&initiator->remotes, index, remote)
		if (id == MEND_EVERY_TARGET || index == id)
			fcp_peer_logout(&remote->peer);
}

/* The queue always runs: the transport class holds commands back while a target is away. */
void fcp_initiator_init(struct fcp_initiator *initiator)
{
	static const struct mend_queue_ops queue_ops = { .start = start, .reset = reset };

	xa_init(&initiator->remotes);
	mend_queue_init(&initiator->queue, &queue_ops);
	mend_queue_set_state(&initiator->queue, MEND_QUEUE_RUNNING);
}
EXPORT_SYMBOL_FOR_TESTS(fcp_initiator_init);

static void closed(struct fcp_peer *peer)
{
	struct fcp_remote *remote = to_remote(peer);

	xa_erase(&remote->initiator->remotes, remote->scsi_id);
	if (remote->closed)
		remote->closed(remote);
}

/* Undo with fcp_peer_close() and fcp_peer_destroy(). */
int fcp_remote_open(struct fcp_remote *remote, struct fcp_initiator *initiator,
		    unsigned int scsi_id, struct fcp_port *port, const struct fcp_login *login)
{
	int err = xa_insert(&initiator->remotes, scsi_id, remote, GFP_KERNEL);

	if (err)
		return err;
	*remote = (struct fcp_remote){ .initiator = initiator, .scsi_id = scsi_id };
	err = fcp_peer_open(&remote->peer, port, &initiator_role, login);
	if (err)
		xa_erase(&initiator->remotes, scsi_id);
	else
		remote->peer.closed = closed;
	return err;
}
EXPORT_SYMBOL_FOR_TESTS(fcp_remote_open);
