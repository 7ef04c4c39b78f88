"""Plays the order policy on past sales in a simulated shop, beside a plain rule that keeps so much cover."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np
import polars as pl

from shelfcast.models.orders.lines import Demand, Lines, Terms, Timing
from shelfcast.models.orders.policy import propose
from shelfcast.models.orders.shop import Shop, order_by_cover

Policy = Callable[[Shop], np.ndarray]  # gives each line's order


@dataclass(frozen=True, kw_only=True)
class CoverSettings:
    """Chosen by judgement. A cover is a multiple of what the recent rate would sell until the next delivery."""

    reported: tuple[float, ...] = (1.0, 1.5, 2.0)
    # Tried from the least up, since too much cover loses sales again where it expires.
    searched: tuple[float, ...] = (0.0, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0)
    tolerance: float = 0.01  # of the search: the last digit that is shown


SETTINGS = CoverSettings()


@dataclass(frozen=True, kw_only=True)
class Night:
    """What both policies are told before one period. Each array has an entry for each line."""

    terms: Terms
    shelf_life: np.ndarray  # in periods, or NEVER
    ordering: np.ndarray  # whether the line takes an order
    timing: Timing
    rate: np.ndarray  # the mean of recent sales
    sold: np.ndarray  # in the period, which neither is told


@dataclass(kw_only=True)
class Outcome:
    """Sums over the lines and the periods scored, in units but for the cost."""

    demand: float = 0.0
    lost: float = 0.0
    stock: float = 0.0  # each line's mean at the end of a period
    waste: float = 0.0
    cost: float = 0.0  # of holding, shortage and waste; NaN unless all lines have the first two


def compare_policies(nights: Iterable[tuple[Night, Demand]], *, periods: int, year: int) -> pl.DataFrame:
    """A row for our policy, one for each reported cover, and one for the least cover that loses no more than we do.

    `nights` gives each of the `periods` with its forecast, and `year` is in periods. Against that last rule,

        stock_saved = 1 - our stock / its stock
    """
    played: list[Night] = []  # without the forecasts, which are large

    def our_turns() -> Iterator[tuple[Night, Policy]]:
        for night, demand in nights:
            played.append(night)
            yield night, partial(_our_order, night=night, demand=demand, year=year)

    ours = simulate(our_turns(), periods)
    by_cover = cache(partial(_simulate_cover, played))
    rows = [{"policy": "shelfcast", "cover": None, **asdict(ours)}]
    rows += [{"policy": "cover", "cover": cover, **asdict(by_cover(cover))} for cover in SETTINGS.reported]
    saved = None
    if (matching := least_cover(lambda cover: by_cover(cover).lost <= ours.lost)) is not None:
        matched = by_cover(matching)
        rows.append({"policy": "cover, same service", "cover": round(matching, 2), **asdict(matched)})
        saved = 1 - ours.stock / matched.stock if matched.stock > 0 else None
    return pl.DataFrame(rows, schema_overrides={"cover": pl.Float64}).with_columns(
        pl.col("cost").fill_nan(None),
        fill_rate=(1 - pl.col("lost") / pl.col("demand")).fill_nan(None),
        stock_saved=pl.when(pl.col("policy") == "shelfcast").then(pl.lit(saved, pl.Float64)),
    )


def least_cover(will_do: Callable[[float], bool]) -> float | None:
    """By bisection below the first of the searched covers that will do; None if none will."""
    for low, high in pairwise(SETTINGS.searched):
        if will_do(high):
            while high - low > SETTINGS.tolerance:
                middle = (low + high) / 2
                if will_do(middle):
                    high = middle
                else:
                    low = middle
            return high
    return None


def simulate(turns: Iterable[tuple[Night, Policy]], periods: int) -> Outcome:
    """Every policy opens with enough for its first delivery to come, and a line is scored from that delivery on.

    A period costs holding_cost x units left + shortage_cost x units lost + unit_cost x units wasted, on the first
    night's terms.
    """
    outcome = Outcome()
    for period, (night, policy) in enumerate(turns):
        if period == 0:
            terms = night.terms
            first_delivery = night.timing.arrives
            shop = Shop(opening=np.rint(night.rate * first_delivery), shelf_life=night.shelf_life, periods=periods)
        if night.ordering.any():
            shop.order(policy(shop) * night.ordering, night.timing.arrives)
        scored = period >= first_delivery
        lost, left, wasted = (units * scored for units in shop.trade(night.sold))
        outcome.demand += float(night.sold @ scored)
        outcome.lost += float(lost.sum())
        outcome.stock += float((left / np.maximum(periods - first_delivery, 1)).sum())
        outcome.waste += float(wasted.sum())
        outcome.cost += float(
            terms.holding_cost @ left + terms.shortage_cost @ lost + np.nan_to_num(terms.unit_cost) @ wasted
        )
    return outcome


def _our_order(shop: Shop, *, night: Night, demand: Demand, year: int) -> np.ndarray:
    return propose(Lines(demand=demand, lots=shop.lots(), timing=night.timing, year=year), night.terms).units


def _simulate_cover(nights: list[Night], cover: float) -> Outcome:
    """The rule orders whole units of what has only sold in whole units, and thousandths of the rest."""
    whole = np.all([night.sold % 1 == 0 for night in nights], axis=0)
    rule = partial(order_by_cover, factor=cover, terms=nights[0].terms, grain=np.where(whole, 1, 0.001))
    return simulate(((night, partial(rule, rate=night.rate, timing=night.timing)) for night in nights), len(nights))
