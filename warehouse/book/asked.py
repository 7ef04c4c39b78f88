"""The lines that someone gives in a file, a frame, a form or a request, and the checks that all of them need."""

from typing import NoReturn

import polars as pl

from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.ledger.file import LONGEST_REASON

# `source` says where a row stands, such as "changes.csv, line 3". It is null where there is only one.
ASKED = {"source": pl.String, "store": pl.String, "product": pl.String, "units": pl.Float64, "reason": pl.String}
MOST_UNITS = 10**9  # more is a barcode in the wrong field


def asked_lines(rows: pl.DataFrame | list[dict[str, object]]) -> pl.DataFrame:
    """With all the columns of ASKED."""
    given = rows if isinstance(rows, pl.DataFrame) else pl.DataFrame(rows, schema=ASKED)
    lines = pl.concat([pl.DataFrame(schema=ASKED), given], how="diagonal_relaxed").select(list(ASKED))
    lines = lines.with_columns(pl.col("reason").str.strip_chars().replace("", None))
    for line in lines.filter(~pl.col("units").is_between(0, MOST_UNITS, closed="left")).iter_rows(named=True):
        refuse(line, f"{line['units']:,g} is no number of units. Give one from 0 to under {MOST_UNITS:,}.")
    for line in lines.filter(pl.col("reason").str.len_chars() > LONGEST_REASON).iter_rows(named=True):
        refuse(line, f"The reason has over {LONGEST_REASON:,} characters. Shorten it.")
    return lines


def refuse(line: dict[str, object], problem: str, kind: type[InputError] = InputError) -> NoReturn:
    raise kind(f"{line['source']}: {problem}" if line["source"] else problem)
