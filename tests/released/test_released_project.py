"""A project that a release stored opens whole, and goes on."""

import json

import duckdb
import polars as pl
import pytest
from fastapi.testclient import TestClient
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.api.ui import monitor_app
from shelfcast.api.what_if import compared
from shelfcast.config import load_project
from shelfcast.flows.delivery.publish import exclusive_database, publish_records
from shelfcast.warehouse.reader import open_warehouse
from tests.exports import loaded
from tests.projects import day, simulated_sales, write_project

CORRECTED = f"SELECT units FROM sales WHERE (date, store, product) = (DATE '{day(-10)}', 'S1', 'P1')"
OF_THE_RUN = ("forecast", "forecast_levels", "lead_time_demand", "lead_time_levels", "shares", "series", "publication")
SERIES_DAY = ("date", "store", "product")
OF_THE_ORDERS = ("orders", "exceptions", "stock_projection")
each_release = pytest.mark.parametrize("released", ["8e22eee", "da208c2"], indirect=True)


def views(root):
    with open_warehouse(root) as warehouse:
        names = warehouse.connection.sql("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall()
        return {name: warehouse.connection.sql(f"FROM {name}").pl() for (name,) in names}


def assert_holds(now, before):
    """Later releases may add columns."""
    assert_frame_equal(now.select(before.columns), before, check_row_order=False, rel_tol=1e-12)


def assert_shown_in_the_monitor(root, has_orders):
    pages = ["/", "/orders", "/runs", "/runs/1", "/accuracy", "/explore", "/why", "/what-if", "/data", "/profiles"]
    downloads = ["/explore.csv", "/search", "/edition"]
    series = {"product_level": "product", "product_node": "P1", "store_level": "store", "store_node": "S1"}
    question = series | {"product": "P1", "store": "S1", "q": "1", "units": 5}
    with TestClient(monitor_app(load_project(root), "127.0.0.1"), base_url="http://localhost") as client:
        for page in pages:
            assert client.get(page).status_code == 200, page
        described = client.get("/openapi.json").json()["paths"]
        for path in [*pages, *downloads, *(path for path, methods in described.items() if "get" in methods)]:
            expected = 404 if path.endswith("/order") and not has_orders else 200
            assert client.get(path.format(run_id=1), params=question).status_code == expected, path
        assert ("Hill Farm" in client.get("/orders").text) == has_orders


@pytest.mark.parametrize(("released", "count"), [("8e22eee", 34), ("da208c2", 43)], indirect=["released"])
def test_every_view_is_the_same_when_published_anew_from_the_migrated_database(released, count):
    before, project = views(released), load_project(released)
    assert shelfcast.status(released).run_id == 4 and len(before) == count
    with exclusive_database(project) as database:
        publish_records(database, project)
    after = views(released)
    for name, rows in before.items():
        assert_holds(after[name], rows)
    with duckdb.connect(released / "state" / "store.duckdb", read_only=True) as connection:
        assert connection.sql("SELECT max(version) FROM format_version").fetchall()[0][0] > 1


@each_release
def test_it_is_shown_runs_scores_its_earlier_runs_answers_what_if_and_rolls_back(released):
    before = views(released)
    has_orders = "orders" in before
    assert_shown_in_the_monitor(released, has_orders)
    cheaper = pl.DataFrame({"date": [day(1)], "product": "P1", "price": 1.0})
    with pytest.raises(shelfcast.InputError, match=r"another release.*shelfcast run"):
        shelfcast.what_if(released, prices=cheaper)
    assert json.loads((released / "state" / "tuning.json").read_text())["as_of"] == str(day(-5))
    simulated_sales().filter(date=day(-1)).write_csv(released / "data" / "sales" / "next.csv")
    summary = shelfcast.run(released, direct=True)
    assert (summary.run_id, summary.as_of) == (5, day(-1))
    # Whether the tuning is reused depends on its format; it must be readable either way.
    assert summary.tuned_as_of == day(-1 if summary.retuned else -5)
    assert not {"tuning_lost", "scoring_failed", "lost_runs"} & {alert.kind for alert in summary.alerts}

    after = views(released)
    assert shelfcast.sql(CORRECTED, released).item() == 17
    assert_holds(after["sales"].filter(pl.col("date") < day(-1)), before["sales"])
    assert_holds(after["forecast_history"].filter(pl.col("run_id") < 5), before["forecast_history"])
    for name in ("prices", "promotions", "stock_outs", "rejected_rows"):
        assert_holds(after[name], before[name])
    assert after["applied_overrides"]["reason"].to_list() == ["Tasting"]
    assert after["forecast"].filter(store="S2", date=day(3))["mean"].to_list() == [0] * 6

    scores = after["accuracy"].filter(level="all x all", model="blend", source="live").drop_nulls(["origin", "lead"])
    sold = after["sales"].filter(date=day(-1))["units"].sum()
    newest = scores.filter(pl.col("run_id") + pl.col("lead") == 5).sort("run_id")
    assert newest.select("run_id", "actual").rows() == [(run_id, sold) for run_id in (1, 2, 3, 4)]
    backtests = (found["accuracy"].filter(source="backtest") for found in (after, before))
    assert_holds(*backtests)

    if has_orders:
        assert_ordered_by_the_stored_tables(after)

    answer = compared(released, prices=cheaper).forecast
    assert_holds(answer.select("date", "store", "product", mean="base"), after["forecast"].select(*SERIES_DAY, "mean"))

    assert shelfcast.rollback(released).run_id == 4
    restored = views(released)
    for name in OF_THE_RUN + (OF_THE_ORDERS if has_orders else ()):
        assert_holds(restored[name], before[name])
    assert_shown_in_the_monitor(released, has_orders)


def assert_ordered_by_the_stored_tables(published):
    """By the supply, inventory and open_orders of make_project.py."""
    line = published["orders"].row(by_predicate=(pl.col("store") == "S1") & (pl.col("product") == "P2"), named=True)
    assert (line["supplier"], line["pack"], line["on_hand"], line["on_order"]) == ("O'Brien & Sons", 6, 8, 12)
    assert line["arrives"] == day(2) and line["cost"] == 1.5 * line["units"]


@pytest.mark.parametrize("released", ["da208c2"], indirect=True)
def test_the_migrations_keep_the_inputs_that_no_view_shows(released):
    def stored(connection):
        return [connection.sql(f"FROM {table}").pl() for table in ("drivers", "inventory", "open_orders", "supply")]

    with duckdb.connect(released / "state" / "store.duckdb", read_only=True) as connection:
        before = stored(connection)
    assert [len(rows) for rows in before] == [147, 19, 2, 3]
    with exclusive_database(load_project(released)) as database:
        for now, was in zip(stored(database.connection), before, strict=True):
            assert_holds(now, was)


def test_a_config_that_its_init_wrote_keeps_its_meaning(tmp_path):
    """Today's init would take the prices from the money, and leave the cancelled line out."""
    config = '[input.sales]\ndate_order = "day_first"\ndecimal = ","\n\n[input.sales.columns]\n'
    config += 'date = "Datum"\nproduct = "Artikel"\nunits = "Menge"\n'
    rows = "Datum;Artikel;Menge;Umsatz;Status\n01.02.2024;A;1,5;3,00;bezahlt\n01.02.2024;A;2;4,00;storniert\n"
    write_project(tmp_path, config, sales=rows)
    assert loaded(
        tmp_path, "SELECT month(date), store, product, sum(units) FROM sales GROUP BY ALL", "FROM prices"
    ) == [
        [(2, "store", "A", 3.5)],
        [],
    ]
