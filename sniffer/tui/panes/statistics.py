"""Requests, refusals, timeouts and response times for each conversation and station, with plots over time."""

from collections import Counter
from typing import Any

from rich.text import Text

from dissectors.core.frame import Frame
from sniffer.analysis.filters.tokens import quote
from sniffer.analysis.stats import Row, Statistics
from sniffer.analysis.values import Place
from sniffer.tui import look
from sniffer.tui.look import cell, duration
from sniffer.tui.panes.pane import SplitPane
from sniffer.tui.session import Session
from sniffer.tui.widgets.rows import RowList

COUNTS = {"Asked": "requests", "Refused": "refusals", "Silent": "timeouts"}
COUNTS_WIDTH, TIMES_WIDTH = 3 * 8 + 2, 20
LEAST_DETAIL = 24  # columns


class StatisticsTable(RowList):
    """The first row is the total."""

    headed = True

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Row] = []
        self.names: list[str] = []

    @property
    def count(self) -> int:
        return len(self.entries)

    @property
    def _timed(self) -> bool:
        return self.width >= self.needed + TIMES_WIDTH

    @property
    def needed(self) -> int:
        """The width at which no name is cut."""
        return max(map(len, self.names), default=0) + COUNTS_WIDTH

    def heading(self) -> Text:
        return self._columns("Who", list(COUNTS), ["Median", "Slowest"])

    def row(self, index: int) -> Text:
        row = self.entries[index]
        counts = [str(row.counts[key]) for key in COUNTS.values()]
        times = [duration(row.response_times.percentile(share)) for share in (50, 100)]
        text = self._columns(self.names[index], counts, times)
        text.stylize(look.ORANGE * bool(row.counts["refusals"] or row.counts["timeouts"]))
        return text

    def _columns(self, name: str, counts: list[str], times: list[str]) -> Text:
        width = max(self.width - COUNTS_WIDTH - TIMES_WIDTH * self._timed, 4)
        cells = [cell(count, 7, right=True) for count in counts] + [
            cell(time, 9, right=True) for time in times * self._timed
        ]
        return Text(" ") + cell(look.tail(name, width), width) + Text().join(cells)


class StatisticsPane(SplitPane[StatisticsTable]):
    def __init__(self, session: Session) -> None:
        super().__init__(session, StatisticsTable())

    def follow(self, frame: Frame | None) -> None:
        statistics, table = self.session.analysis(Statistics), self.rows
        before = table.entries[table.cursor] if table.cursor else None
        table.entries = [statistics.total(), *statistics.rows()]
        table.names = ["All", *_names(table.entries[1:])]
        table.styles.width = max(min(table.needed + 1, self.size.width - LEAST_DETAIL), self.size.width // 2) or None
        cursor = table.entries.index(before) if before and before in table.entries else 0
        table.update(None if cursor == table.cursor else cursor)
        row = table.entries[cursor]
        parts = [look.plain(f"{row.client} → {_place(row)}" if cursor else "All conversations", "bold")]
        parts += [
            look.plain(f"{name}: ", look.DIM) + text for name, text in _facts(statistics.figures(row)).items() if text
        ]
        for name, lines in statistics.plots(row, self.detail_width, self.plot_height - 2).items():
            parts += [look.plain(name, look.YELLOW), *(look.chart(line.replace("#", "█")) for line in lines)]
        self.describe(parts)

    def choose(self) -> None:
        row = self.rows.entries[self.rows.cursor]
        station = f" && station == {row.station}" * (row.station is not None)
        self.post_message(self.Filter(f"addr == {quote(row.server)}{station}" if self.rows.cursor else ""))


def _place(row: Row) -> Place:
    return Place(row.server, row.station, row.route)


def _names(rows: list[Row]) -> list[str]:
    """A client is named only where several speak to the same place."""
    clients = Counter(map(_place, rows))
    names = look.brief_places(clients)
    return [f"{row.client} → " * (clients[_place(row)] > 1) + names[_place(row)] for row in rows]


def _facts(figures: dict[str, Any]) -> dict[str, str]:
    times, rate, load = figures["response_time"] or {}, figures["bytes_per_second"], figures["load"]
    return {
        "Response": ", ".join(f"{name} {duration(times[name])}" for name in ("p50", "p95", "p99", "max") if times),
        "Polling period": figures["polling_period"] and duration(figures["polling_period"]),
        "Load": rate and f"{rate:,.0f} bytes a second" + (f", {load:.1%} of the line" if load else ""),
        "Also": ", ".join(f"{key} {figures[key]:,}" for key in ("late", "retries", "damaged") if figures[key]),
    }
