"""Turns the columns of a table of lines into arrays. They are copies, since compiled code needs writable ones."""

import numpy as np
import polars as pl

from shelfcast.models.orders.lines import NEVER, Terms


def numbers(rows: pl.DataFrame, name: str) -> np.ndarray:
    """Null becomes NaN."""
    return rows[name].cast(pl.Float64).to_numpy().copy()


def whole_numbers(rows: pl.DataFrame, name: str) -> np.ndarray:
    """Null becomes NEVER."""
    return rows[name].cast(pl.Int64).fill_null(NEVER).to_numpy().copy()


def terms_of(pairs: pl.DataFrame) -> Terms:
    return Terms(*(numbers(pairs, name) for name in Terms._fields))
