"""`shelfcast what-if`."""

from pathlib import Path
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, Directory

EXAMPLES = """Examples:

\b
  shelfcast what-if --prices cheaper.csv
  shelfcast what-if --promotions leaflet.xlsx --output both.parquet"""


def command(
    directory: Directory = HERE,
    prices: Annotated[Path | None, typer.Option(metavar="FILE", help="Rows of date, product, price; store.")] = None,
    promotions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rows of start, end, product; store, kind.")
    ] = None,
    events: Annotated[Path | None, typer.Option(metavar="FILE", help="Rows of date, event; store.")] = None,
    drivers: Annotated[Path | None, typer.Option(metavar="FILE", help="Rows of date and drivers; store.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write both forecasts to a .csv, .parquet or .xlsx file."),
    ] = None,
) -> None:
    """The forecast under another plan, beside tonight's. Stores nothing."""
    from shelfcast.api.what_if import COLUMNS, compared
    from shelfcast.cli._display import show_lines, show_table
    from shelfcast.models.combine.change import sum_up
    from shelfcast.warehouse.output import check_output, write_frame

    if output:
        check_output(output)
    rows, alerts = compared(directory, prices=prices, promotions=promotions, events=events, drivers=drivers)
    print(f"From {rows['date'].min()!s} to {rows['date'].max()!s}. Nothing is stored.")
    changes = sum_up(rows)
    for title, lines in (
        ("Units", [_line(change.name, change.base, change.mean, 1) for change in changes]),
        ("Revenue", [_line(change.name, change.base_revenue, change.revenue, 2) for change in changes]),
    ):
        if any(lines):
            show_table(title, ["", "tonight", "what if", "change", "%"], list(filter(None, lines)), 1)
        else:
            print("\nRevenue is unknown: these products have no price.")
    if alerts:
        show_lines("\nNotes", [(alert.severity, alert.message) for alert in alerts])
    if output:
        print(f"\nWrote {write_frame(rows.select(COLUMNS), output):,} rows to {output}.")


def _line(name: str, base: float | None, other: float | None, places: int) -> list[str]:
    if base is None or other is None:
        return []
    share = f"{other / base - 1:+z.1%}" if base else ""
    return [name, f"{base:,.{places}f}", f"{other:,.{places}f}", f"{other - base:+z,.{places}f}", share]
