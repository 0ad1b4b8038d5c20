"""CC-Link IE Field Basic. Its frames wear SLMP's header, but the responses are laid out differently."""

from collections.abc import Callable

from construct import Check

from dissectors.core.envelope import Kind, Shape
from dissectors.core.format import Format, Options, Protocol
from dissectors.core.layout import Field, Fields, Layout
from dissectors.core.wire import derived
from dissectors.protocols.cclink.cyclic import CyclicBody
from dissectors.protocols.cclink.fields import LONGEST, envelope
from dissectors.protocols.cclink.nodes import NodeBody

# Where a body holds the group, which ties responses to their request.
_GROUP_IN_REQUEST, _GROUP_IN_RESPONSE = 42, 46


def _layout(subheader: int, fits: Callable[[bytes], bool], key: Callable[[bytes], object] | None = None) -> Layout:
    return envelope(
        subheader,
        Field("fits", Check(lambda this: fits(this["body"]))),
        derived("key", lambda this: key(this["body"]) if key else ("serial", this["serial"])),
    )


def _group(this: Fields) -> str:
    """Stations and points are counted within their group."""
    return f"group {this['key']}" if isinstance(this["key"], int) and this["key"] > 1 else ""


def _make(_: Options) -> Format:
    nodes = NodeBody()

    def cyclic(kind: Kind, subheader: int, at: int, mark: bytes, group: int) -> Shape:
        layout = _layout(
            subheader, lambda body: body.startswith(mark, at) and len(body) > group, lambda body: body[group]
        )
        return Shape(f"cyclic {kind}", kind, layout, 48)

    shapes = [
        cyclic("request", 0x50, 2, b"\x70\x0e", _GROUP_IN_REQUEST),
        cyclic("response", 0xD0, 6, b"\x28\x00", _GROUP_IN_RESPONSE),
        Shape(
            "node request",
            "request",
            _layout(0x54, lambda body: body[2:4] in (b"\x30\x0e", b"\x31\x0e")),
            48,
            body=nodes,
        ),
        Shape(
            "node response",
            "response",
            _layout(0xD4, lambda body: len(body) in (8, 11) or len(body) >= 53),
            48,
            body=nodes,
        ),
    ]
    return Format(
        shapes, CyclicBody(), LONGEST, "key", route=_group, pipelined=True, burst=0, shared=True, many_replies=True
    )


PROTOCOLS = [
    Protocol(
        "cclink-ieb",
        "CC-Link IE Field Basic",
        _make,
        signature=rb"\x50\0.{9}\x70\x0e|\xd0\0.{13}\x28\0|\x54\0.{13}[\x30\x31]\x0e|\xd4\0.{19}\x04",
        confirmed={
            "cyclic data": "a real recording",
            "bit order, end codes, node search, set-IP": "another implementation",
        },
    )
]
