"""Whether the periods since a fit show that one of its effects is wrong.

What a deal, a new price or a rare event sells beyond its fitted effect would be taken for a change of level, and
ordered for, until the next fit. So each store and each product is tested on its new periods that have one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div

from shelfcast.models.demand.drivers import REGULAR_PRICE, on_deal
from shelfcast.models.demand.events.settings import EventSettings
from shelfcast.models.demand.events.terms import terms_of
from shelfcast.models.demand.lift import Response, lift_of
from shelfcast.models.demand.patterns import Recurring
from shelfcast.models.demand.price_path import SETTINGS as PATH_SETTINGS
from shelfcast.models.demand.tiers import dispersions, tier_of
from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class SurpriseSettings:
    """Judgements. `benchmarks/updates.py` measures how far the nights then lie from a full fit."""

    level_days: int = 56  # before the new periods, over which a series' level is measured
    threshold: float = 4.5  # standard errors, as for a shift of level
    smallest: float = np.log(1.15)  # by which the effect would move, in log units


SETTINGS = SurpriseSettings()


@dataclass(frozen=True, kw_only=True)
class NewPeriods:
    """The last `count` periods of the panel, with the effects that were fitted before them."""

    panel: Panel
    count: int
    response: Response
    recurring: Recurring

    def deals_surprise(self) -> bool:
        """A product's response rests on all its deals, so the new ones count beside what the earlier ones sold."""
        first = self._first
        dealt = on_deal(self.panel)[:, : self.panel.periods]
        earlier_units = np.einsum("st,st->s", self.panel.units[:, :first], dealt[:, :first])
        return self._surprise(marked=dealt[:, first:], earlier_units=earlier_units)

    def regular_prices_surprise(self) -> bool:
        if REGULAR_PRICE not in self.panel.drivers:
            return False
        log_prices = self.panel.drivers[REGULAR_PRICE][:, self._recent]
        before = log_prices[:, : -self.count].mean(axis=1, keepdims=True)
        return self._surprise(marked=np.abs(log_prices[:, -self.count :] - before) > PATH_SETTINGS.shallowest_deal)

    def events_surprise(self) -> bool:
        """A fit takes each occurrence of a rare event out of the history, whatever the earlier ones did."""
        calendar = self.panel.calendar
        rare = np.zeros((len(calendar.eventful), self.count), bool)
        for term in terms_of(self.panel, list(calendar.events)):
            is_rare = term.share <= EventSettings().rare_share
            rare |= term.falls[:, self._first : self.panel.periods] & is_rare[:, None]
        return self._surprise(marked=rare[calendar.design.variant[self.panel.store]])

    @property
    def _first(self) -> int:
        return self.panel.periods - self.count

    @property
    def _recent(self) -> slice:
        """The new periods, and those before them that give the level."""
        return slice(max(self._first - self.panel.span(SETTINGS.level_days), 0), self.panel.periods)

    def _surprise(self, *, marked: np.ndarray, earlier_units: np.ndarray | None = None) -> bool:
        """`marked` is series x new periods. With S units sold in a node's marked cells, where E were expected:

            deviance = 2 * (S log(S / E) - S + E) / dispersion > threshold^2
            |log((S + earlier units) / (E + earlier units))| > smallest

        The first says that the difference is no chance, and the second that it matters.
        """
        if not marked.any():
            return False
        panel = self.panel
        old = np.s_[:, : -self.count]
        new = np.s_[:, -self.count :]
        factor = self.recurring.factor(self._recent)
        drivers = {name: values[:, self._recent] for name, values in panel.drivers.items()}
        weight = panel.exposure[:, self._recent] * factor * lift_of(drivers, self.response.coefficients, factor.shape)
        sold = panel.units[:, self._recent] * (weight > 0)
        expected = weight * ratio(sold[old].sum(axis=1), weight[old].sum(axis=1))[:, None]
        sold *= expected > 0

        for tier in (tier_of(panel, None, by_store=True), tier_of(panel, panel.product, by_store=False)):
            nodes = tier.nodes
            dispersion = dispersions(nodes.add(sold[old]), nodes.add(expected[old]))
            marked_sold = nodes.add(np.vecdot(sold[new], marked))
            marked_expected = nodes.add(np.vecdot(expected[new], marked))
            deviance = 2 * kl_div(marked_sold, marked_expected)
            earlier = TINY if earlier_units is None else nodes.add(earlier_units) + TINY
            moved = np.abs(np.log((marked_sold + earlier) / (marked_expected + earlier)))
            if ((deviance > SETTINGS.threshold**2 * dispersion) & (moved > SETTINGS.smallest)).any():
                return True
        return False
