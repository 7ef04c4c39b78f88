"""The group method exactly as the paper has it."""

import numpy as np
import polars as pl

from shelfcast.models.demand.baseline import noise_ratios, states_at
from shelfcast.models.group.fitting import Fitted
from shelfcast.models.group.residual_checks import CHECK_COLUMNS
from shelfcast.models.routes.route import Candidates, Doubts, Route
from shelfcast.models.settings import PaperSettings
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


class PaperRoute(Route):
    """Shows S_vj and D_w(i) as they are, though a store's shares need not add up to one."""

    def shown_shares(self, means: np.ndarray) -> np.ndarray:
        return self.split.max(axis=1)

    def shown_totals(self, model: str, otherwise: np.ndarray) -> np.ndarray:
        return self.fits[model].mean


def forecast_by_paper(panel: Panel, paper: PaperSettings, parent: np.ndarray) -> Candidates:
    """S_vj x D_w(i): the store's moving average of the parent's total, times the product's share over the chain."""
    groups, count = Nodes.gather(parent, panel.store), len(parent)
    sold = panel.units[:, -paper.share_window :].sum(axis=1, dtype=np.float64)
    lowest = Nodes.gather(parent, panel.lowest_group).of
    share = paper_shares(pl.DataFrame({"product": panel.product, "group": lowest, "parent": parent, "sold": sold}))
    average = groups.add(panel.units[:, -paper.average_window :].mean(axis=1, dtype=np.float64))
    trading = panel.listed(panel.periods, panel.periods + panel.horizon) * panel.openness[panel.store, panel.periods :]
    fit = Fitted(
        mean=np.repeat(average[:, None], panel.horizon, axis=1),
        models=["moving_average"] * len(groups),
        reasons=[None] * len(groups),
        forms=[{"window": paper.average_window, "share_window": paper.share_window}] * len(groups),
        checks={column: np.full(len(groups), np.nan) for column in CHECK_COLUMNS},
        effects=None,
    )
    routes: dict[str, Route] = {
        "store_group": PaperRoute(groups, {"moving_average": fit}, share.to_numpy()[:, None] * trading)
    }
    origins = np.full(count, panel.periods)
    states = states_at(panel.units, panel.exposure, panel.calendar.frequency, np.arange(count), origins)
    nothing, unfixed = np.zeros(trading.shape), np.full(count, np.nan)
    ended = panel.end <= panel.periods
    return Candidates(
        groups,
        routes,
        None,
        nothing,
        unfixed,
        trading,
        noise_ratios(states),
        states.observed > 0,
        ended,
        Doubts.none(trading.shape),
        None,
        trading,
    )


def paper_shares(series: pl.DataFrame) -> pl.Series:
    """For each row of product, group, parent and `sold` in the last w periods, the product's share of its parent.

    D_w(i) is product i's sales over the whole chain as a share of its group's, and a group's share of its parent is
    taken the same way. Source: Kuznetsov and others, "Smoothing algorithms of forecasting".
    """

    def share(part: str, whole: str) -> pl.Expr:
        total = pl.col("sold").sum().over(whole)
        return pl.when(total > 0).then(pl.col("sold").sum().over(part) / total).otherwise(0.0)

    return series.select(share=share("product", "group") * share("group", "parent")).to_series()
