"""Names stores and products in a night's alerts."""

import polars as pl

from models.structure.hierarchy import Hierarchy, Tree
from warehouse.naming import name_and_id


def labels_of(tree: Tree) -> dict[str, str]:
    """By id, the name and the id together."""
    return {id: name_and_id(name, id) for id, name in zip(tree.ids, tree.names, strict=True)}


def with_labels(rows: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """With the ids in the columns `store` and `product` written as people read them."""
    if rows.is_empty():
        return rows
    return rows.with_columns(
        pl.col("store").replace(labels_of(hierarchy.stores)),
        pl.col("product").replace(labels_of(hierarchy.products)),
    )
