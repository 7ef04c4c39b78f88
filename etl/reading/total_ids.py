"""Tells a product or a store that is called "Total" from a report's total, which has that word in place of an id."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import polars as pl

from shelfcast.etl.reading.sum_rows import ROUNDING
from shelfcast.etl.reading.total_words import HAS_TOTAL, beside_total_word, is_total_word
from shelfcast.etl.tables.table import SIDES

# Of the dates and stores with a total, the share in which it must be the sum. Slow sellers often agree by chance.
LEAST_AGREEMENT = 0.8


@dataclass
class TotalIds:
    """The ids of one sheet that may be the labels of totals."""

    is_name: Callable[[str], bool]  # whether a product or a store is known to be called so
    among_words: bool  # whether "Dairy Total" may be one too
    labels: dict[str, set[str]] = field(default_factory=lambda: {side: set() for side in SIDES})

    def note(self, side: str, ids: pl.Series) -> None:
        """`ids` are the distinct ones of a batch."""
        for label in ids.filter(ids.str.contains(HAS_TOTAL)):
            is_label = beside_total_word(label) is not None if self.among_words else is_total_word(label)
            if is_label and not self.is_name(label):
                self.labels[side].add(label)

    @property
    def found(self) -> bool:
        return any(self.labels.values())

    @property
    def labelled(self) -> pl.Expr:
        """The rows with one of the labels."""
        marks = (pl.col(side).is_in(list(labels)).fill_null(False) for side, labels in self.labels.items() if labels)
        return pl.any_horizontal(False, *marks)

    def release_true_ids(self, sales: Iterable[pl.DataFrame]) -> list[tuple[str, str]]:
        """Take off the labels whose units are no sums, and return them. `sales` are all of the sheet's good rows."""
        keys = {"product": ["date", "store"], "store": ["date", "product"]}
        sums: dict[str, list[pl.DataFrame]] = {side: [] for side, labels in self.labels.items() if labels}
        for rows in sales:
            for side, parts in sums.items():
                labels = pl.when(pl.col(side).is_in(list(self.labels[side]))).then(side).alias("label")
                parts.append(rows.group_by(*keys[side], labels).agg(pl.sum("units")))
        true_ids = []
        for side, parts in sums.items():
            units = pl.concat(parts).group_by(*keys[side], "label").sum()
            others = units.filter(pl.col("label").is_null())
            if others.is_empty():  # a chain's one store may well be called so
                self.labels[side].clear()
            for label in sorted(self.labels[side]):
                if not _adds_up(units.filter(label=label), others, keys[side]):
                    self.labels[side].remove(label)
                    true_ids.append((side, label))
        return true_ids


def _adds_up(given: pl.DataFrame, others: pl.DataFrame, key: list[str]) -> bool:
    """Whether one label's units are the sums of the others: in the whole sheet, or else for nearly each `key`."""
    if abs(float(given["units"].sum()) - float(others["units"].sum())) <= ROUNDING:
        return True
    compared = given.filter(pl.col("units") != 0).join(others.rename({"units": "sum"}), on=key, how="left")
    agreeing = compared.filter((pl.col("units") - pl.col("sum")).abs() <= ROUNDING)
    return len(agreeing) >= LEAST_AGREEMENT * len(compared)
