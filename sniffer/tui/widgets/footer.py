"""The line of keys at the bottom."""

from textual import widgets
from textual.app import ComposeResult


class Footer(widgets.Footer):
    """It leaves out the last keys where they do not fit whole. The help lists them all."""

    def __init__(self) -> None:
        super().__init__(compact=True)

    def compose(self) -> ComposeResult:
        room = self.app.size.width + 1  # the last key needs no space after it
        for key in super().compose():
            room -= len(f"{getattr(key, 'key_display', '')} {getattr(key, 'description', '')} ")
            if room < 0:
                return
            yield key

    def on_resize(self) -> None:
        self.refresh(recompose=True)
