"""Flags that several commands take."""

from datetime import date, datetime

from pydantic import ValidationError

from shelfcast.etl.settings import TableSettings
from shelfcast.warehouse.errors import InputError


def table_settings(**flags: object) -> TableSettings:
    try:
        return TableSettings.model_validate({key: value for key, value in flags.items() if value})
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"--{str(problem['loc'][0]).replace('_', '-')}: {problem['msg']}.") from None


def day_of(given: date | str | None, flag: str = "--as-of") -> date | None:
    if not isinstance(given, str):
        return given.date() if isinstance(given, datetime) else given
    try:
        return date.fromisoformat(given.strip())
    except ValueError:
        raise InputError(f'{flag} "{given}" is not a date. Write it as YYYY-MM-DD, such as 2024-06-30.') from None
