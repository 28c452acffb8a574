"""Hand-made frames for a VN2VN port: the target behind t0, or with $victim set, the initiator."""

import os
import socket
import struct
import zlib

TARGET, INITIATOR = 1, 2
VN2VN = bytes.fromhex("0efd00")
FCOE, FIP = 0x8906, 0x8914
LS_RJT, LS_ACC = 1, 2
OX_ID, UNKNOWN = b"\x0a\xbc", b"\xff\xff"
REQUEST, REPLY = 0x290000, 0x990000
DEVICE, VICTIM = ("t0", INITIATOR) if os.environ.get("victim") == "initiator" else ("i0", TARGET)

wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
wire.bind((DEVICE, FCOE))
wire.settimeout(60)


def address(port):
    return port.to_bytes(3, "big")


def bare(r_ctl, kind, payload, s_id=INITIATOR, d_id=VICTIM, f_ctl=REQUEST, ids=OX_ID + UNKNOWN):
    """A Fibre Channel frame that is a sequence by itself."""
    return (bytes([r_ctl]) + address(d_id) + b"\0" + address(s_id) + bytes([kind]) + address(f_ctl)
            + bytes(4) + ids + bytes(4) + payload)


def frame(*arguments, source=None, sof=0x2e, damage=0, **fields):
    body = bare(*arguments, **fields)
    return (VN2VN + address(VICTIM) + VN2VN + (address(source) if source else body[5:8])
            + struct.pack(">H13xB", FCOE, sof) + body
            + struct.pack("<IB3x", zlib.crc32(body) ^ damage, 0x42))


def request(port, payload, **fields):
    """Send an ELS as that port."""
    wire.send(frame(0x22, 1, payload, s_id=port, **fields))


def next_frame(r_ctl, port):
    while (body := wire.recv(4096)[28:-8])[:4] != bytes([r_ctl]) + address(port):
        pass
    return body


def reply(port):
    """The payload of the next answer to such a request."""
    while (body := next_frame(0x23, port))[16:18] != OX_ID:
        pass
    return body[24:]


def counter(name):
    with open("/sys/kernel/config/mend/counters") as counters:
        return int(dict(line.split() for line in counters)[name])
