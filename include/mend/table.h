/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The task table. An iSCSI task, an FC exchange and an ADT exchange each begin
 * with a struct mend_task. Only the table's owner calls these functions, so
 * there are no locks here.
 */
#ifndef MEND_TABLE_H
#define MEND_TABLE_H

#include <linux/list.h>
#include <mend/buf.h>
#include <mend/clock.h>
#include <mend/compat.h>
#include <mend/ranges.h>
#include <mend/reasons.h>

/**
 * enum mend_task_state - where a block is in its life
 * @MEND_TASK_FREE: nobody's
 * @MEND_TASK_LIVE: found by its tag and its key
 * @MEND_TASK_QUARANTINED: over, but its tag is held back
 * @MEND_TASK_ENDED: over, and waiting for its last reference to go
 */
enum mend_task_state {
	MEND_TASK_FREE,
	MEND_TASK_LIVE,
	MEND_TASK_QUARANTINED,
	MEND_TASK_ENDED,
};

/**
 * struct mend_task - the control block
 * @table: its table
 * @tag: our name for it on the wire; changes with each use of the block
 * @state: see &enum mend_task_state
 * @refs: one while live or quarantined, and one for each mend_task_get()
 * @link: in the table's live, quarantined or free list
 * @key: the peer's name for it
 * @by_key: in the table's hash, once it has a @key
 * @deadline: calls &mend_table_ops.expired; cleared when the task ends
 * @data: freed, if it is owned, with the last reference
 * @arrived: the bytes of @data that are known to be good
 * @kept_link: in a list of replies that wait for their acknowledgment
 * @kept_sn: the reply's number in that list
 * @kept_bytes: what it counts for against the memory bound
 * @staged_bytes: what @data counts for against the bounds on write data
 * @repairs: how many it has had
 * @fault_at: when it first met a fault, or 0
 */
struct mend_task {
	struct mend_table *table;
	u32 tag;
	enum mend_task_state state;
	unsigned int refs;
	struct list_head link;
	u64 key;
	struct hlist_node by_key;
	struct mend_deadline deadline;
	struct mend_buf data;
	struct mend_ranges arrived;
	struct list_head kept_link;
	u32 kept_sn;
	u32 kept_bytes;
	u32 staged_bytes;
	unsigned int repairs;
	u64 fault_at;
};

/**
 * struct mend_table_ops - what a table tells its engine; each may be NULL
 * @expired: a live task's deadline has passed
 * @ended: the one path out: unlink the task from the engine's lists
 * @released: nothing refers to the task or its data any more
 */
struct mend_table_ops {
	void (*expired)(struct mend_task *task);
	void (*ended)(struct mend_task *task);
	void (*released)(struct mend_task *task);
};

/**
 * struct mend_table_config - the shape of a table
 * @ops: the engine's
 * @block_size: of the engine's struct, whose first member is the &struct mend_task
 * @blocks: the most tasks at once
 * @preallocated: blocks made up front. The rest are made at their first use, which may
 *	sleep and fail, and are then kept. An initiator wants them all.
 * @first_tag: the lowest tag
 * @tags: how many tags the wire has room for; all above @blocks serve as generations
 */
struct mend_table_config {
	const struct mend_table_ops *ops;
	size_t block_size;
	unsigned int blocks;
	unsigned int preallocated;
	u32 first_tag;
	u32 tags;
};

/**
 * struct mend_table - the tasks of one session or port
 * @config: as given
 * @clock: the owner's
 * @id: names the table in traces
 * @blocks: by index
 * @made: blocks that exist
 * @used: blocks that are not free
 * @live: live tasks, oldest first
 * @quarantined: tasks whose tags are held back
 * @free: blocks to use next
 * @hash: tasks by key
 * @hash_bits: its size
 * @kept_bytes: memory held for the peer
 * @kept_limit: the bound on @kept_bytes
 * @staged_bytes: write data held for the peer
 * @count: events by reason
 * @mend_ns: total time from first fault to end, over the tasks that were mended
 * @mend_max_ns: the longest such time
 * @published: in the list that configfs shows
 * @description: its line there
 */
struct mend_table {
	struct mend_table_config config;
	struct mend_clock *clock;
	u32 id;
	struct mend_task **blocks;
	unsigned int made;
	unsigned int used;
	struct list_head live;
	struct list_head quarantined;
	struct list_head free;
	struct hlist_head *hash;
	unsigned int hash_bits;
	size_t kept_bytes;
	size_t kept_limit;
	size_t staged_bytes;
	unsigned long count[MEND_REASON_COUNT];
	u64 mend_ns;
	u64 mend_max_ns;
	struct list_head published;
	char *description;
};

int mend_table_init(struct mend_table *table, struct mend_clock *clock,
		    const struct mend_table_config *config);
void mend_table_clear(struct mend_table *table);
void mend_table_destroy(struct mend_table *table);
struct mend_task *mend_table_find(struct mend_table *table, u32 tag, enum mend_task_state state);
struct mend_task *mend_table_find_key(struct mend_table *table, u64 key,
				      enum mend_task_state state);
struct mend_task *mend_table_walk(struct mend_table *table, unsigned int *index);

struct mend_task *mend_task_new(struct mend_table *table);
void mend_task_set_key(struct mend_task *task, u64 key);
void mend_task_end(struct mend_task *task);
void mend_task_quarantine(struct mend_task *task, u64 duration);
void mend_task_put(struct mend_task *task);
bool mend_task_may_repair(struct mend_task *task);

static inline struct mend_task *mend_task_get(struct mend_task *task)
{
	task->refs++;
	return task;
}

static inline bool mend_task_is_live(const struct mend_task *task)
{
	return task->state == MEND_TASK_LIVE;
}

/* Take the key away, so that a newer task of the peer's can have it. */
static inline void mend_task_forget_key(struct mend_task *task)
{
	hlist_del_init(&task->by_key);
}

/* kept.c */
void mend_task_charge(struct mend_task *task, u32 bytes);
void mend_task_free_data(struct mend_task *task);
bool mend_table_over_budget(const struct mend_table *table);
void mend_kept_add(struct list_head *kept, struct mend_task *task, u32 sn);
void mend_kept_acknowledge(struct list_head *kept, u32 next_sn);

/* stats.c */
void mend_note(struct mend_table *table, enum mend_reason reason, u32 start, u32 count);
void mend_task_note(struct mend_task *task, enum mend_reason reason, u32 start, u32 count);
void mend_task_mended(struct mend_task *task);
void mend_table_publish(struct mend_table *table, const char *format, ...) __printf(2, 3);
void mend_table_withdraw(struct mend_table *table);
ssize_t mend_table_show_counters(const struct mend_table *table, char *page);

#endif
