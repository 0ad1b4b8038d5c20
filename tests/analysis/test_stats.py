import math
import random
import subprocess
from collections import defaultdict

import pytest

from sniffer.analysis import stats
from sniffer.analysis.series import MAX_SLICES, Distribution, Timeline
from sniffer.analysis.stats import Statistics
from sniffer.capture import open_capture
from tests.analysis.traffic import MC, as_they_come, frames_of, rtu
from tests.support import json_lines, melshark, program, shared

LINE = rtu(
    "0.00 > 01 03 00 00 00 01",
    "0.02 < 01 03 02 00 07",
    "0.50 > 02 03 00 00 00 01",
    "1.00 > 01 03 00 00 00 01",
    "1.04 < 01 83 02",
    "2.00 > 01 03 00 00 00 01",
    "2.06 < 01 03 02 00 07",
    "5.00 > 03 03 00 00 00 01",
    "9.00 < 03 03 02 00 07",
)


def gathered(frames, settings=""):
    statistics = Statistics(settings)
    for frame in frames:
        statistics.add(frame)
    return statistics


@pytest.mark.parametrize("read", [frames_of, as_they_come])
def test_figures(read):
    statistics = gathered(read(LINE), "9600 8E1")
    first, silent, late = map(statistics.figures, statistics.rows())
    assert [first[key] for key in ("station", "requests", "refusals", "timeouts", "polling_period")] == [1, 3, 1, 0, 1]
    assert [first["response_time"][key] for key in ("min", "p50", "mean", "max")] == pytest.approx(
        [0.02, 0.04, 0.04, 0.06]
    )
    assert (silent["timeouts"], silent["response_time"], late["timeouts"], late["late"]) == (1, None, 0, 1)
    character = 11 / 9600
    assert first["load"] == pytest.approx((3 * 8 + 7 + 5 + 7) * character / (9 + 7 * character))
    start, step, slices = statistics.slices(statistics.total())
    assert [start + index * step for index, each in enumerate(slices) if each.timeouts] == [0.5]


def test_a_timeout_is_taken_back_when_its_reply_comes():
    request, reply = frames_of(rtu("0 > 01 03 00 00 00 01", "4 < 01 03 02 00 07"))
    request.answer, request.waiting = None, True
    statistics = gathered([request])
    assert statistics.total().counts["timeouts"] == 0
    request.note("no-response", "")
    assert statistics.total().counts["timeouts"] == 1
    statistics.add(reply)
    assert statistics.total().counts["timeouts"] == 0


def test_an_echo_counts_for_nothing():
    frames = frames_of(rtu("0 > 01 03 00 00 00 01", "0.001 < 01 03 00 00 00 01", "0.1 < 01 03 02 00 07"))
    counts = gathered(frames).total().counts
    assert (len(frames), counts["frames"], counts["requests"], counts["bytes"]) == (3, 2, 1, 15)


@pytest.mark.parametrize("name", ["gateway.pcap", "polling.pcapng", "short-connections.pcap"])
def test_counts_and_response_times_agree_with_tshark(name):
    path, requests, delays = shared(f"captures/modbus-{name}"), defaultdict(int), defaultdict(list)
    fields = [f"-e{each}" for each in ("ip.src", "ip.dst", "tcp.dstport", "mbtcp.unit_id", "modbus.response_time")]
    command = [program("tshark"), "-r", path, "-Y", "mbtcp", "-T", "fields", *fields]
    for line in subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines():
        source, target, port, units, delay = line.split("\t")
        if port == "502":
            for unit in units.split(","):
                requests[source, int(unit)] += 1
        elif delay:
            delays[target, int(units)].append(float(delay))
    statistics = gathered(open_capture(path))
    rows = {(row.client, row.station): statistics.figures(row) for row in statistics.rows() if row.counts["requests"]}
    assert {key: row["requests"] for key, row in rows.items()} == requests
    # This client has several requests open under one transaction number, and tshark times each reply from the last.
    delays.pop(("192.168.0.156", 7), None)
    assert delays
    for key, times in delays.items():
        ours = rows[key]["response_time"]
        assert ours["mean"] == pytest.approx(sum(times) / len(times))
        for name, percent in (("p50", 50), ("p95", 95), ("max", 100)):
            assert ours[name] == pytest.approx(sorted(times)[math.ceil(len(times) * percent / 100) - 1], rel=0.005)


def test_short_connections_are_one_conversation():
    (row,) = json_lines("stats", shared("captures/modbus-short-connections.pcap"))
    assert (row["connections"], row["requests"]) == (16, 16)


def test_memory_is_bounded(monkeypatch):
    chance, distribution, timeline = random.Random(1), Distribution(), Timeline()
    for second in range(20_000):
        distribution.add(chance.uniform(0.01, 0.1))
        timeline.at(second * 10**9).requests += 1
    assert len(distribution._counts) <= 901 and len(timeline.slices) <= MAX_SLICES
    assert sum(each.requests for each in timeline.slices.values()) == 20_000
    monkeypatch.setattr(stats, "MAX_ROWS", 1)
    assert [(row.server, row.counts["requests"]) for row in gathered(frames_of(LINE)).rows()] == [
        ("device", 3),
        ("others", 2),
    ]


def test_the_report_is_ascii_in_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = melshark("stats", shared("captures/modbus-plant.pcap")).stdout
    assert text.isascii() and max(map(len, text.splitlines())) < 80
    assert "all 7990 " in " ".join(text.split()) and "Requests a second" in text


def test_load_needs_the_line_s_settings():
    assert "B/s" in melshark("stats", "-", stdin=LINE).stdout
    assert (
        "6.1%" in melshark("stats", "-", "--baud", "1200", "--framing", "7e1", stdin=LINE).stdout
    )  # 66 bytes of 10 bits in 9.06 s
    for flags in (("--baud", "0"), ("--baud", "fast"), ("--framing", "7E1"), ("--baud", "9600", "--framing", "9X9")):
        assert melshark("stats", "-", *flags, stdin=LINE).returncode == 2


def test_a_log_without_times():
    (row,) = json_lines("stats", "-", stdin=MC)
    assert [row[key] for key in ("requests", "refusals", "response_time", "load")] == [4, 1, None, None]
    assert "with no times" in melshark("stats", "-", stdin=MC).stdout
