"""A planner's overrides, which multiply or replace the forecast of some products, stores and days."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from shelfcast.models.structure.hierarchy import Hierarchy, Tree


def apply_overrides(
    overrides: pl.DataFrame,
    hierarchy: Hierarchy,
    *,
    product: np.ndarray,
    store: np.ndarray,
    edges: np.ndarray,
    mean: np.ndarray,
    on_sale: np.ndarray,
) -> pl.DataFrame:
    """Change `mean` in place, row by row; return `overrides` with the units before and after, and the series met.

    `product` and `store` are the series' codes, and `mean` and `on_sale` are series x horizon. `edges` are the first
    days of the horizon's periods and of the one after. A row changes only the share of a period that its days cover.

    A row's `units` is the total over all its days, products and stores, and days outside the horizon take their part
    of it away. It is split in proportion to the forecast; failing that, evenly over what is on sale, or over all.
    """
    results = []
    for row in overrides.iter_rows(named=True):
        chosen = series_reached(row, hierarchy, product=product, store=store)
        first = np.datetime64(row["start"])
        stop = np.datetime64(row["end"]) + 1
        days = np.maximum((np.minimum(edges[1:], stop) - np.maximum(edges[:-1], first)).astype(np.int64), 0)
        covered = days / np.diff(edges).astype(np.int64)
        before = mean[chosen] * covered
        if row["units"] is None:
            after = before * row["factor"]
        else:
            options = (before, on_sale[chosen] * covered, np.ones(before.shape) * covered)
            weights = next((option for option in options if option.sum() > 0), before)
            after = weights / (weights.sum() or 1) * row["units"] * days.sum() / (stop - first).astype(np.int64)
        mean[chosen] = np.maximum(mean[chosen] - before + after, 0)
        results.append((float(before.sum()), float(after.sum()), int(chosen.sum())))
    schema = {"model_units": pl.Float64, "final_units": pl.Float64, "series": pl.Int64}
    return overrides.hstack(pl.DataFrame(results, schema=schema, orient="row"))


def series_reached(
    override: Mapping[str, Any], hierarchy: Hierarchy, *, product: np.ndarray, store: np.ndarray
) -> np.ndarray:
    """For each series, given by its codes, whether the override is about it."""
    products = products_reached(override, hierarchy.products)
    return np.asarray(products[product] & _stores_reached(override, hierarchy.stores)[store])


def products_reached(override: Mapping[str, Any], products: Tree) -> np.ndarray:
    """For each product, whether the override is about it. A group outside the hierarchy lists its members."""
    if (members := override.get("products")) is not None:
        return products.ids.is_in(members).to_numpy()
    return products.under(override["product_level"], override["product_node"])


def _stores_reached(override: Mapping[str, Any], stores: Tree) -> np.ndarray:
    if (members := override.get("stores")) is not None:
        return stores.ids.is_in(members).to_numpy()
    return stores.under("all", "all") if override["store"] is None else stores.under("store", override["store"])
