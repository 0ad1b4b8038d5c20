import pytest
from construct import Construct

from captures import sample_path, samples
from dissectors import decode
from dissectors.core.layout import Marker
from sniffer.capture import open_capture
from sniffer.tui.editing import Draft

READ = "02 30 31 30 46 36 30 34 03 37 34"  # the FX manual's read of D123 and D124


async def test_edit_by_field_and_by_byte_then_repair(view):
    async with view(READ, size=(80, 24)) as user:
        await user.press("w", "down", "down", "enter")
        await user.answer("0x10000")
        await user.sees("does not fit in Address")
        await user.answer("10F8h")
        await user.sees("Read D124-D125", "The checksum is 74, and should be 76")
        await user.press("r")
        await user.sees("The checksum is right", "46 38 30 34 03 37 36")
        await user.press("tab")
        await user.answer(READ.replace("30 34 03", "30 32 03"))
        await user.sees("should be 72")
        await user.press("u")
        await user.sees("Read D124-D125", "The checksum is right")
        await user.press("o")
        await user.sees("mc-3e", "<ENQ>00FFWR0D012402")
        await user.press("enter")
        await user.sees("mc-1c: Read D124-D125")
        await user.press("escape")
        assert user.frame.bytes == bytes.fromhex(READ)


def test_a_reply_keeps_its_request():
    reply = decode(bytes.fromhex("010300000002C40B 010304002A00079A39"))[1]
    draft = Draft(reply)
    draft.set_field(draft.frames[0], 3, "modbus.value", "500")
    assert draft.frames[0].intact is False
    assert draft.repair() and draft.frames[0].values == {"HR0": 500, "HR1": 7}


def test_a_value_that_needs_an_escape_gets_one():
    frames = open_capture(sample_path("mc-4c"))
    draft = Draft(next(frame for frame in frames if frame.kind == "request" and frame.values))
    node = next(node for top in draft.frames[0].fields for node in top.walk() if node.name.endswith(".value"))
    draft.set_field(draft.frames[0], node.offset, node.name, "0x1010")
    draft.repair()
    assert b"\x10" * 4 in draft.data and draft.frames[0].values[node.label] == 0x1010


@pytest.mark.parametrize("name", samples())
def test_writing_a_fields_own_value_changes_nothing(name):
    for frame in [frame for frame in open_capture(sample_path(name)) if frame.shape and not frame.problems][:8]:
        draft = Draft(frame)
        before = draft.data
        if "reassembled" in frame.summary:  # alone, it is only a fragment
            continue
        assert [copy.kind for copy in draft.frames] == [frame.kind], frame.summary
        for node in [node for top in draft.frames[0].fields for node in top.walk()]:
            if isinstance(node.wire, Construct) and not isinstance(node.wire, Marker) and isinstance(node.value, int):
                draft.set_field(draft.frames[0], node.offset, node.name, str(node.value))
                assert draft.data == before, (frame.summary, node.label)


def test_an_address_takes_a_device_name():
    draft = Draft(decode(bytes.fromhex(READ), "fx-prog")[0])
    draft.set_field(draft.frames[0], 2, "fx.address", "D200")
    assert draft.data[2:6] == b"1190"
