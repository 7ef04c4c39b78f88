"""Measures what each stage of the forecast gains: switches it off, and scores the forecast again on real projects.

The origins are spread over the second half of each history, so that both short and long histories are tried. A stage
that works in every night is switched off under the tuning of the whole forecast; one that is part of tuning tunes anew.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import shelfcast
from benchmarks.cases import show
from benchmarks.compare import quiet_copy
from benchmarks.history import History
from shelfcast.flows.night import RunOptions, run_night
from shelfcast.flows.project import Project
from tests.shops.stages import STAGES, Switch, changes_result, returns_argument

SEASON = "shelfcast.models.demand.season"


def with_setting(module: str, **changes: float) -> Switch:
    return Switch(f"{module}.SETTINGS", lambda settings: replace(settings, **changes))


# Rules within a stage, whose case is their gain on real data and not a simulated shop
REFINEMENTS = {
    "season: lower bound": with_setting(f"{SEASON}.between_years", confidence=np.inf),
    "season: shared dates": with_setting(f"{SEASON}.between_years", date_threshold=np.inf),
    "season: seasonless margin": with_setting(f"{SEASON}.between_years", seasonless_margin=0),
    "season: fading": with_setting(f"{SEASON}.between_years", fading=1),
    "season: peaks": with_setting(f"{SEASON}.between_years", peak_threshold=1e3),
    "season: broad band by date": Switch(f"{SEASON}.alignment.Alignment.for_broad_band", returns_argument(0)),
    "one year: peaks": Switch(f"{SEASON}.single_year.SingleYear._on_peak", changes_result(np.zeros_like)),
    "one year: persistence": with_setting(f"{SEASON}.single_year", prior_patterns=1e6),
}
# These have nothing to do where sales are forecast, from files without mistakes and with no overrides.
IDLE = {
    "lost sales",
    "partly in stock",
    "untracked stock",
    "stock counts",
    "jumps behind sell-outs",
    "gross errors",
    "runs of gross errors",
    "overrides",
}
IN_TUNING = {"bends of a driver", "trees", "blend weights", "calibration", "own shape"}
SWITCHES = {name: switch for name, switch in (STAGES | REFINEMENTS).items() if name not in IDLE}


def errors(project: Project, history: History, origin: int, *, retune: bool) -> tuple[float, float]:
    """Of the mean, as the geometric mean of wrmsse and sku_rmsse; and of the quantiles, as the pairs' pinball loss."""
    settings = project.settings.forecast
    run_night(project, RunOptions(as_of=history.periods.last_day(origin - 1), retune=retune, force=True))
    forecast = shelfcast.sql("FROM forecast", project.root)

    def column(name: str) -> np.ndarray:
        return history.as_array(forecast.with_columns(mean=pl.col(name)), origin, settings.horizon)

    scores = history.scores(column("model_mean"), origin)
    losses = [history.pinball(column(f"p{100 * level:g}"), level, origin) for level in settings.quantiles]
    return geometric_mean([scores["wrmsse"], scores["sku_rmsse"]]), float(np.mean(losses))


def changes(project: Project, names: list[str], *, origins: int) -> dict[str, np.ndarray]:
    """By stage, the two `errors` without it over those with it, less one. Each is summed over the origins."""
    run_night(project, RunOptions(force=True))
    history = History.read(project.root)
    last = history.units.shape[1] - project.settings.forecast.horizon
    whole = np.zeros(2)
    without = {name: np.zeros(2) for name in names}
    for origin in np.linspace(last, last // 2, origins, dtype=int).tolist():
        whole += errors(project, history, origin, retune=True)
        for name in sorted(names, key=lambda name: name in IN_TUNING):  # those last, since they replace the tuning
            with SWITCHES[name].switched_off():
                without[name] += errors(project, history, origin, retune=name in IN_TUNING)
    return {name: total / whole - 1 for name, total in without.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="projects, each with shelfcast.toml and data/")
    parser.add_argument("--origins", type=int, default=3, help="how many past dates to forecast from (default: 3)")
    parser.add_argument("--stages", nargs="+", choices=SWITCHES, default=list(SWITCHES), metavar="STAGE")
    options = parser.parse_args()
    by_project = []
    for folder in options.folders:
        with TemporaryDirectory() as scratch:
            project = quiet_copy(folder, Path(scratch, "project"))
            by_project.append(changes(project, options.stages, origins=options.origins))

    rows = []
    for name in options.stages:
        of_means, of_quantiles = np.transpose([found[name] for found in by_project])
        rows.append([name, *(f"{change:+.1%}" for change in (*of_means, of_means.mean(), of_quantiles.mean()))])
    show(["Without", *(folder.name for folder in options.folders), "Mean", "Quantiles"], rows)


if __name__ == "__main__":
    main()
