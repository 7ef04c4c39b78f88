"""The advice to name a region."""

import pytest

from shelfcast.etl.calendar.public_holidays import region_advice


def test_britain_is_told_of_easter_monday_and_of_its_regions():
    [alert] = region_advice("gb", 2024)
    assert "ordinary days: Easter Monday" in alert.message
    assert "GB-ENG" in alert.message and "calendar.country" in alert.message


@pytest.mark.parametrize("code", ["UK", "AU", "CA", "CH", "DE", "ES", "IN", "MY"])
def test_a_country_whose_holidays_are_much_its_regions_own_is_advised(code):
    assert [alert.kind for alert in region_advice(code, 2024)] == ["holiday_region"]


@pytest.mark.parametrize("code", ["GB-SCT", "DE-BY", "US", "FR", "NL"])
def test_a_region_or_a_country_with_few_regional_holidays_is_not(code):
    assert region_advice(code, 2024) == []
