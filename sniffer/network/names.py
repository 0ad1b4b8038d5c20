"""Short names for the two ends of a serial line, whose interface may be named by paths or URLs."""

import re

LONGEST = 20  # characters of a path's name; adapters differ at the end of theirs

_PAIR = re.compile(r"(\S++) (?:\+|to) (\S++)")  # two wires, or a bridge
_PATH = re.compile(r"(?:\w+://|[^\s?]*[/\\](?!\d+$))([^\s/\\?]+(?:/\d+)?)(?:\?\S*)?")  # /dev/pts/3 keeps its folder


def end_names(line: str) -> tuple[str, str]:
    """Of a line with two ports, each end goes by the port that hears it. The first is also the line's name."""
    host, device = pair.groups() if (pair := _PAIR.fullmatch(line)) else (line, line)
    return _short(host), _short(device)


def _short(port: str) -> str:
    return path[1][-LONGEST:] if len(port) < 300 and (path := _PATH.fullmatch(port)) else port
