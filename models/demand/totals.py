"""The totals of nodes, as the group models are handed them."""

from dataclasses import replace

import numpy as np

from shelfcast.models.demand.baseline import HALF_LIVES
from shelfcast.models.demand.lift import LIFT_NAME
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

# With less of a node's usual sales on show, its total says nothing.
LEAST_COVER = 0.3
# Nor where less than this share of its mean was expected, as out of season: one sale would pass for a multitude.
LEAST_EXPECTED = 0.1


def node_batch(
    panel: Panel,
    nodes: Nodes,
    expected: np.ndarray,
    lift: np.ndarray,
    season: np.ndarray,
    over_chain: bool,
    selector: str,
) -> GroupBatch:
    """`lift` and `season` are parts of `expected`."""
    values, lifted, seasoned = node_totals(panel, nodes, expected, lift, season, over_chain)
    index = np.log(lifted)
    calendar, first = panel.calendar, np.unique(nodes.of, return_index=True)[1]
    design = calendar.design
    variant = np.full(len(nodes), len(design.matrices) - 1) if over_chain else design.variant[nodes.store]
    return GroupBatch(
        values=values,
        horizon=panel.horizon,
        season=panel.season,
        year=panel.year,
        design=replace(design, matrices=design.matrices[:, : index.shape[1]], variant=variant),
        drivers=index[:, :, None] if panel.drivers and not over_chain else None,
        driver_names=[LIFT_NAME] if panel.drivers and not over_chain else [],
        pool=panel.group[first],
        year_ago=calendar.year_ago[: index.shape[1]],
        yearly=seasoned,
        selector=selector,
    )


def node_totals(
    panel: Panel, nodes: Nodes, expected: np.ndarray, lift: np.ndarray, season: np.ndarray, of_products: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The totals as they would have been with full shelves and `expected` at one; and the nodes' means of two factors.

    A group keeps its total as products come and go. A product's total is that of the stores that list it now, so an
    opening is not taken for growth.
    """
    keep = 0.5 ** (1 / HALF_LIVES[panel.calendar.frequency][3])
    sold, shown, due, whole, lifted, seasoned = _node_sums(
        panel.units,
        panel.exposure,
        expected,
        lift,
        season,
        panel.start,
        panel.end,
        nodes.of,
        len(nodes),
        keep,
        of_products,
    )
    past = np.s_[:, : panel.periods]
    visible = (shown[past] > 0) & (shown[past] >= LEAST_COVER * whole[past])
    factor = ratio(due[past], shown[past]) * visible
    visible &= factor >= LEAST_EXPECTED * ratio(factor.sum(axis=1), visible.sum(axis=1))[:, None]
    values = np.divide(sold[past] * whole[past], due[past], out=np.full(visible.shape, np.nan), where=visible)
    return values, ratio(lifted, shown, 1), ratio(seasoned, shown, 1)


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
    count: int,
    keep: float,
    listed_now: bool,
) -> np.ndarray:
    """By node and period: units; and the series' levels as on show, as due, as listed, lifted and in season."""
    periods, length = units.shape[1], expected.shape[1]
    sums = np.zeros((6, count, length))
    for row in range(len(units)):
        node, sold, mass = node_of[row], 1e-9, 1e-6
        for period in range(periods):
            if exposure[row, period] > 0:
                sold += units[row, period]
                mass += exposure[row, period] * expected[row, period]
        if mass == 1e-6:
            continue
        floor, current = 0.02 * sold / mass, start[row] < periods <= end[row]
        sold, mass = sold / mass / (1 - keep), 1 / (1 - keep)
        for period in range(length):
            level, listed = sold / mass + floor, start[row] <= period < end[row]
            shown = exposure[row, period] if period < periods else 1.0 * listed
            if current if listed_now else listed:
                sums[3, node, period] += level
            if shown > 0:
                sums[1, node, period] += level * shown
                sums[2, node, period] += level * shown * expected[row, period]
                sums[4, node, period] += level * shown * lift[row, period]
                sums[5, node, period] += level * shown * season[row, period]
                if period < periods:
                    sums[0, node, period] += units[row, period]
                    sold, mass = keep * sold + units[row, period], keep * mass + shown * expected[row, period]
    return sums
