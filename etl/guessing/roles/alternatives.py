"""Finds the readings that the user must choose between: the best, and those nearly as good that forecast otherwise."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.evidence import is_close
from shelfcast.etl.guessing.patterns.patterns import Patterns
from shelfcast.etl.guessing.roles.reading import ROLES, Reading
from shelfcast.etl.guessing.roles.readings import Readings
from shelfcast.etl.reading.names import role_of


@dataclass(frozen=True, kw_only=True)
class AlternativeSettings:
    # The points of the best reading's units
    weak_units_points: float = 1  # below this, unlikely columns are offered too
    baseless_units_points: float = 0  # below this, nothing speaks for them, and any other choice is as good
    baseless_only_units_points: float = -3  # the same, for the only amounts of a sheet with one row a date

    min_steadiness_lead: float = 0.3  # by how much better than the store the product must explain prices to be sure


SETTINGS = AlternativeSettings()


def plausible_readings(readings: Readings) -> list[Reading]:
    """The best first, and no two that give the same forecast. If there is only one, nothing needs to be asked."""
    best = readings.best
    patterns = readings.patterns
    kept = [best]

    def keep_if_new(reading: Reading) -> None:
        if all(differing_roles([reading, other], patterns) for other in kept):
            kept.append(reading)

    units_are_baseless = _are_units_baseless(readings)
    for reading in readings.ranked[1:]:
        only_units_differ = reading.product is best.product and reading.store is best.store
        units_are_open = only_units_differ and (units_are_baseless or _rivals_best_units(reading.units, readings))
        if is_close(best.points, reading.points) or units_are_open:
            keep_if_new(reading)

    units_are_weak = "units" not in readings.fixed and best.evidence["units"].points < SETTINGS.weak_units_points
    units_are_in_doubt = units_are_weak or "units" in differing_roles(kept, patterns)
    if _may_be_swapped(readings):
        keep_if_new(readings.score(product=best.store, store=best.product, units=best.units))
    if units_are_in_doubt:
        for units in _unlikely_units(readings):
            keep_if_new(readings.score(product=best.product, store=best.store, units=units))
    return kept


def differing_roles(readings: list[Reading], patterns: Patterns) -> list[str]:
    """Those in which the readings differ in more than the choice between two columns that say the same."""

    def units_of(column: Column | None) -> np.ndarray:
        return np.ones(patterns.row_count) if column is None else column.numbers

    def agree(role: str, one: Reading, other: Reading) -> bool:
        if role == "units":
            return np.array_equal(units_of(one.units), units_of(other.units), equal_nan=True)
        return patterns.name_same_things(one.column(role), other.column(role))

    first, *others = readings
    return [role for role in ROLES if not all(agree(role, first, other) for other in others)]


def _are_units_baseless(readings: Readings) -> bool:
    if "units" in readings.fixed:
        return False
    patterns = readings.patterns
    are_only_amounts = readings.candidates["units"] == [readings.best.units, None]
    one_row_a_date = patterns.has_enough_rows and patterns.repeat_share() == 0
    has_no_other_choice = are_only_amounts and one_row_a_date
    needed = SETTINGS.baseless_only_units_points if has_no_other_choice else SETTINGS.baseless_units_points
    return readings.best.evidence["units"].points < needed


def _rivals_best_units(other: Column | None, readings: Readings) -> bool:
    """As with retail and warehouse sales: that one is smaller, or whole, does not say which is wanted."""
    units = readings.best.units
    if not units or not other or other not in readings.amounts.measures or other.is_mostly_empty:
        return False
    if readings.amounts.bills(units, readings.best.product):
        return False
    if units.hint.measure not in ("units", "sales") or other.hint.measure != units.hint.measure:
        return False
    has_usual_title = role_of(units.title) == "units" and role_of(other.title) != "units"
    has_plainer_title = units.hint.all_words_known and not other.hint.all_words_known
    return not has_usual_title and not has_plainer_title


def _may_be_swapped(readings: Readings) -> bool:
    """Whether the best's product and store may be the other way round: no titles, prices or orders tell them apart.

    That there are few of one, or that it is numbered, says that a column is a store at all, but not which of two is.
    """
    product = readings.best.product
    store = readings.best.store
    if not product or not store or product.hint.label or store.hint.label:
        return False
    if "product" in readings.fixed or "store" in readings.fixed:
        return False
    by_product = readings.price_steadiness(product, readings.best.units) or 0
    by_store = readings.price_steadiness(store, readings.best.units) or 0
    return not (
        by_product - by_store > SETTINGS.min_steadiness_lead
        or readings.differ_by_uneven_sales(product=product, store=store)
        or readings.patterns.belongs_to_order(store)
    )


def _unlikely_units(readings: Readings) -> list[Column]:
    """A column of 0 and 1 is mostly a flag, but may be the units of something that seldom sells.

    And where nothing passes for units though rows are totals, any numbers may be.
    """
    best = readings.best
    free = [column for column in readings.amounts.numeric if column not in (best.product, best.store)]
    free = [column for column in free if not column.hint.all_words_known]
    if best.units is None and best.evidence["units"].points < SETTINGS.baseless_units_points:
        return free
    return [column for column in free if column.is_yes_no and column.distinct > 1]
