"""Replays past nights through the nightly code, and scores the blend beside its parts and two baselines."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline, find_timeline
from shelfcast.flows.compute.archive import Archives
from shelfcast.flows.forecast.jobs import Compared, compare_part
from shelfcast.flows.forecast.plan import Plan, plan_night
from shelfcast.flows.forecast.totals import reconciled, store_factors
from shelfcast.flows.forecast.write import tuned_jobs
from shelfcast.flows.pretrained.choice import needing_pretrained
from shelfcast.flows.project import Progress, Project, no_progress
from shelfcast.flows.tuning.tune import Tuning, tune
from shelfcast.models.combine.measures import error_sums, measures, pair_scales, scored_block
from shelfcast.models.combine.totals import joined, lowest_group_block
from shelfcast.models.demand.availability.records import UNTRACKED_SHARE
from shelfcast.models.routes.route import Answers
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.outcomes import Hindsight, left_out, outcomes

SHORTEST_HISTORY = 2  # periods before the first origin
USUAL_ORIGINS = 4


@dataclass(frozen=True)
class Backtest:
    scores: pl.DataFrame  # rows of the view accuracy
    left_out: pl.DataFrame  # rows of the view accuracy_left_out


def run_backtest(
    database: Database,
    project: Project,
    origins: int | None,
    progress: Progress = no_progress,
    as_of: date | None = None,
) -> Backtest:
    """Origins lie a horizon apart, the last a horizon before `as_of`; each tunes anew."""
    timeline, _ = find_timeline(database, project.settings.forecast, project.settings.calendar, as_of)
    lengths = replayed_lengths(timeline, origins)
    with plan_night(database, project, as_of) as latest:
        known = Hindsight(timeline.periods.frequency, latest.first_forecast, latest.store_periods, UNTRACKED_SHARE)
    sums = []
    counts = []
    answers: Answers = {}
    for done, length in enumerate(lengths):
        progress(done, len(lengths))
        origin = origin_at(timeline, length)
        with plan_night(database, project, origin) as plan, needing_pretrained():
            errors, unscored = _score_night(database, project, plan, tune(project, plan, answers=answers), known)
        sums.append(errors.with_columns(origin=origin))
        counts.append(unscored.with_columns(origin=origin))
    unscored = pl.concat(counts)
    totals = unscored.filter(reason="any").select("origin", "series_left_out", "periods_left_out")
    totals = pl.concat([totals, totals.drop("origin").sum()], how="diagonal")
    scores = measures(pl.concat(sums)).join(totals, "origin", "left", nulls_equal=True, maintain_order="left")
    return Backtest(scores, unscored)


def replayed_lengths(timeline: Timeline, origins: int | None) -> list[int]:
    """The periods of history at each origin."""
    origins = origins or min(max(timeline.length // 2 // timeline.horizon, 1), USUAL_ORIGINS)
    lengths = [timeline.length - back * timeline.horizon for back in range(origins, 0, -1)]
    if lengths[0] < SHORTEST_HISTORY:
        possible = (timeline.length - SHORTEST_HISTORY) // timeline.horizon
        cure = f"Ask for --origins {possible}" if possible > 0 else "Shorten forecast.horizon"
        raise InputError(f"The history has {timeline.length} periods: too few for {origins} origins. {cure}.")
    return lengths


def origin_at(timeline: Timeline, length: int) -> date:
    """The as_of of a night with so many periods of history."""
    coarse = timeline.grain == timeline.periods.frequency == "week"
    return timeline.periods.start(length - 1) if coarse else timeline.periods.last_day(length - 1)


def _score_night(
    database: Database, project: Project, plan: Plan, tuning: Tuning, known: Hindsight
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The sums of errors, and what they leave out."""
    timeline = plan.chain.timeline
    hierarchy = plan.chain.hierarchy
    demand = plan.chain.censored
    dates = [timeline.periods.start(timeline.length + lead) for lead in range(timeline.horizon + 1)]
    leads = pl.DataFrame({"date": dates[:-1]}).with_row_index("lead")
    levels = project.settings.forecast.quantiles
    sums: list[pl.DataFrame] = []
    blocks, pairs = [], []
    with outcomes(database, known, dates[0], dates[-1]):
        sold, unseen, trading = (
            database.connection.sql(f"FROM temp.{table}").pl().join(leads, on="date")
            for table in ("sold", "unseen", "trading")
        )
        unseen = unseen if demand else unseen.filter("is_empty")
        compared = Archives(plan.scratch / "compared", Compared)
        for forecasts in plan.workers.map(compare_part, tuned_jobs(plan, tuning)):
            compared.append(forecasts)
        factors, _ = store_factors(plan.chain, (own.blended for own in compared), tuning.weights)
        for partition, own in zip(plan.partitions, compared, strict=True):
            part = reconciled(own.blended, factors)
            part = replace(part, mean=part.with_unplanned, unplanned=None)
            series = partition.series.select("store", "product")
            block = scored_block(part, own.alternatives, *_cells(series, timeline.horizon, sold, unseen, trading))
            sums += error_sums(hierarchy, block, tuning.spreads, levels)
            blocks.append(lowest_group_block(hierarchy, block, part))
            pairs.append(series.with_columns(scale=pair_scales(hierarchy, block)))
        sums += error_sums(hierarchy, joined(blocks), tuning.spreads, levels)
        with database.frames(replayed=pl.concat(pairs)):
            span = pl.DataFrame([{"run_id": 0, "first": dates[0], "last": dates[-2], "demand": demand}])
            unscored = left_out(database, "SELECT 0 AS run_id, * FROM replayed", known.frequency, span)
            return pl.concat(sums), unscored.drop("run_id")


def _cells(
    series: pl.DataFrame, horizon: int, sold: pl.DataFrame, unseen: pl.DataFrame, trading: pl.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """Series x leads: the units sold, and whether they count."""
    actual = np.zeros((len(series), horizon))
    kept = np.zeros(actual.shape, bool)
    series = series.with_row_index("row")

    def places(rows: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return rows["row"].to_numpy(), rows["lead"].to_numpy()

    own = sold.join(series, on=["store", "product"])
    actual[places(own)] = own["units"].to_numpy()
    kept[places(trading.join(series, on="store"))] = True
    kept[places(unseen.join(series, on=["store", "product"]))] = False
    return actual, kept
