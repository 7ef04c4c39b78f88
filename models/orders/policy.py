"""Tonight's order for each line: the need, by service level or by cost, in the packs and room that a shop has."""

from typing import NamedTuple

import numpy as np

from shelfcast.models.orders.least_cost import Choices, cheapest_orders
from shelfcast.models.orders.lines import Lines, Terms
from shelfcast.models.orders.service import Need, find_need
from shelfcast.models.orders.settings import HIGHEST_SERVICE

NEAR_ENOUGH = 0.001


class Proposal(NamedTuple):
    units: np.ndarray
    wanted: np.ndarray  # what would be ordered but for the capacity
    needed: np.ndarray  # the same, but for packs and the minimum too
    raised: np.ndarray  # whether the minimum made it larger
    safety_stock: np.ndarray
    display: np.ndarray
    need: Need


def propose(lines: Lines, terms: Terms) -> Proposal:
    timing = lines.timing
    by_cost = ~np.isnan(terms.holding_cost + terms.shortage_cost)
    served = timing.served
    # The newsvendor's order ignores what a leftover costs after the next delivery, and so is the most that can pay.
    # A unit that expires is not held through its last period's end.
    held = terms.holding_cost * (served - timing.arrives - (timing.spoils < timing.until))
    newsvendor = np.clip(terms.shortage_cost / (terms.shortage_cost + held), 1 - HIGHEST_SERVICE, HIGHEST_SERVICE)
    need = find_need(lines, np.where(by_cost, newsvendor, terms.service_level))

    selling = lines.demand.before(served) > lines.demand.before(timing.arrives)
    display = _display(lines, terms) * selling
    pack = np.where(np.isnan(terms.pack), need.grain, terms.pack)
    least = np.maximum(in_packs(np.nan_to_num(terms.minimum), pack), pack)
    wanted = rounded_up((need.units + display) * selling, pack, least)
    if len(rows := np.flatnonzero(by_cost & (wanted > 0))):
        costs = terms.holding_cost, terms.shortage_cost, np.nan_to_num(terms.unit_cost)
        cheapest = cheapest_orders(lines, rows, Choices(least, wanted, pack, display, *costs))
        unfilled = display - need.stock_before - 0.5 * lines.demand.whole
        wanted[rows] = np.maximum(cheapest, rounded_up(unfilled, pack, least))[rows]
    units = within(wanted, terms.capacity - need.stock_before, pack, least)

    # By cost, the newsvendor's order is only an upper limit, so a smaller one that was chosen is the aim.
    aimed = np.where(by_cost, np.minimum(need.units, np.where(wanted > 0, wanted - display, 0)), need.units)
    needed = np.maximum(aimed + display, 0) * selling
    return Proposal(
        units=units.round(6),
        wanted=wanted.round(6),
        needed=needed.round(6),
        raised=(wanted > 0) & (in_packs(needed, pack) < least - 1e-9),
        safety_stock=np.maximum(aimed - need.bare, 0) * selling,
        display=display,
        need=need,
    )


def _display(lines: Lines, terms: Terms) -> np.ndarray:
    """The units to keep on the shelf. Once a line's end is in sight, no more than will sell after the next delivery."""
    demand, until = lines.demand, lines.timing.until
    display = np.nan_to_num(terms.display)
    ending = demand.end <= np.maximum(until, demand.mean.shape[1])
    still_to_sell = np.maximum(demand.before(demand.end) - demand.before(until), 0)
    return np.where(ending, np.minimum(display, np.rint(still_to_sell)), display)


def in_packs(units: np.ndarray, pack: np.ndarray) -> np.ndarray:
    """The fewest whole packs that hold `units`, as units."""
    return np.ceil((units - np.minimum(NEAR_ENOUGH, pack / 10)) / pack - 1e-9) * pack


def rounded_up(units: np.ndarray, pack: np.ndarray, least: np.ndarray) -> np.ndarray:
    """0, or whole packs that reach `least`."""
    whole = in_packs(units, pack)
    return np.where(whole > 0, np.maximum(whole, least), 0.0)


def within(units: np.ndarray, room: np.ndarray, pack: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Cut to the whole packs that fit, or to 0 if those are under `least`. A room of NaN has no limit."""
    fitting = np.fmin(units, -in_packs(-room, pack))
    return np.where(fitting >= least - 1e-9, fitting, 0.0)
