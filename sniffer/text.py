"""Captured text stays text."""

import re

# Controls, and the marks that reorder or hide text.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u200b-\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Make a name or a comment from a file safe to print on one line of a terminal."""
    return _UNSAFE.sub(lambda found: f"<{ord(found[0]):02X}>", text)
