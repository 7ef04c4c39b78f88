"""Each product's price elasticities, with the evidence behind them. They explain the forecast, and do not change it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.drivers import CUT, CUT_WITH, REGULAR_PRICE, on_deal
from shelfcast.models.demand.lift import Response
from shelfcast.models.demand.offers import SETTINGS as OFFER_SETTINGS
from shelfcast.models.demand.price_path import SETTINGS as PATH_SETTINGS
from shelfcast.models.structure.panel import Panel

Z_90 = 1.645  # standard deviations either side of a 90% interval
TEMPORARY_CUT = "temporary cut"


@dataclass(frozen=True, kw_only=True)
class Elasticities:
    """Of one kind of change in price. Each array has a value for each product that has a price."""

    kind: str
    series: np.ndarray  # one of the product's
    mode: np.ndarray
    low: np.ndarray  # the bounds of the 90% interval
    high: np.ndarray
    # Of that kind, in the periods that had a sale. NaN if there was none.
    lowest_price: np.ndarray
    highest_price: np.ndarray
    changes: np.ndarray  # the periods in which a store made a change of that kind


def elasticities(panel: Panel, response: Response) -> Iterator[Elasticities]:
    """Those of the regular price, of a temporary cut, and of a cut with each kind of promotion."""
    if panel.prices is None:
        return
    past = np.s_[:, : panel.periods]
    _, first_series = np.unique(panel.product, return_index=True)
    priced = np.logical_or.reduceat(panel.prices.assumed[:, -1] > 0, first_series)
    series = first_series[priced]
    sold = (panel.units > 0) & _plausible(panel.prices.assumed[past])

    def of_products(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        combined: np.ndarray = combine.reduceat(values, first_series)
        return combined[priced]

    for name, coefficients in response.coefficients.items():
        values = panel.drivers[name][past]
        if name == REGULAR_PRICE:
            kind = name
            seen = np.where(sold & ~on_deal(panel)[past], panel.prices.regular[past], np.nan)
            changed = np.abs(np.diff(values, axis=1)) > PATH_SETTINGS.same_price
        elif name == CUT or name.startswith(f"{CUT_WITH}: "):
            kind = TEMPORARY_CUT if name == CUT else name
            seen = np.where(sold & (values < 0), panel.prices.assumed[past], np.nan)
            changed = (values[:, 1:] < 0) & (values[:, :-1] == 0)
        else:
            continue
        mode = coefficients[series]
        spread = np.exp(Z_90 * response.sds[name][series])
        yield Elasticities(
            kind=kind,
            series=series,
            mode=mode,
            low=mode * spread,
            high=mode / spread,
            lowest_price=of_products(np.fmin, np.fmin.reduce(seen, axis=1)),
            highest_price=of_products(np.fmax, np.fmax.reduce(seen, axis=1)),
            changes=of_products(np.logical_or, changed & (panel.exposure[:, 1:] > 0)).sum(axis=1),
        )


def _plausible(prices: np.ndarray) -> np.ndarray:
    """Whether each price is near enough to its series' geometric mean to be no slip of the decimal point."""
    known = prices > 0
    logs = np.log(np.where(known, prices, 1))
    mean = logs.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    return known & (np.abs(logs - mean) < OFFER_SETTINGS.largest_log_ratio)
