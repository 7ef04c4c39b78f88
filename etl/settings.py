"""The config section that says how to read the retailer's files."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from models.settings import Count, Section

DateOrder = Literal["day_first", "month_first", "year_first"]


class TableSettings(Section):
    columns: dict[str, str] = Field(default_factory=dict)  # our name -> the file's; "" for a column to leave aside
    layout: Literal["rows", "products_across", "dates_across"] | None = None
    ignore: tuple[str, ...] = ()  # columns of a wide sheet that are no products
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    separator: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    encoding: str | None = None
    sheet: str | None = None
    overlap: Literal["replace", "add"] = "replace"
    query: str | None = None
    url_env: Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")] | None = None
    window_days: Annotated[Count, Field(le=36_500)] = 14

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"a".decode(encoding or "utf-8", "ignore")
        except LookupError:
            raise ValueError(f'"{encoding}" is no encoding: give a name such as "utf-8" or "cp1251"') from None
        return encoding and codecs.lookup(encoding).name

    @model_validator(mode="after")
    def _database_is_whole(self) -> Self:
        if (self.query is None) != (self.url_env is None):
            raise ValueError("give both query and url_env, the environment variable that holds the database's URL")
        return self


class InputSettings(Section):
    max_rejected: Annotated[float, Field(ge=0, le=1)] = 0.05
    sales: TableSettings = TableSettings()
    products: TableSettings = TableSettings()
    stores: TableSettings = TableSettings()
    prices: TableSettings = TableSettings()
    promotions: TableSettings = TableSettings()
    events: TableSettings = TableSettings()
    stock: TableSettings = TableSettings()
    assortment: TableSettings = TableSettings()
    closures: TableSettings = TableSettings()
    overrides: TableSettings = TableSettings()
