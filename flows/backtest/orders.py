"""Replays the order policy on past sales, beside a plain weeks-of-cover rule."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline, find_timeline
from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.ordering.terms import with_terms
from shelfcast.flows.backtest.forecasts import origin_at, replayed_lengths
from shelfcast.flows.forecast.plan import plan_night
from shelfcast.flows.forecast.write import write_forecast
from shelfcast.flows.orders.demand import read_forecast
from shelfcast.flows.orders.lines import timing_of
from shelfcast.flows.orders.margins import with_regular_prices
from shelfcast.flows.pretrained.choice import needing_pretrained
from shelfcast.flows.project import Progress, Project, no_progress
from shelfcast.flows.tuning.tune import tune
from shelfcast.models.orders.columns import terms_of, whole_numbers
from shelfcast.models.orders.lines import Demand
from shelfcast.models.orders.margin import with_margin_costs
from shelfcast.models.orders.simulation import Night, compare_policies
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError

RECENT_PERIODS = {"day": 28, "week": 8, "month": 3}  # whose mean is the plain rule's rate of sale
PERIODS_A_FORECAST = {"day": 7, "week": 1, "month": 1}  # that one forecast serves, to save time


def replay_orders(
    database: Database, project: Project, origins: int | None, progress: Progress = no_progress
) -> pl.DataFrame:
    """A row a policy, over the periods that a backtest with as many origins scores. Recorded sales stand for demand."""
    timeline, _ = find_timeline(database, project.settings.forecast, project.settings.calendar, None)
    start = replayed_lengths(timeline, origins)[0]
    nights = _nights(database, project, timeline, start=start, progress=progress)
    policies = compare_policies(nights, periods=timeline.length - start, year=round(timeline.periods.year))
    return policies.with_columns(start=timeline.periods.start(start), end=timeline.last_period_end)


def _nights(
    database: Database, project: Project, timeline: Timeline, *, start: int, progress: Progress
) -> Iterator[tuple[Night, Demand]]:
    """Forecast as often as PERIODS_A_FORECAST says, or more if the horizon would run out; tune once a horizon."""
    frequency = timeline.periods.frequency
    first = max(start - RECENT_PERIODS[frequency], 0)
    keys, sold = _sales(database, timeline, first)
    periods = timeline.length - start
    now = tuned_at = start
    tuning = None
    while now < timeline.length:
        with plan_night(database, project, origin_at(timeline, now)) as plan, needing_pretrained():
            pairs, _ = with_terms(plan.supply, keys, plan.chain.hierarchy, project.settings.orders, frequency)
            if tuning is None or now - tuned_at >= timeline.horizon:
                tuning = tune(project, plan)
                tuned_at = now
            write_forecast(project, plan, tuning, plan.scratch / "results")
            forecast = read_forecast(plan.scratch / "results", plan.chain, plan.partitions, tuning.spreads).of(pairs)
            pairs = with_regular_prices(pairs, plan.scratch / "results", plan.first_forecast)
        terms = terms_of(with_margin_costs(pairs, year=timeline.periods.year))
        for skipped in range(min(PERIODS_A_FORECAST[frequency], timeline.length - now, timeline.horizon)):
            ordering, timing = timing_of(pairs, plan.chain, skipped)
            if skipped and skipped + np.median(timing.until) > timeline.horizon:
                break
            progress(now - start, periods)
            if now == start and timing.arrives.min() >= periods:
                raise InputError(
                    f"No order would arrive within the {periods} periods replayed. Ask for more --origins."
                )
            # A night may always order, so it is for the replay to wait out the review.
            ordering &= (pairs["order_days"].to_numpy() > 0) | ((now - start) % whole_numbers(pairs, "review") == 0)
            recent = sold[:, max(now - first - RECENT_PERIODS[frequency], 0) : now - first]
            night = Night(
                terms=terms,
                shelf_life=whole_numbers(pairs, "shelf_life"),
                ordering=ordering,
                timing=timing,
                rate=recent.mean(axis=1),
                sold=sold[:, now - first],
            )
            yield night, forecast.demand(timing.until, skipped)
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
