"""Each built-in audit, firing and silent. The audits of sense fire in test_sense.py."""

from datetime import date

import polars as pl
import pytest

import shelfcast
from shelfcast.flows import night
from shelfcast.flows.forecast.profiles import write_profiles
from shelfcast.warehouse.audits import built_in_audits
from tests.projects import CONFIG, day, series, simulated_sales

SALES = simulated_sales()
BREAKAGES = {
    "missing_series": lambda rows: rows.slice(1),
    "invalid_values": lambda rows: rows.with_columns(p95=float("inf")),
    "crossed_quantiles": lambda rows: rows.with_columns(p5=pl.col("p95") + 1),
    "unbalanced_levels": lambda rows: rows.with_columns(mean=pl.col("mean") + 1),
}


def run(root, back=0, **options):
    return shelfcast.run(root, direct=True, as_of=day(-back), **options)


def findings(summary):
    return {alert.kind: alert.message for alert in summary.alerts}


def column(root, query):
    return shelfcast.sql(query, root).to_series().to_list()


def times(factor, since):
    return SALES.with_columns(units=pl.col("units") * pl.when(pl.col("date") >= day(since)).then(factor).otherwise(1))


def test_every_audit_is_silent_on_a_sound_night_that_has_five_weeks_of_scores(make_project, known_forecast):
    today = date.today()
    sales = simulated_sales(last_day=today)
    root = make_project(sales=sales, config=CONFIG.replace("horizon = 7", "horizon = 42"))
    shelfcast.run(root, direct=True, as_of=sales["date"].unique().sort()[-36])
    assert shelfcast.run(root, direct=True).alerts == []
    outcomes = dict(shelfcast.sql("SELECT audit, outcome FROM audits WHERE run_id = 2", root).rows())
    assert outcomes == {audit.name: "passed" for audit in built_in_audits()}
    assert column(root, "SELECT count(DISTINCT date) FROM accuracy_by_date") == [35]


@pytest.mark.parametrize("audit", BREAKAGES)
def test_broken_output_blocks_and_keeps_the_last_good_forecast(make_project, known_forecast, audit):
    root = make_project()
    run(root, 1)
    known_forecast.change = lambda results: results.update(forecast=BREAKAGES[audit](results["forecast"]))
    with pytest.raises(shelfcast.RunBlocked, match=audit):
        run(root)
    assert column(root, "SELECT status FROM runs ORDER BY run_id") == ["published", "blocked"]
    assert column(root, "SELECT min(date) FROM forecast") == [day(0)]
    assert audit in column(root, "SELECT kind FROM alerts WHERE run_id = 2")


@pytest.mark.parametrize(
    ("result", "column", "value", "audit", "words"),
    [
        ("forecast", "mean", None, "invalid_values", f", {day(1)}: a mean or quantile is missing"),
        ("aggregates", "p50", float("nan"), "invalid_values", f", {day(1)}: a mean"),
        ("lead_time_demand", "p5", -1, "invalid_values", ", over 1 periods: a mean"),
        ("lead_time_aggregates", "p25", 1e9, "crossed_quantiles", ", over 1 periods: the quantiles cross."),
        ("forecast", "date", day(2), "missing_series", "has 7 rows, not one for each of 7 periods"),
    ],
)
def test_one_bad_cell_in_any_result_blocks(published_project, known_forecast, result, column, value, audit, words):
    spoilt = pl.when(pl.int_range(pl.len()) == 0).then(pl.lit(value)).otherwise(column).alias(column)
    known_forecast.change = lambda results: results.update({result: results[result].with_columns(spoilt)})
    with pytest.raises(shelfcast.RunBlocked) as blocked:
        run(published_project)
    assert words in findings(blocked.value.summary)[audit]


def test_a_forecast_that_is_not_the_one_checked_blocks(published_project, monkeypatch):
    def lose_a_row(project, folder):
        pl.read_parquet(path := folder / "forecast/all.parquet").slice(1).write_parquet(path)
        return write_profiles(project, folder)

    monkeypatch.setattr(night, "write_profiles", lose_a_row)
    with pytest.raises(shelfcast.RunBlocked, match="The forecast has 125 rows, where 126 were written"):
        run(published_project)


def test_force_publishes_in_spite_of_a_block_and_says_so(make_project, known_forecast):
    root = make_project()
    known_forecast.change = lambda results: results.update(forecast=BREAKAGES["invalid_values"](results["forecast"]))
    assert run(root, force=True).status == "published"
    assert column(root, "SELECT audit FROM audits WHERE outcome = 'overruled'") == ["invalid_values"]


def test_odd_input_warns_and_names_its_place(make_project, known_forecast):
    sales = SALES.filter((pl.col("date") < day(0)) | (pl.col("store") != "S2"))
    sales = sales.filter((pl.col("date") < day(-5)) | (pl.col("product") != "P6"))
    sales = pl.concat([sales, series("P1", [-20]), series("stranger", [1]), series("P1", [1], store="S9")])
    products = pl.DataFrame({"product": SALES["product"].unique(), "category": "food"})
    stores = pl.DataFrame({"store": SALES["store"].unique(), "region": "north"})
    found = findings(shelfcast.run(make_project(sales=sales, products=products, stores=stores), direct=True))
    expected = {
        "missing_stores": f"Store S2 has sent no sales since {day(-1)}",
        "returns_spike": "Store S1 took back 20 units",
        "stale_data": f"The sales end on {day(0)}",
        "stopped_selling": "Product P6 has sold nowhere for 5 days",
        "unknown_products": "Product stranger is not in the products table",
        "unknown_stores": "Store S9 is not in the stores table",
    }
    assert {kind: found.get(kind, "")[: len(start)] for kind, start in expected.items()} == expected


@pytest.mark.parametrize(
    ("sales", "fired"),
    [
        (times(1.05, -6), {}),
        (times(10, 0), {"unusual_volume": "The chain sold", "forecast_jump": "where run 1 had"}),
        (
            times(3, -6),
            {
                "persistent_bias": "too low in each of the last 7 days",
                "missed_intervals": "90%",
                "worsening_accuracy": "up",
            },
        ),
    ],
    ids=["a little more", "one wild day", "a wild week"],
)
def test_a_change_since_the_last_run_warns(make_project, known_forecast, sales, fired):
    root = make_project(sales=sales, config=CONFIG.replace("horizon = 7", "horizon = 42"))
    run(root, 35)
    found = findings(run(root))
    assert all(words in found[kind] for kind, words in fired.items())
    assert fired or found.keys() == {"stale_data"}


def test_more_fallbacks_than_usual_warn(make_project, known_forecast):
    root = make_project()
    run(root, 1)
    known_forecast.change = lambda results: results.update(
        model_fits=results["model_fits"].with_columns(model=pl.lit("moving_average"))
    )
    assert findings(run(root))["fallback_rise"].startswith("100% of fits fell back")


def test_only_a_steady_seller_can_stop_selling(make_project, known_forecast):
    silences = [
        series("steady", [5] * 60, last_day=day(-4)),
        series("sold once", [11], last_day=day(-14)),
        series("sold twice", [7, 7], last_day=day(-10)),
        series("weekly", [9] * 10, last_day=day(-12), step=7),
        series("unrecorded", [5] * 60 + [None] * 4),
        series("sold out", [5] * 60, last_day=day(-4)),
    ]
    stock = f"date,store,product,on_hand\n{day(0)},S1,sold out,0\n"
    found = findings(run(make_project(sales=pl.concat([SALES, *silences]), stock=stock)))
    assert found["stopped_selling"] == "Product steady has sold nowhere for 4 days, after 5.0 units a day."
