"""`shelfcast price-curve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from shelfcast.cli._options import HERE, Directory

EXAMPLES = """Examples:

\b
  shelfcast price-curve --product P0007                  a new regular price, in all stores
  shelfcast price-curve --product P0007 --store S01 --start 2025-07-03 --end 2025-07-09 --promotion flyer"""


def command(
    product: Annotated[str, typer.Option(metavar="ID", help="The product.")],
    directory: Directory = HERE,
    store: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An id or a group; may be repeated.  [default: all]")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="DATE", help="The price's first day.")] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="Its last day.  [default: it stays]")] = None,
    promotion: Annotated[str | None, typer.Option(metavar="KIND", help="A promotion on the same days.")] = None,
    points: Annotated[int | None, typer.Option(metavar="N", help="How many prices to try.  [default: 9]")] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write a .csv, .parquet or .xlsx file.")
    ] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it with charts.")] = None,
) -> None:
    """One product's units and margin against its price. Stores nothing."""
    from shelfcast.api.price_curve import POINTS, curve_of
    from shelfcast.cli._display import show_notes
    from shelfcast.warehouse.output import check_output, write_frame

    if output:
        check_output(output)
    count = POINTS if points is None else points
    found = curve_of(
        directory, product=product, store=store, start=start, end=end, promotion=promotion, points=count, html=html
    )
    if rows := found.rows.to_dicts():
        _show_points(rows)
    show_notes(found.alerts)
    if output:
        print(f"\nWrote {write_frame(found.rows, output):,} rows to {output}.")
    if html:
        print(f"\nWrote {html}.")


def _show_points(rows: list[dict[str, Any]]) -> None:
    from shelfcast.cli._display import interval_text, number_text, show_table
    from shelfcast.monitor.price_words import best_price

    first = rows[0]
    columns = [name for name in ("units", "revenue", "margin") if first[name] is not None]
    headings = ["price", *columns]
    tonight = ["tonight", *(number_text(first[f"base_{name}"], 1) for name in columns)]
    lines = [[f"{row['price']:,.2f}", *(number_text(row[name], 1) for name in columns)] for row in rows]
    if "margin" in columns:
        headings += ["change", "change, 90%", "rivals' change"]
        for line, row in zip(lines, rows, strict=True):
            line.append(number_text(row["margin_change"], 1, signed=True))
            line.append(interval_text(row, "margin_change", signed=True))
            line.append(number_text(row["rivals_margin_change"], 1, signed=True))
    print("Totals over the whole horizon, at the prices that the history covers. Nothing is stored.")
    show_table("Against price", headings, [tonight, *lines], 0)
    print("\n" + best_price(rows))
