"""What a proxy connects, as the user writes it: [tcp:|udp:][ADDR:]PORT=HOST:PORT."""

import re
from typing import NamedTuple, Self

from sniffer.errors import MelsharkError

_HOST = r"\[[^\]\s]+\]|[^:=\[\]\s]+"
_ROUTE = rf"(?i)(?:(tcp|udp):)?(?:({_HOST}):)?([0-9]{{1,5}})=({_HOST}):([0-9]{{1,5}})"


def endpoint(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class Route(NamedTuple):
    transport: str
    listen: tuple[str, int]  # port 0 lets the system choose
    target: tuple[str, int]

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(_ROUTE, text)
        if not match or int(match[3]) > 65535 or not 0 < int(match[5]) <= 65535:
            raise MelsharkError(
                f"{text!r} is not a route. Write [tcp:|udp:][ADDR:]PORT=HOST:PORT with ports up to 65535, "
                "such as 5020=192.168.3.39:502."
            )
        listen = (match[2] or "127.0.0.1").strip("[]"), int(match[3])
        return cls((match[1] or "tcp").lower(), listen, (match[4].strip("[]"), int(match[5])))
