import os

import pytest

from dissectors.stream.choice import Choice
from sniffer.capture import choice_for, open_capture
from sniffer.capture import store as module
from sniffer.capture.store import Store
from sniffer.errors import MelsharkError
from sniffer.files import Recorder, Source, open_source, read_text
from sniffer.output.records import record
from sniffer.taps import LiveCapture
from sniffer.taps.replay import Replay
from tests.support import shared

EXCHANGE = "01 03 00 00 00 02 C4 0B 01 03 04 00 2A 00 07 9A 39"


def loaded(source):
    store = source if isinstance(source, Store) else Store(source, choice_for(source))
    while not store.done:
        store.step(0.001)
    return store


def polling(count):
    return read_text("".join(f"{1 + at / 100:.2f} {EXCHANGE}\n" for at in range(count)), "text")


def test_frames_are_those_of_decode_and_so_again_from_memory():
    path = shared("captures/modbus-gateway.pcap")
    expected, store = [record(frame) for frame in open_capture(path)], loaded(open_source(path))
    for _ in range(2):
        assert [record(frame) for frame in loaded(store).frames if frame.kind != "other"] == expected
        store.decode_as(Choice())
    with open_source(path) as source:
        assert [(p.time, p.data) for p in store.packets()] == [(p.time, p.data) for p in source]


def test_decode_as_in_the_middle_of_loading_loses_nothing():
    store = Store(polling(3000), Choice(["fx-prog"]))
    store.step(1e-4)
    assert 0 < store.packet_count < 3000
    store.decode_as(Choice(["modbus-rtu"]))
    assert [frame.intact for frame in loaded(store).frames] == [True] * 6000


def test_saving_over_the_open_file_keeps_comments_and_choice(tmp_path):
    path, store = tmp_path / "a.pcapng", loaded(polling(2))
    store.decode_as(Choice(["modbus-rtu"], {"timeout": "9"}))
    for frame, text in zip(loaded(store).frames, "abcd", strict=True):  # two frames to a packet
        store.comment(frame, text)
    store.save(path, store.packets())
    again = loaded(open_source(path))
    again.comment(again.frames[1], "changed")
    again.comment(again.frames[2], "")
    again.save(path, again.packets())
    last = loaded(open_source(path))
    assert [frame.comments for frame in last.frames] == [("a",), ("changed",), (), ("d",)]
    assert (last.choice.decode_as, last.choice.options) == (["modbus-rtu"], {"timeout": "9"})
    assert os.listdir(tmp_path) == ["a.pcapng"]


def test_a_failed_save_leaves_the_old_file(tmp_path):
    def failing():
        yield from store.packets()
        raise MelsharkError("no room")

    store, path = loaded(polling(2)), tmp_path / "a.pcapng"
    path.write_text("old")
    with pytest.raises(MelsharkError, match="no room"):
        store.save(path, failing())
    assert (os.listdir(tmp_path), path.read_text()) == (["a.pcapng"], "old")


def test_what_came_before_a_failure_is_kept():
    def packets():
        yield from polling(2)
        raise MelsharkError("the disk went away")

    source = Source("x")
    source.packets = packets()
    store = loaded(source)
    assert (len(store.frames), store.failure) == (4, "the disk went away")


@pytest.mark.parametrize("limit", [("KEEP_FRAMES", 1000), ("KEEP_BYTES", 50_000)])
def test_a_long_live_capture_keeps_the_newest_and_saves_them_all(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(module, *limit)
    store = loaded(LiveCapture([Replay(polling(5000), 1e6)], Recorder(tmp_path / "spool.pcapng")))
    assert len(store.frames) < 2500 and store.dropped + len(store.frames) == store.frames[-1].no == 10_000
    store.comment(store.frames[-1], "last")
    store.decode_as(Choice(["modbus-rtu"]))
    assert len(loaded(store).frames) < 4500 and store.frames[-1].comments == ("last",)
    store.save(tmp_path / "all.pcapng", store.packets())
    frames = list(open_capture(tmp_path / "all.pcapng"))
    assert (len(frames), frames[-1].comments) == (10_000, ("last",))
