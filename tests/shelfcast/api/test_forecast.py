"""`shelfcast.forecast` and `shelfcast.plot`, on frames of each kind."""

import tempfile
import warnings
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pytest
from polars.testing import assert_frame_equal

import shelfcast
from tests.projects import CONFIG, day, series, simulated_sales

QUICK = {"use": ["moving_average"], "routes": ["store_group"]}
pytestmark = pytest.mark.filterwarnings("ignore::shelfcast.AlertWarning")


def statsforecast_frame(frequency, periods=40):
    dates = pd.date_range("2020-01-01", periods=periods, freq=frequency)
    return pd.DataFrame(
        {
            "unique_id": pd.Categorical(np.repeat([7, 8], periods)),
            "ds": np.tile(dates, 2),
            "y": np.repeat([10.0, 30], periods),
        }
    )


def test_it_gives_what_a_night_publishes_and_leaves_no_file(make_project, tmp_path, monkeypatch):
    sales = simulated_sales(2, 4)
    closures = pl.DataFrame({"date": [day(2)], "region": "north"})
    root = make_project(config=CONFIG + '[calendar]\ncountry = "US"', sales=sales, closures=closures)
    shelfcast.run(root, direct=True, as_of=day(-1))
    tables = {name: pl.read_csv(root / "data" / f"{name}.csv") for name in ("products", "stores")}
    (empty := tmp_path / "empty").mkdir()
    monkeypatch.chdir(empty)
    monkeypatch.setattr(tempfile, "tempdir", str(empty))
    hierarchy = {"product": ["category"], "store": ["region"]}
    found = shelfcast.forecast(
        sales.lazy(), 7, as_of=str(day(-1)), hierarchy=hierarchy, country="US", closures=closures.to_pandas(), **tables
    )
    assert_frame_equal(found, shelfcast.sql("FROM forecast ORDER BY store, product, date", root), check_exact=True)
    assert found.filter(date=day(2), store="S1")["mean"].to_list() == [0] * 4
    assert list(empty.iterdir()) == []


@pytest.mark.parametrize(
    ("frequency", "dates"),
    [
        ("D", ["2020-02-10", "2020-02-11"]),
        ("W", ["2020-10-11", "2020-10-18"]),
        ("ME", ["2023-05-01", "2023-06-01"]),
    ],
)
def test_a_statsforecast_frame_is_taken_as_it_is(frequency, dates):
    sales = statsforecast_frame(frequency)
    found = shelfcast.forecast(sales.set_index("unique_id"), horizon=2, quantiles=np.array([0.1, 0.9]), **QUICK)
    assert list(found.columns[:6]) == ["date", "store", "product", "mean", "p10", "p90"]
    assert found["date"].tolist() == [pd.Timestamp(text) for text in dates * 2]
    assert found["product"].tolist() == ["7", "7", "8", "8"]
    assert found["mean"].tolist() == pytest.approx([10, 10, 30, 30], rel=0.05)


def test_arrow_gives_arrow_and_alerts_are_warnings():
    rows = series("P", [5] * 60).with_columns(pl.col("date").cast(pl.String))
    rows[3, "date"] = "soon"
    with warnings.catch_warnings(record=True, action="always") as told:
        found = shelfcast.forecast(rows.to_arrow(), 3, models=QUICK)
    assert isinstance(found, pyarrow.Table) and found.num_rows == 3
    alerts = {warning.message.kind: warning for warning in told if warning.category is shelfcast.AlertWarning}
    assert "stale_data" not in alerts and alerts["rejected_rows"].filename == __file__
    assert str(alerts["rejected_rows"].message).startswith("rejected_rows: sales: 1 of 60 rows cannot be read")


def test_hours_are_summed_into_days_with_a_warning():
    with pytest.warns(shelfcast.AlertWarning, match="several times a day"):
        found = shelfcast.forecast(statsforecast_frame("6h", 120), 1, **QUICK)
    assert found["mean"].tolist() == pytest.approx([40, 120])


def test_a_block_raises_and_names_force():
    rows = series("P", [5] * 20).with_columns(units=pl.Series(["5"] * 18 + ["many"] * 2))
    with pytest.raises(shelfcast.RunBlocked, match=r"2 of 20 rows.*force=True"):
        shelfcast.forecast(rows, 1, **QUICK)
    assert len(shelfcast.forecast(rows, 1, force=True, **QUICK)) == 1


@pytest.mark.parametrize(
    ("sales", "keys", "message"),
    [
        ("sales.csv", {}, "Polars, pandas or Arrow frame, and is of type str"),
        (series("P", []), {}, "no rows"),
        (series("P", [1]).drop("units"), {}, r'^sales has no column "units".*input=\{"sales"'),
        (series("P", [1]), {"horizon": 0}, "forecast.horizon = 0"),
        (series("P", [1]), {"contry": "US"}, "Did you mean country"),
        (series("P", [1]), {"country": "USX"}, 'Did you mean "US"'),
        (series("P", [1]), {"export": []}, "takes no export"),
        (series("P", [1]), {"models": ["sarimax"]}, '"use"'),
        (series("P", [1]), {"prices": pl.DataFrame({"date": [1]})}, '^prices has no column "product"'),
        (statsforecast_frame("QS"), {}, "days, weeks or months"),
        (statsforecast_frame("D").assign(ds=range(80)), {}, "numbers in ds"),
    ],
)
def test_a_mistake_is_named_in_the_callers_terms(sales, keys, message):
    with pytest.raises(shelfcast.InputError, match=message) as raised:
        shelfcast.forecast(sales, **keys)
    assert "shelfcast.toml" not in str(raised.value) and tempfile.gettempdir() not in str(raised.value)


WEEKS = pl.DataFrame({"date": [day(1), day(8)], "store": "S1", "mean": [14.0, 15], "p5": [9.0, 8], "p97_5": [20.0, 22]})


def test_the_plot_sums_sales_into_the_forecasts_periods_under_its_fan():
    sales = series("<b>", [1] * 7 + [0] * 7 + [2] * 7).filter(pl.col("units") > 0)
    figure = shelfcast.plot(sales.to_pandas(), WEEKS.with_columns(product=pl.lit("<b>")).to_pandas())
    low, high, mean, sold = figure.data
    assert (sold.x, sold.y) == ((day(-20), day(-13), day(-6)), (7, 0, 14))
    assert (low.y, mean.y, high.y, high.name) == ((9, 8), (14, 15), (20, 22), "5–97.5%")
    assert figure.layout.annotations[0].text == "&lt;b&gt; in S1"


def test_the_plot_shows_the_largest_series_or_those_asked_for():
    ahead = pl.concat(WEEKS.with_columns(pl.col("mean") * size, product=pl.lit(str(size))) for size in range(1, 9))
    sales = pl.DataFrame({"ds": [datetime(2024, 6, 24)], "store": "S1", "unique_id": 2, "y": 3})

    def titles(**choice):
        return [note.text[0] for note in shelfcast.plot(sales, ahead, **choice).layout.annotations]

    assert (titles(most=3), titles(product=[1, 2])) == (["8", "7", "6"], ["2", "1"])
    assert shelfcast.plot(sales, ahead, product=2).data[-1].x == (date(2024, 6, 24),)
    with pytest.raises(shelfcast.InputError, match='store "S9"'):
        titles(store="S9")
    with pytest.raises(shelfcast.InputError, match="sales first"):
        shelfcast.plot(ahead.rename({"mean": "units"}), sales)


def test_a_product_called_total_is_forecast():
    sales = statsforecast_frame("D").assign(unique_id=np.repeat(["Total", "tea"], 40))
    with pytest.warns(shelfcast.AlertWarning, match='"Total" is read as a product'):
        found = shelfcast.forecast(sales, 7, models=QUICK)
    assert found.groupby("product")["mean"].mean().round().to_dict() == {"Total": 10, "tea": 30}
