"""Recognises an export that writes an order's date, store and so on only on its first line."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True, kw_only=True)
class OrderCellSettings:
    max_columns: int = 200  # only a sheet's first so many are looked at
    min_later_lines: int = 3  # lines that are not the first of their order
    max_runs_per_order: float = 1.02  # an order's lines stand together, so its number makes about one run
    min_filled_share: float = 0.95  # of the first lines, that one of the columns must fill


SETTINGS = OrderCellSettings()


@dataclass(frozen=True, kw_only=True)
class OrderCells:
    order_title: str  # of the column that numbers the orders
    titles: list[str]  # of the columns that only an order's first line fills

    def filled_in(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows, with those cells copied down each order."""
        copied_down = pl.first().forward_fill().over(rows[self.order_title])
        return rows.with_columns(rows[title].to_frame().select(copied_down).to_series() for title in self.titles)


def find_order_cells(sample: pl.DataFrame) -> OrderCells | None:
    columns = sample[:, : SETTINGS.max_columns].get_columns()
    with_gaps = [column for column in columns if column.has_nulls()]
    if not with_gaps:
        return None
    for order in (column for column in columns if not column.has_nulls()):
        is_later = (order == order.shift()).fill_null(False)
        is_first = ~is_later
        runs = int(is_first.sum())
        if len(order) - runs < SETTINGS.min_later_lines or runs > SETTINGS.max_runs_per_order * order.n_unique():
            continue
        once = [
            column for column in with_gaps if column.filter(is_first).count() and not column.filter(is_later).count()
        ]
        if any(column.count() >= SETTINGS.min_filled_share * runs for column in once):
            return OrderCells(order_title=order.name, titles=[column.name for column in once])
    return None
