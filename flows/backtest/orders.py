"""Replays the order policy on past sales, beside a plain weeks-of-cover rule."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline, find_timeline
from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.ordering.terms import with_terms
from shelfcast.flows.backtest.forecasts import origin_at, replayed_lengths
from shelfcast.flows.forecast.plan import plan_night
from shelfcast.flows.forecast.write import write_forecast
from shelfcast.flows.orders.demand import read_forecast
from shelfcast.flows.orders.lines import terms_of, timing_of, whole_numbers
from shelfcast.flows.pretrained.choice import needing_pretrained
from shelfcast.flows.project import Progress, Project, no_progress
from shelfcast.flows.tuning.tune import tune
from shelfcast.models.orders.lines import Demand, Lines, Terms, Timing
from shelfcast.models.orders.policy import propose
from shelfcast.models.orders.shop import Shop, order_by_cover
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError

RECENT_PERIODS = {"day": 28, "week": 8, "month": 3}
PERIODS_A_FORECAST = {"day": 7, "week": 1, "month": 1}
COVER_FACTORS = (1.0, 1.5, 2.0)
# Tried from the least up, since too much cover loses sales again where it expires.
COVERS_SEARCHED = (0.0, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0)
SAME_SERVICE = "cover, same service"


@dataclass(frozen=True)
class Night:
    """What both policies are told before one period."""

    pairs: pl.DataFrame
    ordering: np.ndarray
    timing: Timing
    rate: np.ndarray  # the mean of recent sales
    sold: np.ndarray  # in the period, which neither is told


Policy = Callable[[Shop, Night], np.ndarray]


def replay_orders(
    database: Database, project: Project, origins: int | None, progress: Progress = no_progress
) -> pl.DataFrame:
    """A row a policy, over the periods that a backtest with as many origins scores. Recorded sales stand for demand."""
    timeline, _ = find_timeline(database, project.settings.forecast, project.settings.calendar, None)
    start = replayed_lengths(timeline, origins)[0]
    nights: list[Night] = []

    def remembered() -> Iterator[tuple[Night, Policy]]:
        for night, policy in _nights(database, project, timeline, start):
            progress(len(nights), timeline.length - start)
            nights.append(night)
            yield night, policy

    ours = _play(remembered(), timeline.length - start)
    whole = np.all([night.sold % 1 == 0 for night in nights], axis=0)
    rule = cache(partial(_play_cover, nights, terms_of(nights[0].pairs), np.where(whole, 1, 0.001)))
    rows = [{"policy": "shelfcast", "cover": None, **ours}]
    rows += [{"policy": "cover", "cover": factor, **rule(factor)} for factor in COVER_FACTORS]
    saved = None
    if (cover := least_cover(lambda factor: rule(factor)["lost"] <= ours["lost"])) is not None:
        rows.append({"policy": SAME_SERVICE, "cover": round(cover, 2), **(matched := rule(cover))})
        saved = 1 - ours["stock"] / matched["stock"] if matched["stock"] > 0 else None
    first, last = timeline.periods.start(start), timeline.periods.last_day(timeline.length - 1)
    return pl.DataFrame(rows, schema_overrides={"cover": pl.Float64}).with_columns(
        pl.col("cost").fill_nan(None),
        fill_rate=(1 - pl.col("lost") / pl.col("demand")).fill_nan(None),
        stock_saved=pl.when(pl.col("policy") == "shelfcast").then(pl.lit(saved, pl.Float64)),
        start=first,
        end=last,
    )


def least_cover(will_do: Callable[[float], bool]) -> float | None:
    for low, high in pairwise(COVERS_SEARCHED):
        if will_do(high):
            while high - low > 0.01:
                low, high = (low, middle) if will_do(middle := (low + high) / 2) else (middle, high)
            return high
    return None


def _nights(database: Database, project: Project, timeline: Timeline, start: int) -> Iterator[tuple[Night, Policy]]:
    """Forecast as often as PERIODS_A_FORECAST says, or more if the horizon would run out; tune once a horizon."""
    frequency = timeline.periods.frequency
    first = max(start - RECENT_PERIODS[frequency], 0)
    keys, sold = _sales(database, timeline, first)
    now, tuned, tuning = start, start, None
    while now < timeline.length:
        with plan_night(database, project, origin_at(timeline, now)) as plan, needing_pretrained():
            pairs, _ = with_terms(database, keys, plan.chain.hierarchy, project.settings.orders, plan.chain.timeline)
            if tuning is None or now - tuned >= timeline.horizon:
                tuning, tuned = tune(project, plan), now
            write_forecast(project, plan, tuning, plan.scratch / "results")
            forecast = read_forecast(plan.scratch / "results", plan, tuning.spreads).of(pairs)
        for skipped in range(min(PERIODS_A_FORECAST[frequency], timeline.length - now, timeline.horizon)):
            ordering, timing = timing_of(pairs, plan, skipped)
            if skipped and skipped + np.median(timing.until) > timeline.horizon:
                break
            # A night may always order, so it is for the replay to wait out the review.
            ordering &= (pairs["order_days"].to_numpy() > 0) | ((now - start) % whole_numbers(pairs, "review") == 0)
            demand = forecast.demand(timing.until, skipped)

            def policy(shop: Shop, night: Night, demand: Demand = demand) -> np.ndarray:
                lines = Lines(demand, shop.lots(), night.timing, round(timeline.periods.year))
                return propose(lines, terms_of(night.pairs)).units

            recent = sold[:, max(now - first - RECENT_PERIODS[frequency], 0) : now - first]
            yield Night(pairs, ordering, timing, recent.mean(axis=1), sold[:, now - first]), policy
            now += 1


def _sales(database: Database, timeline: Timeline, first: int) -> tuple[pl.DataFrame, np.ndarray]:
    """The pairs that have sold from period `first` on, and their units by period."""
    rows = database.query("orders/sold", first_day=timeline.periods.start(first), last_day=timeline.last_day)
    if rows.is_empty():
        raise InputError("Nothing has sold in the periods to replay. Ask for more --origins.")
    pairs = rows.select(KEY).unique().sort(KEY)
    rows = rows.join(pairs.with_row_index("row"), on=KEY, maintain_order="left")
    sold = np.zeros((len(pairs), timeline.length - first))
    periods = timeline.periods.numbers(rows["date"].to_numpy()) - first
    np.add.at(sold, (rows["row"].to_numpy(), periods), rows["units"].to_numpy())
    return pairs, np.maximum(sold, 0)


def _play_cover(nights: list[Night], terms: Terms, grain: np.ndarray, factor: float) -> dict[str, float]:
    def policy(shop: Shop, night: Night) -> np.ndarray:
        return order_by_cover(shop, night.rate, factor, night.timing, terms, grain)

    return _play(((night, policy) for night in nights), len(nights))


def _play(nights: Iterator[tuple[Night, Policy]], periods: int) -> dict[str, float]:
    """Every policy opens with enough for its first delivery to come, and a line is scored from that delivery on."""
    totals = dict.fromkeys(("demand", "lost", "stock", "waste", "cost"), 0.0)
    for period, (night, policy) in enumerate(nights):
        if period == 0:
            terms, first_delivery = terms_of(night.pairs), night.timing.arrives
            shop = Shop(np.rint(night.rate * first_delivery), whole_numbers(night.pairs, "shelf_life"), periods)
            if first_delivery.min() >= periods:
                raise InputError(
                    f"No order would arrive within the {periods} periods replayed. Ask for more --origins."
                )
        if night.ordering.any():
            shop.order(policy(shop, night) * night.ordering, night.timing.arrives)
        scored = period >= first_delivery
        lost, left, wasted = (units * scored for units in shop.trade(night.sold))
        cost = terms.holding_cost @ left + terms.shortage_cost @ lost + np.nan_to_num(terms.unit_cost) @ wasted
        stock = (left / np.maximum(periods - first_delivery, 1)).sum()
        for name, value in zip(totals, (night.sold @ scored, lost.sum(), stock, wasted.sum(), cost), strict=True):
            totals[name] += float(value)
    return totals
