"""Tells quantities, prices and money apart. Money is a quantity times a price that holds steady for a product."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations

import numpy as np

from shelfcast.etl.guessing.doubt import Evidence
from shelfcast.etl.guessing.patterns import Patterns
from shelfcast.etl.guessing.profile import Column
from shelfcast.etl.reading.names import role_of

MOST_COMPARED = 14  # columns of numbers; the likeliest, by their titles
NAME_POINTS = {"units": 5, "sales": 3, "money": 2.5, "price": -6, "other": -7}


@dataclass(frozen=True)
class Bill:
    """The money that a quantity came to; and the price, if a column has it."""

    money: Column
    price: Column | None
    exact: bool = False  # money is quantity times price, with no tax or discount


class Amounts:
    def __init__(self, patterns: Patterns, english: bool) -> None:
        self.patterns, self.english = patterns, english
        self.numbers = [column for column in patterns.columns if column.kind == "number"]
        measures = [column for column in self.numbers if column.distinct > 1 and not self._is_no_amount(column)]
        self.measures = sorted(measures, key=lambda column: -abs(NAME_POINTS.get(column.hint.measure or "", 0) + 6))
        self.measures = self.measures[:MOST_COMPARED]
        self.logs: Callable[[Column], np.ndarray] = cache(
            lambda column: np.log(np.where(column.numbers > 0, column.numbers, np.nan))
        )
        self.bills: Callable[[Column, Column | None], list[Bill]] = cache(self._bills)
        self.in_multiples: Callable[[Column, Column | None], bool] = cache(self._in_multiples)
        self.price_steadiness: Callable[[Column, Column | None], float | None] = cache(self._price_steadiness)
        self.as_units: Callable[[Column | None, Column | None, bool], Evidence] = cache(self._as_units)

    def _is_no_amount(self, column: Column) -> bool:
        hint, patterns = column.hint, self.patterns
        if hint.measure in ("units", "sales", "money", "price"):
            return False
        named = bool(hint.code or hint.time or (hint.label and column.whole == 1 and not hint.measure))
        return (
            named
            or column.is_yes_no
            or patterns.is_id(column)
            or patterns.is_calendar(column)
            or patterns.numbers_lines(column)
        )

    @cached_property
    def products(self) -> list[tuple[Column, Column, Column, bool]]:
        """Each two columns whose product is a third, and whether exactly so."""
        found, step = [], self.patterns.rows // 1000 + 1
        for one, other in permutations(self.measures, 2):
            factors = self.logs(one)[::step], self.logs(other)[::step]
            telling = (factors[0] != 0) & (factors[1] != 0)
            for third in (column for column in self.measures if column not in (one, other)):
                gaps = (self.logs(third)[::step] - factors[0] - factors[1])[telling]
                gaps = gaps[np.isfinite(gaps)]
                if len(gaps) >= min(5, self.patterns.rows):
                    exact, middle = np.mean(np.abs(gaps) < 0.005) >= 0.4, np.sort(gaps)[len(gaps) // 2]
                    if exact or (abs(middle) < 0.35 and np.mean(np.abs(gaps - middle) < 0.005) >= 0.6):
                        found.append((one, other, third, bool(exact)))
        return found

    def is_price(self, column: Column, product: Column | None) -> bool:
        """It mostly repeats for a product, exactly or nearly."""
        if product is None:
            few = column.in_cents and column.distinct <= 0.05 * self.patterns.rows
            return few and column.hint.measure != "money" and not self.in_multiples(column, None)
        logs = self.logs(column)
        close = self.patterns.spread(logs, product) < 0.15 and self.patterns.steadiness(logs, product) > 0.7
        return close or self.patterns.follows(column, product) > 0.9

    def _bills(self, units: Column, product: Column | None) -> list[Bill]:
        """None if it is rather the price or the money itself."""
        if units not in self.measures or units.hint.measure == "other":
            return []
        if self.is_price(units, product) and units.hint.measure != "units":
            return []
        found = [
            Bill(money, price, exact)
            for one, price, money, exact in self.products
            if one is units and (self.is_price(price, product) or _counts_better(units, price))
        ]
        for money in self.measures:
            if (
                money is not units
                and all(bill.money is not money for bill in found)
                and self._pays_for(money, units, product)
            ):
                found.append(Bill(money, None))
        return found

    def _pays_for(self, money: Column, units: Column, product: Column | None) -> bool:
        prices = self.logs(money) - self.logs(units)
        before, after = (self.patterns.spread(logs, product) for logs in (self.logs(money), prices))
        if not (before > 0.02 and after < 0.5 * before):
            return False
        # Two sums of money are also in a steady ratio, as are two quantities; but not in one that is a product's own.
        if units.whole >= 0.9:
            return money.whole < 0.9 or money.typical > 1.5 * units.typical
        weighed = money.in_cents and not units.in_cents
        return weighed and self.patterns.steadiness(prices, product) > 0.7

    def in_fixed_ratio(self, one: Column, other: Column) -> bool:
        return self.patterns.spread(self.logs(one) - self.logs(other), None) < 0.01

    def _is_money(self, column: Column, product: Column | None) -> bool:
        if column.hint.measure not in (None, "sales") or self.is_price(column, product):
            return column.hint.measure == "money" and not self.is_price(column, product)
        varies = (self.patterns.within_order(column) or 0) < 0.9
        differs = column.in_cents and self.patterns.steadiness(self.logs(column), product) > 0.15
        return varies and (differs or self.in_multiples(column, product))

    def _in_multiples(self, column: Column, product: Column | None) -> bool:
        """For each product, whole multiples of some price: lines' totals, with their quantities unsaid."""
        codes = product.codes if product else np.zeros(self.patterns.rows, np.int64)
        known = column.numbers > 0
        if known.sum() < 20 or not (column.in_cents or column.whole >= 0.9) or column.typical > 1e9:
            return False
        cents, steps = (100 * column.numbers[known]).round().astype(np.int64), np.zeros(codes.max() + 1, np.int64)
        np.gcd.at(steps, codes[known], cents)
        step = steps[codes[known]]
        return bool(np.mean((step > 20) & (step != 100)) > 0.75 and np.mean(cents > step) > 0.1)

    def _as_units(self, column: Column | None, product: Column | None, lines: bool) -> Evidence:
        """None counts the lines. `lines` says whether rows may be receipts' lines, and not totals for a period."""
        evidence, patterns = Evidence(), self.patterns
        if column is None:
            evidence.add(True, 1 if lines else -5, "no column is a quantity, so a line is one unit")
            return evidence
        hint, bills = column.hint, self.bills(column, product)
        counted = [other for other in self.numbers if other.hint.measure == "units" and other.filled > 0.5]
        evidence.add(hint.measure, NAME_POINTS.get(hint.measure or "", 0), "its name")
        evidence.add(counted and column not in counted, -4)
        evidence.add(self.english and not hint.measure and not hint.cryptic, -2.5)
        evidence.add(column.filled < 0.5, -4)
        if column.distinct == 1:
            evidence.add(True, 2 if hint.measure == "units" and column.typical else -12)
            return evidence
        evidence.add(self._is_no_amount(column), -10)
        if column.whole >= 0.9:
            evidence.add(column.typical <= 20, 1.5, "small")
            evidence.add(True, 1.5 if column.typical <= 1000 else 0.5, "whole numbers")
            evidence.add(lines and thins_out(column), 1.5, "most often 1")
            money = column.typical > 20 and self._is_money(column, product)
            evidence.add(money and not hint.measure, 2, "multiples of a price")
            evidence.add(column.is_code and hint.measure != "units" and not money, -3)
            ones = np.mean(column.known == 1) > 0.6
            evidence.add(not (hint.measure or money or ones) and patterns.is_described(column), -4)
        else:
            evidence.add(True, 0.5)
            evidence.add(
                not hint.measure and self._is_money(column, product), 3, "sums of money that differ by product"
            )
        evidence.add(not hint.measure and np.mean(column.known == 0) > 0.5, -1)
        evidence.add(np.mean(column.known < 0) > 0.3, -3)
        evidence.add(not hint.measure and column.whole < 0.9 and np.mean(column.known < 0) > 0.1, -1)  # degrees
        evidence.add(
            self.is_price(column, product)
            and (lines or patterns.follows(column, product or column) > 0.9)
            and hint.measure != "units",
            -7,
        )
        evidence.add((patterns.within_order(column) or 0) > 0.9, -3 if hint.measure in (None, "money") else -1)
        evidence.add(
            not hint.measure and patterns.completes_key(column, product) and column.distinct < 0.2 * patterns.rows, -5
        )
        if bills:
            bill = self._best(bills)
            factor = f'"{bill.price.title}"' if bill.price else "a price that is steady for a product"
            evidence.add(True, 5, f'times {factor}, it gives "{bill.money.title}"')
        others = [other for other in self.measures if other is not column]
        evidence.add(any(bill.money is column for other in others for bill in self.bills(other, product)), -5)
        # A quantity would go with the money, if there is any.
        sums = [
            other for other in others if self._is_money(other, product) and (patterns.within_order(other) or 0) < 0.9
        ]
        unrelated = sums and not any(self._go_together(column, other, product) for other in sums)
        evidence.add(not hint.measure and not bills and unrelated and not self._is_money(column, product), -3)
        return evidence

    def _go_together(self, one: Column, other: Column, product: Column | None) -> bool:
        first, second = self.patterns.pairs(product)
        moves = np.array([self.logs(column)[first] - self.logs(column)[second] for column in (one, other)])
        moves = moves[:, np.isfinite(moves).all(axis=0)]
        return bool(moves[0] @ moves[1] > 0.3 * np.sqrt((moves**2).sum(axis=1).prod()))

    @staticmethod
    def _best(bills: list[Bill]) -> Bill:
        def rank(bill: Bill) -> tuple[bool, bool, bool, float]:
            wrong = "other" in (bill.money.hint.measure, bill.price and bill.price.hint.measure)
            return not wrong, bill.exact, bool(bill.money.hint.measure), bill.money.typical

        return max(bills, key=rank)

    def _price_steadiness(self, product: Column, units: Column | None) -> float | None:
        """How well the column explains prices, given or implied; None if there are none."""
        amounts = [column for column in self.numbers if column is not product and column.hint.measure != "other"]
        prices = [
            self.logs(column)
            for column in amounts
            if (column.in_cents or column.hint.measure == "price" or self._is_whole_price(column, product))
            and (column.distinct == 1 or column in self.measures)
            and (column is not units or self.patterns.repeats(product) > 0.05)
        ]
        prices += [self.logs(bill.money) - self.logs(units) for bill in self.bills(units, product)] if units else []
        billed = units is not None and self.bills(units, product)
        found = [self.patterns.steadiness(logs, product) for logs in prices]
        if units and not billed and self.in_multiples(units, product):
            # Totals may merely be rounded.
            found += [0] * bool(self.patterns.repeats(product)) if self.in_multiples(units, None) else [0.8]
        return max(found, default=None)

    def _is_whole_price(self, column: Column, product: Column) -> bool:
        untitled = not (self.english or column.hint.measure)
        return untitled and column.is_scattered and self.patterns.follows(column, product) > 0.9

    def is_part_of_bill(self, column: Column, units: Column | None, product: Column | None) -> bool:
        if any(column in factors for *factors, exact in self.products if exact):
            return True
        return any(column in (bill.money, bill.price) for bill in self.bills(units, product)) if units else False

    def are_rivals(self, units: Column | None, other: Column | None, product: Column | None) -> bool:
        """Such as retail and warehouse sales: that one is smaller, or whole, does not say which is wanted."""
        if not units or not other or other not in self.measures or other.filled < 0.5 or self.bills(units, product):
            return False
        usual = role_of(units.title) == "units" and role_of(other.title) != "units"
        alike = units.hint.measure == other.hint.measure and units.hint.plain <= other.hint.plain
        return alike and not usual and units.hint.measure in ("units", "sales")

    def is_money_alone(self, units: Column, product: Column | None) -> bool:
        large = units.hint.measure == "sales" and units.typical >= 500
        like_money = units.in_cents or large or self.in_multiples(units, product)
        unsure = units.hint.measure in (None, "sales") and like_money and not self.bills(units, product)
        return units.hint.measure == "money" or unsure

    def prices(
        self, units: Column | None, product: Column | None, taken: set[Column | None]
    ) -> tuple[str, Column, str] | None:
        """Where prices come from: "price" or "money", the column, and why."""
        free = [column for column in self.numbers if column not in taken and column.filled > 0.5]
        bills = [bill for bill in (self.bills(units, product) if units else []) if bill.money.hint.measure != "other"]
        named = [column for column in free if column.hint.measure == "price"]
        named = [column for column in named if all(column is not bill.money for bill in bills)]
        if bills and (bill := self._best(bills)).money in free:
            if bill.price in free and bill.price and bill.price.hint.measure != "other":
                return "price", bill.price, f'times the units, it gives "{bill.money.title}"'
            if not named or bill.money.hint.measure:
                return "money", bill.money, "over the units it is steady for a product, and gives the price"
        if units and units.hint.measure == "money":
            return None
        if named:
            return "price", max(named, key=lambda column: column.hint.plain), "its name"
        sums = [
            column
            for column in free
            if column.hint.measure == "money" and (self.patterns.within_order(column) or 0) < 0.9
        ]
        if units and units.hint.measure == "units" and len(sums) == 1:
            erratic = self.patterns.spread(self.logs(sums[0]) - self.logs(units), product) > 0.7
            return None if erratic else ("money", sums[0], "its name; over the units it gives the price")
        steady = [
            column
            for column in free
            if column in self.measures
            and column.hint.measure != "other"
            and (column.in_cents or column.hint.measure)
            and self.is_price(column, product)
        ]
        return ("price", steady[0], "it holds steady for a product") if len(steady) == 1 else None


def thins_out(column: Column) -> bool:
    """As quantities on receipts do: 1 is the commonest, and larger ones ever rarer."""
    ones, twos, threes = (np.sum(column.known == size) for size in (1, 2, 3))
    return bool(ones > 1.3 * twos and twos >= threes and twos and ones > 0.3 * len(column.known))


def _counts_better(one: Column, other: Column) -> bool:
    def rank(column: Column) -> tuple[bool, bool, bool, float]:
        return column.hint.measure == "units", column.whole >= 0.9, not column.in_cents, -column.typical

    return rank(one) > rank(other)
