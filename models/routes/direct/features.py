"""The features of any series at any origin, from what was known then."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.baseline import HALF_LIVES, MIDDLE, SLOW, states_at
from shelfcast.models.demand.drivers import driver_behind
from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.numerics.windows import running_totals
from shelfcast.models.structure.calendar import days_to_christmas, month_days, weekdays
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

LABELS = ("group", "region")
LIFTED = 1.15
# Keeps the offset of a long-silent series from zero, which no correction could lift.
SLOW_SHARE = 0.2

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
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


def features_at(demand: DemandEstimate, rows: np.ndarray, origins: np.ndarray, targets: np.ndarray) -> Features:
    """`targets` is len(rows) x leads."""
    panel, lift, cells = demand.panel, demand.lift.factor, (rows[:, None], targets)
    frequency = panel.calendar.frequency
    weight = panel.exposure * demand.expected[:, : panel.periods]
    units = np.where(weight > 0, panel.units, np.float32(0))
    own = states_at(units, weight, frequency, rows, origins)
    baseline = (1 - SLOW_SHARE) * own.mixed(demand.mixes) + SLOW_SHARE * own.levels[:, -1]
    base = np.maximum(baseline, 1e-9)
    by_origin: Columns = {
        **dict(zip(LABELS, panel.labels[rows].T, strict=True)),
        "baseline": baseline,
        **{f"level {life}": level / base for life, level in zip(HALF_LIVES[frequency], own.levels.T, strict=True)},
        "last sale": own.last / base,
        "zero run": own.zero_run,
        "sales missed": own.zero_run * own.frequency,
        "frequency": own.frequency,
        "observed": np.minimum(own.observed, panel.span(120)),
        "noise": own.squares / np.maximum(own.sold, 1e-9),
        "last price": panel.price_before(rows, origins),
    }
    # The calendar is no feature: it was fitted to the very outcomes that are to be learnt, and would give them away.
    by_target: Columns = {
        "lead": targets - origins[:, None],
        "lift": lift[cells],
        **_dates(panel, targets),
    }
    if frequency == "day":
        by_target["own weekday"] = np.take_along_axis(own.weekdays, targets % 7, axis=1)

    nowhere = np.zeros_like(panel.store)
    for name, codes in {"product": (panel.product, nowhere), "group": (panel.lowest_group, panel.store)}.items():
        nodes = Nodes.gather(*codes)
        sold, mass = nodes.add(units), nodes.add(weight)
        levels = states_at(sold, mass, frequency, nodes.of[rows], origins).levels + 1e-9
        by_origin[f"{name} turn"] = levels[:, 0] / levels[:, MIDDLE]
        by_origin[f"{name} trend"] = levels[:, MIDDLE] / levels[:, SLOW]
        if name == "product":
            by_origin["product level"] = levels[:, MIDDLE] / base
            by_target |= _year_ago(panel, sold, mass, nodes.of[rows], origins, targets)

    before = rows[:, None], np.maximum(origins[:, None] - np.arange(1, 8 if frequency == "day" else 4), 0)
    by_origin["recent lift"] = lift[before].mean(axis=1)
    if panel.availability is not None:
        by_origin["recent availability"] = panel.availability[before].mean(axis=1)
        by_origin["last availability"] = panel.availability[before][:, 0]
    if panel.drivers:
        for name, values in panel.drivers.items():
            # A number that has no effect would only tell the trees the date.
            idle = driver_behind(name).selective & (demand.lift.coefficients[name][rows, None] == 0)
            by_target[name] = np.where(idle, 0, values[cells])
        # With no lift at all they would repeat other features. The trees ignore a constant.
        alike, any_lift = _when_lifted(demand, units, weight, rows, origins, targets, base), (lift != 1).any()
        by_target |= {name: np.where(any_lift, column, 0) for name, column in alike.items()}
        for step in (-1, 1):
            by_target[f"lift {step:+}"] = (
                lift[rows[:, None], np.clip(targets + step, 0, lift.shape[1] - 1)] / lift[cells]
            )
        by_target["lift over last"] = lift[cells] / lift[before][:, :1]

    offset = (baseline[:, None] * demand.expected[cells]).ravel()
    return Features({name: column[:, None] for name, column in by_origin.items()} | by_target, offset)


def _when_lifted(
    demand: DemandEstimate,
    units: np.ndarray,
    weight: np.ndarray,
    rows: np.ndarray,
    origins: np.ndarray,
    targets: np.ndarray,
    base: np.ndarray,
) -> Columns:
    """The series' level in periods lifted like the target; how often it is lifted around then, and since when."""
    lifted, cells = demand.lift.factor > LIFTED, (rows[:, None], targets)
    past, frequency = lifted[:, : demand.panel.periods], demand.panel.calendar.frequency
    on, off = (states_at(units, weight * state, frequency, rows, origins) for state in (past, ~past))
    levels = [np.where(state.observed[:, None] > 0, state.levels / base[:, None], np.nan) for state in (on, off)]
    periods = np.arange(lifted.shape[1], dtype=np.int32)
    began = np.maximum.accumulate(np.diff(lifted, axis=1, prepend=False) * periods, axis=1)[cells]
    columns = {
        f"{name} level when alike": np.where(lifted[cells], *(level[:, rung, None] for level in levels))
        for name, rung in (("fast", 0), ("middle", MIDDLE), ("slow", SLOW))
    }
    counts = running_totals(lifted)
    for reach in (-7, -2, 3, 8):
        edge = np.clip(targets + reach, 0, lifted.shape[1])
        columns[f"lifted within {reach:+}"] = counts[rows[:, None], edge] - counts[cells]
    columns["alike until target"] = np.minimum(targets - began, 60)
    columns["alike until origin"] = np.clip(origins[:, None] - began, 0, 60)
    return columns


def _dates(panel: Panel, targets: np.ndarray) -> Columns:
    """A date would let trees learn single days by heart, so the time of year waits for a third year."""
    starts, daily = panel.calendar.starts, panel.calendar.frequency == "day"
    seasonal = len(starts) - panel.horizon >= 2.5 * panel.year
    return {
        "weekday": (weekdays(starts) * daily)[targets],
        "part of month": (month_days(starts) // 8 * seasonal)[targets],
        "days to Christmas": (days_to_christmas(starts) * seasonal)[targets],
    }


def _year_ago(
    panel: Panel, sold: np.ndarray, mass: np.ndarray, nodes: np.ndarray, origins: np.ndarray, targets: np.ndarray
) -> Columns:
    """How the product moved from this origin to this target a year before, in a narrow and a wide window."""
    year_ago = panel.calendar.year_ago
    totals, masses = running_totals(sold), running_totals(mass)

    def rate(first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        ends = [(nodes[:, None], np.clip(edge, 0, origins[:, None])) for edge in (first, stop)]
        seen = masses[ends[1]] - masses[ends[0]]
        return np.where(seen > 0, (totals[ends[1]] - totals[ends[0]] + 1) / np.maximum(seen, 1e-9), np.nan)

    then = origins[:, None] - round(panel.year)
    level, target = rate(then - max(panel.span(28), 3), then), year_ago[targets]
    reaches = (1, 7) if panel.calendar.frequency == "day" else (0, 1)
    return {
        f"year ago within {reach}": np.where(target < 0, np.nan, rate(target - reach, target + reach + 1) / level)
        for reach in reaches
    }
