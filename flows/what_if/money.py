"""Sets two forecasts of some series side by side, with their prices, their costs and their errors."""

from collections import ChainMap
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.ordering.terms import with_terms
from shelfcast.flows.what_if.kept_night import KeptNight, Outcome
from shelfcast.models.combine.change import Change, Effect, ForecastError, TwoPlans
from shelfcast.models.combine.spread import TermWeights, series_sums
from shelfcast.models.numerics import TINY
from shelfcast.models.structure.hierarchy import Level, Nodes, Tree


@dataclass(frozen=True, kw_only=True)
class Watched:
    """The series that a plan is about, and their rivals: the rest of their lowest groups in the same stores."""

    night: KeptNight
    series: pl.DataFrame  # rows of `KeptNight.series`, in its order, with their `unit_cost`, and whether `planned`

    @classmethod
    def of(cls, night: KeptNight, planned: np.ndarray) -> Self:
        """`planned` says for each of the night's series whether the plan is about it."""
        basis = night.basis
        hierarchy = basis.chain.hierarchy
        product, store = (night.series[name].to_numpy().astype(np.int64) for name in ("product_code", "store_code"))
        groups = hierarchy.lowest_groups(product, store).of
        series = night.series.with_columns(planned=planned).filter(np.isin(groups, groups[planned]))
        frequency = basis.chain.timeline.periods.frequency
        terms, _ = with_terms(basis.supply, series.select(KEY), hierarchy, basis.order_settings, frequency)
        return cls(night=night, series=series.with_columns(terms["unit_cost"].cast(pl.Float64)))

    @property
    def planned(self) -> np.ndarray:
        return self.series["planned"].to_numpy()

    def rows_by_partition(self) -> dict[int, np.ndarray]:
        parts = self.series.partition_by("part", maintain_order=True)
        return {int(own["part"][0]): own["row"].to_numpy() for own in parts}

    def two_plans(self, outcome: Outcome) -> TwoPlans:
        night = self.night
        tonight = night.tonight
        rows = self.rows_by_partition() or {0: np.zeros(0, np.int64)}
        base_prices = {number: night.plan.prices(night.basis.partitions[number]).assumed for number in rows}
        predicted = {number: own for number, own in outcome.predicted.items() if number in rows}
        prices = base_prices | {number: own.prices.assumed for number, own in predicted.items()}

        def gathered(by_partition: dict[int, np.ndarray] | list[np.ndarray]) -> np.ndarray:
            return np.concatenate([by_partition[number][own] for number, own in rows.items()], dtype=np.float64)

        effects = []
        for name, effect in ChainMap(*(own.effects for own in predicted.values())).items():
            found = {number: _no_effect(tonight.means[number]) for number in rows}
            found |= {number: own.effects[name] for number, own in predicted.items() if name in own.effects}
            logs = gathered({number: own.logs for number, own in found.items()})
            log_sd = gathered({number: own.log_sd for number, own in found.items()})
            effects.append(replace(effect, logs=logs, log_sd=log_sd))
        base = gathered(tonight.planned_means)
        mean = gathered(outcome.planned_means)
        return TwoPlans(
            base=base,
            mean=mean,
            base_unplanned=gathered(tonight.means) - base,
            unplanned=gathered(outcome.means) - mean,
            base_price=as_written(gathered(base_prices)),
            price=as_written(gathered(prices)),
            unit_cost=self.series["unit_cost"].to_numpy()[:, None],
            dispersion=gathered([part.noise for part in tonight.blends])[:, None],
            effects=effects,
        )

    def change(self, plans: TwoPlans, chosen: np.ndarray) -> Change:
        """The totals of the `chosen` series."""
        return plans.of(chosen).sum_up(self.forecast_error(chosen))

    def forecast_error(self, chosen: np.ndarray) -> ForecastError:
        """That of their total, by the spread of the lowest level of the hierarchy that has them all in one node."""
        basis = self.night.basis
        hierarchy = basis.chain.hierarchy
        tonight = self.night.tonight
        series = self.series.filter(chosen)
        sums: dict[str, np.ndarray] = {}
        for (number,), own in series.group_by("part"):
            part = tonight.blends[number]
            terms = replace(part.variance, unplanned=None)
            for name, values in series_sums(tonight.planned_means[number], np.zeros(len(part.noise)), terms).items():
                sums[name] = sums.get(name, 0) + values[own["row"].to_numpy()].sum(axis=0, keepdims=True)
        whole = np.zeros(len(series), np.int64)
        level = Level(
            _shared_depth(hierarchy.products, series["product_code"]),
            _shared_depth(hierarchy.stores, series["store_code"]),
            Nodes.gather(whole, whole),
        )
        horizon = [basis.chain.timeline.horizon]
        name = hierarchy.name(level)
        variance = basis.spreads.lead_time_variance(name, horizon, sums).item()
        weights = TermWeights(*basis.spreads.lead_time_weights(name, horizon)[:, 0])
        level_error = variance / max(sums["mean"].sum() ** 2, TINY)
        return ForecastError(level=level_error, noise=weights.noise, lifted=weights.lifted)


def as_written(prices: np.ndarray) -> np.ndarray:
    """Prices that were held as float32, rounded to its seven digits, so that 2.29 is 2.29 again."""
    scale = 10 ** (6 - np.floor(np.log10(prices, out=np.zeros(prices.shape), where=prices > 0)))
    return np.asarray(np.rint(prices * scale) / scale)


def _no_effect(mean: np.ndarray) -> Effect:
    return Effect(logs=np.zeros(mean.shape), log_sd=np.zeros((len(mean), 1)), is_elasticity=False)


def _shared_depth(tree: Tree, items: pl.Series) -> int:
    codes = tree.codes[:, items.to_numpy()]
    return int(np.flatnonzero((codes == codes[:, :1]).all(axis=1))[-1])
