"""Sales far above a series' usual ones: mistakes, and one-off orders. Neither may move its level."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from shelfcast.models.demand.drivers import on_deal
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class SpikeSettings:
    rank: int = 4  # the usual peak is the fourth largest sale, since what happened four times is no one-off
    fewest_sales: int = 12  # with fewer, the usual peak is the second largest, and only a gross error is a spike
    over_peak: float = 3.0  # a spike is so many times the usual peak
    over_mean: float = 6.0  # and so many times the mean
    # Nor is it a spike if it is under so many times what most series of its group have had, on different dates
    over_group_peak: float = 2.0
    fewest_in_group: int = 4  # series
    shared_date: float = 0.25  # the share of them whose peak may fall in one period
    gross: float = 50.0  # times the usual peak. A slip of two decimal places on an average day is about 60.
    most_mistaken: float = 0.1  # the largest share of a row's sales that may be taken for gross errors
    most_eventful: float = 0.2  # where a larger share of all periods have an event, an event explains nothing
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
    found = _gross_errors(totals)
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
    sale a year apart, a deal, or a spike in the product's other stores."""
    found = _spikes(panel, panel.units)
    row, period = found.row, found.period
    excused = _on_the_calendar(panel, panel.units, found, panel.store)
    excused |= on_deal(panel)[row, period]
    together = Nodes.gather(panel.product[row], period)
    stores = np.bincount(together.of)[together.of]
    excused |= (stores > 1) & (stores >= SETTINGS.share_of_stores * np.bincount(panel.product)[panel.product[row]])
    return _with_units(panel, row[~excused], period[~excused], found.usual_peak[~excused])


def without_unexplained_spikes(panel: Panel, expected: np.ndarray) -> Panel:
    """Cut what is still a spike net of all that was learnt. `expected` is series x periods: lift x patterns."""
    raised = np.maximum(expected, 1)
    found = _spikes(panel, panel.units / raised)
    return _with_units(panel, found.row, found.period, found.usual_peak * raised[found.row, found.period])


def _gross_errors(units: np.ndarray) -> _Spikes:
    rows = np.flatnonzero(np.count_nonzero(units, axis=1) > 2)
    usual_peak = _usual_peaks(units[rows])
    return _cells_above(units, rows, threshold=SETTINGS.gross * usual_peak, usual_peak=usual_peak)


def _spikes(panel: Panel, units: np.ndarray) -> _Spikes:
    sales = np.count_nonzero(units, axis=1)
    periods_on_show = np.maximum(np.minimum(panel.exposure, 1).sum(axis=1), 1)
    mean = units.sum(axis=1) / periods_on_show
    few = sales < SETTINGS.fewest_sales
    rows = np.flatnonzero((sales > 2) & (few | (units.max(axis=1) > SETTINGS.over_mean * mean)))

    usual_peak = _usual_peaks(units[rows])
    of_frequent_seller = np.maximum(SETTINGS.over_peak * usual_peak, SETTINGS.over_mean * mean[rows])
    threshold = np.where(few[rows], SETTINGS.gross * usual_peak, of_frequent_seller)
    group_peak = _group_peaks(units, panel.group, sales)[rows]
    threshold = np.maximum(threshold, SETTINGS.over_group_peak * group_peak)
    return _cells_above(units, rows, threshold=threshold, usual_peak=np.maximum(usual_peak, group_peak))


def _group_peaks(units: np.ndarray, group: np.ndarray, sales: np.ndarray) -> np.ndarray:
    """The largest sale that each series would have had, were it like the median one of its group.

    Where trade customers buy, a large order is rare in any one series, and yet recurs in the group. Series are compared
    by their largest sale over their typical one, which is the geometric mean. `sales` counts each one's sales.
    """
    logs = np.log(units + (units == 0))
    typical = np.exp(logs.sum(axis=1) / np.maximum(sales, 1))
    peaks = pl.DataFrame({"group": group, "ratio": units.max(axis=1) / typical, "period": units.argmax(axis=1)})
    members = pl.len().over("group")
    own_date = pl.len().over("group", "period") <= SETTINGS.shared_date * members
    of_groups = (
        peaks.filter(sales >= SETTINGS.fewest_sales)
        .filter(members >= SETTINGS.fewest_in_group)
        .with_columns(pl.col("ratio") * own_date)
        .group_by("group")
        .agg(pl.col("ratio").quantile(0.5, "lower"))
    )
    return typical * peaks["group"].replace_strict(of_groups["group"], of_groups["ratio"], default=0).to_numpy()


def _usual_peaks(units: np.ndarray) -> np.ndarray:
    """Each row's fourth largest sale, or the second largest of a few. A row must have three sales or more.

    Four mistakes would be their own usual peak. But they stand apart, where a true peak has a slope: in order of size,
    the least of them is a gross multiple of the next sale. So the usual peak always lies below such a gap.
    """
    sales = np.count_nonzero(units, axis=1)
    largest = np.sort(units, axis=1)[:, ::-1]
    place = np.where(sales < SETTINGS.fewest_sales, 1, SETTINGS.rank - 1)

    places = np.arange(1, int(SETTINGS.most_mistaken * units.shape[1]) + 1)
    below_a_gap = largest[:, places - 1] > SETTINGS.gross * largest[:, places]
    below_a_gap &= places <= SETTINGS.most_mistaken * sales[:, None]
    place = np.maximum(place, (places * below_a_gap).max(axis=1, initial=0))
    return largest[np.arange(len(units)), place]


def _cells_above(units: np.ndarray, rows: np.ndarray, *, threshold: np.ndarray, usual_peak: np.ndarray) -> _Spikes:
    """`threshold` and `usual_peak` have a value for each of the `rows`."""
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
