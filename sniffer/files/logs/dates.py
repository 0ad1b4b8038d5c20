"""Dates as logs write them. Whether the day or the month comes first is settled once for a whole log."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from itertools import pairwise

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
DATE = (
    r"\d{4}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{4}}|\d\d?-{_MONTH}-\d\d|{_MONTH}  ?\d\d?,? \d{{4}}"
)
# The orders that each way of writing can have, the likeliest first.
ORDERS = {
    r"\d{4}": ("ymd",),
    r".*[A-Z]": ("dmy",),  # a named month is put in the middle
    r"\d+\.\d+\.\d{4}": ("dmy", "mdy"),
    r".*\d{4}": ("mdy", "dmy"),
    r"\d+\.": ("dmy", "ymd", "mdy"),
    r"\d+-": ("ymd", "dmy", "mdy"),
    r"": ("mdy", "dmy", "ymd"),
}
NEAR = timedelta(days=7)  # dates so close in one order, and not in another, settle it


def readings(text: str) -> dict[str, datetime]:
    """Return the day that a date means in each order that gives one, the likeliest first."""
    numbers = [int(number) for number in re.findall(r"\d+", text)]
    numbers[1:1] = [number for number, month in enumerate(MONTHS, 1) if month in text][:1]
    days = {}
    for order in next(orders for form, orders in ORDERS.items() if re.match(form, text)):
        year, month, day = (numbers[order.index(part)] for part in "ymd")
        try:
            days[order] = datetime(year + 2000 if year < 100 else year, month, day)
        except ValueError:
            continue
    return {order: day for order, day in days.items() if 1970 < day.year < 2200}


def spans(dates: list[dict[str, datetime]]) -> dict[str, timedelta]:
    """Return how far the dates travel in each order that fits them all."""
    return {
        order: sum((abs(after[order] - before[order]) for before, after in pairwise(dates)), timedelta())
        for order in dates[0]
        if all(order in date for date in dates)
    }


class Calendar:
    """Takes the order in which the dates of a log lie closest together."""

    def __init__(self, first_dates: Iterable[str], warn: Callable[[str], None]) -> None:
        self._first_dates = first_dates  # walked only if a date can be read in two ways
        self._warn = warn
        self._order = ""
        self._settled = False
        self._last: dict[str, datetime] = {}
        self._shift = timedelta()

    def day(self, text: str) -> datetime | None:
        if not (days := readings(text)):
            self._warn(f"{text} is not a date; only the time of day was used")
            return None
        if not self._order:
            self._choose(text, days)
        elif not self._settled:
            self._reconsider(text, days)
        self._last = days
        if self._order in days:
            return days[self._order] + self._shift
        day = next(iter(days.values()))
        self._warn(f"{text} is not written in the order of the dates before it, and was read as {day:%Y-%m-%d}")
        return day

    def _choose(self, text: str, days: dict[str, datetime]) -> None:
        others = dict.fromkeys(self._first_dates) if len(days) > 1 else {}
        fits = spans([days, *filter(None, map(readings, others))]) or spans([days])
        self._order = min(fits, key=fits.__getitem__)
        rivals = [order for order in fits if order != self._order and not fits[self._order] <= NEAR < fits[order]]
        self._settled = not rivals
        day = days[self._order]
        if any(days[order] != day for order in rivals) and not re.fullmatch(r"\d+\.\d+\.\d{4}", text):
            cost = "the date shown is" if len(others) < 2 else "the dates, and the steps between them, are"
            self._warn(f"{text} was read as {day:%Y-%m-%d}; if its order is another, only {cost} wrong")

    def _reconsider(self, text: str, days: dict[str, datetime]) -> None:
        """Earlier packets are gone by now, so a change of order keeps the intervals right, not the dates."""
        fits = spans([self._last, days])
        if not fits or (self._order in fits and not min(fits.values()) <= NEAR < fits[self._order]):
            return
        order = min(fits, key=fits.__getitem__)
        self._shift = self._last.get(self._order, self._last[order]) - self._last[order]
        self._order, self._settled = order, True
        if self._shift:
            self._warn(f"{text} must be {days[order]:%Y-%m-%d}, so the dates shown are wrong; the intervals are right")
