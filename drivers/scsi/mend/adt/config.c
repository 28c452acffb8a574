// SPDX-License-Identifier: GPL-2.0
/* /sys/kernel/config/mend/adt/NAME, and the module. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/slab.h>
#include <mend/config.h>

#include "device.h"

DEFINE_MUTEX(adt_lock); /* see device.h */

static struct adt_dir *to_dir(struct config_item *item)
{
	return container_of(to_config_group(item), struct adt_dir, group);
}

static void *lock_settings(struct config_item *item, bool write)
{
	mutex_lock(&adt_lock);
	if (!write || !to_dir(item)->device)
		return to_dir(item);
	mutex_unlock(&adt_lock);
	return ERR_PTR(-EBUSY);
}

static void *lock_always(struct config_item *item, bool write)
{
	return lock_settings(item, false);
}

static void unlock_settings(struct config_item *item, bool changed)
{
	mutex_unlock(&adt_lock);
}

static const struct mend_scope dir_scope = { lock_settings, unlock_settings };
static const struct mend_scope live_scope = { lock_always, unlock_settings };

static bool is_word(const char *text)
{
	return mend_text_printable(text) && !strchr(text, ' ');
}

static bool is_address(const char *text)
{
	struct sockaddr_storage address;

	return text[0] == '/' ? is_word(text) : !mend_address_parse(text, ADT_TCP_PORT, &address);
}

int adt_check_name(const char *where, const char *name)
{
	if (strlen(name) < ADT_NAME_SIZE && is_word(name))
		return 0;
	return mend_refuse(where, "a name of at most 63 bytes, without spaces");
}

static const char *const roles[] = { [ADT_AUTOMATION] = "automation", [ADT_DRIVE] = "drive", NULL };

#define NUMBER(scope, name, low, high) \
	MEND_SETTING(scope, name, MEND_FIELD(struct adt_dir, name), .min = (low), .max = (high))

MEND_SETTING(dir, role, MEND_FIELD(struct adt_dir, role), .words = roles);
MEND_SETTING(dir, address, MEND_FIELD(struct adt_dir, address), .text = is_address,
	     .accepts = "1.2.3.4:port, [::1]:port or the path of a tty");
NUMBER(dir, baud, 0, 4000000);
NUMBER(dir, max_payload, ADT_MIN_PAYLOAD, ADT_MAX_PAYLOAD);
NUMBER(dir, ack_offset, 1, ADT_MAX_ACK_OFFSET);
NUMBER(dir, crc, 0, 1);
NUMBER(dir, ack_timeout_ms, 10, 60000);
NUMBER(dir, retries, 1, 255);
NUMBER(dir, nop_interval_ms, 100, 3600000);
NUMBER(dir, burst_length, 512, MEND_MAX_TRANSFER);
NUMBER(dir, replacement_timeout, 0, 86400);
NUMBER(live, wait_timeout, 0, 60);

/* Lock the directory, and enter its owner if it has one. Returns the port, or NULL. */
static struct adt_port *enter(struct adt_dir *dir)
{
	mutex_lock(&adt_lock);
	if (!dir->device)
		return NULL;
	mend_owner_enter(&dir->device->owner);
	return &dir->device->port;
}

static void leave(struct adt_dir *dir)
{
	if (dir->device)
		mend_owner_leave(&dir->device->owner);
	mutex_unlock(&adt_lock);
}

/*
 * Between enter() and leave(), wait without the locks until @ready says yes. An error
 * may mean that the port is gone. The wait is bounded because rmdir waits for it.
 */
static int await(struct adt_dir *dir, bool (*ready)(struct adt_port *port, u64 ticket), u64 ticket)
{
	unsigned int starts = dir->starts;
	long left = dir->wait_timeout * HZ;

	while (dir->device && dir->starts == starts) {
		int seen = atomic_read(&dir->news);

		if (ready(&dir->device->port, ticket))
			return 0;
		if (left <= 0)
			return left ? -EINTR : -ETIMEDOUT;
		leave(dir);
		left = wait_event_interruptible_timeout(dir->waiters,
							atomic_read(&dir->news) != seen, left);
		enter(dir);
	}
	return -ENOTCONN;
}

static int parse_flag(const char *name, const char *page, bool *flag)
{
	*flag = sysfs_streq(page, "1");
	return *flag || sysfs_streq(page, "0") ? 0 : mend_refuse(name, "0 or 1");
}

static int parse_bits(const char *name, const char *page, u32 *bits)
{
	return kstrtou32(page, 16, bits) ? mend_refuse(name, "up to 8 hexadecimal digits") : 0;
}

static int need_role(struct adt_dir *dir, const char *name, enum adt_role role)
{
	if (dir->role == role)
		return 0;
	pr_err("%s accepts a value only while role is %s\n", name, roles[role]);
	return -EPERM;
}

static ssize_t dir_enable_show(struct config_item *item, char *page)
{
	return sysfs_emit(page, "%d\n", !!READ_ONCE(to_dir(item)->device));
}

static ssize_t dir_enable_store(struct config_item *item, const char *page, size_t count)
{
	struct adt_dir *dir = to_dir(item);
	bool enable;
	int err = parse_flag("enable", page, &enable);

	if (err)
		return err;
	mutex_lock(&adt_lock);
	if (!enable)
		adt_device_stop(dir);
	else if (!dir->address[0])
		err = mend_refuse("enable", "1 only once address is set");
	else if (!dir->device)
		err = adt_device_start(dir);
	mutex_unlock(&adt_lock);
	return err ?: count;
}
CONFIGFS_ATTR(dir_, enable);

static ssize_t dir_state_show(struct config_item *item, char *page)
{
	static const char *const states[] = {
		[ADT_NO_WIRE] = "disconnected",
		[ADT_IDLE] = "logged_out",
		[ADT_NEGOTIATING] = "logging_in",
		[ADT_UP] = "logged_in",
	};
	struct adt_port *port = enter(to_dir(item));
	const char *state = "disabled";

	if (port)
		state = port->paused ? "paused" : states[port->state];
	leave(to_dir(item));
	return sysfs_emit(page, "%s\n", state);
}
CONFIGFS_ATTR_RO(dir_, state);

static ssize_t dir_counters_show(struct config_item *item, char *page)
{
	struct adt_port *port = enter(to_dir(item));
	ssize_t len = port ? mend_table_show_counters(port->tasks, page) : 0;

	leave(to_dir(item));
	return len;
}
CONFIGFS_ATTR_RO(dir_, counters);

static ssize_t dir_host_show(struct config_item *item, char *page)
{
	struct adt_dir *dir = to_dir(item);
	ssize_t len = 0;

	if (enter(dir) && dir->role == ADT_AUTOMATION)
		len = sysfs_emit(page, "%u\n", dir->device->host.shost->host_no);
	leave(dir);
	return len;
}
CONFIGFS_ATTR_RO(dir_, host);

static ssize_t dir_pause_store(struct config_item *item, const char *page, size_t count)
{
	struct adt_dir *dir = to_dir(item);
	struct adt_port *port = enter(dir);
	bool pause;
	int err = parse_flag("pause", page, &pause) ?: need_role(dir, "pause", ADT_AUTOMATION);

	if (!err && (!port || port->state != ADT_UP))
		err = -ENOTCONN;
	if (!err)
		adt_port_send(port, pause ? ADT_PAUSE : ADT_NOP);
	leave(dir);
	return err ?: count;
}
CONFIGFS_ATTR_WO(dir_, pause);

static ssize_t dir_reset_store(struct config_item *item, const char *page, size_t count)
{
	struct adt_dir *dir = to_dir(item);
	struct adt_port *port = enter(dir);
	bool reset;
	int err = parse_flag("reset", page, &reset) ?: need_role(dir, "reset", ADT_DRIVE);

	if (IS_ENABLED(CONFIG_MEND_ADT_TARGET) && !err && port && reset)
		adt_drive_hard_reset(port);
	leave(dir);
	return err ?: count;
}
CONFIGFS_ATTR_WO(dir_, reset);

static bool read_answered(struct adt_port *port, u64 ticket)
{
	return port->fast.read.answered >= ticket;
}

static ssize_t dir_vhf_data_show(struct config_item *item, char *page)
{
	struct adt_dir *dir = to_dir(item);
	struct adt_port *port = enter(dir);
	u32 vhf = dir->vhf;
	int err = 0;

	if (dir->role == ADT_AUTOMATION) {
		err = await(dir, read_answered, port ? adt_fast_read(port) : 0);
		if (!err && port->fast.read.refused)
			err = -EREMOTEIO;
		if (!err)
			vhf = port->fast.vhf;
	}
	leave(dir);
	return err ?: sysfs_emit(page, "%08x\n", vhf);
}

static ssize_t dir_vhf_data_store(struct config_item *item, const char *page, size_t count)
{
	struct adt_dir *dir = to_dir(item);
	struct adt_port *port = enter(dir);
	u32 vhf;
	int err = parse_bits("vhf_data", page, &vhf) ?: need_role(dir, "vhf_data", ADT_DRIVE);

	if (!err)
		dir->vhf = vhf;
	if (!err && port)
		adt_fast_set_vhf(port, vhf);
	leave(dir);
	return err ?: count;
}
CONFIGFS_ATTR(dir_, vhf_data);

static bool control_answered(struct adt_port *port, u64 ticket)
{
	return port->fast.control.answered >= ticket;
}

static ssize_t dir_aer_mask_show(struct config_item *item, char *page)
{
	struct adt_dir *dir = to_dir(item);
	struct adt_port *port = enter(dir);
	u32 mask = port && port->state == ADT_UP ? port->fast.mask : dir->aer_mask;

	leave(dir);
	return sysfs_emit(page, "%08x\n", mask);
}

/* On a link that is up, the drive has the mask by the time that the write returns. */
static ssize_t dir_aer_mask_store(struct config_item *item, const char *page, size_t count)
{
	struct adt_dir *dir = to_dir(item);
	struct adt_port *port = enter(dir);
	u32 mask;
	int err = parse_bits("aer_mask", page, &mask) ?: need_role(dir, "aer_mask", ADT_AUTOMATION);

	if (!err)
		dir->aer_mask = mask;
	if (!err && port) {
		u64 ticket = adt_fast_control(port, mask);

		if (port->state == ADT_UP)
			err = await(dir, control_answered, ticket) ?:
			      port->fast.control.refused ? -EREMOTEIO : 0;
	}
	leave(dir);
	return err ?: count;
}
CONFIGFS_ATTR(dir_, aer_mask);

static bool has_event(struct adt_port *port, u64 ticket)
{
	return !kfifo_is_empty(&port->fast.events);
}

static ssize_t dir_event_show(struct config_item *item, char *page)
{
	struct adt_dir *dir = to_dir(item);
	struct adt_port *port = enter(dir);
	ssize_t ret = dir->role == ADT_AUTOMATION ? await(dir, has_event, 0) : -EPERM;
	u32 vhf;

	if (!ret && kfifo_get(&port->fast.events, &vhf))
		ret = sysfs_emit(page, "%08x\n", vhf);
	leave(dir);
	return ret;
}

/* Reading takes the event away, so not everybody may. */
static struct configfs_attribute dir_attr_event = {
	.ca_name = "event",
	.ca_mode = 0400,
	.ca_owner = THIS_MODULE,
	.show = dir_event_show,
};

static struct configfs_attribute *dir_attrs[] = {
	&dir_attr_role, &dir_attr_address, &dir_attr_enable, &dir_attr_state, &dir_attr_counters,
	&dir_attr_baud, &dir_attr_max_payload, &dir_attr_ack_offset, &dir_attr_crc,
	&dir_attr_ack_timeout_ms, &dir_attr_retries, &dir_attr_nop_interval_ms,
	&dir_attr_burst_length, &dir_attr_replacement_timeout, &live_attr_wait_timeout,
	&dir_attr_pause, &dir_attr_reset, &dir_attr_vhf_data, &dir_attr_aer_mask, &dir_attr_event,
	&dir_attr_host, NULL
};

static void release_dir(struct config_item *item)
{
	kfree(to_dir(item));
}

static struct configfs_item_operations dir_ops = { .release = release_dir };

static const struct config_item_type dir_type = {
	.ct_item_ops = &dir_ops,
	.ct_attrs = dir_attrs,
	.ct_owner = THIS_MODULE,
};

static struct config_group *make_dir(struct config_group *parent, const char *name)
{
	int err = adt_check_name("mend/adt", name);
	struct adt_dir *dir;

	if (err)
		return ERR_PTR(err);
	dir = kzalloc(sizeof(*dir), GFP_KERNEL);
	if (!dir)
		return ERR_PTR(-ENOMEM);
	dir->max_payload = 1024;
	dir->ack_offset = ADT_MAX_ACK_OFFSET;
	dir->crc = 1;
	dir->ack_timeout_ms = 2000;
	dir->retries = 16;
	dir->nop_interval_ms = 5000;
	dir->burst_length = SZ_64K;
	dir->replacement_timeout = 120;
	dir->wait_timeout = 10;
	init_waitqueue_head(&dir->waiters);
	config_group_init_type_name(&dir->group, name, &dir_type);
	/* A long name is allocated, and configfs does not say when that fails. */
	if (!config_item_name(&dir->group.cg_item)) {
		kfree(dir);
		return ERR_PTR(-ENOMEM);
	}
	return &dir->group;
}

static void drop_dir(struct config_group *parent, struct config_item *item)
{
	mutex_lock(&adt_lock);
	adt_device_stop(to_dir(item));
	mutex_unlock(&adt_lock);
	config_item_put(item);
}

static struct configfs_group_operations root_ops = {
	.make_group = make_dir,
	.drop_item = drop_dir,
};

static const struct config_item_type root_type = {
	.ct_group_ops = &root_ops,
	.ct_owner = THIS_MODULE,
};

static struct config_group root;

static int __init adt_init(void)
{
	int err;

	if (IS_ENABLED(CONFIG_MEND_ADT_INITIATOR))
		adt_host_register();
	if (IS_ENABLED(CONFIG_MEND_ADT_TARGET)) {
		err = adt_target_register();
		if (err)
			return err;
	}
	config_group_init_type_name(&root, "adt", &root_type);
	err = mend_config_register(&root);
	if (IS_ENABLED(CONFIG_MEND_ADT_TARGET) && err)
		adt_target_unregister();
	return err;
}
module_init(adt_init);

static void __exit adt_exit(void)
{
	configfs_unregister_group(&root);
	if (IS_ENABLED(CONFIG_MEND_ADT_TARGET))
		adt_target_unregister();
	mend_flush_deferred();
}
module_exit(adt_exit);

MODULE_DESCRIPTION("ADT drive and automation device that repair lost frames");
MODULE_LICENSE("GPL");
