// SPDX-License-Identifier: GPL-2.0
/*
 * Two initiators at one target. The test plays the other one, which is greedy or names
 * exchanges that are not its own, and the real one must not notice.
 */
#include "rig.h"

#define OTHER		0x000003
#define OTHERS_NUMBER	200
#define READ_SIZE	SZ_32K
#define KEPT_LIMIT	SZ_256K
#define POLLS		64

/* The target's end of the other's login, and what has been sent to it. */
static struct other {
	struct fcp_target target;
	struct fcp_cmnd cmnd;
	bool open;
	u16 ox_id;
	u16 rx_id;
	u16 polls[POLLS];
	unsigned int poll_count;
	unsigned int frames[U8_MAX + 1];	/* by R_CTL */
	unsigned int rejects;
	size_t most_bytes;
	unsigned int most_unacked;
} *other;

static int init(struct kunit *test)
{
	other = kunit_kzalloc(test, sizeof(*other), GFP_KERNEL);
	return other ? rig_init(test) : -ENOMEM;
}

static void other_leaves(void)
{
	if (!other || !other->open)
		return;
	fcp_peer_close(&other->target.peer);
	fcp_target_destroy(&other->target);
	memset(other, 0, sizeof(*other));
}

static void finish(struct kunit *test)
{
	other_leaves();
	rig_exit(test);
}

static bool is_for_other(struct rig *rig, const struct fcp_frame *frame)
{
	if (frame->d_id != OTHER)
		return false;
	other->frames[frame->r_ctl]++;
	if (fcp_frame_is_iu(frame))
		other->rx_id = frame->rx_id;
	else if (fcp_frame_op(frame) == ELS_LS_RJT)
		other->rejects++;
	else if (fcp_frame_is_els(frame, ELS_REC) && other->poll_count < POLLS)
		other->polls[other->poll_count++] = frame->ox_id;
	return true;
}

static void other_logs_in(struct rig *rig, u32 credit)
{
	struct fcp_login login = { OTHER, FCP_RECOVERY_PARAMS, RIG_FRAME, credit };

	KUNIT_ASSERT_EQ(rig->test, 0,
			fcp_target_open(&other->target, &rig->ports[TO_TARGET], &login));
	sim_device_attach(rig->device, &other->target.set);
	other->target.peer.commands.kept_limit = KEPT_LIMIT;
	other->open = true;
	rig->loses = is_for_other;
}

static void other_runs(struct rig *rig)
{
	struct fcp_peer *peer = &other->target.peer;

	while (fcp_target_run(&other->target) || fcp_port_transmit(peer->port))
		;
	other->most_bytes = max(other->most_bytes, sim_buffer_bytes(&peer->commands));
	other->most_unacked = max(other->most_unacked, peer->credit.used);
}

static void other_only_sends(struct rig *rig, struct fcp_frame frame)
{
	frame.s_id = OTHER;
	frame.d_id = rig->ports[TO_TARGET].id;
	frame.class_2 = other->target.peer.class_2;
	fcp_port_receive(&rig->ports[TO_TARGET], &frame);
}

static void other_sends(struct rig *rig, struct fcp_frame frame)
{
	other_only_sends(rig, frame);
	other_runs(rig);
}

/* In a new exchange. */
static struct fcp_frame command(enum sim_kind kind, u32 length)
{
	static const u8 ways[SIM_KINDS] = { 0, FCP_CFL_RDDATA, FCP_CFL_WRDATA };

	other->cmnd = (struct fcp_cmnd){ .fc_flags = ways[kind], .fc_dl = cpu_to_be32(length) };
	sim_cdb(other->cmnd.fc_cdb, kind, OTHERS_NUMBER, SIM_CAPACITY / 2, length);
	other->ox_id++;
	return (struct fcp_frame){
		.r_ctl = FCP_IU_CMND,
		.type = FC_TYPE_FCP,
		.first = true,
		.ox_id = other->ox_id,
		.rx_id = FC_XID_UNKNOWN,
		.f_ctl = FCP_OPEN,
		.parameter = other->ox_id,
		.payload = &other->cmnd,
		.len = sizeof(other->cmnd),
	};
}

static struct fcp_frame own_rec(struct fc_els_rec *rec, struct fcp_frame about)
{
	struct fcp_frame frame = rig_rec(rec, about);

	put_unaligned_be24(OTHER, rec->rec_s_id);
	return frame;
}

/* It says that it still has each exchange, so it is never taken for silent. */
static void other_answers_polls(struct rig *rig)
{
	static const struct fc_els_rec_acc acc = { .reca_cmd = ELS_LS_ACC };

	while (other->poll_count)
		other_sends(rig, (struct fcp_frame){
			.r_ctl = FC_RCTL_ELS_REP,
			.type = FC_TYPE_ELS,
			.ox_id = other->polls[--other->poll_count],
			.f_ctl = FCP_CLOSE | FC_FC_EX_CTX,
			.payload = &acc,
			.len = sizeof(acc),
		});
}

/* A second passes, in whose first millisecond the real initiator writes and reads. */
static void work_goes_on(struct rig *rig)
{
	struct sim_request *write = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME);
	struct sim_request *read = rig_submit(rig, SIM_READ, SIM_DISK, SZ_64K, RIG_FRAME);

	rig_run(rig, MEND_MS(1));
	rig_expect_good(rig, write, 0);
	rig_expect_good(rig, read, SZ_64K);
	KUNIT_ASSERT_EQ(rig->test, write->completions + read->completions, 2);
	rig_settle(rig);
	rig_run(rig, MEND_MS(999));
	other_runs(rig);
}

/* Until it is logged out, which must be within a minute. */
static void other_keeps_reading(struct rig *rig, bool answers_polls)
{
	struct mend_table *table = &other->target.peer.commands;
	unsigned int seconds, i;

	for (seconds = 0; seconds < 60 && other->target.peer.open; seconds++) {
		for (i = 0; i < 16; i++)
			other_sends(rig, command(SIM_READ, READ_SIZE));
		if (answers_polls)
			other_answers_polls(rig);
		work_goes_on(rig);
	}
	KUNIT_EXPECT_EQ(rig->test, other->most_bytes, KEPT_LIMIT);
	KUNIT_EXPECT_FALSE(rig->test, other->target.peer.open);
	KUNIT_EXPECT_EQ(rig->test, table->used, 0);
	KUNIT_EXPECT_EQ(rig->test, sim_buffer_bytes(table), 0);
	work_goes_on(rig);
}

static void a_peer_that_never_confirms_is_held_to_its_share(struct kunit *test)
{
	struct rig *rig = test->priv;

	other_logs_in(rig, 0);
	other_keeps_reading(rig, true);
	KUNIT_EXPECT_EQ(test, other->target.peer.commands.count[MEND_NEVER_ACKNOWLEDGED], 1);
}

static void a_peer_that_never_acks_is_held_to_its_share(struct kunit *test)
{
	struct rig *rig = test->priv;

	other_logs_in(rig, S16_MAX);
	other_keeps_reading(rig, false);
	KUNIT_EXPECT_EQ(test, other->most_unacked, 128);
}

static void srr_for_ever_is_refused(struct kunit *test)
{
	unsigned int allowed = 64 + 2, asked;
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;
	struct fcp_srr srr;

	other_logs_in(rig, 0);
	cmnd = command(SIM_READ, 2 * RIG_FRAME);
	other_sends(rig, cmnd);
	for (asked = 0; asked < 200; asked++) {
		other_sends(rig, rig_srr(&srr, cmnd, FCP_IU_DATA, 0));
		if (asked % 32 == 0)
			work_goes_on(rig);
	}
	KUNIT_EXPECT_EQ(test, other->frames[FCP_IU_DATA], 2 * (1 + allowed));
	KUNIT_EXPECT_EQ(test, other->rejects, asked - allowed);
	KUNIT_EXPECT_EQ(test, other->most_bytes, PAGE_ALIGN(2 * RIG_FRAME));
	KUNIT_EXPECT_EQ(test, other->target.peer.commands.used, 1);
}

/* A REC for an unknown exchange leaves that name in quarantine, which must not cost a command. */
static void rec_for_ever_fills_no_more_than_the_table(struct kunit *test)
{
	struct mend_table *table = &other->target.peer.commands;
	struct rig *rig = test->priv;
	struct fc_els_rec rec;
	struct fcp_frame cmnd;
	unsigned int i;

	other_logs_in(rig, 0);
	cmnd = command(SIM_READ, RIG_FRAME);
	other_sends(rig, cmnd);
	for (i = 0; i < 2000; i++)
		other_only_sends(rig, own_rec(&rec, cmnd));
	KUNIT_EXPECT_EQ(test, other->frames[FC_RCTL_ELS_REP], i);
	KUNIT_EXPECT_EQ(test, other->rejects, 0);
	KUNIT_EXPECT_EQ(test, table->used, 1);

	for (i = 0; i < 2000; i++)
		other_only_sends(rig, own_rec(&rec, command(SIM_NO_DATA, 0)));
	KUNIT_EXPECT_EQ(test, other->rejects, i);
	KUNIT_EXPECT_EQ(test, table->used, 1024);
	other_sends(rig, command(SIM_NO_DATA, 0));
	KUNIT_EXPECT_EQ(test, rig->device->executions[OTHERS_NUMBER], 2);
	work_goes_on(rig);
}

static void polls_that_get_no_reply_fill_no_more_than_their_table(struct kunit *test)
{
	struct fcp_peer *peer = &other->target.peer;
	struct rig *rig = test->priv;
	unsigned int i;

	other_logs_in(rig, 0);
	for (i = 0; i < FCP_TARGET_COMMANDS; i++)
		other_only_sends(rig, command(SIM_NO_DATA, 0));
	other_runs(rig);
	while (other->frames[FC_RCTL_ELS_REQ] < 2 * FCP_TARGET_COMMANDS)
		KUNIT_ASSERT_TRUE(test, rig_step(rig, MEND_SECONDS(2)));
	KUNIT_EXPECT_EQ(test, peer->services.used, 1024);
	KUNIT_EXPECT_EQ(test, peer->commands.count[MEND_NO_ROOM], 0);
}

static void the_oldest_recovery_qualifier_goes_early(struct kunit *test)
{
	struct fcp_frame first, second;
	struct rig *rig = test->priv;
	unsigned int i;

	rig_link(rig, 0, true);
	other_logs_in(rig, 0);
	first = command(SIM_NO_DATA, 0);
	second = command(SIM_NO_DATA, 0);
	other_sends(rig, rig_abts(first));
	other_sends(rig, rig_abts(second));
	for (i = 2; i <= 2048; i++)
		other_only_sends(rig, rig_abts(command(SIM_NO_DATA, 0)));
	KUNIT_EXPECT_EQ(test, other->frames[FC_RCTL_BA_ACC], 2049);
	KUNIT_EXPECT_EQ(test, other->target.peer.qualifiers.used, 2048);
	other_sends(rig, second);
	KUNIT_EXPECT_EQ(test, rig->device->executions[OTHERS_NUMBER], 0);
	other_sends(rig, first);
	KUNIT_EXPECT_EQ(test, rig->device->executions[OTHERS_NUMBER], 1);
	work_goes_on(rig);
}

static void an_absent_lun_gets_no_reference_count(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;

	other_logs_in(rig, 0);
	cmnd = command(SIM_NO_DATA, 0);
	other->cmnd.fc_cmdref = 1;
	other->cmnd.fc_lun.scsi_lun[1] = 7;
	other_sends(rig, cmnd);
	KUNIT_EXPECT_EQ(test, other->frames[FCP_IU_RSP], 1);
	KUNIT_EXPECT_TRUE(test, xa_empty(&other->target.peer.references));
}

/* Each ends when its OX_ID is used again, but its FCP_XFER_RDY still waits for an ACK. */
static void abandoned_writes_count_while_they_have_buffers(struct kunit *test)
{
	struct mend_table *table = &other->target.peer.commands;
	struct rig *rig = test->priv;
	unsigned int i;

	other_logs_in(rig, 1);
	for (i = 0; i < 8; i++) {
		struct fcp_frame cmnd = command(SIM_WRITE, READ_SIZE);

		cmnd.ox_id = 1;
		other_sends(rig, cmnd);
	}
	KUNIT_EXPECT_EQ(test, table->used, i);
	KUNIT_EXPECT_EQ(test, sim_buffer_bytes(table), table->staged_bytes);
}

/* They fail for a gap in the reference numbers, and their responses are never confirmed. */
static void failed_writes_keep_no_buffers(struct kunit *test)
{
	struct mend_table *table = &other->target.peer.commands;
	struct rig *rig = test->priv;
	unsigned int i;

	other_logs_in(rig, 0);
	for (i = 0; i < 8; i++) {
		struct fcp_frame cmnd = command(SIM_WRITE, READ_SIZE);

		other->cmnd.fc_cmdref = 2 + i;
		other_sends(rig, cmnd);
	}
	rig_run(rig, MEND_SECONDS(25));
	other_runs(rig);
	KUNIT_EXPECT_EQ(test, other->frames[FCP_IU_RSP], i);
	KUNIT_EXPECT_EQ(test, table->used, i);
	KUNIT_EXPECT_EQ(test, sim_buffer_bytes(table), 0);
}

static const u8 zeros[RIG_FRAME];

static struct fcp_frame data(u16 ox_id, u16 rx_id, u32 offset, bool last)
{
	return (struct fcp_frame){
		.r_ctl = FCP_IU_DATA,
		.type = FC_TYPE_FCP,
		.ox_id = ox_id,
		.rx_id = rx_id,
		.f_ctl = FC_FC_REL_OFF | (last ? FCP_HAND_OVER : 0),
		.parameter = offset,
		.payload = zeros,
		.len = sizeof(zeros),
	};
}

static void the_record_of_holes_goes_with_the_write_data(struct kunit *test)
{
	unsigned int frames = 4 * MEND_MAX_RANGES, index = 0, i;
	struct rig *rig = test->priv;
	struct fcp_tcmd *tcmd;

	rig_link(rig, 0, true);
	other_logs_in(rig, 0);
	other_sends(rig, command(SIM_WRITE, frames * RIG_FRAME));
	tcmd = to_tcmd(mend_table_walk(&other->target.peer.commands, &index));
	KUNIT_ASSERT_NOT_NULL(test, tcmd);
	for (i = 1; i < frames; i += 2)
		other_sends(rig, data(other->ox_id, other->rx_id, i * RIG_FRAME, i == frames - 1));
	KUNIT_EXPECT_NOT_NULL(test, tcmd->exchange.aside);
	for (i = 0; i < frames; i += 2)
		other_sends(rig, data(other->ox_id, other->rx_id, i * RIG_FRAME, false));
	KUNIT_EXPECT_EQ(test, tcmd->state, FCP_ANSWERED);
	KUNIT_EXPECT_NULL(test, tcmd->exchange.aside);
}

/* Every frame that can name an exchange: with its RX_ID and without, as either originator. */
static void other_names(struct rig *rig, struct fcp_tcmd *victim)
{
	struct fcp_tcmd *before = kunit_kmalloc(rig->test, sizeof(*before), GFP_KERNEL);
	struct fcp_frame about = { .ox_id = victim->exchange.ox_id }, frame;
	unsigned int i, accepts;
	struct fc_els_rec rec;
	struct fcp_srr srr;

	KUNIT_ASSERT_NOT_NULL(rig->test, before);
	memcpy(before, victim, sizeof(*before));
	about.parameter = victim->exchange.retry_id;
	for (i = 0; i < 4; i++) {
		about.rx_id = i & 1 ? FC_XID_UNKNOWN : victim->exchange.rx_id;
		other_sends(rig, data(about.ox_id, about.rx_id, 0, true));
		other_sends(rig, (struct fcp_frame){
			.r_ctl = FCP_IU_CONF, .type = FC_TYPE_FCP, .f_ctl = FCP_CLOSE,
			.ox_id = about.ox_id, .rx_id = about.rx_id,
		});
		other_sends(rig, rig_srr(&srr, about, FCP_IU_DATA, 0));
		other_sends(rig, rig_srr(&srr, about, FCP_IU_XFER_RDY, 0));
		other_sends(rig, rig_srr(&srr, about, FCP_IU_RSP, 0));
		frame = i & 2 ? own_rec(&rec, about) : rig_rec(&rec, about);
		other_sends(rig, frame);
		rec.rec_cmd = ELS_RRQ;
		other_sends(rig, frame);
		frame = rig_abts(about);
		other_sends(rig, frame);
		frame.parameter = FCP_ABORT_SEQUENCE;
		other_sends(rig, frame);
	}
	/* Only an RRQ in its own name is accepted, whether or not there is such an exchange. */
	accepts = other->frames[FC_RCTL_ELS_REP] + other->frames[FC_RCTL_ELS4_REP] - other->rejects;
	KUNIT_EXPECT_EQ(rig->test, accepts, 2);
	KUNIT_EXPECT_EQ(rig->test, other->frames[FCP_IU_DATA] + other->frames[FCP_IU_RSP] +
			other->frames[FCP_IU_XFER_RDY], 0);
	KUNIT_EXPECT_EQ(rig->test, other->target.peer.commands.count[MEND_WRONG_PEER], 4);
	/* Its neighbours on the clock may have changed. */
	before->cmd.task.deadline = victim->cmd.task.deadline;
	KUNIT_EXPECT_MEMEQ(rig->test, victim, before, sizeof(*before));
}

static bool loses_one_kind(struct rig *rig, const struct fcp_frame *frame)
{
	return is_for_other(rig, frame) || frame->r_ctl == rig->state;
}

/* In each class, stop a command for the loss of one kind of frame, and try to reach it. */
static void try_to_reach(struct rig *rig, enum sim_kind kind, u8 lost, bool aborted)
{
	struct mend_table *table = &rig->target.peer.commands;
	struct sim_request *request;
	u32 credit;

	for (credit = 0; credit <= FCP_CREDIT; credit += FCP_CREDIT) {
		rig_link(rig, credit, false);
		other_logs_in(rig, credit);
		rig->loses = loses_one_kind;
		rig->state = lost;
		request = rig_submit(rig, kind, SIM_DISK, 0, RIG_FRAME);
		rig->device->stalled = aborted;
		rig_run(rig, MEND_MS(1));
		if (aborted) {
			rig_manage(rig, MEND_TMF_ABORT_TASK, SIM_DISK, request);
			rig_run(rig, MEND_MS(1));
			sim_device_resume(rig->device);
			rig_run(rig, MEND_MS(1));
		}
		KUNIT_ASSERT_EQ(rig->test, table->used, 1);
		other_names(rig, list_first_entry(aborted ? &table->quarantined : &table->live,
						  struct fcp_tcmd, cmd.task.link));
		rig->loses = is_for_other;
		rig_run(rig, MEND_SECONDS(5));
		if (aborted)
			rig_expect_failure(rig, request, MEND_ABORTED, 1);
		else
			rig_expect_good(rig, request, 0);
		other_leaves();
	}
}

static void another_ports_write_is_out_of_reach(struct kunit *test)
{
	try_to_reach(test->priv, SIM_WRITE, FCP_IU_DATA, false);
}

static void another_ports_read_is_out_of_reach(struct kunit *test)
{
	try_to_reach(test->priv, SIM_READ, FCP_IU_RSP, false);
}

static void another_ports_aborted_exchange_is_out_of_reach(struct kunit *test)
{
	try_to_reach(test->priv, SIM_READ, FC_RCTL_ELS_REQ, true);
}

/* Both initiators have the same OX_ID and RX_ID. */
static void the_same_names_are_two_exchanges(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct sim_request *request = rig_submit(rig, SIM_WRITE, SIM_DISK, 0, RIG_FRAME);
	struct fcp_frame ready, cmnd;

	rig_ladder(rig, MEND_MS(1), ">CMND <XFER_RDY@0 >DATA@0!");
	ready = rig_frame(rig, 1);
	other_logs_in(rig, 0);
	cmnd = command(SIM_WRITE, RIG_FRAME);
	cmnd.ox_id = ready.ox_id;
	other_sends(rig, cmnd);
	KUNIT_ASSERT_EQ(test, other->rx_id, ready.rx_id);
	other_sends(rig, data(ready.ox_id, ready.rx_id, 0, true));
	KUNIT_EXPECT_EQ(test, rig->device->executions[OTHERS_NUMBER], 1);
	KUNIT_EXPECT_EQ(test, rig->device->executions[request->number], 0);
	other_sends(rig, rig_abts(cmnd));
	rig_run(rig, MEND_MS(100));
	rig_expect_good(rig, request, 0);
}

/* Before its process login and after it, in either class. */
static void nothing_runs_without_a_process_login(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;
	unsigned int i;

	for (i = 0; i < 8; i++) {
		if (i == 4) {
			other_logs_in(rig, 0);
			other_sends(rig, command(SIM_NO_DATA, 0));
			fcp_peer_close(&other->target.peer);
			rig->loses = NULL;
		}
		cmnd = command(SIM_READ, RIG_FRAME);
		cmnd.s_id = OTHER;
		cmnd.d_id = rig->ports[TO_TARGET].id;
		cmnd.class_2 = i & 1;
		other->cmnd.fc_tm_flags = i & 2 ? FCP_TMF_LUN_RESET : 0;
		rig_inject(rig, TO_TARGET, cmnd, cmnd.class_2 ? "<P_RJT!" : "");
	}
	other_runs(rig);
	KUNIT_EXPECT_EQ(test, rig->device->executions[OTHERS_NUMBER], 1);
	KUNIT_EXPECT_EQ(test, rig->device->resets, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE_SLOW(a_peer_that_never_confirms_is_held_to_its_share),
	KUNIT_CASE_SLOW(a_peer_that_never_acks_is_held_to_its_share),
	KUNIT_CASE(srr_for_ever_is_refused),
	KUNIT_CASE_SLOW(rec_for_ever_fills_no_more_than_the_table),
	KUNIT_CASE_SLOW(polls_that_get_no_reply_fill_no_more_than_their_table),
	KUNIT_CASE_SLOW(the_oldest_recovery_qualifier_goes_early),
	KUNIT_CASE(an_absent_lun_gets_no_reference_count),
	KUNIT_CASE(abandoned_writes_count_while_they_have_buffers),
	KUNIT_CASE(failed_writes_keep_no_buffers),
	KUNIT_CASE(the_record_of_holes_goes_with_the_write_data),
	KUNIT_CASE(another_ports_write_is_out_of_reach),
	KUNIT_CASE(another_ports_read_is_out_of_reach),
	KUNIT_CASE(another_ports_aborted_exchange_is_out_of_reach),
	KUNIT_CASE(the_same_names_are_two_exchanges),
	KUNIT_CASE(nothing_runs_without_a_process_login),
	{}
};

static struct kunit_suite suite = {
	.name = "fcp_neighbours",
	.init = init,
	.exit = finish,
	.test_cases = cases,
};

kunit_test_suite(suite);
