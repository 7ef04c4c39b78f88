"""The shape analysis of one series: its days, weeks or years as segments."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shelfcast.models.diagnosis.series import Series, unusable
from shelfcast.models.shapes.changes import fewest_segments, find_changes
from shelfcast.models.shapes.clusters import cluster_shapes, rank_families
from shelfcast.models.shapes.difference import difference_p_value
from shelfcast.models.shapes.families import FAMILIES, mean_shape, medoid_shape
from shelfcast.models.shapes.labels import position_labels
from shelfcast.models.shapes.two_level import two_level_forecast
from shelfcast.models.structure.calendar import weekdays


@dataclass(frozen=True, kw_only=True)
class AnalysisSettings:
    """In segments. Judgements, mostly to bound the time taken."""

    fewest: int = 4
    most: int = 1500
    most_tested: int = 200  # for a difference between their earlier and later half
    change_window: int = 8  # on each side of a change; at most a quarter of the segments
    change_window_of_days: int = 14  # whole weeks, so that both sides have as many weekends
    held_out_origins: int = 26
    most_fitted: int = 400  # before each of those origins


SETTINGS = AnalysisSettings()


def analyse_shapes(series: Series) -> dict[str, Any]:
    """The family that suits the segments best, their two clusters, their changes and the two-level forecast's error.

    The days of an hourly series are of two kinds that are known beforehand: working days and days off.
    """
    step = series.step
    if step.season < 3:
        return {"reason": "the series has no cycle, so it has no shape"}
    starts, segments = _segments(series)
    if len(segments) < SETTINGS.fewest:
        return {"reason": f"too short: needs {SETTINGS.fewest} whole cycles, has {len(segments)}"}
    if reason := unusable(segments.ravel(), 1):
        return {"reason": reason}
    hourly = step.name == "hour"
    kinds = series.days_off(starts) if hourly else np.zeros(len(starts), bool)
    known = kinds if kinds.any() and not kinds.all() else None
    families = rank_families(segments, known)
    family = next(iter(families))
    shapes, _ = FAMILIES[family].split(segments)
    clusters = cluster_shapes(shapes, 2)
    recent = shapes[-SETTINGS.most_tested :]
    earlier, later = np.split(recent, [len(recent) // 2])
    window = SETTINGS.change_window_of_days if hourly else min(SETTINGS.change_window, max(len(shapes) // 4, 2))
    changes = find_changes(shapes, window).starts if len(shapes) >= fewest_segments(window) else []
    agreement = float(np.mean((clusters > 0) == kinds))
    positions = [f"{place * step.units}h" for place in range(step.season)] if hourly else position_labels(step.name)
    return {
        "cycle": "day" if hourly else "week" if step.name == "day" else "year",
        "segments": len(segments),
        "positions": positions,
        "families": families,
        "family": family,
        "clusters": [
            {"segments": len(members), "mean": mean_shape(members), "medoid": medoid_shape(members)}
            for members in (shapes[clusters == number] for number in np.unique(clusters))
        ],
        "agreement_with_days_off": None if known is None else max(agreement, 1 - agreement),
        "halves_differ": {
            f"{method}_p": difference_p_value(earlier, later, method) for method in ("permutation", "paper")
        },
        "changes": starts[changes].astype("datetime64[D]"),
        "two_level": _held_out(segments, kinds, family, span=7 if hourly else 1),
    }


def _segments(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The starts of the cycles that have no gap, and their values as segments x positions."""
    step = series.step
    times = series.times()
    days = times.astype("datetime64[D]")
    if step.name == "hour":
        opens = times - days < np.timedelta64(step.units, "h")
    elif step.name == "day":
        opens = weekdays(days) == 0
    else:
        opens = (days - days.astype("datetime64[Y]")).astype(np.int64) < 365 // step.season
    firsts = np.flatnonzero(opens[: max(len(times) - step.season + 1, 0)])
    segments = series.values[firsts[:, None] + np.arange(step.season)]
    whole = np.isfinite(segments).all(axis=1)
    return times[firsts[whole]][-SETTINGS.most :], segments[whole][-SETTINGS.most :]


def _held_out(segments: np.ndarray, kinds: np.ndarray, family: str, *, span: int) -> dict[str, Any] | None:
    """The two-level forecast of `span` segments against repeating the last `span`, over the latest origins."""
    origins = range(len(segments) - span, 3 * span - 1, -span)[: SETTINGS.held_out_origins]
    error = repeat_error = size = 0.0
    for origin in origins:
        past = slice(max(origin - SETTINGS.most_fitted, 0), origin)
        coming = slice(origin, origin + span)
        forecast = two_level_forecast(segments[past], kinds[past], kinds[coming], FAMILIES[family])
        error += np.abs(forecast - segments[coming]).sum()
        repeat_error += np.abs(segments[past][-span:] - segments[coming]).sum()
        size += np.abs(segments[coming]).sum()
    return {"origins": len(origins), "error": error / size, "repeat_error": repeat_error / size} if size else None
