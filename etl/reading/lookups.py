"""Reads a file that others are joined to, such as one of order headers."""

import polars as pl

from shelfcast.etl.reading.files import Reader
from shelfcast.etl.reading.layout import missing_column, places_of
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.shaping import KEY, cell_texts, key_texts
from shelfcast.etl.reading.sheet import LINE, Sheet
from shelfcast.etl.settings import JoinSettings, TableSettings
from shelfcast.warehouse.errors import InputError


def lookup_reader(key: str, join: JoinSettings, settings: TableSettings) -> Reader:
    """Such a file comes from the same system as the one joined to it, and so in its encoding."""
    own = TableSettings(encoding=settings.encoding, sheet=join.sheet, header=join.header)
    return Reader(own, key, {folded(title) for title in (join.key, *join.take)})


def lookup_rows(sheets: list[Sheet], key: str, join: JoinSettings) -> pl.DataFrame:
    """KEY and the columns that the join takes; one row a key, that of the last sheet to have it."""
    titles = {KEY: join.key} | {title: title for title in join.take}
    fitting = [sheet for sheet in sheets if all(places_of(sheet.header, title) for title in titles.values())]
    if not fitting:
        title = next(title for title in titles.values() if not places_of(sheets[0].header, title))
        raise missing_column(sheets[0], key, "key" if title == join.key else "take", title)
    return pl.concat(_rows(sheet, titles) for sheet in fitting).unique(KEY, keep="last", maintain_order=True)


def _rows(sheet: Sheet, titles: dict[str, str]) -> pl.DataFrame:
    places = {name: str(places_of(sheet.header, title)[0]) for name, title in titles.items()}
    parts = [
        pl.DataFrame([cell_texts(batch.rows[place]).alias(name) for name, place in places.items()]).with_columns(
            batch.rows[LINE].alias(KEY + LINE)
        )
        for batch in sheet.batches()
    ]
    if not parts:
        return pl.DataFrame(schema=dict.fromkeys(titles, pl.String))
    rows = pl.concat(parts).drop_nulls(KEY)
    rows = rows.with_columns(key_texts(rows[KEY]))
    if rows[KEY].n_unique() < len(rows):
        rows = rows.unique(list(titles), keep="first", maintain_order=True)
        twice = rows.filter(pl.col(KEY).is_duplicated()).sort(KEY, KEY + LINE).head(2)
        if len(twice):
            first, second = twice[KEY + LINE]
            raise InputError(
                f'{sheet.name} gives {titles[KEY]} "{twice[KEY][0]}" different values, in lines {first} and {second}, '
                "so other rows cannot be joined to it. Keep one."
            )
    return rows.drop(KEY + LINE)
