// SPDX-License-Identifier: GPL-2.0
/* Kbuild compiles each section alone, to learn what the kernel has. See mend/compat.h. */
#include <linux/build_bug.h>
#include <linux/stddef.h>

#ifdef PROBE_LINUX_UNALIGNED
#include <linux/unaligned.h>
#endif

#ifdef PROBE_SUBMIT_TYPE
#include <target/target_core_fabric.h>
static_assert(sizeof_field(struct target_core_fabric_ops, default_submit_type));
#endif

#ifdef PROBE_SCSI_TIMEOUT_ACTION
#include <scsi/scsi_host.h>
static_assert(SCSI_EH_RESET_TIMER >= 0);
#endif

#ifdef PROBE_QUEUE_FEATURES
#include <linux/blkdev.h>
static_assert(sizeof_field(struct queue_limits, features));
#endif

#ifdef PROBE_SK_USE_TASK_FRAG
#include <net/sock.h>
static_assert(sizeof(struct sock) == sizeof((struct sock){ .sk_use_task_frag = false }));
#endif

/* Where this remains, MSG_SPLICE_PAGES may be defined and yet ignored. */
#ifdef PROBE_KERNEL_SENDPAGE
#include <linux/net.h>
static_assert(sizeof(kernel_sendpage(NULL, NULL, 0, 0, 0)));
#endif
