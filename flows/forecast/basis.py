"""What a run keeps of its forecast's making, so that `what-if` needs neither the database nor the lock.

basis/night.zip      the Basis
basis/inputs/        the staged rows, as Parquet
basis/fits/          each partition's weekly fit
basis/models/N.zip   the rest of what its model was made from
basis/blends/N.zip   and its forecast, before reconciling and overrides
basis/stock.zip      the Stock, if the night ordered
"""

import hashlib
import shutil
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import polars as pl

from shelfcast import etl, models
from shelfcast.etl.calendar.inputs import CalendarInputs
from shelfcast.etl.panel.build import Chain
from shelfcast.etl.panel.partitions import Partition
from shelfcast.flows.compute.archive import Archives, read_archive, to_archive
from shelfcast.flows.forecast.fit_files import FITS, FitFiles
from shelfcast.flows.forecast.job import Job
from shelfcast.flows.forecast.jobs import KeptModel
from shelfcast.flows.forecast.plan import STAGED, Plan
from shelfcast.flows.pretrained.source import Source
from shelfcast.flows.settings import Settings
from shelfcast.flows.tuning.tune import Tuning
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.weights import Weights
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.models.routes.direct.boosters import Boosters
from shelfcast.models.routes.pretrained.level import AskedLevel
from shelfcast.models.settings import ForecastSettings, Method
from shelfcast.warehouse.damage import damage_to_basis
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.manifest import BASIS


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What all partitions of the night shared."""

    chain: Chain
    partitions: list[Partition]
    method: Method
    calendar_inputs: CalendarInputs
    overrides: pl.DataFrame
    boosters: Boosters | None
    weights: Weights
    pretrained_source: Source | None
    pretrained_level: AskedLevel | None  # None if the night did without that model
    spreads: Spreads
    forecast_settings: ForecastSettings
    supply: pl.DataFrame
    order_settings: OrderSettings

    def job(self, partition: Partition, chain: Chain) -> Job:
        """`chain` is the night's own, or that under another plan."""
        return Job(chain=chain, partition=partition, method=self.method, pretrained=None)


@dataclass(frozen=True, kw_only=True)
class Stock:
    """What the night's orders started from, and what they came to."""

    lots: pl.DataFrame  # as `dated_lots` gives them
    orders: pl.DataFrame  # store, product and units, for each pair whose stock is known
    delays: pl.DataFrame  # as `fit_delays` gives them


def kept_blends(folder: Path, length: int = 0) -> Archives[PartForecast]:
    return Archives(folder / BASIS / "blends", PartForecast, length)


def kept_models(folder: Path) -> Archives[KeptModel]:
    return Archives(folder / BASIS / "models", KeptModel)


def kept_fits(folder: Path) -> FitFiles:
    return FitFiles(folder / BASIS / FITS)


def keep_basis(folder: Path, plan: Plan, tuning: Tuning, settings: Settings) -> None:
    shutil.copytree(plan.scratch / STAGED, folder / BASIS / "inputs")
    plan.fits.link_into(kept_fits(folder).folder)
    basis = Basis(
        chain=replace(plan.chain, staged=""),  # the project may be moved, and a scratch URL may hold a password
        partitions=plan.partitions,
        method=plan.method,
        calendar_inputs=plan.calendar_inputs,
        overrides=plan.overrides,
        boosters=tuning.boosters,
        weights=tuning.weights,
        pretrained_source=plan.pretrained_source,
        pretrained_level=plan.pretrained.level if plan.pretrained else None,
        spreads=tuning.spreads,
        forecast_settings=settings.forecast,
        supply=plan.supply,
        order_settings=settings.orders,
    )
    (folder / BASIS / "night.zip").write_bytes(to_archive(basis))
    (folder / BASIS / _release()).touch()


def keep_stock(folder: Path, stock: Stock) -> None:
    (folder / BASIS / "stock.zip").write_bytes(to_archive(stock))


def kept_stock(folder: Path) -> Stock | None:
    path = folder / BASIS / "stock.zip"
    return read_archive(path, Stock) if path.exists() else None


def read_basis(folder: Path) -> Basis:
    """Only this release's: under other code, the difference from the forecast would not be the plan's alone.

    Every file of the basis is checked first, so the partitions' files can then be read without a doubt.
    """
    if damage := damage_to_basis(folder):
        raise InputError(f"The forecast's basis cannot be read, since {damage}. Make it anew with `shelfcast run`.")
    if not (folder / BASIS / _release()).exists():
        raise InputError(
            f"{folder / BASIS} is gone, or was written by another release, so there is no forecast to lay a plan over. "
            "Make it anew with `shelfcast run`."
        )
    basis = read_archive(folder / BASIS / "night.zip", Basis)
    return replace(basis, chain=replace(basis.chain, staged=str(folder / BASIS / "inputs")))


@cache
def _release() -> str:
    """Tells apart the code that makes a forecast and its orders, and that stores it."""
    folders = [
        Path(etl.__path__[0]),
        Path(models.__path__[0]),
        Path(__file__).parent,
        Path(__file__).parents[1] / "orders",
    ]
    sources = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return "release-" + hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
