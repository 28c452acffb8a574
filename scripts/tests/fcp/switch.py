"""A model of an FCoE switch, just enough for fabric login, the name server and forwarding.

    switch.py DEVICE...      one ENode behind each; runs until it is killed

It grants Class 2 to a FLOGI that asks for it while /run/switch_has_class_2 exists, and rejects
port logins while /run/name_server_is_busy does.
"""

import os
import select
import socket
import struct
import sys
import zlib

FIP, FCOE = 0x8914, 0x8906
MAC, FC_MAP = bytes.fromhex("02000000fcf0"), bytes.fromhex("0efc00")
NAME = bytes.fromhex("100002000000fcf0")
ACCEPT, PLOGI, GPN_FT = b"\x02\0\0\0", 0x03, b"\x01\x72"
BUSY = bytes.fromhex("0100000000050000")


def descriptor(kind, body):
    return bytes([kind, (len(body) + 2) // 4]) + body


def reply(request, payload, d_id=None):
    """The frame that answers a request, and closes its exchange."""
    return (bytes([request[0] + 1]) + (d_id or request[5:8]) + b"\0" + request[1:4] + request[8:9]
            + b"\x99\0\0" + bytes(4) + request[16:20] + bytes(4) + payload)


def login_accept(features, class_2=False):
    common = struct.pack(">BBHHHII", 0x20, 0x20, 10, features, 2112, 10000, 2000)
    class_3 = struct.pack(">HHHHHHHH", 0x8800, 0, 0, 2112, 255, 0, 1, 0)
    classes = bytes(16) + (class_3 if class_2 else bytes(16)) + class_3 + bytes(16)
    return ACCEPT + common + NAME + NAME + classes + bytes(16)


class Port:
    def __init__(self, device, number):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
        self.socket.bind((device, 0))
        self.id, self.wwpn = bytes([1, number, 0]), None

    def fileno(self):
        return self.socket.fileno()

    def send_fip(self, to, operation, flags, body):
        header = struct.pack(">HBxHxBHH", FIP, 0x10, operation, 2, len(body) // 4, flags)
        self.socket.send(to + MAC + header + body)

    def send(self, wrapped):
        self.socket.send(FC_MAP + self.id + MAC + struct.pack(">H", FCOE) + wrapped)

    def fip(self, packet):
        source, (operation, subcode) = packet[6:12], struct.unpack_from(">HxB", packet, 16)
        if (operation, subcode) == (1, 1):  # a solicitation; no keep-alives are promised
            self.send_fip(source, 1, 0x8007, descriptor(1, b"\0\x80") + descriptor(2, MAC)
                          + descriptor(4, bytes(2) + NAME) + descriptor(5, bytes(3) + FC_MAP + NAME)
                          + descriptor(12, struct.pack(">xBI", 1, 8000)))
        elif (operation, subcode, packet[24]) == (2, 1, 7):  # FLOGI
            flogi = packet[28:]
            self.wwpn = flogi[44:52]
            class_2 = flogi[76] & 0x80 and os.path.exists("/run/switch_has_class_2")
            accept = reply(flogi, login_accept(0x1000, class_2), self.id)
            self.send_fip(source, 2, 0x8000,
                          descriptor(7, bytes(2) + accept) + descriptor(2, FC_MAP + self.id))

    def fcoe(self, packet, ports):
        frame = packet[28:-8]
        if packet[:12] != MAC + FC_MAP + self.id:
            return
        if frame[1] != 0xff:
            for port in ports:
                if port.id == frame[1:4]:
                    port.send(packet[14:])
            return
        if frame[0] == 0x22 and frame[24] == PLOGI and os.path.exists("/run/name_server_is_busy"):
            payload = BUSY
            print("busy", flush=True)
        elif frame[0] == 0x22:
            payload = login_accept(0x8000) if frame[24] == PLOGI else ACCEPT
        else:
            payload = frame[24:32] + b"\x80\x02" + bytes(6)
            known = [port for port in ports if port.wwpn] if frame[32:34] == GPN_FT else []
            for port in known:
                payload += bytes([0x80 * (port is known[-1])]) + port.id + bytes(4) + port.wwpn
        answer = reply(frame, payload)
        self.send(bytes(13) + b"\x2e" + answer + struct.pack("<IB3x", zlib.crc32(answer), 0x42))


def main():
    ports = [Port(device, number) for number, device in enumerate(sys.argv[1:], 1)]
    print("ready", flush=True)
    while True:
        for port in select.select(ports, [], [])[0]:
            packet = port.socket.recv(4096)
            kind = int.from_bytes(packet[12:14], "big")
            if kind == FIP:
                port.fip(packet)
            elif kind == FCOE:
                port.fcoe(packet, ports)


main()
