"""What the user has said, and what only the user can say."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

from shelfcast.models.settings import Frequency
from shelfcast.warehouse.errors import InputError

MARGIN = 1.9  # points of evidence by which a reading must beat every other, or the user is asked
MOST_OPTIONS = 5


@dataclass(frozen=True)
class Given:
    """The flags of `init`."""

    columns: dict[str, str] = field(default_factory=dict)  # ours -> the file's; "" for none
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    frequency: Frequency | None = None
    first_date: date | None = None
    layout: str | None = None
    ignore: tuple[str, ...] = ()
    join: str | None = None  # LINES=HEADERS

    def also(self, more: dict[str, Any]) -> Self:
        return replace(self, **more | {"columns": self.columns | more.get("columns", {})})

    @property
    def formats(self) -> dict[str, str]:
        keys = {"date_order": self.date_order, "decimal": self.decimal, "encoding": self.encoding}
        return {key: value for key, value in keys.items() if value}


@dataclass(frozen=True)
class Option:
    words: str  # what it means, with sample values
    flags: dict[str, Any]  # fields of Given


class Doubt(InputError):
    def __init__(self, question: str, options: list[Option]) -> None:
        super().__init__(question)
        self.question, self.options = question, options[:MOST_OPTIONS]


@dataclass
class Evidence:
    """Points for and against a column in some role. A point is about one doubling of the odds."""

    points: float = 0.0
    reasons: list[str] = field(default_factory=list)

    def add(self, holds: object, points: float, reason: str = "") -> None:
        if holds:
            self.points += points
            self.reasons += [reason] if reason and points > 0 else []
