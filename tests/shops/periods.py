"""Words for choosing a shop's periods. Each is a Polars expression, so they combine: `leads(1, 7) & ~WEEKEND`."""

import numpy as np
import polars as pl

DATE = pl.col("date")  # a period's first day
LEAD = pl.col("lead")  # 0 is the last period with sales, and 1 the first of the horizon
ALWAYS = LEAD.is_not_null()

WEEKDAY = DATE.dt.weekday()
MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = (WEEKDAY.eq(number) for number in range(1, 8))
DAY_OF_MONTH = DATE.dt.day()
MONTH = DATE.dt.month()
YEAR = DATE.dt.year()


def leads(first, last):
    """The periods from one lead to another, both included."""
    return LEAD.is_between(first, last)


def dates(*days):
    """The periods that start on these days, given as "YYYY-MM-DD"."""
    return DATE.cast(pl.String).is_in(days)


def yearly(first, last):
    """The periods that start from one "MM-DD" to another, in every year."""
    return DATE.dt.strftime("%m-%d").is_between(pl.lit(first), pl.lit(last))


def days_before(feast, days):
    """The run-up to each day of a feast: so many days, which end on its eve."""
    return pl.any_horizontal(feast.shift(-ahead, fill_value=False) for ahead in range(1, days + 1))


def yearly_wave(peak):
    """A wave over the year, from 1 on the "MM-DD" of its peak to -1 half a year away."""
    days_since_peak = (DATE - pl.lit(f"2000-{peak}").str.to_date()).dt.total_days()
    return (2 * np.pi * days_since_peak / 365.25).cos()
