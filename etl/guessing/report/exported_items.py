"""The products and stores in the files given to `init`, against which the other tables' columns are judged."""

import polars as pl

from shelfcast.etl.guessing.guess import Guess
from shelfcast.etl.reading.items import Items, ItemsBySide, column_key
from shelfcast.etl.reading.shaping import clean_texts
from shelfcast.etl.tables.table import SIDES, Side


def exported_items(guesses: list[Guess], ids: dict[str, set[str]]) -> ItemsBySide:
    """The products and stores as the first night will know them. `ids` are, by side, those sold or listed."""
    return {side: _items(side, guesses, ids[side]) for side in SIDES}


def _items(side: Side, guesses: list[Guess], ids: set[str]) -> Items:
    rows = pl.Series(side, sorted(ids), pl.String).to_frame()
    levels: list[str] = []
    for table in (f"{side}s", "sales"):
        for guess in guesses:
            if guess.table == table:
                levels = levels or guess.levels.get(side, [])
                new_facts = _facts(guess, side).select(side, pl.exclude(rows.columns))
                rows = rows.join(new_facts, on=side, how="left")
    # A level that a joined file gives has no values here, but it scopes rows all the same.
    lacking = [name for name in map(column_key, levels) if name not in rows]
    rows = rows.with_columns(pl.lit(None, pl.String).alias(name) for name in lacking)
    return Items(side, tuple(levels), rows)


def _facts(guess: Guess, side: Side) -> pl.DataFrame:
    """A row for each id, with every column of a list, or the groups in the sales."""
    export = guess.exports[0]
    wanted = guess.levels.get(side, []) if guess.table == "sales" else export.titles
    titles = {column_key(title): title for title in wanted if title != guess.columns.get(side)}
    titles |= {name: title for name, title in guess.columns.items() if name in (side, "name")}
    if titles.get(side) not in export.titles or len(titles) == 1:
        return pl.DataFrame(schema={side: pl.String})
    cells = export.all_rows([title for title in titles.values() if title in export.titles])
    facts = pl.DataFrame(clean_texts(cells[title]).alias(name) for name, title in titles.items() if title in cells)
    return facts.unique(side, keep="last", maintain_order=True)
