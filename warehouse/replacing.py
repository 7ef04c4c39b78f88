"""Settles whose rows count where deliveries of one table cover the same dates."""

from datetime import date
from typing import Any

from shelfcast.warehouse.database import Database, records
from shelfcast.warehouse.deliveries import run_query
from shelfcast.warehouse.keeping import History, Keeping

Replaced = dict[str, Any]
"""A row of sql/loading/describe_replaced.sql, and `by`, the name of what replaced it."""


def take_over(
    database: Database, keeping: Keeping, arrived: list[int], first: date, last: date, adding: bool
) -> list[Replaced]:
    """Remove the older rows that the deliveries `arrived` replace."""
    if keeping.settle:
        database.execute(keeping.settle, first=first, last=last)
    return _in_turn(database, keeping, set(arrived), first, last, adding, False) if isinstance(keeping, History) else []


def settle_again(database: Database, keeping: Keeping, reread: list[int], adding: bool) -> list[Replaced]:
    """After a changed config has read files again, each in its old turn. A correction thus stays one, even if its
    file is gone. Rows that give way are only set aside, since the change may be a mistake that the next one undoes."""
    if keeping.settle:
        database.execute(keeping.settle, first=date.min, last=date.max)
    if not isinstance(keeping, History):
        return []
    run = database.connection.execute
    back = [number for (number,) in run(f"SELECT DISTINCT delivery FROM {keeping.set_aside}").fetchall()]
    run(f"INSERT INTO {keeping.table} BY NAME FROM {keeping.set_aside}; DELETE FROM {keeping.set_aside}")
    return _in_turn(database, keeping, {*reread, *back}, date.min, date.max, adding, True)


def _in_turn(
    database: Database, keeping: History, unsettled: set[int], first: date, last: date, adding: bool, keep: bool
) -> list[Replaced]:
    """Each lot takes over from the earlier ones, where either is unsettled."""
    table, found = keeping.table, []
    names = {"table": table, "amount": keeping.amount, "till": keeping.till}
    lots = records(run_query(database, "lots", {"first": first, "last": last}, table=table))
    for place, lot in enumerate(lots):
        newer = lot["deliveries"]
        older = [
            number
            for other in lots[:place]
            if other["first"] <= lot["last"] and lot["first"] <= other["last"]
            for number in other["deliveries"]
            if number in unsettled or newer[0] in unsettled
        ]
        if not older:
            continue
        facts = {key: lot[key] for key in ("first", "last", "name")}
        run_query(database, "find_replaced", facts | {"newer": newer, "older": older, "adding": adding}, **names)
        described = records(run_query(database, "describe_replaced", {"newer": newer}, **names))
        found += [row | {"by": lot["name"]} for row in described]
        losers = f"FROM {table} WHERE rowid IN (SELECT place FROM replaced)"
        if keep:
            database.connection.execute(f"INSERT INTO {keeping.set_aside} BY NAME {losers}")
        database.connection.execute(f"DELETE {losers}; DROP TABLE replaced")
    return found
