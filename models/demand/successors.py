"""A product and those that replace it are a *family*, and share one demand in each store."""

from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel
from shelfcast.models.structure.shelf import EMPTY, UNKNOWN


@dataclass(frozen=True, kw_only=True)
class SuccessorSettings:
    half_life_days: int = 7  # of the sales by which a family's demand is split; short, since a handover is quick


SETTINGS = SuccessorSettings()


def _members(panel: Panel) -> tuple[np.ndarray, Nodes]:
    """The series that are in a family of two or more, and those families."""
    rows = np.flatnonzero(np.bincount(panel.family)[panel.family] > 1)
    return rows, Nodes.gather(panel.family[rows], np.zeros_like(rows))


def with_family_drivers(panel: Panel) -> Panel:
    """While a member is not listed, it has the past prices and promotions of those that are."""
    rows, families = _members(panel)
    if not len(rows):
        return panel
    listed = panel.listed(0, panel.periods)[rows]
    drivers = {name: values.copy() for name, values in panel.drivers.items()}
    for values in drivers.values():
        past = values[rows, : panel.periods]
        of_listed = ratio(families.add(past * listed), families.add(listed))
        values[rows, : panel.periods] = np.where(listed, past, of_listed[families.of])
    return replace(panel, drivers=drivers)


def with_family_sales(panel: Panel) -> Panel:
    """Give every member its family's total sales, and the best stocked of the listed members' shelves."""
    rows, families = _members(panel)
    if not len(rows):
        return panel

    def shared(values: np.ndarray, combine: np.ufunc, *, of_members: np.ndarray, start: int) -> np.ndarray:
        combined = np.full((len(families), panel.periods), start, values.dtype)
        combine.at(combined, families.of, of_members)
        values = values.copy()
        values[rows] = combined[families.of]
        return values

    listed = panel.listed(0, panel.periods)
    units = shared(panel.units, np.add, of_members=panel.units[rows], start=0)
    exposure = shared(panel.exposure, np.maximum, of_members=panel.exposure[rows], start=0)
    on_shelf = shared(listed, np.logical_or, of_members=listed[rows], start=False)
    shelf = sold_out = None
    if panel.shelf is not None:
        shelf = shared(panel.shelf, np.minimum, of_members=np.where(listed, panel.shelf, EMPTY)[rows], start=EMPTY)
        shelf[~on_shelf] = UNKNOWN
    if panel.sold_out is not None:
        sold_out = shared(panel.sold_out, np.logical_or, of_members=panel.sold_out[rows], start=False) & (exposure == 0)
    awaited = np.bincount(panel.family, panel.awaited)[panel.family] > 0
    return replace(
        panel, units=units, exposure=exposure, shelf=shelf, sold_out=sold_out, on_shelf=on_shelf, awaited=awaited
    )


def family_shares(panel: Panel) -> np.ndarray:
    """Series x horizon: each one's share of its family's demand, from the members' own sales. One if it has no family.

    The listed members share in proportion to their exponentially weighted sales since the newest was launched. At that
    launch they start level, with one period's sales each.
    """
    shares = np.ones((len(panel.units), panel.horizon), np.float32)
    rows, families = _members(panel)
    if not len(rows):
        return shares
    newest = np.zeros(len(families), np.int64)
    np.maximum.at(newest, families.of, np.minimum(panel.start[rows], panel.periods))
    periods_since = (panel.periods - newest)[families.of]
    age = np.arange(panel.periods)[::-1]
    discount = 0.5 ** (panel.step.days / SETTINGS.half_life_days)
    recent = (panel.units[rows] * (age < periods_since[:, None])) @ discount**age
    a_periods_sales = families.add(panel.units[rows].mean(axis=1))[families.of]
    claim = recent + a_periods_sales * discount**periods_since + 1e-9
    claims = claim[:, None] * panel.listed(panel.periods, panel.periods + panel.horizon)[rows]
    shares[rows] = ratio(claims, families.add(claims)[families.of], otherwise=1)
    return shares
