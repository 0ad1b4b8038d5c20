"""Filters that the viewer writes for the user."""

import re

from dissectors.core.frame import Frame
from dissectors.core.tree import Node
from sniffer.analysis.filters.fields import Term
from sniffer.analysis.filters.names import Names
from sniffer.analysis.filters.tokens import quote
from sniffer.analysis.points import device_name, station_of
from sniffer.analysis.tags import Tags

_LAST_WORD = re.compile(r"(?:([\w.]+)\s*(?:[=!]=|\beq\b|\bne\b|\bin\s*\{[^}]*?)\s*)?([\w.\\-]*)$")


def completions(prefix: str, tags: Tags | None = None) -> list[str]:
    """The words that could replace the last word of a filter being typed, the shortest first."""
    found = _LAST_WORD.search(prefix[-200:])
    assert found
    names, field, start = Names(tags), found[1], found[2].lower()
    words = names.fixed.get(field, Term("any", lambda _: ())).choices if field else names.all()
    return sorted((word for word in words if word.lower().startswith(start)), key=lambda word: (len(word), word))


def filter_for(node: Node) -> str:
    """A filter for the frames in which this field has this value."""
    if node.value is None:
        return node.name
    if node.name.endswith(".value") and node.label[0].isalpha() and device_name(node.label):
        return f"{node.label} == {node.value}"
    return f"{node.name} == {quote(node.value) if isinstance(node.value, str) else node.value}"


def conversation_filter(frame: Frame) -> str:
    """A filter for a frame's connection; on a serial line or a bus, for its station."""
    lead, channel = frame.request or frame, frame.channel
    ends = (channel.client, channel.server) if lead.src == "?" else lead.ends
    parts = [f"addr == {quote(end)}" for end in sorted(set(ends), key=lambda end: (end != channel.client, end))]
    if channel.transport not in ("tcp", "udp") and (station := station_of(frame)) is not None:
        parts.append(f"station == {station}")
    return " && ".join(parts)


def search_filter(text: str) -> str:
    """A filter for what a user types into a search box: words in any case, a device, or bytes in hex."""
    pattern = quote(re.escape(text := text.strip()))
    parts = [f"{field} matches {pattern}" for field in ("summary", "findings", "comments", "tag", "bytes")]
    if Names().run(text) and device_name(text):
        parts.append(f"device == {text}")
    if re.fullmatch(r"[0-9A-Fa-f]{2}(?:[ :]?[0-9A-Fa-f]{2})*", text):
        parts.append(f"bytes contains {re.sub('[ :]', '', text)}")
    return " || ".join(parts)
