"""A place in both hierarchies, from the whole chain down to one product in one store."""

from dataclasses import asdict, dataclass, replace
from urllib.parse import urlencode

from shelfcast.monitor.published import NotFound, Published, Row
from shelfcast.warehouse.naming import name_and_id


@dataclass(frozen=True)
class Node:
    product_level: str = "all"
    product_node: str = "all"
    store_level: str = "all"
    store_node: str = "all"

    @property
    def key(self) -> dict[str, str]:
        return asdict(self)

    @property
    def query(self) -> dict[str, str]:
        """The parameters of its address, where a side that is "all" needs none."""
        return {name: value for name, value in self.key.items() if self.key[name.replace("node", "level")] != "all"}

    @property
    def is_series(self) -> bool:
        return self.product_level == "product" and self.store_level == "store"

    def moved(self, side: str, level: str, node: str) -> "Node":
        """The same place in the other hierarchy, and a new one on `side`: "product" or "store"."""
        return replace(self, **{f"{side}_level": level, f"{side}_node": node})

    def url(self, path: str, **more: str) -> str:
        return f"{path}?{urlencode(self.query | more)}".removesuffix("?")


@dataclass(frozen=True)
class Place:
    """A node that exists, with the way down to it on each side."""

    node: Node
    products: list[Row]
    stores: list[Row]

    @property
    def title(self) -> str:
        return f"{label('product', self.products[-1])} · {label('store', self.stores[-1])}"

    def label_of(self, side: str, node: str) -> str:
        """That of a node on the way down to this one. A piece of a group is on no such way, and keeps its own name."""
        steps = self.products if side == "product" else self.stores
        return next((label(side, step) for step in reversed(steps) if step["node"] == node), node)


def label(side: str, step: Row) -> str:
    if step["level"] == "all":
        return f"All {side}s"
    if step["level"] == side and step["name"] in (None, step["node"]) and step["node"].isdecimal():
        return f"{side.title()} {step['node']}"  # a bare number would not say what it is
    return name_and_id(step["name"], step["node"])


def locate(published: Published, node: Node) -> Place:
    def lineage(side: str, level: str, name: str, levels: list[str]) -> list[Row]:
        if level not in levels:
            raise NotFound(f'There is no {side} level "{level}". The levels are: {", ".join(levels)}.')
        if not (steps := published.rows("lineage", side=side, level=level, node=name, depth=levels.index(level))):
            raise NotFound(f'The published forecast has no {level} "{name}".')
        return steps

    run = published.run
    return Place(
        node,
        lineage("product", node.product_level, node.product_node, run.product_levels),
        lineage("store", node.store_level, node.store_node, run.store_levels),
    )


def search_words(text: str) -> str:
    return " ".join(text.split())
