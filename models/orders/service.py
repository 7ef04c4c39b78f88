"""The least order with which stock lasts until the next delivery has come, at a given chance."""

from typing import NamedTuple

import numpy as np
from scipy import special

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.orders.lines import Lines
from shelfcast.models.orders.projection import (
    ALL,
    IN_FULL,
    LASTING,
    LEFT,
    LOST,
    NOW,
    WASTE,
    Workspace,
    copy_stock,
    make_stocks,
    make_workspace,
    mean_in,
    open_line,
    run,
    run_late,
)


class Need(NamedTuple):
    units: np.ndarray  # before packs; negative where there is stock to spare
    bare: np.ndarray  # the same if demand were just as expected
    grain: np.ndarray  # to what it is worked out: a unit, or a decimal fraction of one
    demand: np.ndarray  # expected, from now until the next delivery
    lost_before: np.ndarray  # expected demand not met before tonight's order arrives
    risk_before: np.ndarray  # the chance of any such
    expiring: np.ndarray  # expected units of the present stock that expire before the next delivery
    stock_before: np.ndarray  # expected on the shelf when tonight's order arrives


def find_need(lines: Lines, service_level: np.ndarray) -> Need:
    need = Need(*np.zeros((len(Need._fields), len(service_level))))
    _find_need(lines, service_level, special.ndtri(service_level), make_workspace(lines), make_stocks(2), need)
    return need


@compiled
def _find_need(
    lines: Lines, service_level: np.ndarray, scores: np.ndarray, workspace: Workspace, stocks: np.ndarray, need: Need
) -> None:
    stock, trial = stocks[0], stocks[1]
    for row in range(len(service_level)):
        line, until = open_line(lines, row, workspace, stock, not IN_FULL), lines.timing.until[row]
        copy_stock(line, stock, trial)
        need.risk_before[row] = min(run(line, workspace, trial, NOW, line.arrives, 0.0, LASTING), 1.0)
        run(line, workspace, stock, NOW, line.arrives, 0.0, ALL)
        need.stock_before[row] = workspace.arriving[line.arrives] + (
            workspace.outcome[LEFT, line.arrives - 1] if line.arrives else 0
        )
        copy_stock(line, stock, trial)
        run(line, workspace, trial, line.arrives, until, 0.0, ALL)
        # No order serves the periods after its own expiry.
        supply, served, need.bare[row] = 0.0, min(until, line.spoils + 1), -np.inf
        for period in range(until):
            supply += workspace.arriving[period]
            need.demand[row] += mean_in(lines, row, period)
            need.lost_before[row] += workspace.outcome[LOST, period] * (period < line.arrives)
            if line.arrives <= period < served:
                bare = need.demand[row] - need.lost_before[row] + need.expiring[row] - supply
                need.bare[row] = max(need.bare[row], bare)
            need.expiring[row] += workspace.outcome[WASTE, period] * (period < served - 1)

        demand = need.demand[row]
        grain = 1.0 if lines.demand.whole[row] else min(max(10 ** np.floor(np.log10(line.step / 2)), 0.001), 1.0)
        deviation = np.sqrt(lines.demand.noise[row] * demand + lines.demand.level_error[row] * demand**2)
        guess = need.bare[row] + scores[row] * deviation
        # From the normal guess, in strides that double until the answer is bracketed, and then by halves.
        low, high = np.floor(-supply / grain) - 1, np.inf
        point, stride, failed = max(np.ceil(guess / grain), low + 1), max(np.floor(line.step / grain), 1.0), False
        while high - low > max(1.0, 1e-12 * abs(point)):
            copy_stock(line, stock, trial)
            risk = run(line, workspace, trial, line.arrives, served, point * grain, LASTING)
            risk += run_late(line, workspace, trial, LASTING)
            if risk <= 1 - service_level[row] + 1e-9:
                high = point
            else:
                low, failed = point, True
            if high == np.inf:
                point = low + stride
            else:
                point = np.floor((low + high) / 2) if failed else max(high - stride, low + 1)
            stride *= 2
        need.units[row], need.grain[row] = high * grain, grain
