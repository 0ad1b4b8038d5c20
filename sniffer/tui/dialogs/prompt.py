"""Asks for one line of text."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.widgets import Input, Static

from sniffer.tui import look
from sniffer.tui.dialogs.dialog import Answer, Dialog


class Prompt(Dialog[Answer]):
    """`read` turns the text into the answer, or raises ValueError or MelsharkError to ask again."""

    DEFAULT_CSS = "Prompt Input { margin: 1 0; }"
    hint = "Enter accepts · Esc closes"

    def __init__(self, heading: str, question: str, read: Callable[[str], Answer], text: str = "") -> None:
        super().__init__()
        self.heading, self.question, self.read, self.text = heading, question, read, text

    def content(self) -> ComposeResult:
        yield Static(look.plain(self.question))
        yield Input(look.plain(self.text).plain, compact=True)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.attempt(lambda: self.read(event.value.strip()))
