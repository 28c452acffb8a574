// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

#include "line.h"

/* Past every time-out of the default settings. */
#define OUTAGE		MEND_SECONDS(40)
#define PATIENCE	MEND_SECONDS(600)
#define RECONNECT	MEND_MS(50)
#define DELAY_TIME	MEND_SECONDS(3)
#define MAX_DELIVERIES	100000

struct packet {
	struct list_head link;
	struct adt_frame frame;
	size_t len;
	u8 bytes[ADT_ENCODED(ADT_MAX_PAYLOAD)];
};

struct end {
	struct adt_port port;
	struct line *line;
};

static void news(struct adt_port *port)
{
}

static bool renew(struct adt_port *port)
{
	container_of(port, struct end, port)->line->renewals++;
	return true;
}

void line_drop_all(struct line *line)
{
	list_splice_init(&line->from[ADT_DRIVE], &line->spare);
	list_splice_init(&line->from[ADT_AUTOMATION], &line->spare);
	memset(line->held_until, 0, sizeof(line->held_until));
}

static void close_port(struct adt_port *port)
{
	if (port->state == ADT_NO_WIRE)
		return;
	port->stream.state = MEND_STREAM_CLOSED;
	port->stream.ops->closed(&port->stream, 0);
}

/* Both ends see a connection go. A serial line only falls silent. */
static void cut(struct line *line)
{
	line_drop_all(line);
	if (line->config[0].serial) {
		line->dead_until = line->clock.now + OUTAGE;
		return;
	}
	line->dead_until = line->clock.now + RECONNECT;
	close_port(line->drive);
	close_port(line->automation);
}

static void enqueue(struct line *line, enum adt_role from, const struct adt_frame *frame,
		    size_t len)
{
	struct packet *packet = list_first_entry_or_null(&line->spare, struct packet, link);

	if (packet)
		list_del(&packet->link);
	else
		packet = kunit_kmalloc(line->test, sizeof(*packet), GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(line->test, packet);
	packet->frame = *frame;
	packet->len = len;
	memcpy(packet->bytes, line->bytes, len);
	list_add_tail(&packet->link, &line->from[from]);
}

static void carry(struct line *line, enum adt_role from, const struct adt_frame *frame, size_t len)
{
	enum fault fault = line->hook ? line->hook(line, from, frame) : CLEAN;

	line->ladder[line->frames % LINE_LADDER] =
		(struct rung){ line->clock.now, from, fault, *frame };
	line->sent[from][frame->iu]++;
	if (frame->iu == ADT_NAK)
		line->naks[from][frame->status]++;
	if (fault == LOSE || line->clock.now < line->dead_until)
		return;
	if (fault == CUT) {
		cut(line);
		return;
	}
	if (fault == DAMAGE)
		line->bytes[line->frames * 5 % len] ^= BIT(line->frames % 8);
	if (fault == DELAY)
		line->held_until[from] = line->clock.now + DELAY_TIME;
	if (fault == DUPLICATE)
		enqueue(line, from, frame, len);
	enqueue(line, from, frame, len);
}

/* What an owner does after its input. */
void line_round(struct line *line, enum adt_role role)
{
	struct adt_port *port = line->port[role];
	struct mend_stream *stream = &port->stream;
	struct mend_piece piece;
	struct adt_frame frame;
	size_t len = 0;

	while (role == ADT_DRIVE && adt_drive_runnable(port))
		adt_drive_run(port);
	adt_port_flush(port);
	while (stream->state != MEND_STREAM_CLOSED && stream->ops->tx_piece(stream, &piece)) {
		const u8 *at = piece.bytes;

		memcpy(line->bytes + len, piece.bytes, piece.len);
		len += piece.len;
		if (adt_decode(&line->decoder, &at, at + piece.len, &frame) == ADT_FRAME) {
			carry(line, role, &frame, len);
			if (line->after_frame)
				line->after_frame(line);
			line->frames++;
			len = 0;
		}
	}
	if (len)
		KUNIT_FAIL(line->test, "a port sent something that is not a frame");
	if (stream->state != MEND_STREAM_OPEN)
		close_port(port);
}

void line_feed(struct line *line, enum adt_role to, const u8 *bytes, size_t len)
{
	struct mend_stream *stream = &line->port[to]->stream;

	while (len && stream->state == MEND_STREAM_OPEN) {
		size_t room;
		void *space = stream->ops->rx_space(stream, &room);

		room = min(room, len);
		memcpy(space, bytes, room);
		stream->ops->rx_filled(stream, room);
		bytes += room;
		len -= room;
	}
}

/* One frame arrives, if there is one; its receiver has yet to act. */
bool line_deliver(struct line *line, enum adt_role from)
{
	struct packet *packet = list_first_entry_or_null(&line->from[from], struct packet, link);

	if (!packet || line->clock.now < line->held_until[from])
		return false;
	line->clock.now += NSEC_PER_USEC;
	line_feed(line, !from, packet->bytes, packet->len);
	list_move(&packet->link, &line->spare);
	return true;
}

/* Until nothing is on its way. No deadline runs. */
void line_settle(struct line *line)
{
	unsigned int left = MAX_DELIVERIES;
	bool moved;

	if (line->tested) {
		line_round(line, line->tested->role);
		return;
	}
	do {
		unsigned int frames = line->frames;

		line_round(line, ADT_AUTOMATION);
		moved = line_deliver(line, ADT_AUTOMATION);
		line_round(line, ADT_DRIVE);
		moved |= line_deliver(line, ADT_DRIVE) || line->frames != frames;
	} while (moved && --left);
	KUNIT_ASSERT_GT_MSG(line->test, left, 0, "the ports never stop talking");
}

static void reconnect(struct line *line)
{
	bool drive = line->drive->state == ADT_NO_WIRE;
	bool automation = line->automation->state == ADT_NO_WIRE;

	if (line->config[0].serial || line->tested || (!drive && !automation))
		return;
	if (!drive || !automation)
		cut(line);
	if (line->clock.now < line->dead_until || line->drive->leaving || line->automation->leaving)
		return;
	adt_port_wire_opened(line->drive);
	adt_port_wire_opened(line->automation);
}

/* Move the clock to the next event, or to the limit. */
static void advance(struct line *line, u64 limit)
{
	const u64 events[] = { line->dead_until, line->held_until[0], line->held_until[1] };
	u64 next = min(mend_clock_next(&line->clock), limit);
	int i;

	for (i = 0; i < ARRAY_SIZE(events); i++)
		if (events[i] > line->clock.now)
			next = min(next, events[i]);
	line->clock.now = max(line->clock.now, next);
	mend_clock_expire(&line->clock);
}

/* Do all that is due. Returns false at the limit. */
static bool has_time(struct line *line, u64 limit)
{
	reconnect(line);
	line_settle(line);
	return line->clock.now < limit;
}

void line_run(struct line *line, u64 duration)
{
	u64 limit = line->clock.now + duration;

	while (has_time(line, limit))
		advance(line, limit);
}

void line_finish(struct line *line, struct sim_request *request)
{
	u64 limit = line->clock.now + PATIENCE;

	while (has_time(line, limit) && !request->completions)
		advance(line, limit);
}

/* Wait until the link is at rest. Returns what keeps it from that, or NULL. */
const char *line_quiesce(struct line *line)
{
	u64 limit = line->clock.now + PATIENCE;

	while (has_time(line, limit) &&
	       (line_unsettled(line) || line->clock.now < line->dead_until ||
		!list_empty(&line->from[ADT_DRIVE]) || !list_empty(&line->from[ADT_AUTOMATION])))
		advance(line, limit);
	return line_unsettled(line);
}

void line_print_ladder(struct line *line)
{
	static const char *const faults[] = { "", "LOSE", "DAMAGE", "DUPLICATE", "DELAY", "CUT" };
	unsigned int i = line->frames - min(line->frames, LINE_LADDER);

	for (; i < line->frames; i++) {
		const struct rung *rung = &line->ladder[i % LINE_LADDER];
		const struct adt_frame *frame = &rung->frame;

		kunit_info(line->test, "%4u %10llu us %s %-15s number %u exchange %c%u nak %u %s\n",
			   i, rung->at / NSEC_PER_USEC, rung->from == ADT_DRIVE ? "<-" : "->",
			   adt_iu_name(frame->iu), frame->number, "ad"[frame->origin], frame->id,
			   frame->iu == ADT_NAK ? frame->status : 0, faults[rung->fault]);
	}
}

static struct sim_request *next_request(struct line *line)
{
	KUNIT_ASSERT_LT(line->test, line->request_count, LINE_REQUESTS);
	return &line->requests[line->request_count++];
}

struct sim_request *line_command(struct line *line, enum sim_kind kind, u64 lun, u32 offset,
				 u32 length)
{
	struct sim_request *request = next_request(line);

	sim_request_init(request, kind, line->request_count, lun, offset, length);
	mend_queue_add(&line->automation->automation.queue, &request->request);
	return request;
}

struct sim_request *line_tmf(struct line *line, enum mend_tmf function, u64 lun,
			     struct sim_request *victim)
{
	struct sim_request *request = next_request(line);

	sim_tmf_init(request, function, lun, victim);
	mend_queue_add(&line->automation->automation.queue, &request->request);
	return request;
}

/* What keeps the link from being up and holding nothing, or NULL. */
const char *line_unsettled(struct line *line)
{
	int role;

	for (role = 0; role < 2; role++) {
		struct adt_port *port = line->port[role];

		if (line->tested && port != line->tested)
			continue;
		if (port->state != ADT_UP)
			return "the link is down";
		if (port->ours.used || port->theirs.used)
			return "a table is not empty";
		if (port->link.count || !list_empty(&port->turns))
			return "a frame is still to be sent";
		if (port->theirs.kept_bytes)
			return "memory is still charged";
	}
	if (line->drive->theirs.staged_bytes || line->automation->automation.commands)
		return "a command is still counted";
	return NULL;
}

void line_forget(struct line *line)
{
	line->frames = 0;
	memset(line->sent, 0, sizeof(line->sent));
	memset(line->naks, 0, sizeof(line->naks));
}

/* Make the ports and open the wire. Nothing has been sent yet. */
void line_create(struct line *line)
{
	static const struct adt_port_ops ops = { .news = news, .renew = renew };

	mend_clock_init(&line->clock, MEND_SECONDS(1));
	memset(line->drive, 0, sizeof(*line->drive));
	memset(line->automation, 0, sizeof(*line->automation));
	KUNIT_ASSERT_EQ(line->test, 0,
			adt_drive_init(line->drive, &line->clock, &line->config[ADT_DRIVE], &ops));
	KUNIT_ASSERT_EQ(line->test, 0, adt_automation_init(line->automation, &line->clock,
							   &line->config[ADT_AUTOMATION], &ops));
	sim_device_attach(line->device, &line->drive->drive.set);
	line->started = true;
	line->dead_until = 0;
	line->renewals = 0;
	line_forget(line);
	adt_port_wire_opened(line->drive);
	adt_port_wire_opened(line->automation);
}

/* A link that is up, with its frames counted from here. */
void line_start(struct line *line)
{
	line_create(line);
	line_settle(line);
	SETTLED(line);
	line_forget(line);
}

void line_stop(struct line *line)
{
	if (!line->started)
		return;
	line->started = false;
	close_port(line->drive);
	close_port(line->automation);
	sim_device_resume(line->device);
	adt_port_destroy(line->drive);
	adt_port_destroy(line->automation);
	KUNIT_EXPECT_EQ(line->test, mend_clock_next(&line->clock), MEND_NEVER);
	line_drop_all(line);
	while (line->request_count)
		sim_request_free(&line->requests[--line->request_count]);
	sim_device_reset(line->device);
	line->hook = NULL;
	line->after_frame = NULL;
	line->tested = NULL;
}

int line_init(struct kunit *test)
{
	static const struct adt_config config = {
		.offer = { .revision = ADT_REVISION, .ack_offset = 3, .payload = 1024, .crc = 1 },
		.serial = true,
		.ack_timeout = MEND_SECONDS(2),
		.retries = 16,
		.nop_interval = MEND_SECONDS(5),
		.burst = SZ_4K,
		.replacement_timeout = MEND_SECONDS(120),
	};
	struct line *line = kunit_kzalloc(test, sizeof(*line), GFP_KERNEL);
	int role;

	KUNIT_ASSERT_NOT_NULL(test, line);
	test->priv = line;
	line->test = test;
	INIT_LIST_HEAD(&line->spare);
	for (role = 0; role < 2; role++) {
		struct end *end = kunit_kmalloc(test, sizeof(*end), GFP_KERNEL);

		KUNIT_ASSERT_NOT_NULL(test, end);
		end->line = line;
		line->port[role] = &end->port;
		line->config[role] = config;
		INIT_LIST_HEAD(&line->from[role]);
	}
	line->drive = line->port[ADT_DRIVE];
	line->automation = line->port[ADT_AUTOMATION];
	line->device = sim_device_new(test);
	return 0;
}

void line_exit(struct kunit *test)
{
	if (test->priv)
		line_stop(test->priv);
}

/* Bring the link up; from then on the test plays the other port. */
struct line *script(struct kunit *test, enum adt_role tested)
{
	struct line *line = test->priv;

	line_start(line);
	line->tested = line->port[tested];
	line->peer = !tested;
	line->number = line->tested->link.expected;
	close_port(line->port[line->peer]);
	return line;
}

/* Send a frame as it is. */
void script_send(struct line *line, struct adt_frame frame)
{
	frame.crc = true;
	line_feed(line, line->tested->role, line->bytes, adt_encode(&frame, line->bytes));
	line_settle(line);
}

static struct adt_frame pop(struct line *line, struct packet *packet)
{
	list_move(&packet->link, &line->spare);
	return packet->frame;
}

/* The first acknowledgment that the port has sent. */
enum adt_status script_answer(struct line *line)
{
	struct packet *packet;

	list_for_each_entry(packet, &line->from[line->tested->role], link)
		if (adt_is_answer(packet->frame.iu))
			return pop(line, packet).status;
	KUNIT_FAIL(line->test, "no acknowledgment came");
	return ADT_OVER_LENGTH;
}

/* Send an IU with the next number, and return what the port says to it. */
enum adt_status script_say(struct line *line, struct adt_frame frame)
{
	frame.number = line->number++ % ADT_NUMBERS;
	script_send(line, frame);
	return script_answer(line);
}

/* The port's next frame, which must be of this type. It is not acknowledged. */
struct adt_frame script_hear(struct line *line, enum adt_iu iu)
{
	struct list_head *sent = &line->from[line->tested->role];
	struct packet *packet;

	line_settle(line);
	packet = list_first_entry_or_null(sent, struct packet, link);
	KUNIT_ASSERT_STREQ(line->test, packet ? adt_iu_name(packet->frame.iu) : "nothing",
			   adt_iu_name(iu));
	return pop(line, packet);
}

void script_reply(struct line *line, struct adt_frame frame, enum adt_status status)
{
	script_send(line, IU(status ? ADT_NAK : ADT_ACK, frame.origin, frame.id,
			     .number = frame.number, .status = status));
}

/* Hear a frame, and ACK it. */
struct adt_frame script_take(struct line *line, enum adt_iu iu)
{
	struct adt_frame frame = script_hear(line, iu);

	script_reply(line, frame, ADT_ACCEPTED);
	return frame;
}

/* A Command IU for the start of the disk. Its executions count under number 1. */
struct adt_frame script_command(u8 id, enum sim_kind kind, u32 length, u32 first_burst)
{
	struct adt_frame frame = IU(ADT_COMMAND, ADT_AUTOMATION, id);

	sim_cdb(frame.command.cdb, kind, 1, 0, length);
	frame.command.direction = kind == SIM_READ ? DMA_FROM_DEVICE :
				  kind == SIM_WRITE ? DMA_TO_DEVICE : DMA_NONE;
	frame.command.length = length;
	frame.command.first_burst = first_burst;
	return frame;
}

const void *each_role_gen_params(const void *previous, char *description)
{
	static const enum adt_role roles[] = { ADT_AUTOMATION, ADT_DRIVE };
	const enum adt_role *next = previous ? (const enum adt_role *)previous + 1 : roles;

	if (next == roles + ARRAY_SIZE(roles))
		return NULL;
	strscpy(description, *next == ADT_DRIVE ? "drive" : "automation", KUNIT_PARAM_DESC_SIZE);
	return next;
}

MODULE_DESCRIPTION("mend tests: ADT");
MODULE_LICENSE("GPL");
