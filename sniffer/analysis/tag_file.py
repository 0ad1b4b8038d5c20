"""Reading tag names from a table: a plain CSV, or an export of GX Works' device comments or labels."""

import csv
import io
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from sniffer.analysis.points import device_name
from sniffer.analysis.tags import Tag, Tags
from sniffer.errors import MelsharkError
from sniffer.files.logs.lines import BYTEWISE, LINE_END, encoding_of, normalized

MAX_SIZE = 64 << 20  # bytes
MAX_LINES = 1 << 20  # as many as a spreadsheet has
MAX_COLUMNS = 256  # further ones are not read
SAMPLE = 200  # rows that settle the delimiter and the columns
CURE = "write one device and its name to a line, such as D100,Speed"

# Headings without case, spaces and marks, the best first. GX Works has them in English, Japanese and Chinese.
_DEVICE = "device devicename assigndevicelabel デバイス デバイス名 软元件 软元件名 軟元件 address register reference"
_NAME = "name tag tagname label labelname symbol alias ラベル ラベル名 标签名 名称"
_NAME += " comment description コメント 注释 注釋"
_STATION = "station unit unitid slave slaveid"
# Devices that no frame names: a bit of a word, a module's buffer, a link device, a program's local device.
_UNSEEN = re.compile(r"[A-Z]+[\dA-F]+[.\\/].+|.+/[A-Z]+[\dA-F]+", re.IGNORECASE)

# What usual text looks like in each code page. The one that leaves the fewest bytes unexplained is taken.
_CODE_PAGES = {
    "gbk": ("GBK", rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp1252": ("Windows-1252", rb"(?<![\x80-\xff])[\x80\x91-\x97\xa0-\xff]{1,2}(?![\x80-\xff])"),
    "cp932": ("Shift-JIS", rb"[\x81-\x98][\x40-\xfc]|[\xa1-\xdf]"),
    "cp1251": ("Windows-1251", rb"[\xa8\xb8\xc0-\xff]"),
}

Rows = list[tuple[int, list[str]]]  # each with its line number


class Columns(NamedTuple):
    device: int
    names: list[int]  # the first of these that is filled gives the name
    station: int | None
    first_row: int


def load_tags(path: str | Path) -> Tags:
    """Read a tag file. What was skipped or guessed is in the result's `warnings`."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_SIZE + 1)
    except OSError as error:
        raise MelsharkError(f"cannot read the tag file {path}: {error.strerror}; check its name") from None
    if len(data) > MAX_SIZE:
        raise MelsharkError(f"the tag file {path} is over {MAX_SIZE >> 20} MiB; export only the devices in use")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise MelsharkError(f"the tag file {path} is a workbook or a project; export it as CSV")
    text, warnings = _decode(data)
    if text.count("\n") > MAX_LINES or text.count("\r") > 2 * MAX_LINES:
        raise MelsharkError(f"the tag file {path} has over {MAX_LINES:,} lines; export only the devices in use")
    try:
        rows = _rows(text)
    except csv.Error as error:
        raise MelsharkError(f"the tag file {path} is no table ({error}); {CURE}") from None
    tags, skipped = _tags(rows)
    if not tags:
        raise MelsharkError(
            f"the tag file {path} holds no device with a name{f' ({skipped[0]})' if skipped else ''}; {CURE}"
        )
    if skipped:
        warnings.append(f"skipped {skipped[0]}" + (f", and {len(skipped) - 1} more" if len(skipped) > 1 else ""))
    return Tags(tags, warnings)


def _decode(data: bytes) -> tuple[str, list[str]]:
    if (encoding := encoding_of(data)) != BYTEWISE:
        return data.decode(encoding, "replace"), []
    text = data.decode(errors="replace")
    if not (faults := text.count("\ufffd")):
        return text, []
    texts = {}
    for encoding in _CODE_PAGES:
        try:
            texts[encoding] = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if any(word in texts[encoding][:4096] for word in _NAME.split() if not word.isascii()):
            return texts[encoding], []
    if not texts or len(re.findall("[^\0-\x7f\ufffd]", text)) > 2 * faults:  # UTF-8 with a stray byte
        return text, ["some of its characters are unreadable; save it as UTF-8"]
    best = min(texts, key=lambda page: len(re.sub(_CODE_PAGES[page][1] + rb"|[\0-\x7f]", b"", data[: 1 << 20])))
    return texts[best], [
        f"its encoding is not marked and was taken for {_CODE_PAGES[best][0]}; if names look wrong, save it as UTF-8"
    ]


def _rows(text: str) -> Rows:
    """Split by the delimiter that sets most devices apart."""
    text = LINE_END.sub("\n", text).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")

    def split(delimiter: str, text: str) -> Rows:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = ((reader.line_num, [" ".join(cell.split()) for cell in row[:MAX_COLUMNS]]) for row in reader)
        return [(line, row) for line, row in rows if any(row) and not row[0].startswith(("# ", "//"))]

    def score(delimiter: str) -> int:
        rows = split(delimiter, text[: 1 << 16])[:SAMPLE]
        return sum(len(row) > 1 and any(map(_device, row)) for _, row in rows)

    delimiter = max("\t;,|=", key=score)
    if not score(delimiter):  # typed by hand, with spaces
        lines = enumerate(text.split("\n"), 1)
        if any(len(row) > 1 and _device(row[0]) for row in (line.split() for line in text[: 1 << 16].split("\n"))):
            return [(number, line.strip().split(None, 1)) for number, line in lines if line.strip()]
        delimiter = ","
    return split(delimiter, text)


def _device(cell: str) -> str | None:
    text = normalized(cell).replace(" ", "").lstrip("'")
    if found := re.fullmatch(r"(\d{2,3})[,.'](\d{3})|(\d{5,6})[.,]0+", text):  # a spreadsheet took it for a number
        text = "".join(filter(None, found.groups()))
    return device_name(text)


def _columns(rows: Rows) -> Columns | None:
    counts = Counter(index for _, row in rows[:SAMPLE] for index, cell in enumerate(row) if _device(cell))
    for at, (_, row) in enumerate(rows[:SAMPLE]):
        headings = [re.sub(r"[\W_]", "", normalized(cell)).lower() for cell in row]
        devices, names, stations = (
            [headings.index(word) for word in words.split() if word in headings] for words in (_DEVICE, _NAME, _STATION)
        )
        if devices or (names and not any(map(_device, row))):
            others = [index for index in range(len(row)) if index not in stations]
            candidates = [index for index in devices if counts[index]] or [i for i in others if i not in names]
            if len(row) > 1 and candidates:
                device = max(candidates, key=lambda index: counts[index])
                # "Unit" heads a column of mm and rpm as often as one of station numbers.
                numeric = {i for i in stations if any(_number(_cell(r, i)) is not None for _, r in rows[at + 1 :])}
                stations = [i for i in stations if i in numeric or headings[i] != "unit"]
                return Columns(device, names or [i for i in others if i != device], next(iter(stations), None), at + 1)
    if not counts:
        return None
    device = max(sorted(counts), key=lambda index: counts[index])
    first = next(
        at for at, (_, row) in enumerate(rows) if (len(row) > 1 and _device(_cell(row, device))) or at == len(rows) - 1
    )
    return Columns(device, [device + 1, *range(device - 1, -1, -1)], None, first)


def _tags(rows: Rows) -> tuple[list[Tag], list[str]]:
    tags: list[Tag] = []
    skipped: list[str] = []
    if (columns := _columns(rows)) is None:
        return tags, skipped
    heading = rows[columns.first_row - 1][1] if columns.first_row else None
    for line, row in rows[columns.first_row :]:
        cell = _cell(row, columns.device)
        name = next(filter(None, (_cell(row, index) for index in columns.names)), "")
        station = "" if columns.station is None else _cell(row, columns.station)
        if not (name and cell) or row == heading or (not _device(cell) and _UNSEEN.fullmatch(cell)):
            continue
        if not (device := _device(cell)):
            skipped.append(f"line {line}, where {cell[:40]!r} is no device such as D100, HR0 or 40001")
        elif station and _number(station) is None:
            skipped.append(f"line {line}, where {station[:40]!r} is no station number")
        else:
            tags.append(Tag(device, name, _number(station)))
    return tags, skipped


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _number(cell: str) -> int | None:
    found = re.fullmatch(r"'?(\d{1,5}(?:[.,]\d+)?(?:[eE]\+?0?\d)?)", cell)
    return int(number) if found and (number := float(found[1].replace(",", "."))).is_integer() else None
