"""What an initiator must not reach: another's session or task, a secret, or the kernel's memory.

logins.py has CHAP itself, and the stages that cannot be skipped.
"""

import os
import stat

from host import (INITIATOR, LIO, MEND, MUTUAL, ONE_WAY, Initiator, Node, SlowStore, Target,
                  afterwards, eventually, file_store, guarded, kernel_log, ram, same)
from iscsi_peer import NO_TAG, REJECT, SNACK_ACK, SNACK_DATA, SNACK_RDATA
from peer import (ABORT_TASK, BURST, LEAVE_OPERATIONAL, LEAVE_SECURITY, PLAIN, READS, SECURITY,
                  TASK_REASSIGN, Peer, chap_response, refusal, rw10, sense, session)

OTHER = "iqn.2026-12.org.example:other"
OTHERS = {"userid": "other", "password": "third-secret-3"}
INITIATOR_ERROR, BAD_SECRET, FORBIDDEN, NO_SESSION, UNAVAILABLE = 0x200, 0x201, 0x202, 0x20A, 0x301
NO_TASK = 1


def shared():
    """A target that two initiators may use, each with a secret of its own."""
    target = Target(ram(), generate_node_acls=0, authentication=1, MaxConnections=2)
    target.acl(auth=ONE_WAY, dataout_timeout=60)
    target.acl(OTHER, auth=OTHERS)
    return target


def test_a_secret_opens_only_its_own_acl():
    target = shared()
    same(refusal(Peer(target).login, OTHERS), BAD_SECRET)
    same(refusal(Peer(target, INITIATOR.upper()).login), BAD_SECRET)


def test_names_cannot_change_after_authentication():
    target = shared()
    beside = Target(ram(), port=target.port)
    for peer, auth, change in ((Peer(target, OTHER), OTHERS, {"InitiatorName": INITIATOR}),
                               (Peer(beside), None, {"TargetName": target.name}),
                               (Peer(target, discovery=True), None, {"SessionType": "Normal"})):
        same(refusal(peer.login, auth, **change), INITIATOR_ERROR, change)
    same(target.sessions(), [])


def test_a_response_cannot_be_replayed():
    target = shared()
    first, second = Peer(target), Peer(target)
    identifier, challenge = first.challenge()
    response = chap_response("MD5", identifier, ONE_WAY["password"], challenge)
    keys = {"CHAP_N": ONE_WAY["userid"], "CHAP_R": "0x" + response.hex()}
    second.challenge()
    same(refusal(second.step, LEAVE_SECURITY, keys), BAD_SECRET)
    same(refusal(first.step, LEAVE_SECURITY, keys), 0)


def test_no_command_before_the_login_ends():
    target = shared()
    peer = Peer(target)
    peer.challenge()
    peer.start(peer.writing(0, b"x" * 512), 512)
    assert peer.closed()
    same(session(target, ONE_WAY).read(0, 512), bytes(512))


def test_access_that_ends_during_a_login():
    target = Target(ram(), generate_node_acls=0, authentication=1)
    acl = target.acl(auth=ONE_WAY)
    rekeyed, removed = Peer(target), Peer(target)
    for peer in rekeyed, removed:
        peer.authenticate(ONE_WAY, "MD5")
    acl["auth/password"] = OTHERS["password"]
    same(refusal(rekeyed.leave, LEAVE_OPERATIONAL, PLAIN), UNAVAILABLE)
    acl.remove()
    same(refusal(removed.leave, LEAVE_OPERATIONAL, PLAIN), FORBIDDEN)


def test_a_dynamic_acl_ends_with_demo_mode():
    target = Target(ram())
    session(target).logout()
    target["attrib/generate_node_acls"] = 0
    same(refusal(Peer(target).login), FORBIDDEN)


def test_a_session_cannot_be_joined_or_ended_by_another():
    target = shared()
    victim = session(target, ONE_WAY, ErrorRecoveryLevel=2)
    task, r2t = victim.waiting_write(size=BURST)
    for cid in 1, 2:
        same(refusal(victim.sibling(cid, name=OTHER).login, OTHERS), NO_SESSION)
        # Under the victim's own name, through doors that ask for no secret.
        for door in Target(port=target.port), Target(name=target.name, tag=2):
            same(refusal(Peer(door, isid=victim.isid, tsih=victim.tsih, cid=cid).login), NO_SESSION)
            Peer(door, isid=victim.isid).login()
            door.remove()
        spy = victim.sibling(cid, discovery=True)
        spy.step(LEAVE_SECURITY, spy.names | {"AuthMethod": "None"})
        same(refusal(spy.step, LEAVE_OPERATIONAL, {}), NO_SESSION)
    Peer(target, OTHER, isid=victim.isid).login(OTHERS)
    victim.burst(task, r2t.ttt, 0, BURST)
    victim.good(task)


def test_a_task_cannot_be_named_by_another_session():
    target = shared()
    victim = session(target, ONE_WAY, ErrorRecoveryLevel=2).works()
    other = Peer(target, OTHER, cid=9).login(OTHERS, ErrorRecoveryLevel=2)
    read = victim.start(victim.reading(0, 2 * BURST))
    victim.good(read)
    kept = victim.data_in[-1]
    write, r2t = victim.waiting_write(lba=1024, size=BURST)

    for function in ABORT_TASK, TASK_REASSIGN:
        for task in read, write:
            same(other.function(function, task), NO_TASK, function)
    acknowledge = next(pdu.ttt for pdu in victim.data_in if pdu.flags & 0x40)
    for kind, itt, begin, tag in ((SNACK_DATA, read.itt, 0, NO_TAG), (SNACK_RDATA, read.itt, 0, 1),
                                  (SNACK_DATA, write.itt, 0, NO_TAG),
                                  (SNACK_ACK, NO_TAG, kept.data_sn + 1, acknowledge)):
        other.snack(kind, itt, begin, 0, tag)
        other.ack(other.expect(REJECT))
    other.send(5, 0x80, bytes(8), [write.itt, r2t.ttt, 0, other.exp_stat_sn], b"x" * 512)
    other.ack(other.ping())

    victim.snack(SNACK_DATA, read.itt, kept.data_sn, 1)
    assert victim.recv().data == kept.data
    victim.burst(write, r2t.ttt, 0, BURST)
    victim.ack(victim.good(write))
    assert victim.read(1024, BURST) == write.data


def test_protection_fields_do_not_pass_write_protection():
    """On a device that has such information, the target core takes the length from the CDB."""
    store = file_store()
    store["attrib/pi_prot_type"] = 1
    writer = session(Target(store))
    reader = session(Target(store, demo_mode_write_protect=1))
    task = writer.start(writer.writing(0, b"x" * 4096))
    writer.ack(writer.good(task))
    for peer in reader, writer:
        for cdb in ("28600000000000000800", "a86000000000000000080000",
                    "88600000000000000000000000080000", "2a600000000000000800",
                    "2e600000000000000800", "41600000000000000800"):
            for flags, size in (0, 0), (READS, 512):
                answer = sense(peer.command(bytes.fromhex(cdb), size, flags=flags))
                same(answer, (5, 0x24, 0), cdb)
    assert reader.read(0, 4096) == task.data


def log_of(refused_login):
    """What the kernel says of it. Refusals are logged at a limited rate, so it is repeated."""
    news = kernel_log()
    return eventually(lambda: refused_login() and
                      "refused the login" in (lines := "".join(news())) and lines)


def readable_by_all(top):
    for directory, _, names in os.walk(top):
        for name in names:
            if os.lstat(f"{directory}/{name}").st_mode & stat.S_IROTH:
                try:
                    yield Node(directory)[name]
                except OSError:
                    pass


def test_secrets_stay_out_of_logs_traces_and_open_files():
    tracing, news = Node("/sys/kernel/tracing"), kernel_log()
    afterwards(tracing.__setitem__, "events/mend/enable", 0)
    tracing["events/mend/enable"] = 1
    target = guarded(MUTUAL, ram())
    wrong = MUTUAL | {"password": OTHERS["password"]}
    Initiator(target, wrong).reaches("failed: wrong secret").remove()
    log_of(lambda: refusal(Peer(target).login, wrong))
    initiator = Initiator(target, MUTUAL, enable=0)
    for node in initiator, target:
        for value in MUTUAL["password"] + "\1", MUTUAL["password"] * 99:
            try:
                node["auth/password"] = value
            except OSError:
                continue
            raise AssertionError(f"{value!r} was accepted")
    initiator["enable"] = 1
    initiator.disk()
    places = {"log": news(), "trace": [tracing["trace"]],
              "files": [*readable_by_all(f"{LIO}/iscsi"), *readable_by_all(MEND)]}
    for place, proof in ("log", "refused the login"), ("trace", "Login"), ("files", INITIATOR):
        seen = "".join(places[place])
        assert proof in seen, f"nothing to search in the {place}"
        for secret in MUTUAL["password"], MUTUAL["password_mutual"], OTHERS["password"]:
            assert secret not in seen and secret.encode().hex() not in seen, place


def test_names_with_controls_are_never_shown():
    target = Target(ram())
    acl = target.acl()
    for bad in "\x1b[2J", "\n", "\x9b", " ":
        for key in "InitiatorName", "TargetName":
            names = {"InitiatorName": INITIATOR, "TargetName": target.name, key: f"a{bad}forged"}
            lines = log_of(lambda: refusal(Peer(target).step, SECURITY, names) == INITIATOR_ERROR)
            assert "forged" not in lines, lines
        if bad != " ":
            peer = Peer(target).login(InitiatorAlias=f"a{bad}forged")
            assert "LOGGED_IN" in acl["info"] and "forged" not in acl["info"]
            peer.logout()
            eventually(target.sessions, [])


class Inspector(Peer):
    """A peer that looks at the padding too."""

    def _take(self, count):
        self.taken = super()._take(count)
        return self.taken

    def recv(self, wait=6):
        pdu = super().recv(wait)
        assert not any(self.taken[len(pdu.data):]), f"padding {self.taken[-3:]}"
        return pdu


def test_a_read_that_ends_inside_a_sector():
    """Device mapper would move the whole sectors, and leave the rest of the buffer as it was."""
    peer = session(Target(SlowStore())).works()
    whole = peer.read(0, 1024)
    status = peer.command(rw10(0x28, 0, 2), 712)
    same((status.status, status.flags & 6, status.length), (0, 4, 312))
    assert peer.data == whole[:712]


def test_replies_hold_no_stale_memory():
    """Freed pages are full of a mark. Debian's kernels clear them, so this needs the debug one."""
    mark, short_file = b"\xa5\x5a", file_store()
    soiler = session(Target(ram()), ImmediateData="Yes", FirstBurstLength=BURST)
    peer = Inspector(Target(ram(), short_file)).login(MaxRecvDataSegmentLength=1021)
    cdbs = [rw10(opcode, 0, blocks) for opcode in (0x28, 0x2A, 0x2F, 0x41) for blocks in (0, 1)]
    cdbs += [bytes.fromhex(cdb) for cdb in (
        "0300000fff00", "1200000fff00", "1201830fff00", "1201b00fff00", "1a003f00ff00", "25",
        "5a003f000000000fff", "5e0000000000000fff", "5e0300000000000fff", "a0000000000000000fff",
        "9e10000000000000000000000fff", "a30a0000000000000fff", "a30c0000000000000fff", "c7")]
    for lun in 0, 1, 2:
        for cdb in cdbs:
            soiler.ack(soiler.good(soiler.start(soiler.writing(0, mark * 4096), 8192)))
            status = peer.command(cdb, 8191, lun=lun, flags=READS)
            assert 4 * mark not in peer.data + status.data, f"{cdb.hex()} at LUN {lun}"
    for size in 1, 2, 3:
        same(peer.ack(peer.ping(b"p" * size)).data, b"p" * size)
