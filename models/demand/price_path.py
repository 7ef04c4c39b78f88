"""The price path: each series' price in every period, past and coming, and its regular price then.

Everything that needs a price takes it from here: the forecast, what-if, revenue and the charts. A row of the prices
table holds until the next, with two exceptions, since a shop seldom lists the end of a deal that is still running:

- A price that was cut during a listed promotion goes back when the promotion ends.
- A history may end in a cut with no promotion listed. If that looks like one of the product's deals, it lasts as long
  as those usually do.

A row that gives the price already assumed for its period changes nothing.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.structure.panel import PricePath
from shelfcast.models.structure.periods import Step


@dataclass(frozen=True, kw_only=True)
class PathSettings:
    longest_deal_days: int = 42  # a cut that lasts longer, outside promotions, is a new regular price
    # Judgements
    shallowest_deal: float = 0.05  # in log units; only cuts this deep count toward a product's habit
    longest_open_deal: float = 2.0  # times the product's usual deal; a cut that has run longer is taken to stay
    same_price: float = 0.005  # in log units; prices this near each other are one price, rounded two ways


SETTINGS = PathSettings()


@dataclass(frozen=True, kw_only=True)
class _Habits:
    """How each series' product has been cut in price, over all its stores."""

    deals: np.ndarray  # whether most of its cuts came back
    length: np.ndarray  # the mean periods that those lasted

    @classmethod
    def of(cls, prices: np.ndarray, regular: np.ndarray, product: np.ndarray) -> Self:
        """A product counts one more cut than it had, which is like the average one of all products."""
        deep = np.float32(np.exp(-SETTINGS.shallowest_deal))
        on_deal = prices < deep * regular
        deals = (on_deal[:, 1:] & ~on_deal[:, :-1]).sum(axis=1)
        lasting_cuts = (regular[:, 1:] < deep * regular[:, :-1]).sum(axis=1)

        def rate(events: np.ndarray, trials: np.ndarray) -> np.ndarray:
            of_all = events.sum() / max(trials.sum(), 1)
            return ((np.bincount(product, events) + of_all) / (np.bincount(product, trials) + 1))[product]

        return cls(deals=rate(deals, deals + lasting_cuts) > 0.5, length=rate(on_deal.sum(axis=1), deals))


@dataclass(frozen=True, kw_only=True)
class _OpenDeals:
    """For each series, the deal in which a stretch of prices ends."""

    periods_left: np.ndarray
    then: np.ndarray  # the price after it; the last price, if there is no such deal

    @classmethod
    def of(cls, prices: np.ndarray, habits: _Habits, window: int) -> Self:
        latest_first = np.nan_to_num(prices[:, ::-1][:, : window + 1])
        # The second highest, so that a mistyped price is not the one to return to
        usual = np.sort(latest_first, axis=1)[:, -min(2, latest_first.shape[1])]
        age = (latest_first >= np.exp(-SETTINGS.shallowest_deal) * usual[:, None]).argmax(axis=1)
        is_deal = habits.deals & (age > 0) & (age <= SETTINGS.longest_open_deal * habits.length)
        return cls(periods_left=np.rint(habits.length) - age, then=np.where(is_deal, usual, prices[:, -1]))


def price_path(
    listed: np.ndarray,
    *,
    stated: np.ndarray,
    promoted: np.ndarray,
    product: np.ndarray,
    periods: int,
    planned_periods: int,
    step: Step,
) -> PricePath:
    """`listed` has the prices if each row held until the next, `stated` marks the periods in which a row is dated, and
    `promoted` those of listed promotions. Each is series x (periods + horizon). The shop has planned its
    prices for the first `planned_periods` of the horizon, so a running deal is not assumed to end within those.

    The past is judged from the past alone, so that another plan never changes what is learnt.
    """
    window = step.span(SETTINGS.longest_deal_days) + 1
    past = np.s_[:, :periods]
    ahead = np.s_[:, periods:]
    assumed, outside_promotions = _ending_with_promotions(listed, stated, promoted)
    history = outside_promotions[past]
    habits = _Habits.of(history, _without_dips(history, window, then=history[:, -1]), product)
    running = _OpenDeals.of(history, habits, window)
    past_regular = _without_dips(history, window, then=running.then)

    running = replace(running, periods_left=np.maximum(running.periods_left, planned_periods))
    over = _after_running_deal(running, last=history[:, -1], listed=listed[ahead], stated=stated[ahead])
    over &= ~promoted[:, periods - 1, None]
    if over.any():
        ended = np.hstack([listed[past], np.where(over, running.then[:, None], listed[ahead])])
        assumed, outside_promotions = _ending_with_promotions(ended, stated, promoted)

    lately = outside_promotions[:, max(periods - window, 0) :]
    regular = _without_dips(lately, window, then=_OpenDeals.of(lately, habits, window).then)
    horizon = listed.shape[1] - periods
    return PricePath(assumed=assumed, regular=np.hstack([past_regular, regular[:, -horizon:]]))


def _without_dips(prices: np.ndarray, window: int, *, then: np.ndarray) -> np.ndarray:
    """Fill each dip that is shorter than `window`, and keep every lasting step. The price `then` follows the last.

        regular[t] = the least, over the windows that hold t, of the highest price in the window

    This is a morphological closing. It is a form of the V-shaped sale filter of studies of scanner prices.
    """
    margin = np.ones((1, window), np.float32)
    padded = np.nan_to_num(np.hstack([0 * then[:, None] * margin, prices, then[:, None] * margin]))
    closed = ndimage.grey_closing(padded, size=(1, window), mode="nearest")[:, window:-window]
    return np.where(np.isnan(prices), np.float32(np.nan), closed)


def _after_running_deal(running: _OpenDeals, *, last: np.ndarray, listed: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """Series x horizon: where the deal of the history's end is over, and no row has yet said anything new."""
    over = (np.arange(listed.shape[1]) >= running.periods_left[:, None]) & (running.then > last)[:, None]
    by_default = np.where(over, running.then[:, None], last[:, None])
    news = stated & (np.abs(np.log(listed / by_default)) > SETTINGS.same_price)
    return over & ~np.logical_or.accumulate(news, axis=1)


@compiled
def _ending_with_promotions(
    listed: np.ndarray, stated: np.ndarray, promoted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The prices with each promotion's cut undone at its end; and with it undone throughout."""
    assumed = listed.copy()
    outside_promotions = listed.copy()
    for row in range(len(listed)):
        before = np.float32(0)  # the price in the last period without a promotion
        set_in_promotion = False
        has_ended = False
        for period in range(listed.shape[1]):
            if not listed[row, period] > 0:
                continue
            if stated[row, period]:
                set_in_promotion = promoted[row, period]
                has_ended = False
            has_ended |= set_in_promotion and not promoted[row, period]
            if has_ended:
                assumed[row, period] = max(listed[row, period], before)
            if promoted[row, period]:
                outside_promotions[row, period] = max(listed[row, period], before)
            else:
                outside_promotions[row, period] = assumed[row, period]
                before = assumed[row, period]
    return assumed, outside_promotions
