"""`--as PORT=NAME` for a live capture, where the user names ports as the flags of the taps do."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from sniffer.capture.reading import by_short_name
from sniffer.errors import MelsharkError
from sniffer.network.names import end_names

if TYPE_CHECKING:
    from sniffer.taps import Plan


def rules_for(plan: "Plan", rules: Iterable[str]) -> tuple[list[str], list[str]]:
    """The rules in terms of the streams that the taps will yield, and a warning for each that no tap can match."""
    streams = _streams(plan)
    kept: list[str] = []
    warnings: list[str] = []
    wanted: dict[str, str] = {}
    for rule in map(by_short_name, rules):
        port, _, name = rule.rpartition("=")
        if not port or port in streams or plan.interfaces or plan.replay is not None:
            kept.append(f"{streams.get(port, port)}={name}".removeprefix("="))
            wanted[port] = name
        else:
            warnings.append(f"--as names port {port}, which is none of this capture's: {', '.join(streams)}")
    for device in {str(route.target[1]) for route in plan.proxies}:
        alike = [str(route.listen[1]) for route in plan.proxies if str(route.target[1]) == device]
        if len({wanted.get(port, wanted.get(device, wanted.get(""))) for port in alike}) > 1:
            raise MelsharkError(
                f"--as goes by the device's port, and the proxies on {' and '.join(alike)} all lead to a port "
                f"{device}. Give them the same protocol, or start a melshark for each."
            )
    return kept, warnings


def _streams(plan: "Plan") -> dict[str, str]:
    """Each name of a port, with the name by which its stream goes: a line's first port, a proxy's device port."""
    streams = {str(route.target[1]): str(route.target[1]) for route in plan.proxies}
    streams |= {str(route.listen[1]): str(route.target[1]) for route in plan.proxies}
    for ports in filter(None, (plan.serial, plan.bridge)):
        names = [end_names(port.removeprefix("pty:"))[0] for port in ports]
        if ports[:1] != ["pty"]:
            streams |= dict.fromkeys(names, names[0])
        elif not (streams or plan.interfaces):  # the pty has no name yet, but its line is the only stream
            streams = dict.fromkeys(names, "")
    return streams
