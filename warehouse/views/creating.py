"""Defines the declared views, with their comments, in a draft."""

from collections.abc import Sequence

import duckdb

import shelfcast.sql_files as sql
from shelfcast.warehouse.views import VIEWS
from shelfcast.warehouse.views.columns import is_quantile
from shelfcast.warehouse.views.sources import Derived, Edition


def create_views(draft: duckdb.DuckDBPyConnection, edition: Edition, stored: Sequence[str]) -> None:
    shown = [view for view in VIEWS.values() if not view.hidden]
    statements = [
        f"CREATE OR REPLACE VIEW {view.name} AS {view.source.view_query(view.name, view.columns, edition, stored)}\n"
        for view in sorted(shown, key=lambda view: isinstance(view.source, Derived))
    ]
    draft.execute(";".join(statements))
    statements = []
    for view in shown:
        names = draft.view(view.name).columns
        comments = {column.name: column.comment for column in view.columns(list(filter(is_quantile, names)))}
        statements.append(f"COMMENT ON VIEW {view.name} IS {sql.literal(view.comment)}")
        statements += [
            f"COMMENT ON COLUMN {view.name}.{sql.identifier(name)} IS {sql.literal(comments[name])}" for name in names
        ]
    draft.execute(";".join(statements))
