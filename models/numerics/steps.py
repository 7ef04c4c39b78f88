"""Finds the latest lasting step in the rate of each of many rows. The rate is what was sold over what was expected.

Time is counted backward here: an age is a number of periods before the end of the rows.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.windows import ratio, running_totals


@dataclass(frozen=True, kw_only=True)
class StepSettings:
    """Judgements, with no measurement on record."""

    smallest: float = np.log(1.25)  # in log units
    largest: float = np.log(20)  # a greater rise is held to this, and a greater fall is no step
    threshold: float = 4.5  # standard errors; and times the row's earlier changes

    # The rate before a step is measured over the longer of these.
    reference_ages: int = 2  # times the step's age
    reference_youngest: int = 4  # times the age of the youngest step that is sought
    # As shares of the step
    least_since: float = 0.6  # that each third of the time since must show
    most_before: float = 0.4  # that each stretch before it may show
    stretches_before: tuple[float, ...] = (0, 0.5, 1, 3)  # their bounds, in lengths of the reference
    most_of_a_change: float = 0.5  # that one earlier change counts for
    earlier_changes: int = 24  # how many are measured, evenly through the history

    added_units: float = 0.25  # times the dispersion; keeps the log of a span that sold nothing finite
    least_dispersion: float = 1e-6  # times the row's mean


SETTINGS = StepSettings()


@dataclass(frozen=True, kw_only=True)
class Steps:
    """A value for each step found."""

    rows: np.ndarray
    ages: np.ndarray  # the number of periods at the new rate
    logs: np.ndarray  # of the rate after it over the rate before

    def take(self, chosen: np.ndarray) -> "Steps":
        return Steps(rows=self.rows[chosen], ages=self.ages[chosen], logs=self.logs[chosen])


@dataclass(frozen=True, kw_only=True)
class Rates:
    """Running totals, as rows x (periods + 1), so that any span's rate takes two look-ups.

    A span runs from the age `oldest` to the age `newest`. These broadcast to rows x spans, and so do the results.
    """

    sold: np.ndarray
    expected: np.ndarray
    dispersion: np.ndarray  # each row's variance over its mean

    @classmethod
    def of(cls, sold: np.ndarray, expected: np.ndarray, dispersion: np.ndarray) -> Self:
        """From `sold` and `expected` as rows x periods."""
        dispersion = np.maximum(dispersion, SETTINGS.least_dispersion * sold.mean(axis=1)) + TINY
        return cls(sold=running_totals(sold), expected=running_totals(expected), dispersion=dispersion)

    @property
    def periods(self) -> int:
        return self.sold.shape[1] - 1

    def take(self, rows: np.ndarray) -> "Rates":
        return Rates(sold=self.sold[rows], expected=self.expected[rows], dispersion=self.dispersion[rows])

    def sums(self, oldest: np.ndarray | int, newest: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """What was sold in each span, and what was expected."""
        sold = self._until(self.sold, newest) - self._until(self.sold, oldest)
        expected = self._until(self.expected, newest) - self._until(self.expected, oldest)
        return np.maximum(sold, 0), expected

    def _until(self, totals: np.ndarray, age: np.ndarray | int) -> np.ndarray:
        stop = np.clip(self.periods - np.atleast_1d(age), 0, self.periods)
        return totals.take(stop, axis=1) if stop.ndim == 1 else np.take_along_axis(totals, stop, axis=1)

    def logs(self, oldest: np.ndarray | int, newest: np.ndarray | int) -> np.ndarray:
        """The log of each span's rate; NaN where nothing was expected."""
        sold, expected = self.sums(oldest, newest)
        padded = sold + SETTINGS.added_units * self.dispersion[:, None]
        return np.log(ratio(padded, expected * (expected > TINY), otherwise=np.nan))

    def log_likelihood(self, oldest: np.ndarray | int, newest: np.ndarray | int) -> np.ndarray:
        """Poisson's, of each span at its own rate, but for terms that do not depend on where the spans are cut."""
        sold, expected = self.sums(oldest, newest)
        return sold * np.log(np.maximum(ratio(sold, expected), TINY))


def latest_steps(rates: Rates, *, youngest: int, oldest: int) -> Steps:
    """Each row's likeliest step of an age from `youngest` to `oldest`, where it is beyond doubt.

    The age is that of the single change point with the greatest Poisson likelihood, over the last 2 * `oldest` periods.
    The step is kept if it passes all of these:

    - The likelihood ratio test:  2 * (log L with the step - log L without) / dispersion > threshold^2.
    - It is large, both in itself and against the like changes earlier in the row.
    - It has lasted, and was not there before. So a burst, a gap and the end of either are no step.
    - It is not a fall to nothing. A rise from nothing has no measurable size, and is held to the largest.
    """
    window = min(2 * oldest, rates.periods)
    # Younger ages are tried too, so that a step that is too young is not dated earlier than it was.
    tried = np.arange(max(youngest // 2, 1), min(oldest, window // 2) + 1)
    if tried.max(initial=0) < youngest:
        return Steps(rows=np.zeros(0, np.int64), ages=np.zeros(0, np.int64), logs=np.zeros(0))
    with_step = rates.log_likelihood(tried, 0) + rates.log_likelihood(window, tried)  # rows x ages
    gain = with_step.max(axis=1) - rates.log_likelihood(window, 0)[:, 0]
    likeliest = tried[with_step.argmax(axis=1)]
    rows = np.flatnonzero((2 * gain > SETTINGS.threshold**2 * rates.dispersion) & (likeliest >= youngest))

    # From here, each is candidates x 1.
    rates = rates.take(rows)
    age = likeliest[rows, None]
    reference = np.maximum(SETTINGS.reference_ages * age, SETTINGS.reference_youngest * youngest)
    reference = np.minimum(reference, rates.periods - age)
    step = rates.logs(age, 0) - rates.logs(age + reference, age)
    usual_change = _usual_change(rates, age=age, reference=reference, step=step)
    sold_since, _ = rates.sums(age, 0)

    kept = (np.abs(step) >= SETTINGS.smallest) & (np.abs(step) > SETTINGS.threshold * usual_change)
    kept &= _has_lasted(rates, age=age, reference=reference, step=step)
    kept &= (step > -SETTINGS.largest) & (sold_since > 0)
    return Steps(rows=rows, ages=age[:, 0], logs=np.minimum(step[:, 0], SETTINGS.largest)).take(kept[:, 0])


def _has_lasted(rates: Rates, *, age: np.ndarray, reference: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Whether each third of the time since shows the step, and no stretch before it does. An empty span passes."""
    level_before = rates.logs(age + reference, age)

    def shown_between(bounds: np.ndarray) -> np.ndarray:
        return (rates.logs(bounds[:, 1:], bounds[:, :-1]) - level_before) * np.sign(step)

    since = shown_between(np.rint(age * np.arange(4) / 3).astype(np.int64))
    before = shown_between(age + (reference * np.array(SETTINGS.stretches_before)).astype(np.int64))
    lapsed = (since < SETTINGS.least_since * np.abs(step)).any(axis=1, keepdims=True)
    seen_before = (before > SETTINGS.most_before * np.abs(step)).any(axis=1, keepdims=True)
    return ~lapsed & ~seen_before


def _usual_change(rates: Rates, *, age: np.ndarray, reference: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The root mean square of the same comparison as gave the step, made at earlier dates; infinite with none."""
    room = np.maximum(rates.periods - 2 * age - reference, 0)
    newest = age + np.rint(room * np.linspace(0, 1, SETTINGS.earlier_changes)).astype(np.int64)
    changes = rates.logs(newest + age, newest) - rates.logs(newest + age + reference, newest + age)
    squares = np.minimum(changes**2, (SETTINGS.most_of_a_change * step) ** 2)
    mean_square = ratio(np.nansum(squares, axis=1), np.isfinite(changes).sum(axis=1), otherwise=np.inf)
    return np.sqrt(mean_square)[:, None]
