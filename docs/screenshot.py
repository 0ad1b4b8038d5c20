"""Draws docs/screenshot.svg from the demo sample: python docs/screenshot.py [OUT.svg]"""

import asyncio
import re
import sys
from pathlib import Path

from captures import sample_path
from sniffer.capture import choice_for
from sniffer.capture.store import Store
from sniffer.files import open_source
from sniffer.tui.app import Melshark

SIZE = (132, 36)
FONTS = '"DejaVu Sans Mono", Menlo, Consolas, monospace'


async def draw() -> str:
    app, path = Melshark(), sample_path("demo")
    source = open_source(path)
    viewer = app.first = app.viewer_for(Store(source, choice_for(source)), path)
    async with app.run_test(size=SIZE) as pilot:
        while not viewer.session.settled:
            await pilot.pause(0.05)
        damaged = next(frame for frame in viewer.session.rows if frame.intact is False)
        shown = next(f for f in viewer.session.rows if f.no > damaged.no and f.protocol == "fx-prog" and f.values)
        viewer.select(shown.no + 5)  # so that the list shows what follows it
        viewer.select(shown.no, "address")
        await pilot.pause(0.3)
        return self_contained(app.export_screenshot(title="melshark sample:demo", simplify=True))


def self_contained(svg: str) -> str:
    """Take out the fonts that would be fetched from the web, and the names that change from run to run."""
    svg = re.sub(r"\s*@font-face \{.*?\}|\s*<!--.*?-->", "", svg, flags=re.DOTALL)
    svg = re.sub(r"font-family: Fira Code[^;]*;", f"font-family: {FONTS};", svg)
    return re.sub(r"terminal-\d+", "terminal", svg).replace("<svg ", '<svg xml:space="preserve" ', 1)


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_suffix(".svg")
    target.write_text(asyncio.run(draw()), encoding="utf-8")
