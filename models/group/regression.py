"""Regression on generated features, after Kuznetsov and others, "Smoothing algorithms of forecasting"."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.group.recent import Recent, Season, forecast_each, trailing_average
from shelfcast.models.numerics.collinearity import independent_features, standardise
from shelfcast.models.numerics.selectors import MOST_FEATURES, select_features

GENERATING_FUNCTIONS = {
    "sqrt": lambda values: np.sign(values) * np.sqrt(np.abs(values)),
    "log": lambda values: np.sign(values) * np.log1p(np.abs(values)),
}

Variables = dict[str, np.ndarray]  # by name, the value in each case


@dataclass(frozen=True, kw_only=True)
class RegressionSettings:
    """Judgements, with no measurement on record."""

    shortest_history: int = 12  # observations
    longest_history: int = 420  # observations: 60 weeks of days
    rows_per_feature: int = 10
    fewest_sightings: int = 3  # rows in which a feature is not zero
    calendar_variables: int = 6  # the most related of the calendar's regressors, which enter the polynomial
    screening_rounds: int = 4
    candidates_per_round: int = 4  # monomials that go on to the selector
    folds: int = 4  # consecutive blocks of rows, held out in turn
    # Ridge penalties, on features of unit length. Neighbouring rows share their averages and their errors, so terms
    # in the averages fit far better than they forecast.
    lagged_penalty: float = 1.5
    known_ahead_penalty: float = 1e-4


SETTINGS = RegressionSettings()


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """A baseline, plus a Kolmogorov-Gabor polynomial of the second degree for the excess over it:

        forecast[t] = baseline[t] + b_0 + sum(b_i a_i[t]) + sum(b_ij a_i[t] a_j[t])

    The baseline is the mean of the lagged moving averages, in season. The a_i are generating functions of those
    averages, the drivers and the calendar. Belsley's diagnostics drop collinear terms, `batch.selector` picks among
    the rest, and least squares fits them. The polynomial is shrunk by how well it predicts held-out periods.
    Hyperparameters: "selector", "seasonal" and "features". GroupBatch and GroupForecast give the arrays' shapes.
    """
    return forecast_each(
        batch,
        hyperparameters,
        _forecast_one,
        key="features",
        shortest=SETTINGS.shortest_history,
        longest=SETTINGS.longest_history,
    )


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
    batch = recent.batch
    periods = recent.start + targets
    drivers = {}
    calendar = {}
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


def _seen_often(features: np.ndarray) -> np.ndarray:
    return np.count_nonzero(features, axis=0) >= SETTINGS.fewest_sightings


def _most_related(standard: np.ndarray, eligible: np.ndarray, excess: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` of the `eligible` standardised columns, by their correlation with `excess`, best first."""
    strength = np.abs(excess @ standard) * eligible
    order = np.argsort(-strength.round(10), kind="stable")[:count]
    return order[strength[order] > 1e-9]


def _choose_features(generated: Variables, calendar: Variables, excess: np.ndarray, selector: str) -> list[list[str]]:
    """Each feature as the names of its one or two factors."""
    past = len(excess)
    if calendar:
        names = list(calendar)
        columns = np.array(list(calendar.values()))[:, :past].T
        related = _most_related(standardise(columns), _seen_often(columns), excess, SETTINGS.calendar_variables)
        generated = generated | {names[place]: calendar[names[place]] for place in related}
    names = list(generated)
    factors = np.array([np.ones(past), *(values[:past] for values in generated.values())])
    first, second = (places[1:] for places in np.triu_indices(len(factors)))
    monomials = (factors[first] * factors[second]).T
    candidates = _screen(monomials, excess)
    candidates = candidates[independent_features(monomials[:, candidates])]
    most = min(MOST_FEATURES, past // SETTINGS.rows_per_feature)
    chosen = select_features(selector, monomials[:, candidates], excess, most)
    return [[names[place - 1] for place in (first[term], second[term]) if place] for term in candidates[chosen]]


def _screen(monomials: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Candidate columns, taken in rounds, each by correlation with what the best of the rounds before left over.

    In a single round, variants of the strongest effect would crowd out all others.
    """
    standard = standardise(monomials)
    eligible = _seen_often(monomials)
    residuals = excess - excess.mean()
    taken = []
    leaders = []
    for _ in range(SETTINGS.screening_rounds):
        best = _most_related(standard, eligible, residuals, SETTINGS.candidates_per_round)
        if not len(best):
            break
        taken += best.tolist()
        eligible[best] = False
        leaders.append(best[0])
        residuals = residuals - standard[:, leaders] @ np.linalg.lstsq(standard[:, leaders], residuals)[0]
    return np.array(taken, dtype=np.int64)


def _fit_polynomial(features: np.ndarray, excess: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """The fitted excess for every row of `features`, of which the first len(excess) are the past."""
    past = len(excess)
    # A polynomial is not to be trusted outside the range that it was fitted on.
    features = np.clip(features, features[:past].min(axis=0), features[:past].max(axis=0))
    features = features - features[:past].mean(axis=0)
    features /= np.maximum(np.linalg.norm(features[:past], axis=0), 1e-9)
    gram = features[:past].T @ features[:past] + np.diag(penalties)
    moments = excess @ features[:past]
    folds = zip(np.array_split(features[:past], SETTINGS.folds), np.array_split(excess, SETTINGS.folds), strict=True)
    held_out = np.concatenate(
        [rows @ np.linalg.solve(gram - rows.T @ rows, moments - actual @ rows) for rows, actual in folds]
    )
    slope = np.clip(held_out @ excess / max(held_out @ held_out, 1e-12), 0.0, 1.0)  # of the excess on its prediction
    return slope * features @ np.linalg.solve(gram, moments)


def _forecast_one(recent: Recent, choice: Hyperparameters | None) -> tuple[Hyperparameters, np.ndarray, np.ndarray]:
    season = recent.fit_season(choice["seasonal"] if choice else None)
    selector = recent.batch.selector
    cases = recent.cases(passes=1)
    estimate, averages = _lagged_averages(recent, season, cases.origins, cases.targets)
    excess = cases.actual - estimate[: len(cases.actual)]
    enough_rows = len(excess) >= SETTINGS.rows_per_feature
    drivers, calendar = _known_ahead(recent, cases.targets)
    lagged = _generate(averages)
    generated = lagged | _generate(drivers)
    variables = generated | calendar

    if choice and choice["selector"] == selector:
        # An event or a kind of promotion may have left the data since they were chosen.
        features = [names for names in choice["features"] if all(name in variables for name in names)]
    else:
        features = _choose_features(generated, calendar, excess, selector) if enough_rows else []
    if features and enough_rows:
        columns = np.array([np.prod([variables[name] for name in names], axis=0) for names in features])
        has_lag = [any(name in lagged for name in names) for names in features]
        penalties = np.where(has_lag, SETTINGS.lagged_penalty, SETTINGS.known_ahead_penalty)
        estimate = estimate + _fit_polynomial(columns.T, excess, penalties)
    return {"selector": selector, "seasonal": season.present, "features": features}, *cases.split(estimate)
