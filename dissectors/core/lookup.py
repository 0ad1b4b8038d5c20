"""Finding fields by their filter names, without building a tree where that can be helped."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from io import BytesIO
from typing import TYPE_CHECKING, Any

from construct import Construct, ConstructError, IfThenElse

from dissectors.core.body import RAW, reply_context
from dissectors.core.coding import Data
from dissectors.core.format import Protocol
from dissectors.core.layout import Field, Fields, Layout
from dissectors.core.wire import Rest

if TYPE_CHECKING:
    from dissectors.core.frame import Frame

_MADE_BY_DATA = (
    Field("value", Rest(), "The value of one device."),
    Field("group", Rest(), "A byte or a word that holds several devices."),
)
_REST = Field("rest", Rest(), "Bytes that do not fit the layout.", label="Not understood")


def fields_in(wire: Construct) -> Iterator[Field]:
    """Every field of a layout that a tree can show, the nested ones too."""
    if isinstance(wire, Field):
        if wire.docs or wire.name == "fixed" or not wire.flagbuildnone:
            yield wire
        yield from wire.parts
        yield from fields_in(wire.wire)
    elif isinstance(wire, Data):
        yield from _MADE_BY_DATA
    elif isinstance(wire, IfThenElse):
        yield from fields_in(wire.thensubcon)
    else:
        for inner in getattr(wire, "subcons", None) or filter(None, [getattr(wire, "subcon", None)]):
            yield from fields_in(inner)


def field_names(protocol: Protocol) -> dict[str, Field]:
    names: dict[str, Field] = {}
    for format in protocol.formats({}):
        bodies = dict.fromkeys([format.body, *(shape.body for shape in format.shapes if shape.body)])
        layouts = [shape.layout for shape in format.shapes] + [layout for body in bodies for layout in body.layouts()]
        for layout in (*layouts, RAW, Layout(_REST)):
            for name, field in _by_name(layout).items():
                names.setdefault(f"{format.body.family}.{name}", field)
    return {name: field for name, field in names.items() if field.name != "body"}


@cache
def _by_name(layout: Layout) -> dict[str, Field]:
    return {field.name: field for field in reversed(list(fields_in(layout)))}


@cache
def _plain_names(layout: Layout) -> frozenset[str]:
    """The names that stand once in a layout, at its top."""
    everywhere = [field.name for field in fields_in(layout)]
    return frozenset(field.name for field in layout.subcons if everywhere.count(field.name) == 1)


def lookup(frame: "Frame", name: str) -> list[Any]:
    family, _, short = name.partition(".")
    shape, message = frame.shape, frame.message
    if shape is not None and frame.format is not None and short != "rest":
        if family != frame.format.body.family:
            return []
        holders = [layout for layout in (shape.layout, *message.layouts) if short in _by_name(layout)]
        if not holders:
            return []
        if len(holders) == 1 and not message.cut_short and short in _plain_names(holders[0]):
            value = (envelope_fields(frame) if holders[0] is shape.layout else body_fields(frame)).get(short)
            if type(value) is int:
                return [value]
    return [node.value for top in frame.fields for node in top.walk() if node.name == name]


def envelope_fields(frame: "Frame", cut_short: bool = False) -> Fields:
    """A frame's envelope fields, as far as they go."""
    assert frame.shape
    this = Fields(_body_end=len(frame.data) - (0 if cut_short else frame.shape.tail))
    with suppress(ConstructError):
        frame.shape.layout.read(BytesIO(frame.data), this)
    return this


def body_fields(frame: "Frame") -> Fields:
    message = frame.message
    if message.fields is not None:
        return message.fields
    this, stream = reply_context(frame.request.message if frame.request else None), BytesIO(message.data)
    with suppress(ConstructError):
        for layout in message.layouts:
            layout.read(stream, this)
    return this
