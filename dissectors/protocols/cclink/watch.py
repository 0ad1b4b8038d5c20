"""What one frame cannot tell: stations that miss a cycle, late responses, and addresses that two nodes have."""

from collections import deque
from dataclasses import dataclass, field

from dissectors.core.body import Body
from dissectors.core.frame import Frame
from dissectors.core.layout import Fields
from dissectors.core.lookup import body_fields
from dissectors.core.message import Flaw
from dissectors.protocols.cclink.fields import CONTINUED, OFF, ip_text, mac_text

MAX_GROUPS = 256  # of all masters
CYCLES = 16  # of each group, to which a late response is still paired


@dataclass
class _Cycle:
    request: Frame
    answered: set[int] = field(default_factory=set)


@dataclass
class _Group:
    cycles: deque[_Cycle] = field(default_factory=lambda: deque(maxlen=CYCLES))
    slaves: set[int] = field(default_factory=set)
    heard: set[int] = field(default_factory=set)  # slaves of which the capture holds a response
    one_way: bool = False  # the user has been told that the capture holds only the broadcasts


class Watch:
    def __init__(self, body: Body) -> None:
        self.body = body
        self.groups: dict[tuple[int, int], _Group] = {}  # by master and number
        self.search: Frame | None = None
        self.nodes: dict[int, bytes] = {}  # the MAC addresses that have answered that search, by IP address

    def see(self, frame: Frame) -> None:
        if frame.message.flaw == Flaw.MALFORMED or frame.message.command is None:
            return
        this = body_fields(frame)
        if "group" not in this:
            if frame.request and "slave_mac" in this:
                self._node(frame, this)
        elif frame.kind == "request":
            self._request(frame, this)
        else:
            self._response(frame, this)

    def _node(self, frame: Frame, this: Fields) -> None:
        if frame.request is not self.search:
            self.search, self.nodes = frame.request, {}
        if (first := self.nodes.setdefault(this["slave"], this["slave_mac"])) != this["slave_mac"]:
            macs = f"{mac_text(first)} and {mac_text(this['slave_mac'])}"
            frame.note("duplicate-address", f"two nodes, {macs}, have the IP address {ip_text(this['slave'])}")

    def _request(self, frame: Frame, this: Fields) -> None:
        name, slaves = (this["master"], this["group"]), set(this["slaves"]) - {CONTINUED, OFF}
        rivals = (master for (master, _), group in self.groups.items() if master != name[0] and group.slaves & slaves)
        if rival := next(rivals, None):
            masters = " and ".join(map(ip_text, sorted((rival, name[0]))))
            frame.note("duplicate-address", f"two masters, {masters}, address the same slave")
        if name in self.groups or len(self.groups) < MAX_GROUPS:
            group = self.groups.setdefault(name, _Group())
            if group.cycles:
                _note_absent(group, this)
            group.slaves = slaves
            group.heard &= slaves
            group.cycles.append(_Cycle(frame))

    def _response(self, frame: Frame, this: Fields) -> None:
        slave = this["slave"]
        for (_, number), group in self.groups.items():
            if number != this["group"] or slave not in group.slaves:
                continue
            for cycle in reversed(group.cycles):
                if frame.request is None and self.body.answers(this, body_fields(cycle.request)):
                    self._pair_late(frame, cycle.request)
                if frame.request is cycle.request:
                    if slave in cycle.answered:
                        frame.note("duplicate-address", f"two slaves answer as {ip_text(slave)}")
                    cycle.answered.add(slave)
                    group.heard.add(slave)
                    return

    def _pair_late(self, frame: Frame, request: Frame) -> None:
        frame.request, frame.message = request, self.body.reply(frame.message.data, request.message) or frame.message
        frame.station, frame.problems = frame.message.station, frame.message.problems
        frame.note("late-response", f"it answers frame {request.no}, and came after the next cycle had begun")


def _note_absent(group: _Group, now: Fields) -> None:
    """Judge the last cycle. The request that begins the next says which stations the master has heard."""
    cycle = group.cycles[-1]
    for place, slave in enumerate(body_fields(cycle.request)["slaves"]):
        if slave not in group.slaves - cycle.answered:
            continue
        station = f"station {place + 1} ({ip_text(slave)})"
        if not now["exchanging"] >> place & 1:
            cycle.request.note("no-response", f"{station} does not answer, and the master has it as disconnected")
        elif slave in group.heard:
            cycle.request.note("no-response", f"{station} does not answer")
        elif group.heard:
            cycle.request.note("no-response", f"{station} does not answer, unless the capture lacks its responses")
        elif not group.one_way:
            group.one_way = True
            detail = f"the master hears {station}, but responses are unicast and only a mirror port shows them"
            cycle.request.note("capture-gap", detail)
