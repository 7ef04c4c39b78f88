"""Progress bars and summaries for a terminal. Users' text goes through Text, so brackets are never markup."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.warehouse.alert import Alert, AlertWarning

STYLES = {"error": "bold red", "warning": "yellow", "info": "dim"}
MOST_ALERTS = 12


class StepBars(Watcher):
    """One bar a step on a terminal; elsewhere, such as in a log, one line."""

    def __init__(self, bars: Progress) -> None:
        self.bars = bars
        self.task: TaskID | None = None

    def step(self, name: str) -> None:
        self.advance(1, 1)
        self.task = self.bars.add_task(name, total=None)
        if self.bars.disable:
            self.bars.console.print(Text(f"{name} ..."))

    def advance(self, done: int, total: int) -> None:
        if self.task is not None:
            self.bars.update(self.task, completed=done, total=total)


@contextmanager
def step_bars() -> Iterator[Watcher]:
    console = Console(stderr=True)
    columns = SpinnerColumn(finished_text="✓"), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=5)
    if bars.disable:
        yield StepBars(bars)
    else:
        with bars:
            yield StepBars(bars)


def show_summary(summary: RunSummary) -> None:
    # The error itself is printed last, by the command line.
    alerts = [alert for alert in summary.alerts if alert.message not in (summary.error or "")]
    show_report(summary.headline, "green" if summary.status == "published" else "red", summary.facts, alerts)


def show_report(headline: str, colour: str, facts: Mapping[str, str], alerts: list[Alert]) -> None:
    console = _console()
    console.print(_text(headline, f"bold {colour}"))
    _show_lines(console, [(_text(name, "dim"), _text(fact)) for name, fact in facts.items()])
    if alerts:
        console.print(Text("\nAlerts", "bold"))
        lines = [
            (_text(alert.severity, STYLES[alert.severity]), _text(f"{alert.kind}: {alert.message}"))
            for alert in alerts[:MOST_ALERTS]
        ]
        if len(alerts) > MOST_ALERTS:
            lines.append((Text(), Text(f"and {len(alerts) - MOST_ALERTS} more, in the view alerts")))
        _show_lines(console, lines)


def show_lines(headline: str, lines: list[tuple[str, str]]) -> None:
    console = _console()
    console.print(_text(headline, "bold"))
    _show_lines(console, [(_text(label, "dim"), _text(line)) for label, line in lines])


def show_notes(alerts: list[Alert]) -> None:
    if alerts:
        show_lines("\nNotes", [(alert.severity, alert.message) for alert in alerts])


@contextmanager
def alerts_as_notes() -> Iterator[None]:
    """Shows the AlertWarnings of a public function once the block has ended."""
    with warnings.catch_warnings(record=True, action="always", category=AlertWarning) as caught:
        yield
    found = [warning.message for warning in caught or () if isinstance(warning.message, AlertWarning)]
    show_notes([Alert(alert.kind, alert.severity, alert.message) for alert in found])


def number_text(value: float | None, places: int, *, signed: bool = False) -> str:
    return "" if value is None else f"{value:{'+' * signed}z,.{places}f}"


def interval_text(row: Mapping[str, float | None], column: str, *, signed: bool = False) -> str:
    """The row's COLUMN_low and COLUMN_high. They are too unsure for decimals, unless they are small."""
    low = row[f"{column}_low"]
    high = row[f"{column}_high"]
    if low is None or high is None:
        return ""
    form = f"{'+' * signed}z,.{0 if high - low >= 10 else 2}f"
    return f"{low:{form}} to {high:{form}}"


def show_table(title: str, headings: list[str], rows: list[list[str]], first_number: int) -> None:
    """Columns from `first_number` on are set to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1), collapse_padding=True)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="right" if place >= first_number else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    console = _console()
    console.print(_text(f"\n{title}", "bold"))
    console.print(table)


def _console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 10_000  # a log keeps each line whole
    return console


def _show_lines(console: Console, lines: list[tuple[Text, Text]]) -> None:
    if not console.is_terminal:
        for label, line in lines:
            console.print(Text(f"  {label.plain:<10} {line.plain}"))
        return
    table = Table.grid(padding=(0, 1))
    table.add_column(min_width=12)
    table.add_column(overflow="fold")
    for label, line in lines:
        table.add_row(Text("  ") + label, line)
    console.print(table)


def _text(text: str, style: str = "") -> Text:
    """Without control characters, with which a product's name could drive the terminal."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), style)
