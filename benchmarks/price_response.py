"""Measures whether sales move with prices by as much as the forecast says, on dates that it has not seen.

It takes the periods of each horizon in which a pair's price lies 10% or more from that of the period before, and
regresses the actual log change of sales on the forecast one. A slope of 1 is right; less says that the forecast
overstates the response. A log needs a sale in both periods, which hides the largest changes of slow sellers. So the
slope is also given by a binomial regression of one period's share of the two, which keeps the zeros. The last
column shows what the logs' slope would be were the forecast exactly right, from Poisson sales simulated about it.
"""

import argparse
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import optimize, special

import shelfcast
from benchmarks.cases import show
from benchmarks.compare import quiet_copy
from benchmarks.history import History
from shelfcast.flows.night import RunOptions, run_night

LEAST_MOVE = np.log(1.1)


def price_moves(history: History, mean: np.ndarray, origin: int) -> np.ndarray:
    """A row for each move: the forecast before it and after it, and the units before and after."""
    ahead = np.s_[:, origin : origin + mean.shape[1]]
    units = np.maximum(history.units[ahead], 0)
    on_sale = (mean > 0) & history.open[ahead]
    moved = np.abs(np.diff(np.log(history.price[ahead]), axis=1)) >= LEAST_MOVE
    moved &= on_sale[:, :-1] & on_sale[:, 1:]
    return np.column_stack([values[moved] for values in (mean[:, :-1], mean[:, 1:], units[:, :-1], units[:, 1:])])


def slope_of_logs(means: np.ndarray, units: np.ndarray) -> float:
    """Both are moves x (before, after)."""
    sold = (units > 0).all(axis=1)
    slope, _ = np.polyfit(np.diff(np.log(means[sold])).ravel(), np.diff(np.log(units[sold])).ravel(), deg=1)
    return float(slope)


def binomial_slope(means: np.ndarray, units: np.ndarray) -> float:
    change = np.diff(np.log(means)).ravel()

    def score(slope: float) -> float:
        return float((units[:, 1] - units.sum(axis=1) * special.expit(slope * change)) @ change)

    return float(optimize.brentq(score, -20, 20))


def slopes(moves: np.ndarray) -> list[float]:
    means, units = np.hsplit(moves, 2)
    simulated = np.random.default_rng(0).poisson(means)
    return [slope_of_logs(means, units), binomial_slope(means, units), slope_of_logs(means, simulated)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a project, with shelfcast.toml and data/")
    parser.add_argument("origins", nargs="+", type=date.fromisoformat, help="the dates to forecast from")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        project = quiet_copy(options.folder, Path(scratch, "project"))
        run_night(project, RunOptions(force=True))
        history = History.read(project.root)
        found = {}
        for as_of in options.origins:
            run_night(project, RunOptions(as_of=as_of, retune=True, force=True))
            forecast = shelfcast.sql("FROM forecast", project.root)
            origin = history.periods.number(as_of) + 1
            mean = history.as_array(forecast, origin, project.settings.forecast.horizon)
            found[str(as_of)] = price_moves(history, mean, origin)
    found["All"] = np.vstack(list(found.values()))
    rows = [[name, f"{len(moves):,}", *(f"{slope:.2f}" for slope in slopes(moves))] for name, moves in found.items()]
    show(["Origin", "Moves", "Slope of logs", "Binomial slope", "Of logs, if right"], rows)


if __name__ == "__main__":
    main()
