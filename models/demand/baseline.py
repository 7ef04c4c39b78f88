"""The baseline: a series' recent rate of sale, net of lift and calendar.

It is a weighted mean, the mix, of exponentially weighted levels at six half-lives. Throughout, `weight` is series x
periods: exposure x all that is known to move sales. A period is observed if its weight is positive.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.numerics.scales import one_step_scales
from shelfcast.models.numerics.weights import simplex_weights
from shelfcast.models.numerics.windows import ratio, running_totals
from shelfcast.models.structure.panel import Panel

# The columns of `States.levels`, in periods; set by hand, each about three times the last. Three of them have names.
HALF_LIVES = {"day": (2, 5, 14, 45, 150, 600), "week": (1, 2, 5, 13, 39, 150), "month": (0.7, 1.5, 3, 6, 15, 48)}
MIDDLE, STEADY, SLOW = 2, 3, 4
LEVELS = len(HALF_LIVES["day"])


class BaselineSettings(NamedTuple):
    """Judgements, with no measurement on record. A NamedTuple, since compiled code cannot read a dataclass."""

    # Series fall into four classes by the share of periods with a sale, and each class has one mix.
    frequency_bounds: tuple[float, ...] = (0.08, 0.3, 0.8)
    # The prior mixes: of the first class, and of the last two. The second has their mean.
    sparse_mix: tuple[float, ...] = (0.0, 0.02, 0.08, 0.2, 0.35, 0.35)
    usual_mix: tuple[float, ...] = (0.1, 0.2, 0.3, 0.25, 0.1, 0.05)

    # The past forecasts that a mix is fitted to
    samples: int = 30_000
    years_sampled: int = 2
    warm_up_share: float = 0.25  # of the history; no origin lies in this first part
    shortest_history: int = 8  # periods before the last origin; with fewer, the priors stand
    fewest_observed: int = 4  # periods of a series before an origin
    # Shrinkage toward the prior is least_shrinkage + prior_samples / independent samples; see `simplex_weights`.
    least_shrinkage: float = 0.02
    prior_samples: int = 30

    prior_errors: float = 3.0  # the weight, in effective errors, with which a dispersion is drawn toward its prior
    least_dispersion: float = 1e-6  # a series below this is constant, and says nothing of the usual dispersion


SETTINGS = BaselineSettings()


@dataclass(frozen=True, kw_only=True)
class States:
    """What was known of some series at some origins, with a row for each. A row with nothing observed is all zeros."""

    levels: np.ndarray  # rows x half-lives
    observed: np.ndarray  # the number of observed periods
    zero_run: np.ndarray  # observed periods since the last sale
    frequency: np.ndarray  # the share of periods with a sale, discounted at the SLOW half-life
    last: np.ndarray  # units over weight in the last observed period
    squares: np.ndarray  # the sum of the MIDDLE level's squared one-step errors, discounted at the STEADY half-life
    sold: np.ndarray  # the sum of units, discounted alike
    # The same two at the longest half-life, and the sum of the errors' fourth powers
    long_squares: np.ndarray
    long_sold: np.ndarray
    long_fourths: np.ndarray

    @property
    def frequency_class(self) -> np.ndarray:
        return np.digitize(self.frequency, SETTINGS.frequency_bounds)

    def mixed(self, mixes: np.ndarray) -> np.ndarray:
        """Each row's baseline. `mixes` is classes x half-lives."""
        return np.einsum("sj,sj->s", self.levels, mixes[self.frequency_class])


def states_at(units: np.ndarray, weight: np.ndarray, frequency: str, rows: np.ndarray, origins: np.ndarray) -> States:
    """The state of each series `rows[i]` from the periods before `origins[i]`. They may come in any order.

        level = sum of k^age * units / sum of k^age * weight,    k = 0.5^(1 / half-life)

    Only observed periods count, and add to the age. This is the discounted estimate of a Poisson rate (Harvey and
    Fernandes, "Time series models for count or qualitative observations", 1989).
    """
    discounts = 0.5 ** (1 / np.array(HALF_LIVES[frequency], dtype=np.float64))
    rows = rows.astype(np.int64)
    order = np.argsort(rows * (units.shape[1] + 1) + origins, kind="stable")
    levels, others = _filter(units, weight, discounts, rows, origins.astype(np.int64), order)
    observed, zero_run, sale_frequency, last, squares, sold, long_squares, long_sold, long_fourths = others.T
    return States(
        levels=levels,
        observed=observed,
        zero_run=zero_run,
        frequency=sale_frequency,
        last=last,
        squares=squares,
        sold=sold,
        long_squares=long_squares,
        long_sold=long_sold,
        long_fourths=long_fourths,
    )


def choose_mixes(panel: Panel, weight: np.ndarray) -> np.ndarray:
    """Classes x half-lives: the mix that best forecast a horizon's total, from a random sample of past origins.

        minimise  sum over samples of importance * (mix @ levels * the horizon's weight - the horizon's units)^2

    A mix is never negative, adds up to one, and is shrunk toward its prior. The importance is a series' revenue over
    its mean squared one-step change, after the weights and scales of WRMSSE.
    """
    sparse = np.array(SETTINGS.sparse_mix)
    usual = np.array(SETTINGS.usual_mix)
    mixes = np.array([sparse, (sparse + usual) / 2, usual, usual])
    last_origin = panel.periods - panel.horizon
    selling = np.flatnonzero(panel.units.any(axis=1))
    if last_origin < SETTINGS.shortest_history or not len(selling):
        return mixes

    random = np.random.default_rng(0)
    count = min(SETTINGS.samples, len(selling) * last_origin)
    rows = random.choice(selling, count)
    warm_up = int(SETTINGS.warm_up_share * last_origin)
    first_origin = max(warm_up, last_origin - round(SETTINGS.years_sampled * panel.year))
    origins = random.integers(first_origin, last_origin + 1, size=count)
    states = states_at(panel.units, weight, panel.calendar.frequency, rows, origins)

    def over_horizon(values: np.ndarray) -> np.ndarray:
        totals = running_totals(values)
        return (totals[rows, origins + panel.horizon] - totals[rows, origins])[:, None]

    errors = states.levels * over_horizon(weight) - over_horizon(panel.units * (weight > 0))  # samples x half-lives
    scale = one_step_scales(panel.units)[0][rows]
    revenue = panel.price[rows] * states.levels[:, MIDDLE:].mean(axis=1)
    importance = revenue / np.where(scale > 0, scale, np.inf)
    sales = np.count_nonzero(panel.units, axis=1)
    for number, prior in enumerate(mixes):
        chosen = (states.frequency_class == number) & (states.observed >= SETTINGS.fewest_observed)
        error_products = (errors[chosen].T * importance[chosen]) @ errors[chosen]
        members = np.unique(rows[chosen])
        # Overlapping horizons are not independent, and years of zeros around one sale are one piece of evidence.
        independent = min(chosen.sum(), len(members) * last_origin / panel.horizon, sales[members].sum())
        shrinkage = SETTINGS.least_shrinkage + SETTINGS.prior_samples / max(independent, 1)
        mixes[number] = simplex_weights(error_products, shrinkage, prior)
    return mixes


def noise_ratios(states: States) -> np.ndarray:
    """Each series' dispersion, or variance over mean: the recent one, shrunk toward its long-run one, and that toward
    the median series'. Each step is

        (n * estimate + prior_errors * prior) / (n + prior_errors),    n = (sum of errors^2)^2 / sum of errors^4

    n is the effective number of errors (Satterthwaite, 1946). Where a few large orders make up the variance it is
    small, so a quiet month does not narrow the quantiles. The recent estimate has the part of n that its sales have.
    """
    recent = ratio(states.squares, states.sold)
    long_run = ratio(states.long_squares, states.long_sold)
    varied = long_run > SETTINGS.least_dispersion
    median = np.median(long_run[varied]) if varied.any() else 1.0
    errors = np.where(varied, ratio(states.long_squares**2, states.long_fourths), states.observed * states.frequency)

    def shrunk(estimate: np.ndarray, count: np.ndarray, prior: np.ndarray | float) -> np.ndarray:
        return (count * estimate + SETTINGS.prior_errors * prior) / (count + SETTINGS.prior_errors)

    return shrunk(recent, errors * ratio(states.sold, states.long_sold), prior=shrunk(long_run, errors, prior=median))


@vectorised
def _filter(
    units: np.ndarray,
    weight: np.ndarray,
    discounts: np.ndarray,
    rows: np.ndarray,
    origins: np.ndarray,
    order: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The levels, and the other fields of `States` as columns.

    `order` sorts the requests by row and origin, so that one pass through a series serves all its origins.
    """
    levels = np.zeros((len(rows), LEVELS), np.float32)
    others = np.zeros((len(rows), 9))
    discounts = discounts.copy()  # which no other array can overlap, so the loop over it vectorises
    steady = discounts[STEADY]
    slow = discounts[SLOW]
    longest = discounts[LEVELS - 1]
    # Discounted sums, of the series in hand
    unit_sums = np.zeros(LEVELS)
    weight_sums = np.zeros(LEVELS)
    sales = periods = squares = sold = long_squares = fourths = long_sold = 0.0
    observed = zero_run = last_units = last_weight = level = 0.0
    row = -1
    period = np.uint64(0)  # unsigned, which spares Numba a test for negative indices
    for request in order:
        if rows[request] != row:
            row = rows[request]
            period = np.uint64(0)
            observed = zero_run = sales = periods = last_units = 0.0
            squares = sold = long_squares = fourths = long_sold = 0.0
            for j in range(LEVELS):
                unit_sums[j] = weight_sums[j] = 0.0

        origin = np.uint64(origins[request])
        while period < origin:
            if weight[np.uint64(row), period] > 0:
                last_units = np.float64(units[np.uint64(row), period])
                last_weight = np.float64(weight[np.uint64(row), period])
                if observed > 0:
                    square = (last_units - last_weight * level) ** 2
                    squares = steady * squares + square
                    sold = steady * sold + last_units
                    long_squares = longest * long_squares + square
                    long_sold = longest * long_sold + last_units
                    fourths = longest * fourths + square**2
                for j in range(LEVELS):
                    unit_sums[j] = discounts[j] * unit_sums[j] + last_units
                    weight_sums[j] = discounts[j] * weight_sums[j] + last_weight
                level = unit_sums[MIDDLE] / weight_sums[MIDDLE]
                sale = np.float64(last_units > 0)
                sales = slow * sales + sale
                periods = slow * periods + 1
                zero_run = (zero_run + 1) * (1 - sale)
                observed += 1
            period += np.uint64(1)

        if observed > 0:
            for j in range(LEVELS):
                levels[request, j] = unit_sums[j] / weight_sums[j]
            recent = (observed, zero_run, sales / periods, last_units / last_weight, squares, sold)
            for j, value in enumerate((*recent, long_squares, long_sold, fourths)):
                others[request, j] = value
    return levels, others
