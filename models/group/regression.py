"""Regression on generated features, after Kuznetsov and others, "Smoothing algorithms of forecasting"."""

from collections.abc import Sequence

import numpy as np

from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast
from shelfcast.models.group.recent import Recent, Season, forecast_each, trailing_average
from shelfcast.models.numerics.collinearity import independent_features, standardise
from shelfcast.models.numerics.selectors import MOST_FEATURES, select_features

SHORTEST_HISTORY = 12
LONGEST_HISTORY = 420
ROWS_A_FEATURE = 10
CALENDAR_VARIABLES = 6
CANDIDATES = 16
FEWEST_SIGHTINGS = 3
FOLDS = 4
SCREENING_ROUNDS = 4
# Neighbouring rows share their averages and their errors, so terms in the averages fit far better than they forecast.
LAGGED_PENALTY = 1.5
GENERATING_FUNCTIONS = {
    "sqrt": lambda values: np.sign(values) * np.sqrt(np.abs(values)),
    "log": lambda values: np.sign(values) * np.log1p(np.abs(values)),
}

Variables = dict[str, np.ndarray]


def forecast(batch: GroupBatch, forms: Sequence[Form | None] | None = None) -> GroupForecast:
    """x_t = baseline_t + b_0 + sum(b_i a_i) + sum(b_ij a_i a_j): a Kolmogorov-Gabor polynomial of the second degree.

    The baseline is the mean of the lagged moving averages, in season. The a_i are generating functions of those
    averages, the drivers and the calendar. Belsley's diagnostics drop collinear terms, `batch.selector` picks among
    the rest, and least squares fits them. The polynomial is shrunk by how well it predicts held-out periods.
    """
    return forecast_each(batch, forms, _forecast_one, "features", SHORTEST_HISTORY, LONGEST_HISTORY)


def _lagged_averages(
    recent: Recent, season: Season, origins: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, Variables]:
    """The baseline, and each average as its distance from the baseline, which unlike a level does not wander."""
    adjusted, weights = season.remove(recent.values)
    averages = {
        f"average_{window}": season.restore(trailing_average(adjusted, weights, window)[origins], targets)
        for window in recent.average_windows()
    }
    baseline = np.mean(list(averages.values()), axis=0)
    return baseline, {name: average - baseline for name, average in averages.items()}


def _known_ahead(recent: Recent, targets: np.ndarray) -> tuple[Variables, Variables]:
    """The series' drivers and its calendar."""
    batch, periods = recent.batch, recent.start + targets
    drivers, calendar = {}, {}
    if batch.drivers is not None:
        columns = np.nan_to_num(batch.drivers[recent.row, periods].astype(np.float64), posinf=0.0, neginf=0.0).T
        drivers = dict(zip([f"driver {name}" for name in batch.driver_names], columns, strict=True))
    if batch.design is not None:
        columns = batch.design.matrices[batch.design.variant[recent.row], periods].astype(np.float64).T
        calendar = dict(zip([f"calendar {name}" for name in batch.design.names], columns, strict=True))
    return drivers, calendar


def _generate(variables: Variables) -> Variables:
    """The variables, and the generating functions of those that take more than two values."""
    generated = dict(variables)
    for name, values in variables.items():
        if ((values > values.min()) & (values < values.max())).any():
            generated |= {f"{label}({name})": function(values) for label, function in GENERATING_FUNCTIONS.items()}
    return generated


def _most_related(features: np.ndarray, excess: np.ndarray, count: int) -> np.ndarray:
    """The columns most correlated with `excess`, best first, among those seen often enough to learn from."""
    strength = np.abs(excess @ standardise(features)) * (np.count_nonzero(features, axis=0) >= FEWEST_SIGHTINGS)
    order = np.argsort(-strength.round(10), kind="stable")[:count]
    return order[strength[order] > 1e-9]


def _choose_features(generated: Variables, calendar: Variables, excess: np.ndarray, selector: str) -> list[list[str]]:
    """Each feature as the names of its one or two factors."""
    past = len(excess)
    if calendar:
        names, columns = list(calendar), np.array(list(calendar.values()))[:, :past].T
        related = _most_related(columns, excess, CALENDAR_VARIABLES)
        generated = generated | {names[place]: calendar[names[place]] for place in related}
    names = list(generated)
    factors = np.array([np.ones(past), *(values[:past] for values in generated.values())])
    first, second = (places[1:] for places in np.triu_indices(len(factors)))
    monomials = (factors[first] * factors[second]).T
    candidates = _screen(monomials, excess)
    candidates = candidates[independent_features(monomials[:, candidates])]
    chosen = select_features(selector, monomials[:, candidates], excess, min(MOST_FEATURES, past // ROWS_A_FEATURE))
    return [[names[place - 1] for place in (first[term], second[term]) if place] for term in candidates[chosen]]


def _screen(monomials: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """CANDIDATES columns, taken in rounds, each by correlation with what the best of the rounds before left over.

    In a single round, variants of the strongest effect would crowd out all others.
    """
    standard = standardise(monomials)
    open_columns = np.count_nonzero(monomials, axis=0) >= FEWEST_SIGHTINGS
    left, taken, leaders = excess - excess.mean(), [], []
    for _ in range(SCREENING_ROUNDS):
        strength = np.abs(left @ standard) * open_columns
        best = np.argsort(-strength.round(10), kind="stable")[: CANDIDATES // SCREENING_ROUNDS]
        best = best[strength[best] > 1e-9]
        if not len(best):
            break
        taken += best.tolist()
        open_columns[best] = False
        leaders.append(best[0])
        left = left - standard[:, leaders] @ np.linalg.lstsq(standard[:, leaders], left)[0]
    return np.array(taken, dtype=np.int64)


def _fit_polynomial(features: np.ndarray, excess: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """The fitted excess for every row of `features`, of which the first len(excess) are the past."""
    past = len(excess)
    # A polynomial is not to be trusted outside the range that it was fitted on.
    features = np.clip(features, features[:past].min(axis=0), features[:past].max(axis=0))
    features = features - features[:past].mean(axis=0)
    features /= np.maximum(np.linalg.norm(features[:past], axis=0), 1e-9)
    gram, moments = features[:past].T @ features[:past] + np.diag(penalties), excess @ features[:past]
    held_out = np.concatenate(
        [
            rows @ np.linalg.solve(gram - rows.T @ rows, moments - actual @ rows)
            for rows, actual in zip(np.array_split(features[:past], FOLDS), np.array_split(excess, FOLDS), strict=True)
        ]
    )
    trust = np.clip(held_out @ excess / max(held_out @ held_out, 1e-12), 0.0, 1.0)
    return trust * features @ np.linalg.solve(gram, moments)


def _forecast_one(recent: Recent, form: Form | None) -> tuple[Form, np.ndarray, np.ndarray]:
    season, selector = recent.fit_season(form["seasonal"] if form else None), recent.batch.selector
    origins, targets = recent.past_forecasts(passes=1)
    actual, past, periods = recent.values[targets], len(targets), np.arange(1, len(recent.values))
    origins = np.concatenate([origins, periods, np.full(recent.batch.horizon, len(recent.values))])
    targets = np.concatenate([targets, periods, recent.future])
    estimate, averages = _lagged_averages(recent, season, origins, targets)
    drivers, calendar = _known_ahead(recent, targets)
    drivers = _generate(drivers)
    generated, known, excess = _generate(averages) | drivers, drivers | calendar, actual - estimate[:past]

    if form and form["selector"] == selector:
        # An event or a kind of promotion may have left the data since the form was chosen.
        features = [names for names in form["features"] if all(name in generated or name in calendar for name in names)]
    else:
        features = _choose_features(generated, calendar, excess, selector) if past >= ROWS_A_FEATURE else []
    if features and past >= ROWS_A_FEATURE:
        variables = generated | calendar
        columns = np.array([np.prod([variables[name] for name in names], axis=0) for names in features])
        lagged = np.array([any(name not in known for name in names) for names in features])
        estimate = estimate + _fit_polynomial(columns.T, excess, np.where(lagged, LAGGED_PENALTY, 1e-4))
    fitted = np.concatenate([[np.nan], estimate[past : past + len(periods)]])
    chosen = {"selector": selector, "seasonal": season.present, "features": features}
    return chosen, estimate[past + len(periods) :], fitted
