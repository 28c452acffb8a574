/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The target's side of one I_T nexus, between an engine and a device (LIO, or
 * a test's model): order, aborts, task management and unit attentions.
 *
 * A command reaches the device only when all of its data is here, and the
 * device lets go of it before its reply is sent. So a reset or the removal of a
 * LUN never waits for a peer, and a hole never reaches a backstore.
 *
 * An engine fills in a struct mend_cmd, then calls:
 *   mend_cmd_prepare()   on arrival, to get a write's buffer
 *   mend_cmd_enter()     when it is that command's turn
 *   mend_cmd_ready()     when the data is whole, or the command has failed
 * and is called back with done(). Its table's ended() calls mend_cmd_abort().
 */
#ifndef MEND_TASKSET_H
#define MEND_TASKSET_H

#include <linux/xarray.h>
#include <mend/scsi.h>
#include <mend/table.h>
#include <scsi/scsi_proto.h>

/* The most write data that one nexus may have in memory; past it, TASK SET FULL. */
#define MEND_MAX_STAGED SZ_256M

enum mend_cmd_state {
	MEND_CMD_NEW,
	MEND_CMD_COLLECTING,
	MEND_CMD_READY,
	MEND_CMD_RUNNING,
	MEND_CMD_DONE,
};

enum mend_lun_kind {
	MEND_LUN_ABSENT,
	MEND_LUN_RANDOM,
	MEND_LUN_SEQUENTIAL,
};

/**
 * struct mend_cmd - a command or task management function at a target
 * @task: its control block; a write's data, and later a read's, is in @task.data
 * @lun: from the engine
 * @function: from the engine: %MEND_TMF_NONE for a command
 * @attribute: from the engine
 * @direction: from the engine; %DMA_BIDIRECTIONAL is refused
 * @length: from the engine: the bytes that the initiator expects to move
 * @cdb_len: from the engine: the bytes of @cdb that came
 * @cdb: from the engine
 * @set: its task set
 * @unit: what was at @lun when it arrived
 * @link: in the set's waiting or running list
 * @state: see &enum mend_cmd_state
 * @failed: the transport has decided the status, whatever the device says
 * @doomed: running, but aborted: its result is thrown away
 * @swept: running, and another nexus waits for it to finish
 * @status: result: the SAM status
 * @response: result of a task management function
 * @underflow: result: bytes of @length that were not moved
 * @overflow: result: bytes that the command had beyond @length
 * @sense_len: result
 * @sense: result
 */
struct mend_cmd {
	struct mend_task task;
	u64 lun;
	enum mend_tmf function;
	enum mend_task_attribute attribute;
	enum dma_data_direction direction;
	u32 length;
	unsigned int cdb_len;
	u8 cdb[SCSI_MAX_VARLEN_CDB_SIZE];

	struct mend_taskset *set;
	u32 unit;
	struct list_head link;
	enum mend_cmd_state state;
	bool failed;
	bool doomed;
	bool swept;

	u8 status;
	enum mend_tmf_response response;
	u32 underflow;
	u32 overflow;
	unsigned int sense_len;
	u8 sense[MEND_SENSE_SIZE];
};

/**
 * struct mend_result - what a device made of a command
 * @status: the SAM status
 * @response: for a task management function
 * @data: read data, owned; it passes to the task
 * @underflow: for a write; a read's follows from @data
 * @overflow: as in &struct mend_cmd
 * @sense: may be NULL
 * @sense_len: bytes at @sense
 */
struct mend_result {
	u8 status;
	enum mend_tmf_response response;
	struct mend_buf data;
	u32 underflow;
	u32 overflow;
	const u8 *sense;
	unsigned int sense_len;
};

/**
 * struct mend_device_ops - the logical units behind a nexus
 * @execute: run a command, or a CLEAR TASK SET or reset, and answer once with
 *	mend_cmd_complete(), at once or later. May sleep.
 * @lun_kind: what this nexus has at a LUN
 * @unit_at: a number for the logical unit that is at a LUN now, or 0 for none. @execute must
 *	not give a command to another. May be NULL if LUNs never change.
 */
struct mend_device_ops {
	void (*execute)(struct mend_taskset *set, struct mend_cmd *cmd);
	enum mend_lun_kind (*lun_kind)(struct mend_taskset *set, u64 lun);
	u32 (*unit_at)(struct mend_taskset *set, u64 lun);
};

/**
 * struct mend_taskset_ops - the engine
 * @done: the result is in the command; send it
 * @aborted: a task management function has taken the command, which gets no status. The
 *	task set has let go of it. If NULL, the task is ended.
 */
struct mend_taskset_ops {
	void (*done)(struct mend_cmd *cmd);
	void (*aborted)(struct mend_cmd *cmd);
};

/**
 * struct mend_sweep - another nexus is clearing a logical unit that this one shares
 * @link: in the task set, until its commands have left the device
 * @lun: the unit's number in this nexus
 * @swept: called then
 */
struct mend_sweep {
	struct list_head link;
	u64 lun;
	void (*swept)(struct mend_sweep *sweep);
};

/**
 * struct mend_taskset - see above
 * @ops: the engine's
 * @device: set by whoever provides the logical units
 * @device_data: theirs
 * @waiting: commands that have entered but not reached the device, in order
 * @running: commands in the device
 * @sweeps: those that wait for @running
 * @holding: how many of @running make later commands wait
 * @slept: set by a device whose execute() took long, so that the wire gets a turn
 * @attentions: a pending unit attention per LUN, as MEND_SENSE()
 */
struct mend_taskset {
	const struct mend_taskset_ops *ops;
	const struct mend_device_ops *device;
	void *device_data;
	struct list_head waiting;
	struct list_head running;
	struct list_head sweeps;
	unsigned int holding;
	bool slept;
	struct xarray attentions;
};

void mend_taskset_init(struct mend_taskset *set, const struct mend_taskset_ops *ops);
void mend_taskset_destroy(struct mend_taskset *set);
bool mend_taskset_run(struct mend_taskset *set);
bool mend_taskset_runnable(struct mend_taskset *set);
void mend_taskset_attention(struct mend_taskset *set, u64 lun, u32 sense);
void mend_taskset_sweep(struct mend_taskset *set, struct mend_sweep *sweep);

/* Whether the device has let go of everything, so that the nexus can be closed. */
static inline bool mend_taskset_idle(const struct mend_taskset *set)
{
	return list_empty(&set->running);
}

void mend_cmd_prepare(struct mend_taskset *set, struct mend_cmd *cmd);
void mend_cmd_enter(struct mend_cmd *cmd);
void mend_cmd_ready(struct mend_cmd *cmd);
void mend_cmd_fail(struct mend_cmd *cmd, u32 sense);
void mend_cmd_abort(struct mend_cmd *cmd);
void mend_cmd_complete(struct mend_cmd *cmd, struct mend_result *result);

#endif
