"""Finds the keys by which files belong together, by the values that match."""

import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from shelfcast.etl.guessing.hints import hint_of
from shelfcast.etl.guessing.profile import Column
from shelfcast.etl.guessing.sample import Export
from shelfcast.etl.reading.names import folded, words_of
from shelfcast.etl.reading.shaping import KEY, joined_title, key_texts
from shelfcast.etl.tables import NAMES


@dataclass(frozen=True)
class Link:
    on: Column  # of the rows that refer
    export: Export  # with one row a key
    key: str
    points: float

    @property
    def name(self) -> str:
        """Of its folder in data/. Later files will have other dates in their names."""
        name = re.sub(r"^[\W\d_]+|[\W\d_]+$", "", re.sub(r"[^a-z0-9]+", "_", folded(self.export.stem))) or "orders"
        return f"{name}_list" if name in NAMES else name

    @property
    def side(self) -> str | None:
        """What the file lists, if its name or its key's says so."""
        named = [hint_of(text).label for text in (self.export.stem, self.key, self.on.title)]
        return next((label for label in named if label in ("product", "store", "person")), None)

    def joined(self, sample: pl.DataFrame) -> pl.DataFrame:
        """The sample with the file's other columns."""
        rows, keys = self.export.whole(self.export.titles), key_texts(sample[self.on.title]).alias(KEY)
        rows = rows.with_columns(key_texts(rows[self.key])).filter(pl.col(self.key).is_in(keys.implode()))
        titles = {title: joined_title(self.name, title, sample.columns) for title in rows.columns if title != self.key}
        found = rows.rename(titles | {self.key: KEY}).unique(KEY, keep="last")
        return sample.with_columns(keys).join(found, KEY, "left", maintain_order="left").drop(KEY)

    def settings(self, own: list[str], used: set[str]) -> dict[str, Any]:
        """The join that takes those of its columns that are used; `own` are the titles of the referring sheet."""
        take = [
            title for title in self.export.titles if title != self.key and joined_title(self.name, title, own) in used
        ]
        more = {"sheet": self.export.worksheet} if self.export.worksheet else {}
        return (
            {"on": self.on.title, "key": self.key, "take": take}
            | more
            | ({} if self.export.header else {"header": False})
        )


def links(columns: list[Column], export: Export) -> list[Link]:
    """The ways in which these columns may refer to the export's rows, likeliest first."""
    sample, found = export.sample, []
    keys = [Column(column) for column in sample[:, :40] if column.count() and column.n_unique() >= 0.98 * len(sample)]
    keys = [key for key in keys if key.kind == "text" or key.whole == 1 or key.hint.time == "date" or key.hint.label]
    whole = export.whole([key.title for key in keys]) if keys else sample
    for key in (key for key in keys if key.kind != "date" and not key.hint.measure):
        values = key_texts(whole[key.title]).drop_nulls().unique().implode()
        for column in (column for column in columns if column.kind in ("text", "number") and column.filled > 0.5):
            known = float(key_texts(column.texts).drop_nulls().is_in(values).mean() or 0)  # type: ignore[arg-type]
            used = min(column.distinct / min(len(whole), len(column.texts)), 1)
            named = _same_name(column.title, key.title, export.stem)
            if known >= (0.5 if named or key.kind == "text" else 0.95) and (named or key.kind == "text" or used >= 0.3):
                points = (
                    5 * known
                    + 4 * used
                    + 3 * named
                    + 2 * (key.kind == "text")
                    - 6 * bool(column.hint.measure and column.kind == "number")
                )
                # An order has several lines, where a line's own number is never repeated.
                repeats = column.distinct < 0.95 * len(column.texts)
                found += [Link(column, export, key.title, points + 2 * repeats)] if points > 5 else []
    return sorted(found, key=lambda link: -link.points)


def _same_name(title: str, key: str, file: str) -> bool:
    if title.startswith("column ") or folded(title) == "id":
        return False
    own = words_of(title).replace(" ", "")
    return own == words_of(key).replace(" ", "") or (
        folded(key) == "id" and own.removesuffix("id") in folded(file).replace(" ", "")
    )
