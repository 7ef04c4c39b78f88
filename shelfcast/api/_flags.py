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


def day_of(as_of: date | str | None) -> date | None:
    if not isinstance(as_of, str):
        return as_of.date() if isinstance(as_of, datetime) else as_of
    try:
        return date.fromisoformat(as_of.strip())
    except ValueError:
        raise InputError(f'--as-of "{as_of}" is not a date. Write it as YYYY-MM-DD, such as 2024-06-30.') from None
