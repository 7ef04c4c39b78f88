"""For stock that must be gone by an end, the smallest markdown that is expected to clear it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Self

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import LOOK_AHEAD_DAYS
from shelfcast.etl.ordering.alerts import KEY
from shelfcast.flows.orders.lines import moments
from shelfcast.flows.project import Project
from shelfcast.flows.what_if.kept_night import KeptNight, open_night
from shelfcast.flows.what_if.money import as_written
from shelfcast.flows.what_if.notes import fixed_by_overrides
from shelfcast.flows.what_if.offer import Offer, chosen_pairs
from shelfcast.models.orders.clearance import clearing_prices, cover, left_over, price_step
from shelfcast.models.orders.forecast import TAIL_PERIODS
from shelfcast.warehouse.alert import Alert, name_some

AS_PLANNED = "clears as planned"
MARKDOWN = "markdown"
NONE_CLEARS = "none clears"
NO_EVIDENCE = "no evidence"
NUMBERS = [
    *("stock", "regular_price", "base_units", "base_left"),
    *("lowest_price", "price", "markdown", "units", "units_low", "units_high", "left"),
]
MARKDOWN_COLUMNS = {
    "store": pl.String,
    "product": pl.String,
    "end": pl.Date,
    "verdict": pl.String,
    **dict.fromkeys(NUMBERS, pl.Float64),
}


@dataclass(frozen=True, kw_only=True)
class Markdowns:
    rows: pl.DataFrame  # MARKDOWN_COLUMNS, for each pair with stock and an end to come
    alerts: list[Alert]


@dataclass(frozen=True, kw_only=True)
class _Clearance:
    """Some pairs' time to sell in. Periods are those of the horizon, and one more for all that follows it."""

    inside: np.ndarray  # pairs x horizon: the share of each period that lies before the end
    beyond: np.ndarray  # pairs x horizon: how many times each period's demand comes again after the horizon
    arrivals: np.ndarray  # pairs x periods

    @classmethod
    def of(cls, night: KeptNight, pairs: pl.DataFrame, lots: pl.DataFrame) -> Self:
        """Past the horizon, demand goes on as orders take it to."""
        timeline = night.basis.chain.timeline
        horizon = timeline.horizon
        stop = moments(pairs["last_day"], timeline, days_later=1).to_numpy()[:, None]
        tail = min(TAIL_PERIODS[timeline.periods.frequency], horizon)
        periods = np.arange(horizon)
        own = pairs.select(KEY).with_row_index("line").join(lots, on=KEY)
        arrivals = np.zeros((len(pairs), horizon + 1))
        period = own["start"].floor().clip(0, horizon).cast(pl.Int64).to_numpy()
        np.add.at(arrivals, (own["line"].to_numpy(), period), own["units"].to_numpy())
        return cls(
            inside=np.clip(stop - periods, 0, 1),
            beyond=np.maximum(stop - horizon, 0) * (periods >= horizon - tail) / tail,
            arrivals=arrivals,
        )

    def demand(self, mean: np.ndarray) -> np.ndarray:
        return np.hstack([mean * self.inside, (mean * self.beyond).sum(axis=1, keepdims=True)])


def find_markdowns(project: Project, *, product: str | None = None, stores: Sequence[str] = ()) -> Markdowns:
    """Each product is marked down alone, from the forecast's first day, with a price for each store.

    A planned price that is lower stays. Promotions that nobody has planned are not counted on to clear anything.
    """
    with open_night(project) as night:
        timeline = night.basis.chain.timeline
        first_day = timeline.periods.start(timeline.length)
        ending = chosen_pairs(night, product, stores).filter(pl.col("last_day") >= first_day)
        lots = _lots_to_clear(night, ending)
        pairs = ending.join(lots, on=KEY, how="semi", maintain_order="left")
        # The forecast has a product's last week or month whole, so the price holds to the end of that.
        last_day = pairs["last_day"].clip(None, timeline.horizon_end + timedelta(LOOK_AHEAD_DAYS))
        last_period = timeline.periods.numbers(last_day.to_numpy())
        pairs = pairs.with_columns(date=first_day, end=timeline.periods.starts(last_period + 1) - 1)

        found = [pl.DataFrame(schema=MARKDOWN_COLUMNS)]
        past_horizon = []
        alerts = [] if len(pairs) else [_nothing_to_clear(night, ending)]
        for own in pairs.partition_by("product", maintain_order=True):
            offer = Offer(night=night, pairs=own, keeps_lower_prices=True)
            of_product = _of_product(offer, lots)
            found.append(rows := of_product.rows)
            alerts += of_product.alerts
            if ((rows["end"] > timeline.horizon_end) & (rows["verdict"] != AS_PLANNED)).any():
                past_horizon.append(offer.label)
    if past_horizon:
        message = (
            f"The end of {name_some(past_horizon)} lies past the forecast's last day, {timeline.horizon_end}, "
            "so demand is taken to go on as in its last periods. A markdown with no end in sight may count as a new "
            "regular price: raise forecast.horizon, or ask again nearer the end."
        )
        alerts.append(Alert("end_past_horizon", "info", message))
    return Markdowns(rows=pl.concat(found).sort("product", "store"), alerts=alerts)


def _lots_to_clear(night: KeptNight, ending: pl.DataFrame) -> pl.DataFrame:
    """What is on hand and has not expired, and what is on order and comes before the end."""
    if night.stock is None:
        return ending.select(KEY).clear()
    ends = ending.select(*KEY, until=moments(ending["last_day"], night.basis.chain.timeline, days_later=1))
    lots = night.stock.lots.join(ends, on=KEY)
    return lots.filter(pl.col("units") > 0, pl.col("stop").fill_null(1) > 0, pl.col("start") < pl.col("until"))


def _of_product(offer: Offer, lots: pl.DataFrame) -> Markdowns:
    night = offer.night
    pairs = offer.pairs
    clearance = _Clearance.of(night, pairs, lots)
    demand = clearance.demand(offer.base)
    rows = pairs.select(
        *KEY,
        end="last_day",
        stock=clearance.arrivals.sum(axis=1),
        regular_price=offer.first_prices(),
        base_units=demand.sum(axis=1),
        base_left=left_over(demand, clearance.arrivals),
    )
    short = cover(demand, clearance.arrivals) < 1
    lowest = offer.covered().lowest if short.any() else np.full(len(pairs), np.nan)
    assumed = night.plan.prices(offer.partition).assumed[pairs["row"].to_numpy()]
    planned = as_written(np.fmax.reduce(np.where(clearance.inside > 0, assumed, np.nan), axis=1).astype(np.float64))
    searched = short & (lowest < planned)
    rows = rows.with_columns(verdict=pl.Series(np.where(short, NO_EVIDENCE, AS_PLANNED)))

    parts = [pl.DataFrame(schema=MARKDOWN_COLUMNS), rows.filter(~searched)]
    alerts: list[Alert] = []
    if searched.any():
        narrowed = replace(offer, pairs=pairs.filter(searched))
        answers, alerts = _search(narrowed, lots, lowest=lowest[searched], planned=planned[searched])
        parts.append(rows.filter(searched).with_columns(answers))
    rows = pl.concat(parts, how="diagonal").with_columns(pl.col(NUMBERS).fill_nan(None))
    return Markdowns(rows=rows, alerts=alerts)


def _search(
    offer: Offer, lots: pl.DataFrame, *, lowest: np.ndarray, planned: np.ndarray
) -> tuple[pl.DataFrame, list[Alert]]:
    """The columns that tell of the markdown. Where none clears, the units are those at the lowest price."""
    watched = offer.watched
    clearance = _Clearance.of(offer.night, offer.pairs, lots)

    def cover_of(mean: np.ndarray) -> np.ndarray:
        return cover(clearance.demand(mean), clearance.arrivals)

    step = price_step(lowest.min())
    lowest = (np.ceil(lowest / step - 1e-6) * step).round(2)
    prices = clearing_prices(
        lambda tried: cover_of(offer.at(tried).mean[watched.planned]),
        lowest=lowest,
        planned=planned,
        planned_cover=cover_of(offer.base),
        step=step,
    )
    outcome = offer.outcome_at(np.fmax(prices, lowest))
    plans = watched.two_plans(outcome)
    demand = clearance.demand(plans.mean[watched.planned])
    intervals = []
    for place, counted in zip(np.flatnonzero(watched.planned), clearance.inside + clearance.beyond, strict=True):
        pair = np.arange(len(watched.planned)) == place
        intervals.append(plans.of(pair).interval(watched.forecast_error(pair), worth=counted[None]))
    answers = pl.DataFrame(
        {
            "verdict": np.where(np.isnan(prices), NONE_CLEARS, MARKDOWN),
            "lowest_price": lowest,
            "price": prices,
            "markdown": 1 - prices / offer.first_prices(),
            "units": demand.sum(axis=1),
            "units_low": [interval.low for interval in intervals],
            "units_high": [interval.high for interval in intervals],
            "left": np.where(np.isnan(prices), left_over(demand, clearance.arrivals), 0),
        }
    )
    return answers, fixed_by_overrides(watched, outcome)


def _nothing_to_clear(night: KeptNight, ending: pl.DataFrame) -> Alert:
    if ending.is_empty():
        reason = "no `end` is to come. Give one in the table products or assortment"
    elif night.stock is None:
        reason = "the stock is unknown. Give it in the table inventory"
    else:
        reason = "what has an `end` to come has no stock in the table inventory, and none on order"
    return Alert("nothing_to_clear", "info", f"There is nothing to mark down: {reason}.")
