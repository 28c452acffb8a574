/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A port on a real network device. libfcoe does FIP, and libfc does fabric and
 * port login; FCP and all that recovers it go to the engine, in the owner.
 *
 * libfc's callbacks enter an initiator's owner with libfc's locks held, so the engine
 * never calls libfc: it leaves frames and logouts to the login work. A target's owner
 * may be waiting for a backstore, so nothing that holds such a lock waits for it.
 */
#ifndef MEND_FCP_LINK_H
#define MEND_FCP_LINK_H

#include <linux/netdevice.h>
#include <mend/owner.h>
#include <scsi/libfc.h>
#include <scsi/libfcoe.h>

#include "fcp.h"

/* "20:00:02:00:00:00:00:01" */
#define FCP_WWN_SIZE 24

struct fcp_link;

typedef void fcp_answered_t(struct fc_seq *seq, struct fc_frame *fp, void *arg);

/**
 * struct fcp_link_role - what a target and an initiator do differently
 * @name: as in configfs
 * @size: of its struct, which begins with the &struct fcp_link
 * @params: the FCP service parameters that it sends
 * @template: of its SCSI host; libfc needs one even for a target
 * @writeback: see &struct mend_owner_ops
 * @init: before the host is added
 * @login: in the login work: look at a frame before libfc; true if it was answered
 * @ready: libfc has finished a login; in the owner, under the remote port's mutex;
 *	NULL for a target
 * @work: in each round: run the sessions, and free closed ones
 * @has_work: whether the round has left something for @work; may be NULL
 * @quiesce: the port is about to log out for good
 * @remove: in place of scsi_remove_host(); may be NULL
 */
struct fcp_link_role {
	const char *name;
	size_t size;
	u32 params;
	struct scsi_host_template *template;
	bool writeback;
	void (*init)(struct fcp_link *link);
	bool (*login)(struct fcp_link *link, struct fc_rport_priv *rdata,
		      const struct fcp_frame *frame);
	void (*ready)(struct fcp_link *link, struct fc_rport_priv *rdata);
	bool (*work)(struct fcp_link *link);
	bool (*has_work)(struct fcp_link *link);
	void (*quiesce)(struct fcp_link *link);
	void (*remove)(struct fcp_link *link);
};

/**
 * struct fcp_link_config - what a link is made from
 * @role: target or initiator
 * @mode: VN2VN or fabric
 * @wwpn: the port's name, or 0 to take it from the MAC address
 * @class_2: offer Class 2 as well as Class 3
 * @settings: for the engine
 * @unregistered: deferred when the device is going away; it must stop the link
 */
struct fcp_link_config {
	const struct fcp_link_role *role;
	enum fip_mode mode;
	u64 wwpn;
	bool class_2;
	struct fcp_settings settings;
	struct work_struct *unregistered;
};

/**
 * struct fcp_link - see above
 * @config: as given
 * @owner_ops: its rounds
 * @owner: runs @port and @sessions
 * @port: the engine's
 * @sessions: of &struct fcp_session, open or waiting to be freed
 * @netdev: held
 * @notifier: of its events
 * @gone: it is being unregistered
 * @stopping: its events no longer matter; under the RTNL
 * @fcoe_type: brings FCoE frames
 * @fip_type: brings FIP frames
 * @mac: our address for FCoE frames
 * @received: frames for the owner
 * @batch: those that it has taken
 * @lport: libfc's port, in the SCSI host
 * @fip: libfcoe's
 * @controller: that host's parent
 * @login_work: gives libfc every frame but those that FIP carries
 * @login_frames: for it
 * @logouts: addresses for it to log out
 * @name_servers: the remote ports that libfc has made for the name server, each held
 * @name_servers_lock: guards that list
 * @flogi_answered: libfc's handler for the reply to a FLOGI in VN2VN
 * @plogi_answered: likewise for PLOGI
 * @echoing: libfc is answering ECHO, whose accept may look like that of a login
 * @fabric_lacks_class_2: the accept of our FLOGI said so
 */
struct fcp_link {
	struct fcp_link_config config;
	struct mend_owner_ops owner_ops;
	struct mend_owner owner;
	struct fcp_port port;
	struct list_head sessions;

	struct net_device *netdev;
	struct notifier_block notifier;
	bool gone;
	bool stopping;
	struct packet_type fcoe_type;
	struct packet_type fip_type;
	u8 mac[ETH_ALEN] __aligned(2);
	struct sk_buff_head received;
	struct sk_buff_head batch;

	struct fc_lport *lport;
	struct fcoe_ctlr fip;
	struct fcoe_ctlr_device *controller;
	struct work_struct login_work;
	struct sk_buff_head login_frames;
	struct xarray logouts;
	struct list_head name_servers;
	spinlock_t name_servers_lock; /* see above */
	fcp_answered_t *flogi_answered;
	fcp_answered_t *plogi_answered;
	bool echoing;
	bool fabric_lacks_class_2;
};

/**
 * struct fcp_session - an image pair of either role
 * @link: in its link's list
 * @peer: the engine's
 * @wwpn: the peer's name
 */
struct fcp_session {
	struct list_head link;
	struct fcp_peer *peer;
	u64 wwpn;
};

/**
 * struct fcp_rport - libfc's remote port
 * @fcoe: libfcoe's, which begins with libfc's
 * @params: the FCP service parameters of its last PRLI accept
 * @class_2: the Class 2 parameters of its last port login
 * @link: for the name server, in its link's list
 */
struct fcp_rport {
	struct fcoe_rport fcoe;
	u32 params;
	struct fc_els_cssp class_2;
	struct list_head link;
};

/**
 * struct fcp_transport_rport - our part of a remote port in the FC transport class
 * @libfc: must be first
 * @bound: a session is open for it
 */
struct fcp_transport_rport {
	struct fc_rport_libfc_priv libfc;
	bool bound;
};

/* PRLI or PRLO, or the accept of either, with one page. */
struct fcp_process_login {
	struct fc_els_prli head;
	struct fc_els_spp page;
};

static inline struct fcp_link *fcp_link_of(struct fc_lport *lport)
{
	return *(struct fcp_link **)lport_priv(lport);
}

static inline struct fcp_rport *to_fcp_rport(struct fc_rport_priv *rdata)
{
	return container_of(rdata, struct fcp_rport, fcoe.rdata);
}

/* link.c */
int fcp_links_init(void);
void fcp_links_exit(void);
struct fcp_link *fcp_link_start(const char *device, const struct fcp_link_config *config);
void fcp_link_stop(struct fcp_link *link);
ssize_t fcp_link_show(struct fcp_link *link, char *page);
void fcp_session_add(struct fcp_link *link, struct fcp_session *session);
void fcp_session_remove(struct fcp_link *link, struct fcp_session *session);

/* fcoe.c */
void fcp_fcoe_init(struct fcp_link *link);
void fcp_fcoe_listen(struct fcp_link *link);
void fcp_fcoe_ignore(struct fcp_link *link);
void fcp_fcoe_exit(struct fcp_link *link);
void fcp_fcoe_set_mac(struct fc_lport *lport, u8 *mac);
bool fcp_fcoe_input(struct mend_owner *owner);
bool fcp_fcoe_send(struct fcp_port *port, const struct fcp_frame *frame);
bool fcp_fcoe_transmit(struct fcp_link *link, struct sk_buff *skb, u8 sof, u8 eof);

/* guard.c */
bool fcp_guard_passes(const struct fcp_frame *frame, u8 eof);
bool fcp_guard_has_room(struct fcp_link *link, unsigned int coming);
enum mend_reason fcp_guard_fip(struct fcp_link *link, const struct sk_buff *skb);
void fcp_guard_keep_name_server(struct fcp_link *link, struct fc_rport_priv *rdata);
void fcp_guard_drop_name_servers(struct fcp_link *link);

/* login.c */
extern const struct libfc_function_template fcp_libfc_template;

void fcp_login_init(struct fcp_link *link);
void fcp_login_receive(struct fcp_link *link, struct sk_buff *skb);
void fcp_login_logout(struct fcp_port *port, u32 id);
struct fcp_login fcp_login_result(struct fcp_link *link, struct fc_rport_priv *rdata, u32 params);
void fcp_login_close(struct fcp_link *link, u32 id);

/* config.c */
int fcp_config_init(void);
void fcp_config_exit(void);
bool fcp_wwn_parse(const char *text, u64 *wwn);
char *fcp_wwn_format(char text[FCP_WWN_SIZE], u64 wwn);

/* The roles; each exists only if it is built. */
extern const struct fcp_link_role fcp_target_link, fcp_initiator_link;

int fcp_fabric_init(void);
void fcp_fabric_exit(void);
void fcp_host_init(void);

#endif
