"""What a pretrained model is told: nodes' demand with its gaps, and what is known ahead about them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.demand.totals import node_totals
from shelfcast.models.routes.pretrained.level import AskedLevel
from shelfcast.models.structure.hierarchy import Nodes

NODES_A_QUESTION = 48
LEAST_CHANGE = 1e-3  # of a covariate in the history; one that moves less can teach nothing


@dataclass(frozen=True)
class Question:
    """Nodes that the model sees together, and so learns across."""

    rows: np.ndarray
    history: np.ndarray  # nodes x periods; NaN in a gap
    covariates: dict[str, np.ndarray]  # by period and lead. Each costs as much as a node, so the nodes share them.
    horizon: int

    @cached_property
    def digest(self) -> str:
        shape = repr((self.history.shape, list(self.covariates), self.horizon)).encode()
        return hashlib.sha256(
            shape + b"".join(map(np.ndarray.tobytes, [self.history, *self.covariates.values()]))
        ).hexdigest()


def covariates_of(demand: DemandEstimate, nodes: Nodes) -> dict[str, np.ndarray]:
    """Each as nodes x periods and leads: a mean over the node's series, by their baselines."""
    panel, lift = demand.panel, demand.lift.factor
    sizes = demand.levels.astype(np.float32)[:, None] + np.float32(1e-6)

    def mean(values: np.ndarray) -> np.ndarray:
        return nodes.add(sizes * values) / nodes.add(sizes)

    return {
        "lift": np.log(mean(lift)),
        "calendar": mean(demand.expected / lift),
        "events": mean(panel.calendar.eventful[panel.calendar.design.variant[panel.store], : lift.shape[1]]),
    }


def questions_about(
    demand: DemandEstimate, level: AskedLevel, nodes: Nodes, covariates: dict[str, np.ndarray]
) -> list[Question]:
    """Demand is told net of each series' own lift. A node that has not sold within the context is in no question."""
    panel, lift, first = demand.panel, demand.lift.factor, max(demand.panel.periods - level.context, 0)
    history = node_totals(panel, nodes, lift, lift, lift)[0][:, first:].astype(np.float32)
    asked = np.flatnonzero(np.nansum(history, axis=1) > 0)

    def question(rows: np.ndarray) -> Question:
        shared = {name: values[rows, first:].mean(axis=0).astype(np.float32) for name, values in covariates.items()}
        telling = {name: values for name, values in shared.items() if np.ptp(values[: -panel.horizon]) > LEAST_CHANGE}
        return Question(rows, history[rows], telling, panel.horizon)

    return list(map(question, np.array_split(asked, -(-len(asked) // NODES_A_QUESTION)))) if len(asked) else []
