"""The SQL and the messages for each kind of database. The SQL is compiled only; test_databases.py has real servers."""

import sqlite3
import sys
from datetime import date

import pytest
import sqlalchemy
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

from shelfcast.etl.reading.query_sql import Statements
from shelfcast.warehouse.errors import InputError, TransientError

FIRST = date(2024, 3, 5)
SOURCE = {"query": "SELECT * FROM t", "url_env": "TILLS"}


def dialect_of(scheme):
    return sqlalchemy.make_url(f"{scheme}://").get_dialect()()


def flat(statement):
    return " ".join(statement.split())


@pytest.mark.parametrize(
    ("scheme", "stored", "window"),
    [
        ("oracle", "SOLD_ON", "source WHERE sold_on >= TO_DATE('2024-03-05', 'YYYY-MM-DD')"),
        ("oracle", "DATE", "source WHERE \"DATE\" >= TO_DATE('2024-03-05', 'YYYY-MM-DD')"),
        ("oracle", "sold_on", "source WHERE \"sold_on\" >= TO_DATE('2024-03-05', 'YYYY-MM-DD')"),
        ("snowflake", "DATE", "AS source WHERE date >= '2024-03-05'"),
        ("snowflake", "date", "AS source WHERE \"date\" >= '2024-03-05'"),
        ("mssql", "Sold On", "AS source WHERE [Sold On] >= CAST('2024-03-05' AS DATE)"),
        ("mysql", "Sold On", "AS source WHERE `Sold On` >= '2024-03-05'"),
        ("postgresql+psycopg", 'Day "%"', 'AS source WHERE "Day ""%""" >= \'2024-03-05\''),
        ("sqlite", "date", "AS source WHERE date >= '2024-03-05'"),
    ],
)
def test_the_window_names_the_column_as_the_database_stores_it(scheme, stored, window):
    dialect = dialect_of(scheme)
    key = dialect.normalize_name(stored) if dialect.requires_name_normalize else stored
    statement = Statements("SELECT * FROM t;", dialect).rows_since(key, FIRST, as_text=False)
    assert flat(statement) == f"SELECT * FROM ( SELECT * FROM t ) {window}"


@pytest.mark.parametrize("scheme", ["oracle", "mssql"])
def test_dates_kept_as_text_are_compared_with_text(scheme):
    statement = Statements("SELECT * FROM t", dialect_of(scheme)).rows_since("sold", FIRST, as_text=True)
    assert statement.endswith("sold >= '2024-03-05'")


@pytest.mark.parametrize(
    ("scheme", "limit"),
    [
        ("oracle", "FETCH FIRST 1 ROWS ONLY"),
        ("mssql", "SELECT TOP 1 sold"),
        ("snowflake", "LIMIT 1"),
        ("mysql", "LIMIT 1"),
        ("postgresql+psycopg", "LIMIT 1"),
        ("sqlite", "LIMIT 1"),
    ],
)
def test_one_row_is_asked_for_in_each_dialect_and_the_users_text_stays_as_it_is(scheme, limit):
    query = r"SELECT sold::date, :x, '\:', '%(y)s' FROM t WHERE note LIKE '10:30%%?' -- last"
    statement = Statements(query, dialect_of(scheme)).one_value("sold")
    assert limit in flat(statement)
    assert f"(\n{query}\n)" in statement


@pytest.mark.parametrize(
    ("before", "body", "dropped", "after"),
    [
        ("", "SELECT * FROM t", "order by sold DESC; -- newest first", ""),
        ("WITH a AS (SELECT TOP 9 * FROM t ORDER BY sold)", "SELECT * FROM a", "ORDER BY 1", ""),
        ("/* select */ with a (x) as (SELECT ')'), [b)] AS (SELECT 1 y)", "select * FROM a, [b)]", "", ""),
        ("WITH a AS (SELECT 1 x)", "(SELECT x FROM a) UNION ALL SELECT 2", "ORDER BY x", "OPTION (MAXRECURSION 0)"),
        ("", "SELECT TOP (5) * FROM t ORDER BY sold", "", ""),
        ("", "SELECT * FROM t ORDER BY sold OFFSET 5 ROWS", "", "OPTION (RECOMPILE)"),
        ("", "SELECT [top], offset FROM t WITH (NOLOCK)", "ORDER BY offset", ""),
        ("", "SELECT [order], 'it''s ORDER BY', rank() OVER (ORDER BY sold) r FROM t -- ORDER BY r", "", ""),
    ],
)
def test_sql_server_gets_in_its_subquery_only_what_it_allows_there(before, body, dropped, after):
    statements = Statements("\n".join([before, body, dropped, after]), dialect_of("mssql"))
    assert flat(statements.no_rows()) == flat(f"{before} SELECT * FROM ( {body} ) AS source WHERE 0 = 1 {after}")


def test_sql_server_takes_a_semicolon_before_with():
    statement = Statements(";WITH a AS (SELECT 1 x) SELECT x FROM a", dialect_of("mssql")).all_rows()
    assert flat(statement) == "WITH a AS (SELECT 1 x) SELECT * FROM ( SELECT x FROM a ) AS source"


@pytest.mark.parametrize(("stored", "sent"), [("SOLD", "sold"), ("sold", '"sold"')])
def test_the_second_night_asks_for_a_window_where_names_fold_to_capitals(loader, monkeypatch, stored, sent):
    """SQLite stands in for Oracle and Snowflake, whose results give a name in capitals as one in small letters."""
    statements = []

    def connect(*_, **__):
        database = sqlite3.connect(":memory:", isolation_level=None)
        database.execute(f"CREATE TABLE t ({stored}, PRODUCT, UNITS)")
        database.execute("INSERT INTO t VALUES ('2024-01-01', 'P', 1), ('2024-03-19', 'P', 2)")
        database.set_trace_callback(statements.append)
        return database

    monkeypatch.setenv("TILLS", "sqlite://")
    monkeypatch.setattr(SQLiteDialect_pysqlite, "connect", connect)
    monkeypatch.setattr(SQLiteDialect_pysqlite, "requires_name_normalize", True)
    source = SOURCE | {"columns": {"date": "sold"}}

    assert [loader.load(sales=source).rows_loaded for night in range(2)] == [2, 1]
    assert any(statement.endswith(f"WHERE {sent} >= '2024-03-05'") for statement in statements)


@pytest.mark.parametrize(
    ("scheme", "module", "words"),
    [
        ("mysql", "MySQLdb", "pip install mysqlclient."),
        ("mysql+mysqlconnector", "mysql", "pip install mysql-connector-python."),
        ("mysql+pymysql", "pymysql", "pip install pymysql."),
        ("mysql+cymysql", "cymysql", "the package that provides the module cymysql."),
        ("postgresql+psycopg2", "psycopg2", "pip install psycopg2-binary."),
        ("bigquery", "sqlalchemy_bigquery", "pip install sqlalchemy-bigquery."),
        ("sqlserver", None, 'dialect "sqlserver", which is not installed'),
        ("mysql+pymsql", None, 'no driver "pymsql"'),
        ("postgresql+asyncpg", None, "asynchronous"),
        ("jdbc:mysql", None, "not a database URL"),
    ],
)
def test_a_missing_dialect_or_driver_is_named_with_its_package(loader, monkeypatch, dead_port, scheme, module, words):
    if module:
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setenv("TILLS", f"{scheme}://shop:hunter2@127.0.0.1:{dead_port}/tills")
    with pytest.raises(InputError) as error:
        loader.load(sales=SOURCE)
    assert words in str(error.value) and "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("said", "kind", "words"),
    [
        ("[28000] [SQL Server]Login failed for user 'shop'. (18456)", InputError, "password"),
        ("(1045, \"Access denied for user 'shop'@'till' (using password: YES)\")", InputError, "password"),
        ("(1049, \"Unknown database 'tills'\")", InputError, "password or name"),
        ("ORA-01017: invalid username/password; logon denied", InputError, "password"),
        ("ORA-28000: The account is locked.", InputError, "password"),
        ("250001 (08001): Failed to connect to DB. Incorrect username or password was specified.", InputError, "user"),
        ("FATAL: Passwort-Authentifizierung für Benutzer »shop« fehlgeschlagen", InputError, "password"),
        ("[IM002] [unixODBC][Driver Manager]Data source name not found", InputError, "ODBC driver"),
        ("[HYT00] [ODBC Driver 18 for SQL Server]Login timeout expired", TransientError, "does not answer"),
        ("Unable to connect: Adaptive Server is unavailable or does not exist", TransientError, "does not answer"),
        ("(2003, \"Can't connect to MySQL server on 'till'\")", TransientError, "does not answer"),
    ],
)
def test_only_a_database_that_is_away_is_worth_another_try(loader, monkeypatch, said, kind, words):
    def refuse(*_, **__):
        raise sqlite3.OperationalError(said)

    monkeypatch.setenv("TILLS", "sqlite://")
    monkeypatch.setattr(SQLiteDialect_pysqlite, "connect", refuse)
    with pytest.raises(kind, match=words):
        loader.load(sales=SOURCE)
