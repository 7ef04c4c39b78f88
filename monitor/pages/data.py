"""Files loaded, rows rejected, and which store sent sales for which period."""

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from shelfcast.monitor import formats
from shelfcast.monitor.charts import embed, escaped
from shelfcast.monitor.downloads import csv_download
from shelfcast.monitor.figures.parts import date_axis
from shelfcast.monitor.gaps import GAPS
from shelfcast.monitor.node import Node
from shelfcast.monitor.parameters import PageNumber, Warehouse
from shelfcast.monitor.published import Publication, Row
from shelfcast.monitor.rendering import render
from shelfcast.warehouse.naming import name_and_id

ROWS_ON_PAGE = 20
STORES_ON_PAGE = 30
PERIODS_SHOWN = 56
NAME_WIDTH = 16  # characters beside the chart, which must fit a phone
MOST_ROWS_DOWNLOADED = 1_000_000  # about all that a spreadsheet holds
TOTALS = "SELECT count(*) AS files, sum(COLUMNS('^rows_')) FROM loaded_files"
router = APIRouter()


@router.get("/data")
def data(
    request: Request,
    published: Warehouse,
    file: str | None = None,
    file_page: PageNumber = 1,
    rejected_page: PageNumber = 1,
    store_page: PageNumber = 1,
) -> Response:
    # A first run that was blocked has files and rejected rows to show, and no forecast.
    completeness = None
    if published.has_forecast:
        run = published.run
        periods = min(PERIODS_SHOWN, run.history)
        span = {"first": run.start(-periods), "frequency": run.frequency}
        stores = published.page("completeness", store_page, STORES_ON_PAGE, **span)
        [last] = published.rows("node_store_periods", first=run.last_period, **Node().key)
        chart = _completeness_chart(run, stores.rows)
        kinds = {gap for store in stores.rows for gap in store["gaps"]}
        completeness = {"kinds": kinds, "run": run, "periods": periods, "stores": stores, "last": last, "chart": chart}
    return render(
        request,
        "data",
        totals=published.select(TOTALS)[0],
        files=published.page("files", file_page, ROWS_ON_PAGE),
        file=file,
        rejected=published.page("rejected_rows", rejected_page, ROWS_ON_PAGE, file=file),
        completeness=completeness,
        gaps=GAPS,
    )


@router.get("/data/rejected.csv")
def download(published: Warehouse, file: str | None = None) -> Response:
    columns = ["file", "line", "reason", "text"]
    page = published.page("rejected_rows", 1, MOST_ROWS_DOWNLOADED, file=file)
    rows = page.rows
    if more := page.total - len(rows):
        rows.append(dict.fromkeys(columns, "") | {"reason": f"And {more:,} more, in the view rejected_rows."})
    return csv_download("rejected-rows", columns, ([row[column] for column in columns] for row in rows))


def _completeness_chart(run: Publication, stores: list[Row]) -> Markup:
    dates = sorted({day for store in stores for day in store["dates"]})
    shades, notes = [], []
    gaps: dict[str, list[tuple[object, int]]] = {kind: [] for kind in GAPS}
    for place, store in enumerate(stores):
        cells = dict.fromkeys(dates, (None, ""))
        for day, status, gap, units, of_usual in zip(
            store["dates"], store["statuses"], store["gaps"], store["units"], store["of_usual"], strict=True
        ):
            if status == "open":
                note = f"{formats.units(units)} units, {formats.percent(of_usual, 0)} of usual"
                cells[day] = of_usual, f"{note}; no sales received for some days" if gap else note
            elif gap:
                cells[day] = None, GAPS[gap].label
            if gap:
                gaps[gap].append((day, place))
        title = escaped(name_and_id(store["name"], store["store"]))
        shades.append([shade for shade, _ in cells.values()])
        notes.append([f"{title}<br>{note or 'Not trading'}" for _, note in cells.values()])
    grid = {
        "type": "heatmap",
        "x": dates,
        "y": list(range(len(stores))),
        "z": shades,
        "customdata": notes,
        "zmin": 0,
        "zmax": 2,
        "colorscale": [[0, "var(--c2)"], [0.4, "var(--usual)"], [0.6, "var(--usual)"], [1, "var(--forecast)"]],
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "hovertemplate": "%{x}<br>%{customdata}<extra></extra>",
    }
    marks = [
        {
            "name": gap.label,
            "mode": "markers",
            "x": [day for day, _ in gaps[kind]],
            "y": [place for _, place in gaps[kind]],
            "marker": {
                "symbol": gap.symbol,
                "size": 7,
                "color": gap.colour,
                "line": {"color": gap.colour, "width": 1.5},
            },
            "hoverinfo": "skip",
        }
        for kind, gap in GAPS.items()
        if gaps[kind]
    ]
    names = [escaped(name_and_id(_shortened(store["name"]), _shortened(store["store"]))) for store in stores]
    layout = {
        "hovermode": "closest",
        "showlegend": False,
        "minreducedheight": 20,  # by default Plotly would cut off the dates, to keep one or two rows 64 pixels high
        "xaxis": date_axis(run.frequency, dates) | {"showline": False},
        "yaxis": {"tickvals": grid["y"], "ticktext": names, "range": [len(stores) - 0.5, -0.5], "showgrid": False},
    }
    label = f"Each store's sales in each {run.frequency} against its usual, with the gaps marked"
    return embed({"data": [grid, *marks], "layout": layout}, label, 64 + 22 * len(stores))


def _shortened(text: str) -> str:
    return text if len(text) <= NAME_WIDTH else f"{text[: NAME_WIDTH - 1]}…"
