"""How many things a message lists before it leaves the rest out."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ListLengths:
    examples: int = 3  # where a few show what is meant
    options: int = 5  # answers to one question
    best_sellers: int = 5
    notes: int = 8  # notes, or questions, on one table
    titles: int = 12  # titles, by which the user knows a file
    titles_to_check: int = 20  # titles that the user has to choose from, or to check one by one


LISTED = ListLengths()
