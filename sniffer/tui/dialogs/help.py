"""The keys and the marks."""

from collections.abc import Iterable

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalScroll
from textual.widgets import Static

from sniffer.tui import look
from sniffer.tui.dialogs.dialog import Dialog

MOVING = {
    "↑ ↓ PgUp": "move in a pane; Home and End go to its ends; the mouse works too",
    "Tab": "next pane: list, tree, bytes, explanation",
    "← →": "fold and unfold in the tree; in the bytes, find a byte's field",
    "1 ... 5": "Frame, Findings, Values, Statistics, Ladder",
}
FILTERS = {
    "D100": "every frame that touches D100",
    "D100 > 500": "frames that carry such a value",
    "station == 3 and write": "writes to one station",
    "finding": "frames with something wrong",
    "response_time > 0.1": "slow replies",
}


class Help(Dialog[None]):
    DEFAULT_CSS = "Help VerticalScroll#text { height: auto; max-height: 85vh; scrollbar-size-vertical: 1; }"
    heading, hint = "Help", "↑ ↓ scroll · Esc closes"

    def __init__(self, bindings: Iterable[Binding]) -> None:
        super().__init__()
        self.keys = [binding for binding in bindings if binding.tooltip]

    def content(self) -> ComposeResult:
        keys = MOVING | {self.app.get_key_display(binding): binding.tooltip for binding in self.keys}
        marks = {mark: finding for finding, (mark, _) in look.MARKS.items()} | {" ! ": "another fault", " i ": "a note"}
        marks |= {"→ ← ↯": "request, reply, interrupt", "•": "the selected frame's request or reply"}
        parts = [_table("Keys", keys, 10), _table("Marks", marks, 10), _table("Filters, for example", FILTERS, 24)]
        yield VerticalScroll(Static(Text("\n\n").join(parts)), id="text")


def _table(title: str, rows: dict[str, str], width: int) -> Text:
    return look.lines(look.plain(title, "bold"), *(look.cell(key, width, look.YELLOW) + rows[key] for key in rows))
