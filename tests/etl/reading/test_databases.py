import sqlite3
import time
from contextlib import closing
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg
import pytest

import shelfcast
from shelfcast.warehouse.errors import InputError, TransientError

SALES = "date,product,units\n2024-01-05,P,1\n"


def source(query, **more):
    return {"query": query, "url_env": "TILLS", **more}


@pytest.fixture
def postgres(postgres_url, monkeypatch):
    monkeypatch.setenv("TILLS", postgres_url)
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        yield connection


@pytest.fixture
def locked(postgres):
    """A query on a table that another session has locked."""
    name = f"locked_{uuid4().hex}"
    postgres.execute(f"CREATE TABLE {name} (date date, product text, units int)")
    with postgres.transaction():
        postgres.execute(f"LOCK {name}")
        yield f"SELECT * FROM {name}"


@pytest.fixture
def sqlite(tmp_path, monkeypatch):
    monkeypatch.setenv("TILLS", f"sqlite:///{tmp_path / 'tills.db'}?timeout=0.1")
    with closing(sqlite3.connect(tmp_path / "tills.db", isolation_level=None)) as connection:
        yield connection


def test_numbers_keep_their_types(loader, postgres):
    loader.load(
        sales=source("SELECT DATE '2024-01-01' date, 101::float8 product, 7.00 store, 1.125 units, '2,50' price")
    )
    assert loader.rows() == [("2024-01-01", "7", "101", 1.125)]
    assert loader.rows("SELECT price FROM prices") == [(2.5,)]


@pytest.mark.parametrize("servers_zone", ["Asia/Tokyo", "America/Denver"])
def test_a_moment_is_dated_by_the_config_and_never_by_the_server(loader, postgres, monkeypatch, servers_zone):
    monkeypatch.setenv("PGTZ", servers_zone)
    hours = "generate_series(TIMESTAMPTZ '2024-01-01 00:30Z', '2024-01-05 23:30Z', '1 hour')"
    hourly = f"SELECT date, 'P' product, 1 units FROM {hours} date"
    daily = "SELECT sum(units) FROM sales GROUP BY date"
    for _ in ("whole", "by its window"):
        [alert] = loader.load(sales=source(hourly, window_days=2)).alerts
        assert "input.sales.timezone" in alert.message and loader.rows(daily) == [(24,)] * 5
    for _ in ("whole", "by its window"):
        assert loader.load(sales=source(hourly, window_days=2, timezone="Europe/Berlin")).alerts == []
        assert loader.rows(daily) == [(1,), (23,), *[(24,)] * 4]


def test_booleans_and_endless_dates(loader, postgres, monkeypatch):
    monkeypatch.setenv("PGDATESTYLE", "German")
    loader.write("sales.csv", SALES).load(
        stock=source("SELECT DATE '2024-01-02' date, 'P' product, false availability"),
        assortment=source("SELECT 'P' product, '-infinity'::date start, 'infinity'::timestamp AS end"),
    )
    assert loader.rows("SELECT date::VARCHAR, availability FROM stock") == [("2024-01-02", 0)]
    assert loader.rows('SELECT year(start), year("end") FROM assortment') == [(1600, 2999)]


def test_a_database_that_does_not_record_its_encoding(loader, postgres, postgres_url, monkeypatch):
    name = f"ascii_{uuid4().hex}"
    postgres.execute(f"CREATE DATABASE {name} ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
    monkeypatch.setenv("TILLS", urlsplit(postgres_url)._replace(path=f"/{name}").geturl())
    query = "SELECT '2024-01-01' date, E'Caf{}' product, 1 units"
    try:
        loader.load(sales=source(query.format(r"\xc3\xa9")))
        assert loader.rows("SELECT product FROM sales") == [("Café",)]
        with pytest.raises(InputError, match=r"input\.sales\.encoding"):
            loader.load(sales=source(query.format(r"\xe8")))
        loader.load(sales=source(query.format(r"\xe8"), encoding="cp1252"))
        assert loader.rows("SELECT product FROM sales") == [("Cafè",)]
    finally:
        postgres.execute(f"DROP DATABASE {name} WITH (FORCE)")


def test_an_sslmode_that_cannot_be_met_has_its_own_message(loader, postgres_url, monkeypatch, tmp_path):
    monkeypatch.setenv("TILLS", f"{postgres_url}?sslmode=verify-full&sslrootcert={tmp_path / 'absent.crt'}")
    with pytest.raises(InputError, match="sslmode"):
        loader.load(sales=source("SELECT 1"))


def test_a_lock_timeout_is_a_transient_error(loader, locked, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c lock_timeout=50")
    with pytest.raises(TransientError, match="lock timeout"):
        loader.load(sales=source(locked))


def test_a_locked_sqlite_file_is_a_transient_error(loader, sqlite):
    sqlite.executescript("CREATE TABLE t (date, product, units); BEGIN EXCLUSIVE")
    with pytest.raises(TransientError, match="database is locked"):
        loader.load(sales=source("SELECT * FROM t"))


def test_the_time_limit_stops_a_blocked_fetch_and_its_query(make_project, locked, postgres):
    config = f'[run]\ntime_limit_minutes = 0.05\n[input.sales]\nquery = "{locked}"\nurl_env = "TILLS"\n'
    with pytest.raises(shelfcast.ShelfcastError, match="time limit"):
        shelfcast.run(make_project(config=config, sales=None), direct=True)
    for _ in range(100):
        if not postgres.execute(
            "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = %s::regclass", [locked.split()[-1]]
        ).fetchall():
            return
        time.sleep(0.1)
    pytest.fail("the query still waits in the database")


def test_a_plan_that_loses_all_its_rows_raises_an_alert(loader, sqlite):
    sqlite.execute("CREATE TABLE t AS SELECT '2024-02-01' start, '2024-02-02' \"end\", 'P' product")
    loader.write("sales.csv", SALES).write("events.csv", "date,event\n2024-02-01,fair\n")
    loader.write("closures.csv", "date\n2024-02-01\n").load(promotions=source("SELECT * FROM t"))
    sqlite.execute("DELETE FROM t")
    (loader.data / "closures.csv").unlink()
    alerts = loader.write("events.csv", "date,event\n").load(promotions=source("SELECT * FROM t")).alerts
    assert [(alert.severity, alert.message.partition(". ")[0]) for alert in alerts] == [
        ("warning", "The forecast has lost 1 row of promotions, since the query of input.promotions has no rows"),
        ("warning", "The forecast has lost 1 row of events, since events.csv has no rows"),
        ("warning", "The forecast has lost 1 row of closures, since closures.csv is gone"),
    ]
