// SPDX-License-Identifier: GPL-2.0
#include <linux/bitops.h>
#include <linux/string.h>

#include "keys.h"

#define MAX_LENGTH 0xffffff

static const char *const booleans[] = { "No", "Yes", NULL };
static const char *const digests[] = { "None", "CRC32C", NULL };
static const char *const digest_lists[] = { "None", "CRC32C", "CRC32C,None", "None,CRC32C", NULL };

#define KEY(key, ...) { MEND_FIELD(struct iscsi_params, value[key]), .name = __VA_ARGS__ }

/* In the order of enum iscsi_key. */
const struct mend_setting iscsi_key_settings[ISCSI_KEYS] = {
	KEY(ISCSI_HEADER_DIGEST, "HeaderDigest", .words = digest_lists),
	KEY(ISCSI_DATA_DIGEST, "DataDigest", .words = digest_lists),
	KEY(ISCSI_MAX_RECV_SEGMENT, "MaxRecvDataSegmentLength", .min = 512, .max = MAX_LENGTH),
	KEY(ISCSI_MAX_CONNECTIONS, "MaxConnections", .min = 1, .max = 65535),
	KEY(ISCSI_INITIAL_R2T, "InitialR2T", .words = booleans),
	KEY(ISCSI_IMMEDIATE_DATA, "ImmediateData", .words = booleans),
	KEY(ISCSI_MAX_BURST, "MaxBurstLength", .min = 512, .max = MAX_LENGTH),
	KEY(ISCSI_FIRST_BURST, "FirstBurstLength", .min = 512, .max = MAX_LENGTH),
	KEY(ISCSI_TIME2WAIT, "DefaultTime2Wait", .max = 3600),
	KEY(ISCSI_TIME2RETAIN, "DefaultTime2Retain", .max = 3600),
	KEY(ISCSI_DATA_PDU_IN_ORDER, "DataPDUInOrder", .words = booleans),
	KEY(ISCSI_DATA_SEQUENCE_IN_ORDER, "DataSequenceInOrder", .words = booleans),
	KEY(ISCSI_LEVEL, "ErrorRecoveryLevel", .max = 2),
	KEY(ISCSI_MAX_OUTSTANDING_R2T, "MaxOutstandingR2T", .min = 1, .max = 65535),
	KEY(ISCSI_ORDERED_PINGS, "X-mend.OrderedPings", .words = booleans),
};

/* With No below Yes, AND is the minimum and OR the maximum. */
enum rule { LIST, DECLARED, MINIMUM, MAXIMUM };

static const struct {
	enum rule rule;
	u32 by_default;
} rules[ISCSI_KEYS] = {
	[ISCSI_HEADER_DIGEST] = { LIST, ISCSI_NONE },
	[ISCSI_DATA_DIGEST] = { LIST, ISCSI_NONE },
	[ISCSI_MAX_RECV_SEGMENT] = { DECLARED, 8192 },
	[ISCSI_MAX_CONNECTIONS] = { MINIMUM, 1 },
	[ISCSI_INITIAL_R2T] = { MAXIMUM, true },
	[ISCSI_IMMEDIATE_DATA] = { MINIMUM, true },
	[ISCSI_MAX_BURST] = { MINIMUM, 262144 },
	[ISCSI_FIRST_BURST] = { MINIMUM, 65536 },
	[ISCSI_TIME2WAIT] = { MAXIMUM, 2 },
	[ISCSI_TIME2RETAIN] = { MINIMUM, 20 },
	[ISCSI_DATA_PDU_IN_ORDER] = { MAXIMUM, true },
	[ISCSI_DATA_SEQUENCE_IN_ORDER] = { MAXIMUM, true },
	[ISCSI_LEVEL] = { MINIMUM, 0 },
	[ISCSI_MAX_OUTSTANDING_R2T] = { MINIMUM, 1 },
	[ISCSI_ORDERED_PINGS] = { MINIMUM, false },
};

/* Keys with one possible answer. RFC 7143 13.25 retired the markers. */
static const struct {
	const char *name;
	const char *answer;
	bool listed;	/* the answer must be one of the values offered */
} fixed[] = {
	{ "IFMarker", "No" },
	{ "OFMarker", "No" },
	{ "IFMarkInt", "Reject" },
	{ "OFMarkInt", "Reject" },
	{ "RDMAExtensions", "No" },
	{ "TaskReporting", "RFC3720", true },
};

/* What each key allows depends on others, whose order is not fixed (RFC 7143 13.14, 13.19). */
static void relate(u32 *value)
{
	value[ISCSI_FIRST_BURST] = min(value[ISCSI_FIRST_BURST], value[ISCSI_MAX_BURST]);
	if (value[ISCSI_LEVEL] && value[ISCSI_DATA_SEQUENCE_IN_ORDER])
		value[ISCSI_MAX_OUTSTANDING_R2T] = 1;
}

void iscsi_negotiation_init(struct iscsi_negotiation *keys, const struct iscsi_params *ours,
			    bool leading)
{
	u32 *value = keys->ours.value;
	int key;

	*keys = (struct iscsi_negotiation){ .ours = *ours, .leading = leading };
	value[ISCSI_MAX_CONNECTIONS] = min_t(u32, value[ISCSI_MAX_CONNECTIONS],
					     ISCSI_CONNECTIONS_LIMIT);
	value[ISCSI_MAX_OUTSTANDING_R2T] = min_t(u32, value[ISCSI_MAX_OUTSTANDING_R2T],
						 ISCSI_R2T_LIMIT);
	value[ISCSI_FIRST_BURST] = min(value[ISCSI_FIRST_BURST], value[ISCSI_MAX_BURST]);
	value[ISCSI_ORDERED_PINGS] = value[ISCSI_LEVEL] > 0;
	for (key = 0; key < ISCSI_KEYS; key++)
		keys->result.value[key] = rules[key].by_default;
}

ssize_t iscsi_key_show(const struct iscsi_params *params, enum iscsi_key key, char *to,
		       size_t size)
{
	const char *const *words = iscsi_key_settings[key].words;

	if (words)
		return scnprintf(to, size, "%s", words[params->value[key]]);
	return scnprintf(to, size, "%u", params->value[key]);
}

static void put(struct iscsi_texts *text, const struct iscsi_params *params, enum iscsi_key key)
{
	char value[16];

	iscsi_key_show(params, key, value, sizeof(value));
	iscsi_text_add(text, "%s=%s", iscsi_key_settings[key].name, value);
}

static bool digest_allowed(u32 ours, u32 digest)
{
	return ours == digest || ours > ISCSI_CRC32C;
}

static int parse(enum iscsi_key key, const char *text, u32 *value)
{
	const struct mend_setting *setting = &iscsi_key_settings[key];
	int index;

	if (!setting->words)
		return iscsi_number(text, value) || *value < setting->min || *value > setting->max ?
			-EINVAL : 0;
	index = match_string(setting->words, -1, text);
	*value = index;
	return min(index, 0);
}

int iscsi_segment_parse(const char *value, u32 *length)
{
	return parse(ISCSI_MAX_RECV_SEGMENT, value, length);
}

/* The result of a key for what the peer said, or -EINVAL. */
static int combine(const struct iscsi_negotiation *keys, enum iscsi_key key, const char *text)
{
	u32 ours = keys->ours.value[key], theirs;
	int digest;

	if (rules[key].rule == LIST) {
		while ((digest = iscsi_list_next(&text, digests)) != -ENOENT)
			if (digest >= 0 && digest_allowed(ours, digest))
				return digest;
		return -EINVAL;
	}
	if (parse(key, text, &theirs))
		return -EINVAL;
	if (rules[key].rule == DECLARED)
		return theirs;
	return rules[key].rule == MINIMUM ? min(ours, theirs) : max(ours, theirs);
}

/* Returns ISCSI_KEYS for a name that is none of them. */
enum iscsi_key iscsi_key_find(const char *name)
{
	enum iscsi_key key = 0;

	while (key < ISCSI_KEYS && strcmp(name, iscsi_key_settings[key].name))
		key++;
	return key;
}

static bool is_refusal(const char *value)
{
	return !strcmp(value, "NotUnderstood") || !strcmp(value, "Irrelevant") ||
	       !strcmp(value, "Reject");
}

static void answer_other(const char *name, const char *value, struct iscsi_texts *reply)
{
	const char *answer = "NotUnderstood";
	u32 level;
	int i, found;

	if (is_refusal(value))
		return;
	for (i = 0; i < ARRAY_SIZE(fixed); i++) {
		const char *const words[] = { fixed[i].answer, NULL };

		if (strcmp(name, fixed[i].name))
			continue;
		do
			found = iscsi_list_next(&value, words);
		while (found == -EINVAL);
		answer = fixed[i].listed && found < 0 ? "Reject" : fixed[i].answer;
	}
	/* RFC 7144 7.1.1: 1 is RFC 7143 itself. */
	if (!strcmp(name, "iSCSIProtocolLevel"))
		answer = iscsi_number(value, &level) ? "Reject" : level ? "1" : "0";
	iscsi_text_add(reply, "%s=%s", name, answer);
}

/**
 * iscsi_keys_receive() - take in an offer, or the answer to one of ours
 * @keys: the negotiation
 * @name: any key that login itself does not know
 * @value: its value
 * @reply: gets refusals; results follow in iscsi_keys_answer()
 *
 * Return: 0, or -EPROTO if the login must fail.
 */
int iscsi_keys_receive(struct iscsi_negotiation *keys, const char *name, const char *value,
		       struct iscsi_texts *reply)
{
	enum iscsi_key key = iscsi_key_find(name);
	bool is_answer;
	int result;

	if (key == ISCSI_KEYS) {
		answer_other(name, value, reply);
		return 0;
	}
	/* RFC 7143 6.3: no key is negotiated twice in one login. */
	if (__test_and_set_bit(key, &keys->heard))
		return -EPROTO;
	is_answer = test_bit(key, &keys->offered);
	if (is_answer && is_refusal(value))
		return 0;

	result = combine(keys, key, value);
	if (result >= 0 && (keys->leading || key <= ISCSI_MAX_RECV_SEGMENT)) {
		keys->result.value[key] = result;
		return 0;
	}
	if (is_answer || rules[key].rule == DECLARED)
		return -EPROTO;
	iscsi_text_add(reply, "%s=%s", name, result < 0 ? "Reject" : "Irrelevant");
	__set_bit(key, &keys->offered);
	return 0;
}

/* Answer the offers that iscsi_keys_receive() has accepted. */
void iscsi_keys_answer(struct iscsi_negotiation *keys, struct iscsi_texts *reply)
{
	unsigned long owed = keys->heard & ~keys->offered & ~BIT(ISCSI_MAX_RECV_SEGMENT);
	struct iscsi_params related = keys->result;
	unsigned int key;

	relate(related.value);
	for_each_set_bit(key, &owed, ISCSI_KEYS) {
		keys->result.value[key] = related.value[key];
		put(reply, &keys->result, key);
	}
	keys->offered |= owed;
}

static bool default_suits(const struct iscsi_negotiation *keys, enum iscsi_key key)
{
	u32 ours = keys->ours.value[key], by_default = rules[key].by_default;

	switch (rules[key].rule) {
	case LIST:
		return digest_allowed(ours, by_default);
	case MINIMUM:
		return ours >= by_default;
	case MAXIMUM:
		return ours <= by_default;
	default:
		return false;
	}
}

/* Offer the keys that have not come up: all of them, or those whose default we cannot take. */
void iscsi_keys_offer(struct iscsi_negotiation *keys, bool all, struct iscsi_texts *text)
{
	int key, last = keys->leading ? ISCSI_KEYS - 1 : ISCSI_MAX_RECV_SEGMENT;

	for (key = 0; key <= last; key++)
		if ((all || !default_suits(keys, key)) && !__test_and_set_bit(key, &keys->offered))
			put(text, &keys->ours, key);
}

static unsigned long unanswered(const struct iscsi_negotiation *keys)
{
	return keys->offered & ~keys->heard & ~BIT(ISCSI_MAX_RECV_SEGMENT);
}

/* Whether an offer of ours waits for its answer. */
bool iscsi_keys_open(const struct iscsi_negotiation *keys)
{
	return unanswered(keys);
}

/* RFC 7143 6.2.2: a Boolean offer that decides the result needs no answer. */
static bool decides(const struct iscsi_negotiation *keys, enum iscsi_key key)
{
	return iscsi_key_settings[key].words == booleans &&
	       keys->ours.value[key] == (rules[key].rule == MAXIMUM);
}

/* Whether the peer has left out an answer that it must give. */
bool iscsi_keys_missing(const struct iscsi_negotiation *keys)
{
	unsigned long open = unanswered(keys);
	unsigned int key;

	for_each_set_bit(key, &open, ISCSI_KEYS)
		if (!decides(keys, key))
			return true;
	return false;
}

/* End the negotiation. Returns -EPROTO if a digest that we insist on was not agreed. */
int iscsi_keys_finish(struct iscsi_negotiation *keys)
{
	u32 *ours = keys->ours.value, *result = keys->result.value;
	unsigned long open = unanswered(keys);
	unsigned int key;

	for_each_set_bit(key, &open, ISCSI_KEYS)
		if (decides(keys, key))
			result[key] = ours[key];
	result[ISCSI_FIRST_BURST] = min(result[ISCSI_FIRST_BURST], result[ISCSI_MAX_BURST]);
	if (!digest_allowed(ours[ISCSI_HEADER_DIGEST], result[ISCSI_HEADER_DIGEST]) ||
	    !digest_allowed(ours[ISCSI_DATA_DIGEST], result[ISCSI_DATA_DIGEST]))
		return -EPROTO;
	return 0;
}

/* Put a connection's keys to work, from the next PDU in each direction. */
void iscsi_keys_apply(const struct iscsi_negotiation *keys, struct iscsi_link *link)
{
	const u32 *result = keys->result.value;

	link->rx.header_digest = result[ISCSI_HEADER_DIGEST];
	link->tx.header_digest = result[ISCSI_HEADER_DIGEST];
	link->rx.data_digest = result[ISCSI_DATA_DIGEST];
	link->tx.data_digest = result[ISCSI_DATA_DIGEST];
	link->max_send = result[ISCSI_MAX_RECV_SEGMENT];
	if (test_bit(ISCSI_MAX_RECV_SEGMENT, &keys->offered))
		link->max_recv = keys->ours.value[ISCSI_MAX_RECV_SEGMENT];
}

/* For the list of sessions: whether faults are found and repaired, or why not. */
const char *iscsi_recovery_state(const struct iscsi_params *params)
{
	if (!params->value[ISCSI_LEVEL])
		return "off:level-0";
	if (!params->value[ISCSI_HEADER_DIGEST] || !params->value[ISCSI_DATA_DIGEST])
		return "off:no-digests";
	return "on";
}
