"""The parts of a forecast, in simulated shops whose causes are known."""

import numpy as np
import polars as pl
import pytest
from dateutil.easter import easter
from hypothesis import given, settings
from hypothesis import strategies as st

import shelfcast
from shelfcast.models.combine.parts import split_into_parts
from shelfcast.models.combine.totals import on_grain
from tests.projects import LAST_DAY, day, simulated_sales, write_project

USUAL = {"P1": 18, "P2": 27, "P3": 36, "P4": 45, "P5": 54, "P6": 63}  # a day, over the three stores
CONFIG = '[forecast]\nhorizon = 14\n[hierarchy]\nproduct = ["category"]\n'


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10_000), st.integers(0, 4))
def test_parts_add_up_exactly_whatever_the_forecast(seed, count):
    random, shape = np.random.default_rng(seed), (5, 9)
    listed = random.random(shape) < 0.8
    trading = listed * random.choice([0, 0.5, 1], shape)
    mean = random.lognormal(0, 3, shape) * trading * (random.random(shape) < 0.9)
    effects = {f"cause {number}": random.normal(0, 1, shape).astype(np.float32) for number in range(count)}
    parts = split_into_parts(mean, listed, trading, effects)
    assert np.array_equal(sum(parts.values()), on_grain(mean))
    assert all((parts[name] * logs >= 0).all() for name, logs in effects.items())
    assert not any(units[~listed].any() for units in parts.values())


def test_two_causes_share_what_they_do_together_by_their_logarithms():
    effects = {"a": np.log([[1, 2, 2, 1.0]]), "b": np.log([[1, 1, 4, 1.0]])}
    parts = split_into_parts(np.array([[10, 20, 80, 0.0]]), np.ones((1, 4)), np.array([[1, 1, 1, 0.0]]), effects)
    expected = {"usual": [10] * 4, "closed": [0, 0, 0, -10], "a": [0, 10, 70 / 3, 0], "b": [0, 0, 140 / 3, 0]}
    for name, units in parts.items():
        assert units[0] == pytest.approx(expected.get(name, [0] * 4), abs=1e-4)


def parts_of(root, product, first, last):
    """Units a day by part, the largest first."""
    rows = shelfcast.sql("FROM forecast_parts", root).filter(pl.col("date").is_between(first, last), product=product)
    sums = rows.group_by("part").agg(pl.sum("units") / ((last - first).days + 1))
    return dict(sums.sort(-pl.col("units").abs()).rows())


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """Each of five products has one cause in the next two weeks."""
    date, spans = pl.col("date"), [(day(3 - 45 * back), day(7 - 45 * back)) for back in range(20)]
    fair = [day(4).replace(year=year) for year in (2022, 2023, 2024)]
    factors = {
        "P6": 1 + 7 * date.is_in(fair),
        "P2": 1 + 2 * date.dt.month().is_in([7, 8, 9]),
        "P3": 1 + 1.5 * pl.any_horizontal(date.is_between(*span) for span in spans),
        "P4": 1 + 2 * (date > day(-16)),
    }
    factor = pl.coalesce(*(pl.when(product=name).then(value) for name, value in factors.items()), 1)
    root = write_project(
        tmp_path_factory.mktemp("parts"),
        CONFIG,
        sales=simulated_sales(days=900).with_columns(units=pl.col("units") * factor),
        events=pl.DataFrame({"date": fair, "event": "fair"}),
        promotions=pl.DataFrame(spans, ["start", "end"], orient="row").with_columns(
            product=pl.lit("P3"), kind=pl.lit("leaflet")
        ),
        overrides=pl.DataFrame({"start": [day(1)], "end": day(7), "product": "P5", "factor": 1.5}),
    )
    shelfcast.run(root, direct=True)
    return root


def test_a_pairs_parts_add_up_to_its_mean_and_little_remains(shop):
    query = "SELECT date, store, product, sum(units) AS units FROM forecast_parts GROUP BY ALL"
    sums = shelfcast.sql(f"SELECT units, mean FROM forecast FULL JOIN ({query}) USING (date, store, product)", shop)
    assert len(sums) == 18 * 14 and sums["units"].equals(sums["mean"])
    parts = shelfcast.sql("FROM forecast_parts", shop)
    assert parts.select("date", "store", "product", "part").is_unique().all()
    assert parts.filter(part="other")["units"].abs().sum() < 0.04 * sums["mean"].sum()


@pytest.mark.parametrize(
    ("product", "first", "last", "cause", "size"),
    [
        ("P6", 4, 4, "event: fair", 7),
        ("P2", 8, 14, "season", 2),
        ("P3", 3, 7, "promotion: leaflet", 1.5),
        ("P4", 1, 14, "level shift", 2),
        ("P5", 1, 7, "override", 0.5),
        ("P1", 6, 6, "weekday", 0.5),
    ],
)
def test_the_planted_cause_is_the_largest_part_and_of_its_size(shop, product, first, last, cause, size):
    parts = parts_of(shop, product, day(first), day(last))
    assert parts.pop("usual") == pytest.approx(USUAL[product], rel=0.15)
    assert next(iter(parts)) == cause
    assert parts[cause] == pytest.approx(size * USUAL[product], rel=0.2)


def test_a_run_up_is_named_after_its_feast(make_project):
    last = LAST_DAY.replace(month=3, day=19)
    eves = [easter(year) - (day(back) - LAST_DAY) for year in (2022, 2023) for back in range(1, 8)]
    eggs = pl.col("date").is_in(eves) & (pl.col("product") == "P1")
    root = make_project(
        config=CONFIG,
        sales=simulated_sales(days=900, last_day=last).with_columns(units=pl.col("units") * (1 + 3 * eggs)),
    )
    shelfcast.run(root, direct=True)
    parts = parts_of(root, "P1", last.replace(day=24), last.replace(day=30))
    assert next(iter(parts)) == "event: Easter"
    assert parts["event: Easter"] == pytest.approx(3 * USUAL["P1"], rel=0.25)
