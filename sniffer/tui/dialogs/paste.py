"""Takes pasted hex, or a log."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Button, Static, TextArea

from sniffer.files import Source, read_text
from sniffer.tui import look
from sniffer.tui.dialogs.dialog import Dialog


class Paste(Dialog[Source]):
    DEFAULT_CSS = "Paste TextArea { height: 12; margin-top: 1; background: $panel; }"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+s", "decode", "Decode", priority=True)]
    heading, hint = "Paste bytes", "Ctrl+S decodes · Esc closes"

    def content(self) -> ComposeResult:
        yield Static(look.plain("Paste or type hex in any usual form, <STX> notation, or a piece of a log."))
        yield TextArea(compact=True, placeholder="> 01 03 00 00 00 02 C4 0B\n< 01 03 04 00 2A 00 07 9A 39")
        yield Horizontal(Button("Decode", "primary", compact=True, action="screen.decode"), classes="buttons")

    def action_decode(self) -> None:
        self.attempt(lambda: read_text(self.query_one(TextArea).text, "pasted text"))
