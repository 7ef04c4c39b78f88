"""The published night, opened once, so that several plans can be forecast from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.panel.build import Chain, read_panel
from shelfcast.etl.panel.partitions import BYTES_A_CELL, Partition
from shelfcast.etl.scenario.night_plan import NightPlan
from shelfcast.etl.scenario.other_plan import OtherPlan
from shelfcast.flows.compute.workers import Workers, open_workers
from shelfcast.flows.forecast.basis import Basis, Stock, kept_blends, kept_models, kept_stock, read_basis
from shelfcast.flows.forecast.jobs import KeptModel
from shelfcast.flows.forecast.own_models import require_own_models
from shelfcast.flows.forecast.totals import Overridden, overridden, reconciled, store_factors
from shelfcast.flows.pretrained.choice import needing_pretrained
from shelfcast.flows.pretrained.chronos import Chronos
from shelfcast.flows.project import Project
from shelfcast.models.combine.blend import blend
from shelfcast.models.combine.change import PriceEffect
from shelfcast.models.combine.partition import PartForecast, finish_part
from shelfcast.models.demand.unplanned import unplanned_deals
from shelfcast.models.routes.model import DemandModel
from shelfcast.models.routes.pretrained.route import Pretrained
from shelfcast.models.structure.panel import Panel
from shelfcast.warehouse.reader import NothingPublished, open_warehouse
from shelfcast.warehouse.runs import run_folder

PARTITIONS_KEPT = 2  # whose models stay in memory between plans. A search over prices is about one.


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The forecast under one plan. Each list has an item for each partition."""

    chain: Chain
    blends: list[PartForecast]
    factors: np.ndarray  # as `store_factors`
    overrides: list[Overridden]
    means: list[np.ndarray]  # series x horizon, as a night would publish them
    price_effects: list[dict[str, PriceEffect]]  # by regressor; none where the plan is the night's


@dataclass(frozen=True, kw_only=True)
class _Fitted:
    kept: KeptModel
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
    def tonight(self) -> Outcome:
        blends = list(kept_blends(self.folder, len(self.basis.partitions)))
        return self._finished(self.basis.chain, blends, [{} for _ in blends])

    def under(self, other: OtherPlan) -> Outcome:
        """Only the partitions that the plan reaches are predicted again."""
        blends = list(self.tonight.blends)
        effects = list(self.tonight.price_effects)
        # Events may be pooled over stores, so one in a few stores can move the others.
        reached = [part for part in self.basis.partitions if other.events is not None or other.reaches(part).any()]
        predicted = self.workers.here(self._predict, ((other, partition) for partition in reached))
        for partition, found in zip(reached, predicted, strict=True):
            blends[partition.number], effects[partition.number] = found
        return self._finished(other.chain, blends, effects)

    def _predict(self, other: OtherPlan, partition: Partition) -> tuple[PartForecast, dict[str, PriceEffect]]:
        basis = self.basis
        plan, recorded = read_panel(other.chain, partition)
        fitted = self._fitted_to(partition)
        model = fitted.kept.model
        if isinstance(model, DemandModel) and (other.events is not None or not model.has_history_of(plan)):
            model = model.refitted(plan)
        pretrained = None
        if basis.pretrained_source and basis.pretrained_level:
            pretrained = Pretrained(Chronos(basis.pretrained_source), basis.pretrained_level, known=fitted.kept.answers)
        candidates, demand = model.predict(plan, boosters=basis.boosters, pretrained=pretrained)
        blended = blend(candidates, basis.weights)
        unplanned = unplanned_deals(demand, basis.chain.plan_reach.deals)
        part = finish_part(plan, recorded, basis.chain.hierarchy, candidates, blended, unplanned)
        return part, _price_effects(model, plan, fitted.regressors) if isinstance(model, DemandModel) else {}

    def _fitted_to(self, partition: Partition) -> _Fitted:
        if fitted := self._fitted.get(partition.number):
            return fitted
        panel, _ = read_panel(self.basis.chain, partition)
        fitted = _Fitted(
            kept=kept_models(self.folder)[partition.number],
            regressors={name: values[:, panel.periods :].copy() for name, values in panel.drivers.items()},
        )
        if len(self._fitted) < PARTITIONS_KEPT:
            self._fitted[partition.number] = fitted
        return fitted

    def _finished(self, chain: Chain, blends: list[PartForecast], effects: list[dict[str, PriceEffect]]) -> Outcome:
        factors, _ = store_factors(chain, blends, self.basis.weights)
        parts = [reconciled(part, factors) for part in blends]
        overrides, _ = overridden(chain, self.basis.overrides, parts)
        means = [own.published(part) for own, part in zip(overrides, parts, strict=True)]
        return Outcome(
            chain=chain, blends=blends, factors=factors, overrides=overrides, means=means, price_effects=effects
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


def _price_effects(model: DemandModel, plan: Panel, before: dict[str, np.ndarray]) -> dict[str, PriceEffect]:
    """`before` has the regressors under the night's plan."""
    effects = {}
    for name in model.effects.response.coefficients.keys() & {"price"}:
        moved = plan.drivers[name][:, plan.periods :] - before.get(name, 0)
        coefficients = model.effects.response.coefficients[name]
        effects[name] = PriceEffect(logs=coefficients[:, None] * moved, log_sd=np.zeros(len(coefficients)))
    return effects
