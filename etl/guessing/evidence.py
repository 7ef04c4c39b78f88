"""The points by which interpretations of a file are compared. A point is about one doubling of the odds."""

from dataclasses import dataclass, field
from typing import Self


@dataclass(frozen=True, kw_only=True)
class EvidenceSettings:
    margin_points: float = 1.9  # the best interpretation must lead every other by this much, or the user is asked
    token_points: float = 0.01  # too few to tip a balance, but enough to have a reason shown


SETTINGS = EvidenceSettings()


@dataclass(kw_only=True)
class Evidence:
    """The points for and against one interpretation, and the reasons for it that the user is shown."""

    points: float = 0.0
    reasons: list[str] = field(default_factory=list)

    def add(self, points: float, reason: str = "") -> None:
        """Negative points count against it, and their reason is not kept."""
        self.points += points
        if reason and points > 0:
            self.reasons.append(reason)

    def mention(self, reason: str) -> None:
        """Add a reason that is worth showing, but weighs next to nothing."""
        self.add(SETTINGS.token_points, reason)

    def copy(self) -> Self:
        return type(self)(points=self.points, reasons=list(self.reasons))


def is_close(best_points: float, other_points: float) -> bool:
    """Whether the best leads by too little to be taken without asking."""
    return best_points - other_points < SETTINGS.margin_points
