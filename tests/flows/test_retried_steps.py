"""A whole night, with real models, in which every step is done twice; and one with hostile names."""

import polars as pl
from fastapi.testclient import TestClient
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.api.ui import monitor_app
from shelfcast.api.what_if import compared
from shelfcast.config import load_project
from shelfcast.flows.night import RunOptions, run_night
from tests.projects import CONFIG, day, simulated_sales

QUICK = '[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n'
SALES = simulated_sales(stores=2, products=3, days=60)


def twice(name, work):
    work()
    return work()


def test_a_night_whose_every_step_is_done_twice_publishes_the_same(make_project):
    config = CONFIG + QUICK + '[[export]]\nquery = "FROM orders"\nfile = "orders.csv"'
    tables = {"sales": SALES, "inventory": "store,product,on_hand\nS1,P1,3\n", "stock": None}
    usual, retried = (make_project(name, config=config, **tables) for name in ("usual", "retried"))
    for root in (usual, retried):
        shelfcast.run(root, direct=True, as_of=day(-1))
    run_night(load_project(usual))
    run_night(load_project(retried), RunOptions(), around=twice)
    for query in (
        "FROM forecast_history",
        "FROM orders",
        "FROM accuracy",
        "FROM audits",
        "FROM alerts",
        "SELECT run_id, status, series, forecast_units FROM runs",
    ):
        expected = shelfcast.sql(query, usual)
        assert len(expected), query
        assert_frame_equal(shelfcast.sql(query, retried), expected, check_row_order=False)


def test_names_of_folders_levels_and_columns_stay_text_in_sql(make_project):
    level, driver, odd = 'it\'s a "group"; -- {x} $y', "heat'); -- {z} $w", "O'Neil\n-- $1 {in_node}"
    sales = SALES.with_columns(pl.col("product").replace("P1", odd))
    root = make_project(
        'it\'s [a] "b" {pairs} $c * part=1 %s',
        config=f"[forecast]\nhorizon = 7\n[hierarchy]\nproduct = ['''{level}''']\n{QUICK}"
        '[[export]]\nquery = "FROM forecast"\nfile = "it\'s.csv"',
        sales=sales,
        products=pl.DataFrame({"product": [odd, "P2", "P3"], level: [odd, odd, "b"]}),
        stores=None,
        drivers=pl.DataFrame({"date": [day(n) for n in range(-59, 8)], driver: [n % 5 for n in range(67)]}),
        promotions=pl.DataFrame({"start": [day(-20)], "end": day(-18), "product": odd, "kind": odd}),
        events=pl.DataFrame({"date": [day(-30), day(2)], "event": odd}),
    )
    for back in (1, 0):
        summary = shelfcast.run(root, direct=True, as_of=day(-back))
        assert [alert for alert in summary.alerts if alert.severity == "error"] == []
    assert shelfcast.sql("SELECT product_levels FROM publication", root).item().to_list() == ["all", level, "product"]
    assert odd in pl.read_csv(root / "it's.csv", glob=False)["product"] and len(shelfcast.sql("FROM accuracy", root))
    answer = compared(
        root, promotions=pl.DataFrame({"start": [day(1)], "end": day(2), "product": odd, "kind": odd})
    ).forecast
    assert len(answer) == 2 * 3 * 7
    with TestClient(monitor_app(load_project(root), "127.0.0.1"), base_url="http://localhost") as client:
        for path in ("/explore", "/explore.csv", "/why", "/accuracy", "/search", "/data"):
            question = {"product_level": level, "product_node": odd, "q": odd}
            assert client.get(path, params=question).status_code == 200, path
    assert shelfcast.rollback(root).run_id == 1
