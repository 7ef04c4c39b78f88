"""Each store's profile: the shape of its week or its year, and when that last changed."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d

from shelfcast.models.shapes.changes import latest_changes
from shelfcast.models.shapes.clusters import cluster_shapes
from shelfcast.models.shapes.families import FAMILIES, mean_shape


@dataclass(frozen=True, kw_only=True)
class ProfileSettings:
    """The false discovery rate is a convention, and the rest are judgements."""

    fewest_weeks: int = 2
    habit_weeks: int = 5  # a weekday is closed by habit if it is in most of so many weeks, centred on its own
    change_window: int = 5  # weeks on each side of a change
    smallest_change: float = 0.2  # of an average day's sales
    false_discovery_rate: float = 0.05
    least_of_year: float = 0.9  # the share of a year's periods that must be known for it to count


SETTINGS = ProfileSettings()


@dataclass(frozen=True, kw_only=True)
class Profile:
    """A cycle is a week or a year."""

    shape: np.ndarray  # by position in the cycle, with mean 1
    cycles: int  # that it is the mean of
    earlier: np.ndarray | None = None  # the shape before its last change
    changed_in: int | None = None  # the first cycle after that change


@dataclass(frozen=True, kw_only=True)
class Membership:
    cluster: int
    centre: np.ndarray  # the cluster's mean shape
    distance: float  # of the profile from it, as a root mean square


def weekly_profiles(weeks: np.ndarray, closed: np.ndarray) -> dict[int, Profile]:
    """By row: the mean, since the shape last changed, of each week's units over that week's mean.

    Both arrays are stores x weeks x 7. `weeks` has the units, which are NaN unless the store was open.
    """
    # Closing every Sunday is part of a store's shape. A week with any other closure says nothing of it.
    times_closed = convolve1d(closed.astype(int), np.ones(SETTINGS.habit_weeks), axis=1, mode="constant")
    weeks = np.where(closed & (times_closed > SETTINGS.habit_weeks / 2), 0, weeks)

    whole = weeks.sum(axis=2) > 0
    rows = np.flatnonzero(whole.sum(axis=1) >= SETTINGS.fewest_weeks)
    sequences = [FAMILIES["scale"].split(weeks[row, whole[row]])[0] for row in rows]
    changes = latest_changes(
        sequences, SETTINGS.change_window, smallest=SETTINGS.smallest_change, rate=SETTINGS.false_discovery_rate
    )
    profiles = {}
    for row, shapes, start in zip(rows.tolist(), sequences, changes, strict=True):
        if start is None:
            profiles[row] = Profile(shape=mean_shape(shapes), cycles=len(shapes))
        else:
            profiles[row] = Profile(
                shape=mean_shape(shapes[start:]),
                cycles=len(shapes) - start,
                earlier=mean_shape(shapes[:start][-2 * SETTINGS.change_window :]),
                changed_in=int(np.flatnonzero(whole[row])[start]),
            )
    return profiles


def yearly_profiles(units: np.ndarray) -> dict[int, Profile]:
    """By row, from stores x years x periods. The few periods that a year may lack are interpolated."""
    periods = np.arange(units.shape[2])
    profiles = {}
    for row, years in enumerate(units):
        whole = [
            np.interp(periods, periods[seen], year[seen], period=len(periods))
            for year in years
            if (seen := np.isfinite(year)).mean() >= SETTINGS.least_of_year and year[seen].any()
        ]
        if whole:
            shapes, _ = FAMILIES["scale"].split(np.array(whole))
            profiles[row] = Profile(shape=mean_shape(shapes), cycles=len(shapes))
    return profiles


def cluster_profiles(profiles: list[Profile]) -> list[Membership]:
    shapes = np.array([profile.shape for profile in profiles])
    clusters = cluster_shapes(shapes).tolist()
    centres = {cluster: mean_shape(shapes[np.equal(clusters, cluster)]) for cluster in set(clusters)}
    return [
        Membership(
            cluster=cluster, centre=centres[cluster], distance=float(np.sqrt(np.mean((shape - centres[cluster]) ** 2)))
        )
        for shape, cluster in zip(shapes, clusters, strict=True)
    ]
