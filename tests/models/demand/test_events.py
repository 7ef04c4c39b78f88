"""The event estimator on calendars that are awkward for it. tests/shops has the ordinary ones."""

import numpy as np
import pytest

from tests.models.panels import demand_of, make_panel

HORIZON = 7
LEAD = np.arange(-199, HORIZON + 1)


def factors(rate, events):
    """The forecast of each coming day over the usual 20, in six products and two stores."""
    sold = np.random.default_rng(0).poisson(20 * rate[:-HORIZON], (6, 2, len(LEAD) - HORIZON))
    demand = demand_of(make_panel(sold, HORIZON, events=events))
    return (demand.levels[:, None] * demand.expected[:, -HORIZON:]).mean(axis=0) / 20


def test_among_a_hundred_names_the_one_with_an_effect_is_found():
    fair = np.isin(LEAD, [-150, -75, 2])
    idle = {f"name day {number}": np.isin(LEAD, [-number, -100 - number, 5]) for number in range(100)}
    found = factors(1 + 2 * fair, idle | {"zoo fair": fair})
    assert found[1] == pytest.approx(3, rel=0.15)
    assert found[4] == pytest.approx(1, abs=0.15)


def test_two_names_for_one_day_count_once():
    fair = np.isin(LEAD, [-150, -75, 2])
    assert factors(1 + 2 * fair, {"fair": fair, "Fair": fair})[1] == pytest.approx(3, rel=0.1)


def test_an_event_within_a_long_one_has_its_own_effect():
    holidays = LEAD % 50 < 15
    fair = np.isin(LEAD, [-145, -70, 2])
    found = factors((1 + 0.5 * holidays) * (1 + fair), {"holidays": holidays, "fair": fair})
    assert found[[1, 4]] == pytest.approx([3, 1.5], rel=0.1)


def test_an_event_that_was_never_seen_has_no_effect():
    assert factors(np.ones(len(LEAD)), {"fair": LEAD == 2}) == pytest.approx(1, abs=0.05)


def test_occurrences_that_disagree_leave_more_doubt_than_those_that_agree():
    past = [-160, -110, -60, -20]
    fair = np.isin(LEAD, [*past, 2])

    def size(effects):
        rate = np.ones(len(LEAD))
        rate[np.isin(LEAD, past)] = effects
        sold = np.random.default_rng(0).poisson(20 * rate[:-HORIZON], (6, 2, len(LEAD) - HORIZON))
        return demand_of(make_panel(sold, HORIZON, events={"fair": fair})).patterns.event_size[0, 1]

    assert size([1, 1, 1, 1]) < 0.1
    assert size([1.5, 0.67, 1.5, 0.67]) > 0.2


@pytest.mark.parametrize(("effect", "slip"), [(20, 1), (1, 1000)], ids=["a real peak", "a slip of the pen"])
def test_what_one_product_sold_at_an_event_leaves_the_others_alone(effect, slip):
    fair = np.isin(LEAD, [-160, -110, -60, -20, 2])
    rate = np.array([60.0, 25, 15])[:, None, None] * np.ones(len(LEAD))
    rate[0, :, fair] *= effect
    sold = np.random.default_rng(0).poisson(rate[..., :-HORIZON])
    sold[0, :, LEAD[:-HORIZON] == -60] *= slip
    demand = demand_of(make_panel(sold, HORIZON, events={"fair": fair}))
    forecast = demand.levels * demand.expected[:, LEAD == 2].ravel()
    assert forecast == pytest.approx(rate[:, 0, LEAD == 2].ravel(), rel=0.25)
