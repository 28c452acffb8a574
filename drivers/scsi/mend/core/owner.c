// SPDX-License-Identifier: GPL-2.0
/* The only place that reads the real clock or arms a real timer. */
#include <linux/jiffies.h>
#include <linux/ktime.h>
#include <linux/rcupdate.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <mend/owner.h>

#include "core.h"

/* Rounds before the work item lets others have the CPU. */
#define ROUNDS 8

/*
 * An owner with little to do runs on the CPU that kicked it: waking another CPU costs more
 * than the work. One that moves more than this in a run, on average, is left to the
 * scheduler, so that it runs beside those that feed it.
 */
#define BUSY_BYTES	SZ_16K
#define AVERAGED_RUNS	8

/*
 * By [writeback][busy]. A backstore may wait for what reclaim must not wait for. None has a
 * high priority: an owner that preempts its feeder gets the commands one by one.
 */
static struct workqueue_struct *queues[2][2];
static struct workqueue_struct *deferred_wq;

/**
 * mend_owner_kick() - have the owner run a round soon; any context
 * @owner: the owner
 */
void mend_owner_kick(struct mend_owner *owner)
{
	bool busy = READ_ONCE(owner->busy);

	queue_work(queues[owner->ops->writeback][busy], busy ? &owner->anywhere : &owner->here);
}
EXPORT_SYMBOL_GPL(mend_owner_kick);

/**
 * mend_owner_post() - have the owner handle an event; any context
 * @owner: the owner
 * @event: with its handler set, and not already posted
 */
void mend_owner_post(struct mend_owner *owner, struct mend_event *event)
{
	/* The event may be the last thing that the owner lives for; see mend_owner_stop(). */
	rcu_read_lock();
	if (llist_add(&event->node, &owner->inbox))
		mend_owner_kick(owner);
	rcu_read_unlock();
}
EXPORT_SYMBOL_GPL(mend_owner_post);

/**
 * mend_owner_handle_events() - handle what has been posted, in order; never from an event
 * @owner: the owner, entered or in a round
 */
void mend_owner_handle_events(struct mend_owner *owner)
{
	struct llist_node *node;

	lockdep_assert_held(&owner->lock);
	owner->clock.now = ktime_get_ns();
	if (llist_empty(&owner->inbox))
		return;
	node = llist_reverse_order(llist_del_all(&owner->inbox));
	while (node) {
		struct mend_event *event = llist_entry(node, struct mend_event, node);

		node = node->next;
		event->handle(event);
	}
}
EXPORT_SYMBOL_GPL(mend_owner_handle_events);

static bool run_round(struct mend_owner *owner)
{
	const struct mend_owner_ops *ops = owner->ops;
	bool more;

	mend_owner_handle_events(owner);
	more = ops->input(owner);
	mend_clock_expire(&owner->clock);
	if (ops->work) {
		more |= ops->work(owner);
		mend_owner_handle_events(owner);
	}
	more |= ops->output(owner);
	return more || mend_clock_next(&owner->clock) <= owner->clock.now;
}

/* The two thresholds keep a load that is near one from changing queues all the time. */
static void weigh(struct mend_owner *owner)
{
	size_t average = owner->moved / AVERAGED_RUNS;

	owner->moved -= average;
	WRITE_ONCE(owner->busy, average >= (owner->busy ? BUSY_BYTES / 2 : BUSY_BYTES));
}

/* Reclaim that waited for I/O under this lock could be waiting for this owner. */
static void lock(struct mend_owner *owner)
{
	mutex_lock(&owner->lock);
	if (owner->ops->writeback)
		owner->noio_flags = memalloc_noio_save();
}

static void unlock(struct mend_owner *owner)
{
	if (owner->ops->writeback)
		memalloc_noio_restore(owner->noio_flags);
	mutex_unlock(&owner->lock);
}

static void run(struct mend_owner *owner)
{
	unsigned int rounds = ROUNDS;
	u64 next;

	lock(owner);
	if (owner->stopped)
		goto out;
	while (rounds && run_round(owner))
		rounds--;
	weigh(owner);
	next = mend_clock_next(&owner->clock);
	if (!rounds)
		mend_owner_kick(owner);
	else if (next != MEND_NEVER)
		timer_reduce(&owner->timer,
			     jiffies + nsecs_to_jiffies(next - owner->clock.now) + 1);
out:
	unlock(owner);
	cond_resched();
}

static void run_here(struct work_struct *work)
{
	run(container_of(work, struct mend_owner, here));
}

static void run_anywhere(struct work_struct *work)
{
	run(container_of(work, struct mend_owner, anywhere));
}

static void owner_timer(struct timer_list *timer)
{
	mend_owner_kick(container_of(timer, struct mend_owner, timer));
}

void __mend_owner_init(struct mend_owner *owner, const struct mend_owner_ops *ops,
		       struct lock_class_key keys[2])
{
	owner->ops = ops;
	owner->stopped = false;
	owner->busy = false;
	owner->moved = 0;
	__mutex_init(&owner->lock, "mend_owner", &keys[0]);
	INIT_WORK(&owner->here, run_here);
	INIT_WORK(&owner->anywhere, run_anywhere);
	lockdep_init_map(&owner->here.lockdep_map, "mend_owner.work", &keys[1], 0);
	lockdep_init_map(&owner->anywhere.lockdep_map, "mend_owner.work", &keys[1], 0);
	timer_setup(&owner->timer, owner_timer, 0);
	init_llist_head(&owner->inbox);
	mend_clock_init(&owner->clock, ktime_get_ns());
}
EXPORT_SYMBOL_GPL(__mend_owner_init);

/**
 * mend_owner_stop() - run no more rounds, so that the owner can be freed
 * @owner: the owner; whatever could still kick it has been closed. Not from its own round.
 */
void mend_owner_stop(struct mend_owner *owner)
{
	mutex_lock(&owner->lock);
	owner->stopped = true;
	mutex_unlock(&owner->lock);
	synchronize_rcu();
	del_timer_sync(&owner->timer);
	cancel_work_sync(&owner->here);
	cancel_work_sync(&owner->anywhere);
}
EXPORT_SYMBOL_GPL(mend_owner_stop);

/**
 * mend_owner_enter() - act as the owner from process context, as configfs must
 * @owner: the owner
 */
void mend_owner_enter(struct mend_owner *owner)
{
	lock(owner);
	mend_owner_handle_events(owner);
}
EXPORT_SYMBOL_GPL(mend_owner_enter);

/**
 * mend_owner_leave() - undo mend_owner_enter(); a round follows, to act on what changed
 * @owner: the owner
 */
void mend_owner_leave(struct mend_owner *owner)
{
	if (!owner->stopped)
		mend_owner_kick(owner);
	unlock(owner);
}
EXPORT_SYMBOL_GPL(mend_owner_leave);

/**
 * mend_defer() - run work that an owner cannot do itself, such as freeing that owner
 * @work: it may sleep
 */
void mend_defer(struct work_struct *work)
{
	queue_work(deferred_wq, work);
}
EXPORT_SYMBOL_GPL(mend_defer);

/**
 * mend_flush_deferred() - wait for deferred work, before its module goes
 */
void mend_flush_deferred(void)
{
	flush_workqueue(deferred_wq);
}
EXPORT_SYMBOL_GPL(mend_flush_deferred);

int mend_owners_init(void)
{
	queues[0][0] = alloc_workqueue("mend", 0, WQ_MAX_ACTIVE);
	queues[0][1] = alloc_workqueue("mend_busy", WQ_UNBOUND, WQ_MAX_ACTIVE);
	queues[1][0] = alloc_workqueue("mend_io", WQ_MEM_RECLAIM, WQ_MAX_ACTIVE);
	queues[1][1] = alloc_workqueue("mend_io_busy", WQ_UNBOUND | WQ_MEM_RECLAIM, WQ_MAX_ACTIVE);
	deferred_wq = alloc_workqueue("mend_deferred", WQ_UNBOUND, WQ_MAX_ACTIVE);
	if (queues[0][0] && queues[0][1] && queues[1][0] && queues[1][1] && deferred_wq)
		return 0;
	mend_owners_exit();
	return -ENOMEM;
}

void mend_owners_exit(void)
{
	unsigned int i;

	if (deferred_wq)
		destroy_workqueue(deferred_wq);
	for (i = 0; i < 4; i++)
		if (queues[i / 2][i % 2])
			destroy_workqueue(queues[i / 2][i % 2]);
}
