"""`shelfcast order-book`."""

from typing import Annotated

import typer

from shelfcast.cli._options import HERE, Directory, Document, OneStore, OneSupplier

EXAMPLES = """Examples:

\b
  shelfcast order-book                                     the open orders
  shelfcast order-book SC-250630-001                       one order's lines
  shelfcast order-book SC-250630-001 --output order.html   its document for the supplier"""


def command(
    order: Annotated[str | None, typer.Argument(metavar="[ORDER]", help="An order's number.")] = None,
    directory: Directory = HERE,
    supplier: OneSupplier = None,
    store: OneStore = None,
    closed: Annotated[bool, typer.Option("--closed", help="Also the orders that are closed.")] = False,
    output: Document = None,
) -> None:
    """The orders that have been placed, and their documents."""
    from shelfcast.api.order_book import order_book
    from shelfcast.cli._book import show_order, show_orders

    lines = order_book(directory, order=order, supplier=supplier, store=store, closed=closed, output=output)
    if lines.is_empty():
        print(f"There is no such {'order' if closed else 'open order'}." + f" {output} was not written." * bool(output))
        return
    if order:
        show_order(lines)
    else:
        show_orders("Orders" if closed else "Open orders", lines)
    if output:
        print(f"\nWrote {output}.")
