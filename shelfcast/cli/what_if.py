"""`shelfcast what-if`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from shelfcast.cli._options import HERE, Directory

EXAMPLES = """Examples:

\b
  shelfcast what-if --prices cheaper.csv
  shelfcast what-if --promotions leaflet.xlsx --output both.parquet
  shelfcast what-if --prices cheaper.csv --details margins.csv --orders orders.csv"""
PAIRS = {"planned": "Products in the plan", "rivals": "The rest of their groups", "together": "Together"}
HEADINGS = ["", "tonight", "what if", "change", "%"]


def command(
    directory: Directory = HERE,
    prices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rows of date, product, price; store, end.")
    ] = None,
    promotions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rows of start, end, product; store, kind.")
    ] = None,
    events: Annotated[Path | None, typer.Option(metavar="FILE", help="Rows of date, event; store.")] = None,
    drivers: Annotated[Path | None, typer.Option(metavar="FILE", help="Rows of date and drivers; store.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write both forecasts to a .csv, .parquet or .xlsx file."),
    ] = None,
    details: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write prices and margins by date, store and product.")
    ] = None,
    orders: Annotated[Path | None, typer.Option(metavar="FILE", help="Write tonight's order under both plans.")] = None,
) -> None:
    """The forecast, margin and order under another plan, beside tonight's. Stores nothing."""
    from shelfcast.api.what_if import compared
    from shelfcast.cli._display import show_notes
    from shelfcast.warehouse.output import check_output, write_frame

    files = {table: path for table, path in (("forecast", output), ("details", details), ("orders", orders)) if path}
    for path in files.values():
        check_output(path)
    found = compared(directory, prices=prices, promotions=promotions, events=events, drivers=drivers)
    timeline = found.outcome.chain.timeline
    print(f"From {timeline.periods.start(timeline.length)} to {timeline.horizon_end}. Nothing is stored.")
    if totals := found.totals.to_dicts():
        _show_totals(totals)
    show_notes(found.alerts + found.money_alerts)
    for table, path in files.items():
        print(f"\nWrote {write_frame(getattr(found, table), path):,} rows to {path}.")


def _show_totals(totals: list[dict[str, Any]]) -> None:
    from shelfcast.cli._display import interval_text, show_table

    def show(title: str, column: str, places: int) -> bool:
        """Whether it is known."""
        known = [row for row in totals if row[column] is not None]
        lines = [_line(row, column, places) for row in known]
        headings = HEADINGS
        if column == "margin":
            headings = [*HEADINGS, "what if, 90%", "change, 90%"]
            for line, row in zip(lines, known, strict=True):
                line += [interval_text(row, "margin"), interval_text(row, "margin_change", signed=True)]
        if lines:
            show_table(title, headings, lines, 1)
        return bool(lines)

    _show_units(totals)
    if not show("Revenue", "revenue", 2):
        print("\nRevenue and margin are unknown: these products have no price.")
    elif not show("Margin", "margin", 2):
        print("\nMargin is unknown: give these products a unit_cost in the table supply.")
    if show("Tonight's order, in units", "order_units", 1):
        show("Tonight's order, at cost", "order_cost", 2)
    else:
        print("\nTonight's order is unknown: give these products' stock in the table inventory.")


def _show_units(totals: list[dict[str, Any]]) -> None:
    """The units that the money is counted on; and beside them, if that is not the same, the published ones."""
    from shelfcast.cli._display import show_table

    headings = HEADINGS
    lines = [_line(row, "units", 1) for row in totals]
    if any(row["base_unplanned_units"] for row in totals):
        headings = [*HEADINGS, "with unplanned deals: tonight", "what if"]
        for line, row in zip(lines, totals, strict=True):
            line += [f"{row[f'{plan}units'] + row[f'{plan}unplanned_units']:z,.1f}" for plan in ("base_", "")]
    show_table("Units", headings, lines, 1)


def _line(row: dict[str, Any], column: str, places: int) -> list[str]:
    base = row[f"base_{column}"]
    other = row[column]
    share = f"{other / base - 1:+z.1%}" if base > 0 else ""
    return [
        PAIRS[row["pairs"]],
        f"{base:z,.{places}f}",
        f"{other:z,.{places}f}",
        f"{other - base:+z,.{places}f}",
        share,
    ]
