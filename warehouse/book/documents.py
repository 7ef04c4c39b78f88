"""What a supplier is sent: the order, and nothing of our stock, forecasts or reasons."""

from pathlib import Path

import polars as pl

from shelfcast.warehouse.output import MONEY_DECIMALS, write_frame

COST_DECIMALS = {"unit_cost": 4, "cost": MONEY_DECIMALS}


def document_lines(lines: pl.DataFrame) -> pl.DataFrame:
    """From rows of `order_book`. What was cancelled is no longer asked for."""
    units = pl.col("units") - pl.col("cancelled")
    return lines.filter(units > 0).select(
        "order",
        "supplier",
        ordered_by="company",
        order_date="placed",
        store="store",
        deliver_to=pl.coalesce("store_name", "store"),
        address="address",
        delivery_date="arrives",
        supplier_sku="supplier_sku",
        product="product",
        name="name",
        packs=units / pl.col("pack"),
        pack="pack",
        units=units,
        unit_cost="unit_cost",
        cost=(units * pl.col("unit_cost")).round(MONEY_DECIMALS),
    )


def write_table(lines: pl.DataFrame, path: Path) -> None:
    """Rows of `order_book` as CSV, Parquet, or a workbook with a sheet for each order."""
    write_frame(document_lines(lines), path, sheet_by="order", decimals=COST_DECIMALS)
