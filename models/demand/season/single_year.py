"""What to expect of a band on the dates that only one year has shown.

    pattern = persistence * the clear part of the band

With no second year to compare, a node's two halves stand in, such as every other store. What both show is *clear*: it
is not sampling noise (a split-half estimate of reliability). But both halves also show a freak of the weather, which
will not come back. So the clear part is multiplied by its *persistence*: the share of such patterns that did come back,
on the dates that have been seen twice. Large and small patterns each have their own persistence, since the failure of
some ripples to return says little about Christmas.

A date of the history that has been seen twice gets the other year's pattern too, as far as its own sales bore that out.
Else the last weeks, which set the level, would have a flatter season than the forecast that follows them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from shelfcast.models.demand.season.alignment import Alignment
from shelfcast.models.demand.season.bands import Counts, robust_variance, row_means
from shelfcast.models.numerics.windows import ramp, ratio


@dataclass(frozen=True, kw_only=True)
class SingleYearSettings:
    """Chosen on the benchmark data. Sizes are in log units, and a pair gives the two ends of a gradual change."""

    least_half: float = 0.1  # of a node's expected units, for a half to be of use
    threshold: float = 1.8  # standard deviations of the noise, from which a pattern is clear
    least_noise: float = 0.05  # such a deviation, unless the band itself has less: levels wander with no season

    # A pattern is large by its size and by its multiple of the threshold; or because it lies on a peak, where the
    # threshold is also lower by this share.
    large_sizes: tuple[float, float] = (0.1, 0.3)
    large_multiples: tuple[float, float] = (1.8, 3.0)
    peak_sizes: tuple[float, float] = (0.15, 0.4)
    peak_relief: float = 0.6

    # The persistence before any evidence, which counts as so many patterns. Estimates are then rescaled so that the
    # least becomes zero, which makes these two 0.52 and 0.94.
    small_persistence: float = 0.6
    large_persistence: float = 0.95
    prior_patterns: float = 3.0
    least_persistence: float = 1 / 6


SETTINGS = SingleYearSettings()


@dataclass(frozen=True, kw_only=True)
class SeenOnce:
    """The estimate of one band."""

    pattern: np.ndarray  # nodes x (periods + horizon)
    borne_out: np.ndarray  # likewise: the part of the other year's pattern that came true; zero in the horizon
    credibility: float  # the tier's persistence of large patterns, over its prior; zero if the tier has no season
    comparable: np.ndarray  # nodes x periods: the band, made fit for comparing the two years where they overlap


class SingleYear:
    """Estimates a tier's bands, which must be given from the broadest down: none persists more than a broader one."""

    def __init__(self, counts: Counts, half: Counts) -> None:
        """`half` has the sales of every other member of each node."""
        self.counts = counts
        other_half = replace(
            counts, sold=np.maximum(counts.sold - half.sold, 0), expected=np.maximum(counts.expected - half.expected, 0)
        )
        smaller_half = np.minimum(half.expected.sum(axis=1), other_half.expected.sum(axis=1))
        self.has_halves = smaller_half > SETTINGS.least_half * counts.expected.sum(axis=1)
        self.halves = half.take(self.has_halves), other_half.take(self.has_halves)
        self.on_peak = self._on_peak()
        self.departure = counts.plateaus - counts.trend(sloped=False)  # from the trend, of all bands together

        periods = np.arange(counts.sold.shape[1])
        self.seen_twice = (periods >= counts.year) | (periods < len(periods) - counts.year)
        self.overlap = replace(counts, sold=counts.sold * self.seen_twice, expected=counts.expected * self.seen_twice)
        self.tier_persistence = {"small": SETTINGS.small_persistence, "large": SETTINGS.large_persistence}

    def estimate(self, width: int, band: np.ndarray, variance: np.ndarray, alignment: Alignment) -> SeenOnce:
        """`band` is nodes x periods, and `variance` each node's."""
        clear, large = self._clear_part(width, band, variance)
        comparable = self._comparable(width)

        def in_other_year(values: np.ndarray) -> np.ndarray:
            return alignment.mean_of_years(values, others_only=True)[:, : band.shape[1]]

        foretold = in_other_year(clear + (comparable - band) * (clear != 0))
        seen = comparable * self.counts.weight
        came_back = np.clip(ratio(seen * np.sign(foretold), np.abs(foretold)), -1, 2)
        # A period counts as far as a pattern was foretold in it, and `width` periods make one pattern.
        patterns = foretold**2 / (variance[:, None] + foretold**2) / width
        was_large = in_other_year(large)
        of_small = self._persistence("small", came_back, patterns * (1 - was_large))
        of_large = self._persistence("large", came_back, patterns * was_large)

        persistence = of_small + (of_large - of_small) * large
        shrunk = persistence * clear
        from_other_year = _expected_back(in_other_year(clear), in_other_year(shrunk))
        # All bands are judged together, since a broad one cannot yet show a season that opened a few days ago.
        departure_then = in_other_year(self.departure)
        share_borne_out = np.clip(ratio(self.departure * departure_then, departure_then**2), 0, 1)

        pattern = _expected_back(alignment.mean_of_years(clear), alignment.mean_of_years(shrunk))
        horizon = pattern.shape[1] - band.shape[1]
        of_tier = self.tier_persistence["large"]
        return SeenOnce(
            pattern=pattern,
            borne_out=np.pad(share_borne_out * from_other_year, [(0, 0), (0, horizon)]),
            credibility=of_tier / SETTINGS.large_persistence if of_tier >= SETTINGS.least_persistence else 0,
            comparable=comparable,
        )

    def _clear_part(self, width: int, band: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The part of `band` that is no noise; and how far it counts as large, from 0 to 1.

            clear = (signal - threshold^2 / signal) / band,    where signal > threshold, and else zero

        `signal` is the product of the two halves' bands, whose mean is the square of what they share. For a node
        without halves it is the band's own square. The threshold is in the same squared units.
        """
        counts = self.counts
        first, second = (half.band(width) for half in self.halves)
        signal = band**2
        signal[self.has_halves] = np.clip(first * second, 0, signal[self.has_halves])

        sampling_variance = counts.sampling_variance(width)
        noise = np.maximum(row_means(sampling_variance, counts.weight), variance / 2)
        noise[self.has_halves] = robust_variance((first - second) / 2, counts.weight[self.has_halves])
        noise = np.maximum(noise, np.minimum(variance, SETTINGS.least_noise**2))
        threshold = SETTINGS.threshold**2 * np.maximum(noise[:, None], sampling_variance / 2)
        threshold *= 1 - SETTINGS.peak_relief * self.on_peak

        kept_share = ratio(signal - ratio(threshold**2, signal), band**2)
        clear = np.where(signal > threshold, kept_share * band, 0)
        by_size = ramp(np.abs(band), *SETTINGS.large_sizes)
        by_multiple = ramp(np.sqrt(signal / threshold), *SETTINGS.large_multiples)
        return clear, np.maximum(by_size * by_multiple, self.on_peak)

    def _persistence(self, size: str, came_back: np.ndarray, patterns: np.ndarray) -> np.ndarray:
        """Nodes x 1: the weighted mean of `came_back`, shrunk toward the tier's, and that toward the broader band's."""
        prior = self.tier_persistence[size]
        returned = np.vecdot(came_back, patterns)
        foretold = patterns.sum(axis=1)
        node_size = np.sqrt(self.counts.sold.sum(axis=1))
        node_weight = node_size * ratio(node_size.sum(), node_size @ node_size)

        strength = SETTINGS.prior_patterns
        of_tier = (returned @ node_weight + strength * prior) / (foretold @ node_weight + strength)
        self.tier_persistence[size] = float(np.clip(of_tier, 0, prior))
        of_nodes = (returned + strength * of_tier) / (foretold + strength)
        return ramp(of_nodes, SETTINGS.least_persistence, 1)[:, None]

    def _comparable(self, width: int) -> np.ndarray:
        """The band without two things that would make the years seem to agree, or to differ, where they overlap.

        One is the trend's slope, which was fitted to that very overlap. The other is what the windows take in from
        beyond it: a peak just past tonight's date lies in last year's windows, and not yet in this year's.
        """
        counts = self.counts

        def lost_outside_overlap(window: int) -> np.ndarray:
            return self.overlap.smoothed(window) - counts.smoothed(window)

        change = lost_outside_overlap(width)
        if place := counts.widths.index(width):
            change -= lost_outside_overlap(counts.widths[place - 1])
        return counts.band(width, sloped=False) + change * self.seen_twice

    def _on_peak(self) -> np.ndarray:
        """Nodes x periods, from 0 to 1: whether both halves stand far from their trend, then or close by."""
        whole, first, second = (counts.plateaus - counts.trend() for counts in (self.counts, *self.halves))
        size = np.abs(whole)
        size[self.has_halves] = np.sqrt(np.maximum(first * second, 0))
        return maximum_filter1d(ramp(size, *SETTINGS.peak_sizes), size=self.counts.widths[-2], axis=1)


def _expected_back(clear: np.ndarray, shrunk: np.ndarray) -> np.ndarray:
    """`shrunk` is `clear` times its persistence, in log units. That will do for a peak, but a dip is shrunk in units.

    A fall to a tenth that comes back half the time leaves 0.55 of the sales, where half its log would leave 0.32. The
    orders would then be too low, and the low sales would confirm the dip.
    """
    persistence = np.clip(ratio(-shrunk, -clear), 0, 1)
    dip = np.log1p(persistence * np.expm1(np.minimum(clear, 0)))
    return np.where(clear > 0, shrunk, dip)
