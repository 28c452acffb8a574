"""Hand-made frames, sent from i0 to the VN2VN target behind t0."""

import socket
import struct
import zlib

TARGET, INITIATOR = 1, 2
VN2VN = bytes.fromhex("0efd00")
FCOE, FIP = 0x8906, 0x8914
LS_RJT, LS_ACC = 1, 2
OX_ID = b"\x0a\xbc"

wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
wire.bind(("i0", FCOE))
wire.settimeout(60)


def address(port):
    return port.to_bytes(3, "big")


def frame(r_ctl, kind, payload, s_id=INITIATOR, d_id=TARGET, source=None, sof=0x2e, damage=0):
    """The only frame of an exchange's first sequence."""
    body = (bytes([r_ctl]) + address(d_id) + b"\0" + address(s_id) + bytes([kind]) + b"\x29\0\0"
            + bytes(4) + OX_ID + b"\xff\xff" + bytes(4) + payload)
    return (VN2VN + address(TARGET) + VN2VN + address(source or s_id)
            + struct.pack(">H13xB", FCOE, sof) + body
            + struct.pack("<IB3x", zlib.crc32(body) ^ damage, 0x42))


def request(port, payload):
    """Send an ELS as that port."""
    wire.send(frame(0x22, 1, payload, s_id=port))


def reply(port):
    """The payload of the next answer to such a request."""
    while True:
        body = wire.recv(4096)[28:-8]
        if body[:4] == b"\x23" + address(port) and body[16:18] == OX_ID:
            return body[24:]


def counter(name):
    with open("/sys/kernel/config/mend/counters") as counters:
        return int(dict(line.split() for line in counters)[name])
