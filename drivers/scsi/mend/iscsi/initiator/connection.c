// SPDX-License-Identifier: GPL-2.0
/* A connection's states (RFC 7143 8.1): when it logs in, and what its failure sets off. */
#include "initiator.h"

#define FIRST_RETRY	MEND_MS(10)
#define SLOWEST_RETRY	MEND_SECONDS(2)

/* Only the first connection makes a session. The others join it, as far as it allows. */
static bool is_wanted(const struct iscsi_ini_conn *conn)
{
	const struct iscsi_ini_session *session = conn->session;

	if (session->stopping || conn->logging_out)
		return false;
	return conn->cid <= (session->tsih ? iscsi_ini_key(conn, ISCSI_MAX_CONNECTIONS) : 1);
}

/* Plan the next login of a connection that is down, or call it off. */
void iscsi_ini_redial(struct iscsi_ini_conn *conn)
{
	u64 wait = 0;

	if (conn->state != ISCSI_DOWN)
		return;
	if (!is_wanted(conn)) {
		mend_deadline_clear(&conn->deadline);
		return;
	}
	if (mend_deadline_is_set(&conn->deadline))
		return;
	if (conn->attempts > 1 && !conn->redirected)
		wait = min(FIRST_RETRY << min(conn->attempts - 2, 16U), SLOWEST_RETRY);
	mend_deadline_set(&conn->deadline, max(wait, conn->pause));
	conn->pause = 0;
}

/* Where a session has been redirected to may be gone, so its portal is asked in turn. */
static void dial(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_session *session = conn->session;

	if (!conn->redirected) {
		conn->address = session->tsih && !(conn->attempts & 1) ? session->address :
									 session->portal;
		conn->redirects = 0;
	}
	conn->redirected = false;
	conn->attempts++;
	conn->state = ISCSI_DIALING;
}

static void expired(struct mend_deadline *deadline)
{
	struct iscsi_ini_conn *conn = container_of(deadline, struct iscsi_ini_conn, deadline);

	if (conn->state == ISCSI_DOWN)
		dial(conn);
	else if (conn->state == ISCSI_LOGGING_IN)
		iscsi_ini_login_failed(conn, ISCSI_UNREACHABLE);
	else
		iscsi_ini_tick(conn);
}

void iscsi_ini_conn_init(struct iscsi_ini_conn *conn, struct iscsi_ini_session *session, u16 cid)
{
	conn->session = session;
	conn->cid = cid;
	INIT_LIST_HEAD(&conn->kept);
	INIT_LIST_HEAD(&conn->sending);
	INIT_LIST_HEAD(&conn->ping);
	INIT_LIST_HEAD(&conn->pong);
	mend_deadline_init(&conn->deadline, session->table.clock, expired);
	iscsi_ini_redial(conn);
}

/* Its login has succeeded. */
void iscsi_ini_conn_ready(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_session *session = conn->session;
	unsigned int i;

	conn->state = ISCSI_READY;
	conn->link.ops = &iscsi_ini_link_ops;
	conn->pings.answered = conn->pings.sent;
	conn->heard_at = iscsi_ini_now(conn);
	conn->suspect = false;
	conn->declaring = false;
	mend_deadline_clear(&conn->deadline);
	iscsi_ini_tick(conn);
	iscsi_ini_session_review(session);
	/* The same CID is a logout of the connection that had it (RFC 7143 6.3.4). */
	if (conn->unsettled)
		iscsi_ini_settle(conn, conn);
	if (conn->state != ISCSI_READY)
		return;
	if (session->config->discovery)
		iscsi_ini_discover(conn);
	else if (conn->link.max_recv != session->config->params.value[ISCSI_MAX_RECV_SEGMENT])
		iscsi_ini_declare(conn);
	for (i = 0; i < session->conns; i++)
		iscsi_ini_redial(session->conn[i]);
}

/* Close it, whatever its state. Its tasks are left for the caller. */
void iscsi_ini_conn_drop(struct iscsi_ini_conn *conn)
{
	if (conn->state == ISCSI_DIALING)
		conn->state = ISCSI_DOWN;
	if (conn->state != ISCSI_LOGGING_IN && conn->state != ISCSI_READY)
		return;
	conn->state = ISCSI_CLOSING;
	iscsi_link_abandon(&conn->link);
	mend_deadline_clear(&conn->deadline);
	while (!list_empty(&conn->sending))
		list_del_init(conn->sending.next);
	conn->pongs = 0;
	iscsi_ini_finish_deferred(conn);
}

/* Connection cleanup. At level 2 its tasks live on; below, the session starts again. */
void iscsi_ini_conn_fail(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_session *session = conn->session;
	u64 time2wait = MEND_SECONDS(iscsi_ini_key(conn, ISCSI_TIME2WAIT));

	if (conn->state != ISCSI_READY)
		return;
	if (!session->stopping)
		mend_note(&session->table, MEND_LINK_LOST, conn->cid, 0);
	conn->pause = conn->pause ?: time2wait;
	if (iscsi_ini_key(conn, ISCSI_LEVEL) < 2 || session->stopping) {
		session->conn[0]->pause = conn->pause;
		iscsi_ini_session_reset(session, MEND_DISRUPTED);
		return;
	}
	conn->unsettled = true;
	iscsi_ini_conn_drop(conn);
	iscsi_ini_suspend(conn);
	iscsi_ini_session_review(session);
}

void iscsi_ini_conn_closed(struct iscsi_link *link, int error)
{
	struct iscsi_ini_conn *conn = iscsi_ini_conn(link), *other;

	if (conn->state == ISCSI_LOGGING_IN)
		iscsi_ini_login_failed(conn, !error && link->heard ? ISCSI_PROTOCOL_ERROR :
								     ISCSI_UNREACHABLE);
	else
		iscsi_ini_conn_fail(conn);
	iscsi_text_free(&conn->login.in);
	iscsi_text_free(&conn->login.out);
	iscsi_text_free(&conn->declared);
	conn->state = ISCSI_DOWN;

	/* If it does not come straight back, its tasks move to a connection that works. */
	other = conn->unsettled && conn->attempts ? iscsi_ini_pick(conn->session) : NULL;
	if (other)
		conn->logging_out = iscsi_ini_logout(other, ISCSI_LOGOUT_REASON_RECOVERY, conn);
	iscsi_ini_redial(conn);
}
