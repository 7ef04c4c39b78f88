"""Scores and ranks every reading of a sheet.

The roles are scored together, because the evidence for one depends on the others: a price is steady only for the right
product. `labels` and `units` weigh the single columns, and this module adds what depends on their combination.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.evidence import Evidence
from shelfcast.etl.guessing.patterns.patterns import Patterns
from shelfcast.etl.guessing.patterns.statistics import unevenness
from shelfcast.etl.guessing.roles.amounts import Amounts
from shelfcast.etl.guessing.roles.labels import (
    is_customer,
    is_returning_customer,
    may_name_things,
    product_evidence,
    store_evidence,
)
from shelfcast.etl.guessing.roles.prices import price_steadiness
from shelfcast.etl.guessing.roles.reading import ROLES, Reading
from shelfcast.etl.guessing.roles.units import units_evidence

BY_UNEVEN_SALES = "there are more of them than stores, and their sales differ more"


@dataclass(frozen=True, kw_only=True)
class ReadingSettings:
    max_candidates: int = 6  # columns that are tried as the product, and as the store
    max_totals_repeat_share: float = 0.02  # of the rows that repeat a date, below which they are totals

    # The product or the store, beside the other columns
    completes_key_points: float = 4  # there is one row for each on a date
    two_stores_points: float = -2.5  # on receipts, two unlabelled values are as likely two ways to pay or to order
    group_points: float = -3.5  # it groups something that could have the role itself, so it is a category or a region
    max_rival_lag_points: float = 2.5  # how far that something may lie behind it
    customers_group_points: float = -6.5  # it is unlabelled, and groups customers, as their city does
    min_product_points: float = 2  # with so many, what looks like customers may be products after all
    part_of_bill_points: float = -9  # it is a quantity, a price or money

    # How well the product explains prices, as a steadiness from 0 to 1
    steadiness_points: float = 4  # times the steadiness,
    min_steadiness: float = 0.2  # if that is above this
    own_price_steadiness: float = 0.6  # above this, each product has a price of its own
    no_steadiness: float = 0.1  # below this, prices have nothing to do with it
    unrelated_price_points: float = -2.5  # if it is unlabelled too

    # The product against the store
    more_products_points: float = 0.5  # too weak to decide, but it orders the options
    uneven_sales_points: float = 3
    min_unevenness: float = 0.3  # standard deviation of the products' log mean units
    min_unevenness_ratio: float = 1.5  # the products' over the stores'
    dependent_points: float = -9  # one of the two is a function of the other, and its title does not name its role
    dependent_titled_store_points: float = -3  # the store is a function of the product, but is titled as a store


SETTINGS = ReadingSettings()


class Readings:
    """`ranked` holds all readings, the best first."""

    def __init__(
        self,
        patterns: Patterns,
        *,
        fixed: dict[str, Column | None],
        english: bool,
        row_totals: np.ndarray | None = None,
    ) -> None:
        """`fixed` holds the roles that are settled already. `row_totals` are the units, if no one column has them."""
        self.patterns = patterns
        self.fixed = fixed
        self.english = english
        self.row_totals = row_totals
        self.amounts = Amounts(patterns)
        # Each of these is asked again for many readings.
        self.price_steadiness: Callable[[Column, Column | None], float | None] = cache(
            partial(price_steadiness, amounts=self.amounts, english=english)
        )
        self._units_evidence = cache(partial(units_evidence, amounts=self.amounts, english=english))
        self._rows_may_be_lines = cache(self._may_rows_be_lines)

        free = [column for column in patterns.columns if column not in fixed.values()]
        labels = [column for column in free if may_name_things(column)]
        self._evidence_alone = {
            "product": {column: product_evidence(column, patterns) for column in labels},
            "store": {column: store_evidence(column, patterns, english=english) for column in labels},
        }
        self.candidates = {role: self._candidates(role, free) for role in ROLES}
        self.ranked = sorted(self._all_readings(), key=lambda reading: -reading.points)

    @property
    def best(self) -> Reading:
        return self.ranked[0]

    def _candidates(self, role: str, free: list[Column]) -> list[Column | None]:
        if role in self.fixed:
            return [self.fixed[role]]
        if role == "units":
            titled = [column for column in self.amounts.numeric if column.hint.measure == "units"]
            return [*(column for column in free if column in self.amounts.measures or column in titled), None]
        alone = self._evidence_alone[role]
        likeliest_first = sorted(alone, key=lambda column: -alone[column].points)
        return [*likeliest_first[: SETTINGS.max_candidates], None]

    def _all_readings(self) -> list[Reading]:
        readings = []
        for product, store, units in itertools.product(*(self.candidates[role] for role in ROLES)):
            columns = [column for column in (product, store, units) if column]
            if len(set(columns)) == len(columns):
                readings.append(self.score(product=product, store=store, units=units))
        return readings

    def score(self, *, product: Column | None, store: Column | None, units: Column | None) -> Reading:
        rows_may_be_lines = self._rows_may_be_lines(product, store)
        evidence = {
            "product": self._label_evidence("product", product, other_side=store, units=units),
            "store": self._label_evidence("store", store, other_side=product, units=units),
            "units": self._units_evidence(units, product=product, rows_may_be_lines=rows_may_be_lines),
        }
        if product:
            self._weigh_prices(evidence["product"], product=product, units=units)
        if product and store:
            self._weigh_product_against_store(evidence, product=product, store=store)
        if product and self.amounts.is_part_of_bill(product, units=units, product=None):
            evidence["product"].add(SETTINGS.part_of_bill_points)
        if store and self.amounts.is_part_of_bill(store, units=units, product=product):
            evidence["store"].add(SETTINGS.part_of_bill_points)
        for role in self.fixed:  # what is settled needs no evidence
            evidence[role] = Evidence()
        return Reading(product=product, store=store, units=units, evidence=evidence)

    def _may_rows_be_lines(self, product: Column | None, store: Column | None) -> bool:
        """Whether rows may be lines of receipts, and not each a period's total."""
        patterns = self.patterns
        if patterns.orders is not None or patterns.moments is not None:
            return True
        are_totals = (
            patterns.repeat_share() < SETTINGS.max_totals_repeat_share
            or (product is not None and patterns.completes_key(product, store))
            or (store is not None and patterns.completes_key(store, product))
        )
        return not are_totals

    def _label_evidence(
        self, role: str, column: Column | None, *, other_side: Column | None, units: Column | None
    ) -> Evidence:
        """For the product or the store. `other_side` is the other of the two."""
        if column is None or role in self.fixed:
            return Evidence()
        evidence = self._evidence_alone[role][column].copy()
        if self._has_one_row_a_date(column, other_side):
            evidence.add(SETTINGS.completes_key_points, "there is one row for each on a date")
        elif role == "store" and not column.hint.label and column.distinct == 2:
            evidence.add(SETTINGS.two_stores_points)

        members = [item for item in self._evidence_alone[role] if item not in (column, other_side, units)]
        members = [item for item in members if self.patterns.is_group_of(column, item)]
        members = [item for item in members if not self.amounts.is_part_of_bill(item, units=units, product=column)]
        if any(self._could_have_role(role, item, instead_of=column) for item in members):
            evidence.add(SETTINGS.group_points)
        if not column.hint.label and any(self._are_customers(role, item) for item in members):
            evidence.add(SETTINGS.customers_group_points)
        return evidence

    def _has_one_row_a_date(self, column: Column, other_side: Column | None) -> bool:
        patterns = self.patterns
        if not patterns.completes_key(column, other_side):
            return False
        # A customer seldom buys a thing twice in a day either.
        if other_side and is_customer(other_side, patterns):
            return False
        return not patterns.order_ids or patterns.orders_are_dates

    def _could_have_role(self, role: str, item: Column, *, instead_of: Column) -> bool:
        label = instead_of.hint.label
        fitting_labels = (role, "name") if label == role else (role, "name", label, None)
        alone = self._evidence_alone[role]
        is_near = alone[item].points >= alone[instead_of].points - SETTINGS.max_rival_lag_points
        return item.hint.label in fitting_labels and is_near

    def _are_customers(self, role: str, item: Column) -> bool:
        may_be_products = role == "product" and self._evidence_alone[role][item].points >= SETTINGS.min_product_points
        return is_returning_customer(item, self.patterns) and not may_be_products

    def _weigh_prices(self, evidence: Evidence, *, product: Column, units: Column | None) -> None:
        steadiness = self.price_steadiness(product, units)
        if steadiness is None:
            return
        if steadiness > SETTINGS.min_steadiness:
            reason = "each has a price of its own" if steadiness > SETTINGS.own_price_steadiness else ""
            evidence.add(SETTINGS.steadiness_points * steadiness, reason)
        if steadiness < SETTINGS.no_steadiness and self.patterns.has_enough_rows and not product.hint.label:
            evidence.add(SETTINGS.unrelated_price_points)

    def _weigh_product_against_store(self, evidence: dict[str, Evidence], *, product: Column, store: Column) -> None:
        if product.distinct > store.distinct:
            evidence["product"].add(SETTINGS.more_products_points)
        if self.differ_by_uneven_sales(product=product, store=store):
            evidence["product"].add(SETTINGS.uneven_sales_points, BY_UNEVEN_SALES)
        if self.patterns.is_function_of(store, product):
            is_titled = store.hint.label == "store"
            evidence["store"].add(SETTINGS.dependent_titled_store_points if is_titled else SETTINGS.dependent_points)
        if self.patterns.is_function_of(product, store) and product.hint.label != "product":
            evidence["product"].add(SETTINGS.dependent_points)

    def differ_by_uneven_sales(self, *, product: Column, store: Column) -> bool:
        """In a table of totals without titles or prices, products are both more and more uneven than their stores."""
        if product.hint.label or store.hint.label or product.distinct <= store.distinct:
            return False
        if not self.patterns.completes_key(product, store) or not self.patterns.is_regular(product):
            return False
        # By the likeliest units, whatever the reading's, so that this does not help to choose those.
        units = max(
            (column for column in self.candidates["units"] if column and column not in (product, store)),
            key=lambda column: self._units_evidence(column, product=product, rows_may_be_lines=False).points,
            default=None,
        )
        sold = units.numbers if units else self.row_totals
        if sold is None or (self.price_steadiness(product, units) or 0) > SETTINGS.own_price_steadiness:
            return False
        needed = max(SETTINGS.min_unevenness_ratio * unevenness(sold, store), SETTINGS.min_unevenness)
        return unevenness(sold, product) > needed
