"""What past deliveries say of each supplier: how much of an order comes, and how late.

Lines that came on one lorry share its fate, so in all that concerns time, each order counts once, however many lines
it has.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl


@dataclass(frozen=True, kw_only=True)
class DeliverySettings:
    """Judgements. `benchmarks/late_supplier.py` measures the service that they give."""

    remembered_days: int = 365
    fewest_dates: int = 8  # on which deliveries were due, before their delays are allowed for
    # A line that is later than this was not supplied. No safety stock should wait for it, or for a mistyped date.
    longest_delay: int = 14  # days
    sure_to_come: float = 0.9  # the chance from which an overdue line is still counted on


SETTINGS = DeliverySettings()
DELAYS = {"supplier": pl.String, "days": pl.Int64, "chance": pl.Float64, "wait": pl.Float64}


def judged_deliveries(lines: pl.DataFrame, last_day: date) -> pl.DataFrame:
    """From rows of `order_book`, those that were due by `last_day` or have come. An order's lines that fared alike are
    one row, with their `delay` in days, their `weight` as a share of the order, and the units `owed` and `filled`."""
    owed = pl.col("units") - pl.col("cancelled") + pl.col("unfilled")  # what the buyer withdrew in time is not
    judged = lines.filter(
        ~pl.col("assumed"),
        owed > 0,
        (pl.col("arrives") <= last_day) | pl.col("first_received").is_not_null(),
        pl.col("arrives") > last_day - timedelta(SETTINGS.remembered_days),
    )
    delay = (pl.col("first_received") - pl.col("arrives")).dt.total_days()
    alike = judged.group_by("supplier", "order", "placed", "arrives", delay=delay, is_closed=pl.col("to_come") == 0)
    sums = alike.agg(lines=pl.len(), owed=owed.sum(), filled=pl.min_horizontal("received", owed).sum())
    return sums.with_columns(weight=pl.col("lines") / pl.sum("lines").over("order"))


def supplier_performance(deliveries: pl.DataFrame) -> pl.DataFrame:
    """From `judged_deliveries`, the rows of the view of that name, but for `in_safety_stock`."""
    weight = pl.col("weight") * pl.col("delay").is_not_null()

    def mean(values: pl.Expr) -> pl.Expr:
        return ((weight * values).sum() / weight.sum()).fill_nan(None)

    promised = (pl.col("arrives") - pl.col("placed")).dt.total_days()
    delay = pl.col("delay")
    return (
        deliveries.group_by("supplier")
        .agg(
            orders=pl.n_unique("order"),
            lines=pl.sum("lines"),
            fill_rate=pl.sum("filled") / pl.sum("owed"),
            on_time=mean(delay <= 0),
            promised_lead_time=pl.coalesce(mean(promised), promised.mean()),
            measured_lead_time=mean(promised + delay),
            lead_time_spread=(mean(delay**2) - mean(delay) ** 2).clip(0).sqrt(),
        )
        .with_columns(pl.col(pl.Float64).round(6))
        .sort("supplier")
    )


def fit_delays(deliveries: pl.DataFrame, last_day: date) -> pl.DataFrame:
    """The distribution of the delay D, in days, for each supplier with enough `judged_deliveries`. Of n orders, let k
    have been over so many `days` late:

        chance = P(D > days) = (k + min(k, 1) / 2) / (n + 1)
        wait   = E[D - days - 1 | D > days]

    That is Jeffreys' estimate, but for a delay that has never been seen. k / n gave too little service.

    A line that has missed days + 1 days is expected to miss `wait` more. That is null if too many of the lines that
    got so late never came at all.
    """
    came = (pl.col("delay") <= SETTINGS.longest_delay).fill_null(False)
    given_up = pl.col("arrives") < last_day - timedelta(SETTINGS.longest_delay)
    never_came = ~came & (given_up | pl.col("is_closed"))
    judged = deliveries.filter(pl.col("arrives").filter(came).n_unique().over("supplier") >= SETTINGS.fewest_dates)
    by_delay = judged.group_by("supplier", "delay", came=came, never_came=never_came).agg(pl.sum("weight"))

    weight = pl.col("weight")
    is_later = pl.col("came") & (pl.col("delay") > pl.col("days"))
    later = (weight * is_later).sum()
    wait = (weight * is_later * (pl.col("delay") - pl.col("days") - 1)).sum() / later
    chance = (later + pl.min_horizontal(later, 1) / 2) / ((weight * pl.col("came")).sum() + 1)
    is_sure = later / (later + (weight * pl.col("never_came")).sum()) >= SETTINGS.sure_to_come
    return (
        by_delay.join(pl.DataFrame({"days": range(SETTINGS.longest_delay)}), how="cross")
        .group_by("supplier", "days")
        .agg(chance=chance, wait=pl.when(later > 0, is_sure).then(wait))
        .with_columns(pl.col("chance", "wait").round(6))
        .sort("supplier", "days")
        .cast(pl.Schema(DELAYS))
    )


def late_chances(delays: pl.DataFrame, suppliers: pl.Series) -> np.ndarray:
    """Lines x days, as `Lines.late`. `delays` come from `fit_delays`."""
    chances = np.zeros((len(suppliers), SETTINGS.longest_delay))
    lines = suppliers.cast(pl.String).to_frame("supplier").with_row_index("line")
    known = lines.join(delays.filter(pl.col("chance") > 0), on="supplier", nulls_equal=True)
    chances[known["line"].to_numpy(), known["days"].to_numpy()] = known["chance"].to_numpy()
    return chances
