"""Asks for one of a few answers."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.widgets import OptionList, Static

from sniffer.tui import look
from sniffer.tui.dialogs.dialog import Dialog


class Menu(Dialog[str]):
    """Put the harmless answer first: it is the one that Enter takes."""

    DEFAULT_CSS = """
    Menu OptionList {
        margin: 1 0; max-height: 70vh; text-wrap: nowrap; text-overflow: ellipsis; scrollbar-size-vertical: 1;
    }
    """
    hint = "Enter chooses · Esc closes"

    def __init__(self, heading: str, question: str, answers: Sequence[str]) -> None:
        super().__init__()
        self.heading, self.question, self.answers = heading, question, answers

    def content(self) -> ComposeResult:
        yield Static(look.plain(self.question))
        yield OptionList(*map(look.plain, self.answers), compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(self.answers[event.option_index])
