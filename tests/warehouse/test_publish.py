"""The published file, in other clients than ours."""

import json
import os
import subprocess
import sys

import duckdb
import pytest
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.warehouse.views import VIEWS, sources
from tests.conftest import REPOSITORY
from tests.projects import CONFIG, day, simulated_sales

OLDEST_DUCKDB = REPOSITORY / ".venv" / "duckdb-1.0"
READ_EVERY_VIEW = """
import json, sys
sys.path.insert(0, sys.argv[1])
import duckdb
connection = duckdb.connect(sys.argv[2], read_only=True)
rows = {view: len(connection.sql(f"FROM {view}").fetchall()) for view in sys.argv[3:]}
total = connection.sql("SELECT sum(mean) FROM forecast").fetchall()[0][0]
print(json.dumps([duckdb.__version__, rows, total]))
"""


@pytest.mark.parametrize(("frequency", "stand_alone"), [("day", "true"), ("week", "true"), ("day", "false")])
def test_duckdb_1_0_reads_every_view(make_project, known_forecast, frequency, stand_alone):
    if not (OLDEST_DUCKDB / "duckdb").is_dir():
        reason = f"needs DuckDB 1.0 in {OLDEST_DUCKDB}, which `make test` installs under Python 3.11 and 3.12"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    config = CONFIG.replace("horizon = 7", f'horizon = 2\nfrequency = "{frequency}"')
    root = make_project(config=f"{config}[warehouse]\nstand_alone = {stand_alone}", sales=simulated_sales(days=141))
    for as_of in (day(-15), day(-1)):
        shelfcast.run(root, direct=True, as_of=as_of)
    rows = {name: len(shelfcast.sql(f"FROM {name}", root)) for name, view in VIEWS.items() if not view.hidden}
    command = [sys.executable, "-I", "-S", "-c", READ_EVERY_VIEW, OLDEST_DUCKDB, root / "warehouse.duckdb", *rows]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    total = shelfcast.sql("SELECT sum(mean) FROM forecast", root).item()
    assert json.loads(done.stdout) == ["1.0.0", rows, pytest.approx(total)] and rows["accuracy"] > 0


def test_attaching_shows_the_new_run_while_the_process_holds_the_old_one_open(make_project, known_forecast):
    root = make_project()
    path, query = root / "warehouse.duckdb", "SELECT run_id FROM publication"
    shelfcast.run(root, direct=True, as_of=day(-1))
    with duckdb.connect(path, read_only=True):
        shelfcast.run(root, direct=True)
        with duckdb.connect(path, read_only=True) as again, duckdb.connect() as fresh:
            fresh.execute(f"ATTACH '{path}' AS shelfcast (READ_ONLY); USE shelfcast")
            assert (again.sql(query).fetchall(), fresh.sql(query).fetchall()) == ([(1,)], [(2,)])
    with duckdb.connect(path, read_only=True) as after_closing_all:
        assert after_closing_all.sql(query).fetchall() == [(2,)]


def test_the_earlier_parts_are_those_of_the_run_before_also_after_a_rollback(make_project):
    root, parts = make_project(config=CONFIG + '[models]\nuse = ["moving_average"]'), []

    def shown(view):
        return shelfcast.sql(f"SELECT date, store, product, part, units FROM {view} ORDER BY ALL", root).rows()

    for back in (2, 1, 0):
        shelfcast.run(root, direct=True, as_of=day(-back))
        assert shown("earlier_parts") == (parts[-1] if parts else [])
        parts.append(shown("forecast_parts"))
    shelfcast.rollback(root)
    assert parts[0] and [shown("earlier_parts"), shown("forecast_parts")] == parts[:2]


def test_tables_too_large_for_one_sort_show_the_same_rows(make_project, monkeypatch):
    promotions = f"product,start,end\nP1,{day(-130)},{day(-120)}\nP2,{day(-9)},{day(3)}\n"
    prices = f"date,product,price\n{day(-300)},P1,2\n{day(-200)},P1,3\n{day(-20)},P2,4\n"
    config = CONFIG + '[models]\nmethod = "paper"\n[warehouse]\nsales_years = 0.3\n'
    root = make_project(config=config, promotions=promotions, prices=prices)

    def published():
        shelfcast.run(root, direct=True)
        views = ("sales", "prices", "promotions", "forecast_levels", "forecast_parts", "lead_time_levels")
        return [shelfcast.sql(f"FROM {view} ORDER BY ALL", root) for view in views]

    whole = published()
    monkeypatch.setattr(sources, "ROWS_A_SORT", 0)
    monkeypatch.setattr(sources, "PARQUET_BYTES_A_SORT", 0)
    for first, second in zip(whole, published(), strict=True):
        assert len(first)
        assert_frame_equal(first, second)
    assert shelfcast.sql("FROM duckdb_tables() WHERE table_name LIKE 'sales_2024_%'", root).height == 4
