import random

import pytest

from sniffer.network import Event, Reassembler, tcp
from sniffer.packets import FROM_DEVICE, TO_DEVICE
from tests.network import build
from tests.network.build import (
    ACK,
    CLIENT,
    FIN,
    MS,
    RST,
    SERVER,
    START,
    SYN,
    Talk,
    notes,
    packets,
    reassemble,
    story,
    told,
)

OPENED, CLOSED = ["> open", "< accept"], ["> close", "< close"]


def session(talk, request=b"a", reply=b"b"):
    return [*talk.open(), talk.ask(request), talk.answer(reply), *talk.close()]


def streams(segments):
    return {segment.stream for segment in segments}


def test_a_whole_connection():
    segments = reassemble(packets(session(Talk())))
    assert story(segments) == [*OPENED, ">a", "<b", *CLOSED]
    assert [s.packet for s in segments] == [1, 2, 3, 4, 5, 6, 7, 8, 8]
    assert notes(segments) == ["TCP ACK"] * 2
    assert segments[-1].event is Event.END
    (stream,) = streams(segments)
    assert (stream.transport, stream.client, stream.server) == ("tcp", CLIENT, SERVER)


def test_a_mirror_port_shows_everything_twice():
    segments = reassemble(packets([frame for frame in session(Talk()) for _ in range(2)]))
    assert story(segments) == [*OPENED, ">a", "<b", *CLOSED]
    assert [s.packet for s in segments[:-1]] == list(range(1, 17))


@pytest.mark.parametrize(("client", "server"), [(40000, 502), (1025, 502), (2000, 5007), (50000, 1025), (999, 502)])
def test_the_client_is_guessed_by_its_port(client, server):
    talk = Talk(("192.0.2.1", client), ("192.0.2.1", server))
    assert told([talk.answer(b"b"), talk.ask(b"a")]) == ["<b", ">a"]


def test_the_handshake_outweighs_the_ports():
    talk = Talk(SERVER, CLIENT)
    assert told([*talk.open()[1:], talk.ask(b"a")]) == ["< accept", ">a"]


def test_only_the_new_part_of_an_overlap_counts():
    assert told([build.tcp(b"abc", 1), build.tcp(b"bcde", 2)], link_type=101) == [">abc", ">de"]


@pytest.mark.parametrize("probe", [b"", b"\0", b"x"])
@pytest.mark.parametrize("before", [[], [build.tcp(b"ab", 98)]])
def test_a_keep_alive_is_no_data(probe, before):
    segments = reassemble(packets([*before, build.tcp(probe, 99, flags=ACK), build.tcp(b"cd", 100)], 101))
    assert story(segments) == [">ab"] * len(before) + [">cd"]
    assert notes(segments) == ["TCP keep-alive" if probe or before else "TCP ACK"]


def test_a_pushed_first_byte_is_data():
    assert told([Talk().ask(b"\x05")]) == [">\x05"]


def test_a_reply_seen_before_its_request_waits_for_it():
    talk = Talk()
    opening, request, reply = talk.open(), talk.ask(b"a"), talk.answer(b"b")
    assert told([*opening, reply, request]) == [*OPENED, ">a", "<b"]


def test_an_ack_seen_before_its_data_is_no_gap():
    talk = Talk()
    opening, request, ack = talk.open(), talk.ask(b"abc"), talk.answer()
    assert told([*opening, ack, request], step=200 * MS) == [*OPENED, ">abc"]


def test_an_acknowledged_hole_is_given_up_promptly_and_in_order():
    talk, reassembler = Talk(), Reassembler()
    frames = [*talk.open(), talk.ask(b"lost"), talk.answer(b"1"), talk.ask(b"q"), talk.answer(b"2")]
    del frames[3]
    assert story(s for packet in packets(frames) for s in reassembler.feed(packet)) == OPENED
    assert reassembler.tick(START + 10 * MS) == []
    segments = reassembler.tick(START + 100 * MS)
    assert story(segments) == ["> gap", "<1", ">q", "<2"]
    assert segments[0].note == "4 bytes were not captured"


def test_what_waited_comes_before_later_packets_of_other_streams():
    talk = Talk()
    opening, _ = talk.open(), talk.ask(b"lost")
    frames = [*opening, talk.answer(b"1"), 500, Talk(("192.0.2.9", 40000)).ask(b"later")]
    assert told(frames) == [*OPENED, "> gap", "<1", ">later"]


def test_an_unacknowledged_hole_waits_for_its_retransmission_but_not_for_ever():
    talk, reassembler = Talk(), Reassembler()
    a, b, c = (talk.ask(data) for data in (b"a", b"b", b"c"))
    assert told([a, c, 3000, Talk(("192.0.2.9", 40000)).ask(), b]) == [">a", ">b", ">c"]
    for packet in packets([a, c]):
        reassembler.feed(packet)
    assert story(reassembler.tick(START + 11_000 * MS)) == ["> gap", ">c"]


def test_a_lost_last_reply_is_a_gap():
    talk = Talk()
    frames, _ = [*talk.open(), talk.ask(b"a")], talk.answer(b"lost")
    assert told([*frames, talk.ask()]) == [*OPENED, ">a", "< gap"]


def test_bytes_from_before_the_first_packet_are_fenced_and_decoded_once():
    talk = Talk()
    first, second = talk.ask(b"ab"), talk.ask(b"cd")
    assert told([second, first, first]) == [">cd", "> gap", ">ab", "> gap"]


def test_a_packet_cut_by_the_snap_length():
    talk = Talk()
    captured = packets([talk.ask(b"0123456789"), talk.ask(b"next")])
    build.cut(captured[0], 58)
    segments = reassemble(captured)
    assert story(segments) == [">0123", "> gap", ">next"]
    assert notes(segments, Event.GAP) == ["6 bytes were not captured"]


def test_data_on_syn_and_fin():
    talk = Talk()
    frames = [talk.ask(b"a", SYN), talk.answer(b"b", SYN | ACK), talk.ask(b"c", FIN | ACK), talk.answer(b"d")]
    assert told(frames) == ["> open", ">a", "< accept", "<b", ">c", "> close", "<d"]


def test_an_unanswered_syn_opens_again_but_its_copy_does_not():
    syn = Talk().ask(flags=SYN)
    segments = reassemble(packets([syn, syn, 1000, syn, 2000, syn]))
    assert story(segments) == ["> open"] * 3
    assert len(streams(segments)) == 1


def test_each_refused_attempt_is_told_once():
    talk = Talk(first=(1000, 0))
    syn, refusal = talk.ask(flags=SYN), talk.answer(flags=RST | ACK)
    assert told([syn, refusal, syn, refusal, 500, syn, refusal]) == ["> open", "< refuse"] * 2


def test_a_reset_comes_after_what_was_held_and_once():
    talk = Talk()
    opening, _, held, reset = talk.open(), talk.ask(b"lost"), talk.ask(b"a"), talk.answer(flags=RST)
    assert told([*opening, held, reset, reset]) == [*OPENED, "> gap", ">a", "< reset"]


@pytest.mark.parametrize("first", [(1000, 500_000), (900, 400_000), (3_000_000_000, 7)])
def test_ports_are_used_again(first):
    segments = reassemble(packets(session(Talk()) + session(Talk(first=first), b"c", b"d")))
    assert story(segments) == [*OPENED, ">a", "<b", *CLOSED, *OPENED, ">c", "<d", *CLOSED]
    assert len(streams(segments)) == 2


@pytest.mark.parametrize("first", [(10, 10), (5000, 600_000), (3_000_000_000, 2_000_000_000)])
def test_ports_are_used_again_without_a_captured_handshake(first):
    again = Talk(first=first)
    assert told([*session(Talk()), again.ask(b"c"), again.answer(b"d")])[6:] == [">c", "<d"]


def test_numbers_that_jump_start_a_new_stream():
    again = Talk(first=(3_000_000_000, 2_000_000_000))
    assert told([Talk().ask(b"a"), again.ask(b"c"), again.answer(b"d")]) == [">a", "> gap", ">c", "<d"]


def test_late_duplicates_are_not_decoded_again():
    old, new = session(Talk()), Talk(first=(90_000, 7))
    frames = [*old, 30_000, *old[1:], *new.open(), *old[1:], new.ask(b"c")]
    assert told(frames) == [*OPENED, ">a", "<b", *CLOSED, *OPENED, ">c"]


def test_a_closed_connection_is_forgotten_in_time():
    reassembler = Reassembler()
    for packet in packets(session(Talk())):
        reassembler.feed(packet)
    assert [s.event for s in reassembler.tick(START + 121_000 * MS)] == [Event.END]
    assert reassembler.flush() == []


def test_a_flood_of_connections_spares_the_busy_one(monkeypatch):
    monkeypatch.setattr(tcp, "MAX_STREAMS", 50)
    busy, reassembler, alive, seen = Talk(), Reassembler(), set(), set()
    for packet in packets(f for n in range(1000) for f in (busy.ask(b"a"), Talk(("192.0.2.9", n)).ask(b"b"))):
        for segment in reassembler.feed(packet):
            (alive.remove if segment.event is Event.END else alive.add)(segment.stream)
            seen.add(segment.stream)
        assert len(alive) <= 50
    assert len(seen) == 1001


def test_held_bytes_are_limited(monkeypatch):
    monkeypatch.setattr(tcp, "MAX_HELD", 100_000)
    talk, reassembler = Talk(), Reassembler()
    frames = [talk.ask(bytes(1000)) for _ in range(100)]
    del frames[1]
    segments = [s for packet in packets(frames, step=0) for s in reassembler.feed(packet)]
    assert sum(len(s.data) for s in segments) == 99_000


def conversation(rng):
    """Return the opening, the frames of a dialogue that is cut at random, and each frame's side and bytes."""
    talk = Talk(first=[rng.choice([rng.randrange(2**32), 2**32 - rng.randrange(1, 300)]) for _ in range(2)])
    opening = talk.open()
    said = [(rng.choice([TO_DEVICE, FROM_DEVICE]), rng.randbytes(rng.choice([1, 2, 9, 40]))) for _ in range(40)]
    return opening, [talk.send(*piece) for piece in said], said


def shuffled(rng, frames):
    frames = [(at + rng.uniform(0, 6), frame) for at, frame in enumerate(frames) for _ in range(rng.choice([1, 1, 2]))]
    return [frame for _, frame in sorted(frames)]


@pytest.mark.parametrize("seed", range(5))
def test_any_order_of_arrival_gives_the_order_of_speaking(seed):
    rng = random.Random(seed)
    for _ in range(40):
        opening, frames, said = conversation(rng)
        captured = packets(opening + shuffled(rng, frames))
        segments = reassemble(captured)[:-1]
        assert [(s.side, s.data) for s in segments if not s.event] == said
        assert sorted(s.packet for s in segments) == list(range(1, len(captured) + 1))


@pytest.mark.parametrize("seed", range(5))
def test_losses_leave_the_rest_in_order(seed):
    rng = random.Random(seed)
    for _ in range(40):
        opening, frames, said = conversation(rng)
        kept = [at for at in range(len(frames)) if rng.random() > 0.2]
        segments = reassemble(packets(opening + shuffled(rng, [frames[at] for at in kept]), step=MS // 10))
        assert [(s.side, s.data) for s in segments if not s.event] == [said[at] for at in kept]
        lost = sum(len(said[at][1]) for at in range(kept[-1]) if at not in kept)
        assert sum(int(note.split()[0]) for note in notes(segments, Event.GAP)) == lost


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_cuts_across_the_wrap(seed):
    rng = random.Random(seed)
    text, first = rng.randbytes(2000), 2**32 - 1000
    frames = [build.tcp(text[at : at + rng.randint(10, 60)], first + at) for at in range(0, 2000, 10)]
    rng.shuffle(frames)
    segments = reassemble(packets([build.tcp(b"", first - 1, flags=SYN), *frames], 101))
    assert b"".join(s.data for s in segments if not s.event) == text
