"""state/ is lost, or put back from an older backup, while the warehouse holds sales that no file does."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shelfcast
from tests.known_forecast import run_known_night
from tests.projects import day, said, simulated_sales, write_project

SALES = simulated_sales(stores=2, products=2, days=30)
PAST_PLANS = {
    "prices": f"date,product,price\n{day(-29)},P1,2.5\n",
    "promotions": f"start,end,product\n{day(-20)},{day(-18)},P1\n",
    "stock": f"date,store,product,on_hand\n{day(-15)},S1,P2,0\n",
}


def deliver(root, name, rows):
    (root / "data" / "sales").mkdir(exist_ok=True)
    rows.write_csv(root / "data" / "sales" / f"{name}.csv")


def archive(root, name):
    (root / "data" / "sales" / f"{name}.csv").unlink()


def between(first, last):
    return SALES.filter(pl.col("date").is_between(day(first), day(last)))


def run(root, **options):
    return shelfcast.run(root, direct=True, **options)


def assert_sales(root, expected):
    assert_frame_equal(shelfcast.sql("FROM sales", root), expected, check_row_order=False)


@pytest.fixture(scope="module")
def one_night(tmp_path_factory):
    """On old.csv and new.csv, which end two days before SALES."""
    folder = write_project(tmp_path_factory.mktemp("restoring"), sales=SALES, **PAST_PLANS)
    (folder / "data" / "sales.csv").unlink()
    deliver(folder, "old", between(-29, -10))
    deliver(folder, "new", between(-9, -2))
    return run_known_night(folder)


@pytest.fixture
def root(one_night, known_forecast, tmp_path):
    return shutil.copytree(one_night, tmp_path / "project")


def test_archived_sales_and_plans_come_back_from_the_warehouse_and_can_be_corrected(root):
    plans = {view: shelfcast.sql(f"FROM {view}", root) for view in ("prices", "promotions", "stock_outs")}
    archive(root, "old")
    for table in PAST_PLANS:
        (root / "data" / f"{table}.csv").unlink()
    shutil.rmtree(root / "state")
    deliver(root, "tonight", between(-1, 0))
    assert f"{len(between(-29, -10))} rows of sales, {day(-29)} to {day(-10)}" in said(run(root), "state_lost")
    assert_sales(root, SALES)
    for view, rows in plans.items():
        assert len(rows) == 1
        assert_frame_equal(shelfcast.sql(f"FROM {view}", root), rows)

    corrected = between(-20, -20).with_columns(units=99.0)
    deliver(root, "correction", corrected)
    assert not said(run(root), "state_lost")
    assert_sales(root, pl.concat([SALES.filter(pl.col("date") != day(-20)), corrected]))


def test_an_older_database_gets_the_nights_since_even_if_the_warehouse_was_rolled_back_to_a_run_that_it_knows(root):
    store = root / "state" / "store.duckdb"
    backup = store.read_bytes()
    deliver(root, "yesterday", between(-1, -1))
    run(root)
    shelfcast.rollback(root)
    archive(root, "yesterday")
    store.write_bytes(backup)
    before = (root / "warehouse.duckdb").read_bytes()
    for command in (shelfcast.rollback, shelfcast.backtest):
        with pytest.raises(shelfcast.ShelfcastError, match="does not hold the run"):
            command(root)
    deliver(root, "tonight", between(0, 0).with_columns(units=pl.lit("many")))
    with pytest.raises(shelfcast.RunBlocked):
        run(root)
    assert (root / "warehouse.duckdb").read_bytes() == before

    deliver(root, "tonight", between(0, 0))
    run(root)
    assert_sales(root, SALES)


def test_a_lost_correction_is_refused_until_the_database_is_back_or_the_user_decides(root):
    store = root / "state" / "store.duckdb"
    deliver(root, "correction", between(-5, -5).with_columns(units=99.0))
    run(root)
    archive(root, "correction")
    archive(root, "old")
    backup, before = store.read_bytes(), (root / "warehouse.duckdb").read_bytes()
    store.unlink()
    for _ in range(2):
        with pytest.raises(shelfcast.InputError, match=f"S1 on {day(-5)}, .* 99.00 units .* --force"):
            run(root)
    assert (root / "warehouse.duckdb").read_bytes() == before

    store.write_bytes(backup)
    summary = run(root)
    assert not {"lost_runs", "scoring_failed", "state_lost"} & {alert.kind for alert in summary.alerts}
    assert shelfcast.sql(f"SELECT min(units) FROM sales WHERE date = '{day(-5)}'", root).item() == 99

    store.unlink()
    assert "by force" in said(run(root, force=True), "state_lost")
    assert_sales(root, between(-29, -2))


def test_a_correction_that_keeps_the_days_total_is_missed_no_more_than_another(root):
    swapped = between(-5, -5).with_columns(pl.col("product").replace({"P1": "P2", "P2": "P1"}))
    deliver(root, "correction", swapped)
    run(root)
    archive(root, "correction")
    (root / "state" / "store.duckdb").unlink()
    with pytest.raises(shelfcast.InputError, match=f"on {day(-5)}"):
        run(root)


def test_stores_under_new_names_are_not_counted_twice_and_rebuild_can_start_afresh(root):
    renamed = between(-9, -2).with_columns(pl.col("store").str.to_lowercase())
    archive(root, "old")
    deliver(root, "new", renamed)
    shutil.rmtree(root / "state")
    with pytest.raises(shelfcast.InputError, match="--drop-history"):
        run(root)
    shelfcast.rebuild(root, drop_history=True)
    run(root)
    assert_sales(root, renamed)


def test_a_damaged_database_names_the_cure_and_an_unreadable_warehouse_of_no_record_is_kept(root):
    store = root / "state" / "store.duckdb"
    store.write_bytes(b"spoilt" * 5000)
    with pytest.raises(shelfcast.ShelfcastError, match="move the file away"):
        run(root)
    store.unlink()
    (root / "warehouse.duckdb").write_bytes(b"spoilt too")
    assert "It may hold sales" in said(run(root), "state_lost")
    assert [path.read_bytes() for path in root.glob("warehouse-unreadable-*")] == [b"spoilt too"]


def test_a_blocked_night_does_not_overwrite_an_unreadable_warehouse_of_no_record(root):
    shutil.rmtree(root / "state")
    (root / "warehouse.duckdb").write_bytes(b"spoilt")
    (root / "data" / "sales" / "bad.csv").write_text(f"date,store,product,units\n{day(-1)},S1,P1,plenty\n")
    with pytest.raises(shelfcast.RunBlocked):
        run(root)

    archive(root, "bad")
    assert "It may hold sales" in said(run(root), "state_lost")
    assert [path.read_bytes() for path in root.glob("warehouse-unreadable-*")] == [b"spoilt"]


def test_the_warehouse_of_a_backtest_before_the_first_night_is_not_taken_for_a_lost_one(tmp_path):
    config = '[forecast]\nhorizon = 7\n[models]\nuse = ["moving_average"]\n'
    root = write_project(tmp_path / "project", config=config, sales=SALES)
    shelfcast.backtest(root, origins=1)

    assert not said(run(root), "state_lost")
    assert not list(root.glob("warehouse-unreadable-*"))
