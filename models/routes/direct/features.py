"""The features of any series at any origin, from what was known then. Most are ratios, so that all series are alike."""

from dataclasses import dataclass, field, replace

import numpy as np

from shelfcast.models.demand.baseline import HALF_LIVES, MIDDLE, SLOW, States, states_at
from shelfcast.models.demand.drivers import DRIVERS, driver_behind
from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.windows import latest_flagged, running_totals
from shelfcast.models.structure.calendar import days_to_christmas, month_days, weekdays
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

CATEGORIES = ("group", "region")  # features whose values are labels
# A rise of these may not lower sales. Where a few past cuts met empty shelves, the trees would learn that cuts do.
RISING = ("lift", "lift over last")

Columns = dict[str, np.ndarray]


@dataclass(frozen=True, kw_only=True)
class FeatureSettings:
    """Chosen on the benchmark data."""

    slowest_share: float = 0.2  # of the offset. It keeps a long-silent series from zero, which no factor could raise.
    oldest_days: int = 120  # ages beyond this are alike; they would only tell the trees the date
    longest_run: int = 60  # periods; likewise
    recent_days: int = 7
    recent_periods: int = 3  # of weeks or months
    lifted: float = 1.15  # a lift over this counts as a promotion
    # The trees see the lift only where this share of past sales were lifted. A few deals they would learn by heart.
    least_lifted_share: float = 0.01
    # Periods from the target, up to which promotions are counted
    reaches_back: tuple[int, ...] = (-7, -2)
    reaches_ahead: tuple[int, ...] = (3, 8)
    years_for_dates: float = 2.5  # with fewer, the trees would learn single days by heart
    year_ago_days: int = 28  # last year's level is measured over so many days before the origin, and 3 periods or more
    year_ago_reaches: dict[str, tuple[int, int]] = field(
        default_factory=lambda: {"day": (1, 7), "week": (0, 1), "month": (0, 1)}
    )


SETTINGS = FeatureSettings()
PROMOTION_FEATURES = (
    *(f"{speed} level when alike" for speed in ("fast", "middle", "slow")),
    *(f"lifted within {reach:+}" for reach in SETTINGS.reaches_back),
    "alike until target",
    "alike until origin",
    "lift +1",
    *(f"lifted within {reach:+}" for reach in SETTINGS.reaches_ahead),
)


@dataclass(frozen=True, kw_only=True)
class Features:
    columns: Columns  # each as series x leads, or as series x 1
    offset: np.ndarray  # for each target, the forecast that is to be corrected

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    @property
    def values(self) -> np.ndarray:
        """A row for each target."""
        return self.table(np.s_[:]).reshape(len(self.columns), -1).T

    def table(self, series: slice) -> np.ndarray:
        """Features x series x leads."""
        return np.stack(np.broadcast_arrays(*(column[series] for column in self.columns.values())), dtype=np.float32)


@dataclass(frozen=True, kw_only=True)
class _Request:
    """Some series, each at an origin, and the periods that are to be forecast from there."""

    rows: np.ndarray
    origins: np.ndarray
    targets: np.ndarray  # rows x leads
    frequency: str
    units: np.ndarray  # all series x periods
    weight: np.ndarray  # the same shape: exposure x all that is known to move sales

    def at_targets(self, values: np.ndarray, later: int = 0) -> np.ndarray:
        """From series x (periods + horizon) to rows x leads."""
        return values[self.rows[:, None], np.clip(self.targets + later, 0, values.shape[1] - 1)]

    def recent(self, values: np.ndarray) -> np.ndarray:
        """Rows x the last few periods before the origin, the latest first."""
        count = SETTINGS.recent_days if self.frequency == "day" else SETTINGS.recent_periods
        return values[self.rows[:, None], np.maximum(self.origins[:, None] - 1 - np.arange(count), 0)]

    def states(self, counted: np.ndarray | None = None) -> States:
        """From only the `counted` cells of the history, if any are named."""
        weight = self.weight if counted is None else self.weight * counted
        return states_at(self.units, weight, self.frequency, self.rows, self.origins)


def direction_of(feature: str) -> int:
    """-1 if a rise of the feature may not raise sales, 1 if it may not lower them, and otherwise 0."""
    if feature in RISING:
        return 1
    return next((driver.sign for driver in DRIVERS if driver.name == feature.partition(": ")[0]), 0)


def exposure_for_trees(demand: DemandEstimate) -> np.ndarray:
    """Where sales are forecast, the gaps count as periods on sale. The trees then learn how gaps begin and end."""
    panel = demand.panel
    if panel.forecasts_demand:
        return panel.exposure
    return np.where(demand.in_gap, panel.openness[panel.store, : panel.periods], panel.exposure)


def features_at(demand: DemandEstimate, rows: np.ndarray, origins: np.ndarray, targets: np.ndarray) -> Features:
    """`targets` is len(rows) x leads.

    The season and events are no features: they were fitted to the very outcomes that are to be learnt, and would give
    them away. They enter by the offset alone.
    """
    panel = demand.panel
    weight = exposure_for_trees(demand) * demand.expected[:, : panel.periods]
    units = np.where(weight > 0, panel.units, np.float32(0))
    request = _Request(
        rows=rows, origins=origins, targets=targets, frequency=panel.calendar.frequency, units=units, weight=weight
    )
    own = request.states()
    baseline = (1 - SETTINGS.slowest_share) * own.mixed(demand.mixes) + SETTINGS.slowest_share * own.levels[:, -1]
    scale = np.maximum(baseline, TINY)

    demand = _without_rare_lifts(demand)
    by_origin = {"baseline": baseline} | _own_history(demand, request, own, scale)
    columns = {name: column[:, None] for name, column in by_origin.items()}
    columns |= _product_and_group(panel, request, scale)
    columns["lead"] = targets - origins[:, None]
    columns["lift"] = request.at_targets(demand.lift.passing)
    columns |= _dates(panel, targets)
    if panel.drivers:
        columns |= _drivers(demand, request)
        columns |= _promotions(demand, request, scale)
    return Features(columns=columns, offset=(baseline[:, None] * request.at_targets(demand.expected)).ravel())


def _without_rare_lifts(demand: DemandEstimate) -> DemandEstimate:
    """With no deals in the features, if they are rare. They then reach the forecast by the offset alone."""
    panel = demand.panel
    lifted = demand.lift.passing[:, : panel.periods] > SETTINGS.lifted
    if np.count_nonzero(lifted & (panel.units > 0)) >= SETTINGS.least_lifted_share * np.count_nonzero(panel.units):
        return demand
    nothing = np.broadcast_to(np.float32(0), demand.expected.shape)
    drivers = {name: values if driver_behind(name).selective else nothing for name, values in panel.drivers.items()}
    lift = replace(demand.lift, passing=np.broadcast_to(np.float32(1), nothing.shape))
    return replace(demand, panel=replace(panel, drivers=drivers), lift=lift)


def _own_history(demand: DemandEstimate, request: _Request, own: States, scale: np.ndarray) -> Columns:
    """A value for each row."""
    panel = demand.panel
    levels = zip(HALF_LIVES[request.frequency], own.levels.T, strict=True)
    columns = {
        **dict(zip(CATEGORIES, panel.labels[request.rows].T, strict=True)),
        **{f"level {half_life}": level / scale for half_life, level in levels},
        "last sale": own.last / scale,
        "zero run": own.zero_run,
        "sales missed": own.zero_run * own.frequency,
        "frequency": own.frequency,
        "observed": np.minimum(own.observed, panel.span(SETTINGS.oldest_days)),
        "noise": own.squares / np.maximum(own.sold, TINY),
        "last price": panel.price_before(request.rows, request.origins),
        "recent lift": request.recent(demand.lift.passing).mean(axis=1),
    }
    if not panel.forecasts_demand:
        # Gaps are found with hindsight, so only those before the last sale may be left out.
        last_sale = latest_flagged(request.units > 0)[request.rows, request.origins - 1]
        on_shelf = replace(request, origins=last_sale + 1).states(~demand.in_gap)
        columns["level on the shelf"] = on_shelf.mixed(demand.mixes) / scale
        columns["share on the shelf"] = on_shelf.observed / np.maximum(own.observed - own.zero_run, 1)
    if panel.availability is not None:
        availability = request.recent(panel.availability)
        columns["recent availability"] = availability.mean(axis=1)
        columns["last availability"] = availability[:, 0]
    return columns


def _product_and_group(panel: Panel, request: _Request, scale: np.ndarray) -> Columns:
    """How the product has moved in all stores, and its lowest group in this one."""
    products = Nodes.gather(panel.product, np.zeros_like(panel.store))
    groups = Nodes.gather(panel.lowest_group, panel.store)
    columns = {}
    for name, nodes in {"product": products, "group": groups}.items():
        sold = nodes.add(request.units)
        weight = nodes.add(request.weight)
        node = nodes.of[request.rows]
        levels = states_at(sold, weight, request.frequency, node, request.origins).levels + TINY
        columns[f"{name} turn"] = levels[:, [0]] / levels[:, [MIDDLE]]
        columns[f"{name} trend"] = levels[:, [MIDDLE]] / levels[:, [SLOW]]
        if nodes is products:
            columns["product level"] = levels[:, [MIDDLE]] / scale[:, None]
            columns |= _year_ago(panel, request, sold, weight, node)
    return columns


def _year_ago(panel: Panel, request: _Request, sold: np.ndarray, weight: np.ndarray, node: np.ndarray) -> Columns:
    """How each row's `node` moved from this origin to this target a year before, in a narrow and a wide window."""
    sold_before = running_totals(sold)
    weight_before = running_totals(weight)
    origins = request.origins[:, None]

    def rate(first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        low = node[:, None], np.clip(first, 0, origins)
        high = node[:, None], np.clip(stop, 0, origins)
        seen = weight_before[high] - weight_before[low]
        return np.where(seen > 0, (sold_before[high] - sold_before[low] + 1) / np.maximum(seen, TINY), np.nan)

    origin_then = origins - round(panel.year)
    level = rate(origin_then - max(panel.span(SETTINGS.year_ago_days), 3), origin_then)
    target = panel.calendar.year_ago[request.targets]
    return {
        f"year ago within {reach}": np.where(target < 0, np.nan, rate(target - reach, target + reach + 1) / level)
        for reach in SETTINGS.year_ago_reaches[request.frequency]
    }


def _dates(panel: Panel, targets: np.ndarray) -> Columns:
    starts = panel.calendar.starts
    daily = panel.calendar.frequency == "day"
    long_history = len(starts) - panel.horizon >= SETTINGS.years_for_dates * panel.year
    return {
        "weekday": (weekdays(starts) * daily)[targets],
        "part of month": (month_days(starts) // 8 * long_history)[targets],
        "days to Christmas": (days_to_christmas(starts) * long_history)[targets],
    }


def _drivers(demand: DemandEstimate, request: _Request) -> Columns:
    """Each passing regressor of the lift; and the lift before the target, and at the origin, beside the target's."""
    columns = {}
    for name, values in demand.panel.drivers.items():
        if driver_behind(name).lasting:
            continue
        # A number that has no effect would only tell the trees the date.
        idle = driver_behind(name).selective & (demand.lift.coefficients[name][request.rows, None] == 0)
        columns[name] = np.where(idle, 0, request.at_targets(values))
    lift = demand.lift.passing
    columns["lift -1"] = request.at_targets(lift, -1) / request.at_targets(lift)
    columns["lift over last"] = request.at_targets(lift) / request.recent(lift)[:, :1]
    return columns


def _promotions(demand: DemandEstimate, request: _Request, scale: np.ndarray) -> Columns:
    """A period is "alike" if it is promoted where the target is, or plain where the target is plain.

    These are the series' level in alike periods, the promotions before the target, how long it has been alike, and how
    a promotion goes on after the target. A plain target sees none of that, so a deal moves no earlier period.
    """
    lift = demand.lift.passing
    if not (lift != 1).any():
        # They would repeat other features. The trees ignore a constant.
        return dict.fromkeys(PROMOTION_FEATURES, np.full((len(request.rows), 1), np.nan))
    lifted = lift > SETTINGS.lifted
    promoted = request.at_targets(lifted)

    def relative_levels(counted: np.ndarray) -> np.ndarray:
        states = request.states(counted[:, : demand.panel.periods])
        return np.where(states.observed[:, None] > 0, states.levels / scale[:, None], np.nan)

    when_lifted = relative_levels(lifted)
    when_not = relative_levels(~lifted)
    levels = [np.where(promoted, when_lifted[:, [place]], when_not[:, [place]]) for place in (0, MIDDLE, SLOW)]

    counts = running_totals(lifted)
    before = [request.at_targets(counts, reach) - request.at_targets(counts) for reach in SETTINGS.reaches_back]
    after = [request.at_targets(counts, reach) - request.at_targets(counts) for reach in SETTINGS.reaches_ahead]
    next_lift = request.at_targets(lift, 1) / request.at_targets(lift)
    going_on = [np.where(promoted, column, np.nan) for column in (next_lift, *after)]

    changes = np.diff(lifted, axis=1, prepend=False) * np.arange(lifted.shape[1], dtype=np.int32)
    last_change = request.at_targets(np.maximum.accumulate(changes, axis=1))
    until_target = np.minimum(request.targets - last_change, SETTINGS.longest_run)
    until_origin = np.clip(request.origins[:, None] - last_change, 0, SETTINGS.longest_run)
    return dict(zip(PROMOTION_FEATURES, (*levels, *before, until_target, until_origin, *going_on), strict=True))
