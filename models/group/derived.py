"""Forecasts of derived series, recombined, after Kuznetsov and others, "Smoothing algorithms of forecasting"."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.group.recent import Recent, Season, forecast_each, trailing_average
from shelfcast.models.numerics.superpositions import Superpositions, mixing_weight, superpositions_of


@dataclass(frozen=True, kw_only=True)
class DerivedSettings:
    """Judgements, with no measurement on record."""

    shortest_history: int = 8  # observations
    longest_history: int = 365  # observations
    trend_damping: float = 0.9  # a period
    recent_cycles: int = 4  # that give the recent season
    largest_recent_index: float = 3.0  # as a multiple of the seasonal profile's largest
    learning_share: float = 2 / 3  # of the past forecasts, to fit a superposition; the later ones score it
    sharpness: int = 10  # a member of the front has a share in proportion to its error to minus this power
    least_share: float = 0.01  # a member with less is dropped


SETTINGS = DerivedSettings()


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """A weighted mean of formulas F_j, called superpositions, in simple series S_i that are derived from x:

        forecast[t] = sum over j of share_j F_j(S_1[t], ..., S_d[t])

    The S_i are moving averages at four scales, carried forward; one of them extended along its damped slope; the
    seasonal profile; and the season of the last few cycles. The F_j are the Pareto front of error against complexity.
    Each is fitted to past forecasts of the S_i, not to their actual values, which hold x[t] itself and would always
    favour the shortest average. Hyperparameters: "seasonal", and "front" with each member's "terms" and "share".
    GroupBatch and GroupForecast give the arrays' shapes.
    """
    return forecast_each(
        batch,
        hyperparameters,
        _forecast_one,
        key="front",
        shortest=SETTINGS.shortest_history,
        longest=SETTINGS.longest_history,
    )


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
    # An average lags by half its window, and the slope is damped from there on.
    damping = SETTINGS.trend_damping
    steps = (window - 1) / 2 + (1 - damping ** (targets - origins + 1)) / (1 - damping)
    trend = averages[window][origins] + slope * steps
    levels["trend"] = np.maximum(trend, 0.0) if recent.non_negative else trend
    if not season.present:
        return levels, {}

    cycle = recent.batch.season
    # Cycles x targets: the latest periods before the origin that are in the target's phase
    earlier = targets - cycle * ((targets - origins) // cycle + 1 + np.arange(SETTINGS.recent_cycles)[:, None])
    known = (earlier >= 0) & ~np.isnan(recent.values[np.maximum(earlier, 0)])
    earlier = np.maximum(earlier, 0)
    sold = np.where(known, recent.values[earlier], 0.0).sum(axis=0)
    usual = (trailing_average(adjusted, weights, cycle)[earlier + 1] * known).sum(axis=0)
    profile = season.at(targets)
    if season.multiplicative:
        lately = np.divide(sold, usual, out=profile.copy(), where=usual > 1e-9)
        lately = np.minimum(lately, SETTINGS.largest_recent_index * season.indices.max())
    else:
        lately = np.divide(sold - usual, known.sum(axis=0), out=profile.copy(), where=known.any(axis=0))
    return levels, {"season": profile, "recent_season": lately}


def _choose_front(space: Superpositions, term_errors: np.ndarray) -> list[Hyperparameters]:
    """The members of the Pareto front, from `term_errors`, terms x past forecasts."""
    front, errors = space.search(term_errors, int(SETTINGS.learning_share * term_errors.shape[1]))
    shares = ((errors.min() + 1e-12) / (errors + 1e-12)) ** SETTINGS.sharpness
    members = [
        {
            "terms": [space.terms[term].formula for term in dict.fromkeys((space.first[place], space.second[place]))],
            "share": round(share, 3),
        }
        for place, share in zip(front, (shares / shares.sum()).tolist(), strict=True)
    ]
    return [member for member in members if member["share"] >= SETTINGS.least_share]


def _forecast_one(recent: Recent, choice: Hyperparameters | None) -> tuple[Hyperparameters, np.ndarray, np.ndarray]:
    season = recent.fit_season(choice["seasonal"] if choice else None)
    cases = recent.cases(passes=2)
    past = len(cases.actual)
    levels, parts = _derive(recent, season, cases.origins, cases.targets)
    derived = levels | parts
    space = superpositions_of(tuple(levels), tuple(parts))
    if choice and all(formula in space.by_formula for member in choice["front"] for formula in member["terms"]):
        front = choice["front"]
    else:
        earlier = {name: series[:past] for name, series in derived.items()}
        terms = np.array([term.evaluate(earlier, season.multiplicative) for term in space.terms])
        front = _choose_front(space, terms - cases.actual)

    combined = np.zeros(len(cases.targets))
    for member in front:
        mixed = [space.by_formula[formula].evaluate(derived, season.multiplicative) for formula in member["terms"]]
        first = mixed[0][:past] - cases.actual
        second = mixed[-1][:past] - cases.actual
        weight = mixing_weight(first @ first, second @ second, first @ second)
        combined += member["share"] * (weight * mixed[0] + (1 - weight) * mixed[-1])
    combined /= sum(member["share"] for member in front)
    return {"seasonal": season.present, "front": front}, *cases.split(combined)
