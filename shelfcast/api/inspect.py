"""`shelfcast.inspect`."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from shelfcast.api._flags import table_settings
from shelfcast.config.folder import project_root
from shelfcast.etl.calendar.public_holidays import find_holidays
from shelfcast.etl.guessing.series_file import read_series
from shelfcast.models.diagnosis.report import diagnose
from shelfcast.models.diagnosis.series import Series
from shelfcast.models.settings import LONGEST_HORIZON
from shelfcast.monitor.inspection.node import find_node, node_series
from shelfcast.monitor.inspection.page import report_file
from shelfcast.warehouse.errors import InputError


def inspect(
    file: str | Path | None = None,
    directory: str | Path = ".",
    *,
    product: str | None = None,
    store: str | None = None,
    country: str | None = None,
    horizon: int | None = None,
    html: str | Path | None = None,
    column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> dict[str, Any]:
    """Diagnose a file of dates and values; or, without one, a node of the warehouse, by default the whole chain.

    `product` and `store` are ids or groups. `country`, such as "TR" or "AU-VIC", adds holidays. Returns the report
    as plain JSON values; `html` also writes it as one file with charts.
    """
    if horizon is not None and not 1 <= horizon <= LONGEST_HORIZON:
        raise InputError(f"--horizon is {horizon}, but must be from 1 to {LONGEST_HORIZON}.")
    if html and not Path(html).expanduser().parent.is_dir():
        raise InputError(f"{html} cannot be written: there is no folder {Path(html).parent}.")
    strays: list[str] = []
    if file is None:
        root = project_root(directory)
        series, usual = node_series(root, find_node(root, product, store))
        horizon = horizon or usual
    elif product or store:
        raise InputError("Give either a file, or --product and --store.")
    else:
        path, columns = Path(file).expanduser(), {"units": column} if column else None
        read = read_series(path, table_settings(date_order=date_order, decimal=decimal, columns=columns))
        strays = read.stray_dates
        try:
            series = Series.regular(path.name, read.times, read.values)
        except ValueError as error:
            raise InputError(f"{path}: {error}. Look for a stray date.") from None
    report = diagnose(
        replace(series, holidays=series.holidays | _holidays(series, country)) if country else series, horizon
    )
    report["stray_dates"] = strays
    if html:
        Path(html).expanduser().write_text(report_file(report), encoding="utf-8")
    return report


def _holidays(series: Series, country: str) -> dict[str, np.ndarray]:
    first, last = series.times(LONGEST_HORIZON)[[0, -1]].astype("datetime64[D]").tolist()
    days: dict[str, list[date]] = {}
    for day, name in find_holidays(country, first, min(last, date(2100, 1, 1))).days:
        days.setdefault(name, []).append(day)
    return {name: np.array(dates, dtype="datetime64[D]") for name, dates in days.items()}
