"""What the order policy was handed, as a row for each line, so that another quantity can be tried later."""

import numpy as np
import polars as pl

from shelfcast.models.orders.lines import Demand, Lines, Lots, Timing

LOT_COLUMNS = {"first": "lot_first", "last": "lot_last", "units": "lot_units"}


def as_rows(lines: Lines) -> pl.DataFrame:
    own = pl.DataFrame(lines.demand._asdict() | lines.timing._asdict() | {"late": lines.late})
    lots = pl.DataFrame(lines.lots._asdict()).rename(LOT_COLUMNS).group_by("line").agg(pl.all())
    numbered = own.with_columns(line=pl.int_range(pl.len()), year=lines.year, period_days=lines.period_days)
    return numbered.join(lots, on="line", how="left", maintain_order="left").drop("line")


def from_rows(rows: pl.DataFrame) -> Lines:
    """Any one or more of the rows that `as_rows` gave, in any order."""
    lots = rows.select(*LOT_COLUMNS.values(), line=pl.int_range(pl.len())).drop_nulls().explode(*LOT_COLUMNS.values())
    return Lines(
        demand=Demand(*(_writable(rows[name]) for name in Demand._fields)),
        lots=Lots(*(_writable(lots[LOT_COLUMNS.get(name, name)]) for name in Lots._fields)),
        timing=Timing(*(_writable(rows[name]) for name in Timing._fields)),
        year=rows["year"][0],
        late=_writable(rows["late"]),
        period_days=rows["period_days"][0],
    )


def _writable(column: pl.Series) -> np.ndarray:
    return np.array(column.to_numpy(), order="C")
