"""`shelfcast orders`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shelfcast.cli._options import HERE, Directory, next_command

if TYPE_CHECKING:
    import polars as pl

MOST_LINES, MOST_EXCEPTIONS = 50, 5
NO_POSITION = "There are no orders, since no stock is known. Add data/inventory.csv, with store, product and on_hand."
EXAMPLES = """Examples:

\b
  shelfcast orders
  shelfcast orders --supplier "Hill Dairy" --store S01
  shelfcast orders --output tonight.xlsx     a sheet for each supplier"""
COLUMNS = (
    "store",
    "store_name",
    "product",
    "name",
    "arrives",
    "units",
    "packs",
    "cost",
    "on_hand",
    "on_order",
    "demand",
    "risk_before",
    "stockout_risk",
    "reason",
)
HEADINGS = {"stockout_risk": "risk after"}
NUMBER_FORMATS = {"cost": ",.2f", "demand": ",.1f", "risk_before": ".0%", "stockout_risk": ".0%"}


def command(
    directory: Directory = HERE,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write a .csv, .parquet or .xlsx file.")
    ] = None,
    supplier: Annotated[str | None, typer.Option(metavar="NAME", help="Only this supplier's.")] = None,
    store: Annotated[str | None, typer.Option(metavar="ID", help="Only this store's.")] = None,
    zeros: Annotated[bool, typer.Option("--zeros", help="Also the lines that order nothing.")] = False,
) -> None:
    """Tonight's order proposals, by supplier."""
    from shelfcast.api.orders import order_exceptions, orders
    from shelfcast.api.sql import sql
    from shelfcast.api.status import status

    rows = orders(directory, supplier=supplier, store=store, zeros=zeros)
    if not (state := status(directory)).healthy:
        typer.echo(f"Warning: these orders may be out of date. {state.message}", err=True)
    if output:
        count = orders(directory, supplier=supplier, store=store, zeros=zeros, output=output)
        print(f"Wrote {count:,} order line{'s' * (count != 1)} to {output}.")
    if rows.is_empty():
        print("Nothing needs ordering." if len(sql("FROM orders LIMIT 1", directory)) else NO_POSITION)
    if output:
        return
    print(f"As of {state.as_of}.")
    for (name,), own in rows.group_by("supplier", maintain_order=True):
        _show_supplier(str(name or "No supplier"), own)
    exceptions = order_exceptions(directory, supplier=supplier, store=store, most=MOST_EXCEPTIONS)
    if len(exceptions):
        _show_exceptions(exceptions, directory)


def _show_supplier(name: str, rows: "pl.DataFrame") -> None:
    from shelfcast.cli._display import show_table

    title = f"{name}: {_cell('units', rows['units'].sum())} units in {len(rows):,} line{'s' * (len(rows) > 1)}"
    title += "" if rows["cost"].has_nulls() else f", costing {rows['cost'].sum():,.2f}"
    repeats = {"name": "product", "store_name": "store", "packs": "units"}
    shown = [
        column
        for column in COLUMNS
        if rows[column].count() and (column not in repeats or (rows[column] != rows[repeats[column]]).any())
    ]
    lines = [[_cell(column, row[column]) for column in shown] for row in rows.head(MOST_LINES).iter_rows(named=True)]
    headings = [HEADINGS.get(column, column.replace("_", " ")) for column in shown]
    show_table(title, headings, lines, shown.index("units"))
    if len(rows) > MOST_LINES:
        print(f"  and {len(rows) - MOST_LINES:,} more lines, which --output writes")


def _show_exceptions(exceptions: "pl.DataFrame", directory: Path) -> None:
    from shelfcast.cli._display import show_lines
    from shelfcast.warehouse.naming import name_and_id

    worst = []
    for row in exceptions.iter_rows(named=True):
        product = name_and_id(row["name"], row["product"] or "All products")
        store = name_and_id(row["store_name"], row["store"] or "all stores")
        worst.append((row["kind"], f"{product} in {store}: {row['message']}"))
    show_lines(f"\nTo look at: {exceptions['total'][0]:,}, all shown by `{next_command('ui', directory)}`", worst)


def _cell(column: str, value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if column in NUMBER_FORMATS:
        return format(value, NUMBER_FORMATS[column])
    return f"{value:,.3f}".rstrip("0").rstrip(".")
