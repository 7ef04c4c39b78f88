"""What becomes of a product that is off the shelf tonight: it may be out of supply, or it may have ended."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.windows import last_flagged
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel
from shelfcast.models.structure.shelf import REFILLED, STOCKED


@dataclass(frozen=True, kw_only=True)
class OutlookSettings:
    """With nothing stated, a product is taken to have ended after a silence of so many days. These are judgements."""

    product_silence_days: int = 56  # in all stores
    shortest_product_silence: int = 4  # periods
    pair_silence_days: int = 182  # in one store
    return_horizons: int = 2  # but not if, a year ago, it came back within so many horizons


SETTINGS = OutlookSettings()


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """A value for each series."""

    assured: np.ndarray  # whether the shop says that it will be on sale, or has stock of it
    silence: np.ndarray  # if it is off the shelf and not assured, the periods since its last sale; else zero
    ended: np.ndarray  # whether it is taken to have ended


def outlook_of(panel: Panel, in_gap: np.ndarray) -> Outlook:
    """`in_gap` says for each series whether it was off the shelf in the last period."""
    last_sale = last_flagged(panel.units > 0)
    since_sale = panel.periods - 1 - last_sale
    assured = panel.awaited
    if panel.shelf is not None:
        assured = assured | np.isin(panel.shelf[:, -1], (STOCKED, REFILLED))
    silence = since_sale * (in_gap & ~assured & (last_sale >= 0))

    products = Nodes.gather(panel.product, np.zeros_like(panel.product))
    everywhere = max(panel.span(SETTINGS.product_silence_days), SETTINGS.shortest_product_silence)
    sells_somewhere = products.add((since_sale < everywhere) & (last_sale >= 0))[products.of] > 0
    longest = np.where(sells_somewhere, panel.span(SETTINGS.pair_silence_days), everywhere)
    return Outlook(assured=assured, silence=silence, ended=(silence >= longest) & ~_came_back_last_year(panel))


def _came_back_last_year(panel: Panel) -> np.ndarray:
    year_ago = panel.periods - round(panel.year)
    if year_ago <= 0:
        return np.zeros(len(panel.units), bool)
    before = panel.units[:, max(year_ago - panel.span(SETTINGS.product_silence_days) // 2, 0) : year_ago]
    after = panel.units[:, year_ago : year_ago + SETTINGS.return_horizons * panel.horizon]
    return np.asarray(~before.any(axis=1) & after.any(axis=1))
