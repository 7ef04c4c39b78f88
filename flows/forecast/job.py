"""What a worker is told of one partition."""

import json
from dataclasses import dataclass

import polars as pl

from shelfcast.etl.panel.build import Chain, read_panel
from shelfcast.etl.panel.partitions import Partition
from shelfcast.flows.forecast.kept_fit import Inputs, KeptFit, Outdated, brought_up_to, read_fit
from shelfcast.flows.forecast.plan import Plan
from shelfcast.models.routes.model import DemandModel, HyperparametersByRoute, Model, route_nodes
from shelfcast.models.routes.paper import PaperModel
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.models.routes.route import PRETRAINED
from shelfcast.models.settings import Method
from shelfcast.models.structure.hierarchy import Nodes

NamedHyperparameters = dict[str, dict[str, str]]
"""Hyperparameters as they are kept between nights, when nodes may come and go: by route and product node's name.

Each is JSON, which takes a fraction of the memory, of those by store node's name and by model.
"""


@dataclass(frozen=True, kw_only=True)
class Modelled:
    model: Model
    fit: KeptFit | None  # that it rests on; the paper's method has none
    is_new: bool  # whether that fit was made for it


@dataclass(frozen=True, kw_only=True)
class Job:
    chain: Chain
    partition: Partition
    method: Method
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

    def read(self) -> Inputs:
        panel, recorded = read_panel(self.chain, self.partition)
        return Inputs(chain=self.chain, partition=self.partition, panel=panel, recorded=recorded)

    def model(
        self, tonight: Inputs, named: NamedHyperparameters, archive: bytes | None, *, checked: bool = False
    ) -> Modelled:
        """Updated from the `archive` of a KeptFit if that still holds, and otherwise fitted anew."""
        if self.method.by_paper:
            return Modelled(model=PaperModel(self.method.paper), fit=None, is_new=False)
        hyperparameters = self.by_node(named)
        try:
            kept = read_fit(archive)
            weekly = brought_up_to(tonight, kept)
        except Outdated as outdated:
            model = DemandModel.fit(tonight.panel, self.method, hyperparameters, checked=checked)
            return Modelled(model=model, fit=tonight.kept(model.weekly, reason=str(outdated)), is_new=True)
        model = DemandModel.update(weekly, tonight.panel, self.method, hyperparameters, checked=checked)
        return Modelled(model=model, fit=kept, is_new=False)


def jobs_of(plan: Plan) -> list[Job]:
    return [
        Job(chain=plan.chain, partition=partition, method=plan.method, pretrained=plan.pretrained)
        for partition in plan.partitions
    ]
