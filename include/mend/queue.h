/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The initiator's side of a nexus, between whoever has commands (the midlayer,
 * or a test) and an engine. Requests wait here while the engine has no room or
 * the link is down. Only the owner calls these functions.
 */
#ifndef MEND_QUEUE_H
#define MEND_QUEUE_H

#include <mend/scsi.h>
#include <mend/table.h>

/**
 * enum mend_outcome - how the transport did
 * @MEND_DELIVERED: the status, or the response, is the target's
 * @MEND_DAMAGED: data or status was lost for good; the command may have run
 * @MEND_DISRUPTED: the nexus was lost; the command may have run
 * @MEND_ABORTED: task management took it
 * @MEND_OFFLINE: the target has been gone for too long
 */
enum mend_outcome {
	MEND_DELIVERED,
	MEND_DAMAGED,
	MEND_DISRUPTED,
	MEND_ABORTED,
	MEND_OFFLINE,
};

/**
 * struct mend_request - a command or task management function at an initiator
 * @link: in the queue, until it starts
 * @id: the SCSI target ID
 * @lun: the logical unit
 * @function: %MEND_TMF_NONE for a command
 * @victim: for %MEND_TMF_ABORT_TASK; it has a @task when the abort starts, and must not
 *	be touched after that
 * @cdb: the command
 * @cdb_len: its size
 * @direction: of @data
 * @data: not owned
 * @sequential: the logical unit is a tape, or something else with a position
 * @done: called once
 * @task: set by the engine while it has the request
 * @outcome: result
 * @status: result: the SAM status
 * @response: result of a task management function
 * @residual: result: bytes of @data that were not moved
 * @sense: result: room for %MEND_SENSE_SIZE bytes
 */
struct mend_request {
	struct list_head link;
	unsigned int id;
	u64 lun;
	enum mend_tmf function;
	struct mend_request *victim;
	const u8 *cdb;
	unsigned int cdb_len;
	enum dma_data_direction direction;
	struct mend_buf data;
	bool sequential;
	void (*done)(struct mend_request *request);

	struct mend_task *task;
	enum mend_outcome outcome;
	u8 status;
	enum mend_tmf_response response;
	u32 residual;
	u8 *sense;
};

/**
 * enum mend_queue_state - what becomes of a request
 * @MEND_QUEUE_BLOCKED: it waits, and does not time out
 * @MEND_QUEUE_RUNNING: it goes to the engine
 * @MEND_QUEUE_OFFLINE: it fails, so that multipath can act
 */
enum mend_queue_state {
	MEND_QUEUE_BLOCKED,
	MEND_QUEUE_RUNNING,
	MEND_QUEUE_OFFLINE,
};

struct mend_queue;

#define MEND_EVERY_TARGET UINT_MAX

/**
 * struct mend_queue_ops - the engine
 * @start: take a request and later call mend_request_end(); false if there is no room
 *	now. Before a task management function ends as complete, the engine ends the
 *	requests that it covers.
 * @reset: give up the nexus to that target, or to %MEND_EVERY_TARGET, and end every
 *	request that it has, now
 */
struct mend_queue_ops {
	bool (*start)(struct mend_queue *queue, struct mend_request *request);
	void (*reset)(struct mend_queue *queue, unsigned int id);
};

/**
 * struct mend_queue - see above
 * @ops: the engine's
 * @state: see &enum mend_queue_state; begins blocked
 * @waiting: requests that have not started, task management first
 */
struct mend_queue {
	const struct mend_queue_ops *ops;
	enum mend_queue_state state;
	struct list_head waiting;
};

void mend_queue_init(struct mend_queue *queue, const struct mend_queue_ops *ops);
void mend_queue_add(struct mend_queue *queue, struct mend_request *request);
void mend_queue_run(struct mend_queue *queue);
void mend_queue_set_state(struct mend_queue *queue, enum mend_queue_state state);
bool mend_request_covers(const struct mend_request *tmf, const struct mend_request *request);
void mend_request_end(struct mend_request *request, enum mend_outcome outcome);

#endif
