"""No edit of the config loses loaded data, or changes which file has the last word."""

import sqlite3
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shelfcast.warehouse.database import open_database
from tests.etl.conftest import Loader

TOTALS = "SELECT day(date), sum(units) FROM sales GROUP BY ALL"
GROUPED = {"product": ["category"]}


def sales(*rows):
    """Each row is a day of January 2024 and its units."""
    return "date,store,product,units,category\n" + "".join(f"2024-01-0{day},A,P,{units},food\n" for day, units in rows)


@pytest.fixture
def corrected(loader):
    loader.write("sales/history.csv", sales((1, 1), (2, 2))).load()
    loader.write("sales/fix.csv", sales((2, 9))).load()
    (loader.data / "sales/fix.csv").unlink()
    return loader


def test_an_archived_correction_outlives_an_edit_of_the_hierarchy(corrected):
    corrected.load(GROUPED)
    assert corrected.rows(TOTALS) == [(1, 1), (2, 9)]
    assert corrected.rows("SELECT attributes FROM products") == [({"category": "food"},)]
    corrected.load()
    assert corrected.rows(TOTALS) == [(1, 1), (2, 9)]


def test_a_second_copy_of_the_history_does_not_undo_it_either(corrected):
    corrected.write("sales/history (1).csv", sales((1, 1), (2, 2))).load()
    corrected.load(GROUPED)
    assert corrected.rows(TOTALS) == [(1, 1), (2, 9)]


def test_a_renamed_history_is_read_again_in_its_old_turn(corrected):
    (corrected.data / "sales/history.csv").rename(corrected.data / "sales/2024.csv")
    corrected.load()
    corrected.load(GROUPED)
    assert corrected.rows(TOTALS) == [(1, 1), (2, 9)]
    assert corrected.rows("SELECT attributes FROM products") == [({"category": "food"},)]


def test_a_mistaken_edit_can_be_undone(loader):
    loader.write("sales/old.csv", sales((2, 5))).load()
    (loader.data / "sales/old.csv").unlink()
    loader.write("sales/new.csv", "date,store,product,units\n01/02/2024,A,P,7\n")
    for order, expected in [
        ("day_first", [(1, 7), (2, 5)]),
        ("month_first", [(2, 7)]),
        ("day_first", [(1, 7), (2, 5)]),
    ]:
        loader.load(sales={"date_order": order})
        assert loader.rows(TOTALS) == expected


@pytest.mark.parametrize(
    ("table", "header", "column"),
    [
        ("prices", "product,price", "price"),
        ("drivers", "product,rain", "value"),
        ("stock", "product,on_hand", "on_hand"),
    ],
)
def test_other_tables_keep_their_archived_corrections_too(loader, table, header, column):
    loader.write("sales.csv", sales((5, 1))).write(f"{table}/all.csv", f"date,{header}\n2024-01-01,P,1\n")
    loader.write(f"{table}/fix.csv", f"date,{header}\n2024-01-01,P,2\n").load()
    (loader.data / table / "fix.csv").unlink()
    loader.load(**{table: {"decimal": "."}})
    assert loader.rows(f"SELECT {column} FROM {table}") == [(2,)]


def test_a_query_read_whole_again_keeps_corrections_and_what_the_database_forgot(loader, tmp_path, monkeypatch):
    monkeypatch.setenv("TILLS", f"sqlite:///{tmp_path / 'tills.db'}")
    tills = sqlite3.connect(tmp_path / "tills.db", isolation_level=None)
    tills.execute("CREATE TABLE t (date, store, product, units)")
    tills.executemany("INSERT INTO t VALUES (?, 'A', 'P', 1)", [[f"2024-01-0{day}"] for day in (1, 2, 3, 9)])
    source = {"query": "SELECT * FROM t", "url_env": "TILLS", "window_days": 2}
    loader.load(sales=source)
    loader.write("sales/fix.csv", sales((2, 9))).load(sales=source)
    tills.execute("DELETE FROM t WHERE date = '2024-01-01'")
    loader.load(GROUPED, sales=source)
    assert loader.rows(TOTALS) == [(1, 1), (2, 9), (3, 1), (9, 1)]
    loader.load(
        sales=source
        | {"query": "SELECT date, store, 'new ' || product AS product, units FROM t WHERE date > '2024-01-02'"}
    )
    assert loader.rows(TOTALS) == [(1, 1), (2, 9), (3, 1), (9, 1)]
    tills.close()


DAYS = st.dictionaries(st.integers(1, 4), st.integers(1, 3), min_size=1)


@settings(max_examples=8)
@given(st.lists(st.tuples(st.sampled_from("abc"), DAYS, st.booleans()), min_size=2, max_size=4))
def test_whatever_came_and_went_an_edit_of_the_hierarchy_changes_no_total(nights):
    with tempfile.TemporaryDirectory() as folder, open_database(Path(folder, "state")) as database:
        loader = Loader(Path(folder), database)
        for name, days, archived in nights:
            loader.write(f"sales/{name}.csv", sales(*days.items())).load()
            if archived:
                (loader.data / f"sales/{name}.csv").unlink()
        before = loader.rows(TOTALS)
        loader.write("products.csv", "product,category\nP,food\n").load(GROUPED)
        assert loader.rows(TOTALS) == before
