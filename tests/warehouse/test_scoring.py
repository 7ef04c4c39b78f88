"""Live scores against the backtest's, which other code computes."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.warehouse import scoring, stored_forecast
from shelfcast.warehouse.database import open_database
from tests.projects import CONFIG, day, series, simulated_sales

MEASURES = "wrmsse, wape, bias, spl, coverage, interval, actual, series_left_out, periods_left_out"


def cell(store, product, *days):
    return (pl.col("store") == store) & (pl.col("product") == product) & pl.col("date").is_in([*map(day, days)])


def awkward_tables():
    sales = simulated_sales()
    empty = cell("S1", "P1", -5, -2) | cell("S2", "P6", *range(-20, 1))
    sales = sales.with_columns(units=pl.when(~empty).then("units"))
    sales = sales.filter((pl.col("store") != "S3") | (pl.col("date") != day(-3)))
    extra = [
        series("P1", [-60], "S2", day(-1)),  # more returned than sold
        series("P2", [None], "S1", day(-1)),  # an empty cell beside a filled one
        series("flat", [4] * 140),
        series("untracked", [3, 5] * 70),
        series("launch", [6, 7, 8]),
        series("surprise", [9, 9]),
    ]
    sales = pl.concat([sales, *extra])
    stock = [
        series("untracked", [0] * 140).rename({"units": "on_hand"}),
        series("P3", [0, 0], "S1", day(-3)).rename({"units": "on_hand"}),
        series("P4", [0.5], "S2", day(-4)).rename({"units": "availability"}),
    ]
    products = pl.DataFrame({"product": sales["product"].unique().sort()}).filter(pl.col("product") != "surprise")
    return {
        "sales": sales,
        "stock": pl.concat(stock, how="diagonal"),
        "products": products.with_columns(category=pl.col("product").is_in(["P1", "P2"]).cast(pl.String)),
        "closures": f"date,store\n{day(-3)},S3\n",
        "assortment": f"store,product,start\nS1,launch,{day(-2)}\n",
    }


@pytest.mark.parametrize(("target", "quantiles"), [("demand", [0.05, 0.5, 0.95]), ("sales", [0.5])])
def test_live_and_backtest_agree_on_awkward_data(make_project, target, quantiles):
    config = CONFIG.replace("horizon = 7", f'horizon = 7\ntarget = "{target}"\nquantiles = {quantiles}')
    root = make_project(config=config + '[models]\nuse = ["moving_average"]', **awkward_tables())
    shelfcast.run(root, direct=True, as_of=day(-7))
    summary = shelfcast.run(root, direct=True)
    returned = shelfcast.backtest(root, origins=1)

    def both(query):
        return (shelfcast.sql(query.format(source), root) for source in ("live", "backtest"))

    live, replayed = both(
        f"SELECT level, model, lead, {MEASURES} FROM accuracy WHERE source = '{{}}' AND origin = '{day(-7)}' "
        "AND model IN ('blend', 'seasonal_naive') ORDER BY level, model, lead"
    )
    assert len(live) == (9 + 1) * 2 * (7 + 1) and live["wrmsse"].null_count() == 0
    assert_frame_equal(live, replayed, rel_tol=1e-5, abs_tol=1e-7)

    expected = {
        "store not open": (0, 6, 6),
        "empty units": (1, 1, 9),
        "not forecast": (1, 0, 7),
        "no scale": (2, 0, 14),
    }
    expected |= {"out of stock": (0, 2, 3), "any": (2, 9, 25)} if target == "demand" else {"any": (2, 7, 22)}
    for counts in both("SELECT * EXCLUDE (run_id, source, origin) FROM accuracy_left_out WHERE source = '{}'"):
        assert {reason: tuple(numbers) for reason, *numbers in counts.rows()} == expected
    totals = expected["any"][::2]
    assert set(returned.select("series_left_out", "periods_left_out").rows()) == {totals} == {summary.left_out}
    assert shelfcast.sql("SELECT DISTINCT series_left_out, periods_left_out FROM accuracy", root).rows() == [totals]
    assert "2 whole series" in summary.facts["Unscored"]


@pytest.mark.parametrize(
    "tables",
    [
        {"sales": pl.concat([series("A", [10] * 60), series("B", [10] * 53 + [None] * 6 + [10])])},
        {"sales": series("A", [10] * 60), "stock": series("A", [0] * 60).rename({"units": "on_hand"})},
    ],
    ids=["empty cells", "untracked stock"],
)
def test_a_perfect_forecast_scores_as_perfect(make_project, known_forecast, tables):
    root = make_project(**tables)
    shelfcast.run(root, direct=True, as_of=day(-7))
    shelfcast.run(root, direct=True)
    query = "SELECT DISTINCT wape, bias FROM accuracy WHERE model = 'blend' AND lead IS NULL"
    assert shelfcast.sql(query, root).rows() == [(0, 0)]


def test_runs_scored_together_night_by_night_equal_those_scored_alone_at_the_end(
    make_project, known_forecast, monkeypatch
):
    root = make_project(config=CONFIG.replace("horizon = 7", "horizon = 3"), **awkward_tables())
    config = (root / "shelfcast.toml").read_text()
    for back in (4, 3, 2, 1, 0):
        quantiles = "horizon = 3\nquantiles = [0.1, 0.9]" if back == 3 else "horizon = 3"
        (root / "shelfcast.toml").write_text(config.replace("horizon = 3", quantiles))
        shelfcast.run(root, direct=True, as_of=day(-back), force=True)

    def scores():
        views = ("accuracy", "accuracy_by_date", "group_accuracy", "accuracy_left_out")
        keys = "COLUMNS(lambda name: regexp_matches(name, '^(origin|date|level|model|lead|reason|store|product_n)'))"
        return [shelfcast.sql(f"FROM {view} ORDER BY {keys}", root).drop("run_id", strict=False) for view in views]

    together = scores()
    with open_database(root / "state") as database:
        database.connection.execute("DELETE FROM scored_periods")
    monkeypatch.setattr(scoring, "PAIRS_AT_ONCE", 1)
    monkeypatch.setattr(stored_forecast, "CELLS_AT_ONCE", 1)
    shelfcast.run(root, direct=True, force=True)
    assert together[0]["origin"].drop_nulls().n_unique() == 4
    for first, second in zip(together, scores(), strict=True):
        assert_frame_equal(first, second)


def test_a_damaged_earlier_run_is_named_and_keeps_no_forecast_back(make_project, known_forecast):
    root = make_project()
    shelfcast.run(root, direct=True, as_of=day(-3))
    folder = root / "state/runs/1"
    nodes = folder / "aggregate_series/all.parquet"
    damages = [
        lambda: (folder / "aggregates/all.parquet").write_bytes(b"PAR1"),
        lambda: pl.read_parquet(nodes).filter(pl.col("product_node") != "P2").write_parquet(nodes),
        lambda: shutil.rmtree(folder / "aggregate_series"),
    ]
    for damage in damages:
        damage()
        summary = shelfcast.run(root, direct=True)
        assert summary.status == "published"
        assert [str(folder) in alert.message for alert in summary.alerts if alert.kind == "scoring_failed"] == [True]
        assert shelfcast.sql("FROM accuracy", root).is_empty()
