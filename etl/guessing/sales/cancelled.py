"""Finds the values that mark a line as no sale: cancelled, refunded, returned, or only viewed."""

import re
from dataclasses import dataclass, field

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.reading.names import folded, words_of
from shelfcast.etl.reading.numbers import YES_NO
from shelfcast.etl.reading.shaping import ANY_VALUE

_NO_SALE = re.compile(
    r"\b(cancel|void|refund|return|annul|anulad|anulow|storn|retour|erstatt|ruckgabe|rembours|devol|devuel|reembols"
    r"|rimbors|geannul|zwrot|iptal|iade|dibatal|batal|makuler|peruu|отмен|возвра|аннулир|скасов)|\breso\b|取消|退货|返品|취소"
    r"|^(?:failed|declined|rejected|deleted|view|cart|(?:add to|remove from) cart)$"
)
_PARTLY_OR_NOT = re.compile(r"\b(partial|partly|teil|parcial|partiel|частич|returning)|\b(not|no|non|nicht|не)\b")
# A column of statuses may hold these tomorrow, though it does not today.
_USUAL_MARKS = ["cancelled", "canceled", "refunded", "returned", "voided"]


@dataclass(frozen=True, kw_only=True)
class CancelledSettings:
    max_statuses: int = 20  # distinct values in a column of statuses
    max_mark_letters: int = 39  # a longer text is a remark
    min_negative_share: float = 0.5  # of the marked lines; if more have negative units, they are returns
    # A flag that is set on this share of the lines means something else. A status may mark all lines but one, since
    # most visits to a web shop do end in no sale.
    max_flagged_share: float = 0.9


SETTINGS = CancelledSettings()


@dataclass(frozen=True, kw_only=True)
class Cancellations:
    marks: dict[str, list[str]] = field(default_factory=dict)  # by title, the values whose lines are left out
    notes: list[str] = field(default_factory=list)  # on the marked lines that stay


def find_cancellations(columns: list[Column], units: Column | None) -> Cancellations:
    found = Cancellations()
    for column in columns:
        marks = _marks(column)
        marked_share = np.mean(_is_marked(column, marks))
        # With negative units, a return already takes its sale back.
        returns = [mark for mark in marks if units and _are_negative(units, _is_marked(column, [mark]))]
        for mark in returns:
            found.notes.append(f'lines with "{column.title}" = "{mark}" have negative units, and count as returns')
        marks = [mark for mark in marks if mark not in returns]
        if _is_english_status(column) and not found.notes:
            present = {mark.casefold() for mark in marks}
            marks += [mark for mark in _USUAL_MARKS if mark not in present]
        if marks and marked_share < (SETTINGS.max_flagged_share if column.is_yes_no else 1):
            found.marks[column.title] = marks
    return found


def _is_marked(column: Column, marks: list[str]) -> np.ndarray:
    """By row."""
    if marks == [ANY_VALUE]:
        return column.texts.is_not_null().to_numpy()
    return column.texts.is_in(marks).fill_null(False).to_numpy()


def _are_negative(units: Column, is_chosen: np.ndarray) -> bool:
    return bool(is_chosen.any() and np.mean(units.numbers[is_chosen] < 0) > SETTINGS.min_negative_share)


def _is_english_status(column: Column) -> bool:
    """Such as "Order status", but not "Refund reason"."""
    is_status = column.hint.label == "status" and column.kind == "text"
    return is_status and column.hint.english and not _NO_SALE.search(folded(column.title))


def _marks(column: Column) -> list[str]:
    """The column's values that say that a line is no sale; ANY_VALUE if any does."""
    if _is_titled_no_sale(column.title):
        if _is_flag(column):
            return [text for text in column.values if YES_NO.get(text.lower(), text[:1]) == "1"]
        if _is_date_of_cancelling(column):
            return [ANY_VALUE]
    if column.kind != "text" or column.distinct > SETTINGS.max_statuses or _holds_names(column):
        return []
    return [text for text in column.values if _says_no_sale(text)]


def _is_titled_no_sale(title: str) -> bool:
    """As "IsCancelled" is, but not "Refundable" or "Returning customer"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return bool(_NO_SALE.search(folded(spaced))) and not re.search("(?i)able|returning", title)


def _is_flag(column: Column) -> bool:
    """Yes or no, as opposed to a count of returns that happens to be 0 or 1."""
    if not column.is_yes_no or column.kind == "empty" or "units" in column.title.lower():
        return False
    return column.kind == "text" or not column.hint.measure or column.hint.all_words_known


def _is_date_of_cancelling(column: Column) -> bool:
    """Such as "Cancelled at", which is filled on few lines, or so far on none."""
    is_unused = column.kind == "empty" and column.hint.label == "status" and not column.hint.measure
    return column.is_mostly_empty and (column.kind == "date" or is_unused)


def _holds_names(column: Column) -> bool:
    """A name may have such a word and mean nothing by it. "Type" is taken for the kind of line, unless of products."""
    words = set(words_of(column.title).split())
    is_kind_of_line = {"type", "kind"} & words and not {"product", "item"} & words
    return column.hint.label in ("product", "group", "name", "person") and not is_kind_of_line


def _says_no_sale(text: str) -> bool:
    words = folded(text)
    return bool(_NO_SALE.search(words)) and not _PARTLY_OR_NOT.search(words) and len(text) <= SETTINGS.max_mark_letters
