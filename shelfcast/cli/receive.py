"""`shelfcast receive`."""

from pathlib import Path
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, By, Directory, Order, Reason

EXAMPLES = """Examples:

\b
  shelfcast receive SC-250630-001                             all of it came today
  shelfcast receive SC-250630-001 --lines came.csv --close    this much came, and the rest will not"""


def command(
    order: Order,
    directory: Directory = HERE,
    lines: Annotated[Path | None, typer.Option(metavar="FILE", help="What came: product and units.")] = None,
    date: Annotated[str | None, typer.Option("--date", metavar="DATE", help="When it came.  [default: today]")] = None,
    close: Annotated[bool, typer.Option("--close", help="The rest will not come.")] = False,
    by: By = None,
    reason: Reason = None,
) -> None:
    """Record a delivery, whole or in part."""
    from shelfcast.api.receive import receive
    from shelfcast.cli._book import show_order
    from shelfcast.cli._display import alerts_as_notes

    with alerts_as_notes():
        show_order(receive(order, directory, lines=lines, date=date, by=by, close=close, reason=reason))
