"""Scores shelfcast and its peers on any project folder, from its last origins, a horizon apart.

The work is done in a copy, which exports nothing and notifies nobody. The peers need `pip install '.[peers]'`.
"""

import argparse
import shutil
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import shelfcast
from benchmarks.cases import show
from benchmarks.history import History
from benchmarks.peers import by_mlforecast, by_statsforecast
from shelfcast.config import load_project
from shelfcast.flows.night import RunOptions, run_night
from shelfcast.flows.project import Project
from shelfcast.flows.settings.service import NotifySettings

MEASURES = ("wrmsse", "sku_rmsse", "bias")
LIBRARIES = {"AutoETS": "statsforecast", "mlforecast": "mlforecast"}
SHORTEST_HISTORY = 20  # periods; the peers need some for their lags


def seasonal_naive(history: History, origin: int, horizon: int) -> np.ndarray:
    season = history.periods.season if origin >= history.periods.season else 1
    return history.units[:, origin - season + np.arange(horizon) % season]


def auto_ets(history: History, origin: int, horizon: int) -> np.ndarray:
    past, _ = _rows(history, origin, horizon)
    found = by_statsforecast("AutoETS", past, frequency=history.periods.frequency, horizon=horizon)
    return _as_array(history, found, origin, horizon)


def mlforecast(history: History, origin: int, horizon: int) -> np.ndarray:
    past, future = _rows(history, origin, horizon)
    regressors = ["price", "relative", "promoted", "event"]
    found = by_mlforecast(past, future, regressors, frequency=history.periods.frequency, horizon=horizon)
    return _as_array(history, found, origin, horizon)


PEERS: dict[str, Callable[[History, int, int], np.ndarray]] = {
    "seasonal_naive": seasonal_naive,
    "AutoETS": auto_ets,
    "mlforecast": mlforecast,
}


def _rows(history: History, origin: int, horizon: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """As the peers take them: each pair's periods from its first sale up to the origin, and those of the horizon."""
    sold = history.units[:, :origin] > 0
    since_first_sale = np.arange(origin + horizon) >= sold.argmax(axis=1, keepdims=True)
    row, period = cells = np.nonzero(since_first_sale & sold.any(axis=1, keepdims=True))
    codes = history.pairs.select(pl.all().rank("dense").name.suffix("_code"))
    rows = codes[row].with_columns(
        unique_id=row,
        ds=pl.Series(history.periods.starts(period)).cast(pl.Datetime("ns")),
        y=history.units[cells].clip(0),
        price=np.nan_to_num(history.price[cells]),
        promoted=history.promoted[cells].astype(np.int8),
        event=history.event[cells],
    )
    recent_periods = {"day": 56, "week": 8, "month": 3}[history.periods.frequency]
    highest_price = pl.col("price").rolling_max(recent_periods, min_samples=1).over("unique_id")
    rows = rows.with_columns(relative=(pl.col("price") / highest_price).fill_nan(1))
    return rows.filter(period < origin), rows.filter(period >= origin).drop("y")


def _as_array(history: History, found: pl.DataFrame, origin: int, horizon: int) -> np.ndarray:
    rows = history.pairs[found["unique_id"]].with_columns(date=found["ds"].cast(pl.Date), mean=found["mean"].clip(0))
    return history.as_array(rows, origin, horizon)


def quiet_copy(folder: Path, copy: Path) -> Project:
    """It forecasts sales and not demand, since sales are what all are scored on."""
    project = load_project(folder)
    results = shutil.ignore_patterns(project.state.name, f"{project.warehouse.name}*", ".*")
    shutil.copytree(project.root, copy, ignore=results, copy_function=shutil.copyfile)
    copy.chmod(0o700)
    changes = {
        "export": (),
        "notify": NotifySettings(),
        "forecast": project.settings.forecast.model_copy(update={"target": "sales"}),
    }
    return replace(project, root=copy, settings=project.settings.model_copy(update=changes))


def compare(project: Project, *, origins: int, peers: list[str]) -> pl.DataFrame:
    """A row of scores for each forecaster at each origin."""
    horizon = project.settings.forecast.horizon
    run_night(project, RunOptions(force=True))
    history = History.read(project.root)
    length = history.units.shape[1]
    if length - origins * horizon < SHORTEST_HISTORY:
        raise shelfcast.InputError(
            f"{length} periods of sales are too few for {origins} origins {horizon} apart. Lower --origins."
        )
    scores = []
    for origin in range(length - origins * horizon, length, horizon):
        as_of = history.periods.last_day(origin - 1)
        run_night(project, RunOptions(as_of=as_of, retune=True, force=True))
        ours = shelfcast.sql("SELECT date, store, product, model_mean AS mean FROM forecast", project.root)
        means = {"shelfcast": history.as_array(ours, origin, horizon)}
        means |= {name: PEERS[name](history, origin, horizon) for name in peers}
        scores += [{"model": name, "as_of": as_of, **history.scores(mean, origin)} for name, mean in means.items()]
    return pl.DataFrame(scores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a project, with shelfcast.toml and data/")
    parser.add_argument("--origins", type=int, default=3, help="how many past dates to forecast from (default: 3)")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS), help="default: all")
    options = parser.parse_args()
    if options.origins < 1:
        parser.error("--origins must be 1 or more")
    for peer in options.peers:
        if peer in LIBRARIES and not find_spec(LIBRARIES[peer]):
            parser.error(f"{peer} needs `pip install '.[peers]'`; or leave it out of --peers")
    try:
        with TemporaryDirectory() as scratch:
            project = quiet_copy(options.folder, Path(scratch, "project"))
            scores = compare(project, origins=options.origins, peers=options.peers)
    except shelfcast.ShelfcastError as error:
        sys.exit(str(error))
    show(["Model", "As of", *MEASURES], scores.rows())
    means = scores.group_by("model", maintain_order=True).agg(pl.mean(*MEASURES))
    show(["Mean over the origins", *MEASURES], means.rows())


if __name__ == "__main__":
    main()
