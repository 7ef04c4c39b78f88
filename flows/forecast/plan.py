"""Lays a night out: its origin, series, calendar and partitions, with the inputs staged for workers."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.calendar.events import read_events
from shelfcast.etl.calendar.inputs import CalendarInputs
from shelfcast.etl.calendar.timeline import Timeline, find_timeline
from shelfcast.etl.ordering.terms import read_supply
from shelfcast.etl.panel.build import READY, Chain
from shelfcast.etl.panel.driver_values import choose_drivers
from shelfcast.etl.panel.partitions import (
    BYTES_A_CELL,
    BYTES_A_DRIVER,
    Partition,
    ProductSizes,
    choose_group_depth,
    numbered_series,
    steady_partitions,
)
from shelfcast.etl.panel.plan_reach import find_plan_reach
from shelfcast.etl.panel.series import read_catalogue
from shelfcast.etl.scenario.other_plan import OTHER_KINDS
from shelfcast.etl.scenario.overrides import read_overrides
from shelfcast.flows.compute.memory import give_back_memory
from shelfcast.flows.compute.shared_scratch import require_filesystem, uploaded
from shelfcast.flows.compute.workers import Workers, open_workers
from shelfcast.flows.forecast.fit_files import FITS, FitFiles
from shelfcast.flows.forecast.own_models import require_own_models
from shelfcast.flows.pretrained.choice import chosen_source
from shelfcast.flows.pretrained.chronos import Chronos
from shelfcast.flows.pretrained.source import Source
from shelfcast.flows.project import Project
from shelfcast.flows.running.openmp import require_openmp
from shelfcast.models.routes.pretrained.level import AskedLevel, levels_by_size, shortest_context
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.models.settings import Method
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.staging import stage

MOST_PROMOTION_KINDS = 6
SCRATCH = "scratch"
STAGED = "staged"  # the part of the scratch folder that workers read


@dataclass(frozen=True, kw_only=True)
class Plan:
    chain: Chain
    partitions: list[Partition]
    sizes: ProductSizes  # by which they were cut
    fits: FitFiles
    method: Method
    store_periods: pl.DataFrame
    calendar_inputs: CalendarInputs
    overrides: pl.DataFrame
    supply: pl.DataFrame  # the terms in force tonight
    workers: Workers
    scratch: Path  # the coordinator's own
    alerts: list[Alert]
    pretrained: Pretrained | None
    pretrained_source: Source | None

    @property
    def events(self) -> pl.DataFrame:
        return self.calendar_inputs.events.rows.filter(pl.col("date") <= self.chain.timeline.horizon_end)

    @property
    def as_of(self) -> date:
        return self.chain.timeline.as_of

    @property
    def last_period(self) -> date:
        return self.chain.timeline.periods.start(self.chain.timeline.length - 1)

    @property
    def first_forecast(self) -> date:
        return self.chain.timeline.periods.start(self.chain.timeline.length)

    @property
    def series_count(self) -> int:
        return sum(len(partition.series) for partition in self.partitions)

    @property
    def cells(self) -> int:
        return self.series_count * self.chain.timeline.length


@contextmanager
def plan_night(database: Database, project: Project, as_of: date | None, *, carry: bool = False) -> Iterator[Plan]:
    """No sales or stock row after `as_of` gets past this point. `carry` uses the week's fits, and keeps new ones."""
    settings = project.settings
    require_own_models(project)
    if settings.compute.scratch:
        require_filesystem(settings.compute.scratch)
    source = chosen_source(project)
    timeline, alerts = find_timeline(database, settings.forecast, settings.calendar, as_of)
    sold = database.query("panel/store_days", first_day=timeline.first_day, last_day=timeline.last_day)
    catalogue = read_catalogue(database, timeline, settings.hierarchy, sold, int(settings.compute.memory_limit))
    hierarchy, stores = catalogue.hierarchy, catalogue.hierarchy.stores
    events, event_alerts = read_events(database, timeline, settings.calendar.country, catalogue.stores)
    closures = database.query("panel/closures", **timeline.span)
    inputs = CalendarInputs(catalogue.stores, sold, closures, events, settings.calendar.paydays)
    trading, calendar, calendar_alerts = inputs.lay_out(timeline, stores)
    overrides, override_alerts = read_overrides(database, timeline)
    drivers, driver_alerts = choose_drivers(database, timeline)
    alerts += catalogue.alerts + event_alerts + calendar_alerts + override_alerts + driver_alerts
    plans = database.query("panel/plans", **timeline.bounds).row(0, named=True)
    kinds = _promotion_kinds(plans["kinds"], alerts)
    plan_reach = find_plan_reach(database, timeline, stores=len(stores.ids), stated=settings.forecast.planned_until)
    if isinstance(stated := settings.forecast.planned_until, date) and stated <= timeline.last_day:
        message = (
            f"forecast.planned_until is {stated}, which has passed, so the usual deals are assumed from the first day. "
            "Move it on, or give a number of days in its place."
        )
        alerts.append(Alert("plan_runs_out", "warning", message))

    method = settings.models.method_for(hierarchy.products.levels)
    # A lower factor suits the chain's total, but not single series, which vary far more.
    method = replace(method, gross_factor=max(settings.audits.gross_factor, method.gross_factor))
    if "direct" in method.routes:
        require_openmp()
    depth = choose_group_depth(hierarchy, catalogue.series, method.group_level)
    if depth < hierarchy.products.leaf - 1 and not method.group_level:
        lowest, chosen = hierarchy.products.levels[-2], hierarchy.products.levels[depth]
        alerts.append(
            Alert("group_level", "info", f'Groups are modelled at "{chosen}": "{lowest}" is too thin in a store.')
        )
    level = None
    if source:
        product, store = (catalogue.series[name].to_numpy() for name in ("product_code", "store_code"))
        levels = levels_by_size(hierarchy, depth, product, store)
        level = _finest_level(levels, timeline, settings.models.pretrained_budget, alerts)
    cell_bytes = BYTES_A_CELL + BYTES_A_DRIVER * len(drivers)
    most_cells = int(settings.compute.memory_limit) / 4 / cell_bytes if method.splits_groups else np.inf
    length = timeline.length + timeline.horizon
    fits = FitFiles(project.state / FITS if carry else project.state / SCRATCH / FITS)
    earlier_sizes = fits.read_sizes(timeline.as_of) if carry else None
    group_of = hierarchy.products.codes[depth]
    partitions, sizes = steady_partitions(catalogue.series, group_of, timeline, most_cells, earlier_sizes)
    largest = max(len(partition.series) for partition in partitions) * length * cell_bytes
    used = {
        "sales": True,
        "prices": plans["priced"],
        "promotions": kinds,
        "stock": plans["stocked"],
        "counts": plans["counted"],
        "drivers": drivers,
    }
    tables = [name for name, wanted in used.items() if wanted]
    with (
        open_workers(settings.compute, largest) as workers,
        _pretrained(source, level, workers) as pretrained,
        _staged(database, project, partitions, tables, {**timeline.staging_bounds, "kinds": kinds}) as (scratch, url),
    ):
        chain = Chain(
            timeline=timeline,
            hierarchy=hierarchy,
            group_depth=depth,
            calendar=calendar,
            openness=trading.openness,
            with_rows=trading.with_rows,
            priced=plans["priced"],
            stocked=plans["stocked"],
            counted=plans["counted"],
            promotion_kinds=kinds,
            plan_reach=plan_reach,
            drivers=drivers,
            censored=settings.forecast.target == "demand",
            staged=url,
        )
        workers.share(chain)  # it lists every product, so a copy with each job would grow as the chain's square
        yield Plan(
            chain=chain,
            partitions=partitions,
            sizes=sizes,
            fits=fits,
            method=method,
            store_periods=trading.store_periods,
            calendar_inputs=inputs,
            overrides=overrides,
            supply=read_supply(database, timeline),
            workers=workers,
            scratch=scratch,
            alerts=alerts,
            pretrained=pretrained,
            pretrained_source=source,
        )


def _finest_level(levels: list[AskedLevel], timeline: Timeline, budget: int, alerts: list[Alert]) -> AskedLevel | None:
    periods = shortest_context(timeline.length, STEPS[timeline.periods.frequency].year_back) + timeline.horizon
    if fitting := [level for level in levels if level.size * periods <= budget]:
        level = fitting[-1]
        return replace(level, context=min(level.context, budget // level.size - timeline.horizon))
    message = (
        f"The pretrained model is not used: even {levels[0].name} has {levels[0].size * periods:,} series-periods. "
        "Raise models.pretrained_budget to that, or name a wider models.group_level."
    )
    alerts.append(Alert("pretrained_over_budget", "warning", message))
    return None


@contextmanager
def _pretrained(source: Source | None, level: AskedLevel | None, workers: Workers) -> Iterator[Pretrained | None]:
    pool = ThreadPoolExecutor(workers.threads)
    try:
        yield Pretrained(Chronos(source, pool), level) if source and level else None
    finally:
        pool.shutdown(cancel_futures=True)  # so that a run that is stopped waits for no more answers


def _promotion_kinds(commonest_first: list[str], alerts: list[Alert]) -> list[str]:
    if len(commonest_first) <= MOST_PROMOTION_KINDS:
        return sorted(commonest_first)
    own = MOST_PROMOTION_KINDS - 1
    message = f"The rarer kinds of promotion share one effect: {name_some(commonest_first[own:])}."
    alerts.append(Alert("promotion_kinds", "info", message))
    return [*sorted(commonest_first[:own]), OTHER_KINDS]


@contextmanager
def _staged(
    database: Database, project: Project, partitions: list[Partition], tables: list[str], parameters: dict[str, object]
) -> Iterator[tuple[Path, str]]:
    """The local scratch folder, and the URL from which workers read."""
    local, shared = project.state / SCRATCH, project.settings.compute.scratch
    shutil.rmtree(local, ignore_errors=True)  # a killed run's
    (staged := local / STAGED).mkdir(parents=True)
    try:
        with database.frames(series=numbered_series(partitions)):
            for table in tables:
                stage(database, table, staged, parameters)
        (staged / READY).touch()
        database.empty_cache()
        give_back_memory()
        with uploaded(staged, shared) if shared else nullcontext(str(staged)) as url:
            yield local, url
    finally:
        shutil.rmtree(local, ignore_errors=True)
