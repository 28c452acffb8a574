// SPDX-License-Identifier: GPL-2.0
/* Which command goes to the device when, and what task management does to the rest. */
#include <linux/export.h>
#include <mend/taskset.h>
#include <scsi/scsi_common.h>

#include "cdb.h"
#include "core.h"

#define SENSE_INVALID_CDB MEND_SENSE(ILLEGAL_REQUEST, 0x24, 0x00)
#define SENSE_DATA_PHASE MEND_SENSE(ABORTED_COMMAND, 0x4b, 0x00)

/* Commands given to the device before the owner attends to its wire again. */
#define RUN_BUDGET 32

void mend_taskset_init(struct mend_taskset *set, const struct mend_taskset_ops *ops)
{
	*set = (struct mend_taskset){ .ops = ops };
	INIT_LIST_HEAD(&set->waiting);
	INIT_LIST_HEAD(&set->running);
	INIT_LIST_HEAD(&set->sweeps);
	xa_init(&set->attentions);
}
EXPORT_SYMBOL_GPL(mend_taskset_init);

void mend_taskset_destroy(struct mend_taskset *set)
{
	xa_destroy(&set->attentions);
}
EXPORT_SYMBOL_GPL(mend_taskset_destroy);

static void set_status(struct mend_cmd *cmd, u8 status)
{
	cmd->failed = true;
	cmd->status = status;
	cmd->underflow = cmd->length;
	cmd->overflow = 0;
	cmd->sense_len = 0;
}

/**
 * mend_cmd_fail() - make a command end with CHECK CONDITION; the first failure stands
 * @cmd: the command, at any time before its status is sent
 * @sense: a MEND_SENSE()
 *
 * One that has not reached the device never will, but still needs mend_cmd_ready().
 */
void mend_cmd_fail(struct mend_cmd *cmd, u32 sense)
{
	if (cmd->failed)
		return;
	set_status(cmd, SAM_STAT_CHECK_CONDITION);
	memset(cmd->sense, 0, sizeof(cmd->sense));
	scsi_build_sense_buffer(0, cmd->sense, sense >> 16, (sense >> 8) & 0xff, sense & 0xff);
	cmd->sense_len = 8 + cmd->sense[7];
}
EXPORT_SYMBOL_GPL(mend_cmd_fail);

/* The target core believes the transport's direction, so a false one would pass protection. */
static bool contradicts_cdb(const struct mend_cmd *cmd)
{
	enum dma_data_direction way = mend_cdb_direction(cmd->cdb);

	return cmd->length && way != DMA_NONE && way != cmd->direction &&
	       cmd->set->device->lun_kind(cmd->set, cmd->lun) != MEND_LUN_SEQUENTIAL;
}

/*
 * No transport here carries protection information. If the backstore has it, the target core
 * would take the length from the CDB, and fill what did not come from memory that it never cleared.
 */
static bool asks_protection(const struct mend_cmd *cmd)
{
	return mend_cdb_asks_protection(cmd->cdb) &&
	       cmd->set->device->lun_kind(cmd->set, cmd->lun) != MEND_LUN_SEQUENTIAL;
}

/**
 * mend_cmd_prepare() - check a command that has arrived, and give a write its buffer
 * @set: its task set
 * @cmd: the command, or task management function
 *
 * May sleep. If @cmd->failed is set on return, there is no buffer: ask for no data.
 */
void mend_cmd_prepare(struct mend_taskset *set, struct mend_cmd *cmd)
{
	cmd->set = set;
	INIT_LIST_HEAD(&cmd->link);
	if (cmd->function)
		return;

	if (set->device->unit_at)
		cmd->unit = set->device->unit_at(set, cmd->lun);
	if (cmd->length > MEND_MAX_TRANSFER || cmd->direction == DMA_BIDIRECTIONAL ||
	    scsi_command_size(cmd->cdb) > cmd->cdb_len || asks_protection(cmd)) {
		mend_cmd_fail(cmd, SENSE_INVALID_CDB);
	} else if (contradicts_cdb(cmd)) {
		/* A read with no room for data is no error; the residual says that none moved. */
		if (cmd->direction == DMA_TO_DEVICE &&
		    set->device->lun_kind(set, cmd->lun) == MEND_LUN_RANDOM)
			set_status(cmd, SAM_STAT_GOOD);
		else
			mend_cmd_fail(cmd, SENSE_INVALID_CDB);
	} else if (cmd->direction == DMA_TO_DEVICE && !mend_task_stage(&cmd->task, cmd->length)) {
		mend_task_note(&cmd->task, MEND_NO_ROOM, 0, cmd->length);
		set_status(cmd, SAM_STAT_TASK_SET_FULL);
	}
}
EXPORT_SYMBOL_GPL(mend_cmd_prepare);

static bool holds_commands(const struct mend_cmd *running)
{
	return running->function || (running->doomed && running->direction == DMA_TO_DEVICE);
}

static bool covers(const struct mend_cmd *tmf, const struct mend_cmd *cmd)
{
	return tmf->function == MEND_TMF_TARGET_RESET || tmf->lun == cmd->lun;
}

static struct mend_cmd *next_victim(struct mend_cmd *tmf, struct list_head *list)
{
	struct mend_cmd *cmd;

	list_for_each_entry(cmd, list, link)
		if (!cmd->function && !cmd->doomed && covers(tmf, cmd))
			return cmd;
	return NULL;
}

static void abort_covered(struct mend_cmd *tmf)
{
	struct mend_taskset *set = tmf->set;
	struct mend_cmd *cmd;

	while ((cmd = next_victim(tmf, &set->waiting) ?: next_victim(tmf, &set->running))) {
		mend_cmd_abort(cmd);
		if (set->ops->aborted)
			set->ops->aborted(cmd);
		else
			mend_task_end(&cmd->task);
	}
}

/**
 * mend_cmd_enter() - put a command in the task set, behind those that are there
 * @cmd: a prepared command
 *
 * A task management function acts at once and needs no mend_cmd_ready(). For ABORT TASK
 * the engine has ended the victim itself; done() comes when the device has let go of it.
 */
void mend_cmd_enter(struct mend_cmd *cmd)
{
	cmd->state = cmd->function ? MEND_CMD_READY : MEND_CMD_COLLECTING;
	if (cmd->function && cmd->function != MEND_TMF_ABORT_TASK &&
	    cmd->function != MEND_TMF_CLEAR_ACA)
		abort_covered(cmd);
	list_add_tail(&cmd->link, &cmd->set->waiting);
}
EXPORT_SYMBOL_GPL(mend_cmd_enter);

/**
 * mend_cmd_ready() - let the next mend_taskset_run() run a command, or report its failure
 * @cmd: a command that has entered; if it is past this point, nothing happens
 */
void mend_cmd_ready(struct mend_cmd *cmd)
{
	if (cmd->state == MEND_CMD_COLLECTING)
		cmd->state = MEND_CMD_READY;
}
EXPORT_SYMBOL_GPL(mend_cmd_ready);

/**
 * mend_cmd_abort() - take a command out of the task set; done() will not be called
 * @cmd: the command, in any state, prepared or not
 *
 * One that is in the device runs to its end, and holds a reference to its task until then.
 */
void mend_cmd_abort(struct mend_cmd *cmd)
{
	if (!cmd->set)
		return;
	if (cmd->state == MEND_CMD_RUNNING) {
		cmd->set->holding -= holds_commands(cmd);
		cmd->doomed = true;
		cmd->set->holding += holds_commands(cmd);
		return;
	}
	if (cmd->state != MEND_CMD_DONE)
		cmd->task.fault_at = 0;
	list_del_init(&cmd->link);
	/* Whoever else refers to it may be a wire that is still filling the buffer. */
	if (cmd->task.staged_bytes && cmd->task.refs == 1)
		mend_task_free_data(&cmd->task);
	cmd->state = MEND_CMD_DONE;
}
EXPORT_SYMBOL_GPL(mend_cmd_abort);

static bool swept_running(struct mend_taskset *set, u64 lun)
{
	struct mend_cmd *cmd;

	list_for_each_entry(cmd, &set->running, link)
		if (cmd->swept && cmd->lun == lun)
			return true;
	return false;
}

static void finish_sweeps(struct mend_taskset *set)
{
	struct mend_sweep *sweep, *next;

	list_for_each_entry_safe(sweep, next, &set->sweeps, link) {
		if (swept_running(set, sweep->lun))
			continue;
		list_del(&sweep->link);
		sweep->swept(sweep);
	}
}

/**
 * mend_taskset_sweep() - let another nexus clear this one's commands from a logical unit
 * @set: this one's task set
 * @sweep: the request
 *
 * Those that have not started will end with TASK ABORTED. The others are waited for.
 */
void mend_taskset_sweep(struct mend_taskset *set, struct mend_sweep *sweep)
{
	struct mend_cmd *cmd;

	list_for_each_entry(cmd, &set->waiting, link)
		if (!cmd->function && !cmd->failed && cmd->lun == sweep->lun)
			set_status(cmd, SAM_STAT_TASK_ABORTED);
	list_for_each_entry(cmd, &set->running, link)
		if (!cmd->function && cmd->lun == sweep->lun)
			cmd->swept = true;
	list_add_tail(&sweep->link, &set->sweeps);
	finish_sweeps(set);
}
EXPORT_SYMBOL_GPL(mend_taskset_sweep);

static void take_result(struct mend_cmd *cmd, struct mend_result *result)
{
	cmd->status = result->status;
	cmd->response = result->response;
	cmd->overflow = result->overflow;
	cmd->underflow = min(result->underflow, cmd->length);
	cmd->sense_len = min_t(unsigned int, result->sense_len, sizeof(cmd->sense));
	if (cmd->sense_len)
		memcpy(cmd->sense, result->sense, cmd->sense_len);
	if (cmd->direction != DMA_FROM_DEVICE)
		return;
	/* The target core drops the data that comes with most sense, even RECOVERED ERROR. */
	if (cmd->sense_len &&
	    result->data.length < mend_sense_vouches(cmd->cdb, cmd->length, cmd->sense)) {
		mend_cmd_fail(cmd, SENSE_DATA_PHASE);
		return;
	}
	swap(cmd->task.data, result->data);
	if (cmd->task.data.length > cmd->length) {
		cmd->overflow += cmd->task.data.length - cmd->length;
		cmd->task.data.length = cmd->length;
	}
	cmd->underflow = cmd->length - cmd->task.data.length;
}

/**
 * mend_cmd_complete() - the device's answer; called in the owner
 * @cmd: the command
 * @result: its data is taken or freed
 */
void mend_cmd_complete(struct mend_cmd *cmd, struct mend_result *result)
{
	struct mend_taskset *set = cmd->set;

	list_del_init(&cmd->link);
	cmd->state = MEND_CMD_DONE;
	set->holding -= holds_commands(cmd);
	mend_task_free_data(&cmd->task);
	if (!cmd->failed && !cmd->doomed)
		take_result(cmd, result);
	mend_buf_free(&result->data);
	/* A short reply pins all the pages that were allocated for it. */
	mend_task_charge(&cmd->task, cmd->task.data.nents * PAGE_SIZE);

	if (!cmd->doomed)
		set->ops->done(cmd);
	mend_task_put(&cmd->task);
	finish_sweeps(set);
}
EXPORT_SYMBOL_GPL(mend_cmd_complete);

/**
 * mend_taskset_attention() - leave a unit attention that the device does not know of
 * @set: the task set
 * @lun: where; ignored if there is nothing there
 * @sense: a MEND_SENSE()
 */
void mend_taskset_attention(struct mend_taskset *set, u64 lun, u32 sense)
{
	if (set->device->lun_kind(set, lun) != MEND_LUN_ABSENT)
		xa_store(&set->attentions, lun, xa_mk_value(sense), GFP_KERNEL);
}
EXPORT_SYMBOL_GPL(mend_taskset_attention);

static void report_attention(struct mend_taskset *set, struct mend_cmd *cmd)
{
	void *entry;

	/* SAM-5 5.14: these three pass a unit attention by. */
	if (cmd->cdb[0] == INQUIRY || cmd->cdb[0] == REPORT_LUNS || cmd->cdb[0] == REQUEST_SENSE)
		return;
	entry = xa_erase(&set->attentions, cmd->lun);
	if (entry)
		mend_cmd_fail(cmd, xa_to_value(entry));
}

/* Whether a function needs no more than this nexus has done; then its response is set. */
static bool answered_here(struct mend_taskset *set, struct mend_cmd *tmf)
{
	if (tmf->function == MEND_TMF_TARGET_RESET)
		return false;
	if (set->device->lun_kind(set, tmf->lun) == MEND_LUN_ABSENT) {
		tmf->response = MEND_TMF_NO_LUN;
		return true;
	}
	/* The target core never establishes an ACA, so there is none to clear. */
	return tmf->function != MEND_TMF_LUN_RESET && tmf->function != MEND_TMF_CLEAR_TASK_SET;
}

static void start(struct mend_taskset *set, struct mend_cmd *cmd)
{
	if (!cmd->function && !cmd->failed && !xa_empty(&set->attentions))
		report_attention(set, cmd);
	if (cmd->function ? answered_here(set, cmd) : cmd->failed) {
		mend_cmd_abort(cmd);
		set->ops->done(cmd);
		return;
	}
	if (cmd->direction == DMA_FROM_DEVICE)
		mend_task_charge(&cmd->task, PAGE_ALIGN(cmd->length));
	cmd->state = MEND_CMD_RUNNING;
	set->holding += holds_commands(cmd);
	list_move_tail(&cmd->link, &set->running);
	mend_task_get(&cmd->task);
	set->device->execute(set, cmd);
}

/*
 * A function waits for its victims. A command waits for a function that would take it too,
 * and for an aborted write, which must not land on top of what the initiator writes next.
 */
static bool held_by_running(struct mend_taskset *set, struct mend_cmd *cmd)
{
	struct mend_cmd *other;

	list_for_each_entry(other, &set->running, link)
		if (cmd->function ? other->doomed && !other->function && covers(cmd, other) :
				    holds_commands(other) && covers(other, cmd))
			return true;
	return false;
}

/* Logical units as bits. Two that share a bit only wait for each other needlessly. */
static u64 lun_bits(const struct mend_cmd *cmd)
{
	return cmd->function == MEND_TMF_TARGET_RESET ? U64_MAX : BIT_ULL(cmd->lun % 64);
}

static bool keeps_order(struct mend_taskset *set, struct mend_cmd *cmd)
{
	return cmd->attribute == MEND_ORDERED ||
	       set->device->lun_kind(set, cmd->lun) == MEND_LUN_SEQUENTIAL;
}

/* A user-space backstore says that it is a disk; these two tell that it may be a tape. */
static bool bars_the_way(const struct mend_cmd *cmd)
{
	return cmd->attribute == MEND_ORDERED || cmd->function > MEND_TMF_CLEAR_ACA ||
	       cmd->cdb[0] == READ_6 || cmd->cdb[0] == WRITE_6;
}

/*
 * The first command that may start. A simple command for a disk overtakes one that
 * still waits for data; nothing overtakes on a tape, or across an ordered command.
 */
static struct mend_cmd *next_to_start(struct mend_taskset *set)
{
	u64 passed = 0, barred = 0;
	struct mend_cmd *cmd;

	list_for_each_entry(cmd, &set->waiting, link) {
		u64 bits = lun_bits(cmd);
		bool waits = cmd->state != MEND_CMD_READY;

		if (!waits && cmd->failed)
			return cmd;
		if (!waits && (cmd->function || set->holding))
			waits = held_by_running(set, cmd);
		if (!waits && cmd->direction == DMA_FROM_DEVICE)
			waits = mend_table_over_budget(cmd->task.table);
		if (!waits && !cmd->function && cmd->attribute != MEND_HEAD_OF_QUEUE)
			waits = barred & bits || (passed & bits && keeps_order(set, cmd));
		/* A write from before a preemption must not land under a new registration. */
		if (!waits && !cmd->function && cmd->cdb[0] == PERSISTENT_RESERVE_OUT)
			waits = passed & bits;
		if (!waits)
			return cmd;
		passed |= bits;
		if (bars_the_way(cmd))
			barred |= bits;
	}
	return NULL;
}

/**
 * mend_taskset_run() - start what can start; may sleep for as long as a backstore does
 * @set: the task set
 *
 * Call it in each round, and again after anything that ends a task.
 *
 * Return: whether it stopped early, with more to start.
 */
bool mend_taskset_run(struct mend_taskset *set)
{
	unsigned int budget = RUN_BUDGET;
	struct mend_cmd *cmd;

	set->slept = false;
	while ((cmd = next_to_start(set))) {
		if (!budget-- || set->slept)
			return true;
		start(set, cmd);
	}
	return false;
}
EXPORT_SYMBOL_GPL(mend_taskset_run);

/**
 * mend_taskset_runnable() - whether mend_taskset_run() has something to start
 * @set: the task set
 *
 * Return: the answer, for the end of a round: sending a reply may have made room.
 */
bool mend_taskset_runnable(struct mend_taskset *set)
{
	return next_to_start(set);
}
EXPORT_SYMBOL_GPL(mend_taskset_runnable);
