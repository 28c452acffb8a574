// SPDX-License-Identifier: GPL-2.0
/* Process login at the target, which libfc would hand to tcm_fc, and the LIO session it makes. */
#include <linux/module.h>

#include "../link.h"
#include "fabric.h"
#include "target.h"

#define TARGET_PARAMS (FCP_SPPF_TARG_FCN | FCP_SPPF_RD_XRDY_DIS | FCP_RECOVERY_PARAMS)

struct target_session {
	struct fcp_session session;
	struct fcp_target target;
	struct mend_nexus nexus;
	struct fcp_tpg *tpg;
};

static struct target_session *nexus_to_session(struct mend_nexus *nexus)
{
	return container_of(nexus, struct target_session, nexus);
}

u32 fcp_session_index(struct se_session *se_sess)
{
	return nexus_to_session(se_sess->fabric_sess_ptr)->target.peer.id;
}

static void revoked(struct mend_nexus *nexus)
{
	fcp_peer_logout(&nexus_to_session(nexus)->target.peer);
}

/* A closed session waits for nothing but its commands to leave the device. */
static void free_closed(struct fcp_link *link)
{
	struct target_session *session, *next;

	list_for_each_entry_safe(session, next, &link->sessions, session.link) {
		if (session->target.peer.open || !mend_taskset_idle(&session->target.set))
			continue;
		fcp_tpg_close(session->tpg, &session->nexus);
		fcp_target_destroy(&session->target);
		fcp_session_remove(link, &session->session);
		kfree(session);
	}
}

/* End what this login replaces; true if an old command could still land after a new one. */
static bool end_earlier(struct fcp_link *link, u32 id, u64 wwpn)
{
	struct fcp_session *session;

	list_for_each_entry(session, &link->sessions, link)
		if (session->wwpn == wwpn || session->peer->id == id)
			fcp_peer_close(session->peer);
	free_closed(link);
	list_for_each_entry(session, &link->sessions, link)
		if (session->wwpn == wwpn)
			return true;
	return false;
}

static int open_session(struct fcp_link *link, struct fc_rport_priv *rdata, u32 params)
{
	struct fcp_login login = fcp_login_result(link, rdata, params);
	struct target_session *session;
	int err;

	if (end_earlier(link, login.id, rdata->ids.port_name))
		return -EBUSY;
	session = kzalloc(sizeof(*session), GFP_KERNEL);
	if (!session)
		return -ENOMEM;
	session->session.peer = &session->target.peer;
	session->session.wwpn = rdata->ids.port_name;
	session->nexus.owner = &link->owner;
	session->nexus.set = &session->target.set;
	session->nexus.revoked = revoked;
	err = fcp_target_open(&session->target, &link->port, &login);
	if (err)
		goto no_target;
	session->tpg = fcp_tpg_open(&session->nexus, link->lport->wwpn, rdata->ids.port_name);
	err = PTR_ERR_OR_ZERO(session->tpg);
	if (err)
		goto no_nexus;
	fcp_session_add(link, &session->session);
	return 0;

no_nexus:
	fcp_peer_close(&session->target.peer);
	fcp_target_destroy(&session->target);
no_target:
	kfree(session);
	return err;
}

static void accept_page(struct fcp_link *link, const struct fcp_frame *frame, u8 flags, u32 params)
{
	struct fcp_process_login reply = {
		.head.prli_cmd = ELS_LS_ACC,
		.head.prli_spp_len = sizeof(reply.page),
		.head.prli_len = cpu_to_be16(sizeof(reply)),
		.page.spp_type = FC_TYPE_FCP,
		.page.spp_flags = flags,
		.page.spp_params = cpu_to_be32(params),
	};

	fcp_reply(&link->port, frame, FC_RCTL_ELS_REP, &reply, sizeof(reply));
}

/* A reject, and not an accept with a code for it, which libfc would answer without a pause. */
static void refuse(struct fcp_link *link, const struct fcp_frame *frame, u8 reason, u8 explanation)
{
	mend_note(NULL, MEND_LOGIN_REFUSED, frame->s_id, 0);
	fcp_reject(&link->port, frame, reason, explanation);
}

static void receive_prli(struct fcp_link *link, struct fc_rport_priv *rdata,
			 const struct fcp_frame *frame, const struct fc_els_spp *page)
{
	u32 params = be32_to_cpu(page->spp_params);
	/* A feature is accepted only if it was asked for, and the last two need the first. */
	u32 agreed = (TARGET_PARAMS & ~FCP_RECOVERY_PARAMS) |
		     (params & FCP_SPPF_RETRY ? params & FCP_RECOVERY_PARAMS : 0);
	int err;

	if (page->spp_flags & (FC_SPP_OPA_VAL | FC_SPP_RPA_VAL)) {
		accept_page(link, frame, FC_SPP_RESP_NO_PA, 0);
		return;
	}
	if (!(page->spp_flags & FC_SPP_EST_IMG_PAIR) || !(params & FCP_SPPF_INIT_FCN)) {
		accept_page(link, frame, FC_SPP_RESP_ACK, agreed);
		return;
	}
	err = open_session(link, rdata, params);
	if (err == -EBUSY)
		refuse(link, frame, ELS_RJT_BUSY, ELS_EXPL_NONE);
	else if (err)
		refuse(link, frame, ELS_RJT_UNAB, ELS_EXPL_INSUF_RES);
	else
		accept_page(link, frame, FC_SPP_EST_IMG_PAIR | FC_SPP_RESP_ACK, agreed);
	if (err)
		return;
	rdata->ids.roles = FC_PORT_ROLE_FCP_INITIATOR;
	if (rdata->rport)
		fc_remote_port_rolechg(rdata->rport, rdata->ids.roles);
}

static void receive_process_login(struct fcp_link *link, struct fc_rport_priv *rdata,
				  const struct fcp_frame *frame)
{
	const struct fcp_process_login *request = fcp_payload(frame, struct fcp_process_login);

	if (rdata->rp_state == RPORT_ST_PLOGI) {
		refuse(link, frame, ELS_RJT_BUSY, ELS_EXPL_NONE);
	} else if (rdata->rp_state != RPORT_ST_READY && rdata->rp_state != RPORT_ST_ADISC) {
		refuse(link, frame, ELS_RJT_UNAB, ELS_EXPL_PLOGI_REQD);
	} else if (!request || be16_to_cpu(request->head.prli_len) != sizeof(*request)) {
		refuse(link, frame, ELS_RJT_PROT, ELS_EXPL_INV_LEN);
	} else if (request->page.spp_type != FC_TYPE_FCP) {
		refuse(link, frame, ELS_RJT_UNSUP, ELS_EXPL_NONE);
	} else if (request->head.prli_cmd == ELS_PRLI) {
		receive_prli(link, rdata, frame, &request->page);
	} else {
		fcp_login_close(link, frame->s_id);
		accept_page(link, frame, FC_SPP_RESP_ACK, 0);
	}
}

static bool login(struct fcp_link *link, struct fc_rport_priv *rdata, const struct fcp_frame *frame)
{
	bool ours = fcp_frame_is_els(frame, ELS_PRLI) || fcp_frame_is_els(frame, ELS_PRLO);

	mend_owner_enter(&link->owner);
	/* While this is held the port cannot be deleted, so its event comes after us. */
	mutex_lock(&rdata->rp_mutex);
	if (ours)
		receive_process_login(link, rdata, frame);
	/* A new port login ends the process login, which libfc does not tell. */
	else if (fcp_frame_is_els(frame, ELS_PLOGI) && fcp_payload(frame, struct fc_els_flogi))
		fcp_login_close(link, frame->s_id);
	mutex_unlock(&rdata->rp_mutex);
	mend_owner_leave(&link->owner);
	return ours;
}

static bool work(struct fcp_link *link)
{
	struct target_session *session;
	bool more = false;

	free_closed(link);
	list_for_each_entry(session, &link->sessions, session.link)
		more |= fcp_target_run(&session->target);
	return more;
}

/* A completion or the last frame of a reply may come after work(), and kick nobody. */
static bool has_work(struct fcp_link *link)
{
	struct target_session *session;

	list_for_each_entry(session, &link->sessions, session.link)
		if (session->target.peer.open ? fcp_target_runnable(&session->target) :
						mend_taskset_idle(&session->target.set))
			return true;
	return false;
}

static int no_logical_units(struct Scsi_Host *shost, struct scsi_cmnd *scmd)
{
	scmd->result = DID_NO_CONNECT << 16;
	scsi_done(scmd);
	return 0;
}

static struct scsi_host_template template = {
	.module = THIS_MODULE,
	.name = "mend FCP target",
	.proc_name = "mend_fcp_target",
	.queuecommand = no_logical_units,
	.can_queue = 1,
	.sg_tablesize = 1,
	.this_id = -1,
};

const struct fcp_link_role fcp_target_link = {
	.name = "target",
	.size = sizeof(struct fcp_link),
	.params = TARGET_PARAMS,
	.template = &template,
	.login = login,
	.work = work,
	.has_work = has_work,
};
