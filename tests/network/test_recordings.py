import pytest

from sniffer.files import open_source
from sniffer.network import Event
from tests.network.build import reassemble, tshark
from tests.support import shared

TCP_FILES = ["modbus-plant.pcap", "modbus-gateway.pcap", "modbus-functions.pcap", "modbus-short-connections.pcap"]
TCP_FILES += ["modbus-polling.pcapng", "melsoft-tcp.pcap"]


def followed(path, count):
    """What tshark's follow shows: the bytes of each direction of each connection."""
    found, nodes = {}, []
    for line in tshark(path, "-q", *(f"-zfollow,tcp,raw,{number}" for number in range(count))):
        if line.startswith("Node "):
            nodes = [*nodes[-1:], line.split()[-1]]
        elif not line.startswith(("=", "Follow", "Filter")) and line.strip():
            ends = tuple(nodes[::-1] if line.startswith("\t") else nodes)
            found[ends] = found.get(ends, b"") + bytes.fromhex(line)
    return found


@pytest.mark.parametrize("name", TCP_FILES)
def test_tcp_payloads_are_those_that_tshark_follows(name):
    path = shared(f"captures/{name}")
    segments, ours = reassemble(open_source(path)), {}
    for segment in segments:
        if segment.stream.transport == "tcp" and not segment.event:
            ends = str(segment.stream.client), str(segment.stream.server)
            ours.setdefault(ends if segment.side == 1 else ends[::-1], bytearray()).extend(segment.data)
    count = len({s.stream for s in segments if s.stream.transport == "tcp"})
    assert ours == followed(path, count + 1)
    assert Event.GAP not in {segment.event for segment in segments}


@pytest.mark.parametrize("name", ["melsoft-udp.pcap", "cclink-ieb.pcap"])
def test_every_datagram_is_kept(name):
    path = shared(f"captures/{name}")
    ours = [f"{s.packet}\t{s.data.hex()}" for s in reassemble(open_source(path)) if not s.event]
    assert ours == tshark(path, "-Yudp", "-Tfields", "-eframe.number", "-eudp.payload")


def test_every_packet_of_every_format_is_accounted_for():
    for path in shared("captures/formats").iterdir():
        captured = list(open_source(path))
        numbers = {s.packet for s in reassemble(captured) if s.event is not Event.END}
        assert numbers == set(range(1, len(captured) + 1)), path.name
