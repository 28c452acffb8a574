// SPDX-License-Identifier: GPL-2.0
/* Replies that wait for their acknowledgment, and the bounds on memory held for peers. */
#include <linux/mm.h>
#include <linux/moduleparam.h>
#include <mend/taskset.h>

#include "core.h"

/* The totals count whole shares, so that most commands never touch them. */
#define SHARE SZ_1M

static unsigned int kept_session_mb = 64;
module_param(kept_session_mb, uint, 0644);
MODULE_PARM_DESC(kept_session_mb, "MiB of read data held for one new session (default 64)");

static unsigned int kept_total_mb = 1024;
module_param(kept_total_mb, uint, 0644);
MODULE_PARM_DESC(kept_total_mb, "MiB of read data held for all sessions (default 1024)");

static atomic_long_t kept_shares, staged_shares;

size_t mend_kept_limit(void)
{
	return (size_t)max(READ_ONCE(kept_session_mb), 1U) * SZ_1M;
}

static void account(atomic_long_t *shares, size_t *bytes, long change)
{
	long before = *bytes / SHARE, after = (*bytes + change) / SHARE;

	*bytes += change;
	if (after != before)
		atomic_long_add(after - before, shares);
}

/* Neither total may take more of the host than this. */
static unsigned long quarter_of_memory(void)
{
	return totalram_pages() / 4 / (SHARE / PAGE_SIZE);
}

/* Whether a nexus may have this much more write data. Its first share is always granted. */
static bool may_stage(size_t staged, u32 more)
{
	return staged + more <= SHARE ||
	       (staged + more <= MEND_MAX_STAGED &&
		atomic_long_read(&staged_shares) + more / SHARE <= quarter_of_memory());
}

/* Give a write its buffer, if the bounds allow. It counts until mend_task_free_data(). */
bool mend_task_stage(struct mend_task *task, u32 length)
{
	if (!may_stage(task->table->staged_bytes, length) || mend_buf_alloc(&task->data, length))
		return false;
	account(&staged_shares, &task->table->staged_bytes, length);
	task->staged_bytes = length;
	return true;
}

/**
 * mend_task_charge() - say how much memory a task holds for the peer
 * @task: the task
 * @bytes: replaces the earlier figure; the last reference sets it to 0
 */
void mend_task_charge(struct mend_task *task, u32 bytes)
{
	account(&kept_shares, &task->table->kept_bytes, (long)bytes - task->kept_bytes);
	task->kept_bytes = bytes;
}
EXPORT_SYMBOL_GPL(mend_task_charge);

/**
 * mend_task_free_data() - free a task's buffer, and with that stop counting it
 * @task: the task; its last reference does this too
 */
void mend_task_free_data(struct mend_task *task)
{
	mend_buf_free(&task->data);
	mend_task_charge(task, 0);
	account(&staged_shares, &task->table->staged_bytes, -(long)task->staged_bytes);
	task->staged_bytes = 0;
}
EXPORT_SYMBOL_GPL(mend_task_free_data);

/**
 * mend_table_over_budget() - whether the peer must acknowledge before it gets more
 * @table: the table
 *
 * Return: true past the table's bound, or past the total. The first share is always
 * granted, so that peers who hoard cannot stop one who does not.
 */
bool mend_table_over_budget(const struct mend_table *table)
{
	return table->kept_bytes >= table->kept_limit ||
	       (table->kept_bytes >= SHARE && atomic_long_read(&kept_shares) >=
		min_t(unsigned long, READ_ONCE(kept_total_mb), quarter_of_memory()));
}
EXPORT_SYMBOL_GPL(mend_table_over_budget);

/**
 * mend_kept_add() - keep a task until its reply has been acknowledged
 * @kept: a list of tasks by &mend_task.kept_link, in the order of their numbers
 * @task: the task; it leaves the list when it ends
 * @sn: the reply's number, in serial arithmetic
 */
void mend_kept_add(struct list_head *kept, struct mend_task *task, u32 sn)
{
	struct mend_task *before;

	list_del_init(&task->kept_link);
	list_for_each_entry_reverse(before, kept, kept_link)
		if ((s32)(before->kept_sn - sn) <= 0)
			break;
	task->kept_sn = sn;
	list_add(&task->kept_link, &before->kept_link);
}
EXPORT_SYMBOL_GPL(mend_kept_add);

/**
 * mend_kept_acknowledge() - end the tasks whose replies have arrived
 * @kept: the list
 * @next_sn: the first number that has not
 */
void mend_kept_acknowledge(struct list_head *kept, u32 next_sn)
{
	struct mend_task *task;

	while ((task = list_first_entry_or_null(kept, struct mend_task, kept_link)) &&
	       (s32)(task->kept_sn - next_sn) < 0)
		mend_task_end(task);
}
EXPORT_SYMBOL_GPL(mend_kept_acknowledge);
