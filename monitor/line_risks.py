"""The risk of running out with another quantity than the proposal, by the very sums that the night used."""

import numpy as np
import polars as pl

from shelfcast.monitor.published import Row
from shelfcast.warehouse.book.live import Book
from shelfcast.warehouse.results import POLICY_INPUTS
from shelfcast.warehouse.runs import run_folder

ASKED = {"store": pl.String, "product": pl.String, "units": pl.Float64}


def stockout_risks(book: Book, asked: list[tuple[str, str, float]]) -> dict[tuple[str, str], float]:
    """By store and product, for those units. A pair is missing if its stock is unknown or the run's files are gone."""
    files = sorted((run_folder(book.root / "state", book.run.run_id) / POLICY_INPUTS).glob("*.parquet"))
    if not files or not asked:
        return {}
    wanted = pl.DataFrame(asked, ASKED, orient="row")
    try:
        stored = (
            pl.scan_parquet(files, glob=False).filter(pl.col("product").is_in(wanted["product"].implode())).collect()
        )
    except (OSError, pl.exceptions.PolarsError):
        return {}
    rows = stored.join(wanted, on=["store", "product"])
    if rows.is_empty():
        return {}
    # Numba takes a second to import, which the other pages need not wait for.
    from shelfcast.models.orders.projection import project
    from shelfcast.models.orders.stored_lines import from_rows

    risks = project(from_rows(rows), np.array(rows["units"])).stockout_risk
    return dict(zip(rows.select("store", "product").iter_rows(), risks.tolist(), strict=True))


def with_changed_risks(book: Book, lines: list[Row]) -> list[Row]:
    """Rows of the desk gain the `risk` of what is to be placed, or has been."""
    pairs = [(line["store"], line["product"]) for line in lines]
    ordered = {pair: line["placed_units"] or line["to_place"] for pair, line in zip(pairs, lines, strict=True)}
    changed = {pair: ordered[pair] for pair, line in zip(pairs, lines, strict=True) if ordered[pair] != line["units"]}
    risks = stockout_risks(book, [(*pair, units) for pair, units in changed.items()])
    return [
        line | {"risk": risks.get(pair) if pair in changed else line["stockout_risk"]}
        for pair, line in zip(pairs, lines, strict=True)
    ]
