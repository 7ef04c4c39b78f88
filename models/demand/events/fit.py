"""The one estimator of events' effects."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.events.holidays import fit_holidays
from shelfcast.models.demand.events.settings import EventSettings
from shelfcast.models.demand.events.terms import Term, in_layers, terms_of
from shelfcast.models.demand.events.tier import fit_tier
from shelfcast.models.demand.standouts import counted_in, typical_share
from shelfcast.models.demand.tiers import log_ratio, tiers_of
from shelfcast.models.numerics.windows import centred_sums, ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

HOLIDAY = "holiday"  # the name of what all public holidays have in common


@dataclass(frozen=True, kw_only=True)
class EventEffects:
    """Log factors."""

    past: np.ndarray  # series x periods: what each occurrence did, its one-off part included
    ahead: dict[str, np.ndarray]  # HOLIDAY, and "event: NAME" for each that is coming, as series x horizon
    coming: np.ndarray  # series x horizon: their sum
    variance: np.ndarray  # of the effect that will be seen, about that sum


def is_of_events(name: str) -> bool:
    """Whether an effect of this name comes from `EventEffects.ahead`."""
    return name == HOLIDAY or name.startswith("event: ")


def fit_events(
    panel: Panel, events: list[str], weight: np.ndarray, week: np.ndarray, settings: EventSettings
) -> EventEffects | None:
    """Estimate each event's effect by a random-effects model, tier by tier from the whole partition downward.

        log(sold[n, j] / expected[n, j]) = common[n] + of_kind[n, kind(j)] + one_off[n, j] + noise[n, j]

    for node n at occurrence j, whose kind is a working day, a Saturday or a Sunday. `expected` is the level of the
    ordinary periods around, times what public holidays have in common. All series of a node share the one-off part, so
    an event seen once is one observation, however many stores saw it. The prior is that of Stephens (2017), "False
    discovery rates: a new deal"; see `numerics/random_effects.py`.

    `weight` is series x periods: exposure x all else that is known to move sales. `week` is series x 7: the log factors
    from Monday to Sunday. None if the history holds none of the `events`.
    """
    if not (terms := terms_of(panel, events)):
        return None
    past = np.zeros_like(panel.units)
    ahead: dict[str, np.ndarray] = {}
    variance = np.zeros((len(past), panel.horizon), np.float32)
    if (holidays := fit_holidays(panel, weight, week)) is not None:
        past += holidays[:, : panel.periods]
        ahead[HOLIDAY] = holidays[:, panel.periods :].copy()
        weight = weight * np.exp(past)

    units = np.where(weight > 0, panel.units, np.float32(0))
    expected = weight * _ordinary_level(panel, terms, units, weight, settings)
    typical = typical_share(panel, units, weight)
    layers = in_layers(_strongest_first(panel, terms, units, expected, settings))
    # One product in one store of several shows too little of an event to be worth the time.
    tiers = (tier for tier in tiers_of(panel) if not (tier.of_products and tier.of_stores))
    for depth, tier in enumerate(tiers):
        counted = counted_in(panel, tier, typical)
        found = fit_tier(panel, tier, layers, units * counted, expected * counted, week, settings)
        past += found.past[found.block_of]
        for event, logs in found.ahead.items():
            name = f"event: {event}"
            ahead[name] = ahead.get(name, 0) + logs[found.block_of]
        if depth == 0:
            variance = found.variance[found.block_of]
            # All nodes share the partition's luck, and no tier below may take it for evidence once more.
            expected *= found.observed[found.block_of]
        else:
            expected *= np.exp(found.past)[found.block_of]

    coming = sum(ahead.values(), np.zeros_like(variance))
    for logs in (past, coming):
        np.clip(logs, -settings.largest_log, settings.largest_log, out=logs)
    return EventEffects(past=past, ahead=ahead, coming=coming, variance=variance)


def _strongest_first(
    panel: Panel, terms: list[Term], units: np.ndarray, expected: np.ndarray, settings: EventSettings
) -> list[Term]:
    """Of terms that fall together, the first gets the credit. A frequent event comes before the rare ones that it may
    hold, and otherwise the one on whose periods the partition's sales departed most steadily."""
    variants = Nodes.gather(np.zeros_like(panel.store), panel.calendar.design.variant[panel.store])
    sold = variants.add(units)
    expected = variants.add(expected)

    def rank(term: Term) -> tuple[bool, float]:
        falls = term.falls[np.ix_(variants.store, term.past)]
        sold_then = (sold[:, term.past] * falls).sum(axis=0)
        expected_then = (expected[:, term.past] * falls).sum(axis=0)
        logs = log_ratio(sold_then, expected_then, dispersion=np.ones(1))
        return term.share.max() <= settings.rare_share, -abs(logs.sum()) / np.sqrt(len(logs))

    return sorted(terms, key=rank)


def _ordinary_level(
    panel: Panel, terms: list[Term], units: np.ndarray, weight: np.ndarray, settings: EventSettings
) -> np.ndarray:
    """Series x periods: units over weight in the other periods around, the nearest counting most.

    An event's periods count only where there are no others, and the rarer the event, the less.
    """
    ordinariness = np.ones((len(terms[0].falls), panel.periods), np.float32)
    for term in terms:
        falls = term.falls[:, : panel.periods]
        np.minimum(ordinariness, np.maximum(term.share**4, 1e-3)[:, None], out=ordinariness, where=falls)
    counted = ordinariness[panel.calendar.design.variant[panel.store]]
    windows = settings.day_windows if panel.calendar.frequency == "day" else settings.period_windows

    def around(values: np.ndarray) -> np.ndarray:
        return np.sum(
            [np.maximum(centred_sums(values, width) - values, 0) / np.float32(width**2) for width in windows], axis=0
        )

    return ratio(around(units * counted), around(weight * counted))
