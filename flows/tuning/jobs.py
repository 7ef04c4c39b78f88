"""What a worker does with one partition in the step `tune`."""

import json
from collections import defaultdict

import numpy as np

from shelfcast.etl.panel.build import read_panel
from shelfcast.flows.compute.archive import to_archive
from shelfcast.flows.forecast.job import Job, NamedHyperparameters
from shelfcast.flows.forecast.kept_fit import opened
from shelfcast.models.combine.folds import validate
from shelfcast.models.demand.estimate import fit_effects
from shelfcast.models.routes.direct.boosters import Boosters, Examples
from shelfcast.models.routes.direct.correction import draw_examples
from shelfcast.models.routes.model import DemandModel, fit_model
from shelfcast.models.routes.route import Candidates
from shelfcast.models.structure.panel import Panel


def choose_hyperparameters(job: Job, examples: int) -> tuple[NamedHyperparameters, Examples | None, bytes]:
    """Those of each node; about so many examples, if the direct route has any use for them; and its KeptFit."""
    inputs = job.read()
    panel = inputs.panel
    model = DemandModel.fit(panel, job.method, hyperparameters={})
    fit = to_archive(inputs.kept(model.weekly, reason="the models were tuned"))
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
    return named, draw_examples(model.estimate(panel), examples, job.partition.number) if wanted else None, fit


def validate_part(
    job: Job,
    origins: list[int],
    named: NamedHyperparameters,
    fit: bytes | None,
    boosters: Boosters | None,
    asked: list[int],
) -> tuple[list[bytes], bool]:
    """The archive of each origin's Fold, and whether units are whole numbers. A pretrained model joins the `asked`."""
    panel, recorded = read_panel(job.chain, job.partition)
    hyperparameters = job.by_node(named)

    def forecast(known: Panel) -> Candidates:
        model = fit_model(known, job.method, hyperparameters)
        pretrained = job.pretrained if known.periods in asked else None
        candidates, _ = model.predict(known, boosters=boosters, pretrained=pretrained, in_fold=True)
        return candidates

    # A forecast of demand is not at fault for what a gap left unsold.
    in_gap = np.zeros(panel.units.shape, bool)
    if panel.forecasts_demand and not job.method.by_paper:
        in_gap = fit_effects(panel, given=opened(fit).weekly.effects).gap_percent > 0
    return [to_archive(fold) for fold in validate(panel, origins, forecast, in_gap=in_gap)], recorded.whole
