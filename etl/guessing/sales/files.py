"""Picks the sales among several exports, and relates the others to them.

The export with a row for each thing sold is called the *lines*. Another may hold their orders, list their products or
stores, or be more of the same sales.
"""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from shelfcast.etl.guessing.columns.column import Column, columns_of
from shelfcast.etl.guessing.dates.search import has_dates
from shelfcast.etl.guessing.evidence import is_close
from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.guessing.files.links import Link, find_links, repeats_values
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.guessing.guess import Explanation, Guess
from shelfcast.etl.guessing.sales.orders_file import link_to_orders, named_link
from shelfcast.etl.guessing.sales.proposal import propose_sales
from shelfcast.etl.guessing.wide.periods import period_titles
from shelfcast.etl.reading.layout import places_of
from shelfcast.etl.reading.names import folded
from shelfcast.etl.tables.table import SIDES
from shelfcast.warehouse.errors import InputError


@dataclass(frozen=True, kw_only=True)
class SalesFileSettings:
    max_columns: int = 60  # only an export's first so many are searched for dates and links
    min_referred_points: float = 8  # a link with more shows that the export it leads to is not the lines
    min_lines_per_order: float = 0.8  # rows of an export that is left over, for it to pass for the lines of the sales


SETTINGS = SalesFileSettings()


@dataclass(frozen=True, kw_only=True)
class Sales:
    guess: Guess
    lists: dict[str, Link]  # by side, the link to the export that lists its products or stores


def guess_sales(exports: list[Export], *, lists: list[Export], given: Given) -> Sales:
    """`exports` are those that may be the sales. `lists` are known to list products or stores."""
    files = _Files(_with_rows(exports), lists)
    lines = max(files.exports, key=files.rank_as_lines)
    others = [export for export in files.links[lines] if not _are_both_wide(export, lines)]
    orders = _orders(lines, others, files=files, given=given)

    sample = orders.joined(lines.sample) if orders else lines.sample
    columns = _first_columns(sample) if orders else files.columns[lines]
    links_by_export = [find_links(columns, export) for export in others if not orders or export is not orders.export]
    guess = propose_sales(lines, sample, given=given, listed_as=_listed_as(links_by_export))
    if orders:
        _join_orders(guess, orders)
    guess.exports += [export for export in files.exports if _holds_more_sales(export, guess, files)]
    links = [link for links in links_by_export for link in links]
    return Sales(guess=guess, lists=_links_to_lists(guess, links))


def refuse_unjoined_lines(sales: Guess, left_over: Export) -> None:
    """Orders whose lines cannot be joined would pass for the sales of one product."""
    orders = sales.exports[0]
    has_no_products = sales.columns.get("product") == "" and not (sales.across or sales.joined)
    if not has_no_products or len(left_over.sample) < SETTINGS.min_lines_per_order * len(orders.sample):
        return
    if not has_dates(_first_columns(left_over.sample)):
        raise InputError(
            f"{left_over.name} may hold the lines of the orders in {orders.name}, but none of its columns has the "
            "values of one there. Export both for the same dates, with the order's number written alike; or leave one "
            "out."
        )


class _LinesRank(NamedTuple):
    """How much an export is like the lines. Each field decides only where those above it are equal."""

    reaches_dates: bool  # it has dates, or refers to an export that has
    is_not_referred_to: bool
    names_products: bool  # payments refer to the orders too, but name no product
    has_units: bool
    rows: int
    lacks_dates: bool
    sheets: int


class _Files:
    """The exports that may be the sales, and how each refers to the others and to the lists."""

    def __init__(self, exports: list[Export], lists: list[Export]) -> None:
        self.exports = exports
        everything = [*exports, *lists]
        has_others = len(everything) > 1  # else there is nothing to compare
        self.columns = {export: _first_columns(export.sample) if has_others else [] for export in exports}
        self.with_dates = {export for export in exports if has_dates(self.columns[export])}
        # links[one][other] lead from the columns of one to the rows of the other.
        self.links = {
            one: {other: find_links(self.columns[one], other) for other in everything if other is not one}
            for one in exports
        }

    def is_dated(self, export: Export) -> bool:
        """By a column, or by its titles."""
        return export in self.with_dates or bool(period_titles(export.titles))

    def rank_as_lines(self, export: Export) -> _LinesRank:
        columns = self.columns[export]
        others = [other for other in self.exports if other is not export]
        refers_to_dates = any(self.links[export][other] and self.is_dated(other) for other in others)
        incoming = [link for other in others for link in self.links[other][export]]
        is_referred_to = any(
            repeats_values(link.on) and link.points > SETTINGS.min_referred_points for link in incoming
        )
        return _LinesRank(
            reaches_dates=self.is_dated(export) or refers_to_dates,
            is_not_referred_to=not is_referred_to,
            names_products=any(column.hint.label == "product" and column.kind != "empty" for column in columns),
            has_units=any(column.kind == "number" and column.hint.measure in ("units", "sales") for column in columns),
            rows=len(export.sample),
            lacks_dates=not self.is_dated(export),
            sheets=len(export.sheets),
        )


def _first_columns(sample: pl.DataFrame) -> list[Column]:
    return columns_of(sample[:, : SETTINGS.max_columns])


def _with_rows(exports: list[Export]) -> list[Export]:
    """An empty export is an error if no other has dates, since it was probably meant to."""
    filled = [export for export in exports if len(export.sample)]
    empty = [export for export in exports if export not in filled]
    if not filled:
        raise InputError(f"{empty[0].name} has a header, but no rows. Export it again.")
    if empty and not any(has_dates(_first_columns(export.sample)) or period_titles(export.titles) for export in filled):
        raise InputError(f"{empty[0].name} has a header, but no rows. Export it again, or leave it out.")
    return filled


def _are_both_wide(one: Export, other: Export) -> bool:
    """Two sheets with a column for each period hold the same sales, in other periods."""
    return bool(period_titles(one.titles) and period_titles(other.titles))


def _orders(lines: Export, others: list[Export], *, files: _Files, given: Given) -> Link | None:
    dated = [export for export in others if export in files.with_dates]
    if given.join:
        return named_link(given.join, lines, dated)
    links = [link for export in dated for link in files.links[lines][export]]
    return link_to_orders(lines, links, lines_are_dated=files.is_dated(lines))


def _listed_as(links_by_export: list[list[Link]]) -> dict[str, str]:
    """By title, what another export lists a column's values as. Only an export's clearly best link counts."""
    listed_as = {}
    for best, *others in filter(None, links_by_export):
        if best.lists and not any(is_close(best.points, other.points) for other in others):
            listed_as[best.on.title] = best.lists
    return listed_as


def _join_orders(guess: Guess, orders: Link) -> None:
    """Add the join to the guess, if that uses any column of the orders."""
    used = guess.taken | set(guess.settings.get("leave_out", ()))
    if config := orders.config(own_titles=guess.exports[0].titles, used_titles=used):
        guess.add_join(orders.name, orders.export, config)
        why = f'its "{orders.key}" has the values of "{orders.on.title}"'
        guess.explanations["joined to"] = Explanation(taken=orders.export.name, why=why)
        guess.aside = [title for title in guess.aside if title != orders.on.title]


def _holds_more_sales(export: Export, guess: Guess, files: _Files) -> bool:
    """Such as last year's export, which has a column less; or a clean file with our own names."""
    lines = guess.exports[0]
    if export is lines or export in guess.joined.values() or export.has_header != lines.has_header:
        return False
    needed = [title for title in guess.taken if title in lines.titles]
    if needed and all(places_of(export.titles, title) for title in needed) and not files.links[lines][export]:
        return True
    has_our_names = {"date", "product", "units"} <= set(map(folded, export.titles))
    return has_our_names or (bool(guess.across) and _are_both_wide(export, lines))


def _links_to_lists(guess: Guess, links: list[Link]) -> dict[str, Link]:
    """By side, the best link from its column to an export that has no other use."""
    chosen: dict[str, Link] = {}
    for side in SIDES:
        in_use = [*guess.exports, *(link.export for link in chosen.values())]
        fitting = [link for link in links if link.on.title == guess.columns.get(side) and link.lists in (side, None)]
        fitting = [link for link in fitting if link.export not in in_use]
        if fitting:
            chosen[side] = max(fitting, key=lambda link: link.points)
    return chosen
