"""logins.py CASE: log made-up ports in; see raw.py for where.

Where a case makes libfc's work cross, the job's checks for splats and leaks judge it too.
"""

import glob
import os
import struct
import sys
import time

from raw import (FIP, LS_ACC, LS_RJT, OX_ID, REPLY, VN2VN, address, bare, counter, frame,
                 next_frame, reply, request, wire)

PLOGI, LOGO, RTV, ECHO, PRLI = 3, 5, 0x0E, 0x10, 0x20
LAST_SEQUENCE, NAME_SERVER = 0x100000, 0xFFFFFC
MAX_PORTS = 1024


def wwpn(port):
    return 2 << 60 | port


def plogi_payload(port):
    return struct.pack(">B19xQQ80x", PLOGI, wwpn(port), 1 << 60 | port)


def plogi(port):
    request(port, plogi_payload(port))


def log_in(port, times=1):
    for _ in range(times):
        plogi(port)
    for _ in range(times):
        assert reply(port)[0] == LS_ACC, port


def log_out(port):
    request(port, struct.pack(">B3xIQ", LOGO, port, wwpn(port)))
    assert reply(port)[0] == LS_ACC, port


def mac(port):
    return b"\x02\0\0" + address(port)


def fip(port, operation, subcode, descriptors):
    wire.send(bytes.fromhex("011018010004") + mac(port)
              + struct.pack(">HBxHxBH2x", FIP, 0x10, operation, subcode, len(descriptors) // 4)
              + descriptors)


def claim(port):
    """FIP's N_Port_ID Claim Notification, with the descriptors that it must have."""
    descriptors = (b"\x02\x02" + mac(port) + struct.pack(">BB2xQ", 4, 3, 1 << 60 | port)
                   + b"\x0b\x05" + VN2VN + address(port) + struct.pack(">IQ", port, wwpn(port))
                   + b"\x0f\x29" + bytes(162) + struct.pack(">BBH", 6, 1, 2158))
    fip(port, 5, 3, descriptors)


def remote_ports():
    return set(glob.glob("/sys/class/fc_remote_ports/*"))


def eventually(condition):
    until = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < until
        time.sleep(0.05)


def twice():
    """At this priority both are sent before the kernel's workers see the first."""
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    for port in range(0x100, 0x104):
        log_in(port, 2)
        log_out(port)


def dropped(count, send, *arguments, **fields):
    wanted = counter("discard.malformed") + count
    for _ in range(count):
        send(*arguments, **fields)
    eventually(lambda: counter("discard.malformed") == wanted)


def unfinished_replies():
    """To the initiator's PRLI. For each, libfc would drop a reference to the remote port."""
    log_in(0x110)
    prli = next_frame(0x22, 0x110)
    assert prli[24] == PRLI
    dropped(4, wire.send, frame(0x23, 1, bytes([LS_RJT]) + bytes(7), s_id=0x110,
                                f_ctl=REPLY - LAST_SEQUENCE, ids=prli[16:20]))
    log_out(0x110)


def stray_frames():
    """libfc would take a PLOGI that FIP carries, and give its own exchanges to any request."""
    inner = bare(0x22, 1, plogi_payload(0x120), s_id=0x120)
    dropped(1, fip, 0x120, 2, 1,
            bytes([7, 1 + len(inner) // 4, 0, 0]) + inner + b"\x02\x02" + mac(0x120))
    dropped(1, request, 0x120, bytes([ECHO, 0, 0, 0]), ids=OX_ID + b"\0\1")
    dropped(1, claim, NAME_SERVER)
    plogi(NAME_SERVER)
    assert reply(NAME_SERVER)[0] == LS_RJT
    dropped(1, wire.send, frame(0x23, 1, bytes([LS_RJT, 0, 0, 0]), s_id=0x120, f_ctl=REPLY))


def reserved_bytes():
    """Those of an RTV accept. Debian's kernels clear new buffers, so this needs the debug one."""
    log_in(0x130)
    for _ in range(50):
        request(0x130, bytes([RTV, 0, 0, 0]))
        accept = reply(0x130)
        assert accept[:4] == bytes([LS_ACC, 0, 0, 0]), accept.hex()
    log_out(0x130)


def while_others_are_removed():
    """New ports keep coming while dev_loss_tmo runs out for some that left."""
    before, leavers = remote_ports(), range(0x200, 0x220)
    for port in leavers:
        log_in(port)
    eventually(lambda: len(remote_ports() - before) == len(leavers))
    leaving = remote_ports() - before
    for path in leaving:
        with open(f"{path}/dev_loss_tmo", "w") as file:
            file.write("1")
    for port in leavers:
        log_out(port)
    for port in range(0x300, 0x500):
        log_in(port)
        if not leaving & remote_ports():
            return
        time.sleep(0.005)
    sys.exit("the ports that left were not removed")


def too_many():
    """The initiator is one port and the claims make 500. A port that is known still gets in."""
    for port in range(0x1000, 0x1000 + 500):
        claim(port)
        time.sleep(0.002)
    for port in range(0x2000, 0x2000 + MAX_PORTS - 501):
        log_in(port)
    plogi(0x3000)
    assert reply(0x3000) == bytes([LS_RJT, 0, 0, 0, 0, 0x09, 0x29, 0])
    refused = counter("discard.no_room")
    claim(0x3001)
    eventually(lambda: counter("discard.no_room") == refused + 1)
    log_in(0x2000)


globals()[sys.argv[1]]()
