"""The `shape` model: a shape for the cluster, and a forecast of its parameter.

The history is cut into cycles that end at the last period: weeks of days, or years of weeks or months. Level one
is the shape z, shared by the series of one pool that cluster together. Level two is the series' own parameter a,
in x = a z (scale) or x = a + z (shift), forecast by exponential smoothing. Fadeev, "Selection of hierarchical
models in autoregressive forecasting".

A retailer has few cycles and noisy ones, so a shape counts only as far as it repeats from cycle to cycle.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.shapes.clusters import cluster_shapes

FAMILIES = ("scale", "shift")


@dataclass(frozen=True, kw_only=True)
class ShapeSettings:
    """Judgements, with no measurement on record."""

    half_lives: tuple[int, ...] = (2, 4, 8, 16, 32, 64)  # the candidates for the parameter's, in periods
    shape_half_life: int = 12  # cycles
    most_cycles: int = 36  # older ones are ignored
    least_observed: float = 0.5  # the share of a cycle that must be observed, for it to count
    lowest_factor: float = 0.02  # of a shape in the scale family
    most_negative: float = 0.1  # the share of a series' values that may be negative, in the scale family


SETTINGS = ShapeSettings()


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """The shape, times or plus the smoothed parameter. Family and half-life go by the squared error over the horizon.

    Hyperparameters: "family", "half_life" and "cluster_size". GroupBatch and GroupForecast give the arrays' shapes.
    """
    count, periods = batch.values.shape
    # Hours repeat by the week more closely than by the day.
    cycle = 7 * batch.season if round(batch.year / batch.season) == 365 else batch.season
    if cycle < 2 or not periods:
        reason = "there is no history" if not periods else "the series has no cycle, so it has no shape"
        return GroupForecast(
            mean=np.full((count, batch.horizon), np.nan), hyperparameters=[None] * count, failures=[reason] * count
        )

    cycles = min(-(-periods // cycle), SETTINGS.most_cycles)
    kept = min(periods, cycles * cycle)
    values = np.full((count, cycles * cycle), np.nan)
    values[:, -kept:] = batch.values[:, -kept:]
    seen = np.isfinite(values)
    size = _ratio(np.abs(values).sum(axis=1, where=seen), seen.sum(axis=1))[:, None]

    deviations, weights = _cycle_shapes(values.reshape(count, cycles, cycle) / np.where(size > 0, size, 1)[:, None])
    clusters = _clusters(deviations, weights["scale"], batch.pool)
    members = np.bincount(clusters)[clusters]

    candidates = [(family, half_life) for family in FAMILIES for half_life in SETTINGS.half_lives]
    errors = []
    means = []
    fits = []
    for family in FAMILIES:
        shape, shape_without = _shapes(deviations, weights[family], clusters)
        ahead = shape[:, np.arange(batch.horizon) % cycle]
        past = shape_without.reshape(values.shape)
        if family == "scale":
            ahead = np.maximum(1 + ahead, SETTINGS.lowest_factor)
            past = np.maximum(1 + past, SETTINGS.lowest_factor)
        for half_life in SETTINGS.half_lives:
            if family == "scale":
                levels = _smoothed_ratio(values, past, seen, half_life)
                means.append(levels[:, -1:] * ahead)
                fits.append((levels[:, :-1] * past).astype(np.float32))
                errors.append(_error_ahead(values, levels, factor=past, offset=0.0, horizon=batch.horizon))
            else:
                levels = _smoothed_ratio(values - size * past, np.ones_like(past), seen, half_life)
                means.append(levels[:, -1:] + size * ahead)
                fits.append((levels[:, :-1] + size * past).astype(np.float32))
                errors.append(_error_ahead(values, levels, factor=1.0, offset=size * past, horizon=batch.horizon))

    scores = np.column_stack(errors)
    signed = (values < 0).sum(axis=1) > SETTINGS.most_negative * seen.sum(axis=1)
    scores[signed, : len(SETTINGS.half_lives)] = np.inf  # the candidates of the scale family
    choice = scores.argmin(axis=1)
    for row, given in enumerate(hyperparameters or ()):
        if given and (stored := (given.get("family"), given.get("half_life"))) in candidates:
            choice[row] = candidates.index(stored)

    mean = np.empty((count, batch.horizon))
    residuals = np.full((count, periods), np.nan)
    for place in np.unique(choice):
        rows = choice == place
        mean[rows] = means[place][rows]
        residuals[rows, -kept:] = (values[rows] - fits[place][rows])[:, -kept:]

    failures = _failures(seen, weights["shift"], clusters, cycle)
    chosen: list[Hyperparameters | None] = [
        None if failure else {"family": candidates[place][0], "half_life": candidates[place][1], "cluster_size": alike}
        for place, alike, failure in zip(choice, members.tolist(), failures, strict=True)
    ]
    return GroupForecast(
        mean=mean, hyperparameters=chosen, failures=failures, residuals=residuals, arma_terms=np.ones(count, int)
    )


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 1e-12)


def _cycle_shapes(segments: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each cycle less its mean, and for each family the divisor that makes a shape of it, both discounted by age.

    Summing the two apart and then dividing gives a mean shape in which a cycle counts by its sales, so one with two
    units sold does little harm. A cycle under half observed counts for nothing.
    """
    seen = np.isfinite(segments)
    level = _ratio(segments.sum(axis=2, where=seen), seen.sum(axis=2))[..., None]
    age = np.arange(segments.shape[1])[::-1, None]
    counts = seen.mean(axis=2, keepdims=True) >= SETTINGS.least_observed
    weight = seen * counts * 0.5 ** (age / SETTINGS.shape_half_life)
    return np.where(seen, segments - level, 0) * weight, {"scale": weight * np.abs(level), "shift": weight}


def _clusters(deviations: np.ndarray, weights: np.ndarray, pool: np.ndarray | None) -> np.ndarray:
    """Cluster each pool's series by shape. Those with no shape of their own join the pool's largest cluster."""
    if pool is None:
        return np.arange(len(deviations))
    shapes = _ratio(deviations.sum(axis=1), weights.sum(axis=1))
    shaped = np.asarray(weights.any(axis=(1, 2)))
    order = np.argsort(pool, kind="stable")
    clusters = np.zeros(len(pool), dtype=int)
    taken = 0
    for rows in np.split(order, np.flatnonzero(np.diff(pool[order])) + 1):
        clusters[rows[shaped[rows]]] = cluster_shapes(shapes[rows[shaped[rows]]])
        clusters[rows] += taken
        taken = clusters[rows].max(initial=taken) + 1
    return clusters


def _cluster_totals(values: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    totals = np.zeros((clusters.max(initial=0) + 1, *values.shape[1:]))
    np.add.at(totals, clusters, values)
    return totals


def _shapes(deviations: np.ndarray, weights: np.ndarray, clusters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each series' shape, and for each cycle its shape as the other cycles tell it, by which to judge errors.

    The shape is the cluster's, plus the series' own departure from it.
    """
    totals = _cluster_totals(deviations, clusters)
    total_weights = _cluster_totals(weights, clusters)
    common, common_without = _repeating(totals, total_weights)
    departures = deviations - weights * _ratio(totals, total_weights)[clusters]
    own, own_without = _repeating(departures, weights)
    return common[clusters] + own, common_without[clusters] + own_without


def _repeating(deviations: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean shape of all cycles, and of all but each, shrunk toward flat.

    The factor is the slope, between 0 and 1, of each cycle on the mean of the others.
    """
    total = deviations.sum(axis=1, keepdims=True)
    weight = weights.sum(axis=1, keepdims=True)
    others = _ratio(total - deviations, weight - weights)
    slope = _ratio((others * deviations).sum(axis=(1, 2)), (others**2 * weights).sum(axis=(1, 2))).clip(0, 1)
    return slope[:, None] * _ratio(total, weight)[:, 0], slope[:, None, None] * others


def _smoothed_ratio(top: np.ndarray, bottom: np.ndarray, seen: np.ndarray, half_life: float) -> np.ndarray:
    """Before each period, and after the last, the discounted sum of `top` over that of `bottom`. NaN until a value."""
    steps = np.where(seen, [top, bottom], 0).transpose(2, 0, 1).copy()
    keep = np.where(seen, 0.5 ** (1 / half_life), 1).T.copy()
    sums = np.zeros((len(steps) + 1, *steps.shape[1:]))
    for period, step in enumerate(steps):
        sums[period + 1] = keep[period] * sums[period] + step
    return (sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], np.nan)).T


def _error_ahead(
    values: np.ndarray, levels: np.ndarray, *, factor: np.ndarray | float, offset: np.ndarray | float, horizon: int
) -> np.ndarray:
    """Squared error at a few leads across the horizon: one step alone would favour too short a memory."""
    total = np.zeros(len(values))
    periods = values.shape[1]
    rest = values - offset
    factors = np.broadcast_to(factor, values.shape)
    for lead in np.unique(np.linspace(0, min(horizon, periods // 4), 3, endpoint=False).round().astype(int)):
        total += np.nansum((rest[:, lead:] - levels[:, : periods - lead] * factors[:, lead:]) ** 2, axis=1)
    return total


def _failures(seen: np.ndarray, weights: np.ndarray, clusters: np.ndarray, cycle: int) -> list[str | None]:
    cycles_known = _cluster_totals(weights, clusters).any(axis=2).sum(axis=1)[clusters]
    reasons: list[str | None] = []
    for observed, known in zip(seen.sum(axis=1), cycles_known, strict=True):
        if known < 2:
            reasons.append(f"too short: a shape needs two cycles of {cycle} periods, each at least half observed")
        elif observed < 3:
            reasons.append("too short: fewer than 3 recent periods were observed")
        else:
            reasons.append(None)
    return reasons
