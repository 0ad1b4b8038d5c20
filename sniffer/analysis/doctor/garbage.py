"""Bytes that are in no frame: stray ones, and the garbage of a port with the wrong settings."""

import re
from functools import lru_cache

from dissectors.core.characters import CR, LF, SEVEN_BITS, glimpse
from dissectors.core.frame import Frame
from dissectors.stream.detection import verified_share
from dissectors.stream.parity import framing_in
from sniffer.analysis.doctor.checksums import ends_in_sum, surplus_sum
from sniffer.analysis.doctor.dialects import file_dialect
from sniffer.analysis.doctor.finding import Finding
from sniffer.analysis.doctor.kinds import KINDS
from sniffer.analysis.doctor.parties import Line, Place
from sniffer.analysis.doctor.records import Explain, Group, Records, many, times

MAX_SAMPLE = 2048  # bytes of garbage kept for one line
GLANCE = 512  # of them, those that are tried in every format, which is slow on garbage
ENOUGH = 16  # bytes from which garbage has a pattern
BURSTS = 4  # and bursts
STRAY = 2  # bytes; more than that is garbage

_TEXT = bytes(range(0x20, 0x7F)) + b"\x02\x03\x04\x05\x06\t\r\n\x15\x1b"
_INVERSE = bytes(range(255, -1, -1))
# A receiver that runs too fast sees each bit of the sender several times, so no bit stands alone.
_STRETCHED = bytes(byte for byte in range(256) if not re.search("010|101", f"{byte:08b}0"))
_WIDELY_STRETCHED = bytes.fromhex("00 80 c0 e0 f0 f8 fc fe ff 78 3c")


def file_noise(records: Records, frame: Frame, line: Line, detail: str) -> Group:
    place, before = line.place, line.last
    if group := file_dialect(records, frame, line):
        return group
    if before and before.shape and before.side == frame.side and len(frame.bytes) <= STRAY + 2:
        if ends_in_sum(before, frame.bytes):
            return _file_tail(records, frame, before, _stray_sum)
        both_ends = line.request is not None and line.request.data.endswith(CR + LF)
        if frame.bytes.translate(SEVEN_BITS) in (CR, LF, CR + LF) and not both_ends:
            return _file_tail(records, frame, before, _line_end)
        if before.intact is False and (damage := records.watched.get(before)):
            return records.file("noise", frame, _noise, place, detail, damage)
    if not frame.bytes.strip(b"\x00\xff") and len(frame.bytes) <= STRAY and not place.networked:
        return records.file("noise", frame, _turnaround, place)
    keep_garbage(frame, place)
    place.noise += 1
    return records.file("noise", frame, _noise, (place, frame.side, "dissector" in detail), detail)


def keep_garbage(frame: Frame, place: Place) -> None:
    if len(place.garbage) < MAX_SAMPLE:
        place.garbage += frame.bytes[:MAX_SAMPLE]
        place.endings += frame.bytes[-1:]


def _file_tail(records: Records, frame: Frame, before: Frame, explain: Explain) -> Group:
    station = records.station(before)
    sender = station.place.host if before.kind == "request" else station.name
    return records.file("noise", frame, explain, sender, sender)


def _stray_sum(group: Group, _: Records) -> Finding:
    message = f"Two hex digits follow {many(group.count, 'frame')} from {group.detail}, and they are its sum"
    return group.says(
        message, "They stop when both ends have the same setting.", cause=surplus_sum(group, group.detail)
    )


def _line_end(group: Group, _: Records) -> Finding:
    noise = group.says(f"CR or LF follows {many(group.count, 'frame')} from {group.detail}", "Send the frame alone.")
    detection = group.first.channel.detection
    if detection and detection.format.protocol.name in ("mc-1c", "mc-2c", "mc-3c", "mc-4c"):
        message = f"{group.detail} ends its frames in CR LF, as format 4 does, and the other end does not"
        noise.cause = group.says(message, "Set both ends to the same format, 1 or 4.", "warning", "wrong-format")
    return noise


TAILS = _stray_sum, _line_end  # these explain bytes that belong to the frame before them


def _turnaround(group: Group, _: Records) -> Finding:
    message = f"A stray 00 or FF stands between frames in {many(group.count, 'place')}{group.station.place.where}"
    advice = (
        "An RS-485 line floats when no driver is on, and a receiver takes that for a byte. Fit bias resistors at one "
        "point. A host that does not skip the byte reports a checksum error."
    )
    return group.says(message, advice)


def _noise(group: Group, _: Records) -> Finding:
    frame, place = group.first, group.station.place
    if "dissector" in group.detail:
        return group.says(group.detail, "This is a fault of the dissector, not of the equipment. Report it.", "note")
    source = f" from {frame.src}" if frame.side and (place.networked or not place.where) else place.where
    source = source.replace("from host", "from the host").replace("from device", "from the device")
    message = f"{many(group.count, 'run')} of bytes{source} {'is' if group.count == 1 else 'are'} in no frame"
    message += f"; the first is {glimpse(frame.bytes)}"
    if place.networked:
        return group.says(
            message, "The network does not damage bytes, so they were sent so. Check the sender's format."
        )
    if group.cause:
        return group.says(message, "They seem to be the rest of the frame before them.")
    if place.sound[frame.side] <= group.count / 10 and _is_text(place):
        advice = (
            "It is readable, so the line settings are right. Name the format with --as; `--as text` shows any text."
        )
        return group.says(message, advice)
    return group.says(message, cause=_text_with_parity(group) or wrong_settings(group))


def _text_with_parity(group: Group) -> Finding | None:
    place, data = group.station.place, bytes(group.station.place.garbage)
    framing = len(data) >= ENOUGH and not any(place.sound) and framing_in(data)
    if not framing or _share(data.translate(SEVEN_BITS), _TEXT) < 0.95 or len(set(data)) < 6:
        return None
    message = f"The bytes on {place.name} are text with a parity bit: the line is {framing}, and was read as 8N1"
    advice = f"Listen with --framing {framing}. `--as text` shows this capture's text."
    return group.says(message, advice, finding="parity-in-data")


def _is_text(place: Place) -> bool:
    return len(place.garbage.translate(None, _TEXT)) <= len(place.garbage) / 10


def wrong_settings(group: Group) -> Finding | None:
    """If next to nothing of a serial line's side is understood, what its garbage points to."""
    place, data = group.station.place, bytes(group.station.place.garbage)
    if place.transport != "serial" or len(data) < ENOUGH or _is_text(place):
        return None
    lost_bit = data.isascii() and len(set(data)) > 6 and len(place.endings) >= BURSTS and _share(data, _STRETCHED) < 0.9
    if place.sound[group.first.side] > group.count / (1 if lost_bit else 10):
        return None
    if not lost_bit and place.noise < group.count and _share(data, _STRETCHED) < 0.9:
        return None  # whole frames with a wrong checksum are no garbage
    clue, cure = _clue(data, bytes(place.endings), lost_bit)
    settings = f", read as {place.settings}," if place.settings else ""
    message = f"The bytes on {place.name}{settings} are garbage. {clue}"
    return group.says(message, f"{cure} {KINDS['line-settings'].advice}", finding="line-settings")


def _clue(data: bytes, endings: bytes, lost_bit: bool) -> tuple[str, str]:
    """The pattern in the garbage, and what to try first."""
    swap, lower = "Swap the two data wires first.", "Try a lower baud rate first."
    if _is_inverted(data[:GLANCE]):
        return "With every bit inverted they are good frames: the signal is inverted, as by swapped wires", swap
    if _share(data, b"\x00") >= 0.95:
        return "Nearly all are 00: the baud rate is set far too high, or swapped wires hold the line at a break", lower
    if _share(data, _STRETCHED) >= 0.9:
        factor = "four times or more" if _share(data, _WIDELY_STRETCHED) >= 0.95 else "about twice"
        return f"Their bits come in runs, which points to a baud rate set too high, {factor} the sender's", lower
    if lost_bit:
        clue = "None has bit 7 set and they are not text, which points to 7 data bits on a line that has 8"
        return clue, "Try 8 data bits first."
    # A burst's last byte is filled up with the level at which the line rests: ones, unless the wires are swapped.
    if len(endings) >= BURSTS and sum(byte >> 7 for byte in endings) <= len(endings) / 4:
        return "Bursts end as if the line rested at 0, which points to swapped wires; else to the baud rate", swap
    clue = "That fits a baud rate set too low, swapped wires, or a protocol that melshark does not know"
    return clue, "Try a higher baud rate first."


@lru_cache(64)  # the viewer asks for the findings again and again
def _is_inverted(data: bytes) -> bool:
    return verified_share(data.translate(_INVERSE)) >= 0.5


def _share(data: bytes, among: bytes) -> float:
    return 1 - len(data.translate(None, among)) / len(data)


def line_errors(group: Group, _: Records) -> Finding:
    """What the listening port's UART reported."""
    place, what = group.station.place, group.detail.removeprefix("line error: ")
    if place.transport == "can":
        advice = "Check that all nodes have one baud rate, the 24 V network power, and the terminator at each end."
        return group.says(f"The CAN adapter{place.where} reported, {times(group.count)}: {what}", advice)
    settings = f", set to {place.settings}," if place.settings else ""
    message = f"The listening port{place.where}{settings} reported a line error in {many(group.count, 'read')}: {what}"
    if "overrun" in what:
        return group.says(f"{message}. It lost bytes", finding="capture-gap")
    if group.count < sum(place.sound) / 10:
        return group.says(f"{message}. Most frames are whole, which points to noise", KINDS["noise"].advice, "warning")
    return group.says(message, severity="warning" if sum(place.sound) > group.count / 2 else "error")
