// SPDX-License-Identifier: GPL-2.0
/*
 * The tty is an open file in raw mode. A line discipline would need a number of
 * its own from the kernel, and a process to hold the line open.
 */
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/major.h>
#include <linux/namei.h>
#include <linux/tty.h>

#include "tty.h"

/* Reads, and pieces written, before the other direction has its turn. */
#define BUDGET 32

/* Below this minor, TTY_MAJOR is the virtual consoles. */
#define FIRST_SERIAL_MINOR 64

/* Whether a tty driver has this node, and it is one line and not an alias such as /dev/tty. */
static bool is_line(const struct inode *inode)
{
	struct tty_struct *tty;

	if (!S_ISCHR(inode->i_mode) || imajor(inode) == TTYAUX_MAJOR ||
	    (imajor(inode) == TTY_MAJOR && iminor(inode) < FIRST_SERIAL_MINOR))
		return false;
	tty = tty_kopen_shared(inode->i_rdev);
	if (IS_ERR(tty))
		return PTR_ERR(tty) != -ENODEV;
	tty_kref_put(tty);
	return true;
}

/* The check comes first, since merely opening some other devices sets them going. */
static struct file *open_line(const char *name)
{
	struct file *file = ERR_PTR(-ENOTTY);
	struct path path;
	int err;

	err = kern_path(name, LOOKUP_FOLLOW, &path);
	if (err)
		return ERR_PTR(err);
	if (is_line(d_inode(path.dentry)))
		file = dentry_open(&path, O_RDWR | O_NOCTTY | O_NONBLOCK, current_cred());
	path_put(&path);
	return file;
}

/* Eight bits, no parity, no flow control. A byte that the UART finds bad is left out. */
static void make_raw(struct tty_struct *tty, unsigned int baud)
{
	struct ktermios termios;

	down_read(&tty->termios_rwsem);
	termios = tty->termios;
	up_read(&tty->termios_rwsem);
	termios.c_iflag = IGNBRK | IGNPAR;
	termios.c_oflag = 0;
	termios.c_lflag = 0;
	termios.c_cflag &= ~(CSIZE | PARENB | CSTOPB | CRTSCTS);
	termios.c_cflag |= CS8 | CREAD | CLOCAL;
	termios.c_cc[VMIN] = 1;
	termios.c_cc[VTIME] = 0;
	if (baud)
		tty_termios_encode_baud_rate(&termios, baud, baud);
	tty_set_termios(tty, &termios);
	tty_ldisc_flush(tty);
}

static int wake(struct wait_queue_entry *entry, unsigned int mode, int flags, void *key)
{
	mend_owner_kick(entry->private);
	return 0;
}

static void watch(struct wait_queue_head *queue, struct wait_queue_entry *entry,
		  struct mend_owner *owner)
{
	init_waitqueue_func_entry(entry, wake);
	entry->private = owner;
	add_wait_queue(queue, entry);
}

/**
 * adt_tty_open() - take a line for a stream
 * @line: a closed line
 * @owner: the one to kick. It must not carry writeback: a read waits for the tty's worker.
 * @path: the device
 * @baud: its speed, or 0 to leave that as it is
 * @stream: the engine's end
 *
 * Return: 0; -ENOTTY; -EBUSY if a port or a line discipline has the line; or open()'s errno.
 */
int adt_tty_open(struct adt_tty *line, struct mend_owner *owner, const char *path,
		 unsigned int baud, struct mend_stream *stream)
{
	struct file *file = open_line(path);
	struct tty_struct *tty;
	bool pty;

	if (IS_ERR(file))
		return PTR_ERR(file);
	tty = ((struct tty_file_private *)file->private_data)->tty;
	pty = tty->driver->type == TTY_DRIVER_TYPE_PTY;
	if ((pty && tty->driver->subtype == PTY_TYPE_MASTER) || tty->termios.c_line != N_TTY ||
	    test_and_set_bit(TTY_EXCLUSIVE, &tty->flags)) {
		fput(file);
		return -EBUSY;
	}
	make_raw(tty, baud);

	line->file = file;
	line->tty = tty;
	line->stream = stream;
	line->baud = pty ? 0 : tty_get_baud_rate(tty);
	line->sent = 0;
	line->len = 0;
	watch(&tty->read_wait, &line->readable, owner);
	watch(&tty->write_wait, &line->writable, owner);
	return 0;
}

/* Close the line, if it is open, and tell its stream; not from a stream operation. */
void adt_tty_close(struct adt_tty *line, int error)
{
	if (!line->file)
		return;
	remove_wait_queue(&line->tty->read_wait, &line->readable);
	remove_wait_queue(&line->tty->write_wait, &line->writable);
	clear_bit(TTY_EXCLUSIVE, &line->tty->flags);
	fput(line->file);
	line->file = NULL;
	line->stream->state = MEND_STREAM_CLOSED;
	line->stream->ops->closed(line->stream, error);
}

static bool must_wait(ssize_t result)
{
	return result == -EAGAIN || result == -ENOMEM;
}

/* Give the stream what has arrived. Returns whether there may be more. */
bool adt_tty_receive(struct adt_tty *line)
{
	struct mend_stream *stream = line->stream;
	unsigned int budget = BUDGET;

	while (line->file && stream->state == MEND_STREAM_OPEN) {
		loff_t position = 0;
		ssize_t got;
		size_t len;
		void *to;

		if (!budget--)
			return true;
		to = stream->ops->rx_space(stream, &len);
		if (!to)
			break;
		got = kernel_read(line->file, to, len, &position);
		if (must_wait(got))
			break;
		if (got > 0)
			stream->ops->rx_filled(stream, got);
		else
			adt_tty_close(line, got ?: -EPIPE);
	}
	return false;
}

/* Send what the stream has, and obey its state. Returns whether another round is needed. */
bool adt_tty_transmit(struct adt_tty *line)
{
	struct mend_stream *stream = line->stream;
	unsigned int budget = BUDGET;
	struct mend_piece piece;
	ssize_t put = 0;

	if (!line->file)
		return false;
	while (stream->state != MEND_STREAM_CLOSED && put >= 0) {
		loff_t position = 0;

		line->sent += put;
		if (!budget--)
			return true;
		if (line->sent == line->len) {
			if (!stream->ops->tx_piece(stream, &piece)) {
				if (stream->state == MEND_STREAM_OPEN)
					return false;
				break;
			}
			memcpy(line->output, piece.bytes, piece.len);
			line->sent = 0;
			line->len = piece.len;
		}
		/* Even a write that finds no room wakes the owner, which would try for ever. */
		if (!tty_write_room(line->tty))
			return false;
		put = kernel_write(line->file, line->output + line->sent, line->len - line->sent,
				   &position);
		if (!put || must_wait(put))
			return false;
	}
	adt_tty_close(line, min_t(ssize_t, put, 0));
	return true;
}
