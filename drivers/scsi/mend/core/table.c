// SPDX-License-Identifier: GPL-2.0
/* Blocks, tags and their quarantine. */
#include <linux/hash.h>
#include <linux/log2.h>
#include <linux/slab.h>

#include "core.h"

/* A task may have this many repairs, and one more for each REPAIR_BYTES that it moves. */
#define BASE_REPAIRS	64
#define REPAIR_BYTES	2048

/* With this many generations a block is safe to use again at once, while it is in the cache. */
#define AMPLE_GENERATIONS 256

static atomic_t last_id;

static struct mend_task *make_block(struct mend_table *table)
{
	struct mend_task *task = kzalloc(table->config.block_size, GFP_KERNEL | __GFP_NOWARN);

	if (!task)
		return NULL;
	task->tag = table->config.first_tag + table->made;
	table->blocks[table->made++] = task;
	list_add_tail(&task->link, &table->free);
	return task;
}

/**
 * mend_table_init() - make an empty table; may sleep
 * @table: the table
 * @clock: runs its deadlines
 * @config: its shape; copied
 *
 * Return: 0 or -ENOMEM.
 */
int mend_table_init(struct mend_table *table, struct mend_clock *clock,
		    const struct mend_table_config *config)
{
	*table = (struct mend_table){
		.config = *config,
		.clock = clock,
		.id = atomic_inc_return(&last_id),
		.hash_bits = max(order_base_2(config->blocks), 1),
		.kept_limit = mend_kept_limit(),
	};
	INIT_LIST_HEAD(&table->live);
	INIT_LIST_HEAD(&table->quarantined);
	INIT_LIST_HEAD(&table->free);
	INIT_LIST_HEAD(&table->published);

	table->blocks = kvcalloc(config->blocks, sizeof(*table->blocks), GFP_KERNEL);
	table->hash = kvcalloc(BIT(table->hash_bits), sizeof(*table->hash), GFP_KERNEL);
	if (!table->blocks || !table->hash)
		goto fail;
	while (table->made < config->preallocated)
		if (!make_block(table))
			goto fail;
	return 0;

fail:
	mend_table_destroy(table);
	return -ENOMEM;
}
EXPORT_SYMBOL_GPL(mend_table_init);

/**
 * mend_table_clear() - end every task, and every quarantine
 * @table: the table
 */
void mend_table_clear(struct mend_table *table)
{
	while (!list_empty(&table->live)) {
		struct mend_task *task = list_first_entry(&table->live, struct mend_task, link);

		task->fault_at = 0;
		mend_task_end(task);
	}
	while (!list_empty(&table->quarantined))
		mend_task_end(list_first_entry(&table->quarantined, struct mend_task, link));
}
EXPORT_SYMBOL_GPL(mend_table_clear);

/**
 * mend_table_destroy() - clear and free a table whose tasks nothing else refers to
 * @table: the table
 */
void mend_table_destroy(struct mend_table *table)
{
	mend_table_withdraw(table);
	mend_table_clear(table);
	WARN_ON_ONCE(table->used);
	while (table->made)
		kfree(table->blocks[--table->made]);
	kvfree(table->blocks);
	kvfree(table->hash);
}
EXPORT_SYMBOL_GPL(mend_table_destroy);

/**
 * mend_table_find() - look a task up by our tag
 * @table: the table
 * @tag: any number from the wire
 * @state: %MEND_TASK_LIVE or %MEND_TASK_QUARANTINED
 *
 * Return: the task, or NULL; never a later user of the same block.
 */
struct mend_task *mend_table_find(struct mend_table *table, u32 tag, enum mend_task_state state)
{
	struct mend_task *task;

	task = table->blocks[(tag - table->config.first_tag) % table->config.blocks];
	return task && task->tag == tag && task->state == state ? task : NULL;
}
EXPORT_SYMBOL_GPL(mend_table_find);

/**
 * mend_table_find_key() - look a task up by the peer's name for it
 * @table: the table
 * @key: as given to mend_task_set_key()
 * @state: %MEND_TASK_LIVE or %MEND_TASK_QUARANTINED
 *
 * Return: the newest such task, or NULL.
 */
struct mend_task *mend_table_find_key(struct mend_table *table, u64 key,
				      enum mend_task_state state)
{
	struct mend_task *task;

	hlist_for_each_entry(task, &table->hash[hash_64(key, table->hash_bits)], by_key)
		if (task->key == key && task->state == state)
			return task;
	return NULL;
}
EXPORT_SYMBOL_GPL(mend_table_find_key);

/**
 * mend_table_walk() - visit the live tasks, while any of them may end or begin
 * @table: the table
 * @index: 0 at first
 *
 * Return: the next task, in no useful order, or NULL.
 */
struct mend_task *mend_table_walk(struct mend_table *table, unsigned int *index)
{
	while (*index < table->made) {
		struct mend_task *task = table->blocks[(*index)++];

		if (mend_task_is_live(task))
			return task;
	}
	return NULL;
}
EXPORT_SYMBOL_GPL(mend_table_walk);

static void deadline_expired(struct mend_deadline *deadline)
{
	struct mend_task *task = container_of(deadline, struct mend_task, deadline);

	if (mend_task_is_live(task))
		task->table->config.ops->expired(task);
	else
		mend_task_end(task);
}

/**
 * mend_task_new() - begin a task
 * @table: the table
 *
 * Return: a block, zeroed but for its control block, or NULL if the table is full.
 */
struct mend_task *mend_task_new(struct mend_table *table)
{
	struct mend_task *task;
	u32 tag;

	task = list_first_entry_or_null(&table->free, struct mend_task, link);
	if (!task && table->made < table->config.blocks)
		task = make_block(table);
	if (!task)
		return NULL;

	tag = task->tag;
	list_del(&task->link);
	memset(task, 0, table->config.block_size);
	task->table = table;
	task->tag = tag;
	task->state = MEND_TASK_LIVE;
	task->refs = 1;
	list_add_tail(&task->link, &table->live);
	INIT_LIST_HEAD(&task->kept_link);
	mend_deadline_init(&task->deadline, table->clock, deadline_expired);
	table->used++;
	return task;
}
EXPORT_SYMBOL_GPL(mend_task_new);

void mend_task_set_key(struct mend_task *task, u64 key)
{
	struct mend_table *table = task->table;

	mend_task_forget_key(task);
	task->key = key;
	hlist_add_head(&task->by_key, &table->hash[hash_64(key, table->hash_bits)]);
}
EXPORT_SYMBOL_GPL(mend_task_set_key);

static void leave(struct mend_task *task, enum mend_task_state state)
{
	const struct mend_table_ops *ops = task->table->config.ops;
	bool was_live = mend_task_is_live(task);

	task->state = state;
	list_del_init(&task->link);
	list_del_init(&task->kept_link);
	if (was_live && task->fault_at)
		mend_task_mended(task);
	if (was_live && ops->ended)
		ops->ended(task);
	mend_deadline_clear(&task->deadline);
}

/**
 * mend_task_end() - end a task, or its quarantine
 * @task: the task; if it has ended already, nothing happens
 *
 * The task is gone on return, unless the caller holds a reference.
 */
void mend_task_end(struct mend_task *task)
{
	if (task->state == MEND_TASK_ENDED)
		return;
	leave(task, MEND_TASK_ENDED);
	mend_task_forget_key(task);
	mend_task_put(task);
}
EXPORT_SYMBOL_GPL(mend_task_end);

/**
 * mend_task_quarantine() - end a task, but hold its tag back while frames may be late
 * @task: a live task, or a quarantined one whose time starts again
 * @duration: nanoseconds; mend_task_end() cuts it short
 *
 * The block keeps its contents, so that the engine can tell which frames are the late ones.
 */
void mend_task_quarantine(struct mend_task *task, u64 duration)
{
	leave(task, MEND_TASK_QUARANTINED);
	list_add_tail(&task->link, &task->table->quarantined);
	mend_deadline_set(&task->deadline, duration);
}
EXPORT_SYMBOL_GPL(mend_task_quarantine);

static u32 next_generation(const struct mend_table_config *config, u32 tag)
{
	u64 next = (u64)(tag - config->first_tag) + config->blocks;

	if (next >= config->tags)
		next = (tag - config->first_tag) % config->blocks;
	return config->first_tag + next;
}

void mend_task_put(struct mend_task *task)
{
	struct mend_table *table = task->table;

	if (--task->refs)
		return;
	if (table->config.ops->released)
		table->config.ops->released(task);
	mend_task_free_data(task);
	task->state = MEND_TASK_FREE;
	task->tag = next_generation(&table->config, task->tag);
	table->used--;
	if (table->config.tags / AMPLE_GENERATIONS >= table->config.blocks)
		list_add(&task->link, &table->free);
	else
		list_add_tail(&task->link, &table->free);
}
EXPORT_SYMBOL_GPL(mend_task_put);

/**
 * mend_task_may_repair() - count one repair against the task's allowance
 * @task: the task
 *
 * Return: false, after noting it, if the engine must give up instead.
 */
bool mend_task_may_repair(struct mend_task *task)
{
	if (task->repairs < BASE_REPAIRS + task->data.length / REPAIR_BYTES) {
		task->repairs++;
		return true;
	}
	mend_task_note(task, MEND_REPAIR_LIMIT, 0, task->repairs);
	return false;
}
EXPORT_SYMBOL_GPL(mend_task_may_repair);
