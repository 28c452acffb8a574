// SPDX-License-Identifier: GPL-2.0
/* How a task begins, and the one way in which its request is handed back. */
#include "initiator.h"

static bool is_reassign(const struct iscsi_ini_task *task)
{
	return iscsi_opcode(&task->bhs) == ISCSI_OP_SCSI_TMFUNC &&
	       ISCSI_TM_FUNC_VALUE(&task->bhs.tmf) == ISCSI_TM_FUNC_TASK_REASSIGN;
}

static void task_ended(struct mend_task *block)
{
	struct iscsi_ini_task *task = iscsi_ini_task(block);

	list_del_init(&task->sending);
	list_del_init(&task->waiting);
	task->conn->session->reassigning -= is_reassign(task);
	task->conn->session->parting -= iscsi_ini_is_parting(task);
}

const struct mend_table_ops iscsi_ini_table_ops = { .ended = task_ended };

/* Anything but a command is immediate, so that it takes no CmdSN and can simply be dropped. */
struct iscsi_ini_task *iscsi_ini_task_new(struct iscsi_ini_conn *conn, u8 opcode)
{
	struct iscsi_ini_task *task = iscsi_ini_task(mend_task_new(&conn->session->table));

	if (!task)
		return NULL;
	task->conn = conn;
	task->direction = DMA_NONE;
	task->bhs.hdr.opcode = opcode == ISCSI_OP_SCSI_CMD ? opcode : opcode | ISCSI_OP_IMMEDIATE;
	task->bhs.hdr.flags = ISCSI_FLAG_FINAL;
	task->bhs.hdr.itt = iscsi_wire_tag(task->task.tag);
	task->bhs.command.cmdsn = cpu_to_be32(conn->session->cmd_sn);
	INIT_LIST_HEAD(&task->sending);
	INIT_LIST_HEAD(&task->waiting);
	iscsi_ini_send_request(task);
	return task;
}

static void hand_back(struct iscsi_ini_task *task, enum mend_outcome outcome)
{
	struct mend_request *request = task->request;

	iscsi_link_unplace(&task->conn->link, &task->task);
	list_del_init(&task->sending);
	task->request = NULL;
	task->task.data = (struct mend_buf){};
	task->due = false;
	task->bursts = 0;
	if (outcome != MEND_DELIVERED)
		task->task.fault_at = 0;
	mend_task_mended(&task->task);
	if (!request)
		return;
	task->conn->session->managing -= !!request->function;
	mend_request_end(request, outcome);
}

/**
 * iscsi_ini_finish() - hand a task's request back, and end the task when that is safe
 * @task: the task; it may be gone on return
 * @outcome: for the request
 *
 * The target keeps a status until ExpStatSN has passed it. The task stays as long, since
 * after a lost connection it must still be claimed.
 */
void iscsi_ini_finish(struct iscsi_ini_task *task, enum mend_outcome outcome)
{
	struct iscsi_ini_conn *conn = task->conn;

	/* The rest of a PDU needs the pages. A command that the target has ended can wait. */
	if (conn->link.tx.pdu.task == &task->task && conn->link.tx.phase == ISCSI_DATA) {
		if (outcome == MEND_DELIVERED || outcome == MEND_ABORTED) {
			conn->finishing = task;
			conn->outcome = outcome;
			return;
		}
		iscsi_link_abandon(&conn->link);
	}
	if (conn->finishing == task)
		conn->finishing = NULL;

	hand_back(task, outcome);
	if (task->has_status && conn->state == ISCSI_READY) {
		mend_kept_add(&conn->kept, &task->task, task->task.kept_sn);
		iscsi_ini_stat_whole(conn, task->task.kept_sn);
	} else if (!task->has_status || !conn->unsettled) {
		mend_task_end(&task->task);
	}
}

/* Task management has its response. It ends after its victims, of which one may still send. */
void iscsi_ini_finish_function(struct iscsi_ini_task *tmf)
{
	struct iscsi_ini_session *session = tmf->conn->session;
	unsigned int i;

	tmf->answered = true;
	for (i = 0; i < session->conns; i++)
		if (session->conn[i]->finishing)
			return;
	iscsi_ini_finish(tmf, MEND_DELIVERED);
}

/* The link has let go of the PDU that a finished command was waiting for. */
void iscsi_ini_finish_deferred(struct iscsi_ini_conn *conn)
{
	struct iscsi_ini_task *task;
	unsigned int index = 0;

	if (!conn->finishing)
		return;
	iscsi_ini_finish(conn->finishing, conn->outcome);
	while (conn->session->managing && (task = iscsi_ini_walk(conn->session, &index)))
		if (task->answered)
			iscsi_ini_finish_function(task);
}
