"""Four weeks of nights that take the week's effects as given, beside the same nights with every effect fitted anew."""

import shutil
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import shelfcast
from benchmarks.accuracy import score
from benchmarks.cases import REAL, Case, arguments, show
from shelfcast.flows.forecast.fit_files import FITS

MEASURES = ("wrmsse", "sku_rmsse", "sku_spl")
KEPT_SHARE = "SELECT avg((fitted_as_of < as_of)::INTEGER) FROM effect_fits, publication"


def forecast(root: Path, as_of: date) -> pl.DataFrame:
    shelfcast.run(root, direct=True, as_of=as_of)
    return shelfcast.sql("FROM forecast", root)


def with_every_effect_fitted(root: Path, as_of: date) -> pl.DataFrame:
    """The week's fits are put back afterwards."""
    fits = root / "state" / FITS
    aside = fits.rename(root / "aside")
    rows = forecast(root, as_of)
    shutil.rmtree(fits)
    aside.rename(fits)
    return rows


def change(forecasts: list[pl.DataFrame]) -> float:
    """From one night to the next: the sum of the absolute changes in the cells of both, over the sum of those cells."""
    sums = [
        earlier.join(later, on=["date", "store", "product"]).select(
            moved=(pl.col("mean") - pl.col("mean_right")).abs().sum(), units=pl.sum("mean")
        )
        for earlier, later in pairwise(forecasts)
    ]
    moved, units = pl.concat(sums).sum().row(0)
    return float(moved / units)


def rows(data: Path, name: str, case: Case, nights: int) -> Iterator[list[object]]:
    forecasts: dict[str, list[pl.DataFrame]] = {"update": [], "refit": []}
    scores: dict[str, list[dict[str, float]]] = {"update": [], "refit": []}
    kept_shares = []
    with TemporaryDirectory() as scratch:
        root = case.write(data, Path(scratch, name))
        for back in reversed(range(nights)):
            as_of = case.as_of - timedelta(back)
            updated = forecast(root, as_of)
            kept_shares.append(shelfcast.sql(KEPT_SHARE, root).item())
            refitted = with_every_effect_fitted(root, as_of) if kept_shares[-1] else updated
            for way, found in {"update": updated, "refit": refitted}.items():
                scores[way].append(score(data, case.source, found, root))
                forecasts[way].append(found.select("date", "store", "product", "mean"))
    for way, own in scores.items():
        means = [f"{mean:.4f}" for mean in pl.DataFrame(own).select(MEASURES).mean().row(0)]
        kept = f"{sum(kept_shares) / nights:.0%}" if way == "update" else None
        yield [name, way, *means, f"{change(forecasts[way]):.2%}", kept]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", nargs="+", choices=list(REAL), default=["m5", "fresh", "breakfast"], metavar="CASE")
    parser.add_argument("--nights", type=int, default=28)
    options = parser.parse_args()
    header = ["Set", "Nights", *MEASURES, "Change from night to night", "Groups that kept their fit"]
    show(header, (row for name in options.only for row in rows(options.data, name, REAL[name], options.nights)))


if __name__ == "__main__":
    main()
