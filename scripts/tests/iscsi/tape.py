"""What the midlayer and its drivers make of a command whose data or fate is in doubt."""

import errno
import fcntl
import glob
import os
import struct
import subprocess

from host import Initiator, Target, afterwards, backstore, errno_of, eventually, same, sh
from peer import sense, session
from script import CHANGER, COMMAND, SIZE, TAPE, Script, sense_data

READ, WRITE_FILEMARKS, EXCHANGE_MEDIUM = 0x08, 0x10, 0xA6
CHIOEXCHANGE = 0x401C6302
ASKED = 2 * SIZE
# NO SENSE with ILI: the usual end of a read that asks for more than the block holds.
SHORT_BLOCK = struct.pack(">HBxBIB10x", 18, 0xF0, 0x20, ASKED - SIZE, 10)
RECOVERED = sense_data(1, 0x17, 1)


class Drive(Script):
    """Leaves some commands to the case, and has a session of mend's initiator."""

    def __init__(self, answers, kind=TAPE):
        sh("modprobe", "-a", "st", "sg", "ch")
        super().__init__(kind=kind)
        self.handlers[COMMAND] = lambda pdu: answers.get(pdu.header[32], Script.command)(self, pdu)
        self.host = Initiator(self).reaches("logged in")["host"]

    def node(self, pattern):
        found = eventually(lambda: glob.glob(
            f"/sys/class/scsi_device/{self.host}:0:0:0/device/{pattern}"))
        path = "/dev/" + os.path.basename(found[0])
        eventually(lambda: os.path.exists(path))
        return path

    def open(self, pattern="scsi_tape/nst*[0-9]"):
        file = os.open(self.node(pattern), os.O_RDONLY)
        afterwards(os.close, file)
        return file


def reads(*sendings):
    """A drive that answers each READ with the next pieces, and that sense or GOOD."""
    left = list(sendings)

    def answer(target, pdu):
        pieces, data = left.pop(0)
        target.pieces(pdu, pieces)
        target.status(pdu, max(pieces, default=-1) + 1, ASKED - SIZE, 2, codes=2 * bool(data),
                      data=data)
    return Drive({READ: answer})


def test_a_block_that_did_not_all_come_is_an_error():
    spoilt = [((0, 1), SHORT_BLOCK), ((), SHORT_BLOCK), ((), RECOVERED), ((0, 1, 2, 3), b""),
              ((0, 1, 3), SHORT_BLOCK)]
    drive = reads(((0, 1, 2, 3), SHORT_BLOCK), *spoilt)
    file = drive.open()
    assert os.read(file, ASKED) == drive.data
    for what in spoilt:
        same(errno_of(os.read, file, ASKED), errno.EIO, what)


def test_a_gateway_does_not_say_recovered_without_the_data():
    """The target core drops the data that comes with that sense."""
    def answer(target, pdu):
        target.pieces(pdu)
        target.status(pdu, codes=2, data=RECOVERED)
    drive = Drive({READ: answer})
    sh("modprobe", "target_core_pscsi")
    address = f"scsi_host_id={drive.host},scsi_channel_id=0,scsi_target_id=0,scsi_lun_id=0"
    peer = session(Target(backstore("pscsi", address, udev_path=drive.node("scsi_generic/*"))))
    peer.attentions()
    same(sense(peer.command(bytes([READ, 0]) + SIZE.to_bytes(3, "big"), SIZE)), (0x0B, 0x4B, 0))


def test_a_command_that_a_reset_ends_is_not_sent_again():
    copies = []

    def answer(target, pdu):
        copies.append(pdu)
        if len(copies) > 1:
            target.status(pdu, 0)
    node = Drive({WRITE_FILEMARKS: answer}).node("scsi_generic/*")
    with subprocess.Popen(f"sg_raw -t 60 {node} 10 00 00 00 01 00".split(),
                          stderr=subprocess.DEVNULL) as sender:
        eventually(lambda: copies)
        sh("sg_reset", "--no-escalate", "--device", node)
    same(len(copies), 1)
    assert sender.returncode


def test_a_move_that_is_cut_off_fails_and_is_not_sent_again():
    """ch allows the midlayer a retry, and takes a failure without sense for success."""
    copies = []

    def answer(target, pdu):
        copies.append(pdu)
        target.hang_up()

    def elements(target, pdu):
        page = bytes([23, 0, 0, 0, 0x1D, 18]) + struct.pack(">8H2x", 0, 1, 10, 2, 0, 0, 0, 0)
        target.data_in(pdu.itt, 0, 0, page, 0x80)
        target.status(pdu, 1, pdu.word(20) - len(page), 2)
    file = Drive({EXCHANGE_MEDIUM: answer, 0x1A: elements}, CHANGER).open("scsi_changer/*")
    slots = struct.pack("7i", 1, 0, 1, 1, 1, 0, 0)
    same(errno_of(fcntl.ioctl, file, CHIOEXCHANGE, slots), errno.EIO)
    same(len(copies), 1)
