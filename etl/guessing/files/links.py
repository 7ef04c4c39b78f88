"""Finds the keys by which files belong together, by the values that match."""

import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.columns.hints import hint_of
from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.reading.names import folded, words_of
from shelfcast.etl.reading.shaping import KEY, joined_title, key_texts
from shelfcast.etl.tables import NAMES


@dataclass(frozen=True, kw_only=True)
class LinkSettings:
    max_key_columns: int = 40  # a key is sought among a file's first so many columns
    min_key_distinct_share: float = 0.98  # a key's distinct values, over the file's rows
    max_repeating_distinct_share: float = 0.95  # the same ratio, below which a referring column repeats its values

    min_matched_share: float = 0.5  # of the referring cells, that are among the keys
    # Numbers under different titles may match by chance, so more is asked of them.
    min_matched_share_of_numbers: float = 0.95
    min_used_share_of_numbers: float = 0.3  # of the keys, that are referred to

    matched_points: float = 5  # times the matched share
    used_points: float = 4  # times the used share
    same_name_points: float = 3
    text_key_points: float = 2
    measure_points: float = -6  # the referring column is titled as a quantity, a price or the like
    min_points: float = 5  # with no more than this from the above, there is no link
    repeats_points: float = 2  # an order has several lines, whereas a line's own number is never repeated


SETTINGS = LinkSettings()


@dataclass(frozen=True, kw_only=True)
class Link:
    """A column whose values refer to the rows of another export, as a foreign key does."""

    on: Column  # the column that refers
    export: Export  # the export that is referred to, with one row a key
    key: str  # the title of its key
    points: float

    @property
    def name(self) -> str:
        """The name of the join, and of its folder in data/. It has no date, since later files will have others."""
        name = re.sub(r"[^a-z0-9]+", "_", folded(self.export.stem))
        name = re.sub(r"^[\W\d_]+|[\W\d_]+$", "", name) or "orders"
        return f"{name}_list" if name in NAMES else name

    @property
    def lists(self) -> str | None:
        """What the export lists, if its name or either title says so: "product", "store" or "person"."""
        labels = [hint_of(text).label for text in (self.export.stem, self.key, self.on.title)]
        return next((label for label in labels if label in ("product", "store", "person")), None)

    def joined(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The referring rows, with the export's other columns beside them."""
        keys = key_texts(rows[self.on.title]).alias(KEY)
        listed = self.export.all_rows(self.export.titles)
        listed = listed.with_columns(key_texts(listed[self.key])).filter(pl.col(self.key).is_in(keys.implode()))
        titles = {title: joined_title(self.name, title, rows.columns) for title in listed.columns}
        titles[self.key] = KEY
        listed = listed.rename(titles).unique(KEY, keep="last")
        return rows.with_columns(keys).join(listed, on=KEY, how="left", maintain_order="left").drop(KEY)

    def config(self, *, own_titles: list[str], used_titles: set[str]) -> dict[str, Any] | None:
        """The keys of the join that takes the export's used columns; None if none is used.

        `own_titles` are those of the referring sheet. `used_titles` are as `joined` gives them.
        """
        others = [title for title in self.export.titles if title != self.key]
        take = [title for title in others if joined_title(self.name, title, own_titles) in used_titles]
        if not take:
            return None
        config: dict[str, Any] = {"on": self.on.title, "key": self.key, "take": take}
        if self.export.worksheet:
            config["sheet"] = self.export.worksheet
        if not self.export.has_header:
            config["header"] = False
        return config


def find_links(columns: list[Column], export: Export) -> list[Link]:
    """The ways in which these columns may refer to the export's rows, likeliest first."""
    keys = _possible_keys(export)
    if not keys:
        return []
    listed = export.all_rows([key.title for key in keys])
    referring = [column for column in columns if column.kind in ("text", "number") and column.is_mostly_filled]
    links = []
    for key in keys:
        key_values = key_texts(listed[key.title]).drop_nulls().unique().implode()
        for column in referring:
            is_matched = key_texts(column.texts).drop_nulls().is_in(key_values)
            points = _points(
                column,
                matched_share=float(is_matched.mean() or 0),  # type: ignore[arg-type]
                used_share=min(column.distinct / min(len(listed), len(column.texts)), 1),
                same_name=_have_same_name(column.title, key.title, export.stem),
                text_key=key.kind == "text",
            )
            if points is not None:
                links.append(Link(on=column, export=export, key=key.title, points=points))
    return sorted(links, key=lambda link: -link.points)


def repeats_values(column: Column) -> bool:
    return column.distinct < SETTINGS.max_repeating_distinct_share * len(column.texts)


def _possible_keys(export: Export) -> list[Column]:
    """The columns that tell its rows apart, and are neither dates nor measures."""
    min_distinct = SETTINGS.min_key_distinct_share * len(export.sample)
    first_columns = export.sample[:, : SETTINGS.max_key_columns]
    unique = [Column(texts) for texts in first_columns if texts.count() and texts.n_unique() >= min_distinct]
    ids = [key for key in unique if key.kind == "text" or key.is_whole or key.hint.time == "date" or key.hint.label]
    return [key for key in ids if key.kind != "date" and not key.hint.measure]


def _points(
    column: Column, *, matched_share: float, used_share: float, same_name: bool, text_key: bool
) -> float | None:
    """None if the column does not refer to the key."""
    if same_name or text_key:
        if matched_share < SETTINGS.min_matched_share:
            return None
    elif matched_share < SETTINGS.min_matched_share_of_numbers or used_share < SETTINGS.min_used_share_of_numbers:
        return None
    points = SETTINGS.matched_points * matched_share + SETTINGS.used_points * used_share
    if same_name:
        points += SETTINGS.same_name_points
    if text_key:
        points += SETTINGS.text_key_points
    if column.hint.measure and column.kind == "number":
        points += SETTINGS.measure_points
    if points <= SETTINGS.min_points:
        return None
    if repeats_values(column):
        points += SETTINGS.repeats_points
    return points


def _have_same_name(title: str, key_title: str, file_stem: str) -> bool:
    """As "order_id" has with "Order ID", or with the "id" of orders.csv."""
    if title.startswith("column ") or folded(title) == "id":
        return False
    name = words_of(title).replace(" ", "")
    if name == words_of(key_title).replace(" ", ""):
        return True
    return folded(key_title) == "id" and name.removesuffix("id") in folded(file_stem).replace(" ", "")
