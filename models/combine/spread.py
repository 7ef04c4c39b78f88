"""How far outcomes fall from the mean: a variance that is a weighted sum of TERMS.

Noise adds up over series and periods. An error of level does not average out: there is one that all series have, one
that grows with the lead, each series' own from its past, and those of foreseeing a season and a lift. Every level of
the hierarchy, and every lead time, has weights of its own.
"""

from collections.abc import Mapping

import numpy as np

from shelfcast.models.routes.route import Doubts

TERMS = ("noise", "level", "lead", "own", "unusual", "lifted")
UNFITTED = (1.0, 0.03, 0.03, 0.0, 0.0, 0.0)
PAIR_LEVEL = "product x store"

Spreads = dict[str, list[float]]
"""By a level's name, or by "LEVEL / periods" for a lead time: the weight of each of TERMS."""
Sums = Mapping[str, np.ndarray]
"""Nodes x horizon: those of `series_sums`, added up over each node's series."""


def series_sums(mean: np.ndarray, noise: np.ndarray, doubts: Doubts) -> dict[str, np.ndarray]:
    return {
        "mean": mean,
        "noise": mean * noise[:, None],
        "own": mean**2 * doubts.own[:, None],
        "unusual": mean * doubts.unusual,
        "lifted": mean * doubts.lifted,
    }


def period_terms(sums: Sums) -> np.ndarray:
    """TERMS x nodes x horizon."""
    squares, lead = sums["mean"] ** 2, np.arange(sums["mean"].shape[1]) / sums["mean"].shape[1]
    return np.stack([sums["noise"], squares, lead * squares, sums["own"], sums["unusual"] ** 2, sums["lifted"] ** 2])


def total_terms(sums: Sums, lengths: list[int]) -> np.ndarray:
    """TERMS x nodes x lengths, for the totals over the first so many periods."""
    parts = sums["noise"], sums["mean"], np.sqrt(sums["own"]), sums["unusual"], sums["lifted"]
    noise, *shared = (part.cumsum(axis=1)[:, np.array(lengths) - 1] for part in parts)
    mean, own, unusual, lifted = np.square(shared)
    return np.stack([noise, mean, np.zeros_like(mean), own, unusual, lifted])


def variance(spreads: Spreads, level: str, sums: Sums) -> np.ndarray:
    return np.tensordot(spreads.get(level, UNFITTED), period_terms(sums), 1)


def lead_time_weights(spreads: Spreads, level: str, lengths: list[int]) -> np.ndarray:
    """TERMS x lengths, between those of the lengths that were fitted. One period is the first lead."""
    knots = {1: spreads.get(level, UNFITTED)}
    knots |= {int(key.rpartition(" / ")[2]): terms for key, terms in spreads.items() if key.startswith(f"{level} / ")}
    known = sorted(knots)
    return np.array([np.interp(np.log(lengths), np.log(known), row) for row in np.array([knots[n] for n in known]).T])


def lead_time_variance(spreads: Spreads, level: str, lengths: list[int], sums: Sums) -> np.ndarray:
    """Nodes x lengths."""
    return np.einsum("kl,knl->nl", lead_time_weights(spreads, level, lengths), total_terms(sums, lengths))
