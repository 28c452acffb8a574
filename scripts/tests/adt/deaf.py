"""deaf.py PORT: log in to the drive there, ask for 64 MiB, and never read.

It acknowledges frames unseen, so that the drive fills the socket. Once the drive has reset the
connection it prints the most KiB of memory that were in use meanwhile, over those before.
"""
import functools
import operator
import socket
import struct
import sys
import time

ACK, LOGIN, COMMAND, ACCEPT = 0x00, 0x02, 0x10, 0x80
SIZE = 8 << 20


def frame(kind, exchange, number, payload=b""):
    body = struct.pack(">BBH", kind, exchange << 4 | number % 8, len(payload)) + payload
    body += bytes([functools.reduce(operator.xor, body, 0xff)])
    for special in 0x7f, 0x5b, 0x5d:
        body = body.replace(bytes([special]), bytes([0x7f, special ^ 0x80]))
    return b"\x5b" + body + b"\x5d"


def login(flags):
    return struct.pack(">BBxBHH", flags, 0x20, 3, 4096, 0)


def available():
    with open("/proc/meminfo") as lines:
        return next(int(line.split()[1]) for line in lines if line.startswith("MemAvailable"))


before = least = available()
drive = socket.socket()
drive.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
drive.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
drive.settimeout(30)
drive.connect(("127.0.0.1", int(sys.argv[1])))
drive.sendall(frame(LOGIN, 0, 0, login(0)))
heard = b""
while frame(LOGIN, 0, 0, login(ACCEPT)) not in heard:
    heard += drive.recv(1) or sys.exit("the login was refused")
drive.sendall(frame(ACK, 0, 0) + frame(LOGIN, 0, 1, login(ACCEPT)))
read = struct.pack(">HBB", 0, 1, 0) + struct.pack(">B6xH7xII", 0x28, SIZE // 512, SIZE, SIZE)
drive.sendall(b"".join(frame(COMMAND, n, 2 + n, read) for n in range(8)))

acks, until = b"".join(frame(ACK, 0, n) for n in range(8)), time.monotonic() + 60
try:
    while time.monotonic() < until:
        drive.sendall(acks)
        least = min(least, available())
        time.sleep(0.002)
    sys.exit("the drive never gave up")
except ConnectionError:
    print(before - least)
