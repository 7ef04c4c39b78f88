"""Each pair's terms of supply: cell by cell, the most specific row of `supply` in force, or else the config."""

from collections.abc import Sequence

import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.reading.items import UNKNOWN
from shelfcast.etl.reading.names import folded
from shelfcast.etl.tables.supply import DAY_SETS, TERMS, weekday_bits
from shelfcast.etl.tables.table import ALL
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.models.structure.hierarchy import Hierarchy, Tree
from shelfcast.models.structure.periods import Frequency
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.naming import name_and_id

SCOPE = ["product_level", "product_node", "store_level", "store_node"]
# A row that names a supplier, and no product or group, is about that supplier's products.
OF_A_SUPPLIER = (pl.col("product_level") == ALL) & pl.col("supplier").is_not_null()
DATED = pl.col("start").is_not_null() | pl.col("end").is_not_null()


def read_supply(database: Database, timeline: Timeline) -> pl.DataFrame:
    """The rows of `supply` in force for an order placed on the first day of the horizon."""
    return database.query("panel/supply", placed=timeline.periods.start(timeline.length))


def with_terms(
    supply: pl.DataFrame, pairs: pl.DataFrame, hierarchy: Hierarchy, settings: OrderSettings, frequency: Frequency
) -> tuple[pl.DataFrame, list[Alert]]:
    """`pairs` with a column for each term. `supply` comes from `read_supply`."""
    supply = _ranked(supply, hierarchy)
    numbered = pairs.select("store", "product").with_row_index("pair")
    by_scope = _matches(numbered, supply.filter(~OF_A_SUPPLIER), hierarchy)
    suppliers = (
        _most_specific(supply["supplier"], by_scope, len(pairs))
        .fill_null(_listed_suppliers(hierarchy.products, pairs["product"]))
        .fill_null(_default_suppliers(supply, pairs["store"], hierarchy))
    )
    by_supplier = _matches(numbered.with_columns(suppliers), supply.filter(OF_A_SUPPLIER), hierarchy, also=["supplier"])
    matches = pl.concat([by_scope, by_supplier])
    pairs = pairs.with_columns(_most_specific(supply[name], matches, len(pairs)) for name in TERMS)
    defaults = settings.model_dump(include=set(TERMS), exclude_none=True)
    pairs = pairs.with_columns(suppliers, *(pl.col(name).fill_null(float(value)) for name, value in defaults.items()))
    alerts = (
        _conflicts(supply, hierarchy) + _idle_suppliers(supply, suppliers, hierarchy) + _unused_terms(pairs, frequency)
    )
    for name in DAY_SETS:
        bits = {text: weekday_bits(text) * (frequency == "day") for text in pairs[name].drop_nulls().unique()}
        pairs = pairs.with_columns(pl.col(name).replace_strict(bits, default=0, return_dtype=pl.Int64))
    return pairs, alerts


def _ranked(supply: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """From the least specific row to the most, numbered as `rank`."""

    def depth(side: str, tree: Tree) -> pl.Expr:
        depths = {level: depth for depth, level in enumerate(tree.levels)}
        return pl.col(f"{side}_level").replace_strict(depths, default=None, return_dtype=pl.Int64)

    by_products = [depth("product", hierarchy.products), OF_A_SUPPLIER, -pl.col("product_breadth")]
    by_stores = [depth("store", hierarchy.stores), -pl.col("store_breadth")]
    return supply.sort(*by_products, *by_stores, DATED, "position").with_row_index("rank")


def _matches(pairs: pl.DataFrame, rows: pl.DataFrame, hierarchy: Hierarchy, also: Sequence[str] = ()) -> pl.DataFrame:
    """Each `pair` with the `rank` of each row that covers it, and agrees with it in the columns `also`."""
    found = [pl.DataFrame(schema={"pair": pl.UInt32, "rank": pl.UInt32})]
    for (product_level, store_level), alike in rows.group_by("product_level", "store_level"):
        nodes = pairs.with_columns(
            product_node=_nodes(hierarchy.products, product_level, pairs["product"]),
            store_node=_nodes(hierarchy.stores, store_level, pairs["store"]),
        )
        key = ["product_node", "store_node", *also]
        found.append(nodes.join(alike.select(*key, "rank"), on=key).select("pair", "rank"))
    return pl.concat(found)


def _nodes(tree: Tree, level: str, ids: pl.Series) -> pl.Series:
    if level not in tree.levels:
        return ids.clear(len(ids))
    depth = tree.levels.index(level)
    if depth == tree.leaf:
        return ids
    groups = tree.nodes[depth].gather(tree.codes[depth])
    return ids.replace_strict(tree.ids, groups, default=None if depth else ALL, return_dtype=pl.String)


def _most_specific(cells: pl.Series, matches: pl.DataFrame, pairs: int) -> pl.Series:
    """For each pair, the cell of the highest rank that is filled. `cells` are one term's, by rank."""
    filled = matches.filter(cells.is_not_null().gather(matches["rank"]))
    best = filled.group_by("pair").agg(pl.max("rank"))
    every = pl.DataFrame({"pair": pl.int_range(pairs, dtype=pl.UInt32, eager=True)})
    return cells.gather(every.join(best, on="pair", how="left", maintain_order="left")["rank"])


def _listed_suppliers(products: Tree, ids: pl.Series) -> pl.Series:
    """From a column `supplier` of the products table."""
    if products.attributes is None or "supplier" not in products.attributes:
        return ids.clear(len(ids))
    listed = products.attributes["supplier"].replace(UNKNOWN, None)
    return ids.replace_strict(products.ids, listed, default=None, return_dtype=pl.String)


def _default_suppliers(supply: pl.DataFrame, stores: pl.Series, hierarchy: Hierarchy) -> pl.Series:
    """For each of `stores`, the supplier that is named for the narrowest scope that holds it, if just one is."""
    candidates = supply.filter(OF_A_SUPPLIER, ~pl.col("supplier").is_in(_misspelt_suppliers(supply, hierarchy)))
    each = stores.unique().to_frame("store").with_columns(product=pl.lit("")).with_row_index("pair")
    matches = _matches(each, candidates, hierarchy)
    scope = ["store_level", "store_breadth"]
    named = matches.join(each, on="pair").join(supply.select("rank", "supplier", *scope), on="rank")
    narrowest = named.filter(pl.col(name) == pl.col(name).sort_by("rank").last().over("store") for name in scope)
    only = narrowest.select("store", "supplier").unique().filter(pl.col("store").is_unique())
    return stores.to_frame("store").join(only, on="store", how="left", maintain_order="left")["supplier"]


def _suppliers_with_products(supply: pl.DataFrame, hierarchy: Hierarchy) -> set[str]:
    named = supply.filter(~OF_A_SUPPLIER)["supplier"]
    listed = _listed_suppliers(hierarchy.products, hierarchy.products.ids)
    return set(pl.concat([named, listed]).drop_nulls().unique())


def _misspelt_suppliers(supply: pl.DataFrame, hierarchy: Hierarchy) -> list[str]:
    """Such as LEAF, where the products have Leaf. Its terms were meant for those products, not for all the others."""
    known = _suppliers_with_products(supply, hierarchy)
    spellings = set(map(folded, known))
    return [name for name in set(supply.filter(OF_A_SUPPLIER)["supplier"]) - known if folded(name) in spellings]


def _conflicts(supply: pl.DataFrame, hierarchy: Hierarchy) -> list[Alert]:
    """Among rows that are equally specific."""
    whose = pl.when(OF_A_SUPPLIER).then("supplier").otherwise("product_node").alias("whose")
    key = [*SCOPE, "whose", "product_breadth", "store_breadth", "dated"]
    counts = supply.with_columns(whose, dated=DATED).group_by(key, maintain_order=True)
    twice = counts.agg(pl.col(*TERMS).drop_nulls().n_unique()).unpivot(index=key).filter(pl.col("value") > 1)
    names = [
        f"{row['variable']} of {_label(hierarchy.products, row['product_level'], row['whose'])} "
        f"in {_label(hierarchy.stores, row['store_level'], row['store_node'])}"
        for row in twice.iter_rows(named=True)
    ]
    message = f"Rows of supply disagree, and the later one is used: {name_some(names)}. Keep one."
    return [Alert("supply_conflict", "warning", message)] if names else []


def _label(tree: Tree, level: str, node: str) -> str:
    place = tree.ids.index_of(node) if level == tree.levels[-1] else None
    return node if place is None else name_and_id(tree.names[place], node)


def _idle_suppliers(supply: pl.DataFrame, in_use: pl.Series, hierarchy: Hierarchy) -> list[Alert]:
    known = set(in_use.unique()) | _suppliers_with_products(supply, hierarchy)
    names = [f'"{name}"' for name in sorted(set(supply.filter(OF_A_SUPPLIER)["supplier"]) - known)]
    message = (
        f"No product has these suppliers, so their terms are not used: {name_some(names)}. Check their spelling, or "
        "name each product's supplier in supply or in the products table."
    )
    return [Alert("unmatched_supply", "warning", message)] if names else []


def _unused_terms(pairs: pl.DataFrame, frequency: Frequency) -> list[Alert]:
    alerts = []
    has_one_cost = pl.col("holding_cost").is_null() != pl.col("shortage_cost").is_null()
    if count := len(pairs.filter(has_one_cost, (pl.col("by_margin") == 0) | pl.col("shelf_life").is_null())):
        message = (
            f"{count:,} pairs have only one of holding_cost and shortage_cost, so service_level decides. Give both."
        )
        alerts.append(Alert("one_cost", "warning", message))
    if frequency != "day" and any(pairs[name].is_not_null().any() for name in DAY_SETS):
        message = f"order_days and delivery_days are not used, since a period is a {frequency}. Give review instead."
        alerts.append(Alert("unused_days", "warning", message))
    return alerts
