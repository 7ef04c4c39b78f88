"""`shelfcast orders`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shelfcast.cli._options import HERE, Directory, OneStore, OneSupplier, next_command

if TYPE_CHECKING:
    import polars as pl

FEW_LINES = 12  # so many are shown unasked
MOST_LINES = 50
MOST_EXCEPTIONS = 8
NO_POSITION = "There are no orders, since no stock is known. Add data/inventory.csv, with store, product and on_hand."
EXAMPLES = """Examples:

\b
  shelfcast orders                           a summary by supplier, and what needs a look
  shelfcast orders --supplier "Hill Dairy"   the same, with that supplier's lines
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
    "to_place",
    "order",
)
HEADINGS = {"stockout_risk": "risk after"}
NUMBER_FORMATS = {"cost": ",.2f", "demand": ",.1f", "risk_before": ".0%", "stockout_risk": ".0%"}


def command(
    directory: Directory = HERE,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write a .csv, .parquet or .xlsx file.")
    ] = None,
    supplier: OneSupplier = None,
    store: OneStore = None,
    zeros: Annotated[bool, typer.Option("--zeros", help="Also the lines that order nothing.")] = False,
    lines: Annotated[bool, typer.Option("--lines", help="Show every supplier's lines.")] = False,
) -> None:
    """Tonight's order proposals: a summary, what needs a look, and the lines."""
    from shelfcast.api.orders import orders, review
    from shelfcast.api.status import status
    from shelfcast.warehouse.book.words import NO_SUPPLIER

    found = review(directory, supplier=supplier, store=store, zeros=zeros, most_exceptions=MOST_EXCEPTIONS)
    if not (state := status(directory)).healthy:
        typer.echo(f"Warning: these orders may be out of date. {state.message}", err=True)
    if output:
        count = orders(directory, supplier=supplier, store=store, zeros=zeros, output=output)
        print(f"Wrote {count:,} order line{'s' * (count != 1)} to {output}.")
    if found.lines.is_empty():
        print("Nothing needs ordering." if found.has_stock else NO_POSITION)
    if output:
        return
    print(f"As of {state.as_of}.")
    if len(found.suppliers):
        _show_summary(found.suppliers)
    if len(found.exceptions):
        _show_exceptions(found.exceptions, directory)
    if lines or zeros or supplier or store or len(found.lines) <= FEW_LINES:
        for (name,), own in found.lines.group_by("supplier", maintain_order=True):
            _show_supplier(str(name or NO_SUPPLIER), own)
    else:
        print("\nFor the lines, add --supplier NAME, --store ID or --lines.")
    if found.suppliers["lines"].sum():
        print(f"\n`{next_command('place', directory)}` turns them into orders.")


def _show_summary(suppliers: "pl.DataFrame") -> None:
    from shelfcast.cli._display import number_text, show_table
    from shelfcast.warehouse.book.words import NO_SUPPLIER, amount, counted

    rows = [
        [
            row["supplier"] or NO_SUPPLIER,
            str(row["arrives"] or ""),
            *(amount(row[name]) for name in ("orders", "lines", "to_look_at", "units")),
            number_text(row["cost"], 2),
            amount(row["placed_lines"]),
        ]
        for row in suppliers.iter_rows(named=True)
    ]
    title = f"To place: {counted(suppliers['lines'].sum(), 'line')} in {counted(suppliers['orders'].sum(), 'order')}"
    title += f", costing {suppliers['cost'].sum():,.2f}" if suppliers["cost"].count() else ""
    show_table(
        title, ["supplier", "arrives", "stores", "lines", "need a look", "units", "cost", "placed lines"], rows, 2
    )


def _show_supplier(name: str, rows: "pl.DataFrame") -> None:
    from shelfcast.cli._display import show_table

    title = f"{name}: {_cell('units', rows['units'].sum())} units in {len(rows):,} line{'s' * (len(rows) > 1)}"
    title += "" if rows["cost"].has_nulls() else f", costing {rows['cost'].sum():,.2f}"
    repeats = {"name": "product", "store_name": "store", "packs": "units", "to_place": "units"}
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
