"""Places the lines that need no look, once a night has published. The rest are left for the buyer."""

import polars as pl

from shelfcast.flows.project import Project
from shelfcast.models.orders.settings import HandsOffSettings
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.book.live import Book, deciding
from shelfcast.warehouse.book.placing import is_under_minimum, record_orders
from shelfcast.warehouse.book.words import counted
from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.ledger.users import HANDS_OFF
from shelfcast.warehouse.status import read_status

HELD = "hands_off_held"
# The warnings which put the stock, the open orders, the terms or the newest sales in doubt, and so any line at all
DOUBTS = frozenset(
    {
        "changed_frequency",
        "earlier_as_of",
        "early_inventory",
        "early_receipts",
        "emptied_input",
        "forecast_jump",
        "identical_open_orders",
        "implausible_forecast",
        "inventory_twice",
        "missing_stores",
        "open_orders_twice",
        "ordered_twice",
        "outdated_open_orders",
        "stale_inventory",
        "state_lost",
        "unknown_order_status",
        "unusual_orders",
        "unusual_volume",
    }
)


def place_hands_off(project: Project, alerts: list[Alert], *, forced: bool, replayed: bool) -> list[Alert]:
    """`alerts` are the night's so far. It is `replayed` if there are newer sales than it used."""
    settings = project.settings.orders.hands_off
    if cause := _cause_to_hold(project, alerts, forced=forced, replayed=replayed):
        return [Alert(HELD, "warning", f"Nothing was placed hands-off, since {cause}. All lines wait for the buyer.")]
    try:
        with deciding(project.root) as book:
            due = book.query("chosen", supplier=None, store=None).filter(pl.col("to_place") > 0)
            reason = f"No exception, at most {settings.max_cost:g} a line and {settings.max_factor:g} times the usual"
            placed = record_orders(book, _needing_no_look(book, due, settings), by=HANDS_OFF, reason=reason)
    except ShelfcastError as error:
        return [Alert(HELD, "error", f"Nothing was placed hands-off: {error}")]
    message = (
        f"Placed hands-off: {counted(len(placed), 'line')} in {counted(placed['order'].n_unique(), 'order')}, costing "
        f"{placed['cost'].sum():,.2f}. Left for the buyer: {counted(len(due) - len(placed), 'line')}."
    )
    if uncosted := due["unit_cost"].null_count():
        message += f" {counted(uncosted, 'line')} cannot be held to the limit of cost: give each a unit_cost."
    return [Alert("hands_off", "info", message)]


def _cause_to_hold(project: Project, alerts: list[Alert], *, forced: bool, replayed: bool) -> str | None:
    if forced:
        return "the run was forced"
    if replayed:
        return "there are newer sales than the run used"
    if read_status(project.root).stale:
        return "its sales are stale"
    despite = project.settings.orders.hands_off.despite
    doubts = {alert.kind for alert in alerts if alert.severity == "error" or alert.kind in DOUBTS} - set(despite)
    return f"the run has the alerts {name_some(sorted(doubts))}" if doubts else None


def _needing_no_look(book: Book, due: pl.DataFrame, settings: HandsOffSettings) -> pl.DataFrame:
    """A pair that was changed or ordered on these sales is someone's decision, which a repeated run must not top up."""
    query = "SELECT store, product FROM order_book WHERE as_of = ? UNION SELECT store, product FROM changes"
    decided = book.database.connection.sql(query, params=[book.run.as_of]).pl()
    plain = due.join(decided, on=["store", "product"], how="anti", maintain_order="left").filter(
        ~pl.col("needs_look"),
        pl.col("to_place") * pl.col("unit_cost") <= settings.max_cost,
        pl.col("to_place") <= settings.max_factor * pl.col("usual"),
    )
    return plain.filter(~is_under_minimum())
