"""The protocol reference, set for a terminal and in Markdown. Run this module to write docs/protocols.md."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, zip_longest
from pathlib import Path
from textwrap import wrap

from dissectors import all_protocols
from sniffer.learn.builder import formats_named
from sniffer.learn.diagram import WIDTH
from sniffer.learn.reference import LEGEND, Row, Section, overview, sections

_NARROWEST = 12  # a column that has to wrap
_MANY_ROWS = 6
_HEAD = """\
# Protocols

<!-- Generated from the registry: python -m sniffer.learn.pages -->

`melshark protocols NAME` prints a protocol's part of this page, for any preset and any `-o` option. Every protocol also
takes `-o timeout=SECONDS`. `melshark sample:NAME` opens a synthetic conversation in it.
"""


def listing() -> Iterator[str]:
    yield from _for_terminal(overview())
    yield "`melshark protocols NAME` draws the frames; `melshark sample:NAME` shows some."


def page(name: str, options: Mapping[str, str]) -> Iterator[str]:
    """Raises MelsharkError on a name or an option that does not exist."""
    for protocol, group in groupby(formats_named(name, options), lambda format: format.protocol):
        formats, shown = list(group), name.lower()
        title = f"{shown}: {protocol.title}" + f" ({formats[0]})" * (shown != protocol.name)
        yield from (*wrap(title, WIDTH), "=" * min(len(title), WIDTH), *wrap(LEGEND, WIDTH), "")
        yield from _for_terminal(sections(formats, shown, boxed=True))


def markdown() -> Iterator[str]:
    yield from (_HEAD, *wrap(f"In the drawings: {LEGEND[0].lower()}{LEGEND[1:]}", 120), "")
    for section in overview():
        yield from _in_markdown(section, "##")
    first_in: dict[Section, str] = {}
    row_in: dict[Row, str] = {}
    for protocol in all_protocols():
        yield from (f"## {protocol.name}", "", f"{protocol.title}.", "")
        for section in sections(protocol.formats({}), protocol.name, boxed=False):
            owner = first_in.setdefault(section._replace(title=""), protocol.name)
            if owner != protocol.name and len(section.table + section.drawing) + len(section.text) // 50 > 3:
                yield from (f"{section.title}: as for [{owner}](#{owner}).", "")
            else:
                yield from _in_markdown(_without_repeats(section, protocol.name, row_in), "###")


def _without_repeats(section: Section, name: str, row_in: dict[Row, str]) -> Section:
    """Rows that stand in an earlier table, as the CPU's error codes do, are only named."""
    seen = [row for row in section.table[1:] if row in row_in]
    owners = ", ".join(f"[{owner}](#{owner})" for owner in dict.fromkeys(row_in[row] for row in seen))
    row_in |= {row: name for row in section.table if row not in row_in}
    if len(seen) < _MANY_ROWS:
        return section
    text = f"As given above under {owners}: {', '.join(row[0] for row in seen)}."
    own = tuple(row for row in section.table if row not in seen)
    return Section(section.title, own if len(own) > 1 else (), text=text)


def _for_terminal(sections: Iterable[Section]) -> Iterator[str]:
    for section in sections:
        if section.title:
            yield from (section.title, "-" * len(section.title))
        yield from (*_columns(section.table), *section.drawing, *wrap(section.text, WIDTH), "")


def _columns(rows: Sequence[Row]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    while sum(widths) + 2 * (len(widths) - 1) > WIDTH and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
    for row in rows:
        cells = [wrap(text, max(width, 1)) for text, width in zip(row, widths, strict=True)]
        for line in zip_longest(*cells, fillvalue=""):
            yield "  ".join(map(str.ljust, line, widths)).rstrip()


def _in_markdown(section: Section, level: str) -> Iterator[str]:
    if section.title:
        yield from (f"{level} {section.title}", "")
    for index, row in enumerate(section.table):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"
        yield from ["|---" * len(row) + "|"] * (index == 0)
    yield from [""] * bool(section.table and section.text)
    if section.drawing:
        yield from ("```", *section.drawing, "```")
    yield from (*wrap("\\" * section.text.startswith("*") + section.text, 120), "")


if __name__ == "__main__":
    Path("docs/protocols.md").write_bytes("\n".join(markdown()).encode())
