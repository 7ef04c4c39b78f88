"""Fits the spread of the quantiles to the errors in the validation folds; `group_spread` does so above products."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from shelfcast.models.combine.group_spread import fit_group_spread
from shelfcast.models.combine.own_shape import OWN_SHAPE, learn_shape_weight, pinball_loss, reshaped
from shelfcast.models.combine.spread import PAIR_LEVEL, Spreads, TermWeights, period_terms, total_terms, totals_over
from shelfcast.models.combine.totals import Block, joined
from shelfcast.models.demand.own_errors import SHAPE_LEVELS
from shelfcast.models.numerics.distribution import quantiles
from shelfcast.models.structure.hierarchy import Hierarchy, Level

SEARCH_START = TermWeights(noise=1.0, level=0.005, lead=0.005, own=0.5, unusual=0.03, lifted=0.03)


@dataclass(frozen=True, kw_only=True)
class CalibrationSettings:
    """The values were chosen on the benchmark data."""

    quantile_levels: tuple[float, ...] = (0.05, 0.25, 0.5, 0.75, 0.95)  # at which the loss is measured
    lead_times: tuple[int, ...] = (2, 4, 7, 14, 28, 91)  # in periods; the horizon is fitted too
    search_steps: tuple[float, ...] = (1.4, 0.7, 0.3)  # in log units, and half as long for the noise
    moves_a_step: int = 3
    least_noise: float = 0.5  # the noise's weight
    # A product's totals have few cells. So their weights, but for noise and level, must save this share of the loss to
    # move one log unit from where the search starts.
    penalty_of_totals: float = 0.002
    coverage_of_totals: float = 0.885  # a little under 90%: folds have less history than a real night, and err more
    level_error: float = 0.01  # a cell's loss is divided by the standard deviation of its noise and of this variance
    cells_a_fit: int = 20_000  # the size of the sample; a quarter of it for a lead time, and for levels above products
    fewest_cells: int = 8
    own_shape_prior: float = 0.65  # the own shape's weight lies halfway between this and the folds' best


SETTINGS = CalibrationSettings()


@dataclass(frozen=True, kw_only=True)
class _Cells:
    """Forecasts beside their outcomes. The last axis of each array runs over the cells."""

    mean: np.ndarray
    actual: np.ndarray
    terms: np.ndarray  # of the variance
    origin: np.ndarray
    shapes: dict[str, np.ndarray] = field(default_factory=dict)  # each as SHAPE_LEVELS x cells

    def sample(self, size: float, random: np.random.Generator) -> Self:
        """Just over `size` of the cells in which anything was forecast, or all of them if they are fewer."""
        chosen = np.flatnonzero(self.mean > 0)
        if len(chosen) > int(size) + 1:
            chosen = random.choice(chosen, int(size) + 1, replace=False)
        return type(self)(
            mean=self.mean[chosen],
            actual=self.actual[chosen],
            terms=self.terms[:, chosen],
            origin=self.origin[chosen],
            shapes={name: shapes[:, chosen] for name, shapes in self.shapes.items()},
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            mean=np.hstack([part.mean for part in parts], dtype=np.float64),
            actual=np.hstack([part.actual for part in parts], dtype=np.float64),
            terms=np.hstack([part.terms for part in parts], dtype=np.float64),
            origin=np.hstack([part.origin for part in parts]),
            shapes={
                name: np.hstack([part.shapes[name] for part in parts], dtype=np.float64) for name in parts[0].shapes
            },
        )


class _Samples:
    """Gathers a sample of cells for each fit, one partition and origin at a time, so that memory stays small."""

    def __init__(self, hierarchy: Hierarchy, origins: int) -> None:
        self.hierarchy = hierarchy
        self.origins = origins
        self.random = np.random.default_rng(0)
        self.by_level: dict[str, list[_Cells]] = defaultdict(list)
        self.by_lead_time: dict[tuple[str, int], list[_Cells]] = defaultdict(list)
        self.by_shape: dict[str, list[_Cells]] = defaultdict(list)

    def add(self, level: Level, origin: int, outcomes: Block, share: float) -> None:
        """`share` is how much of a whole sample these outcomes give, over all origins."""
        name = self.hierarchy.name(level)
        size = SETTINGS.cells_a_fit * share / self.origins
        sums = level.nodes.add_each(outcomes.sums)
        nodes, horizon = sums["mean"].shape
        mean = sums["mean"].ravel()
        actual = sums["actual"].ravel()
        terms = period_terms(sums).reshape(-1, nodes * horizon)
        origins = np.broadcast_to(origin, mean.shape)
        periods = _Cells(mean=mean, actual=actual, terms=terms, origin=origins)
        self.by_level[name].append(periods.sample(size, self.random))

        if self.hierarchy.is_pairs(level):
            # A shape's weight is fitted after those before it are applied, so its cells hold them all.
            so_far = {}
            for shape, values in outcomes.shapes.items():
                by_cell = np.broadcast_to(values[np.argsort(level.nodes.of)], (nodes, horizon, len(SHAPE_LEVELS)))
                so_far[shape] = by_cell.reshape(nodes * horizon, -1).T
                self.by_shape[shape].append(replace(periods, shapes=so_far).sample(size, self.random))

        lengths = sorted(length for length in {*SETTINGS.lead_times, horizon} if 1 < length <= horizon)
        if level.product_depth == self.hierarchy.products.leaf and lengths:
            mean = totals_over(sums["mean"], lengths)
            actual = totals_over(sums["actual"], lengths)
            terms = total_terms(sums, lengths)
            for place, length in enumerate(lengths):
                cells = _Cells(
                    mean=mean[:, place], actual=actual[:, place], terms=terms[..., place], origin=origins[:nodes]
                )
                self.by_lead_time[name, length].append(cells.sample(size / 4, self.random))


def learn_spreads(
    hierarchy: Hierarchy,
    outcomes: Iterable[tuple[int, Block]],
    *,
    series: float,
    origins: Mapping[int, float],
    whole: bool,
) -> Spreads:
    """Fit the variance's weights for each level and lead time, and then the weights of the pairs' other shapes.

    `outcomes` gives each partition with its origin. Its sums include `actual`, and are zero in the cells that are not
    scored. `series` is how many all partitions give at an origin, `origins` has each origin's relevance, and `whole`
    says whether units are whole numbers.
    """
    samples = _Samples(hierarchy, len(origins))
    lowest_groups: dict[int, list[Block]] = defaultdict(list)
    for origin, part in outcomes:
        for level in hierarchy.product_levels(part.product, part.store):
            samples.add(level, origin, part, share=len(part.product) / series)
        lowest_groups[origin].append(part.by_lowest_group(hierarchy))
    # The levels above products span partitions.
    above_products = set()
    for origin, parts in lowest_groups.items():
        chain = joined(parts)
        for level in hierarchy.group_levels(chain.product, chain.store):
            samples.add(level, origin, chain, share=1 / 4)
            above_products.add(hierarchy.name(level))

    spreads = Spreads()
    for name, cells in samples.by_level.items():
        if name in above_products:
            weights = _fit_group_terms(_Cells.joined(cells), origins, whole=whole)
        else:
            weights = _fit_terms(_Cells.joined(cells), whole=whole, of_pairs=name == PAIR_LEVEL)
        if weights:
            spreads.by_level[name] = weights
    for (name, length), cells in samples.by_lead_time.items():
        if weights := _fit_terms(_Cells.joined(cells), whole=whole, of_pairs=name == PAIR_LEVEL):
            spreads.by_lead_time.setdefault(name, {})[length] = weights
    if PAIR_LEVEL in spreads.by_level:
        for shape, cells in samples.by_shape.items():
            best = _fit_last_shape(_Cells.joined(cells), spreads, whole=whole)
            spreads.shapes[shape] = _drawn_to_prior(best) if shape == OWN_SHAPE else best
    return spreads


def _fit_group_terms(cells: _Cells, relevance: Mapping[int, float], *, whole: bool) -> TermWeights | None:
    if len(cells.mean) < SETTINGS.fewest_cells:
        return None
    return fit_group_spread(
        mean=cells.mean, actual=cells.actual, terms=cells.terms, origin=cells.origin, relevance=relevance, whole=whole
    )


def _fit_terms(cells: _Cells, *, whole: bool, of_pairs: bool) -> TermWeights | None:
    """The weights with the least pinball loss. Those of a product's totals are then scaled until they hold."""
    if len(cells.mean) < SETTINGS.fewest_cells:
        return None
    if of_pairs:
        return TermWeights(*_least_loss(cells, whole=whole, penalty=0).tolist())
    weights = _least_loss(cells, whole=whole, penalty=SETTINGS.penalty_of_totals)

    def holds(scale: float) -> bool:
        low, *_, high = _quantiles(cells, weights * scale, whole)
        return np.mean((cells.actual >= low) & (cells.actual <= high)) >= SETTINGS.coverage_of_totals

    narrowest_first = 1.1 ** np.arange(-6, 15)  # from about a half to about four
    scale = next(filter(holds, narrowest_first), 4.0)
    return TermWeights(*(weights * scale).tolist())


def _least_loss(cells: _Cells, *, whole: bool, penalty: float) -> np.ndarray:
    """By a search along one weight at a time, in log units, since quantiles that are whole numbers have no gradient."""
    start = np.array(SEARCH_START)
    noise, squared_mean, *_ = cells.terms
    importance = 1 / np.sqrt(noise + SETTINGS.level_error * squared_mean)

    def loss(logs: np.ndarray) -> float:
        found = _quantiles(cells, start * np.exp(logs), whole)
        by_cell = pinball_loss(cells.actual, found, np.array(SETTINGS.quantile_levels)[:, None])
        return float((by_cell @ importance).sum() * (1 + penalty * logs[2:] @ logs[2:]))

    best = np.zeros(len(start))
    least = loss(best)
    for step in SETTINGS.search_steps:
        for term in np.flatnonzero(cells.terms.any(axis=1))[::-1]:
            length = step / 2 if term == 0 else step
            for move in (length, -length):
                for _ in range(SETTINGS.moves_a_step):
                    trial = best.copy()
                    trial[term] += move
                    if trial[0] < np.log(SETTINGS.least_noise) or (tried := loss(trial)) >= least:
                        break
                    best = trial
                    least = tried
    return start * np.exp(best)


def _quantiles(cells: _Cells, weights: np.ndarray, whole: bool) -> np.ndarray:
    return quantiles(cells.mean, weights @ cells.terms, SETTINGS.quantile_levels, np.array(whole))


def _drawn_to_prior(own_shape_weight: float) -> float:
    """The folds understate it: the variance was fitted to their errors, and the shape was not."""
    return (own_shape_weight + SETTINGS.own_shape_prior) / 2


def _fit_last_shape(cells: _Cells, spreads: Spreads, *, whole: bool) -> float:
    """The weight of the last of the cells' shapes. Each cell is treated as a series with one period."""
    flags = np.full(len(cells.mean), whole)
    mean = cells.mean[None]
    shapes = {name: values.T[:, None] for name, values in cells.shapes.items()}
    found = quantiles(cells.mean, spreads.by_level[PAIR_LEVEL] @ cells.terms, SHAPE_LEVELS, flags)[:, None]
    *earlier, last = shapes
    for name in earlier:
        found = reshaped(found, mean, shapes[name], levels=SHAPE_LEVELS, whole=flags, weight=spreads.shapes[name])
    return learn_shape_weight(found, mean, shapes[last], actual=cells.actual[None], whole=flags)
