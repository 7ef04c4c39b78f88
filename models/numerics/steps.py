"""Finds the latest lasting step in the rate of each of many rows."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.windows import ratio, running_totals

EARLIER_LOOKS = 24
LARGEST_STEP = np.log(20)


@dataclass(frozen=True)
class Steps:
    rows: np.ndarray
    lengths: np.ndarray  # periods since each step
    logs: np.ndarray  # of the rate after it over the rate before


@dataclass(frozen=True)
class Rates:
    """Running totals of what was sold and what was due, so that any span's rate is two look-ups."""

    sold: np.ndarray
    due: np.ndarray
    dispersion: np.ndarray  # each row's variance over its mean

    @classmethod
    def of(cls, sold: np.ndarray, due: np.ndarray, dispersion: np.ndarray) -> "Rates":
        return cls(running_totals(sold), running_totals(due), np.maximum(dispersion, 1e-6 * sold.mean(axis=1)) + 1e-9)

    def take(self, rows: np.ndarray) -> "Rates":
        return Rates(self.sold[rows], self.due[rows], self.dispersion[rows])

    def sums(self, oldest: np.ndarray, newest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sold and due from `oldest` periods ago until `newest` ago, each given as rows x spans or as 1 x spans."""
        last = self.sold.shape[1] - 1
        first, stop = (np.clip(last - ago, 0, last) for ago in np.broadcast_arrays(oldest, newest))
        if len(first) == 1:
            sold, due = (part.take(stop[0], 1) - part.take(first[0], 1) for part in (self.sold, self.due))
        else:
            rows = np.arange(len(first))[:, None]
            sold, due = (part[rows, stop] - part[rows, first] for part in (self.sold, self.due))
        return np.maximum(sold, 0), due

    def logs(self, oldest: np.ndarray, newest: np.ndarray) -> np.ndarray:
        """NaN where nothing was due."""
        sold, due = self.sums(oldest, newest)
        return np.log(ratio(sold + self.dispersion[:, None] / 4, np.where(due > 1e-9, due, 0), np.nan))


def latest_steps(rates: Rates, shortest: int, longest: int, smallest: float, significant: float) -> Steps:
    """The likeliest step of `shortest` to `longest` periods ago, in the rows where it is beyond doubt.

    It must be `smallest` in log units, and `significant` times the like changes earlier in the row, or chance if that
    is more. Each third of the time since must show it, and each half of the time before must not: a burst, a gap and
    the end of either are no step. Nor is a fall to nothing. A rise from nothing has no measurable size, and is held
    to LARGEST_STEP.
    """
    periods = rates.sold.shape[1] - 1
    window = min(2 * longest, periods)
    lengths = np.arange(max(shortest // 2, 1), min(longest, window // 2) + 1)[None]
    if lengths.max(initial=0) < shortest:
        return Steps(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
    after, before = rates.sums(lengths, 0 * lengths), rates.sums(window + 0 * lengths, lengths)
    fits = sum(sold * np.log(np.maximum(ratio(sold, due), 1e-300)) for sold, due in (after, before))
    best = np.argmax(fits, axis=1)
    sold, due = (part[:, 0] for part in rates.sums(np.array([[window]]), np.array([[0]])))
    gain = np.max(fits, axis=1) - sold * np.log(np.maximum(ratio(sold, due), 1e-300))
    rows = np.flatnonzero((2 * gain > significant**2 * rates.dispersion) & (lengths[0, best] >= shortest))
    rates, length = rates.take(rows), lengths[0, best[rows], None]

    reach = np.minimum(np.maximum(2 * length, 4 * shortest), periods - length)
    level = rates.logs(length + reach, length)
    step = rates.logs(length, 0 * length) - level
    thirds = np.rint(length * np.arange(4) / 3).astype(np.int64)
    since = (rates.logs(thirds[:, 1:], thirds[:, :-1]) - level) * np.sign(step)
    halves = length + reach * np.array([0, 1, 2, 6]) // 2
    earlier = (rates.logs(halves[:, 1:], halves[:, :-1]) - level) * np.sign(step)
    lasting = ~(since < 0.6 * np.abs(step)).any(axis=1) & ~(earlier > 0.4 * np.abs(step)).any(axis=1)

    ago = length + np.rint(np.maximum(periods - 2 * length - reach, 0) * np.linspace(0, 1, EARLIER_LOOKS)).astype(
        np.int64
    )
    changes = rates.logs(ago + length, ago) - rates.logs(ago + length + reach, ago + length)
    usual = np.sqrt(
        ratio(np.nansum(np.minimum(changes**2, step**2 / 4), axis=1), np.isfinite(changes).sum(axis=1), np.inf)
    )
    size = np.abs(step[:, 0])
    kept = lasting & (size >= smallest) & (size > significant * usual) & (step[:, 0] > -LARGEST_STEP)
    kept &= rates.sums(length, 0 * length)[0][:, 0] > 0
    return Steps(rows[kept], length[kept, 0], np.minimum(step[kept, 0], LARGEST_STEP))
