"""Sales far above a series' usual ones: mistakes, and one-off orders. Neither may move its level."""

from dataclasses import dataclass, replace

import numpy as np

from models.demand.drivers import driver_behind
from models.structure.hierarchy import Nodes
from models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class SpikeSettings:
    """A row's usual peak is its fourth largest sale, since what happened four times is no one-off."""

    rank: int = 4
    fewest_sales: int = 12  # with fewer, the usual peak is the second largest, and only a gross error is a spike
    over_peak: float = 3.0  # a spike is so many times the usual peak
    over_mean: float = 6.0  # and so many times the mean
    gross: float = 50.0  # times the usual peak. A slip of two decimal places on an average day is about 60.
    # Several such periods would be their own usual peak. So a store's is also gross at so many times its upper decile.
    gross_over_decile: float = 200.0
    most_eventful: float = 0.2  # where a larger share of all periods have an event, an event explains nothing
    least_driver: float = 0.1  # in a driver's own units, such as the log of a price over the regular one
    share_of_stores: float = 0.3  # of a product's, for a spike to be the product's and not one customer's


SETTINGS = SpikeSettings()


@dataclass(frozen=True, kw_only=True)
class _Spikes:
    """A value for each cell found."""

    row: np.ndarray
    period: np.ndarray
    threshold: np.ndarray
    usual_peak: np.ndarray


def without_gross_errors(panel: Panel) -> Panel:
    """Leave out a period in which a whole store sold a gross multiple of its usual peak, as when a file gives money or
    grams for units. Only an event or the year before makes that believable: other stores may have the same file."""
    stores = Nodes.gather(np.zeros_like(panel.store), panel.store)
    totals = stores.add(panel.units)
    found = _find(totals, stores.add(panel.exposure), only_gross=True)
    wrong = ~_on_the_calendar(panel, totals, found, stores.store)
    if not wrong.any():
        return panel
    kept = np.ones(totals.shape, bool)
    kept[found.row[wrong], found.period[wrong]] = False
    kept = kept[stores.of]
    sold_out = None if panel.sold_out is None else panel.sold_out & kept
    return replace(panel, units=panel.units * kept, exposure=panel.exposure * kept, sold_out=sold_out)


def without_spikes(panel: Panel) -> Panel:
    """Cut spikes to the usual peak, but for those that may teach a pattern or a lift: where there is an event, a like
    sale a year apart, a driver, or a spike in the product's other stores."""
    found = _find(panel.units, panel.exposure)
    row, period = found.row, found.period
    excused = _on_the_calendar(panel, panel.units, found, panel.store)
    for name, values in panel.drivers.items():
        if driver_behind(name).explains_spikes:
            excused |= np.abs(values[row, period]) > SETTINGS.least_driver
    together = Nodes.gather(panel.product[row], period)
    stores = np.bincount(together.of)[together.of]
    excused |= (stores > 1) & (stores >= SETTINGS.share_of_stores * np.bincount(panel.product)[panel.product[row]])
    return _with_units(panel, row[~excused], period[~excused], found.usual_peak[~excused])


def without_unexplained_spikes(panel: Panel, expected: np.ndarray) -> Panel:
    """Cut what is still a spike net of all that was learnt. `expected` is series x periods: lift x patterns."""
    raised = np.maximum(expected, 1)
    found = _find(panel.units / raised, panel.exposure)
    return _with_units(panel, found.row, found.period, found.usual_peak * raised[found.row, found.period])


def _find(units: np.ndarray, exposure: np.ndarray, *, only_gross: bool = False) -> _Spikes:
    sales = np.count_nonzero(units, axis=1)
    periods_on_show = np.maximum(np.minimum(exposure, 1).sum(axis=1), 1)
    mean = units.sum(axis=1) / periods_on_show
    few = sales < SETTINGS.fewest_sales
    rows = np.flatnonzero((sales > 2) & (few | (units.max(axis=1) > SETTINGS.over_mean * mean)))
    few = few[rows]

    largest = np.sort(units[rows], axis=1)[:, ::-1]
    usual_peak = largest[np.arange(len(rows)), np.where(few, 1, SETTINGS.rank - 1)]
    threshold = np.where(
        few | only_gross,
        SETTINGS.gross * usual_peak,
        np.maximum(SETTINGS.over_peak * usual_peak, SETTINGS.over_mean * mean[rows]),
    )
    if only_gross:
        upper_decile = largest[np.arange(len(rows)), sales[rows] // 10]
        threshold = np.minimum(threshold, SETTINGS.gross_over_decile * upper_decile)
    place, period = np.nonzero(units[rows] > threshold[:, None])
    return _Spikes(row=rows[place], period=period, threshold=threshold[place], usual_peak=usual_peak[place])


def _on_the_calendar(panel: Panel, units: np.ndarray, spikes: _Spikes, store: np.ndarray) -> np.ndarray:
    """For each spike, whether it met an event, or has its like a year apart. `store` is that of each row of `units`.

    An event explains a gross spike only if it has no other occurrences, or one of those is a spike too.
    """
    calendar = panel.calendar
    variant = calendar.design.variant[store[spikes.row]]
    gross = units[spikes.row, spikes.period] > SETTINGS.gross * spikes.usual_peak
    explained = np.zeros(len(spikes.row), bool)
    if calendar.eventful[:, : panel.periods].mean() < SETTINGS.most_eventful:
        for flags in calendar.events.values():
            met = flags[variant, spikes.period]
            doubted = np.flatnonzero(met & gross)
            occurrences = flags[variant[doubted], : panel.periods]
            high = occurrences & (units[spikes.row[doubted]] > spikes.threshold[doubted, None] / 2)
            met[doubted] = (occurrences.sum(axis=1) == 1) | (high.sum(axis=1) > 1)
            explained |= met
    year = round(panel.year)
    for shift in (-year - 1, -year, -year + 1, year - 1, year, year + 1):
        other = spikes.period + shift
        inside = (other >= 0) & (other < panel.periods)
        explained |= inside & (units[spikes.row, np.where(inside, other, 0)] > spikes.threshold / 2)
    return explained


def _with_units(panel: Panel, row: np.ndarray, period: np.ndarray, units: np.ndarray) -> Panel:
    if not len(row):
        return panel
    changed = panel.units.copy()
    changed[row, period] = units
    return replace(panel, units=changed)
