"""melshark beside tshark, as ratios of CPU time and peak memory: python -m tests.benchmarks.speed [PACKETS]

It needs Linux or macOS, tshark, and the public files beside the project.
"""

import os
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

from sniffer.files import PcapngWriter, open_source
from sniffer.packets import Interface, Link, serial_packet
from tests.dissectors.traffic import Case, exchanges
from tests.network.build import CLIENT, SERVER, Talk, packets, write_pcap
from tests.support import MELSHARK, ROOT, SHARED

RUNS = 3  # the fastest counts
MIB = 1 << 20 if sys.platform == "darwin" else 1 << 10  # the unit of ru_maxrss
# A child's peak memory starts at its parent's, so a small process starts each command.
WAITER = (
    "import os, subprocess as s, sys; p = s.Popen(sys.argv[1:], stdout=s.DEVNULL, stderr=s.DEVNULL); "
    "_, status, use = os.wait4(p.pid, 0); print(os.waitstatus_to_exitcode(status), use[0] + use[1], use[2])"
)


def measure(command):
    done = subprocess.run([sys.executable, "-c", WAITER, *map(str, command)], capture_output=True, cwd=ROOT)
    status, seconds, memory = map(float, done.stdout.split())
    assert status in (0, 1), command
    return seconds, memory / MIB


def compare(work, ours, theirs, runs=RUNS):
    rounds = [(measure([*MELSHARK, *ours]), measure(["tshark", *theirs])) for _ in range(runs)]
    (seconds, memory), (their_seconds, their_memory) = (min(side) for side in zip(*rounds, strict=True))
    print(
        f"| {work} | {seconds:.2f} s / {their_seconds:.2f} s | {seconds / their_seconds:.2f} "
        f"| {memory:.0f} / {their_memory:.0f} MiB | {memory / their_memory:.2f} |",
        flush=True,
    )
    return seconds, memory


def load(path, count):
    subprocess.run([sys.executable, SHARED / "make_load.py", path, str(count)], check=True)
    return path


def plant_repeated(path, count):
    """Each copy has other client ports, or it would be taken for retransmissions."""
    with open_source(SHARED / "captures/modbus-plant.pcap") as source:
        plant = [packet.data for packet in source]
    copies = []
    for copy in range(max(count // len(plant), 1)):
        for data in plant:
            ports = (
                port if port == 502 else (port + 97 * copy) % 65536 for port in struct.unpack_from(">HH", data, 34)
            )
            copies.append(data[:34] + struct.pack(">HH", *ports) + data[38:])
    write_pcap(path, packets(copies))
    return path


def mc_3e(path, count):
    rng, talk = Random(1), Talk(CLIENT, (SERVER[0], 5010))
    polls, frames = exchanges(Case("mc-3e"), rng, 40, writes=False), []
    for _ in range(count // 2):
        poll = rng.choice([poll for poll in polls if not any(name[0] == "M" for name in poll.read)])
        frames += [talk.ask(poll.request), talk.answer(poll.reply[:11] + rng.randbytes(len(poll.reply) - 11))]
    write_pcap(path, packets(frames))
    return path


def noisy_serial(path, count):
    """Modbus RTU on one wire. One frame in twenty has a flipped bit, and one in twenty a stray byte before it."""
    rng, line = Random(1), Interface(Link.SERIAL)
    polls = exchanges(Case("modbus-rtu"), rng, 200, writes=False)
    with open(path, "wb") as stream:
        writer = PcapngWriter(stream)
        for number in range(count):
            poll = polls[number // 2 % len(polls)]
            data, fate = bytearray(poll.reply if number % 2 else poll.request), rng.random()
            if fate < 0.05:
                data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
            writer.write(serial_packet(line, 10**18 + number * 10**7, b"\0" * (fate > 0.95) + data))
    return path


def main(count):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print("| Work | CPU time, melshark / tshark | Ratio | Peak memory | Ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder, some = Path(name), count // 5
        one = load(folder / "one.pcap", 2)
        for what, frame in (("Modbus", "01 03 00 00 00 02 c4 0b"), ("FX", "02 30 31 30 46 36 30 34 03 37 34")):
            compare(f"`decode --hex`, one {what} frame", ["decode", "--hex", frame], ["-r", one], runs=10)
        large, tenth, fifth = (load(folder / f"{size}.pcap", size) for size in (count, count // 10, some))
        big = compare(f"`decode`, {count:,} packets", ["decode", large], ["-r", large])
        small = compare(f"`decode`, {count // 10:,} packets", ["decode", tenth], ["-r", tenth])
        wanted = "modbus.reference_num == 100"
        compare(f"`decode -Y`, {some:,} packets", ["decode", fifth, "-Y", wanted], ["-r", fifth, "-Y", wanted])
        compare(f"`doctor`, {some:,} packets", ["doctor", fifth], ["-r", fifth, "-q", "-z", "expert"])
        compare(
            f"`decode --json -V`, {count // 10:,} packets", ["decode", tenth, "--json", "-V"], ["-r", tenth, "-Tjson"]
        )
        for what, make, flags in (
            ("the plant capture repeated", plant_repeated, []),
            ("MC 3E, which tshark does not decode", mc_3e, []),
            ("a noisy serial line", noisy_serial, ["-d", "rtacser.data,mbrtu"]),
        ):
            path = make(folder / "other", some)
            compare(f"`decode`, {some:,} packets of {what}", ["decode", path], ["-r", path, *flags])
    print(f"\nTen times the input: {big[0] / small[0]:.1f} times the time, {big[1] / small[1]:.2f} times the memory.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
