"""logins.py CASE: from i0, log made-up ports in to the target behind t0.

Where a case makes libfc's work cross, the job's checks for splats and leaks judge it too.
"""

import glob
import os
import struct
import sys
import time

from raw import FIP, LS_ACC, LS_RJT, VN2VN, address, counter, reply, request, wire

PLOGI, LOGO = 3, 5
MAX_PORTS = 1024


def wwpn(port):
    return 2 << 60 | port


def plogi(port):
    request(port, struct.pack(">B19xQQ80x", PLOGI, wwpn(port), 1 << 60 | port))


def log_in(port, times=1):
    for _ in range(times):
        plogi(port)
    for _ in range(times):
        assert reply(port)[0] == LS_ACC, port


def log_out(port):
    request(port, struct.pack(">B3xIQ", LOGO, port, wwpn(port)))
    assert reply(port)[0] == LS_ACC, port


def claim(port):
    """FIP's N_Port_ID Claim Notification, with the descriptors that it must have."""
    mac = b"\x02\0\0" + address(port)
    descriptors = (b"\x02\x02" + mac + struct.pack(">BB2xQ", 4, 3, 1 << 60 | port)
                   + b"\x0b\x05" + VN2VN + address(port) + struct.pack(">IQ", port, wwpn(port))
                   + b"\x0f\x29" + bytes(162) + struct.pack(">BBH", 6, 1, 2158))
    wire.send(bytes.fromhex("011018010004") + mac
              + struct.pack(">HBxHxBH2x", FIP, 0x10, 5, 3, len(descriptors) // 4) + descriptors)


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
