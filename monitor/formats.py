"""How numbers, dates and ages are written on a page. A missing value is a dash."""

import math
from datetime import date, datetime, timedelta

MISSING = "–"


def count(value: float | None) -> str:
    return MISSING if value is None else f"{value:,.0f}"


def units(value: float | None) -> str:
    """Enough decimals that a slow seller is not rounded to nothing."""
    if value is None or not math.isfinite(value):
        return MISSING
    return decimal(value, 0 if abs(value) >= 99.95 else 1 if abs(value) >= 0.995 or value == 0 else 2)


def signed(value: float | None) -> str:
    """Units, with their sign."""
    text = units(value)
    return "+" + text if value is not None and value >= 0.005 else text


def decimal(value: float | None, places: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{places}f}".replace("-", "−")


def amount(units: float | None, places: int = 1) -> str:
    """With no trailing zeros."""
    return decimal(units, places).rstrip("0").rstrip(".")


def plain(units: float) -> str:
    """As a field of a form takes it."""
    return f"{units:z.6f}".rstrip("0").rstrip(".")


def percent(share: float | None, places: int = 1) -> str:
    if share is None or not math.isfinite(share):
        return MISSING
    return decimal(share * 100, places) + "%"


def change(share: float | None, places: int = 1) -> str:
    """A percentage with its sign."""
    text = percent(share, places)
    return "+" + text if share is not None and math.isfinite(share) and round(share * 100, places) > 0 else text


def growth(new: float | None, old: float | None) -> float | None:
    return new / old - 1 if new is not None and old is not None and old > 0 else None


def plural(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}" + ("" if number == 1 or noun.endswith("series") else "s")


def day(value: date | None) -> str:
    return MISSING if value is None else f"{value.day} {value:%b %Y}"


def moment(value: datetime | None) -> str:
    return MISSING if value is None else f"{day(value)}, {value:%H:%M}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"


def age(elapsed: timedelta) -> str:
    """A span in its largest useful unit, rounded down."""
    minutes = max(elapsed.total_seconds(), 0) // 60
    if minutes < 1:
        return "under a minute"
    if minutes < 120:
        return plural(minutes, "minute")
    if minutes < 48 * 60:
        return plural(minutes // 60, "hour")
    return plural(elapsed.days, "day") if elapsed.days < 731 else plural(elapsed.days // 365.25, "year")


def words(name: str | None) -> str:
    """A name from the tables, such as late_stores, as a heading."""
    return sentence((name or "").replace("_", " "))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
