"""Goes down the tiers, and adds up what repeats in each."""

from dataclasses import replace

import numpy as np

from shelfcast.models.demand.gaps import supply_gaps
from shelfcast.models.demand.season.agreement import agreement
from shelfcast.models.demand.season.bands import WIDTHS, Sales, log_ratio, usual_variance
from shelfcast.models.demand.season.lineup import Lineup
from shelfcast.models.demand.season.lone_year import LEAST_TRUST, LONE_TRUST, LoneYear
from shelfcast.models.demand.season.standouts import typical_share
from shelfcast.models.demand.tiers import Tier, at_own_rates, dispersions, tiers_of
from shelfcast.models.numerics.repeats import repeated_part
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.analogues import Analogues, find_analogues
from shelfcast.models.structure.panel import Panel

SHORTEST_YEARS, TWO_YEARS = 0.95, 2.1
FEWEST_SALES, FEWEST_IN_STORE = 100, 700  # a year, in lots of the node's usual size
LARGEST_LOG = 4.0
# In standard errors: from here a single period's pattern stands by itself, whatever the rest of the year says.
SIGNIFICANT = 2.2
# The bar is so much higher where the years agree on nothing else, and falls until they share this much of a band.
SEASONLESS_BAR, SEASONAL_SHARE = 1.0, 0.15
GAP_DAYS, RUN_UP_DAYS = 7, 10
# A year's say, relative to the one after it
FADING = 0.7
CELLS_AT_ONCE = 4_000_000


def fit_season(panel: Panel, weight: np.ndarray) -> np.ndarray | None:
    """Log factors as series x (periods + horizon), given exposure x lift x rhythm. None under a year of history."""
    if panel.periods < panel.step.year_back:
        return None
    calendar, length = panel.calendar, panel.periods + panel.horizon
    analogues = find_analogues(calendar.frequency, calendar.starts[:length], panel.periods, calendar.feasts)
    units = np.where(weight > 0, panel.units, np.float32(0))
    typical = typical_share(panel, units, weight)
    shaped = weight * _in_supply(panel, units, weight, typical)
    units *= shaped > 0
    logs = np.zeros((len(units), length), np.float32)
    for tier in tiers_of(panel):
        counted = _counted(panel, tier, typical)
        due = at_own_rates(units * counted, shaped * counted)
        sold, expected = tier.nodes.add(units * counted), tier.nodes.add(due)
        dispersion = dispersions(sold, expected)[:, None]
        seen = expected > 0
        spans = panel.periods - seen.argmax(axis=1) - seen[:, ::-1].argmax(axis=1)
        fewest = (FEWEST_IN_STORE if tier.of_stores else FEWEST_SALES) * dispersion[:, 0]
        rows = np.flatnonzero((sold.sum(axis=1) * panel.year / spans > fewest) & (spans >= SHORTEST_YEARS * panel.year))
        lone = len(rows) and panel.periods < TWO_YEARS * panel.year
        halves = [tier.nodes.add(part * tier.half[:, None]) for part in (units * counted, due)] if lone else []
        found = np.zeros((len(tier.nodes), length), np.float32)
        pieces = -(-len(rows) * length * len(analogues.own) // CELLS_AT_ONCE)
        for some in (rows[piece::pieces] for piece in range(pieces)):
            sales = Sales.of(sold[some], expected[some], dispersion[some])
            half = replace(sales, sold=halves[0][some], due=halves[1][some]) if halves else None
            found[some] = _departures(panel, analogues, sales, half)
        logs += found[tier.nodes.of]
        if len(tier.nodes) < len(units):
            # The tiers below are measured against all that this one did, whether it repeats or not.
            shaped *= np.exp(log_ratio(sold, expected, dispersion))[tier.nodes.of]
    return np.clip(logs, -LARGEST_LOG, LARGEST_LOG, out=logs)


def _in_supply(panel: Panel, units: np.ndarray, weight: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """Series x periods: false in a supply gap of any tier.

    All gaps are found before any season is fitted, or a group would learn a dip from the gap of one of its products.
    """
    shaped = weight.copy()
    for tier in tiers_of(panel):
        counted = _counted(panel, tier, typical) * (shaped > 0)
        sold = tier.nodes.add(units * counted)
        expected = tier.nodes.add(at_own_rates(units * counted, shaped * counted))
        dispersion = dispersions(sold, expected)
        gaps = supply_gaps(sold, expected, dispersion, panel.span(GAP_DAYS), round(panel.year))
        # A silence is no gap where the tiers above sold as little.
        shaped *= (np.exp(log_ratio(sold, expected, dispersion[:, None])) * ~gaps)[tier.nodes.of]
    return shaped > 0


def _counted(panel: Panel, tier: Tier, typical: np.ndarray) -> np.ndarray | int:
    """How much each cell counts in a tier. A product's own peak is kept from the tiers above the product."""
    return typical if not tier.of_stores and len(tier.nodes) < len(np.unique(panel.product)) else 1


def _departures(panel: Panel, analogues: Analogues, sales: Sales, half: Sales | None) -> np.ndarray:
    widths, year, shown = WIDTHS[panel.calendar.frequency], round(panel.year), sales.shown
    bands = [sales.band(widths, width, year) for width in widths]
    sharp = Lineup.chosen(analogues, np.sum(bands[1:], axis=0), shown, panel.span(RUN_UP_DAYS))
    lone_year = half and LoneYear(sales, half, widths, year)
    lineups, sizes = [sharp.for_broad(bands[0], shown), *[sharp] * len(bands[1:])], np.sqrt(sales.sold.sum(axis=1))
    say = np.where(analogues.own, 0, FADING ** (analogues.apart - 1.0))
    total = np.zeros((len(shown), say.shape[1]), np.float32)
    for width, band, lineup in zip(widths, bands, lineups, strict=True):
        weights = lineup.gather(shown)
        values = witness = ratio(lineup.gather(band * shown), weights)
        variance, prior, bar = usual_variance(band, shown), np.zeros(len(band)), SIGNIFICANT
        if lone := lone_year and lone_year.judge(width, band, variance, lineup, weights):
            if lone.trust < LEAST_TRUST:
                break
            witness = ratio(lineup.gather(lone.witness * shown), weights)
            prior, bar = lone.prior, SIGNIFICANT * LONE_TRUST / lone.trust
        share, dated = agreement(witness, weights, variance, sizes, prior, panel.periods, width)
        bars = bar + SEASONLESS_BAR * np.maximum(1 - share / SEASONAL_SHARE, 0)
        limit = 3 * np.sqrt(variance[:, None])
        once = share[:, None] * np.clip(ratio((values * weights).sum(axis=1), weights.sum(axis=1)), -limit, limit)
        if lone:
            once = np.where(np.abs(lone.pattern) > np.abs(once), lone.pattern, once)
        if lone and width == widths[0]:
            # The part of the year seen twice must be treated as the rest is, or the level jumps where the two meet.
            total += once
            continue
        repeated = repeated_part(values, weights, say, share * variance, (1 - share) * variance, dated, bars)
        total += np.where(np.isnan(repeated), once, repeated)
    return total
