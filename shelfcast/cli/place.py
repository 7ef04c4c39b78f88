"""`shelfcast place`."""

from pathlib import Path
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, By, Directory, Document, OneStore, OneSupplier

EXAMPLES = """Examples:

\b
  shelfcast place --supplier "Hill Dairy" --output hill.xlsx
  shelfcast place --changes changes.csv         with store, product, units and reason
  shelfcast place --output "{order}.html"       a printable page for each order"""


def command(
    directory: Directory = HERE,
    supplier: OneSupplier = None,
    store: OneStore = None,
    changes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Lines to change or add: store, product, units and reason.")
    ] = None,
    by: By = None,
    output: Document = None,
) -> None:
    """Turn tonight's proposals into numbered orders."""
    from shelfcast.api.place import place_and_write
    from shelfcast.cli._book import show_orders
    from shelfcast.cli._display import show_notes
    from shelfcast.warehouse.alert import name_some
    from shelfcast.warehouse.book.words import counted

    placed, files = place_and_write(directory, supplier=supplier, store=store, changes=changes, by=by, output=output)
    if placed.lines.is_empty():
        print("There is nothing to place." + f" {output} was not written." * bool(output))
    else:
        show_orders(f"Placed {counted(placed.lines['order'].n_unique(), 'order')}", placed.lines)
    if files:
        print(f"\nWrote {name_some([str(file) for file in files])}.")
    show_notes(placed.alerts)
