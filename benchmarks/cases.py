"""The four real data sets as projects, and other kinds of retailer derived from them."""

import argparse
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

Change = Callable[[Path], object]


@dataclass(frozen=True)
class Case:
    source: str
    as_of: date  # the date that is read off; choices are made on the origins before it
    changes: tuple[Change, ...] = ()

    def write(self, data: Path, root: Path) -> Path:
        if not root.exists():
            shutil.copytree(data / self.source, root, copy_function=shutil.copyfile)
            for folder in (root, root / "data"):
                folder.chmod(0o755)
            for change in self.changes:
                change(root)
        return root


def config(frequency: str, horizon: int, product: str = "[]", store: str = "[]") -> Change:
    text = f'[forecast]\nfrequency = "{frequency}"\nhorizon = {horizon}\n'
    text += f"[hierarchy]\nproduct = {product}\nstore = {store}\n"
    return lambda root: (root / "shelfcast.toml").write_text(text)


def sales(change: Callable[[pl.DataFrame], pl.DataFrame]) -> Change:
    return lambda root: change(pl.read_parquet(root / "data/sales.parquet")).write_parquet(root / "data/sales.parquet")


def without(*tables: str) -> Change:
    return lambda root: [path.unlink() for table in tables for path in root.glob(f"data/{table}.*")]


def thinned(rows: pl.DataFrame, kept: float) -> pl.DataFrame:
    units = np.random.default_rng(0).binomial(rows["units"].clip(0).cast(pl.Int64).to_numpy(), kept)
    return rows.with_columns(units=units.astype(float)).filter(pl.col("units") > 0)


def stock_outs(root: Path, share: float = 0.2) -> None:
    """Hide a share of all periods of all pairs behind simulated stock-outs."""
    rows = pl.read_parquet(root / "data/sales.parquet")
    cells = (
        rows.select("store", "product").unique().join(rows.select(pl.col("date").unique()), how="cross").sort(pl.all())
    )
    hidden = cells.filter(np.random.default_rng(0).random(len(cells)) < share)
    hidden.with_columns(availability=0.0).write_parquet(root / "data/stock.parquet")
    rows.join(hidden, on=hidden.columns, how="anti").write_parquet(root / "data/sales.parquet")


M5_TREE, BREAKFAST_TREE = ('["category", "department"]', '["state"]'), ('["category", "sub_category"]', '["state"]')
FIFTH = sales(lambda rows: rows.filter(pl.col("product").str.contains("[05]$")))
REAL = {
    "m5": Case("m5", date(2016, 4, 24)),
    "breakfast": Case("breakfast", date(2011, 11, 3)),
    "fresh": Case("fresh", date(2024, 6, 18)),
    "pasta": Case("pasta", date(2018, 12, 3)),
}
DERIVED = {
    "m5, a fifth of its products": Case("m5", date(2016, 4, 24), (FIFTH,)),
    "m5 by week": Case("m5", date(2016, 4, 24), (FIFTH, config("week", 4, *M5_TREE))),
    "breakfast cut short, to Christmas": Case(
        "breakfast", date(2011, 1, 6), (sales(lambda rows: rows.filter(pl.col("date") >= date(2009, 3, 1))),)
    ),
    "breakfast with stock-outs": Case("breakfast", date(2011, 11, 3), (stock_outs,)),
    "breakfast without drivers": Case("breakfast", date(2011, 11, 3), (without("prices", "promotions"),)),
    "pasta by week": Case("pasta", date(2018, 12, 2), (config("week", 8, '["brand"]'),)),
    "pasta by month": Case("pasta", date(2018, 11, 30), (config("month", 6, '["brand"]'), without("promotions"))),
    "pasta thinned to spare parts": Case(
        "pasta",
        date(2018, 11, 30),
        (config("month", 6), without("promotions"), sales(lambda rows: thinned(rows, 0.003))),
    ),
}


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder of the real data sets")
    return parser


def show(header: list[str], rows: Iterable[Sequence[object]]) -> None:
    """As a Markdown table."""
    print()
    for row in chain([header, ["---"] * len(header)], rows):
        cells = ("" if cell is None else f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
