/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of mend.ko share with each other alone. */
#ifndef MEND_CORE_H
#define MEND_CORE_H

#include <linux/socket.h>
#include <mend/table.h>

struct mend_socket;
struct mend_owner;

int mend_owners_init(void);
void mend_owners_exit(void);
int mend_config_init(void);
void mend_config_exit(void);

size_t mend_kept_limit(void);
bool mend_task_stage(struct mend_task *task, u32 length);
ssize_t mend_show_tables(char *to, size_t size);

int mend_socket_accept(struct mend_socket *socket, struct mend_socket *listener);
int mend_socket_connect(struct mend_socket *socket, struct mend_owner *owner,
			const struct sockaddr_storage *address);

#endif
