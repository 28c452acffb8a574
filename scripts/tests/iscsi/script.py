"""A scripted target with one small disk, which a case can make lose PDUs or lie."""

import contextlib
import ctypes
import fcntl
import mmap
import os
import socket
import struct
import threading
from array import array
from random import randbytes

from host import afterwards, serial
from iscsi_peer import (ASYNC, DATA_IN, LOGIN_RESPONSE, LOGOUT_RESPONSE, NO_TAG, NOP_IN, R2T,
                        REJECT, RESPONSE, TEXT_RESPONSE, TMF_RESPONSE, Pdu, text)
from peer import header, keys_of, rw10

NOP_OUT, COMMAND, TMF, LOGIN, TEXT, DATA_OUT, LOGOUT, SNACK = 0, 1, 2, 3, 4, 5, 6, 0x10
# Commands for this block go to the case; the midlayer's own never touch it.
LBA, PIECE, SIZE = 1000, 1024, 4096
DISK, TAPE, CHANGER = b"\0", b"\1", b"\x08"
DECLARED = "InitiatorName", "InitiatorAlias", "TargetName", "SessionType"


class Script:
    """Serves one connection at a time, without digests. `seen` has every PDU that arrived."""

    def __init__(self, level=0, kind=DISK):
        self.name, self.port = "iqn.2026-12.org.example:script", next(serial)
        self.portal, self.data = f"127.0.0.1:{self.port}", randbytes(SIZE)
        self.keys = {"AuthMethod": "None", "HeaderDigest": "None", "DataDigest": "None",
                     "ErrorRecoveryLevel": level, "InitialR2T": "Yes", "ImmediateData": "No",
                     "MaxConnections": 1, "MaxOutstandingR2T": 1, "DefaultTime2Retain": 0}
        self.handlers = {NOP_OUT: self.nop, COMMAND: self.command, TMF: self.tmf,
                         LOGIN: self.login, TEXT: self.text, LOGOUT: self.logout, SNACK: self.snack}
        self.seen, self.logins, self.luns, self.lock = [], 0, 1, threading.RLock()
        self.special, self.honest, self.kept, self.kind = [], {}, {}, kind
        self.listener = socket.create_server(("127.0.0.1", self.port))
        afterwards(self.listener.close)
        afterwards(self.listener.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with contextlib.suppress(OSError):
            while True:
                self.sock = self.listener.accept()[0]
                self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.stat_sn, self.exp_cmd_sn, self.early = 0xFFFFFFF8, 0, {}
                with self.sock, self.sock.makefile("rb") as stream, contextlib.suppress(OSError):
                    while len(head := stream.read(48)) == 48:
                        size = int.from_bytes(head[5:8], "big")
                        with self.lock:
                            self.arrived(Pdu(head, stream.read(size + -size % 4)[:size]))

    def arrived(self, pdu):
        self.seen.append(pdu)
        if pdu.header[0] & 0x40 or pdu.op in (DATA_OUT, SNACK):
            self.handlers.get(pdu.op, id)(pdu)
            return
        self.early[pdu.word(24)] = pdu
        while pdu := self.early.pop(self.exp_cmd_sn, None):
            self.exp_cmd_sn = (self.exp_cmd_sn + 1) & NO_TAG
            self.handlers[pdu.op](pdu)

    def saw(self, op, flags=None):
        return [pdu for pdu in self.seen if pdu.op == op and flags in (None, pdu.flags)]

    def send(self, op, flags, itt, ttt=NO_TAG, tail=(), data=b"", codes=0, lun=bytes(8),
             numbered=True, lose=False):
        """codes are the header's bytes 2 and 3, and tail its words from 36 on."""
        with self.lock:
            words = [itt, ttt, self.stat_sn, self.exp_cmd_sn, (self.exp_cmd_sn + 31) & NO_TAG]
            head = bytearray(header(op, flags, len(data), lun, words + list(tail)))
            head[2:4] = codes.to_bytes(2, "big")
            whole = head + data + bytes(-len(data) % 4)
            if numbered:
                self.kept[self.stat_sn], self.stat_sn = whole, (self.stat_sn + 1) & NO_TAG
            if not lose:
                self.sock.sendall(whole)

    def login(self, pdu, status=0, **keys):
        self.exp_cmd_sn, done = pdu.word(24), pdu.flags & 0x83 == 0x83 and not status
        self.logins += done
        answers = {key: self.keys.get(key, value) for key, value in keys_of(pdu.data).items()
                   if key not in DECLARED}
        if b"InitiatorName=" in pdu.data:
            answers["TargetPortalGroupTag"] = 1
        self.send(LOGIN_RESPONSE, 0 if status else pdu.flags, pdu.itt, 0, [status << 16],
                  text(keys if status else answers | keys),
                  lun=pdu.header[8:14] + struct.pack(">H", done))

    def nop(self, pdu):
        if pdu.itt != NO_TAG:
            self.send(NOP_IN, 0x80, pdu.itt, data=pdu.data)

    def text(self, pdu):
        self.send(TEXT_RESPONSE, 0x80, pdu.itt)

    def tmf(self, pdu, response=0):
        self.send(TMF_RESPONSE, 0x80, pdu.itt, 0, codes=response << 8)

    def logout(self, pdu):
        self.send(LOGOUT_RESPONSE, 0x80, pdu.itt, 0)
        self.hang_up()

    def hang_up(self):
        with contextlib.suppress(OSError):
            self.sock.shutdown(socket.SHUT_WR)

    def event(self, code, data=b"", wait=0):
        self.send(ASYNC, 0x80, NO_TAG, 0, [code << 24, wait], data)

    def snack(self, pdu):
        kind, begin, count = pdu.flags & 15, pdu.word(40), pdu.word(44)
        if kind == 1 and begin in self.kept:
            for number in range(count or (self.stat_sn - begin) & NO_TAG):
                self.sock.sendall(self.kept.get((begin + number) & NO_TAG, b""))
        elif kind == 0 and begin < SIZE // PIECE and pdu.itt in self.honest:
            self.pieces(self.honest[pdu.itt], range(SIZE // PIECE)[begin:][:count or None])
        elif kind != 2:
            self.send(REJECT, 0x80, NO_TAG, 0, data=pdu.header, codes=0x400)

    def data_in(self, itt, number, offset, data, flags=0, **options):
        self.send(DATA_IN, flags, itt, tail=[number, offset], data=data, numbered=flags & 1,
                  **options)

    def pieces(self, pdu, numbers=range(SIZE // PIECE)):
        for n in numbers:
            self.data_in(pdu.itt, n, n * PIECE, self.data[n * PIECE:][:PIECE],
                         0x80 * ((n + 1) * PIECE == SIZE))

    def r2t(self, pdu, offset, length, number=0):
        self.send(R2T, 0x80, pdu.itt, 5, [number, offset, length], numbered=False)

    def status(self, pdu, pdus=SIZE // PIECE, residual=0, flags=0, **options):
        self.send(RESPONSE, 0x80 | flags, pdu.itt, 0, [pdus, 0, residual], **options)

    def command(self, pdu):
        cdb, expected = pdu.header[32:], pdu.word(20)
        if cdb[0] in (0x28, 0x2A) and cdb[2:6] == LBA.to_bytes(4, "big"):
            self.honest[pdu.itt] = pdu
            if self.special:
                self.special.pop(0)(pdu)
            else:
                self.pieces(pdu)
                self.status(pdu)
            return
        luns = b"".join(struct.pack(">H6x", lun) for lun in range(self.luns))
        data = {0x00: b"", 0x25: struct.pack(">II", 2047, 512), 0x28: bytes(expected),
                0x12: None if cdb[1] else self.kind + b"\0\5\2\x1f\0\0\2" + b"script".ljust(28),
                0x1A: b"\3\0\0\0", 0xA0: struct.pack(">I4x", len(luns)) + luns}.get(cdb[0])
        if data is None:
            self.status(pdu, 0, expected, 2 * bool(expected), codes=2, data=sense_data(5, 0x20, 0))
            return
        if data := data[:expected]:
            self.data_in(pdu.itt, 0, 0, data, 0x80)
        self.status(pdu, bool(data), expected - len(data), 2 * (len(data) < expected))


def sense_data(key, code, qualifier):
    return struct.pack(">HBxB4xB4xBB4x", 18, 0x70, key, 10, code, qualifier)


class Passthrough:
    """One SG_IO, which the midlayer never retries, into the middle of a marked buffer."""

    MARK, MARGIN = b"\xa5", 4096 + 512

    def __init__(self, disk, data=None, seconds=20):
        memory = mmap.mmap(-1, SIZE + 2 * self.MARGIN)
        memory.write(self.MARK * self.MARGIN + (data or self.MARK * SIZE) + self.MARK * self.MARGIN)
        cdb = array("B", rw10(0x2A if data else 0x28, LBA, SIZE // 512))
        buffer = ctypes.addressof(ctypes.c_char.from_buffer(memory, self.MARGIN))
        request = bytearray(struct.pack("iiBBHIPPPI44x", ord("S"), -2 if data else -3, len(cdb),
                                        0, 0, SIZE, buffer, cdb.buffer_info()[0], 0,
                                        seconds * 1000))
        file = os.open(disk, os.O_RDWR)
        try:
            fcntl.ioctl(file, 0x2285, request)
        finally:
            os.close(file)
        status, host_status, self.residual = struct.unpack_from("B3xH2xi", request, 64)
        self.good = not status and not host_status
        self.data = memory[self.MARGIN:-self.MARGIN]
        assert memory[:self.MARGIN] == memory[-self.MARGIN:] == self.MARK * self.MARGIN, \
            "bytes outside the buffer changed"
