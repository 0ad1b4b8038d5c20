"""Requests that a device refuses, that break a limit, or that a person should hear of."""

import re

from dissectors.core.frame import Frame
from sniffer.analysis.doctor.checksums import lower_case_sum, rejected_sum
from sniffer.analysis.doctor.finding import Finding
from sniffer.analysis.doctor.parties import Station
from sniffer.analysis.doctor.records import Group, Records, gist, many, plainly, times

MAX_DENIED = 256  # kinds of refused range remembered for one station
_ABOUT_SUM = re.compile(r"\bsum\b|checksum", re.IGNORECASE)
_ABOUT_ADDRESS = re.compile("address|range|beyond|NAK", re.IGNORECASE)


def file_refusal(records: Records, frame: Frame, detail: str, cause: Group | None) -> Group:
    station, request, error = records.station(frame), frame.request, frame.error
    if error is None:
        return records.file("device-error", frame, plainly, (station, gist(detail)), detail, cause)
    station.refused += 1
    if request and len(request.spans) == 1 and cause is None and len(station.denied) < MAX_DENIED:
        span = request.spans[0]
        key, last = (span.device.name, request.action or "", error.code), span.start + span.points - 1
        station.denied[key] = min(last, station.denied.get(key, last))
    return records.file("device-error", frame, _refusal, (station, error), detail, cause)


def _refusal(group: Group, _: Records) -> Finding:
    frame, station = group.first, group.station
    error, request = frame.error, frame.request
    assert error and frame.format
    if frame.kind == "control":
        return group.says(f"{group.detail}, {times(group.count)}, from {station.name}", error.advice)
    if request is None or not group.detail.endswith(f"({request.message.text})"):
        return group.says(f"{station.name} reports, {times(group.count)}: {group.detail}", error.advice)
    asked = list(dict.fromkeys(f.request.summary for f in group.samples.values() if f.request))
    reason = group.detail.removesuffix(f" ({request.message.text})").replace("Refused (NAK)", "NAK")
    message = (
        f"{station.name} refused {group.count:,} of {many(max(station.asked, group.count), 'request')}: "
        f"{reason}. It was asked: {'; '.join(asked[:3])}" + "; and others" * (len(asked) > 3)
    )
    if group.cause:
        return group.says(message, error.advice)
    if _ABOUT_SUM.search(error.name):
        if cause := rejected_sum(group, request):
            return group.says(message, error.advice, cause=cause)
        return group.says(message + ". The sum was right where the tap heard it" * bool(request.intact), error.advice)
    if _ABOUT_ADDRESS.search(error.name):
        message += _boundary(station, request, error.code)
    advice = error.advice
    if station.refused == station.answered > 1 and request.format and request.format.options.get("sum") == "on":
        advice += " It accepts nothing, so also check that its sum check is on: if off, the sum is taken for data."
    return group.says(message, advice, cause=lower_case_sum(group, request))


def _boundary(station: Station, request: Frame, code: int | None) -> str:
    """Where the requests that work end and those that fail begin, if the two do not mix."""
    if len(request.spans) != 1 or not (device := request.spans[0].device).name:
        return ""
    action = request.action or ""
    served, denied = station.served.get((device.name, action)), station.denied.get((device.name, action, code))
    if served is None or denied is None or denied <= served:
        return ""
    works = f". {action.capitalize()}s up to {device.point(served)} succeed"
    if denied == served + 1:
        return (
            f"{works} and those that reach {device.point(denied)} fail, so {device.point(served)} is the last address"
        )
    return f"{works} and those that reach {device.point(denied)} fail, so the last address probably lies between"


def out_of_range(group: Group, _: Records) -> Finding:
    frame, station = group.first, group.station
    message = (
        f"{many(group.count, 'request')} to {station.name} went beyond the limits. {frame.summary}: {group.detail}"
    )
    if station.answered and not station.refused and group.share(lambda request: request.answer) == 1:
        return group.says(f"{message}. This device served it all the same; another may not", severity="note")
    return group.says(message)


def reference(group: Group, _: Records) -> Finding:
    requests = many(group.count, "refused request")
    return group.says(f"In {requests} to {group.station.name}, {group.detail}")


def control(group: Group, records: Records) -> Finding:
    frame = group.first
    sender = frame.src if frame.message.ends or group.station.place.networked else "the host"
    first = records.when(frame)
    when = f"in {first}" if group.count == 1 else f"{times(group.count)}, first in {first}"
    others = [text for text in dict.fromkeys(each.gist for each in group.samples.values()) if text != frame.gist]
    also = f". Likewise: {'; '.join(others[:8])}{'; and others' * (len(others) > 8)}" * bool(others)
    finding = group.says(f"{group.detail}{also}. Sent by {sender} to {group.station.name}, {when}")
    if "password" in group.detail:
        finding.advice = "Anyone who can capture this network, or is given this capture, can read the password."
    return finding
