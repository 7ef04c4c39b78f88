"""Each store's profile: the shape of its week or its year, and when that last changed."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.shapes.changes import latest_changes
from shelfcast.models.shapes.clusters import cluster_shapes
from shelfcast.models.shapes.families import FAMILIES, mean_shape

FEWEST_WEEKS = 2
CHANGE_WINDOW = 5  # weeks on each side of a change
SMALLEST_CHANGE = 0.2  # of an average day's sales
FALSE_DISCOVERY_RATE = 0.05


@dataclass(frozen=True)
class Profile:
    shape: np.ndarray
    cycles: int
    earlier: np.ndarray | None = None
    changed_in: int | None = None  # the cycle


@dataclass(frozen=True)
class Membership:
    cluster: int
    centre: np.ndarray
    distance: float


def weekly_profiles(weeks: np.ndarray, closed: np.ndarray) -> dict[int, Profile]:
    """By row, from units as stores x weeks x 7, which are NaN unless the store was open."""
    # Closing every Sunday is part of a store's shape. A week with a closure out of habit says nothing of it.
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(closed, ((0, 0), (2, 2), (0, 0))), 5, axis=1)
    weeks = np.where(closed & (nearby.sum(axis=-1) >= 3), 0, weeks)

    whole = weeks.sum(axis=2) > 0
    rows = np.flatnonzero(whole.sum(axis=1) >= FEWEST_WEEKS)
    sequences = [FAMILIES["scale"].split(weeks[row, whole[row]])[0] for row in rows]
    changes = latest_changes(sequences, CHANGE_WINDOW, SMALLEST_CHANGE, FALSE_DISCOVERY_RATE)
    profiles = {}
    for row, shapes, start in zip(rows.tolist(), sequences, changes, strict=True):
        if start is None:
            profiles[row] = Profile(mean_shape(shapes), len(shapes))
        else:
            earlier = mean_shape(shapes[max(start - 2 * CHANGE_WINDOW, 0) : start])
            week = int(np.flatnonzero(whole[row])[start])
            profiles[row] = Profile(mean_shape(shapes[start:]), len(shapes) - start, earlier, week)
    return profiles


def yearly_profiles(units: np.ndarray) -> dict[int, Profile]:
    """By row, from stores x years x periods. A year counts if at most a tenth of it is missing."""
    profiles, steps = {}, np.arange(units.shape[2])
    for row, years in enumerate(units):
        whole = [
            np.interp(steps, steps[seen], year[seen], period=len(steps))
            for year in years
            if (seen := np.isfinite(year)).mean() >= 0.9 and year[seen].any()
        ]
        if whole:
            profiles[row] = Profile(mean_shape(FAMILIES["scale"].split(np.array(whole))[0]), len(whole))
    return profiles


def cluster_profiles(profiles: list[Profile]) -> list[Membership]:
    shapes = np.array([profile.shape for profile in profiles])
    clusters = cluster_shapes(shapes).tolist()
    centres = {cluster: mean_shape(shapes[np.equal(clusters, cluster)]) for cluster in set(clusters)}
    return [
        Membership(cluster, centres[cluster], float(np.sqrt(np.mean((shape - centres[cluster]) ** 2))))
        for shape, cluster in zip(shapes, clusters, strict=True)
    ]
