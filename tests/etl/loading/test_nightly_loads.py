import psycopg
import pytest

from shelfcast.etl.loading import sources
from shelfcast.etl.loading.rebuild import rebuild_inputs
from shelfcast.etl.settings import InputSettings
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.errors import InputError, TransientError

TOTALS = "SELECT day(date), store, sum(units) FROM sales GROUP BY ALL"


def sales(*rows):
    """Each row is "day,store,product,units"."""
    return "date,store,product,units\n" + "".join(f"2024-01-0{row}\n" for row in rows)


def kinds(report):
    return [alert.kind for alert in report.alerts]


def test_a_rerun_reads_nothing(loader):
    loader.write("sales.csv", sales("1,A,P,1")).load()
    assert loader.load().files == []
    assert loader.write("sales.csv", sales("1,A,P,1")).load().files == []
    assert loader.rows(TOTALS) == [(1, "A", 1)]


def test_a_correction_owns_the_stores_and_dates_that_it_covers(loader):
    loader.write("sales/all.csv", sales("1,A,P,1", "2,A,P,2", "2,A,Q,5", "2,B,P,3")).load()
    report = loader.write("sales/fix.csv", sales("2,A,P,9")).load()
    assert loader.rows(TOTALS) == [(1, "A", 1), (2, "A", 9), (2, "B", 3)]
    assert "fix.csv replaced 2 rows of sales/all.csv" in report.alerts[0].message


def test_a_file_delivered_twice_neither_doubles_nor_undoes_a_correction(loader):
    loader.write("sales/a.csv", sales("1,A,P,1")).write("sales/fix.csv", sales("1,A,P,2")).load()
    assert kinds(loader.write("sales/a (1).csv", sales("1,A,P,1")).load()) == ["duplicate_file"]
    assert loader.rows(TOTALS) == [(1, "A", 2)]


def test_overlapping_exports_never_double(loader):
    loader.write("sales/a.csv", sales("1,A,P,1", "2,A,P,2")).write("sales/b.csv", sales("2,A,P,2", "3,A,P,3")).load()
    assert loader.rows(TOTALS) == [(1, "A", 1), (2, "A", 2), (3, "A", 3)]


def test_files_that_split_a_day_by_product_add_up_and_are_corrected_apart(loader):
    loader.write("sales/food.csv", sales("1,A,P,1")).write("sales/drink.csv", sales("1,A,Q,2")).load()
    loader.write("sales/food again.csv", sales("1,A,P,5")).load()
    assert loader.rows(TOTALS) == [(1, "A", 7)]


def test_files_that_split_a_day_by_till_add_up(loader):
    loader.write("sales/jan_till1.csv", sales("1,A,P,1")).write("sales/jan_till2.csv", sales("1,A,P,1"))
    for name, till, units in (("x", 1, 10), ("y", 2, 20), ("z", 2, 30)):
        loader.write(f"sales/{name}.csv", f"date,store,product,units,till\n2024-01-02,A,P,{units},{till}\n")
    loader.load()
    assert loader.rows(TOTALS) == [(1, "A", 2), (2, "A", 40)]


def test_the_config_can_say_that_all_files_add_up(loader):
    loader.write("sales/a.csv", sales("1,A,P,1")).write("sales/b.csv", sales("1,A,P,2")).load(sales={"overlap": "add"})
    assert loader.rows(TOTALS) == [(1, "A", 3)]


def test_history_survives_overwriting_and_archiving_until_a_rebuild_is_told_to_drop_it(loader):
    loader.write("sales.csv", sales("1,A,P,1", "2,A,P,2")).load()
    loader.write("sales.csv", sales("2,A,P,4", "3,A,P,3")).load()
    (loader.data / "sales.csv").unlink()
    loader.write("sales/new.csv", sales("4,A,P,4")).load()
    whole = [(1, "A", 1), (2, "A", 4), (3, "A", 3), (4, "A", 4)]
    assert loader.rows(TOTALS) == whole

    arguments = loader.database, loader.data, InputSettings(), HierarchySettings()
    with pytest.raises(InputError, match=r"3 dates.*--drop-history"):
        rebuild_inputs(*arguments, drop_history=False)
    assert loader.rows(TOTALS) == whole
    rebuild_inputs(*arguments, drop_history=True)
    assert loader.rows(TOTALS) == whole[-1:]


def test_correcting_a_mistyped_year_removes_it(loader):
    loader.write("sales.csv", sales("1,A,P,1").replace("2024", "2099")).load()
    loader.write("sales.csv", sales("1,A,P,1")).load()
    assert loader.rows() == [("2024-01-01", "A", "P", 1)]


def test_a_changed_config_reads_the_file_again(loader):
    loader.write("sales.csv", "date,store,product,units\n01/02/2024,A,P,1\n").load(sales={"date_order": "day_first"})
    loader.load(sales={"date_order": "month_first"})
    assert loader.rows(TOTALS) == [(2, "A", 1)]


def test_a_file_with_too_many_bad_rows_blocks_every_night_and_replaces_nothing(loader):
    loader.write("sales/a.csv", sales("1,A,P,1", "1,A,Q,1")).load()
    loader.write("sales/b.csv", sales("1,A,P,5", "1,A,Q,?"))
    assert loader.load().blocked and loader.load().blocked
    assert loader.rows(TOTALS) == [(1, "A", 2)]
    assert loader.rows("SELECT file, line FROM rejected_rows") == [("sales/b.csv", 3)]
    loader.load(force=True)
    assert loader.rows(TOTALS) == [(1, "A", 5)]
    assert not loader.load().blocked


def test_plans_follow_their_file_but_past_prices_stay(loader):
    loader.write("sales.csv", sales("3,A,P,1")).write(
        "overrides.csv", "start,end,product,factor\n2024-01-04,2024-01-05,P,2\n"
    )
    loader.write("prices.csv", "date,product,price\n2024-01-01,P,1\n2024-01-09,P,9\n").load()
    (loader.data / "overrides.csv").unlink()
    loader.write("prices.csv", "date,product,price\n2024-01-03,P,3\n").load()
    assert loader.rows("SELECT price FROM prices") == [(1,), (3,)]
    assert loader.rows("FROM overrides") == []


def test_a_misnamed_file_is_pointed_out(loader):
    [alert] = loader.write("sales.csv", sales("1,A,P,1")).write("promotion.csv", "x").load().alerts
    assert "data/promotion.csv" in alert.message and "data/promotions.csv" in alert.message


def test_a_file_that_grows_while_it_is_read_is_a_transient_error(loader, monkeypatch):
    loader.write("sales.csv", sales("1,A,P,1"))
    monkeypatch.setattr(sources.time, "sleep", lambda _: loader.write("sales.csv", sales("1,A,P,1", "2,A,P,2")))
    with pytest.raises(TransientError, match="still being written"):
        loader.load()
    assert loader.rows() == []


def test_a_database_is_read_whole_once_and_then_by_a_trailing_window(loader, postgres_url, monkeypatch):
    monkeypatch.setenv("TILLS", postgres_url)
    query = "SELECT day::timestamp AS date, product, units FROM tills WHERE product LIKE '0%';"
    settings = {"query": query, "url_env": "TILLS", "window_days": 2}
    with psycopg.connect(postgres_url, autocommit=True) as database:
        database.execute("CREATE TABLE tills (day date, product text, units numeric)")
        database.execute("INSERT INTO tills SELECT DATE '2024-01-01' + n, '007', 1.5 FROM generate_series(0, 9) n")
        assert loader.load(sales=settings).rows_loaded == 10
        assert loader.load(sales=settings).alerts == []
        database.execute("UPDATE tills SET units = 2")
        assert loader.load(sales=settings).rows_loaded == 3
    assert loader.rows("SELECT product, units, count(*) FROM sales GROUP BY ALL") == [("007", 1.5, 7), ("007", 2, 3)]
    with pytest.raises(InputError, match=r"input\.sales\.query failed.*nowhere"):
        loader.load(sales=settings | {"query": "SELECT * FROM nowhere"})


def test_a_database_that_is_away_is_a_transient_error_and_its_url_stays_secret(loader, monkeypatch, dead_port):
    monkeypatch.setenv("TILLS", f"postgresql://shop:hunter2@127.0.0.1:{dead_port}/tills")
    with pytest.raises(TransientError, match="TILLS") as fault:
        loader.load(sales={"query": "SELECT 1", "url_env": "TILLS"})
    assert "hunter2" not in str(fault.value) and fault.value.__cause__ is None
