"""How `init` proposes to read one table."""

from dataclasses import dataclass, field
from typing import Any

from shelfcast.etl.guessing.sample import Export


@dataclass
class Guess:
    table: str
    exports: list[Export]
    columns: dict[str, str] = field(default_factory=dict)  # ours -> the file's; "" for none
    settings: dict[str, Any] = field(default_factory=dict)  # the other keys of [input.TABLE]
    joined: dict[str, Export] = field(default_factory=dict)  # by the join's name
    across: list[str] = field(default_factory=list)  # the columns that are each a product, a period or a driver
    levels: dict[str, list[str]] = field(default_factory=dict)  # by side, widest first
    aside: list[str] = field(default_factory=list)
    shown: dict[str, tuple[str, str]] = field(default_factory=dict)  # by role, what was taken and why
    names: dict[str, str] = field(default_factory=dict)  # of products, by their ids, to show
    notes: list[str] = field(default_factory=list)
