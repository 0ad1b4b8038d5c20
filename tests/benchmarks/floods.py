"""Whether hostile input costs linear time and flat memory: python -m tests.benchmarks.floods [PATTERN] [--scale N]

Each flood is run at two sizes, in a process of its own with a cap on memory and on time. Needs Linux.
"""

import argparse
import gzip
import os
import re
import resource
import struct
import sys
import tempfile
from collections.abc import Callable, Iterable
from importlib import import_module
from itertools import chain
from pathlib import Path
from random import Random
from typing import NamedTuple

from dissectors import all_protocols
from sniffer import cli
from tests.fuzz.hostile import ETHERNET_BLOCK, RTU_READ, SECTION, host, pcap, read
from tests.network.build import ACK, CLIENT, SERVER, SYN, ip, tcp, udp

MEMORY = 1 << 30  # the cap, in bytes
COMMANDS = ("decode", "doctor", "values", "stats")


class Flood(NamedTuple):
    make: Callable[[int], Iterable[bytes]]  # a file of so many units
    count: int
    unit: str
    commands: tuple[str, ...] = COMMANDS
    flags: Callable[[int], list[str]] = lambda _: []


def line(data):
    """A serial line, read 256 bytes at a time."""
    return pcap((data[at : at + 256] for at in range(0, len(data), 256)), 147)


def connection(data):
    return pcap(tcp(data[at : at + 1400], at) for at in range(0, len(data), 1400))


def packed(head, body, times):
    return [gzip.compress(head), *[gzip.compress(body)] * times]


def foreign(number):
    return b"GET /%d HTTP/1.1\r\n\r\n" % number


BYTES = {
    "endless frame": lambda n: b"\x02" + b"0" * n,
    "endless ENQ frame": lambda n: b"\x05" + b"0" * n,
    "STX": lambda n: b"\x02" * n,
    "ENQ": lambda n: b"\x05" * n,
    "DLE STX": lambda n: b"\x10\x02" * (n // 2),
    "zeros": bytes,
    "68h": lambda n: b"\x68" * n,
    "colons": lambda n: b":" * n,
    "random": lambda n: Random(0).randbytes(n),
}
PACKETS = {
    "TCP connections, ours": lambda n: (tcp(read(at), 1, source=host(at)) for at in range(n)),
    "TCP connections, foreign": lambda n: (tcp(foreign(at), 1, source=host(at), target=host(0)) for at in range(n)),
    "TCP connections, random": lambda n: (tcp(Random(at).randbytes(20), 1, source=host(at)) for at in range(n)),
    "SYNs": lambda n: (tcp(b"", 1, flags=SYN, source=host(at)) for at in range(n)),
    "UDP flows, ours": lambda n: (udp(read(at), host(at)) for at in range(n)),
    "UDP flows, foreign": lambda n: (udp(foreign(at), host(at), host(0)) for at in range(n)),
    "servers": lambda n: (tcp(read(at), 1, target=(host(at)[0], 1 + at % 30000)) for at in range(n)),
    "unanswered TCP requests": lambda n: (tcp(read(at), 12 * at) for at in range(n)),
    "TCP holes": lambda n: (tcp(read(at), 24 * at) for at in range(n)),
    "TCP backwards": lambda n: (tcp(read(at), 12 * (-at % n), flags=ACK) for at in range(n)),
    "IP fragments": lambda n: (ip(host(at)[0], SERVER[0], 17, bytes(8), at % 65536, 8, True) for at in range(n)),
    "one datagram's fragments": lambda n: (
        ip(CLIENT[0], SERVER[0], 17, bytes(8), 1, 8 * (-at % 8000), True) for at in range(n)
    ),
}
FILES = {  # by the kilobyte
    "huge block": lambda n: [SECTION, ETHERNET_BLOCK, struct.pack("<II", 6, n << 10), bytes(n << 10)],
    "huge packet": lambda n: pcap([bytes(n << 10)], 1),
    "huge line": lambda n: [b"01 03\n", b"no hex. " * 128 * n],
    "line of accents": lambda n: [b"01 03\n", "\u0301\u0323".encode() * 64 * n],
}
PAST_LIMITS = {  # by the megabyte, unpacked
    "gzip bomb of one block": lambda n: packed(SECTION + struct.pack("<II", 6, n << 20), bytes(1 << 20), n),
    "gzip bomb of one line": lambda n: packed(b"01 03\n", b"z" * (1 << 20), n),
    "gzip bomb of blank lines": lambda n: packed(b"01 03\n", (b" " * 1023 + b"\n") * 1024, n),
    "gzip bomb of packets": lambda n: packed(next(pcap([], 1)), b"".join([*pcap([bytes(8176)] * 128)][1:]), n),
}
FILTERS = {
    "deep filter": lambda n: "(" * n + "no" + ")" * n,
    "filter of nots": lambda n: "!" * n + "no",
    "long filter": lambda n: "||".join(["no==9"] * (n // 7)),
    "backtracking pattern": lambda n: 'summary matches "' + "(.*)*" * (n // 400) + '!"',
}


def floods():
    for name, make in BYTES.items():
        yield f"serial, {name}", Flood(lambda n, make=make: line(make(n)), 50_000, "bytes")
        yield f"TCP, {name}", Flood(lambda n, make=make: connection(make(n)), 50_000, "bytes", COMMANDS[:2])
    yield "unanswered serial requests", Flood(lambda n: pcap([RTU_READ] * n, 147, 10**5), 5000, "packets")
    for name, make in PACKETS.items():
        yield name, Flood(lambda n, make=make: pcap(make(n)), 2500, "packets")
    for name, make in FILES.items():
        yield name, Flood(make, 3000, "KiB", COMMANDS[:1])
    for name, make in PAST_LIMITS.items():
        yield name, Flood(make, 64, "MiB", COMMANDS[:1])
    for name, make in FILTERS.items():
        flags = lambda n, make=make: ["-Y", make(n)]  # noqa: E731
        yield name, Flood(lambda _: line(RTU_READ * 10), 20_000, "characters", COMMANDS[:1], flags)
    for protocol in all_protocols():
        carry = line if "serial" in protocol.transports else connection
        for name, make in BYTES.items() if {"serial", "tcp"} & set(protocol.transports) else ():
            yield (
                f"--as {protocol.name}, {name}",
                Flood(
                    lambda n, make=make, carry=carry: carry(make(n)),
                    40_000 if protocol.name == "text" else 10_000,  # well past its longest line
                    "bytes",
                    COMMANDS[:2],
                    lambda _, name=protocol.name: ["--as", name],
                ),
            )


def apart(work, seconds):
    """Run in a capped process. Returns its status, its CPU seconds and its peak memory in MiB."""
    sys.stdout.flush()
    if not (child := os.fork()):
        status = 99
        try:
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
            resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
            os.environ["MELSHARK_DEBUG"] = "1"  # so that an internal error does not pass for a refusal
            for stream in 1, 2:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            status = work() or 0
        finally:
            os._exit(status)
    _, status, usage = os.wait4(child, 0)
    return os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(flood, count, path, commands, seconds):
    def write():
        with path.open("wb") as file:
            file.writelines(flood.make(count))

    assert apart(write, 3600)[0] == 0
    return [apart(lambda name=name: cli.main([name, str(path), *flood.flags(count)]), seconds) for name in commands]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the floods whose name it matches")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every size")
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=COMMANDS, help="only these")
    parser.add_argument("--cap", type=int, default=60, help="CPU seconds for one run")
    args, failed = parser.parse_args(), False
    for name in COMMANDS:  # start-up is not what is measured
        import_module(f"sniffer.cli.{name}")
    print("| Flood | Size at 1x | Slowest command | s at 1x | s at 4x | µs each | MiB at 1x | MiB at 4x | Outcome |")
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, flood in floods():
            count, commands = int(flood.count * args.scale), [each for each in flood.commands if each in args.commands]
            if not (commands and re.search(args.pattern, name)):
                continue
            small, large = (
                measure(flood, count * times, Path(folder, "flood"), commands, args.cap) for times in (1, 4)
            )
            command, (_, before, _), (_, after, _) = max(
                zip(commands, small, large, strict=True), key=lambda r: r[2][1]
            )
            statuses = {status for status, _, _ in chain(small, large)}
            outcome = "FAILED" if statuses - {0, 1, 2} else "refused" if 2 in statuses else "done"
            outcome += ", NOT LINEAR" * (after > 6 * before + 0.2)
            failed |= not outcome.islower()
            peaks = (f"{max(peak for _, _, peak in runs):.0f}" for runs in (small, large))
            figures = f"{before:.2f}", f"{after:.2f}", f"{after / count / 4 * 1e6:.1f}", *peaks
            print("|", " | ".join([name, f"{count:,} {flood.unit}", command, *figures, outcome]), "|")
    return failed


if __name__ == "__main__":
    sys.exit(main())
