"""The stages of the forecast: how to switch each off, and which test should then fail.

This is the only file here that knows the inside of models/. `python -m tests.shops.ablation` goes through it, and
`python -m benchmarks.ablation` measures each stage on real data.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from unittest.mock import patch

import numpy as np

from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.weights import Weights
from shelfcast.models.demand.baseline import SETTINGS as BASELINE_SETTINGS


@dataclass(frozen=True)
class Switch:
    target: str  # what is replaced, under the name by which its caller finds it
    without: Callable  # from the real object to the one that takes its place

    def switched_off(self):
        """A context manager. It raises if the target has been renamed."""
        return patch(self.target, self.without(resolve_name(self.target)))


@dataclass(frozen=True)
class Stage(Switch):
    test: str  # FILE::TEST, in this folder


def set_to(value):
    return lambda real: value


def returns(value):
    return lambda real: lambda *arguments, **options: value


def returns_argument(position):
    return lambda real: lambda *arguments, **options: arguments[position]


def changes_result(change):
    return lambda real: lambda *arguments, **options: change(real(*arguments, **options))


def drops_driver(*names):
    """Its regressors become zero, so that trees which were trained with them can still be asked."""

    def zeroed(values):
        if isinstance(values, dict):
            return {detail: np.zeros_like(column) for detail, column in values.items()}
        return None if values is None else np.zeros_like(values)

    return lambda drivers: tuple(
        replace(driver, values=changes_result(zeroed)(driver.values)) if driver.name in names else driver
        for driver in drivers
    )


def with_prior(name, **prior):
    return lambda drivers: tuple(
        replace(driver, prior=driver.prior._replace(**prior)) if driver.name == name else driver for driver in drivers
    )


def drops_columns(prefix):
    return changes_result(lambda columns: [column for column in columns if not column.name.startswith(prefix)])


def leaves_days_whole(read_panel):
    def read(*arguments):
        panel, recorded = read_panel(*arguments)
        return replace(panel, exposure=np.ceil(panel.exposure)), recorded

    return read


STAGES = {
    # From sales to demand
    "spikes": Stage(
        "shelfcast.models.demand.spikes._with_units",
        returns_argument(0),
        "test_cleaning.py::test_a_bulk_order_is_not_expected_again",
    ),
    "gross errors": Stage(
        "shelfcast.models.demand.estimate.without_gross_errors",
        returns_argument(0),
        "test_safeguards.py::test_a_day_entered_too_large_does_not_move_the_forecast[a whole day]",
    ),
    "runs of gross errors": Stage(
        "shelfcast.models.demand.spikes.SETTINGS",
        lambda settings: replace(settings, most_mistaken=0),
        "test_safeguards.py::test_a_run_of_days_entered_too_large_is_no_new_level[rice-park]",
    ),
    "lost sales": Stage(
        "shelfcast.models.demand.estimate.with_lost_sales",
        returns_argument(0),
        "test_cleaning.py::test_sales_that_sold_out_are_completed_to_the_demand",
    ),
    "jumps behind sell-outs": Stage(
        "shelfcast.models.demand.availability.lost_sales._jump_probabilities",
        changes_result(np.zeros_like),
        "test_trading.py::test_demand_is_met_with_little_stock_once_it_can_be[triples-8]",
    ),
    "partly in stock": Stage(
        "shelfcast.flows.forecast.job.read_panel",
        leaves_days_whole,
        "test_cleaning.py::test_a_day_half_in_stock_counts_as_half_a_day",
    ),
    "untracked stock": Stage(
        "shelfcast.models.demand.availability.records.UNTRACKED_SHARE",
        set_to(2),
        "test_cleaning.py::test_stock_that_is_always_nil_and_yet_sells_is_taken_as_untracked",
    ),
    "recurring large orders": Stage(
        "shelfcast.models.demand.spikes._group_peaks",
        changes_result(np.zeros_like),
        "test_cleaning.py::test_large_orders_that_recur_in_a_group_are_not_cut",
    ),
    "returns": Stage(
        "shelfcast.models.demand.returns._cancel_sales",
        returns(None),
        "test_cleaning.py::test_slow_and_fast_sellers_are_both_forecast_net_of_returns",
    ),
    # Availability
    "gaps": Stage(
        "shelfcast.models.demand.availability.gaps.smoothed_probabilities",
        changes_result(np.zeros_like),
        "test_availability.py::test_a_dip_that_all_stores_saw_once_is_a_shortage",
    ),
    "closed seasons": Stage(
        "shelfcast.models.demand.availability.gaps.closed_seasons",
        changes_result(np.zeros_like),
        "test_availability.py::test_a_gap_that_comes_back_each_year_is_a_closed_season[sales alone]",
    ),
    "stock counts": Stage(
        "shelfcast.etl.panel.stock.shelf_from_counts",
        changes_result(np.zeros_like),
        "test_availability.py::test_short_deliveries_are_no_fall_in_demand",
    ),
    "chance of a sale": Stage(
        "shelfcast.models.routes.model.chances_of_sale",
        changes_result(np.ones_like),
        "test_availability.py::test_sales_are_forecast_by_the_chance_of_a_return",
    ),
    # Lift
    "promotions": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        drops_driver("promotion"),
        "test_lift.py::test_each_kind_of_promotion_has_its_own_lift",
    ),
    "after promotion": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        drops_driver("after promotion"),
        "test_lift.py::test_sales_dip_in_the_days_after_a_promotion",
    ),
    "rivals": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        drops_driver("rivals"),
        "test_lift.py::test_a_promotion_takes_sales_from_its_rivals",
    ),
    "temporary cuts": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        drops_driver("price", "cut with promotion"),
        "test_prices.py::test_each_product_answers_a_price_cut_by_its_own_elasticity",
    ),
    "regular price": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        drops_driver("regular price"),
        "test_prices.py::test_a_lasting_cut_and_a_deal_each_have_their_own_elasticity",
    ),
    "rivals' regular prices": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        drops_driver("rivals' regular prices"),
        "test_prices.py::test_a_lasting_cut_takes_sales_from_its_rival",
    ),
    "kind by depth": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        with_prior("cut with promotion", sd=1e-3, group_sd=1e-3, product_sd=1e-3),
        "test_prices.py::test_a_deep_cut_sells_more_in_the_leaflet_than_on_the_shelf_alone",
    ),
    "earlier cuts": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        drops_driver("earlier cuts"),
        "test_prices.py::test_shoppers_who_stocked_up_on_a_cut_buy_less_after_it",
    ),
    "no shift in a deal": Stage(
        "shelfcast.models.demand.shifts.on_deal",
        changes_result(np.zeros_like),
        "test_prices.py::test_a_deal_that_sold_unusually_well_is_no_new_level",
    ),
    "limit on planned prices": Stage(
        "shelfcast.models.demand.offers.SETTINGS",
        lambda settings: replace(settings, planned_margin=10),
        "test_prices.py::test_a_mistyped_price_counts_as_little_more_than_the_deepest_cut_seen",
    ),
    "end of an offer price": Stage(
        "shelfcast.models.demand.price_path.ended_with_promotions",
        lambda real: lambda rows, promotions, now: (rows, rows),
        "test_prices.py::test_with_no_price_planned_an_offer_price_ends_with_its_promotion",
    ),
    "usual cut of a promotion": Stage(
        "shelfcast.models.demand.price_path.with_usual_cuts",
        returns_argument(0),
        "test_prices.py::test_a_promotion_that_is_planned_without_its_price_sells_like_the_earlier_ones",
    ),
    "end of an unlisted deal": Stage(
        "shelfcast.models.demand.price_path._has_news",
        changes_result(np.ones_like),
        "test_prices.py::test_an_unlisted_deal_ends_when_the_products_deals_usually_do",
    ),
    "unplanned promotions": Stage(
        "shelfcast.flows.forecast.jobs.unplanned_deals",
        returns(None),
        "test_unplanned.py::test_past_the_plan_the_usual_promotions_are_expected",
    ),
    "drivers": Stage(
        "shelfcast.models.demand.drivers.DRIVERS",
        drops_driver("driver"),
        "test_lift.py::test_a_driver_has_an_effect_that_bends",
    ),
    "bends of a driver": Stage(
        "shelfcast.models.demand.drivers.SETTINGS",
        lambda settings: replace(settings, bends=()),
        "test_lift.py::test_a_driver_has_an_effect_that_bends",
    ),
    "evidence for a driver": Stage(
        "shelfcast.models.demand.lift.shows_effect",
        changes_result(np.ones_like),
        "test_lift.py::test_a_driver_that_moves_nothing_gets_no_effect",
    ),
    # Calendar
    "weekdays": Stage(
        "shelfcast.models.demand.patterns.fit_weekdays",
        returns(None),
        "test_calendar.py::test_a_product_has_a_weekday_of_its_own",
    ),
    "days of the month": Stage(
        "shelfcast.models.demand.patterns.fit_days_of_month",
        returns(None),
        "test_calendar.py::test_a_product_has_a_day_of_the_month_of_its_own",
    ),
    "working days": Stage(
        "shelfcast.models.demand.rhythm._keeps_working_days",
        changes_result(np.zeros_like),
        "test_calendar.py::test_a_peak_on_the_last_working_day_moves_off_the_weekend",
    ),
    "weekdays in sarimax": Stage(
        "shelfcast.models.structure.calendar._within_month",
        drops_columns("weekday"),
        "test_calendar.py::test_a_store_has_a_weekday_of_its_own",
    ),
    "paydays": Stage(
        "shelfcast.models.structure.calendar._within_month",
        drops_columns("payday"),
        "test_calendar.py::test_a_listed_payday_and_the_day_after_it_are_learnt_from_four_months",
    ),
    "week of the month": Stage(
        "shelfcast.models.structure.calendar._harmonics",
        drops_columns("day of month"),
        "test_weeks_and_months.py::test_a_week_has_its_place_in_the_month",
    ),
    "own week of the month": Stage(
        "shelfcast.models.demand.patterns.fit_weeks_of_month",
        returns(None),
        "test_weeks_and_months.py::test_a_product_has_a_week_of_the_month_of_its_own",
    ),
    "changed weekdays": Stage(
        "shelfcast.models.demand.patterns.changed_weekdays",
        returns(None),
        "test_calendar.py::test_a_stores_changed_weekday_is_followed",
    ),
    # Events
    "events": Stage(
        "shelfcast.models.demand.patterns.fit_events",
        returns(None),
        "test_events.py::test_a_fair_seen_four_times_is_expected_in_full",
    ),
    "run-up to a moving feast": Stage(
        "shelfcast.models.demand.events.terms.RUN_UP",
        set_to(()),
        "test_events.py::test_the_last_days_before_a_moving_feast_have_their_own_effects",
    ),
    "holidays in common": Stage(
        "shelfcast.models.demand.events.fit.fit_holidays",
        returns(None),
        "test_events.py::test_a_holiday_never_seen_sells_as_each_stores_own_sunday",
    ),
    # Season
    "season": Stage(
        "shelfcast.models.demand.patterns.fit_season",
        returns(None),
        "test_weeks_and_months.py::test_one_month_has_a_peak",
    ),
    "first Christmas": Stage(
        "shelfcast.models.demand.season.fit.fit_first_christmas",
        returns(None),
        "test_short_history.py::test_a_rise_in_advent_holds_until_christmas_and_no_longer",
    ),
    "season from one year": Stage(
        "shelfcast.models.demand.season.fit.SETTINGS",
        lambda settings: replace(settings, single_year_until=0),
        "test_season.py::test_a_peak_that_all_stores_saw_once_is_expected_back",
    ),
    "standouts": Stage(
        "shelfcast.models.demand.season.fit.typical_share",
        changes_result(np.ones_like),
        "test_season.py::test_a_slow_seller_does_not_inherit_its_neighbours_peak",
    ),
    "feasts between months": Stage(
        "shelfcast.models.demand.patterns.fit_feast_months",
        returns(None),
        "test_weeks_and_months.py::test_a_feasts_trade_moves_between_months",
    ),
    "moving feasts": Stage(
        "shelfcast.models.structure.calendar.find_feasts",
        changes_result(lambda feasts: replace(feasts, moving=[])),
        "test_weeks_and_months.py::test_a_weeks_peak_moves_with_its_feast[Easter]",
    ),
    # Level
    "shifts": Stage(
        "shelfcast.models.demand.shifts.SETTINGS",
        lambda settings: replace(settings, ages=dict.fromkeys(settings.ages, (1000, 1000))),
        "test_level.py::test_a_products_shift_is_followed",
    ),
    "fitted half-lives": Stage(
        "shelfcast.models.routes.model.choose_mixes",
        changes_result(lambda mixes: np.tile(BASELINE_SETTINGS.usual_mix, (len(mixes), 1))),
        "test_level.py::test_a_level_that_wanders_is_taken_from_the_last_days",
    ),
    # Life cycle
    "cold starts": Stage(
        "shelfcast.models.routes.model.with_cold_starts",
        returns_argument(1),
        "test_life_cycle.py::test_a_product_new_to_a_store_starts_from_its_sales_elsewhere",
    ),
    "ends by silence": Stage(
        "shelfcast.models.demand.estimate.outlook_of",
        changes_result(lambda outlook: replace(outlook, ended=np.zeros_like(outlook.ended))),
        "test_life_cycle.py::test_a_product_silent_everywhere_for_eight_weeks_has_ended",
    ),
    "range changes": Stage(
        "shelfcast.models.demand.range_changes._shrunk",
        changes_result(np.zeros_like),
        "test_range_changes.py::test_neighbours_take_over_where_they_have_before",
    ),
    "successors": Stage(
        "shelfcast.models.routes.shares.family_shares",
        changes_result(np.ones_like),
        "test_range_changes.py::test_a_successor_and_the_old_product_share_one_demand",
    ),
    "constant series": Stage(
        "shelfcast.models.routes.model.constants",
        changes_result(lambda units: np.full_like(units, np.nan)),
        "test_life_cycle.py::test_a_standing_order_is_forecast_exactly",
    ),
    # Routes, totals and quantiles
    "trees": Stage(
        "shelfcast.flows.tuning.tune.train",
        returns(None),
        "test_routes.py::test_the_trees_learn_that_a_promotion_wears_off",
    ),
    "blend weights": Stage(
        "shelfcast.flows.tuning.tune.learn_weights",
        returns(Weights()),
        "test_routes.py::test_steady_growth_is_carried_on",
    ),
    "plain forecast": Stage(
        "shelfcast.models.routes.sense.Sense.senseless",
        changes_result(np.zeros_like),
        "test_safeguards.py::test_a_series_that_runs_away_gets_its_plain_forecast[9]",
    ),
    "reconciliation": Stage(
        "shelfcast.flows.forecast.lay_out.reconciled",
        returns_argument(0),
        "test_totals.py::test_growth_that_no_group_shows_by_itself_raises_the_chains_total",
    ),
    "overrides": Stage(
        "shelfcast.flows.forecast.totals.products_reached",
        changes_result(np.zeros_like),
        "test_totals.py::test_an_override_in_units_is_met_and_spread_by_shares",
    ),
    "calibration": Stage(
        "shelfcast.flows.tuning.tune.learn_spreads",
        returns(Spreads()),
        "test_quantiles.py::test_the_chains_interval_allows_for_what_all_series_share",
    ),
    "own dispersion": Stage(
        "shelfcast.models.routes.model.noise_ratios",
        changes_result(np.ones_like),
        "test_quantiles.py::test_a_steady_seller_is_not_given_the_noise_of_lumpy_ones",
    ),
    "own shape": Stage(
        "shelfcast.models.combine.calibration._drawn_to_prior",
        returns(0.0),
        "test_quantiles.py::test_quantiles_take_the_shape_of_a_series_own_errors",
    ),
}
