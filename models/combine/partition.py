"""Tonight's forecast of one partition, as a worker hands it back."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from shelfcast.models.combine.blend import Blend, blend
from shelfcast.models.combine.weights import Weights
from shelfcast.models.demand.unplanned import Unplanned
from shelfcast.models.numerics.scales import one_step_scales
from shelfcast.models.routes.paper import forecast_by_paper
from shelfcast.models.routes.route import PRETRAINED, Candidates, VarianceTerms
from shelfcast.models.routes.store_totals import StoreTotals
from shelfcast.models.settings import Method
from shelfcast.models.structure.hierarchy import Hierarchy
from shelfcast.models.structure.panel import Panel, Recorded

NEW_FOR_DAYS = 28  # a convention
# Nearly every sale of a weighed product is a fraction, and about half of those of one sold in halves.
LEAST_FRACTIONAL_SHARE = 0.25
STATUSES = pl.Series(["active", "new", "ended"])


@dataclass(frozen=True, kw_only=True)
class PartForecast:
    """The blend, before totals are reconciled. An array has a value for each series, unless it says otherwise."""

    product: np.ndarray  # the codes of each series
    store: np.ndarray
    mean: np.ndarray  # series x horizon
    unplanned: np.ndarray | None  # series x horizon: the factor of the deals beyond the plan, which `mean` lacks
    on_sale: np.ndarray  # series x horizon: whether it can be sold then
    noise: np.ndarray  # each series' variance over its mean
    variance: VarianceTerms
    steady: np.ndarray  # whether it needs no model
    totals: StoreTotals | None
    whole: np.ndarray  # whether its units are whole numbers
    status: pl.Series  # one of STATUSES
    revenue: np.ndarray  # over the last horizon of the history
    scales: list[tuple[np.ndarray, np.ndarray]]  # for each of Hierarchy.product_levels
    lowest_group_history: np.ndarray  # for each of Hierarchy.lowest_groups

    @property
    def with_unplanned(self) -> np.ndarray:
        """The mean that is to be expected, with the deals that nobody has planned yet."""
        if self.unplanned is None:
            return self.mean
        return self.mean * np.where(self.steady[:, None], 1, self.unplanned)


def finish_part(
    panel: Panel,
    recorded: Recorded,
    hierarchy: Hierarchy,
    candidates: Candidates,
    blended: Blend,
    unplanned: Unplanned | None,
) -> PartForecast:
    history = np.ascontiguousarray(recorded.units[:, recorded.with_rows])
    fractional = _sells_in_fractions(panel.product, recorded.units)
    young = (panel.start > max(panel.periods - panel.span(NEW_FOR_DAYS), 0)) | ~candidates.has_history
    return PartForecast(
        product=panel.product,
        store=panel.store,
        mean=blended.mean,
        unplanned=unplanned.factor if unplanned else None,
        on_sale=candidates.trading > 0,
        noise=candidates.noise,
        variance=replace(candidates.variance, unplanned=unplanned.variance if unplanned else None),
        steady=~np.isnan(candidates.fixed),
        totals=candidates.totals,
        whole=np.where(candidates.has_history, ~fractional, fractional.mean() < 0.5),
        status=STATUSES.gather(np.where(candidates.ended | ~candidates.trading.any(axis=1), 2, young)),
        revenue=np.maximum(history[:, -panel.horizon :].sum(axis=1, dtype=np.float64), 0) * recorded.price,
        scales=[
            one_step_scales(level.nodes.add(history)) for level in hierarchy.product_levels(panel.product, panel.store)
        ],
        lowest_group_history=hierarchy.lowest_groups(panel.product, panel.store).add(history),
    )


def _sells_in_fractions(product: np.ndarray, units: np.ndarray) -> np.ndarray:
    """For each series, whether fractions are usual in its product's sales. A stray one is a slip at the till."""
    fractions = np.bincount(product, (units != np.rint(units)).sum(axis=1))
    sales = np.bincount(product, (units != 0).sum(axis=1))
    return (fractions > LEAST_FRACTIONAL_SHARE * sales)[product]


def alternatives(
    method: Method, panel: Panel, recorded: np.ndarray, candidates: Candidates, means: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """For a backtest: each route, each model as the mean over its routes, the paper's method and seasonal naive."""
    routes = [route for name, route in candidates.routes.items() if name != PRETRAINED]
    models = {
        model: np.mean([route.split_down(route.fits[model].mean, candidates.baseline) for route in routes], axis=0)
        for model in (method.models if routes else ())
    }
    paper = forecast_by_paper(replace(panel, units=np.maximum(recorded, 0)), method.paper, panel.lowest_group)
    season = panel.season if panel.periods >= panel.season else 1
    naive = recorded[:, panel.periods - season + np.arange(panel.horizon) % season]
    found = means | models | {"paper": blend(paper, Weights()).mean, "seasonal_naive": naive}
    return {name: mean.astype(np.float32) for name, mean in found.items()}
