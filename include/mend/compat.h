/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the kernels that mend builds against. Distributions
 * backport, so each is chosen by compiling scripts/probe.c, not by version.
 */
#ifndef MEND_COMPAT_H
#define MEND_COMPAT_H

#include <generated/mend-probes.h>
#include <linux/bvec.h>
#include <linux/export.h>
#include <linux/net.h>
#include <linux/socket.h>
#include <linux/uio.h>

#ifdef MEND_HAVE_LINUX_UNALIGNED
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif

#ifdef CONFIG_HIGHMEM
#error "mend addresses data pages directly, and does not support CONFIG_HIGHMEM"
#endif

#ifdef MEND_HAVE_SUBMIT_TYPE
#define MEND_SUBMIT_DIRECTLY(fabric) ({				\
	struct target_core_fabric_ops *__ops = (fabric);	\
	__ops->default_submit_type = TARGET_DIRECT_SUBMIT;	\
	__ops->direct_submit_supp = 1; })
#else
#define MEND_SUBMIT_DIRECTLY(fabric) ((void)(fabric))
#endif

#ifdef MEND_HAVE_SCSI_TIMEOUT_ACTION
#define mend_timeout_action	scsi_timeout_action
#define MEND_TIMEOUT_RESTART	SCSI_EH_RESET_TIMER
#define MEND_TIMEOUT_ESCALATE	SCSI_EH_NOT_HANDLED
#else
#define mend_timeout_action	blk_eh_timer_return
#define MEND_TIMEOUT_RESTART	BLK_EH_RESET_TIMER
#define MEND_TIMEOUT_ESCALATE	BLK_EH_DONE
#endif

#ifdef MEND_HAVE_QUEUE_FEATURES
#define MEND_DEVICE_CONFIGURE device_configure
#define MEND_DEVICE_PARAMETERS	struct scsi_device *sdev, struct queue_limits *limits
#define MEND_SET_STABLE_PAGES()	(limits->features |= BLK_FEAT_STABLE_WRITES)
#else
#define MEND_DEVICE_CONFIGURE slave_configure
#define MEND_DEVICE_PARAMETERS	struct scsi_device *sdev
#define MEND_SET_STABLE_PAGES()	blk_queue_flag_set(QUEUE_FLAG_STABLE_WRITES, sdev->request_queue)
#endif

#ifdef MEND_HAVE_SK_USE_TASK_FRAG
#define MEND_NO_TASK_FRAG(sk)	((sk)->sk_use_task_frag = false)
#else
#define MEND_NO_TASK_FRAG(sk)	((void)(sk))
#endif

/* Give a socket some of these pages, by reference; returns how many bytes, or an errno. */
static inline int mend_send_pages(struct socket *sock, struct bio_vec *pages, unsigned int count)
{
	int flags = MSG_DONTWAIT | MSG_NOSIGNAL;
#ifndef MEND_HAVE_KERNEL_SENDPAGE
	struct msghdr msg = { .msg_flags = flags | MSG_SPLICE_PAGES };
	size_t len = 0;
	unsigned int i;

	for (i = 0; i < count; i++)
		len += pages[i].bv_len;
	iov_iter_bvec(&msg.msg_iter, ITER_SOURCE, pages, count, len);
	return sock_sendmsg(sock, &msg);
#else
	if (count > 1)
		flags |= MSG_MORE | MSG_SENDPAGE_NOTLAST;
	return kernel_sendpage(sock, pages->bv_page, pages->bv_offset, pages->bv_len, flags);
#endif
}

/* For an engine's entry points, which only the KUnit modules call from outside. */
#ifdef CONFIG_MEND_KUNIT_TEST
#define EXPORT_SYMBOL_FOR_TESTS(symbol) EXPORT_SYMBOL_GPL(symbol)
#else
#define EXPORT_SYMBOL_FOR_TESTS(symbol) static_assert(true)
#endif

#endif
