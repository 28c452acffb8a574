// SPDX-License-Identifier: GPL-2.0
/* What a peer can make a port hold, run or show. */
#include "line.h"

#define READ_SIZE SZ_16K

static struct line *script_over_tcp(struct kunit *test, enum adt_role tested)
{
	struct line *line = test->priv;

	line->config[ADT_DRIVE].serial = false;
	line->config[ADT_AUTOMATION].serial = false;
	return script(test, tested);
}

static void a_fifth_command_waits(struct kunit *test)
{
	struct line *line = test->priv;
	struct sim_request *abort;
	unsigned int i;

	line_start(line);
	line->device->stalled = true;
	for (i = 0; i < 5; i++)
		line_command(line, SIM_READ, SIM_DISK, 0, SIM_BLOCK);
	line_run(line, MEND_SECONDS(1));
	KUNIT_EXPECT_EQ(test, line->sent[ADT_AUTOMATION][ADT_COMMAND], 4);
	abort = line_tmf(line, MEND_TMF_ABORT_TASK_SET, SIM_TAPE, NULL);
	line_settle(line);
	KUNIT_EXPECT_TRUE(test, sim_request_succeeded(abort));
	sim_device_resume(line->device);
	line_settle(line);
	for (i = 0; i < 5; i++)
		KUNIT_EXPECT_TRUE(test, sim_request_succeeded(&line->requests[i]));
	SETTLED(line);
}

static void log_in(struct line *line)
{
	struct adt_frame login = IU(ADT_LOGIN, line->peer, 0, .params = line->config[0].offer);

	SAY(line, login, ADT_ACCEPTED);
	script_take(line, ADT_LOGIN_ACCEPT);
	login.iu = ADT_LOGIN_ACCEPT;
	SAY(line, login, ADT_ACCEPTED);
}

/* A login frees the IDs, but not the commands that are in the device. */
static void new_logins_pile_no_commands_up(struct kunit *test)
{
	struct line *line = script(test, ADT_DRIVE);
	unsigned int logins, id;

	line->device->stalled = true;
	for (logins = 0; logins < 10; logins++) {
		for (id = 0; id < ADT_EXCHANGES; id++)
			SAY(line, script_command(id, SIM_NO_DATA, 0, 0), ADT_ACCEPTED);
		SAY(line, script_command(0, SIM_NO_DATA, 0, 0), ADT_INVALID_EXCHANGE);
		KUNIT_EXPECT_EQ(test, line->drive->theirs.used, logins ? 16 : 8);
		log_in(line);
	}
	KUNIT_EXPECT_EQ(test, line->device->held_count, 8);
}

static void expect_dropped(struct line *line)
{
	KUNIT_EXPECT_EQ(line->test, counted(line->drive, MEND_NEVER_ACKNOWLEDGED), 1);
	KUNIT_EXPECT_EQ(line->test, line->drive->stream.state, MEND_STREAM_CLOSED);
	KUNIT_EXPECT_EQ(line->test, line->drive->theirs.used, 0);
	KUNIT_EXPECT_EQ(line->test, sim_buffer_bytes(&line->drive->theirs), 0);
}

static void a_peer_that_never_acks_is_held_then_dropped(struct kunit *test)
{
	struct line *line = script_over_tcp(test, ADT_DRIVE);
	unsigned int id;

	line->drive->theirs.kept_limit = 2 * READ_SIZE;
	for (id = 0; id < ADT_EXCHANGES; id++)
		SAY(line, script_command(id, SIM_READ, READ_SIZE, READ_SIZE), ADT_ACCEPTED);
	KUNIT_EXPECT_EQ(test, line->sent[ADT_DRIVE][ADT_DATA], 3);
	KUNIT_EXPECT_EQ(test, sim_buffer_bytes(&line->drive->theirs), 2 * READ_SIZE);
	line_run(line, MEND_SECONDS(40));
	KUNIT_EXPECT_EQ(test, line->device->executions[1], 2);
	expect_dropped(line);
}

/* It names the newest frame, while the retries are those of the oldest. */
static void naks_for_the_same_data_end_the_link(struct kunit *test)
{
	struct line *line = script_over_tcp(test, ADT_DRIVE);
	unsigned int i;

	SAY(line, script_command(0, SIM_READ, READ_SIZE, READ_SIZE), ADT_ACCEPTED);
	for (i = 0; i <= line->drive->config.retries; i++) {
		KUNIT_EXPECT_EQ(test, sim_buffer_bytes(&line->drive->theirs), READ_SIZE);
		script_hear(line, ADT_DATA);
		script_hear(line, ADT_DATA);
		script_reply(line, script_hear(line, ADT_DATA), ADT_UNEXPECTED_NUMBER);
	}
	SILENT(line);
	expect_dropped(line);
}

/* The wire takes nothing meanwhile. */
static void answers_that_cannot_leave_are_lost(struct kunit *test)
{
	struct line *line = script_over_tcp(test, role_of(test));
	struct adt_frame nop = IU(ADT_NOP, line->peer, 0, .crc = true);
	enum adt_role role = line->tested->role;
	unsigned int i;

	for (i = 0; i < 100; i++) {
		nop.number = line->number++ % ADT_NUMBERS;
		line_feed(line, role, line->bytes, adt_encode(&nop, line->bytes));
	}
	line_settle(line);
	KUNIT_EXPECT_EQ(test, line->sent[role][ADT_ACK], 16);
	line_drop_all(line);
	script_send(line, nop);
	KUNIT_EXPECT_EQ(test, script_answer(line), ADT_ACCEPTED);
	SETTLED(line);
}

static void the_newest_events_are_kept(struct kunit *test)
{
	struct line *line = script(test, ADT_AUTOMATION);
	u32 vhf;

	for (vhf = 1; vhf <= 20; vhf++)
		SAY(line, IU(ADT_AER_DATA, ADT_DRIVE, 0, .vhf = vhf), ADT_ACCEPTED);
	KUNIT_EXPECT_EQ(test, kfifo_len(&line->tested->fast.events), 16);
	KUNIT_EXPECT_EQ(test, kfifo_get(&line->tested->fast.events, &vhf), 1);
	KUNIT_EXPECT_EQ(test, vhf, 5);
}

/* The Transfer Ready has no ACK, and so holds the exchange. */
static void an_aborted_write_counts_while_it_has_a_buffer(struct kunit *test)
{
	struct line *line = script(test, ADT_DRIVE);
	struct mend_table *table = &line->drive->theirs;

	SAY(line, script_command(0, SIM_WRITE, READ_SIZE, 0), ADT_ACCEPTED);
	script_hear(line, ADT_READY);
	SAY(line, IU(ADT_TMF, ADT_AUTOMATION, 1, .tmf.function = MEND_TMF_ABORT_TASK_SET),
	    ADT_ACCEPTED);
	script_hear(line, ADT_RESPONSE);
	KUNIT_EXPECT_EQ(test, sim_buffer_bytes(table), table->staged_bytes);
}

static struct line *new_connection(struct kunit *test)
{
	struct line *line = script_over_tcp(test, ADT_DRIVE);

	adt_port_fail(line->drive);
	line_settle(line);
	adt_port_wire_opened(line->drive);
	return line;
}

static void a_connection_must_log_in_in_time(struct kunit *test)
{
	struct line *line = new_connection(test);

	line_run(line, MEND_MS(4900));
	SAY(line, IU(ADT_NOP, ADT_AUTOMATION, 0), ADT_LOGGED_OUT);
	line_run(line, MEND_MS(200));
	KUNIT_EXPECT_EQ(test, line->drive->state, ADT_NO_WIRE);
}

/* Under every frame number, so that one is the expected one. */
static void requests_are_refused(struct line *line, enum adt_status status)
{
	const struct adt_frame requests[] = {
		script_command(1, SIM_READ, SIM_BLOCK, SIM_BLOCK),
		IU(ADT_TMF, ADT_AUTOMATION, 1, .tmf.function = MEND_TMF_LUN_RESET),
		IU(ADT_VHF_REQUEST, ADT_AUTOMATION, 1),
		IU(ADT_AER_CONTROL, ADT_AUTOMATION, 1, .vhf = 1),
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(requests) * ADT_NUMBERS; i++)
		SAY(line, requests[i / ADT_NUMBERS], status);
	SILENT(line);
	KUNIT_EXPECT_EQ(line->test, line->device->executions[1] + line->device->resets, 0);
	KUNIT_EXPECT_EQ(line->test, line->drive->fast.mask, 0);
}

static void nothing_runs_without_a_port_login(struct kunit *test)
{
	struct line *line = new_connection(test);
	struct adt_frame login = IU(ADT_LOGIN_ACCEPT, ADT_AUTOMATION, 0,
				    .params = line->config[0].offer);

	requests_are_refused(line, ADT_LOGGED_OUT);
	SAY(line, login, ADT_INVALID_EXCHANGE);
	requests_are_refused(line, ADT_LOGGED_OUT);
	login.iu = ADT_LOGIN;
	SAY(line, login, ADT_ACCEPTED);
	script_take(line, ADT_LOGIN_ACCEPT);
	requests_are_refused(line, ADT_LOGIN_IN_PROGRESS);
	login.iu = ADT_LOGIN_ACCEPT;
	SAY(line, login, ADT_ACCEPTED);
	SETTLED(line);

	line->drive->config.serial = true;
	SAY(line, IU(ADT_LOGOUT, ADT_AUTOMATION, 0), ADT_ACCEPTED);
	requests_are_refused(line, ADT_LOGGED_OUT);
}

/* The device has one block, in a page that nobody has cleared, and the peer allows a page. */
static void a_short_read_sends_only_what_was_read(struct kunit *test)
{
	struct adt_frame command = script_command(0, SIM_READ, SIM_BLOCK, SIM_BLOCK), data;
	struct line *line = script(test, ADT_DRIVE);

	command.command.length = SZ_4K;
	command.command.first_burst = SZ_4K;
	SAY(line, command, ADT_ACCEPTED);
	data = script_take(line, ADT_DATA);
	KUNIT_EXPECT_EQ(test, data.len, SIM_BLOCK);
	KUNIT_EXPECT_EQ(test, script_take(line, ADT_RESPONSE).len, 0);
	SAY(line, IU(ADT_READY, ADT_AUTOMATION, 0, .transfer = { SIM_BLOCK, SIM_BLOCK }),
	    ADT_INVALID_EXCHANGE);
	SILENT(line);
}

/* With every field zero, all that is left of a payload is what the encoder adds. */
static void reserved_bytes_are_zero(struct kunit *test)
{
	struct line *line = test->priv;
	enum adt_iu iu;

	for (iu = 0; iu < ADT_OTHER_TYPE; iu++) {
		struct adt_frame frame = IU(iu, ADT_AUTOMATION, 0);
		size_t len, at;

		if (iu == ADT_COMMAND)
			frame.command.direction = DMA_NONE;
		memset(line->bytes, 0xa5, 64);
		len = adt_encode(&frame, line->bytes);
		/* After the start and the header, and before the checksum and the end. */
		for (at = 5; at < len - 2; at++)
			KUNIT_EXPECT_EQ_MSG(test, line->bytes[at],
					    iu == ADT_LOGIN_ACCEPT && at == 5 ? 0x80 : 0,
					    "%s", adt_iu_name(iu));
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(a_fifth_command_waits),
	KUNIT_CASE(new_logins_pile_no_commands_up),
	KUNIT_CASE(a_peer_that_never_acks_is_held_then_dropped),
	KUNIT_CASE(naks_for_the_same_data_end_the_link),
	EACH_ROLE(answers_that_cannot_leave_are_lost),
	KUNIT_CASE(the_newest_events_are_kept),
	KUNIT_CASE(an_aborted_write_counts_while_it_has_a_buffer),
	KUNIT_CASE(a_connection_must_log_in_in_time),
	KUNIT_CASE(nothing_runs_without_a_port_login),
	KUNIT_CASE(a_short_read_sends_only_what_was_read),
	KUNIT_CASE(reserved_bytes_are_zero),
	{}
};

ADT_SUITE(limits, cases);
