"""What the routes say about one partition at one origin, before it is blended."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from shelfcast.models.demand.own_errors import SHAPE_LEVELS
from shelfcast.models.group.fitting import Fitted
from shelfcast.models.routes.sense import Sense
from shelfcast.models.routes.shares import shares_within
from shelfcast.models.routes.store_totals import StoreTotals
from shelfcast.models.structure.hierarchy import Nodes

PRETRAINED = "pretrained"  # the route's name

Answers = dict[str, np.ndarray]
"""A pretrained model's quantiles, by the digest of a question: nodes x horizon x levels."""


@dataclass(frozen=True)
class Route:
    """Forecasts of some nodes' totals, and how they are split down to product x store."""

    nodes: Nodes
    fits: dict[str, Fitted]
    split: np.ndarray  # series x horizon: a series' forecast is this times its node's

    def split_down(self, node_means: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """Series x horizon, from nodes x horizon. A series that the route cannot reach gets `otherwise`."""
        means = node_means[self.nodes.of] * self.split
        return np.where(np.isnan(means), otherwise, means)

    def shown_shares(self, means: np.ndarray) -> np.ndarray:
        """Each series' share of its node, given the route's forecast."""
        return shares_within(self.nodes.of, means.sum(axis=1))

    def shown_totals(self, model: str, otherwise: np.ndarray) -> np.ndarray:
        """A model's forecast of each node, with the lift and the closed days that the split brings."""
        return self.nodes.add(self.split_down(self.fits[model].mean, otherwise))


@dataclass(frozen=True, kw_only=True)
class VarianceTerms:
    """What widens a series' forecast beyond its noise. `combine/spread.py` has the variance that they enter."""

    own: np.ndarray  # each series' squared relative error of level in the past
    guess: np.ndarray  # the relative variance of a level that has too few sales of its own to rest on
    unusual: np.ndarray  # series x horizon: the size of the season's and the holidays' effect, in log units
    lifted: np.ndarray  # the same for prices, promotions and drivers
    shapes: np.ndarray  # series x SHAPE_LEVELS: its past errors' quantiles, as multiples of the mean; or NaN
    pretrained_shapes: np.ndarray | None = None  # series x horizon x SHAPE_LEVELS: the same, by a pretrained model
    unplanned: np.ndarray | None = None  # series x horizon: the relative variance from promotions not planned yet

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Self:
        nothing = np.zeros(shape, np.float32)
        no_shapes = np.full((shape[0], len(SHAPE_LEVELS)), np.nan)
        return cls(own=np.zeros(shape[0]), guess=np.zeros(shape[0]), unusual=nothing, lifted=nothing, shapes=no_shapes)


@dataclass(frozen=True, kw_only=True)
class Candidates:
    """A model's prediction: the forecasts that are to be blended, and what is needed to blend them."""

    groups: Nodes  # each modelled group in each store
    routes: dict[str, Route]
    # Series x horizon
    direct: np.ndarray | None = None
    baseline: np.ndarray  # baseline x lift x calendar; also for a series that a route cannot reach
    trading: np.ndarray  # the share of each period that the series is on sale
    # For each series
    fixed: np.ndarray  # its units a period, if it is constant and needs no model; else NaN
    noise: np.ndarray  # its variance over its mean
    has_history: np.ndarray
    ended: np.ndarray

    variance: VarianceTerms
    totals: StoreTotals | None = None  # None: totals are not to be forecast in their own right
    sense: Sense | None = None  # None: the forecast is to stand, whatever it is
    answers: Answers = field(default_factory=dict)  # so that a pretrained model need not be asked the same again
