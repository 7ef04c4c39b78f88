"""Drivers: what is known ahead about each series, such as its price, as regressors that are zero in an ordinary period.

DRIVERS is the one list of them. `lift.py` fits a coefficient b for each regressor x and product, so that the driver
multiplies sales by exp(b * x). The calendar regression gets that lift, the trees get each regressor as a feature, and
the views `driver_effects` and `forecast_parts` show each effect, all under the names given here.

To add a driver
---------------
A column of numbers, such as the temperature, needs no code: it goes in the `drivers` table. For anything else:

1. Write a function from `Plans` to a float32 array of series x (periods + horizon), without NaN. Return None if the
   shop has no data for it, or a dictionary of such arrays for several effects. For the first period of a promotion:

       def _promotion_starts(plans: Plans) -> np.ndarray | None:
           if plans.promoted is None:
               return None
           return np.maximum(np.diff(plans.promoted, axis=1, prepend=np.float32(0)), 0)

2. Add it to DRIVERS, with a `Prior` that says how large its coefficient may be. The name must not contain ": ",
   nor be that of a part, such as "season", or of a feature in `routes/direct/features.py`, such as "lead".

       Driver(
           name="promotion start",
           values=_promotion_starts,
           prior=Prior(mean=0.0, sd=0.3, group_sd=0.1, product_sd=0.1),
       )

3. Add it to the table of parts in docs/method.md. If its name reads badly in a sentence, give the monitor better words
   in `NAMES` in `monitor/reasons.py`. The next night tunes anew by itself, since the stored trees lack the feature.

If it needs data that `Plans` lacks, add a field there and fill it in `etl/panel/build.py`, from a query
`sql/panel/stage_NAME.sql` that is named in `flows/forecast/plan.py`. `tests/models/demand/test_drivers.py` runs the
example above.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.periods import YEAR_DAYS


@dataclass(frozen=True, kw_only=True)
class DriverSettings:
    """Judgements, with no measurement on record; so are the priors in DRIVERS."""

    regular_half_life_days: int = 56  # with which the regular price follows prices outside promotions
    # Of log(price / regular price)
    least_log_ratio: float = 0.005  # a price this near the regular one is the regular one
    largest_log_ratio: float = 1.4  # a factor of 4, either way
    planned_margin: float = 0.1  # how far past the ratios seen in the history a planned price is still believed
    deep_cut: float = -0.1  # below this, a price draws sales from rivals as a promotion does

    dip_days: int = 7  # for which sales may dip after a promotion
    least_rival_share: float = 0.01  # of a group's usual sales; less than this on offer counts as none
    bends: tuple[float, ...] = (0.2, 0.55, 0.8)  # the quantiles of a number at which its effect may bend
    season_reach: float = 1 / 24  # of a year, either way: the dates that give a number's usual value
    rounding_error: float = 1e-3  # a moving average of counts that is below this is zero


SETTINGS = DriverSettings()


@dataclass(frozen=True, kw_only=True)
class Plans:
    """What drivers are made from. Unless it says otherwise, an array is float32, series x (periods + horizon)."""

    prices: np.ndarray | None  # NaN where unknown
    prices_planned: np.ndarray  # for each series, whether a price is dated after the origin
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
    def price_ratios(self) -> np.ndarray | None:
        """log(price / regular price), whose coefficient is the price elasticity."""
        if self.prices is None:
            return None
        discount = 0.5 ** (self.days_in_period / SETTINGS.regular_half_life_days)
        promoted = np.zeros_like(self.prices) if self.promoted is None else self.promoted
        ratios = _against_regular(self.prices, promoted, discount, revert=~self.prices_planned)
        ratios[np.abs(ratios) <= SETTINGS.least_log_ratio] = 0
        np.clip(ratios, -SETTINGS.largest_log_ratio, SETTINGS.largest_log_ratio, out=ratios)
        past = ratios[:, : self.periods]
        lowest = past.min(initial=0) - SETTINGS.planned_margin
        highest = past.max(initial=0) + SETTINGS.planned_margin
        return np.clip(ratios, lowest, highest, out=ratios)


class Prior(NamedTuple):
    """A normal prior for a coefficient, which is in log units of sales for each unit of the regressor."""

    mean: float  # of the partition's coefficient
    sd: float  # of the partition's, about that mean
    group_sd: float  # of a lowest group's, about the partition's
    product_sd: float  # of a product's, about its group's


@dataclass(frozen=True, kw_only=True)
class Driver:
    name: str
    # Gives one regressor; several, by their details, such as the kinds of promotion; or None if there are no data.
    values: Callable[[Plans], np.ndarray | dict[str, np.ndarray] | None]
    prior: Prior
    highest: float = np.inf  # that its coefficient can be
    explains_spikes: bool = False  # a spike in sales that meets it is not cut before the lift is fitted
    seasonal: bool = False  # it follows the time of year, so its effect is learnt from its departures from the usual
    # Most products ignore it, and a few depend on it. So it has no effect unless it passes the test in
    # `driver_evidence.py`, and its prior is widened for a product that departs from its group.
    selective: bool = False


def _after_promotion(plans: Plans) -> np.ndarray | None:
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


def _rivals_on_offer(plans: Plans) -> np.ndarray | None:
    """The share of its group's usual sales that other products, promoted or deeply cut in price, make up."""
    on_offer = plans.promoted
    if plans.price_ratios is not None:
        cut = (plans.price_ratios < SETTINGS.deep_cut).astype(np.float32)
        on_offer = cut if on_offer is None else np.maximum(on_offer, cut)
    if on_offer is None:
        return None
    groups = plans.rivals
    own_units = on_offer * plans.sizes.astype(np.float32)[:, None]
    rivals_units = groups.add(own_units)[groups.of] - own_units
    group_size = np.maximum(groups.add(plans.sizes)[groups.of], TINY).astype(np.float32)
    share = rivals_units / group_size[:, None]
    share[share < SETTINGS.least_rival_share] = 0
    return share


def _bent_numbers(plans: Plans) -> dict[str, np.ndarray]:
    """The columns of the drivers table, each as the centred regressors of a linear spline.

    Where a number is unknown, each of its regressors takes its usual value for the time of year.
    """
    year = YEAR_DAYS / plans.days_in_period
    regressors = {}
    for name, values in plans.numbers.items():
        for suffix, basis in _linear_spline(values, plans.periods).items():
            filled = np.where(np.isnan(basis), usual_for_season(basis, plans.periods, year), basis)
            regressors[name + suffix] = (filled - filled[:, : plans.periods].mean()).astype(np.float32)
    return regressors


DRIVERS = (
    Driver(
        name="promotion",
        values=lambda plans: plans.promotions,
        prior=Prior(mean=0.1, sd=1.0, group_sd=0.15, product_sd=0.2),
        explains_spikes=True,
    ),
    Driver(
        name="price",
        values=lambda plans: plans.price_ratios,
        prior=Prior(mean=-0.5, sd=1.0, group_sd=0.4, product_sd=0.4),
        highest=0,
        explains_spikes=True,
    ),
    Driver(
        name="after promotion",
        values=_after_promotion,
        prior=Prior(mean=0.0, sd=0.1, group_sd=0.04, product_sd=0.04),
    ),
    Driver(
        name="rivals",
        values=_rivals_on_offer,
        prior=Prior(mean=0.0, sd=0.2, group_sd=0.1, product_sd=0.08),
    ),
    Driver(
        name="driver",
        values=_bent_numbers,
        prior=Prior(mean=0.0, sd=0.05, group_sd=0.01, product_sd=0.01),
        seasonal=True,
        selective=True,
    ),
)


def build_drivers(plans: Plans) -> dict[str, np.ndarray]:
    """Every regressor, named "DRIVER" or "DRIVER: DETAIL". The further parts of a spline add " [bend QUANTILE]"."""
    regressors: dict[str, np.ndarray] = {}
    for driver in DRIVERS:
        values = driver.values(plans)
        if isinstance(values, dict):
            regressors |= {f"{driver.name}: {detail}": column for detail, column in values.items()}
        elif values is not None:
            regressors[driver.name] = values
    return regressors


def driver_behind(regressor: str) -> Driver:
    return next(driver for driver in DRIVERS if driver.name == regressor.partition(": ")[0])


def effect_of(regressor: str) -> str:
    """The name under which its effect is shown. All parts of a spline share one."""
    return regressor.partition(" [bend ")[0] if driver_behind(regressor).seasonal else regressor


def usual_for_season(values: np.ndarray, periods: int, year: float) -> np.ndarray:
    """In the shape of `values`: each row's mean near the same date in any year, over its first `periods`.

    Where nothing is known near that date, the last such mean is carried forward. `year` is in periods.
    """
    columns = np.arange(values.shape[1])
    phases = round(year)
    phase = (columns % year * (phases / year)).astype(np.int64)
    in_phase = (phase[:periods, None] == np.arange(phases)).astype(np.float32)  # periods x phases
    width = 2 * round(year * SETTINGS.season_reach) + 1

    def near_each_date(past: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter1d(past @ in_phase, width, axis=1, mode="wrap")[:, phase]

    sums = near_each_date(np.nan_to_num(values[:, :periods]))
    counts = near_each_date((~np.isnan(values[:, :periods])).astype(np.float32))
    known = counts > SETTINGS.rounding_error
    last_known = np.maximum.accumulate(np.where(known, columns, 0), axis=1)
    return np.take_along_axis(ratio(sums, counts * known), last_known, axis=1)


def _linear_spline(values: np.ndarray, periods: int) -> dict[str, np.ndarray]:
    """By the suffix of their names: the number in standard deviations, and how far it lies beyond each knot.

    Beyond is below for a knot under the median, and otherwise above. The spline is flat outside the range seen.
    """
    past = values[:, :periods]
    seen = past[~np.isnan(past)]
    if not len(seen):
        seen = np.zeros(1, np.float32)
    sd = seen.std() or np.float32(1)
    standardised = (np.clip(values, seen.min(), seen.max()) - seen.mean()) / sd
    bases = {"": standardised}
    for quantile, knot in zip(SETTINGS.bends, np.quantile(seen, SETTINGS.bends).tolist(), strict=True):
        above = standardised - (knot - seen.mean()) / sd
        beyond = np.maximum(above if quantile >= 0.5 else -above, 0)
        bases[f" [bend {quantile}]"] = beyond * bool(seen.min() < knot < seen.max())
    return bases


@compiled
def _against_regular(prices: np.ndarray, promoted: np.ndarray, discount: float, revert: np.ndarray) -> np.ndarray:
    """log(price / regular price), and zero where the price is unknown.

    The log of the regular price is the exponentially weighted mean of the log prices so far, outside promotions.
    In a series with `revert`, a last price that was set in a promotion goes back to the regular one when that ends.
    """
    count, length = prices.shape
    ratios = np.zeros((count, length), np.float32)
    for row in range(count):
        last_change = length - 1
        while last_change > 0 and prices[row, last_change - 1] == prices[row, last_change]:
            last_change -= 1
        ends_with_promotion = revert[row] and promoted[row, last_change] > 0
        price = log_price = log_regular = total_weight = 0.0
        for period in range(length):
            if not prices[row, period] > 0:
                continue
            if prices[row, period] != price:  # prices seldom change, and logarithms are slow
                price = prices[row, period]
                log_price = np.log(price)
            if total_weight == 0:
                log_regular = log_price
            if promoted[row, period] == 0:
                if ends_with_promotion and period > last_change and log_price < log_regular:
                    break
                total_weight = discount * total_weight + 1
                log_regular += (log_price - log_regular) / total_weight
            ratios[row, period] = log_price - log_regular
    return ratios
