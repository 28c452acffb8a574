// SPDX-License-Identifier: GPL-2.0
/*
 * The initiator as a host in the FC transport class. libfc adds and deletes the
 * remote ports, so dev_loss_tmo and fast_io_fail_tmo work as they do for fcoe.ko.
 */
#include <linux/delay.h>
#include <linux/module.h>
#include <mend/host.h>
#include <scsi/scsi_cmnd.h>
#include <scsi/scsi_device.h>

#include "../link.h"
#include "initiator.h"

#define LUN_DEPTH	64
#define HOST_DEPTH	1024
/* For libfc to delete a remote port whose session has closed. */
#define LOGOUT_GRACE	(10 * HZ)

struct initiator_link {
	struct fcp_link link;
	struct fcp_initiator initiator;
	struct mend_host host;
};

/* libfc keeps the remote port until its last event, which closes the session. */
struct initiator_session {
	struct fcp_session session;
	struct fcp_remote remote;
	struct fc_rport *rport;
};

static struct scsi_host_template template = {
	.module = THIS_MODULE,
	.name = "mend FCP initiator",
	.proc_name = "mend_fcp",
	.can_queue = HOST_DEPTH,
	.cmd_per_lun = LUN_DEPTH,
};

/*
 * Core's error handlers, which ours wrap. An ioctl can call them after the link has gone, so
 * ours touch only the remote port and the host, which the device keeps.
 */
static struct scsi_host_template core;

static struct initiator_link *to_initiator(struct fcp_link *link)
{
	return container_of(link, struct initiator_link, link);
}

static bool *bound(struct fc_rport *rport)
{
	return &((struct fcp_transport_rport *)rport->dd_data)->bound;
}

static struct fc_rport *rport_of(struct scsi_device *sdev)
{
	return starget_to_rport(scsi_target(sdev));
}

/* The class unblocks a port before its session opens, and blocks it after that has closed. */
static int queuecommand(struct Scsi_Host *shost, struct scsi_cmnd *scmd)
{
	struct fc_rport *rport = rport_of(scmd->device);
	int result = fc_remote_port_chkready(rport);

	if (result) {
		mend_host_fail(scmd, host_byte(result));
		scsi_done(scmd);
		return 0;
	}
	if (!READ_ONCE(*bound(rport)))
		return SCSI_MLQUEUE_TARGET_BUSY;
	return mend_host_queuecommand(shost, scmd);
}

/* Wait for a login, or for the class to give the port up; FAST_IO_FAIL if it fails fast. */
static int wait_for_login(struct fc_rport *rport)
{
	unsigned long until = jiffies + LOGOUT_GRACE;

	while (!READ_ONCE(*bound(rport)) && !fc_remote_port_chkready(rport) &&
	       time_before(jiffies, until))
		msleep(20);
	return fc_block_rport(rport);
}

/* Even with no login the handler runs, to end the commands that still wait in the queue. */
static int reset_with(int (*handler)(struct scsi_cmnd *scmd), struct scsi_cmnd *scmd)
{
	int given_up = wait_for_login(rport_of(scmd->device));
	int result = handler(scmd);

	return given_up ?: result;
}

static int device_reset(struct scsi_cmnd *scmd)
{
	return reset_with(core.eh_device_reset_handler, scmd);
}

static int target_reset(struct scsi_cmnd *scmd)
{
	return reset_with(core.eh_target_reset_handler, scmd);
}

/* The midlayer's next step is a TEST UNIT READY, which must not find the logins still down. */
static int host_reset(struct scsi_cmnd *scmd)
{
	int result = core.eh_host_reset_handler(scmd);
	struct scsi_device *sdev;

	shost_for_each_device(sdev, scmd->device->host)
		wait_for_login(rport_of(sdev));
	return result;
}

static int target_alloc(struct scsi_target *starget)
{
	if (!starget_to_rport(starget))
		return -ENXIO;
	starget->can_queue = FCP_QUEUE_DEPTH;
	return 0;
}

static int device_alloc(struct scsi_device *sdev)
{
	return fc_remote_port_chkready(rport_of(sdev)) ? -ENXIO : 0;
}

void fcp_host_init(void)
{
	mend_host_template(&core);
	mend_host_template(&template);
	template.queuecommand = queuecommand;
	template.eh_timed_out = fc_eh_timed_out;
	template.eh_device_reset_handler = device_reset;
	template.eh_target_reset_handler = target_reset;
	template.eh_host_reset_handler = host_reset;
	template.target_alloc = target_alloc;
	template.slave_alloc = device_alloc;
}

static void init(struct fcp_link *link)
{
	struct initiator_link *self = to_initiator(link);

	link->lport->host->max_cmd_len = FCP_MAX_CDB;
	fcp_initiator_init(&self->initiator);
	mend_host_init(&self->host, link->lport->host, &link->owner, &self->initiator.queue);
}

static void remove_host(struct fcp_link *link)
{
	mend_host_remove(&to_initiator(link)->host);
}

/* libfc keeps too little of the PRLI accept. */
static bool login(struct fcp_link *link, struct fc_rport_priv *rdata, const struct fcp_frame *frame)
{
	const struct fcp_process_login *reply = fcp_payload(frame, struct fcp_process_login);

	mutex_lock(&rdata->rp_mutex);
	if (rdata->rp_state == RPORT_ST_PRLI && frame->r_ctl == FC_RCTL_ELS_REP && reply &&
	    reply->head.prli_cmd == ELS_LS_ACC && reply->head.prli_spp_len == sizeof(reply->page) &&
	    reply->page.spp_type == FC_TYPE_FCP)
		to_fcp_rport(rdata)->params = be32_to_cpu(reply->page.spp_params);
	mutex_unlock(&rdata->rp_mutex);
	return false;
}

static void closed(struct fcp_remote *remote)
{
	WRITE_ONCE(*bound(container_of(remote, struct initiator_session, remote)->rport), false);
}

static void ready(struct fcp_link *link, struct fc_rport_priv *rdata)
{
	struct fcp_login login = fcp_login_result(link, rdata, to_fcp_rport(rdata)->params);
	struct fc_rport *rport = rdata->rport;
	struct initiator_session *session;

	/* In any other state another event will follow. ADISC ends in one, and changes nothing. */
	if ((rdata->rp_state != RPORT_ST_READY && rdata->rp_state != RPORT_ST_ADISC) || !rport ||
	    !(rport->roles & FC_PORT_ROLE_FCP_TARGET) || fcp_find_peer(&link->port, login.id))
		return;
	session = kzalloc(sizeof(*session), GFP_KERNEL);
	if (!session || fcp_remote_open(&session->remote, &to_initiator(link)->initiator,
					rport->scsi_target_id, &link->port, &login)) {
		mend_note(NULL, MEND_NO_ROOM, login.id, 0);
		fcp_login_logout(&link->port, login.id);
		kfree(session);
		return;
	}
	session->session.peer = &session->remote.peer;
	session->session.wwpn = rdata->ids.port_name;
	session->remote.closed = closed;
	session->rport = rport;
	fcp_session_add(link, &session->session);
	WRITE_ONCE(*bound(rport), true);
}

static bool work(struct fcp_link *link)
{
	struct initiator_session *session, *next;

	list_for_each_entry_safe(session, next, &link->sessions, session.link) {
		if (session->remote.peer.open)
			continue;
		fcp_peer_destroy(&session->remote.peer);
		fcp_session_remove(link, &session->session);
		kfree(session);
	}
	mend_queue_run(&to_initiator(link)->initiator.queue);
	return false;
}

/* Disks flush their caches as they go, so they go while there is a login to do it over. */
static void quiesce(struct fcp_link *link)
{
	struct scsi_device *sdev;

	shost_for_each_device(sdev, link->lport->host)
		if (READ_ONCE(*bound(rport_of(sdev))) && !READ_ONCE(link->gone))
			scsi_remove_device(sdev);
}

const struct fcp_link_role fcp_initiator_link = {
	.name = "initiator",
	.size = sizeof(struct initiator_link),
	.params = FCP_SPPF_INIT_FCN | FCP_SPPF_RD_XRDY_DIS | FCP_RECOVERY_PARAMS,
	.template = &template,
	.writeback = true,
	.init = init,
	.login = login,
	.ready = ready,
	.work = work,
	.quiesce = quiesce,
	.remove = remove_host,
};
