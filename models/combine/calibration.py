"""Fits the spread to the errors of replayed nights."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from shelfcast.models.combine.own_shape import SHAPES, learn_shape_weight, reshaped
from shelfcast.models.combine.spread import PAIR_LEVEL, TERMS, Spreads, period_terms, total_terms
from shelfcast.models.demand.own_errors import SHAPE_LEVELS
from shelfcast.models.numerics.distribution import quantiles
from shelfcast.models.structure.hierarchy import Hierarchy, Level

FITTED_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
# Where the search for each term's weight starts
START = (1.0, 0.005, 0.005, 0.5, 0.03, 0.03)
# The share of the loss that a weight must save to move one log unit from there, in totals and in pairs
STIFFNESS, PAIR_STIFFNESS = 0.002, 0.0
LEAD_TIME_KNOTS = (2, 4, 7, 14, 28, 91)
CELLS_A_FIT = 20_000
FEWEST_CELLS = 8
LEAST_NOISE = 0.5
# A little under 90%: replays have less history than a real night, and err more.
REPLAY_COVER = 0.885


@dataclass(frozen=True)
class Outcomes:
    """Series x horizon, zero in the cells that are not scored."""

    product: np.ndarray
    store: np.ndarray
    sums: dict[str, np.ndarray]  # those of the spread, and `actual`
    shapes: dict[str, np.ndarray] = field(default_factory=dict)  # of pairs, as `shapes_of` gives them


def learn_spreads(
    hierarchy: Hierarchy, outcomes: Iterable[tuple[int, Outcomes]], series: int, origins: int, whole: bool
) -> Spreads:
    """`outcomes` gives each partition at each origin; `series` counts those of all partitions."""
    random = np.random.default_rng(0)
    samples: dict[str, list[np.ndarray]] = defaultdict(list)
    by_origin: dict[int, list[Outcomes]] = defaultdict(list)

    def collect(level: Level, part: Outcomes, share: float) -> None:
        name, sums = hierarchy.name(level), {key: level.nodes.add(values) for key, values in part.sums.items()}
        outcome, horizon = np.stack([sums["mean"], sums["actual"]]), sums["mean"].shape[1]
        tables = {name: np.concatenate([outcome, period_terms(sums)])}
        table = tables[name]
        for key, shapes in part.shapes.items() if hierarchy.is_pairs(level) else ():
            by_cell = np.broadcast_to(shapes[np.argsort(level.nodes.of)], (len(shapes), horizon, len(SHAPE_LEVELS)))
            tables[key] = table = np.concatenate([table, by_cell.transpose(2, 0, 1)])
        lengths = sorted(length for length in {*LEAD_TIME_KNOTS, horizon} if 1 < length <= horizon)
        if level.product_depth == hierarchy.products.leaf and lengths:
            totals = np.concatenate([outcome.cumsum(axis=2)[..., np.array(lengths) - 1], total_terms(sums, lengths)])
            tables |= {f"{name} / {length}": totals[..., place] for place, length in enumerate(lengths)}
        for key, table in tables.items():
            cells = table.reshape(len(table), -1)
            useful = np.flatnonzero(cells[0] > 0)
            most = int((CELLS_A_FIT if key in (name, *SHAPES) else CELLS_A_FIT / 4) * share / origins) + 1
            samples[key].append(cells[:, useful if len(useful) <= most else random.choice(useful, most, replace=False)])

    for origin, part in outcomes:
        for level in hierarchy.product_levels(part.product, part.store):
            collect(level, part, len(part.product) / series)
        lowest = hierarchy.lowest_groups(part.product, part.store)
        sums = {key: lowest.add(values) for key, values in part.sums.items()}
        by_origin[origin].append(Outcomes(lowest.product, lowest.store, sums))
    for parts in by_origin.values():
        product, store = (np.concatenate([getattr(part, side) for part in parts]) for side in ("product", "store"))
        sums = {key: np.concatenate([part.sums[key] for part in parts]) for key in parts[0].sums}
        for level in hierarchy.group_levels(product, store):
            collect(level, Outcomes(product, store, sums), 0.25)
    cells = {key: np.hstack(parts) for key, parts in samples.items()}
    shaped = {key: cells.pop(key) for key in SHAPES if key in cells}
    spreads = {
        key: fit_weights(table, whole, key.startswith(PAIR_LEVEL))
        for key, table in cells.items()
        if table.shape[1] >= FEWEST_CELLS
    }
    for key, table in shaped.items() if PAIR_LEVEL in spreads else ():
        spreads[key] = [_shape_weight(table, spreads, whole)]
    return spreads


def _shape_weight(cells: np.ndarray, spreads: Spreads, whole: bool) -> float:
    """From rows of the mean, the outcome, each term, and each of SHAPES up to the one whose weight is wanted."""
    mean, actual, terms, rest = np.split(cells, [1, 2, 2 + len(TERMS)])
    *earlier, last = (rows.T[:, None] for rows in np.split(rest, len(rest) // len(SHAPE_LEVELS)))
    flags = np.full(cells.shape[1], whole)
    found = quantiles(mean[0], spreads[PAIR_LEVEL] @ terms, SHAPE_LEVELS, flags)[:, None]
    for key, shapes in zip(SHAPES, earlier, strict=False):
        found = reshaped(found, mean, shapes, SHAPE_LEVELS, flags, *spreads[key])
    return learn_shape_weight(found, mean, actual, last, flags)


def fit_weights(cells: np.ndarray, whole: bool, pairs: bool) -> list[float]:
    """From rows of the mean, the outcome and each term. The least pinball loss, by a pattern search, since
    whole-number quantiles have no slope. Totals are then scaled until their 90% interval holds."""
    mean, actual, terms = cells[0], cells[1], cells[2:]
    levels, flags, used = np.array(FITTED_LEVELS)[:, None], np.array(whole), np.flatnonzero(terms.any(axis=1))
    importance = 1 / np.sqrt(terms[0] + 0.01 * terms[1])
    start, stiffness = np.array(START), PAIR_STIFFNESS if pairs else STIFFNESS

    def bounds(weights: np.ndarray) -> np.ndarray:
        return quantiles(mean, weights @ terms, FITTED_LEVELS, flags)

    def loss(logs: np.ndarray) -> float:
        miss = actual - bounds(start * np.exp(logs))
        return float(((miss * levels - np.minimum(miss, 0)) @ importance).sum() * (1 + stiffness * logs[2:] @ logs[2:]))

    logs = np.zeros(len(start))
    least = loss(logs)
    for step in (1.4, 0.7, 0.3):
        for term in used[::-1]:
            for move in np.array([step, -step]) * (1 if term else 0.5):
                for _ in range(3):
                    trial = logs + move * (np.arange(len(logs)) == term)
                    if trial[0] < np.log(LEAST_NOISE) or (tried := loss(trial)) >= least:
                        break
                    logs, least = trial, tried
    weights = start * np.exp(logs)
    if pairs:
        return weights.tolist()

    def cover(scale: float) -> float:
        low, *_, high = bounds(weights * scale)
        return float(np.mean((actual >= low) & (actual <= high)))

    scale = next((scale for scale in 1.1 ** np.arange(-6, 15) if cover(scale) >= REPLAY_COVER), 4.0)
    return (weights * scale).tolist()
