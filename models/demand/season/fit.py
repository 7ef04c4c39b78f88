"""The estimator of the season."""

from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.demand.season.alignment import Alignment
from shelfcast.models.demand.season.bands import Counts, robust_variance
from shelfcast.models.demand.season.between_years import agreement_of, common_pattern
from shelfcast.models.demand.season.first_christmas import fit_first_christmas
from shelfcast.models.demand.season.single_year import SingleYear
from shelfcast.models.demand.standouts import counted_in, typical_share
from shelfcast.models.demand.tiers import Tier, at_own_rates, dispersions, log_ratio, tiers_of
from shelfcast.models.structure.analogues import Analogues, find_analogues
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class SeasonSettings:
    """The first three were chosen on the benchmark data."""

    # A node has a season of its own if it sells so much in a year, in multiples of its dispersion.
    fewest_sales: float = 100
    fewest_sales_in_store: float = 700  # for a node within one store, whose season seldom differs from the chain's
    single_year_until: float = 2.1  # years of history, until which some dates have been seen only once
    shortest_span: float = 0.95  # years for which a node has been on sale: one, less a closure at either end
    largest_log: float = 4.0  # a factor of 55, above any peak in the benchmark data
    cells_at_once: int = (
        4_000_000  # nodes x years x periods; bounds the memory. A larger tier is pooled piece by piece.
    )


SETTINGS = SeasonSettings()


def fit_season(panel: Panel, weight: np.ndarray) -> np.ndarray | None:
    """Each series' log seasonal factor, as series x (periods + horizon). Under a year shows only Christmas, or None.

        log season[s, t] = sum over tiers of  sum over bands of  pattern[tier's node of s, band, t]

    This is classical decomposition, with seasonal indices shrunk toward zero (Miller and Williams, 2003) and pooled
    over a hierarchy (Withycombe, 1989). Each tier is fitted to what the wider ones left, so a node with too few sales
    follows its parent. `weight` is series x periods: exposure x all else that is known to move sales.
    """
    if panel.periods < panel.step.year_back:
        return fit_first_christmas(panel, weight)
    calendar = panel.calendar
    length = panel.periods + panel.horizon
    analogues = find_analogues(calendar.frequency, calendar.starts[:length], panel.periods, calendar.feasts)
    units = np.where(weight > 0, panel.units, np.float32(0))
    typical = typical_share(panel, units, weight)
    weight = weight.copy()

    logs = np.zeros((len(units), length), np.float32)
    for tier in tiers_of(panel):
        counted = counted_in(panel, tier, typical)
        of_nodes, observed = _fit_tier(panel, tier, analogues, units * counted, weight * counted)
        logs += of_nodes[tier.nodes.of]
        if len(tier.nodes) < len(units):
            # The next tiers are measured against all that this one did, whether that repeats or not.
            weight *= np.exp(observed)[tier.nodes.of]
    return np.clip(logs, -SETTINGS.largest_log, SETTINGS.largest_log, out=logs)


def _fit_tier(
    panel: Panel, tier: Tier, analogues: Analogues, units: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' log season, as nodes x (periods + horizon); and their log ratio of sold to expected in the history."""
    series_expected = at_own_rates(units, weight)
    sold = tier.nodes.add(units)
    expected = tier.nodes.add(series_expected)
    dispersion = dispersions(sold, expected)[:, None]
    rows = np.flatnonzero(_sells_enough(panel, tier, sold / dispersion.clip(1e-9), expected))

    with_halves = len(rows) and panel.periods < SETTINGS.single_year_until * panel.year
    if with_halves:
        half_sold = tier.nodes.add(units * tier.half[:, None])
        half_expected = tier.nodes.add(series_expected * tier.half[:, None])

    logs = np.zeros((len(sold), panel.periods + panel.horizon), np.float32)
    pieces = int(np.ceil(len(rows) * analogues.years_apart.size / SETTINGS.cells_at_once))
    for piece in range(pieces):
        some = rows[piece::pieces]
        counts = Counts.of(sold[some], expected[some], dispersion[some], panel)
        half = replace(counts, sold=half_sold[some], expected=half_expected[some]) if with_halves else None
        logs[some] = _sum_of_bands(panel, analogues, counts, half)
    return logs, log_ratio(sold, expected, dispersion)


def _sells_enough(panel: Panel, tier: Tier, sales: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Whether each node can have a season of its own. `sales` are its units over its dispersion."""
    on_sale = expected > 0
    span = panel.periods - on_sale.argmax(axis=1) - on_sale[:, ::-1].argmax(axis=1)
    yearly_sales = sales.sum(axis=1) * panel.year / span
    fewest = SETTINGS.fewest_sales_in_store if tier.of_stores else SETTINGS.fewest_sales
    return (yearly_sales > fewest) & (span >= SETTINGS.shortest_span * panel.year)


def _sum_of_bands(panel: Panel, analogues: Analogues, counts: Counts, half: Counts | None) -> np.ndarray:
    """Nodes x (periods + horizon). `half` has the sales of half of each node, if some dates were seen only once."""
    bands = [counts.band(width) for width in counts.widths]
    for_sharp = Alignment.chosen(panel, analogues, np.sum(bands[1:], axis=0), counts.weight)
    for_broad = for_sharp.for_broad_band(bands[0])
    single_year = SingleYear(counts, half) if half else None

    total = np.zeros((len(counts.sold), panel.periods + panel.horizon), np.float32)
    for width, band in zip(counts.widths, bands, strict=True):
        alignment = for_broad if width == counts.widths[0] else for_sharp
        variance = robust_variance(band, counts.weight)
        by_year = alignment.by_year(band)
        seen_once = single_year.estimate(width, band, variance, alignment) if single_year else None
        if seen_once and not seen_once.credibility:
            break  # the tier's large patterns did not come back, so it has no season in this band or any narrower one
        comparable = alignment.by_year(seen_once.comparable) if seen_once else by_year
        agreement = agreement_of(comparable, alignment.weights, variance, counts, width)
        total += common_pattern(by_year, alignment, agreement, seen_once)
    return total
