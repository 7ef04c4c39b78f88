"""Lots that arrive or expire inside a period."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shelfcast.models.orders.lines import NEVER, Lots
from shelfcast.models.orders.part_periods import in_whole_periods
from shelfcast.models.orders.policy import propose
from tests.models.orders.cases import make_lines, make_terms


def parts_of(lots, lines):
    """`lots` are (units, start, stop), all of line 0."""
    rows = pl.DataFrame(lots, dict.fromkeys(("units", "start", "stop"), pl.Float64), orient="row")
    return in_whole_periods(rows.with_columns(line=0), lines.demand, np.array([0.95]))


@pytest.mark.parametrize(
    ("lots", "expected"),
    [
        ([(500, 1, 3)], [(500, 1, 2)]),
        ([(500, 1.75, NEVER + 1)], [(25, 1, NEVER), (475, 2, NEVER)]),
        ([(20, 1.75, NEVER + 1)], [(20, 1, NEVER)]),
        ([(20, 0.75, NEVER + 1), (90, 0.5, NEVER + 1)], [(50, 0, NEVER), (60, 1, NEVER)]),
        ([(500, 0, 0.25)], [(475, 0, -1), (25, 0, 0)]),
        ([(500, 0, 2.25)], [(475, 0, 1), (25, 0, 2)]),
        ([(500, 0.5, 1.5)], [(50, 0, 0), (400, 1, 0), (50, 1, 1)]),
    ],
)
def test_with_a_certain_100_a_period_a_lot_meets_the_demand_of_its_own_days(lots, expected):
    parts = parts_of(lots, make_lines([[]], mean=100.0))
    totals = parts.group_by("first", "last").agg(pl.sum("units")).sort("first", "last")
    assert totals.select("units", "first", "last").rows() == expected


@given(st.lists(st.tuples(st.floats(0.5, 500), st.integers(0, 250), st.integers(7, 60)), min_size=1, max_size=5))
def test_no_unit_is_made_or_lost(lots):
    lots = [(units, day / 7, (day + life) / 7) for units, day, life in lots]
    parts = parts_of(lots, make_lines([[]], mean=30.0, noise=1.5, level_error=0.05))
    assert parts["units"].sum() == pytest.approx(sum(units for units, _, _ in lots))
    assert parts["units"].min() > 0


@pytest.mark.parametrize("day", [1, 3, 6])
def test_the_order_keeps_its_service_level_until_a_large_delivery_comes_inside_the_week(day):
    lines = make_lines([[]], mean=70.0, noise=1.0, lead_time=0, review=1)
    parts = parts_of([(500, day / 7, NEVER + 1)], lines)
    lots = Lots(
        *(parts[name].to_numpy().astype(kind) for name, kind in zip(Lots._fields, [int] * 3 + [float], strict=True))
    )
    [units] = propose(lines._replace(lots=lots), make_terms()).units
    sold_before = np.random.default_rng(0).poisson(10 * day, 20_000)
    assert units == pytest.approx(np.quantile(sold_before, 0.95), abs=1)
