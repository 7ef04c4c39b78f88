"""A partition's weekly fit as it is kept between nights, and whether it still holds tonight.

A night starts from the last fit and tonight's inputs alone, never from the night before. So no error can build up, and
a night that is run twice gives the same forecast twice.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.panel.build import Chain
from shelfcast.etl.panel.partitions import Partition
from shelfcast.flows.compute.archive import read_if_whole
from shelfcast.models.demand.events.holidays import shut_near_holidays
from shelfcast.models.demand.season.first_christmas import is_first_christmas
from shelfcast.models.routes.weekly import NEW, WeeklyFit
from shelfcast.models.structure.panel import Panel, Recorded

# Raise this when a kept effect changes its meaning: the next night then fits anew.
FIT_FORMAT = 2
# The share by which a history may grow between fits, since a young one learns much from a few more days. A judgement.
MOST_GROWTH = 0.1
CLOSURES = "closures"

Checksums = dict[str, np.ndarray]
"""By the name of an input, a number for each period, which changes with any of that period's values."""


class Outdated(Exception):
    """A kept fit does not hold tonight. The message says why, as the view `effect_fits` shows it."""


@dataclass(frozen=True, kw_only=True)
class KeptFit:
    format: int
    as_of: date
    reason: str  # why it was made
    first_day: date
    series: pl.DataFrame  # as `Inputs.series`
    history: Checksums
    calendar: Checksums
    weekly: WeeklyFit


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Those of one partition, tonight."""

    chain: Chain
    partition: Partition
    panel: Panel
    recorded: Recorded

    @cached_property
    def series(self) -> pl.DataFrame:
        """Each one's store and product, and the names of all that it is pooled with."""
        products = self.chain.hierarchy.products
        codes = products.codes[:, self.panel.product]
        groups = {f"depth {depth}": products.nodes[depth].gather(codes[depth]) for depth in range(1, products.leaf)}
        family = products.ids.gather(self.partition.column("family"))
        return self.partition.series.select(KEY).with_columns(**groups, family=family)

    def history(self, counted: np.ndarray | bool = True) -> Checksums:
        """Of what the files say of the past, for the series that are `counted`."""
        weights = _weights(self.series.select(KEY)) * counted
        tables = {"sales": self.recorded.units, **self.recorded.inputs}
        return {name: _checksums(weights, values[:, : self.panel.periods]) for name, values in tables.items()}

    def has_history(self, checksums: Checksums) -> bool:
        """Whether `history` would give these, which are of the same series and periods under another plan."""
        return _first_changed(checksums, self.history(), dropped=0, periods=slice(None)) is None

    def calendar(self, panel: Panel) -> Checksums:
        """Of the events, and of the closures that their effects depend on, until the end of the `panel`'s horizon."""
        weights = _weights(self.chain.hierarchy.stores.ids.to_frame())
        calendar = panel.calendar
        by_variant = np.zeros(len(calendar.eventful), np.uint64)
        np.add.at(by_variant, calendar.design.variant, weights)
        length = panel.periods + panel.horizon
        events = {
            f"event: {name}": _checksums(by_variant, falls[:, :length]) for name, falls in calendar.events.items()
        }
        return events | {CLOSURES: _checksums(weights, shut_near_holidays(panel))}

    def kept(self, weekly: WeeklyFit, reason: str) -> KeptFit:
        return KeptFit(
            format=FIT_FORMAT,
            as_of=self.chain.timeline.as_of,
            reason=reason,
            first_day=self.chain.timeline.first_day,
            series=self.series,
            history=self.history(),
            calendar=self.calendar(self.panel.with_spare_periods()),
            weekly=weekly,
        )


def read_fit(archive: bytes | None) -> KeptFit:
    if archive is None:
        raise Outdated("no fit was kept")
    kept = read_if_whole(archive, KeptFit)
    if kept is None:
        raise Outdated("the kept fit could not be read")
    if kept.format != FIT_FORMAT:
        raise Outdated("the kept fit is of another release")
    return kept


def brought_up_to(tonight: Inputs, kept: KeptFit) -> WeeklyFit:
    """The fit, with tonight's series and periods. Raises Outdated if the partition must be fitted anew."""
    panel = tonight.panel
    dropped, added = _periods_since(tonight, kept)
    rows = _rows_in(tonight, kept)
    # The first period also holds the prices from before it, so it changes as the history moves on.
    fitted = slice(min(dropped, 1), panel.periods - added)
    if name := _first_changed(kept.history, tonight.history(rows != NEW), dropped=dropped, periods=fitted):
        if not kept.series["product"].is_in(tonight.series["product"].implode()).all():
            raise Outdated("a product has left the partition")
        raise Outdated(f"the past was corrected: {name}")
    if tonight.recorded.units[rows == NEW, fitted].any():
        raise Outdated("the past was corrected: sales")
    if kept.weekly.responses.final.coefficients.keys() != panel.drivers.keys():
        raise Outdated("the drivers changed")

    calendar = tonight.calendar(panel)
    if name := _first_changed(kept.calendar, calendar, dropped=dropped, periods=slice(panel.periods)):
        raise Outdated(f"the calendar changed: {name}")
    coming = slice(panel.periods, panel.periods + panel.horizon)
    changed_ahead = _first_changed(kept.calendar, calendar, dropped=dropped, periods=coming)
    # With no new periods, a fit moves nothing but what the change reaches.
    if changed_ahead == CLOSURES or (changed_ahead and not added):
        raise Outdated(f"the calendar changed: {changed_ahead}")

    weekly = kept.weekly.later(dropped=dropped, added=added).for_series(panel, rows)
    if added and is_first_christmas(panel):
        raise Outdated("the first Christmas is being measured")
    if added and weekly.new_periods(panel).events_surprise():
        raise Outdated("an event sold unlike its effect")
    return weekly.with_coming_events(panel) if changed_ahead else weekly


def _periods_since(tonight: Inputs, kept: KeptFit) -> tuple[int, int]:
    """How many the history has dropped at its start, and added at its end."""
    panel = tonight.panel
    weekly = kept.weekly
    periods = tonight.chain.timeline.periods
    dropped = -periods.number(kept.first_day)
    added = dropped + panel.periods - weekly.periods
    if dropped < 0 or added < 0 or periods.start(-dropped) != kept.first_day:
        raise Outdated("the history has other dates")
    if added + panel.horizon > weekly.recurring.event_size.shape[1]:
        raise Outdated("the horizon has moved beyond the fit")
    completes_a_year = weekly.periods < panel.step.year_back <= panel.periods  # from which the season is estimated
    if added > MOST_GROWTH * weekly.periods or completes_a_year:
        raise Outdated("the history has grown")
    return dropped, added


def _rows_in(tonight: Inputs, kept: KeptFit) -> np.ndarray:
    """Each series' row in the fit. Only a known product in a known store may be NEW."""
    series = tonight.series
    if not series["store"].is_in(kept.series["store"].implode()).all():
        raise Outdated("a store is new to the partition")
    if not series["product"].is_in(kept.series["product"].implode()).all():
        raise Outdated("a product is new to the partition")
    if not _products(series) <= _products(kept.series):
        raise Outdated("a product changed its group, or what it replaces")
    numbered = kept.series.select(KEY).with_columns(row=pl.int_range(pl.len()))
    return series.join(numbered, on=KEY, how="left", maintain_order="left")["row"].fill_null(NEW).to_numpy()


def _products(series: pl.DataFrame) -> set[tuple[str, ...]]:
    """Each with its groups and its family."""
    return set(series.drop("store").unique().rows())


def _first_changed(then: Checksums, now: Checksums, *, dropped: int, periods: slice) -> str | None:
    """The name of an input that differs within tonight's `periods`. One that is missing counts as all zeros."""
    for name in sorted({*then, *now}):
        before = then[name][dropped:][periods] if name in then else 0
        after = now[name][periods] if name in now else 0
        if np.any(before != after):
            return name
    return None


def _weights(names: pl.DataFrame) -> np.ndarray:
    """An odd number for each row, which follows its names and not its place."""
    return names.hash_rows().to_numpy() | np.uint64(1)


def _checksums(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each column, the weighted sum of its values' bits, modulo 2^64. So it is the same in any order of rows."""
    bits = values.astype(np.float32, copy=False).view(np.uint32)
    return np.asarray(np.einsum("s,st->t", weights, bits, dtype=np.uint64))
