"""Scores whole readings of a sheet: which columns are the product, the store and the units, all at once."""

from dataclasses import dataclass
from itertools import product as every

import numpy as np

from shelfcast.etl.guessing.amounts import Amounts
from shelfcast.etl.guessing.doubt import MARGIN, Evidence, Option
from shelfcast.etl.guessing.labels import as_product, as_store, is_customer, may_name_things
from shelfcast.etl.guessing.patterns import Patterns
from shelfcast.etl.guessing.profile import Column

ROLES = ("product", "store", "units")
MOST_CANDIDATES = 6  # for a role
UNEVEN = "there are more of them than stores, and their sales differ more"
NONE_MEANS = {"product": "one product", "store": "one store", "units": "a line is one unit"}


@dataclass(frozen=True)
class Reading:
    columns: dict[str, Column | None]  # by role
    evidence: dict[str, Evidence]

    @property
    def points(self) -> float:
        return sum(evidence.points for evidence in self.evidence.values())

    def option(self, roles: list[str]) -> Option:
        chosen = {role: self.columns[role] for role in roles}
        words = [f"{role} = {column}" if column else NONE_MEANS[role] for role, column in chosen.items()]
        return Option(
            "; ".join(words), {"columns": {role: column.title if column else "" for role, column in chosen.items()}}
        )


class Readings:
    def __init__(
        self, patterns: Patterns, fixed: dict[str, Column | None], english: bool, sold: np.ndarray | None = None
    ) -> None:
        """`fixed` holds the roles that are settled already. `sold` are the rows' units, if no one column has them."""
        self.sold = sold
        self.patterns, self.fixed, self.amounts = patterns, fixed, Amounts(patterns, english)
        free = [column for column in patterns.columns if column not in fixed.values()]
        labels = [column for column in free if may_name_things(column)]
        self.alone = {
            "product": {column: as_product(column, patterns) for column in labels},
            "store": {column: as_store(column, patterns, english) for column in labels},
        }
        self.candidates: dict[str, list[Column | None]] = {
            role: [*sorted(found, key=lambda column: -found[column].points)[:MOST_CANDIDATES], None]
            for role, found in self.alone.items()
        }
        numbers = [
            column
            for column in free
            if column in self.amounts.measures or (column.kind == "number" and column.hint.measure == "units")
        ]
        self.candidates["units"] = [*numbers, None]
        self.candidates |= {role: [column] for role, column in fixed.items()}
        self.lines: dict[tuple[Column | None, Column | None], bool] = {}
        choices = every(*(self.candidates[role] for role in ROLES))
        found = [self._score(*choice) for choice in choices if len(set(choice) - {None}) == 3 - choice.count(None)]
        self.ranked = sorted(found, key=lambda reading: -reading.points)

    @property
    def best(self) -> Reading:
        return self.ranked[0]

    def close(self) -> list[Reading]:
        """The best, and those nearly as good that would give another forecast."""
        # Where nothing speaks for the best one's units, any other choice of them is as good.
        product, _, units = (self.best.columns[role] for role in ROLES)
        alone = self.candidates["units"] == [units, None] and not self.patterns.repeats() and self.patterns.enough
        units_points = self.best.evidence["units"].points
        unsure = "units" not in self.fixed and units_points < (-3 if alone else 0)
        kept = [self.best]
        for reading in self.ranked[1:]:
            same_but_units = all(reading.columns[role] is self.best.columns[role] for role in ("product", "store"))
            open_units = same_but_units and (
                unsure or self.amounts.are_rivals(units, reading.columns["units"], product)
            )
            near = self.best.points - reading.points < MARGIN or open_units
            if near and all(self.differences([reading, other]) for other in kept):
                kept.append(reading)
        weak = "units" in self.differences(kept) or ("units" not in self.fixed and units_points < 1)
        for reading in (*self._swapped(), *(self._with_unlikely_units() if weak else ())):
            kept += [reading] if all(self.differences([reading, other]) for other in kept) else []
        return kept

    def differences(self, readings: list[Reading]) -> list[str]:
        first = readings[0].columns
        return [
            role for role in ROLES if any(not self._same(role, first[role], other.columns[role]) for other in readings)
        ]

    def _same(self, role: str, one: Column | None, other: Column | None) -> bool:
        if role != "units":
            return self.patterns.alike(one, other)
        first, second = [np.ones(self.patterns.rows) if column is None else column.numbers for column in (one, other)]
        return np.array_equal(first, second, equal_nan=True)

    def _score(self, product: Column | None, store: Column | None, units: Column | None) -> Reading:
        patterns = self.patterns
        evidence = {
            "product": self._as_label("product", product, store, units),
            "store": self._as_label("store", store, product, units),
            "units": self.amounts.as_units(units, product, self._are_lines(product, store)),
        }
        if product and (steadiness := self.amounts.price_steadiness(product, units)) is not None:
            evidence["product"].add(
                steadiness > 0.2, 4 * steadiness, "each has a price of its own" * (steadiness > 0.6)
            )
            evidence["product"].add(steadiness < 0.1 and patterns.enough and not product.hint.label, -2.5)
        if product and store:
            # Too weak to decide, but it orders the options.
            evidence["product"].add(product.distinct > store.distinct, 0.5)
            evidence["product"].add(self._is_range(product, store), 3, UNEVEN)
            evidence["store"].add(patterns.follows(store, product) > 0.97, -3 if store.hint.label == "store" else -9)
            evidence["product"].add(patterns.follows(product, store) > 0.97 and product.hint.label != "product", -9)
        for role, column, other in (("product", product, None), ("store", store, product)):
            evidence[role].add(column and self.amounts.is_part_of_bill(column, units, other), -9)
        columns = dict(zip(ROLES, (product, store, units), strict=True))
        return Reading(columns, evidence | {role: Evidence() for role in self.fixed})

    def _as_label(self, role: str, column: Column | None, other: Column | None, units: Column | None) -> Evidence:
        if column is None or role in self.fixed:
            return Evidence()
        patterns, alone, label = self.patterns, self.alone[role], column.hint.label
        evidence = Evidence(alone[column].points, list(alone[column].reasons))
        # A customer seldom buys a thing twice in a day either.
        totals = patterns.completes_key(column, other) and not (other and is_customer(other, patterns))
        totals = totals and (not patterns.order_ids or patterns.orders_are_dates)
        evidence.add(totals, 4, "there is one row for each on a date")
        # On receipts, two values are as likely two ways to pay or to order.
        evidence.add(role == "store" and not label and column.distinct == 2 and not totals, -2.5)
        finer = [item for item in alone if item not in (column, other, units) and patterns.is_group_of(column, item)]
        finer = [item for item in finer if not self.amounts.is_part_of_bill(item, units, column)]
        # A group of something that could itself have the role is its category or region.
        rivals = [
            item
            for item in finer
            if item.hint.label in ((role, "name") if label == role else (role, "name", label, None))
        ]
        evidence.add(any(alone[item].points >= alone[column].points - 2.5 for item in rivals), -3.5)
        # So is a customer's city.
        customers = [item for item in finer if is_customer(item, patterns) and patterns.recurrence(item) > 0.3]
        evidence.add(not label and any(role == "store" or alone[item].points < 2 for item in customers), -6.5)
        return evidence

    def _swapped(self) -> list[Reading]:
        """The best with product and store changed over, unless names, orders or prices tell them apart. That there are
        few of one, or that it is numbered, says that a column is a store at all, but not which of two is."""
        product, store, units = (self.best.columns[role] for role in ROLES)
        if (
            not product
            or not store
            or product.hint.label
            or store.hint.label
            or self.fixed.keys() & {"product", "store"}
        ):
            return []
        ours, theirs = (self.amounts.price_steadiness(column, units) or 0 for column in (product, store))
        if ours - theirs > 0.3 or self._is_range(product, store) or (self.patterns.within_order(store) or 0) > 0.9:
            return []
        return [self._score(store, product, units)]

    def _is_range(self, product: Column, store: Column) -> bool:
        """In a table of totals without prices, products are both more and more uneven than their stores."""
        patterns = self.patterns
        if product.hint.label or store.hint.label or product.distinct <= store.distinct:
            return False
        if not patterns.completes_key(product, store) or patterns.presence(product) <= 0.5:
            return False
        # By the likeliest units, whatever the reading's, so that this does not help to choose those.
        numbers = [column for column in self.candidates["units"] if column and column not in (product, store)]
        units = max(numbers, key=lambda column: self.amounts.as_units(column, product, False).points, default=None)
        sold = units.numbers if units else self.sold
        if sold is None or (self.amounts.price_steadiness(product, units) or 0) > 0.6:
            return False
        return patterns.unevenness(sold, product) > max(1.5 * patterns.unevenness(sold, store), 0.3)

    def _with_unlikely_units(self) -> list[Reading]:
        """A column of 0 and 1 is mostly a flag, but may be the units of something that seldom sells. And where nothing
        passes for units though rows are totals, any numbers may be."""
        product, store, units = (self.best.columns[role] for role in ROLES)
        lacking = units is None and self.best.evidence["units"].points < 0
        numbers = [c for c in self.amounts.numbers if c not in (product, store) and not c.hint.plain]
        return [self._score(product, store, c) for c in numbers if lacking or (c.is_yes_no and c.distinct > 1)]

    def _are_lines(self, product: Column | None, store: Column | None) -> bool:
        """Whether rows may be lines of receipts, and not each a period's total."""
        if (product, store) not in self.lines:
            patterns = self.patterns
            totals = patterns.repeats() < 0.02 or any(
                column and patterns.completes_key(column, other)
                for column, other in ((product, store), (store, product))
            )
            self.lines[product, store] = patterns.order is not None or patterns.moments is not None or not totals
        return self.lines[product, store]
