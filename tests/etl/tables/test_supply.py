"""Weekdays and titles, as buyers write them."""

import pytest

from shelfcast.etl.tables.supply import weekday_bits


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("mon wed fri", [0, 2, 4]),
        ("Monday, Tues.; THURS/Saturday", [0, 1, 3, 5]),
        ("Mon-Wed-Fri", [0, 2, 4]),
        ("mon - wed sat", [0, 1, 2, 5]),
        ("sat-tue", [5, 6, 0, 1]),
        ("Daily", range(7)),
    ],
)
def test_weekdays(text, days):
    assert weekday_bits(text) == sum(2**day for day in days)


def test_a_column_under_another_title_is_named_with_its_cure(loader):
    loader.write("sales.csv", "date,product,units\n2024-06-30,P,1")
    loader.write("supply.csv", "product,Description,supplier,Vendor,Case size,leadtme,MOQ,Cost\nP,Tea,A,7,6,3,12,2")
    alerts = loader.load(supply={"ignore": ["Cost"], "columns": {"minimum": "MOQ"}}).alerts
    cures = [alert.message.partition("write ")[2].partition(" under")[0] for alert in alerts]
    assert cures == ['pack = "Case size"', 'lead_time = "leadtme"', ""]
    assert 'not read: "Description", "Vendor"' in alerts[-1].message
