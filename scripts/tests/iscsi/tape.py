"""What the midlayer and st make of a tape command that the transport could not finish."""

import errno
import glob
import os
import struct
import subprocess

from host import Initiator, afterwards, errno_of, eventually, same, sh
from script import COMMAND, SIZE, TAPE, Script

READ, WRITE_FILEMARKS = 0x08, 0x10
ASKED = 2 * SIZE
# NO SENSE with ILI: the usual end of a read that asks for more than the block holds.
SHORT_BLOCK = struct.pack(">HBxBIB10x", 18, 0xF0, 0x20, ASKED - SIZE, 10)


def tape(opcode, answer):
    """A scripted drive that leaves one command to the case; and its st and sg nodes."""
    sh("modprobe", "-a", "st", "sg")
    target = Script(kind=TAPE)
    target.handlers[COMMAND] = lambda pdu: (answer(target, pdu) if pdu.header[32] == opcode
                                            else target.command(pdu))
    device = f"/sys/class/scsi_device/{Initiator(target).reaches('logged in')['host']}:0:0:0/device"
    nodes = ["/dev/" + os.path.basename(eventually(lambda: glob.glob(f"{device}/{name}"))[0])
             for name in ("scsi_tape/nst*[0-9]", "scsi_generic/*")]
    eventually(lambda: all(map(os.path.exists, nodes)))
    return target, *nodes


def test_a_short_block_with_a_hole_is_an_error():
    sendings = [(0, 1, 2, 3), (0, 1, 3)]

    def answer(target, pdu):
        target.pieces(pdu, sendings.pop(0))
        target.status(pdu, residual=ASKED - SIZE, flags=2, codes=2, data=SHORT_BLOCK)
    target, node, _ = tape(READ, answer)
    file = os.open(node, os.O_RDONLY)
    afterwards(os.close, file)
    assert os.read(file, ASKED) == target.data
    same(errno_of(os.read, file, ASKED), errno.EIO)


def test_a_command_that_a_reset_ends_is_not_sent_again():
    copies = []

    def answer(target, pdu):
        copies.append(pdu)
        if len(copies) > 1:
            target.status(pdu, 0)
    _, _, node = tape(WRITE_FILEMARKS, answer)
    with subprocess.Popen(f"sg_raw -t 60 {node} 10 00 00 00 01 00".split(),
                          stderr=subprocess.DEVNULL) as sender:
        eventually(lambda: copies)
        sh("sg_reset", "--no-escalate", "--device", node)
    same(len(copies), 1)
    assert sender.returncode
