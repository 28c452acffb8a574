"""Send ECHO from i0 to the target behind t0. The accept is as long as a login's."""

from raw import INITIATOR, reply, request

DATA = bytes(range(112))

request(INITIATOR, b"\x10\0\0\0" + DATA)
accept = reply(INITIATOR)
assert accept == b"\x02\0\0\0" + DATA, accept.hex()
