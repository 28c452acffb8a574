"""Endings that cross: each is prompt, and the debug kernel sees no splat and no leak."""

import errno
import fcntl
import os
import struct

from disk import Background, Load, round_trip, write
from host import (Initiator, SlowStore, Target, afterwards, errno_of, eventually, promptly, ram,
                  same)
from peer import (ABORT_TASK, BURST, CLEAR_TASK_SET, LUN_RESET, SECURITY, Peer, lun_field, refusal,
                  sense, session)

SG_SCSI_RESET, DEVICE, HOST, TARGET = 0x2284, 1, 3, 4


def tangled(target):
    """A session with a kept reply, a write that waits for data, and a command behind a gap."""
    peer = session(target, ErrorRecoveryLevel=2)
    peer.good(peer.start(peer.reading(0, BURST)))
    peer.waiting_write(lba=4096)
    peer.next_cmd_sn()
    peer.start(peer.reading(0, 512))
    return peer


class Busy:
    """A target under load from mend's initiator, with more connections in awkward states."""

    def __init__(self, store=None, demo=0):
        self.target = Target(store or ram(4), generate_node_acls=demo, MaxConnections=2)
        self.acl = None if demo else self.target.acl()
        self.initiator = Initiator(self.target, replacement_timeout=1, MaxConnections=2)
        self.load = Load(self.initiator.disk())
        tangled(self.target).sock.close()
        self.peer, self.half = tangled(self.target), Peer(self.target)
        self.half.step(SECURITY, self.half.names | {"AuthMethod": "None"})

    def cut_off_by(self, action, *arguments):
        with promptly():
            action(*arguments)
        assert self.peer.closed()
        same(len(self.load.errors()), 4)
        eventually(self.target.sessions, [])


def test_close_during_an_abort():
    store = SlowStore()
    target = Target(store)
    for level, function in enumerate((ABORT_TASK, LUN_RESET, CLEAR_TASK_SET)):
        peer = session(target, ErrorRecoveryLevel=level, ImmediateData="Yes", DefaultTime2Retain=1)
        with store.held():
            running = peer.start(peer.writing(0, bytes(512)), 512)
            peer.waiting_write()
            peer.request(function, running if function == ABORT_TASK else None)
            assert peer.quiet(0.2), "answered while the device still has the command"
            peer.sock.close()
            Peer(target).login().logout()
        eventually(target.sessions, [])
    session(target).works()


def test_close_right_behind_an_abort():
    target = Target(ram())
    for number in range(12):
        peer = session(target, ErrorRecoveryLevel=number % 3, DefaultTime2Retain=0)
        task, _ = peer.waiting_write()
        peer.request(*((ABORT_TASK, task) if number % 2 else (LUN_RESET,)))
        peer.sock.close()
    eventually(target.sessions, [])


def test_remove_a_lun_under_load():
    busy = Busy(SlowStore(10), demo=1)
    with promptly():
        busy.target.luns[0].remove()
    same(len(busy.load.errors()), 4)
    same(busy.initiator["state"], "logged in")


def test_a_new_name_is_not_given_a_lun_that_is_going():
    """The target core would map it, and keep the mapping after the LUN has been freed."""
    store = SlowStore()
    target = Target(ram(), store)
    peer, newcomer = session(target), "iqn.2026-12.org.example:new"
    peer.attentions(1)
    with store.held():
        read = peer.reading(0, 512)
        peer.send(1, read.flags, lun_field(1), [read.itt, read.size, read.cmd_sn, peer.exp_stat_sn],
                  cdb=read.cdb)
        for _ in range(2):
            peer.ack(peer.ping())
        removal = Background(target.luns[1].remove)
        eventually(peer.attentions)
        refused = refusal(Peer(target, newcomer).login)
        session(target).works()
    removal.result()
    same(sense(Peer(target, newcomer).login().command(bytes(6), lun=1)), (0x05, 0x25, 0x00))
    same(refused, 0x301, "service unavailable")


def test_a_removed_lun_0_is_not_read():
    target = Target(ram())
    peer = session(target)
    target.luns[0].remove()
    same(peer.finish(peer.start(peer.reading(0, 512))).sense, (0x05, 0x25, 0x00))


def test_a_waiting_write_does_not_reach_the_next_backstore_at_its_lun():
    target = Target(ram(), generate_node_acls=0)
    acl = target.acl(dataout_timeout=60)
    peer = session(target)
    task, r2t = peer.waiting_write(size=BURST)
    acl.luns[0].remove()
    acl.part("lun_0", target.part("lun/lun_1", ram()))
    peer.burst(task, r2t.ttt, 0, BURST)
    same(sense(peer.ack(peer.finish(task))), (0x05, 0x25, 0x00))
    peer.attentions()
    assert peer.read(0, BURST) == bytes(BURST)


def test_remove_an_acl_under_load():
    busy = Busy()
    busy.cut_off_by(busy.acl.remove)
    busy.initiator.reaches("failed: refused")


def test_remove_a_portal_under_load():
    busy = Busy()
    with promptly():
        busy.target.np.remove()
    same(errno_of(Peer, busy.target), errno.ECONNREFUSED)
    busy.load.goes_on()
    same(busy.load.stop(), [])


def test_disable_a_tpg_under_load():
    busy = Busy()
    busy.cut_off_by(busy.target.__setitem__, "enable", 0)


def test_remove_a_target_under_load():
    busy = Busy(SlowStore(10))
    busy.cut_off_by(lambda: (busy.target.remove(), busy.target.wwn.remove()))
    assert busy.half.closed()


def test_remove_an_initiator_under_load():
    target = Target(ram(4))
    initiator = Initiator(target)
    load = Load(initiator.disk())
    with promptly():
        initiator.remove()
    same(len(load.errors()), 4)
    eventually(target.sessions, [])


def test_remove_an_initiator_that_waits_for_its_target():
    target = Target(ram())
    initiator = Initiator(target)
    disk = initiator.disk()
    round_trip(disk, [512])
    target.remove()
    eventually(lambda: initiator["state"] != "logged in")
    blocked = Background(errno_of, write, disk, bytes(512))
    blocked.join(0.5)
    assert blocked.is_alive()
    with promptly():
        initiator.remove()
    assert blocked.result()


def test_a_reset_by_ioctl_after_the_session_is_gone():
    initiator = Initiator(Target(ram()))
    # Without O_NONBLOCK the midlayer refuses the ioctl itself.
    file = os.open(initiator.disk(), os.O_RDWR | os.O_NONBLOCK)
    afterwards(os.close, file)

    def reset(level):
        return errno_of(fcntl.ioctl, file, SG_SCSI_RESET, struct.pack("i", level))
    same(reset(DEVICE), 0)
    initiator.remove()
    same([reset(level) for level in (DEVICE, TARGET, HOST)], 3 * [errno.EIO])


def test_the_sessions_of_a_dynamic_acl_leave_at_once():
    """With no cache the last one frees the ACL, and only one may take itself for the last."""
    target = Target(ram())
    for _ in range(6):
        target.set("attrib", {"generate_node_acls": 1})
        target["enable"] = 1
        peers = [Peer(target).login() for _ in range(6)]
        target.set("attrib", {"generate_node_acls": 0, "cache_dynamic_acls": 0})
        target["enable"] = 0
        assert all(peer.closed() for peer in peers)


def test_a_dynamic_acl_is_adopted_and_removed():
    target = Target(ram())
    peer = session(target)
    acl = target.part(f"acls/{peer.names['InitiatorName']}")
    peer.works()
    with promptly():
        acl.remove()
    assert peer.closed()
    session(target).works()
