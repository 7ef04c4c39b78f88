"""A warehouse whose large views read the runs' files: `warehouse.stand_alone = false`."""

import shutil
import subprocess
import sys

import duckdb
import pytest
from fastapi.testclient import TestClient
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.api.ui import monitor_app
from shelfcast.config import load_project
from shelfcast.flows.delivery.publish import exclusive_database, publish_records
from shelfcast.warehouse.reader import open_warehouse
from shelfcast.warehouse.views import VIEWS
from tests.projects import CONFIG, day, said

LINKED = "[warehouse]\nstand_alone = false\n"
TOTALS = "SELECT run_id, max(mean) FROM forecast_history GROUP BY run_id ORDER BY run_id"


def run(root, back=0):
    return shelfcast.run(root, direct=True, as_of=day(-back))


def publish_with(root, config):
    (root / "shelfcast.toml").write_text(config)
    project = load_project(root)
    with exclusive_database(project) as database:
        publish_records(database, project)


def every_view(root):
    with open_warehouse(root) as warehouse:
        names = [name for name, view in VIEWS.items() if not view.hidden and name != "run_steps"]
        return {name: warehouse.connection.sql(f"FROM {name} ORDER BY ALL").pl() for name in names}


def monitor(root):
    return TestClient(monitor_app(load_project(root), "127.0.0.1"), base_url="http://localhost")


def test_the_views_are_the_same_either_way_and_only_the_default_stands_alone(make_project, tmp_path):
    config = CONFIG + '[models]\nuse = ["moving_average"]\n'
    overrides = f"start,end,product,factor\n{day(1)},{day(2)},P1,2\n"
    root = make_project("O'Brien's [shop] * {files} é=1", config=config + LINKED, overrides=overrides)
    run(root, 1)
    (root / "audits").mkdir()
    (root / "audits/invalid_values.sql").write_text("SELECT 'Mine.' AS message FROM forecast_levels LIMIT 1")
    with pytest.raises(shelfcast.RunBlocked, match="Mine"):
        run(root)
    shutil.rmtree(root / "audits")
    run(root)
    linked = every_view(root)
    assert len(linked["earlier_parts"]) and (linked["forecast"]["mean"] != linked["forecast"]["model_mean"]).any()
    pair = {"product_level": "product", "product_node": "P1", "store_level": "store", "store_node": "S1"}
    assert [monitor(root).get(page, params=pair).status_code for page in ("/", "/explore", "/why")] == [200] * 3

    publish_with(root, config)
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    shutil.copy(root / "warehouse.duckdb", elsewhere)
    publish_with(root, config + LINKED)
    assert shelfcast.sql("FROM duckdb_tables() WHERE table_name LIKE 'forecast%'", root).is_empty()
    shutil.rmtree(root)
    for name, rows in every_view(elsewhere).items():
        assert_frame_equal(rows, linked[name], rel_tol=1e-12, abs_tol=0)


def test_another_client_reads_it_from_any_folder(make_project, known_forecast, tmp_path, monkeypatch):
    root = make_project(config=CONFIG + LINKED)
    monkeypatch.chdir(root)
    run(".")
    read = "import duckdb, sys; print(duckdb.connect(sys.argv[1], read_only=True).sql(sys.argv[2]).fetchall())"
    command = [sys.executable, "-c", read, root / "warehouse.duckdb", "SELECT count(mean) FROM forecast"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == f"[({3 * 6 * 7},)]"


def test_a_moved_project_says_so_and_its_next_run_mends_it(make_project, known_forecast, tmp_path):
    root = make_project(config=CONFIG + LINKED)
    run(root, 1)
    moved = root.rename(tmp_path / "moved")
    for read in (lambda: shelfcast.sql("FROM forecast", moved), lambda: shelfcast.status(moved)):
        with pytest.raises(shelfcast.ShelfcastError, match=r"stand_alone is false.*moved.*shelfcast run"):
            read()
    answer = monitor(moved).get("/explore")
    assert answer.status_code == 503 and "stand_alone is false" in answer.text
    assert "state_lost" not in {alert.kind for alert in run(moved).alerts}
    assert shelfcast.sql(TOTALS, moved)["run_id"].to_list() == [1, 2]


def test_another_project_in_the_old_place_is_not_taken_for_it(make_project, known_forecast, tmp_path):
    run(make_project(config=CONFIG + LINKED), 1)
    moved = (tmp_path / "project").rename(tmp_path / "moved")
    run(make_project(config=CONFIG + LINKED))
    with pytest.raises(shelfcast.ShelfcastError, match="no longer holds the run that was published"):
        shelfcast.sql("FROM forecast", moved)


def test_a_changed_file_is_not_read(make_project, known_forecast):
    root = make_project(config=CONFIG + LINKED)
    run(root)
    path = root / "state/runs/1/forecast/all.parquet"
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)
    with pytest.raises(shelfcast.ShelfcastError, match=r"all\.parquet is damaged"):
        shelfcast.sql("FROM forecast", root)
    run(root)
    assert shelfcast.sql("SELECT count(*) FROM forecast", root).item() > 0


def test_its_sales_outlast_the_loss_of_state(make_project, known_forecast):
    root = make_project(config=CONFIG + LINKED)
    run(root, 1)
    sales = shelfcast.sql("FROM sales ORDER BY ALL", root)
    shutil.rmtree(root / "state")
    sales.filter(date=day(0)).write_csv(root / "data/sales.csv")
    assert "Restored from the warehouse" in said(run(root), "state_lost")
    assert_frame_equal(shelfcast.sql("FROM sales ORDER BY ALL", root), sales)


def test_an_open_reader_outlasts_the_next_night_and_a_rollback(make_project, known_forecast):
    export = '[[export]]\nquery = "SELECT min(date) FROM forecast"\nfile = "first.csv"\n'
    config = CONFIG.replace("horizon = 7", "horizon = 1") + export + LINKED + "history_runs = 2\nrescore_days = 0\n"
    root = make_project(config=config)
    for back in (3, 2, 1):
        run(root, back)
    for publish, first in ((run, day(1)), (shelfcast.rollback, day(0))):
        with open_warehouse(root) as reader:
            before = reader.connection.sql(TOTALS).fetchall()
            publish(root)
            assert reader.connection.sql(TOTALS).fetchall() == before
        assert str(first) in (root / "first.csv").read_text()
    assert not (root / "state/runs/1").exists()
    shelfcast.rebuild(root)
    assert shelfcast.sql(TOTALS, root)["run_id"].to_list() == [2, 3]


def test_a_lost_file_gives_an_error_and_not_fewer_rows(make_project, known_forecast):
    root = make_project(config=CONFIG + LINKED)
    run(root)
    (root / "state/runs/1/forecast/all.parquet").rename(root / "state/runs/1/forecast/other.parquet")
    with open_warehouse(root) as reader, pytest.raises(duckdb.IOException, match=r"all\.parquet"):
        reader.connection.sql("SELECT count(*) FROM forecast").fetchall()
