"""What an administrator makes in configfs. Each thing is removed when its case ends."""

import contextlib
import glob
import itertools
import os
import subprocess
import threading
import time

LIO, MEND = "/sys/kernel/config/target", "/sys/kernel/config/mend"
INITIATOR = "iqn.2026-12.org.example:i"
ONE_WAY = {"userid": "user", "password": "first-secret-1"}
MUTUAL = ONE_WAY | {"userid_mutual": "target", "password_mutual": "other-secret-2"}
# Far more than anything takes, and less than the time-outs that would hide a hang.
PATIENCE = 25
# For a whole case.
LIMIT = 150

local = threading.local()
serial = itertools.count(4000)


def afterwards(action, *arguments):
    local.cleanup.callback(action, *arguments)


def sh(*words, check=True):
    done = subprocess.run([str(word) for word in words], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert not (check and done.returncode), f"{words}: {done.stdout}"
    return done


def daemon(*words, **options):
    process = subprocess.Popen([str(word) for word in words], **options)
    afterwards(process.wait)
    afterwards(process.kill)
    return process


def eventually(probe, wanted=None):
    """Wait until probe() is true, or returns what is wanted."""
    deadline = time.monotonic() + PATIENCE
    while True:
        got = probe()
        if got if wanted is None else got == wanted:
            return got
        assert time.monotonic() < deadline, f"wanted {wanted!r}, still {got!r}"
        time.sleep(0.05)


def same(got, wanted, what=""):
    assert got == wanted, f"{what}: wanted {wanted!r:.300}, got {got!r:.300}"


@contextlib.contextmanager
def promptly():
    began = time.monotonic()
    yield
    assert time.monotonic() - began < PATIENCE, f"took {time.monotonic() - began:.0f} s"


def errno_of(action, *arguments):
    try:
        action(*arguments)
    except OSError as error:
        return error.errno
    return 0


def pairs(words, separator="="):
    return dict(word.split(separator, 1) for word in words if word)


def kernel_log(word=""):
    """A function that returns the lines with that word, logged since it was last called."""
    log = os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK)
    afterwards(os.close, log)
    os.lseek(log, 0, os.SEEK_END)

    def news():
        lines = []
        with contextlib.suppress(BlockingIOError):
            while True:
                lines.append(os.read(log, 8192).decode())
        return [line for line in lines if word in line]
    return news


@contextlib.contextmanager
def unpreempted():
    """If it is preempted, 6.12's core_clear_lun_from_tpg() reads an entry that it has freed."""
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


class Node:
    """A directory of attributes."""

    def __init__(self, path):
        self.path = path

    def __getitem__(self, name):
        with open(f"{self.path}/{name}") as file:
            return file.read().strip("\n\0")

    def __setitem__(self, name, value):
        with open(f"{self.path}/{name}", "wb", 0) as file:
            file.write(str(value).encode())

    def set(self, directory, settings):
        for name, value in settings.items():
            self[f"{directory}/{name}"] = value

    def make(self):
        os.mkdir(self.path)
        self.parts = []
        afterwards(self.remove)
        return self

    def part(self, name, link=None):
        node = Node(f"{self.path}/{name}").make()
        if link:
            os.symlink(link.path, f"{node.path}/link")
        self.parts.append(node)
        return node

    def remove(self):
        if not os.path.isdir(self.path):
            return
        for node in reversed(self.parts):
            node.remove()
        if os.path.islink(f"{self.path}/link"):
            with unpreempted():
                os.unlink(f"{self.path}/link")
        os.rmdir(self.path)


def counters(node=Node(MEND)):
    return {name: int(count) for name, count in pairs(node["counters"].split("\n"), " ").items()}


def total(kind, node=Node(MEND)):
    return sum(count for name, count in counters(node).items() if name.startswith(kind))


def parameter(name, value):
    """Change one of mend.ko's parameters until the case ends."""
    node = Node("/sys/module/mend/parameters")
    afterwards(node.__setitem__, name, node[name])
    node[name] = value


def backstore(kind, control, **files):
    store = Node(f"{LIO}/core/{kind}_{next(serial)}").make().part("disk")
    store.set(".", {"control": control} | files | {"enable": 1})
    return store


def ram(mebibytes=1):
    return backstore("rd_mcp", f"rd_pages={mebibytes * 256}")


def file_store():
    path = f"/run/disk{next(serial)}"
    afterwards(os.unlink, path)
    return backstore("fileio", f"fd_dev_name={path},fd_dev_size={1 << 20}")


def portal(address, port):
    return f"[{address}]:{port}" if ":" in address else f"{address}:{port}"


class Target(Node):
    """A TPG with one portal: in demo mode and open to all, unless the settings say otherwise."""

    def __init__(self, *stores, name=None, tag=1, address="127.0.0.1", port=None,
                 fabric="iscsi", enable=1, **settings):
        self.name = name or f"iqn.2026-12.org.example:t{next(serial)}"
        self.address, self.port = address, port or next(serial)
        self.portal = portal(address, self.port)
        os.makedirs(f"{LIO}/{fabric}", exist_ok=True)
        self.wwn = Node(f"{LIO}/{fabric}/{self.name}")
        if not os.path.isdir(self.wwn.path):
            self.wwn.make()
        super().__init__(f"{self.wwn.path}/tpgt_{tag}")
        self.make()
        self.luns = [self.part(f"lun/lun_{n}", store) for n, store in enumerate(stores)]
        self.np = self.part(f"np/{self.portal}")
        defaults = {"authentication": 0, "generate_node_acls": 1, "demo_mode_write_protect": 0}
        for key, value in (defaults | settings).items():
            self[f"{'param' if key[0].isupper() else 'attrib'}/{key}"] = value
        self["enable"] = enable

    def acl(self, name=INITIATOR, luns=None, auth=None, **attributes):
        acl = self.part(f"acls/{name}")
        acl.luns = [acl.part(f"lun_{n}", lun) for n, lun in enumerate(luns or self.luns)]
        acl.set("auth", auth or {})
        acl.set("attrib", attributes)
        return acl

    def sessions(self, key="level"):
        """That field of each of the target's sessions."""
        return [int(pairs(line.split()).get(key, 0)) for line in Node(MEND)["sessions"].split("\n")
                if f"role=target local={self.name} " in line]


def guarded(auth, *stores, **settings):
    """A target that only INITIATOR may use, after CHAP."""
    target = Target(*stores, generate_node_acls=0, authentication=1, **settings)
    target.acl(auth=auth)
    return target


def guard_discovery(auth):
    node = Node(f"{LIO}/iscsi")
    afterwards(node.set, "discovery_auth",
               {"enforce_discovery_auth": 0} | dict.fromkeys(auth, "NULL"))
    node.set("discovery_auth", auth | {"enforce_discovery_auth": 1})


def many_targets(count=12):
    """Targets on one portal, whose names fill several small Text Responses."""
    port = next(serial)
    return [Target(name=f"iqn.2026-12.org.example:{n}-{'x' * 190}", port=port)
            for n in range(count)]


class Initiator(Node):
    """A session of mend's initiator. Settings in capitals are iSCSI keys."""

    def __init__(self, target, /, auth=None, enable=1, **settings):
        super().__init__(f"{MEND}/iscsi/s{next(serial)}")
        self.make()
        defaults = {"portal": target.portal, "initiator_name": INITIATOR}
        if settings.get("SessionType") != "Discovery":
            defaults["target"] = target.name
        for key, value in (defaults | settings).items():
            self[f"param/{key}" if key[0].isupper() else key] = value
        self.set("auth", auth or {})
        self["enable"] = enable

    def reaches(self, state):
        eventually(lambda: self["state"], state)
        return self

    def negotiated(self):
        return pairs(self["negotiated"].split("\n"))

    def disk(self, lun=0):
        self.reaches("logged in")
        return block_device(f"/sys/class/scsi_device/{self['host']}:0:0:{lun}/device")


def block_device(pattern):
    """The disk of a SCSI device, once sd has nothing more to ask it."""
    block = eventually(lambda: glob.glob(f"{pattern}/block/*"))[0]
    # This waits for sd's probe, whose optional commands would count as a later case's errors.
    eventually(lambda: errno_of(Node(f"{block}/device").__setitem__, "rescan", 1), 0)
    path = "/dev/" + os.path.basename(block)
    eventually(lambda: errno_of(lambda: os.close(os.open(path, os.O_RDONLY))), 0)
    return path


class SlowStore:
    """A backstore on dm-delay. The debug kernel has no RAM disk, so one comes over iSCSI.

    A blocking one is a file backstore, which does its I/O in the thread that calls it.
    """

    def __init__(self, milliseconds=0, blocking=False):
        self.name = f"slow{next(serial)}"
        below = Initiator(Target(ram(4))).disk()
        sh("modprobe", "-a", "dm_delay", "target_core_iblock")
        self.dmsetup("create", "--table", f"0 8192 delay {below} 0 {milliseconds}")
        afterwards(self.dmsetup, "remove", "--retry")
        holder = os.listdir(f"/sys/block/{os.path.basename(below)}/holders")[0]
        kind, key = ("fileio", "fd_dev_name") if blocking else ("iblock", "udev_path")
        self.path = backstore(kind, f"{key}=/dev/{holder}").path

    def dmsetup(self, verb, *options):
        sh("dmsetup", "--noudevsync", verb, self.name, *options)

    @contextlib.contextmanager
    def held(self):
        """Meanwhile no command that reaches the device ends."""
        self.dmsetup("suspend", "--nolockfs")
        try:
            yield
        finally:
            self.dmsetup("resume")


class Relay:
    """The lab's faulty link in front of a target. Both digests must be on."""

    DIGESTS = {"HeaderDigest": "CRC32C", "DataDigest": "CRC32C"}

    def __init__(self, target, fault, one_in):
        self.name, self.address, self.port = target.name, "127.0.0.1", next(serial)
        self.portal, self.log = portal(self.address, self.port), f"/run/faults{self.port}"
        if not os.path.exists("/run/iscsi_wire"):
            sh("cc", "-o", "/run/iscsi_wire", "scripts/lab/iscsi_wire.c")
        with open(self.log, "w") as log:
            daemon("/run/iscsi_wire", self.port, target.port, fault, one_in, stdout=log)
        eventually(lambda: sockets(self.port, LISTENING))

    def faults(self):
        with open(self.log) as log:
            return len(log.readlines())


ESTABLISHED, LISTENING = "01", "0A"


def sockets(port, state=ESTABLISHED):
    """The remote addresses of the IPv4 sockets on a local port."""
    rows = [line.split() for line in Node("/proc/net")["tcp"].split("\n")[1:]]
    return {row[2] for row in rows if row[1].endswith(f":{port:04X}") and row[3] == state}
