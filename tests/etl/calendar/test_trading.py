"""Which days count as closed, in the past and ahead, on simulated sales."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.projects import CONFIG, day, forecast_tables, means, planned, said, series, simulated_sales

DATE, STORE = pl.col("date"), pl.col("store")
ITALY = CONFIG + '[calendar]\ncountry = "IT"\n'


def shut_ahead(plan):
    """Each store and lead, from 1, that is forecast as closed."""
    ids, ahead = plan.chain.hierarchy.stores.ids, plan.chain.openness[:, plan.chain.timeline.length :]
    return {(ids[int(store)], int(lead) + 1) for store, lead in np.argwhere(ahead == 0)}


def without(sales, stores, days):
    return sales.filter(~(STORE.is_in(stores) & DATE.is_in(days)))


def fair(*leads, **where):
    return pl.DataFrame({"date": [day(lead) for lead in leads], "event": "fair", **where})


@pytest.mark.parametrize(
    ("stores", "closed", "leads", "shut"),
    [
        (3, ["S2"], [-40], []),
        (1, ["S1"], [-40], []),
        (3, ["S2"], [-41, -40], []),
        (3, ["S2"], [-80, -40], ["S2"]),
        (3, ["S1", "S2", "S3"], [-40], ["S1", "S2", "S3"]),
        (12, ["S1", "S5", "S7"], [-40], ["S1", "S5", "S7"]),
        (12, ["S1", "S5"], [-40], []),
    ],
)
def test_one_absence_is_no_habit_unless_other_stores_shared_it(make_project, stores, closed, leads, shut):
    sales = without(simulated_sales(stores), closed, [day(lead) for lead in leads])
    plan = planned(make_project(sales=sales, events=fair(*leads, 3)))
    assert shut_ahead(plan) == {(store, 3) for store in shut}
    assert ("2024-07-03" in said(plan, "closed_days")) == bool(shut)


def test_a_holiday_just_past_the_horizon_closes_its_eve(make_project):
    """Whit Monday 2024 is 20 May. The store was shut on the two Whit Sundays before."""
    sales = simulated_sales(days=740, last_day=date(2024, 5, 12))
    sales = without(sales, ["S2"], [date(2022, 6, 5), date(2023, 5, 28)])
    plan = planned(make_project(sales=sales, config=CONFIG + '[calendar]\ncountry = "DE"\n'))
    assert shut_ahead(plan) == {("S2", 7)}


def test_an_event_closes_only_the_stores_that_it_reaches(make_project):
    sales = without(simulated_sales(), ["S1", "S2"], [day(-80), day(-40)])
    assert shut_ahead(planned(make_project(sales=sales, events=fair(-80, -40, 3, region="south")))) == {("S2", 3)}


def test_a_refit_over_two_events_is_one_absence(make_project):
    sales = without(simulated_sales(), ["S2"], [day(lead) for lead in range(-60, -30)])
    assert shut_ahead(planned(make_project(sales=sales, events=fair(-55, -35, 3)))) == set()


def test_a_refit_that_has_just_ended_shuts_no_weekday(make_project):
    sales = without(simulated_sales(), ["S2"], [day(lead) for lead in range(-53, -2)])
    assert shut_ahead(planned(make_project(sales=sales))) == set()


@pytest.mark.parametrize(("other_holidays", "shut"), [([date(2023, 8, 15)], {("S1", 4)}), ([], set())])
def test_a_lone_shop_that_keeps_holidays_is_closed_on_a_moving_one_seen_once(make_project, other_holidays, shut):
    sales = simulated_sales(stores=1, days=370, last_day=date(2024, 3, 28))
    sales = without(sales, ["S1"], [date(2023, 4, 10), *other_holidays])
    assert shut_ahead(planned(make_project(sales=sales, config=ITALY))) == shut


def orders(store, leads):
    return pl.concat(series(f"P{n}", [30], store, day(lead)) for n in range(10) for lead in leads)


@pytest.mark.parametrize("gaps", [(27, 38), (5, 10), (1, 4)])
def test_the_days_between_a_customers_orders_are_zeros(make_project, gaps):
    leads = -np.random.default_rng(0).integers(*gaps, 400).cumsum()
    leads = [int(lead) for lead in leads[leads > -360]]
    sales = pl.concat([orders("Ashby", leads), series("P0", [1] * 360, "Shop")])
    found = forecast_tables(make_project(sales=sales, config='[models]\nuse = ["moving_average"]'))
    assert set(found.store_periods["status"]) == {"open"}
    assert means(found, store="Ashby").mean() == pytest.approx(300 * len(leads) / 360, rel=0.5)


def test_a_shop_that_turns_into_a_monthly_customer_is_not_closed_between_orders(make_project):
    plan = planned(make_project(sales=orders("S1", [*range(-300, -180), *range(-150, 1, 30)])))
    assert set(plan.store_periods.filter(day(-120) < DATE)["status"]) == {"open"}


def test_a_saturday_stall_and_a_summer_kiosk_are_closed_in_between(make_project):
    sales = pl.concat([orders("stall", range(-400, 1, 7)), orders("kiosk", [*range(-400, -300), *range(-20, 1)])])
    plan = planned(make_project(sales=sales))
    assert dict(plan.store_periods.filter(status="open").group_by("store").len().rows()) == {"stall": 58, "kiosk": 121}
    assert shut_ahead(plan) == {("stall", lead) for lead in range(1, 8)} - {("stall", 6)}


def test_a_rare_customers_first_order_of_a_product_is_no_daily_rate(make_project):
    sales = [series("P1", [2, 0, 0] * 150), series("P1", [2], "Kiosk", day(-440)), series("P2", [60], "Kiosk")]
    found = forecast_tables(make_project(sales=pl.concat(sales), config=""))
    assert means(found, store="Kiosk").sum() < 60


def test_a_store_is_forecast_from_the_end_of_a_long_planned_closure(make_project):
    sales = simulated_sales(days=400).filter((STORE != "S3") | (day(-150) > DATE))
    closures = pl.DataFrame({"date": [day(lead) for lead in range(-150, 3)], "store": "S3"})
    found = forecast_tables(make_project(sales=sales, closures=closures))
    reopened = means(found, store="S3")
    assert not reopened[:2].any()
    assert reopened[2:7].sum() == pytest.approx(2 * means(found, store="S1")[2:7].sum(), rel=0.15)


def test_a_store_silent_for_eight_weeks_is_zero_with_an_alert(make_project):
    plan = planned(make_project(sales=simulated_sales().filter((STORE != "S3") | (day(-60) > DATE))))
    assert shut_ahead(plan) == {("S3", lead) for lead in range(1, 8)}
    assert "S3" in said(plan, "silent_stores")
