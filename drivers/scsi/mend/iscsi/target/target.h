/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The target's engine, for the full feature phase. Every PDU that takes a StatSN is a
 * task, since each can be asked for again.
 *
 * Deadlines:
 *   task        a burst is late (data_out.c), a fence is (tmf.c), Time2Retain (cleanup.c)
 *   connection  keep-alive while it is ready; Time2Retain after it has failed
 *   session     Time2Retain with no connection; a peer that hoards replies
 */
#ifndef MEND_ISCSI_TARGET_H
#define MEND_ISCSI_TARGET_H

#include <linux/bitmap.h>
#include <mend/taskset.h>

#include "../keys.h"
#include "../ping.h"

#define ISCSI_MAX_DEPTH		512

/* Numbered tasks, with those that wait for an acknowledgment, per place in the window. */
#define ISCSI_TASKS_PER_DEPTH	4
/* Immediate requests and Rejects, which the window does not limit. */
#define ISCSI_MAX_IMMEDIATE	96
#define ISCSI_MAX_EXTRAS	160

/* RFC 7143 11.4.7.2 */
#define SENSE_UNEXPECTED_DATA	MEND_SENSE(ABORTED_COMMAND, 0x0c, 0x0c)
#define SENSE_WRONG_AMOUNT	MEND_SENSE(ABORTED_COMMAND, 0x0c, 0x0d)
#define SENSE_CRC_ERROR		MEND_SENSE(ABORTED_COMMAND, 0x47, 0x05)
#define SENSE_SNACK_REJECTED	MEND_SENSE(ABORTED_COMMAND, 0x11, 0x13)
#define SENSE_CLEARED		MEND_SENSE(UNIT_ATTENTION, 0x47, 0x7f)

/* One sequence of Data-Out PDUs that is expected. */
struct iscsi_burst {
	u32 ttt;		/* ISCSI_NO_TAG for unsolicited data */
	u32 r2t_sn;
	u32 start, end;
	u32 exp_data_sn;
	bool due;		/* its R2T is to be sent */
	bool sent;
};

struct iscsi_tgt_write {
	struct iscsi_burst burst[ISCSI_R2T_LIMIT];
	unsigned int bursts;	/* oldest first */
	bool unsolicited;	/* the command announced such a burst */
	u32 asked_to;		/* a hole below this is a loss */
	u32 r2t_sn;		/* the next */
	struct mend_ranges superseded;	/* R2TSNs of bursts that were given up */
	u64 progress_at;
	u64 mark;		/* see ping.h */
	unsigned int probes;	/* since progress_at */
	unsigned int timeouts;	/* in a row */
};

/* DataSN maps to an offset by arithmetic, so a replica needs no record of the original. */
struct iscsi_tgt_read {
	u32 base_sn, base_offset;
	u32 segment;		/* 0 until the first PDU from the base is built */
	u32 end_sn;
	u32 next_sn;		/* the first that has never been sent */
	u32 acked_sn;
	u32 snack_tag;
	bool collapsed;		/* the last PDU carried the status */
	struct mend_ranges due;	/* DataSNs */
};

struct iscsi_tgt_reply {
	union iscsi_bhs bhs;
	u32 length;		/* of its data segment, in the task's buffer */
	u32 max_send;		/* if set, the segment length that this Text reply confirms */
	u32 fence_rounds;	/* that this function has waited */
};

enum iscsi_tgt_stage {
	ISCSI_ARRIVING,		/* its data segment is on the way */
	ISCSI_HELD,		/* behind a CmdSN gap */
	ISCSI_ACTIVE,
	ISCSI_ANSWERED,		/* its result is known */
};

struct iscsi_tgt_task {
	struct mend_cmd cmd;
	struct iscsi_tgt_conn *conn;	/* NULL while it waits for TASK REASSIGN */
	union iscsi_bhs request;	/* for a Reject, the PDU that it rejects */
	u8 opcode;			/* of the request, or ISCSI_OP_REJECT */
	enum iscsi_tgt_stage stage;
	struct list_head held;
	struct list_head sending;
	bool extra;			/* counts in the session's extras */
	bool numbered;			/* counts in its numbered */
	bool in_window;			/* counts in its active */
	bool status_due;
	bool has_stat_sn;		/* on this connection; it is cmd.task.kept_sn */
	bool status_sent;		/* on any */
	bool fenced;			/* task management has covered it since */
	union {
		struct iscsi_tgt_write write;
		struct iscsi_tgt_read read;
		struct iscsi_tgt_reply reply;
	};
};

enum iscsi_tgt_conn_state {
	ISCSI_CONN_OUTSIDE,	/* in login, or no longer the session's */
	ISCSI_CONN_READY,
	ISCSI_CONN_LEAVING,	/* it has one PDU left to send */
	ISCSI_CONN_FAILED,	/* its tasks wait for a logout */
};

struct iscsi_tgt_conn {
	struct iscsi_tgt_session *session;
	struct iscsi_tgt_login *login;
	struct list_head member;
	enum iscsi_tgt_conn_state state;
	u16 cid;
	u32 stat_sn;
	u32 exp_stat_sn;
	struct list_head sending;	/* tasks, and the ping, first in first out */
	struct list_head rejects;	/* ahead of those, and so of whatever they led to */
	struct list_head kept;
	struct iscsi_tgt_task *arriving;
	int verdict;			/* on the request whose data is arriving */
	struct mend_deadline deadline;

	struct list_head ping;
	struct iscsi_pings pings;
	u32 fence;			/* the ExpStatSN that task management waits for */
	bool announce;			/* the initiator needs ExpCmdSN and MaxCmdSN */
	unsigned long heard;		/* link.heard at the last keep-alive check */
	bool suspect;			/* that check sent a ping */
	u32 flowing_ttt;		/* of the latest solicited Data-Out */
	u64 flowing_at;

	struct iscsi_texts text_in, text_out;
	u32 text_itt, text_ttt;
	union iscsi_bhs farewell;
	u8 sense[2 + MEND_SENSE_SIZE];
	struct iscsi_link link;
};

/* In seconds, but for the retries; named as in configfs. */
struct iscsi_tgt_timers {
	u32 dataout_timeout;
	u32 dataout_timeout_retries;
	u32 nopin_timeout;
	u32 nopin_response_timeout;
};

struct iscsi_tgt_ops {
	void (*send_targets)(struct iscsi_tgt_conn *conn, const char *which,
			     struct iscsi_texts *reply);
	/* End every other session of this target. */
	void (*cold_reset)(struct iscsi_tgt_session *session);
};

enum iscsi_tgt_session_state {
	ISCSI_SESSION_OPEN,
	ISCSI_SESSION_ENDING,	/* its tasks have ended; the device may still hold some */
	ISCSI_SESSION_ENDED,	/* the nexus is gone too, so a logout can be answered */
};

struct iscsi_tgt_session {
	/* Set before iscsi_tgt_session_init() */
	const struct iscsi_tgt_ops *ops;
	struct iscsi_params params;
	struct iscsi_tgt_timers timers;
	bool discovery;
	u32 depth;
	u32 exp_cmd_sn;

	enum iscsi_tgt_session_state state;
	struct mend_table table;
	struct mend_taskset set;
	struct list_head conns;
	u32 max_cmd_sn;
	u32 announced_max;
	u32 announced_gap;		/* the ExpCmdSN that the initiator was last told of */
	DECLARE_BITMAP(received, ISCSI_MAX_DEPTH);	/* by CmdSN, inside the window */
	struct list_head held;		/* by CmdSN */
	unsigned int active, numbered, extras;
	u32 next_ttt;
	struct mend_deadline retention;
	struct mend_deadline hoarding;
};

static inline struct iscsi_tgt_task *iscsi_tgt_task(struct mend_task *task)
{
	return task ? container_of(task, struct iscsi_tgt_task, cmd.task) : NULL;
}

static inline struct iscsi_tgt_session *iscsi_tgt_session(const struct iscsi_tgt_task *task)
{
	return container_of(task->cmd.task.table, struct iscsi_tgt_session, table);
}

static inline u32 iscsi_tgt_key(const struct iscsi_tgt_task *task, enum iscsi_key key)
{
	return iscsi_tgt_session(task)->params.value[key];
}

static inline struct iscsi_tgt_task *iscsi_tgt_find(struct iscsi_tgt_session *session, u32 itt)
{
	return iscsi_tgt_task(mend_table_find_key(&session->table, itt, MEND_TASK_LIVE));
}

static inline struct iscsi_tgt_task *iscsi_tgt_walk(struct iscsi_tgt_session *session,
						    unsigned int *index)
{
	return iscsi_tgt_task(mend_table_walk(&session->table, index));
}

static inline bool iscsi_tgt_is(const struct iscsi_tgt_task *task, enum dma_data_direction way)
{
	return task->opcode == ISCSI_OP_SCSI_CMD && task->cmd.direction == way;
}

static inline void iscsi_tgt_note(struct iscsi_tgt_task *task, enum mend_reason reason,
				  u32 start, u32 count)
{
	mend_task_note(&task->cmd.task, reason, start, count);
}

/* session.c */
int iscsi_tgt_session_init(struct iscsi_tgt_session *session, struct mend_clock *clock);
void iscsi_tgt_session_destroy(struct iscsi_tgt_session *session);
int iscsi_tgt_session_join(struct iscsi_tgt_session *session, struct iscsi_tgt_conn *conn);
bool iscsi_tgt_session_run(struct iscsi_tgt_session *session);
void iscsi_tgt_session_end(struct iscsi_tgt_session *session);
struct iscsi_tgt_task *iscsi_tgt_task_new(struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs,
					  bool extra);
unsigned int iscsi_tgt_count(struct iscsi_tgt_session *session, enum iscsi_tgt_conn_state state);
u32 iscsi_tgt_new_ttt(struct iscsi_tgt_session *session);

/* receive.c */
extern const struct iscsi_link_ops iscsi_tgt_link_ops;
void iscsi_tgt_deliver(struct iscsi_tgt_task *task);
void iscsi_tgt_acknowledged(struct iscsi_tgt_conn *conn, u32 exp_stat_sn);

/* send.c */
void iscsi_tgt_send(struct iscsi_tgt_task *task);
void iscsi_tgt_answer(struct iscsi_tgt_task *task, u8 opcode, u8 code);
struct iscsi_reject *iscsi_tgt_reject(struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs,
				      u8 reason);
void iscsi_tgt_number(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu);
bool iscsi_tgt_next(struct iscsi_link *link, struct iscsi_pdu *pdu);

/* cmdsn.c */
bool iscsi_tgt_expects(struct iscsi_tgt_session *session, u32 cmd_sn);
void iscsi_tgt_order(struct iscsi_tgt_task *task);
void iscsi_tgt_fill_gap(struct iscsi_tgt_session *session, u32 cmd_sn);
void iscsi_tgt_unreceive(struct iscsi_tgt_task *task);
void iscsi_tgt_refuse(struct iscsi_tgt_task *task, u8 reason);
u32 iscsi_tgt_window(struct iscsi_tgt_session *session);

/* command.c */
int iscsi_tgt_command_header(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu);
void iscsi_tgt_command(struct iscsi_tgt_task *task);
void iscsi_tgt_command_done(struct iscsi_tgt_task *task);
void iscsi_tgt_residual(const struct iscsi_tgt_task *task, struct iscsi_pdu *pdu);
bool iscsi_tgt_command_next(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu);

/* data_out.c */
void iscsi_tgt_write_begin(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu);
void iscsi_tgt_write_advance(struct iscsi_tgt_task *task);
void iscsi_tgt_supersede(struct iscsi_tgt_write *write, const struct iscsi_burst *burst);
void iscsi_tgt_data_out_header(struct iscsi_tgt_conn *conn, struct iscsi_pdu *pdu);
void iscsi_tgt_data_out(struct iscsi_tgt_conn *conn, struct iscsi_pdu *pdu, bool intact);
bool iscsi_tgt_r2t_next(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu);

/* transfer_timer.c */
void iscsi_tgt_transfer_watch(struct iscsi_tgt_task *task, bool asked);
void iscsi_tgt_transfer_expired(struct iscsi_tgt_task *task);
void iscsi_tgt_transfers_probed(struct iscsi_tgt_conn *conn);

/* data_in.c */
void iscsi_tgt_read_from(struct iscsi_tgt_task *task, u32 data_sn);
void iscsi_tgt_read_acknowledged(struct iscsi_tgt_task *task, u32 data_sn);
bool iscsi_tgt_data_in_next(struct iscsi_tgt_task *task, struct iscsi_pdu *pdu);

/* snack.c */
void iscsi_tgt_snack(struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs);

/* tmf.c */
void iscsi_tgt_tmf(struct iscsi_tgt_task *task);
void iscsi_tgt_tmf_done(struct iscsi_tgt_task *task);
void iscsi_tgt_fence_check(struct iscsi_tgt_session *session);
void iscsi_tgt_fence_expired(struct iscsi_tgt_task *task);

/* cleanup.c */
void iscsi_tgt_conn_failed(struct iscsi_tgt_conn *conn);
void iscsi_tgt_conn_remove(struct iscsi_tgt_conn *conn, bool keep_tasks);
void iscsi_tgt_conn_leave(struct iscsi_tgt_task *task, u8 opcode, bool keep_tasks);
void iscsi_tgt_conn_expired(struct mend_deadline *deadline);
void iscsi_tgt_task_terminate(struct iscsi_tgt_task *task);
void iscsi_tgt_logout(struct iscsi_tgt_task *task);
void iscsi_tgt_adopt(struct iscsi_tgt_task *task, struct iscsi_tgt_conn *conn, u32 exp_data_sn);
u8 iscsi_tgt_reassign(struct iscsi_tgt_task *tmf);

/* nop.c */
void iscsi_tgt_ping(struct iscsi_tgt_conn *conn);
void iscsi_tgt_nop_next(struct iscsi_tgt_conn *conn, struct iscsi_pdu *pdu, bool ping);
void iscsi_tgt_ping_answer(struct iscsi_tgt_conn *conn, const union iscsi_bhs *bhs);
void iscsi_tgt_nop(struct iscsi_tgt_task *task);
void iscsi_tgt_keep_alive(struct iscsi_tgt_conn *conn);

/* text.c */
void iscsi_tgt_text(struct iscsi_tgt_task *task);

#endif
