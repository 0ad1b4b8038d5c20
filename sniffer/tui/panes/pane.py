"""What the viewer needs of a pane."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical, VerticalScroll
from textual.message import Message
from textual.widgets import Static

from dissectors.core.frame import Frame
from sniffer.tui import look
from sniffer.tui.session import Session
from sniffer.tui.widgets.rows import RowList

Rows = TypeVar("Rows", bound=RowList)


class Pane(Vertical):
    """It is made when it is first shown."""

    DEFAULT_CSS = "Pane { height: 1fr; }"

    @dataclass
    class Jump(Message):
        """Asks the viewer to select a frame."""

        number: int

    @dataclass
    class Filter(Message):
        """Asks the viewer to apply a display filter."""

        text: str

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session

    def follow(self, frame: Frame | None) -> None:
        """The selection or the capture may have changed. Called only while the pane is in sight."""
        raise NotImplementedError


class SplitPane(Pane, Generic[Rows]):
    """A list, and beside it the details of its selected row."""

    DEFAULT_CSS = """
    SplitPane { layout: horizontal; }
    SplitPane > RowList { width: 1fr; }
    SplitPane > VerticalScroll {
        width: 1fr; border-left: solid $panel; padding-left: 1; scrollbar-size-vertical: 1; scrollbar-gutter: stable;
    }
    SplitPane > VerticalScroll:focus { border-left: solid $primary; }
    """

    def __init__(self, session: Session, rows: Rows) -> None:
        super().__init__(session)
        self.rows, self.details = rows, Static()
        self._scroller = VerticalScroll(self.details)

    def compose(self) -> ComposeResult:
        yield from (self.rows, self._scroller)

    @property
    def detail_width(self) -> int:
        width = self.rows.styles.width
        taken = int(width.value) if width and width.is_cells else self.size.width // 2
        return max(self.size.width - taken - 4, 20)

    @property
    def plot_height(self) -> int:
        return max(min(self.size.height // 3, 10), 5)

    def describe(self, lines: list[Text]) -> None:
        if (text := look.lines(*lines)) != self.details.content:
            self.details.update(text)

    def choose(self) -> None:
        """Enter was pressed on a row."""
        raise NotImplementedError

    def on_resize(self) -> None:
        self.follow(None)

    def on_row_list_moved(self, event: RowList.Moved) -> None:
        event.stop()
        self.follow(None)

    def on_row_list_chosen(self, event: RowList.Chosen) -> None:
        event.stop()
        self.choose()
