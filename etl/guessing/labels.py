"""The evidence that a column names products, or stores."""

from functools import cache

import numpy as np

from shelfcast.etl.guessing.amounts import thins_out
from shelfcast.etl.guessing.doubt import Evidence
from shelfcast.etl.guessing.patterns import Patterns
from shelfcast.etl.guessing.profile import Column
from shelfcast.etl.reading.names import folded

PRODUCT_POINTS = {"product": 5, "group": 1, "name": 1.5, None: 0}
OTHER_NAME = -8
# Values that give a column away under any title: ways to pay, sexes, states of an order, currencies
_NEITHER = r"""(?ix)^(cash|card|credit|debit|visa|master\s?card|amex|paypal|e-?wallet|pix|ideal|bar|karte|carte|tarjeta
    |efectivo|dinheiro|cart[aã]o|наличные|карта|male|female|member|paid|pending|shipped|completed?|delivered|cancell?ed
    |refund(ed)?|return(ed)?|sale|purchase|online|eur|usd|gbp)\b|@\w+\.\w"""


def may_name_things(column: Column) -> bool:
    dates = not column.hint.label and column.share_matching(r"^20[0-3]\d[01]\d[0-3]\d$") == 1
    return column.distinct > 1 and (column.kind == "text" or column.whole >= 0.99) and not (column.is_yes_no or dates)


def as_product(column: Column, patterns: Patterns) -> Evidence:
    evidence, label = _as_label(column, patterns, "product"), column.hint.label
    evidence.add(True, PRODUCT_POINTS.get(label, OTHER_NAME - 3), "its name")
    evidence.add(True, 4 if column.kind == "text" or label in ("product", "group") else 2.5 * column.is_code)
    evidence.add(label == "product" and column.hint.code, 0.5)
    evidence.add(column.kind == "number" and not label and thins_out(column), -1)
    if (agreement := patterns.within_order(column)) is not None:
        evidence.add(agreement < 0.5, 2, "it differs between the lines of an order")
        evidence.add(agreement > 0.9, -7)
    else:
        evidence.add(not label and is_customer(column, patterns), -2.5)
    bare_number = column.kind == "number" and not label and not column.is_code
    evidence.add(bare_number and patterns.is_described(column), 1.5)
    evidence.add(bare_number and patterns.enough and not patterns.repeats(), -4)
    return evidence


def as_store(column: Column, patterns: Patterns, english: bool) -> Evidence:
    evidence, label = _as_label(column, patterns, "store"), column.hint.label
    evidence.add(label, 5 if label == "store" else OTHER_NAME, "its name")
    evidence.add(True, 2 if column.kind == "text" or label == "store" else 2 * column.is_code - 1.5)
    if (agreement := patterns.within_order(column)) is not None:
        evidence.add(agreement > 0.9, 2 if column.kind == "text" else 3.5, "it is the same on all lines of an order")
        # Where only the clock tells orders apart, two stores may sell in the same minute.
        evidence.add(agreement < 0.7, -2.5 if patterns.order is not None and not patterns.order_ids else -7)
    if not label:
        # English has few words for a store that are not among ours.
        evidence.add(english and not column.hint.cryptic, -6.5)
        evidence.add(np.bincount(column.codes).max() > 0.85 * patterns.rows, -2.5)
        evidence.add(column.distinct > 12, -2.5 if patterns.presence(column) > 0.7 else -3.5)  # stores open daily
        evidence.add(is_customer(column, patterns), -4)
        evidence.add(column.kind == "number" and column.known.min() >= 5 and column.known.max() <= 23, -3)  # hours
    return evidence


def is_customer(column: Column, patterns: Patterns) -> bool:
    """Many, each of which comes now and then."""
    by_values = not column.hint.label and column.distinct > 12 and patterns.presence(column) < 0.3
    return by_values or column.hint.label == "person"


def is_detail(column: Column) -> bool:
    return column.share_matching(_NEITHER) >= 0.5


def _as_label(column: Column, patterns: Patterns, role: str) -> Evidence:
    evidence, named = Evidence(), column.hint.label == role
    recurs = patterns.recurrence(column) >= 0.3 and not patterns.is_id(column)
    evidence.add(recurs and patterns.enough, 0.01, f"its {column.distinct:,} values recur over many dates")
    evidence.add(not recurs, -7)
    evidence.add(not named and (column.hint.time or patterns.is_calendar(column)), -9)
    evidence.add(
        column.kind == "number"
        and (column.hint.measure or (patterns.order is not None and patterns.numbers_lines(column))),
        -12,
    )
    evidence.add(True, -min(60 * (1 - column.filled), 9))
    evidence.add(role == "store" and column.filled < 0.9, -5)
    evidence.add(not named and is_detail(column), -9)
    evidence.add(not named and column.distinct <= 250 and _are_countries(column), -9)
    return evidence


def _are_countries(column: Column) -> bool:
    known = sum(folded(text).replace(" ", "") in _countries() for text in column.values)
    return known >= 0.8 * column.distinct


@cache
def _countries() -> set[str]:
    from holidays.registry import COUNTRIES

    return {spelling.lower() for spellings in COUNTRIES.values() for spelling in spellings} | {"uk", "eire"}
