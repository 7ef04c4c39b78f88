"""How columns go with the date and with one another."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from shelfcast.etl.guessing.profile import Column

FEWEST_ROWS, FEWEST_DATES, FEWEST_PAIRS = 12, 4, 6


def combined(*codes: np.ndarray) -> np.ndarray:
    """One code for each combination."""
    key = codes[0]
    for more in codes[1:]:
        key = np.unique(key * (int(more.max(initial=0)) + 1) + more, return_inverse=True)[1]
    return key


def _is_sorted(column: Column, before: np.ndarray) -> bool:
    """Whether any two of its values always follow each other the same way round; `before` are the rows after which it
    changes."""
    one, other = column.codes[before], column.codes[before + 1]
    pairs = np.minimum(one, other) * (column.distinct + 1) + np.maximum(one, other)
    order = np.argsort(pairs, kind="stable")
    again, rises = np.diff(pairs[order]) == 0, (one < other)[order]
    if again.sum() >= 2 * FEWEST_PAIRS:
        return bool(np.mean((rises[1:] == rises[:-1])[again]) > 0.9)
    ranks = column.numbers if column.kind == "number" else column.texts.rank().to_numpy()
    return not len(before) or bool(abs(np.mean(ranks[before] < ranks[before + 1]) - 0.5) > 0.4)


class Patterns:
    """Of a sample's rows. Where there are too few to tell, no pattern holds."""

    def __init__(
        self, columns: list[Column], days: np.ndarray, moments: np.ndarray | None, hours: np.ndarray | None
    ) -> None:
        """`moments` are codes for the date with its time of day, and `hours` for the hour, if the file has them."""
        self.columns, self.days, self.moments, self.hours = columns, days, moments, hours
        self.dates = np.unique(days, return_inverse=True)[1]
        self.rows, self.date_count = len(days), int(self.dates.max(initial=0)) + 1
        self.enough = self.rows >= FEWEST_ROWS and self.date_count >= FEWEST_DATES
        # A file's order must not pass for a pattern.
        self.shuffled = np.random.default_rng(0).permutation(self.rows)
        self.pairs: Callable[[Column | None], tuple[np.ndarray, np.ndarray]] = cache(self._pairs)
        self.follows: Callable[[Column, Column], float] = cache(self._follows)
        self.dates_of: Callable[[Column], np.ndarray] = cache(self._dates_of)
        self.is_id: Callable[[Column], bool] = cache(self._is_id)
        self.is_calendar: Callable[[Column], bool] = cache(self._is_calendar)
        self.completes_key: Callable[[Column, Column | None], bool] = cache(self._completes_key)

    def _neighbours(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of rows, drawn at random among those with the same code."""
        order = self.shuffled[np.argsort(codes[self.shuffled], kind="stable")]
        same = codes[order[1:]] == codes[order[:-1]]
        return order[1:][same], order[:-1][same]

    def _pairs(self, column: Column | None) -> tuple[np.ndarray, np.ndarray]:
        if column is None:
            return self._neighbours(np.zeros(self.rows, np.int64))
        one, other = self._neighbours(column.codes)
        filled = column.codes[one] < column.distinct
        return one[filled], other[filled]

    def _agreement(self, column: Column, pairs: tuple[np.ndarray, np.ndarray]) -> float | None:
        """1 if the column is the same within each pair, and 0 if no more often than by chance."""
        one, other = pairs
        chance = float(((np.bincount(column.codes) / self.rows) ** 2).sum())
        if len(one) * (1 - chance) < FEWEST_PAIRS:
            return None
        return (float(np.mean(column.codes[one] == column.codes[other])) - chance) / (1 - chance)

    def _follows(self, column: Column, leader: Column) -> float:
        """1 where the column is a function of the leader."""
        return self._agreement(column, self.pairs(leader)) or 0.0

    def alike(self, one: Column | None, other: Column | None) -> bool:
        """Whether they name the same things, as a code and a name do."""
        if one is None or other is None or one is other:
            return one is other
        if not self.enough:
            return one.distinct == other.distinct == combined(one.codes, other.codes).max() + 1
        return min(self.follows(one, other), self.follows(other, one)) >= 0.9

    def is_group_of(self, group: Column, item: Column) -> bool:
        return self.follows(group, item) >= 0.97 and not self.alike(group, item)

    def is_described(self, column: Column) -> bool:
        """Only things are sorted into groups, or have names."""
        texts = (other for other in self.columns if other.kind == "text" and other is not column)
        return any(self.follows(other, column) > 0.97 for other in texts)

    def _dates_of(self, column: Column) -> np.ndarray:
        """By row, on how many dates its value occurs."""
        cells = np.unique(column.codes * self.date_count + self.dates)
        return np.bincount(cells // self.date_count)[column.codes]

    def recurrence(self, column: Column) -> float:
        """The share of rows whose value also occurs on another date."""
        return float(np.mean(self.dates_of(column) > 1)) if self.enough else 1.0

    def presence(self, column: Column) -> float:
        """The share of dates on which a row's value occurs."""
        return float(np.mean(self.dates_of(column))) / self.date_count if self.enough else 1.0

    def _is_id(self, column: Column) -> bool:
        """It rises with the date, or repeats within one date and never again."""
        if not self.enough or column.distinct < FEWEST_PAIRS or column.kind not in ("text", "number"):
            return False
        once = self.recurrence(column) < 0.1
        if column.kind == "text" or column.whole < 1:
            return once and column.kind == "text"
        numbers = column.numbers[np.lexsort((column.numbers, self.dates))]
        rises = np.mean(np.diff(numbers[np.isfinite(numbers)]) < 0) < 0.1 * self.date_count / self.rows
        dense = np.ptp(column.known) < 1.2 * column.distinct
        repeats = column.distinct < 0.9 * len(column.known)
        long = (
            column.typical >= 1e4
            and column.values.str.len_chars().n_unique() == 1
            and self.rows > 1.5 * self.date_count
        )
        steps = np.diff(np.unique(column.known))
        counts = self.rows > 1.5 * self.date_count or len(np.unique(steps)) <= 3
        return bool((rises and counts) or (once and (dense or repeats or long or column.is_code)))

    def _is_calendar(self, column: Column) -> bool:
        """It says something of the date or the time, as a weekday, a shift or the weather does."""
        if not self.enough:
            return False
        if self.hours is not None and (self._agreement(column, self._neighbours(self.hours)) or 0) > 0.8:
            return True
        if (self._agreement(column, self._neighbours(self.dates)) or 0) >= 0.97 and not self.orders_are_dates:
            return True
        days = self.days.astype("datetime64[D]")
        months = days.astype("datetime64[M]").astype(np.int64)
        thursdays = days + (3 - (self.days + 3) % 7)
        parts = [self.days % 7, months % 12, months % 12 // 3, months // 12, months, (self.days + 3) // 7]
        parts += [(days - days.astype("datetime64[M]")).astype(np.int64), (self.days + 3) % 7 // 5]
        parts += [(thursdays - thursdays.astype("datetime64[Y]")).astype(np.int64) // 7]
        return any(
            column.distinct
            == len(np.unique(part))
            == combined(part - part.min(), column.codes).max() + 1
            < 0.9 * self.rows
            for part in parts
        )

    @cached_property
    def order(self) -> np.ndarray | None:
        """Codes for the order or receipt that each line belongs to, where some have several lines."""
        keys = [column.codes for column in self.order_ids]
        if not keys and self.moments is not None:
            moments = len(np.unique(self.moments))
            keys = [self.moments] if self.rows / 6 < moments <= min(self.rows - FEWEST_PAIRS, 0.9 * self.rows) else []
        return max(keys, key=lambda codes: len(np.unique(codes)), default=None)

    @cached_property
    def order_ids(self) -> list[Column]:
        ids = [column for column in self.columns if self.is_id(column) and column.filled > 0.98]
        ids = [column for column in ids if self.date_count <= column.distinct <= self.rows - FEWEST_PAIRS]
        # An id that comes twice by chance does so on two dates.
        return [column for column in ids if self._keeps_its_date(column)]

    def _keeps_its_date(self, column: Column) -> bool:
        one, other = self.pairs(column)
        return 2 * int(np.sum(self.dates[one] == self.dates[other])) > len(one)

    @cached_property
    def orders_are_dates(self) -> bool:
        return self.order is not None and len(np.unique(self.order)) < 1.1 * self.date_count

    def within_order(self, column: Column) -> float | None:
        """1 if all lines of an order agree on it; None if there are no orders."""
        return self._within_runs.get(column) if self.order is None else self._agreement(column, self._order_pairs)

    @cached_property
    def _within_runs(self) -> dict[Column, float]:
        """Where no column numbers the orders, their lines still stand together: what belongs to an order is the same as
        on the line before far more often than by chance. For the columns whose titles say nothing."""
        varied = [c for c in self.columns if c.distinct > 1 and not self.is_id(c) and not self.is_calendar(c)]
        if not self.enough or not varied:
            return {}
        same_date = self.dates[1:] == self.dates[:-1]
        changes = {column: column.codes[1:] != column.codes[:-1] for column in varied}
        before = np.flatnonzero(same_date & np.any(list(changes.values()), axis=0))
        found = {column: self._agreement(column, (before, before + 1)) for column in varied}
        clinging = [column for column, agreement in found.items() if (agreement or 0) > 0.3]
        if not clinging or any(_is_sorted(column, np.flatnonzero(same_date & changes[column])) for column in clinging):
            return {}
        return {
            column: float(column in clinging)
            for column, agreement in found.items()
            if agreement is not None and not (0.1 < agreement <= 0.3 or column.hint.label or column.hint.measure)
        }

    @cached_property
    def _order_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self._neighbours(self.dates if self.order is None else self.order)

    def numbers_lines(self, column: Column) -> bool:
        """1, 2, 3 within each order or date."""
        if column.whole < 1 or column.distinct < 2 or not self.enough:
            return False
        for key in (self.dates, self.order) if self.order is not None else (self.dates,):
            sizes, tops = np.bincount(key), np.full(key.max() + 1, -np.inf)
            np.fmax.at(tops, key, column.numbers)
            several = sizes > 1
            counted = np.mean((tops - column.known.min() + 1 == sizes)[sizes > 0]) > 0.9
            if several.sum() >= FEWEST_DATES and counted and combined(key, column.codes).max() + 1 == self.rows:
                return True
        return False

    def _completes_key(self, column: Column, other: Column | None) -> bool:
        """With the date and `other`, it tells all rows apart, which by chance it would not."""
        key = self.dates if other is None else combined(self.dates, other.codes)
        twins, by_chance = (
            self.rows - 1 - combined(key, codes).max() for codes in (column.codes, column.codes[self.shuffled])
        )
        return bool(by_chance >= FEWEST_PAIRS and twins <= 0.02 * by_chance)

    def repeats(self, *columns: Column | None) -> float:
        """The share of rows that repeat another's date and these columns."""
        key = combined(self.dates, *(column.codes for column in columns if column))
        return 1 - (int(key.max(initial=0)) + 1) / self.rows

    def spread(self, logs: np.ndarray, within: Column | None) -> float:
        """The usual gap between two values, among rows that agree on `within`."""
        one, other = self.pairs(within)
        gaps = np.abs(logs[one] - logs[other])
        gaps = gaps[np.isfinite(gaps)]
        return float(np.minimum(gaps, 2).mean()) if len(gaps) >= FEWEST_PAIRS else np.nan

    def unevenness(self, units: np.ndarray, column: Column) -> float:
        """The deviation of the logs of the mean units of its values."""
        means = np.bincount(column.codes, np.nan_to_num(units)) / np.maximum(np.bincount(column.codes), 1)
        return float(np.std(np.log(means[means > 0]), ddof=1)) if np.sum(means > 0) > 1 else np.nan

    def steadiness(self, logs: np.ndarray, within: Column | None) -> float:
        """1 if the values differ only between the things that `within` names, and 0 if as much within each."""
        overall = self.spread(logs, None)
        return max(float(np.nan_to_num(1 - self.spread(logs, within) / overall)), 0) if overall > 0.01 else 0.0
