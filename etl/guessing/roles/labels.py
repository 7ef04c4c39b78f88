"""The evidence that a column names products, or stores, whichever columns have the other roles.

A column is *unlabelled* if its title does not suggest what it names.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.columns.known_values import holds_countries, holds_details
from shelfcast.etl.guessing.evidence import Evidence
from shelfcast.etl.guessing.guess import BY_NAME
from shelfcast.etl.guessing.patterns.patterns import Patterns

_COMPACT_DATE = r"^20[0-3]\d[01]\d[0-3]\d$"


@dataclass(frozen=True, kw_only=True)
class LabelSettings:
    """For products and stores alike."""

    titled_points: float = 5  # the title names the role
    min_recurrence: float = 0.3  # share of the rows whose value also occurs on another date
    not_recurring_points: float = -7
    measure_points: float = -12  # numbers that are titled as a measure, or that count an order's lines
    empty_points: float = -60  # times the share of empty cells
    worst_empty_points: float = -9
    other_things_points: float = -9  # for each of: it is of the calendar, it holds details, it holds countries

    # Customers are many, and each comes only now and then.
    max_few: int = 12  # distinct values; more are many
    max_customer_presence: float = 0.3  # share of the dates


@dataclass(frozen=True, kw_only=True)
class ProductSettings:
    titled_name_points: float = 1.5  # such as "description"
    titled_group_points: float = 1  # such as "category"
    titled_other_points: float = -11  # such as "customer"
    titled_code_points: float = 0.5  # such as "product id", which is preferred to the product's name
    text_points: float = 4  # text, or numbers that are titled as products or groups
    code_points: float = 2.5  # other numbers that are written like ids
    most_often_one_points: float = -1  # unlabelled numbers that look like quantities

    max_line_agreement: float = 0.5  # among an order's lines, below which it differs between them
    differs_in_order_points: float = 2
    same_in_order_points: float = -7
    customer_points: float = -2.5  # unlabelled and like customers, where nothing is known of orders

    # Unlabelled numbers that are not written like ids
    described_points: float = 1.5  # a column of text gives each a name or a group
    one_row_a_date_points: float = -4  # no date has two rows, so they are rather amounts


@dataclass(frozen=True, kw_only=True)
class StoreSettings:
    titled_other_points: float = -8  # such as "customer" or "city"
    many_gaps_points: float = -5
    text_points: float = 2  # text, or numbers that are titled as stores
    code_points: float = 0.5  # other numbers that are written like ids
    number_points: float = -1.5  # any other numbers

    same_in_order_text_points: float = 2
    same_in_order_number_points: float = 3.5
    min_order_agreement: float = 0.7  # among an order's lines, below which it differs between them
    differs_in_order_points: float = -7
    differs_in_minute_points: float = -2.5  # only the clock tells orders apart, and two stores may sell in one minute

    # Unlabelled columns
    unknown_english_points: float = -6.5  # English has few words for a store that are not among ours
    max_commonest_share: float = 0.85  # of the rows, that one value may have
    one_dominates_points: float = -2.5
    min_open_presence: float = 0.7  # share of the dates; stores open daily
    many_daily_points: float = -2.5  # many values, which occur more often than that
    many_occasional_points: float = -3.5  # many values, which do not
    customer_points: float = -4
    first_hour: int = 5  # numbers that stay between these two may be the hours of the sales
    last_hour: int = 23
    hours_points: float = -3


LABEL = LabelSettings()
PRODUCT = ProductSettings()
STORE = StoreSettings()
_PRODUCT_TITLE_POINTS = {
    "product": LABEL.titled_points,
    "name": PRODUCT.titled_name_points,
    "group": PRODUCT.titled_group_points,
}


def may_name_things(column: Column) -> bool:
    if column.distinct <= 1 or column.is_yes_no:
        return False
    holds_dates = not column.hint.label and column.share_matching(_COMPACT_DATE) == 1
    return (column.kind == "text" or column.is_nearly_all_whole) and not holds_dates


def is_customer(column: Column, patterns: Patterns) -> bool:
    if column.hint.label:
        return column.hint.label == "person"
    return column.distinct > LABEL.max_few and patterns.presence(column) < LABEL.max_customer_presence


def is_returning_customer(column: Column, patterns: Patterns) -> bool:
    return is_customer(column, patterns) and patterns.recurrence(column) > LABEL.min_recurrence


def product_evidence(column: Column, patterns: Patterns) -> Evidence:
    evidence = _label_evidence(column, patterns, role="product")
    label = column.hint.label
    if label:
        evidence.add(_PRODUCT_TITLE_POINTS.get(label, PRODUCT.titled_other_points), BY_NAME)
    if column.kind == "text" or label in ("product", "group"):
        evidence.add(PRODUCT.text_points)
    elif column.is_code:
        evidence.add(PRODUCT.code_points)
    if label == "product" and column.hint.code:
        evidence.add(PRODUCT.titled_code_points)
    is_unlabelled_number = column.kind == "number" and not label
    if is_unlabelled_number and column.is_most_often_one:
        evidence.add(PRODUCT.most_often_one_points)

    agreement = patterns.within_order(column)
    if agreement is None:
        if not label and is_customer(column, patterns):
            evidence.add(PRODUCT.customer_points)
    elif agreement < PRODUCT.max_line_agreement:
        evidence.add(PRODUCT.differs_in_order_points, "it differs between the lines of an order")
    elif patterns.belongs_to_order(column):
        evidence.add(PRODUCT.same_in_order_points)

    if is_unlabelled_number and not column.is_code:
        if patterns.is_described(column):
            evidence.add(PRODUCT.described_points)
        if patterns.has_enough_rows and patterns.repeat_share() == 0:
            evidence.add(PRODUCT.one_row_a_date_points)
    return evidence


def store_evidence(column: Column, patterns: Patterns, *, english: bool) -> Evidence:
    evidence = _label_evidence(column, patterns, role="store")
    label = column.hint.label
    if label:
        evidence.add(LABEL.titled_points if label == "store" else STORE.titled_other_points, BY_NAME)
    if column.kind == "text" or label == "store":
        evidence.add(STORE.text_points)
    else:
        evidence.add(STORE.code_points if column.is_code else STORE.number_points)

    agreement = patterns.within_order(column)
    if patterns.belongs_to_order(column):
        points = STORE.same_in_order_text_points if column.kind == "text" else STORE.same_in_order_number_points
        evidence.add(points, "it is the same on all lines of an order")
    elif agreement is not None and agreement < STORE.min_order_agreement:
        by_clock_alone = patterns.orders is not None and not patterns.order_ids
        evidence.add(STORE.differs_in_minute_points if by_clock_alone else STORE.differs_in_order_points)

    if not label:
        _weigh_unlabelled_store(evidence, column, patterns, english=english)
    return evidence


def _weigh_unlabelled_store(evidence: Evidence, column: Column, patterns: Patterns, *, english: bool) -> None:
    if english and not column.hint.cryptic:
        evidence.add(STORE.unknown_english_points)
    if np.bincount(column.codes).max() > STORE.max_commonest_share * patterns.row_count:
        evidence.add(STORE.one_dominates_points)
    if column.distinct > LABEL.max_few:
        open_daily = patterns.presence(column) > STORE.min_open_presence
        evidence.add(STORE.many_daily_points if open_daily else STORE.many_occasional_points)
    if is_customer(column, patterns):
        evidence.add(STORE.customer_points)
    if column.kind == "number" and column.finite.min() >= STORE.first_hour and column.finite.max() <= STORE.last_hour:
        evidence.add(STORE.hours_points)


def _label_evidence(column: Column, patterns: Patterns, *, role: str) -> Evidence:
    """That the column names things which last, and which are of no other known kind."""
    evidence = Evidence()
    titled_as_role = column.hint.label == role
    if patterns.recurrence(column) < LABEL.min_recurrence or patterns.is_id(column):
        evidence.add(LABEL.not_recurring_points)
    elif patterns.has_enough_rows:
        evidence.mention(f"its {column.distinct:,} values recur over many dates")
    if not titled_as_role and (column.hint.time or patterns.is_calendar(column)):
        evidence.add(LABEL.other_things_points)
    if column.kind == "number":
        counts_lines = patterns.orders is not None and patterns.is_line_number(column)
        if column.hint.measure or counts_lines:
            evidence.add(LABEL.measure_points)
    evidence.add(max(LABEL.empty_points * (1 - column.filled_share), LABEL.worst_empty_points))
    if role == "store" and column.has_many_gaps:
        evidence.add(STORE.many_gaps_points)
    if not titled_as_role and holds_details(column):
        evidence.add(LABEL.other_things_points)
    if not titled_as_role and holds_countries(column):
        evidence.add(LABEL.other_things_points)
    return evidence
