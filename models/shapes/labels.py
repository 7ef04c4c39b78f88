"""Names for the positions of a shape. They are fixed, not the locale's, because they are stored."""

from shelfcast.models.structure.periods import WEEKDAYS

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def position_labels(step: str, first: int = 0) -> list[str]:
    """The days of a week, or the weeks, months or quarters of a year, starting from position `first`."""
    labels = {
        "day": list(WEEKDAYS),
        "week": [f"W{week:02}" for week in range(1, 53)],
        "month": MONTHS,
        "quarter": ["Q1", "Q2", "Q3", "Q4"],
    }[step]
    return labels[first:] + labels[:first]
