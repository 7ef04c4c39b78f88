"""What a worker does with one partition. It reads staged files, and writes no result itself."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import Chain, read_panel
from shelfcast.etl.panel.partitions import Partition
from shelfcast.flows.compute.archive import read_archive, to_archive
from shelfcast.flows.forecast.explain import explain, part_lists
from shelfcast.flows.forecast.level_shifts import shift_rows
from shelfcast.flows.forecast.prices import price_effects, price_spans
from shelfcast.flows.forecast.results import result_frames
from shelfcast.flows.forecast.safeguards import outlier_rows, plain_fits, plain_rows
from shelfcast.flows.forecast.shelves import gap_rows, silent_rows
from shelfcast.flows.forecast.totals import Overridden, reconciled
from shelfcast.models.combine.blend import blend
from shelfcast.models.combine.folds import validate
from shelfcast.models.combine.part_names import OVERRIDE, STORE_TREND, UNPLANNED
from shelfcast.models.combine.partition import PartForecast, alternatives, finish_part
from shelfcast.models.combine.parts import explained
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.totals import Block, lowest_group_block, on_grain, series_block
from shelfcast.models.combine.weights import Weights
from shelfcast.models.demand.estimate import FittedEffects, fit_effects
from shelfcast.models.demand.unplanned import unplanned_deals
from shelfcast.models.routes.direct.boosters import Boosters, Examples
from shelfcast.models.routes.direct.correction import draw_examples
from shelfcast.models.routes.model import DemandModel, HyperparametersByRoute, Model, fit_model, route_nodes
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.models.routes.route import PRETRAINED, Answers, Candidates
from shelfcast.models.settings import ForecastSettings, Method
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel
from shelfcast.warehouse.results import empty_result, result_file

NamedHyperparameters = dict[str, dict[str, str]]
"""Hyperparameters as they are kept between nights, when nodes may come and go: by route and product node's name.

Each is JSON, which takes a fraction of the memory, of those by store node's name and by model.
"""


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


@dataclass(frozen=True, kw_only=True)
class Job:
    chain: Chain
    partition: Partition
    method: Method
    effects_file: Path | None  # where tuning leaves tonight's fitted effects, so that they are fitted only once
    pretrained: Pretrained | None

    def labels(self, route: str, nodes: Nodes) -> pl.DataFrame:
        """The names of a route's nodes."""
        products = self.chain.hierarchy.products
        stores = self.chain.hierarchy.stores
        depth, store_depth = (products.leaf, 0) if route == "chain_product" else (self.chain.group_depth, stores.leaf)
        if route == PRETRAINED and self.pretrained:
            depth = self.pretrained.level.product_depth
            store_depth = self.pretrained.level.store_depth
        names = products.nodes[depth].gather(nodes.product)
        names = names if depth == products.leaf else names + self.partition.suffix
        return pl.DataFrame({"product_node": names, "store_node": stores.nodes[store_depth].gather(nodes.store)})

    def node_names(self, route: str) -> pl.DataFrame:
        """The `labels` of a route of the group models."""
        product = self.partition.column("product_code")
        group = self.chain.hierarchy.products.codes[self.chain.group_depth][product]
        return self.labels(route, route_nodes(route, product, group, self.partition.column("store_code")))

    def own(self, named: NamedHyperparameters) -> NamedHyperparameters:
        """Only this partition's, since they may have to travel to a worker."""
        return {
            route: {name: by_product.get(name, "{}") for name in self.node_names(route)["product_node"].unique()}
            for route, by_product in named.items()
        }

    def by_node(self, named: NamedHyperparameters) -> HyperparametersByRoute:
        """From its `own`. A node that is new since the tuning has none."""
        found = {}
        for route, by_product in named.items():
            parsed = {product: json.loads(text) for product, text in by_product.items()}
            nodes = [parsed[product].get(store, {}) for product, store in self.node_names(route).iter_rows()]
            found[route] = {model: [node.get(model) for node in nodes] for model in self.method.models}
        return found

    def kept_effects(self) -> FittedEffects | None:
        if self.effects_file and self.effects_file.exists():
            return read_archive(self.effects_file, FittedEffects)
        return None

    def fit_tonight(self, panel: Panel, named: NamedHyperparameters, *, checked: bool) -> Model:
        return fit_model(panel, self.method, self.by_node(named), effects=self.kept_effects(), checked=checked)


def choose_hyperparameters(job: Job, examples: int) -> tuple[NamedHyperparameters, Examples | None]:
    """Those of each node; and about so many examples for the direct route's trees, if it has any use for them."""
    panel, _ = read_panel(job.chain, job.partition)
    model = DemandModel.fit(panel, job.method, hyperparameters={})
    if job.effects_file:
        job.effects_file.write_bytes(to_archive(model.effects))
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
    return named, draw_examples(model.estimate(panel), examples, job.partition.number) if wanted else None


def validate_part(
    job: Job, origins: list[int], named: NamedHyperparameters, boosters: Boosters | None, asked: list[int]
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
        in_gap = (job.kept_effects() or fit_effects(panel)).gap_percent > 0
    return [to_archive(fold) for fold in validate(panel, origins, forecast, in_gap=in_gap)], recorded.whole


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


def lay_out_part(
    job: Job,
    blended: PartForecast,
    changes: Overridden,
    factors: np.ndarray,
    settings: ForecastSettings,
    spreads: Spreads,
) -> tuple[dict[str, bytes], Block]:
    """The files of the final forecast, with its quantiles; and what the partition adds to the levels above products."""
    part = reconciled(blended, factors)
    mean = changes.published(part)
    planned_mean = changes.planned(part)
    before_overrides = on_grain(part.mean)
    later = {
        STORE_TREND: before_overrides - on_grain(blended.mean),
        OVERRIDE: planned_mean - before_overrides,
        UNPLANNED: mean - planned_mean,
    }
    block = series_block(part, mean, model_mean=on_grain(part.with_unplanned))
    tables = dict(result_frames(job.chain, block, settings, spreads))
    tables["series"] = tables["series"].with_columns(status=part.status)
    tables["part_lists"] = part_lists(job.partition.series.select("store", "product"), later)
    files = {name: result_file(name, rows) for name, rows in tables.items()}
    return files, lowest_group_block(job.chain.hierarchy, block, part)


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
