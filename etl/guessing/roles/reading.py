"""A reading of a sheet: which columns are the product, the store and the units."""

from collections.abc import Sequence
from dataclasses import dataclass

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.doubt import Option
from shelfcast.etl.guessing.evidence import Evidence

ROLES = ("product", "store", "units")
NONE_MEANS = {"product": "one product", "store": "one store", "units": "a line is one unit"}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A role may have no column; NONE_MEANS says how the sheet is read then."""

    product: Column | None
    store: Column | None
    units: Column | None
    evidence: dict[str, Evidence]  # by role

    def column(self, role: str) -> Column | None:
        return {"product": self.product, "store": self.store, "units": self.units}[role]

    @property
    def points(self) -> float:
        return sum(evidence.points for evidence in self.evidence.values())

    def option(self, roles: Sequence[str]) -> Option:
        """As an answer that settles these roles."""
        columns = {role: self.column(role) for role in roles}
        words = [f"{role} = {column}" if column else NONE_MEANS[role] for role, column in columns.items()]
        titles = {role: column.title if column else "" for role, column in columns.items()}
        return Option(words="; ".join(words), flags={"columns": titles})
