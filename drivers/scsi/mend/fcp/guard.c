// SPDX-License-Identifier: GPL-2.0
/* What libfc and libfcoe must be kept from: they trust their peers more than mend may. */
#include <linux/if_ether.h>
#include <scsi/fc/fc_fip.h>

#include "link.h"

#define MAX_REMOTE_PORTS 1024

/*
 * libfc calls an exchange's handler for every frame that names it, and each call drops a
 * reference. So it gets only a request that names none, and a reply that ends its exchange;
 * the name server's may be long. Basic link services would stop its timers.
 */
bool fcp_guard_passes(const struct fcp_frame *frame, u8 eof)
{
	const u32 last = FC_FC_LAST_SEQ | FC_FC_END_SEQ;

	if (frame->f_ctl & FC_FC_SEQ_CTX)
		return false;
	if (!fcp_from_responder(frame))
		return frame->type == FC_TYPE_ELS && frame->rx_id == FC_XID_UNKNOWN;
	if (frame->type == FC_TYPE_CT)
		return frame->s_id == FC_FID_DIR_SERV;
	if (fcp_frame_op(frame) == ELS_LS_RJT && !fcp_payload(frame, struct fc_els_ls_rjt))
		return false;
	return frame->type == FC_TYPE_ELS && eof == FC_EOF_T && (frame->f_ctl & last) == last;
}

/* Whether one more remote port fits, if @coming others are on their way; any context. */
bool fcp_guard_has_room(struct fcp_link *link, unsigned int coming)
{
	struct Scsi_Host *shost = link->lport->host;
	unsigned int known = 0, shown = 0;
	struct fc_rport_priv *rdata;
	struct fc_rport *rport;
	unsigned long flags;

	rcu_read_lock();
	list_for_each_entry_rcu(rdata, &link->lport->disc.rports, peers)
		known++;
	rcu_read_unlock();
	/* The transport class keeps a port that has left until its dev_loss_tmo. */
	spin_lock_irqsave(shost->host_lock, flags);
	list_for_each_entry(rport, &fc_host_rports(shost), peers)
		shown++;
	spin_unlock_irqrestore(shost->host_lock, flags);
	return max(known, shown) + coming < MAX_REMOTE_PORTS;
}

/* libfcoe hands libfc whatever frame the first descriptor holds. */
static bool carries_fabric_login(const struct fip_encaps *descriptor, size_t room)
{
	struct fcp_frame frame;
	size_t size;
	u8 op;

	size = room < sizeof(*descriptor) ? 0 : descriptor->fd_desc.fip_dlen * FIP_BPW;
	if (!size || size > room ||
	    !fcp_frame_decode(&frame, descriptor + 1, size - sizeof(*descriptor), FC_SOF_I3,
			      FC_EOF_T))
		return false;
	op = fcp_frame_op(&frame);
	return fcp_guard_passes(&frame, FC_EOF_T) &&
	       (op == ELS_FLOGI || op == ELS_LOGO || op == ELS_LS_ACC || op == ELS_LS_RJT);
}

/* A remote port with the name server's address is on no list, and nothing would free it. */
static bool claims_name_server(const void *descriptors, size_t room)
{
	const struct fip_vn_desc *vn;
	size_t at, size = 1;

	for (at = 0; size && at + sizeof(*vn) <= room; at += size) {
		vn = descriptors + at;
		size = vn->fd_desc.fip_dlen * FIP_BPW;
		if (vn->fd_desc.fip_dtype == FIP_DT_VN_ID &&
		    get_unaligned_be24(vn->fd_fc_id) == FC_FID_DIR_SERV)
			return true;
	}
	return false;
}

/* Why a linear FIP frame must not reach libfcoe, or MEND_REASON_COUNT. */
enum mend_reason fcp_guard_fip(struct fcp_link *link, const struct sk_buff *skb)
{
	const struct fip_header *header = (const struct fip_header *)skb->data;
	size_t room = skb->len - sizeof(*header);

	if (skb->len < sizeof(*header))
		return MEND_MALFORMED;
	if (header->fip_op == htons(FIP_OP_LS) && !carries_fabric_login((void *)(header + 1), room))
		return MEND_MALFORMED;
	if (header->fip_op != htons(FIP_OP_VN2VN) ||
	    (header->fip_subcode != FIP_SC_VN_CLAIM_NOTIFY &&
	     header->fip_subcode != FIP_SC_VN_CLAIM_REP))
		return MEND_REASON_COUNT;
	/* It makes a remote port for each address that is claimed. */
	if (claims_name_server(header + 1, room))
		return MEND_MALFORMED;
	if (!fcp_guard_has_room(link, skb_queue_len_lockless(&link->fip.fip_recv_list)))
		return MEND_NO_ROOM;
	return MEND_REASON_COUNT;
}

/*
 * libfc makes a remote port for each login to the name server, and forgets it until that has
 * succeeded: its retries would outlive the link. Called as each PLOGI is sent.
 */
void fcp_guard_keep_name_server(struct fcp_link *link, struct fc_rport_priv *rdata)
{
	struct fcp_rport *rport, *next;
	bool known = false;

	spin_lock(&link->name_servers_lock);
	list_for_each_entry_safe(rport, next, &link->name_servers, link) {
		known |= &rport->fcoe.rdata == rdata;
		if (kref_read(&rport->fcoe.rdata.kref) == 1) {
			list_del(&rport->link);
			kref_put(&rport->fcoe.rdata.kref, fc_rport_destroy);
		}
	}
	if (!known) {
		kref_get(&rdata->kref);
		list_add(&to_fcp_rport(rdata)->link, &link->name_servers);
	}
	spin_unlock(&link->name_servers_lock);
}

static struct fc_rport_priv *take_name_server(struct fcp_link *link)
{
	struct fcp_rport *rport;

	spin_lock(&link->name_servers_lock);
	rport = list_first_entry_or_null(&link->name_servers, struct fcp_rport, link);
	if (rport)
		list_del(&rport->link);
	spin_unlock(&link->name_servers_lock);
	return rport ? &rport->fcoe.rdata : NULL;
}

/* Once the port has logged out for good. */
void fcp_guard_drop_name_servers(struct fcp_link *link)
{
	struct fc_rport_priv *rdata;

	while ((rdata = take_name_server(link))) {
		fc_rport_logoff(rdata);
		flush_work(&rdata->event_work);
		kref_put(&rdata->kref, fc_rport_destroy);
	}
}
