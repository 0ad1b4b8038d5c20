"""The importers on the real output of the programs that they are for."""

import asyncio
import logging
import os
import subprocess
import sys
import time

import pytest

from sniffer.files import open_source, read_text
from tests.files.reads import REPLY, REQUEST, reads, times
from tests.support import program

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs ptys and pipes")
# Line ends, rows that repeat, a text column that looks like hex, and an odd length.
AWKWARD = REQUEST + b"AB\n CD \r" + b"12 34 56 78 9a b" + bytes(range(256)) + bytes(80) + b"ab 12"


def output(*command, stdin=None):
    return subprocess.run([program(command[0]), *command[1:]], input=stdin, capture_output=True, check=True)


def joined(packets, direction):
    return b"".join(data for side, data in reads(packets) if side == direction)


@pytest.mark.parametrize("data", [AWKWARD, REQUEST, REPLY, bytes(64), b"0123456789abcdef"])
@pytest.mark.parametrize(
    "command",
    ["xxd", "xxd -g1", "xxd -u -c 32", "xxd -p", "xxd -a", "hexdump -C", "hexdump", "od -Ax -tx1z", "od -tx1"],
)
def test_dumps(command, data):
    source = read_text(output(*command.split(), stdin=data).stdout.decode(), command)
    assert joined(source, 0) == data
    assert source.warnings == []


@posix
@pytest.mark.parametrize("flags", [["-x"], ["-x", "-v"], ["-x", "-d", "-d"]])
def test_socat(flags):
    before = time.time()
    packets = list(read_text(output("socat", *flags, "-", "PIPE", stdin=AWKWARD).stderr.decode("latin-1"), ""))
    assert joined(packets, 1) == joined(packets, 2) == AWKWARD
    assert all(before - 0.01 <= stamp / 1e9 <= time.time() for stamp in times(packets))


@posix
@pytest.mark.parametrize("flags", [[], ["--ascii", "--byte-count"]])
def test_jpnevulator(flags):
    import tty

    ptys = [os.openpty(), os.openpty()]
    command = [program("jpnevulator"), "--read", "--timing-print", f"--count={len(AWKWARD + REPLY)}", *flags]
    for (ours, theirs), name, data in zip(ptys, "AB", (AWKWARD, REPLY), strict=True):
        tty.setraw(theirs)
        os.write(ours, data)
        command.append(f"--tty={os.ttyname(theirs)}:{name}")
    source = read_text(output(*command).stdout.decode(), "")
    for descriptor in (*ptys[0], *ptys[1]):
        os.close(descriptor)
    packets = list(source)
    assert source.format == "jpnevulator log"
    assert {joined(packets, 1), joined(packets, 2)} == {AWKWARD, REPLY}


@posix
def test_pyserial_spy(tmp_path):
    import serial

    ours, theirs = os.openpty()
    with serial.serial_for_url(f"spy://{os.ttyname(theirs)}?file={tmp_path}/spy", timeout=30) as port:
        port.write(AWKWARD)
        os.write(ours, REPLY)
        port.read(len(REPLY))
        port.formatter.output.close()
    os.close(ours)
    os.close(theirs)
    with open_source(tmp_path / "spy") as source:
        assert reads(source) == [(1, AWKWARD), (2, REPLY)]


async def test_pymodbus(caplog):
    from pymodbus import FramerType
    from pymodbus.client import AsyncModbusTcpClient

    async def answer(reader, writer):
        await reader.readexactly(len(REQUEST))
        writer.write(REPLY[:4])
        await asyncio.sleep(0.05)
        writer.write(REPLY[4:])
        await reader.read()
        writer.close()

    caplog.set_level(logging.DEBUG, "pymodbus")
    caplog.set_level(logging.DEBUG, "pymodbus.logging")
    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        async with AsyncModbusTcpClient("127.0.0.1", port=port, framer=FramerType.RTU, timeout=30) as client:
            assert (await client.read_holding_registers(0, count=2)).registers == [42, 256]
    packets = list(read_text(caplog.text, ""))
    assert (joined(packets, 1), joined(packets, 2)) == (REQUEST, REPLY)


def test_tshark_follow(tmp_path):
    exchange = [(1, REQUEST), (2, AWKWARD), (1, REQUEST), (1, REPLY)]
    text = "".join(f"{' IO'[side]} 000000 {data.hex(' ')}\n" for side, data in exchange)
    output("text2pcap", "-D", "-u", "49152,5000", "-", tmp_path / "udp", stdin=text.encode())
    source = read_text(output("tshark", "-r", tmp_path / "udp", "-qz", "follow,udp,hex,0").stdout.decode(), "")
    assert reads(source) == exchange
    assert source.warnings == []
