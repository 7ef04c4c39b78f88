"""The published night, opened once, so that several plans can be forecast from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.panel.build import Chain
from shelfcast.etl.panel.partitions import BYTES_A_CELL, Partition
from shelfcast.etl.scenario.night_plan import NightPlan, from_period
from shelfcast.etl.scenario.other_plan import OtherPlan
from shelfcast.flows.compute.workers import Workers, open_workers
from shelfcast.flows.forecast.basis import Basis, Stock, kept_blends, kept_fits, kept_models, kept_stock, read_basis
from shelfcast.flows.forecast.job import Job
from shelfcast.flows.forecast.jobs import KeptModel, predict_part
from shelfcast.flows.forecast.kept_fit import Checksums, Inputs
from shelfcast.flows.forecast.own_models import require_own_models
from shelfcast.flows.forecast.totals import Overridden, overridden, reconciled, store_factors
from shelfcast.flows.pretrained.choice import needing_pretrained
from shelfcast.flows.pretrained.chronos import Chronos
from shelfcast.flows.project import Project
from shelfcast.models.combine.change import Effect
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.demand.drivers import CUT, CUT_WITH, REGULAR_PRICE, driver_behind
from shelfcast.models.routes.model import DemandModel, Model
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.models.structure.panel import Panel, PricePath
from shelfcast.warehouse.naming import name_and_id
from shelfcast.warehouse.reader import NothingPublished, open_warehouse
from shelfcast.warehouse.results import empty_result
from shelfcast.warehouse.runs import run_folder

PARTITIONS_KEPT = 2  # whose models stay in memory between plans. A search over prices is about one.


@dataclass(frozen=True, kw_only=True)
class Predicted:
    """One partition under another plan."""

    part: PartForecast
    prices: PricePath  # series x horizon
    effects: dict[str, Effect]  # by regressor


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The forecast under one plan. Each list has an item for each partition."""

    chain: Chain
    blends: list[PartForecast]
    factors: np.ndarray  # as `store_factors`
    overrides: list[Overridden]
    means: list[np.ndarray]  # series x horizon, as a night would publish them
    planned_means: list[np.ndarray]  # the same without the promotions that nobody has planned
    predicted: dict[int, Predicted]  # by number, only the partitions that were predicted again


@dataclass(frozen=True, kw_only=True)
class _Fitted:
    kept: KeptModel
    model: Model
    history: Checksums
    regressors: dict[str, np.ndarray]  # series x horizon, under the night's plan


@dataclass(frozen=True, kw_only=True)
class KeptNight:
    folder: Path
    basis: Basis
    workers: Workers
    _fitted: dict[int, _Fitted] = field(default_factory=dict, init=False)

    @cached_property
    def plan(self) -> NightPlan:
        return NightPlan(self.basis.chain, self.basis.partitions, self.basis.calendar_inputs.events)

    @cached_property
    def series(self) -> pl.DataFrame:
        """All partitions' series in turn: store, product, their codes, `last_day`, `part`, and the `row` within it."""
        columns = [*KEY, "store_code", "product_code", "last_day", "part"]
        return pl.concat(part.series.select(columns).with_row_index("row") for part in self.basis.partitions)

    @cached_property
    def stock(self) -> Stock | None:
        return kept_stock(self.folder)

    @cached_property
    def price_effects(self) -> pl.DataFrame:
        """The rows of that view."""
        folder = self.folder / "price_effects"
        return pl.read_parquet(folder, glob=False) if folder.exists() else empty_result("price_effects")

    @cached_property
    def tonight(self) -> Outcome:
        blends = list(kept_blends(self.folder, len(self.basis.partitions)))
        return self._finished(self.basis.chain, blends, {})

    def label_of(self, product_code: int) -> str:
        """A product, as messages write it."""
        products = self.basis.chain.hierarchy.products
        return name_and_id(products.names[product_code], products.ids[product_code])

    def under(self, other: OtherPlan) -> Outcome:
        """Only the partitions that the plan reaches are predicted again."""
        # Events may be pooled over stores, so one in a few stores can move the others.
        reached = [part for part in self.basis.partitions if other.events is not None or other.reaches(part).any()]
        jobs = [(other, partition) for partition in reached]
        # A lone partition needs no thread, so the workers are free to take several plans for it at once.
        found = self.workers.here(self._predict, jobs) if len(jobs) > 1 else starmap(self._predict, jobs)
        predicted = {partition.number: own for partition, own in zip(reached, found, strict=True)}
        blends = list(self.tonight.blends)
        for number, own in predicted.items():
            blends[number] = own.part
        return self._finished(other.chain, blends, predicted)

    def _predict(self, other: OtherPlan, partition: Partition) -> Predicted:
        basis = self.basis
        job = basis.job(partition, other.chain)
        inputs = job.read()
        plan = inputs.panel
        fitted = self._fitted_to(partition)
        model = fitted.model
        if other.events is not None or not inputs.has_history(fitted.history):
            model = self._model_of(job, inputs, fitted.kept)
        pretrained = None
        if basis.pretrained_source and basis.pretrained_level:
            pretrained = Pretrained(Chronos(basis.pretrained_source), basis.pretrained_level, known=fitted.kept.answers)
        prediction = predict_part(model, inputs, boosters=basis.boosters, pretrained=pretrained, weights=basis.weights)
        return Predicted(
            part=prediction.part,
            prices=_prices_ahead(plan),
            effects=_effects(model, plan, fitted.regressors) if isinstance(model, DemandModel) else {},
        )

    def _fitted_to(self, partition: Partition) -> _Fitted:
        if fitted := self._fitted.get(partition.number):
            return fitted
        job = self.basis.job(partition, self.basis.chain)
        inputs = job.read()
        panel = inputs.panel
        kept = kept_models(self.folder)[partition.number]
        fitted = _Fitted(
            kept=kept,
            model=self._model_of(job, inputs, kept),
            history=inputs.history(),
            regressors={name: values[:, panel.periods :].copy() for name, values in panel.drivers.items()},
        )
        if len(self._fitted) < PARTITIONS_KEPT:
            self._fitted[partition.number] = fitted
        return fitted

    def _model_of(self, job: Job, inputs: Inputs, kept: KeptModel) -> Model:
        """The one that the night had, or would have had with these inputs."""
        return job.model(inputs, kept.hyperparameters, kept_fits(self.folder).read(job.partition)).model

    def _finished(self, chain: Chain, blends: list[PartForecast], predicted: dict[int, Predicted]) -> Outcome:
        factors, _ = store_factors(chain, blends, self.basis.weights)
        parts = [reconciled(part, factors) for part in blends]
        overrides, _ = overridden(chain, self.basis.overrides, parts)
        return Outcome(
            chain=chain,
            blends=blends,
            factors=factors,
            overrides=overrides,
            means=[own.published(part) for own, part in zip(overrides, parts, strict=True)],
            planned_means=[own.planned(part) for own, part in zip(overrides, parts, strict=True)],
            predicted=predicted,
        )


@contextmanager
def open_night(project: Project) -> Iterator[KeptNight]:
    with open_warehouse(project.root) as warehouse:
        [(run_id,)] = warehouse.connection.execute("SELECT run_id FROM publication").fetchall()
    if run_id is None:
        raise NothingPublished("No run has published a forecast yet. Make one with `shelfcast run`.")
    folder = run_folder(project.state, run_id)
    basis = read_basis(folder)
    require_own_models(project)
    cells = max(len(partition.series) for partition in basis.partitions) * len(basis.chain.calendar.starts)
    compute = project.settings.compute.model_copy(update={"dask": None})
    with needing_pretrained(), open_workers(compute, cells * BYTES_A_CELL) as workers:
        yield KeptNight(folder=folder, basis=basis, workers=workers)


def _prices_ahead(plan: Panel) -> PricePath:
    if plan.prices is None:
        unknown = np.full((len(plan.units), plan.horizon), np.nan, np.float32)
        return PricePath(assumed=unknown, regular=unknown)
    return from_period(plan.prices, plan.periods)


def _effects(model: DemandModel, plan: Panel, before: dict[str, np.ndarray]) -> dict[str, Effect]:
    """`before` has the regressors under the night's plan."""
    response = model.effects.response
    effects = {}
    for name, coefficients in response.coefficients.items():
        driver = driver_behind(name)
        moved = plan.drivers[name][:, plan.periods :] - before.get(name, 0)
        if driver.sign and moved.any():
            effects[name] = Effect(
                logs=coefficients[:, None] * moved,
                log_sd=response.sds[name][:, None],
                is_elasticity=driver.name in (CUT, CUT_WITH, REGULAR_PRICE),
            )
    return effects
