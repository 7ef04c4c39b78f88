"""Nine ways to select features, from Kuznetsov and others, "Smoothing algorithms of forecasting".

Each selector proposes subsets, and the one with the least Bayesian information criterion wins; GMDH has its own,
external criterion. All are seeded and do a bounded amount of work. Features must not be collinear.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from shelfcast.models.numerics.collinearity import standardise

MOST_FEATURES = 5  # unless the caller gives a limit


@dataclass(frozen=True, kw_only=True)
class SelectorSettings:
    """Bounds on the work, chosen by judgement."""

    most_subsets: int = 10_000  # of the exhaustive search
    population: int = 40  # subsets in each generation of the genetic and the random search
    generations: int = 15
    rewarded: int = 4  # the best subsets of a generation of the random search; as many are penalised
    gmdh_survivors: int = 6  # of each layer
    lasso_penalties: int = 30  # from the one that leaves no feature, down to a hundredth of it
    ridge_penalties: tuple[float, ...] = (0.001, 0.01, 0.1, 1.0)


SETTINGS = SelectorSettings()


class Selection:
    """A regression of y on at most `limit` columns of X, which is rows x features. Both are standardised.

    A set of subsets is a boolean array, subsets x features.
    """

    def __init__(self, features: np.ndarray, targets: np.ndarray, limit: int) -> None:
        self.features = standardise(features)
        self.targets = standardise(targets[:, None])[:, 0]
        self.rows, self.width = features.shape
        self.limit = min(limit, self.width)
        self.gram = self.features.T @ self.features  # X'X
        self.moments = self.features.T @ self.targets  # X'y

    def subsets(self, members: Iterable[Sequence[int] | np.ndarray]) -> np.ndarray:
        """A subset for each list of columns."""
        listed = list(members)
        subsets = np.zeros((len(listed), self.width), dtype=bool)
        for subset, columns in zip(subsets, listed, strict=True):
            subset[list(columns)] = True
        return subsets

    def nested(self, order: Sequence[int] | np.ndarray) -> np.ndarray:
        """The empty subset, the first column of `order`, the first two, and so on."""
        return self.subsets(order[:size] for size in range(self.limit + 1))

    def criterion(self, subsets: np.ndarray) -> np.ndarray:
        """BIC = n log(residual sum of squares) + k log n; infinite for a subset past the limit."""
        sizes = subsets.sum(axis=1)
        unexplained = 1 - _least_squares(self.gram, self.moments, subsets, self.limit) @ self.moments
        information = self.rows * np.log(np.maximum(unexplained, 1e-8)) + sizes * np.log(self.rows)
        return np.where(sizes <= self.limit, information, np.inf)

    def trim(self, priority: np.ndarray) -> np.ndarray:
        """Subsets of the features with positive priority, cut to the limit."""
        return (priority > 0) & (_ranks(priority) < self.limit)


def _ranks(priority: np.ndarray) -> np.ndarray:
    """Within each row, from 0 for the highest."""
    return np.argsort(np.argsort(-priority, axis=1), axis=1)


def _least_squares(gram: np.ndarray, moments: np.ndarray, subsets: np.ndarray, limit: int) -> np.ndarray:
    """Coefficients, subsets x features, from one batched solve of systems padded to `limit` unknowns."""
    columns = np.argsort(~subsets, axis=1, kind="stable")[:, :limit]
    present = np.take_along_axis(subsets, columns, axis=1)
    systems = gram[columns[:, :, None], columns[:, None, :]] * (present[:, :, None] & present[:, None, :])
    solved = np.linalg.solve(systems + 1e-10 * np.eye(limit), (moments[columns] * present)[:, :, None])
    coefficients = np.zeros(subsets.shape)
    np.put_along_axis(coefficients, columns, solved[:, :, 0], axis=1)
    return coefficients


def exhaustive(problem: Selection) -> np.ndarray:
    """Every subset, size by size, up to the size that would take their number past `most_subsets`."""
    found = [problem.subsets([[]])]
    for size in range(1, problem.limit + 1):
        if sum(map(len, found)) + comb(problem.width, size) > SETTINGS.most_subsets:
            break
        columns = np.array(list(combinations(range(problem.width), size)))
        found.append(np.eye(problem.width, dtype=bool)[columns].any(axis=1))
    return np.concatenate(found)


def genetic(problem: Selection) -> np.ndarray:
    """Tournaments pick parents, children mix their features and mutate, and the best distinct subsets live on."""
    random = np.random.default_rng(0)
    shape = (SETTINGS.population, problem.width)
    # The first subsets have half of the limit's features, on average.
    population = problem.trim(random.random(shape) - 1 + 0.5 * problem.limit / problem.width)
    for _ in range(SETTINGS.generations):
        # Each generation leaves the population sorted, so the lower of two places wins a tournament.
        mothers, fathers = population[random.integers(len(population), size=(2, SETTINGS.population, 2)).min(axis=2)]
        children = np.where(random.random(shape) < 0.5, mothers, fathers)
        children ^= random.random(shape) < 1 / problem.width
        everyone = np.concatenate([population, problem.trim(children * random.random(shape))])
        everyone = everyone[list({subset.tobytes(): place for place, subset in enumerate(everyone)}.values())]
        population = everyone[np.argsort(problem.criterion(everyone), kind="stable")[: SETTINGS.population]]
    return population


def gmdh(problem: Selection) -> np.ndarray:
    """Ivakhnenko's layers: extend the best few subsets by one feature, for as long as the external criterion falls.

    That criterion is the error on each half of the rows of the fit to the other half.
    """
    halves = [
        (features.T @ features, features.T @ targets)
        for features, targets in zip(
            np.array_split(problem.features, 2), np.array_split(problem.targets, 2), strict=True
        )
    ]
    survivors = best = problem.subsets([[]])
    least = 1.0  # the error of the empty subset
    for size in range(1, problem.limit + 1):
        layer = (survivors[:, None, :] | np.eye(problem.width, dtype=bool)).reshape(-1, problem.width)
        layer = np.unique(layer[layer.sum(axis=1) == size], axis=0)
        errors = np.ones(len(layer))
        for learning, (gram, moments) in zip(halves, reversed(halves), strict=True):
            coefficients = _least_squares(*learning, layer, size)
            errors += ((coefficients @ gram) * coefficients).sum(axis=1) - 2 * coefficients @ moments
        # The best of many subsets gains a little by chance, so a layer must gain more than that.
        if errors.min() >= least * problem.rows ** (-1 / problem.rows) - 1e-8:
            break
        survivors = layer[np.argsort(errors, kind="stable")[: SETTINGS.gmdh_survivors]]
        best = survivors[:1]
        least = errors.min()
    return best


def lasso(problem: Selection) -> np.ndarray:
    """The non-zero coefficients along the path of the L1 penalty."""
    from sklearn.linear_model import lasso_path

    penalties = np.abs(problem.moments).max() / problem.rows * np.geomspace(1, 0.01, SETTINGS.lasso_penalties)
    _, path, _ = lasso_path(
        problem.features, problem.targets, alphas=penalties, precompute=problem.gram, tol=1e-3, max_iter=20_000
    )
    return problem.trim(np.abs(path.T))


def lars(problem: Selection) -> np.ndarray:
    """Features in the order in which least angle regression takes them."""
    from sklearn.linear_model import lars_path_gram

    _, order, _ = lars_path_gram(problem.moments, problem.gram, n_samples=1, max_iter=problem.limit)
    return problem.nested(order)


def orthogonal_forward(problem: Selection) -> np.ndarray:
    """Add the feature that explains most of what is left, then make the others orthogonal to it (Gram-Schmidt)."""
    gram = problem.gram
    moments = problem.moments
    order = []
    for _ in range(problem.limit):
        lengths = gram.diagonal()
        best = int(np.argmax(moments**2 / np.where(lengths > 1e-9, lengths, np.inf)))
        if lengths[best] <= 1e-9:
            break
        order.append(best)
        overlap = gram[best] / lengths[best]
        gram = gram - np.outer(overlap, gram[best])
        moments = moments - overlap * moments[best]
    return problem.nested(order)


def random_search(problem: Selection) -> np.ndarray:
    """Lbov's adaptive search: draw subsets, then reward the best ones' features and penalise the worst ones'."""
    random = np.random.default_rng(0)
    log_odds = np.zeros(problem.width)
    found = []
    sizes = np.arange(SETTINGS.population)[:, None] % problem.limit + 1
    for _ in range(SETTINGS.generations):
        # Ranking by log-odds plus Gumbel noise draws without replacement.
        priority = log_odds + random.gumbel(size=(SETTINGS.population, problem.width))
        drawn = _ranks(priority) < sizes
        drawn = drawn[np.argsort(problem.criterion(drawn), kind="stable")]
        log_odds += drawn[: SETTINGS.rewarded].mean(axis=0) - drawn[-SETTINGS.rewarded :].mean(axis=0)
        found.append(drawn[0])
    return np.array(found)


def ridge(problem: Selection) -> np.ndarray:
    """Features in order of the size of their ridge coefficients, with the penalty by leave-one-out error."""
    from sklearn.linear_model import RidgeCV

    fit = RidgeCV(alphas=SETTINGS.ridge_penalties, fit_intercept=False).fit(problem.features, problem.targets)
    return problem.nested(np.argsort(-np.abs(fit.coef_), kind="stable"))


def bisectors(problem: Selection) -> np.ndarray:
    """Add the feature, with either sign, that gives the targets the longest projection on the chosen ones' bisector.

    The bisector of features X with signs s is X G^-1 s / sqrt(s' G^-1 s), where G = X'X: it is at equal angles to all.
    """
    order: list[int] = []
    signs: list[float] = []
    for size in range(1, problem.limit + 1):
        options = [(column, sign) for column in range(problem.width) if column not in order for sign in (1.0, -1.0)]
        columns = np.array([[*order, column] for column, _ in options])
        signed = np.array([[*signs, sign] for _, sign in options])
        systems = problem.gram[columns[:, :, None], columns[:, None, :]] + 1e-10 * np.eye(size)
        weights = np.linalg.solve(systems, signed[:, :, None])[:, :, 0]
        projections = (weights * problem.moments[columns]).sum(axis=1) / np.sqrt((weights * signed).sum(axis=1))
        column, sign = options[int(np.argmax(projections))]
        order.append(column)
        signs.append(sign)
    return problem.nested(order)


SELECTORS: dict[str, Callable[[Selection], np.ndarray]] = {
    selector.__name__: selector
    for selector in (exhaustive, genetic, gmdh, lasso, lars, orthogonal_forward, random_search, ridge, bisectors)
}


def select_features(selector: str, features: np.ndarray, targets: np.ndarray, limit: int = MOST_FEATURES) -> list[int]:
    """At most `limit` columns of `features` (rows x features) that explain `targets`; none, if none do."""
    problem = Selection(features, targets, limit)
    if problem.limit < 1 or np.abs(problem.moments).max() < 1e-6:
        return []
    proposed = np.concatenate([problem.subsets([[]]), SELECTORS[selector](problem)])
    return np.flatnonzero(proposed[np.argmin(problem.criterion(proposed))]).tolist()
