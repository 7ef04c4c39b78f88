"""Dates and ids, as a caller may give them."""

from collections.abc import Iterable
from datetime import date, datetime

from shelfcast.warehouse.errors import InputError


def as_day(value: date | str | None, name: str) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise InputError(f'{name} is "{value}", but must be a date such as 2025-06-30.') from None


def as_ids(given: object) -> list[str]:
    """One id or several, as text. None gives none."""
    if given is None:
        return []
    return [str(item) for item in given] if isinstance(given, Iterable) and not isinstance(given, str) else [str(given)]
