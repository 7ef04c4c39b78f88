"""Exports through SQLAlchemy, to a real SQLite, MariaDB and PostgreSQL."""

from datetime import date, datetime
from uuid import uuid4

import pytest
import sqlalchemy

from tests.flows.delivery.test_export import FAILS_LATE, PRODUCTS, deliver  # noqa: F401


@pytest.fixture(params=["sqlite", "mariadb", "postgresql"])
def target(request, tmp_path):
    addresses = {
        "sqlite": lambda: f"sqlite:///{tmp_path}/out/orders.sqlite",
        "mariadb": lambda: request.getfixturevalue("mariadb_url"),
        "postgresql": lambda: request.getfixturevalue("postgres_url").replace("://", "+psycopg://"),
    }
    return {"url": addresses[request.param](), "table": f"Odd name; {uuid4().hex}"}


def delivered(target):
    with sqlalchemy.create_engine(target["url"], poolclass=sqlalchemy.NullPool).connect() as connection:
        table = sqlalchemy.Table(target["table"], sqlalchemy.MetaData(), autoload_with=connection)
        return [dict(row) for row in connection.execute(table.select()).mappings()]


def test_the_rows_are_replaced_and_text_stays_text(deliver, target):  # noqa: F811
    assert deliver({"query": "SELECT 'old' AS product, 1e0 AS mean", **target}) == []
    assert deliver({"query": "FROM forecast", **target}) == []
    assert [(row["product"], float(row["mean"])) for row in delivered(target)] == [
        (product, pytest.approx(1 / 3, abs=1e-9)) for product in PRODUCTS
    ]


def test_types_and_odd_names_survive(deliver, target):  # noqa: F811
    query = """SELECT DATE '2025-06-29' AS "order", true AS "b c", sum(3) AS "100% :sure", 1.25 AS price,
        [1, 2] AS list, TIMESTAMP '2025-06-29 02:00' AS "at", '🍵' AS tea, 5000000000 AS big"""
    assert deliver({"query": query, **target}) == []
    [row] = delivered(target)
    assert list(row) == ["order", "b c", "100% :sure", "price", "list", "at", "tea", "big"]
    assert list(row.values()) == [date(2025, 6, 29), True, 3, 1.25, "[1, 2]", datetime(2025, 6, 29, 2), "🍵", 5 * 10**9]


@pytest.mark.parametrize(
    ("query", "reason"), [(FAILS_LATE.replace("00000", "0000"), "too late"), ("FROM forecast", "Add the column")]
)
def test_a_failure_keeps_the_old_rows(deliver, target, query, reason):  # noqa: F811
    deliver({"query": "SELECT 'old' AS product", **target})
    [alert] = deliver({"query": query, **target})
    assert reason in alert
    assert delivered(target) == [{"product": "old"}]


def test_a_wrong_password_is_neither_retried_nor_told(deliver, mariadb_url, caplog):  # noqa: F811
    [alert] = deliver({"query": "FROM forecast", "url": mariadb_url.replace("hunter2", "hunter3"), "table": "orders"})
    assert "refused its user, password or name" in alert
    assert "Trying again" not in caplog.text and "hunter" not in alert


def test_a_relative_file_lies_in_the_project(deliver, tmp_path):  # noqa: F811
    assert deliver({"query": "FROM forecast", "url": "sqlite:///exports/a.sqlite", "table": "t"}) == []
    assert len(delivered({"url": f"sqlite:///{tmp_path}/exports/a.sqlite", "table": "t"})) == len(PRODUCTS)


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("sqlite:///ledger.sqlite", "shelfcast's own"),
        ("sqlite:///data/a.sqlite", "may not go into data/"),
        ("sqlite://", "names no file"),
        ("trino://me:hunter2@localhost/a", "pip install trino"),
    ],
)
def test_an_address_that_will_not_do_says_why(deliver, tmp_path, url, reason):  # noqa: F811
    [alert] = deliver({"query": "FROM forecast", "url": url, "table": "orders"})
    assert reason in alert and "hunter2" not in alert
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["state", "warehouse.duckdb"]
