"""Sorts the user's exports into tables, and has a guess made for each.

A *list* is the table of products or that of stores.
"""

from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.guessing.guess import Guess
from shelfcast.etl.guessing.named_tables import TABLES, guess_named_table, table_named
from shelfcast.etl.guessing.sales.files import Sales, guess_sales, refuse_unjoined_lines
from shelfcast.etl.reading.layout import places_of
from shelfcast.etl.tables.table import SIDES


def guess_tables(exports: list[Export], given: Given) -> list[Guess]:
    """The sales come first if there are any, then the lists, then the other tables."""
    by_table = _by_table(exports, given)
    unplaced = by_table.pop("sales", [])
    lists = {table: found for table, found in by_table.items() if TABLES[table].facts}
    other_tables = {table: found for table, found in by_table.items() if table not in lists}

    guesses: list[Guess] = []
    sales = None
    if unplaced:
        sales = guess_sales(unplaced, lists=[export for found in lists.values() for export in found], given=given)
        guesses.append(sales.guess)
        unplaced = _not_used_by(sales.guess, unplaced)
        for side, link in sales.lists.items():
            if link.export in unplaced and f"{side}s" not in lists:
                lists[f"{side}s"] = [link.export]
                unplaced.remove(link.export)

    for table, found in (lists | other_tables).items():
        known = _linked_key(table, found, sales)
        if sales and table in lists and not known and not _has_titled_key(table, found[0]):
            unplaced += found
            continue
        known = known or _titled_like_sales(table, found[0], sales)
        guess = guess_named_table(table, found, known=known, spare_exports=unplaced)
        guesses.append(guess)
        unplaced = _not_used_by(guess, unplaced)

    for guess in guesses:
        if guess.table == "products" and "name" in guess.columns:
            names = guess.exports[0].all_rows([guess.columns["product"], guess.columns["name"]])
            guesses[0].product_names |= dict(names.iter_rows())
    for export in unplaced:
        refuse_unjoined_lines(guesses[0], export)
        guesses[0].notes.append(
            f"{export.name} is left aside: it lacks the sales' columns, and is no list of their products or stores"
        )
    return guesses


def _by_table(exports: list[Export], given: Given) -> dict[str, list[Export]]:
    """Whatever is not plainly another table may be the sales. A lone export with --column is."""
    is_alone = len(exports) == 1
    by_table: dict[str, list[Export]] = {}
    for export in exports:
        table = None if is_alone and given.columns else table_named(export, is_alone=is_alone)
        by_table.setdefault(table or "sales", []).append(export)
    return by_table


def _not_used_by(guess: Guess, exports: list[Export]) -> list[Export]:
    return [export for export in exports if export not in (*guess.exports, *guess.joined.values())]


def _linked_key(table: str, exports: list[Export], sales: Sales | None) -> dict[str, str]:
    """Of a list: its side, and the title of the column whose values match those in the sales."""
    links = sales.lists if sales else {}
    return {side: link.key for side, link in links.items() if table == f"{side}s" and link.export in exports}


def _has_titled_key(table: str, export: Export) -> bool:
    """Whether a list of products has a column "product", or one of stores a column "store"."""
    return bool(places_of(export.titles, table.removesuffix("s")))


def _titled_like_sales(table: str, export: Export, sales: Sales | None) -> dict[str, str]:
    """By side, the column that has the same title as in the sales."""
    sales_columns = sales.guess.columns if sales else {}
    titles: dict[str, str] = {}
    for side in SIDES:
        places = places_of(export.titles, sales_columns.get(side, ""))
        if places and export.has_header and side in TABLES[table].columns:
            titles[side] = export.titles[places[0]]
    return titles
