"""Finds where prices come from, and measures how well a possible product explains them."""

from dataclasses import dataclass
from typing import Literal

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.guess import BY_NAME
from shelfcast.etl.guessing.roles.amounts import Amounts, best_bill


@dataclass(frozen=True, kw_only=True)
class PriceSettings:
    multiples_steadiness: float = 0.8  # credited to a product whose sums are multiples of a price of its own
    max_implied_spread: float = 0.7  # of log money over units within a product; with more, the ratio is no price


SETTINGS = PriceSettings()


@dataclass(frozen=True, kw_only=True)
class PriceSource:
    role: Literal["price", "money"]  # money gives the price once it is divided by the units
    column: Column
    why: str


def find_prices(
    amounts: Amounts, *, product: Column | None, store: Column | None, units: Column | None
) -> PriceSource | None:
    """By arithmetic if possible, else by the titles, else by a column that is steady for a product."""
    free = [column for column in amounts.numeric if column not in (product, store, units) and column.is_mostly_filled]
    bills = [bill for bill in amounts.bills(units, product) if bill.money.hint.measure != "other"]
    billed = {bill.money for bill in bills}
    titled_prices = [column for column in free if column.hint.measure == "price" and column not in billed]

    bill = best_bill(bills) if bills else None
    if bill and bill.money in free:
        if bill.price and bill.price in free and bill.price.hint.measure != "other":
            return PriceSource(role="price", column=bill.price, why=f'times the units, it gives "{bill.money.title}"')
        if not titled_prices or bill.money.hint.measure:
            why = "over the units it is steady for a product, and gives the price"
            return PriceSource(role="money", column=bill.money, why=why)

    if units and units.hint.measure == "money":
        return None
    if titled_prices:
        plainest = max(titled_prices, key=lambda column: column.hint.all_words_known)
        return PriceSource(role="price", column=plainest, why=BY_NAME)
    titled_money = [column for column in free if column.hint.measure == "money"]
    titled_money = [column for column in titled_money if amounts.patterns.may_belong_to_line(column)]
    if units and units.hint.measure == "units" and len(titled_money) == 1:
        money = titled_money[0]
        if amounts.patterns.spread(money.logs - units.logs, product) > SETTINGS.max_implied_spread:
            return None
        return PriceSource(role="money", column=money, why=f"{BY_NAME}; over the units it gives the price")

    possible = [column for column in free if column in amounts.measures and column.hint.measure != "other"]
    possible = [column for column in possible if column.is_in_cents or column.hint.measure]
    steady = [column for column in possible if amounts.is_price(column, product)]
    if len(steady) == 1:
        return PriceSource(role="price", column=steady[0], why="it holds steady for a product")
    return None


def price_steadiness(product: Column, units: Column | None, *, amounts: Amounts, english: bool) -> float | None:
    """How well `product` explains the prices, given or implied, from 0 to 1; None if there are no prices."""
    patterns = amounts.patterns
    prices = [column for column in amounts.numeric if _may_be_price(column, product, amounts=amounts, english=english)]
    if units in prices and not patterns.has_many_repeats(product):
        prices = [column for column in prices if column is not units]
    found = [patterns.steadiness(price.logs, product) for price in prices]
    if units:
        bills = amounts.bills(units, product)
        found += [patterns.steadiness(bill.money.logs - units.logs, product) for bill in bills]
        if not bills and amounts.is_in_multiples(units, product):
            if not amounts.is_in_multiples(units, None):
                found.append(SETTINGS.multiples_steadiness)
            elif patterns.repeat_share(product) > 0:
                # All products share the divisor. On lines that is one price for all; totals may merely be rounded.
                found.append(0)
    return max(found, default=None)


def _may_be_price(column: Column, product: Column, *, amounts: Amounts, english: bool) -> bool:
    measure = column.hint.measure
    if column is product or measure == "other" or not (column.distinct == 1 or column in amounts.measures):
        return False
    if column.is_in_cents or measure == "price":
        return True
    # Whole numbers, under a title that we cannot read
    return not english and not measure and column.is_scattered and amounts.patterns.mostly_follows(column, product)
