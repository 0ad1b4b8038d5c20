"""Requests, refusals, timeouts and response times for each conversation and station, with plots over time."""

from typing import Any

from rich.text import Text

from dissectors.core.frame import Frame
from sniffer.analysis.filters.tokens import quote
from sniffer.analysis.stats import Row, Statistics
from sniffer.tui import look
from sniffer.tui.look import cell, duration
from sniffer.tui.panes.pane import SplitPane
from sniffer.tui.session import Session
from sniffer.tui.widgets.rows import RowList


class StatisticsTable(RowList):
    """The first row is the total."""

    headed = True

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Row] = []
        self.places: dict[tuple[str, int | None], str] = {}
        self.clients = False  # whether there are several to tell apart

    @property
    def count(self) -> int:
        return len(self.entries)

    @property
    def _timed(self) -> bool:
        return self.width >= 70

    def heading(self) -> Text:
        return self._columns("Who", ["Asked", "Refused", "Silent"], ["Median", "Slowest"])

    def row(self, index: int) -> Text:
        row = self.entries[index]
        name = f"{row.client} → " * self.clients + self.places[row.server, row.station] if index else "All"
        counts = [str(row.counts[key]) for key in ("requests", "refusals", "timeouts")]
        text = self._columns(name, counts, [duration(row.response_times.percentile(share)) for share in (50, 100)])
        text.stylize(look.ORANGE * bool(row.counts["refusals"] or row.counts["timeouts"]))
        return text

    def _columns(self, name: str, counts: list[str], times: list[str]) -> Text:
        width = max(self.width - 3 * 8 - 2 - 20 * self._timed, 4)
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
        table.places = look.brief_places((row.server, row.station) for row in table.entries[1:])
        table.clients = len({row.client for row in table.entries[1:]}) > 1
        cursor = table.entries.index(before) if before and before in table.entries else 0
        table.update(None if cursor == table.cursor else cursor)
        row = table.entries[cursor]
        title = f"{row.client} → {row.server}" if cursor else "All conversations"
        parts = [look.plain(title + f", station {row.station}" * (row.station is not None), "bold")]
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


def _facts(figures: dict[str, Any]) -> dict[str, str]:
    times, rate, load = figures["response_time"] or {}, figures["bytes_per_second"], figures["load"]
    return {
        "Response": ", ".join(f"{name} {duration(times[name])}" for name in ("p50", "p95", "p99", "max") if times),
        "Polling period": figures["polling_period"] and duration(figures["polling_period"]),
        "Load": rate and f"{rate:,.0f} bytes a second" + (f", {load:.1%} of the line" if load else ""),
        "Also": ", ".join(f"{figures[key]:,} {key}" for key in ("late", "retries", "damaged") if figures[key]),
    }
