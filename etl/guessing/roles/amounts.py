"""Tells quantities, prices and money apart: money is a quantity times a price that is steady for a product.

Which column is the product is still open at this stage, so most methods take it as an argument. None is one product.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.patterns.patterns import Patterns
from shelfcast.etl.guessing.roles.multiplications import Multiplication, find_multiplications

# By what their titles measure, the order in which columns are kept where there are too many to compare.
_PRIORITY = ("units", "sales", "money", None, "other", "price")
_CENTS = 100  # in one unit of money


@dataclass(frozen=True, kw_only=True)
class AmountSettings:
    """Spread and steadiness are those of `Statistics`. A spread of 0.15 is a gap of about 15% between two rows."""

    max_compared: int = 14  # columns of numbers

    # A price
    max_price_spread: float = 0.15  # within a product
    min_price_steadiness: float = 0.7
    max_single_prices_per_row: float = 0.05  # distinct prices over rows, where there is only one product

    # Money beside a quantity, with no column for the price
    min_money_spread: float = 0.02  # within a product; with less, there is nothing for the quantity to explain
    max_unexplained_share: float = 0.5  # of that spread, that may be left in money over quantity
    min_whole_money_per_unit: float = 1.5  # typical sizes; whole numbers must be this much larger to pass for money

    # Money with no quantity beside it
    min_money_steadiness: float = 0.15  # sums differ by product, since prices do
    min_large_sales: int = 500  # typical size, from which a column titled "sales" may be money
    min_multiples_rows: int = 20  # positive sums, to look for a common divisor in
    max_multiples_size: float = 1e9  # their typical size
    min_divisor_cents: int = 20  # a divisor of no more than this is rounding, not a price
    min_divisor_share: float = 0.75  # of the rows, whose product has such a divisor
    min_several_share: float = 0.1  # of the rows, that are more than one times it


SETTINGS = AmountSettings()


@dataclass(frozen=True, kw_only=True)
class Bill:
    """The money that a column of quantities came to; and the price, if a column has it."""

    money: Column
    price: Column | None = None
    exact: bool = False  # money is quantity times price, with no tax or discount


class Amounts:
    def __init__(self, patterns: Patterns) -> None:
        self.patterns = patterns
        self.numeric = [column for column in patterns.columns if column.kind == "number"]
        varying = [column for column in self.numeric if column.distinct > 1 and self.may_be_amount(column)]
        varying.sort(key=lambda column: _PRIORITY.index(column.hint.measure))
        self.measures = varying[: SETTINGS.max_compared]  # the columns that are compared with one another
        # Each of these is asked again for many readings.
        self.bills: Callable[[Column | None, Column | None], list[Bill]] = cache(self._bills)
        self.is_in_multiples: Callable[[Column, Column | None], bool] = cache(self._is_in_multiples)

    def may_be_amount(self, column: Column) -> bool:
        """False of ids, flags, parts of the calendar and the like, unless the title calls it an amount."""
        hint = column.hint
        if hint.measure in ("units", "sales", "money", "price"):
            return True
        if hint.code or hint.time or (hint.label and column.is_whole and not hint.measure):
            return False
        patterns = self.patterns
        return not (
            column.is_yes_no
            or patterns.is_id(column)
            or patterns.is_calendar(column)
            or patterns.is_line_number(column)
        )

    # Prices

    def is_price(self, column: Column, product: Column | None) -> bool:
        """Whether it mostly repeats for a product, exactly or nearly."""
        patterns = self.patterns
        if product is None:
            few = column.is_in_cents and column.distinct <= SETTINGS.max_single_prices_per_row * patterns.row_count
            return few and column.hint.measure != "money" and not self.is_in_multiples(column, None)
        varies_little = patterns.spread(column.logs, product) < SETTINGS.max_price_spread
        if varies_little and patterns.steadiness(column.logs, product) > SETTINGS.min_price_steadiness:
            return True
        return patterns.mostly_follows(column, product)

    # Money that a quantity explains

    @cached_property
    def _multiplications(self) -> list[Multiplication]:
        return find_multiplications(self.measures, self.patterns.row_count)

    def _bills(self, units: Column | None, product: Column | None) -> list[Bill]:
        """The columns of money that `units` explains; none if it is rather a price, or no quantity at all."""
        if units is None or units not in self.measures or units.hint.measure == "other":
            return []
        if self.is_price(units, product) and units.hint.measure != "units":
            return []
        bills = []
        for found in self._multiplications:
            price = found.multiplier
            if found.multiplicand is units and (self.is_price(price, product) or _counts_better(units, than=price)):
                bills.append(Bill(money=found.result, price=price, exact=found.exact))
        explained = {units, *(bill.money for bill in bills)}
        for money in self.measures:
            if money not in explained and self._pays_for(money=money, units=units, product=product):
                bills.append(Bill(money=money))
        return bills

    def _pays_for(self, *, money: Column, units: Column, product: Column | None) -> bool:
        """Whether money over units is steady for a product, as a price would be."""
        log_prices = money.logs - units.logs
        money_spread = self.patterns.spread(money.logs, product)
        price_spread = self.patterns.spread(log_prices, product)
        varies = money_spread > SETTINGS.min_money_spread
        if not (varies and price_spread < SETTINGS.max_unexplained_share * money_spread):
            return False
        # Two sums of money are also in a steady ratio, as are two quantities; but not in one that is a product's own.
        if units.is_mostly_whole:
            return not money.is_mostly_whole or money.typical > SETTINGS.min_whole_money_per_unit * units.typical
        is_weighed = money.is_in_cents and not units.is_in_cents
        return is_weighed and self.patterns.steadiness(log_prices, product) > SETTINGS.min_price_steadiness

    def is_part_of_bill(self, column: Column, *, units: Column | None, product: Column | None) -> bool:
        if any(found.exact and found.involves(column) for found in self._multiplications):
            return True
        return any(column in (bill.money, bill.price) for bill in self.bills(units, product))

    # Money on its own

    def is_line_total(self, column: Column, product: Column | None) -> bool:
        """Whether it looks like the money of each line, whatever the quantity was."""
        if self.is_price(column, product):
            return False
        if column.hint.measure not in (None, "sales"):
            return column.hint.measure == "money"
        if not self.patterns.may_belong_to_line(column):
            return False
        if column.is_in_cents and self.patterns.steadiness(column.logs, product) > SETTINGS.min_money_steadiness:
            return True
        return self.is_in_multiples(column, product)

    def _is_in_multiples(self, column: Column, product: Column | None) -> bool:
        """Whether each product's numbers are whole multiples of some price, as the totals of lines are."""
        positive = column.numbers > 0
        if positive.sum() < SETTINGS.min_multiples_rows or column.typical > SETTINGS.max_multiples_size:
            return False
        if not (column.is_in_cents or column.is_mostly_whole):
            return False
        products = product.codes if product else np.zeros(self.patterns.row_count, np.int64)
        cents = (_CENTS * column.numbers[positive]).round().astype(np.int64)
        divisor_by_product = np.zeros(products.max() + 1, np.int64)
        np.gcd.at(divisor_by_product, products[positive], cents)
        divisors = divisor_by_product[products[positive]]
        # Any whole numbers are multiples of one unit of money.
        is_a_price = (divisors > SETTINGS.min_divisor_cents) & (divisors != _CENTS)
        has_several = np.mean(cents > divisors) > SETTINGS.min_several_share
        return bool(np.mean(is_a_price) > SETTINGS.min_divisor_share and has_several)

    def may_be_money(self, units: Column, product: Column | None) -> bool:
        """Whether the column that was taken for the units is, or may be, money."""
        if units.hint.measure not in (None, "sales"):
            return units.hint.measure == "money"
        is_large = units.hint.measure == "sales" and units.typical >= SETTINGS.min_large_sales
        like_money = units.is_in_cents or is_large or self.is_in_multiples(units, product)
        return like_money and not self.bills(units, product)


def best_bill(bills: list[Bill]) -> Bill:
    def rank(bill: Bill) -> tuple[bool, bool, bool, float]:
        is_cost_or_tax = any(column.hint.measure == "other" for column in (bill.money, bill.price) if column)
        return not is_cost_or_tax, bill.exact, bool(bill.money.hint.measure), bill.money.typical

    return max(bills, key=rank)


def _counts_better(column: Column, *, than: Column) -> bool:
    """Of two factors, whether this one is more like the quantity."""

    def rank(factor: Column) -> tuple[bool, bool, bool, float]:
        return factor.hint.measure == "units", factor.is_mostly_whole, not factor.is_in_cents, -factor.typical

    return rank(column) > rank(than)
