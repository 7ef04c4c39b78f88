"""The published forecast under another plan. It reads only what the run kept, and writes nothing."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import read_panel, read_prices_ahead
from shelfcast.etl.panel.partitions import BYTES_A_CELL, Partition
from shelfcast.etl.scenario.other_plan import OtherPlan, known_rows, lay_over, read_plan_rows
from shelfcast.etl.scenario.plan_evidence import doubts_about
from shelfcast.flows.compute.workers import open_workers
from shelfcast.flows.forecast.basis import Basis, kept_blends, kept_models, read_basis
from shelfcast.flows.forecast.own_models import require_own_models
from shelfcast.flows.forecast.totals import overridden, reconciled, store_factors
from shelfcast.flows.pretrained.choice import needing_pretrained
from shelfcast.flows.pretrained.chronos import Chronos
from shelfcast.flows.project import Project
from shelfcast.models.combine.blend import blend
from shelfcast.models.combine.change import OTHER, PLANNED, RIVAL, ROLES
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.totals import on_grain
from shelfcast.models.routes.model import DemandModel
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.reader import NothingPublished, open_warehouse
from shelfcast.warehouse.runs import run_folder

SMALLEST_PRICE_CHANGE = 0.02  # in log units; the effect of less may be lost among others


def forecast_under(project: Project, given: Mapping[str, Path | pl.DataFrame]) -> tuple[pl.DataFrame, list[Alert]]:
    """For every pair and period: date, store, product, base, mean, and what `sum_up` needs. `given` is by table."""
    folder = _published_folder(project)
    basis = read_basis(folder)
    chain = basis.chain
    partitions = basis.partitions
    events = basis.calendar_inputs.events
    tables = {}
    alerts = []
    for name, source in given.items():
        rows, of_reading = read_plan_rows(name, source, project.settings.input.of(name), chain.hierarchy)
        tables[name], of_ids = known_rows(name, rows, chain.hierarchy)
        alerts += of_reading + of_ids
    other = lay_over(chain, partitions, events, tables)
    alerts += doubts_about(other, chain, partitions, events, tables)
    if other.events is not None:
        inputs = replace(basis.calendar_inputs, events=events.with_rows(other.events, chain.timeline))
        trading, calendar, _ = inputs.lay_out(chain.timeline, chain.hierarchy.stores)
        other = replace(other, chain=replace(other.chain, calendar=calendar, openness=trading.openness))

    require_own_models(project)
    reached = [other.reaches(partition) for partition in partitions]
    before = list(kept_blends(folder, len(partitions)))
    jobs = [
        (basis, folder, other, partition, part, own.any())
        for partition, part, own in zip(partitions, before, reached, strict=True)
    ]
    largest = max(len(partition.series) for partition in partitions) * len(chain.calendar.starts) * BYTES_A_CELL
    with (
        needing_pretrained(),
        open_workers(project.settings.compute.model_copy(update={"dask": None}), largest) as workers,
    ):
        blends = list(workers.here(_blend, jobs))
    rows = _rows(basis, other, reached, _finished(basis, before), _finished(basis, blends))
    return rows, alerts + (_why_unchanged(basis, other, rows) or _against_price(rows))


def _published_folder(project: Project) -> Path:
    with open_warehouse(project.root) as warehouse:
        [(run_id,)] = warehouse.connection.execute("SELECT run_id FROM publication").fetchall()
    if run_id is None:
        raise NothingPublished("No run has published a forecast yet. Make one with `shelfcast run`.")
    return run_folder(project.state, run_id)


def _blend(
    basis: Basis, folder: Path, other: OtherPlan, partition: Partition, before: PartForecast, reached: bool
) -> PartForecast:
    """A partition's forecast under the other plan. `before` is the night's, and `reached` says if a row is about it."""
    # Events may be pooled over stores, so one in a few stores can move the others.
    if not reached and other.events is None:
        return before
    plan, _ = read_panel(other.chain, partition)
    kept = kept_models(folder)[partition.number]
    model = kept.model
    if isinstance(model, DemandModel) and (other.events is not None or not model.has_history_of(plan)):
        model = model.refitted(plan)
    pretrained = None
    if basis.pretrained_source and basis.pretrained_level:
        pretrained = Pretrained(Chronos(basis.pretrained_source), basis.pretrained_level, known=kept.answers)
    candidates, _ = model.predict(plan, boosters=basis.boosters, pretrained=pretrained)
    return replace(
        before,
        mean=blend(candidates, basis.weights).mean,
        on_sale=candidates.trading > 0,
        steady=~np.isnan(candidates.fixed),
        totals=candidates.totals,
    )


def _finished(basis: Basis, blends: list[PartForecast]) -> np.ndarray:
    """Series x horizon: the means as a night would publish them."""
    factors, _ = store_factors(basis.chain, blends, basis.weights)
    parts = [reconciled(part, factors) for part in blends]
    changes, _ = overridden(basis.chain, basis.overrides, parts)
    return on_grain(np.concatenate([own.laid_over(part.mean) for own, part in zip(changes, parts, strict=True)]))


def _rows(
    basis: Basis, other: OtherPlan, reached: list[np.ndarray], base: np.ndarray, mean: np.ndarray
) -> pl.DataFrame:
    timeline = basis.chain.timeline
    planned = np.concatenate(reached)
    series = pl.concat(
        part.series.select("store", "product", "store_code", "product_code") for part in basis.partitions
    )
    product, store = (series[name].to_numpy().astype(np.int64) for name in ("product_code", "store_code"))
    groups = basis.chain.hierarchy.lowest_groups(product, store).of
    role = np.select([planned, np.isin(groups, groups[planned])], [0, 1], 2)
    order = np.lexsort((product, store))
    numbers = {"base": base, "mean": mean}
    for name, chain in (("base_price", basis.chain), ("price", other.chain)):
        numbers[name] = np.concatenate(
            [
                read_prices_ahead(chain, partition) if own.any() else np.full((len(own), timeline.horizon), np.nan)
                for partition, own in zip(basis.partitions, reached, strict=True)
            ]
        )
    labels = series.select("store", "product", role=pl.Series([PLANNED, RIVAL, OTHER], dtype=ROLES).gather(role))
    return labels[np.repeat(order, timeline.horizon)].select(
        pl.Series("date", np.tile(timeline.edges[timeline.length : -1], len(order))),
        pl.all(),
        *(pl.Series(name, values[order].ravel(), nan_to_null=True) for name, values in numbers.items()),
    )


def _against_price(rows: pl.DataFrame) -> list[Alert]:
    """Past price changes often came with something else, such as a product running out."""
    rise = (pl.col("price") / pl.col("base_price")).log()
    moved = rows.filter(rise.abs() > SMALLEST_PRICE_CHANGE, pl.col("base") > 0).group_by("product")
    odd = moved.agg(along=((pl.col("mean") - pl.col("base")) * rise).sum()).filter(pl.col("along") >= 0)
    message = (
        f"The history holds no evidence that a lower price sells more of {name_some(sorted(odd['product']))}: "
        "here the forecast stays, or moves the same way as the price. Do not set a price by it."
    )
    return [Alert("no_evidence", "warning", message)] if len(odd) else []


def _why_unchanged(basis: Basis, other: OtherPlan, rows: pl.DataFrame) -> list[Alert]:
    if not np.allclose(rows["mean"], rows["base"], rtol=1e-4, atol=1e-5):
        return []
    if not other.chain.laid and other.events is None:
        reason = "its rows are in the plan already, lie outside the horizon, or name no pair or driver that is known"
    elif basis.method.by_paper:
        reason = "the paper's method takes no account of prices, promotions, events or drivers"
    else:
        reason = "no effect was learnt for its rows, or their pairs are ended, constant or fixed by an override"
    return [Alert("no_change", "warning", f"The forecast stays as it is: {reason}.")]
