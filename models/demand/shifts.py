"""Lasting changes: in the level of a store, a product or a pair (one product in one store), and in a week's shape.

The history before a change is restated at the new level, so that every route starts from there. `numerics/steps.py`
has the test for a change. Throughout, `weight` is series x periods: exposure x all that is known to move sales.
"""

from dataclasses import dataclass, field

import numpy as np

from shelfcast.models.demand.drivers import on_deal
from shelfcast.models.demand.tiers import Tier, at_own_rates, dispersions, tier_of
from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.steps import Rates, Steps, latest_steps
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.panel import Panel

ALL = -1  # in place of a code: all products, or all stores


@dataclass(frozen=True, kw_only=True)
class ShiftSettings:
    """Judgements, with no measurement on record."""

    # By frequency, the fewest and the most periods since a shift. On the benchmark data, a rise of two weeks
    # was most often an unlisted promotion, and was gone within the horizon.
    ages: dict[str, tuple[int, int]] = field(
        default_factory=lambda: {"day": (7, 120), "week": (3, 26), "month": (2, 9)}
    )

    # A store's or a product's shift must be shared by its members. As shares of it, in log units:
    least_in_each_half: float = 0.5
    least_without_one: float = 0.6  # without the member that adds most to it
    fewest_members: int = 3  # for that second check
    reference_ages: int = 4  # both compare with the time before the shift, over so many times its age

    # A changed weekday
    weekday_ages: tuple[int, int] = (4, 20)  # the fewest and the most weeks since the change
    fewest_weeks: int = 12  # of history
    most_empty_weeks: float = 0.2  # the share of a node's weeks whose median day may have sold nothing


SETTINGS = ShiftSettings()


@dataclass(frozen=True, kw_only=True)
class Shifts:
    # A value for each shift
    product: np.ndarray  # codes, or ALL
    store: np.ndarray
    period: np.ndarray  # the first at the new level
    factor: np.ndarray
    logs: np.ndarray  # series x periods: of the level then, over that now


def find_shifts(panel: Panel, weight: np.ndarray) -> Shifts:
    """Find at most one shift in each store, then in each product, and then in each pair; each net of those before.

        E units[s, t] = level[s] * weight[s, t] * exp(logs[s, t])

    where `logs` is -log(factor) before a shift, and zero since. The periods of a series' deals are left out: one deal
    may sell several times as much as the next, and says little of the level.
    """
    weight = weight * ~on_deal(panel)[:, : panel.periods]
    units = np.where(weight > 0, panel.units, np.float32(0))
    expected = at_own_rates(units, weight)
    logs = np.zeros(units.shape, np.float32)
    youngest, oldest = SETTINGS.ages[panel.calendar.frequency]
    found = []
    for products, by_store in [(None, True), (panel.product, False), (panel.product, True)]:
        tier = tier_of(panel, products, by_store)
        steps = _shared_steps(tier, units, expected, youngest=youngest, oldest=oldest)
        product = np.where(tier.of_products, tier.nodes.product[steps.rows], ALL)
        store = np.where(tier.of_stores, tier.nodes.store[steps.rows], ALL)
        found.append((product, store, panel.periods - steps.ages, np.exp(steps.logs)))

        members = np.flatnonzero(np.isin(tier.nodes.of, steps.rows))
        members_steps = steps.take(np.searchsorted(steps.rows, tier.nodes.of[members]))
        since = panel.periods - members_steps.ages
        restated = -members_steps.logs.astype(np.float32)[:, None] * (np.arange(panel.periods) < since[:, None])
        logs[members] += restated
        expected[members] = at_own_rates(units[members], expected[members] * np.exp(restated))
    product, store, period, factor = (np.concatenate(column) for column in zip(*found, strict=True))
    return Shifts(product=product, store=store, period=period, factor=factor, logs=logs)


def changed_weekdays(panel: Panel, weight: np.ndarray) -> np.ndarray | None:
    """Log factors, as series x (periods + horizon), where a weekday's part of the week has changed; None if nowhere.

    Each weekday of each store, and then of each product, is searched for a step as a weekly series of its own.
    """
    weeks = panel.periods // 7
    if panel.calendar.frequency != "day" or weeks < SETTINGS.fewest_weeks:
        return None
    whole_weeks = slice(panel.periods - 7 * weeks, panel.periods)
    units = np.where(weight > 0, panel.units, np.float32(0))[:, whole_weeks]
    series_expected = at_own_rates(units, weight[:, whole_weeks])
    lead = np.arange(-panel.periods, panel.horizon)  # of each period; 0 is the first of the horizon
    logs = np.zeros((len(units), len(lead)), np.float32)
    youngest, oldest = SETTINGS.weekday_ages
    for tier in (tier_of(panel, None, by_store=True), tier_of(panel, panel.product, by_store=False)):
        sold, expected = _by_weekday(tier.nodes.add(units), tier.nodes.add(series_expected))
        rates = Rates.of(sold, expected, dispersions(sold, expected))
        steps = latest_steps(rates, youngest=youngest, oldest=oldest)
        for row, age, step in zip(steps.rows.tolist(), steps.ages.tolist(), steps.logs.tolist(), strict=True):
            node, weekday = divmod(row, 7)
            log_rate_since = np.log(sold[row, -age:].sum() / expected[row, -age:].sum())
            before = lead < -7 * age
            change = (lead % 7 == weekday) * (log_rate_since - step * before)
            members = tier.nodes.of == node
            logs[members] += change
            series_expected[members] *= np.exp(change[whole_weeks])
    return logs if logs.any() else None


def _by_weekday(sold: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From nodes x days to (nodes * 7) x weeks, with `expected` brought to the level of each week.

    That level is the median day's, which a change in one or two days leaves alone. If the median day sold nothing, the
    week is left out; and so is a node with many such weeks, as too lumpy.
    """
    weeks = sold.shape[1] // 7
    sold = sold.reshape(-1, weeks, 7)
    expected = expected.reshape(-1, weeks, 7)
    level = np.median(ratio(sold, expected, otherwise=1), axis=2, keepdims=True)
    steady = (level == 0).mean(axis=1, keepdims=True) <= SETTINGS.most_empty_weeks
    expected = expected * (level * steady)
    sold = sold * (expected > 0)
    return sold.transpose(0, 2, 1).reshape(-1, weeks), expected.transpose(0, 2, 1).reshape(-1, weeks)


def _shared_steps(tier: Tier, units: np.ndarray, expected: np.ndarray, *, youngest: int, oldest: int) -> Steps:
    """The nodes' steps that show in both halves of the node, and rest on no one member. A pair's need do neither."""
    node_sold = tier.nodes.add(units)
    node_expected = tier.nodes.add(expected)
    dispersion = dispersions(node_sold, node_expected)
    steps = latest_steps(Rates.of(node_sold, node_expected, dispersion), youngest=youngest, oldest=oldest)
    if (tier.of_products and tier.of_stores) or not len(steps.rows):
        return steps
    shared = np.ones(len(steps.rows), bool)
    age = steps.ages[:, None]
    for half in (tier.half, ~tier.half):
        half_sold = tier.nodes.add(units * half[:, None])[steps.rows]
        half_expected = tier.nodes.add(expected * half[:, None])[steps.rows]
        rates = Rates.of(half_sold, half_expected, dispersion[steps.rows])
        step = rates.logs(age, 0) - rates.logs(age + SETTINGS.reference_ages * age, age)
        shared &= step[:, 0] / steps.logs > SETTINGS.least_in_each_half
    for place in np.flatnonzero(shared):
        members = tier.nodes.of == steps.rows[place]
        shared[place] = _stands_without_one(units[members], expected[members], steps.ages[place], steps.logs[place])
    return steps.take(shared)


def _stands_without_one(units: np.ndarray, expected: np.ndarray, age: int, step: float) -> bool:
    """Whether most of a node's log `step` is left without the member that adds most to it. The rows are its members."""
    before = np.s_[:, -(1 + SETTINGS.reference_ages) * age : -age]
    since = np.s_[:, -age:]
    sold = units[since].sum(axis=1)
    at_old_rate = expected[since].sum(axis=1) * ratio(units[before].sum(axis=1), expected[before].sum(axis=1))
    others = np.arange(len(sold)) != np.argmax((sold - at_old_rate) * step)
    if len(sold) < SETTINGS.fewest_members or not at_old_rate[others].any():
        return True
    others_step = np.log(max(sold[others].sum() / at_old_rate[others].sum(), TINY))
    return bool(others_step / step > SETTINGS.least_without_one)
