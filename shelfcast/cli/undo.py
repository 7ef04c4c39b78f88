"""`shelfcast undo`."""

from shelfcast.cli._options import HERE, By, Directory, Order, Reason

EXAMPLES = """Example:

\b
  shelfcast undo SC-250630-001 --reason "Wrong order"    each call goes one record further back"""


def command(order: Order, directory: Directory = HERE, by: By = None, reason: Reason = None) -> None:
    """Take back an order's last delivery or cancellation."""
    from shelfcast.api.undo import undo
    from shelfcast.cli._book import show_order

    show_order(undo(order, directory, by=by, reason=reason))
