"""The result of guessing: how `init` proposes to read one table."""

from dataclasses import dataclass, field
from typing import Any

from shelfcast.etl.guessing.files.export import Export

BY_NAME = "its name"  # the reason that is shown where a column's title decided


@dataclass(frozen=True, kw_only=True)
class Explanation:
    taken: str  # a column's title, a file's name, or words that say that there is none
    why: str


@dataclass(kw_only=True)
class Guess:
    """A *side* is "product" or "store". A *role* is our name for a column, such as "units"."""

    table: str
    exports: list[Export]
    columns: dict[str, str] = field(default_factory=dict)  # role -> the file's title; "" for none
    settings: dict[str, Any] = field(default_factory=dict)  # the other keys of [input.TABLE]
    joined: dict[str, Export] = field(default_factory=dict)  # by the join's name
    across: list[str] = field(default_factory=list)  # the columns that are each a product, a period or a driver
    levels: dict[str, list[str]] = field(default_factory=dict)  # by side, the titles of its groups, widest first
    aside: list[str] = field(default_factory=list)  # the titles of the columns that are not read
    explanations: dict[str, Explanation] = field(default_factory=dict)  # by role
    product_names: dict[str, str] = field(default_factory=dict)  # by id, to show beside the best sellers
    notes: list[str] = field(default_factory=list)

    @property
    def taken(self) -> set[str]:
        """What was taken for any role."""
        return {explanation.taken for explanation in self.explanations.values()}

    @property
    def level_titles(self) -> set[str]:
        return {title for levels in self.levels.values() for title in levels}

    def add_join(self, name: str, export: Export, config: dict[str, Any]) -> None:
        """`config` holds the keys of [input.TABLE.join.NAME]."""
        self.settings["join"] = {name: config}
        self.joined = {name: export}
