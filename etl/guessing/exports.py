"""Sorts the user's files into the sales, the order headers that date them, lists, and other tables."""

import numpy as np

from shelfcast.etl.guessing.dating import has_dates
from shelfcast.etl.guessing.doubt import MARGIN, Doubt, Given, Option
from shelfcast.etl.guessing.guess import Guess
from shelfcast.etl.guessing.links import Link, links
from shelfcast.etl.guessing.named_tables import TABLES, guess_named, table_named
from shelfcast.etl.guessing.profile import Column
from shelfcast.etl.guessing.sales import SalesGuess
from shelfcast.etl.guessing.sample import Export
from shelfcast.etl.guessing.wide import period_titles
from shelfcast.etl.reading.layout import places_of
from shelfcast.etl.reading.names import folded
from shelfcast.warehouse.errors import InputError

MOST_KEY_COLUMNS = 60


def guess_tables(exports: list[Export], given: Given) -> list[Guess]:
    """The sales come first, if there are any."""
    tables: dict[str, list[Export]] = {}
    for export in exports:
        name = table_named(export, len(exports) > 1) if len(exports) > 1 or not given.columns else None
        tables.setdefault(name or "sales", []).append(export)
    unnamed = tables.pop("sales", [])
    lists = {name: tables.pop(name) for name in list(tables) if TABLES[name].facts}
    guesses: list[Guess] = []
    keys: dict[str, Link] = {}
    if unnamed:
        if not (filled := [export for export in unnamed if len(export.sample)]):
            raise InputError(f"{unnamed[0].name} has a header, but no rows. Export it again.")
        if len(filled) < len(unnamed) and not any(has_dates(_columns(e)) or period_titles(e.titles) for e in filled):
            empty = next(export for export in unnamed if export not in filled)
            raise InputError(f"{empty.name} has a header, but no rows. Export it again, or leave it out.")
        named = [export for found in lists.values() for export in found]
        sales, keys = _guess_sales(filled, named, given)
        guesses.append(sales)
        unnamed = [export for export in unnamed if export not in (*sales.exports, *sales.joined.values())]
    for side, link in keys.items():
        if link.export in unnamed and f"{side}s" not in lists:
            lists[f"{side}s"] = [link.export]
            unnamed.remove(link.export)
    for name, found in (lists | tables).items():
        known = {side: link.key for side, link in keys.items() if link.export in found and name == f"{side}s"}
        if guesses and name in lists and not known and guesses[0].table == "sales" and not _has_key(name, found[0]):
            unnamed += found
            continue
        guesses.append(guess_named(name, found, known or _matching(name, found[0], guesses), unnamed))
        unnamed = [export for export in unnamed if export not in guesses[-1].joined.values()]
    for guess in guesses:
        if guess.table == "products" and "name" in guess.columns:
            rows = guess.exports[0].whole([guess.columns["product"], guess.columns["name"]])
            guesses[0].names |= dict(rows.iter_rows())
    for export in unnamed:
        _refuse_lost_lines(guesses[0], export)
        guesses[0].notes.append(
            f"{export.name} is left aside: it lacks the sales' columns, and is no list of their products or stores"
        )
    return guesses


def _refuse_lost_lines(sales: Guess, export: Export) -> None:
    """Orders whose lines cannot be joined would pass for the sales of one product."""
    orders = sales.exports[0]
    bare = sales.columns.get("product") == "" and not (sales.across or sales.joined)
    if bare and len(export.sample) >= 0.8 * len(orders.sample) and not has_dates(_columns(export)):
        raise InputError(
            f"{export.name} may hold the lines of the orders in {orders.name}, but none of its columns has the values "
            "of one there. Export both for the same dates, with the order's number written alike; or leave one out."
        )


def _has_key(table: str, export: Export) -> bool:
    return bool(places_of(export.titles, table.removesuffix("s")))


def _matching(table: str, export: Export, guesses: list[Guess]) -> dict[str, str]:
    """The columns that have the titles of the sales' product and store."""
    sales = guesses[0].columns if guesses and guesses[0].table == "sales" else {}
    return {
        side: export.titles[places[0]]
        for side in ("product", "store")
        if side in TABLES[table].columns and export.header and (places := places_of(export.titles, sales.get(side, "")))
    }


def _guess_sales(exports: list[Export], lists: list[Export], given: Given) -> tuple[Guess, dict[str, Link]]:
    """And, by side, the link to the file that lists its products or stores."""
    alone = len(exports) + len(lists) == 1
    columns = {export: [] if alone else _columns(export) for export in exports}
    refers = {
        one: {other: links(columns[one], other) for other in (*exports, *lists) if other is not one} for one in exports
    }
    lines = max(exports, key=lambda export: _as_lines(export, columns, refers))
    others = [export for export in refers[lines] if not _is_twin(export, lines)]
    headers = _headers(lines, columns, {export: refers[lines][export] for export in others if export in exports}, given)
    sample = headers.joined(lines.sample) if headers else lines.sample
    everything = [Column(column) for column in sample[:, :MOST_KEY_COLUMNS]] if headers else columns[lines]
    found = [links(everything, export) for export in others if not headers or export is not headers.export]
    plain = [ways[0] for ways in found if ways and (len(ways) == 1 or ways[0].points - ways[1].points >= MARGIN)]
    guess = SalesGuess(lines, sample, given, {link.on.title: link.side for link in plain if link.side}).guess
    if headers:
        used = {title for title, _ in guess.shown.values()} | set(guess.settings.get("leave_out", ()))
        if (join := headers.settings(lines.titles, used))["take"]:
            guess.settings["join"], guess.joined = {headers.name: join}, {headers.name: headers.export}
            guess.shown["joined to"] = (
                headers.export.name,
                f'its "{headers.key}" has the values of "{headers.on.title}"',
            )
            guess.aside = [title for title in guess.aside if title != headers.on.title]
    # Such as last year's export, which has a column less; or a clean file with our own names.
    needed = [title for title, _ in guess.shown.values() if title in lines.titles]
    guess.exports += [
        export
        for export in exports
        if export is not lines and export not in guess.joined.values() and export.header == lines.header
        if (needed and all(places_of(export.titles, title) for title in needed) and not refers[lines][export])
        or {"date", "product", "units"} <= set(map(folded, export.titles))
        or (guess.across and _is_twin(export, lines))
    ]
    keys: dict[str, Link] = {}
    for side in ("product", "store"):
        ways = [
            link
            for each in found
            for link in each
            if link.on.title == guess.columns.get(side) and link.side in (side, None)
        ]
        ways = [link for link in ways if link.export not in (*guess.exports, *(key.export for key in keys.values()))]
        keys |= {side: max(ways, key=lambda link: link.points)} if ways else {}
    return guess, keys


def _columns(export: Export) -> list[Column]:
    return [Column(column) for column in export.sample[:, :MOST_KEY_COLUMNS]]


def _is_twin(export: Export, lines: Export) -> bool:
    """Another wide sheet, of other periods."""
    return bool(period_titles(export.titles) and period_titles(lines.titles))


def _as_lines(
    export: Export, columns: dict[Export, list[Column]], refers: dict[Export, dict[Export, list[Link]]]
) -> tuple[float, ...]:
    """The sales refer to the other files, and have dates, or refer to a file that has."""
    dated = {other for other in columns if has_dates(columns[other]) or period_titles(other.titles)}
    reaches = export in dated or any(refers[export].get(other) for other in dated)
    referred = any(
        link.on.distinct < 0.95 * len(link.on.texts) and link.points > 8
        for other in refers
        for link in refers[other].get(export, [])
    )
    counted = any(column.kind == "number" and column.hint.measure in ("units", "sales") for column in columns[export])
    # Payments refer to the orders too, but name no product.
    itemised = any(column.hint.label == "product" and column.kind != "empty" for column in columns[export])
    return reaches, not referred, itemised, counted, len(export.sample), export not in dated, len(export.sheets)


def _headers(
    lines: Export, columns: dict[Export, list[Column]], ways: dict[Export, list[Link]], given: Given
) -> Link | None:
    """The link to the file of orders, which has their dates, and perhaps their stores and states."""
    dated = {export: found for export, found in ways.items() if has_dates(columns[export])}
    found = [link for each in dated.values() for link in each if link.side is None]
    if given.join:
        on, _, key = given.join.partition("=")
        for export in dated:
            if places_of(lines.titles, on) and places_of(export.titles, key):
                title = lines.titles[places_of(lines.titles, on)[0]]
                return Link(Column(lines.sample[title]), export, export.titles[places_of(export.titles, key)[0]], 0)
        raise InputError(f"--join {given.join}: write a column of {lines.name}, then =, then one of a file with dates.")
    if period_titles(lines.titles) or has_dates(columns[lines]):
        # The lines have dates of their own, so a file with few rows is a list, with such dates as launches.
        found = [
            link
            for link in found
            if link.points > 10 and link.on.distinct > 0.1 * len(lines.sample) > 2 and link.on.hint.label == "order"
        ]
    if not found:
        return None
    best, *rest = sorted(found, key=lambda link: -link.points)
    close = [link for link in rest if best.points - link.points < MARGIN and not _same_join(link, best)]
    if close:
        options = [
            Option(f'{link.on} is "{link.key}" of {link.export.name}', {"join": f"{link.on.title}={link.key}"})
            for link in (best, *close)
        ]
        raise Doubt(f"By which column do the lines of {lines.name} find their orders?", options)
    return best


def _same_join(one: Link, other: Link) -> bool:
    return one.export is other.export and one.key == other.key and np.array_equal(one.on.numbers, other.on.numbers)
