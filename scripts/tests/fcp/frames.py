"""Send bad frames from i0 to the target behind t0, and see that each is counted."""

import time

import raw
from raw import counter, wire

STRANGER = 9


def frame(payload=bytes(32), **spoilt):
    """An FCP_CMND, unless the arguments spoil it."""
    return raw.frame(0x06, 8, payload, **spoilt)


CASES = {
    "no_whole_header": (frame()[:50], "discard.malformed"),
    "short_command": (frame(payload=bytes(16)), "discard.malformed"),
    "oversized_frame": (frame(payload=bytes(2116)), "discard.malformed"),
    "class_2_frame": (frame(sof=0x2d), "discard.malformed"),
    "bad_crc": (frame(damage=1), "fault.bad_frame"),
    "another_destination": (frame(d_id=STRANGER), "discard.wrong_peer"),
    "another_source_mac": (frame(source=STRANGER), "discard.wrong_peer"),
    "port_with_no_login": (frame(s_id=STRANGER), "discard.wrong_peer"),
}

for name, (packet, reason) in CASES.items():
    # A Class 2 frame gets P_RJT, which is of Class 2 itself, and so the initiator counts that.
    rise = 2 if name == "class_2_frame" else 1
    wanted, until = counter(reason) + rise, time.monotonic() + 20
    wire.send(packet)
    while counter(reason) < wanted and time.monotonic() < until:
        time.sleep(0.02)
    print(name, "ok" if counter(reason) == wanted else f"FAIL {reason} did not rise by {rise}")
