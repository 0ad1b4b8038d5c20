"""Which request a reply belongs to, where order alone would mislead: late replies, routes and block numbers."""

import pytest

from dissectors import Chunk, decode
from sniffer.analysis.values import Memory
from sniffer.capture import choice_for, read_frames
from tests.dissectors.traffic import frames
from tests.network.build import Talk, packets

LOCAL, ROUTED = "00ffff0300", "0102ff0300"


def read(number, route=LOCAL):
    return bytes.fromhex(f"5000 {route} 0c00 0400 0104 0000 {number:02x}0000a8 0100")


def data(value, route=LOCAL):
    return bytes.fromhex(f"d000 {route} 0400 0000 {value:02x}00")


def on_tcp(*events):
    """Requests and replies; a number among them is a pause in milliseconds."""
    talk = Talk()
    sent = [e if isinstance(e, int) else talk.answer(e) if e[0] == 0xD0 else talk.ask(e) for e in events]
    return [frame for frame in read_frames(packets(sent), choice_for(None)) if frame.shape]


def values(decoded):
    """Each device holds its own number, so a wrong pair shows."""
    return [item for frame in decoded for item in frame.values.items()]


def own(*numbers):
    return [(f"D{number}", number) for number in numbers]


def test_a_late_reply_does_not_shift_the_values_while_the_host_goes_on():
    decoded = on_tcp(read(1), 4000, read(2), 300, data(1), read(3), 9, data(2), read(4), 9, data(3), 9, data(4))
    assert values(decoded) == own(1, 2, 3, 4)
    assert "late-response" in decoded[2].findings
    assert not any({"no-response", "unexpected-response"} & {*frame.findings} for frame in decoded)


def test_a_reply_that_never_comes_does_not_shift_them_either():
    decoded = on_tcp(read(1), 4000, *(event for n in range(2, 12) for event in (read(n), 9, data(n), 50)))
    assert values(decoded) == own(*range(2, 12))
    assert [frame.no for frame in decoded if frame.findings] == [1]


def test_of_two_requests_in_one_segment_an_fx5_answers_the_last():
    decoded = on_tcp(read(1) + read(2), 20, data(2), 4000, read(3), 20, data(3))
    assert values(decoded) == own(2, 3)
    assert (decoded[0].findings, decoded[2].summary) == (["no-response"], "D2=2 (unless it answers frame 1)")
    assert values(on_tcp(read(1) + read(2), 20, data(1), 20, data(2), 4000, read(3), 20, data(3))) == own(1, 2, 3)


def test_a_local_reply_may_overtake_a_routed_one():
    decoded = on_tcp(read(1, ROUTED), read(2), 5, data(2), 50, data(1, ROUTED))
    assert values(decoded) == own(2, 1)
    assert decoded[0].summary == "Read D1 (network 1, PC 2)"
    assert not any(frame.findings for frame in decoded)


def test_a_device_that_does_not_repeat_the_route_is_paired_by_order():
    assert values(on_tcp(read(1, ROUTED), read(2, ROUTED), 5, data(1), data(2))) == own(1, 2)


def test_each_route_has_its_own_memory():
    memory = Memory()
    for frame in on_tcp(read(1), data(5), read(1, ROUTED), data(6, ROUTED), read(1), data(5)):
        memory.add(frame)
    assert [(c.place.route, c.value, c.changes) for c in memory.cells()] == [("", 5, 0), ("network 1, PC 2", 6, 0)]


def test_form_2_pairs_by_its_block_number():
    lines = ["0.2 > '<ENQ>0100FFWR0D020001'", "1.2 > '<ENQ>0200FFWR0D030001'", "1.22 < '<STX>0100FF00C8<ETX>'"]
    reply = frames(*lines, name="mc-1c", form="2", sum="off")[2]
    assert (reply.values, reply.findings[0]) == ({"D200": 200}, "late-response")


@pytest.mark.parametrize(("options", "second"), [({}, "X6-X9"), ({"cpu": "fx"}, "X6-X11")])
def test_each_station_has_the_cpu_that_it_reports(options, second):
    lines = [
        *("> '<ENQ>00FFPC0'", "< '<STX>00FFF3<ETX>'", "> '<ENQ>01FFPC0'", "< '<STX>01FF92<ETX>'"),
        *("> '<ENQ>00FFBR0X000604'", "< '<STX>00FF0011<ETX>'", "> '<ENQ>01FFBR0X000604'", "< '<STX>01FF0011<ETX>'"),
    ]
    decoded = frames(*lines, name="mc-1c", form="1", sum="off", **options)
    assert (decoded[4].summary, decoded[6].summary) == ("Read X6-X11", f"Read {second}")


def test_replies_that_lack_their_last_byte_are_not_taken_for_requests():
    exchange = [Chunk(bytes.fromhex("010300000002c40b"), 1), Chunk(bytes.fromhex("010304000100022a"), 2)]
    assert [(frame.kind, frame.findings) for frame in decode(exchange * 3)[1::2]] == [("response", ["truncated"])] * 3


def test_an_interrupt_15h_before_an_ack_does_not_make_format_1_format_2():
    read_d100 = ["> '<STX>RD010001<ETX>BB'", "< 15", "< '<STX>0001<ETX>C4'"]
    decoded = frames(*read_d100, "> '<STX>WD0100010005<ETX>85'", "< 15", "< 06", *read_d100)
    assert [frame.kind for frame in decoded] == ["request", "interrupt", "response"] * 3
