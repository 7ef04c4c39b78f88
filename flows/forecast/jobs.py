"""What a worker does with one partition. It reads staged files, and writes no result itself."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.flows.compute.archive import to_archive
from shelfcast.flows.forecast.explain import effect_fits, explain
from shelfcast.flows.forecast.job import Job, NamedHyperparameters
from shelfcast.flows.forecast.kept_fit import Inputs
from shelfcast.flows.forecast.level_shifts import shift_rows
from shelfcast.flows.forecast.part_lists import part_tables
from shelfcast.flows.forecast.prices import price_effects, price_spans
from shelfcast.flows.forecast.safeguards import outlier_rows, plain_fits, plain_rows
from shelfcast.flows.forecast.shelves import gap_rows, silent_rows
from shelfcast.models.combine.blend import Blend, blend
from shelfcast.models.combine.partition import PartForecast, alternatives, finish_part
from shelfcast.models.combine.parts import explained
from shelfcast.models.combine.weights import Weights
from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.demand.unplanned import unplanned_deals
from shelfcast.models.routes.direct.boosters import Boosters
from shelfcast.models.routes.model import DemandModel, Model
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.models.routes.route import Answers, Candidates
from shelfcast.warehouse.results import empty_result, encode_results


@dataclass(frozen=True, kw_only=True)
class KeptModel:
    """What `what-if` needs to have a partition's model again, besides its inputs and its KeptFit."""

    hyperparameters: NamedHyperparameters
    answers: Answers


@dataclass(frozen=True, kw_only=True)
class FittedPart:
    blended: bytes  # the archive of its PartForecast
    model: bytes | None  # that of its KeptModel
    new_fit: bytes | None  # that of its KeptFit, if the partition was fitted anew
    model_fits: pl.DataFrame
    level_shifts: pl.DataFrame
    outliers: pl.DataFrame
    plain_forecasts: pl.DataFrame
    silences: pl.DataFrame
    units: float  # over the horizon, with the deals that are planned
    unplanned_units: float  # and what the others add
    files: dict[str, bytes]  # of the other results that explain it


@dataclass(frozen=True, kw_only=True)
class Prediction:
    candidates: Candidates
    demand: DemandEstimate | None
    blended: Blend
    part: PartForecast


def predict_part(
    model: Model, inputs: Inputs, *, boosters: Boosters | None, pretrained: Pretrained | None, weights: Weights
) -> Prediction:
    """Under the plan in `inputs`. A night, a backtest and a what-if all go this way."""
    candidates, demand = model.predict(inputs.panel, boosters=boosters, pretrained=pretrained)
    blended = blend(candidates, weights)
    unplanned = unplanned_deals(demand, inputs.chain.plan_reach.deals)
    part = finish_part(inputs.panel, inputs.recorded, inputs.chain.hierarchy, candidates, blended, unplanned)
    return Prediction(candidates=candidates, demand=demand, blended=blended, part=part)


def forecast_part(
    job: Job,
    named: NamedHyperparameters,
    fit: bytes | None,
    boosters: Boosters | None,
    weights: Weights,
    *,
    keep_model: bool,
) -> FittedPart:
    """Tonight's forecast, with the tables that explain it."""
    tonight = job.read()
    panel = tonight.panel
    modelled = job.model(tonight, named, fit, checked=True)
    model = modelled.model
    predicted = predict_part(model, tonight, boosters=boosters, pretrained=job.pretrained, weights=weights)
    candidates = predicted.candidates
    demand = predicted.demand
    blended = predicted.blended
    part = predicted.part

    timeline = job.chain.timeline
    dates = timeline.edges[timeline.length : -1]
    pairs = job.partition.series.select("store", "product")
    labels = {name: job.labels(name, route.nodes) for name, route in candidates.routes.items()}
    labels["store_group"] = job.labels("store_group", candidates.groups)
    tables = explain(pairs, labels, dates, candidates, demand, blended.by_route, weights)
    tables |= part_tables(job, explained(blended, panel, candidates, demand))
    tables["price_spans"] = price_spans(pairs, dates, panel)
    tables["effect_fits"] = effect_fits(labels["store_group"], modelled.fit)
    silences = empty_result("silences")
    if isinstance(model, DemandModel):
        tables["price_effects"] = price_effects(pairs, panel, model.effects.response)
        tables["shelf_gaps"] = gap_rows(pairs, timeline.edges, panel, model.effects)
        silences = silent_rows(pairs, timeline.edges, panel, model.effects, model.state.baseline)
    plain_forecasts = plain_rows(pairs, blended)
    fits = pl.concat([tables.pop("model_fits"), plain_fits(plain_forecasts)], how="diagonal_relaxed")
    return FittedPart(
        blended=to_archive(part),
        model=to_archive(KeptModel(hyperparameters=named, answers=candidates.answers)) if keep_model else None,
        new_fit=to_archive(modelled.fit) if modelled.is_new else None,
        model_fits=fits,
        level_shifts=shift_rows(job.chain, demand.patterns.shifts) if demand else empty_result("level_shifts"),
        outliers=outlier_rows(pairs, timeline.edges, panel, demand.panel if demand else panel),
        plain_forecasts=plain_forecasts,
        silences=silences,
        units=float(part.mean.sum()),
        unplanned_units=float((part.with_unplanned - part.mean).sum()),
        files=encode_results(tables),
    )


@dataclass(frozen=True, kw_only=True)
class Compared:
    blended: PartForecast
    alternatives: dict[str, np.ndarray]  # by name, series x horizon


def compare_part(
    job: Job, named: NamedHyperparameters, fit: bytes | None, boosters: Boosters | None, weights: Weights
) -> bytes:
    """The archive of tonight's forecast, Compared with those that a backtest sets beside it."""
    tonight = job.read()
    model = job.model(tonight, named, fit).model
    predicted = predict_part(model, tonight, boosters=boosters, pretrained=job.pretrained, weights=weights)
    others = alternatives(
        job.method, tonight.panel, tonight.recorded.units, predicted.candidates, predicted.blended.by_route
    )
    return to_archive(Compared(blended=predicted.part, alternatives=others))
