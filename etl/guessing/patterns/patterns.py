"""What the statistics say of a sheet of sales: which columns are ids or calendar, and which rows are one order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from shelfcast.etl.guessing.columns.codes import count_distinct
from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.patterns import statistics
from shelfcast.etl.guessing.patterns.adjacent_lines import agreement_within_orders
from shelfcast.etl.guessing.patterns.calendar import follows_hour, restates_date
from shelfcast.etl.guessing.patterns.ids import counts_lines_within, is_id
from shelfcast.etl.guessing.patterns.statistics import Pairs, Statistics


@dataclass(frozen=True, kw_only=True)
class OrderSettings:
    min_id_filled_share: float = 0.98  # of the rows, that must have an order's id
    min_same_date_share: float = 0.5  # of the pairs of rows with one id; an id that repeats by chance is on two dates
    # Where there is no id, rows with the same date and time are one order, if orders then have a likely size.
    max_lines_per_moment: int = 6  # on average
    max_moments_per_row: float = 0.9
    min_orders_per_date: float = 1.1  # with fewer, an order cannot be told from its date


SETTINGS = OrderSettings()


class Patterns(Statistics):
    """An *order* is also a receipt or an invoice: the lines that one customer bought at one time."""

    def __init__(
        self, *, columns: list[Column], days: np.ndarray, moments: np.ndarray | None, hours: np.ndarray | None
    ) -> None:
        """`columns` are those that may yet get a role. The arrays are by row; see `dates.clock` for the last two."""
        super().__init__(days)
        self.columns = columns
        self.moments = moments
        self.hours = hours
        self.is_id: Callable[[Column], bool] = cache(lambda column: is_id(column, self))
        self.is_calendar: Callable[[Column], bool] = cache(self._is_calendar)

    def set_aside(self, columns: list[Column]) -> None:
        """Take out columns whose meaning is settled."""
        self.columns = [column for column in self.columns if column not in columns]

    def is_described(self, column: Column) -> bool:
        """Whether a column of text is a function of it. Only things have names, or are sorted into groups."""
        texts = (other for other in self.columns if other.kind == "text" and other is not column)
        return any(self.is_function_of(text, column) for text in texts)

    def _is_calendar(self, column: Column) -> bool:
        """Whether it only says something of the date or the time."""
        if not self.has_enough_rows:
            return False
        if self.hours is not None and follows_hour(column, self.hours, self):
            return True
        within_date = self.agreement(column, self.pairs_by(self.dates)) or 0
        if within_date >= statistics.SETTINGS.full_agreement and not self.orders_are_dates:
            return True
        return restates_date(column, self.days)

    def is_line_number(self, column: Column) -> bool:
        """Whether it runs 1, 2, 3 within each order or date."""
        if not column.is_whole or column.distinct <= 1 or not self.has_enough_rows:
            return False
        return any(counts_lines_within(column, codes) for codes in (self.dates, self.orders) if codes is not None)

    # Which rows are one order

    @cached_property
    def orders(self) -> np.ndarray | None:
        """By row, a code for its order; None unless some orders have several lines."""
        if self.order_ids:
            return max((column.codes for column in self.order_ids), key=count_distinct)
        if self.moments is None:
            return None
        count = count_distinct(self.moments)
        fewest = self.row_count / SETTINGS.max_lines_per_moment
        most = min(self._most_orders, SETTINGS.max_moments_per_row * self.row_count)
        return self.moments if fewest < count <= most else None

    @cached_property
    def order_ids(self) -> list[Column]:
        return [column for column in self.columns if self._is_order_id(column)]

    @cached_property
    def orders_are_dates(self) -> bool:
        """Whether there is about one order a date."""
        if self.orders is None:
            return False
        return count_distinct(self.orders) < SETTINGS.min_orders_per_date * self.date_count

    @property
    def _most_orders(self) -> int:
        """With more, too few lines would share an order for anything to be measured."""
        return self.row_count - statistics.SETTINGS.min_pairs

    def _is_order_id(self, column: Column) -> bool:
        if not self.is_id(column) or column.filled_share <= SETTINGS.min_id_filled_share:
            return False
        if not self.date_count <= column.distinct <= self._most_orders:
            return False
        pairs = self.pairs(column)
        return bool(np.sum(pairs.agree(self.dates)) > SETTINGS.min_same_date_share * len(pairs))

    # Which columns belong to an order, and which to its lines

    def within_order(self, column: Column) -> float | None:
        """The column's agreement among the lines of an order; None if that cannot be told."""
        if self._order_pairs is None:
            return self._within_adjacent_lines.get(column)
        return self.agreement(column, self._order_pairs)

    def belongs_to_order(self, column: Column) -> bool:
        """Whether it is the same on all lines of an order, as the store or the order's total is."""
        return (self.within_order(column) or 0) > statistics.SETTINGS.high_agreement

    def may_belong_to_line(self, column: Column) -> bool:
        """Whether it differs between the lines of an order, or nothing is known of orders."""
        return (self.within_order(column) or 0) < statistics.SETTINGS.high_agreement

    @cached_property
    def _order_pairs(self) -> Pairs | None:
        return None if self.orders is None else self.pairs_by(self.orders)

    @cached_property
    def _within_adjacent_lines(self) -> dict[Column, float]:
        varied = [column for column in self.columns if column.distinct > 1]
        varied = [column for column in varied if not self.is_id(column) and not self.is_calendar(column)]
        return agreement_within_orders(varied, self)
