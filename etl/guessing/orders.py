"""What an order's lines leave unsaid, and which of them are no sales."""

import re

import numpy as np
import polars as pl

from shelfcast.etl.guessing.profile import Column
from shelfcast.etl.reading.names import folded, words_of
from shelfcast.etl.reading.numbers import YES_NO
from shelfcast.etl.reading.shaping import ANY_VALUE

_UNDONE = re.compile(
    r"\b(cancel|void|refund|return|annul|anulad|anulow|storn|retour|erstatt|ruckgabe|rembours|devol|devuel|reembols"
    r"|rimbors|geannul|zwrot|iptal|iade|dibatal|batal|makuler|peruu|отмен|возвра|аннулир|скасов)|\breso\b|取消|退货|返品|취소"
    r"|^(?:failed|declined|rejected|deleted|view|cart|(?:add to|remove from) cart)$"
)
_HALF = re.compile(r"\b(partial|partly|teil|parcial|partiel|частич|returning)|\b(not|no|non|nicht|не)\b")
# A column of statuses may hold these tomorrow, though it does not today.
USUAL = ["cancelled", "canceled", "refunded", "returned", "voided"]


def order_column(sample: pl.DataFrame) -> tuple[str, pl.DataFrame] | None:
    """Where an order's later lines leave cells empty that its first fills: its column, and the sample filled in."""
    gappy = [column for column in sample if column.has_nulls()]
    for key in (column for column in sample if gappy and not column.has_nulls()):
        later = (key == key.shift()).fill_null(False)
        orders = int((~later).sum())
        if len(key) - orders >= 3 and orders <= 1.02 * key.n_unique():
            once = [
                column.name for column in gappy if not column.filter(later).count() and column.filter(~later).count()
            ]
            if any(sample[name].filter(~later).count() >= 0.95 * orders for name in once):
                return key.name, sample.with_columns(
                    sample[name].to_frame().select(pl.first().forward_fill().over(key)).to_series() for name in once
                )
    return None


def undone_lines(columns: list[Column], units: Column | None) -> tuple[dict[str, list[str]], list[str]]:
    """By column, the values that mark a line as cancelled or returned; and notes on those that are to stay."""
    marks, notes = {}, []
    for column in columns:
        found = _marks(column)
        marked = (
            column.texts.is_not_null() if found == [ANY_VALUE] else column.texts.is_in(found).fill_null(False)
        ).to_numpy()
        if units and marked.any():
            # With negative units, a return already takes its sale back.
            negative = [
                text
                for text in found
                if _is_negative(
                    units, marked & ((column.texts == text).fill_null(False).to_numpy() | (text == ANY_VALUE))
                )
            ]
            notes += [
                f'lines with "{column.title}" = "{text}" have negative units, and count as returns' for text in negative
            ]
            found = [text for text in found if text not in negative]
            if negative and not found:
                continue
        if (
            column.hint.label == "status"
            and column.hint.english
            and column.kind == "text"
            and not _UNDONE.search(folded(column.title))
            and not notes
        ):
            found += [word for word in USUAL if word not in map(str.casefold, found)]
        # A flag that is nearly always set means something else; but most visits to a web shop do end in no sale.
        if found and marked.mean() < (0.9 if column.is_yes_no else 1):
            marks[column.title] = found
    return marks, notes


def _is_negative(units: Column, rows: np.ndarray) -> bool:
    return bool(rows.any() and np.mean(units.numbers[rows] < 0) > 0.5)


def _marks(column: Column) -> list[str]:
    if _UNDONE.search(folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.title))) and not re.search(
        "(?i)able|returning", column.title
    ):
        if (
            column.is_yes_no
            and column.kind != "empty"
            and (column.kind == "text" or not column.hint.measure or column.hint.plain)
            and "units" not in column.title.lower()
        ):
            return [text for text in column.values if YES_NO.get(text.lower(), text[:1]) == "1"]
        if column.filled < 0.5 and (
            column.kind == "date"
            or (column.kind == "empty" and column.hint.label == "status" and not column.hint.measure)
        ):
            return [ANY_VALUE]
    words = set(words_of(column.title).split())
    kind_of_line = {"type", "kind"} & words and not {"product", "item"} & words
    names = column.hint.label in ("product", "group", "name", "person") and not kind_of_line
    if column.kind != "text" or column.distinct > 20 or names:
        return []
    return [
        text
        for text in column.values
        if _UNDONE.search(folded(text)) and not _HALF.search(folded(text)) and len(text) < 40
    ]
