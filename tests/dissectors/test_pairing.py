"""Which request a reply belongs to, where order alone would mislead: late replies, routes and block numbers."""

import pytest

from dissectors import Chunk, decode
from sniffer.analysis.values import Memory
from sniffer.capture import choice_for, read_frames
from tests.analysis.doctor.clinic import rtu
from tests.dissectors.traffic import frames
from tests.network.build import CLIENT, SERVER, Talk, ethernet, packets, udp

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


def test_a_host_that_stays_one_reply_behind_is_found_at_the_surplus_reply():
    behind = [event for n in range(2, 12) for event in (read(n), 5, data(n - 1))]
    finding, detail = on_tcp(read(1), 4000, *behind, 5, data(11))[-1].problems[0]
    assert (finding, "frame 1 got none" in detail) == ("late-response", True)


def test_replies_to_requests_in_a_gap_get_no_names():
    talk = Talk()
    sent = [talk.ask(read(1)), talk.answer(data(1))]
    talk.ask(read(2))
    sent += [talk.ask(read(3)), talk.ask(read(4)), *(talk.answer(data(n)) for n in (2, 3, 4))]
    decoded = list(read_frames(packets(sent), choice_for(None)))
    assert values(decoded) == own(1, 3, 4)
    assert {finding for frame in decoded for finding in frame.findings} == {"capture-gap"}


def test_a_udp_burst_that_lacks_a_reply_is_in_doubt():
    def summaries(*answered):
        sent = [
            *(ethernet(udp(read(n))) for n in (1, 2, 3)),
            *(ethernet(udp(data(n), SERVER, CLIENT)) for n in answered),
            500,
            ethernet(udp(read(4))),
        ]
        return [frame.summary for frame in read_frames(packets(sent), choice_for(None)) if frame.kind == "response"]

    assert summaries(2, 3) == ["D1=2 (unless it answers frame 2)", "D2=3 (unless it answers frame 3)"]
    assert summaries(1, 2, 3) == ["D1=1", "D2=2", "D3=3"]


def modbus(time, mark, number):
    sent = rtu(f"01 03 {number:04x} 0001" if mark == ">" else f"01 03 02 {number:04x}")
    return f"{time:.3f} {mark} {sent.hex()}"


@pytest.mark.parametrize(
    "between",
    [
        ["1.020 < ff fe 02 00 02 39 85", "1.030 > f7 fe 00 03 00 01 74 0a"],
        ["2.000 > 01 03 00 03 00"],
        ["2.000 > 41 03 00 03 00 01 74 0a"],
    ],
    ids=["a burst of noise", "clipped", "a damaged station"],
)
def test_the_reply_to_an_unreadable_request_is_not_the_one_befores(between):
    decoded = frames(modbus(0, ">", 1), modbus(0.02, "<", 1), modbus(1, ">", 2), *between, modbus(2.02, "<", 3))
    assert values(decoded) == [("HR1", 1)]


def test_noise_that_may_be_a_request_puts_the_reply_in_doubt():
    unmarked = [modbus(0, ">", 1), "0.010 f7 fe 99 e3 c0 a1 74 9a", modbus(0.02, "<", 1)]
    reply = frames(*(line.replace(" >", "").replace(" <", "") for line in unmarked), name="modbus-rtu")[2]
    assert reply.summary == "HR1=1 (unless it answers frame 2)"


def test_both_copies_of_a_request_may_be_answered():
    turns = [(0, ">", 1), (0.5, ">", 1), (0.6, "<", 1), (0.62, ">", 2), (0.63, "<", 1), (0.66, "<", 2)]
    decoded = frames(*(modbus(*turn) for turn in turns))
    assert (values(decoded), decoded[4].findings) == ([("HR1", 1), ("HR1", 1), ("HR2", 2)], ["late-response"])


def test_a_known_interrupt_in_one_segment_with_bare_data():
    decoded = frames("> 5244 0091 02", "< 50 0404 040b", name="got-ethernet-2", interrupt="1")
    assert ([frame.kind for frame in decoded[1:]], decoded[2].values) == (
        ["interrupt", "response"],
        {"D145": 1028, "D146": 1035},
    )


def test_an_x_that_is_not_octal_gets_no_name_on_an_fx():
    request, reply = frames("> '<ENQ>00FFBR0X001902'", "< '<STX>00FF10<ETX>'", name="mc-1c", sum="off", cpu="fx")
    assert (request.findings, reply.values) == (["out-of-range"], {})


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
