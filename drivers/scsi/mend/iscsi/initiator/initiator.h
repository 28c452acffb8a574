/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The initiator's engine.
 *
 * Deadlines (no task has one):
 *   connection  the next login while it is down; the login's limit; then probe.c's tick
 *   session     the replacement time-out, while no connection is ready; Time2Wait
 */
#ifndef MEND_ISCSI_INITIATOR_H
#define MEND_ISCSI_INITIATOR_H

#include <linux/bitmap.h>
#include <linux/socket.h>
#include <mend/queue.h>

#include "../chap.h"
#include "../keys.h"
#include "../ping.h"

/* Status may run this far ahead of ExpStatSN, with this much missing; past that, cleanup. */
#define ISCSI_STATUS_WINDOW	1024
#define ISCSI_MAX_MISSING	256

/* Tasks that commands leave free, for recovery and task management. */
#define ISCSI_SPARE_TASKS	40
#define ISCSI_MAX_REASSIGNS	32

/* The target's pings that may wait for their answers. Past that, the oldest gets none. */
#define ISCSI_MAX_PONGS		16

struct iscsi_ini_pong {
	struct scsi_lun lun;
	__be32 ttt;
};

struct iscsi_ini_burst {
	u32 ttt;
	u32 offset, end;
	u32 data_sn;
};

struct iscsi_ini_task {
	struct mend_task task;		/* for a write, task.arrived is what has been sent */
	struct mend_request *request;	/* NULL for our own, and once it has been handed back */
	struct iscsi_ini_conn *conn;
	union iscsi_bhs bhs;		/* what it sends first */
	enum dma_data_direction direction;
	struct list_head sending;
	struct list_head waiting;	/* for ExpCmdSN to pass it, or for its TASK REASSIGN */
	bool due;			/* bhs is to be sent */
	bool turned_away;		/* the target had no room for the last copy */
	bool repeated;			/* the target may have taken two */
	bool acknowledged;		/* by ExpCmdSN */
	bool adrift;			/* it needs a TASK REASSIGN to be sent */
	u64 mark;			/* see ping.h: for its latest request or SNACK */
	u64 sent_at;

	bool answered;			/* task management that waits for its victims to end */
	bool has_status;		/* its StatSN is task.kept_sn */
	bool damaged;			/* it cannot be completed; wait only for its status */
	u32 moved;			/* bytes, as the status has it */

	/* Data-In PDUs or R2Ts, by number */
	struct mend_ranges seen;
	struct mend_ranges wanted;	/* by a SNACK that is still to be sent */
	u32 next_sn;
	u64 asked_at;			/* when the latest SNACK left */
	unsigned int asked_again;	/* times since one was last served */

	u32 ack_sn, ack_ttt;		/* the DataACK that the target has asked for */
	u32 acked_sn;
	unsigned int epoch;		/* the connection's, when the task came to it */
	bool recut;			/* DataSNs mean nothing any more; count bytes */
	bool rdata_due;
	u32 snack_tag;
	u32 status_tag;			/* the SNACK Tag that the status echoed */

	union {
		struct iscsi_ini_burst burst[ISCSI_R2T_LIMIT + 1];
		char text[48];		/* the one pair of a Text request */
	};
	unsigned int bursts;
};

enum iscsi_ini_conn_state {
	ISCSI_DOWN,
	ISCSI_DIALING,		/* it wants a wire: see iscsi_ini_login_begin() */
	ISCSI_LOGGING_IN,
	ISCSI_READY,
	ISCSI_CLOSING,		/* it waits for its wire to go */
};

enum iscsi_ini_auth_state {
	ISCSI_ASKED_METHOD,
	ISCSI_ASKED_CHALLENGE,
	ISCSI_PROVED,
	ISCSI_TRUSTED,
};

struct iscsi_ini_login {
	u8 stage;
	bool transit;
	bool due;
	unsigned int rounds;
	u32 exp_stat_sn;
	enum iscsi_ini_auth_state auth;
	struct iscsi_chap chap;
	struct iscsi_negotiation keys;
	struct iscsi_texts in, out;
	u64 sent_at;
};

struct iscsi_ini_conn {
	struct iscsi_ini_session *session;
	u16 cid;
	enum iscsi_ini_conn_state state;
	struct sockaddr_storage address;
	bool redirected;		/* address is from the last login */
	unsigned int redirects;
	unsigned int attempts;		/* logins since the target last sent anything after one */
	u64 pause;			/* before the next login */
	bool unsettled;			/* the target may hold tasks under this CID */
	bool logging_out;		/* another connection is logging this one out */
	struct mend_deadline deadline;
	struct iscsi_ini_login login;

	u32 exp_stat_sn;		/* all below have arrived, with their data */
	u32 next_stat_sn;		/* none from here on is known to exist */
	u32 asked_to;			/* those missing below have been asked for */
	u32 missing;
	u64 status_mark;
	bool proactive_due;
	DECLARE_BITMAP(arrived, ISCSI_STATUS_WINDOW);
	DECLARE_BITMAP(whole, ISCSI_STATUS_WINDOW);
	struct list_head kept;		/* finished tasks that ExpStatSN has not passed */

	struct list_head sending;	/* tasks, the ping and the pong, first in first out */
	struct list_head ping, pong;
	struct iscsi_ini_pong owed[ISCSI_MAX_PONGS];	/* what the pong answers, oldest first */
	unsigned int pongs;
	struct iscsi_ini_task *finishing;	/* done, but half way through a Data-Out */
	enum mend_outcome outcome;	/* of that task */
	unsigned int epoch;		/* counts changes of our segment length */
	bool declaring;			/* the target is being told of the next */
	bool declare_again;		/* it has changed again meanwhile */
	struct iscsi_texts declared;	/* what the target says in return */

	struct iscsi_pings pings;
	unsigned int backoff;
	bool progressed;		/* since the last tick */
	u64 ticked_at;
	u64 heard_at;
	unsigned long heard;
	bool suspect;			/* the keep-alive ping is out */
	u64 suspect_at;

	struct iscsi_link link;
};

/* The times are in seconds. Only those and the last two may change while it runs. */
struct iscsi_ini_config {
	char target[ISCSI_NAME_LEN];
	char initiator_name[ISCSI_NAME_LEN];
	char algorithms[32];
	struct sockaddr_storage portal;
	u8 isid[6];
	u32 discovery;
	u32 queue_depth;
	struct iscsi_credentials credentials;
	u32 replacement_timeout;
	u32 nop_interval;
	u32 nop_timeout;
	u32 proactive_snack;
	struct iscsi_params params;	/* of these, the segment length */
};

enum iscsi_ini_state {
	ISCSI_CONNECTING,
	ISCSI_LOGGED_IN,
	ISCSI_RECOVERING,
	ISCSI_DISCOVERED,
	ISCSI_STOPPED,
	/* The last login failed, and another will be tried. */
	ISCSI_UNREACHABLE,
	ISCSI_WRONG_SECRET,
	ISCSI_NO_SUCH_TARGET,
	ISCSI_REFUSED,
	ISCSI_UNAVAILABLE,
	ISCSI_PROTOCOL_ERROR,
};

struct iscsi_ini_session {
	/* Set before iscsi_ini_session_init() */
	const struct iscsi_ini_config *config;
	struct iscsi_ini_conn *conn[ISCSI_CONNECTIONS_LIMIT];
	unsigned int conns;

	enum iscsi_ini_state state;
	bool rescan;			/* there may be new logical units; the owner clears it */
	bool leaving;			/* an outage is not waited out */
	bool stopping;			/* no more logins */
	struct mend_table table;
	struct mend_queue queue;
	struct mend_deadline replacement;
	struct mend_deadline time2wait;	/* no TASK REASSIGN leaves while it is set */
	struct sockaddr_storage portal;	/* as configured, or moved for good */
	struct sockaddr_storage address;	/* where the session is */

	u16 tsih;			/* 0 while the target has no session for us */
	struct iscsi_params params;
	u32 cmd_sn, exp_cmd_sn, max_cmd_sn;
	struct list_head unacknowledged;	/* by CmdSN */
	struct list_head adrift;
	unsigned int reassigning;
	unsigned int managing;
	unsigned int parting;		/* logouts of the connections that carry them */
	unsigned int turn;
	struct iscsi_texts targets;	/* the answer to SendTargets */
};

static inline struct iscsi_ini_task *iscsi_ini_task(struct mend_task *task)
{
	return task ? container_of(task, struct iscsi_ini_task, task) : NULL;
}

static inline struct iscsi_ini_task *iscsi_ini_find(struct iscsi_ini_session *session, u32 itt)
{
	return iscsi_ini_task(mend_table_find(&session->table, itt, MEND_TASK_LIVE));
}

static inline struct iscsi_ini_task *iscsi_ini_walk(struct iscsi_ini_session *session,
						    unsigned int *index)
{
	return iscsi_ini_task(mend_table_walk(&session->table, index));
}

static inline struct iscsi_ini_conn *iscsi_ini_conn(struct iscsi_link *link)
{
	return container_of(link, struct iscsi_ini_conn, link);
}

static inline u32 iscsi_ini_key(const struct iscsi_ini_conn *conn, enum iscsi_key key)
{
	return conn->session->params.value[key];
}

static inline u64 iscsi_ini_now(const struct iscsi_ini_conn *conn)
{
	return conn->session->table.clock->now;
}

static inline bool iscsi_ini_is_command(const struct iscsi_ini_task *task)
{
	return iscsi_opcode(&task->bhs) == ISCSI_OP_SCSI_CMD;
}

static inline bool iscsi_ini_is_parting(const struct iscsi_ini_task *task)
{
	return iscsi_opcode(&task->bhs) == ISCSI_OP_LOGOUT &&
	       be16_to_cpu(task->bhs.logout.cid) == task->conn->cid;
}

/* session.c */
int iscsi_ini_session_init(struct iscsi_ini_session *session, struct mend_clock *clock);
void iscsi_ini_session_run(struct iscsi_ini_session *session);
void iscsi_ini_session_leave(struct iscsi_ini_session *session);
void iscsi_ini_session_stop(struct iscsi_ini_session *session);
void iscsi_ini_session_destroy(struct iscsi_ini_session *session);
void iscsi_ini_session_reset(struct iscsi_ini_session *session, enum mend_outcome outcome);
void iscsi_ini_session_give_up(struct iscsi_ini_task *task, enum mend_reason reason);
void iscsi_ini_session_review(struct iscsi_ini_session *session);
struct iscsi_ini_conn *iscsi_ini_pick(struct iscsi_ini_session *session);

/* task.c */
extern const struct mend_table_ops iscsi_ini_table_ops;
struct iscsi_ini_task *iscsi_ini_task_new(struct iscsi_ini_conn *conn, u8 opcode);
void iscsi_ini_finish(struct iscsi_ini_task *task, enum mend_outcome outcome);
void iscsi_ini_finish_function(struct iscsi_ini_task *tmf);
void iscsi_ini_finish_deferred(struct iscsi_ini_conn *conn);

/* connection.c */
void iscsi_ini_conn_init(struct iscsi_ini_conn *conn, struct iscsi_ini_session *session, u16 cid);
void iscsi_ini_conn_ready(struct iscsi_ini_conn *conn);
void iscsi_ini_conn_drop(struct iscsi_ini_conn *conn);
void iscsi_ini_conn_fail(struct iscsi_ini_conn *conn);
void iscsi_ini_conn_closed(struct iscsi_link *link, int error);
void iscsi_ini_redial(struct iscsi_ini_conn *conn);

/* reassign.c */
void iscsi_ini_suspend(struct iscsi_ini_conn *conn);
void iscsi_ini_settle(struct iscsi_ini_conn *old, struct iscsi_ini_conn *conn);
void iscsi_ini_send_reassigns(struct iscsi_ini_session *session);
void iscsi_ini_reassign_answered(struct iscsi_ini_task *tmf, u8 response);

/* login.c */
void iscsi_ini_login_begin(struct iscsi_ini_conn *conn);
void iscsi_ini_login_failed(struct iscsi_ini_conn *conn, enum iscsi_ini_state cause);

/* auth.c */
void iscsi_ini_auth_begin(struct iscsi_ini_conn *conn);
bool iscsi_ini_authenticate(struct iscsi_ini_conn *conn);
bool iscsi_ini_authenticated(const struct iscsi_ini_conn *conn);

/* send.c */
void iscsi_ini_send(struct iscsi_ini_task *task);
void iscsi_ini_send_request(struct iscsi_ini_task *task);
void iscsi_ini_send_pong(struct iscsi_ini_conn *conn, const struct iscsi_nopin *ping);
void iscsi_ini_snack(struct iscsi_pdu *pdu, u8 type, u32 itt, u32 ttt, u32 begin, u32 count);
bool iscsi_ini_next(struct iscsi_link *link, struct iscsi_pdu *pdu);

/* receive.c */
extern const struct iscsi_link_ops iscsi_ini_link_ops;

/* command.c */
bool iscsi_ini_command_start(struct iscsi_ini_session *session, struct mend_request *request);
void iscsi_ini_command_next(struct iscsi_ini_task *task, struct iscsi_pdu *pdu);
void iscsi_ini_window(struct iscsi_ini_session *session, const union iscsi_bhs *bhs);
struct iscsi_ini_task *iscsi_ini_awaited(struct iscsi_ini_conn *conn);
void iscsi_ini_retry(struct iscsi_ini_task *task);
void iscsi_ini_status(struct iscsi_ini_task *task, const struct iscsi_pdu *pdu);
void iscsi_ini_try_complete(struct iscsi_ini_task *task);

/* statsn.c */
void iscsi_ini_stat_reset(struct iscsi_ini_conn *conn, u32 stat_sn);
bool iscsi_ini_stat_exists(struct iscsi_ini_conn *conn, u32 next);
bool iscsi_ini_stat_arrived(struct iscsi_ini_conn *conn, u32 stat_sn);
void iscsi_ini_stat_whole(struct iscsi_ini_conn *conn, u32 stat_sn);
bool iscsi_ini_status_snack_next(struct iscsi_ini_conn *conn, struct iscsi_pdu *pdu);

/* data_in.c */
void iscsi_ini_data_in_header(struct iscsi_ini_task *task, struct iscsi_pdu *pdu);
void iscsi_ini_data_in(struct iscsi_ini_task *task, const struct iscsi_pdu *pdu, bool intact);
void iscsi_ini_data_exists(struct iscsi_ini_task *task, u32 next_sn);
bool iscsi_ini_data_missing(const struct iscsi_ini_task *task);
void iscsi_ini_ask_again(struct iscsi_ini_task *task);
bool iscsi_ini_snack_next(struct iscsi_ini_task *task, struct iscsi_pdu *pdu);

/* data_out.c */
void iscsi_ini_first_burst(struct iscsi_ini_task *task, struct iscsi_pdu *pdu);
void iscsi_ini_r2t(struct iscsi_ini_task *task, const struct iscsi_r2t_rsp *r2t);
bool iscsi_ini_data_out_next(struct iscsi_ini_task *task, struct iscsi_pdu *pdu);

/* probe.c */
void iscsi_ini_watch(struct iscsi_ini_conn *conn);
void iscsi_ini_expect(struct iscsi_ini_conn *conn);
void iscsi_ini_tick(struct iscsi_ini_conn *conn);
void iscsi_ini_nop_in(struct iscsi_ini_conn *conn, const struct iscsi_nopin *nop);

/* control.c */
bool iscsi_ini_tmf_start(struct iscsi_ini_session *session, struct mend_request *request);
void iscsi_ini_tmf_response(struct iscsi_ini_task *task, u8 response);
bool iscsi_ini_logout(struct iscsi_ini_conn *conn, u8 reason, struct iscsi_ini_conn *named);
void iscsi_ini_logout_response(struct iscsi_ini_task *task, const struct iscsi_logout_rsp *bhs);
void iscsi_ini_discover(struct iscsi_ini_conn *conn);
void iscsi_ini_declare(struct iscsi_ini_conn *conn);
void iscsi_ini_text_response(struct iscsi_ini_task *task, const struct iscsi_pdu *pdu);
void iscsi_ini_async(struct iscsi_ini_conn *conn, const struct iscsi_pdu *pdu);

#endif
