"""Each group model alone on each real data set: its error, its time, and the share of nodes that it really fits."""

import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import polars as pl

from benchmarks.accuracy import score
from benchmarks.cases import REAL, arguments, show
from shelfcast.config import load_project
from shelfcast.etl.loading.load import load_inputs
from shelfcast.flows.delivery.publish import exclusive_database
from shelfcast.flows.forecast.plan import plan_night
from shelfcast.flows.forecast.write import write_forecast
from shelfcast.flows.tuning.tune import Tuning
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.weights import Weights
from shelfcast.models.group.catalogue import MODELS
from shelfcast.models.settings import ModelSettings


def alone(data: Path, name: str, model: str, scratch: Path) -> str:
    """Hyperparameters are chosen on the spot, and the two routes weigh the same."""
    case, folder = REAL[name], Path(mkdtemp(dir=scratch))
    project = load_project(case.write(data, scratch / name))
    project = replace(project, settings=project.settings.model_copy(update={"models": ModelSettings(use=(model,))}))
    with exclusive_database(project) as database:
        load_inputs(database, project.data, project.settings.input, project.settings.hierarchy)
        with plan_night(database, project, case.as_of) as plan:
            start = time.perf_counter()
            untuned = Tuning(as_of=case.as_of, hyperparameters={}, boosters=None, weights=Weights(), spreads=Spreads())
            write_forecast(project, plan, untuned, folder)
            seconds = time.perf_counter() - start
    scores = score(
        data, name, pl.read_parquet(folder / "forecast/*.parquet", columns=["date", "store", "product", "mean"]), folder
    )
    fitted = pl.read_parquet(folder / "model_fits/*.parquet").select((pl.col("model") == model).mean()).item()
    return f"{scores['wrmsse']:.3f} / {scores['sku_rmsse']:.3f}, {seconds:.1f} s, {fitted:.0%}"


def main() -> None:
    data = arguments(__doc__).parse_args().data
    with TemporaryDirectory() as scratch:
        rows = ([f"`{model}`", *(alone(data, name, model, Path(scratch)) for name in REAL)] for model in MODELS)
        show(["Model", *REAL], rows)


if __name__ == "__main__":
    main()
