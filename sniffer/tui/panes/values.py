"""The devices' memory: a table, and for the selection its history and its other readings."""

from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType

from dissectors.core.frame import Frame
from sniffer.analysis import plot
from sniffer.analysis.filters.tokens import quote
from sniffer.analysis.numbers import interpret
from sniffer.analysis.values import MAX_CELLS, Cell, Event, Memory, Place
from sniffer.tui import look
from sniffer.tui.look import cell
from sniffer.tui.panes.pane import SplitPane
from sniffer.tui.session import Session
from sniffer.tui.widgets.rows import RowList

SHOWN_CHANGES, SHOWN_WORDS = 20, 32
WIDE = 60  # columns beyond which the last write is listed


class ValueTable(RowList):
    """Shift with an arrow selects a run of devices."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("shift+up", "extend(-1)", show=False),
        Binding("shift+down", "extend(1)", "Select more", key_display="⇧↓"),
    ]
    headed = True

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.cells: list[Cell] = []
        self.anchor_row: int | None = None
        self.places: dict[Place, str] = {}
        self.place_width, self.name_width = 0, 7

    @property
    def count(self) -> int:
        return len(self.cells)

    @property
    def selected(self) -> range:
        other = self.cursor if self.anchor_row is None else self.anchor_row
        return range(min(other, self.cursor), max(other, self.cursor) + 1)

    def is_marked(self, index: int) -> bool:
        return index in self.selected

    def move(self, index: int) -> None:
        self.anchor_row = None
        super().move(index)

    def action_extend(self, step: int) -> None:
        self.anchor_row = self.cursor if self.anchor_row is None else self.anchor_row
        super().move(self.cursor + step)

    def placeholder(self) -> Text:
        return look.plain("No frame has carried a value.", look.DIM)

    def heading(self) -> Text:
        about = "Tag, last write" if self.width > WIDE else "Tag" * bool(self.session.tags)
        return self._columns("Of", "Device", "Value ", "Changes", about, "")

    def row(self, index: int) -> Text:
        each = self.cells[index]
        value = "- " if each.value is None else f"{each.value}{' ' if each.confirmed else '?'}"
        write = each.written if self.width > WIDE else None
        written = write and f"written {_when(write, self.session)} by {write.by}"
        about = "  ".join(filter(None, [self.session.tags.name(each.device, each.number, each.place.station), written]))
        return self._columns(
            self.places[each.place], each.name, value, each.changes, about, look.YELLOW * bool(each.changes)
        )

    def _columns(self, place: str, name: str, value: str, changes: object, about: str, style: str) -> Text:
        width = min(max(self.place_width, 2), max(self.width - 19 - self.name_width, 4))
        text = Text(" ") + (cell(look.tail(place, width), width, look.DIM) if len(self.places) > 1 else "")
        text += cell(name, self.name_width, look.CYAN) + cell(value, 7, style, True) + cell(changes, 7, look.DIM, True)
        return text + look.plain(about * (self.width > text.cell_len + 4))


class ValuesPane(SplitPane[ValueTable]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("equals_sign", "narrow", "Its frames")]

    def __init__(self, session: Session) -> None:
        super().__init__(session, ValueTable(session))
        self._memory: Memory | None = None

    def follow(self, frame: Frame | None) -> None:
        memory, table = self.session.analysis(Memory), self.rows
        if memory is not self._memory or len(memory) != table.count:
            before = table.cells[table.cursor] if table.cells and memory is self._memory else None
            self._memory, table.cells, table.anchor_row = memory, memory.cells(), None
            table.places = look.brief_places(each.place for each in table.cells)
            table.place_width = max(map(len, table.places.values()), default=0)
            table.name_width = max([7, *(len(each.name) for each in table.cells)])
            table.update(table.cells.index(before) if before else 0)
        table.update()
        self.describe(self._details(memory) if table.cells else [])

    def _details(self, memory: Memory) -> list[Text]:
        table, session = self.rows, self.session
        each, first, points = table.cells[table.cursor], table.cells[table.selected[0]], len(table.selected)
        tag = session.tags.name(each.device, each.number, each.place.station)
        parts = [look.plain(f"{each.name}{f' ({tag})' * bool(tag)} of {each.place}", "bold")]
        if memory.full:
            parts.append(look.plain(f"Only the first {MAX_CELLS:,} devices are listed.", look.YELLOW))
        if each.seen and not each.confirmed:
            parts.append(look.plain("? It was written, but no reply confirmed that.", look.YELLOW))
        if each.written:
            parts.append(look.plain(f"Last written {_when(each.written, session)} by {each.written.by}"))
        if each.changes and each.seen and points == 1:
            columns = plot.steps(each.curve(), max(self.detail_width - plot.AXIS, 1))
            ends = _when(each.history[0][0], session), _when(each.seen, session)
            parts += [look.chart(line) for line in plot.draw(columns, *ends, self.plot_height, "█")]
        if points == 1:  # with its neighbours, so that the 32-bit readings show
            points = max(32 // first.device.bits, 1)
        if words := memory.words(first, points)[:SHOWN_WORDS]:
            parts.append(look.plain(f"From {first.name} on, as", look.YELLOW))
            parts += [
                look.plain(f"{name}: ", look.DIM) + look.plain("  ".join(texts))
                for name, texts in interpret(words).items()
            ]
        parts.append(look.plain("Latest changes", look.YELLOW))
        for event, value in reversed(each.history[-SHOWN_CHANGES:]):
            parts.append(
                cell(value, 6, "", True) + look.plain(f"{event.access} {_when(event, session)} by {event.by}", look.DIM)
            )
        return parts

    def choose(self) -> None:
        self.post_message(self.Jump(self.rows.cells[self.rows.cursor].history[-1][0].no))

    def action_narrow(self) -> None:
        if self.rows.cells:
            each = self.rows.cells[self.rows.cursor]
            station = f" && station == {each.place.station}" * (each.place.station is not None)
            server = f" && addr == {quote(each.place.server)}" * (len({place.server for place in self.rows.places}) > 1)
            self.post_message(self.Filter(f"device == {each.name}{station}{server}"))


def _when(event: Event, session: Session) -> str:
    return f"in frame {event.no}" if event.time is None else f"at {event.time - (session.origin or 0) / 1e9:.3f} s"
