"""A Modbus exchange to write logs with, and views of the packets that come back."""

import subprocess

from tests.support import program

ASK, ANSWER = "01 03 00 00 00 02 C4 0B", "01 03 04 00 2A 01 00 DA 6B"
REQUEST, REPLY = bytes.fromhex(ASK), bytes.fromhex(ANSWER)


def reads(packets):
    """Return the direction and the bytes of each serial read."""
    return [(packet.direction, packet.data[12:]) for packet in packets]


def times(packets):
    return [packet.time for packet in packets]


def tshark_fields(path, *names):
    """Return tshark's values of these fields, a row for each packet. The file must read without an error."""
    command = [program("tshark"), "-n", "-r", path, "-T", "fields", *(f"-e{name}" for name in names)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    return [line.split("\t") for line in done.stdout.splitlines()]
