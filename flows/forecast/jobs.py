"""What a worker does with one partition. It reads staged files, and writes no result itself."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import read_panel
from shelfcast.flows.compute.archive import to_archive
from shelfcast.flows.forecast.explain import explain, part_lists
from shelfcast.flows.forecast.job import Job, NamedHyperparameters
from shelfcast.flows.forecast.level_shifts import shift_rows
from shelfcast.flows.forecast.prices import price_effects, price_spans
from shelfcast.flows.forecast.safeguards import outlier_rows, plain_fits, plain_rows
from shelfcast.flows.forecast.shelves import gap_rows, silent_rows
from shelfcast.models.combine.blend import blend
from shelfcast.models.combine.partition import PartForecast, alternatives, finish_part
from shelfcast.models.combine.parts import explained
from shelfcast.models.combine.weights import Weights
from shelfcast.models.demand.unplanned import unplanned_deals
from shelfcast.models.routes.direct.boosters import Boosters
from shelfcast.models.routes.model import DemandModel, Model
from shelfcast.models.routes.route import Answers
from shelfcast.warehouse.results import empty_result, result_file


@dataclass(frozen=True, kw_only=True)
class KeptModel:
    """What a run keeps of a partition's fit, for `what-if`."""

    model: Model
    answers: Answers


@dataclass(frozen=True, kw_only=True)
class FittedPart:
    blended: bytes  # the archive of its PartForecast
    model: bytes | None  # that of its KeptModel
    model_fits: pl.DataFrame
    level_shifts: pl.DataFrame
    outliers: pl.DataFrame
    plain_forecasts: pl.DataFrame
    silences: pl.DataFrame
    units: float  # over the horizon, with the deals that are planned
    unplanned_units: float  # and what the others add
    files: dict[str, bytes]  # of the other results that explain it


def forecast_part(
    job: Job, named: NamedHyperparameters, boosters: Boosters | None, weights: Weights, *, keep_model: bool
) -> FittedPart:
    """Tonight's forecast, with the tables that explain it."""
    panel, recorded = read_panel(job.chain, job.partition)
    model = job.fit_tonight(panel, named, checked=True)
    candidates, demand = model.predict(panel, boosters=boosters, pretrained=job.pretrained)
    blended = blend(candidates, weights)
    unplanned = unplanned_deals(demand, job.chain.plan_reach.deals)

    timeline = job.chain.timeline
    dates = timeline.edges[timeline.length : -1]
    pairs = job.partition.series.select("store", "product")
    labels = {name: job.labels(name, route.nodes) for name, route in candidates.routes.items()}
    labels["store_group"] = job.labels("store_group", candidates.groups)
    tables = explain(pairs, labels, dates, candidates, demand, blended.by_route, weights)
    tables["part_lists"] = part_lists(pairs, explained(blended, panel, candidates, demand))
    tables["price_spans"] = price_spans(pairs, dates, panel)
    silences = empty_result("silences")
    if isinstance(model, DemandModel):
        tables["price_effects"] = price_effects(pairs, panel, model.effects.response)
        tables["shelf_gaps"] = gap_rows(pairs, timeline.edges, panel, model.effects)
        silences = silent_rows(pairs, timeline.edges, panel, model.effects, model.state.baseline)
    plain_forecasts = plain_rows(pairs, blended)
    fits = pl.concat([tables.pop("model_fits"), plain_fits(plain_forecasts)], how="diagonal_relaxed")
    part = finish_part(panel, recorded, job.chain.hierarchy, candidates, blended, unplanned)
    return FittedPart(
        blended=to_archive(part),
        model=to_archive(KeptModel(model=model, answers=candidates.answers)) if keep_model else None,
        model_fits=fits,
        level_shifts=shift_rows(job.chain, demand.patterns.shifts) if demand else empty_result("level_shifts"),
        outliers=outlier_rows(pairs, timeline.edges, panel, demand.panel if demand else panel),
        plain_forecasts=plain_forecasts,
        silences=silences,
        units=float(part.mean.sum()),
        unplanned_units=float((part.with_unplanned - part.mean).sum()),
        files={name: result_file(name, rows) for name, rows in tables.items()},
    )


@dataclass(frozen=True, kw_only=True)
class Compared:
    blended: PartForecast
    alternatives: dict[str, np.ndarray]  # by name, series x horizon


def compare_part(job: Job, named: NamedHyperparameters, boosters: Boosters | None, weights: Weights) -> bytes:
    """The archive of tonight's forecast, Compared with those that a backtest sets beside it."""
    panel, recorded = read_panel(job.chain, job.partition)
    model = job.fit_tonight(panel, named, checked=False)
    candidates, demand = model.predict(panel, boosters=boosters, pretrained=job.pretrained)
    blended = blend(candidates, weights)
    unplanned = unplanned_deals(demand, job.chain.plan_reach.deals)
    compared = Compared(
        blended=finish_part(panel, recorded, job.chain.hierarchy, candidates, blended, unplanned),
        alternatives=alternatives(job.method, panel, recorded.units, candidates, blended.by_route),
    )
    return to_archive(compared)
