"""What a node sold, what it is forecast to sell, and what happened around it."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from shelfcast.monitor import formats
from shelfcast.monitor.gaps import GAPS
from shelfcast.monitor.node import Node, Place
from shelfcast.monitor.published import Publication, Published, Row

EARLIER_FORECASTS = 3
OFF_SHELF = "Off the shelf"  # the kind of mark that is also shaded behind the sales


@dataclass(frozen=True)
class SalesAndForecast:
    # By period. None is no observation: the stores were closed or late. Periods from 0 on sold after the run's as_of.
    sales: dict[int, float | None]
    forecast: list[Row]
    store_periods: list[Row]

    @property
    def total(self) -> float:
        return sum(row["mean"] for row in self.forecast)

    def sold(self, first: int, last: int = -1) -> float:
        return sum(self.sales.get(period) or 0 for period in range(first, last + 1))


@dataclass(frozen=True)
class Mark:
    """Something that happened in a period; `strength`, up to 1, is how much of it there was."""

    period: int
    text: str
    strength: float = 1


def read_demand(published: Published, node: Node, periods: int, until: int | None = None) -> SalesAndForecast:
    """With the last `periods` periods of sales, from the first sale among them, and none past the period `until`."""
    run = published.run
    first = run.start(-min(periods, run.history))
    last = run.last_day if until is None else run.end(until)
    store_periods = published.rows("node_store_periods", first=first, **node.key)
    # A store's totals are already summed, which spares the widest nodes a pass over all sales.
    summed = store_periods if node.product_level == "all" else []
    rows = published.rows("node_sales", first=run.first_forecast if summed else first, last=last, **node.key)
    units = {run.period(row["date"]): row["units"] for row in (*summed, *rows)}
    shut = {run.period(row["date"]) for row in store_periods if not row["open"]}
    last_sale = "SELECT max(date) AS date FROM period_sales WHERE date BETWEEN $first AND $last"
    [latest] = published.select(last_sale, first=run.first_forecast, last=run.last_day)
    span = range(run.period(first), run.period(min(last, latest["date"] or run.last_period)) + 1)
    sales = {period: units.get(period) or (None if period in shut else 0.0) for period in span}
    return SalesAndForecast(sales, published.rows("node_forecast", **node.key), store_periods)


def read_earlier_forecasts(published: Published, node: Node) -> list[Row]:
    """The node's means in the latest runs before this one."""
    before = "SELECT run_id FROM runs WHERE status = 'published' AND run_id < $run_id ORDER BY run_id DESC LIMIT $most"
    runs = [row["run_id"] for row in published.select(before, run_id=published.run.run_id, most=EARLIER_FORECASTS)]
    return published.rows("node_earlier_forecasts", first=runs[-1], last=runs[0], **node.key) if runs else []


def read_marks(published: Published, place: Place, demand: SalesAndForecast) -> dict[str, list[Mark]]:
    """Promotions, stock-outs, gaps, events and closures over the span of `demand`; kinds with none are left out."""
    run, node = published.run, place.node
    span = {"first": run.start(min(demand.sales)), "last": run.last_day, "stores": place.stores[-1]["members"]}

    promoted: dict[int, Counter[str]] = defaultdict(Counter)
    for row in published.rows("node_promotions", **span, **node.key):
        for period in range(run.period(row["start"]), run.period(row["end"]) + 1):
            promoted[period][row["kind"]] += row["series"]
    most_promoted = max((kinds.total() for kinds in promoted.values()), default=1)

    short: dict[int, list[Row]] = defaultdict(list)
    for row in published.rows("node_stock_outs", **span, **node.key):
        short[run.period(row["date"])].append(row)
    worst = {period: max(rows, key=lambda row: row["series"]) for period, rows in short.items()}
    most_short = max((row["series"] for row in worst.values()), default=1)

    events: dict[int, dict[str, None]] = defaultdict(dict)
    for row in published.rows("node_events", **span, **node.key):
        events[run.period(row["date"])][row["event"]] = None

    def promotion(kinds: Counter[str]) -> str:
        return ", ".join(kind if node.is_series else f"{kind} ({kinds[kind]:,} series)" for kind in sorted(kinds))

    def stock_out(row: Row) -> str:
        if not node.is_series:
            return f"{row['series']:,} series"
        return "none on hand" if row["availability"] is None else f"{formats.percent(row['availability'], 0)} available"

    gaps = []
    if published.has_view("availability"):
        gaps = published.rows("node_gaps", first=span["first"], frequency=run.frequency, **node.key)
    most_in_gaps = max((row["series"] for row in gaps), default=1)

    def gap(row: Row) -> str:
        if not node.is_series:
            return f"{row['series']:,} series"
        return "no stock" if row["recorded"] else f"inferred from sales, {formats.percent(1 - row['on_shelf'], 0)} sure"

    marks = {
        "Promotion": [Mark(at, promotion(kinds), kinds.total() / most_promoted) for at, kinds in promoted.items()],
        "Stock-out": [Mark(at, stock_out(row), row["series"] / most_short) for at, row in worst.items()],
        OFF_SHELF: [Mark(run.period(row["date"]), gap(row), row["series"] / most_in_gaps) for row in gaps],
        "Event": [Mark(at, ", ".join(names)) for at, names in events.items()],
    }
    return {kind: found for kind, found in marks.items() if found} | gap_marks(run, demand, tuple(GAPS))


def gap_marks(run: Publication, demand: SalesAndForecast, kinds: tuple[str, ...]) -> dict[str, list[Mark]]:
    """The periods in which some of the node's stores have a gap, by the label of each of these kinds that occurs."""
    marks = defaultdict(list)
    for kind in kinds:
        for row in demand.store_periods:
            if row[kind]:
                marks[GAPS[kind].label].append(Mark(run.period(row["date"]), formats.plural(row[kind], "store")))
    return dict(marks)
