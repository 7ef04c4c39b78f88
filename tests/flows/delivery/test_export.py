import socket
from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import uuid4

import duckdb
import polars as pl
import psycopg
import pytest

from shelfcast.flows.delivery.export import deliver_exports
from shelfcast.flows.project import Project
from shelfcast.flows.settings import Settings

PRODUCTS = ["007", 'a,"b"\nc', "", None, "\\.", "Чай'; DROP TABLE t; --"]
FAILS_LATE = "SELECT if(range < 400000, 'x', error('too late')) AS product FROM range(500000)"


@pytest.fixture
def deliver(tmp_path):
    (tmp_path / "state").mkdir()
    with duckdb.connect(tmp_path / "warehouse.duckdb") as connection:
        connection.execute("CREATE TABLE forecast AS SELECT unnest(?) AS product, 1 / 3 AS mean", [PRODUCTS])

    def deliver(*exports):
        settings = Settings.model_validate({"export": exports, "retries": {"attempts": 2, "delay_seconds": 0}})
        return [alert.message for alert in deliver_exports(Project(tmp_path, settings))]

    return deliver


@pytest.fixture
def target(postgres_url):
    return {"url": postgres_url, "table": f"orders_{uuid4().hex}"}


@pytest.fixture
def database(postgres_url):
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        yield connection


def test_files_hold_the_result(tmp_path, deliver):
    assert deliver(*({"query": "FROM forecast; -- all", "file": f"out/a.{kind}"} for kind in ("csv", "parquet"))) == []
    expected = [(product, 1 / 3) for product in PRODUCTS]
    assert pl.read_csv(tmp_path / "out/a.csv").rows() == pl.read_parquet(tmp_path / "out/a.parquet").rows() == expected


def test_a_failed_export_keeps_the_old_file_and_stops_no_other(tmp_path, deliver):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/a.csv").write_text("old")
    [alert] = deliver({"query": FAILS_LATE, "file": "out/a.csv"}, {"query": "SELECT 1 AS n", "file": "out/b.csv"})
    assert "Export 1, to out/a.csv" in alert and "too late" in alert
    assert {path.name: path.read_text("utf-8-sig") for path in (tmp_path / "out").iterdir()} == {
        "a.csv": "old",
        "b.csv": "n\n1\n",
    }


@pytest.mark.parametrize(
    ("query", "file", "reason"),
    [
        ("FROM forcast", "a.csv", "forecast"),
        ("DELETE FROM forecast", "a.csv", "one SELECT"),
        ("SELECT 1; SELECT 2", "a.csv", "one SELECT"),
        ("FROM forecast", "out/../data/sales.csv", "may not go into data/"),
        ("FROM forecast", "warehouse.duckdb/a.csv", "warehouse.duckdb"),
    ],
)
def test_a_mistake_alerts_and_writes_nothing(tmp_path, deliver, query, file, reason):
    [alert] = deliver({"query": query, "file": file})
    assert reason in alert.partition("failed:")[2]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["state", "warehouse.duckdb"]


def test_a_table_is_replaced_under_its_views_and_readers(deliver, target, database, monkeypatch):
    monkeypatch.setenv("ORDERS_URL", target["url"])
    assert deliver({"query": "SELECT 'old' AS product, 1e0 AS mean", **target, "url": "${ORDERS_URL}"}) == []
    view = f"{target['table']}_view"
    database.execute(f"CREATE VIEW {view} AS SELECT * FROM {target['table']}")
    with database.transaction():
        database.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        assert database.execute(f"TABLE {view}").fetchall() == [("old", 1)]
        assert deliver({"query": "FROM forecast", **target}) == []
        assert database.execute(f"TABLE {view}").fetchall() == [("old", 1)]
    assert database.execute(f"TABLE {view}").fetchall() == [(product, 1 / 3) for product in PRODUCTS]


def test_types_and_odd_names_survive(deliver, target, database):
    query = """SELECT DATE '2025-06-29' AS "a ""%s{day}", true AS "b.c", sum(3) AS total, 1.25 AS price, [1, 2] AS list,
        TIMESTAMPTZ '2025-06-29 02:00+00' AS "at", 'nan'::DOUBLE > 0 AS odd, NULL AS nothing, 5000000000 AS big"""
    assert deliver({"query": query, "url": target["url"], "table": 'public.Odd "%s {x}; name'}) == []
    cursor = database.execute('TABLE "Odd ""%s {x}; name"')
    at = datetime(2025, 6, 29, 2, tzinfo=UTC)
    assert cursor.fetchall() == [(date(2025, 6, 29), True, 3, Decimal("1.25"), "[1, 2]", at, True, None, 5 * 10**9)]
    assert cursor.description[0].name == 'a "%s{day}'


@pytest.mark.parametrize(("query", "reason"), [(FAILS_LATE, "too late"), ("FROM forecast", "Add the column")])
def test_a_failure_keeps_the_old_rows(deliver, target, database, query, reason):
    deliver({"query": "SELECT 'old' AS product", **target})
    [alert] = deliver({"query": query, **target})
    assert reason in alert
    assert database.execute(f"TABLE {target['table']}").fetchall() == [("old",)]


@pytest.mark.parametrize(("password", "retried"), [("hunter2", True), ("hunter2%zz", False), ("a@hunter2", False)])
def test_only_an_absent_database_is_retried_and_no_password_is_told(deliver, caplog, password, retried):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:{password}@127.0.0.1:{closed.getsockname()[1]}/orders"
        [alert] = deliver({"query": "FROM forecast", "url": url, "table": "orders"})
    assert ("Trying again" in caplog.text) == retried
    assert ("is away" if retried else "no PostgreSQL address") in alert
    assert "hunter2" not in alert + caplog.text


def test_an_sslmode_that_cannot_be_met_is_named_and_not_retried(deliver, target, caplog):
    [alert] = deliver({"query": "FROM forecast", **target, "url": f"{target['url']}?sslmode=require"})
    assert "Correct sslmode" in alert and "Trying again" not in caplog.text


def test_an_export_keeps_to_the_memory_limit_and_spills_past_it(tmp_path, deliver):
    exports = [
        {"query": "SELECT current_setting('memory_limit') AS most", "file": "limit.csv"},
        {
            "query": "SELECT range, range + 1, range + 2 FROM range(6000000) ORDER BY hash(range)",
            "file": "large.parquet",
        },
    ]
    settings = Settings.model_validate({"export": exports, "compute": {"memory_limit": "512MiB"}})
    assert deliver_exports(Project(tmp_path, settings)) == []
    assert pl.read_csv(tmp_path / "limit.csv").item() == "128.0 MiB"
    assert pl.scan_parquet(tmp_path / "large.parquet").select(pl.len()).collect().item() == 6_000_000
    assert list((tmp_path / "state").iterdir()) == []
