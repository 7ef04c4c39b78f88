"""A model of one's own in `models.use`."""

import os
import shutil
import sys

import numpy as np
import polars as pl
import pytest

import shelfcast
from shelfcast.models.group.fitting import forecast_groups
from shelfcast.models.group.interface import GroupBatch
from tests.conftest import REPOSITORY
from tests.projects import CONFIG, forecast_tables, said, series, simulated_sales

STATSFORECAST = REPOSITORY / ".venv" / "statsforecast"
MINE = """
import numpy as np

def mean(history, horizon, season):
    return np.full(horizon, history.mean())

def triple(history, horizon, season):
    return 3 * mean(history, horizon, season)

def broken(history, horizon, season):
    raise KeyError("level")

def no_season(history, horizon): ...
"""


@pytest.fixture
def own_project(make_project, monkeypatch):
    """With mine.py in its folder. Python forgets that module and folder after the test."""
    monkeypatch.setattr(sys, "path", list(sys.path))

    def make(*use):
        config = f'{CONFIG}[models]\nuse = {list(use)}\nroutes = ["store_group"]'
        root = make_project(config=config, sales=simulated_sales(2, 4))
        (root / "mine.py").write_text(MINE)
        return root

    yield make
    sys.modules.pop("mine", None)


def test_it_is_blended_by_its_merit_and_backtested(own_project):
    root = own_project("mine:mean", "mine:triple")
    shelfcast.run(root, direct=True)
    query = "SELECT model, sum(mean), avg(weight) FROM group_forecast GROUP BY model ORDER BY model"
    (_, mean, good), (_, triple, bad) = shelfcast.sql(query, root).rows()
    assert triple == pytest.approx(3 * mean) and good > 0.7 and good + bad == pytest.approx(1)
    scores = shelfcast.backtest(root, origins=1).filter(pl.col("lead").is_null(), level="all x all")
    bias = dict(scores.select("model", "bias").rows())
    assert (bias["mine:mean"], bias["mine:triple"]) == pytest.approx((0, 2), abs=0.3)


def test_a_failure_falls_back_with_an_alert(own_project):
    tables = forecast_tables(own_project("mine:broken"))
    assert tables.model_fits.select("model", "reason").unique().rows() == [
        ("exponential", "it raised KeyError: 'level'")
    ]
    assert "mine:broken failed for" in said(tables, "own_model_failed") and tables.forecast["mean"].min() > 0


def answer_by_size(history, horizon, season):
    answer_by_size.seen.append((history.tolist(), horizon, season))
    return {1: [5, -1], 2: [5, np.nan], 3: [5], 4: [5, 1e9], 5: "soon"}[history[0]]


def test_it_gets_each_series_without_gaps_and_each_answer_is_checked(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "answer", answer_by_size, raising=False)
    answer_by_size.seen = []
    values = np.array([[np.nan, first, np.nan, first + 2, np.nan] for first in range(1, 6)])
    fit = forecast_groups("__main__:answer", GroupBatch(values, 2, season=7))
    assert answer_by_size.seen[0] == ([1, 2, 3, 2], 2, 7)
    assert fit.mean[0].tolist() == [5, 0] and fit.models.count("__main__:answer") == 1
    for reason, expected in zip(fit.reasons[1:], ["NaN", "shape (1,)", "plausible", "ValueError"], strict=True):
        assert expected in reason


def nine(history, horizon, season):
    return [9] * horizon


@pytest.mark.filterwarnings("ignore::shelfcast.AlertWarning")
def test_one_call_takes_the_function_itself():
    found = shelfcast.forecast(series("P", [4, 5, 6] * 20), 2, use=[nine], routes=["store_group"])
    assert found["mean"].to_list() == pytest.approx([9, 9], rel=0.05)
    with pytest.raises(shelfcast.InputError, match="defined with `def`"):
        shelfcast.forecast(series("P", [4, 5, 6] * 20), 2, use=[lambda *given: nine(*given)])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sarimx", 'Did you mean "sarimax".*"package.module:function"'),
        ("mine.mean", '"package.module:function"'),
        ("yours:mean", "no module yours. Put it in the project's folder"),
        ("mine:median", "mine has no median"),
        ("mine:no_season", r"not a function of \(history, horizon, season\)"),
        ("needy:mean", "importing needy raised ModuleNotFoundError: No module named 'absent'"),
        ("statistics:mean", "in place of .*statistics.py. Rename yours"),
    ],
)
def test_a_wrong_name_is_an_error_with_its_cure(own_project, name, message):
    root = own_project(name)
    (root / "needy.py").write_text("import absent")
    (root / "statistics.py").write_text(MINE)
    with pytest.raises(shelfcast.InputError, match=message):
        forecast_tables(root)


def test_the_example_wraps_statsforecast(own_project, cli, monkeypatch):
    example = REPOSITORY / "examples" / "theta_model.py"
    code = example.read_text(encoding="utf-8").partition("\n\n")[2]
    assert code in (REPOSITORY / "docs" / "python.md").read_text(encoding="utf-8")
    if not (STATSFORECAST / "statsforecast").is_dir():
        reason = f"needs statsforecast in {STATSFORECAST}, which `make test` installs"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    monkeypatch.setenv("PYTHONPATH", str(STATSFORECAST), prepend=os.pathsep)
    root = own_project("theta_model:forecast")
    shutil.copy(example, root)
    done = cli("run", "--direct", "-C", root)
    assert done.returncode == 0, done.stderr
    assert shelfcast.sql("SELECT DISTINCT model FROM model_fits", root).item() == "theta_model:forecast"
    week = simulated_sales(2, 4)["units"].sum() / 20
    assert shelfcast.sql("SELECT sum(mean) FROM forecast", root).item() == pytest.approx(week, rel=0.1)
