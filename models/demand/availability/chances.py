"""From demand to sales: the share of its demand that a series will meet, given that its shelf may be empty."""

from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.demand.availability.outlook import Outlook
from shelfcast.models.demand.baseline import HALF_LIVES, states_at
from shelfcast.models.numerics.windows import latest_flagged, ratio, running_totals
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class ChanceSettings:
    """Chosen on the benchmark data."""

    # The bounds of the classes
    doubtful_missed: float = 3.0  # sales; a silence that has missed fewer is none
    silent_missed: float = 9.0
    silence_days: tuple[int, ...] = (3, 7, 14, 28, 56, 112, 224)
    gap_shares: tuple[float, ...] = (0.01, 0.1, 0.3)  # of the past year
    highest_frequency: float = 0.98  # of periods with a sale, so that no single empty one counts for too much

    origins: int = 26
    origin_days: int = 28  # apart, at most
    prior_cases: float = 20.0  # the weight of the prior
    ever_returning: float = 0.5  # the prior share of silences that end


SETTINGS = ChanceSettings()

# The kinds of silence. A product that all stores lack at once returns less often than one that a single store lacks.
KINDS = range(4)
SELLING, DOUBTFUL, SILENT, SILENT_EVERYWHERE = KINDS


@dataclass(frozen=True, kw_only=True)
class _Classes:
    of: np.ndarray  # series x origins: the class of each
    silences: np.ndarray  # for each class, its silence in periods; zero for those that sell
    hidden: np.ndarray  # series x origins: the periods of a gap that had begun, but could not be seen yet


def chances_of_sale(panel: Panel, outlook: Outlook, *, expected: np.ndarray, mixes: np.ndarray) -> np.ndarray:
    """Series x horizon, from 0 to 1. `panel` is cleaned, and `expected` has all that is known to move its sales.

    Demand is what would sell from a full shelf, so it is forecast in full until the product is taken to have ended.
    A forecast of sales is multiplied by what was found, so long after past origins, for the series of the same class:

        chance = max(the share that were on the shelf,  their units sold / their demand forecast)

    The second allows for what trickles out in a gap, and for the rush when it ends. Each is shrunk toward a prior,
    which is one for a series that sells, and  ever_returning * lead / (lead + silence)  for a silent one. After a year
    of silence the chance is zero.
    """
    if panel.forecasts_demand:
        return np.tile(~outlook.ended[:, None], panel.horizon).astype(np.float32)
    expected = expected[:, : panel.periods]
    listed = panel.listed(0, panel.periods)
    trading = listed * panel.openness[panel.store, : panel.periods]
    apart = np.clip(panel.periods // SETTINGS.origins, 1, panel.span(SETTINGS.origin_days))
    origins = np.arange(panel.periods, 0, -apart)[: SETTINGS.origins + 1]  # tonight's comes first
    classes = _classes(panel, origins, trading * np.minimum(expected, 1), assured=outlook.assured)

    levels = _levels_as_known(panel, origins, classes.hidden, weight=panel.exposure * expected, mixes=mixes)
    silences = classes.silences
    # A series counts by the root of its rate.
    root = np.sqrt(ratio(panel.units.sum(axis=1), panel.exposure.sum(axis=1)))
    per_unit = ratio(np.ones_like(root), root * root.mean())[:, None] * (levels > 0)

    def by_class(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
        return np.bincount(classes.of.ravel(), (values * counted).ravel(), len(silences))

    on_shelf = panel.in_range
    chances = np.empty((len(silences), panel.horizon), np.float32)
    for lead in range(panel.horizon):
        target = np.minimum(origins + lead, panel.periods - 1)
        counted = per_unit * (origins + lead < panel.periods) * (trading[:, target] > 0)
        demand = levels * expected[:, target] * trading[:, target]
        met = np.maximum(by_class(demand * on_shelf[:, target], counted), by_class(panel.units[:, target], counted))
        prior = np.where(silences > 0, SETTINGS.ever_returning * (lead + 1) / (lead + 1 + silences), 1)
        chances[:, lead] = (met + SETTINGS.prior_cases * prior) / (by_class(demand, counted) + SETTINGS.prior_cases)
    return np.minimum(chances, 1)[classes.of[:, 0]] * (outlook.silence <= panel.year)[:, None]


def _levels_as_known(
    panel: Panel, origins: np.ndarray, hidden: np.ndarray, *, weight: np.ndarray, mixes: np.ndarray
) -> np.ndarray:
    """Series x origins: the baselines, held down by gaps that could not be seen yet, as tonight's are."""
    frequency = panel.calendar.frequency
    rows = np.repeat(np.arange(len(weight)), len(origins))
    states = states_at(panel.units, weight, frequency, rows, np.tile(origins, len(weight)))
    faded = states.levels * 0.5 ** (hidden.reshape(-1, 1) / np.array(HALF_LIVES[frequency]))
    return replace(states, levels=faded).mixed(mixes).reshape(hidden.shape)


def _classes(panel: Panel, origins: np.ndarray, on_offer: np.ndarray, *, assured: np.ndarray) -> _Classes:
    """From what was known at each origin.

    A silent series is classed by the kind and the length of its silence, and any other by how much of the year before
    it was off the shelf. `on_offer` is series x periods: how far each period could be expected to sell.
    """
    first_silent = latest_flagged(panel.units > 0)[:, origins - 1] + 1
    kind = _kinds_of_silence(panel, origins, on_offer, first_silent=first_silent)
    kind[assured, 0] = SELLING

    def in_year_before(flags: np.ndarray) -> np.ndarray:
        totals = running_totals(flags)
        return totals[:, origins] - totals[:, np.maximum(origins - round(panel.year), 0)]

    listed = panel.listed(0, panel.periods)
    gap_share = ratio(in_year_before(listed & ~panel.in_range), in_year_before(listed))
    lengths = np.array(SETTINGS.silence_days) / panel.step.days
    by_silence = np.digitize(origins - first_silent, lengths, right=True)
    within = np.where(kind == SELLING, np.digitize(gap_share, SETTINGS.gap_shares), by_silence)

    silences = np.append(lengths, 2 * lengths[-1])
    of_classes = np.concatenate([silences * (each != SELLING) for each in KINDS])
    not_yet_seen = ~panel.in_range[:, origins - 1] & (kind <= DOUBTFUL)
    return _Classes(
        of=kind * len(silences) + within, silences=of_classes, hidden=(origins - first_silent) * not_yet_seen
    )


def _kinds_of_silence(
    panel: Panel, origins: np.ndarray, on_offer: np.ndarray, *, first_silent: np.ndarray
) -> np.ndarray:
    """Series x origins: one of `KINDS`, by the missed sales, which are minus the log of a silence's chance."""
    observed = panel.exposure > 0
    frequency = ratio(((panel.units > 0) & observed).sum(axis=1), observed.sum(axis=1))[:, None]
    sales_a_period = -np.log1p(-np.minimum(frequency, SETTINGS.highest_frequency))
    offered = running_totals(on_offer)

    def missed_since(first: np.ndarray) -> np.ndarray:
        return np.asarray(sales_a_period * (offered[:, origins] - np.take_along_axis(offered, first, axis=1)))

    products = Nodes.gather(panel.product, np.zeros_like(panel.product))
    first_silent_everywhere = latest_flagged(products.add(panel.units > 0) > 0)[:, origins - 1] + 1
    missed_together = missed_since(first_silent_everywhere[products.of])
    missed_elsewhere = products.add(missed_together)[products.of] - missed_together

    kind = np.digitize(missed_since(first_silent), [SETTINGS.doubtful_missed, SETTINGS.silent_missed])
    return np.where((kind != SELLING) & (missed_elsewhere >= SETTINGS.silent_missed), SILENT_EVERYWHERE, kind)
