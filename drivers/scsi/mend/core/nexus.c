// SPDX-License-Identifier: GPL-2.0
/* The life of an LIO session. */
#include <linux/slab.h>
#include <target/target_core_backend.h>

#include "lio.h"

LIST_HEAD(mend_nexuses);
DEFINE_MUTEX(mend_nexuses_lock); /* see lio.h */

/* The device behind a mapped LUN, or NULL; under RCU. */
struct se_device *mend_lio_device(struct se_dev_entry *entry)
{
	struct se_lun *lun = entry ? READ_ONCE(entry->se_lun) : NULL;

	return lun ? rcu_dereference(lun->lun_se_dev) : NULL;
}

/* Under RCU. An ADT drive takes commands even while it cannot open its nexus. */
static struct se_dev_entry *find_entry(struct mend_nexus *nexus, u64 lun)
{
	struct se_dev_entry *entry;

	if (!nexus->se_sess)
		return NULL;
	hlist_for_each_entry_rcu(entry, &nexus->se_sess->se_node_acl->lun_entry_hlist, link)
		if (entry->mapped_lun == lun)
			break;
	return entry;
}

static u32 unit_at(struct mend_taskset *set, u64 lun)
{
	u32 unit;

	rcu_read_lock();
	unit = mend_lio_unit(mend_lio_device(find_entry(set->device_data, lun)));
	rcu_read_unlock();
	return unit;
}

static enum mend_lun_kind lun_kind(struct mend_taskset *set, u64 lun)
{
	enum mend_lun_kind kind = MEND_LUN_ABSENT;
	struct se_dev_entry *entry;
	struct se_device *device;

	rcu_read_lock();
	entry = find_entry(set->device_data, lun);
	device = mend_lio_device(entry);
	/* The reference keeps the backstore, which RCU alone does not. */
	if (device && percpu_ref_tryget_live(&entry->se_lun->lun_ref)) {
		u32 type = device->transport->get_device_type(device);

		kind = MEND_LUN_RANDOM;
		/* The core parses every other backstore's commands as a disk's. */
		if (type != TYPE_DISK && device->transport_flags & TRANSPORT_FLAG_PASSTHROUGH)
			kind = MEND_LUN_SEQUENTIAL;
		percpu_ref_put(&entry->se_lun->lun_ref);
	}
	rcu_read_unlock();
	return kind;
}

static const struct mend_device_ops lio_device = {
	.execute = mend_lio_execute,
	.lun_kind = lun_kind,
	.unit_at = unit_at,
};

static void revoke(struct mend_event *event)
{
	struct mend_nexus *nexus = container_of(event, struct mend_nexus, revocation);

	if (!list_empty(&nexus->link))
		nexus->revoked(nexus);
}

/* The core holds no reference for this call, so the session is matched and not followed. */
void mend_lio_close_session(struct se_session *se_sess)
{
	struct mend_nexus *nexus;

	mutex_lock(&mend_nexuses_lock);
	list_for_each_entry(nexus, &mend_nexuses, link) {
		if (nexus->se_sess == se_sess && !nexus->revoking) {
			nexus->revoking = true;
			mend_owner_post(nexus->owner, &nexus->revocation);
		}
	}
	mutex_unlock(&mend_nexuses_lock);
}

/* Whether the ACL was removed or changed before the core could tell this session. */
static bool missed_revocation(struct se_session *se_sess)
{
	struct se_node_acl *acl = se_sess->se_node_acl;
	bool missed;

	mutex_lock(&acl->se_tpg->acl_node_mutex);
	missed = list_empty(&acl->acl_list) || list_empty_careful(&se_sess->sess_acl_list);
	mutex_unlock(&acl->se_tpg->acl_node_mutex);
	return missed;
}

/*
 * The core gives a new name in demo mode every LUN, even one whose removal has already
 * unmapped it and waits for the backstore. That mapping would outlive the LUN.
 */
static bool would_map_a_dying_lun(struct se_portal_group *tpg, const char *initiator)
{
	bool dying = false;
	struct se_lun *lun;

	if (!tpg->se_tpg_tfo->tpg_check_demo_mode(tpg) || target_tpg_has_node_acl(tpg, initiator))
		return false;
	mutex_lock(&tpg->tpg_lun_mutex);
	hlist_for_each_entry(lun, &tpg->tpg_lun_hlist, link)
		dying |= READ_ONCE(lun->lun_shutdown);
	mutex_unlock(&tpg->tpg_lun_mutex);
	return dying;
}

/**
 * mend_nexus_open() - make the LIO session, and put it behind the task set; may sleep
 * @nexus: with the protocol's fields set
 * @tpg: the target port; the caller keeps it until mend_nexus_close()
 * @initiator: the name that its ACL has
 *
 * Return: 0; -EACCES if the initiator has no access; -EBUSY if it must try later; -ENOMEM.
 */
int mend_nexus_open(struct mend_nexus *nexus, struct se_portal_group *tpg, const char *initiator)
{
	struct se_session *se_sess;

	if (would_map_a_dying_lun(tpg, initiator))
		return -EBUSY;
	se_sess = target_setup_session(tpg, 0, 0, TARGET_PROT_NORMAL, initiator, nexus, NULL);
	if (IS_ERR(se_sess))
		return PTR_ERR(se_sess);

	INIT_LIST_HEAD(&nexus->spare);
	nexus->revocation.handle = revoke;
	nexus->revoking = false;
	nexus->se_sess = se_sess;
	nexus->set->device = &lio_device;
	nexus->set->device_data = nexus;
	mutex_lock(&mend_nexuses_lock);
	list_add_tail(&nexus->link, &mend_nexuses);
	mutex_unlock(&mend_nexuses_lock);
	if (missed_revocation(se_sess))
		mend_lio_close_session(se_sess);
	return 0;
}
EXPORT_SYMBOL_GPL(mend_nexus_open);

/**
 * mend_nexus_close() - remove the LIO session, and with it a RESERVE that it holds
 * @nexus: an open nexus, all of whose tasks have ended and whose task set is idle
 *
 * Call it as the owner, but not from an event. It sleeps for an RCU grace period.
 */
void mend_nexus_close(struct mend_nexus *nexus)
{
	static DEFINE_MUTEX(removal); /* see below */
	struct lio_cmd *lio, *next;

	mutex_lock(&mend_nexuses_lock);
	list_del_init(&nexus->link);
	mutex_unlock(&mend_nexuses_lock);
	/* Nothing more is posted for it now, and what was posted finishes at once. */
	mend_owner_handle_events(nexus->owner);

	target_stop_session(nexus->se_sess);
	target_wait_for_sess_cmds(nexus->se_sess);
	/* Two sessions of one dynamic ACL that leave at once would each free it. */
	mutex_lock(&removal);
	target_remove_session(nexus->se_sess);
	mutex_unlock(&removal);
	nexus->se_sess = NULL;
	list_for_each_entry_safe(lio, next, &nexus->spare, link)
		kfree(lio);
}
EXPORT_SYMBOL_GPL(mend_nexus_close);
