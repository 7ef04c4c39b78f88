"""Sums up what another plan changes, in units and in money, and says how sure that is."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

# Each source of doubt is stood for by so many equally likely values of a standard normal. With 50, the third from
# either end is the 5% or the 95% quantile.
NORMAL_VALUES = special.ndtri((np.arange(50) + 0.5) / 50)
INTERVAL = (0.05, 0.95)
LARGEST_LOG_ERROR = 3.0  # a factor of 20, as far as a lift itself can go


class Interval(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class PriceEffect:
    """What one of the price regressors adds to the change between two plans."""

    logs: np.ndarray  # series x horizon: its coefficient times the change in the regressor
    log_sd: np.ndarray  # for each series, the posterior standard deviation of log |coefficient|


@dataclass(frozen=True, kw_only=True)
class TwoPlans:
    """Some series under tonight's plan and under another. Arrays are series x horizon, and NaN where unknown."""

    base: np.ndarray  # units, as published
    mean: np.ndarray  # units, under the other plan
    base_price: np.ndarray
    price: np.ndarray
    unit_cost: np.ndarray  # series x 1
    dispersion: np.ndarray  # series x 1: variance over mean
    price_effects: list[PriceEffect]

    @property
    def priced(self) -> np.ndarray:
        return ~np.isnan(self.base_price + self.price)

    @property
    def costed(self) -> np.ndarray:
        return self.priced & ~np.isnan(self.unit_cost)

    def of(self, rows: np.ndarray) -> Self:
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        effects = [PriceEffect(logs=effect.logs[rows], log_sd=effect.log_sd[rows]) for effect in self.price_effects]
        return replace(self, **arrays, price_effects=effects)


@dataclass(frozen=True, kw_only=True)
class ForecastError:
    """How far the total of some series over the horizon may fall from its forecast. See `spread.py`."""

    level: float  # the variance of its level, as a share of the level squared
    noise: float  # the weight of the series' dispersion
    lifted: float  # the variance of a foreseen lift, as a share of its log squared


@dataclass(frozen=True, kw_only=True)
class Change:
    """Totals over some series. Revenue is that of the ones with a price, and margin of those with a unit cost too."""

    base: float  # units, as published
    mean: float  # units, under the other plan
    units_interval: Interval  # of `mean`
    base_revenue: float | None
    revenue: float | None
    base_margin: float | None
    margin: float | None
    margin_interval: Interval | None
    change_interval: Interval | None  # of the margin less the base margin


def sum_up(plans: TwoPlans, error: ForecastError) -> Change:
    priced = plans.priced
    costed = plans.costed
    base_unit_margin = np.where(costed, plans.base_price - plans.unit_cost, 0)
    unit_margin = np.where(costed, plans.price - plans.unit_cost, 0)

    def total(values: np.ndarray, known: np.ndarray) -> float | None:
        return float(values[known].sum()) if known.any() else None

    has_margin = bool(costed.any())
    return Change(
        base=float(plans.base.sum()),
        mean=float(plans.mean.sum()),
        units_interval=interval(plans, error, worth=np.ones(plans.mean.shape)),
        base_revenue=total(plans.base * plans.base_price, priced),
        revenue=total(plans.mean * plans.price, priced),
        base_margin=total(plans.base * base_unit_margin, costed),
        margin=total(plans.mean * unit_margin, costed),
        margin_interval=interval(plans, error, worth=unit_margin) if has_margin else None,
        change_interval=interval(plans, error, worth=unit_margin, base_worth=base_unit_margin) if has_margin else None,
    )


def interval(
    plans: TwoPlans, error: ForecastError, *, worth: np.ndarray, base_worth: np.ndarray | None = None
) -> Interval:
    """The 90% interval of what the units will be worth under the other plan, less their `base_worth` under tonight's.

        total = level * (sum of (worth * mean(z) - base_worth * base) + rest) + noise
        mean(z) = mean * exp(sum over price effects of logs * (exp(log_sd * z) - 1))

    `level` is the forecast's own error, lognormal with a mean of 1. Both plans share it, so it scales a change and
    cannot turn its sign. z is standard normal, and is the error of the elasticities. Products borrow theirs from one
    another, so all share one z. `rest` is the error of what promotions, events and drivers change, and is normal.

    For the noise, shoppers are of two kinds. Those who buy under either plan bring the difference in worth, and those
    who buy under only one bring all that a unit is worth there. Each count has the series' dispersion.
    """
    base = plans.base
    mean = plans.mean
    base_worth = np.zeros(base.shape) if base_worth is None else base_worth
    # What an override or a constant holds still has no response to be wrong about.
    moved = (mean != base) & (mean > 0) & (base > 0)
    moved_worth = (worth * mean)[moved]
    effects = [
        (effect.logs[moved], np.broadcast_to(effect.log_sd[:, None], moved.shape)[moved])
        for effect in plans.price_effects
    ]

    def error_of_elasticity(z: float) -> float:
        logs = sum((logs * np.expm1(log_sd * z) for logs, log_sd in effects), np.zeros(len(moved_worth)))
        return float((moved_worth * np.expm1(np.clip(logs, -LARGEST_LOG_ERROR, LARGEST_LOG_ERROR))).sum())

    expected = (worth * mean - base_worth * base).sum()
    by_elasticity = expected + np.array([error_of_elasticity(z) for z in NORMAL_VALUES])

    other_logs = np.log(mean[moved] / base[moved]) - sum(logs for logs, _ in effects)
    rest_variance = error.lifted * (moved_worth * other_logs).sum() ** 2
    either = np.minimum(base, mean)
    squares = either * (worth - base_worth) ** 2 + (mean - either) * worth**2 + (base - either) * base_worth**2
    noise_variance = error.noise * (plans.dispersion * squares).sum()

    log_variance = np.log1p(error.level)
    level = np.exp(np.sqrt(log_variance) * NORMAL_VALUES - log_variance / 2)
    normal = np.sqrt(level[:, None] ** 2 * rest_variance + noise_variance) * NORMAL_VALUES
    totals = by_elasticity[:, None, None] * level[:, None] + normal
    if (worth >= 0).all() and not base_worth.any():
        totals = np.maximum(totals, 0)
    return Interval(*np.quantile(totals, INTERVAL).tolist())
