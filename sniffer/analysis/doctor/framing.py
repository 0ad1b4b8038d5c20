"""Frames of the wrong size or in the wrong format."""

from io import BytesIO

from construct import ConstructError

from dissectors.core.characters import glimpse
from dissectors.core.envelope import Counted
from dissectors.core.frame import Frame
from dissectors.core.layout import Fields
from sniffer.analysis.doctor.checksums import MOSTLY, ends_in_sum, missing_sum, surplus_sum
from sniffer.analysis.doctor.finding import Finding
from sniffer.analysis.doctor.garbage import wrong_settings
from sniffer.analysis.doctor.records import Group, Records, many, plainly


def truncated(group: Group, _: Records) -> Finding:
    frames = many(group.count, "frame")
    message = f"{frames} from {group.sender} ended early. The first is {glimpse(group.first.bytes)}: {group.detail}"
    advice = "Check that the sender sends all that its header announces." * group.station.place.networked
    return group.says(message, advice, cause=missing_sum(group) or wrong_settings(group))


def length_mismatch(group: Group, records: Records) -> Finding:
    frame = group.first
    if words := length_field(frame):
        message = f"The length field is wrong in {many(group.count, 'frame')} from {group.sender}: {words}"
        advice = (
            "Correct the sender's length calculation. A receiver waits in silence for bytes that a length promises, "
            "and takes those that it leaves out for the next frame."
        )
        return group.says(message, advice)
    finding = plainly(group, records)
    if group.share(ends_in_sum) >= MOSTLY:
        finding.cause = surplus_sum(group, group.sender)
    elif frame.request:
        finding.advice = (
            f"Compare it with its request, frame {frame.request.no}. It may be a late reply to an earlier request; "
            "if not, the device or gateway counts wrongly."
        )
    return finding


def length_field(frame: Frame) -> str:
    """How an envelope's length field departs from the bytes; empty if it does not."""
    shape, this = frame.shape, Fields()
    if not (shape and isinstance(shape.extent, Counted)):
        return ""
    this["_body_end"] = len(frame.data) - shape.tail
    try:
        shape.layout.read(BytesIO(frame.data), this)
    except ConstructError:
        return ""
    said, promised = this.get("length"), shape.extent.count(this)
    if not isinstance(said, int) or promised == len(this["body"]):
        return ""
    if promised < 0:  # the dissector refuses this length, so see what it makes of a modest one
        this["length"] = len(frame.data)
    right = this["length"] + len(this["body"]) - shape.extent.count(this)
    habits = {
        right << 8 & 0xFF00 | right >> 8: ", with its two bytes swapped",
        right // 2 if frame.data.isalnum() or b"*" in frame.data else -1: ", counting bytes and not characters",
        len(frame.data): ", counting the header too",
    }
    return f"it says {said} where {right} is right{habits.get(said, '')}"


def wrong_format(group: Group, records: Records) -> Finding:
    frame, place = group.first, group.station.place
    if frame.kind != "noise":
        return plainly(group, records)
    detection = frame.channel.detection
    if detection and detection.declared and not detection.sure:
        message = f"--as names a format that does not fit {many(group.count, 'frame')}: {group.detail}"
        return group.says(message, "Leave --as out, and let melshark detect the format.", "warning")
    source = f"from {frame.src}" if place.networked else f"on {place.name}"
    return group.says(f"Two formats meet, in {many(group.count, 'frame')} {source}: {group.detail}")


def echo(group: Group, _: Records) -> Finding:
    place = group.station.place
    message = (
        f"{many(group.count, 'request')}{place.where} came back as sent: the line echoes. Frame {group.first.no}: "
    )
    advice = "The device or serial server sends back what it gets. Switch its echo off." * place.networked
    return group.says(message + group.detail, advice)


def parity(group: Group, _: Records) -> Finding:
    frames = many(group.count, "frame")
    return group.says(f"Bit 7 holds a parity or stop bit in {frames}{group.station.place.where}: {group.detail}")


def ambiguous(group: Group, _: Records) -> Finding:
    return group.says(f"The traffic is read as {group.first.protocol}, but {group.detail}")
