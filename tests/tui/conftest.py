"""Opens the viewer as the command does, and drives it through Textual's pilot."""

import asyncio
import time
from contextlib import asynccontextmanager

import pytest

from sniffer.capture import choice_for
from sniffer.capture.store import Store
from sniffer.files import open_source, read_text
from sniffer.tui.app import Melshark
from sniffer.tui.settings import HOME_VARIABLE

# Modbus RTU: a read and its reply, a refusal, a reply with a wrong CRC, a write and its reply.
TALK = """
0.00 > 01 03 00 00 00 02 C4 0B
0.01 < 01 03 04 00 2A 00 07 9A 39
1.00 > 01 03 00 64 00 01 C5 D5
1.01 < 01 83 02 C0 F1
2.00 > 01 03 00 00 00 02 C4 0B
2.01 < 01 03 04 00 2B 00 07 9A 39
3.00 > 01 06 00 01 00 03 98 0B
3.01 < 01 06 00 01 00 03 98 0B
"""


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def viewer(self):
        return next(screen for screen in reversed(self.app.screen_stack) if hasattr(screen, "packets"))

    @property
    def frame(self):
        return self.viewer.packets.frame

    @property
    def listed(self):
        return [frame.no for frame in self.viewer.session.rows]

    @property
    def screen(self):
        """The text that is on the screen now."""
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline and not self.app.failure, self.screen
            await asyncio.sleep(0.02)

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.screen for text in texts))

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def answer(self, text):
        """Replace the text of the focused input, and press Enter."""
        await self.until(lambda: hasattr(self.app.focused, "insert_text_at_cursor"))
        self.app.focused.value = str(text)
        await self.press("enter")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv(HOME_VARIABLE, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "home"


@pytest.fixture
def talk(tmp_path):
    (tmp_path / "talk.txt").write_text(TALK)
    return tmp_path / "talk.txt"


@pytest.fixture
def view():
    @asynccontextmanager
    async def view(what=TALK, size=(120, 40), **settings):
        """`what` is pasted text, a path, a Store, an App, or None for the start screen."""
        app, path = what if isinstance(what, Melshark) else Melshark(**settings), None
        if isinstance(what, str) or hasattr(what, "suffix"):
            path = None if isinstance(what, str) else what
            source = open_source(path) if path else read_text(what, "pasted text")
            what = Store(source, choice_for(source, app.preferences.decode_as))
        if isinstance(what, Store):
            app.first = app.viewer_for(what, path)
        async with app.run_test(size=size, notifications=True) as pilot:
            user = User(pilot)
            if app.first and not app.first.session.store.streaming:
                await user.until(lambda: app.first.session.settled)
            await pilot.pause()
            try:
                yield user
            finally:
                for screen in app.screen_stack:
                    if hasattr(screen, "packets"):
                        screen.session.store.close()

    return view
