"""The simulated chain's suppliers, its stock tonight and its open orders."""

from datetime import date, timedelta

import numpy as np
import polars as pl

SUPPLIERS = pl.DataFrame(
    [
        ("Soft drinks", "Fizz & Co", 2, 3, None, None, 12, None, 60),
        ("Hot drinks", "Bean Brothers", 4, 7, None, None, 6, None, 150),
        ("Bakery", "Morning Oven", 1, 1, None, None, None, 3, None),
        ("Dairy", "Hill Dairy", 1, 2, None, "mon-sat", 4, 10, None),
        ("Ice cream", "Polar Foods", 2, None, "mon wed fri", None, 6, None, None),
        ("Sweets", "Sugar Works", 3, 7, None, None, 10, None, None),
    ],
    [
        "department",
        "supplier",
        "lead_time",
        "review",
        "order_days",
        "delivery_days",
        "pack",
        "shelf_life",
        "minimum_value",
    ],
    orient="row",
)


def simulate_supply(
    products: pl.DataFrame, stores: pl.DataFrame, end: date, random: np.random.Generator
) -> dict[str, pl.DataFrame]:
    """`supply`, `inventory` and `open_orders`. A few pairs have far too much, too little, or a late delivery."""
    own = products.select("product", unit_cost=(pl.col("price") * 0.6).round(2), supplier_sku="X-" + pl.col("product"))
    pairs = stores.select("store", "size").join(products.join(SUPPLIERS, on="department"), how="cross")
    pairs = pairs.sort("store", "product")
    usual = random.uniform(0.7, 1.6, len(pairs)) * random.choice([1, 0.1, 30], len(pairs), p=[0.93, 0.04, 0.03])
    rate, launched = pl.col("daily_units") * pl.col("size"), pl.col("launch").fill_null(end) <= end
    days = (pl.col("lead_time") + pl.when(pl.col("shelf_life").is_null()).then(4).otherwise(0.5)) * pl.Series(usual)
    on_hand = (rate * days * launched).round()
    pack = pl.col("pack").fill_null(1)
    due = pairs.with_columns(lead=random.choice([1, 2, -2], len(pairs), p=[0.6, 0.34, 0.06]))
    due = due.filter(pl.Series(random.random(len(pairs)) < 0.3), launched, pl.col("end").is_null())
    return {
        "supply": pl.concat([SUPPLIERS, own], how="diagonal"),
        "inventory": pairs.select("store", "product", on_hand=on_hand.cast(int)),
        "open_orders": due.select(
            "store",
            "product",
            arrives=pl.Series([end + timedelta(lead) for lead in due["lead"]], dtype=pl.Date),
            units=((2 * rate / pack).ceil() * pack).cast(int),
        ),
    }
