"""`shelfcast cancel`."""

from pathlib import Path
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, By, Directory, Order, Reason

EXAMPLES = """Examples:

\b
  shelfcast cancel SC-250630-001 --reason "Out of stock at the dairy"
  shelfcast cancel SC-250630-001 --lines tea.csv"""


def command(
    order: Order,
    directory: Directory = HERE,
    lines: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Only these: product, and perhaps the units to take off.")
    ] = None,
    by: By = None,
    reason: Reason = None,
) -> None:
    """Close what has not come of an order."""
    from shelfcast.api.cancel import cancel
    from shelfcast.cli._book import show_order
    from shelfcast.cli._display import alerts_as_notes

    with alerts_as_notes():
        show_order(cancel(order, directory, lines=lines, by=by, reason=reason))
