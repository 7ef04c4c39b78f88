"""Prices and promotions as regressors. Each is float32, series x (periods + horizon), and zero in an ordinary period.

A deal is a listed promotion, or a price below the regular one. `price_path.py` says which price is regular.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfcast.models.demand.price_path import SETTINGS as PATH_SETTINGS
from shelfcast.models.numerics import TINY
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import PricePath


@dataclass(frozen=True, kw_only=True)
class OfferSettings:
    """Judgements, unless they say otherwise."""

    # Of the log of one price over another
    largest_log_ratio: float = 1.4  # a factor of 4: the most that a past price counts for, or a planned cut
    mistyped: float = 3.0  # a factor of 20: such a price counts as no change
    usual_deep_cut: float = 0.36  # 30% off: a planned cut is believed to this depth, or to the deepest seen,
    planned_margin: float = 0.1  # and this far beyond

    dip_days: int = 7  # for which sales may dip after a promotion
    memory_days: int = 21  # the mean age of the cuts that shoppers remember; 7 and 28 days did about as well

    # A rival's pull on shoppers, in log units: so much for each log unit of its price, and for a promotion
    pull_of_price: float = -2.6
    pull_of_promotion: float = 0.3
    least_pull: float = 0.005


SETTINGS = OfferSettings()


@dataclass(frozen=True, kw_only=True)
class Plans:
    """What drivers are made from. Unless it says otherwise, an array is float32, series x (periods + horizon)."""

    prices: PricePath | None
    promotions: dict[str, np.ndarray]  # by kind, the share of each period that it covers
    numbers: dict[str, np.ndarray]  # the columns of the drivers table; NaN where unknown
    rivals: Nodes  # series that compete: a lowest group in a store
    sizes: np.ndarray  # for each series, its mean units a period
    periods: int  # of the history
    days_in_period: float

    @cached_property
    def promoted(self) -> np.ndarray | None:
        """The share of each period that is covered by a promotion, of whichever kind covers most."""
        return np.maximum.reduce(list(self.promotions.values())) if self.promotions else None

    @cached_property
    def cuts(self) -> np.ndarray | None:
        """log(price / regular price)."""
        if self.prices is None:
            return None
        return _believed(np.log(self.prices.assumed / self.prices.regular), self.periods)

    @cached_property
    def regular_prices(self) -> np.ndarray | None:
        """log(regular price / that of the history's last period). Before a series' first price, that one holds."""
        if self.prices is None:
            return None
        regular = self.prices.regular
        unknown = np.isnan(regular)
        first = np.take_along_axis(regular, unknown.argmin(axis=1, keepdims=True), axis=1)
        regular = np.where(unknown, first, regular)
        return _believed(np.log(regular / regular[:, self.periods - 1, None]), self.periods)


def _believed(log_ratios: np.ndarray, periods: int) -> np.ndarray:
    """Without rounding, and within limits, so that a mistyped price cannot fill a shop."""
    size = np.abs(log_ratios)
    log_ratios[~((size > PATH_SETTINGS.same_price) & (size < SETTINGS.mistyped))] = 0
    past = log_ratios[:, :periods]
    np.clip(past, -SETTINGS.largest_log_ratio, SETTINGS.largest_log_ratio, out=past)
    deepest = max(-past.min(initial=0), SETTINGS.usual_deep_cut) + SETTINGS.planned_margin
    return np.maximum(log_ratios, -min(deepest, SETTINGS.largest_log_ratio), out=log_ratios)


def cuts_alone(plans: Plans) -> np.ndarray | None:
    """The part of each cut that no promotion goes with."""
    if plans.cuts is None or not plans.promotions:
        return plans.cuts
    return plans.cuts * np.maximum(1 - sum(plans.promotions.values()), 0)


def cuts_with_promotions(plans: Plans) -> dict[str, np.ndarray]:
    """By kind, its part of each cut. Kinds that run together share the cut, so it counts once."""
    if plans.cuts is None:
        return {}
    for_each = plans.cuts / np.maximum(sum(plans.promotions.values(), np.float32(0)), 1)
    return {kind: for_each * covered for kind, covered in plans.promotions.items()}


def earlier_cuts(plans: Plans) -> np.ndarray | None:
    """The exponentially weighted mean of the cuts before each period.

    Its effect has either sign: shoppers may have stocked up, or may have got the habit.
    """
    if plans.cuts is None:
        return None
    kept = np.exp(-plans.days_in_period / SETTINGS.memory_days)
    of_mean, of_cut = np.array([kept, 1 - kept], np.float32)
    means = np.zeros_like(plans.cuts)
    for period in range(1, means.shape[1]):
        means[:, period] = of_mean * means[:, period - 1] + of_cut * plans.cuts[:, period - 1]
    means[means > -PATH_SETTINGS.same_price] = 0
    return means


def after_promotion(plans: Plans) -> np.ndarray | None:
    """1 in the period after a promotion, and falling in a straight line to 0 over `dip_days`."""
    promoted = plans.promoted
    if promoted is None:
        return None
    dip_periods = max(round(SETTINGS.dip_days / plans.days_in_period), 1)
    recently = np.zeros_like(promoted)
    for lag in range(1, dip_periods + 1):
        strength = np.float32(1 - (lag - 1) / dip_periods)
        np.maximum(recently[:, lag:], promoted[:, :-lag] * strength, out=recently[:, lag:])
    return recently * (1 - promoted)


def rivals_deals(plans: Plans) -> np.ndarray | None:
    """How much more than usual the other products of its group, in its store, draw shoppers by their deals:

        log(1 + sum over rivals j of share[j] * (pull[j] - 1))

    This is the denominator of an attraction model of market shares. With a coefficient of -1, a deal takes from its
    rivals nearly all that it gains.
    """
    log_pulls = []
    if plans.promoted is not None:
        log_pulls.append(SETTINGS.pull_of_promotion * plans.promoted)
    if plans.cuts is not None:
        log_pulls.append(SETTINGS.pull_of_price * plans.cuts)
    if not log_pulls:
        return None
    logs: np.ndarray = np.log1p(_over_rivals(plans, np.expm1(np.sum(log_pulls, axis=0))))
    return logs


def rivals_regular_prices(plans: Plans) -> np.ndarray | None:
    """The same for their regular prices, to the first order: those may have drifted far over the years."""
    if plans.regular_prices is None:
        return None
    return _over_rivals(plans, SETTINGS.pull_of_price * plans.regular_prices)


def _over_rivals(plans: Plans, values: np.ndarray) -> np.ndarray:
    """For each series, the sum of its rivals' values, each times that rival's share of the group's usual sales."""
    groups = plans.rivals
    share = (plans.sizes / np.maximum(groups.add(plans.sizes)[groups.of], TINY)).astype(np.float32)
    own = values * share[:, None]
    sums: np.ndarray = (groups.add(own)[groups.of] - own).astype(np.float32, copy=False)
    sums[np.abs(sums) < SETTINGS.least_pull] = 0
    return sums
