"""The group method exactly as the paper has it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.models.demand.baseline import noise_ratios, states_at
from shelfcast.models.group.fitting import Fitted
from shelfcast.models.group.residual_checks import CHECK_COLUMNS
from shelfcast.models.routes.route import Candidates, Route, VarianceTerms
from shelfcast.models.settings import PaperSettings
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


class PaperRoute(Route):
    """Shows S_vj and D_w(i) as they are, though a store's shares need not add up to one."""

    def shown_shares(self, means: np.ndarray) -> np.ndarray:
        return self.split.max(axis=1)

    def shown_totals(self, model: str, otherwise: np.ndarray) -> np.ndarray:
        return self.fits[model].mean


@dataclass(frozen=True)
class PaperModel:
    """Stands in for a DemandModel. Its two averages are so quickly taken that it keeps nothing of the history."""

    settings: PaperSettings

    def predict(self, plan: Panel, **_: object) -> tuple[Candidates, None]:
        """It heeds no price or promotion, asks no other model, and estimates no factors of demand."""
        return forecast_by_paper(plan, self.settings, plan.group), None


def forecast_by_paper(panel: Panel, paper: PaperSettings, parent: np.ndarray) -> Candidates:
    """S_vj x D_w(i): the store's moving average of the parent's total, times the product's share over the chain.

    `parent` has the code of each series' group at the level whose total is averaged.
    """
    groups = Nodes.gather(parent, panel.store)
    sold = panel.units[:, -paper.share_window :].sum(axis=1, dtype=np.float64)
    lowest = Nodes.gather(parent, panel.lowest_group).of
    share = paper_shares(pl.DataFrame({"product": panel.product, "group": lowest, "parent": parent, "sold": sold}))
    average = groups.add(panel.units[:, -paper.average_window :].mean(axis=1, dtype=np.float64))
    trading = panel.listed(panel.periods, panel.periods + panel.horizon) * panel.openness[panel.store, panel.periods :]
    fit = Fitted(
        mean=np.repeat(average[:, None], panel.horizon, axis=1),
        models=["moving_average"] * len(groups),
        reasons=[None] * len(groups),
        hyperparameters=[{"window": paper.average_window, "share_window": paper.share_window}] * len(groups),
        checks={column: np.full(len(groups), np.nan) for column in CHECK_COLUMNS},
        effects=None,
    )
    rows = np.arange(len(parent))
    states = states_at(panel.units, panel.exposure, panel.calendar.frequency, rows, np.full_like(rows, panel.periods))
    return Candidates(
        groups=groups,
        routes={"store_group": PaperRoute(groups, {"moving_average": fit}, share.to_numpy()[:, None] * trading)},
        baseline=np.zeros(trading.shape),
        trading=trading,
        fixed=np.full(len(rows), np.nan),
        noise=noise_ratios(states),
        has_history=states.observed > 0,
        ended=panel.end <= panel.periods,
        variance=VarianceTerms.none(trading.shape),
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
