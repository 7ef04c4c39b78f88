"""What prices and promotions do to sales: a Poisson regression, pooled over stores and shrunk toward the group."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.driver_evidence import shows_effect
from shelfcast.models.demand.drivers import driver_behind, effect_of, usual_for_season
from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.structure.panel import Panel

# Each kind of block's days, and its say. Short blocks are not misled by a level that drifts with the price;
# long ones see plans that seldom change.
BLOCKS, SHORTEST_BLOCK = {14: 0.92, 56: 0.08}, 13
NEWTON_STEPS, SETTLED = 5, 0.02
LARGEST_LOG_LIFT, LARGEST_TRIED = 3.0, 30.0
FIRST_WIDENING = 0.15
LIFT_NAME = "price and promotions"  # as a regressor of the group models


@dataclass(frozen=True)
class Lift:
    coefficients: dict[str, np.ndarray]  # by driver, for each series
    factor: np.ndarray  # series x (periods + horizon)


def fit_lift(panel: Panel, rhythm: np.ndarray) -> Lift:
    """E units = level(series, block) x exposure x rhythm x exp(b . drivers), with one b a product.

    Each series has a level of its own in each block of some weeks, so only changes within a block teach b.
    `rhythm` is the weekly pattern by period.
    """
    shape = (len(panel.units), panel.periods + panel.horizon)
    if not panel.drivers:
        return Lift({}, np.ones(shape, np.float32))
    behind = [driver_behind(name) for name in panel.drivers]
    teaching = np.stack([values[:, : panel.periods] for values in panel.drivers.values()], axis=1)
    for place in (place for place, driver in enumerate(behind) if driver.seasonal):
        teaching[:, place] -= usual_for_season(teaching[:, place], panel.periods, panel.year)
    _, first, product = np.unique(panel.product, return_index=True, return_inverse=True)
    group = np.unique(panel.lowest_group[first], return_inverse=True)[1]
    priors = np.array([driver.prior for driver in behind]).T
    blocks: dict[int, float] = defaultdict(float)
    for days, say in BLOCKS.items():
        blocks[max(panel.span(days), SHORTEST_BLOCK)] += say
    estimates = np.zeros((len(first), len(behind)))
    effects = np.array([effect_of(name) for name in panel.drivers])
    alike = (effects[:, None] == effects) & [driver.selective for driver in behind]
    widening = np.tile(alike.any(axis=0) * FIRST_WIDENING**2, (len(first), 1))
    usual = panel.exposure * rhythm.astype(np.float32)
    useful = {block: _useful_blocks(panel.units, usual, teaching, block) for block in blocks}
    for _ in range(NEWTON_STEPS):
        weight = np.einsum("sd,sdt->st", estimates[product].astype(np.float32), teaching)
        weight = np.exp(weight.clip(-LARGEST_TRIED, LARGEST_TRIED, out=weight), out=weight) * usual
        scores = [
            (say, _score(panel.units, weight, teaching, product, useful[block], block)) for block, say in blocks.items()
        ]
        slope, curvature, misfit = (np.sum([say * score[part] for say, score in scores], axis=0) for part in range(3))
        dispersion = np.maximum(misfit[:, 0] / np.maximum(misfit[:, 1], 1), 1e-3)
        # A product's stores move together, so they are worth fewer than their number.
        dispersion *= np.sqrt(np.bincount(product))
        precision = curvature / dispersion[:, None, None]
        evidence = slope / dispersion[:, None] + np.einsum("pij,pj->pi", precision, estimates)
        own, shared = _shrink(precision, evidence, group, priors, widening)
        estimates += (step := np.clip(own - estimates, -1, 1))
        if np.abs(step).max() < SETTLED and not alike.any():
            break
        widening = (own - shared) ** 2 @ alike / np.maximum(alike.sum(axis=0), 1)
    coefficients = estimates[product].astype(np.float32)
    np.minimum(coefficients, [driver.highest for driver in behind], out=coefficients)
    by_name = dict(zip(panel.drivers, coefficients.T, strict=True))
    doubted = {name: teaching[:, place] for place, name in enumerate(by_name) if behind[place].selective}
    if doubted:
        others = {name: values for name, values in panel.drivers.items() if name not in doubted}
        weight = usual * lift_of(others, by_name, shape)[:, : panel.periods]
        for effect in {*map(effect_of, doubted)}:
            names = [name for name in doubted if effect_of(name) == effect]
            shown = np.any([shows_effect(panel, weight, doubted[name]) for name in names], axis=0)
            by_name |= {name: by_name[name] * shown for name in names}
    return Lift(by_name, lift_of(panel.drivers, by_name, shape))


def lift_of(drivers: dict[str, np.ndarray], coefficients: dict[str, np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    logs = np.zeros(shape, np.float32)
    for name, values in drivers.items():
        logs += values * coefficients[name][:, None]
    return np.exp(np.clip(logs, -LARGEST_LOG_LIFT, LARGEST_LOG_LIFT, out=logs), out=logs)


def _shrink(
    precision: np.ndarray, evidence: np.ndarray, group: np.ndarray, priors: np.ndarray, widening: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Posterior means of a normal model with three tiers: the partition, lowest groups, products.

    Gives each product's, and its group's. `widening` adds to each product's prior variance.
    """
    mean, *deviations = priors
    top, between_groups = (np.diag(deviation**-2.0) for deviation in deviations[:2])
    between_products = np.eye(len(mean)) / (deviations[2] ** 2 + widening)[:, None]

    def passed_up(own: np.ndarray, seen: np.ndarray, tie: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        carried = tie @ np.linalg.inv(own + tie)
        return carried @ own, np.einsum("pij,pj->pi", carried, seen)

    def settled(own: np.ndarray, seen: np.ndarray, tie: np.ndarray, parent: np.ndarray) -> np.ndarray:
        return np.linalg.solve(own + tie, seen[..., None] + tie @ parent[..., None])[..., 0]

    group_precision, group_evidence = np.zeros((group.max() + 1, *top.shape)), np.zeros((group.max() + 1, len(top)))
    for total, part in zip(
        (group_precision, group_evidence), passed_up(precision, evidence, between_products), strict=True
    ):
        np.add.at(total, group, part)
    all_precision, all_evidence = passed_up(group_precision, group_evidence, between_groups)
    overall = settled(all_precision.sum(axis=0), all_evidence.sum(axis=0), top, mean)
    groups = settled(group_precision, group_evidence, between_groups, overall)
    return settled(precision, evidence, between_products, groups[group]), groups[group]


@vectorised
def _useful_blocks(units: np.ndarray, weight: np.ndarray, drivers: np.ndarray, block: int) -> np.ndarray:
    """Series x blocks, from the latest: what sold in each; zero where no driver moves."""
    totals = np.zeros((len(units), -(-units.shape[1] // block)), np.float32)
    for row in range(len(units)):
        for place in range(totals.shape[1]):
            stop = units.shape[1] - place * block
            first, sold, varies = max(stop - block, 0), np.float32(0), False
            for i in range(drivers.shape[1]):
                for period in range(np.uint64(first), np.uint64(stop)):
                    varies |= drivers[row, i, period] != drivers[row, i, first]
            for period in range(np.uint64(first), np.uint64(stop if varies else first)):
                sold += units[row, period] if weight[row, period] > 0 else np.float32(0)
            totals[row, place] = sold
    return totals


@vectorised
def _score(
    units: np.ndarray, weight: np.ndarray, drivers: np.ndarray, product: np.ndarray, totals: np.ndarray, block: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By product: the slope and curvature of the likelihood given each block's total, and Pearson's sum and count.

    `drivers` is series x regressors x periods, and `weight` holds their present effect.
    """
    count, width, periods = product[-1] + 1, drivers.shape[1], units.shape[1]
    slope, curvature, misfit = np.zeros((count, width)), np.zeros((count, width, width)), np.zeros((count, 2))
    scratch, zero = np.zeros((width + 2, periods), np.float32), np.float32(0)
    means, sold = scratch[width], scratch[width + 1]
    for row in range(len(units)):
        own, used = product[row], np.uint64(0)
        # The useful blocks are packed together, so that the sums below run over one long stretch.
        for place in range(totals.shape[1]):
            if totals[row, place] > 0:
                stop = periods - place * block
                first, length, mass = np.uint64(max(stop - block, 0)), np.uint64(min(block, stop)), zero
                for at in range(length):
                    mass += weight[row, first + at]
                for at in range(length):
                    means[used + at] = weight[row, first + at] * (totals[row, place] / mass)
                    sold[used + at] = units[row, first + at] if weight[row, first + at] > 0 else zero
                for i in range(width):
                    centre = zero
                    for at in range(length):
                        centre += weight[row, first + at] * drivers[row, i, first + at]
                    for at in range(length):
                        scratch[i, used + at] = drivers[row, i, first + at] - centre / mass
                used += length
        squares = seen = zero
        for at in range(used):
            squares += (sold[at] - means[at]) * (sold[at] - means[at]) / means[at] if means[at] > 0 else zero
            seen += np.float32(means[at] > 0)
        misfit[own, 0] += squares
        misfit[own, 1] += seen
        for i in range(width):
            total = zero
            for at in range(used):
                total += sold[at] * scratch[i, at]
            slope[own, i] += total
            for j in range(i + 1):
                total = zero
                for at in range(used):
                    total += means[at] * scratch[i, at] * scratch[j, at]
                curvature[own, i, j] += total
                curvature[own, j, i] = curvature[own, i, j]
    return slope, curvature, misfit
