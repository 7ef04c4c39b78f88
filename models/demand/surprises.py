"""Whether the newest periods show that an effect which is taken as given is wrong.

What a deal or a rare event sells beyond its fitted effect would be taken for a higher level, and ordered for, until the
effects were next estimated. So each store and each product is tested on its new periods that have one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div

from shelfcast.models.demand.drivers import on_deal
from shelfcast.models.demand.estimate import SlowEffects
from shelfcast.models.demand.events.settings import EventSettings
from shelfcast.models.demand.events.terms import terms_of
from shelfcast.models.demand.lift import lift_of
from shelfcast.models.demand.tiers import dispersions, tier_of
from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class SurpriseSettings:
    level_days: int = 56  # before the new periods, over which a series' level is measured
    threshold: float = 4.5  # standard errors, as for a shift
    smallest: float = np.log(1.25)  # by which the effect would move, in log units; likewise


SETTINGS = SurpriseSettings()


def deals_surprise(panel: Panel, effects: SlowEffects, new_periods: int) -> bool:
    """A product's response rests on all its deals, so the new ones count beside what the earlier ones sold."""
    first_new = panel.periods - new_periods
    dealt = on_deal(panel)[:, : panel.periods]
    earlier_units = np.einsum("st,st->s", panel.units[:, :first_new], dealt[:, :first_new])
    return _surprise(panel, effects, marked=dealt[:, first_new:], earlier_units=earlier_units)


def events_surprise(panel: Panel, effects: SlowEffects, new_periods: int) -> bool:
    """A fit takes each occurrence of a rare event out of the history, whatever the earlier ones did."""
    calendar = panel.calendar
    rare = np.zeros((len(calendar.eventful), new_periods), bool)
    for term in terms_of(panel, list(calendar.events)):
        falls = term.falls[:, panel.periods - new_periods : panel.periods]
        rare |= falls & (term.share <= EventSettings().rare_share)[:, None]
    marked = rare[calendar.design.variant[panel.store]]
    return _surprise(panel, effects, marked=marked, earlier_units=np.zeros(len(marked)))


def _surprise(panel: Panel, effects: SlowEffects, *, marked: np.ndarray, earlier_units: np.ndarray) -> bool:
    """`marked` is series x new periods. With S units sold in a node's marked cells, where E were expected:

        deviance = 2 * (S log(S / E) - S + E) / dispersion > threshold^2
        |log((S + earlier units) / (E + earlier units))| > smallest

    The first says that the difference is no chance, and the second that it matters.
    """
    if not marked.any():
        return False
    new_periods = marked.shape[1]
    recent = slice(max(panel.periods - new_periods - panel.span(SETTINGS.level_days), 0), panel.periods)
    factor = effects.recurring.factor(recent)
    drivers = {name: values[:, recent] for name, values in panel.drivers.items()}
    weight = panel.exposure[:, recent] * factor * lift_of(drivers, effects.response.coefficients, factor.shape)
    sold = panel.units[:, recent] * (weight > 0)
    level = ratio(sold[:, :-new_periods].sum(axis=1), weight[:, :-new_periods].sum(axis=1))
    expected = weight * level[:, None]
    sold *= expected > 0

    for tier in (tier_of(panel, None, by_store=True), tier_of(panel, panel.product, by_store=False)):
        nodes = tier.nodes
        dispersion = dispersions(nodes.add(sold[:, :-new_periods]), nodes.add(expected[:, :-new_periods]))
        marked_sold = nodes.add(np.vecdot(sold[:, -new_periods:], marked))
        marked_expected = nodes.add(np.vecdot(expected[:, -new_periods:], marked))
        deviance = 2 * kl_div(marked_sold, marked_expected)
        earlier = nodes.add(earlier_units)
        moved = np.abs(np.log((marked_sold + earlier + TINY) / (marked_expected + earlier + TINY)))
        if ((deviance > SETTINGS.threshold**2 * dispersion) & (moved > SETTINGS.smallest)).any():
            return True
    return False
