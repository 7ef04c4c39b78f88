"""The weekday and the week of the month on simulated sales, against statsmodels' Poisson regression."""

import numpy as np
import pytest
import statsmodels.api as sm

from shelfcast.models.demand.rhythm import fit_weekdays, fit_weeks_of_month
from tests.models.panels import FIRST_DAY, make_panel, patchy_availability

WEEKEND = np.array([0.7, 0.8, 0.8, 0.9, 1.1, 1.6, 1.1])
WORKDAYS = np.array([1.3, 1.2, 1.2, 1.2, 1.1, 0.6, 0.4])
DAYS = 210


def centred(logs):
    return logs - logs.mean(axis=-1, keepdims=True)


def poisson_regression(units, availability, slots):
    """Each slot's log effect, common to all series, each of which has a level of its own."""
    series, periods = np.nonzero(availability.reshape(-1, len(slots)))
    columns = np.column_stack([np.eye(slots.max() + 1)[slots[periods]], np.eye(series.max() + 1)[series, 1:]])
    stocked = availability > 0
    model = sm.GLM(units[stocked], columns, sm.families.Poisson(), exposure=availability[stocked])
    return centred(model.fit().params[: slots.max() + 1])


def test_each_groups_weekdays_are_those_of_a_poisson_regression_on_its_stocked_days():
    random = np.random.default_rng(0)
    groups = np.array([0, 0, 0, 1, 1, 1])
    weekdays = np.arange(DAYS) % 7
    availability = patchy_availability(random, (len(groups), 2, DAYS))
    availability[..., weekdays == 5] *= 0.6  # the shelves empty on Saturdays, which hides the peak
    pattern = np.array([WEEKEND, WORKDAYS])[groups][:, None, weekdays]
    units = random.poisson(random.uniform(50, 150, (len(groups), 2, 1)) * pattern * availability)
    panel = make_panel(units, groups=groups, availability=availability)

    found = centred(fit_weekdays(panel, panel.exposure).by_slot)

    for group in (0, 1):
        expected = poisson_regression(units[groups == group], availability[groups == group], weekdays)
        # The regression is of the whole group, and a series may keep a little of its own noise.
        assert found[panel.group == group].mean(axis=0) == pytest.approx(expected, abs=0.02)
        assert np.abs(found[panel.group == group] - expected).max() < 0.05


def test_one_huge_tuesday_does_not_make_tuesdays_busy():
    units = np.random.default_rng(1).poisson(100 * np.resize(WEEKEND, DAYS), (1, 1, DAYS))
    units[..., 7 * 15 + 1] *= 10
    panel = make_panel(units)

    found = centred(fit_weekdays(panel, panel.exposure).by_slot[0])

    truth = centred(np.log(WEEKEND))
    plain = poisson_regression(units, np.ones(units.shape), np.arange(DAYS) % 7)
    assert plain[1] - truth[1] > 0.15
    assert found == pytest.approx(truth, abs=0.07)


def test_the_weeks_of_the_month_are_those_of_a_poisson_regression():
    random = np.random.default_rng(2)
    thursdays = (FIRST_DAY + 3 + 7 * np.arange(156)).tolist()
    sixths = np.array([min((day.day - 1) // 5, 5) for day in thursdays])
    availability = patchy_availability(random, (3, 2, len(thursdays)))
    units = random.poisson(200 * np.array([1.3, 1.1, 1.0, 0.9, 0.8, 1.0])[sixths] * availability)
    panel = make_panel(units, frequency="week", availability=availability)

    found = centred(fit_weeks_of_month(panel, panel.exposure).by_slot)

    assert found.mean(axis=0) == pytest.approx(poisson_regression(units, availability, sixths), abs=0.02)
