"""A node's forecast over some periods in a planner's words: the usual level, and what each cause adds or takes."""

from collections import defaultdict
from dataclasses import dataclass
from math import isclose

from shelfcast.models.combine.part_names import CLOSED, OTHER, OVERRIDE, STORE_TREND, USUAL
from shelfcast.monitor import formats
from shelfcast.monitor.demand import read_demand
from shelfcast.monitor.node import Node
from shelfcast.monitor.published import Publication, Published, statement

MOST_IN_WORDS = 3
SMALLEST_IN_WORDS = 0.01  # of the usual level or the forecast, whichever is larger
NAMES = {
    USUAL: "the usual level",
    "weekday": "the day of the week",
    "day of month": "the day of the month",
    "price": "the temporary price cut",
    "regular price": "the change of regular price",
    "earlier cuts": "the after-effect of recent price cuts",
    "unplanned promotions": "the usual promotions past the plan's end",
    "rivals": "prices and offers of rival products",
    "after promotion": "the after-effect of a promotion",
    "level shift": "a recent change of level",
    "range change": "changes in the range",
    "availability": "the chance of an empty shelf",
    CLOSED: "closed days",
    STORE_TREND: "the trend of the stores",
    OVERRIDE: "planners' overrides",
    OTHER: "the remainder",
}
PLURAL = ("rivals", "unplanned promotions", "range change", CLOSED, OVERRIDE)

Parts = dict[str, dict[int, float]]
"""Units by part and period."""


@dataclass(frozen=True)
class Reason:
    part: str
    units: float
    change: float | None  # since the run before, over the periods that both forecast


@dataclass(frozen=True)
class Reasons:
    run: Publication
    span: range
    means: dict[int, float]
    parts: Parts
    earlier: Parts
    earlier_means: dict[int, float]  # only for the periods that the run before forecast
    last_year: dict[int, float | None]

    @property
    def mean(self) -> float:
        return _total(self.means, self.span)

    @property
    def usual(self) -> float:
        return _total(self.parts.get(USUAL, {}), self.span)

    @property
    def shared(self) -> list[int]:
        return [period for period in self.span if period in self.earlier_means]

    @property
    def change(self) -> float | None:
        return _total(self.means, self.shared) - _total(self.earlier_means, self.shared) if self.shared else None

    @property
    def sold_last_year(self) -> float | None:
        """None unless the history covers all those periods."""
        covered = all(period in self.last_year for period in self.span)
        return sum(self.last_year[period] or 0 for period in self.span) if covered else None

    @property
    def ranked(self) -> list[Reason]:
        """The usual level, the causes from the largest down, and the remainder."""
        found = []
        for part in self.parts | self.earlier:
            now, before = self.parts.get(part, {}), self.earlier.get(part, {})
            change = _total(now, self.shared) - _total(before, self.shared) if self.earlier and self.shared else None
            if any(period in now or period in before for period in self.span):
                found.append(Reason(part, _total(now, self.span), change))
        return sorted(found, key=lambda reason: (reason.part != USUAL, reason.part == OTHER, -abs(reason.units)))

    @property
    def dates(self) -> str:
        run, first = self.run, self.run.start(self.span[0])
        if len(self.span) > 1:
            return f"from {formats.day(first)} to {formats.day(run.end(self.span[-1]))}"
        day = formats.day(first)
        return {"day": f"on {first:%A} {day}", "week": f"in the week from {day}", "month": f"in {first:%B %Y}"}[
            run.frequency
        ]

    def in_words(self) -> str:
        """As in "On Saturday 4 May 2024, the forecast is 140 units, where 60 is usual. The day of the week adds 50"."""
        opening = f"{formats.sentence(self.dates)}, the forecast is {formats.units(self.mean)} units"
        if not self.parts:
            return f"{opening}."
        causes = self._largest({reason.part: reason.units for reason in self.ranked if reason.part != USUAL})
        said = [
            f"{name_of(part)} {'add' if units > 0 else 'take'}{'s' * (part not in PLURAL)} "
            f"{'away ' * (units < 0)}{formats.units(abs(units))}"
            for part, units in causes
        ]
        rest = formats.sentence(_listed(said)) if said else "Nothing moves it by as much as 1%"
        return f"{opening}, where {formats.units(self.usual)} is usual. {rest}."

    def change_in_words(self) -> str:
        if self.change is None:
            return ""
        periods = formats.plural(len(self.shared), self.run.frequency)
        where = "" if len(self.shared) == len(self.span) else f", over the {periods} that both forecast"
        causes = self._largest({reason.part: reason.change or 0 for reason in self.ranked})
        if not causes and abs(self.change) <= SMALLEST_IN_WORDS * _total(self.means, self.shared):
            return f"It is within 1% of the run before{where}."
        mainly = _listed([f"{name_of(part)} ({formats.signed(units)})" for part, units in causes])
        moved = f"{formats.units(abs(self.change))} {'more' if self.change > 0 else 'less'}"
        return f"That is {moved} than in the run before{where}{f', mainly through {mainly}' if mainly else ''}."

    def _largest(self, units: dict[str, float]) -> list[tuple[str, float]]:
        bar = SMALLEST_IN_WORDS * max(self.usual, self.mean)
        large = [(part, value) for part, value in units.items() if abs(value) > bar]
        return sorted(large, key=lambda item: -abs(item[1]))[:MOST_IN_WORDS]


def read_reasons(published: Published, node: Node, span: range) -> Reasons:
    run = published.run
    parts: Parts = {}
    earlier: Parts = {}
    earlier_means: dict[int, float] = {}
    demand = read_demand(published, node, run.year, until=run.horizon - 1 - run.year)
    last_year = {at: demand.sales[at - run.year] for at in range(run.horizon) if at - run.year in demand.sales}
    means = {run.period(row["date"]): row["mean"] for row in demand.forecast}
    if published.has_table("part_lists"):
        parts = _parts_of(published, node, means, earlier=False)
        for before in published.rows("earlier_run", run_id=run.run_id):
            rows = published.rows("node_earlier_means", run_id=before["run_id"], **node.key)
            earlier_means = {run.period(row["date"]): row["mean"] for row in rows}
            earlier = _parts_of(published, node, earlier_means, earlier=True)
    return Reasons(run, span, means, parts, earlier, earlier_means, last_year)


def read_parts(published: Published, node: Node, table: str = "part_lists", first_period: int = 0) -> Parts:
    parts: Parts = defaultdict(dict)
    for row in published.select(statement("node_parts", node.key, lists=f"stored.{table}"), **node.key):
        parts[row["part"]][first_period + row["lead"] - 1] = row["units"]
    return dict(parts)


def _parts_of(published: Published, node: Node, means: dict[int, float], *, earlier: bool) -> Parts:
    """Those of the node's `means`, which are of the current run or of the one before."""
    prefix = "earlier_" if earlier else ""
    first_period = min(means, default=0)
    if node.product_level != "product" and published.has_table("group_part_lists"):
        parts = read_parts(published, node, f"{prefix}group_part_lists", first_period)
        # Sums are quicker. But an earlier release wrote none, and products may have changed their groups since.
        if isclose(sum(sum(units.values()) for units in parts.values()), sum(means.values()), abs_tol=1e-6):
            return parts
    return read_parts(published, node, f"{prefix}part_lists", first_period)


def name_of(part: str) -> str:
    kind, _, detail = part.partition(": ")
    if not detail:
        return NAMES.get(part, f"the {part}")
    return {"promotion": "the promotion" if detail == kind else f"the promotion “{detail}”"}.get(kind, f"“{detail}”")


def label_of(part: str) -> str:
    kind, _, detail = part.partition(": ")
    return formats.sentence(part if detail and detail != kind else name_of(part).removeprefix("the "))


def _total(units: dict[int, float], periods: range | list[int]) -> float:
    return sum(units.get(period, 0) for period in periods)


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
