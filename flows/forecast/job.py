"""What a worker is told of one partition."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import Chain
from shelfcast.etl.panel.partitions import Partition
from shelfcast.flows.compute.archive import read_archive
from shelfcast.flows.forecast.plan import Plan
from shelfcast.models.demand.estimate import FittedEffects
from shelfcast.models.routes.model import HyperparametersByRoute, Model, fit_model, route_nodes
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.models.routes.route import PRETRAINED
from shelfcast.models.settings import Method
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

CELLS_ON_DISK = 40_000_000  # of fitted effects, left for the same night's forecast

NamedHyperparameters = dict[str, dict[str, str]]
"""Hyperparameters as they are kept between nights, when nodes may come and go: by route and product node's name.

Each is JSON, which takes a fraction of the memory, of those by store node's name and by model.
"""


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


def jobs_of(plan: Plan) -> list[Job]:
    # On a cluster, a fit is done again sooner than it is sent back and forth.
    cells = np.cumsum([len(partition.series) for partition in plan.partitions]) * plan.chain.timeline.length
    near = (cells <= CELLS_ON_DISK) & (plan.workers.cluster is None)
    return [
        Job(
            chain=plan.chain,
            partition=part,
            method=plan.method,
            effects_file=plan.scratch / f"effects-{part.number}.zip" if left else None,
            pretrained=plan.pretrained,
        )
        for part, left in zip(plan.partitions, near, strict=True)
    ]
