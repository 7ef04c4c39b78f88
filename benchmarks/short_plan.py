"""Forecasts far ahead from a plan that runs out, and scores that with and without the unplanned promotions.

The project's prices and promotions must be the files data/prices.parquet and data/promotions.parquet. Their rows are
dropped from so many days after each origin.
"""

import argparse
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import shelfcast
from benchmarks.cases import show
from benchmarks.compare import quiet_copy
from benchmarks.history import History
from shelfcast.flows.night import RunOptions, run_night
from shelfcast.flows.project import Project

DATED_BY = {"prices": "date", "promotions": "start"}
WITHOUT_UNPLANNED = """
SELECT date, store, product, mean - coalesce(units, 0) AS mean
FROM forecast LEFT JOIN (FROM forecast_parts WHERE part = 'unplanned promotions') USING (date, store, product)
"""


def with_short_plan(project: Project, *, until: date, horizon: int) -> Project:
    for table, column in DATED_BY.items():
        if (path := project.data / f"{table}.parquet").exists():
            pl.read_parquet(path.read_bytes()).filter(pl.col(column) <= until).write_parquet(path)
    forecast = project.settings.forecast.model_copy(update={"horizon": horizon})
    return replace(project, settings=project.settings.model_copy(update={"forecast": forecast}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a project, with shelfcast.toml and data/")
    parser.add_argument("origins", nargs="+", type=date.fromisoformat, help="the dates to forecast from")
    parser.add_argument("--planned-days", type=int, default=56, help="how far the plan reaches (default: 56)")
    parser.add_argument("--horizon", type=int, default=52, help="in periods (default: 52)")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        whole = quiet_copy(options.folder, Path(scratch, "whole"))
        run_night(whole, RunOptions(force=True))
        history = History.read(whole.root)
        rows = []
        for as_of in options.origins:
            copy = quiet_copy(options.folder, Path(scratch, str(as_of)))
            project = with_short_plan(copy, until=as_of + timedelta(options.planned_days), horizon=options.horizon)
            run_night(project, RunOptions(as_of=as_of, force=True))
            origin = history.periods.number(as_of) + 1
            for name, query in {"as published": "FROM forecast", "without": WITHOUT_UNPLANNED}.items():
                mean = history.as_array(shelfcast.sql(query, project.root), origin, options.horizon)
                scores = history.scores(mean, origin)
                errors = [f"{scores[measure]:.3f}" for measure in ("wrmsse", "sku_rmsse")]
                rows.append([str(as_of), name, f"{scores['bias']:+.1%}", *errors])
    show(["Origin", "Forecast", "Bias", "wrmsse", "sku_rmsse"], rows)


if __name__ == "__main__":
    main()
