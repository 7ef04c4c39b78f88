"""A question that only the user can answer, with the answers on offer."""

from dataclasses import dataclass
from typing import Any

from shelfcast.etl.guessing.listing import LISTED
from shelfcast.warehouse.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Option:
    """One answer."""

    words: str  # what it means, with sample values
    flags: dict[str, Any]  # the fields of `Given` that it sets


class Doubt(InputError):
    """Raised where the files leave something open. The likeliest option comes first."""

    def __init__(self, question: str, options: list[Option]) -> None:
        super().__init__(question)
        self.question = question
        self.options = options[: LISTED.options]
