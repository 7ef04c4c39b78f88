"""Finds the file of orders that the lines of the sales refer to. It has their dates, and perhaps their stores."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.doubt import Doubt, Option
from shelfcast.etl.guessing.evidence import is_close
from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.guessing.files.links import Link
from shelfcast.etl.reading.layout import places_of
from shelfcast.warehouse.errors import InputError


@dataclass(frozen=True, kw_only=True)
class OrdersFileSettings:
    """Where the lines have dates of their own, another file with dates may be a list, with launches or the like.

    It is taken for the orders only if the link is titled as an order's number, and exceeds all of these.
    """

    min_points: float = 10
    min_orders_per_line: float = 0.1
    min_lines: int = 20


SETTINGS = OrdersFileSettings()


def named_link(join: str, lines: Export, dated_exports: list[Export]) -> Link:
    """The link that the user has given with --join."""
    on, _, key = join.partition("=")
    on_places = places_of(lines.titles, on)
    for export in dated_exports:
        key_places = places_of(export.titles, key)
        if on_places and key_places:
            column = Column(lines.sample[lines.titles[on_places[0]]])
            return Link(on=column, export=export, key=export.titles[key_places[0]], points=0)
    raise InputError(f"--join {join}: write a column of {lines.name}, then =, then one of a file with dates.")


def link_to_orders(lines: Export, links: list[Link], *, lines_are_dated: bool) -> Link | None:
    """The best of `links`, which lead from the lines to files with dates. If another is close, the user is asked."""
    links = [link for link in links if link.lists is None]
    if lines_are_dated:
        links = [link for link in links if _is_surely_to_orders(link, line_count=len(lines.sample))]
    if not links:
        return None
    best, *others = sorted(links, key=lambda link: -link.points)
    rivals = [link for link in others if is_close(best.points, link.points) and not _join_alike(link, best)]
    if rivals:
        question = f"By which column do the lines of {lines.name} find their orders?"
        raise Doubt(question, [_option(link) for link in (best, *rivals)])
    return best


def _is_surely_to_orders(link: Link, *, line_count: int) -> bool:
    return (
        link.on.hint.label == "order"
        and link.points > SETTINGS.min_points
        and link.on.distinct > SETTINGS.min_orders_per_line * line_count
        and line_count > SETTINGS.min_lines
    )


def _join_alike(one: Link, other: Link) -> bool:
    return one.export is other.export and one.key == other.key and np.array_equal(one.on.numbers, other.on.numbers)


def _option(link: Link) -> Option:
    words = f'{link.on} is "{link.key}" of {link.export.name}'
    return Option(words=words, flags={"join": f"{link.on.title}={link.key}"})
