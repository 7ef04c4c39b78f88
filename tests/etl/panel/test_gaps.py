"""Why a store has no sales in a period, and the warning of a file that never came, on simulated sales."""

from datetime import date

import polars as pl
import pytest

import shelfcast
from tests.projects import CONFIG, day, planned, simulated_sales

DATE, STORE = pl.col("date"), pl.col("store")
QUICK = CONFIG + '[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n'
NOT_RECEIVED = "no sales received"


def reasons(plan, store):
    rows = plan.store_periods.filter(pl.col("reason").is_not_null(), store=store)
    return {when: (status, reason) for when, status, reason in rows.select("date", "status", "reason").rows()}


def test_only_a_listed_day_or_a_habit_explains_a_gap(make_project):
    gaps = (STORE == "S1") & DATE.is_in([day(-9), day(-3), day(0)])
    sundays = (STORE == "S2") & (DATE.dt.weekday() == 7)
    closures = pl.DataFrame({"date": [day(-9)], "store": "S1"})
    plan = planned(make_project(sales=simulated_sales().filter(~gaps & ~sundays), closures=closures))
    assert reasons(plan, "S1") == {
        day(-9): ("closed", "listed"),
        day(-3): ("closed", NOT_RECEIVED),
        day(0): ("late", NOT_RECEIVED),
    }
    assert set(reasons(plan, "S2").values()) == {("closed", "habit")}
    assert reasons(plan, "S3") == {}


def test_a_date_on_which_a_store_shuts_every_year_is_a_habit(make_project):
    feasts = [date(2023, 6, 27), date(2024, 6, 27)]
    plan = planned(make_project(sales=simulated_sales(stores=1, days=400).filter(~DATE.is_in(feasts))))
    assert reasons(plan, "S1") == dict.fromkeys(feasts, ("closed", "habit"))


def test_a_lost_day_marks_its_week(make_project):
    sales = simulated_sales().filter((STORE != "S1") | (day(-3) != DATE))
    plan = planned(make_project(sales=sales, config='[forecast]\nfrequency = "week"\nhorizon = 4\n'))
    assert reasons(plan, "S1") == {day(-6): ("open", NOT_RECEIVED)}


def warnings(root, as_of):
    alerts = shelfcast.run(root, direct=True, as_of=as_of).alerts
    return {alert.kind: alert.message for alert in alerts if alert.severity == "warning" and "S2" in alert.message}


@pytest.fixture
def lost_file(make_project):
    stores = pl.DataFrame({"store": ["S1", "S2", "S3"], "name": ["Leeds", "York", None], "region": "north"})
    sales = simulated_sales(days=70).filter((STORE != "S2") | (day(-8) != DATE))
    return make_project(sales=sales, stores=stores, config=QUICK)


def test_the_warning_of_a_file_that_never_came_is_kept_for_a_week(lost_file):
    assert warnings(lost_file, day(-8))["missing_stores"].startswith("Store York (S2) has sent no sales since")
    [(kind, message)] = warnings(lost_file, day(-1)).items()
    assert kind == "no_sales_received"
    assert message.startswith(f"Store York (S2): no sales received for {day(-8)}.")
    assert warnings(lost_file, day(0)) == {}


def test_listing_the_day_as_closed_ends_the_warning(lost_file):
    (lost_file / "data" / "closures.csv").write_text(f"date,store\n{day(-8)},S2\n")
    assert warnings(lost_file, day(-7)) == {}
