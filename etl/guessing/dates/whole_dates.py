"""Scores the columns that hold whole dates, as text or as numbers, for being the date of the sale."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns import kinds
from shelfcast.etl.guessing.columns.codes import count_distinct
from shelfcast.etl.guessing.columns.column import NO_DAY, Column, are_one_to_one
from shelfcast.etl.guessing.dates.dating import Dating, are_enough_periods
from shelfcast.etl.guessing.evidence import Evidence


@dataclass(frozen=True, kw_only=True)
class WholeDateSettings:
    """A *compact* date is a number such as 20240131. A *serial* one is a spreadsheet's count of days, such as 45322."""

    # Which numbers are tried as dates, by their typical size
    min_number: int = 1900  # if the title says nothing against it
    min_compact: float = 1.9e7  # between these two, whatever the title says
    max_compact: float = 2.1e7
    max_serial: int = 190_000  # larger numbers spell out the year, or count seconds
    min_compared_number: float = 1e7  # only larger numbers are sure enough to count against another column of dates
    earliest: str = "1990"  # numbers are believed to be dates only between the starts of these years
    latest: str = "2040"

    # How the dates are written
    text_points: float = 5
    compact_points: float = 4.5  # such a number is hardly anything else
    serial_points: float = 3  # it repeats, or comes at even steps
    irregular_serial_points: float = 1  # it may as well be an id or a sum
    implausible_serial_points: float = -1  # it is outside those years, or is a single date
    uneven_step_days: int = 4  # steps that differ by this much are not even

    # Product codes are numbered in a row too, and can pass for serial dates. They come in no order, or have names.
    max_jumbled_codes: int = 60  # only fewer distinct values are judged by their order
    min_falling_share: float = 0.15  # of the steps from row to row, above which they are in no order
    min_named_codes: int = 8  # distinct values; up to seven could have the names of weekdays

    # The title
    title_points: float = 1  # it speaks of time, of orders or of sales
    title_of_number_points: float = 2.5  # the same, above numbers
    exact_title_points: float = 2  # it is "date"
    other_date_points: float = -3.5  # it speaks of shipping or the like, or of a person, a product or a store

    # The values
    undated_points: float = -10  # times the share of the rows that have no date
    worst_undated_points: float = -4.5
    single_date_points: float = -2.5

    # Beside another column of dates
    coarser_ratio: int = 2  # a column is coarser if the other has over so many times as many distinct dates
    coarser_points: float = -3
    later_points: float = -2.5  # goods are shipped, paid for and returned after they are ordered
    min_later_share: float = 0.97  # of the rows, on which it is not the earlier of the two
    min_delay_days: float = 0.02  # on average
    max_delay_days: float = 60


SETTINGS = WholeDateSettings()


def datings_by_one_column(columns: list[Column]) -> list[Dating]:
    dated = [column for column in columns if _holds_dates(column)]
    datings = []
    for column in dated:
        evidence = _evidence_alone(column, columns)
        for other in dated:
            if other is not column and (other.kind == "date" or other.typical > SETTINGS.min_compared_number):
                evidence.add(_points_beside(column, other))
        datings.append(Dating(columns={"date": column}, days=column.days, evidence=evidence))
    return datings


def _holds_dates(column: Column) -> bool:
    if column.kind != "date" and not _may_be_date_number(column):
        return False
    return bool(np.sum(column.days != NO_DAY) >= kinds.SETTINGS.min_date_share * column.texts.count())


def _may_be_date_number(column: Column) -> bool:
    if column.kind != "number":
        return False
    if column.hint.time == "date" or SETTINGS.min_compact < column.typical < SETTINGS.max_compact:
        return True
    return not column.hint.measure and not column.hint.label and column.typical > SETTINGS.min_number


def _evidence_alone(column: Column, columns: list[Column]) -> Evidence:
    evidence = Evidence()
    hint = column.hint
    evidence.add(SETTINGS.text_points if column.kind == "date" else _number_points(column, columns), "it holds dates")
    if hint.time or hint.label == "order" or hint.measure == "sales":
        evidence.add(SETTINGS.title_of_number_points if column.kind == "number" else SETTINGS.title_points)
    if hint.other_date or hint.label in ("person", "product", "store"):
        evidence.add(SETTINGS.other_date_points)
    undated_share = 1 - float(np.mean(column.days != NO_DAY))
    evidence.add(max(SETTINGS.undated_points * undated_share, SETTINGS.worst_undated_points))
    if count_distinct(column.days) == 1 and len(column.days) > 1:
        evidence.add(SETTINGS.single_date_points)
    if column.title.lower() == "date":
        evidence.add(SETTINGS.exact_title_points)
    return evidence


def _number_points(column: Column, columns: list[Column]) -> float:
    """How likely it is that numbers which can be read as dates are meant so."""
    dates = np.unique(column.days[column.days != NO_DAY]).astype("datetime64[D]")
    plausible = np.datetime64(SETTINGS.earliest) < dates[0] and dates[-1] < np.datetime64(SETTINGS.latest)
    if column.typical > SETTINGS.max_serial:
        return SETTINGS.compact_points if plausible else 0
    if not plausible or len(dates) == 1:
        return SETTINGS.implausible_serial_points
    if not column.hint.time and _may_be_product_codes(column, columns, count=len(dates)):
        return 0
    repeats = column.distinct < len(column.finite)
    even_steps = np.ptp(np.diff(dates)) < np.timedelta64(SETTINGS.uneven_step_days, "D")
    return SETTINGS.serial_points if repeats or even_steps else SETTINGS.irregular_serial_points


def _may_be_product_codes(column: Column, columns: list[Column], *, count: int) -> bool:
    """`count` is the number of distinct dates that they would be."""
    if not are_enough_periods(count):
        return True
    if count < SETTINGS.max_jumbled_codes and np.mean(np.diff(column.finite) < 0) > SETTINGS.min_falling_share:
        return True
    texts = (other for other in columns if other.kind == "text")
    return count >= SETTINGS.min_named_codes and any(are_one_to_one(names, column) for names in texts)


def _points_beside(column: Column, other: Column) -> float:
    """Of two columns of dates, that of the sale is the finer, or else the earlier."""
    if _is_coarser(column, than=other):
        return SETTINGS.coarser_points
    delays = (column.days - other.days)[(column.days != NO_DAY) & (other.days != NO_DAY)]
    if not len(delays) or _is_coarser(other, than=column):
        return 0
    hardly_ever_earlier = np.mean(delays >= 0) > SETTINGS.min_later_share
    soon_after = SETTINGS.min_delay_days < delays.mean() < SETTINGS.max_delay_days
    return SETTINGS.later_points if hardly_ever_earlier and soon_after else 0


def _is_coarser(column: Column, *, than: Column) -> bool:
    return count_distinct(than.days) > SETTINGS.coarser_ratio * count_distinct(column.days)
