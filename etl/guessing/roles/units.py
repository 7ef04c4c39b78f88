"""The evidence that a column holds the units sold. A column is *unnamed* if its title suggests no measure."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.evidence import Evidence
from shelfcast.etl.guessing.guess import BY_NAME
from shelfcast.etl.guessing.roles.amounts import Amounts, best_bill


@dataclass(frozen=True, kw_only=True)
class UnitsSettings:
    # No column at all, so that each line is one unit
    counted_lines_points: float = 1  # where rows may be the lines of receipts
    counted_totals_points: float = -5  # where they are totals

    # The title
    titled_units_points: float = 5  # such as "qty"
    titled_sales_points: float = 3  # such as "sold", which may also be money
    titled_money_points: float = 2.5  # money is forecast where there is no quantity
    titled_price_points: float = -6
    titled_other_points: float = -7  # such as "tax" or "stock"
    other_titled_units_points: float = -4  # another column is titled as units, and this one is not
    unknown_english_points: float = -2.5  # the titles are English, and this is none of our words for an amount

    # What it holds
    mostly_empty_points: float = -4
    constant_units_points: float = 2  # one value, other than 0, under a title for units
    constant_points: float = -12  # any other single value
    no_amount_points: float = -10  # an id, a flag or a part of the calendar

    # Whole numbers
    max_small: int = 20  # typical size
    small_points: float = 1.5
    max_moderate: int = 1000  # typical size
    moderate_points: float = 1.5
    large_points: float = 0.5
    most_often_one_points: float = 1.5  # on receipts
    whole_money_points: float = 2  # unnamed, not small, and like the totals of lines
    code_points: float = -3  # written like ids
    described_points: float = -4  # unnamed, and a column of text gives each number a name or a group,
    min_ones_share: float = 0.6  # unless more than this share of the numbers are 1

    # Fractions
    fractions_points: float = 0.5
    fractional_money_points: float = 3  # unnamed, and like the totals of lines

    # Zeros and negative numbers, by their shares of the numbers
    max_zero_share: float = 0.5
    mostly_zero_points: float = -1  # if unnamed
    max_negative_share: float = 0.3
    often_negative_points: float = -3
    max_negative_fraction_share: float = 0.1
    temperature_points: float = -1  # unnamed fractions that are sometimes negative, as degrees are

    # Signs of another role
    price_points: float = -7
    order_total_points: float = -3  # the same on all lines of an order, and unnamed or titled as money
    same_in_order_points: float = -1  # the same on all lines of an order, under any other title
    key_points: float = -5  # unnamed, and it tells the rows of a date and product apart, as a store's number does
    max_key_distinct_share: float = 0.2  # distinct values over rows, for that

    # Beside money
    explains_money_points: float = 5  # times a price, it gives another column
    explained_money_points: float = -5  # another column, times a price, gives it
    unrelated_points: float = -3  # unnamed, and it does not move with the money, as a quantity would
    min_correlation: float = 0.3  # of its logarithm with that of the money, within a product


SETTINGS = UnitsSettings()
_TITLE_POINTS = {
    "units": SETTINGS.titled_units_points,
    "sales": SETTINGS.titled_sales_points,
    "money": SETTINGS.titled_money_points,
    "price": SETTINGS.titled_price_points,
    "other": SETTINGS.titled_other_points,
}


def units_evidence(
    column: Column | None, *, product: Column | None, amounts: Amounts, rows_may_be_lines: bool, english: bool
) -> Evidence:
    """For a column of None, the evidence that each line is one unit.

    `rows_may_be_lines` is false if rows are surely totals for a period. `english` says whether the titles are.
    """
    evidence = Evidence()
    if column is None:
        points = SETTINGS.counted_lines_points if rows_may_be_lines else SETTINGS.counted_totals_points
        evidence.add(points, "no column is a quantity, so a line is one unit")
        return evidence
    _weigh_title(evidence, column, amounts=amounts, english=english)
    if column.is_mostly_empty:
        evidence.add(SETTINGS.mostly_empty_points)
    if column.distinct == 1:
        is_a_count = column.hint.measure == "units" and column.typical > 0
        evidence.add(SETTINGS.constant_units_points if is_a_count else SETTINGS.constant_points)
        return evidence
    if not amounts.may_be_amount(column):
        evidence.add(SETTINGS.no_amount_points)
    if column.is_mostly_whole:
        _weigh_whole_numbers(evidence, column, product=product, amounts=amounts, rows_may_be_lines=rows_may_be_lines)
    else:
        _weigh_fractions(evidence, column, product=product, amounts=amounts)
    _weigh_zeros_and_negatives(evidence, column)
    _weigh_other_roles(evidence, column, product=product, amounts=amounts, rows_may_be_lines=rows_may_be_lines)
    _weigh_money(evidence, column, product=product, amounts=amounts)
    return evidence


def _weigh_title(evidence: Evidence, column: Column, *, amounts: Amounts, english: bool) -> None:
    hint = column.hint
    if hint.measure:
        evidence.add(_TITLE_POINTS[hint.measure], BY_NAME)
    titled_units = [other for other in amounts.numeric if other.hint.measure == "units" and other.is_mostly_filled]
    if titled_units and column not in titled_units:
        evidence.add(SETTINGS.other_titled_units_points)
    if english and not hint.measure and not hint.cryptic:
        evidence.add(SETTINGS.unknown_english_points)


def _weigh_whole_numbers(
    evidence: Evidence, column: Column, *, product: Column | None, amounts: Amounts, rows_may_be_lines: bool
) -> None:
    measure = column.hint.measure
    is_small = column.typical <= SETTINGS.max_small
    if is_small:
        evidence.add(SETTINGS.small_points, "small")
    is_moderate = column.typical <= SETTINGS.max_moderate
    evidence.add(SETTINGS.moderate_points if is_moderate else SETTINGS.large_points, "whole numbers")
    if rows_may_be_lines and column.is_most_often_one:
        evidence.add(SETTINGS.most_often_one_points, "most often 1")
    if not is_small and amounts.is_line_total(column, product):
        if not measure:
            evidence.add(SETTINGS.whole_money_points, "multiples of a price")
        return
    if column.is_code and measure != "units":
        evidence.add(SETTINGS.code_points)
    mostly_ones = np.mean(column.finite == 1) > SETTINGS.min_ones_share
    if not measure and not mostly_ones and amounts.patterns.is_described(column):
        evidence.add(SETTINGS.described_points)


def _weigh_fractions(evidence: Evidence, column: Column, *, product: Column | None, amounts: Amounts) -> None:
    evidence.add(SETTINGS.fractions_points)
    if not column.hint.measure and amounts.is_line_total(column, product):
        evidence.add(SETTINGS.fractional_money_points, "sums of money that differ by product")


def _weigh_zeros_and_negatives(evidence: Evidence, column: Column) -> None:
    unnamed = not column.hint.measure
    if unnamed and np.mean(column.finite == 0) > SETTINGS.max_zero_share:
        evidence.add(SETTINGS.mostly_zero_points)
    negative_share = np.mean(column.finite < 0)
    if negative_share > SETTINGS.max_negative_share:
        evidence.add(SETTINGS.often_negative_points)
    if unnamed and not column.is_mostly_whole and negative_share > SETTINGS.max_negative_fraction_share:
        evidence.add(SETTINGS.temperature_points)


def _weigh_other_roles(
    evidence: Evidence, column: Column, *, product: Column | None, amounts: Amounts, rows_may_be_lines: bool
) -> None:
    patterns = amounts.patterns
    measure = column.hint.measure
    # A product's totals may be nearly steady too. Among totals, only a column that repeats exactly is a price.
    repeats_exactly = patterns.mostly_follows(column, product or column)
    if measure != "units" and amounts.is_price(column, product) and (rows_may_be_lines or repeats_exactly):
        evidence.add(SETTINGS.price_points)
    if patterns.belongs_to_order(column):
        evidence.add(SETTINGS.order_total_points if measure in (None, "money") else SETTINGS.same_in_order_points)
    has_few_values = column.distinct < SETTINGS.max_key_distinct_share * patterns.row_count
    if not measure and has_few_values and patterns.completes_key(column, product):
        evidence.add(SETTINGS.key_points)


def _weigh_money(evidence: Evidence, column: Column, *, product: Column | None, amounts: Amounts) -> None:
    bills = amounts.bills(column, product)
    if bills:
        bill = best_bill(bills)
        factor = f'"{bill.price.title}"' if bill.price else "a price that is steady for a product"
        evidence.add(SETTINGS.explains_money_points, f'times {factor}, it gives "{bill.money.title}"')
    others = [other for other in amounts.measures if other is not column]
    if any(bill.money is column for other in others for bill in amounts.bills(other, product)):
        evidence.add(SETTINGS.explained_money_points)
    if column.hint.measure or bills or amounts.is_line_total(column, product):
        return
    totals = [other for other in others if amounts.is_line_total(other, product)]
    totals = [total for total in totals if amounts.patterns.may_belong_to_line(total)]
    pairs = amounts.patterns.pairs(product)
    changes = pairs.differences(column.logs)
    if totals and not any(_are_correlated(changes, pairs.differences(total.logs)) for total in totals):
        evidence.add(SETTINGS.unrelated_points)


def _are_correlated(changes: np.ndarray, other_changes: np.ndarray) -> bool:
    both = np.array([changes, other_changes])
    both = both[:, np.isfinite(both).all(axis=0)]
    norms = np.sqrt((both**2).sum(axis=1).prod())
    return bool(both[0] @ both[1] > SETTINGS.min_correlation * norms)
