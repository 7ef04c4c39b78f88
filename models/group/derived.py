"""Forecasts of derived series, recombined, after Kuznetsov and others, "Smoothing algorithms of forecasting"."""

from collections.abc import Sequence

import numpy as np

from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast
from shelfcast.models.group.recent import Recent, Season, forecast_each, trailing_average
from shelfcast.models.numerics.superpositions import Superpositions, mixing_weight, superpositions_of

SHORTEST_HISTORY = 8
LONGEST_HISTORY = 365
RECENT_CYCLES = 4
TREND_DAMPING = 0.9
LEARNING_SHARE = 2 / 3
SHARPNESS = 10


def forecast(batch: GroupBatch, forms: Sequence[Form | None] | None = None) -> GroupForecast:
    """x_t = sum over the Pareto front of share_j F_j(S_1(t), ..., S_d(t)), where the S_i are derived series.

    They are moving averages at four scales, carried forward; one of them extended along its damped slope; the
    seasonal profile; and the season of the last four cycles. Each F_j is fitted to past forecasts of the S_i, not to
    their actual values, which hold x_t itself and would always favour the shortest average.
    """
    return forecast_each(batch, forms, _forecast_one, "front", SHORTEST_HISTORY, LONGEST_HISTORY)


def _derive(
    recent: Recent, season: Season, origins: np.ndarray, targets: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The levels and the seasonal parts at `targets`, as forecast from `origins`."""
    adjusted, weights = season.remove(recent.values)
    windows = recent.average_windows()
    averages = {window: trailing_average(adjusted, weights, window) for window in windows}
    levels = {f"average_{window}": average[origins] for window, average in averages.items()}

    window = windows[2]
    slope = (averages[window][origins] - averages[window][np.maximum(origins - window, 0)]) / window
    steps = (window - 1) / 2 + (1 - TREND_DAMPING ** (targets - origins + 1)) / (1 - TREND_DAMPING)
    trend = averages[window][origins] + slope * steps
    levels["trend"] = np.maximum(trend, 0.0) if recent.non_negative else trend
    if not season.present:
        return levels, {}

    cycle = recent.batch.season
    earlier = targets - cycle * ((targets - origins) // cycle + 1 + np.arange(RECENT_CYCLES)[:, None])
    known = (earlier >= 0) & ~np.isnan(recent.values[np.maximum(earlier, 0)])
    earlier = np.maximum(earlier, 0)
    sold = np.where(known, recent.values[earlier], 0.0).sum(axis=0)
    usual = (trailing_average(adjusted, weights, cycle)[earlier + 1] * known).sum(axis=0)
    profile = season.at(targets)
    if season.multiplicative:
        lately = np.minimum(np.divide(sold, usual, out=profile.copy(), where=usual > 1e-9), 3 * season.effects.max())
    else:
        lately = np.divide(sold - usual, known.sum(axis=0), out=profile.copy(), where=known.any(axis=0))
    return levels, {"season": profile, "recent_season": lately}


def _choose_front(space: Superpositions, misses: np.ndarray) -> list[Form]:
    front, errors = space.search(misses, int(LEARNING_SHARE * misses.shape[1]))
    shares = ((errors.min() + 1e-12) / (errors + 1e-12)) ** SHARPNESS
    members = [
        {
            "terms": [space.terms[term].formula for term in dict.fromkeys((space.first[place], space.second[place]))],
            "share": round(share, 3),
        }
        for place, share in zip(front, (shares / shares.sum()).tolist(), strict=True)
    ]
    return [member for member in members if member["share"] >= 0.01]


def _forecast_one(recent: Recent, form: Form | None) -> tuple[Form, np.ndarray, np.ndarray]:
    season = recent.fit_season(form["seasonal"] if form else None)
    origins, targets = recent.past_forecasts(passes=2)
    actual, past, periods = recent.values[targets], len(targets), np.arange(1, len(recent.values))
    levels, parts = _derive(
        recent,
        season,
        np.concatenate([origins, periods, np.full(recent.batch.horizon, len(recent.values))]),
        np.concatenate([targets, periods, recent.future]),
    )
    space, derived = superpositions_of(tuple(levels), tuple(parts)), levels | parts
    if form and all(formula in space.by_formula for member in form["front"] for formula in member["terms"]):
        front = form["front"]
    else:
        earlier = {name: series[:past] for name, series in derived.items()}
        terms = np.array([term.evaluate(earlier, season.multiplicative) for term in space.terms])
        front = _choose_front(space, terms - actual)

    combined = np.zeros(past + len(periods) + recent.batch.horizon)
    for member in front:
        mixed = [space.by_formula[formula].evaluate(derived, season.multiplicative) for formula in member["terms"]]
        first, second = mixed[0][:past] - actual, mixed[-1][:past] - actual
        weight = mixing_weight(first @ first, second @ second, first @ second)
        combined += member["share"] * (weight * mixed[0] + (1 - weight) * mixed[-1])
    combined /= sum(member["share"] for member in front)
    fitted = np.concatenate([[np.nan], combined[past : past + len(periods)]])
    return {"seasonal": season.present, "front": front}, combined[past + len(periods) :], fitted
