/* SPDX-License-Identifier: GPL-2.0 */
/* The operational keys of RFC 7143 13, and their negotiation. Both roles. */
#ifndef MEND_ISCSI_KEYS_H
#define MEND_ISCSI_KEYS_H

#include <mend/config.h>

#include "pdu.h"
#include "text.h"

enum iscsi_key {
	/* Of a connection */
	ISCSI_HEADER_DIGEST,
	ISCSI_DATA_DIGEST,
	ISCSI_MAX_RECV_SEGMENT,
	/* Of a session */
	ISCSI_MAX_CONNECTIONS,
	ISCSI_INITIAL_R2T,
	ISCSI_IMMEDIATE_DATA,
	ISCSI_MAX_BURST,
	ISCSI_FIRST_BURST,
	ISCSI_TIME2WAIT,
	ISCSI_TIME2RETAIN,
	ISCSI_DATA_PDU_IN_ORDER,
	ISCSI_DATA_SEQUENCE_IN_ORDER,
	ISCSI_LEVEL,
	ISCSI_MAX_OUTSTANDING_R2T,
	/*
	 * Private: a ping is answered only after the data that earlier R2Ts asked for, and
	 * a task management request that comes twice runs once.
	 */
	ISCSI_ORDERED_PINGS,
	ISCSI_KEYS
};

/* A digest setting is a list in order of preference. Its result is one of the first two. */
enum iscsi_digests { ISCSI_NONE, ISCSI_CRC32C, ISCSI_CRC32C_OR_NONE, ISCSI_NONE_OR_CRC32C };

/* The most that mend does, whatever is configured. */
#define ISCSI_CONNECTIONS_LIMIT	16
#define ISCSI_R2T_LIMIT		8

struct iscsi_params {
	u32 value[ISCSI_KEYS];
};

struct iscsi_negotiation {
	struct iscsi_params ours;
	struct iscsi_params result;	/* its segment length is the peer's */
	unsigned long offered;		/* keys that we have sent, as bits */
	unsigned long heard;		/* and that the peer has */
	bool leading;			/* the session's keys are negotiated here */
};

/* Indexed by key, for the configfs directories of both roles. */
extern const struct mend_setting iscsi_key_settings[ISCSI_KEYS];

/* Call X(name, key) for each key that both roles have a file for under param/. */
#define ISCSI_PARAM_FILES(X)						\
	X(HeaderDigest, ISCSI_HEADER_DIGEST)				\
	X(DataDigest, ISCSI_DATA_DIGEST)				\
	ISCSI_SESSION_FILES(X)

#define ISCSI_SESSION_FILES(X)						\
	X(MaxConnections, ISCSI_MAX_CONNECTIONS)			\
	X(InitialR2T, ISCSI_INITIAL_R2T)				\
	X(ImmediateData, ISCSI_IMMEDIATE_DATA)				\
	X(MaxBurstLength, ISCSI_MAX_BURST)				\
	X(FirstBurstLength, ISCSI_FIRST_BURST)				\
	X(DefaultTime2Wait, ISCSI_TIME2WAIT)				\
	X(DefaultTime2Retain, ISCSI_TIME2RETAIN)			\
	X(DataPDUInOrder, ISCSI_DATA_PDU_IN_ORDER)			\
	X(DataSequenceInOrder, ISCSI_DATA_SEQUENCE_IN_ORDER)		\
	X(ErrorRecoveryLevel, ISCSI_LEVEL)				\
	X(MaxOutstandingR2T, ISCSI_MAX_OUTSTANDING_R2T)

void iscsi_negotiation_init(struct iscsi_negotiation *keys, const struct iscsi_params *ours,
			    bool leading);
int iscsi_keys_receive(struct iscsi_negotiation *keys, const char *name, const char *value,
		       struct iscsi_texts *reply);
void iscsi_keys_answer(struct iscsi_negotiation *keys, struct iscsi_texts *reply);
void iscsi_keys_offer(struct iscsi_negotiation *keys, bool all, struct iscsi_texts *text);
bool iscsi_keys_open(const struct iscsi_negotiation *keys);
bool iscsi_keys_missing(const struct iscsi_negotiation *keys);
int iscsi_keys_finish(struct iscsi_negotiation *keys);
void iscsi_keys_apply(const struct iscsi_negotiation *keys, struct iscsi_link *link);
enum iscsi_key iscsi_key_find(const char *name);
int iscsi_segment_parse(const char *value, u32 *length);
ssize_t iscsi_key_show(const struct iscsi_params *params, enum iscsi_key key, char *to,
		       size_t size);
const char *iscsi_recovery_state(const struct iscsi_params *params);

#endif
