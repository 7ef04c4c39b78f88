import json
from datetime import date, timedelta

import numpy as np
import pytest

import shelfcast
from shelfcast.monitor.inspection.words import findings


def written(folder, first, step, values):
    times = np.datetime64(first) + step * np.arange(len(values))
    (folder / "series.csv").write_text(
        "when,value\n" + "".join(f"{at},{value}\n" for at, value in zip(times, values, strict=True))
    )
    return folder / "series.csv"


def example(shared, name, **options):
    return shelfcast.inspect(shared / "data" / "series" / f"{name}.csv", **options)


@pytest.mark.parametrize(
    ("first", "step", "name"),
    [("2024-01-01T00:00", 60, "hour"), ("2024-01-04", 7, "week"), ("2000-01", 3, "quarter"), ("1900", 1, "year")],
)
def test_any_step(tmp_path, first, step, name):
    report = shelfcast.inspect(written(tmp_path, first, step, 50 + np.random.default_rng(0).normal(size=120)))
    assert (report["step"], report["periods"], report["stationarity"]["d"]) == (name, 120, 0)
    assert report["models"][0]["error"] < 0.03


@pytest.mark.parametrize(("values", "reason"), [([5], "too short"), ([1, 2, 4], "too short"), ([3] * 60, "constant")])
def test_too_short_or_constant_a_series_gets_plain_reasons(tmp_path, values, reason):
    report = shelfcast.inspect(written(tmp_path, "2024-01-01", 1, values), html=tmp_path / "report.html")
    assert all(reason in words for title, words in findings(report).items() if title != "Series")
    assert all(row["forecast"] or row["reason"] for row in report["models"])


def test_the_command_gives_json_and_names_a_bad_line(tmp_path, cli):
    path = written(tmp_path, "2024-01-01", 1, [*range(40)])
    assert json.loads(cli("inspect", path, "--json").stdout)["periods"] == 40
    refused = cli("inspect", written(tmp_path, "2024-01-01", 1, [*range(40), "many"]))
    assert refused.returncode == 2 and "line 42" in refused.stderr


def test_lynx_has_a_cycle_of_about_ten_years(shared):
    [arma] = [fit for fit in example(shared, "lynx")["orders"]["candidates"] if fit["order"] == [2, 0, 2]]
    assert 9 < arma["cycle"] < 11


def test_real_wage_is_stationary_only_after_a_seasonal_difference(shared):
    report = example(shared, "real_wage")
    assert report["box_cox"]["lambda"] == pytest.approx(0.13, abs=0.02)
    assert [test["stationary"] for test in report["stationarity"]["dickey_fuller"]] == [False, False, True]
    assert (report["stationarity"]["d"], report["stationarity"]["D"]) == (0, 1)


def test_turkeys_moving_holidays_improve_a_held_out_year(shared):
    errors = {
        row["model"]: row["error"] for row in example(shared, "turkey_power", country="TR", horizon=365)["models"]
    }
    assert errors["sarimax"] < errors["sarimax without holidays"]


def test_victorias_days_cluster_by_work_and_rest(shared):
    shapes = example(shared, "victoria_power", country="AU-VIC")["shapes"]
    assert shapes["agreement_with_days_off"] >= 0.95
    assert shapes["two_level"]["error"] < shapes["two_level"]["repeat_error"]


def test_a_stray_date_in_a_file_is_left_out_and_named(tmp_path):
    days = [date(2024, 1, 1) + timedelta(n) for n in range(40)]
    rows = "".join(f"{day},{10 + day.weekday()}\n" for day in [*days, date(2099, 1, 1)])
    (tmp_path / "sold.csv").write_text("date,units\n" + rows)
    report = shelfcast.inspect(tmp_path / "sold.csv")
    assert (report["periods"], report["last"]) == (40, "2024-02-09")
    assert "2099-01-01" in findings(report)["Series"]
