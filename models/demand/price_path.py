"""The price path: each series' price in every period, past and coming, and its regular price then.

Everything that needs a price takes it from here: the forecast, what-if, revenue and the charts. A row of the prices
table holds until the next, with three exceptions, since a shop seldom lists all the prices of its deals:

- A planned promotion with no price of its own has the usual cut of its kind.
- A price that was cut during a listed promotion goes back when the promotion ends. `price_rows.py` has both rules.
- A history may end in a cut with no promotion listed. If that looks like one of the product's deals, it lasts as long
  as those usually do.

A row that gives the price already assumed for its date changes nothing.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from shelfcast.models.demand.price_rows import NEVER, PriceRows, Promotions, ended_with_promotions, with_usual_cuts
from shelfcast.models.structure.panel import PricePath
from shelfcast.models.structure.periods import Step


@dataclass(frozen=True, kw_only=True)
class PathSettings:
    longest_deal_days: int = 42  # a cut that lasts longer, outside promotions, is a new regular price
    # Judgements
    shallowest_deal: float = 0.05  # in log units; a smaller cut is no deal
    longest_open_deal: float = 2.0  # times the product's usual deal; a cut that has run longer is taken to stay
    same_price: float = 0.005  # in log units; prices this near each other are one price, rounded two ways

    @property
    def deal_share(self) -> np.float32:
        """Of the regular price, under which a price is a deal."""
        return np.float32(np.exp(-self.shallowest_deal))


SETTINGS = PathSettings()


@dataclass(frozen=True, kw_only=True)
class _Habits:
    """How each series' product has been cut in price, over all its stores."""

    deals: np.ndarray  # whether most of its cuts came back
    length: np.ndarray  # the mean periods that those lasted

    @classmethod
    def of(cls, prices: np.ndarray, regular: np.ndarray, product: np.ndarray) -> Self:
        """A product counts one more cut than it had, which is like the average one of all products."""
        on_deal = prices < SETTINGS.deal_share * regular
        deals = (on_deal & np.diff(on_deal, axis=1, prepend=False)).sum(axis=1)
        lasting_cuts = (regular[:, 1:] < SETTINGS.deal_share * regular[:, :-1]).sum(axis=1)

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
        age = (latest_first >= SETTINGS.deal_share * usual[:, None]).argmax(axis=1)
        is_deal = habits.deals & (age > 0) & (age <= SETTINGS.longest_open_deal * habits.length)
        return cls(periods_left=np.rint(habits.length) - age, then=np.where(is_deal, usual, prices[:, -1]))


def price_path(
    rows: PriceRows,
    promotions: Promotions,
    *,
    product: np.ndarray,
    edges: np.ndarray,
    periods: int,
    planned_periods: int,
    step: Step,
) -> PricePath:
    """`product` has each series' code, and `edges` the first day of each period and of the one after the horizon.

    The shop has planned its prices for the first `planned_periods` of the horizon, so no cut is assumed to begin
    within those, nor an unlisted one to end. Rows after the horizon only tell whether a last cut comes back. The past
    is judged from the past alone, so that another plan never changes what is learnt.
    """
    count = len(product)
    now = int(edges[periods])
    window = step.span(SETTINGS.longest_deal_days) + 1
    assumed, unpromoted = ended_with_promotions(rows, promotions, now=now)
    prices = unpromoted.means(count, edges)

    history = prices[:, :periods]
    past_regular = _without_dips(history, window, then=history[:, -1])
    habits = _Habits.of(history, past_regular, product)
    running = _OpenDeals.of(history, habits, window)
    on_deal = np.flatnonzero(running.then > history[:, -1])
    past_regular[on_deal] = _without_dips(history[on_deal], window, then=running.then[on_deal])

    left = np.clip(running.periods_left, planned_periods, len(edges) - 1 - periods).astype(np.int64)
    ends = edges[periods + left]
    last = unpromoted.on(now - 1, count)
    ending = (running.then > history[:, -1]) & (last < SETTINGS.deal_share * running.then)
    ending &= ~_has_news(rows, assumed.on(now - 1, count), now=now, until=ends)
    completed = rows
    if ending.any():
        completed = rows.with_rows(series=np.flatnonzero(ending), day=ends[ending], price=running.then[ending])
    completed = with_usual_cuts(completed, promotions, product=product, now=now, since=edges[periods + planned_periods])
    if completed is not rows:
        assumed, unpromoted = ended_with_promotions(completed, promotions, now=now)
        prices = unpromoted.means(count, edges)

    lately = prices[:, max(periods - window, 0) :]
    then = np.fmax(_OpenDeals.of(lately, habits, window).then, unpromoted.on(NEVER - 1, count), dtype=np.float32)
    horizon = prices.shape[1] - periods
    regular = np.hstack([past_regular, _without_dips(lately, window, then=then)[:, -horizon:]])
    return PricePath(assumed=prices if assumed is unpromoted else assumed.means(count, edges), regular=regular)


def _has_news(rows: PriceRows, last: np.ndarray, *, now: int, until: np.ndarray) -> np.ndarray:
    """For each series, whether the plan departs from its `last` price before the day `until`, or has a row on it."""
    stop = until[rows.series]
    departs = ~np.isclose(rows.price, last[rows.series], rtol=SETTINGS.same_price)
    news = (rows.day == stop) | ((rows.day >= now) & (rows.day < stop) & departs)
    return np.bincount(rows.series[news], minlength=len(last)) > 0


def _without_dips(prices: np.ndarray, window: int, *, then: np.ndarray) -> np.ndarray:
    """Fill each dip that is shorter than `window`, and keep every lasting step. The price `then` follows the last.

        regular[t] = the least, over the windows that hold t, of the highest price in the window

    This is a morphological closing. It is a form of the V-shaped sale filter of studies of scanner prices.
    """
    margin = np.ones((1, window), np.float32)
    padded = np.hstack([np.nan * then[:, None] * margin, prices, then[:, None] * margin])
    # An unknown price counts as a high one, so a series may begin in a dip.
    closed = ndimage.grey_closing(np.nan_to_num(padded, nan=np.inf), size=(1, window), mode="nearest")
    return np.where(np.isnan(prices), np.float32(np.nan), closed[:, window:-window])
