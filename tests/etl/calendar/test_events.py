"""Public holidays, by country, region and store."""

from datetime import date

import pytest

from shelfcast.etl.calendar.public_holidays import find_holidays
from shelfcast.warehouse.errors import InputError
from tests.projects import CONFIG, planned, said, simulated_sales


def country(code):
    return f'{CONFIG}[calendar]\ncountry = "{code}"\n'


def test_a_region_has_its_own_days(make_project):
    england, britain = (planned(make_project(code, config=country(code))).events for code in ("GB-ENG", "GB"))
    assert set(england["event"]) - set(britain["event"]) == {"Easter Monday"}


def test_a_stores_code_takes_the_place_of_the_country(make_project):
    stores = "store,region,holidays\nS1,a,de-by\nS2,a,\nS3,a,FR\n"
    plan = planned(make_project(stores=stores, config=country("DE")))

    def where(day):
        return set(plan.events.filter(date=day)["store_node"])

    assert (where(date(2024, 5, 30)), where(date(2024, 5, 8))) == ({"S1"}, {"S3"})
    assert (where(date(2024, 3, 29)), where(date(2024, 5, 9))) == ({"S1", "S2"}, {"all"})
    calendar, corpus_christi = plan.chain.calendar, plan.chain.timeline.periods.number(date(2024, 5, 30))
    assert calendar.eventful[calendar.design.variant, corpus_christi].tolist() == [True, False, False]


def test_a_wrong_code_is_named_with_the_valid_ones(make_project):
    with pytest.raises(InputError, match=r"calendar\.country.*GB-EN.*GB-ENG"):
        planned(make_project("config", config=country("GB-EN")))
    with pytest.raises(InputError, match=r'"Germany" of store S2.*Did you mean "DE"'):
        planned(make_project("table", stores="store,region,holidays\nS1,a,\nS2,a,Germany\n"))


@pytest.mark.parametrize(("code", "year", "alert"), [("DE", 2101, True), ("IN", 2090, True), ("DE", 2024, False)])
def test_a_year_that_the_package_lacks_alerts(make_project, code, year, alert):
    plan = planned(make_project(sales=simulated_sales(last_day=date(year, 6, 30)), config=country(code)))
    assert (f"{code} in {year}" in said(plan, "missing_holidays")) == alert


@pytest.mark.parametrize("code", ["RU", "HU", "CN"])
def test_substituted_days_share_one_name(code):
    days = find_holidays(code, date(2018, 1, 1), date(2024, 12, 31)).days
    moved = [name for _, name in days if "substituted" in name]
    assert len(moved) > 7 and set(moved) == {"Day off (substituted)"}


def test_a_region_is_advised_until_every_store_has_one(make_project):
    assert "Easter Monday" in said(planned(make_project("chain", config=country("GB"))), "holiday_region")
    stores = "store,region,holidays\nS1,a,GB-ENG\nS2,a,GB-SCT\nS3,a,GB-WLS\n"
    assert not said(planned(make_project("stores", stores=stores, config=country("GB"))), "holiday_region")
