"""The default forecast on the real data sets, by the independent scorer; and its backtests on earlier origins."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import shelfcast
from benchmarks.cases import DERIVED, REAL, Case, arguments, show
from benchmarks.measure import measure, night
from shelfcast.config import load_project
from shelfcast.etl.loading.load import load_inputs
from shelfcast.flows.backtest.forecasts import run_backtest
from shelfcast.flows.delivery.publish import exclusive_database


def score(data: Path, source: str, forecast: pl.DataFrame, folder: Path) -> dict[str, float]:
    forecast.write_parquet(folder / "forecast.parquet")
    scores: dict[str, float] = json.loads(
        measure(sys.executable, data.parent / "score.py", data / source, folder / "forecast.parquet").output
    )
    return scores


def read_off(data: Path, case: Case, root: Path) -> list[object]:
    night(root, case.as_of)
    scores = score(data, case.source, shelfcast.sql("FROM forecast", root), root)
    return [case.as_of, *(scores[name] for name in ("wrmsse", "sku_rmsse", "sku_spl", "bias"))]


def earlier(case: Case, root: Path, origins: int) -> list[object]:
    project = load_project(root)
    with exclusive_database(project) as database:
        load_inputs(database, project.data, project.settings.input, project.settings.hierarchy)
        scores = run_backtest(database, project, origins, as_of=case.as_of).scores
    scores = scores.filter(pl.col("origin").is_null(), pl.col("lead").is_null())
    errors = [
        " / ".join(
            f"{scores.filter(model=model, level=level)['wrmsse'].item():.3f}"
            for level in ("overall", "product x store")
        )
        for model in ("blend", "paper", "seasonal_naive")
    ]
    groups = scores.filter(~pl.col("level").str.starts_with("product"), pl.col("level") != "overall", model="blend")
    return [*errors, f"{groups['coverage'].mean():.1%} of {groups['interval'][0]:.0%}"]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--backtest", type=int, metavar="ORIGINS", help="instead, replay so many earlier origins")
    parser.add_argument("--only", nargs="+", choices=list(REAL | DERIVED), metavar="CASE")
    options = parser.parse_args()
    cases = {name: (REAL | DERIVED)[name] for name in options.only or (REAL | DERIVED if options.backtest else REAL)}
    with TemporaryDirectory() as scratch:
        roots = ((name, case, case.write(options.data, Path(scratch, name))) for name, case in cases.items())
        if options.backtest:
            header = ["Case", "Blend", "The paper's method", "Seasonal naive", "Groups' coverage"]
            show(header, ([name, *earlier(case, root, options.backtest)] for name, case, root in roots))
        else:
            header = ["Set", "As of", "wrmsse", "sku_rmsse", "sku_spl", "Bias"]
            show(header, ([name, *read_off(options.data, case, root)] for name, case, root in roots))


if __name__ == "__main__":
    main()
