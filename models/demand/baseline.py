"""A series' recent rate of sale, net of lift and calendar: exponentially weighted, at a ladder of half-lives."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.numerics.scales import one_step_scales
from shelfcast.models.numerics.weights import simplex_weights
from shelfcast.models.numerics.windows import running_totals
from shelfcast.models.structure.panel import Panel

HALF_LIVES = {"day": (2, 5, 14, 45, 150, 600), "week": (1, 2, 5, 13, 39, 150), "month": (0.7, 1.5, 3, 6, 15, 48)}
USUAL_MIX = np.array([0.1, 0.2, 0.3, 0.25, 0.1, 0.05])
SPARSE_MIX = np.array([0.0, 0.02, 0.08, 0.2, 0.35, 0.35])
# Series are mixed alike if they sell in a like share of periods.
FREQUENCY_BOUNDS = (0.08, 0.3, 0.8)
RUNGS, MIDDLE, SLOW = len(USUAL_MIX), 2, 4
SAMPLES = 30_000


@dataclass(frozen=True)
class States:
    """What was known of some series at some origins, a row for each."""

    levels: np.ndarray  # x half-lives
    weekdays: np.ndarray  # x 7, by period modulo 7: that weekday's rate over the usual one
    observed: np.ndarray  # periods
    zero_run: np.ndarray  # observed periods since the last sale
    frequency: np.ndarray  # the share of periods with a sale
    last: np.ndarray  # the last observed rate
    squares: np.ndarray  # of one-step errors, discounted
    sold: np.ndarray  # discounted alike

    def mixed(self, mixes: np.ndarray) -> np.ndarray:
        return np.einsum("sj,sj->s", self.levels, mixes[np.digitize(self.frequency, FREQUENCY_BOUNDS)])


def states_at(units: np.ndarray, weight: np.ndarray, frequency: str, rows: np.ndarray, origins: np.ndarray) -> States:
    """level = sum of k^age units / sum of k^age weight, where only observed periods age. Any order of rows will do."""
    keep = 0.5 ** (1 / np.array(HALF_LIVES[frequency], dtype=np.float64))
    order = np.argsort(rows.astype(np.int64) * (units.shape[1] + 1) + origins, kind="stable")
    table = _walk(units, weight, keep, rows.astype(np.int64), origins.astype(np.int64), order)
    return States(table[:, :RUNGS], table[:, RUNGS:-6], *table[:, -6:].T)


def choose_mixes(panel: Panel, weight: np.ndarray) -> np.ndarray:
    """For each class of series, the mix of half-lives that best foretold the next horizon in the past."""
    priors = np.array([SPARSE_MIX, (SPARSE_MIX + USUAL_MIX) / 2, USUAL_MIX, USUAL_MIX])
    last, selling = panel.periods - panel.horizon, np.flatnonzero(panel.units.any(axis=1))
    if last < 8 or not len(selling):
        return priors
    random = np.random.default_rng(0)
    count = min(SAMPLES, len(selling) * last)
    rows = random.choice(selling, count)
    origins = random.integers(max(last // 4, last - round(2 * panel.year)), last + 1, size=count)
    states = states_at(panel.units, weight, panel.calendar.frequency, rows, origins)
    sold, mass = (
        totals[rows, origins + panel.horizon] - totals[rows, origins]
        for totals in map(running_totals, (panel.units * (weight > 0), weight))
    )
    errors = states.levels * mass[:, None] - sold[:, None]
    scale = one_step_scales(panel.units)[0][rows]
    importance = panel.price[rows] * states.levels[:, MIDDLE:].mean(axis=1) / np.where(scale > 0, scale, np.inf)
    classes = np.where(states.observed >= 4, np.digitize(states.frequency, FREQUENCY_BOUNDS), -1)
    sales = np.count_nonzero(panel.units, axis=1)
    for number, prior in enumerate(priors):
        chosen = classes == number
        products = (errors[chosen].T * importance[chosen]) @ errors[chosen]
        members = np.unique(rows[chosen])
        # Years of zeros around one sale are one piece of evidence.
        independent = min(chosen.sum(), len(members) * last / panel.horizon, sales[members].sum())
        priors[number] = simplex_weights(products, 0.02 + 30 / max(independent, 1), prior)
    return priors


def noise_ratios(states: States) -> np.ndarray:
    """Each series' variance over its mean, shrunk toward the usual one where it has had few sales."""
    ratios = states.squares / np.where(states.sold > 0, states.sold, 1)
    varied = (states.sold > 0) & (ratios > 1e-6)
    usual = np.median(ratios[varied]) if varied.any() else 1.0
    sales = states.frequency * np.minimum(states.observed, 60)
    return (sales * ratios + 3 * usual) / (sales + 3)


@vectorised
def _walk(
    units: np.ndarray, weight: np.ndarray, keep: np.ndarray, rows: np.ndarray, origins: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """`order` sorts the questions by row and origin."""
    table = np.zeros((len(rows), RUNGS + 13), np.float32)
    sums, masses, keeps = np.zeros(RUNGS), np.zeros(RUNGS), keep.copy()
    by_day, due_by_day = np.zeros(7), np.zeros(7)
    row, period, slow, weekly, steady = -1, np.uint64(0), keep[SLOW - 1], keep[SLOW] ** 7, keep[SLOW]
    observed = zero_run = selling = periods = last = last_mass = squares = sold = level = 0.0
    for place in order:
        if rows[place] != row:
            row, period = rows[place], np.uint64(0)
            observed = zero_run = selling = periods = last = squares = sold = 0.0
            for j in range(RUNGS):
                sums[j] = masses[j] = 0.0
            for j in range(7):
                by_day[j] = due_by_day[j] = 0.0
        stop = np.uint64(origins[place])
        while period < stop:
            value, mass = np.float64(units[np.uint64(row), period]), np.float64(weight[np.uint64(row), period])
            if mass > 0:
                if observed > 0:
                    squares, sold = slow * squares + (value - mass * level) ** 2, slow * sold + value
                for j in range(RUNGS):
                    sums[j], masses[j] = keeps[j] * sums[j] + value, keeps[j] * masses[j] + mass
                day, level, sale = period % np.uint64(7), sums[MIDDLE] / masses[MIDDLE], np.float64(value > 0)
                by_day[day], due_by_day[day] = weekly * by_day[day] + value, weekly * due_by_day[day] + mass * level
                selling, periods, zero_run = steady * selling + sale, steady * periods + 1, (zero_run + 1) * (1 - sale)
                observed, last, last_mass = observed + 1, value, mass
            period += np.uint64(1)
        if observed > 0:
            for j in range(RUNGS):
                table[place, j] = sums[j] / masses[j]
            steadier = 3 * sums[SLOW] / max(selling, 1e-9) + 1e-9
            for j in range(7):
                table[place, RUNGS + j] = (by_day[j] + steadier) / (due_by_day[j] + steadier)
            for j, number in enumerate((observed, zero_run, selling / periods, last / last_mass, squares, sold)):
                table[place, RUNGS + 7 + j] = number
    return table
