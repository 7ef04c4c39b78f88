"""Warnings that stand for as long as their file does: columns that are not read, and ids that match nothing."""

from etl.items import ItemsBySide, column_key
from etl.tables.table import Side, Table
from warehouse.alert import Alert, name_some
from warehouse.database import Database


def scope_doubts(database: Database, table: Table, items: ItemsBySide) -> list[Alert]:
    alerts = []
    for file, unread, unmatched in database.query("loading/standing_doubts", table=table.name).rows():
        alerts += [Alert("unread_columns", "warning", message) for message in unread]
        names = [(one["side"], one["level"], one["node"]) for one in unmatched]
        if names := _still_unknown(database, table, names, items):
            alerts.append(_unmatched(file, table, names, items))
    return alerts


def _still_unknown(
    database: Database, table: Table, names: list[tuple[Side, str, str]], items: ItemsBySide
) -> list[tuple[Side, str, str]]:
    """An id may since have sold, or been listed or ranged."""
    known = set[tuple[Side, str, str]]()
    for side in {side for side, _, _ in names}:
        ids = items[side].ids.to_list()
        if table.name != "assortment":
            ids += database.connection.sql(f"SELECT DISTINCT {side} FROM assortment").pl().to_series().to_list()
        known |= {(side, side, one) for one in ids}
    return [name for name in names if name not in known]


def _unmatched(file: str, table: Table, names: list[tuple[Side, str, str]], items: ItemsBySide) -> Alert:
    slips, others = list[str](), list[str]()
    for side, level, node in names:
        meant = items[side].respelt(column_key(level), node)
        if meant:
            slips.append(f'{level} "{node}" (is it "{meant}"?)')
        else:
            others.append(f'{level} "{node}"')
    message = (
        f"{file} names what has neither sold nor is in the products or stores table: "
        f"{name_some(slips + others)}. Those rows reach nothing that has sold: check their spelling."
    )
    return Alert(f"unmatched_{table.name}", "warning", message)
