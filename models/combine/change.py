"""Sums up what another plan changes, in units and revenue."""

from dataclasses import dataclass

import polars as pl

# A pair's role in the plan
PLANNED = "planned"  # a row of the plan is about it
RIVAL = "rival"  # it competes with such a pair in their store
OTHER = "other"
ROLES = pl.Enum([PLANNED, RIVAL, OTHER])


@dataclass(frozen=True, kw_only=True)
class Change:
    name: str
    base: float  # units, as published
    mean: float  # units, under the other plan
    base_revenue: float | None  # of the pairs that have a price; None if none has
    revenue: float | None


def sum_up(rows: pl.DataFrame) -> list[Change]:
    """`rows` have role, base, mean, base_price and price. Gives the planned pairs, their rivals, and both."""

    def change(name: str, *roles: str) -> Change:
        own = rows.filter(pl.col("role").is_in(roles))
        priced = own.drop_nulls(["base_price", "price"])
        return Change(
            name=name,
            base=float(own["base"].sum()),
            mean=float(own["mean"].sum()),
            base_revenue=priced["base"].dot(priced["base_price"]) if len(priced) else None,
            revenue=priced["mean"].dot(priced["price"]) if len(priced) else None,
        )

    changes = [change("Products in the plan", PLANNED)]
    if (rows["role"] == RIVAL).any():
        changes += [change("The rest of their groups", RIVAL), change("Together", PLANNED, RIVAL)]
    return changes
