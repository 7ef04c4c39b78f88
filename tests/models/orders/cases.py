"""Order lines built from a few numbers."""

import numpy as np

from shelfcast.models.orders.lines import NEVER, Demand, Lines, Lots, Terms, Timing


def make_lines(lots, mean=10.0, noise=0.0, level_error=0.0, lead_time=2, review=7, shelf_life=None, whole=True):
    """`lots` has, for each line, its (first period, units) or (first period, units, last period)."""
    count = len(lots)
    means = np.ascontiguousarray(
        np.broadcast_to(np.asarray(mean, float), (count, np.shape(mean)[-1] if np.ndim(mean) else 28))
    )

    def each(value):
        return np.full(count, value)

    def last(first):
        return first + shelf_life - 1 if shelf_life else NEVER

    rows = [(line, lot[0], (*lot, last(lot[0]))[2], lot[1]) for line, own in enumerate(lots) for lot in own]
    line, first, final, units = np.array(rows, float).reshape(-1, 4).T.copy()
    return Lines(
        Demand(means, means[:, -1].copy(), each(NEVER), each(float(noise)), each(float(level_error)), each(whole)),
        Lots(line.astype(int), first.astype(int), final.astype(int), units),
        Timing(each(lead_time), each(lead_time + review), each(review), each(last(lead_time))),
        365,
    )


def make_terms(count=1, **given):
    given = {"service_level": 0.95} | given
    return Terms(**{name: np.full(count, float(given.get(name, np.nan))) for name in Terms._fields})
