"""One column of a sample, and what can be said of it without looking at any other."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from shelfcast.etl.guessing.columns.codes import count_combinations
from shelfcast.etl.guessing.columns.hints import Hint, hint_of
from shelfcast.etl.guessing.columns.kinds import DECIMAL_MARKS, kind_of
from shelfcast.etl.guessing.listing import LISTED
from shelfcast.etl.reading.dates import AmbiguousDates, DateFormat, decide_dates, without_time
from shelfcast.etl.reading.numbers import YES_NO, parse_numbers

NO_DAY = np.iinfo(np.int64).min  # in an array of days, a row that has none


@dataclass(frozen=True, kw_only=True)
class ColumnSettings:
    shown_letters: int = 24  # of a value in a message

    # Hints from the values
    min_currency_share: float = 0.5  # of the distinct values; with more currency signs than this, they are money
    labelled_values: int = 10  # so many values must all have the same label, as "Store 1" and "Store 2" do
    labelled_letters: int = 40  # how much of each is searched for it

    # Shares of the rows that have a value
    mostly_filled: float = 0.5
    nearly_full: float = 0.9

    # Shares of the numbers that are whole
    mostly_whole: float = 0.9
    nearly_all_whole: float = 0.99

    # Money
    money_decimals: int = 2
    rounding_error: float = 1e-6  # how far a sum of money may lie from a whole cent
    min_cents_share: float = 0.9  # of the numbers

    # Numbers that are written like ids
    min_code: int = 100  # the typical size of codes that are known by being equally long
    min_rows_per_code: int = 8  # how often each of those recurs, on average
    round_code_step: int = 1000  # their common divisor divides this; that of sums of money is a price
    always_code: float = 1e7  # whole numbers of this typical size are codes, whatever else holds

    # Whole numbers that look like prices
    min_whole_price: int = 5  # their typical size
    max_whole_price: float = 1e4
    min_whole_prices: int = 5  # distinct values
    min_whole_price_step: int = 3  # their range, over their number

    max_consecutive_step: float = 1.2  # the range of numbers that count one by one, over their number
    max_yes_no_spellings: int = 4  # distinct values

    # Quantities on receipts
    min_ones_share: float = 0.3  # of the numbers
    min_ones_per_two: float = 1.3  # how much commoner 1 is than 2

    # Numbers that may be dates. All are parsed only if a few can be, since a Unix time has as many values as rows.
    tried_dates: int = 50  # distinct values
    min_parsed_share: float = 0.9  # of those


SETTINGS = ColumnSettings()


class Column:
    """Columns are compared, and used as keys, by identity."""

    def __init__(self, texts: pl.Series) -> None:
        self.title = texts.name
        self.texts = texts  # by row
        self.kind = kind_of(texts)
        self.values = texts.drop_nulls().unique(maintain_order=True)  # each distinct text once
        self.distinct = len(self.values)
        self.filled_share = texts.count() / max(len(texts), 1)
        self.hint = self._hint()

    def _hint(self) -> Hint:
        """That of the title, with what the values add to it."""
        hint = hint_of(self.title)
        may_be_money = self.kind == "number" and hint.measure in (None, "sales")
        if may_be_money and self.share_matching(r"\p{Sc}") > SETTINGS.min_currency_share:
            return replace(hint, measure="money")
        if self.kind == "text" and not hint.label and self.distinct > 1:
            texts = self.values.head(SETTINGS.labelled_values)
            labels = [hint_of(text[: SETTINGS.labelled_letters]).label for text in texts]
            if labels[0] in ("product", "store", "person") and len(set(labels)) == 1:
                return replace(hint, label=labels[0])
        return hint

    def __repr__(self) -> str:
        """The title and the first values, as messages show them."""
        examples = [text[: SETTINGS.shown_letters] for text in self.values.head(LISTED.examples)]
        if self.distinct > LISTED.examples:
            examples.append("...")
        # A control character in a cell could drive the terminal.
        return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", f'"{self.title}" ({", ".join(examples)})')

    # The values, in the forms that are computed with

    @cached_property
    def codes(self) -> np.ndarray:
        """By row, the value's place in `values`. An empty cell has the place after the last."""
        places = pl.int_range(self.distinct, eager=True)
        return self.texts.replace_strict(self.values, places, default=self.distinct, return_dtype=pl.Int64).to_numpy()

    @property
    def rows_per_value(self) -> np.ndarray:
        """In the order of `values`."""
        return np.bincount(self.codes)[: self.distinct]

    @cached_property
    def numbers(self) -> np.ndarray:
        """By row; NaN where there is none."""
        parsed = max((parse_numbers(self.values, mark) for mark in DECIMAL_MARKS), key=pl.Series.count)
        return np.append(parsed.to_numpy(), np.nan)[self.codes]

    @cached_property
    def logs(self) -> np.ndarray:
        """By row, the natural logarithm; NaN where there is no positive number."""
        return np.log(np.where(self.numbers > 0, self.numbers, np.nan))

    @cached_property
    def finite(self) -> np.ndarray:
        """The numbers without the gaps. If there are none it is a single 0, so that statistics of it are defined."""
        found = self.numbers[np.isfinite(self.numbers)] if self.kind == "number" else np.zeros(0)
        return found if len(found) else np.zeros(1)

    @cached_property
    def typical(self) -> float:
        """The median size of the numbers other than 0."""
        sizes = np.abs(self.finite[self.finite != 0])
        return float(np.median(sizes)) if len(sizes) else 0.0

    @cached_property
    def days(self) -> np.ndarray:
        """By row, as days since 1970, or NO_DAY. Where the order of day and month is open, either will do here."""
        dates = without_time(self.values)
        texts = dates.unique().to_list()
        try:
            form = decide_dates(texts, None, "", "")
        except AmbiguousDates:
            form = DateFormat("day_first")
        if self.kind == "number":
            tried = texts[:: len(texts) // SETTINGS.tried_dates + 1]
            if sum(form.parse(text) is not None for text in tried) < SETTINGS.min_parsed_share * len(tried):
                texts = []
        parsed = dates.replace_strict(texts, [form.parse(text) for text in texts], default=None, return_dtype=pl.Date)
        return np.append(parsed.cast(pl.Int64).fill_null(NO_DAY).to_numpy(), NO_DAY)[self.codes]

    # How full it is

    @property
    def is_mostly_filled(self) -> bool:
        return self.filled_share > SETTINGS.mostly_filled

    @property
    def is_mostly_empty(self) -> bool:
        return self.filled_share < SETTINGS.mostly_filled

    @property
    def is_nearly_full(self) -> bool:
        return self.filled_share > SETTINGS.nearly_full

    @property
    def has_many_gaps(self) -> bool:
        return self.filled_share < SETTINGS.nearly_full

    # What its numbers look like

    @cached_property
    def whole_share(self) -> float:
        """The share of its numbers that are whole; 0 for a column of another kind."""
        return float(np.mean(self.finite == self.finite.round())) if self.kind == "number" else 0.0

    @property
    def is_whole(self) -> bool:
        return self.whole_share == 1

    @property
    def is_nearly_all_whole(self) -> bool:
        return self.whole_share >= SETTINGS.nearly_all_whole

    @property
    def is_mostly_whole(self) -> bool:
        return self.whole_share >= SETTINGS.mostly_whole

    @cached_property
    def is_in_cents(self) -> bool:
        """Whether it has fractions, but no more decimals than money has."""
        if self.is_mostly_whole:
            return False
        errors = np.abs(self.finite - self.finite.round(SETTINGS.money_decimals))
        return bool(np.mean(errors < SETTINGS.rounding_error) > SETTINGS.min_cents_share)

    @cached_property
    def is_code(self) -> bool:
        """Whether its numbers are written like ids: with leading zeros, very long, or equally long and few."""
        if not self.is_whole:
            return False
        if self.values.str.contains(r"^0\d+$").any() or self.typical >= SETTINGS.always_code:
            return True
        if not self.is_equally_long or self.typical < SETTINGS.min_code:
            return False
        if len(self.finite) < SETTINGS.min_rows_per_code * self.distinct:
            return False
        step = np.gcd.reduce(self.finite.astype(np.int64)).clip(1)
        return bool(SETTINGS.round_code_step % step == 0)

    @cached_property
    def is_scattered(self) -> bool:
        """Whether it has whole numbers that lie far apart and come in no order, as prices do and ids seldom."""
        if not self.is_whole or self.is_code or self.hint.label or self.hint.code:
            return False
        if not SETTINGS.min_whole_price <= self.typical < SETTINGS.max_whole_price:
            return False
        first_rows = np.sort(np.unique(self.finite, return_index=True)[1])
        as_they_appear = self.finite[first_rows]
        far_apart = np.ptp(as_they_appear) > SETTINGS.min_whole_price_step * self.distinct
        unordered = np.any(np.diff(as_they_appear) < 0)
        return bool(self.distinct >= SETTINGS.min_whole_prices and far_apart and unordered)

    @property
    def is_most_often_one(self) -> bool:
        """Whether 1 is the commonest number and larger ones are ever rarer, as with quantities on receipts."""
        ones, twos, threes = (np.sum(self.finite == size) for size in (1, 2, 3))
        falling = ones > SETTINGS.min_ones_per_two * twos and twos >= threes and twos > 0
        return bool(falling and ones > SETTINGS.min_ones_share * len(self.finite))

    def counts_without_gaps(self, numbers: np.ndarray) -> bool:
        """Whether `numbers`, which its values stand for, leave out hardly any between the least and the greatest."""
        return bool(np.ptp(numbers) < SETTINGS.max_consecutive_step * self.distinct)

    # What its texts look like

    @property
    def is_equally_long(self) -> bool:
        return self.values.str.len_chars().n_unique() == 1

    @cached_property
    def is_yes_no(self) -> bool:
        if self.distinct > SETTINGS.max_yes_no_spellings:
            return False
        return all(re.sub(r"[.,]0+$", "", text.lower()) in {*YES_NO, "0", "1"} for text in self.values)

    def share_matching(self, pattern: str) -> float:
        """The share of its distinct values in which the regular expression is found."""
        return float(self.values.str.contains(pattern).sum()) / max(self.distinct, 1)


def columns_of(rows: pl.DataFrame) -> list[Column]:
    return [Column(texts) for texts in rows]


def are_one_to_one(one: Column, other: Column) -> bool:
    """Whether each value of either always comes with the same value of the other."""
    return one.distinct == other.distinct == count_combinations(one.codes, other.codes)
