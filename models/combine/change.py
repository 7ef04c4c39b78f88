"""Sums up what another plan changes, in units and in money, and says how sure that is."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from shelfcast.models.numerics.windows import ratio

# Each source of doubt is stood for by so many equally likely values of a standard normal. With 50, the third from
# either end is the 5% or the 95% quantile.
NORMAL_VALUES = special.ndtri((np.arange(50) + 0.5) / 50)
INTERVAL = (0.05, 0.95)
LARGEST_LOG_ERROR = 3.0  # a factor of 20, as far as a lift itself can go


class Interval(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Effect:
    """What a regressor whose coefficient has a known sign adds to the change between two plans."""

    logs: np.ndarray  # series x horizon: its coefficient times the change in the regressor
    log_sd: np.ndarray  # series x 1: the posterior standard deviation of log |coefficient|
    is_elasticity: bool


@dataclass(frozen=True, kw_only=True)
class ForecastError:
    """How far the total of some series over the horizon may fall from its forecast. See `spread.py`."""

    level: float  # the variance of its level, as a share of the level squared
    noise: float  # the weight of the series' dispersion
    lifted: float  # the variance of a foreseen lift, as a share of its log squared


@dataclass(frozen=True, kw_only=True)
class Change:
    """Totals over some series. Revenue is that of the ones with a price, and margin of those with a unit cost too."""

    base: float  # units, under tonight's plan
    mean: float  # units, under the other plan
    units_interval: Interval  # of `mean`
    base_unplanned: float  # what promotions that nobody has planned add to those units
    unplanned: float
    base_revenue: float | None
    revenue: float | None
    base_margin: float | None
    margin: float | None
    margin_interval: Interval | None
    change_interval: Interval | None  # of the margin less the base margin


@dataclass(frozen=True, kw_only=True)
class TwoPlans:
    """Some series under tonight's plan and under another. Arrays are series x horizon, and NaN where unknown.

    A promotion that nobody has planned has no price. So its units are kept apart, and count for no money.
    """

    base: np.ndarray  # units, under tonight's plan
    mean: np.ndarray  # units, under the other plan
    base_unplanned: np.ndarray  # what the published forecast has on top of `base`
    unplanned: np.ndarray
    base_price: np.ndarray
    price: np.ndarray
    unit_cost: np.ndarray  # series x 1
    dispersion: np.ndarray  # series x 1: variance over mean
    effects: list[Effect]

    @property
    def priced(self) -> np.ndarray:
        return ~np.isnan(self.base_price + self.price)

    @property
    def same_prices(self) -> bool:
        return bool(np.allclose(self.price, self.base_price, equal_nan=True))

    @property
    def costed(self) -> np.ndarray:
        return self.priced & ~np.isnan(self.unit_cost)

    def of(self, rows: np.ndarray) -> Self:
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        effects = [replace(effect, logs=effect.logs[rows], log_sd=effect.log_sd[rows]) for effect in self.effects]
        return replace(self, **arrays, effects=effects)

    @property
    def margin_change(self) -> float | None:
        change = self.mean * (self.price - self.unit_cost) - self.base * (self.base_price - self.unit_cost)
        return float(change[self.costed].sum()) if self.costed.any() else None

    def sum_up(self, error: ForecastError) -> Change:
        priced = self.priced
        costed = self.costed
        base_unit_margin = np.where(costed, self.base_price - self.unit_cost, 0)
        unit_margin = np.where(costed, self.price - self.unit_cost, 0)

        def total(values: np.ndarray, known: np.ndarray) -> float | None:
            return float(values[known].sum()) if known.any() else None

        has_margin = bool(costed.any())
        return Change(
            base=float(self.base.sum()),
            mean=float(self.mean.sum()),
            units_interval=self.interval(error, worth=np.ones(self.mean.shape)),
            base_unplanned=float(self.base_unplanned.sum()),
            unplanned=float(self.unplanned.sum()),
            base_revenue=total(self.base * self.base_price, priced),
            revenue=total(self.mean * self.price, priced),
            base_margin=total(self.base * base_unit_margin, costed),
            margin=total(self.mean * unit_margin, costed),
            margin_interval=self.interval(error, worth=unit_margin) if has_margin else None,
            change_interval=self.interval(error, worth=unit_margin, base_worth=base_unit_margin)
            if has_margin
            else None,
        )

    def interval(self, error: ForecastError, *, worth: np.ndarray, base_worth: np.ndarray | None = None) -> Interval:
        """The 90% interval of the units' `worth` under the other plan, less their `base_worth` under tonight's.

            total = level * (sum of (worth * mean(z) - base_worth * base) + rest) + noise
            mean(z) = mean * exp(sum over elasticities of logs * (exp(log_sd * z) - 1))

        `level` is the forecast's own error, lognormal with a mean of 1. Both plans share it, so it scales a change
        and cannot turn its sign. z is standard normal, and is the error of the elasticities. Products borrow theirs
        from one another, so all share one z. `rest` is normal. It has the posterior variance of each other effect,
        such as a promotion's or a rival's, and the usual error of a lift for whatever else has changed.

        The noise has two parts. Shoppers come as a Poisson count: those who buy under either plan bring the
        difference in worth, and those who buy under only one bring all that a unit is worth there. The dispersion
        beyond Poisson's is that of busy and quiet periods, which both plans share, so it scales each period's change.
        """
        base = self.base
        mean = self.mean
        base_worth = np.zeros(base.shape) if base_worth is None else base_worth
        # What an override or a constant holds still has no response to be wrong about.
        moved = (mean != base) & (mean > 0) & (base > 0)
        moved_worth = (worth * mean)[moved]
        effects = [
            replace(effect, logs=effect.logs[moved], log_sd=np.broadcast_to(effect.log_sd, moved.shape)[moved])
            for effect in self.effects
        ]
        elasticities = [effect for effect in effects if effect.is_elasticity and effect.logs.any()]

        def error_of_elasticity(z: float) -> float:
            logs = sum((own.logs * np.expm1(own.log_sd * z) for own in elasticities), np.zeros(len(moved_worth)))
            return float((moved_worth * np.expm1(np.clip(logs, -LARGEST_LOG_ERROR, LARGEST_LOG_ERROR))).sum())

        expected = (worth * mean - base_worth * base).sum()
        by_elasticity = expected + np.array([error_of_elasticity(z) for z in NORMAL_VALUES])

        other_logs = np.log(mean[moved] / base[moved]) - sum(effect.logs for effect in effects)
        rest_variance = error.lifted * (moved_worth * other_logs).sum() ** 2
        for effect in effects:
            if not effect.is_elasticity:
                rest_variance += (moved_worth * effect.logs * effect.log_sd).sum() ** 2
        noise_variance = _noise_variance(base, mean, base_worth, worth, dispersion=error.noise * self.dispersion)

        log_variance = np.log1p(error.level)
        level = np.exp(np.sqrt(log_variance) * NORMAL_VALUES - log_variance / 2)
        normal = np.sqrt(level[:, None] ** 2 * rest_variance + noise_variance) * NORMAL_VALUES
        totals = by_elasticity[:, None, None] * level[:, None] + normal
        if (worth >= 0).all() and not base_worth.any():
            totals = np.maximum(totals, 0)
        return Interval(*np.quantile(totals, INTERVAL).tolist())


def _noise_variance(
    base: np.ndarray, mean: np.ndarray, base_worth: np.ndarray, worth: np.ndarray, *, dispersion: np.ndarray
) -> float:
    """With no `base_worth`, this is the forecast's own: the sum of dispersion * mean * worth^2."""
    either = np.minimum(base, mean)
    of_shoppers = either * (worth - base_worth) ** 2 + (mean - either) * worth**2 + (base - either) * base_worth**2
    of_periods = ratio((worth * mean - base_worth * base) ** 2, np.where(base_worth == 0, mean, np.maximum(base, mean)))
    return float((np.minimum(dispersion, 1) * of_shoppers + np.maximum(dispersion - 1, 0) * of_periods).sum())
