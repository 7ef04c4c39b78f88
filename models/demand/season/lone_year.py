"""What to expect of a band where only one year has shown it.

The node's two halves stand in for two years. They agree on a freak of the weather as well, so the pattern is trusted
only as far as such patterns have come back in the part of the year that has been seen twice. Striking patterns and
slight ones are counted apart: that ripples did not come back says little about Christmas.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from shelfcast.models.demand.season.agreement import PRIOR_WEIGHT
from shelfcast.models.demand.season.bands import Sales, row_means, usual_variance
from shelfcast.models.demand.season.lineup import Lineup
from shelfcast.models.numerics.windows import ramp, ratio

# The share of a pattern that is expected back until a second year tells: a striking one, and a slight but clear one.
# That of a faint one is relative to the lesser of these.
LONE_TRUST, SLIGHT_TRUST, FAINT_SHARE = 0.95, 0.6, 0.25
# A pattern is clear from so many standard deviations of the halves' disagreement.
PEAK = 1.8
# In log units: the least such deviation, what a level drifts by with no season, and a clear step at the year's end
WANDER, DRIFT, CLEAR = 0.05, 0.04, 0.15
# A pattern grows striking between these multiples of the bar for a clear one, and between these sizes in log units.
STRIKING_BARS, STRIKING_SIZES = (1.8, 3.0), (0.1, 0.3)
# Between these sizes a stretch becomes a peak, whose finer shape is striking too and needs a bar lower by this share.
PEAK_SIZES, PEAK_RELIEF = (0.15, 0.4), 0.6
# Trust below this is none. A tier that earns no more has no season.
LEAST_TRUST = 1 / 6


@dataclass(frozen=True)
class LoneBand:
    pattern: np.ndarray  # nodes x (periods + horizon): the clear part of the band that is expected back
    trust: float  # the share of the tier's patterns that came back
    prior: np.ndarray  # each node's correlation between years, before any is seen
    witness: np.ndarray  # the band, as it may testify to that correlation


class LoneYear:
    """Judges a tier's bands from the widest down. A narrow band is trusted no more than the wider ones."""

    def __init__(self, sales: Sales, half: Sales, widths: tuple[int, ...], year: int) -> None:
        """`half` has what every other member of each node sold and was due."""
        rest = replace(sales, sold=np.maximum(sales.sold - half.sold, 0), due=np.maximum(sales.due - half.due, 0))
        self.sales, self.shown, self.year, self.widths = sales, sales.shown, year, widths
        self.split = np.minimum(half.due.sum(axis=1), rest.due.sum(axis=1)) > 0.1 * sales.due.sum(axis=1)
        self.sides = half.take(self.split), rest.take(self.split)
        self.trusts = [SLIGHT_TRUST, LONE_TRUST]  # slight, striking
        # A peak just past the end of the history is in last year's windows, and not in this year's.
        periods = np.arange(sales.sold.shape[1])
        self.twice = (periods >= year) | (periods < len(periods) - year)
        self.overlap = replace(sales, sold=sales.sold * self.twice, due=sales.due * self.twice)
        whole, first, second = (side.plateaus - side.trend(widths[0], year) for side in (sales, *self.sides))
        agreed = whole**2
        agreed[self.split] = np.maximum(first * second, 0)
        self.in_peak = maximum_filter1d(ramp(np.sqrt(agreed), *PEAK_SIZES), widths[-2], axis=1)

    def judge(
        self, width: int, band: np.ndarray, variance: np.ndarray, lineup: Lineup, weights: np.ndarray
    ) -> LoneBand:
        """`weights` is what the lineup gathers of how much each period shows."""

        def over_years(values: np.ndarray, years: np.ndarray | bool = True) -> np.ndarray:
            return ratio((lineup.gather(values * self.shown) * years).sum(axis=1), (weights * years).sum(axis=1))

        def other_year(values: np.ndarray) -> np.ndarray:
            return over_years(values, ~lineup.analogues.own)[:, : values.shape[1]]

        shown, chance, widest = self.shown, self.sales.chance(width), width == self.widths[0]
        first, second = (side.band(self.widths, width, self.year) for side in self.sides)
        apart = np.maximum(row_means(chance, shown), variance / 2)
        apart[self.split] = usual_variance((first - second) / 2, shown[self.split])
        bar = PEAK**2 * np.maximum(np.maximum(apart, np.minimum(variance, WANDER**2))[:, None], chance / 2)
        bar *= 1 - PEAK_RELIEF * self.in_peak
        strength = band**2
        strength[self.split] = np.clip(first * second, 0, strength[self.split])
        clear = np.where(strength > bar, ratio(strength - ratio(bar**2, strength), band**2) * band, 0)
        striking = ramp(np.abs(band), *STRIKING_SIZES) * ramp(np.sqrt(strength / bar), *STRIKING_BARS)
        striking = np.maximum(striking, self.in_peak)

        # A slope that was fitted to the overlap of two years would make them agree.
        level = self.sales.band(self.widths, width, self.year, sloped=False) if widest else band
        witness, periods = level + self._cut_alike(width), band.shape[1]
        now, then = witness * shown, other_year(clear + (witness - band) * (clear != 0))
        was_striking = other_year(striking)
        kinds = [1 - was_striking, was_striking]
        if widest and periods < self.year + width:
            # With hardly any overlap, the history's two ends are all that has been seen twice.
            ends = level[:, [0, -1]]
            others = ends[:, ::-1] * (ends[:, ::-1] ** 2 > np.maximum(bar[:, [-1, 0]], CLEAR**2))
            now, then = (np.hstack([old, np.repeat(end, width // 2, 1)]) for old, end in ((now, ends), (then, others)))
            kinds = [np.pad(kind, ((0, 0), (0, width // 2 * 2)), constant_values=1) for kind in kinds]
        weight = then**2 / (variance[:, None] + then**2) / width
        slight, strong = (self._trust(kind, now, then, weight * share)[:, None] for kind, share in enumerate(kinds))
        trusted = over_years(clear * (slight + (strong - slight) * striking))
        whole = over_years(clear)
        # A dip that comes back with a probability is a mean of units, not of logs.
        dip = np.log1p(np.clip(ratio(-trusted, -whole), 0, 1) * np.expm1(np.minimum(whole, 0)))
        shared = np.clip(1 - apart / variance, 0, 1) * variance / (variance + DRIFT**2 * (width > 1))
        prior = FAINT_SHARE * min(self.trusts) * shared
        return LoneBand(np.where(whole > 0, trusted, dip), self.trusts[1], prior, witness)

    def _trust(self, kind: int, now: np.ndarray, then: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """For each node, the share of patterns of this kind that came back: of `then`, in `now`. It lowers `trusts`."""
        back, seen = np.vecdot(np.clip(ratio(now * np.sign(then), np.abs(then)), -1, 2), weight), weight.sum(axis=1)
        sizes, prior = np.sqrt(self.sales.sold.sum(axis=1)), self.trusts[kind]
        counts = sizes * ratio(sizes.sum(), sizes @ sizes)
        tier = (back @ counts + PRIOR_WEIGHT * prior) / (seen @ counts + PRIOR_WEIGHT)
        self.trusts[kind] = float(np.clip(tier, 0, prior))
        trust = (back + PRIOR_WEIGHT * tier) / (seen + PRIOR_WEIGHT)
        return ramp(trust, LEAST_TRUST, 1)

    def _cut_alike(self, width: int) -> np.ndarray:
        """What a band gains if its windows hold only periods that were seen twice."""
        place = self.widths.index(width)
        *wider, own = (
            self.overlap.logs(span) - self.sales.logs(span) for span in self.widths[max(place - 1, 0) : place + 1]
        )
        return (own - sum(wider)) * self.twice
