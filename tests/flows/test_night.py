"""What surrounds the models: publishing, audits, scoring, rollback, pruning and exports."""

import json
import shutil
from datetime import datetime

import duckdb
import fastexcel
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.config import load_project
from shelfcast.flows.delivery.publish import exclusive_database, publish_records
from shelfcast.warehouse.runs import fold_scores
from shelfcast.warehouse.status import read_status
from tests.projects import CONFIG, day, series

CONTRACT = {
    "forecast": "date store product mean p5 p50 p95",
    "forecast_levels": "product_level product_node store_level store_node date mean p5",
    "lead_time_demand": "store product periods mean p5",
    "lead_time_levels": "product store_level store_node periods mean p5",
    "forecast_history": "run_id as_of date store product mean p5",
    "group_forecast": "route product_node store_node date model mean weight",
    "shares": "route store product share",
    "model_fits": "run_id route product_node store_node requested model reason parameters",
    "accuracy": "run_id source level model lead wrmsse wape bias spl coverage",
    "runs": "run_id as_of status started_at finished_at error",
    "alerts": "run_id kind severity message",
    "rejected_rows": "file line reason text",
    "sales": "date store product units",
}


def run(root, back=0, **options):
    return shelfcast.run(root, direct=True, as_of=day(-back), **options)


def column(root, query):
    return shelfcast.sql(query, root).to_series().to_list()


def kinds(summary):
    return {alert.kind for alert in summary.alerts}


def test_a_copy_of_the_warehouse_has_every_view_of_the_contract_with_comments(make_project, tmp_path):
    root = make_project()
    assert kinds(run(root, 1)) <= {"direct_untrained"}
    copy = shutil.move(root / "warehouse.duckdb", tmp_path / "elsewhere.duckdb")
    shutil.rmtree(root)
    with duckdb.connect(copy, read_only=True) as connection:
        columns = connection.sql(
            "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal"
        ).pl()
        for view in columns["table_name"].unique():
            connection.sql(f"FROM {view}").fetchall()
        assert connection.sql("SELECT count(*) FROM forecast").fetchall() == [(3 * 6 * 7,)]
    assert columns.filter(pl.col("comment").is_null()).rows() == []
    for view, names in CONTRACT.items():
        assert set(names.split()) <= set(columns.filter(table_name=view)["column_name"])


def test_old_data_warns_but_never_blocks_and_status_says_so(make_project, known_forecast, cli):
    root = make_project()
    assert "stale_data" in kinds(shelfcast.run(root, direct=True))
    found = cli("status", "--json", "-C", root)
    assert (found.returncode, json.loads(found.stdout)["verdict"]) == (1, "stale")
    assert read_status(root, datetime(2024, 7, 1)).healthy


def test_a_users_own_audit_can_block(make_project, known_forecast):
    root = make_project(config=CONFIG + '[audits]\nblock = ["huge"]')
    (root / "audits").mkdir()
    (root / "audits" / "huge.sql").write_text(
        "SELECT product, 100 / 3 AS share FROM forecast WHERE mean > 20 ORDER BY product DESC"
    )
    with pytest.raises(shelfcast.RunBlocked, match=r"P6, share 33\.333;"):
        run(root)


def test_rollback_restores_the_run_before_and_its_export(make_project, known_forecast):
    root = make_project(config=CONFIG + '[[export]]\nquery = "SELECT min(date) FROM forecast"\nfile = "first.csv"')
    run(root, 1)
    assert "earlier_as_of" in kinds(run(root, 3))
    shelfcast.rollback(root)
    assert column(root, "SELECT min(date) FROM forecast") == [day(0)]
    assert str(day(0)) in (root / "first.csv").read_text()
    with pytest.raises(shelfcast.ShelfcastError):
        shelfcast.rollback(root)


def test_earlier_nights_are_scored_alerted_on_and_then_pruned(make_project, known_forecast):
    sales = pl.concat(series(product, [10.0] * 50 + [10 * 1.5**n for n in range(1, 11)]) for product in "ABCDE")
    config = "[forecast]\nhorizon = 2\n[warehouse]\nhistory_runs = 2\nrescore_days = 0"
    root = make_project(sales=sales, config=config)
    last = [run(root, back) for back in range(10, -1, -1)][-1]
    first = shelfcast.sql("FROM accuracy WHERE run_id = 1 AND lead = 1 AND level = 'product x store'", root)
    assert dict(first.select("model", "wape").rows()) == pytest.approx({"blend": 1 / 3, "seasonal_naive": 1 / 3})
    assert {"persistent_bias", "missed_intervals"} <= kinds(last)
    assert column(root, "SELECT DISTINCT run_id FROM forecast_history ORDER BY 1") == [10, 11]
    assert {folder.name for folder in (root / "state" / "runs").iterdir()} == {"10", "11"}
    assert len(column(root, "FROM runs")) == 11
    check_old_scores_are_folded(root)


def check_old_scores_are_folded(root):
    def scores():
        by_run = "FROM accuracy WHERE origin IS NOT NULL AND lead IS NULL ORDER BY run_id, level, model"
        return [shelfcast.sql(query, root) for query in (by_run, "FROM accuracy_by_date ORDER BY date, level, model")]

    before, project = scores(), load_project(root)
    with exclusive_database(project) as database:
        for periods in (5, 4, 4):  # some runs are folded a part at a time
            fold_scores(database, periods)
        database.connection.execute("DELETE FROM published_file")  # so that the scores are published anew
        publish_records(database, project)
    for was, now in zip(before, scores(), strict=True):
        assert_frame_equal(was, now)
    assert column(root, "SELECT DISTINCT origin + lead FROM accuracy WHERE origin + lead IS NOT NULL ORDER BY 1") == [
        day(back) for back in range(-3, 1)
    ]
    assert column(root, "SELECT count(*) = count(DISTINCT (run_id, date, level, model)) FROM stored.live_scores")[0]


def test_a_backup_restores_elsewhere(make_project, known_forecast, tmp_path):
    root = make_project()
    run(root, 2)
    restored = shutil.copytree(root, tmp_path / "restored")
    shutil.rmtree(root)
    (restored / "data" / "sales.csv").unlink()
    assert run(restored).run_id == 2
    assert column(restored, "SELECT count(*) > 0 FROM accuracy WHERE source = 'live'") == [True]


def test_odd_names_stay_text_into_output_files(make_project, tmp_path):
    names = ["=1+1", "007", "7", "NA", 'a;b,"c"', "x'); DROP TABLE sales; --"]
    root = make_project(sales=pl.concat(series(name, [3, 4] * 10) for name in names))
    run(root)
    for ending in ("csv", "xlsx", "parquet"):
        shelfcast.sql("SELECT DISTINCT product FROM forecast ORDER BY 1", root, output=tmp_path / f"out.{ending}")
    assert pl.read_parquet(tmp_path / "out.parquet")["product"].to_list() == sorted(names)
    assert fastexcel.read_excel(tmp_path / "out.xlsx").load_sheet(0).to_polars()["product"].to_list() == sorted(names)
    assert "'=1+1" in pl.read_csv(tmp_path / "out.csv", infer_schema=False)["product"]


@pytest.mark.parametrize(
    ("file", "text", "named"),
    [
        ("shelfcast.toml", "[forecast]\nhorizn = 7", "forecast.horizon"),
        ("shelfcast.toml", '[forecast]\nfrequency = "dayly"', '"day"'),
        ("shelfcast.toml", '[hierarchy]\nproduct = ["aisle"]', "aisle"),
        ("data/sales.csv", "date,store,product\n2024-07-01,S1,P1\n", '"units"'),
    ],
)
def test_a_users_mistake_exits_2_and_leaves_the_warehouse(published_project, cli, file, text, named):
    before = (published_project / "warehouse.duckdb").read_bytes()
    (published_project / file).write_text(text, encoding="utf-16")
    done = cli("run", "--direct", "-C", published_project)
    assert done.returncode == 2 and named in done.stderr and "Traceback" not in done.stderr
    assert (published_project / "warehouse.duckdb").read_bytes() == before


def test_a_database_from_a_later_release_is_refused(published_project):
    with duckdb.connect(published_project / "state" / "store.duckdb") as connection:
        connection.execute("INSERT INTO format_version VALUES (999)")
    with pytest.raises(shelfcast.InputError, match="Upgrade"):
        run(published_project)


def test_a_run_past_its_time_limit_fails(make_project, known_forecast):
    with pytest.raises(shelfcast.ShelfcastError, match="time_limit_minutes"):
        run(make_project(config=CONFIG + "[run]\ntime_limit_minutes = 0.00001"))
