"""Each pair's terms of supply: cell by cell, the most specific row of `supply`, or else the config."""

from collections.abc import Iterator

import polars as pl

from etl.reading.names import folded
from etl.tables.supply import DAY_SETS, TERMS, weekday_bits
from models.orders.settings import OrderSettings
from models.structure.hierarchy import Hierarchy, Tree
from models.structure.periods import Frequency
from warehouse.alert import Alert, name_some
from warehouse.database import Database

SCOPE = ["product_level", "product_node", "store_level", "store_node"]


def with_terms(
    database: Database, pairs: pl.DataFrame, hierarchy: Hierarchy, settings: OrderSettings, frequency: Frequency
) -> tuple[pl.DataFrame, list[Alert]]:
    """`pairs` with a column for each term. The narrower product level wins; then the narrower store level."""
    supply = database.connection.sql("FROM supply ORDER BY position").pl()
    latest = supply.group_by(SCOPE).agg(pl.col(*TERMS).drop_nulls().last())
    defaults = dict.fromkeys(TERMS) | settings.model_dump(include=set(TERMS))
    pairs = pairs.with_columns(pl.lit(value, supply[name].dtype).alias(name) for name, value in defaults.items())
    for product_level in hierarchy.products.levels:
        for store_level in hierarchy.stores.levels:
            if len(rows := latest.filter(product_level=product_level, store_level=store_level)):
                nodes = pl.DataFrame(
                    {
                        "product_node": _nodes(hierarchy.products, product_level, pairs["product"]),
                        "store_node": _nodes(hierarchy.stores, store_level, pairs["store"]),
                    }
                )
                given = nodes.join(rows, on=nodes.columns, how="left", maintain_order="left")
                pairs = pairs.with_columns(given[name].fill_null(pairs[name]) for name in TERMS)
    alerts = _doubts(supply, pairs, hierarchy, frequency)
    for name in DAY_SETS:
        bits = {text: weekday_bits(text) * (frequency == "day") for text in pairs[name].drop_nulls().unique()}
        pairs = pairs.with_columns(pl.col(name).replace_strict(bits, default=0, return_dtype=pl.Int64))
    return pairs, alerts


def _nodes(tree: Tree, level: str, ids: pl.Series) -> pl.Series:
    depth = tree.levels.index(level)
    if depth == tree.leaf:
        return ids
    groups = tree.nodes[depth].gather(tree.codes[depth])
    return ids.replace_strict(tree.ids, groups, default=None if depth else "all", return_dtype=pl.String)


def _doubts(supply: pl.DataFrame, pairs: pl.DataFrame, hierarchy: Hierarchy, frequency: Frequency) -> list[Alert]:
    alerts = []
    counts = supply.group_by(SCOPE, maintain_order=True).agg(pl.col(*TERMS).drop_nulls().n_unique())
    twice = counts.unpivot(index=SCOPE).filter(pl.col("value") > 1)
    if (
        names := twice.select(pl.format("{} of {} in {}", "variable", "product_node", "store_node"))
        .to_series()
        .to_list()
    ):
        message = f"Rows of supply disagree, and the later one is used: {name_some(names)}. Keep one."
        alerts.append(Alert("supply_conflict", "warning", message))
    alerts += _unmatched(supply, "product", hierarchy.products, pairs)
    alerts += _unmatched(supply, "store", hierarchy.stores, pairs)
    if count := (pairs["holding_cost"].is_null() != pairs["shortage_cost"].is_null()).sum():
        message = (
            f"{count:,} pairs have only one of holding_cost and shortage_cost, so service_level decides. Give both."
        )
        alerts.append(Alert("one_cost", "warning", message))
    if frequency != "day" and any(pairs[name].is_not_null().any() for name in DAY_SETS):
        message = f"order_days and delivery_days are not used, since a period is a {frequency}. Give review instead."
        alerts.append(Alert("unused_days", "warning", message))
    return alerts


def _unmatched(supply: pl.DataFrame, side: str, tree: Tree, pairs: pl.DataFrame) -> Iterator[Alert]:
    """A supplier's list may well hold more than is sold. An unknown group, or an id spelt another way, is a slip."""
    level, node = pl.col(f"{side}_level"), pl.col(f"{side}_node")
    known = dict(zip(tree.levels, tree.nodes, strict=True)) | {side: pl.concat([tree.ids, pairs[side]]).unique()}
    slips, others = list[str](), list[str]()
    for (name,), rows in supply.filter(level != "all").sort(level, node).group_by(level, maintain_order=True):
        if missing := rows.filter(~node.is_in(known[name].implode()))[f"{side}_node"].unique().sort().to_list():
            spellings = {folded(one).lstrip("0"): one for one in known[name].sort()}
            for one in missing:
                if meant := spellings.get(folded(one).lstrip("0")):
                    slips.append(f'{name} "{one}" (is it "{meant}"?)')
                else:
                    (others if name == side else slips).append(f'{name} "{one}"')
    if names := slips + others:
        message = f"Rows of supply match nothing that is forecast or in stock, and are not used: {name_some(names)}."
        yield Alert("unmatched_supply", "warning" if slips else "info", f"{message} Check their spelling.")
