"""A product of the simulated chain that is to end soon, with too much stock in some stores."""

from datetime import date, timedelta

import polars as pl

DAYS_LEFT = 21
# Store by store, its stock over what it has sold in so many days: one that sells out anyway, two that a markdown can
# help, and one that is past help.
STOCK_SHARES = (1.25, 0.6, 4.0, 1.4)


def with_clearance(tables: dict[str, pl.DataFrame], end: date) -> dict[str, pl.DataFrame]:
    """It is the best seller among the steady, long-life products that have been discounted. There may be none."""
    products = tables["products"]
    discounted = tables["promotions"].filter(pl.col("end") < end, kind="discount")
    candidates = products.filter(pl.col("launch").is_null(), pl.col("end").is_null(), pl.col("category") != "Fresh")
    recent = tables["sales"].filter(pl.col("date") > end - timedelta(DAYS_LEFT))
    recent = recent.join(candidates, on="product", how="semi").join(discounted, on="product", how="semi")
    if recent.is_empty():
        return tables
    product = recent.group_by("product").agg(pl.sum("units")).sort("units", "product")["product"][-1]
    is_ending = pl.col("product") == product
    sold = recent.filter(is_ending).group_by("store").agg(pl.sum("units")).sort("store").rows()
    stock = {store: round(units * STOCK_SHARES[place % len(STOCK_SHARES)]) for place, (store, units) in enumerate(sold)}
    on_hand = pl.when(is_ending).then(pl.col("store").replace_strict(stock, default=0)).otherwise("on_hand")
    return tables | {
        "products": products.with_columns(end=pl.when(is_ending).then(end + timedelta(DAYS_LEFT)).otherwise("end")),
        "inventory": tables["inventory"].with_columns(on_hand=on_hand),
        "open_orders": tables["open_orders"].filter(~is_ending),
    }
