"""Lines each node's years up: by the date, or around a moving feast by the days to it."""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from shelfcast.models.demand.season.bands import row_means, usual_variance
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.analogues import Analogues, Warp

# Log odds for each of the windows around a feast, against the date, before any evidence
WINDOW_ODDS = (1.5, -3.0, -6.0)


@dataclass(frozen=True)
class Lineup:
    """How each node's years are lined up."""

    analogues: Analogues
    choices: list[tuple[int, int, np.ndarray]]  # a feast, a window and its nodes; of two that overlap, the later wins

    @classmethod
    def chosen(cls, analogues: Analogues, sharp: np.ndarray, shown: np.ndarray, run_up: int) -> Self:
        """By how much closer a warp brings the years of `sharp`; with one year, by whether sales rose to the feast."""
        variance, weighted = usual_variance(sharp, shown), sharp * shown
        choices, strengths = [], []
        for feast, (warps, eves) in enumerate(zip(analogues.warps, analogues.eves, strict=True)):
            odds = np.zeros((1 + len(warps), len(sharp)))
            for window, warp in enumerate(warps):
                misfits, weight = _misfits(analogues, warp, sharp, shown, weighted)
                years = max(len(eves), 2)
                noise = np.maximum(row_means(np.minimum(*misfits), weight), variance / 2)
                gain = np.vecdot(misfits[0] - misfits[1], weight) / (2 * years * noise * (1 + window))
                odds[1 + window] = WINDOW_ODDS[window] + gain + np.clip(gain, -3, 3).mean()
            if len(eves) == 1:
                eve = int(eves[0]) + 1
                far, before, after = (
                    sharp[:, max(eve + start, 0) : max(eve + stop, 0)].sum(axis=1) / run_up
                    for start, stop in ((-4 * run_up, -3 * run_up), (-run_up, 0), (0, run_up))
                )
                odds[2] += 6 * (before - np.maximum(far, after) > 3 * np.sqrt(variance))
            best = odds.argmax(axis=0)
            choices.append([(feast, window, np.flatnonzero(best == 1 + window)) for window in range(len(warps))])
            strengths.append(odds.max(axis=0).sum())
        return cls(
            analogues, [choice for feast in np.argsort(strengths) for choice in choices[feast] if len(choice[2])]
        )

    def for_broad(self, band: np.ndarray, shown: np.ndarray) -> Self:
        """A broad season keeps its dates, but for a run-up that moves it too: else a feast would tear it."""
        kept = []
        for feast, window, rows in self.choices:
            if window:
                warp = self.analogues.warps[feast][window]
                own, seen = band[rows], shown[rows]
                (by_date, by_feast), weight = _misfits(self.analogues, warp, own, seen, own * seen)
                kept.append((feast, window, rows[np.vecdot(by_date - by_feast, weight) >= 0]))
        return type(self)(self.analogues, kept)

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Nodes x years x (periods + horizon)."""
        found = np.ascontiguousarray(_drawn(values, self.analogues.sources))
        for feast, window, rows in self.choices:
            warp = self.analogues.warps[feast][window]
            found[rows[:, None], warp.year, warp.period] = _drawn(values[rows], warp.sources)
        return found


def _misfits(
    analogues: Analogues, warp: Warp, values: np.ndarray, shown: np.ndarray, weighted: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """Squared gaps between years in the warp's cells, by the date and by the feast; and each cell's weight.

    `weighted` is values x shown.
    """
    past = warp.period < values.shape[1]
    period, misfits, weight = warp.period[past], [], shown[:, warp.period[past]]
    for sources in (analogues.sources[warp.year[past], period], warp.sources[past]):
        mass = _drawn(shown, sources)
        misfits.append((values[:, period] - ratio(_drawn(weighted, sources), mass)) ** 2)
        weight = weight * mass
    return misfits, weight


def _drawn(values: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The mean over the last axis of `sources`. One past the history counts as zero."""
    shares = (sources < values.shape[1]) / np.float32(sources.shape[-1])
    days = (values.take(sources[..., day], 1, mode="clip") * shares[..., day] for day in range(sources.shape[-1]))
    return reduce(np.add, days)
