"""Names stores and products in a night's alerts."""

import polars as pl

from shelfcast.models.structure.hierarchy import Hierarchy, Tree
from shelfcast.warehouse.naming import name_and_id


def with_labels(rows: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """With the ids in the columns `store` and `product` written as people read them."""
    return rows.with_columns(_labelled(rows["store"], hierarchy.stores), _labelled(rows["product"], hierarchy.products))


def _labelled(ids: pl.Series, tree: Tree) -> pl.Series:
    used = tree.ids.is_in(ids.implode())
    names = zip(tree.ids.filter(used), tree.names.filter(used), strict=True)
    return ids.replace({id: name_and_id(name, id) for id, name in names})
