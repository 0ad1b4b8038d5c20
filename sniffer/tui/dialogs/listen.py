"""Sets up a live capture."""

import asyncio
from collections.abc import Callable, Sequence

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.suggester import SuggestFromList
from textual.widgets import Button, Input, Label, Static

from sniffer.capture.store import Store
from sniffer.errors import MelsharkError
from sniffer.tui import look
from sniffer.tui.dialogs.dialog import Dialog

Starter = Callable[[list[str]], Store]  # starts a capture from the flags of `melshark capture`

# For each flag: its label, and what to say while it is empty.
SERIAL = [
    ("--serial", "Port", "such as COM3, /dev/ttyUSB0 or rfc2217://HOST:PORT"),
    ("--serial", "Second port", "none; or the adapter on the wire from the device"),
    ("--baud", "Baud rate", "9600; or another rate, or auto"),
    ("--framing", "Framing", "8N1; or 7E1, 8E1 ...; found with the rate if that is auto"),
]
NETWORK = [("--interface", "Interface", ""), ("-f", "Capture filter", "everything; or such as: tcp port 502")]
RECORD = ("-w", "Record to", "a temporary file; you can save it afterwards")
USUAL = ("auto", "9600", "19200", "38400", "57600", "115200", "7E1", "8N1")


class Listen(Dialog[Store]):
    DEFAULT_CSS = "Listen .field > Label { width: 16; }"
    hint = "Tab moves · Enter starts · Esc closes"

    def __init__(self, start: Starter, serial: bool, name: str, others: Sequence[str]) -> None:
        super().__init__()
        self.start, self.port, self.others = start, name, others
        self.heading = "Listen on a serial line" if serial else "Capture on a network"
        self.rows = [*(SERIAL if serial else NETWORK), RECORD]
        self._starting = False

    def content(self) -> ComposeResult:
        yield Static(look.plain("melshark only listens: it sends nothing."))
        suggester = SuggestFromList([*self.others, *USUAL], case_sensitive=False)
        for index, (_, label, hint) in enumerate(self.rows):
            entry = Input("" if index else self.port, hint, suggester=suggester, compact=True)
            yield Horizontal(Label(label), entry, classes="field")
        yield Horizontal(Button("Start", "primary", compact=True, action="screen.start"), classes="buttons")

    async def on_input_submitted(self) -> None:
        await self.action_start()

    async def action_start(self) -> None:
        values = [entry.value.strip() for entry in self.query(Input)]
        flags = [f"{flag}={value}" for (flag, _, _), value in zip(self.rows, values, strict=True) if value]
        if not values[0]:
            self.complain(f"give the {self.rows[0][1].lower()} to listen on")
        elif not self._starting:
            self._starting = True
            try:
                self.dismiss(await asyncio.to_thread(self.start, flags))
            except MelsharkError as error:
                self._starting = False
                self.complain(str(error).replace(", or add --force to overwrite it", ""))
