"""Warnings that stand for as long as their file does: columns that are not read, and ids that match nothing."""

from shelfcast.etl.reading.items import ItemsBySide, column_key
from shelfcast.etl.tables.table import Side, Table
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database


def scope_doubts(database: Database, table: Table, items: ItemsBySide) -> list[Alert]:
    files = database.query("loading/standing_doubts", table=table.name)
    known = _known_ids(database, table, items) if len(files) else set()
    alerts = []
    for file, unread, unmatched in files.rows():
        alerts += [Alert("unread_columns", "warning", message) for message in unread]
        names = [(one["side"], one["level"], one["node"]) for one in unmatched]
        if names := [(side, level, node) for side, level, node in names if (level, node) not in known]:
            alerts.append(_unmatched(file, table, names, items))
    return alerts


def _known_ids(database: Database, table: Table, items: ItemsBySide) -> set[tuple[str, str]]:
    """Since a file was read, one of its ids may have sold, or been listed or ranged."""
    known: set[tuple[str, str]] = set()
    for side, own in items.items():
        known |= {(side, one) for one in own.ids}
        if table.name != "assortment":
            ranged = database.connection.execute(f"SELECT DISTINCT {side} FROM assortment").fetchall()
            known |= {(side, one) for (one,) in ranged}
    return known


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
    if any(level != side for side, level, _ in names):
        message += f" If a column only shares its title with one of those tables, list it in input.{table.name}.ignore."
    return Alert(f"unmatched_{table.name}", "warning", message)
