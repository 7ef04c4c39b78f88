"""What a file says of each product and store, in the shape that the database keeps."""

import polars as pl

from shelfcast.etl.reading.sheet import LINE
from shelfcast.etl.tables.table import LEVEL
from shelfcast.warehouse.errors import InputError


def facts_of(rows: pl.DataFrame, side: str, fields: list[str]) -> pl.DataFrame:
    """One row for each item, field and value, with the dates between which the sales file says so, and a line."""
    day = pl.col("date") if "date" in rows.columns else pl.lit(None, pl.Date)
    rows = rows.with_columns(day=day, id=pl.lit(""))
    return pl.concat(
        rows.group_by(item=side, value=pl.col(field).cast(pl.String))
        .agg(first=pl.min("day"), last=pl.max("day"), line=pl.min(LINE))
        .drop_nulls("value")
        .with_columns(side=pl.lit(side), field=pl.lit(field))
        for field in fields
    )


def settled(parts: list[pl.DataFrame], file: str) -> pl.DataFrame:
    """The facts of one file. An item may move to another group, but not be in two at once."""
    facts = (
        pl.concat(parts)
        .group_by("side", "item", "field", "value")
        .agg(pl.min("first", "line"), pl.max("last"))
        .sort("side", "item", "field", "first", "line")
    )
    earlier = facts.with_columns(
        pl.col("value", "last", "line").shift().over("side", "item", "field").name.prefix("other ")
    )
    twice = earlier.filter(
        pl.col("field").str.starts_with(LEVEL),
        pl.col("other value").is_not_null(),
        (pl.col("first") <= pl.col("other last")).fill_null(True),
    )
    for row in twice.head(1).iter_rows(named=True):
        raise InputError(
            f'{file}: {row["side"]} {row["item"]} is under two parents in "{row["field"].removeprefix(LEVEL)}": '
            f'"{row["other value"]}" (line {row["other line"]}) and "{row["value"]}" (line {row["line"]}). Keep one.'
        )
    return facts.select("side", "item", "field", "value", "line", seen="last")
