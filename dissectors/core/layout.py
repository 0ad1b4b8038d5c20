"""Layouts: construct Structs whose fields know their explanation, and which can report where each field lay.

One layout serves three ways: `read` for speed, a parse from a `Tracer` for the field tree, and construct's `build`.
Running out of bytes raises StreamError, which means "need more"; any other ConstructError means "not this".
"""

import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from io import BytesIO
from typing import Any, NamedTuple

from construct import (
    Array,
    Const,
    ConstError,
    Construct,
    Default,
    FormatField,
    Rebuild,
    Renamed,
    StreamError,
    Struct,
)

COMPILE_AFTER = 20  # reads; most layouts that detection tries are never needed again


class Fields(dict[str, Any]):
    """The values parsed so far, by name. It is also construct's context, and far cheaper to make than a Container.

    Names with an underscore tell a layout its situation: `_request` and `_asked` (a reply's request and its spans),
    `_message` (being read), `_measuring` (where does the frame end?), `_unframed` and `_open` (more bytes may follow).
    """

    __getattr__ = dict.__getitem__
    _params, _parsing, _building, _sizing = None, True, False, False


Show = Mapping[Any, str] | Callable[[Any, Fields], str]


class Mark(NamedTuple):
    """Where one field lay, and the fields around it."""

    field: "Field"
    value: Any
    start: int
    end: int
    children: list["Mark"]
    this: Fields


class Tracer(BytesIO):
    """A stream on which each field leaves a Mark."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.marks: list[Mark] = []


class Field(Renamed):
    """A named part of a layout.

    `doc` is a sentence that says what it is. `show` puts its value in words, from a table or a function of the value
    and the other fields. `working` is such a function too, and says how the value comes to mean that.
    `parts` are Fields, each a Computed, for the groups of bits within it.
    """

    def __init__(
        self,
        name: str,
        wire: Construct,
        doc: str = "",
        *,
        label: str = "",
        show: Show | None = None,
        working: Callable[[Any, Fields], str] | None = None,
        default: Any = None,
        parts: Sequence["Field"] = (),
    ) -> None:
        super().__init__(wire if default is None else Default(wire, default), name, doc)
        self.label = label or name.replace("_", " ").capitalize()
        self.show = show
        self.working = working
        self.parts = parts
        while isinstance(wire, Default | Rebuild | Renamed):  # these only matter when building
            wire = wire.subcon
        self.wire = wire

    def _parse(self, stream: BytesIO, this: Fields, path: str) -> Any:
        if not isinstance(stream, Tracer):
            return self.wire._parse(stream, this, path)
        start, siblings = stream.tell(), stream.marks
        children = stream.marks = []
        try:
            value = self.wire._parse(stream, this, path)
        except Exception:
            if children:  # keep what was understood before the fault
                siblings.append(Mark(self, None, start, children[-1].end, children, this))
            raise
        finally:
            stream.marks = siblings
        if (end := stream.tell()) > start:
            siblings.append(Mark(self, value, start, end, children, this))
        return value


class Marker(Construct):
    """Fixed bytes. Unlike Const it refuses a wrong beginning at once, without asking for the rest."""

    def __init__(self, value: bytes) -> None:
        super().__init__()
        self.value = value
        self.flagbuildnone = True

    def _parse(self, stream: BytesIO, this: Fields, path: str) -> bytes:
        raw = stream.read(len(self.value))
        if raw != self.value:
            raise StreamError if self.value.startswith(raw) else ConstError
        return raw

    def _build(self, value: Any, stream: BytesIO, this: Fields, path: str) -> bytes:
        stream.write(self.value)
        return self.value

    def _sizeof(self, this: Fields, path: str) -> int:
        return len(self.value)


class Layout(Struct):
    """A Struct of Fields. Plain construct members, `"name" / Int16ub * "doc"`, are taken as Fields too."""

    def __init__(self, *members: Construct) -> None:
        super().__init__(*map(_as_field, members))
        self._reads = 0

    @classmethod
    def of(cls, struct: Struct) -> "Layout":
        return struct if isinstance(struct, Layout) else cls(*struct.subcons)

    def __add__(self, other: "Layout") -> "Layout":
        return Layout(*self.subcons, *other.subcons)

    def _parse(self, stream: BytesIO, this: Fields, path: str) -> Fields:
        inner = Fields(this)  # an inner layout sees the outer one's fields
        inner["_"] = this
        if isinstance(stream, Tracer):
            _read_each(self.subcons, stream, inner)
        else:
            self.read(stream, inner)
        return inner

    def trace(self, stream: Tracer, this: Fields) -> None:
        _read_each(self.subcons, stream, this)

    def read(self, stream: BytesIO, this: Fields) -> None:
        """Parse a stream into `this`. A layout that is read often replaces this method with its compiled form."""
        self._reads += 1
        if self._reads == COMPILE_AFTER:
            self.__dict__["read"] = self._compiled()
        _read_each(self.subcons, stream, this)

    def _compiled(self) -> Callable[[BytesIO, Fields], None]:
        """The layout as one function.

        Neighbouring fixed-size fields share one unpack. construct's own compiler cannot serve: its code does not
        notice a short read.
        """
        names: dict[str, Any] = {"each": _read_each, "ConstError": ConstError}
        lines = ["def read(stream, this):", " pass"]
        for index, (fields, code) in enumerate(_runs(self.subcons)):
            if not code:
                names[f"parse{index}"] = fields[0].wire._parse
                lines.append(f" this[{fields[0].name!r}] = parse{index}(stream, this, '')")
                continue
            size = struct.calcsize(code)
            names[f"unpack{index}"], names[f"fields{index}"] = struct.Struct(code).unpack, fields
            lines += [
                f" raw = stream.read({size})",
                f" if len(raw) < {size}: stream.seek(-len(raw), 1); each(fields{index}, stream, this)",
                f" {''.join(f'this[{field.name!r}], ' for field in fields)}= unpack{index}(raw)",
            ]
            fixed = [field for field in fields if isinstance(field.wire, Const | Marker)]
            lines += [f" if this[{field.name!r}] != {field.wire.value!r}: raise ConstError" for field in fixed]
        exec("\n".join(lines), names)  # made of the layout alone, never of captured bytes
        read: Callable[[BytesIO, Fields], None] = names["read"]
        return read


def _read_each(fields: list[Field], stream: BytesIO, this: Fields) -> None:
    for field in fields:
        this[field.name] = field._parse(stream, this, "")


def _runs(fields: list[Field]) -> Iterator[tuple[list[Field], str]]:
    """Group the fields that one struct format can read; a field that none can stands alone, with no format."""
    run: list[Field] = []
    order = codes = ""
    for field in fields:
        own_order, code = _struct_code(field.wire)
        if run and (not code or (order and own_order and own_order != order)):
            yield run, (order or ">") + codes
            run, order, codes = [], "", ""
        if code:
            run, order, codes = [*run, field], order or own_order, codes + code
        else:
            yield [field], ""
    if run:
        yield run, (order or ">") + codes


def _struct_code(wire: Construct) -> tuple[str, str]:
    if isinstance(wire, Marker):
        return "", f"{len(wire.value)}s"
    if isinstance(wire, Const):
        wire = wire.subcon
    if isinstance(wire, FormatField):
        return wire.fmtstr[0] if wire.length > 1 else "", wire.fmtstr[1]
    return "", ""


def _as_field(member: Construct) -> Field:
    if isinstance(member, Field):
        return member
    wire = member
    while isinstance(wire, Renamed):
        wire = wire.subcon
    if isinstance(wire, Const) and isinstance(wire.value, bytes):
        wire = Marker(wire.value)
    elif type(wire) is Struct:
        wire = Layout.of(wire)
    elif type(wire) is Array:
        wire = Array(wire.count, _as_field(Renamed(wire.subcon, wire.subcon.name or "item", member.docs)))
    return Field(member.name or "fixed", wire, member.docs)
