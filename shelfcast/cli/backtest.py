"""`shelfcast backtest`."""

from typing import TYPE_CHECKING, Annotated

import typer

from shelfcast.cli._options import HERE, Directory

if TYPE_CHECKING:
    import polars as pl

EXAMPLES = """Examples:

\b
  shelfcast backtest               the last four horizons
  shelfcast backtest --origins 8
  shelfcast backtest --orders      sales lost, stock and waste, beside a weeks-of-cover rule
  shelfcast sql "FROM accuracy WHERE source = 'backtest' AND origin IS NULL AND lead = 1\""""
FORMATS = {"wrmsse": ".3f", "wape": ".1%", "bias": "+.1%", "spl": ".3f", "coverage": ".1%"}


def command(
    directory: Directory = HERE,
    origins: Annotated[
        int | None, typer.Option(metavar="N", help="How many nights to replay, a horizon apart.  [default: 4]")
    ] = None,
    orders: Annotated[bool, typer.Option("--orders", help="Replay the order policy instead.")] = False,
) -> None:
    """Replay past nights; compare models, routes and the blend with seasonal naive."""
    import polars as pl
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from shelfcast.api.backtest import backtest
    from shelfcast.flows.running.summary import left_out_words

    if orders:
        _show_orders(backtest(directory, origins=origins, orders=True, progress=True))
        return
    scores = backtest(directory, origins=origins, progress=True)
    pooled, dates = scores.filter(pl.col("origin").is_null()), scores["origin"].drop_nulls().unique().sort()
    whole, blend, pairs = pl.col("lead").is_null(), pl.col("model") == "blend", pl.col("level") == "product x store"
    console = Console(highlight=False)
    console.print(
        f"Means over {len(dates)} origin{'s' * (len(dates) > 1)}, {dates[0]} to {dates[-1]}. Lower is better."
    )
    for title, key, rows in (
        ("Every level together", "model", pooled.filter(whole, level="overall").sort("wrmsse")),
        ("Product x store", "model", pooled.filter(whole, pairs).sort("wrmsse")),
        ("The blend, by level", "level", pooled.filter(whole, blend)),
        (
            "The blend at product x store, by lead",
            "lead",
            pooled.filter(blend, pairs, pl.col("lead").is_in([1, 2, 4, 7, 14, 28])),
        ),
    ):
        table = Table(key, title=f"\n{title}", title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
        for measure in FORMATS:
            table.add_column(measure, justify="right")
        for row in rows.iter_rows(named=True):
            numbers = ("" if row[name] is None else format(row[name], style) for name, style in FORMATS.items())
            table.add_row(Text(str(row[key])), *numbers)
        console.print(table)
    console.print(f"\n{left_out_words(*pooled.select('series_left_out', 'periods_left_out').row(0))}")
    for interval in pooled["interval"].drop_nulls().head(1):
        console.print(
            f"Coverage is of the {interval:.0%} interval. Every level, lead and origin is in the view accuracy."
        )


def _show_orders(policies: "pl.DataFrame") -> None:
    from shelfcast.cli._display import show_table

    formats = {"cover": "g", "fill_rate": ".1%", "lost": ",.0f", "stock": ",.0f", "waste": ",.0f", "cost": ",.0f"}
    formats = {name: style for name, style in formats.items() if policies[name].count()}
    rows = [
        [row["policy"], *("" if row[name] is None else format(row[name], style) for name, style in formats.items())]
        for row in policies.iter_rows(named=True)
    ]
    ours = policies.row(0, named=True)
    title = f"Orders replayed on the sales of {ours['start']} to {ours['end']}, in units"
    show_table(title, ["policy", *(name.replace("_", " ") for name in formats)], rows, 1)
    print("\nThe cover rule tops up to so many times what recent sales would sell until the next delivery.")
    if (saved := ours["stock_saved"]) is None:
        print("No cover loses as few sales as shelfcast while holding stock, so the two cannot be compared.")
    else:
        print(f"For the same service, shelfcast holds {abs(saved):.0%} {'less' if saved >= 0 else 'more'} stock.")
