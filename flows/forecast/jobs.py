"""What a worker does with one partition. It reads staged files, and writes no result itself."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import Chain, read_panel
from shelfcast.etl.panel.partitions import Partition
from shelfcast.flows.compute.spilled import read_spilled, spill
from shelfcast.flows.forecast.explain import explain, part_lists
from shelfcast.flows.forecast.level_shifts import shift_rows
from shelfcast.flows.forecast.results import result_frames
from shelfcast.flows.forecast.safeguards import outlier_rows, plain_fits, plain_rows
from shelfcast.flows.forecast.totals import Overridden, reconciled
from shelfcast.models.combine.blend import blend
from shelfcast.models.combine.part_names import OVERRIDE, STORE_TREND
from shelfcast.models.combine.partition import PartForecast, alternatives, finish_part
from shelfcast.models.combine.parts import explained
from shelfcast.models.combine.replay import Replay, replay_nights
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.totals import Block, lowest_group_block, on_grain, series_block
from shelfcast.models.combine.weights import Weights
from shelfcast.models.demand.estimate import FormsFor, Groundwork
from shelfcast.models.group.fitting import Forms
from shelfcast.models.routes.candidates import forecast_routes
from shelfcast.models.routes.direct.boosters import Boosters, Examples
from shelfcast.models.routes.direct.correction import draw_examples
from shelfcast.models.routes.pretrained.route import Answers, Pretrained, answers_of
from shelfcast.models.routes.response import Response
from shelfcast.models.routes.route import PRETRAINED, Candidates
from shelfcast.models.settings import ForecastSettings, Method
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel
from shelfcast.warehouse.results import empty_result, result_file

StoredForms = dict[str, dict[str, str]]
"""By route and product node: as JSON, which takes a fraction of the memory, the forms by store node and model."""
# A partition of fewer cells is fitted again in about a second, so what-if needs no stored response.
SLOW_CELLS = 300_000


@dataclass(frozen=True)
class Learnt:
    """What `what-if` needs of a partition's fit."""

    forms: StoredForms
    regressors: list[str]
    response: Response | None
    answers: Answers


@dataclass(frozen=True)
class FittedPart:
    blended: PartForecast  # before reconciling and overrides
    model_fits: pl.DataFrame
    level_shifts: pl.DataFrame
    outliers: pl.DataFrame
    plain_forecasts: pl.DataFrame
    files: dict[str, bytes]  # of the other results that explain it
    learnt: Learnt


@dataclass(frozen=True)
class Job:
    chain: Chain
    partition: Partition
    method: Method
    groundwork: Path | None = None  # where tuning leaves tonight's for the forecast
    pretrained: Pretrained | None = None

    def leave_groundwork(self, laid: Groundwork) -> None:
        if self.groundwork:
            spill(self.groundwork, Groundwork(replace(laid.panel, drivers={}), laid.lift, laid.patterns))

    def left_groundwork(self, panel: Panel) -> Groundwork | None:
        if not (self.groundwork and self.groundwork.exists()):
            return None
        lean: Groundwork = read_spilled(self.groundwork)
        return replace(lean, panel=replace(lean.panel, drivers=panel.drivers))

    def labels(self, route: str, nodes: Nodes) -> pl.DataFrame:
        """The names of a route's nodes."""
        products, stores = self.chain.hierarchy.products, self.chain.hierarchy.stores
        depth, store_depth = (products.leaf, 0) if route == "chain_product" else (self.chain.group_depth, stores.leaf)
        if route == PRETRAINED and self.pretrained:
            depth, store_depth = self.pretrained.level.product_depth, self.pretrained.level.store_depth
        names = products.nodes[depth].gather(nodes.product)
        names = names if depth == products.leaf else names + self.partition.suffix
        return pl.DataFrame({"product_node": names, "store_node": stores.nodes[store_depth].gather(nodes.store)})

    def own_forms(self, forms: StoredForms) -> StoredForms:
        """Only this partition's, since they may have to travel to a worker."""
        product = np.unique(self.partition.column("product_code"))
        codes = {
            "chain_product": product,
            "store_group": self.chain.hierarchy.products.codes[self.chain.group_depth][product],
        }
        names = {
            route: self.labels(route, Nodes(codes[route], 0 * product, product))["product_node"] for route in forms
        }
        return {route: {name: forms[route].get(name, "{}") for name in names[route].unique()} for route in forms}

    def lookup(self, forms: StoredForms) -> FormsFor:
        def forms_for(route: str, nodes: Nodes) -> Forms:
            known = {product: json.loads(text) for product, text in forms.get(route, {}).items()}
            found = [known.get(product, {}).get(store, {}) for product, store in self.labels(route, nodes).iter_rows()]
            return {model: [node.get(model) for node in found] for model in self.method.models}

        return forms_for


def choose_forms(job: Job, examples: int) -> tuple[StoredForms, Examples | None]:
    """Each node's forms, and the direct route's examples."""
    panel, _ = read_panel(job.chain, job.partition)
    candidates, demand = forecast_routes(panel, job.method, job.lookup({}), None)
    if demand:
        job.leave_groundwork(demand)
    forms: StoredForms = {}
    for name, route in candidates.routes.items():
        chosen: dict[str, dict[str, object]] = defaultdict(dict)
        for node, (product, store) in enumerate(job.labels(name, route.nodes).iter_rows()):
            own = {model: fit.forms[node] for model, fit in route.fits.items() if fit.models[node] == model}
            chosen[product][store] = own
        forms[name] = {product: json.dumps(stores, separators=(",", ":")) for product, stores in chosen.items()}
    wanted = candidates.direct is not None and panel.periods > 2 and panel.units.any() and examples > 1
    return forms, draw_examples(demand, examples, job.partition.number) if demand and wanted else None


def replay(
    job: Job, origins: list[int], forms: StoredForms, boosters: Boosters | None, asked: list[int]
) -> tuple[list[Replay], bool]:
    """Forecasts from earlier origins, and whether units are whole numbers. A pretrained model joins those `asked`."""
    panel, recorded = read_panel(job.chain, job.partition)

    def forecast(known: Panel) -> Candidates:
        pretrained = job.pretrained if known.periods in asked else None
        return forecast_routes(known, job.method, job.lookup(forms), boosters, replaying=True, pretrained=pretrained)[0]

    return replay_nights(panel, origins, forecast), recorded.whole


def forecast_part(job: Job, forms: StoredForms, boosters: Boosters | None, weights: Weights) -> FittedPart:
    """Tonight's forecast, with the tables that explain it."""
    panel, recorded = read_panel(job.chain, job.partition)
    candidates, demand = forecast_routes(
        panel,
        job.method,
        job.lookup(forms),
        boosters,
        checked=True,
        groundwork=job.left_groundwork(panel),
        pretrained=job.pretrained,
    )
    blended = blend(candidates, weights)
    timeline = job.chain.timeline
    labels = {name: job.labels(name, route.nodes) for name, route in candidates.routes.items()}
    labels["store_group"] = job.labels("store_group", candidates.groups)
    pairs, dates = job.partition.series.select("store", "product"), timeline.edges[timeline.length : -1]
    tables = explain(pairs, labels, dates, candidates, demand, blended.by_route, weights)
    shifts = shift_rows(job.chain, demand.patterns.shifts) if demand else empty_result("level_shifts")
    outliers = outlier_rows(pairs, timeline.edges, panel, demand.panel if demand else panel)
    part = finish_part(panel, recorded, job.chain.hierarchy, candidates, blended)
    tables["part_lists"] = part_lists(pairs, explained(blended, panel, candidates, demand))
    # A pretrained model has no effects to store: it must be asked again.
    stored = panel.units.size > SLOW_CELLS and not job.pretrained
    response = Response.of(panel, candidates, demand) if demand and stored else None
    plain_forecasts = plain_rows(pairs, blended)
    fits = pl.concat([tables.pop("model_fits"), plain_fits(plain_forecasts)], how="diagonal_relaxed")
    return FittedPart(
        blended=part,
        model_fits=fits,
        level_shifts=shifts,
        outliers=outliers,
        plain_forecasts=plain_forecasts,
        files={name: result_file(name, rows) for name, rows in tables.items()},
        learnt=Learnt(forms, list(panel.drivers), response, answers_of(candidates)),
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
    mean, model_mean = on_grain(changes.laid_over(part.mean)), on_grain(part.mean)
    later = {STORE_TREND: model_mean - on_grain(blended.mean), OVERRIDE: mean - model_mean}
    block = series_block(part, mean, model_mean=model_mean)
    tables = dict(result_frames(job.chain, block, settings, spreads))
    tables["series"] = tables["series"].with_columns(status=part.status)
    tables["part_lists"] = part_lists(job.partition.series.select("store", "product"), later)
    files = {name: result_file(name, rows) for name, rows in tables.items()}
    return files, lowest_group_block(job.chain.hierarchy, block, part)


def compare_part(
    job: Job, forms: StoredForms, boosters: Boosters | None, weights: Weights
) -> tuple[PartForecast, dict[str, np.ndarray]]:
    """The same forecast, with those that a backtest sets beside it."""
    panel, recorded = read_panel(job.chain, job.partition)
    candidates, _ = forecast_routes(
        panel, job.method, job.lookup(forms), boosters, groundwork=job.left_groundwork(panel), pretrained=job.pretrained
    )
    blended = blend(candidates, weights)
    return (
        finish_part(panel, recorded, job.chain.hierarchy, candidates, blended),
        alternatives(job.method, panel, recorded.units, candidates, blended.by_route),
    )
