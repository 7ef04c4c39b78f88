"""What the page What if needs from the project. The monitor knows nothing of inputs, so `api/ui.py` hands it these."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Protocol

from shelfcast.warehouse.alert import Alert

if TYPE_CHECKING:
    import polars as pl


class Noted(Protocol):
    @property
    def alerts(self) -> list[Alert]: ...


class Comparison(Noted, Protocol):
    """As in flows/what_if/compare.py."""

    @property
    def details(self) -> "pl.DataFrame": ...
    @property
    def totals(self) -> "pl.DataFrame": ...
    @property
    def money_alerts(self) -> list[Alert]: ...


class Table(Noted, Protocol):
    """A price curve, or markdowns."""

    @property
    def rows(self) -> "pl.DataFrame": ...


class Planner(Protocol):
    def compare(self, tables: Mapping[str, "pl.DataFrame"]) -> Comparison: ...

    def curve(
        self, product: str, stores: Sequence[str], start: date, end: date | None, promotion: str | None
    ) -> Table: ...

    def markdowns(self, product: str, stores: Sequence[str]) -> Table: ...
