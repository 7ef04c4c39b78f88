"""`shelfcast.plot`."""

from collections.abc import Iterable

import numpy as np
import polars as pl
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from shelfcast.api._frames import read_sales, to_polars
from shelfcast.etl.calendar.periods import Periods, frequency_of
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import ONE_STORE
from shelfcast.monitor.charts import Spec, escaped
from shelfcast.monitor.figures.parts import fan, line
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.views.columns import is_quantile

Ids = str | int | Iterable[str | int] | None
SOLD, FORECAST, BAND = "#2b3446", "#2f62e6", "rgba(47, 98, 230, 0.14)"
PANEL_PIXELS = 230


def plot(
    sales: object,
    forecast: object,
    *,
    product: Ids = None,
    store: Ids = None,
    history: int | None = None,
    most: int = 6,
) -> Figure:
    """A Plotly figure of sales, the mean and the fan of quantiles, with a panel for each series.

    It takes the frames that `shelfcast.forecast` takes and gives. Of the series that `product` and `store` leave, it
    shows the `most` largest, each with its last `history` periods: by default four horizons, and 52 at least.
    """
    if most < 1 or (history is not None and history < 0):
        raise InputError("most must be 1 or more, and history 0 or more.")
    sold, ahead = read_sales(to_polars(sales, "sales"), TableSettings()), _chosen(forecast, product, store)
    dates = ahead["date"].unique().sort().to_numpy()
    periods = Periods(frequency_of(dates if len(dates) > 1 else sold["date"].to_numpy(), fewest=2), dates[0].item())
    sold = sold.with_columns(period=periods.numbers(sold["date"].to_numpy()))
    history = max(4 * len(dates), 52) if history is None else history
    totals = ahead.group_by("store", "product").agg(pl.sum("mean"))
    shown = totals.sort("mean", "store", "product", descending=[True, False, False]).head(most).drop("mean").rows()
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    titles = [escaped(item if place == ONE_STORE else f"{item} in {place}") for place, item in shown]
    figure = make_subplots(rows, columns, subplot_titles=titles, horizontal_spacing=0.06, vertical_spacing=0.3 / rows)
    for number, (place, item) in enumerate(shown):
        own = {"store": place, "product": item}
        for trace in [*_fan(ahead.filter(**own)), _sales(sold.filter(**own), periods, history, len(dates))]:
            legend = {"showlegend": trace.get("showlegend", not number)}
            group = {"legendgroup": trace.get("name")}
            figure.add_trace(group | trace | legend, number // columns + 1, number % columns + 1)
    title = f"The {most} largest of {len(totals):,} series" if len(totals) > most else None
    figure.update_layout(template="plotly_white", height=120 + PANEL_PIXELS * rows, hovermode="x unified", title=title)
    return figure.update_yaxes(rangemode="tozero").update_annotations(font_size=13)


def _chosen(forecast: object, product: Ids, store: Ids) -> pl.DataFrame:
    rows = to_polars(forecast, "forecast")
    if missing := [name for name in ("date", "store", "product", "mean") if name not in rows]:
        raise InputError(f'forecast has no column "{missing[0]}". Give the sales first, then what forecast() returned.')
    rows = rows.with_columns(pl.col("date").cast(pl.Date), pl.col("store", "product").cast(pl.String))
    for name, ids in (("product", product), ("store", store)):
        if ids is not None:
            wanted = [str(item) for item in (ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids])]
            for item in sorted(set(wanted) - set(rows[name].unique())):
                raise InputError(f'The forecast has no series of the {name} "{item}".')
            rows = rows.filter(pl.col(name).is_in(wanted))
    if rows.is_empty():
        raise InputError("forecast has no rows to show.")
    return rows.sort("date")


def _fan(rows: pl.DataFrame) -> list[Spec]:
    dates = rows["date"].to_list()
    levels = {
        float(name[1:].replace("_", ".")) / 100: rows[name].to_list() for name in rows.columns if is_quantile(name)
    }
    bands = fan(dates, dict(sorted(levels.items())), FORECAST, BAND)
    return [*bands, line("Forecast", dates, rows["mean"].to_list(), FORECAST)]


def _sales(rows: pl.DataFrame, periods: Periods, history: int, horizon: int) -> Spec:
    """From the first row on, a period without one is zero. Sales inside the horizon are shown too."""
    totals = rows.group_by("period").agg(pl.when(pl.count("units") > 0).then(pl.sum("units")))
    units = dict(totals.iter_rows())
    span = np.arange(max(min(units, default=0), -history), min(max([-1, *units]) + 1, horizon))
    return line("Sold", periods.starts(span).tolist(), [units.get(period, 0) for period in span], SOLD, width=1.4)
