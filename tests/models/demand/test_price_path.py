"""The price path, on weekly prices small enough to work out by hand; and what must hold for any prices."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from shelfcast.models.demand.price_path import price_path
from shelfcast.models.demand.price_rows import PriceRows, Promotions
from shelfcast.models.structure.periods import STEPS

HORIZON = 8
DEALS = [4, 4, 4, 3, 3, 4, 4, 4, 4, 3, 3, 4, 4, 4, 4]  # each lasts two weeks


def path_by_days(rows, promotions, *, weeks, planned_periods=0):
    """`rows` has a price for some days, and `promotions` their first days with the days after their last."""
    first, stop = np.array(promotions, np.int64).reshape(-1, 2).T
    day, price = np.array(list(rows.items())).T
    path = price_path(
        PriceRows.in_order(series=np.zeros(len(rows), np.int64), day=day.astype(np.int64), price=price * 1.0),
        Promotions(series=np.zeros_like(first), kind=np.zeros_like(first), first=first, stop=stop),
        product=np.array([0]),
        edges=7 * np.arange(weeks + HORIZON + 1),
        periods=weeks,
        planned_periods=planned_periods,
        step=STEPS["week"],
    )
    return path.assumed[0].round(4).tolist(), path.regular[0].round(4).tolist()


def path_of(past, plan=None, promoted=(), planned_periods=0):
    """`past` has a price for each week, and `plan` one for some leads, from 0. A row is dated where a price changes."""
    rows = {7 * week: price for week, price in enumerate(past) if week == 0 or price != past[week - 1]}
    rows |= {7 * (len(past) + lead): price for lead, price in (plan or {}).items()}
    promotions = [(7 * week, 7 * week + 7) for week in promoted]
    return path_by_days(rows, promotions, weeks=len(past), planned_periods=planned_periods)


def test_a_promotions_price_goes_back_on_the_day_and_a_row_after_it_stands():
    assumed, regular = path_by_days({0: 10, 66: 3}, [(66, 72)], weeks=10)
    assert assumed[9:12] == [(3 * 10 + 4 * 3) / 7, (2 * 3 + 5 * 10) / 7, 10]
    assert set(regular) == {10}
    assumed, _ = path_by_days({0: 10, 70: 3, 73: 8}, [(70, 73)], weeks=10)
    assert assumed[11:] == [8] * 7


def test_a_planned_promotion_with_no_price_has_the_usual_cut_unless_prices_are_planned():
    past = [4, 3, 4, 4, 3, 4, 5, 5]
    assumed, regular = path_of(past, promoted=[1, 4, 10])
    assert assumed[8:12] == [5, 5, 3.75, 5]
    assert regular[8:12] == [5] * 4
    assert path_of(past, plan={2: 5}, promoted=[1, 4, 10])[0][8:12] == [5] * 4
    assert path_of(past, promoted=[1, 4, 10], planned_periods=3)[0][8:12] == [5] * 4


def test_a_launch_offer_is_a_deal_below_the_price_that_follows():
    assumed, regular = path_by_days({70: 2, 84: 3}, [(70, 84)], weeks=10)
    assert assumed[10:13] == [2, 2, 3]
    assert regular[10:] == [3] * HORIZON


def test_a_history_may_begin_in_a_deal():
    _, regular = path_of([3, 3] + [4] * 10)
    assert set(regular) == {4}


def test_where_returns_are_listed_a_cut_that_a_promotion_announced_has_stayed():
    promotions = [(7, 14), (35, 42), (63, 70)]
    listed, _ = path_by_days({0: 4, 7: 3, 14: 4, 35: 3, 42: 4, 63: 3}, promotions, weeks=20)
    unlisted, _ = path_by_days({0: 4, 7: 3, 35: 3, 63: 3}, promotions, weeks=20)
    assert listed[:12] == [4, 3, 4, 4, 4, 3, 4, 4, 4, 3, 3, 3]
    assert unlisted[:12] == [4, 3, 4, 4, 4, 3, 4, 4, 4, 3, 4, 4]


def test_a_cut_that_comes_back_just_after_the_horizon_is_a_deal():
    _, regular = path_of([4] * 10, plan={HORIZON - 1: 3, HORIZON: 4})
    assert set(regular) == {4}


def test_a_cut_that_comes_back_within_six_weeks_is_a_deal_and_a_longer_one_is_regular():
    past = [4] * 3 + [3] * 6 + [4] * 8 + [3] * 7 + [5] * 3
    _, regular = path_of(past)
    assert regular[: len(past)] == [4] * 17 + [3] * 7 + [5] * 3


def test_a_promotions_price_goes_back_when_it_ends_whatever_is_planned_later():
    assumed, regular = path_of([4] * 9 + [3], plan={5: 5}, promoted=[9, 10])
    assert assumed[-HORIZON:] == [3, 4, 4, 4, 4, 5, 5, 5]
    assert regular[-HORIZON:] == [4] * 5 + [5] * 3


def test_a_promotions_price_stays_if_a_later_row_says_so():
    assumed, _ = path_of([4] * 9 + [3], plan={1: 3}, promoted=[9, 10])
    assert assumed[-HORIZON:] == [3] * HORIZON


def test_a_promotion_of_any_length_leaves_the_regular_price_alone():
    _, regular = path_of([4] * 3 + [3] * 12 + [4], promoted=range(3, 15))
    assert set(regular) == {4}


def test_a_last_cut_ends_like_the_products_other_deals():
    assumed, regular = path_of([*DEALS, 3])
    assert assumed[-HORIZON:] == [3] + [4] * 7
    assert set(regular) == {4}


def test_it_does_not_end_while_the_shops_prices_are_planned():
    assumed, _ = path_of([*DEALS, 3], planned_periods=3)
    assert assumed[-HORIZON:] == [3] * 3 + [4] * 5


def test_a_last_cut_stays_if_the_products_cuts_usually_do():
    assumed, regular = path_of([5] * 8 + [4] * 8 + [3])
    assert assumed[-HORIZON - 1 :] == regular[-HORIZON - 1 :] == [3] * (HORIZON + 1)


def test_a_planned_cut_with_no_end_is_a_new_regular_price():
    _, regular = path_of(DEALS, plan={0: 3})
    assert regular[-HORIZON:] == [3] * HORIZON


def test_a_mistyped_price_is_not_the_one_to_return_to():
    assumed, _ = path_of([*DEALS, 400, 4])
    assert assumed[-HORIZON:] == [4] * HORIZON


PRICES = st.sampled_from([2, 3, 4, 4, 4, 5])
LEADS = st.integers(0, HORIZON - 1)
PASTS = st.lists(PRICES, min_size=1, max_size=20)
PROMOTED = st.sets(st.integers(0, 20 + HORIZON), max_size=8)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(past=PASTS, plan=st.dictionaries(LEADS, PRICES, max_size=2), promoted=PROMOTED, restated=st.sets(LEADS))
def test_restating_any_of_the_assumed_prices_changes_nothing(past, plan, promoted, restated):
    assumed, regular = path_of(past, plan, promoted)
    more = {lead: assumed[len(past) + lead] for lead in restated}
    assert path_of(past, more | plan, promoted) == (assumed, regular)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(past=PASTS, plan=st.dictionaries(LEADS, PRICES, min_size=1), promoted=PROMOTED)
def test_a_plan_is_followed_and_leaves_the_past_alone(past, plan, promoted):
    assumed, regular = path_of(past, plan, promoted)
    assumed_before, regular_before = path_of(past, {}, promoted)
    assert {lead: assumed[len(past) + lead] for lead in plan} == plan
    assert assumed[: len(past)] == assumed_before[: len(past)]
    assert regular[: len(past)] == regular_before[: len(past)]
    assert all(price <= usual for price, usual in zip(assumed, regular, strict=True))
