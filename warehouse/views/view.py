"""What is declared of a view."""

from collections.abc import Sequence
from dataclasses import dataclass

from shelfcast.warehouse.views.columns import QUANTILES, SHARED, Column, quantile
from shelfcast.warehouse.views.sources import Source


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    declared: Sequence[Column | str]  # a bare name is one of columns.SHARED
    source: Source
    hidden: bool = False  # only a table in the schema `stored`, for derived views to read

    def columns(self, quantile_columns: Sequence[str]) -> list[Column]:
        columns: list[Column] = []
        for column in self.declared:
            if column is QUANTILES:
                columns += map(quantile, quantile_columns)
            else:
                columns.append(SHARED[column] if isinstance(column, str) else column)
        return columns
