"""Refuses a decision that was made on a page which has since gone out of date, and says what changed."""

from dataclasses import dataclass

import polars as pl

from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.book.live import Book
from shelfcast.warehouse.book.words import amount, counted, pair
from shelfcast.warehouse.errors import InputError


class Conflict(InputError):
    """Someone else, a second click or a new run came first. Nothing was recorded."""


@dataclass(frozen=True, kw_only=True)
class Seen:
    """What a buyer had before them when they decided. None stands for whatever there is now."""

    run_id: int | None = None
    decision: int | None = None  # the ledger's last


def require_same_run(book: Book, seen: Seen, lines: pl.DataFrame) -> None:
    """`lines` are the rows of the desk that the decision is about."""
    if seen.run_id in (None, book.run.run_id):
        return
    due = lines.filter(pl.col("to_place") > 0)
    now = f"{counted(len(due), 'line')} with {counted(due['to_place'].sum(), 'unit')}" if len(due) else "nothing"
    raise Conflict(
        f"You saw the proposals of run {seen.run_id}, but run {book.run.run_id} has taken their place, on the sales to "
        f"{book.run.as_of}. Here it proposes {now}. Nothing was recorded: look at the new proposals first."
    )


def require_no_news(seen: Seen, lines: pl.DataFrame, *, by: str) -> None:
    """That none of these rows of the desk has been placed since it was seen, nor changed by anyone else."""
    if seen.decision is None:
        return
    if len(placed := lines.filter(pl.col("placed_in") > seen.decision)):
        raise already_placed(placed)
    if len(changed := lines.filter(pl.col("changed_in") > seen.decision, pl.col("changed_by") != by)):
        news = [
            f"{line['changed_by']} set {pair(line)} to {amount(line['to_place'])}"
            for line in changed.iter_rows(named=True)
        ]
        raise Conflict(f"Since you looked, {name_some(news)}. Nothing was recorded: look at that first.")


def already_placed(lines: pl.DataFrame) -> Conflict:
    orders = lines.select("order", "placed_by").unique().sort("order")
    names = [f"{order} (by {by})" for order, by in orders.iter_rows()]
    what = f"{pair(lines.row(0, named=True))} is" if len(lines) == 1 else f"{len(lines):,} of these lines are"
    cure = " To order a cancelled line anew, change it, with a reason." if (lines["placed_units"] == 0).any() else ""
    return Conflict(f"{what} already placed, in {name_some(names)}. Nothing was placed again.{cure}")
