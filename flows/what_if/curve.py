"""One product's units and margin at each of several prices. Each point is what what-if gives for that price."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from numbers import Integral

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import LOOK_AHEAD_DAYS
from shelfcast.flows.project import Project
from shelfcast.flows.what_if.compare import CHANGE_COLUMNS, as_row
from shelfcast.flows.what_if.kept_night import KeptNight, open_night
from shelfcast.flows.what_if.notes import fixed_by_overrides, money_notes, replaced_cuts, rising_with_price
from shelfcast.flows.what_if.offer import Offer, chosen_pairs
from shelfcast.models.combine.change import TwoPlans
from shelfcast.models.orders.clearance import price_step
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import InputError

POINTS = 9  # enough for the eye, and each is a forecast
MOST_POINTS = 200
CURVE_COLUMNS = ["price", *CHANGE_COLUMNS, "rivals_margin_change"]


@dataclass(frozen=True, kw_only=True)
class Curve:
    rows: pl.DataFrame  # CURVE_COLUMNS, as totals over the horizon, by rising price. Empty if no price is covered.
    alerts: list[Alert]


def draw_curve(
    project: Project,
    *,
    product: str,
    stores: Sequence[str] = (),
    start: date | None = None,
    end: date | None = None,
    promotion: str | None = None,
    points: int = POINTS,
) -> Curve:
    """The price holds in `stores` from `start` to `end`, and the plan's returns after that. With no `end`, it stays."""
    if not isinstance(points, Integral) or not 2 <= points <= MOST_POINTS:
        raise InputError(f"points is {points!r}, but must be from 2 to {MOST_POINTS}, as a whole number.")
    schema = dict.fromkeys(CURVE_COLUMNS, pl.Float64)
    with open_night(project) as night:
        start, end = _checked_span(night, start, end)
        kinds = night.basis.chain.promotion_kinds
        if promotion and promotion not in kinds:
            known = f"Give one of: {', '.join(kinds)}." if kinds else "The project has no promotions."
            raise InputError(f'No effect was learnt for a promotion of the kind "{promotion}". {known}')
        pairs = chosen_pairs(night, product, stores).with_columns(date=start, end=end)
        offer = Offer(night=night, pairs=pairs, promotion=promotion)
        covered = offer.covered()
        # Only what is covered in every store that has a range
        prices = _evenly_spaced(np.fmax.reduce(covered.lowest), np.fmin.reduce(covered.highest), points)
        if len(prices) < 2 or not offer.base.any():
            return Curve(rows=pl.DataFrame(schema=schema), alerts=[_no_curve(offer), *covered.notes])

        watched = offer.watched
        error = watched.forecast_error(watched.planned)

        def point(price: float, plans: TwoPlans) -> dict[str, float | None]:
            rivals = plans.of(~watched.planned).margin_change
            return {"price": price, **as_row(plans.of(watched.planned).sum_up(error)), "rivals_margin_change": rivals}

        # One price reads all that the others need, so that they can go side by side.
        lowest = offer.outcome_at(prices[0])
        tried = [watched.two_plans(lowest), *night.workers.here(offer.at, ((price,) for price in prices[1:]))]
        rows = [point(price, plans) for price, plans in zip(prices, tried, strict=True)]
        notes = covered.notes + replaced_cuts(watched, tried[-1]) + fixed_by_overrides(watched, lowest)
        notes += money_notes(watched, tried[-1])
        table = pl.DataFrame(rows, schema=schema)
        return Curve(rows=table, alerts=notes + rising_with_price(table))


def _checked_span(night: KeptNight, start: date | None, end: date | None) -> tuple[date, date]:
    """By default from the first day, and for as long as a forecast looks."""
    timeline = night.basis.chain.timeline
    first = timeline.periods.start(timeline.length)
    start = start or first
    if not first <= start <= (end or start) <= timeline.horizon_end:
        raise InputError(f"Give dates in order, from {first} to {timeline.horizon_end}.")
    return start, end or timeline.horizon_end + timedelta(LOOK_AHEAD_DAYS)


def _evenly_spaced(lowest: float, highest: float, count: int) -> list[float]:
    """Up to `count` round prices between the two, which may be NaN."""
    if not lowest < highest:
        return []
    step = price_step(lowest)
    first = np.ceil(lowest / step - 1e-6)
    last = np.floor(highest / step + 1e-6)
    return (np.unique(np.linspace(first, last, count).round()) * step).round(2).tolist() if first <= last else []


def _no_curve(offer: Offer) -> Alert:
    if offer.night.basis.method.by_paper:
        reason = "the paper's method takes no account of prices"
    elif not offer.base.any():
        reason = "none of it is forecast to sell here"
    elif np.isnan(offer.first_prices()).all():
        reason = "it has no price here"
    else:
        reason = "its history holds no change of price like this one"
    return Alert("no_evidence", "warning", f"No range of prices can be drawn for {offer.label}: {reason}.")
