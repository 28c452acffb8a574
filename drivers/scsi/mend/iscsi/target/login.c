// SPDX-License-Identifier: GPL-2.0
#include "login.h"

static struct iscsi_tgt_login *to_login(struct iscsi_link *link)
{
	return container_of(link, struct iscsi_tgt_conn, link)->login;
}

/* Answer with a failure, and close. */
void iscsi_tgt_login_refuse(struct iscsi_tgt_login *login, enum iscsi_login_status status)
{
	mend_note(NULL, MEND_LOGIN_REFUSED, status, 0);
	iscsi_text_clear(&login->out);
	login->status = status;
	login->next_stage = login->stage;
	login->state = ISCSI_LOGIN_REPLYING;
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_tgt_login_refuse);

static enum iscsi_login_status check_header(struct iscsi_tgt_login *login,
					    const struct iscsi_login_req *request)
{
	u8 current_stage = ISCSI_LOGIN_CURRENT_STAGE(request->flags);
	u8 next_stage = ISCSI_LOGIN_NEXT_STAGE(request->flags);
	const struct iscsi_login_req *first = &login->first;

	if (!login->requests++) {
		login->first = *request;
		login->stage = min_t(u8, current_stage, ISCSI_OPERATIONAL);
		login->conn->cid = be16_to_cpu(request->cid);
		/* On a connection that replaces another, this acknowledges the old one's status. */
		login->conn->exp_stat_sn = be32_to_cpu(request->exp_statsn);
		login->conn->stat_sn = login->conn->exp_stat_sn;
	}
	if (request->min_version != ISCSI_DRAFT20_VERSION)
		return ISCSI_LOGIN_BAD_VERSION;
	if (login->requests > ISCSI_LOGIN_ROUNDS || current_stage != login->stage ||
	    memcmp(request->isid, first->isid, sizeof(first->isid)) ||
	    request->tsih != first->tsih || request->cid != first->cid)
		return ISCSI_LOGIN_INITIATOR_ERROR;
	if (request->flags & ISCSI_FLAG_LOGIN_TRANSIT &&
	    (request->flags & ISCSI_FLAG_LOGIN_CONTINUE || next_stage <= current_stage ||
	     (next_stage != ISCSI_OPERATIONAL && next_stage != ISCSI_FULL_FEATURE)))
		return ISCSI_LOGIN_INITIATOR_ERROR;
	return ISCSI_LOGIN_OK;
}

static enum iscsi_login_status identify(struct iscsi_tgt_login *login)
{
	const char *initiator = iscsi_text_find(&login->in, "InitiatorName");
	const char *target = iscsi_text_find(&login->in, "TargetName");
	const char *type = iscsi_text_find(&login->in, "SessionType") ?: "Normal";
	enum iscsi_login_status status;
	char *at;

	login->discovery = !strcmp(type, "Discovery");
	if (!login->discovery && strcmp(type, "Normal"))
		return ISCSI_LOGIN_BAD_TYPE;
	if (!initiator || (!target && !login->discovery))
		return ISCSI_LOGIN_MISSING;
	if (!iscsi_name_valid(initiator) || (target && !iscsi_name_valid(target)))
		return ISCSI_LOGIN_INITIATOR_ERROR;
	strscpy(login->initiator, initiator, sizeof(login->initiator));
	/* ACLs are in lower case (RFC 7143 4.2.7.1). tolower() would also spoil UTF-8. */
	for (at = login->initiator; *at; at++)
		if (*at >= 'A' && *at <= 'Z')
			*at += 'a' - 'A';
	strscpy(login->target, target ?: "", sizeof(login->target));
	status = login->identify(login);
	if (status)
		return status;

	login->identified = true;
	iscsi_negotiation_init(&login->keys, &login->policy.params, !login->first.tsih);
	if (!login->discovery)
		iscsi_text_add(&login->out, "TargetPortalGroupTag=%u", login->policy.tpgt);
	return ISCSI_LOGIN_OK;
}

/* Some initiators repeat their names in each stage. None may change them. */
static bool take_key(struct iscsi_tgt_login *login, const char *key, const char *value)
{
	if (!strcmp(key, "InitiatorName"))
		return !strcasecmp(value, login->initiator);
	if (!strcmp(key, "TargetName"))
		return !strcmp(value, login->target);
	if (!strcmp(key, "SessionType"))
		return !strcmp(value, login->discovery ? "Discovery" : "Normal");
	/* What can still be found is a second copy, which RFC 7143 6.3 forbids. */
	if (!strcmp(key, "AuthMethod") || (str_has_prefix(key, "CHAP_") && strlen(key) == 6))
		return login->stage == ISCSI_SECURITY && !iscsi_text_find(&login->in, key);
	if (strcmp(key, "InitiatorAlias"))
		return !iscsi_keys_receive(&login->keys, key, value, &login->out);
	if (mend_text_printable(value))
		strscpy(login->alias, value, sizeof(login->alias));
	return true;
}

static bool authenticated(const struct iscsi_tgt_login *login)
{
	return login->auth == ISCSI_AUTH_DONE ||
	       (login->auth == ISCSI_AUTH_START && !login->policy.access.required);
}

/* Whether a key that the initiator has left alone needs an answer from it. */
static bool has_offers(const struct iscsi_tgt_login *login)
{
	struct iscsi_negotiation trial = login->keys;
	struct iscsi_texts unsent = { .failed = true };

	iscsi_keys_offer(&trial, false, &unsent);
	return iscsi_keys_open(&trial);
}

/* The initiator asks to move on. Decide how far. */
static enum iscsi_login_status transit(struct iscsi_tgt_login *login, u8 wanted)
{
	if (login->stage == ISCSI_SECURITY) {
		if (!authenticated(login))
			return login->auth == ISCSI_AUTH_START ? ISCSI_LOGIN_AUTH_FAILED :
								 ISCSI_LOGIN_OK;
		if (wanted == ISCSI_OPERATIONAL || has_offers(login)) {
			login->next_stage = ISCSI_OPERATIONAL;
			return ISCSI_LOGIN_OK;
		}
	} else if (!login->offered) {
		login->offered = true;
		if (login->policy.alias[0])
			iscsi_text_add(&login->out, "TargetAlias=%s", login->policy.alias);
		iscsi_keys_offer(&login->keys, false, &login->out);
		if (iscsi_keys_open(&login->keys))
			return ISCSI_LOGIN_OK;
	}
	if (iscsi_keys_missing(&login->keys) && !login->policy.lenient)
		return ISCSI_LOGIN_MISSING;
	if (iscsi_keys_finish(&login->keys))
		return ISCSI_LOGIN_INITIATOR_ERROR;
	login->next_stage = ISCSI_FULL_FEATURE;
	return ISCSI_LOGIN_OK;
}

static enum iscsi_login_status take_request(struct iscsi_tgt_login *login, u8 flags)
{
	enum iscsi_login_status status = ISCSI_LOGIN_OK;
	const char *key, *value;
	int found;

	if (login->in.len && login->in.bytes[login->in.len - 1])
		return ISCSI_LOGIN_INITIATOR_ERROR;
	if (!login->identified)
		status = identify(login);
	if (!status && login->stage == ISCSI_SECURITY)
		status = iscsi_tgt_authenticate(login);
	else if (!status && !authenticated(login))
		status = ISCSI_LOGIN_AUTH_FAILED;
	if (status)
		return status;

	while ((found = iscsi_text_next(&login->in, &key, &value)))
		if (found < 0 || !take_key(login, key, value))
			return ISCSI_LOGIN_INITIATOR_ERROR;
	iscsi_text_clear(&login->in);
	iscsi_keys_answer(&login->keys, &login->out);
	if (flags & ISCSI_FLAG_LOGIN_TRANSIT)
		status = transit(login, ISCSI_LOGIN_NEXT_STAGE(flags));
	return login->out.failed ? ISCSI_LOGIN_NO_RESOURCES : status;
}

static bool last_response_is_next(const struct iscsi_tgt_login *login)
{
	return login->next_stage == ISCSI_FULL_FEATURE &&
	       login->out.len - login->out.taken <= ISCSI_TEXT_SEGMENT;
}

static enum iscsi_login_status take_pdu(struct iscsi_tgt_login *login, struct iscsi_pdu *pdu)
{
	enum iscsi_login_status status;

	if (iscsi_opcode(&pdu->bhs) != ISCSI_OP_LOGIN)
		return ISCSI_LOGIN_INVALID;
	status = check_header(login, &pdu->bhs.login);
	login->first.itt = pdu->bhs.login.itt;
	if (status)
		return status;
	/* A long reply is fetched by empty requests. */
	if (iscsi_text_left(&login->out))
		return pdu->length ? ISCSI_LOGIN_INITIATOR_ERROR : ISCSI_LOGIN_OK;

	iscsi_text_clear(&login->out);
	login->next_stage = login->stage;
	iscsi_text_append(&login->in, pdu->bytes, pdu->length);
	if (login->in.failed)
		return ISCSI_LOGIN_NO_RESOURCES;
	if (pdu->bhs.hdr.flags & ISCSI_FLAG_LOGIN_CONTINUE)
		return ISCSI_LOGIN_OK;
	return take_request(login, pdu->bhs.hdr.flags);
}

static void received(struct iscsi_link *link, struct iscsi_pdu *pdu, bool intact)
{
	struct iscsi_tgt_login *login = to_login(link);
	enum iscsi_login_status status;

	/* RFC 7143 4.2.4: a connection that does not begin with a login gets no answer. */
	if (!login->requests && iscsi_opcode(&pdu->bhs) != ISCSI_OP_LOGIN) {
		mend_note(NULL, MEND_MALFORMED, 0, 0);
		iscsi_link_close(link);
		return;
	}
	link->paused = true;
	status = take_pdu(login, pdu);
	if (status)
		iscsi_tgt_login_refuse(login, status);
	else
		login->state = last_response_is_next(login) ? ISCSI_LOGIN_KNOCKING :
							      ISCSI_LOGIN_REPLYING;
}

/*
 * A login that has yet to join its session must neither acknowledge a command, which may be
 * lost, nor promise room. An initiator ignores numbers older than its own (RFC 7143 4.2.2.1).
 */
static void put_window(const struct iscsi_tgt_login *login, struct iscsi_login_rsp *bhs)
{
	struct iscsi_tgt_session *session = login->conn->session;
	u32 exp_cmd_sn = be32_to_cpu(login->first.cmdsn), max_cmd_sn = exp_cmd_sn;

	if (session) {
		exp_cmd_sn = session->exp_cmd_sn;
		max_cmd_sn = iscsi_tgt_window(session);
	} else if (login->first.tsih) {
		exp_cmd_sn -= 2 * ISCSI_MAX_DEPTH;
		max_cmd_sn = exp_cmd_sn - 1;
	}
	bhs->exp_cmdsn = cpu_to_be32(exp_cmd_sn);
	bhs->max_cmdsn = cpu_to_be32(max_cmd_sn);
}

static void respond(struct iscsi_tgt_login *login, struct iscsi_pdu *pdu)
{
	struct iscsi_login_rsp *bhs = &pdu->bhs.login_response;
	struct iscsi_tgt_session *session = login->conn->session;

	pdu->length = iscsi_text_take(&login->out, ISCSI_TEXT_SEGMENT, &pdu->bytes);
	bhs->opcode = ISCSI_OP_LOGIN_RSP;
	bhs->flags = login->status ? 0 : login->stage << 2;
	if (iscsi_text_left(&login->out)) {
		bhs->flags |= ISCSI_FLAG_LOGIN_CONTINUE;
	} else if (login->next_stage != login->stage) {
		bhs->flags |= ISCSI_FLAG_LOGIN_TRANSIT | login->next_stage;
		login->stage = login->next_stage;
	}
	memcpy(bhs->isid, login->first.isid, sizeof(bhs->isid));
	bhs->tsih = session ? cpu_to_be16(login->tsih) : login->first.tsih;
	bhs->itt = login->first.itt;
	bhs->statsn = cpu_to_be32(login->conn->stat_sn++);
	put_window(login, bhs);
	bhs->status_class = login->status >> 8;
	bhs->status_detail = login->status & 0xff;
}

static void forget(struct iscsi_tgt_login *login)
{
	iscsi_text_free(&login->in);
	iscsi_text_free(&login->out);
	memzero_explicit(&login->policy.access, sizeof(login->policy.access));
	login->state = ISCSI_LOGIN_OVER;
}

static bool next(struct iscsi_link *link, struct iscsi_pdu *pdu)
{
	struct iscsi_tgt_login *login = to_login(link);

	switch (login->state) {
	case ISCSI_LOGIN_REPLYING:
		respond(login, pdu);
		if (login->status)
			link->stream.state = MEND_STREAM_DRAINING;
		login->state = login->conn->session ? ISCSI_LOGIN_ENTERING : ISCSI_LOGIN_LISTENING;
		return true;
	case ISCSI_LOGIN_ENTERING:
		/* The last response has gone out, without digests. */
		iscsi_keys_apply(&login->keys, link);
		forget(login);
		link->ops = &iscsi_tgt_link_ops;
		link->paused = false;
		return iscsi_tgt_next(link, pdu);
	case ISCSI_LOGIN_LISTENING:
		link->paused = false;
		return false;
	default:
		return false;
	}
}

static void closed(struct iscsi_link *link, int error)
{
	struct iscsi_tgt_login *login = to_login(link);

	forget(login);
	iscsi_tgt_conn_failed(login->conn);
}

static const struct iscsi_link_ops link_ops = {
	.received = received,
	.next = next,
	.closed = closed,
};

/* Both are zeroed, but for identify(). The login may be freed once it is over. */
void iscsi_tgt_login_init(struct iscsi_tgt_login *login, struct iscsi_tgt_conn *conn)
{
	login->conn = conn;
	conn->login = login;
	iscsi_link_init(&conn->link, &link_ops);
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_tgt_login_init);

/* Fill in a new session from its leading login, for iscsi_tgt_session_init(). */
void iscsi_tgt_login_describe(const struct iscsi_tgt_login *login,
			      struct iscsi_tgt_session *session)
{
	session->params = login->keys.result;
	session->timers = login->policy.timers;
	session->discovery = login->discovery;
	session->depth = login->policy.depth;
	session->exp_cmd_sn = be32_to_cpu(login->first.cmdsn);
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_tgt_login_describe);

/* Let a login that is knocking into its session, in that session's owner; or refuse it. */
void iscsi_tgt_login_admit(struct iscsi_tgt_login *login, struct iscsi_tgt_session *session,
			   u16 tsih)
{
	int err = iscsi_tgt_session_join(session, login->conn);

	if (err) {
		iscsi_tgt_login_refuse(login, err == -EMLINK ? ISCSI_LOGIN_TOO_MANY :
							       ISCSI_LOGIN_NO_SESSION);
		return;
	}
	login->tsih = tsih;
	login->state = ISCSI_LOGIN_REPLYING;
}
EXPORT_SYMBOL_FOR_TESTS(iscsi_tgt_login_admit);
