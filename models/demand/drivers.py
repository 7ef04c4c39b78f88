"""What is known ahead about each series, as regressors that are zero in an ordinary period.

DRIVERS is the one list of them. The lift fits an effect for each regressor; the calendar regression gets that lift,
the direct route each regressor as a feature, and `driver_effects` each effect, all by the names given here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.periods import YEAR_DAYS

REGULAR_HALF_LIFE_DAYS = 56
DIP_DAYS = 7
DEEP_CUT = -0.1
WIDEST_RATIO = 1.4
# How far past the ratios seen in the history a planned price is still believed, in log units
REACH = 0.1
# The quantiles of a number at which its effect may bend
BENDS = (0.2, 0.55, 0.8)
SEASON_REACH = 1 / 24  # of a year, either way


@dataclass(frozen=True)
class Plans:
    """What drivers are made from, each as series x (periods + horizon)."""

    prices: np.ndarray | None  # NaN where unknown
    prices_planned: np.ndarray  # for each series, whether a price is dated after the origin
    promotions: dict[str, np.ndarray]  # by kind, the share of each period that it covers
    numbers: dict[str, np.ndarray]  # the columns of the drivers table; NaN where unknown
    rivals: Nodes  # products that compete: a lowest group in a store
    sizes: np.ndarray  # each series' units a period
    periods: int  # of the history
    days_in_period: float

    @cached_property
    def promoted(self) -> np.ndarray | None:
        return np.maximum.reduce(list(self.promotions.values())) if self.promotions else None

    @cached_property
    def price_ratios(self) -> np.ndarray | None:
        if self.prices is None:
            return None
        keep = 0.5 ** (self.days_in_period / REGULAR_HALF_LIFE_DAYS)
        cover = np.zeros_like(self.prices) if self.promoted is None else self.promoted
        ratios = _against_regular(self.prices, cover, keep, ~self.prices_planned)
        past = ratios[:, : self.periods]
        return np.clip(ratios, past.min(initial=0) - REACH, past.max(initial=0) + REACH, out=ratios)


@dataclass(frozen=True)
class Driver:
    name: str
    # One regressor; several, by their details; or None where the plans hold nothing of it.
    values: Callable[[Plans], np.ndarray | dict[str, np.ndarray] | None]
    # Of its effect in log units: the mean and standard deviation for a partition, then the standard deviation of
    # groups about that, and of products about their group
    prior: tuple[float, float, float, float]
    highest: float = np.inf  # that its effect can be
    explains_spikes: bool = False
    # It follows the time of year, so only its departures from the usual teach its effect.
    seasonal: bool = False
    # Most products ignore it, and a few depend on it: it has no effect without evidence, which also widens a prior.
    selective: bool = False


def _after_promotion(plans: Plans) -> np.ndarray | None:
    if (promoted := plans.promoted) is None:
        return None
    recent, reach = np.zeros_like(promoted), max(round(DIP_DAYS / plans.days_in_period), 1)
    for lag in range(1, reach + 1):
        np.maximum(recent[:, lag:], promoted[:, :-lag] * np.float32(1 - (lag - 1) / reach), out=recent[:, lag:])
    return recent * (1 - promoted)


def _rivals_on_offer(plans: Plans) -> np.ndarray | None:
    """The share of its group's usual sales that other products, promoted or deeply cut in price, make up."""
    pressure, rivals = plans.promoted, plans.rivals
    if plans.price_ratios is not None:
        cut = (plans.price_ratios < DEEP_CUT).astype(np.float32)
        pressure = cut if pressure is None else np.maximum(pressure, cut)
    if pressure is None:
        return None
    weighted = pressure * plans.sizes.astype(np.float32)[:, None]
    others = rivals.add(weighted)[rivals.of] - weighted
    others /= np.maximum(rivals.add(plans.sizes)[rivals.of], 1e-9).astype(np.float32)[:, None]
    others[others < 0.01] = 0
    return others


def _bent_numbers(plans: Plans) -> dict[str, np.ndarray]:
    """Each number in standard deviations, held to the range seen; and how far it lies beyond each bend.

    Where it is unknown, each of those takes its usual value for the time of year.
    """
    regressors, year = {}, YEAR_DAYS / plans.days_in_period
    for name, values in plans.numbers.items():
        seen = values[:, : plans.periods][~np.isnan(values[:, : plans.periods])]
        seen = seen if len(seen) else np.zeros(1, np.float32)
        scaled = (np.clip(values, seen.min(), seen.max()) - seen.mean()) / (seen.std() or np.float32(1))
        bases = {name: scaled}
        for share, knot in zip(BENDS, np.quantile(seen, BENDS).tolist(), strict=True):
            beyond = np.maximum((scaled - (knot - seen.mean()) / (seen.std() or 1)) * (1 if share >= 0.5 else -1), 0)
            bases[f"{name} [bend {share}]"] = beyond * bool(seen.min() < knot < seen.max())
        for label, basis in bases.items():
            filled = np.where(np.isnan(basis), usual_for_season(basis, plans.periods, year), basis)
            regressors[label] = (filled - filled[:, : plans.periods].mean()).astype(np.float32)
    return regressors


def usual_for_season(values: np.ndarray, periods: int, year: float) -> np.ndarray:
    """Each row's mean, in the history, within some weeks of the same date in any year; failing that, its latest."""
    cycle, known = round(year), ~np.isnan(values[:, :periods])
    phase = (np.arange(values.shape[1]) % year * (cycle / year)).astype(np.int64)
    members, width = (phase[:periods, None] == np.arange(cycle)).astype(np.float32), 2 * round(year * SEASON_REACH) + 1
    sums, counts = (
        ndimage.uniform_filter1d(part @ members, width, axis=1, mode="wrap")[:, phase]
        for part in (np.nan_to_num(values[:, :periods]), known.astype(np.float32))
    )
    last = np.maximum.accumulate(np.where(counts > 1e-3, np.arange(values.shape[1]), 0), axis=1)
    return np.take_along_axis(ratio(sums, np.where(counts > 1e-3, counts, 0)), last, axis=1)


DRIVERS = (
    Driver("promotion", lambda plans: plans.promotions, (0.1, 1.0, 0.15, 0.2), explains_spikes=True),
    Driver("price", lambda plans: plans.price_ratios, (-0.5, 1.0, 0.4, 0.4), highest=0, explains_spikes=True),
    Driver("after promotion", _after_promotion, (0.0, 0.1, 0.04, 0.04)),
    Driver("rivals", _rivals_on_offer, (0.0, 0.2, 0.1, 0.08)),
    Driver("driver", _bent_numbers, (0.0, 0.05, 0.01, 0.01), seasonal=True, selective=True),
)


def build_drivers(plans: Plans) -> dict[str, np.ndarray]:
    """Every regressor, named "DRIVER" or "DRIVER: DETAIL"; the parts of one effect add " [bend ...]"."""
    regressors: dict[str, np.ndarray] = {}
    for driver in DRIVERS:
        values = driver.values(plans)
        if isinstance(values, dict):
            regressors |= {f"{driver.name}: {detail}": column for detail, column in values.items()}
        elif values is not None:
            regressors[driver.name] = values
    return regressors


def effect_of(regressor: str) -> str:
    return regressor.partition(" [bend ")[0] if driver_behind(regressor).seasonal else regressor


def driver_behind(regressor: str) -> Driver:
    return next(driver for driver in DRIVERS if driver.name == regressor.partition(": ")[0])


@compiled
def _against_regular(prices: np.ndarray, promoted: np.ndarray, keep: float, revert: np.ndarray) -> np.ndarray:
    """log(price / regular price), where the regular price slowly follows prices outside promotions.

    Where `revert`, a last price that was set in a promotion goes back to the regular one when that ends.
    """
    ratios = np.zeros(prices.shape, np.float32)
    for row in range(len(prices)):
        last_change = prices.shape[1] - 1
        while last_change > 0 and prices[row, last_change - 1] == prices[row, last_change]:
            last_change -= 1
        regular, mass, held, logged = 0.0, 0.0, -1.0, 0.0
        for period in range(prices.shape[1]):
            if not prices[row, period] > 0:
                continue
            if prices[row, period] != held:
                held = prices[row, period]
                logged = np.log(held)
            if mass == 0:
                regular = logged
            if promoted[row, period] == 0:
                if revert[row] and period > last_change and promoted[row, last_change] > 0 and logged < regular:
                    break
                mass = keep * mass + 1
                regular += (logged - regular) / mass
            if abs(logged - regular) > 0.005:
                ratios[row, period] = min(max(logged - regular, -WIDEST_RATIO), WIDEST_RATIO)
    return ratios
