"""The config section that says how to read the retailer's files."""

import codecs
import datetime
import re
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import Field, create_model, field_validator, model_validator

from shelfcast.etl.tables import ALSO_OF_TILLS, NAMES
from shelfcast.models.settings import Count, Frequency, Section

DateOrder = Literal["day_first", "month_first", "year_first"]
REMINDER_DAYS = 7  # for which a table or a driver that is gone keeps its warning


def _later(default: Any) -> Any:
    """A key that the first release lacked. Dumps of the settings mark loaded files and stored tunings, so it stays out
    of them until it is set: an upgrade must not read every file again, or retune."""
    return Field(default, exclude_if=lambda value: value == default)


class DateParts(Section):
    """The file's columns."""

    year: str  # alone, beside a column for each month
    month: str | None = None
    week: str | None = None
    day: str | None = None

    @model_validator(mode="after")
    def _make_a_date(self) -> Self:
        if (self.month and self.week) or (self.day and not self.month):
            raise ValueError("give year and month, year and week, or year, month and day")
        return self


class NumberedPeriods(Section):
    first: Annotated[int, Field(ge=0, le=99_999, strict=True)] = 1  # the number of the period that begins on `date`
    date: Annotated[datetime.date, Field(ge=datetime.date(1900, 1, 1), le=datetime.date(2200, 1, 1))]
    length: Frequency
    prefix: str = ""  # in a wide sheet, what stands before the number in a title


class JoinSettings(Section):
    on: str  # the table's own column
    key: str  # the joined file's
    take: Annotated[tuple[str, ...], Field(min_length=1)]
    sheet: str | None = None
    header: bool = True


class TableSettings(Section):
    columns: dict[str, str] = Field(default_factory=dict)  # our name -> the file's; "" for a column to leave aside
    layout: Literal["rows", "products_across", "dates_across"] | None = None
    ignore: tuple[str, ...] = ()  # columns to leave unread, without an alert
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    separator: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    encoding: str | None = None
    sheet: str | None = None
    overlap: Literal["replace", "add"] = "replace"
    query: str | None = None
    url_env: Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")] | None = None
    window_days: Annotated[Count, Field(le=36_500)] = 14
    timezone: str | None = _later(None)
    header: bool = _later(True)  # without one, the columns are "column 1", "column 2" and so on
    count_lines: bool = _later(False)  # each line is one unit
    money: str | None = _later(None)  # a column of what the units came to, from which their price follows
    date_parts: DateParts | None = _later(None)
    numbered_periods: NumberedPeriods | None = _later(None)
    leave_out: dict[str, tuple[str, ...]] = _later({})  # by column, the values that mark a row to pass over
    order_column: str | None = _later(None)  # an order's later lines take empty cells from its first
    join: dict[str, JoinSettings] = _later({})  # by the name that their files have in data/

    @field_validator("join")
    @classmethod
    def _own_names(cls, joins: dict[str, JoinSettings]) -> dict[str, JoinSettings]:
        for name in joins:
            if name in {*NAMES} - {ALSO_OF_TILLS} or not re.fullmatch(r"[^\W_][\w-]*", name) or name != name.lower():
                raise ValueError(f'"{name}" must be a lower-case name in data/, and not that of an input table')
        return joins

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and zone not in available_timezones():
            meant = get_close_matches(zone, available_timezones(), 1, 0)[0]
            raise ValueError(f'"{zone}" is no time zone. Did you mean "{meant}"?')
        return zone

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"a".decode(encoding or "utf-8", "ignore")
        except (LookupError, ValueError):
            raise ValueError(f'"{encoding}" is no encoding: give a name such as "utf-8" or "cp1251"') from None
        return encoding and codecs.lookup(encoding).name

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.query is None) != (self.url_env is None):
            raise ValueError("give both query and url_env, the environment variable that holds the database's URL")
        if self.date_parts and self.numbered_periods:
            raise ValueError("give either date_parts or numbered_periods")
        if (parts := self.date_parts) and (self.layout == "dates_across") == bool(parts.month or parts.week):
            raise ValueError('date_parts needs a month or a week; but with layout = "dates_across", only the year')
        return self


class _InputSettings(Section):
    max_rejected: Annotated[float, Field(ge=0, le=1)] = 0.05

    def of(self, table: str) -> TableSettings:
        return getattr(self, table)


def _table_field(table: str) -> Any:
    return TableSettings, (_later if NAMES.index(table) > NAMES.index("overrides") else Field)(TableSettings())


if TYPE_CHECKING:
    InputSettings = _InputSettings
else:
    InputSettings = create_model(
        "InputSettings", __base__=_InputSettings, __module__=__name__, **{name: _table_field(name) for name in NAMES}
    )
