"""Drivers: what is known ahead about each series, such as its price, as regressors that are zero in an ordinary period.

DRIVERS is the one list of them. `lift.py` fits a coefficient b for each regressor x and product, so that the driver
multiplies sales by exp(b * x). The calendar regression gets that lift, the trees get each regressor as a feature, and
the views `driver_effects` and `forecast_parts` show each effect, all under the names given here.

To add a driver
---------------
A column of numbers, such as the temperature, needs no code: it goes in the `drivers` table. For anything else:

1. Write a function from `Plans` to a float32 array of series x (periods + horizon), without NaN, as those in
   `offers.py` are. Return None if the shop has no data for it, or a dictionary of such arrays for several effects.
   For the first period of a promotion:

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
from math import log
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from shelfcast.models.demand import offers
from shelfcast.models.demand.offers import Plans
from shelfcast.models.demand.price_path import SETTINGS as PATH_SETTINGS
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.panel import Panel
from shelfcast.models.structure.periods import YEAR_DAYS

# The drivers whose coefficients are price elasticities
CUT = "price"
CUT_WITH = "cut with promotion"
REGULAR_PRICE = "regular price"


@dataclass(frozen=True, kw_only=True)
class DriverSettings:
    """Judgements, with no measurement on record; so are the priors in DRIVERS."""

    bends: tuple[float, ...] = (0.2, 0.55, 0.8)  # the quantiles of a number at which its effect may bend
    season_reach: float = 1 / 24  # of a year, either way: the dates that give a number's usual value
    rounding_error: float = 1e-3  # a moving average of counts that is below this is zero


SETTINGS = DriverSettings()


class Prior(NamedTuple):
    """A normal prior for a coefficient, which is in log units of sales for each unit of the regressor.

    If the driver has a sign, it is a prior for the log of the coefficient's size, so an sd of 0.25 is about 25%.
    """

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
    sign: int = 0  # 1 or -1, if its coefficient can have only that sign
    anchor: str | None = None  # a driver with the same sign; its coefficient is a multiple of that one's
    shown_as: str | None = None  # the driver with whose effect its own is shown
    deal: bool = False  # it marks a series' own deals; a spike or a shift that meets one is put down to the deal
    side_effect: bool = False  # it is something else that deals do
    lasting: bool = False  # it moves the level for good; no later stage may correct its effect
    seasonal: bool = False  # it follows the time of year, so its effect is learnt from its departures from the usual
    # Most products ignore it, and a few depend on it. So it has no effect unless it passes the test in
    # `driver_evidence.py`, and its prior is widened for a product that departs from its group.
    selective: bool = False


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
        prior=Prior(mean=log(0.15), sd=1.0, group_sd=0.3, product_sd=0.4),
        sign=1,
        deal=True,
    ),
    Driver(
        name=CUT,
        values=offers.cuts_alone,
        # The mean of the published elasticities of brands (Bijmolt, van Heerde and Pieters, 2005)
        prior=Prior(mean=log(2.6), sd=0.5, group_sd=0.25, product_sd=0.25),
        sign=-1,
        deal=True,
    ),
    Driver(
        name=CUT_WITH,
        values=offers.cuts_with_promotions,
        prior=Prior(mean=0.0, sd=0.3, group_sd=0.1, product_sd=0.1),
        sign=-1,
        anchor=CUT,
        shown_as=CUT,
        deal=True,
    ),
    Driver(
        name=REGULAR_PRICE,
        values=lambda plans: plans.regular_prices,
        # In most of the benchmark data it is 0.5 to 1 times the elasticity of a temporary cut.
        prior=Prior(mean=log(0.7), sd=0.5, group_sd=0.2, product_sd=0.2),
        sign=-1,
        anchor=CUT,
        lasting=True,
    ),
    Driver(
        name="earlier cuts",
        values=offers.earlier_cuts,
        prior=Prior(mean=0.0, sd=0.5, group_sd=0.2, product_sd=0.2),
        side_effect=True,
    ),
    Driver(
        name="after promotion",
        values=offers.after_promotion,
        prior=Prior(mean=0.0, sd=0.1, group_sd=0.04, product_sd=0.04),
        side_effect=True,
    ),
    Driver(
        name="rivals",
        values=offers.rivals_deals,
        prior=Prior(mean=log(0.2), sd=0.8, group_sd=0.3, product_sd=0.3),
        sign=-1,
        side_effect=True,
    ),
    Driver(
        name="rivals' regular prices",
        values=offers.rivals_regular_prices,
        prior=Prior(mean=log(0.3), sd=0.5, group_sd=0.2, product_sd=0.2),
        sign=-1,
        anchor="rivals",
        shown_as="rivals",
        lasting=True,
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
    driver = driver_behind(regressor)
    return regressor.partition(" [bend ")[0] if driver.seasonal else driver.shown_as or regressor


def on_deal(panel: Panel) -> np.ndarray:
    """Series x (periods + horizon): whether a promotion is listed, or the price is cut."""
    depth = np.zeros((len(panel.units), panel.periods + panel.horizon), np.float32)
    for name, values in panel.drivers.items():
        if driver_behind(name).deal:
            depth += np.abs(values)
    return depth > PATH_SETTINGS.shallowest_deal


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
