"""The two guests of the script writeback. They meet through files in /out."""

import json
import os
import random
import signal
import time
from types import SimpleNamespace

import host
from disk import read
from host import Initiator, Node, Relay, afterwards, ram, total
from links import ADDRESS, Adt, Fcp, Iscsi, Link

MIB = 1 << 20
WRITTEN, FREE = 48, 24
# Few round trips, and time for a guest that is short of memory.
ADT = {"burst_length": MIB, "ack_timeout_ms": 5000}


def await_file(path):
    for _ in range(1800):
        signal.alarm(host.LIMIT)
        if os.path.exists(path):
            return
        time.sleep(1)
    raise TimeoutError(path)


def test_targets():
    store = ram(WRITTEN)
    iscsi, adt = Iscsi(store), Adt(store, **ADT)
    Fcp(store)
    iscsi.cable.one_in = adt.cable.one_in = 4 * MIB
    with open("/out/ports.new", "w") as file:
        json.dump({"name": iscsi.target.name, "port": iscsi.cable.port, "adt": adt.cable.port},
                  file)
    os.rename("/out/ports.new", "/out/ports")
    await_file("/out/done")


def ports():
    await_file("/out/ports")
    return json.loads(Node("/out")["ports"])


def memory(name):
    """A line of /proc/meminfo, in MiB."""
    return next(int(line.split()[1]) >> 10 for line in Node("/proc")["meminfo"].split("\n")
                if line.startswith(f"{name}:"))


def squeeze():
    """Take all the memory but FREE MiB, the caches included, and let most of that be dirty."""
    Node("/proc/sys/vm").set(".", {"drop_caches": 3, "dirty_ratio": 60, "min_free_kbytes": 4096})
    host.sh("mount", "-o", "remount,size=100%", "/run")
    balloon = os.open("/run", os.O_TMPFILE | os.O_RDWR)
    afterwards(os.close, balloon)
    while (spare := memory("MemFree") - FREE) > 0:
        os.posix_fallocate(balloon, os.fstat(balloon).st_size, (spare + 1) // 2 * MIB)


def write_back():
    """Twice as much is written as fits in memory, so reclaim depends on the initiator."""
    disk, piece, faults = Link().disk(), random.randbytes(MIB - 1), total("fault.")
    squeeze()
    with open(disk, "wb", 0) as file:
        for at in range(WRITTEN):
            signal.alarm(host.LIMIT)
            file.write(bytes([at]) + piece)
        assert memory("Buffers") < WRITTEN * 2 // 3, "nothing was reclaimed"
        os.fsync(file.fileno())
    for at in range(WRITTEN):
        signal.alarm(host.LIMIT)
        assert read(disk, MIB, at * MIB) == bytes([at]) + piece, f"MiB {at}"
    assert total("fault.") > faults, "the link had no fault"


def test_iscsi():
    found = ports()
    Initiator(SimpleNamespace(name=found["name"], portal=f"{ADDRESS}:{found['port']}"),
              **Relay.DIGESTS)
    write_back()


def test_fcp():
    ports()
    Fcp.port("i0", "initiator", 1)
    write_back()


def test_adt():
    Adt.port("automation", "automation", 0, 1, address=f"{ADDRESS}:{ports()['adt']}", **ADT)
    # Four large commands at once would time out in a slow guest.
    Node(f"/sys/block/{os.path.basename(Link().disk())}")["queue/max_sectors_kb"] = 128
    write_back()
