"""Requests that get no reply, and connections that are refused or reset."""

from dissectors.core.frame import Frame
from sniffer.analysis.doctor.checksums import lower_case_sum
from sniffer.analysis.doctor.finding import Finding
from sniffer.analysis.doctor.kinds import KINDS, SILENCERS, Severity
from sniffer.analysis.doctor.parties import Line, Place
from sniffer.analysis.doctor.records import Group, Records, delay, gist, many, plainly, times

LASTING = 3  # requests in a row from which a silence is more than a lost reply
BRISK, MANY = 0.08, 10  # seconds between requests that are too few for a timeout; and how many of them show it
FACTORY_PORTS = {502, 5551, 5556, 5560, 5562, 61450, 61451, *range(5000, 5032)}
OFFICE_PORTS = {1433, 1900, 3128, 3306, 3389, 3702, 5222, 5228, 5353, 5355, 5357, 5900, 7680, 8000, 8080, 8443, 9100}
_SYMPTOM = "Cure the finding above first."


def file_silence(records: Records, frame: Frame, cause: Group | None) -> None:
    details = [detail for finding, detail in frame.problems if finding == "no-response"]
    if not details:
        return
    station, named = records.station(frame), [detail for detail in details if detail.startswith("station ")]
    if frame.kind == "control" and station.place.networked:
        records.file("no-response", frame, _unreachable, station.place)
    elif named or frame.kind != "request" or frame.answer:  # a request to many stations, which some of them miss
        for detail in named or details:
            records.file("no-response", frame, _dropout, (station, gist(detail).split(",")[0]), detail)
    else:
        records.file("no-response", frame, _silence, station, details[0], cause)


def _checks(frame: Frame) -> str:
    settings = SILENCERS.get(frame.protocol or "")
    if frame.format and frame.station is not None and frame.station == frame.format.broadcast:
        return f"Station {frame.station} is the broadcast address, which no device answers. Read from the device's own."
    if frame.route and frame.protocol != "cclink-ieb":
        return f"Check that there is a CPU at {frame.route}, and the routing parameters. Then check {settings}."
    if frame.protocol in ("modbus-rtu", "modbus-ascii") and frame.channel.transport in ("tcp", "udp"):
        return (
            f"These are serial frames: a port set to Modbus TCP, as 502 mostly is, ignores them. Else check {settings}."
        )
    return f"Check {settings}." if settings else KINDS["no-response"].advice


def _dropout(group: Group, records: Records) -> Finding:
    message = f"{group.detail}: {times(group.count)}, first at {records.when(group.first)}"
    return group.says(message + f", last at {records.when(group.last)}" * (group.count > 1), _checks(group.first))


def _silence(group: Group, records: Records) -> Finding:
    station, place, first = group.station, group.station.place, group.first
    count = f"{group.count:,} of {many(max(station.asked, group.count), 'request')} to {station.name}"
    if group.cause:
        return group.says(f"{count} got no {'usable ' * (group.cause.first.no > first.no)}reply", _SYMPTOM)
    if one_way := _one_way(group, records):
        return group.says(f"The capture holds no reply to {count}", _SYMPTOM, cause=one_way)
    message, advice, last_reply = f"{count} got no reply. ", _checks(first), station.last_reply
    others = [other for other in place.stations.values() if other is not station and other.asked]
    since = last_reply.no if last_reply else 0
    silent = [other for other in others if other.unheard > 1 or other.last_reply is None]
    alive = [other for other in others if other.unheard <= 1 and other.last_reply and other.last_reply.no > since]
    if last_reply is None:
        message += f"It never answers, from {records.when(first)} on"
    elif first.no > since or (group.last.no > since and station.unheard >= LASTING):
        message += f"It has been silent since its last reply, {records.when(last_reply)}"
        advice = "Its settings were right until then. Check its power, its error display, and the cable to it."
    else:
        return _now_and_then(group, records, message)
    if alive:
        extent = "Not all stations are silent" if silent else "Only this station is silent"
        message += f". {extent}: {many(len(alive), 'other answers', 'others answer')}"
        advice = f"The host and the shared line work, so begin with this station's number and power. {advice}"
    elif others and len(silent) == len(others):
        message += f". {f'All {len(others) + 1}' if len(others) > 1 else 'Both'} stations{place.where} are silent"
        advice = f"Begin with what they share: the host's port or gateway, the cable, the power. {advice}"
    if place.transport == "tcp":
        message += ". The TCP connection was accepted" + f", but {group.detail}" * ("connection" in group.detail)
    if not place.replies:
        advice += " If the machine works, the capture holds only one direction: check the tap."
    return group.says(message, advice, cause=lower_case_sum(group, first))


def _now_and_then(group: Group, records: Records, message: str) -> Finding:
    station, place, first = group.station, group.station.place, group.first
    message += f"It answers at other times; the first miss is {records.when(first)}"
    message += f", the last {records.when(group.last)}" * (group.count > 1)
    if group.count > 1 and (spread := delay(first, group.last)) is not None and spread < BRISK:
        message += ", so this was one incident"
    if station.outage and group.count >= station.outage[0] - 1 >= LASTING:
        _, before, after = station.outage
        seconds = delay(before, after)
        if seconds is None or (first.format and seconds > first.format.timeout):
            length = "" if seconds is None else f" ({seconds:.1f} s)"
            message += f". Its longest silence is from frame {before.no} to frame {after.no}{length}"
    suspects = "its load (behind a gateway, the serial line)" if place.networked else "for loose wires and noise"
    advice = f"Its address and format are right. Check {suspects}, and whether the host's timeout is too short."
    message += _sharing(place)
    asked = {frame.message.data for frame in group.samples.values()}
    if len(asked) == 1 and group.count > 1:
        message += f". It is always the same request: {first.summary}"
    return group.says(message, advice)


def _sharing(place: Place) -> str:
    return f". {len(place.hosts)} hosts use this port: {', '.join(place.hosts)}" * (len(place.hosts) > 1)


def _one_way(group: Group, records: Records) -> Finding | None:
    """Signs that the replies were sent, and that the capture lacks them."""
    place = group.station.place
    if place.replies or place.networked or not (place.first and place.last):
        return None
    advice = "Tap both directions in one capture: `melshark capture --serial PORT --serial PORT2`."
    if any(other.replies and not other.requests and not other.networked for other in records.places.values()):
        message = f"The requests{place.where} and their replies were recorded as separate lines"
        return group.says(message, advice, finding="capture-gap")
    seconds, varied = delay(place.first, place.last), len(place.stations) > 1 or len(group.samples) > 1
    if varied and seconds and place.requests >= MANY and seconds / place.requests < BRISK:
        message = (
            f"The capture probably holds one direction only: the requests{place.where} come every "
            f"{seconds / place.requests * 1000:.0f} ms, too fast for a host that waits for replies in vain"
        )
        return group.says(message, advice, finding="capture-gap")
    return None


def replies_only(group: Group, _: Records) -> Finding | None:
    place = group.station.place
    if place.requests or group.count < LASTING:
        return None
    message = f"The capture holds {group.count:,} replies{place.where} and no request, so their data has no names"
    return group.says(message, "Tap or mirror both directions.")


def retry(group: Group, _: Records) -> Finding:
    requests = f"{many(group.count, 'request')} to {group.station.name}"
    return group.says(f"{requests} had been sent before. Frame {group.first.no}: {group.detail}")


def file_reset(records: Records, frame: Frame, line: Line, detail: str) -> Group:
    if frame.kind != "control" or not line.place.networked:
        return records.file("connection-reset", frame, plainly, (line.place, gist(detail)), detail)
    if frame.side != line.device_side:
        return records.file("connection-reset", frame, _host_reset, line.place)
    unanswered = line.request is not None and line.request.answer is None
    when = "before any data" if line.last is None else "with a request unanswered" if unanswered else "between requests"
    detail = f"{'closed' if 'closed' in detail else 'reset'} the connection {when}"
    if unanswered and line.request and line.request.message.command and line.request.message.command.reply_optional:
        return records.file("connection-reset", frame, _restart, line.place, line.request.summary)
    cause = records.watched.get(line.request) if unanswered and line.request else None
    return records.file("connection-reset", frame, _reset, (line.place, detail), detail, cause)


def _host_reset(group: Group, records: Records) -> Finding | None:
    place = group.station.place
    if not place.requests:
        return None
    message = f"{place.host} ended {many(group.count, 'connection')} to {place.name} with a reset"
    return group.says(message, "Many programs close in this way, and it does no harm.", "note")


def _restart(group: Group, _: Records) -> Finding:
    message = f"{group.station.place.name} dropped the connection after {group.detail}"
    return group.says(message, "That is expected of this command.", "note")


def _reset(group: Group, records: Records) -> Finding | None:
    place, advice = group.station.place, ""
    if "before any data" in group.detail:
        advice = (
            "A Mitsubishi port serves one connection at a time. Look for another host that holds it, or an old "
            "connection of this host; open one port for each."
        )
    message = f"{place.name} {group.detail}, {times(group.count)}, first at {records.when(group.first)}"
    return _if_ours(group, records, message + _sharing(place), advice, "error" if advice else "warning")


def refused(group: Group, records: Records) -> Finding | None:
    place = group.station.place
    if not place.networked:
        return plainly(group, records)
    what = many(group.count, "connection" if place.transport == "tcp" else "datagram")
    message = f"{place.name} refused {what} from {', '.join(place.hosts)}, first at {records.when(group.first)}. "
    if place.replies:
        return group.says(message + "It serves at other times, so its connections are all in use, or it restarted")
    message += f"The device is there, but nothing listens on that {place.transport.upper()} port"
    ports = [
        f"{p.transport.upper()} {p.port}" for p in records.places.values() if p.address == place.address and p.replies
    ]
    return _if_ours(group, records, message + f"; it answers on {', '.join(ports[:4])}" * bool(ports), "", "error")


def _unreachable(group: Group, records: Records) -> Finding | None:
    place = group.station.place
    message = (
        f"{many(group.count, 'attempt')} to connect to {place.name} got no answer, neither accepted nor refused, "
        f"first at {records.when(group.first)}"
    )
    advice = "Check the IP address, the subnet mask and gateway, the cable, and any firewall on the way."
    return _if_ours(group, records, message, advice, "error")


def _if_ours(group: Group, records: Records, message: str, advice: str, severity: Severity) -> Finding | None:
    """A connection that carried no frames may be office traffic. Only its port and its ends can tell."""
    place = group.station.place
    if _is_spoken(place) or place.port in FACTORY_PORTS:
        return group.says(message, advice, severity)
    if place.port is None or place.port < 1024 or place.port in OFFICE_PORTS:
        return None
    spoken = [other for other in records.places.values() if _is_spoken(other)]
    if not spoken or any(other.address == place.address or other.port == place.port for other in spoken):
        return group.says(message, advice, severity)
    return group.says(f"{message}. Nothing shows that this is factory traffic", advice, "note")


def _is_spoken(place: Place) -> bool:
    return any(place.sound)
