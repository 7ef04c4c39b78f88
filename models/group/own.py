"""A user's own model, named "package.module:function" in `models.use`."""

from collections.abc import Callable
from pkgutil import resolve_name

import numpy as np

from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters

OwnModel = Callable[[np.ndarray, int, int], object]
"""From one series' history, the horizon and the season's length to that many means."""


def forecast(name: str, batch: GroupBatch) -> GroupForecast:
    """Call the function on each series. Whatever goes wrong becomes that series' failure, and stops no other."""
    model: OwnModel = resolve_name(name)
    means = np.full((len(batch.values), batch.horizon), np.nan)
    failures: list[str | None] = []
    for row, values in enumerate(batch.values):
        try:
            given = np.asarray(model(without_gaps(values, batch.season), batch.horizon, batch.season), np.float64)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            failures.append(f"it raised {type(error).__name__}: {error}")
            continue
        if given.shape != (batch.horizon,):
            failures.append(f"it gave an array of shape {given.shape}, and not ({batch.horizon},)")
        elif not np.isfinite(given).all():
            failures.append("it gave NaN or infinity")
        else:
            means[row] = given
            failures.append(None)
    hyperparameters: list[Hyperparameters | None] = [{} for _ in failures]
    return GroupForecast(mean=means, hyperparameters=hyperparameters, failures=failures)


def without_gaps(values: np.ndarray, season: int) -> np.ndarray:
    """From the first observation on. A gap is bridged by a straight line; one at the end holds the recent mean."""
    seen = np.flatnonzero(np.isfinite(values))
    recent_mean = values[seen[-min(season, 7) :]].mean()
    return np.interp(np.arange(seen[0], len(values)), seen, values[seen], right=recent_mean)
