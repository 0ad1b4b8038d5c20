"""What all dialogs share: a box with a title, a line for what went wrong, and Escape."""

from collections.abc import Callable
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from sniffer.errors import MelsharkError
from sniffer.tui import look

Answer = TypeVar("Answer")


class Dialog(ModalScreen[Answer | None]):
    """Dismissed with None if the user backs out."""

    DEFAULT_CSS = """
    Dialog { align: center middle; background: $background 60%; }
    Dialog > #box {
        width: 78; max-width: 100%; height: auto; max-height: 100%; padding: 0 1; scrollbar-size-vertical: 1;
        background: $surface; border: round $primary; border-title-color: $accent; border-title-style: bold;
        border-subtitle-color: $text-muted;
    }
    Dialog #complaint { color: $error; display: none; }
    Dialog Input, Dialog Input.-textual-compact { background: $panel; }
    Dialog .field { height: 1; margin-top: 1; }
    Dialog .field > Label { width: 14; color: $text-muted; }
    Dialog .field > Input, Dialog .field > Select { width: 1fr; }
    Dialog .buttons { height: 1; margin-top: 1; align-horizontal: right; }
    Dialog .buttons > Button { margin-left: 2; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Close")]
    heading, hint = "", "Esc closes"

    def content(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        with VerticalScroll(id="box", can_focus=False) as box:
            box.border_title, box.border_subtitle = look.plain(self.heading), look.plain(self.hint)
            yield from self.content()
            yield Static(id="complaint")

    def complain(self, message: object) -> None:
        complaint = self.query_one("#complaint", Static)
        complaint.update(look.plain(message))
        complaint.display = bool(message)
        if message:
            complaint.call_after_refresh(complaint.scroll_visible, animate=False)

    def attempt(self, answer: Callable[[], Answer]) -> None:
        """Close with the answer; or stay open and say why there is none."""
        try:
            self.dismiss(answer())
        except (MelsharkError, ValueError) as error:
            self.complain(error)
