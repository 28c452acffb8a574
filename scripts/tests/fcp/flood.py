"""flood.py fcoe|fip COUNT: send that many frames of zeros from i0 to t0, as fast as they go."""

import socket
import sys

ETHERTYPES = {"fcoe": "8906", "fip": "8914"}
SO_SNDBUFFORCE = 32

packet = bytes.fromhex("020000000001" "020000000009" + ETHERTYPES[sys.argv[1]]) + bytes(46)
wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
# A frame that waits may still be charged to this socket, which must not block for that.
wire.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, 64 << 20)
wire.bind(("i0", 0))
for _ in range(int(sys.argv[2])):
    wire.send(packet)
