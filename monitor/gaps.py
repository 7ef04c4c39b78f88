"""The kinds of gap in a store's sales, in the order and the words in which pages show them."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Gap:
    label: str
    colour: str
    symbol: str  # Plotly's
    sign: str  # the same in a key


# By the names of sql/monitor/store_gaps.sql. Only a closure that the user listed is called one.
GAPS = {
    "listed": Gap(label="Closed", colour="var(--muted)", symbol="x-thin", sign="✕"),
    "habit": Gap(label="No sales, as usual", colour="var(--muted)", symbol="circle-open", sign="○"),
    "missing": Gap(label="No sales received", colour="var(--warn)", symbol="diamond", sign="◆"),
    "late": Gap(label="Late file", colour="var(--bad)", symbol="triangle-up", sign="▲"),
}
