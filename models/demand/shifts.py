"""Lasting changes: in the level of a store, a product or a pair, and in the shape of a week.

The history before a change is restated at the new level, so that every route starts from there.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.tiers import Tier, at_own_rates, dispersions, tier_of
from shelfcast.models.numerics.steps import Rates, Steps, latest_steps
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

# The fewest and the most periods since a shift
AGES = {"day": (7, 120), "week": (2, 26), "month": (2, 9)}
WEEKDAY_AGES = (4, 20)
MOST_EMPTY_WEEKS = 0.2  # as a share of all weeks
SMALLEST, SIGNIFICANT = np.log(1.25), 4.5
ALL = -1
LAUNCH_DAYS = 7


@dataclass(frozen=True)
class Shifts:
    product: np.ndarray  # codes, or ALL
    store: np.ndarray
    period: np.ndarray  # the first at the new level
    factor: np.ndarray
    logs: np.ndarray  # series x periods: the level then, over that now
    to_launches: np.ndarray  # the part of `logs` that went to a launch in the group, whose total it leaves alone


def find_shifts(panel: Panel, weight: np.ndarray) -> Shifts:
    """`weight` is exposure x all that is known to move sales."""
    units, periods = np.where(weight > 0, panel.units, np.float32(0)), np.arange(panel.periods)
    due, (logs, to_launches) = at_own_rates(units, weight), np.zeros((2, *units.shape), np.float32)
    sides = [(None, True), (panel.product, False), (panel.product, True)]
    found = [np.zeros((4, 0))]
    for products, by_store in sides:
        tier = tier_of(panel, products, by_store)
        steps = _agreed_steps(tier, units, due, AGES[panel.calendar.frequency], not (tier.of_products and by_store))
        first, size = np.zeros(len(tier.nodes), np.int64), np.zeros(len(tier.nodes), np.float32)
        first[steps.rows], size[steps.rows] = panel.periods - steps.lengths, steps.logs
        members = np.flatnonzero(size[tier.nodes.of])
        since = first[tier.nodes.of[members]]
        restated = -size[tier.nodes.of[members], None] * (periods < since[:, None])
        logs[members] += restated
        due[members] = at_own_rates(units[members], due[members] * np.exp(restated))
        if tier.of_products:
            to_launches[members] += np.maximum(restated, 0) * _met_a_launch(panel, members, since)[:, None]
        product = np.where(tier.of_products, tier.nodes.product[steps.rows], ALL)
        store = np.where(by_store, tier.nodes.store[steps.rows], ALL)
        found.append(np.array([product, store, first[steps.rows], np.exp(steps.logs)]))
    product, store, period, factor = np.hstack(found)
    return Shifts(product.astype(np.int64), store.astype(np.int64), period.astype(np.int64), factor, logs, to_launches)


def changed_weekdays(panel: Panel, weight: np.ndarray) -> np.ndarray | None:
    """Log factors, as series x (periods + horizon), where a weekday's part of the week has changed; None if nowhere."""
    weeks, length = panel.periods // 7, panel.periods + panel.horizon
    if panel.calendar.frequency != "day" or weeks < 3 * WEEKDAY_AGES[0]:
        return None
    whole = np.s_[:, panel.periods - 7 * weeks :]
    units = np.where(weight > 0, panel.units, np.float32(0))[whole]
    due, logs = at_own_rates(units, weight[whole]), np.zeros((len(units), length), np.float32)
    ahead = np.arange(length) - panel.periods
    for tier in (tier_of(panel, None, True), tier_of(panel, panel.product, False)):
        by_day, due_by_day = (tier.nodes.add(part).reshape(-1, weeks, 7) for part in (units, due))
        # Against the week's middling day, which a change in one or two of its days leaves alone
        middling = np.median(ratio(by_day, due_by_day, 1), axis=2, keepdims=True)
        # If that day sold nothing, the week has no level to measure by. A node with many such weeks is too lumpy.
        due_by_day *= middling * ((middling == 0).mean(axis=1, keepdims=True) <= MOST_EMPTY_WEEKS)
        by_day *= due_by_day > 0
        sold, expected = (part.transpose(0, 2, 1).reshape(-1, weeks) for part in (by_day, due_by_day))
        steps = latest_steps(
            Rates.of(sold, expected, dispersions(sold, expected)), *WEEKDAY_AGES, SMALLEST, SIGNIFICANT
        )
        for row, age, step in zip(steps.rows.tolist(), steps.lengths.tolist(), steps.logs.tolist(), strict=True):
            (node, weekday), old = divmod(row, 7), ahead < -7 * age
            level = np.log(sold[row, -age:].sum() / expected[row, -age:].sum())
            members, change = tier.nodes.of == node, (ahead % 7 == weekday) * (level - step * old)
            logs[members] += change
            due[members] *= np.exp(change[None, : panel.periods][whole])
    return logs if logs.any() else None


def _agreed_steps(tier: Tier, units: np.ndarray, due: np.ndarray, ages: tuple[int, int], shared: bool) -> Steps:
    """A `shared` step must show in both halves of its node, and rest on no one member; or it is theirs alone."""
    sold, expected = tier.nodes.add(units), tier.nodes.add(due)
    dispersion = dispersions(sold, expected)
    steps = latest_steps(Rates.of(sold, expected, dispersion), *ages, SMALLEST, SIGNIFICANT)
    if not shared or not len(steps.rows):
        return steps
    agreed, length = np.ones(len(steps.rows), bool), steps.lengths[:, None]
    for half in (tier.half, ~tier.half):
        sold, expected = (tier.nodes.add(part * half[:, None])[steps.rows] for part in (units, due))
        rates = Rates.of(sold, expected, dispersion[steps.rows])
        step = rates.logs(length, 0 * length) - rates.logs(5 * length, length)
        agreed &= step[:, 0] / steps.logs > 0.5
    for place in np.flatnonzero(agreed):
        members = tier.nodes.of == steps.rows[place]
        agreed[place] = _stands_without_one(units[members], due[members], steps.lengths[place], steps.logs[place])
    return Steps(steps.rows[agreed], steps.lengths[agreed], steps.logs[agreed])


def _stands_without_one(units: np.ndarray, due: np.ndarray, length: int, step: float) -> bool:
    """Whether most of a node's step is left without the member that adds most to it."""
    before, since = np.s_[:, -5 * length : -length], np.s_[:, -length:]
    sold = units[since].sum(axis=1)
    unmoved = due[since].sum(axis=1) * ratio(units[before].sum(axis=1), due[before].sum(axis=1))
    others = np.arange(len(sold)) != np.argmax((sold - unmoved) * step)
    if len(sold) < 3 or not unmoved[others].any():
        return True
    return bool(np.log(max(sold[others].sum() / unmoved[others].sum(), 1e-9)) / step > 0.6)


def _met_a_launch(panel: Panel, rows: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Whether another product came into each series' group and store at about that period."""
    groups, reach = Nodes.gather(panel.group, panel.store), panel.span(LAUNCH_DAYS)
    launches = np.zeros((len(groups), panel.periods + 1), np.int64)
    young = np.flatnonzero((panel.start > 0) & (panel.start < panel.periods))
    np.add.at(launches, (groups.of[young], panel.start[young] + 1), 1)
    before, first, stop = (
        launches.cumsum(axis=1),
        np.maximum(periods - reach, 0),
        np.minimum(periods + reach + 1, panel.periods),
    )
    return before[groups.of[rows], stop] > before[groups.of[rows], first]
