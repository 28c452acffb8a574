/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An owner runs one session or port: in a worker, with one lock and one timer.
 * Everything else (socket callbacks, the target core, the midlayer) only posts
 * an event or kicks it, so an engine needs no locks of its own.
 */
#ifndef MEND_OWNER_H
#define MEND_OWNER_H

#include <linux/llist.h>
#include <linux/mutex.h>
#include <linux/timer.h>
#include <linux/workqueue.h>
#include <mend/clock.h>

struct mend_owner;

/**
 * struct mend_event - a call to be made in the owner
 * @node: in the owner's inbox
 * @handle: the call; it may free the event, or post it again
 */
struct mend_event {
	struct llist_node node;
	void (*handle)(struct mend_event *event);
};

/**
 * struct mend_owner_ops - one round, in order; each returns true if it has more to do
 * @input: feed the engine from the wire. Deadlines run after it, so that a frame which
 *	has waited in a queue is never taken for a lost one.
 * @work: call the SCSI layer, which may sleep for long; may be NULL
 * @output: feed the wire from the engine
 * @writeback: the owner carries block I/O, so it must make progress without memory
 */
struct mend_owner_ops {
	bool (*input)(struct mend_owner *owner);
	bool (*work)(struct mend_owner *owner);
	bool (*output)(struct mend_owner *owner);
	bool writeback;
};

/**
 * struct mend_owner - see above
 * @ops: its rounds
 * @lock: held during a round
 * @noio_flags: what its holder must restore
 * @here: runs the rounds, on the CPU that kicked
 * @anywhere: runs them while @busy
 * @moved: the wires add each byte in or out; it decays with each run
 * @busy: @moved is high
 * @timer: kicks it for the earliest deadline
 * @inbox: posted events
 * @clock: for the engine
 * @stopped: no more rounds
 */
struct mend_owner {
	const struct mend_owner_ops *ops;
	struct mutex lock; /* everything that the engine and its wires touch */
	unsigned int noio_flags;
	struct work_struct here;
	struct work_struct anywhere;
	size_t moved;
	bool busy;
	struct timer_list timer;
	struct llist_head inbox;
	struct mend_clock clock;
	bool stopped;
};

void __mend_owner_init(struct mend_owner *owner, const struct mend_owner_ops *ops,
		       struct lock_class_key keys[2]);

/* Each call site is a lock class of its own, as with mutex_init(). */
#define mend_owner_init(owner, ops)			\
do {							\
	static struct lock_class_key __keys[2];		\
							\
	__mend_owner_init(owner, ops, __keys);		\
} while (0)

void mend_owner_stop(struct mend_owner *owner);
void mend_owner_kick(struct mend_owner *owner);
void mend_owner_post(struct mend_owner *owner, struct mend_event *event);
void mend_owner_handle_events(struct mend_owner *owner);
void mend_owner_enter(struct mend_owner *owner);
void mend_owner_leave(struct mend_owner *owner);

void mend_defer(struct work_struct *work);
void mend_flush_deferred(void);

#endif
