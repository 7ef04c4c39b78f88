"""Weights for combining forecasts: never negative, and adding up to one.

E is candidates x candidates, and holds the sums of products of the candidates' errors. So w'Ew is the squared error of
their combination with the weights w (Bates and Granger, "The combination of forecasts", 1969).
"""

from dataclasses import dataclass

import numpy as np
import scipy  # loads its slow `optimize` when that is first used


@dataclass(frozen=True, kw_only=True)
class ShrinkageSettings:
    """Judgements, with no measurement on record."""

    least_shrinkage: float = 0.1  # in the units of `simplex_weights`, however well the trials agree
    chance_agreement: float = 1.0  # of n equal trials' squared total gradient, this over n^2 counts as variance


SETTINGS = ShrinkageSettings()


def simplex_weights(products: np.ndarray, shrinkage: float, prior: np.ndarray | None = None) -> np.ndarray:
    """The weights w that minimise w'Ew + shrinkage * D * |w - prior|^2, where E is `products`.

    D is the candidates' mean squared distance from their own average, so that the noise they all share does not
    weigh. The prior is equal weights unless given.
    """
    count = len(products)
    prior = np.full(count, 1 / count) if prior is None else prior
    centring = np.eye(count) - 1 / count
    disagreement = np.trace(centring @ products @ centring) / count
    if not disagreement > 1e-9 * np.trace(products):
        return prior
    # As non-negative least squares: rows for a root of E, rows for the prior, and a heavy row for the sum of one.
    eigenvalues, eigenvectors = np.linalg.eigh(products / disagreement)
    root = np.sqrt(np.maximum(eigenvalues, 0))[:, None] * eigenvectors.T
    heavy = 1e3 * np.sqrt(eigenvalues[-1] + shrinkage)
    rows = np.vstack([root, np.sqrt(shrinkage) * np.eye(count), np.full(count, heavy)])
    targets = np.concatenate([np.zeros(count), np.sqrt(shrinkage) * prior, [heavy]])
    weights, _ = scipy.optimize.nnls(rows, targets)
    return weights / weights.sum()


def weights_by_evidence(trials: np.ndarray, prior: np.ndarray, deviation: float) -> np.ndarray:
    """The posterior mode, for weights that lie about `prior` with the standard deviation `deviation`.

    `trials` is trials x candidates x candidates: E for each of some independent trials, such as validation folds. The
    errors within a trial are not independent, so their number says little. The noise is measured instead by how the
    gradient of w'Ew at the prior varies between trials, as in a cluster-robust variance:

        shrinkage = least_shrinkage + variance of the total gradient / (deviation * D)^2

    So the weights leave the prior as far as the trials agree on which way to move them.
    """
    count = len(prior)
    centring = np.eye(count) - 1 / count
    disagreements = np.einsum("ij,tji->t", centring, trials)
    if count == 1 or not disagreements.sum() > 1e-9 * np.einsum("tii->", trials):
        return prior
    shares = disagreements / disagreements.sum()
    concentration = shares @ shares  # 1 / n, for n equal trials
    gradients = trials @ prior @ centring
    total_gradient = gradients.sum(axis=0)
    variance = ((gradients - shares[:, None] * total_gradient) ** 2).sum() / max(1 - concentration, 1e-9)
    # A few trials may agree by chance, so part of their common gradient counts as variance too.
    variance += SETTINGS.chance_agreement * concentration**2 * (total_gradient**2).sum()
    shrinkage = variance / (count - 1) / (deviation * disagreements.sum() / count) ** 2
    return simplex_weights(trials.sum(axis=0), SETTINGS.least_shrinkage + shrinkage, prior)
