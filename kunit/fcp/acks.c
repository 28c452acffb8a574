// SPDX-License-Identifier: GPL-2.0
/* Class 2 beside the ladders: credit, busy and reject frames, qualifiers, and giving up. */
#include "rig.h"

#define SOON		MEND_MS(100)
#define E_D_TOV		MEND_SECONDS(2)
#define R_A_TOV		MEND_SECONDS(10)
#define RETRYABLE	(FCP_RJT_RETRYABLE << 24 | FC_RJT_P_UNAV_T << 16)
#define FINAL(reason)	(FCP_RJT_FINAL << 24 | FC_RJT_##reason << 16)

static struct sim_request *begin(struct rig *rig, u32 credit, enum sim_kind kind, u32 frames)
{
	rig_link(rig, credit, false);
	return rig_submit(rig, kind, SIM_TAPE, 0, frames * RIG_FRAME);
}

/* Whatever is still to come, it ends well and leaves nothing. */
static void ends_well(struct rig *rig)
{
	unsigned int i;

	rig_run(rig, MEND_SECONDS(60));
	for (i = 0; i < rig->submitted; i++)
		rig_expect_good(rig, &rig->requests[i], 0);
	rig_expect_empty(rig);
}

static void ends_with(struct rig *rig, enum mend_outcome outcome, unsigned int executions)
{
	rig_run(rig, MEND_SECONDS(60));
	rig_expect_failure(rig, &rig->requests[0], outcome, executions);
	rig_expect_empty(rig);
}

static void no_frame_leaves_without_credit(struct kunit *test)
{
	struct rig *rig = test->priv;

	begin(rig, 1, SIM_READ, 2);
	rig_ladder(rig, MEND_MS(2), ">CMND/0.0 <ACK <DATA@0/0.0 >ACK <DATA@2048/0.1 >ACK" THEN
				    "<RSP/1.2 >ACK >CONF/1.1 <ACK");
	ends_well(rig);
}

/* With all of it gone not even a REC is answered, until E_D_TOV gives it back. */
static void credit_survives_lost_acks(struct kunit *test)
{
	struct rig *rig = test->priv;

	begin(rig, 2, SIM_READ, 3);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <DATA@0/0.0 <DATA@2048/0.1 >ACK! >ACK!");
	rig_run(rig, E_D_TOV - SOON);
	KUNIT_EXPECT_EQ(test, rig->target.peer.credit.used, 2);
	KUNIT_EXPECT_EQ(test, target_count(rig, SEQUENCE_ABORTED), 0);
	ends_well(rig);
	KUNIT_EXPECT_EQ(test, target_count(rig, ACK_TIMEOUT), 1);
	KUNIT_EXPECT_EQ(test, target_count(rig, DATA_RESENT), 0);
}

/* The peer may ask although nothing of ours is missing an ACK. */
static void an_ack_that_says_abort_leads_to_abts(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame ack;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0!");
	ack = rig_link_control(rig_frame(rig, 0), FC_RCTL_ACK_1, 1);
	ack.f_ctl |= FCP_PERFORM_ABTS;
	rig_inject(rig, TO_INITIATOR, ack, ">ABTS/0.1");
	ends_well(rig);
}

/* FCP-4 12.4.2.1 has no exception for an ABTS that finds nothing lost. */
static void an_ack_that_says_abort_always_leads_to_rrq(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame ack;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <RSP/0.0 >ACK >CONF/1.1 <ACK!");
	ack = rig_frame(rig, 5);
	ack.f_ctl |= FCP_PERFORM_ABTS;
	rig_inject(rig, TO_INITIATOR, ack, ">ABTS/1.2");
	rig_ladder(rig, R_A_TOV, "<BA_RJT");
	rig_ladder(rig, SOON, ">RRQ <LS_ACC");
	ends_well(rig);
}

static void a_congested_wire_costs_no_credit(struct kunit *test)
{
	struct rig *rig = test->priv;

	begin(rig, 2, SIM_READ, 1);
	rig->congested = 3;
	rig_ladder(rig, SOON, ">CMND/0.0 <ACK <DATA@0/0.0 <RSP/1.1 >ACK >ACK >CONF/1.1 <ACK");
	ends_well(rig);
}

static void only_what_ba_acc_calls_lost_is_sent_again(struct kunit *test)
{
	struct rig *rig = test->priv;

	begin(rig, FCP_CREDIT, SIM_READ, 2);
	rig_ladder(rig, MEND_MS(2),
		   ">CMND/0.0 <ACK <DATA@0/0.0 <DATA@2048/0.1! <RSP/1.2 >ACK! >ACK <ABTS/0.3" THEN
		   ">BA_ACC/1-3 <DATA@2048/2.4 <RSP/3.5 >ACK >ACK >CONF/1.1 <ACK");
	ends_well(rig);
}

static void a_busy_frame_is_sent_again_as_it_was(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;
	int i;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0!");
	cmnd = rig_frame(rig, 0);
	for (i = 0; i < 4; i++)
		rig_inject(rig, TO_INITIATOR,
			   rig_link_control(cmnd, i % 2 ? FC_RCTL_P_BSY : FC_RCTL_F_BSY, 0),
			   ">CMND/0.0!");
	rig_inject(rig, TO_INITIATOR, rig_link_control(cmnd, FC_RCTL_P_BSY, 0), ">ABTS/0.1!");
	rig_inject(rig, TO_INITIATOR, rig_link_control(rig_frame(rig, 0), FC_RCTL_F_BSY, 0),
		   ">ABTS/0.1");
	ends_well(rig);
}

static void a_busy_command_does_not_fall_behind_a_reset(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0!");
	cmnd = rig_frame(rig, 0);
	rig_manage(rig, MEND_TMF_LUN_RESET, SIM_TAPE, NULL);
	rig_ladder(rig, 0, ">CMND/0.0");
	rig_inject(rig, TO_INITIATOR, rig_link_control(cmnd, FC_RCTL_F_BSY, 0), ">ABTS/0.1");
	ends_with(rig, MEND_ABORTED, 0);
}

/* KASAN watches: the request's pages have gone when the busy comes. */
static void busy_data_of_an_ended_command_is_not_sent_again(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_resp failed = { .fr_status = SAM_STAT_BUSY };
	struct fcp_frame data, rsp;

	begin(rig, FCP_CREDIT, SIM_WRITE, 1);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <XFER_RDY@0/0.0 >ACK >DATA@0/1.1!");
	data = rig_frame(rig, 4);
	rsp = rig_frame(rig, 2);
	rsp.r_ctl = FCP_IU_RSP;
	rsp.payload = &failed;
	rsp.len = sizeof(failed);
	rig_inject(rig, TO_INITIATOR, rsp, ">ACK!");
	rig_inject(rig, TO_INITIATOR, rig_link_control(data, FC_RCTL_P_BSY, 0), ">ABTS/1.2");
	ends_with(rig, MEND_DELIVERED, 0);
}

static void reject_command(struct rig *rig, u8 r_ctl, u32 parameter, const char *answer)
{
	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0!");
	rig_inject(rig, TO_INITIATOR, rig_link_control(rig_frame(rig, 0), r_ctl, parameter),
		   answer);
}

static void a_reject_aborts_the_sequence_the_exchange_or_the_login(struct kunit *test)
{
	struct rig *rig = test->priv;

	reject_command(rig, FC_RCTL_F_RJT, RETRYABLE, ">ABTS/0.1");
	ends_well(rig);
	reject_command(rig, FC_RCTL_P_RJT, FINAL(PROTO), ">ABTS");
	ends_with(rig, MEND_DAMAGED, 0);
	reject_command(rig, FC_RCTL_LCR, 0, "");
	ends_well(rig);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_INITIATOR], 0);
	reject_command(rig, FC_RCTL_F_RJT, FINAL(CLS_UNSUP), "");
	ends_with(rig, MEND_DISRUPTED, 0);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_INITIATOR], 1);
}

static void class_2_needs_a_login_for_it(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame cmnd;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	fcp_peer_close(&rig->target.peer);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <P_RJT");
	cmnd = rig_frame(rig, 0);
	KUNIT_EXPECT_EQ(test, rig_frame(rig, 1).parameter, FINAL(LOGI_REQ));
	ends_with(rig, MEND_DISRUPTED, 0);

	rig_link(rig, 0, false);
	rig_inject(rig, TO_TARGET, cmnd, "<P_RJT");
	KUNIT_EXPECT_EQ(test, rig_frame(rig, 0).parameter, FINAL(CLS_UNSUP));
	rig_expect_empty(rig);
}

/* It asks and never acknowledges. The replies that wait are bounded, and it is told so. */
static void a_peer_that_gives_no_credit_is_turned_away(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame frame, cmnd;
	struct fc_els_rec rec;
	unsigned int i;

	begin(rig, 1, SIM_NO_DATA, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <RSP/0.0 >ACK >CONF/1.1 <ACK");
	cmnd = rig_frame(rig, 0);
	frame = rig_rec(&rec, cmnd);
	rig->deaf[TO_INITIATOR] = true;
	while (!fcp_credit_exhausted(&rig->target.peer))
		fcp_port_receive(&rig->ports[TO_TARGET], &frame);
	KUNIT_EXPECT_EQ(test, rig->target.peer.credit.backlog, 2048);
	rig_inject(rig, TO_TARGET, frame, "<P_BSY!");
	frame = rig_abts(cmnd);
	for (i = 0; i < 2100; i++)
		fcp_port_receive(&rig->ports[TO_TARGET], &frame);
	KUNIT_EXPECT_EQ(test, rig->target.peer.credit.backlog, 4096);
}

static void a_frame_that_turns_up_after_its_abort_is_dropped(struct kunit *test)
{
	struct rig *rig = test->priv;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, SOON, ">CMND/0.0! >REC <LS_RJT >ABTS/0.1 <BA_ACC/0-1 >CMND/1.2 <ACK" THEN
			      "<RSP/0.0 >ACK >CONF/2.3 <ACK");
	rig_inject(rig, TO_TARGET, rig_frame(rig, 0), "");
	KUNIT_EXPECT_EQ(test, target_count(rig, STALE), 1);
	ends_well(rig);
}

static void a_late_ack_releases_the_qualifier(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame ack;
	int early;

	for (early = 0; early < 2; early++) {
		begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
		rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <RSP/0.0 >ACK >CONF/1.1 <ACK!");
		ack = rig_frame(rig, 5);
		rig_ladder(rig, E_D_TOV, early ? ">ABTS/1.2 <BA_RJT!" : ">ABTS/1.2 <BA_RJT");
		KUNIT_EXPECT_EQ(test, rig->remote.peer.qualifiers.used, 1);
		rig_inject(rig, TO_INITIATOR, ack, "");
		rig_ladder(rig, SOON, early ? ">ABTS/1.2 <BA_RJT" : "");
		KUNIT_EXPECT_EQ(test, rig->remote.peer.qualifiers.used, 0);
		ends_well(rig);
	}
}

/* D.4 alone leaves it to the timer. */
static void a_late_ack_of_fcp_xfer_rdy_does_not(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame ack;

	begin(rig, FCP_CREDIT, SIM_WRITE, 1);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <XFER_RDY@0/0.0 >ACK! >DATA@0/1.1 <ACK" THEN
				    "<RSP/1.1 >ACK >CONF/2.2 <ABTS/0.2 <ACK >BA_RJT");
	ack = rig_frame(rig, 3);
	rig_inject(rig, TO_TARGET, ack, "");
	rig_ladder(rig, R_A_TOV - SOON, "");
	KUNIT_EXPECT_EQ(test, rig->target.peer.qualifiers.used, 1);
	rig_ladder(rig, SOON, "");
	KUNIT_EXPECT_EQ(test, rig->target.peer.qualifiers.used, 0);
	ends_well(rig);
}

static void a_lost_abts_ba_acc_or_rrq_is_sent_again(struct kunit *test)
{
	struct rig *rig = test->priv;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, E_D_TOV + SOON,
		   ">CMND/0.0 <ACK <RSP/0.0 >ACK >CONF/1.1! >ABTS/1.2! >ABTS/1.2 <BA_ACC/1-2!" THEN
		   ">ABTS/1.2 <BA_ACC/1-2 >CONF/2.3 <ACK");
	rig_ladder(rig, MEND_SECONDS(10), ">RRQ! >RRQ <LS_ACC! >RRQ <LS_ACC");
	KUNIT_EXPECT_EQ(test, rig->remote.peer.qualifiers.used, 0);
	KUNIT_EXPECT_EQ(test, rig->target.peer.qualifiers.used, 0);
	ends_well(rig);
}

/* Have the next command take the OX_ID of an earlier one, as other initiators do. */
static struct sim_request *submit_on(struct rig *rig, u16 ox_id)
{
	list_first_entry(&rig->remote.peer.commands.free, struct mend_task, link)->tag = ox_id;
	return rig_submit(rig, SIM_NO_DATA, SIM_DISK, 0, 0);
}

static void go_round(struct rig *rig)
{
	struct mend_table *table = &rig->remote.peer.commands;

	list_move(table->free.prev, &table->free);
}

/* FCP-4 12.4.2.3. The old response must not be sent again, and taken for the new one. */
static void an_abts_for_an_old_exchange_spares_a_new_one(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct fcp_frame abts, rsp;
	struct sim_request *next;

	begin(rig, FCP_CREDIT, SIM_FAILING, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <RSP/0.0 >ACK >CONF/1.1 <ACK");
	rsp = rig_frame(rig, 2);
	abts = rig_abts(rsp);
	abts.seq_cnt++;
	go_round(rig);
	next = submit_on(rig, rsp.ox_id);
	rig->device->stalled = true;
	rig_ladder(rig, 0, ">CMND/0.0");
	KUNIT_EXPECT_EQ(test, rig_frame(rig, 0).ox_id, rsp.ox_id);

	/* Before the new RX_ID is known, and after; for the exchange, and for a sequence. */
	rig_inject(rig, TO_INITIATOR, abts, ">BA_RJT");
	abts.parameter = FCP_ABORT_SEQUENCE;
	rig_inject(rig, TO_INITIATOR, abts, ">BA_RJT");
	rig_run(rig, MEND_MS(1));
	rig_inject(rig, TO_INITIATOR, abts, ">BA_RJT");
	abts.parameter = 0;
	rig_inject(rig, TO_INITIATOR, abts, ">BA_RJT");
	KUNIT_EXPECT_EQ(test, next->completions, 0);
	sim_device_resume(rig->device);
	ends_well(rig);
}

/* The target keeps the old response, as it has no FCP_CONF. It must not say "I have it". */
static void an_old_exchange_does_not_answer_the_abts_of_a_new_one(struct kunit *test)
{
	struct rig *rig = test->priv;
	u16 ox_id;

	rig_link(rig, FCP_CREDIT, true);
	rig_login(rig, FCP_SPPF_RETRY);
	rig_submit(rig, SIM_FAILING, SIM_DISK, 0, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <RSP/0.0 >ACK");
	ox_id = rig_frame(rig, 0).ox_id;
	go_round(rig);
	submit_on(rig, ox_id);
	rig_ladder(rig, E_D_TOV + SOON,
		   ">CMND/0.0! >ABTS/0.1 <BA_ACC/0-1 >CMND/1.2 <ACK <RSP/0.0 >ACK");
	ends_well(rig);
}

static void an_ox_id_is_not_used_while_a_qualifier_names_it(struct kunit *test)
{
	struct rig *rig = test->priv;
	u16 ox_id;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0!");
	ox_id = rig_frame(rig, 0).ox_id;
	rig_run(rig, SOON);
	go_round(rig);
	submit_on(rig, ox_id);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <RSP/0.0 >ACK >CONF/1.1 <ACK");
	KUNIT_EXPECT_NE(test, rig_frame(rig, 0).ox_id, ox_id);
	ends_well(rig);
}

/* A sender that leaves the repair to SRR: here, one whose lost frame was acknowledged. */
static void srr_mends_what_the_sender_does_not(struct kunit *test)
{
	struct rig *rig = test->priv;

	begin(rig, FCP_CREDIT, SIM_NO_DATA, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK <RSP/0.0!");
	rig_inject(rig, TO_TARGET, rig_link_control(rig_frame(rig, 2), FC_RCTL_ACK_1, 1), "");
	rig_run(rig, MEND_SECONDS(3));
	KUNIT_EXPECT_EQ(test, initiator_count(rig, STATUS_REQUESTED), 0);
	ends_well(rig);
	KUNIT_EXPECT_EQ(test, initiator_count(rig, STATUS_REQUESTED), 1);
}

static bool loses_abts_and_response(struct rig *rig, const struct fcp_frame *frame)
{
	return fcp_aborts_sequence(frame) || frame->r_ctl == FCP_IU_RSP;
}

static bool loses_abts_and_write_data(struct rig *rig, const struct fcp_frame *frame)
{
	return fcp_aborts_sequence(frame) || frame->r_ctl == FCP_IU_DATA;
}

static bool loses_each_command(struct rig *rig, const struct fcp_frame *frame)
{
	return frame->r_ctl == FCP_IU_CMND;
}

static bool loses_each_response(struct rig *rig, const struct fcp_frame *frame)
{
	return frame->r_ctl == FCP_IU_RSP;
}

static void fails_under(struct rig *rig, bool (*loses)(struct rig *, const struct fcp_frame *),
			enum sim_kind kind, unsigned int executions)
{
	begin(rig, FCP_CREDIT, kind, 1);
	rig->loses = loses;
	rig_run(rig, MEND_SECONDS(23));
	rig_expect_failure(rig, &rig->requests[0], MEND_DAMAGED, executions);
	rig->loses = NULL;
	ends_with(rig, MEND_DAMAGED, executions);
	KUNIT_EXPECT_EQ(rig->test, rig->logouts[TO_TARGET] + rig->logouts[TO_INITIATOR], 0);
}

static void recovery_abort_when_no_abts_is_answered(struct kunit *test)
{
	fails_under(test->priv, loses_abts_and_write_data, SIM_WRITE, 0);
	fails_under(test->priv, loses_abts_and_response, SIM_NO_DATA, 1);
}

static void recovery_abort_when_a_frame_is_always_lost(struct kunit *test)
{
	fails_under(test->priv, loses_each_command, SIM_NO_DATA, 0);
	fails_under(test->priv, loses_each_response, SIM_NO_DATA, 1);
}

static void a_silent_peer_is_logged_out_by_both(struct kunit *test)
{
	struct rig *rig = test->priv;

	begin(rig, 2, SIM_READ, 4);
	rig_ladder(rig, RIG_LATENCY, ">CMND/0.0 <ACK <DATA@0/0.0 <DATA@2048/0.1");
	rig->deaf[TO_TARGET] = true;
	rig->deaf[TO_INITIATOR] = true;
	rig_run(rig, MEND_SECONDS(40));
	ends_with(rig, MEND_DISRUPTED, 1);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_TARGET], 1);
	KUNIT_EXPECT_EQ(test, rig->logouts[TO_INITIATOR], 1);
}

static void without_retry_a_lost_sequence_aborts_its_exchange(struct kunit *test)
{
	struct rig *rig = test->priv;
	enum sim_kind kind;

	rig->credit = FCP_CREDIT;
	for (kind = SIM_READ; kind <= SIM_WRITE; kind++) {
		rig_login(rig, 0);
		rig_submit(rig, kind, SIM_TAPE, 0, RIG_FRAME);
		rig_ladder(rig, MEND_MS(1), kind == SIM_READ ? ">CMND/0.0!" :
							       ">CMND/0.0 <ACK <XFER_RDY@0/0.0!");
		ends_with(rig, MEND_DAMAGED, 0);
	}
}

/* The command has run, its ACK and its response are lost, and the target needed the room. */
static void a_forgotten_command_is_not_called_lost(struct kunit *test)
{
	struct rig *rig = test->priv;

	rig_link(rig, FCP_CREDIT, true);
	rig_login(rig, FCP_SPPF_RETRY);
	rig_submit(rig, SIM_NO_DATA, SIM_TAPE, 0, 0);
	rig_ladder(rig, MEND_MS(1), ">CMND/0.0 <ACK! <RSP/0.0!");
	KUNIT_EXPECT_TRUE(test, fcp_forget_oldest(&rig->target));
	ends_with(rig, MEND_DAMAGED, 1);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(no_frame_leaves_without_credit),
	KUNIT_CASE(credit_survives_lost_acks),
	KUNIT_CASE(an_ack_that_says_abort_leads_to_abts),
	KUNIT_CASE(an_ack_that_says_abort_always_leads_to_rrq),
	KUNIT_CASE(a_congested_wire_costs_no_credit),
	KUNIT_CASE(only_what_ba_acc_calls_lost_is_sent_again),
	KUNIT_CASE(a_busy_frame_is_sent_again_as_it_was),
	KUNIT_CASE(a_busy_command_does_not_fall_behind_a_reset),
	KUNIT_CASE(busy_data_of_an_ended_command_is_not_sent_again),
	KUNIT_CASE(a_reject_aborts_the_sequence_the_exchange_or_the_login),
	KUNIT_CASE(class_2_needs_a_login_for_it),
	KUNIT_CASE_SLOW(a_peer_that_gives_no_credit_is_turned_away),
	KUNIT_CASE(a_frame_that_turns_up_after_its_abort_is_dropped),
	KUNIT_CASE(a_late_ack_releases_the_qualifier),
	KUNIT_CASE(a_late_ack_of_fcp_xfer_rdy_does_not),
	KUNIT_CASE(a_lost_abts_ba_acc_or_rrq_is_sent_again),
	KUNIT_CASE(an_abts_for_an_old_exchange_spares_a_new_one),
	KUNIT_CASE(an_old_exchange_does_not_answer_the_abts_of_a_new_one),
	KUNIT_CASE(an_ox_id_is_not_used_while_a_qualifier_names_it),
	KUNIT_CASE(srr_mends_what_the_sender_does_not),
	KUNIT_CASE(recovery_abort_when_no_abts_is_answered),
	KUNIT_CASE_SLOW(recovery_abort_when_a_frame_is_always_lost),
	KUNIT_CASE(a_silent_peer_is_logged_out_by_both),
	KUNIT_CASE(without_retry_a_lost_sequence_aborts_its_exchange),
	KUNIT_CASE(a_forgotten_command_is_not_called_lost),
	{}
};

static struct kunit_suite suite = {
	.name = "fcp_acks",
	.init = rig_init,
	.exit = rig_exit,
	.test_cases = cases,
};

kunit_test_suite(suite);
