"""What a worker does with one partition in the step `tune`."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shelfcast.etl.panel.build import read_panel
from shelfcast.flows.compute.archive import to_archive
from shelfcast.flows.forecast.job import Job, NamedHyperparameters
from shelfcast.models.combine.fold_samples import sample_rows
from shelfcast.models.combine.folds import validate
from shelfcast.models.routes.direct.boosters import Boosters, Examples
from shelfcast.models.routes.direct.correction import draw_examples
from shelfcast.models.routes.model import DemandModel, fit_model
from shelfcast.models.routes.route import Candidates
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class WholeFit:
    """What a partition's whole history gives."""

    hyperparameters: NamedHyperparameters
    examples: Examples | None  # None if the direct route has no use for them
    kept: bytes  # the archive of its KeptFit
    in_gap: np.ndarray  # series x periods, packed as bits


def fit_whole_history(job: Job, examples: int) -> WholeFit:
    """Choose each node's hyperparameters, and draw about so many examples for the trees."""
    inputs = job.read()
    panel = inputs.panel
    model = DemandModel.fit(panel, job.method, hyperparameters={})
    named: NamedHyperparameters = {}
    for route, fits in {"store_group": model.groups.by_model, "chain_product": model.products}.items():
        if route in job.method.routes:
            chosen: dict[str, dict[str, object]] = defaultdict(dict)
            for node, (product, store) in enumerate(job.node_names(route).iter_rows()):
                chosen[product][store] = {
                    name: fit.hyperparameters[node] for name, fit in fits.items() if fit.models[node] == name
                }
            named[route] = {product: json.dumps(stores, separators=(",", ":")) for product, stores in chosen.items()}
    wanted = "direct" in job.method.routes and panel.periods > 2 and panel.units.any() and examples > 1
    return WholeFit(
        hyperparameters=named,
        examples=draw_examples(model.estimate(panel), examples, job.partition.number) if wanted else None,
        kept=to_archive(inputs.kept(model.weekly, reason="the models were tuned")),
        in_gap=np.packbits(model.effects.gap_percent > 0, axis=1),
    )


@dataclass(frozen=True, kw_only=True)
class Validation:
    """What the folds of all partitions share."""

    boosters: Boosters | None
    share: float  # of the products, which each fold forecasts
    asked: list[int]  # the origins at which a pretrained model joins in


def validate_part(
    job: Job, origins: list[int], named: NamedHyperparameters, packed_gaps: np.ndarray | None, validation: Validation
) -> tuple[list[bytes], bool]:
    """The archive of each origin's Fold, and whether units are whole numbers."""
    panel, recorded = read_panel(job.chain, job.partition)
    # A forecast of demand is not at fault for what a gap left unsold.
    in_gap = np.zeros(panel.units.shape, bool)
    if panel.forecasts_demand and packed_gaps is not None:
        in_gap = np.unpackbits(packed_gaps, axis=1, count=panel.periods).view(bool)

    def forecast(rows: np.ndarray, known: Panel) -> Candidates:
        of_sample = replace(job, partition=replace(job.partition, series=job.partition.series[rows]))
        model = fit_model(known, job.method, of_sample.by_node(named))
        pretrained = job.pretrained if known.periods in validation.asked else None
        candidates, _ = model.predict(known, boosters=validation.boosters, pretrained=pretrained, in_fold=True)
        return candidates

    archives = []
    for origin in origins:
        rows = sample_rows(panel, job.partition.column("family"), origin=origin, share=validation.share)
        archives.append(to_archive(validate(panel.take(rows), origin, partial(forecast, rows), in_gap=in_gap[rows])))
    return archives, recorded.whole
