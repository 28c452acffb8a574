// SPDX-License-Identifier: GPL-2.0
/* /sys/kernel/config/mend/iscsi/NAME: one directory for each session. */
#include <linux/crc32c.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "../iscsi.h"
#include "host.h"

struct node {
	struct config_group group;
	struct config_group param_group;
	struct config_group auth_group;
	struct mutex lock; /* the settings and the host */
	struct iscsi_ini_config config;
	char portal[MEND_ADDRESS_SIZE];
	struct iscsi_host *host;	/* NULL while it is disabled */
	bool removed;
};

static struct node *to_node(struct config_item *item)
{
	return container_of(to_config_group(item), struct node, group);
}

static struct node *lock_node(struct config_item *item)
{
	struct node *node = to_node(item);

	mutex_lock(&node->lock);
	if (node->host)
		mend_owner_enter(&node->host->owner);
	return node;
}

static void unlock_node(struct config_item *item, bool changed)
{
	struct node *node = to_node(item);

	if (node->host)
		mend_owner_leave(&node->host->owner);
	mutex_unlock(&node->lock);
}

static void *live_lock(struct config_item *item, bool write)
{
	return lock_node(item);
}

static void *fixed_lock(struct config_item *item, bool write)
{
	struct node *node = lock_node(item);

	if (!write || !node->host)
		return node;
	unlock_node(item, false);
	return ERR_PTR(-EBUSY);
}

static void *inner_lock(struct config_item *item, bool write)
{
	return fixed_lock(item->ci_parent, write);
}

static void *key_lock(struct config_item *item, bool write)
{
	struct node *node = inner_lock(item, write);

	return IS_ERR(node) ? (void *)node : &node->config.params;
}

static void *auth_lock(struct config_item *item, bool write)
{
	struct node *node = inner_lock(item, write);

	return IS_ERR(node) ? (void *)node : &node->config.credentials;
}

static void inner_unlock(struct config_item *item, bool changed)
{
	unlock_node(item->ci_parent, changed);
}

static void *segment_lock(struct config_item *item, bool write)
{
	return &lock_node(item->ci_parent)->config.params;
}

static void segment_unlock(struct config_item *item, bool changed)
{
	struct node *node = to_node(item->ci_parent);
	unsigned int i;

	if (changed && node->host && !node->config.discovery)
		for (i = 0; i < node->host->session.conns; i++)
			iscsi_ini_declare(node->host->session.conn[i]);
	inner_unlock(item, changed);
}

static const struct mend_scope live_scope = { live_lock, unlock_node };
static const struct mend_scope fixed_scope = { fixed_lock, unlock_node };
static const struct mend_scope inner_scope = { inner_lock, inner_unlock };
static const struct mend_scope key_scope = { key_lock, inner_unlock };
static const struct mend_scope auth_scope = { auth_lock, inner_unlock };
static const struct mend_scope segment_scope = { segment_lock, segment_unlock };

static bool is_name(const char *text)
{
	return !text[0] || iscsi_name_valid(text);
}

static bool is_portal(const char *text)
{
	struct sockaddr_storage address;

	return !mend_address_parse(text, ISCSI_LISTEN_PORT, &address);
}

static bool is_algorithms(const char *list)
{
	int algorithm;

	do
		algorithm = iscsi_list_next(&list, iscsi_chap_names);
	while (algorithm >= 0);
	return algorithm == -ENOENT;
}

#define CONFIG(field) MEND_FIELD(struct node, config.field)

MEND_SETTING(fixed, target, CONFIG(target), .text = is_name, .accepts = "an iSCSI name");
MEND_SETTING(fixed, initiator_name, CONFIG(initiator_name), .text = is_name,
	     .accepts = "an iSCSI name");
MEND_SETTING(fixed, portal, MEND_FIELD(struct node, portal), .text = is_portal,
	     .accepts = "1.2.3.4:port or [::1]:port");
MEND_SETTING(fixed, queue_depth, CONFIG(queue_depth), .min = 1, .max = 480);
MEND_SETTING(live, replacement_timeout, CONFIG(replacement_timeout), .max = 86400);
MEND_SETTING(live, nop_interval, CONFIG(nop_interval), .max = 3600);
MEND_SETTING(live, nop_timeout, CONFIG(nop_timeout), .min = 1, .max = 3600);
MEND_SETTING(live, proactive_snack, CONFIG(proactive_snack), .max = 1);

static ssize_t node_enable_show(struct config_item *item, char *page)
{
	return sysfs_emit(page, "%d\n", !!READ_ONCE(to_node(item)->host));
}

static int enable(struct node *node)
{
	const struct iscsi_credentials *auth = &node->config.credentials;
	struct iscsi_ini_config *config = &node->config;
	struct iscsi_host *host;

	if (node->removed)
		return -ENODEV;
	if (!config->initiator_name[0] || (!config->target[0] && !config->discovery) ||
	    mend_address_parse(node->portal, ISCSI_LISTEN_PORT, &config->portal))
		return mend_refuse("enable", "1 once target, portal and initiator_name are set");
	if (!auth->userid[0] != !auth->password[0] ||
	    !auth->userid_mutual[0] != !auth->password_mutual[0] ||
	    (iscsi_has_mutual_secret(auth) && !iscsi_has_secret(auth)))
		return mend_refuse("enable",
				   "1 once each userid has its password, and the mutual pair the plain one");
	if (iscsi_has_mutual_secret(auth) && !iscsi_secrets_differ(auth))
		return mend_refuse("enable", "1 once the two passwords differ");
	host = iscsi_host_start(config, config_item_name(&node->group.cg_item));
	if (IS_ERR(host))
		return PTR_ERR(host);
	node->host = host;
	return 0;
}

static void disable(struct node *node)
{
	if (node->host)
		iscsi_host_stop(node->host);
	node->host = NULL;
}

static ssize_t node_enable_store(struct config_item *item, const char *page, size_t count)
{
	struct node *node = to_node(item);
	int err = 0;
	u8 on;

	if (kstrtou8(page, 10, &on) || on > 1)
		return mend_refuse("enable", "0 or 1");
	mutex_lock(&node->lock);
	if (!on)
		disable(node);
	else if (!node->host)
		err = enable(node);
	mutex_unlock(&node->lock);
	return err ?: count;
}
CONFIGFS_ATTR(node_, enable);

static ssize_t node_state_show(struct config_item *item, char *page)
{
	struct iscsi_host *host = lock_node(item)->host;
	enum iscsi_ini_state state = host ? host->session.state : ISCSI_STOPPED;

	unlock_node(item, false);
	return sysfs_emit(page, "%s\n", iscsi_state_names[state]);
}
CONFIGFS_ATTR_RO(node_, state);

static ssize_t node_host_show(struct config_item *item, char *page)
{
	struct iscsi_host *host = lock_node(item)->host;
	ssize_t len = 0;

	if (host && host->host.shost)
		len = sysfs_emit(page, "%u\n", host->host.shost->host_no);
	unlock_node(item, false);
	return len;
}
CONFIGFS_ATTR_RO(node_, host);

static ssize_t node_counters_show(struct config_item *item, char *page)
{
	struct iscsi_host *host = lock_node(item)->host;
	ssize_t len = host ? mend_table_show_counters(&host->session.table, page) : 0;

	unlock_node(item, false);
	return len;
}
CONFIGFS_ATTR_RO(node_, counters);

/* The segment length is the target's. */
static ssize_t node_negotiated_show(struct config_item *item, char *page)
{
	struct iscsi_host *host = lock_node(item)->host;
	ssize_t len = 0;
	char value[16];
	int key;

	for (key = 0; host && host->session.tsih && key < ISCSI_KEYS; key++) {
		iscsi_key_show(&host->session.params, key, value, sizeof(value));
		len += sysfs_emit_at(page, len, "%s=%s\n", iscsi_key_settings[key].name, value);
	}
	unlock_node(item, false);
	return len;
}
CONFIGFS_ATTR_RO(node_, negotiated);

/* A pair to a line. These bytes are the peer's, so a pair that is not plain text is left out. */
static ssize_t node_targets_read(struct config_item *item, void *to, size_t size)
{
	struct iscsi_host *host = lock_node(item)->host;
	const struct iscsi_texts *text = host ? &host->session.targets : NULL;
	size_t at, len, total = 0;

	for (at = 0; host && host->session.state == ISCSI_DISCOVERED && at < text->len; at += len) {
		const char *pair = text->bytes + at;

		len = strnlen(pair, text->len - at) + 1;
		if (at + len > text->len || (to && len > size - total))
			break;
		if (len == 1 || !mend_text_printable(pair))
			continue;
		if (to) {
			memcpy(to + total, pair, len - 1);
			((char *)to)[total + len - 1] = '\n';
		}
		total += len;
	}
	unlock_node(item, false);
	/* configfs serves the size that it was told first, and the list may have shrunk since. */
	if (to)
		memset(to + total, '\n', size - total);
	return total;
}
CONFIGFS_BIN_ATTR_RO(node_, targets, NULL, 0);

static struct configfs_attribute *node_attrs[] = {
	&fixed_attr_target,
	&fixed_attr_portal,
	&fixed_attr_initiator_name,
	&fixed_attr_queue_depth,
	&live_attr_replacement_timeout,
	&live_attr_nop_interval,
	&live_attr_nop_timeout,
	&live_attr_proactive_snack,
	&node_attr_enable,
	&node_attr_state,
	&node_attr_host,
	&node_attr_counters,
	&node_attr_negotiated,
	NULL
};

static struct configfs_bin_attribute *node_bin_attrs[] = { &node_attr_targets, NULL };

static const char *const session_types[] = { "Normal", "Discovery", NULL };

#define KEY_FILE(file, index)	MEND_ATTR(key, file, &iscsi_key_settings[index], 0644);
#define KEY_ENTRY(file, index)	&key_attr_##file,

ISCSI_PARAM_FILES(KEY_FILE)
MEND_ATTR(segment, MaxRecvDataSegmentLength, &iscsi_key_settings[ISCSI_MAX_RECV_SEGMENT], 0644);
MEND_SETTING(inner, SessionType, CONFIG(discovery), .words = session_types);

static struct configfs_attribute *param_attrs[] = {
	&segment_attr_MaxRecvDataSegmentLength,
	&inner_attr_SessionType,
	ISCSI_PARAM_FILES(KEY_ENTRY)
	NULL
};

ISCSI_CREDENTIAL_ATTRS(auth);
MEND_SETTING(inner, algorithms, CONFIG(algorithms), .text = is_algorithms,
	     .accepts = "a comma list of SHA3-256, SHA256, SHA1 and MD5");

static struct configfs_attribute *auth_attrs[] = {
	&auth_attr_userid, &auth_attr_password, &auth_attr_userid_mutual,
	&auth_attr_password_mutual, &inner_attr_algorithms, NULL
};

static void release_node(struct config_item *item)
{
	kfree_sensitive(to_node(item));
}

static struct configfs_item_operations node_ops = { .release = release_node };

static const struct config_item_type node_type = {
	.ct_item_ops = &node_ops,
	.ct_attrs = node_attrs,
	.ct_bin_attrs = node_bin_attrs,
	.ct_owner = THIS_MODULE,
};

static const struct config_item_type param_type = {
	.ct_attrs = param_attrs,
	.ct_owner = THIS_MODULE,
};

static const struct config_item_type auth_type = {
	.ct_attrs = auth_attrs,
	.ct_owner = THIS_MODULE,
};

static const struct iscsi_ini_config defaults = {
	/* tgt takes the number of SHA-256 for SHA-1, so it must find another first. */
	.algorithms = "SHA3-256,SHA1,MD5,SHA256",
	.queue_depth = 64,
	.replacement_timeout = 120,
	.nop_interval = 5,
	.nop_timeout = 5,
	.params.value = {
		[ISCSI_HEADER_DIGEST] = ISCSI_CRC32C_OR_NONE,
		[ISCSI_DATA_DIGEST] = ISCSI_CRC32C_OR_NONE,
		[ISCSI_MAX_RECV_SEGMENT] = SZ_256K,
		[ISCSI_MAX_CONNECTIONS] = 1,
		[ISCSI_IMMEDIATE_DATA] = true,
		[ISCSI_MAX_BURST] = SZ_16M - SZ_4K,
		[ISCSI_FIRST_BURST] = SZ_256K,
		[ISCSI_TIME2RETAIN] = 20,
		[ISCSI_DATA_PDU_IN_ORDER] = true,
		[ISCSI_DATA_SEQUENCE_IN_ORDER] = true,
		[ISCSI_LEVEL] = 2,
		[ISCSI_MAX_OUTSTANDING_R2T] = 1,
	},
};

static struct config_group *make_node(struct config_group *group, const char *name)
{
	struct node *node;

	if (!iscsi_name_valid(name))
		return ERR_PTR(mend_refuse("a session's directory",
					   "a printable name with no space"));
	node = kzalloc(sizeof(*node), GFP_KERNEL);
	if (!node)
		return ERR_PTR(-ENOMEM);
	mutex_init(&node->lock);
	node->config = defaults;
	/* From the name, so that reservations know this port again after a reboot. */
	put_unaligned_be32(crc32c(~0, name, strlen(name)), node->config.isid + 2);
	node->config.isid[0] = 0x80;
	config_group_init_type_name(&node->group, name, &node_type);
	/* A long name is allocated, and configfs does not say when that fails. */
	if (!config_item_name(&node->group.cg_item)) {
		kfree(node);
		return ERR_PTR(-ENOMEM);
	}
	config_group_init_type_name(&node->param_group, "param", &param_type);
	config_group_init_type_name(&node->auth_group, "auth", &auth_type);
	configfs_add_default_group(&node->param_group, &node->group);
	configfs_add_default_group(&node->auth_group, &node->group);
	return &node->group;
}

/* The session ends here and not at the release, which an open file can put off. */
static void drop_node(struct config_group *group, struct config_item *item)
{
	struct node *node = to_node(item);

	mutex_lock(&node->lock);
	node->removed = true;
	disable(node);
	mutex_unlock(&node->lock);
	config_item_put(item);
}

static struct configfs_group_operations root_ops = {
	.make_group = make_node,
	.drop_item = drop_node,
};

static const struct config_item_type root_type = {
	.ct_group_ops = &root_ops,
	.ct_owner = THIS_MODULE,
};

static struct config_group root;

int iscsi_ini_init(void)
{
	iscsi_host_template_init();
	config_group_init_type_name(&root, "iscsi", &root_type);
	return mend_config_register(&root);
}

void iscsi_ini_exit(void)
{
	configfs_unregister_group(&root);
}
