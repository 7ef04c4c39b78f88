"""What the nights of a week take as given from one partition's model, and how that follows the chain meanwhile."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from shelfcast.models.demand.drivers import driver_behind
from shelfcast.models.demand.estimate import Responses, fit_effects
from shelfcast.models.demand.patterns import Recurring
from shelfcast.models.demand.surprises import NewPeriods
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

NEW = -1  # in place of a row of the fit, for a series that it did not have


@dataclass(frozen=True, kw_only=True)
class WeeklyFit:
    periods: int  # of the history, that it was fitted to
    responses: Responses
    recurring: Recurring
    mixes: np.ndarray  # as in DemandEstimate

    def later(self, *, dropped: int, added: int) -> Self:
        """For a history that has since `dropped` periods at its start, and `added` some at its end."""
        recurring = self.recurring.later(dropped=dropped, added=added)
        return replace(self, periods=self.periods - dropped, recurring=recurring)

    def for_series(self, panel: Panel, rows: np.ndarray) -> Self:
        """For the series of `panel`, each of which has that row here, or is NEW. A new one's product must be known."""
        if np.array_equal(rows, np.arange(len(self.recurring.season))):
            return self
        change = partial(_kept_or_borrowed, panel=panel, rows=rows)
        responses = Responses(
            first=self.responses.first.with_rows(change), final=self.responses.final.with_rows(change)
        )
        return replace(self, responses=responses, recurring=self.recurring.with_rows(change))

    def with_coming_events(self, panel: Panel) -> Self:
        """For a horizon with other events. Only their effects are estimated anew, so that nothing else moves."""
        fitted = fit_effects(panel).recurring
        return replace(self, recurring=self.recurring.with_events_of(fitted, periods=panel.periods))

    def new_periods(self, panel: Panel) -> NewPeriods:
        count = panel.periods - self.periods
        return NewPeriods(panel=panel, count=count, response=self.responses.final, recurring=self.recurring)

    def responses_hold(self, panel: Panel) -> bool:
        """They never do with a number such as the temperature, whose regressors each night scales by its history."""
        if panel.periods == self.periods:
            return True
        if any(driver_behind(name).selective for name in panel.drivers):
            return False
        new = self.new_periods(panel)
        return not (new.deals_surprise() or new.regular_prices_surprise())


def _kept_or_borrowed(values: np.ndarray, *, panel: Panel, rows: np.ndarray) -> np.ndarray:
    """A product that is new to a store has no effect of its own yet, so a fit would give it those of wider tiers:

    value[s] = its product's mean + the mean, over its group in its store, of how series depart from their product's
    """
    found = values[rows].reshape(len(rows), -1)
    known = rows != NEW

    def mean_over(nodes: Nodes, terms: np.ndarray) -> np.ndarray:
        return ratio(nodes.add(terms * known[:, None]), nodes.add(known)[:, None])[nodes.of]

    of_product = mean_over(Nodes.gather(panel.product, np.zeros_like(panel.store)), found)
    of_store = mean_over(Nodes.gather(panel.group, panel.store), found - of_product)
    found[~known] = (of_product + of_store)[~known]
    return found.reshape(len(rows), *values.shape[1:])
