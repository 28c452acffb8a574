"""A target and an initiator of each protocol, joined by a link that has faults and can be cut.

Each has lun, connect(), disk(), cut(), an outage() and remove(), which takes one end first.
"""

import contextlib
import fcntl
import os
import random
import socket
import struct
import threading

from host import LIO, MEND, Initiator, Node, Target, afterwards, block_device, eventually, serial

SIOCGIFFLAGS, SIOCSIFFLAGS, IFF_UP, IFREQ = 0x8913, 0x8914, 1, struct.Struct("16sH22x")
# Where the targets are reached: another guest's address, if the ends are apart.
ADDRESS = os.environ.get("target_address", "127.0.0.1")


class Cable:
    """A TCP relay that flips one bit in about so many bytes, and none of a login's."""

    LOGIN_BYTES = 2048

    def __init__(self, port, one_in):
        self.far, self.port, self.one_in, self.ends = port, next(serial), one_in, []
        self.listener = socket.create_server((ADDRESS, self.port))
        afterwards(self.listener.close)
        afterwards(self.listener.shutdown, socket.SHUT_RDWR)
        afterwards(self.cut)
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self.listener.accept()[0], socket.socket()
                self.ends += near, far
                if far.connect_ex(("127.0.0.1", self.far)):
                    self.hang_up(near)
                    continue
                for ends in (near, far), (far, near):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, sink):
        dice = random.Random(len(self.ends))
        clean = self.LOGIN_BYTES + dice.randrange(2 * self.one_in)
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := bytearray(source.recv(1 << 18)):
                while clean < len(data):
                    data[clean] ^= 1
                    clean += 1 + dice.randrange(2 * self.one_in)
                clean -= len(data)
                sink.sendall(data)
        self.hang_up(source, sink)

    @staticmethod
    def hang_up(*ends):
        for end in ends:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def cut(self):
        self.hang_up(*self.ends)


@contextlib.contextmanager
def down(device):
    """By ioctl, since a new process costs more than the rest of a round."""
    with socket.socket() as control:
        before = fcntl.ioctl(control, SIOCGIFFLAGS, IFREQ.pack(device.encode(), 0))
        name, flags = IFREQ.unpack(before)
        fcntl.ioctl(control, SIOCSIFFLAGS, IFREQ.pack(name, flags & ~IFF_UP))
        try:
            yield
        finally:
            fcntl.ioctl(control, SIOCSIFFLAGS, before)


class Link:
    def disk(self):
        return block_device("/sys/class/scsi_device/*:0/device")

    def cut(self):
        self.cable.cut()

    def remove(self, target_first):
        for end in self.ends if target_first else reversed(self.ends):
            end.remove()


class Iscsi(Link):
    SIZES = 4096, 1 << 15

    def __init__(self, store, level=2):
        self.level, self.target = level, Target(store, MaxConnections=2, InitialR2T="No")
        self.lun, self.cable = self.target.luns[0], Cable(self.target.port, 1 << 18)

    def connect(self, enable=1):
        self.initiator = Initiator(self.target, enable=enable, MaxConnections=2, queue_depth=8,
                                   ErrorRecoveryLevel=self.level, DataDigest="CRC32C",
                                   HeaderDigest="CRC32C", portal=f"127.0.0.1:{self.cable.port}")
        self.ends = self.target, self.initiator
        return self

    def outage(self):
        with down("lo"):
            self.initiator.set(".", {"nop_interval": 1, "nop_timeout": 1})
            eventually(lambda: self.initiator["state"], "failed: unreachable")
            self.initiator.set(".", {"nop_interval": 5, "nop_timeout": 5})


class Adt(Link):
    SIZES = 512, 1 << 13

    def __init__(self, store, **settings):
        self.name, port = f"drive{next(serial)}", next(serial)
        os.makedirs(f"{LIO}/adt", exist_ok=True)
        self.lun = Node(f"{LIO}/adt/{self.name}").make().part("tpgt_1").part("lun/lun_0", store)
        self.target = self.port(self.name, "drive", port, 1, **settings)
        self.cable = Cable(port, 1 << 16)

    @staticmethod
    def port(name, role, port, enable, **settings):
        node = Node(f"{MEND}/adt/{name}").make()
        node.set(".", {"role": role, "address": f"127.0.0.1:{port}", "max_payload": 4096,
                       "ack_timeout_ms": 500, "retries": 8} | settings | {"enable": enable})
        return node

    def connect(self, enable=1):
        self.initiator = self.port(f"{self.name}.peer", "automation", self.cable.port, enable)
        self.ends = self.target, self.initiator
        return self

    def outage(self):
        with down("lo"):
            eventually(lambda: self.initiator["state"] != "logged_in")


class Fcp(Link):
    """Over t0 and i0, which debug.job makes."""

    SIZES = 4096, 1 << 15

    def __init__(self, store):
        os.makedirs(f"{LIO}/fc", exist_ok=True)
        tpg = Node(f"{LIO}/fc/20:00:02:00:00:00:00:01").make().part("tpgt_1")
        self.lun = tpg.part("lun/lun_0", store)
        self.mapping = tpg.part("acls/20:00:02:00:00:00:00:02").part("lun_0", self.lun)
        self.lun.parts.append(self.mapping)
        self.target = self.port("t0", "target", 1)

    @staticmethod
    def port(device, role, enable):
        node = Node(f"{MEND}/fcp/{device}").make()
        node.set(".", {"role": role, "enable": enable})
        return node

    def connect(self, enable=1):
        self.initiator = self.port("i0", "initiator", enable)
        self.ends = self.target, self.initiator
        return self

    def cut(self):
        with down("t0"):
            pass

    def outage(self):
        with down("t0"):
            eventually(lambda: "peer=" not in self.initiator["state"])


LINKS = {"iscsi": Iscsi, "adt": Adt, "fcp": Fcp}
