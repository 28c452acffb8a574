// SPDX-License-Identifier: GPL-2.0
/* The life of a link: its SCSI host, libfc's port in that, and the device under them. */
#define pr_fmt(fmt) "mend_fcp: " fmt

#include <linux/if_arp.h>
#include <linux/rtnetlink.h>
#include <linux/wait_bit.h>

#include "link.h"

#define LOGIN_RETRIES	3
#define MAX_TARGETS	256
#define MIN_MTU		(FC_MIN_MAX_FRAME + ENCAPSULATION)
#define ENCAPSULATION	(sizeof(struct fcoe_hdr) + sizeof(struct fcoe_crc_eof))

static struct scsi_transport_template *transport;

static int issue_lip(struct Scsi_Host *shost)
{
	struct fcp_link *link = fcp_link_of(shost_priv(shost));

	/* The holder may be waiting for this file to be closed. */
	if (!rtnl_trylock())
		return restart_syscall();
	if (!link->stopping && fcoe_ctlr_link_down(&link->fip))
		fcoe_ctlr_link_up(&link->fip);
	rtnl_unlock();
	return 0;
}

static struct fc_function_template transport_functions = {
	.show_host_node_name = 1,
	.show_host_port_name = 1,
	.show_host_port_id = 1,
	.show_host_port_type = 1,
	.show_host_port_state = 1,
	.show_host_fabric_name = 1,
	.show_host_symbolic_name = 1,
	.show_host_supported_classes = 1,
	.show_host_supported_fc4s = 1,
	.show_host_active_fc4s = 1,
	.show_host_maxframe_size = 1,
	.show_rport_maxframe_size = 1,
	.show_rport_supported_classes = 1,
	.show_rport_dev_loss_tmo = 1,
	.show_starget_node_name = 1,
	.show_starget_port_name = 1,
	.show_starget_port_id = 1,
	.get_host_port_state = fc_get_host_port_state,
	.get_fc_host_stats = fc_get_host_stats,
	.set_rport_dev_loss_tmo = fc_set_rport_loss_tmo,
	.issue_fc_host_lip = issue_lip,
	.dd_fcrport_size = sizeof(struct fcp_transport_rport),
};

int fcp_links_init(void)
{
	transport = fc_attach_transport(&transport_functions);
	return transport ? 0 : -ENOMEM;
}

void fcp_links_exit(void)
{
	fc_release_transport(transport);
}

/* The class in use, and why if it is not the one that was set. */
static const char *class_words(struct fcp_link *link, struct fcp_peer *peer)
{
	if (peer->class_2)
		return "class=2";
	if (!link->config.class_2)
		return "class=3";
	return READ_ONCE(link->fabric_lacks_class_2) ? "class=3 fallback=fabric_has_no_class_2" :
						       "class=3 fallback=peer_has_no_class_2";
}

/* In the owner. */
void fcp_session_add(struct fcp_link *link, struct fcp_session *session)
{
	char local[FCP_WWN_SIZE], remote[FCP_WWN_SIZE];
	struct fcp_peer *peer = session->peer;

	list_add_tail(&session->link, &link->sessions);
	mend_table_publish(&peer->commands,
			   "protocol=fcp role=%s local=%s peer=%s recovery=%s device=%s %s confirm=%d task_retry_id=%d",
			   link->config.role->name, fcp_wwn_format(local, link->lport->wwpn),
			   fcp_wwn_format(remote, session->wwpn),
			   peer->retry ? "on" : "off:peer_has_no_retry", netdev_name(link->netdev),
			   class_words(link, peer), peer->confirm, peer->retry_ids);
}

void fcp_session_remove(struct fcp_link *link, struct fcp_session *session)
{
	list_del(&session->link);
	/* Order the removal before the look at who waits for it. */
	smp_mb();
	wake_up_var(&link->sessions);
}

/* One word, and then a line for each peer. */
ssize_t fcp_link_show(struct fcp_link *link, char *page)
{
	const char *state = link->lport->link_up ? "connecting" : "link_down";
	struct fcp_session *session;
	char name[FCP_WWN_SIZE];
	ssize_t len;

	if (link->lport->state == LPORT_ST_READY)
		state = "online";
	len = sysfs_emit(page, "%s\n", state);
	mend_owner_enter(&link->owner);
	list_for_each_entry(session, &link->sessions, link)
		if (session->peer->open)
			len += sysfs_emit_at(page, len, "peer=%s id=%06x %s recovery=%s\n",
					     fcp_wwn_format(name, session->wwpn), session->peer->id,
					     class_words(link, session->peer),
					     session->peer->retry ? "on" : "off");
	mend_owner_leave(&link->owner);
	return len;
}

static bool link_work(struct mend_owner *owner)
{
	struct fcp_link *link = container_of(owner, struct fcp_link, owner);

	return link->config.role->work(link);
}

static bool link_output(struct mend_owner *owner)
{
	struct fcp_link *link = container_of(owner, struct fcp_link, owner);
	const struct fcp_link_role *role = link->config.role;
	bool more;

	/* The soft interrupts that sending raises then run once for the batch. */
	local_bh_disable();
	more = fcp_port_transmit(&link->port);
	local_bh_enable();
	return more || (role->has_work && role->has_work(link));
}

static const struct fcp_port_ops port_ops = { .send = fcp_fcoe_send, .logout = fcp_login_logout };

static int device_event(struct notifier_block *notifier, unsigned long event, void *info)
{
	struct fcp_link *link = container_of(notifier, struct fcp_link, notifier);
	struct net_device *netdev = netdev_notifier_info_to_dev(info);

	if (netdev != link->netdev || link->stopping)
		return NOTIFY_DONE;
	if (event == NETDEV_UNREGISTER && !link->gone) {
		WRITE_ONCE(link->gone, true);
		mend_defer(link->config.unregistered);
	}
	if (event == NETDEV_CHANGEMTU && netdev->mtu >= MIN_MTU)
		fc_set_mfs(link->lport, netdev->mtu - ENCAPSULATION);

	if (link->gone || event == NETDEV_GOING_DOWN || !netif_running(netdev) ||
	    !netif_oper_up(netdev) || netdev->mtu < MIN_MTU) {
		if (fcoe_ctlr_link_down(&link->fip)) {
			this_cpu_inc(link->lport->stats->LinkFailureCount);
			mend_note(NULL, MEND_LINK_LOST, 0, 0);
		}
	} else {
		fcoe_ctlr_link_up(&link->fip);
	}
	return NOTIFY_OK;
}

static struct net_device *get_device_named(const char *name)
{
	struct net_device *netdev = dev_get_by_name(&init_net, name);

	if (!netdev) {
		pr_err("enable: there is no network device %s in the first namespace\n", name);
		return ERR_PTR(-ENODEV);
	}
	if (netdev->type != ARPHRD_ETHER || netdev->mtu < MIN_MTU) {
		pr_err("enable: %s must be an Ethernet device with an MTU of %zu or more\n", name,
		       MIN_MTU);
		dev_put(netdev);
		return ERR_PTR(-EINVAL);
	}
	return netdev;
}

static int make_lport(struct fcp_link *link)
{
	const struct fcp_link_config *config = &link->config;
	struct fc_lport *lport = libfc_host_alloc(config->role->template, sizeof(link));

	if (!lport)
		return -ENOMEM;
	*(struct fcp_link **)lport_priv(lport) = link;
	link->lport = lport;
	link->fip.lp = lport;
	lport->max_retry_count = LOGIN_RETRIES;
	lport->max_rport_retry_count = LOGIN_RETRIES;
	lport->e_d_tov = config->settings.e_d_tov;
	lport->r_a_tov = config->settings.r_a_tov;
	lport->boot_time = jiffies;
	fc_set_wwnn(lport, fcoe_wwn_from_mac(link->fip.ctl_src_addr, 1, 0));
	fc_set_wwpn(lport, config->wwpn ?: fcoe_wwn_from_mac(link->fip.ctl_src_addr, 2, 0));
	fc_lport_config(lport);
	fc_set_mfs(lport, link->netdev->mtu - ENCAPSULATION);

	lport->host->transportt = transport;
	lport->host->max_id = MAX_TARGETS;
	lport->host->max_lun = U16_MAX;
	if (fc_lport_init_stats(lport))
		goto no_stats;
	if (!fc_exch_mgr_alloc(lport, FC_CLASS_3, 0, FCP_FIRST_COMMAND_XID - 1, NULL))
		goto no_exchanges;
	return 0;

no_exchanges:
	fc_lport_free_stats(lport);
no_stats:
	scsi_host_put(lport->host);
	return -ENOMEM;
}

static void free_lport(struct fc_lport *lport)
{
	fc_exch_mgr_free(lport);
	fc_lport_free_stats(lport);
	scsi_host_put(lport->host);
}

static void start_login(struct fcp_link *link)
{
	struct fc_lport *lport = link->lport;

	snprintf(fc_host_symbolic_name(lport->host), FC_SYMBOLIC_NAME_SIZE, "mend_fcp %s over %s",
		 link->config.role->name, netdev_name(link->netdev));
	fcoe_libfc_config(lport, &link->fip, &fcp_libfc_template, 0);
	lport->rport_priv_size = sizeof(struct fcp_rport);
	/* Only now, since tcm_fc has just marked the port as a target if it is loaded. */
	lport->service_params = link->config.role->params;
	if (link->config.class_2)
		fc_host_supported_classes(lport->host) |= FC_COS_CLASS2;
	fc_fabric_login(lport);
	fcp_fcoe_listen(link);
}

static void stop_login(struct fcp_link *link)
{
	fcp_fcoe_ignore(link);
	cancel_work_sync(&link->login_work);
	fc_fabric_logoff(link->lport);
	/* libfcoe's timer must not find the state that fcoe_ctlr_destroy() sets. */
	fcoe_ctlr_link_down(&link->fip);
	del_timer_sync(&link->fip.timer);
	cancel_work_sync(&link->fip.timer_work);
	fcoe_ctlr_destroy(&link->fip);
	kfree_skb(link->fip.flogi_req);
	fcp_guard_drop_name_servers(link);
	fc_lport_destroy(link->lport);
	fcp_fcoe_exit(link);
}

static int refuse_switch(struct fcoe_ctlr_device *controller)
{
	return -EOPNOTSUPP;
}

/*
 * libfc adds remote ports from a workqueue that serves reclaim, and that flushes two of the
 * transport class's. From Linux 6.12 those do not serve it, and the kernel warns.
 */
static void give_rescuer(struct workqueue_struct **queue, const char *name)
{
	struct workqueue_struct *better = create_workqueue(name);

	if (!better)
		return;
	if (*queue)
		destroy_workqueue(*queue);
	*queue = better;
}

/*
 * targetcli offers /tcm_fc only if some port's parent is on the FCoE bus. The network
 * device is no ancestor, since it may be deleted before this link has stopped.
 */
static int add_host(struct fcp_link *link)
{
	static struct fcoe_sysfs_function_template functions = {
		.set_fcoe_ctlr_enabled = refuse_switch,
	};
	int err;

	link->controller = fcoe_ctlr_device_add(NULL, &functions, 0);
	if (!link->controller)
		return -ENOMEM;
	link->controller->enabled = FCOE_CTLR_UNUSED;
	err = scsi_add_host(link->lport->host, &link->controller->dev);
	if (err) {
		fcoe_ctlr_device_delete(link->controller);
		return err;
	}
	give_rescuer(&fc_host_work_q(link->lport->host), "mend_fc_wq");
	give_rescuer(&fc_host_devloss_work_q(link->lport->host), "mend_fc_dl");
	return 0;
}

/* Each remote port's last event has closed its session; a device may still hold commands. */
static void remove_host(struct fcp_link *link)
{
	wait_var_event(&link->sessions, list_empty(&link->sessions));
	fc_remove_host(link->lport->host);
	if (link->config.role->remove)
		link->config.role->remove(link);
	else
		scsi_remove_host(link->lport->host);
	fcoe_ctlr_device_delete(link->controller);
}

static void stop_owner(struct fcp_link *link)
{
	mend_owner_enter(&link->owner);
	mend_owner_leave(&link->owner);
	mend_owner_stop(&link->owner);
	cancel_work_sync(&link->login_work);
	skb_queue_purge(&link->login_frames);
	xa_destroy(&link->logouts);
}

static void set_stopping(struct fcp_link *link)
{
	rtnl_lock();
	WRITE_ONCE(link->stopping, true);
	rtnl_unlock();
}

static void init_owner(struct fcp_link *link)
{
	link->owner_ops = (struct mend_owner_ops){
		.input = fcp_fcoe_input,
		.work = link_work,
		.output = link_output,
		.writeback = link->config.role->writeback,
	};
	/* A lock class for each role: a target's backstore may be an initiator's disk. */
	if (link->owner_ops.writeback)
		mend_owner_init(&link->owner, &link->owner_ops);
	else
		mend_owner_init(&link->owner, &link->owner_ops);
	fcp_port_init(&link->port, &port_ops, &link->owner.clock, &link->config.settings);
	INIT_LIST_HEAD(&link->sessions);
}

struct fcp_link *fcp_link_start(const char *device, const struct fcp_link_config *config)
{
	struct net_device *netdev = get_device_named(device);
	struct fcp_link *link;
	int err = -ENOMEM;

	if (IS_ERR(netdev))
		return ERR_CAST(netdev);
	link = kzalloc(config->role->size, GFP_KERNEL);
	if (!link)
		goto no_link;
	link->config = *config;
	link->netdev = netdev;
	init_owner(link);
	fcp_fcoe_init(link);
	fcp_login_init(link);
	err = make_lport(link);
	if (err)
		goto no_lport;
	if (config->role->init)
		config->role->init(link);
	err = add_host(link);
	if (err)
		goto no_host;
	start_login(link);

	/* This tells of a device that is up already, but not of one that has just left. */
	link->notifier.notifier_call = device_event;
	err = register_netdevice_notifier(&link->notifier);
	if (err)
		goto no_notifier;
	if (READ_ONCE(netdev->reg_state) != NETREG_REGISTERED || dev_net(netdev) != &init_net) {
		fcp_link_stop(link);
		return ERR_PTR(-ENODEV);
	}
	return link;

no_notifier:
	set_stopping(link);
	stop_login(link);
	remove_host(link);
	stop_owner(link);
no_host:
	free_lport(link->lport);
no_lport:
	kfree(link);
no_link:
	dev_put(netdev);
	return ERR_PTR(err);
}

void fcp_link_stop(struct fcp_link *link)
{
	if (link->config.role->quiesce)
		link->config.role->quiesce(link);
	set_stopping(link);
	unregister_netdevice_notifier(&link->notifier);
	stop_login(link);
	remove_host(link);
	stop_owner(link);
	free_lport(link->lport);
	dev_put(link->netdev);
	kfree(link);
}
