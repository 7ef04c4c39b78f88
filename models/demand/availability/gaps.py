"""The probability that a product was off the shelf in each period, from its sales and the shop's records.

A *gap* is a run of such periods. It is either a *silence*, in which nothing sells, or a *dip*, in which a little does.
Each is found by a hidden Markov model whose two states are "on the shelf" and "off it":

    purchases[t] ~ Poisson(level[t] * weight[t] * (1 if on the shelf, else the gap's share))

Purchases are units over the size of a usual purchase, which allows for lumpy sales. The level is that of the periods on
the shelf around t, so the states and the level are estimated in turns, as in the EM algorithm. A product is first
judged by its total over all stores, since a supplier fails them together, and then in each store.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.availability.closed_seasons import History, closed_seasons, level_in_other_years
from shelfcast.models.demand.tiers import at_own_rates, dispersions, tier_of
from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.numerics.hidden_markov import smoothed_probabilities
from shelfcast.models.numerics.windows import centred_sums, ratio
from shelfcast.models.structure.panel import Panel
from shelfcast.models.structure.shelf import EMPTY, SHORT, SOLD_OUT, STOCKED, UNKNOWN


@dataclass(frozen=True, kw_only=True)
class GapSettings:
    """Chosen on simulated shops and the benchmark data."""

    days_between_gaps: float = 500  # on average
    days_of_a_gap: float = 100  # on average; most are short, but many last for good
    silence_share: float = 0.01  # of the usual sales: a stray unit is found now and then
    dip_share: float = 0.2
    most_evidence: float = 4.0  # in log odds, from one day; so a gap without a record lasts three days or more
    fewest_sales: int = 5  # periods with a sale; fewer show no habit that a silence could break
    certain: float = 30.0  # the log odds of a record

    level_half_life_days: int = 28
    shortest_half_life: int = 6  # periods
    prior_purchases: float = 3.0  # with which a level, or a weekday's factor, is drawn toward the mean
    least_purchase: float = 1e-3  # of the mean sale, for sales that never vary
    footfall_days: int = 91  # the window against which a store's day is judged to be quiet
    rounds: int = 3
    cells_at_once: int = 100_000  # so few that their arrays stay in the processor's cache


SETTINGS = GapSettings()


@dataclass(frozen=True, kw_only=True)
class Gaps:
    """Both are series x periods."""

    probability: np.ndarray  # that the product was off the shelf, and not because it was out of season
    out_of_season: np.ndarray  # where it was in a gap that comes back every year


def find_gaps(panel: Panel, factor: np.ndarray) -> Gaps:
    """`factor` is series x periods: the lift times the partition's weekday factor."""
    shelf = np.full(panel.units.shape, UNKNOWN, np.int8) if panel.shelf is None else panel.shelf
    weight = np.where(shelf >= SOLD_OUT, panel.openness[panel.store, : panel.periods], panel.exposure) * factor
    units = np.where(weight > 0, panel.units, np.float32(0))
    weight *= _own_weekdays(panel, units, weight)
    expected = at_own_rates(units, weight)
    expected *= _footfall(panel, units, expected)[panel.store]
    # A listed event may stop sales, and is then to be learnt as an event.
    judged = ~panel.calendar.eventful[panel.calendar.design.variant[panel.store], : panel.periods]

    of_product = np.zeros_like(units)
    closed_everywhere = np.zeros(units.shape, bool)
    products = tier_of(panel, panel.product, by_store=False).nodes
    if len(products) < len(units):
        not_empty = expected * (shelf != EMPTY)
        product_expected = products.add(not_empty)
        in_all_stores = _Sales.of(
            panel,
            units=products.add(units),
            expected=product_expected,
            judged=products.add(not_empty * judged) > product_expected / 2,
            short=products.add(not_empty * (shelf >= SHORT)) > product_expected / 2,
            stocked=np.zeros(product_expected.shape, bool),
            empty=np.zeros(product_expected.shape, bool),
            in_all_stores=np.zeros_like(product_expected),
        )
        found = in_all_stores.gaps()
        of_product = found.probability[products.of] * (shelf != STOCKED)
        closed_everywhere = found.out_of_season[products.of]

    own = _Sales.of(
        panel,
        units=units,
        expected=expected,
        judged=judged & (shelf != EMPTY),
        short=shelf >= SHORT,
        stocked=shelf == STOCKED,
        empty=shelf == EMPTY,
        in_all_stores=of_product,
    )
    found = own.gaps()
    out_of_season = found.out_of_season | (closed_everywhere & (found.probability <= 0.5))
    return Gaps(probability=found.probability, out_of_season=out_of_season)


@dataclass(frozen=True, kw_only=True)
class _Sales:
    """Those of some products or series. All arrays are rows x periods."""

    panel: Panel
    sold: np.ndarray  # in usual purchases
    purchases: np.ndarray  # the same, but any sale is at least one
    expected: np.ndarray  # `sold` at the row's mean rate
    judged: np.ndarray  # whether the period's sales are evidence
    short: np.ndarray  # whether the records give reason to think that it ran short
    stocked: np.ndarray  # whether they show that it had stock
    empty: np.ndarray  # or none. Such periods are often single ones, and so say nothing of their neighbours.
    in_all_stores: np.ndarray  # the probability of a shortage by the product's total; one store cannot overrule that

    @classmethod
    def of(
        cls, panel: Panel, *, units: np.ndarray, expected: np.ndarray, judged: np.ndarray, **rest: np.ndarray
    ) -> "_Sales":
        """A purchase is as large as the dispersion, as in a compound Poisson count, but no larger than a mean sale."""
        sales = np.count_nonzero(units, axis=1)
        mean_sale = ratio(units.sum(axis=1), sales.astype(np.float32), otherwise=1)
        purchase = np.clip(dispersions(units, expected), SETTINGS.least_purchase * mean_sale, mean_sale)[:, None]
        judged = judged & (sales >= SETTINGS.fewest_sales)[:, None]
        sold = units / purchase
        purchases = np.maximum(sold, sold > 0)
        return cls(panel=panel, sold=sold, purchases=purchases, expected=expected / purchase, judged=judged, **rest)

    def gaps(self) -> Gaps:
        found = Gaps(probability=np.empty(self.sold.shape, np.float32), out_of_season=np.empty(self.sold.shape, bool))
        step = max(SETTINGS.cells_at_once // self.panel.periods, 1)
        for first in range(0, len(self.sold), step):
            rows = slice(first, first + step)
            found.probability[rows], found.out_of_season[rows] = self._of_rows(rows)._gaps()
        return found

    def _of_rows(self, rows: slice | np.ndarray) -> "_Sales":
        """In Fortran's order, in which the recursions over periods run on many rows at once."""
        arrays = {name: values for name, values in vars(self).items() if name != "panel"}
        return _Sales(panel=self.panel, **{name: np.asfortranarray(values[rows]) for name, values in arrays.items()})

    def _gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """The fields of `Gaps`."""
        off = at_least = np.maximum(self.empty, self.in_all_stores, dtype=np.float32)
        for _ in range(SETTINGS.rounds):
            before, after, around = self._levels(on_shelf=1 - off)
            silence = self._probability(around, share=SETTINGS.silence_share)
            # A dip lies below the level on both sides. A fall that has not recovered is a new level, unless the
            # records say that the shelf ran short.
            dip = self._probability(np.where(self.short, before, np.minimum(before, after)), share=SETTINGS.dip_share)
            off = np.maximum(np.maximum(silence, dip), at_least)

        before, after, _ = self._levels(on_shelf=1 - off)
        history = History(sold=self.sold, expected=self.expected, before=before, after=after)
        closed = closed_seasons(off > 0.5, history, known_empty=self.empty, step=self.panel.step)
        closed &= self.in_all_stores <= 0.5
        if len(rows := np.flatnonzero(closed.any(axis=1))):
            # A low season can have a shortage too: a silence, where the other years still sold something.
            seasonal = self._of_rows(rows)
            usual = level_in_other_years(seasonal.sold, seasonal.expected, self.panel.step)
            closed[rows] &= (usual == 0) | (seasonal._probability(usual, share=SETTINGS.silence_share) <= 0.5)
        return off * ~closed, closed

    def _levels(self, *, on_shelf: np.ndarray) -> list[np.ndarray]:
        half_life = max(self.panel.span(SETTINGS.level_half_life_days), SETTINGS.shortest_half_life)
        decay = np.float32(1 - 0.5 ** (1 / half_life))
        counted = on_shelf * (self.expected > 0)
        levels = _levels(self.sold.T, self.expected.T, counted.T, decay, np.float32(SETTINGS.prior_purchases))
        return [level.T for level in levels]

    def _probability(self, level: np.ndarray, *, share: float) -> np.ndarray:
        """Of the state in which `share` of the level sells.

        log odds of a period = purchases * log(share) + (1 - share) * expected purchases
        """
        log_ratios = self.purchases * np.float32(np.log(share)) + np.float32(1 - share) * level * self.expected
        days = self.panel.step.days
        most = min(SETTINGS.most_evidence * days, SETTINGS.certain / 2)
        np.clip(log_ratios, -most, most, out=log_ratios)
        log_ratios *= self.judged
        np.copyto(log_ratios, -SETTINGS.certain, where=self.stocked)
        return smoothed_probabilities(
            log_ratios,
            entering=-np.expm1(-days / SETTINGS.days_between_gaps),
            leaving=-np.expm1(-days / SETTINGS.days_of_a_gap),
        )


def _own_weekdays(panel: Panel, units: np.ndarray, weight: np.ndarray) -> np.ndarray | np.float32:
    """Each series' rough factor for each period's weekday. Else one that sells only at weekends would have gaps."""
    if panel.season != 7:
        return np.float32(1)
    weekday = np.arange(panel.periods) % 7
    is_weekday = (weekday[:, None] == np.arange(7)).astype(np.float32)
    prior = np.float32(SETTINGS.prior_purchases)
    factors = (units @ is_weekday + prior) / (at_own_rates(units, weight) @ is_weekday + prior)
    return factors[:, weekday]


def _footfall(panel: Panel, units: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Stores x periods, up to one: how busy each store was, against the weeks around. A quiet day is no shortage.

    Its regular sellers count alike, so that the gap of one large product does not pass for a quiet store. One
    imaginary product that sold as expected is among them, for a store that has few.
    """
    stores = tier_of(panel, None, by_store=True).nodes
    scale = np.maximum(expected.max(axis=1, keepdims=True), 1)
    sold = stores.add(units / scale)
    usual = stores.add(expected / scale)
    width = panel.span(SETTINGS.footfall_days) // 2 * 2 + 1
    usual *= ratio(centred_sums(sold, width), centred_sums(usual, width))
    footfall = np.ones((len(panel.openness), panel.periods), np.float32)
    footfall[stores.store] = np.minimum((sold + 1) / (usual + 1), 1)
    return footfall


@vectorised
def _levels(
    sold: np.ndarray, expected: np.ndarray, counted: np.ndarray, decay: np.float32, prior: np.float32
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The exponentially weighted ratio of sold to expected: up to each period, from it on, and on both sides of it.

    A period adds to the sums, and to the age of the others, only as far as it is `counted`. So a level outlasts a gap.
    The last of the three is drawn toward one by `prior` purchases. The arrays are periods x rows.
    """
    periods, rows = sold.shape
    one = np.float32(1)
    tiny = np.float32(TINY)
    before = np.empty(sold.shape, np.float32)
    after = np.empty(sold.shape, np.float32)
    around = np.empty(sold.shape, np.float32)
    sold_before = np.zeros((periods + 1, rows), np.float32)
    expected_before = np.zeros((periods + 1, rows), np.float32)
    for period in range(periods):
        for row in range(rows):
            weight = counted[period, row]
            top = sold_before[period, row] * (one - decay * weight) + weight * sold[period, row]
            bottom = expected_before[period, row] * (one - decay * weight) + weight * expected[period, row]
            sold_before[period + 1, row] = top
            expected_before[period + 1, row] = bottom
            before[period, row] = top / (bottom + tiny)
    sold_after = np.zeros(rows, np.float32)
    expected_after = np.zeros(rows, np.float32)
    for period in range(periods - 1, -1, -1):
        for row in range(rows):
            top = sold_before[period + 1, row] + sold_after[row] + prior
            around[period, row] = top / (expected_before[period + 1, row] + expected_after[row] + prior)
        for row in range(rows):
            weight = counted[period, row]
            sold_after[row] = sold_after[row] * (one - decay * weight) + weight * sold[period, row]
            expected_after[row] = expected_after[row] * (one - decay * weight) + weight * expected[period, row]
            after[period, row] = sold_after[row] / (expected_after[row] + tiny)
    return before, after, around
