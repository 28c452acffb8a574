"""Things come and go under verified I/O and faults. debug.job says how often, and over what."""

import contextlib
import errno
import glob
import os
import signal

import host
from disk import Load, round_trip
from host import MEND, Node, errno_of, eventually, promptly, ram, same, sh, total
from links import LINKS, Iscsi

ROUNDS, PROTOCOL = int(os.environ["rounds"]), os.environ["protocol"]
Link = LINKS[PROTOCOL]


def rounds(share):
    """Count through one round in so many, and at least one. Each has a case's time."""
    for number in range(-(-ROUNDS // share)):
        signal.alarm(host.LIMIT)
        yield number
        if number % 20 == 19:
            print(f"# {PROTOCOL}: {number + 1} rounds", flush=True)


@contextlib.contextmanager
def scope():
    """What is made within is removed at its end, and leaves no session."""
    outer = host.local.cleanup
    try:
        with contextlib.ExitStack() as host.local.cleanup:
            yield
    finally:
        host.local.cleanup = outer
    eventually(lambda: Node(MEND)["sessions"], "")


def loaded(link):
    return Load(link.connect().disk(), link.SIZES)


def test_connect_cut_and_remove():
    store, faults = ram(), total("fault.")
    for number in rounds(1):
        with scope():
            link = Iscsi(store, 2 - number % 3) if Link is Iscsi else Link(store)
            load = loaded(link)
            link.cut()
            load.goes_on()
            # In half of the rounds the removal meets a recovery that has just begun.
            if number & 2:
                link.cut()
            with promptly():
                link.remove(target_first=number & 1)
            same(len(load.errors()), 4)
    assert total("fault.") > faults


def test_link_flaps():
    link = Link(ram())
    load = loaded(link)
    for _ in rounds(10):
        link.outage()
        load.goes_on()
    same(load.stop(), [])


def test_lun_removal():
    store = ram()
    for _ in rounds(10):
        with scope():
            link = Link(store)
            load = loaded(link)
            with promptly():
                link.lun.remove()
            same(len(load.errors()), 4)


def test_load_and_unload():
    for _ in rounds(10):
        with scope():
            load = loaded(Link(ram()))
            assert sh("rmmod", f"mend_{PROTOCOL}", check=False).returncode, "unloaded while in use"
            same(load.stop(), [])
        sh("scripts/unload")
        assert not os.path.exists("/sys/module/mend")
        sh("scripts/load", PROTOCOL)


def injectors(**settings):
    for name in "failslab", "fail_page_alloc":
        Node(f"/sys/kernel/debug/{name}").set(".", {"verbose": 0, "ignore-gfp-wait": 0} | settings)
    Node("/sys/kernel/debug/fail_page_alloc")["min-order"] = 0


@contextlib.contextmanager
def failing_workers(one_in):
    """Allocations fail in the kernel's threads, and in those that they start. Yields a
    function that counts the failures."""
    plenty = 1 << 30

    def mark(value):
        for stat in glob.glob("/proc/[0-9]*/stat"):
            with contextlib.suppress(OSError):
                task = Node(os.path.dirname(stat))
                if task["comm"].startswith(("kthreadd", "kworker")):
                    task["make-it-fail"] = value
    mark(1)
    injectors(**{"task-filter": 1, "interval": one_in, "times": plenty, "probability": 100})
    try:
        yield lambda: plenty - int(Node("/sys/kernel/debug/failslab")["times"])
    finally:
        injectors(probability=0, interval=1)
        mark(0)


def test_failed_allocations_under_load():
    """Commands may fail then. None returns wrong data, and afterwards all is well."""
    link = Link(ram())
    link.connect()
    for _ in rounds(10):
        disk = link.disk()
        with failing_workers(61) as failures:
            while failures() < 20:
                errno_of(round_trip, disk, link.SIZES)
            link.cut()
            errno_of(round_trip, disk, link.SIZES)
        eventually(lambda: errno_of(round_trip, link.disk(), link.SIZES), 0)


def with_failure(nth, *call):
    """Make a call while its nth allocation fails: its errno, and whether there were that many."""
    with open("/proc/thread-self/fail-nth", "r+b", 0) as file:
        file.write(str(nth).encode())
        error = errno_of(*call)
        left = int(os.pread(file.fileno(), 16, 0))
        file.write(b"0")
    return error, not left


def fails_at(nth, node):
    with open(f"{node.path}/enable", "wb", 0) as file:
        error, failed = with_failure(nth, file.write, b"1")
    same(node["enable"], "0" if error else "1", errno.errorcode.get(error))
    return failed


def test_failed_allocations_in_mkdir():
    """configfs allocates a long name, and an ADT drive looks for its target by that."""
    Link(ram())
    injectors()
    node, errors = Node(f"{MEND}/{PROTOCOL}/a-name-of-more-than-twenty-bytes"), set()
    for nth in range(1, 30):
        errors.add(with_failure(nth, os.mkdir, node.path)[0])
        if os.path.isdir(node.path):
            errno_of(node.set, ".", {"role": "drive", "address": "127.0.0.1:1", "enable": 1})
            os.rmdir(node.path)
    assert errno.ENOMEM in errors, errors


def test_failed_allocations_in_enable():
    """Each of the first allocations in its turn, then an ever thinner sample of the rest."""
    link = Link(ram()).connect(enable=0)
    injectors()
    link.target["enable"] = 0
    for node in link.initiator, link.target:
        nth = 1
        while fails_at(nth, node):
            signal.alarm(host.LIMIT)
            node["enable"] = 0
            nth += 1 + 4 * nth // ROUNDS
        node["enable"] = 0
        assert nth > 1 or node is link.target, "nothing failed"
    for node in link.ends:
        node["enable"] = 1
    round_trip(link.disk(), link.SIZES)
