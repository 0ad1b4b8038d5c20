"""The line between the list and the pane below it, which names the panes."""

from rich.style import Style
from rich.text import Text
from textual.widget import Widget

from sniffer.tui import look


class TabBar(Widget):
    DEFAULT_CSS = "TabBar { height: 1; link-style: none; link-color: transparent; }"
    auto_links = False

    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[str, Text] = {}  # by key
        self.active = ""

    def render(self) -> Text:
        text = Text("─", look.FAINT, no_wrap=True, overflow="crop")
        for key, label in self.labels.items():
            style = Style.parse(f"{look.INK} {look.CURSOR if key == self.active else ''}")
            tab = Text.assemble(" ", (key, look.YELLOW), " ", label, " ")
            tab.stylize_before(style + Style(meta={"@click": f"screen.pane('{key}')"}))
            text += tab + "─"
        return text + "─" * max(self.size.width - text.cell_len, 0)
