"""What the user has said, by flags or by answers. It outranks anything that is guessed."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

from shelfcast.models.settings import Frequency


@dataclass(frozen=True, kw_only=True)
class Given:
    """The flags of `init`."""

    columns: dict[str, str] = field(default_factory=dict)  # our name -> the file's title; "" for none
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    frequency: Frequency | None = None
    first_date: date | None = None
    layout: str | None = None
    ignore: tuple[str, ...] = ()
    join: str | None = None  # LINES=ORDERS: the titles of the two columns that join lines to their orders

    def also(self, flags: dict[str, Any]) -> Self:
        """A copy with further flags. Their columns add to those named so far."""
        columns = self.columns | flags.get("columns", {})
        return replace(self, **flags | {"columns": columns})

    @property
    def formats(self) -> dict[str, str]:
        """The flags that go into every table's config as they are."""
        keys = {"date_order": self.date_order, "decimal": self.decimal, "encoding": self.encoding}
        return {key: value for key, value in keys.items() if value}
