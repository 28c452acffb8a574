// SPDX-License-Identifier: GPL-2.0
/* Commands into the target core, and their results out of it. */
#define pr_fmt(fmt) "mend: " fmt

#include <linux/module.h>
#include <linux/slab.h>
#include <scsi/scsi_tcq.h>

#include "cdb.h"
#include "lio.h"

/* A file backstore does its I/O inside the call. */
#define LONG_CALL_MS 8

static struct lio_cmd *to_lio(struct se_cmd *se_cmd)
{
	return container_of(se_cmd, struct lio_cmd, se_cmd);
}

static void finished(struct mend_event *event)
{
	struct lio_cmd *lio = container_of(event, struct lio_cmd, finished);

	mend_cmd_complete(lio->cmd, &lio->result);
	list_add(&lio->link, &lio->nexus->spare);
}

static struct lio_cmd *new_cmd(struct mend_nexus *nexus, struct mend_cmd *cmd)
{
	struct lio_cmd *lio = list_first_entry_or_null(&nexus->spare, struct lio_cmd, link);

	if (lio)
		list_del(&lio->link);
	else
		lio = kmalloc(sizeof(*lio), GFP_KERNEL | __GFP_NOWARN);
	if (!lio)
		return NULL;
	memset(lio, 0, sizeof(*lio));
	lio->nexus = nexus;
	lio->cmd = cmd;
	lio->finished.handle = finished;
	/* Stands if the core aborts the command without a status, so no peer is left waiting. */
	lio->result.status = SAM_STAT_TASK_ABORTED;
	return lio;
}

/* A write that brings no data, such as WRITE SAME with NDOB, must meet write protection too. */
static enum dma_data_direction direction_of(const struct mend_cmd *cmd)
{
	if (!cmd->length && mend_cdb_direction(cmd->cdb) == DMA_TO_DEVICE)
		return DMA_TO_DEVICE;
	return cmd->direction;
}

/*
 * While the command waited here, its LUN may have been given to another backstore. And where
 * there is no LUN 0 the core puts a dummy, for discovery, which would answer a READ with GOOD
 * and whatever the pages held before.
 */
static bool misses_its_unit(const struct lio_cmd *lio)
{
	u8 opcode = lio->cmd->cdb[0];

	return mend_lio_unit(lio->se_cmd.se_dev) != lio->cmd->unit && opcode != INQUIRY &&
	       opcode != REPORT_LUNS && opcode != REQUEST_SENSE;
}

/* Device mapper moves whole sectors, and the rest would be whatever the pages held before. */
static void read_whole_blocks(struct se_cmd *se_cmd)
{
	const u32 cut_short = SCF_OVERFLOW_BIT | SCF_SCSI_DATA_CDB;
	u32 rest;

	if ((se_cmd->se_cmd_flags & cut_short) != cut_short ||
	    se_cmd->data_direction != DMA_FROM_DEVICE)
		return;
	rest = min(-se_cmd->data_length % se_cmd->se_dev->dev_attrib.block_size,
		   se_cmd->residual_count);
	se_cmd->data_length += rest;
	se_cmd->residual_count -= rest;
}

void mend_lio_execute(struct mend_taskset *set, struct mend_cmd *cmd)
{
	static const int attributes[] = {
		[MEND_SIMPLE] = TCM_SIMPLE_TAG,
		[MEND_ORDERED] = TCM_ORDERED_TAG,
		[MEND_HEAD_OF_QUEUE] = TCM_HEAD_TAG,
		[MEND_ACA] = TCM_ACA_TAG,
	};
	struct mend_nexus *nexus = set->device_data;
	struct mend_buf *data = &cmd->task.data;
	unsigned long long_after = jiffies + msecs_to_jiffies(LONG_CALL_MS);
	struct lio_cmd *lio;

	if (cmd->function) {
		mend_lio_manage(nexus, cmd);
		return;
	}
	lio = new_cmd(nexus, cmd);
	if (!lio) {
		mend_cmd_complete(cmd, &(struct mend_result){ .status = SAM_STAT_BUSY });
		return;
	}
	/* This fails only on a stopped session, and a nexus stops with nothing left to run. */
	if (target_init_cmd(&lio->se_cmd, nexus->se_sess, lio->sense, cmd->lun, cmd->length,
			    attributes[cmd->attribute], direction_of(cmd), 0)) {
		finished(&lio->finished);
		return;
	}
	lio->se_cmd.tag = cmd->task.tag;
	if (target_submit_prep(&lio->se_cmd, cmd->cdb, data->sg, data->nents, NULL, 0, NULL, 0,
			       GFP_KERNEL))
		return;
	read_whole_blocks(&lio->se_cmd);
	if (misses_its_unit(lio))
		transport_generic_request_failure(&lio->se_cmd, TCM_NON_EXISTENT_LUN);
	else
		target_submit(&lio->se_cmd);
	set->slept = time_after(jiffies, long_after);
}

static int write_pending(struct se_cmd *se_cmd)
{
	target_execute_cmd(se_cmd);
	return 0;
}

static int queue_status(struct se_cmd *se_cmd)
{
	struct lio_cmd *lio = to_lio(se_cmd);
	struct mend_result *result = &lio->result;

	result->status = se_cmd->scsi_status;
	if (se_cmd->se_cmd_flags & SCF_OVERFLOW_BIT)
		result->overflow = se_cmd->residual_count;
	else if (se_cmd->se_cmd_flags & SCF_UNDERFLOW_BIT)
		result->underflow = se_cmd->residual_count;
	if (se_cmd->se_cmd_flags & (SCF_TRANSPORT_TASK_SENSE | SCF_EMULATED_TASK_SENSE)) {
		result->sense = lio->sense;
		result->sense_len = min_t(unsigned int, 8 + lio->sense[7], sizeof(lio->sense));
	}
	return 0;
}

/* The reply takes the pages over, so that the se_cmd is free before the peer has them. */
static int queue_data_in(struct se_cmd *se_cmd)
{
	struct mend_buf *data = &to_lio(se_cmd)->result.data;

	data->owned = true;
	data->length = se_cmd->t_data_sg ? se_cmd->data_length : 0;
	swap(data->sg, se_cmd->t_data_sg);
	swap(data->nents, se_cmd->t_data_nents);
	return queue_status(se_cmd);
}

static void queue_tm_rsp(struct se_cmd *se_cmd)
{
	if (se_cmd->se_tmr_req->response == TMR_FUNCTION_COMPLETE)
		to_lio(se_cmd)->result.response = MEND_TMF_COMPLETE;
}

static int check_stop_free(struct se_cmd *se_cmd)
{
	return target_put_sess_cmd(se_cmd);
}

static void release_cmd(struct se_cmd *se_cmd)
{
	struct lio_cmd *lio = to_lio(se_cmd);

	if (lio->released)
		complete(lio->released);
	else
		mend_owner_post(lio->nexus->owner, &lio->finished);
}

/* Operations that older kernels insist on, and that mend has nothing to say to. */
static void aborted_task(struct se_cmd *se_cmd)
{
}

static void no_node_attributes(struct se_node_acl *acl)
{
}

static int no_cmd_state(struct se_cmd *se_cmd)
{
	return 0;
}

static int tpg_no(struct se_portal_group *tpg)
{
	return 0;
}

static u32 tpg_index(struct se_portal_group *tpg)
{
	return 1;
}

static u32 session_index(struct se_session *se_sess)
{
	return 0;
}

static bool module_is_loaded(const char *name)
{
	struct kobject *found = NULL;

#ifdef MODULE
	found = kset_find_obj(THIS_MODULE->mkobj.kobj.kset, name);
#endif
	kobject_put(found);
	return found;
}

/**
 * mend_fabric_register() - complete a fabric's operations, and register it
 * @fabric: with its names and configfs tree; undo with target_unregister_template()
 * @stock_module: the module whose directory under target/ this fabric is to take, or NULL
 *
 * The target core gives a directory to whoever registered first, and tells nobody.
 *
 * Return: 0; -EBUSY, with a log line, if @stock_module is loaded; or the core's errno.
 */
int mend_fabric_register(struct target_core_fabric_ops *fabric, const char *stock_module)
{
	if (stock_module && module_is_loaded(stock_module)) {
		pr_err("%s owns target/%s: unload it first, or give this module another name with fabric=\n",
		       stock_module, fabric->fabric_alias ?: fabric->fabric_name);
		return -EBUSY;
	}
	fabric->max_data_sg_nents = MEND_MAX_TRANSFER / PAGE_SIZE;
	fabric->write_pending = write_pending;
	fabric->queue_data_in = queue_data_in;
	fabric->queue_status = queue_status;
	fabric->queue_tm_rsp = queue_tm_rsp;
	fabric->aborted_task = aborted_task;
	fabric->check_stop_free = check_stop_free;
	fabric->release_cmd = release_cmd;
	fabric->close_session = mend_lio_close_session;
	fabric->get_cmd_state = no_cmd_state;
	MEND_SUBMIT_DIRECTLY(fabric);

	fabric->tpg_get_inst_index = fabric->tpg_get_inst_index ?: tpg_index;
	fabric->sess_get_index = fabric->sess_get_index ?: session_index;
	fabric->set_default_node_attributes =
		fabric->set_default_node_attributes ?: no_node_attributes;
	fabric->tpg_check_demo_mode = fabric->tpg_check_demo_mode ?: tpg_no;
	fabric->tpg_check_demo_mode_cache = fabric->tpg_check_demo_mode_cache ?: tpg_no;
	fabric->tpg_check_demo_mode_write_protect =
		fabric->tpg_check_demo_mode_write_protect ?: tpg_no;
	fabric->tpg_check_prod_mode_write_protect =
		fabric->tpg_check_prod_mode_write_protect ?: tpg_no;
	return target_register_template(fabric);
}
EXPORT_SYMBOL_GPL(mend_fabric_register);
