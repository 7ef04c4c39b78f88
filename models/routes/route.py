"""What the routes say about one partition at one origin, before it is blended."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.own_errors import SHAPE_LEVELS
from shelfcast.models.group.fitting import Fitted
from shelfcast.models.routes.sense import Sense
from shelfcast.models.routes.shares import shares_within
from shelfcast.models.routes.store_totals import StoreTotals
from shelfcast.models.structure.hierarchy import Nodes

PRETRAINED = "pretrained"  # the route's name


@dataclass(frozen=True)
class Route:
    """Forecasts of some nodes' totals, and how they are split down to product x store."""

    nodes: Nodes
    fits: dict[str, Fitted]
    split: np.ndarray  # series x horizon: a series' forecast is this times its node's

    def split_down(self, node_means: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        means = node_means[self.nodes.of] * self.split
        return np.where(np.isnan(means), otherwise, means)

    def shown_shares(self, means: np.ndarray) -> np.ndarray:
        """Each series' share of its node, given the route's forecast."""
        return shares_within(self.nodes.of, means.sum(axis=1))

    def shown_totals(self, model: str, otherwise: np.ndarray) -> np.ndarray:
        """A model's forecast of each node, with the lift and the closed days that the split brings."""
        return self.nodes.add(self.split_down(self.fits[model].mean, otherwise))


@dataclass(frozen=True)
class Doubts:
    """What makes a forecast less sure than usual."""

    own: np.ndarray  # each series' squared relative error of level in the past
    unusual: np.ndarray  # series x horizon: the size of the season's and the holidays' effect, in log units
    lifted: np.ndarray  # the same for prices, promotions and drivers
    shapes: np.ndarray  # series x SHAPE_LEVELS: its past errors' quantiles, as multiples of the mean; or NaN
    foretold: np.ndarray | None = None  # series x horizon x SHAPE_LEVELS: the same, as a pretrained model foresees them

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Doubts":
        nothing = np.zeros(shape, np.float32)
        return cls(np.zeros(shape[0]), nothing, nothing, np.full((shape[0], len(SHAPE_LEVELS)), np.nan))


@dataclass(frozen=True)
class Candidates:
    groups: Nodes  # each modelled group in each store
    routes: dict[str, Route]
    direct: np.ndarray | None  # series x horizon
    baseline: np.ndarray  # baseline x lift x calendar; also for a series that a route cannot reach
    fixed: np.ndarray  # the forecast of series that need no model; else NaN
    trading: np.ndarray  # the share of each coming period that the series is on sale
    noise: np.ndarray  # each series' variance over its mean
    has_history: np.ndarray
    ended: np.ndarray
    doubts: Doubts
    totals: StoreTotals | None  # None: totals are not to be forecast in their own right
    on_sale: np.ndarray  # `trading`, with the share that a series gets from ended products or gives to launches
    sense: Sense | None = None  # None: the forecast is to stand, whatever it is
