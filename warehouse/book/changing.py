"""A buyer's changes to the proposals. They hold for the proposals of that date, until those are placed."""

from pathlib import Path

import polars as pl

from shelfcast.warehouse.book.asked import refuse
from shelfcast.warehouse.book.conflicts import Conflict, Seen, require_no_news, require_same_run
from shelfcast.warehouse.book.lines import DECIMALS
from shelfcast.warehouse.book.live import Book, deciding
from shelfcast.warehouse.book.words import NO_SUPPLIER, amount, pair

KEY = ["store", "product"]


def change_lines(root: Path, changes: pl.DataFrame, *, by: str, seen: Seen) -> pl.DataFrame:
    """`changes` are `asked_lines`. Gives their rows of the desk."""
    with deciding(root) as book:
        lines = desk_rows(book, changes)
        require_same_run(book, seen, lines)
        require_no_news(seen, lines, by=by)
        record_changes(book, changes, by=by)
        return desk_rows(book, changes)


def record_changes(
    book: Book, changes: pl.DataFrame, *, by: str, supplier: str | None = None, store: str | None = None
) -> None:
    """All of them or none. Each must be about the `supplier` and the `store`, if those are given."""
    changes = _with_stores(book, changes, store)
    for line in changes.filter(~pl.struct(KEY).is_first_distinct()).iter_rows(named=True):
        refuse(line, f'"{line["product"]}" in "{line["store"]}" is given twice. Keep one.')
    asked = changes.select("source", *KEY, wanted=pl.col("units").round(DECIMALS), why="reason")
    lines = asked.join(desk_rows(book, changes), on=KEY, how="left", maintain_order="left")
    # The proposal as a file or a page rounds it is still the proposal.
    is_proposal = ((pl.col("wanted") - pl.col("units")).abs() < 5e-4) & pl.col("order").is_null()
    lines = lines.with_columns(is_proposal=is_proposal)
    lines = lines.join(_placed_changes(book), on=[*KEY, "wanted", "why"], how="left", maintain_order="left")
    for line in lines.iter_rows(named=True):
        _check(line, supplier, store)

    rows = lines.filter(~pl.col("is_proposal") | pl.col("changed_units").is_not_null()).select(
        *KEY,
        as_of=book.run.as_of,
        proposed="units",
        units=pl.when(~pl.col("is_proposal")).then("wanted"),
        reason=pl.when(~pl.col("is_proposal")).then("why"),
    )
    if len(rows):
        book.ledger.decide("change", by=by, changes=rows)
        book.refresh()


def lapsed_changes(book: Book) -> dict[str, object] | None:
    """The `as_of` of the proposals before these, and how many of their `lines` were changed and never placed."""
    query = "SELECT max(as_of) FROM runs WHERE status = 'published' AND as_of < ?"
    [(as_of,)] = book.database.connection.execute(query, [book.run.as_of]).fetchall()
    if as_of is None or (earlier := book.changes(as_of)).is_empty():
        return None
    with book.database.frames(earlier=earlier):
        lines = book.query("lapsed").item()
    return {"as_of": as_of, "lines": lines} if lines else None


def desk_rows(book: Book, pairs: pl.DataFrame) -> pl.DataFrame:
    with book.database.frames(pairs=pairs.select(KEY)):
        return book.database.connection.sql("FROM desk SEMI JOIN pairs USING (store, product) ORDER BY ALL").pl()


def _placed_changes(book: Book) -> pl.DataFrame:
    """Those that stand as orders on the same sales, perhaps from an earlier run, each with the order that it is in."""
    query = """SELECT store, product, units AS wanted, reason AS why, max("order") AS placed_before
        FROM order_book WHERE as_of = ? AND reason IS NOT NULL AND units > cancelled GROUP BY ALL"""
    return book.database.connection.sql(query, params=[book.run.as_of]).pl()


def _with_stores(book: Book, changes: pl.DataFrame, store: str | None) -> pl.DataFrame:
    """A row with no store is about the chosen one, or the only one that there is."""
    stores = book.database.connection.sql("SELECT DISTINCT store FROM store_nodes").pl().to_series()
    changes = changes.with_columns(
        pl.col("store").fill_null(pl.lit(store or (stores[0] if len(stores) == 1 else None)))
    )
    for line in changes.filter(pl.col("store").is_null()).iter_rows(named=True):
        refuse(line, "It names no store. Add a column store, or choose one with --store.")
    return changes


def _check(line: dict[str, object], supplier: str | None, store: str | None) -> None:
    if line["units"] is None:
        refuse(
            line,
            f'"{line["product"]}" has no forecast and no stock in "{line["store"]}", so its terms are unknown. Check '
            "the ids. If they are right, give it a row in inventory, if only of 0, and run again.",
        )
    if supplier not in (None, line["supplier"] or "") or store not in (None, line["store"]):
        whose = line["supplier"] or NO_SUPPLIER.lower()
        refuse(line, f"{pair(line)} comes from {whose}, and is not among the lines that you chose. Leave it out.")
    if line["placed_units"]:
        refuse(
            line,
            f"{pair(line)} is already placed, in {line['order']} (by {line['placed_by']}). To order another quantity, "
            "cancel that line first. To order more, run again, and change the new proposal.",
            Conflict,
        )
    if line["placed_before"]:
        repeat = f"This very change of {pair(line)} is already placed, in {line['placed_before']}."
        refuse(line, f"{repeat} To order as much again, give another reason.", Conflict)
    if not line["is_proposal"] and not line["why"]:
        change = f"from {amount(line['units'])} to {amount(line['wanted'])}"
        refuse(line, f"{pair(line)} is changed {change} with no reason. Give one.")
