// SPDX-License-Identifier: GPL-2.0
/*
 * The wire: FCoE frames on an Ethernet device. Data is copied into its frame as
 * the CRC is taken, so a frame in a queue never refers to a command's pages.
 */
#include <linux/crc32.h>
#include <linux/etherdevice.h>
#include <linux/if_vlan.h>
#include <linux/rtnetlink.h>
#include <scsi/fc/fc_fip.h>

#include "link.h"

/* Frames that may wait for the owner; one more is lost, and mended like any other. */
#define MAX_RECEIVED	16384
#define INPUT_BUDGET	256
/* Frames of a sequence that are worth waking the owner for, before its last. */
#define WAKE_BATCH	32
#define HEADROOM	(ETH_HLEN + sizeof(struct fcoe_hdr))

static struct fcp_link *fip_to_link(struct fcoe_ctlr *fip)
{
	return container_of(fip, struct fcp_link, fip);
}

/* A device is also shown the frames of the VLANs above it. */
static bool is_for_device(struct fcp_link *link, struct sk_buff *skb)
{
	return skb->dev == link->netdev && !(skb_vlan_tag_present(skb) && skb_vlan_tag_get_id(skb));
}

/*
 * Nobody waits for an answer to a Class 3 frame in mid-sequence. If the last is lost, the
 * rest are seen at the next frame or deadline, and input comes before deadlines. Out of
 * order, any frame may be the one that completes a command.
 */
static bool can_wait(struct fcp_link *link, const struct sk_buff *skb)
{
	const struct fcoe_hdr *header = (const struct fcoe_hdr *)skb->data;
	const struct fc_frame_header *fh = (const struct fc_frame_header *)(header + 1);

	return !link->config.settings.out_of_order && skb_headlen(skb) >= FCOE_HEADER_LEN &&
	       (header->fcoe_sof == FC_SOF_I3 || header->fcoe_sof == FC_SOF_N3) &&
	       !(get_unaligned_be24(fh->fh_f_ctl) & FC_FC_END_SEQ);
}

static int fcoe_arrived(struct sk_buff *skb, struct net_device *netdev, struct packet_type *type,
			struct net_device *origin)
{
	struct fcp_link *link = container_of(type, struct fcp_link, fcoe_type);
	bool urgent;

	if (!is_for_device(link, skb)) {
		kfree_skb(skb);
		return NET_RX_DROP;
	}
	if (skb_queue_len_lockless(&link->received) >= MAX_RECEIVED) {
		mend_note(NULL, MEND_NO_ROOM, 0, 0);
		kfree_skb(skb);
		return NET_RX_DROP;
	}
	skb = skb_share_check(skb, GFP_ATOMIC);
	if (!skb)
		return NET_RX_DROP;
	/* Over veth it is still charged to the socket that sent it. */
	skb_orphan(skb);
	urgent = !can_wait(link, skb);
	skb_queue_tail(&link->received, skb);
	if (urgent || skb_queue_len_lockless(&link->received) >= WAKE_BATCH)
		mend_owner_kick(&link->owner);
	return NET_RX_SUCCESS;
}

static int fip_arrived(struct sk_buff *skb, struct net_device *netdev, struct packet_type *type,
		       struct net_device *origin)
{
	struct fcp_link *link = container_of(type, struct fcp_link, fip_type);
	enum mend_reason fault = MEND_NO_ROOM;

	if (!is_for_device(link, skb)) {
		kfree_skb(skb);
		return NET_RX_DROP;
	}
	skb = skb_share_check(skb, GFP_ATOMIC);
	if (skb && skb_queue_len_lockless(&link->fip.fip_recv_list) < MAX_RECEIVED &&
	    !skb_linearize(skb))
		fault = fcp_guard_fip(link, skb);
	if (fault != MEND_REASON_COUNT) {
		mend_note(NULL, fault, 0, 0);
		kfree_skb(skb);
		return NET_RX_DROP;
	}
	fcoe_ctlr_recv(&link->fip, skb);
	return NET_RX_SUCCESS;
}

/* In VN2VN a port's MAC address follows from its ID; a fabric has one for all. */
static void peer_mac(struct fcp_link *link, u32 id, u8 *mac)
{
	memcpy(mac, link->fip.dest_addr, ETH_ALEN);
	if (link->fip.map_dest)
		put_unaligned_be24(id, mac + 3);
}

static bool is_addressed_well(struct fcp_link *link, struct sk_buff *skb,
			      const struct fcp_frame *frame)
{
	u8 source[ETH_ALEN] __aligned(2);

	peer_mac(link, frame->s_id, source);
	return link->port.id && frame->d_id == link->port.id &&
	       ether_addr_equal_unaligned(eth_hdr(skb)->h_dest, link->mac) &&
	       ether_addr_equal_unaligned(eth_hdr(skb)->h_source, source);
}

/* Leave the FC frame alone in the skb. Returns why it is no good, or MEND_REASON_COUNT. */
static enum mend_reason unwrap(struct fcp_link *link, struct sk_buff *skb, struct fcp_frame *frame)
{
	const struct fcoe_crc_eof *trailer;
	const struct fcoe_hdr *header;
	struct fc_frame *fp;

	if (skb->len < FCOE_MIN_FRAME || skb_linearize(skb))
		return MEND_MALFORMED;
	header = (const struct fcoe_hdr *)skb->data;
	skb_pull(skb, sizeof(*header));
	skb_trim(skb, skb->len - sizeof(*trailer));
	trailer = (const struct fcoe_crc_eof *)(skb->data + skb->len);
	if (FC_FCOE_DECAPS_VER(header) != FC_FCOE_VER)
		return MEND_MALFORMED;
	if (le32_to_cpu(trailer->fcoe_crc32) != ~crc32_le(~0, skb->data, skb->len)) {
		this_cpu_inc(link->lport->stats->InvalidCRCCount);
		return MEND_BAD_FRAME;
	}
	if (!fcp_frame_decode(frame, skb->data, skb->len, header->fcoe_sof, trailer->fcoe_eof))
		return MEND_MALFORMED;
	if (!is_addressed_well(link, skb, frame))
		return MEND_WRONG_PEER;

	fp = container_of(skb, struct fc_frame, skb);
	memset(fr_cb(fp), 0, sizeof(*fr_cb(fp)));
	fr_dev(fp) = link->lport;
	fr_sof(fp) = header->fcoe_sof;
	fr_eof(fp) = trailer->fcoe_eof;
	return MEND_REASON_COUNT;
}

static void receive(struct fcp_link *link, struct sk_buff *skb)
{
	struct fc_stats __percpu *stats = link->lport->stats;
	struct fcp_frame frame;
	enum mend_reason fault = unwrap(link, skb, &frame);

	if (fault != MEND_REASON_COUNT) {
		this_cpu_inc(stats->ErrorFrames);
		mend_note(NULL, fault, 0, skb->len);
		kfree_skb(skb);
		return;
	}
	link->owner.moved += skb->len;
	this_cpu_inc(stats->RxFrames);
	this_cpu_add(stats->RxWords, skb->len / sizeof(u32));
	if (fcp_port_wants(&link->port, &frame)) {
		fcp_port_receive(&link->port, &frame);
		consume_skb(skb);
	} else if (fcp_guard_passes(&frame, fr_eof(container_of(skb, struct fc_frame, skb)))) {
		fcp_login_receive(link, skb);
	} else {
		mend_note(NULL, frame.type == FC_TYPE_BLS ? MEND_STALE : MEND_MALFORMED, 0, 0);
		kfree_skb(skb);
	}
}

bool fcp_fcoe_input(struct mend_owner *owner)
{
	struct fcp_link *link = container_of(owner, struct fcp_link, owner);
	unsigned int budget = INPUT_BUDGET;
	struct sk_buff *skb;

	if (skb_queue_empty(&link->batch)) {
		spin_lock_irq(&link->received.lock);
		skb_queue_splice_init(&link->received, &link->batch);
		spin_unlock_irq(&link->received.lock);
		/* A frame may be the result of something that was posted before it came. */
		mend_owner_handle_events(owner);
	}
	link->port.id = READ_ONCE(link->lport->port_id);
	while (budget-- && (skb = __skb_dequeue(&link->batch)))
		receive(link, skb);
	return !skb_queue_empty(&link->batch) || !skb_queue_empty_lockless(&link->received);
}

/* Wrap and send a linear FC frame that has room at both ends; any context. */
bool fcp_fcoe_transmit(struct fcp_link *link, struct sk_buff *skb, u8 sof, u8 eof)
{
	u32 d_id = get_unaligned_be24(((struct fc_frame_header *)skb->data)->fh_d_id);
	u32 crc = ~crc32_le(~0, skb->data, skb->len);
	struct fcoe_crc_eof *trailer;
	struct fcoe_hdr *header;
	struct ethhdr *eth;
	int verdict;

	this_cpu_inc(link->lport->stats->TxFrames);
	this_cpu_add(link->lport->stats->TxWords, skb->len / sizeof(u32));
	trailer = skb_put_zero(skb, sizeof(*trailer));
	trailer->fcoe_crc32 = cpu_to_le32(crc);
	trailer->fcoe_eof = eof;

	header = skb_push(skb, sizeof(*header));
	*header = (struct fcoe_hdr){ .fcoe_sof = sof };
	skb_reset_network_header(skb);
	eth = skb_push(skb, sizeof(*eth));
	skb_reset_mac_header(skb);
	peer_mac(link, d_id, eth->h_dest);
	memcpy(eth->h_source, link->mac, ETH_ALEN);
	eth->h_proto = htons(ETH_P_FCOE);
	skb->protocol = eth->h_proto;
	skb->dev = link->netdev;
	verdict = dev_queue_xmit(skb);
	return !net_xmit_eval(verdict);
}

bool fcp_fcoe_send(struct fcp_port *port, const struct fcp_frame *frame)
{
	struct fcp_link *link = container_of(port, struct fcp_link, port);
	size_t size = fcp_frame_size(frame), room = HEADROOM + size + sizeof(struct fcoe_crc_eof);
	struct sk_buff *skb;

	skb = __netdev_alloc_skb(link->netdev, room, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		return false;
	link->owner.moved += size;
	skb_reserve(skb, HEADROOM);
	fcp_frame_encode(frame, skb_put(skb, size));
	return fcp_fcoe_transmit(link, skb, fcp_frame_sof(frame), fcp_frame_eof(frame));
}

static void fip_send(struct fcoe_ctlr *fip, struct sk_buff *skb)
{
	skb->dev = fip_to_link(fip)->netdev;
	dev_queue_xmit(skb);
}

void fcp_fcoe_set_mac(struct fc_lport *lport, u8 *mac)
{
	struct fcp_link *link = fcp_link_of(lport);

	if (!is_zero_ether_addr(link->mac))
		dev_uc_del(link->netdev, link->mac);
	memcpy(link->mac, mac, ETH_ALEN);
	if (!is_zero_ether_addr(link->mac))
		dev_uc_add(link->netdev, link->mac);
}

static u8 *get_mac(struct fc_lport *lport)
{
	return fcp_link_of(lport)->mac;
}

void fcp_fcoe_init(struct fcp_link *link)
{
	skb_queue_head_init(&link->received);
	__skb_queue_head_init(&link->batch);
	link->fcoe_type.type = htons(ETH_P_FCOE);
	link->fcoe_type.dev = link->netdev;
	link->fcoe_type.func = fcoe_arrived;
	link->fip_type.type = htons(ETH_P_FIP);
	link->fip_type.dev = link->netdev;
	link->fip_type.func = fip_arrived;

	fcoe_ctlr_init(&link->fip, link->config.mode);
	link->fip.send = fip_send;
	link->fip.update_mac = fcp_fcoe_set_mac;
	link->fip.get_src_addr = get_mac;
	memcpy(link->fip.ctl_src_addr, link->netdev->dev_addr, ETH_ALEN);
}

static void change_groups(struct fcp_link *link,
			  int (*action)(struct net_device *netdev, const unsigned char *mac))
{
	if (link->config.mode == FIP_MODE_VN2VN) {
		action(link->netdev, FIP_ALL_VN2VN_MACS);
		action(link->netdev, FIP_ALL_P2P_MACS);
	} else {
		action(link->netdev, FIP_ALL_ENODE_MACS);
	}
}

/*
 * The first extra address may make a device promiscuous, and the last undo that, which needs
 * the RTNL. libfcoe changes ours without it, so this one is kept for as long as the link is.
 */
static const u8 standing_mac[ETH_ALEN] = FC_FCOE_FLOGI_MAC;

void fcp_fcoe_listen(struct fcp_link *link)
{
	rtnl_lock();
	dev_uc_add(link->netdev, standing_mac);
	change_groups(link, dev_mc_add);
	rtnl_unlock();
	dev_add_pack(&link->fcoe_type);
	dev_add_pack(&link->fip_type);
}

/* No frame is taken after this, and none that was reaches libfcoe or the engine. */
void fcp_fcoe_ignore(struct fcp_link *link)
{
	__dev_remove_pack(&link->fcoe_type);
	dev_remove_pack(&link->fip_type);
	cancel_work_sync(&link->fip.recv_work);

	mend_owner_enter(&link->owner);
	skb_queue_purge(&link->received);
	__skb_queue_purge(&link->batch);
	mend_owner_leave(&link->owner);
}

void fcp_fcoe_exit(struct fcp_link *link)
{
	rtnl_lock();
	if (!is_zero_ether_addr(link->mac))
		dev_uc_del(link->netdev, link->mac);
	dev_uc_del(link->netdev, standing_mac);
	change_groups(link, dev_mc_del);
	rtnl_unlock();
}
