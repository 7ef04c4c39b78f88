"""What one column's values look like."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from shelfcast.etl.guessing.hints import hint_of
from shelfcast.etl.reading.dates import AmbiguousDates, DateFormat, decide_dates, looks_like_date, without_time
from shelfcast.etl.reading.numbers import EMPTY, YES_NO, parse_numbers

Kind = Literal["empty", "date", "time", "number", "text"]
NO_DAY = np.iinfo(np.int64).min
_CLOCK = r"(?i)^\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?$|^1899-12-3[01][ T]"


def kind_of(values: pl.Series) -> Kind:
    texts = values.drop_nulls()
    texts = texts.filter(~texts.is_in([*EMPTY, "NaN", "nan", "N/A", "n/a", "-"]))
    if texts.is_empty():
        return "empty"
    texts = texts.gather_every(len(texts) // 300 + 1)
    if texts.str.contains("^-?[0-9]+(?:[.,][0-9]+)?$").all():
        return "number"
    if not texts.str.contains(r"\d").any():
        return "text"
    unread = min((texts.filter(parse_numbers(texts, mark).is_null()) for mark in ".,"), key=len)
    # Slips such as "?" are few and alike; codes such as 85123A among numbers are many.
    if len(unread) <= 0.2 * len(texts) and unread.filter(unread.str.contains(r"\d")).n_unique() <= 3:
        return "number"
    if texts.str.contains(_CLOCK).sum() >= 0.9 * len(texts):
        return "time"
    few = texts.gather_every(len(texts) // 40 + 1)
    return "date" if sum(map(looks_like_date, few)) >= 0.75 * len(few) else "text"


class Column:
    def __init__(self, texts: pl.Series) -> None:
        self.title, self.texts, self.kind = texts.name, texts, kind_of(texts)
        self.hint = hint_of(self.title)
        self.values = texts.drop_nulls().unique(maintain_order=True)
        self.distinct = len(self.values)
        self.filled = texts.count() / max(len(texts), 1)
        if self.kind == "number" and self.hint.measure in (None, "sales") and self.share_matching(r"\p{Sc}") > 0.5:
            self.hint = replace(self.hint, measure="money")
        if self.kind == "text" and not self.hint.label and self.distinct > 1:  # such as "Store 1" and "Store 2"
            labels = [hint_of(text[:40]).label for text in self.values.head(10)]
            if labels[0] in ("product", "store", "person") and len(set(labels)) == 1:
                self.hint = replace(self.hint, label=labels[0])

    def __repr__(self) -> str:
        shown = [text[:24] for text in self.values.head(3)]
        # A control character in a cell could drive the terminal.
        return re.sub(
            r"[\x00-\x1f\x7f-\x9f]", " ", f'"{self.title}" ({", ".join(shown)}{", ..." * (self.distinct > 3)})'
        )

    @cached_property
    def codes(self) -> np.ndarray:
        """Each row's place in `values`; that after the last for an empty cell."""
        places = pl.int_range(self.distinct, eager=True)
        return self.texts.replace_strict(self.values, places, default=self.distinct, return_dtype=pl.Int64).to_numpy()

    @cached_property
    def numbers(self) -> np.ndarray:
        """By row; NaN where there is none."""
        parsed = max((parse_numbers(self.values, mark) for mark in ".,"), key=pl.Series.count)
        return np.append(parsed.to_numpy(), np.nan)[self.codes]

    @cached_property
    def known(self) -> np.ndarray:
        found = self.numbers[np.isfinite(self.numbers)] if self.kind == "number" else np.zeros(0)
        return found if len(found) else np.zeros(1)

    @cached_property
    def whole(self) -> float:
        """The share of its numbers that are."""
        return float(np.mean(self.known == self.known.round())) if self.kind == "number" else 0.0

    @cached_property
    def in_cents(self) -> bool:
        return self.whole < 0.9 and bool(np.mean(np.abs(self.known - self.known.round(2)) < 1e-6) > 0.9)

    @cached_property
    def typical(self) -> float:
        sizes = np.abs(self.known[self.known != 0])
        return float(np.median(sizes)) if len(sizes) else 0.0

    @cached_property
    def is_code(self) -> bool:
        """Numbers that are written like ids: with leading zeros, or all equally long and few."""
        if self.whole < 1:
            return False
        lengths = self.values.str.len_chars()
        alike = lengths.n_unique() == 1 and self.typical >= 100 and len(self.known) >= 8 * self.distinct
        # Sums of money are multiples of a price.
        alike = alike and self.typical < 1e15 and 1000 % np.gcd.reduce(self.known.astype(np.int64)).clip(1) == 0
        return bool(self.values.str.contains(r"^0\d+$").any()) or alike or self.typical >= 1e7

    @cached_property
    def is_scattered(self) -> bool:
        """Whole numbers that lie far apart and come in no order, as prices do and ids seldom."""
        if self.whole < 1 or self.is_code or self.hint.label or self.hint.code or not 5 <= self.typical < 1e4:
            return False
        in_turn = self.known[np.sort(np.unique(self.known, return_index=True)[1])]
        return bool(self.distinct >= 5 and np.ptp(in_turn) > 3 * self.distinct and np.any(np.diff(in_turn) < 0))

    @cached_property
    def is_yes_no(self) -> bool:
        return self.distinct <= 4 and all(
            re.sub(r"[.,]0+$", "", text.lower()) in {*YES_NO, "0", "1"} for text in self.values
        )

    @cached_property
    def days(self) -> np.ndarray:
        """By row, as days since 1970, or NO_DAY. Where the order of day and month is open, either will do here."""
        bare = without_time(self.values)
        texts = bare.unique().to_list()
        try:
            form = decide_dates(texts, None, "", "")
        except AmbiguousDates:
            form = DateFormat("day_first")
        if self.kind == "number":  # a Unix time has as many values as rows
            some = texts[:: len(texts) // 50 + 1]
            texts = texts if sum(form.parse(text) is not None for text in some) >= 0.9 * len(some) else []
        parsed = bare.replace_strict(texts, [form.parse(text) for text in texts], default=None, return_dtype=pl.Date)
        return np.append(parsed.cast(pl.Int64).fill_null(NO_DAY).to_numpy(), NO_DAY)[self.codes]

    def share_matching(self, pattern: str) -> float:
        """Of its distinct values."""
        return float(self.values.str.contains(pattern).sum()) / max(self.distinct, 1)
