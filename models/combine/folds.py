"""Rolling-origin validation. A fold is a forecast from an earlier origin, beside what was then sold.

Source: Tashman (2000), "Out-of-sample tests of forecasting accuracy: an analysis and review".
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shelfcast.models.combine.blend import blend
from shelfcast.models.combine.own_shape import shapes_of
from shelfcast.models.combine.reconcile import PastTotals
from shelfcast.models.combine.sold_out import drawn_demand
from shelfcast.models.combine.spread import series_sums
from shelfcast.models.combine.totals import Block
from shelfcast.models.combine.weights import Weights
from shelfcast.models.numerics.scales import one_step_scales
from shelfcast.models.routes.route import PRETRAINED, Candidates
from shelfcast.models.routes.store_totals import by_store
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class FoldSettings:
    """Judgements. A small chain gets more folds: each costs less there, and says less."""

    small_chain_cells: int = 1_500_000  # series x periods
    origins: int = 4  # in the last months
    small_chain_origins: int = 7
    years: int = 1  # earlier years in which tonight's date is an origin too
    small_chain_years: int = 2
    shortest_history: int = 6  # periods before an origin
    # How much a fold says of tonight's errors, beside the latest. Chosen on the benchmark data.
    half_life: float = 2.0  # in folds
    seasonal_relevance: float = 0.7  # of tonight's date in an earlier year


SETTINGS = FoldSettings()


@dataclass(frozen=True, kw_only=True)
class Scales:
    """Each node's mean squared one-step change, by which its errors are scaled."""

    series: np.ndarray
    by_route: dict[str, np.ndarray]  # of the route's own nodes

    @classmethod
    def of(cls, units: np.ndarray, candidates: Candidates) -> Self:
        def scale(history: np.ndarray) -> np.ndarray:
            return one_step_scales(history)[0]

        routes = {name: route for name, route in candidates.routes.items() if name != PRETRAINED}
        return cls(
            series=scale(units),
            by_route={name: scale(route.nodes.add(units)) for name, route in routes.items()},
        )


@dataclass(frozen=True, kw_only=True)
class Fold:
    """A past night's candidates, and what was then sold."""

    origin: int
    candidates: Candidates
    product: np.ndarray
    store: np.ndarray
    actual: np.ndarray  # series x horizon
    kept: np.ndarray  # the cells that show demand in full
    sold_out: np.ndarray  # and those whose sales stopped at an empty shelf
    revenue: np.ndarray  # of each series, over the horizon before the origin
    scales: Scales

    def errors(self, mean: np.ndarray) -> np.ndarray:
        """Series x horizon; zero in the cells that are not kept."""
        return (mean - self.actual) * self.kept

    def past_totals(self, weights: Weights) -> PastTotals | None:
        if (totals := self.candidates.totals) is None:
            return None
        mean = blend(self.candidates, weights).mean
        stores = by_store(self.store, len(totals.sold))
        return PastTotals(totals, *map(stores.add, (mean, mean * self.kept, self.actual * self.kept)))

    def outcomes(self, weights: Weights, factor: np.ndarray | None) -> Block:
        """`factor` is what reconciling did to each store. Sold-out cells are the busiest: without them the spread
        would narrow, and so cause more stock-outs."""
        scored = self.kept | self.sold_out
        variance = self.candidates.variance
        mean = blend(self.candidates, weights).mean * scored * (1 if factor is None else factor[self.store])
        sums = series_sums(mean, self.candidates.noise, variance)
        actual = self.actual * scored
        cut = self.sold_out
        actual[cut] = drawn_demand(actual[cut], mean[cut], sums["noise"][cut] + sums["own"][cut])
        return Block(product=self.product, store=self.store, sums=sums | {"actual": actual}, shapes=shapes_of(variance))


def past_origins(length: int, horizon: int, series: int) -> list[int]:
    """A horizon apart, or closer where that would reach back over a third of the history."""
    count = SETTINGS.small_chain_origins if series * length <= SETTINGS.small_chain_cells else SETTINGS.origins
    nearest = min(horizon, length // 3)
    step = max(min(horizon, (length // 3 - nearest) // (count - 1)), 1)
    origins = range(length - nearest, length - nearest - count * step, -step) if nearest else range(0)
    return [origin for origin in origins if origin >= max(SETTINGS.shortest_history, length // 2)]


def seasonal_origins(length: int, horizon: int, series: int, year: int, first: int) -> list[int]:
    """Tonight in earlier years, where those already had a year of history and end before the `first` other origin."""
    years = SETTINGS.small_chain_years if series * length <= SETTINGS.small_chain_cells else SETTINGS.years
    origins = range(length - year, length - (years + 1) * year, -year)
    return [origin for origin in origins if year <= origin <= first - horizon]


def relevance(origins: list[int], seasonal: list[int]) -> dict[int, float]:
    """By origin, the weight of a fold's errors in the intervals of totals. `origins` has the latest first."""
    recent = {origin: 0.5 ** (place / SETTINGS.half_life) for place, origin in enumerate(origins)}
    return recent | dict.fromkeys(seasonal, SETTINGS.seasonal_relevance)


def validate(panel: Panel, origin: int, forecast: Callable[[Panel], Candidates], *, in_gap: np.ndarray) -> Fold:
    """`forecast` is handed only what was known at the origin. The cells `in_gap` are not scored."""
    then = panel.until(origin)
    candidates = forecast(then)

    scored = (candidates.trading > 0) & candidates.has_history[:, None]
    scored &= ~_horizon_from(origin, in_gap, panel.horizon)
    exposure = _horizon_from(origin, panel.exposure, panel.horizon)
    fully_on_show = (exposure > 0) & (exposure >= candidates.trading - 1e-4)
    sold_out = np.zeros_like(scored)
    if panel.sold_out is not None:
        sold_out = scored & _horizon_from(origin, panel.sold_out, panel.horizon)
    return Fold(
        origin=origin,
        candidates=_lean(candidates),
        product=panel.product,
        store=panel.store,
        actual=_horizon_from(origin, panel.units, panel.horizon),
        kept=scored & fully_on_show,
        sold_out=sold_out,
        revenue=panel.units[:, max(origin - panel.horizon, 0) : origin].sum(axis=1) * then.price,
        scales=Scales.of(panel.units, candidates),
    )


def _horizon_from(origin: int, history: np.ndarray, horizon: int) -> np.ndarray:
    """Series x horizon; zero where that runs past the history."""
    known = history[:, origin : origin + horizon]
    return np.pad(known, ((0, 0), (0, horizon - known.shape[1])))


def _lean(candidates: Candidates) -> Candidates:
    """Without what only explains a forecast."""
    routes = {
        name: replace(
            route, fits={model: replace(fit, hyperparameters=[], effects=None) for model, fit in route.fits.items()}
        )
        for name, route in candidates.routes.items()
    }
    return replace(candidates, routes=routes)
