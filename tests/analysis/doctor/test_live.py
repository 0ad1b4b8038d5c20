"""Faults are injected between programs that are not ours, recorded live, and diagnosed from the recording."""

import re
import select
import threading
from contextlib import contextmanager, suppress

import pytest

from tests import peers
from tests.peers import LOOPBACK, Headless, Wire, posix, wait_until
from tests.support import json_lines

pytestmark = posix
FAULTY = 3  # the exchange that goes wrong, of five


def told(recording, *flags):
    return [finding for finding in json_lines("doctor", recording, *flags) if finding["severity"] != "note"]


def poll_plc(port):
    """Read five times, and connect afresh after a failure as a driver does."""
    from pymcprotocol import Type3E

    client = None
    for number in range(1, 6):
        if client is None:
            client = Type3E(plctype="Q")
            client.soc_timeout = peers.DEADLINE
            client.connect(LOOPBACK, port)
        client._sock.settimeout(2.5 if number == FAULTY else peers.DEADLINE)
        with suppress(Exception):
            client.batchread_wordunits("D100", 4)
        if number == FAULTY:
            client.close()
            client = None
    client.close()


@pytest.mark.parametrize(
    ("action", "cause", "words"),
    [
        ({"type": "drop"}, "no-response", "1 of 5 requests"),
        ({"type": "delay", "seconds": 1.05}, "slow-response", "took more than 1 s"),
        ({"type": "bad_end_code", "code": 0xC056}, "device-error", "C056h"),
        ({"type": "truncate", "n": 14}, "truncated", "after 14 bytes"),
        ({"type": "close_before_response"}, "connection-reset", "closed the connection with a request unanswered"),
        ({"type": "rst"}, "connection-reset", "reset the connection with a request unanswered"),
        ({"type": "corrupt_header", "offset": 7, "xor": 16}, "length-mismatch", "says 26 where 10 is right"),
        ({"type": "corrupt_header", "offset": 0, "xor": 1}, "noise", "D1 00"),
        ({"type": "partial_send", "chunks": [3, 16], "pause": 0}, None, ""),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else "",
)
def test_virtual_plc(tmp_path, action, cause, words):
    from virtual_plc import FaultPlan, Server

    tap = "interface" if action["type"] == "rst" else "proxy"
    if tap == "interface":
        peers.needs_capture_rights()
    recording = tmp_path / "plc.pcapng"
    with Server(profile="Q", fault_plan=FaultPlan([{"match": {"nth": FAULTY}, "action": action}])) as server:
        port = server.address[1]
        flags = ["--proxy", f"0={LOOPBACK}:{port}"] if tap == "proxy" else ["-i", "lo", "-f", f"tcp port {port}"]
        with Headless(*flags, "-w", recording) as capture:
            if tap == "proxy":
                port = int(re.search(r"from 127\.0\.0\.1:(\d+)", capture.wait_for_words("Capturing on"))[1])
            poll_plc(port)
            capture.stop()
    found = [
        finding for finding in told(recording) if cause == "slow-response" or finding["finding"] != "slow-response"
    ]
    if cause is None:
        assert found == []
    else:
        assert found[0]["finding"] == cause and words in found[0]["message"], found
        assert all(finding["cause"] for finding in found[1:]), found


@contextmanager
def faulty_bridge(folder, spoil):
    """Carry requests as they are, and replies as `spoil(request, reply, number)` makes them. Yield the two ends."""
    done = threading.Event()

    def carry():
        request, number = b"", 0
        while not done.is_set():
            for fd in select.select([near.fd, far.fd], [], [], 0.05)[0]:
                if fd == near.fd:
                    request = near.read(8)
                    far.write(request)
                else:
                    number += 1
                    near.write(spoil(request, far.read(9), number))

    with Wire(folder / "near") as near, Wire(folder / "far") as far:
        thread = threading.Thread(target=carry, daemon=True)
        thread.start()
        try:
            yield near.path, far.path
        finally:
            done.set()
            thread.join()


def once(change):
    return lambda request, reply, number: change(reply) if number == FAULTY else reply


@pytest.mark.parametrize(
    ("spoil", "cause", "words"),
    [
        (once(lambda reply: reply[:4] + bytes([reply[4] ^ 4]) + reply[5:]), "bad-checksum", "damage"),
        (lambda request, reply, _: reply[:-2] + reply[:-3:-1], "bad-checksum", "swaps the two CRC bytes"),
        (once(lambda reply: b""), "no-response", "station 1"),
        (once(lambda reply: reply[:5]), "truncated", "after 5 bytes"),
        (lambda request, reply, _: b"\x00" + reply, "noise", "stray 00"),
        (lambda request, reply, _: request + reply, "echo", "echoes"),
        (lambda request, reply, _: reply + reply, "duplicate-address", "station 1"),
        (lambda request, reply, _: reply, None, ""),
    ],
    ids=["flipped bit", "swapped CRC", "lost", "cut", "stray byte", "echo", "twice", "no fault"],
)
def test_a_faulty_bridge_between_pymodbus_ends(tmp_path, spoil, cause, words):
    from pymodbus.client import ModbusSerialClient
    from pymodbus.exceptions import ModbusException

    host, recording, carried = tmp_path / "host", tmp_path / "line.pcapng", []

    def counted(request, reply, number):
        carried.append(spoil(request, reply, number))
        return carried[-1]

    with (
        faulty_bridge(tmp_path, counted) as (near, far),
        peers.modbus_server(far),
        Headless("--bridge", f"pty:{host}", near, "-w", recording) as capture,
        ModbusSerialClient(str(host), baudrate=9600, timeout=0.3, retries=0) as client,
    ):
        for number in range(1, 6):
            client.transaction.count_until_disconnect = 10
            with suppress(ModbusException):
                client.read_holding_registers(number, count=2)
            # However slow the machine is, the next request waits until this reply is on record.
            wait_until(lambda: len(carried) == number and carried[-1] in recording.read_bytes()[-200:])  # noqa: B023
        capture.stop()
    found = [finding for finding in told(recording, "-o", "timeout=60") if finding["finding"] != "slow-response"]
    assert [finding["finding"] for finding in found if not finding["cause"]] == [cause] * bool(cause), found
    assert not cause or words in found[0]["message"]
