// SPDX-License-Identifier: GPL-2.0
/* The midlayer's commands and error handlers, as requests to an owner. */
#include <linux/blkdev.h>
#include <linux/delay.h>
#include <mend/host.h>
#include <scsi/scsi_cmnd.h>
#include <scsi/scsi_device.h>
#include <scsi/scsi_eh.h>

/* After this a task management function has failed, and the nexus is given up. */
#define TMF_TIMEOUT (30 * HZ)
/* In READ(6): a short block is no error, and the residual gives its length. */
#define SILI BIT(1)

static_assert(MEND_SENSE_SIZE <= SCSI_SENSE_BUFFERSIZE);

struct host_cmd {
	struct mend_request request;
	struct mend_event event;
	struct scsi_cmnd *scmd;
};

struct host_tmf {
	struct mend_request request;
	struct completion done;
};

static struct mend_host *to_host(struct Scsi_Host *shost)
{
	return dev_get_drvdata(&shost->shost_gendev);
}

/* An ioctl can ask for a reset at any time, even through a device that has been removed. */
static DEFINE_SPINLOCK(handlers_lock);
static DECLARE_WAIT_QUEUE_HEAD(handlers_gone);

static struct mend_host *handler_enter(struct scsi_cmnd *scmd)
{
	struct mend_host *host;

	spin_lock(&handlers_lock);
	host = to_host(scmd->device->host);
	if (host)
		host->handlers++;
	spin_unlock(&handlers_lock);
	return host;
}

static void handler_leave(struct mend_host *host)
{
	spin_lock(&handlers_lock);
	host->handlers--;
	spin_unlock(&handlers_lock);
	wake_up_all(&handlers_gone);
}

static bool is_sequential(const struct scsi_device *sdev)
{
	return sdev->type == TYPE_TAPE || sdev->type == TYPE_MEDIUM_CHANGER;
}

/**
 * mend_host_fail() - give a command a transport's failure, before scsi_done()
 * @scmd: the command
 * @host_byte: why
 */
void mend_host_fail(struct scsi_cmnd *scmd, u8 host_byte)
{
	scmd->result = host_byte << 16;
	memset(scmd->sense_buffer, 0, SCSI_SENSE_BUFFERSIZE);
	if (!is_sequential(scmd->device) || host_byte == DID_IMM_RETRY)
		return;
	/* st and ch go by the sense alone: with none, st takes the last, and ch success. */
	scsi_build_sense_buffer(0, scmd->sense_buffer, ABORTED_COMMAND, 0x08, 0x00);
	/* It may have run. After DID_RESET one without data is sent again, allowed or not. */
	scmd->allowed = 0;
	if (host_byte == DID_RESET)
		set_host_byte(scmd, DID_ABORT);
}
EXPORT_SYMBOL_GPL(mend_host_fail);

/* The bytes that the status tells the driver above to use. */
static u32 vouched_for(struct scsi_cmnd *scmd, u8 status)
{
	const u8 *cdb = scmd->cmnd;

	if (status == SAM_STAT_CHECK_CONDITION)
		return mend_sense_vouches(cdb, scsi_bufflen(scmd), scmd->sense_buffer);
	if (status != SAM_STAT_GOOD)
		return 0;
	/* Unless it has set SILI, st takes a whole block for granted. */
	if (scmd->device->type == TYPE_TAPE && cdb[0] == READ_6 && !(cdb[1] & SILI))
		return min(get_unaligned_be24(cdb + 2), scsi_bufflen(scmd));
	return scmd->underflow;
}

static void command_done(struct mend_request *request)
{
	static const u8 host_bytes[] = {
		[MEND_DAMAGED] = DID_ERROR,
		[MEND_DISRUPTED] = DID_TRANSPORT_DISRUPTED,
		[MEND_ABORTED] = DID_RESET,
		[MEND_OFFLINE] = DID_TRANSPORT_FAILFAST,
	};
	struct scsi_cmnd *scmd = container_of(request, struct host_cmd, request)->scmd;
	u32 length = scsi_bufflen(scmd);

	if (request->outcome != MEND_DELIVERED) {
		mend_host_fail(scmd, host_bytes[request->outcome]);
	} else {
		scmd->result = request->status;
		scsi_set_resid(scmd, min(request->residual, length));
		if (length - scsi_get_resid(scmd) < vouched_for(scmd, request->status))
			mend_host_fail(scmd, DID_ERROR);
	}
	/* From a worker, scsi_done() would wake ksoftirqd for each batch. */
	scsi_done_direct(scmd);
}

static void command_arrived(struct mend_event *event)
{
	struct host_cmd *cmd = container_of(event, struct host_cmd, event);

	mend_queue_add(to_host(cmd->scmd->device->host)->queue, &cmd->request);
}

int mend_host_queuecommand(struct Scsi_Host *shost, struct scsi_cmnd *scmd)
{
	struct host_cmd *cmd = scsi_cmd_priv(scmd);
	struct scsi_device *sdev = scmd->device;

	cmd->request = (struct mend_request){
		.id = sdev->id,
		.lun = sdev->lun,
		.cdb = scmd->cmnd,
		.cdb_len = scmd->cmd_len,
		.direction = scsi_bufflen(scmd) ? scmd->sc_data_direction : DMA_NONE,
		.data.sg = scsi_sglist(scmd),
		.data.nents = scsi_sg_count(scmd),
		.data.length = scsi_bufflen(scmd),
		.sequential = is_sequential(sdev),
		.done = command_done,
		.sense = scmd->sense_buffer,
	};
	cmd->scmd = scmd;
	cmd->event.handle = command_arrived;
	mend_owner_post(to_host(shost)->owner, &cmd->event);
	return 0;
}
EXPORT_SYMBOL_GPL(mend_host_queuecommand);

/* Time spent waiting for the link is the transport's to bound, not the command's. */
static enum mend_timeout_action timed_out(struct scsi_cmnd *scmd)
{
	struct mend_queue *queue = to_host(scmd->device->host)->queue;

	return READ_ONCE(queue->state) == MEND_QUEUE_BLOCKED ? MEND_TIMEOUT_RESTART :
							       MEND_TIMEOUT_ESCALATE;
}

/* The last resort. It always works: afterwards nothing of that target's is held. */
static void give_up_nexus(struct mend_host *host, unsigned int id)
{
	struct mend_request *request, *next;

	mend_owner_enter(host->owner);
	list_for_each_entry_safe(request, next, &host->queue->waiting, link)
		if (id == MEND_EVERY_TARGET || request->id == id)
			mend_request_end(request, MEND_DISRUPTED);
	host->queue->ops->reset(host->queue, id);
	mend_owner_leave(host->owner);
}

static void tmf_done(struct mend_request *request)
{
	complete(&container_of(request, struct host_tmf, request)->done);
}

static int manage(struct scsi_cmnd *scmd, enum mend_tmf function, struct mend_request *victim)
{
	struct mend_host *host = handler_enter(scmd);
	struct host_tmf tmf = {
		.request = {
			.id = scmd->device->id,
			.lun = scmd->device->lun,
			.function = function,
			.victim = victim,
			.direction = DMA_NONE,
			.done = tmf_done,
		},
		.done = COMPLETION_INITIALIZER_ONSTACK(tmf.done),
	};

	if (!host)
		return FAILED;
	mend_owner_enter(host->owner);
	mend_queue_add(host->queue, &tmf.request);
	mend_owner_leave(host->owner);
	if (!wait_for_completion_timeout(&tmf.done, TMF_TIMEOUT)) {
		give_up_nexus(host, tmf.request.id);
		wait_for_completion(&tmf.done);
	}
	/* The owner may still be in the round that ends the victims. */
	mend_owner_enter(host->owner);
	if (victim && !victim->task && list_empty(&victim->link)) {
		tmf.request.outcome = MEND_DELIVERED;
		tmf.request.response = MEND_TMF_COMPLETE;
	} else if (victim) {
		tmf.request.response = MEND_TMF_REJECTED;
	}
	mend_owner_leave(host->owner);
	handler_leave(host);

	if (tmf.request.outcome != MEND_DELIVERED || tmf.request.response != MEND_TMF_COMPLETE)
		return FAILED;
	return SUCCESS;
}

static int abort_handler(struct scsi_cmnd *scmd)
{
	struct host_cmd *cmd = scsi_cmd_priv(scmd);

	return manage(scmd, MEND_TMF_ABORT_TASK, &cmd->request);
}

static int device_reset_handler(struct scsi_cmnd *scmd)
{
	return manage(scmd, MEND_TMF_LUN_RESET, NULL);
}

static int target_reset_handler(struct scsi_cmnd *scmd)
{
	return manage(scmd, MEND_TMF_TARGET_RESET, NULL);
}

/* The midlayer takes back every command of the host, so no target may keep one. */
static int host_reset_handler(struct scsi_cmnd *scmd)
{
	struct mend_host *host = handler_enter(scmd);

	if (!host)
		return FAILED;
	give_up_nexus(host, MEND_EVERY_TARGET);
	/* Its next step is a TEST UNIT READY, which must not find the link still down. */
	while (READ_ONCE(host->queue->state) == MEND_QUEUE_BLOCKED)
		msleep(100);
	handler_leave(host);
	return SUCCESS;
}

/* A checksum is taken before the data has left, and a repair sends the same pages again. */
static int require_stable_pages(MEND_DEVICE_PARAMETERS)
{
	MEND_SET_STABLE_PAGES();
	return 0;
}

/**
 * mend_host_template() - fill in a host template, at module init
 * @template: gets its handlers and limits; the caller adds names and queue depths, and
 *	may then replace what it must
 */
void mend_host_template(struct scsi_host_template *template)
{
	template->cmd_size = sizeof(struct host_cmd);
	template->queuecommand = mend_host_queuecommand;
	template->eh_timed_out = timed_out;
	template->eh_abort_handler = abort_handler;
	template->eh_device_reset_handler = device_reset_handler;
	template->eh_target_reset_handler = target_reset_handler;
	template->eh_host_reset_handler = host_reset_handler;
	template->change_queue_depth = scsi_change_queue_depth;
	template->MEND_DEVICE_CONFIGURE = require_stable_pages;
	template->this_id = -1;
	template->sg_tablesize = SG_MAX_SEGMENTS;
	template->max_sectors = MEND_MAX_TRANSFER >> SECTOR_SHIFT;
	template->max_segment_size = UINT_MAX;
	template->dma_boundary = ULONG_MAX;
	template->skip_settle_delay = 1;
	template->track_queue_depth = 1;
}
EXPORT_SYMBOL_GPL(mend_host_template);

static void scan_work(struct work_struct *work)
{
	struct mend_host *host = container_of(work, struct mend_host, scan);

	scsi_scan_target(&host->shost->shost_gendev, 0, 0, SCAN_WILD_CARD, SCSI_SCAN_RESCAN);
}

/**
 * mend_host_init() - join a host to a queue, before scsi_add_host()
 * @host: the glue
 * @shost: from scsi_host_alloc(), with a template from mend_host_template()
 * @owner: who runs @queue
 * @queue: the engine's; it must not stay blocked for ever
 */
void mend_host_init(struct mend_host *host, struct Scsi_Host *shost, struct mend_owner *owner,
		    struct mend_queue *queue)
{
	*host = (struct mend_host){ .owner = owner, .queue = queue, .shost = shost };
	INIT_WORK(&host->scan, scan_work);
	dev_set_drvdata(&shost->shost_gendev, host);
}
EXPORT_SYMBOL_GPL(mend_host_init);

/**
 * mend_host_scan() - look for new logical units on target 0, in the background
 * @host: the glue; for a host that has no transport class to scan for it
 */
void mend_host_scan(struct mend_host *host)
{
	mend_defer(&host->scan);
}
EXPORT_SYMBOL_GPL(mend_host_scan);

/**
 * mend_host_remove() - scsi_remove_host(), after which the midlayer never uses the glue
 * @host: the glue; it asks for no more scans
 *
 * Not in the owner, which must keep running: disks flush their caches as they go.
 */
void mend_host_remove(struct mend_host *host)
{
	cancel_work_sync(&host->scan);
	scsi_remove_host(host->shost);
	spin_lock(&handlers_lock);
	dev_set_drvdata(&host->shost->shost_gendev, NULL);
	spin_unlock(&handlers_lock);
	wait_event(handlers_gone, !READ_ONCE(host->handlers));
}
EXPORT_SYMBOL_GPL(mend_host_remove);
