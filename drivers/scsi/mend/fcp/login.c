// SPDX-License-Identifier: GPL-2.0
/* Between libfc and the engine: who is logged in, and with what parameters. */
#include <linux/etherdevice.h>

#include "link.h"

#define MAX_LOGIN_FRAMES 1024

/* Indexes of the class parameters in a login. */
#define CLASS_2 1
#define CLASS_3 2

/* News of a peer, for the owner. */
struct peer_event {
	struct mend_event event;
	struct fcp_link *link;
	u32 id;
};

static bool is_valid(const struct fc_els_cssp *class)
{
	return be16_to_cpu(class->cp_class) & FC_CPC_VALID;
}

static bool offers_class_2(struct fcp_link *link)
{
	return link->config.class_2 && !READ_ONCE(link->fabric_lacks_class_2);
}

/* Under the remote port's mutex, given the FCP service parameters that it sent. */
struct fcp_login fcp_login_result(struct fcp_link *link, struct fc_rport_priv *rdata, u32 params)
{
	const struct fc_els_cssp *class = &to_fcp_rport(rdata)->class_2;
	struct fcp_login login = { rdata->ids.port_id, params, rdata->maxframe_size };

	if (offers_class_2(link) && is_valid(class)) {
		/* The top bit is reserved, and a port that has the class takes one frame. */
		login.credit = max(be16_to_cpu(class->cp_ee_cred) & S16_MAX, 1);
		login.max_payload = min_t(u32, login.max_payload, be16_to_cpu(class->cp_rdfs));
	}
	return login;
}

/* The payload of a FLOGI, a PLOGI, or an accept that has the size of theirs; or NULL. */
static struct fc_els_flogi *login_payload(struct fc_frame *fp)
{
	struct fc_els_flogi *login = fc_frame_payload_get(fp, sizeof(*login));

	if (!login || fc_frame_header_get(fp)->fh_type != FC_TYPE_ELS)
		return NULL;
	if (login->fl_cmd != ELS_FLOGI && login->fl_cmd != ELS_PLOGI && login->fl_cmd != ELS_LS_ACC)
		return NULL;
	return login;
}

/* libfc fills in Class 3 alone. A fabric is asked for Class 2 whatever it said the last time. */
static void add_class_2(struct fcp_link *link, struct fc_frame *fp)
{
	struct fc_els_flogi *login = login_payload(fp);

	if (!login || (login->fl_cmd != ELS_FLOGI && !offers_class_2(link)))
		return;
	if (login->fl_cmd == ELS_LS_ACC && READ_ONCE(link->echoing))
		return;
	login->fl_cssp[CLASS_2] = login->fl_cssp[CLASS_3];
	if (login->fl_cmd != ELS_FLOGI)
		login->fl_cssp[CLASS_2].cp_ee_cred = cpu_to_be16(FCP_CREDIT);
}

/* Give libfc a frame. It keeps nothing of Class 2, and makes the remote port only now. */
static void pass_to_libfc(struct fcp_link *link, struct fc_frame *fp)
{
	struct fc_els_flogi *login = login_payload(fp);
	struct fc_els_cssp class = login ? login->fl_cssp[CLASS_2] : (struct fc_els_cssp){};
	struct fc_rport_priv *rdata;
	bool port_login = login && login->fl_cmd != ELS_FLOGI;
	u32 id = fc_frame_sid(fp);

	WRITE_ONCE(link->echoing, fc_frame_payload_op(fp) == ELS_ECHO);
	fc_exch_recv(link->lport, fp);
	WRITE_ONCE(link->echoing, false);
	rdata = port_login ? fc_rport_lookup(link->lport, id) : NULL;
	if (!rdata)
		return;
	mutex_lock(&rdata->rp_mutex);
	to_fcp_rport(rdata)->class_2 = class;
	mutex_unlock(&rdata->rp_mutex);
	kref_put(&rdata->kref, fc_rport_destroy);
}

/* In the owner. */
void fcp_login_close(struct fcp_link *link, u32 id)
{
	struct fcp_peer *peer = fcp_find_peer(&link->port, id);

	if (peer)
		fcp_peer_close(peer);
}

void fcp_login_logout(struct fcp_port *port, u32 id)
{
	struct fcp_link *link = container_of(port, struct fcp_link, port);

	xa_store(&link->logouts, id, xa_mk_value(1), GFP_KERNEL | __GFP_NOFAIL);
	mend_defer(&link->login_work);
}

void fcp_login_receive(struct fcp_link *link, struct sk_buff *skb)
{
	if (skb_queue_len_lockless(&link->login_frames) >= MAX_LOGIN_FRAMES) {
		mend_note(NULL, MEND_NO_ROOM, 0, 0);
		kfree_skb(skb);
		return;
	}
	skb_queue_tail(&link->login_frames, skb);
	mend_defer(&link->login_work);
}

/* libfc makes a remote port for every new address that sends PLOGI, and never ages it. */
static bool refuses_stranger(struct fcp_link *link, struct fc_frame *fp)
{
	struct fc_seq_els_data reject = { ELS_RJT_UNAB, ELS_EXPL_INSUF_RES };
	struct fc_els_flogi *login = login_payload(fp);

	if (!login || login->fl_cmd != ELS_PLOGI ||
	    (fc_frame_sid(fp) != FC_FID_DIR_SERV && fcp_guard_has_room(link, 0)))
		return false;
	mend_note(NULL, MEND_NO_ROOM, 0, 0);
	fc_seq_els_rsp_send(fp, ELS_LS_RJT, &reject);
	return true;
}

static bool is_answered_here(struct fcp_link *link, struct fc_frame *fp)
{
	struct fc_rport_priv *rdata;
	struct fcp_frame frame;
	bool answered;

	if (!fcp_frame_decode(&frame, fr_hdr(fp), fr_len(fp), fr_sof(fp), fr_eof(fp)) ||
	    frame.type != FC_TYPE_ELS)
		return false;
	/* FC-BB-5: only FIP may end a fabric login. */
	if (frame.s_id == FC_FID_FLOGI && fcp_frame_is_els(&frame, ELS_LOGO))
		return true;
	/* libfc would leave the fabric, and take the sender for the far end of a direct link. */
	if (!link->lport->point_to_multipoint && fcp_frame_is_els(&frame, ELS_FLOGI))
		return true;
	rdata = fc_rport_lookup(link->lport, frame.s_id);
	if (!rdata)
		return refuses_stranger(link, fp);
	/* libfc leaks a port that becomes ready again before it has reported the first time. */
	flush_work(&rdata->event_work);
	answered = link->config.role->login(link, rdata, &frame);
	kref_put(&rdata->kref, fc_rport_destroy);
	return answered;
}

static void log_in_again(struct fcp_link *link, u32 id)
{
	struct fc_rport_priv *rdata = fc_rport_lookup(link->lport, id);

	if (!rdata)
		return;
	fc_rport_logoff(rdata);
	fc_rport_login(rdata);
	kref_put(&rdata->kref, fc_rport_destroy);
}

static void login_work(struct work_struct *work)
{
	struct fcp_link *link = container_of(work, struct fcp_link, login_work);
	struct sk_buff *skb;
	unsigned long id;
	void *entry;

	xa_for_each(&link->logouts, id, entry) {
		xa_erase(&link->logouts, id);
		if (!READ_ONCE(link->stopping))
			log_in_again(link, id);
	}
	while ((skb = skb_dequeue(&link->login_frames))) {
		struct fc_frame *fp = container_of(skb, struct fc_frame, skb);

		if (READ_ONCE(link->stopping) || is_answered_here(link, fp))
			consume_skb(skb);
		else
			pass_to_libfc(link, fp);
		cond_resched();
	}
}

void fcp_login_init(struct fcp_link *link)
{
	INIT_WORK(&link->login_work, login_work);
	skb_queue_head_init(&link->login_frames);
	xa_init(&link->logouts);
	INIT_LIST_HEAD(&link->name_servers);
	spin_lock_init(&link->name_servers_lock);
}

static bool post(struct fcp_link *link, void (*handle)(struct mend_event *event), u32 id, gfp_t gfp)
{
	struct peer_event *news = kmalloc(sizeof(*news), gfp);

	if (!news)
		return false;
	*news = (struct peer_event){ .event.handle = handle, .link = link, .id = id };
	mend_owner_post(&link->owner, &news->event);
	return true;
}

static void peer_left(struct mend_event *event)
{
	struct peer_event *news = container_of(event, struct peer_event, event);

	fcp_login_close(news->link, news->id);
	kfree(news);
}

/* One thread has the events of every port on the host, so it never waits for a backstore. */
static void rport_event(struct fc_lport *lport, struct fc_rport_priv *rdata,
			enum fc_rport_event event)
{
	struct fcp_link *link = fcp_link_of(lport);

	if (!link->config.role->ready) {
		if (event != RPORT_EV_READY)
			post(link, peer_left, rdata->ids.port_id, GFP_NOIO | __GFP_NOFAIL);
		return;
	}
	mutex_lock(&rdata->rp_mutex);
	mend_owner_enter(&link->owner);
	if (event == RPORT_EV_READY)
		link->config.role->ready(link, rdata);
	else
		fcp_login_close(link, rdata->ids.port_id);
	mend_owner_leave(&link->owner);
	mutex_unlock(&rdata->rp_mutex);
}

static void relogin_begun(struct mend_event *event)
{
	struct peer_event *news = container_of(event, struct peer_event, event);
	struct fcp_peer *peer = fcp_find_peer(&news->link->port, news->id);

	/* A whole logout, so that the transport class bounds the wait should PRLI fail. */
	if (peer)
		fcp_peer_logout(peer);
	kfree(news);
}

/*
 * The session must close before the peer acts on this PRLI, or a command that it drops
 * would look lost and be sent again. tcm_fc, if loaded, has also had its say in the page.
 */
static bool prepare_prli(struct fcp_link *link, struct fc_frame *fp)
{
	struct fcp_process_login *prli = fc_frame_payload_get(fp, sizeof(*prli));

	if (!prli)
		return false;
	prli->page.spp_params = cpu_to_be32(link->config.role->params);
	return post(link, relogin_begun, fc_frame_did(fp), GFP_ATOMIC);
}

/* libfc leaves the reserved bytes of an RTV accept as it finds them in memory. */
static void clear_reserved(struct fc_frame *fp)
{
	struct fc_els_rtv_acc *accept = fc_frame_payload_get(fp, sizeof(*accept));

	if (fr_len(fp) == sizeof(struct fc_frame_header) + sizeof(*accept) &&
	    fc_frame_header_get(fp)->fh_r_ctl == FC_RCTL_ELS_REP)
		memset(accept->rtv_zero, 0, sizeof(accept->rtv_zero));
}

static int frame_send(struct fc_lport *lport, struct fc_frame *fp)
{
	struct fc_frame_header *header = fc_frame_header_get(fp);
	struct fcp_link *link = fcp_link_of(lport);
	bool prli = header->fh_r_ctl == FC_RCTL_ELS_REQ && fc_frame_payload_op(fp) == ELS_PRLI;
	u8 sof = fr_sof(fp), eof = fr_eof(fp);

	clear_reserved(fp);
	if (link->config.class_2)
		add_class_2(link, fp);
	if (!lport->link_up || (prli && !prepare_prli(link, fp)))
		fc_frame_free(fp);
	else if (header->fh_type != FC_TYPE_ELS ||
		 !fcoe_ctlr_els_send(&link->fip, lport, fp_skb(fp)))
		fcp_fcoe_transmit(link, fp_skb(fp), sof, eof);
	return 0;
}

/* A fabric gives the port its MAC address in the FIP frame that carries the accept. */
static void fabric_flogi_answered(struct fc_seq *seq, struct fc_frame *fp, void *lport)
{
	struct fc_els_flogi *login = IS_ERR(fp) ? NULL : login_payload(fp);

	if (login)
		WRITE_ONCE(fcp_link_of(lport)->fabric_lacks_class_2,
			   !is_valid(&login->fl_cssp[CLASS_2]));
	if (!IS_ERR(fp) && !is_zero_ether_addr(fr_cb(fp)->granted_mac))
		fcp_fcoe_set_mac(lport, fr_cb(fp)->granted_mac);
	fc_lport_flogi_resp(seq, fp, lport);
}

/*
 * A login that times out has its remote port deleted, which resets the exchange while its
 * handler is still set. libfc would then run that twice, and drop its reference twice.
 */
static void answer_once(fcp_answered_t *answered, struct fc_seq *seq, struct fc_frame *fp,
			void *arg)
{
	struct fc_exch *exchange = fc_seq_exch(seq);
	bool first;

	spin_lock_bh(&exchange->ex_lock);
	first = exchange->resp;
	exchange->resp = NULL;
	spin_unlock_bh(&exchange->ex_lock);
	if (first)
		answered(seq, fp, arg);
	else if (!IS_ERR(fp))
		fc_frame_free(fp);
}

static void peer_flogi_answered(struct fc_seq *seq, struct fc_frame *fp, void *arg)
{
	answer_once(fcp_link_of(fc_seq_exch(seq)->lp)->flogi_answered, seq, fp, arg);
}

static void plogi_answered(struct fc_seq *seq, struct fc_frame *fp, void *arg)
{
	answer_once(fcp_link_of(fc_seq_exch(seq)->lp)->plogi_answered, seq, fp, arg);
}

static void logo_answered(struct fc_seq *seq, struct fc_frame *fp, void *arg)
{
	if (!IS_ERR(fp))
		fc_frame_free(fp);
}

/*
 * libfc's handler only drops a reference to the remote port. When a link goes down two threads
 * reset this exchange, and each may leave the handler to the other.
 */
static struct fc_seq *send_logo(struct fc_rport_priv *rdata, struct fc_frame *fp, u32 timeout)
{
	struct fc_seq *seq = fc_elsct_send(rdata->local_port, rdata->ids.port_id, fp, ELS_LOGO,
					   logo_answered, NULL, timeout);

	if (seq)
		kref_put(&rdata->kref, fc_rport_destroy);
	return seq;
}

static struct fc_seq *elsct_send(struct fc_lport *lport, u32 id, struct fc_frame *fp,
				 unsigned int op, fcp_answered_t *answered, void *arg, u32 timeout)
{
	struct fcp_link *link = fcp_link_of(lport);

	if (op == ELS_LOGO && arg != lport)
		return send_logo(arg, fp, timeout);
	if (op == ELS_PLOGI) {
		if (id == FC_FID_DIR_SERV)
			fcp_guard_keep_name_server(link, arg);
		link->plogi_answered = answered;
		answered = plogi_answered;
	} else if (op == ELS_FLOGI && lport->point_to_multipoint) {
		link->flogi_answered = answered;
		answered = peer_flogi_answered;
		/* Sent to a peer that has just left, it holds up the login when that is back. */
		timeout = min(timeout, 2 * lport->e_d_tov);
	} else if (op == ELS_FLOGI) {
		answered = fabric_flogi_answered;
	}
	return fc_elsct_send(lport, id, fp, op, answered, arg, timeout);
}

/* libfc has no commands of ours; they end as each remote port goes. */
static void no_commands(struct fc_lport *lport)
{
}

const struct libfc_function_template fcp_libfc_template = {
	.frame_send = frame_send,
	.elsct_send = elsct_send,
	.rport_event_callback = rport_event,
	.fcp_cleanup = no_commands,
	.fcp_abort_io = no_commands,
};
