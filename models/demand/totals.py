"""The totals of nodes, such as a group in a store, as the group models are handed them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shelfcast.models.demand.baseline import HALF_LIVES, STEADY
from shelfcast.models.demand.lift import LIFT_NAME
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

# The layers of `_node_sums`: the units sold; and the series' levels, summed over the current ones, times their
# exposure, and times their exposure and each of the three factors.
SOLD, CURRENT, ON_SHOW, EXPECTED, LIFTED, IN_SEASON = range(6)


class TotalSettings(NamedTuple):
    """Judgements, with no measurement on record. A NamedTuple, since compiled code cannot read a dataclass."""

    least_cover: float = 0.3  # with a smaller share of a node's usual sales on show, its total says nothing
    # Nor where its factor is under this share of its mean, as out of season: one sale would pass for a multitude.
    least_factor: float = 0.1
    level_floor: float = 0.02  # of a series' mean rate; added to its level, so that a silent series still counts
    least_weight: float = 1e-6  # periods; a series' total weight starts from this


SETTINGS = TotalSettings()


class NodeTotals(NamedTuple):
    values: np.ndarray  # nodes x periods; NaN where the total says nothing
    lift: np.ndarray  # nodes x (periods + horizon): the mean of its series' factors, weighted by their levels
    season: np.ndarray  # likewise


def node_batch(
    panel: Panel,
    nodes: Nodes,
    expected: np.ndarray,
    lift: np.ndarray,
    season: np.ndarray,
    over_chain: bool,
    selector: str,
) -> GroupBatch:
    """The `node_totals`, with their calendar. The nodes are products `over_chain`, and otherwise groups in stores."""
    totals = node_totals(panel, nodes, expected, lift, season)
    length = expected.shape[1]
    design = panel.calendar.design
    chains_variant = len(design.matrices) - 1
    variant = np.full(len(nodes), chains_variant) if over_chain else design.variant[nodes.store]
    regress_on_lift = bool(panel.drivers) and not over_chain
    _, first_series = np.unique(nodes.of, return_index=True)
    return GroupBatch(
        values=totals.values,
        horizon=panel.horizon,
        season=panel.season,
        year=panel.year,
        design=replace(design, matrices=design.matrices[:, :length], variant=variant),
        drivers=np.log(totals.lift)[:, :, None] if regress_on_lift else None,
        driver_names=[LIFT_NAME] if regress_on_lift else [],
        pool=panel.group[first_series],
        year_ago=panel.calendar.year_ago[:length],
        yearly=totals.season,
        net_of_calendar=over_chain,
        selector=selector,
    )


def node_totals(panel: Panel, nodes: Nodes, expected: np.ndarray, lift: np.ndarray, season: np.ndarray) -> NodeTotals:
    """Each node's total as it would have been with tonight's range, full shelves and `expected` at one:

        total[t] = sum of units[s, t] * sum of level[s, t] / sum of (level[s, t] * exposure[s, t] * expected[s, t])

    This is a ratio estimator. The level is the series' exponentially weighted rate before that period. The middle sum
    is over the series that are on sale tonight, so that a launch or an opening is not taken for growth.

    `expected`, and its parts `lift` and `season`, are factors as series x (periods + horizon).
    """
    sums = _node_sums(
        units=panel.units,
        exposure=panel.exposure,
        expected=expected,
        lift=lift,
        season=season,
        start=panel.start,
        end=panel.end,
        node_of=nodes.of,
        nodes=len(nodes),
        discount=0.5 ** (1 / HALF_LIVES[panel.calendar.frequency][STEADY]),
        current=panel.current,
    )
    past = sums[:, :, : panel.periods]
    usable = (past[ON_SHOW] > 0) & (past[ON_SHOW] >= SETTINGS.least_cover * past[CURRENT])
    factor = ratio(past[EXPECTED], past[ON_SHOW]) * usable
    mean_factor = ratio(factor.sum(axis=1), usable.sum(axis=1))
    usable &= factor >= SETTINGS.least_factor * mean_factor[:, None]
    return NodeTotals(
        values=np.divide(past[SOLD] * past[CURRENT], past[EXPECTED], out=np.full(usable.shape, np.nan), where=usable),
        lift=ratio(sums[LIFTED], sums[ON_SHOW], otherwise=1),
        season=ratio(sums[IN_SEASON], sums[ON_SHOW], otherwise=1),
    )


@vectorised
def _node_sums(
    units: np.ndarray,
    exposure: np.ndarray,
    expected: np.ndarray,
    lift: np.ndarray,
    season: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    node_of: np.ndarray,
    nodes: int,
    discount: float,
    current: np.ndarray,
) -> np.ndarray:
    """Layers x nodes x (periods + horizon). In the horizon, a listed series is wholly on show."""
    count, periods = units.shape
    length = expected.shape[1]
    sums = np.zeros((IN_SEASON + 1, nodes, length))
    for row in range(count):
        sold = TINY
        weight = SETTINGS.least_weight
        for period in range(periods):
            if exposure[row, period] > 0:
                sold += units[row, period]
                weight += exposure[row, period] * expected[row, period]
        if weight == SETTINGS.least_weight:
            continue
        floor = SETTINGS.level_floor * sold / weight
        # From here the sums are discounted. They start as if the series had always sold at its mean rate.
        sold = sold / weight / (1 - discount)
        weight = 1 / (1 - discount)

        node = node_of[row]
        for period in range(length):
            level = sold / weight + floor
            listed = start[row] <= period < end[row]
            shown = exposure[row, period] if period < periods else 1.0 * listed
            if current[row]:
                sums[CURRENT, node, period] += level
            if shown > 0:
                sums[ON_SHOW, node, period] += level * shown
                sums[EXPECTED, node, period] += level * shown * expected[row, period]
                sums[LIFTED, node, period] += level * shown * lift[row, period]
                sums[IN_SEASON, node, period] += level * shown * season[row, period]
                if period < periods:
                    sums[SOLD, node, period] += units[row, period]
                    sold = discount * sold + units[row, period]
                    weight = discount * weight + shown * expected[row, period]
    return sums
