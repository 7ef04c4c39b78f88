"""`shelfcast.orders`."""

from pathlib import Path
from typing import TYPE_CHECKING, overload

import shelfcast.sql_files as sql
from shelfcast.api.sql import querying
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.output import MONEY_DECIMALS, UNIT_DECIMALS, check_output, write_query

if TYPE_CHECKING:
    import polars as pl

Chosen = str | None
DECIMALS = {
    "cost": MONEY_DECIMALS,
    **dict.fromkeys(("units", "packs", "on_hand", "on_order"), UNIT_DECIMALS),
    **dict.fromkeys(("demand", "safety_stock", "waste"), 2),  # estimates
    **dict.fromkeys(("stockout_risk", "risk_before"), 3),
}


@overload
def orders(
    directory: str | Path = ".", *, supplier: Chosen = None, store: Chosen = None, zeros: bool = False
) -> "pl.DataFrame": ...
@overload
def orders(
    directory: str | Path = ".",
    *,
    supplier: Chosen = None,
    store: Chosen = None,
    zeros: bool = False,
    output: str | Path,
) -> int: ...
def orders(
    directory: str | Path = ".",
    *,
    supplier: Chosen = None,
    store: Chosen = None,
    zeros: bool = False,
    output: str | Path | None = None,
) -> "pl.DataFrame | int":
    """Tonight's order proposals, by supplier; with `zeros`, also the lines that order nothing.

    With `output`, write them to that .csv, .parquet or .xlsx file instead, and give the number of rows. A workbook has
    a sheet for each supplier, and it and a CSV file have rounded numbers. A project with no stock position has no rows.
    """
    path = None if output is None else Path(output).expanduser()
    if path:
        check_output(path)
    parameters = {"supplier": supplier, "store": store, "zeros": zeros}
    with querying(sql.text("orders/proposals"), directory) as (connection, query):
        if ("orders",) not in connection.sql("SHOW TABLES").fetchall():
            raise InputError("The warehouse was published by a release that had no orders. Run `shelfcast run`.")
        [(suppliers, stores)] = connection.sql(sql.text("monitor/order_filters")).fetchall()
        _check_choice("supplier", supplier, suppliers)
        _check_choice("store", store, [known["store"] for known in stores])
        if path is None:
            return connection.sql(query, params=parameters).pl()
        return write_query(
            connection, query, path, escape_formulas=True, sheet_by="supplier", parameters=parameters, decimals=DECIMALS
        )


def order_exceptions(directory: str | Path, *, supplier: Chosen, store: Chosen, most: int) -> "pl.DataFrame":
    """The `most` exceptions with the most at stake, as the monitor lists them. Each row has the `total` number."""
    parameters = {"supplier": supplier, "store": store, "product": None, "limit": most, "offset": 0}
    with querying(sql.text("monitor/exceptions"), directory) as (connection, query):
        return connection.sql(query, params=parameters).pl()


def _check_choice(column: str, value: Chosen, known: list[str]) -> None:
    if value is not None and str(value) not in known:
        raise InputError(f'No line of tonight\'s orders has the {column} "{value}". `shelfcast orders` lists them.')
