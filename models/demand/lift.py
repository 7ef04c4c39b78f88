"""The lift: the factor by which prices, promotions and the other drivers move a series' sales."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.driver_evidence import shows_effect
from shelfcast.models.demand.drivers import Prior, driver_behind, effect_of, usual_for_season
from shelfcast.models.numerics.conditional_poisson import block_totals, derivatives
from shelfcast.models.structure.panel import Panel

LIFT_NAME = "price and promotions"  # as a regressor of the group models


@dataclass(frozen=True, kw_only=True)
class LiftSettings:
    """Judgements, with no measurement on record."""

    # A series' level is constant within a block. Short blocks are not misled by a level that drifts with the price,
    # and long ones see plans that seldom change. The log likelihood is a weighted sum over both lengths.
    block_days: tuple[int, ...] = (14, 56)
    block_weights: tuple[float, ...] = (0.92, 0.08)
    shortest_block: int = 13  # periods; so weeks and months have one length only
    least_dispersion: float = 1e-3  # variance over mean, for sales that the model fits exactly
    first_extra_sd: float = 0.15  # log units; widens a selective driver's prior in the first step
    largest_log_lift: float = 3.0  # a factor of 20, either way

    # Newton's method
    most_steps: int = 5
    largest_step: float = 1.0  # in any coefficient
    settled_step: float = 0.02  # it stops when no coefficient moves by this much
    largest_log_tried: float = 30.0  # keeps a trial lift from overflowing


SETTINGS = LiftSettings()


@dataclass(frozen=True)
class Lift:
    coefficients: dict[str, np.ndarray]  # by regressor, one for each series
    factor: np.ndarray  # series x (periods + horizon)


@dataclass(frozen=True, kw_only=True)
class _Likelihood:
    """A normal likelihood of each node's coefficients b:  log L = -b' precision b / 2 + b' weighted_mean."""

    precision: np.ndarray  # nodes x regressors x regressors
    weighted_mean: np.ndarray  # nodes x regressors: the precision times the mean

    def of_parents(self, prior_precision: np.ndarray, parent: np.ndarray) -> "_Likelihood":
        """That of the parents' coefficients, where each node's are normal about its parent's and are integrated out."""
        carried = prior_precision @ np.linalg.inv(self.precision + prior_precision)
        precision = np.zeros((parent.max() + 1, *self.precision.shape[1:]))
        weighted_mean = np.zeros(precision.shape[:2])
        np.add.at(precision, parent, carried @ self.precision)
        np.add.at(weighted_mean, parent, np.einsum("pij,pj->pi", carried, self.weighted_mean))
        return _Likelihood(precision=precision, weighted_mean=weighted_mean)

    def posterior_mean(self, prior_precision: np.ndarray, prior_mean: np.ndarray) -> np.ndarray:
        weighted_mean = self.weighted_mean[..., None] + prior_precision @ prior_mean[..., None]
        return np.linalg.solve(self.precision + prior_precision, weighted_mean)[..., 0]


def fit_lift(panel: Panel, rhythm: np.ndarray) -> Lift:
    """Estimate each product's response to its drivers, by Poisson regression with fixed effects.

        units[s, t] ~ Poisson(level[s, block(t)] * exposure[s, t] * rhythm[t] * exp(x[s, :, t] @ beta[product(s)]))

    x holds the regressors of `panel.drivers`, and `rhythm` has each period's weekday factor. Each series has a level of
    its own in each block of some weeks, so only changes within a block inform beta; `numerics/conditional_poisson.py`
    has that likelihood and its source. A product's beta is normal about its lowest group's, and that about the
    partition's, with the standard deviations that `drivers.py` lists. The estimate is the posterior mode.
    """
    shape = (len(panel.units), panel.periods + panel.horizon)
    if not panel.drivers:
        return Lift(coefficients={}, factor=np.ones(shape, np.float32))
    drivers = [driver_behind(name) for name in panel.drivers]
    x = np.stack([values[:, : panel.periods] for values in panel.drivers.values()], axis=1)
    for column, driver in enumerate(drivers):
        if driver.seasonal:
            x[:, column] -= usual_for_season(x[:, column], panel.periods, panel.year)
    exposure = panel.exposure * rhythm.astype(np.float32)

    beta = _posterior_mode(panel, exposure, x)
    np.minimum(beta, [driver.highest for driver in drivers], out=beta)
    coefficients = dict(zip(panel.drivers, beta.T, strict=True))
    coefficients |= _zero_without_evidence(panel, exposure, x, coefficients)
    return Lift(coefficients=coefficients, factor=lift_of(panel.drivers, coefficients, shape))


def lift_of(drivers: dict[str, np.ndarray], coefficients: dict[str, np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """exp(x @ beta), within its limits. `shape` is that of each regressor in `drivers`."""
    logs = np.zeros(shape, np.float32)
    for name, values in drivers.items():
        logs += values * coefficients[name][:, None]
    np.clip(logs, -SETTINGS.largest_log_lift, SETTINGS.largest_log_lift, out=logs)
    return np.exp(logs, out=logs)


def _block_weights(panel: Panel) -> dict[int, float]:
    """By a block's length in periods, its weight in the log likelihood."""
    weights: dict[int, float] = defaultdict(float)
    for days, weight in zip(SETTINGS.block_days, SETTINGS.block_weights, strict=True):
        weights[max(panel.span(days), SETTINGS.shortest_block)] += weight
    return weights


def _posterior_mode(panel: Panel, exposure: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Series x regressors, by Newton's method: take the likelihood for normal about the present beta, and solve.

    A selective driver has a narrow prior, from which a few products lie far. So each step adds to a product's prior
    variance its last squared distance from its group, averaged over the regressors of that one effect.
    """
    _, first_series, product = np.unique(panel.product, return_index=True, return_inverse=True)
    _, group = np.unique(panel.lowest_group[first_series], return_inverse=True)
    priors = [driver_behind(name).prior for name in panel.drivers]
    selective = np.array([driver_behind(name).selective for name in panel.drivers])
    effects = np.array([effect_of(name) for name in panel.drivers])
    same_effect = (effects[:, None] == effects) & selective  # regressors x regressors
    blocks = _block_weights(panel)
    totals = {length: block_totals(panel.units, exposure, x, length) for length in blocks}

    beta = np.zeros((len(group), len(priors)))  # products x regressors
    extra_variance = np.tile(selective * SETTINGS.first_extra_sd**2, (len(group), 1))
    for _ in range(SETTINGS.most_steps):
        logs = np.einsum("sd,sdt->st", beta[product].astype(np.float32), x)
        np.clip(logs, -SETTINGS.largest_log_tried, SETTINGS.largest_log_tried, out=logs)
        weight = np.exp(logs, out=logs) * exposure
        by_length = [
            [block_weight * part for part in derivatives(panel.units, weight, x, product, totals[length], length)]
            for length, block_weight in blocks.items()
        ]
        gradient, information, chi_square, observations = (sum(parts) for parts in zip(*by_length, strict=True))

        # Quasi-likelihood, with Pearson's dispersion. A product's n stores move together, and count as the root of n.
        dispersion = np.maximum(chi_square / np.maximum(observations, 1), SETTINGS.least_dispersion)
        dispersion *= np.sqrt(np.bincount(product))
        precision = information / dispersion[:, None, None]
        weighted_mean = gradient / dispersion[:, None] + np.einsum("pij,pj->pi", precision, beta)
        likelihood = _Likelihood(precision=precision, weighted_mean=weighted_mean)
        of_product, of_its_group = _shrink(likelihood, group, priors, extra_variance)

        step = np.clip(of_product - beta, -SETTINGS.largest_step, SETTINGS.largest_step)
        beta += step
        if np.abs(step).max() < SETTINGS.settled_step and not selective.any():
            break
        extra_variance = (of_product - of_its_group) ** 2 @ same_effect / np.maximum(same_effect.sum(axis=0), 1)
    return beta[product].astype(np.float32)


def _shrink(
    products: _Likelihood, group: np.ndarray, priors: list[Prior], extra_variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior means of each product's coefficients and of its group's, both as products x regressors.

        partition ~ N(mean, sd^2);  group ~ N(partition, group_sd^2);  product ~ N(group, product_sd^2 + extra_variance)

    This is the hierarchical normal model (Gelman and others, "Bayesian Data Analysis", chapter 5) with known variances.
    It is solved exactly, by passing the likelihood up the three levels and the means back down.
    """
    mean, sd, group_sd, product_sd = np.array(priors).T
    group_precision = np.diag(group_sd**-2.0)
    product_precision = np.eye(len(priors)) / (product_sd**2 + extra_variance)[:, None]

    groups = products.of_parents(product_precision, parent=group)
    partition = groups.of_parents(group_precision, parent=np.zeros(group.max() + 1, np.int64))

    partition_mean = partition.posterior_mean(np.diag(sd**-2.0), prior_mean=mean)
    group_means = groups.posterior_mean(group_precision, prior_mean=partition_mean)[group]
    return products.posterior_mean(product_precision, prior_mean=group_means), group_means


def _zero_without_evidence(
    panel: Panel, exposure: np.ndarray, x: np.ndarray, coefficients: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The selective drivers' coefficients, set to zero for a series where no regressor of that effect passes a test."""
    tested = {name: x[:, column] for column, name in enumerate(coefficients) if driver_behind(name).selective}
    if not tested:
        return {}
    others = {name: values[:, : panel.periods] for name, values in panel.drivers.items() if name not in tested}
    weight = exposure * lift_of(others, coefficients, exposure.shape)
    shown: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(x), bool))
    for name, values in tested.items():
        shown[effect_of(name)] |= shows_effect(panel, weight, values, level_periods=max(_block_weights(panel)))
    return {name: coefficients[name] * shown[effect_of(name)] for name in tested}
