"""Widens or narrows a level's intervals by how the published ones have lately held.

    factor = (geometric mean of the factors that were in force) * z(promised) / z(missed)

`missed` is the share of the intervals' ends that sales passed, `promised` the share that they should have passed, and
z(p) the normal quantile with p above it. All three means weigh recent periods more. So the factor rests where the
intervals hold, whatever the errors' distribution. That is the feedback of adaptive conformal inference (Gibbs and
Candès, 2021), but for one thing: the step starts from the factors that were scored, and not from last night's. A
forecast is scored for a whole horizon, and a correction that added up all those late misses would overshoot.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from shelfcast.models.structure.periods import Frequency


@dataclass(frozen=True, kw_only=True)
class CorrectionSettings:
    """Judgements."""

    # A score loses half its weight in so many periods: enough for the chain's one total a period to say something.
    half_life: dict[Frequency, int] = field(default_factory=lambda: {"day": 14, "week": 6, "month": 4})
    least_factor: float = 0.7
    largest_factor: float = 2.5
    most_missed: float = 0.4  # of the ends; at a half, which is every interval, z is zero
    most_sold_out: float = 0.02  # of the forecast units. More would hide high demand, so nothing is narrowed.


SETTINGS = CorrectionSettings()


@dataclass(frozen=True, kw_only=True)
class LiveScores:
    """Of one level. Each array has an entry for each period that was scored."""

    age: np.ndarray  # in periods; 1 is the last
    log_factor: np.ndarray  # of the corrections that were in force
    promised: np.ndarray
    missed: np.ndarray
    sold_out: np.ndarray  # the share of the forecast units that fell on empty shelves


@dataclass(frozen=True, kw_only=True)
class Correction:
    factor: float  # of the standard deviation
    # The weighted means behind it
    periods: float
    promised: float
    missed: float
    sold_out: float


def correction(scores: LiveScores, frequency: Frequency) -> Correction:
    """Scores that weigh less than a half-life of new ones are topped up with uncorrected intervals that held."""
    half_life = SETTINGS.half_life[frequency]
    weights = 0.5 ** ((scores.age - 1) / half_life)
    log_factor, promised, missed, sold_out = (
        float(np.average(values, weights=weights))
        for values in (scores.log_factor, scores.promised, scores.missed, scores.sold_out)
    )
    evidence = min(weights.sum() / half_life, 1)
    believed = np.clip(promised + evidence * (missed - promised), 1e-6, SETTINGS.most_missed)
    factor = np.exp(evidence * log_factor) * special.ndtri(promised) / special.ndtri(believed)
    least = 1 if sold_out > SETTINGS.most_sold_out else SETTINGS.least_factor
    return Correction(
        factor=float(np.clip(factor, least, SETTINGS.largest_factor)),
        periods=float(weights.sum()),
        promised=promised,
        missed=missed,
        sold_out=sold_out,
    )
