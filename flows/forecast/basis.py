"""What a run keeps of its forecast's making, so that `what-if` needs neither the database nor the lock."""

import pickle
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from shelfcast.etl.calendar.inputs import CalendarInputs
from shelfcast.etl.panel.build import Chain
from shelfcast.etl.panel.partitions import Partition
from shelfcast.flows.compute.spilled import Spilled
from shelfcast.flows.forecast.jobs import Learnt
from shelfcast.flows.forecast.plan import STAGED, Plan
from shelfcast.flows.forecast.release import release
from shelfcast.flows.tuning.tune import Tuning
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.weights import Weights
from shelfcast.models.routes.direct.boosters import Boosters
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.models.settings import Method
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.runs import BASIS


@dataclass(frozen=True)
class Basis:
    chain: Chain
    partitions: list[Partition]
    method: Method
    calendar_inputs: CalendarInputs
    overrides: pl.DataFrame
    boosters: Boosters | None
    weights: Weights
    pretrained: Pretrained | None


def blend_files(folder: Path, length: int = 0) -> Spilled[PartForecast]:
    """Each partition's forecast before reconciling and overrides."""
    return Spilled(folder / BASIS / "blends", length)


def learnt_files(folder: Path) -> Spilled[Learnt]:
    return Spilled(folder / BASIS / "learnt")


def keep_basis(folder: Path, plan: Plan, tuning: Tuning) -> None:
    shutil.copytree(plan.scratch / STAGED, folder / BASIS / "inputs")
    kept = plan.chain, plan.partitions, plan.method, plan.calendar_inputs, plan.overrides
    (folder / BASIS / "night.pickle").write_bytes(
        pickle.dumps(Basis(*kept, tuning.boosters, tuning.weights, plan.pretrained))
    )
    (folder / BASIS / release()).touch()


def read_basis(folder: Path) -> Basis:
    """Only this release's: under other code, the difference from the forecast would not be the plan's alone."""
    if not (folder / BASIS / release()).exists():
        raise InputError(
            f"{folder / BASIS} is gone, or was written by another release, so there is no forecast to lay a plan over. "
            "Make it anew with `shelfcast run`."
        )
    with _whole(folder), (folder / BASIS / "night.pickle").open("rb") as file:
        basis: Basis = pickle.load(file)
    return replace(basis, chain=replace(basis.chain, staged=str(folder / BASIS / "inputs")))


def read_blends(folder: Path, basis: Basis) -> list[PartForecast]:
    with _whole(folder):
        return list(blend_files(folder, len(basis.partitions)))


def read_learnt(folder: Path, partition: int) -> Learnt:
    with _whole(folder):
        return learnt_files(folder)[partition]


@contextmanager
def _whole(folder: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # unpickling may raise anything
        raise InputError(f"{folder / BASIS} cannot be read ({error}). Make it anew with `shelfcast run`.") from error
