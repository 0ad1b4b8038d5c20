"""Time stamps as logs write them, in nanoseconds."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal

SECOND = 1_000_000_000
DAY = 86_400 * SECOND
UNITS = {"s": SECOND, "sec": SECOND, "ms": 1_000_000, "us": 1000, "μs": 1000}

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
DATE = (
    r"\d{4}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{4}}|\d\d?-{_MONTH}-\d\d|{_MONTH}  ?\d\d?,? \d{{4}}"
)
# The guards at both ends keep bytes such as 01:03:00:00 from passing for a time of day.
STAMP = re.compile(
    rf"(?<![0-9A-Fa-f])(?<!\b[0-9A-Fa-f]{{2}}:)(?:(?P<date>{DATE}|\d\d?[-/.]\d\d?[-/.]\d\d)(?:,? {{1,3}}|[T_\t,;-]))?"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>[0-5]\d)"
    r"(?:(?:\.|[,:](?=\d{3}))(?P<fraction>\d{1,12}))?(?![0-9A-Fa-f]|:[0-9A-Fa-f]{2}\b)"
    r"(?: ?(?P<half>[AaPp])[Mm]\b)?(?P<zone>Z\b|[+-]\d\d:\d\d\b| ?\+\d{4}\b)?"
)
# A number of seconds at the start of a line, perhaps after a mark or a row number. It must not pass for a byte.
SECONDS = re.compile(
    r"""(?P<mark>\s*+(?:[<>]|\[?[TR][Xx]\]?:?)[\t ,;]++(?=[\[(]?\d+\.\d))?\s*+(?:\d{1,9}[\t ,;]++(?=\d+\.\d))?
    [\[("]?\s*+(?:t=)?(?P<number>[-+]?(?:
        \d{0,12}\.\d{1,18}(?:[eE][-+]?\d\d?)?(?![.\w]*\.\w) | \d[eE]-\d\d?(?=\s)
      | \d{1,12},\d{3,12}(?=[\s;\])"]) | \d{1,12},\d\d?(?=[\s;]+[<>])
      | \d{1,12}(?=\s++[<>](?:\s|[0-9A-Fa-f]{2}\s)|\ ?(?:[mμu]?s|sec)\b)
    ))(?:\ ?(?P<unit>[mμu]?s|sec)\b)?(?!\w)[\])"]?""",
    re.VERBOSE,
)


def nanoseconds(number: str, unit: int = SECOND) -> int:
    """Convert exactly: a float cannot hold a present-day time to the nanosecond."""
    return round(Decimal(number.replace(",", ".")) * unit)


class Clock:
    """Reads the stamps of one log in their order, which settles dates and midnights."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._date = ""
        self._day = datetime(1970, 1, 1, tzinfo=UTC)  # a log without dates counts from its first midnight
        self._days_passed = 0
        self._last: int | None = None

    def take(self, line: str) -> tuple[int | None, str]:
        """Return the line's time, and the line without it."""
        if stamp := STAMP.search(line, 0, 200):
            return self._time_of_day(stamp), f"{line[: stamp.start()]} {line[stamp.end() :]}"
        if seconds := SECONDS.match(line):
            rest = (seconds["mark"] or "") + line[seconds.end() :]
            return nanoseconds(seconds["number"], UNITS[seconds["unit"] or "s"]), rest
        return None, line

    def _time_of_day(self, stamp: re.Match[str]) -> int:
        if stamp["date"] and stamp["date"] != self._date:
            self._set_date(stamp["date"])
        hour = int(stamp["hour"])
        if stamp["half"]:
            hour = hour % 12 + (12 if stamp["half"] in "Pp" else 0)
        moment = self._day.replace(hour=hour, minute=int(stamp["minute"]), second=int(stamp["second"]))
        if stamp["zone"] and self._date:
            try:
                moment = moment.replace(tzinfo=datetime.strptime(stamp["zone"].strip(), "%z").tzinfo)
            except ValueError:
                self._warn(f"{stamp['zone'].strip()} is not a time zone; local time was assumed")
        time = int(moment.timestamp()) * SECOND + int((stamp["fraction"] or "")[:9].ljust(9, "0"))
        time += self._days_passed * DAY
        if not stamp["date"] and self._last is not None and self._last - time > DAY // 2:
            self._days_passed += 1
            time += DAY
        self._last = time
        return time

    def _set_date(self, text: str) -> None:
        numbers = [int(number) for number in re.findall(r"\d+", text)]
        named = [number for number, month in enumerate(MONTHS, 1) if month in text]
        a, b, c = (numbers[0], named[0], numbers[1]) if named else numbers
        year = c + 2000 if c < 100 else c
        readings = [(a, b, c)] if a > 99 else [(year, b, a)] if named or "." in text else [(year, a, b), (year, b, a)]
        days = [datetime(*reading) for reading in dict.fromkeys(readings) if _is_date(*reading)]
        if not days:
            self._warn(f"{text} is not a date; only the time of day was used")
            return
        if self._date:  # the reading that follows on from the day before
            days.sort(key=lambda day: abs(day - self._day))
        elif len(days) > 1:
            self._warn(f"{text} was read as {days[0]:%Y-%m-%d}; if the day comes first, only the date shown is wrong")
        self._date, self._day, self._days_passed = text, days[0], 0


def _is_date(year: int, month: int, day: int) -> bool:
    try:
        return 1970 < datetime(year, month, day).year < 2200
    except ValueError:
        return False
