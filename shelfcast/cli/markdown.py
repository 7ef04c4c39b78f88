"""`shelfcast markdown`."""

from pathlib import Path
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, Directory

EXAMPLES = """Examples:

\b
  shelfcast markdown                                     all stock that has an end
  shelfcast markdown --product P0007 --store North --output markdowns.csv"""
MOST_LINES = 40


def command(
    directory: Directory = HERE,
    product: Annotated[str | None, typer.Option(metavar="ID", help="One product.  [default: all]")] = None,
    store: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An id or a group; may be repeated.  [default: all]")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write a .csv, .parquet or .xlsx file.")
    ] = None,
) -> None:
    """The smallest markdown that clears a product's stock by its end. Stores nothing."""
    from shelfcast.api.markdown import markdowns_of
    from shelfcast.cli._display import number_text, show_notes, show_table
    from shelfcast.monitor.price_words import markdown_advice, markdown_summary
    from shelfcast.warehouse.output import check_output, write_frame

    if output:
        check_output(output)
    found = markdowns_of(directory, product=product, store=store)
    rows = found.rows.to_dicts()
    if rows:
        print(f"{markdown_summary(rows)} Nothing is stored.")
    if short := sorted((row for row in rows if row["base_left"] > 0), key=lambda row: -row["base_left"]):
        lines = [
            [
                *(row["product"], row["store"], markdown_advice(row), str(row["end"])),
                *(number_text(row[name], 0) for name in ("stock", "base_left")),
                number_text(row["regular_price"], 2),
            ]
            for row in short[:MOST_LINES]
        ]
        headings = ["product", "store", "to clear it", "end", "stock", "left as planned", "regular price"]
        show_table("Stock that would be left", headings, lines, 4)
        if len(short) > MOST_LINES and not output:
            print(f"And {len(short) - MOST_LINES:,} more. For all, add --output FILE.")
    show_notes(found.alerts)
    if output:
        print(f"\nWrote {write_frame(found.rows, output):,} rows to {output}.")
