"""Load the retailer's tables into the store."""

from collections.abc import Callable
from pathlib import Path

import sql
from etl.loading.report import LoadReport
from etl.settings import InputSettings
from models.settings import HierarchySettings
from warehouse.errors import InputError
from warehouse.store import Store

TABLES = (
    "sales",
    "products",
    "stores",
    "prices",
    "promotions",
    "events",
    "stock",
    "assortment",
    "closures",
    "overrides",
)


def load_inputs(
    store: Store,
    data: Path,
    settings: InputSettings,
    hierarchy: HierarchySettings,
    progress: Callable[[int, int], None] | None = None,
) -> LoadReport:
    """Load what is new or changed in `data`, whole or not at all."""
    report = LoadReport()
    run = store.connection.execute
    with store.transaction():
        for table in TABLES:
            paths = sorted([*data.glob(f"{table}.*"), *data.glob(f"{table}/*")])
            if table == "sales" and not paths:
                raise InputError(f"{data} has no sales: add sales.csv, with the columns date, store, product, units.")
            signature = repr([(path.name, path.stat().st_mtime_ns) for path in paths]) + repr(hierarchy)
            if run('SELECT 1 FROM loaded_files WHERE "table" = ? AND signature = ?', [table, signature]).fetchall():
                continue
            run(f"DELETE FROM {table}")
            run('DELETE FROM loaded_files WHERE "table" = ?', [table])
            for path in paths:
                source = sql.literal(path)
                if path.suffix != ".parquet":
                    source = f"read_csv({source}, all_varchar = true, header = true)"
                given = [row[0] for row in run(f"DESCRIBE FROM {source}").fetchall()]
                wanted = [row[0] for row in run(f"DESCRIBE {table}").fetchall()]
                columns = _columns(table, given, wanted, hierarchy)
                [(rows,)] = run(f"INSERT INTO {table} BY NAME SELECT {', '.join(columns)} FROM {source}").fetchall()
                name = path.relative_to(data).as_posix()
                values = [name, table, rows, rows, signature]
                run("INSERT INTO loaded_files VALUES (?, ?, now(), ?, ?, 0, NULL, NULL, ?)", values)
                report.files.append(name)
                report.rows_read += rows
                report.rows_loaded += rows
    return report


def _columns(table: str, given: list[str], wanted: list[str], hierarchy: HierarchySettings) -> list[str]:
    columns = [sql.identifier(name) for name in wanted if name in given]
    if table == "sales" and "store" not in given:
        columns.append("'store' AS store")
    if "attributes" in wanted:
        levels = hierarchy.product if table == "products" else hierarchy.store
        pairs = ", ".join(f"{sql.literal(name)}: {sql.identifier(name)}" for name in levels)
        columns.append(f"MAP {{{pairs}}} AS attributes")
    if "position" in wanted:
        columns.append("row_number() OVER () AS position")
    for side, levels in (("store", hierarchy.store), ("product", hierarchy.product)):
        if f"{side}_level" in wanted:
            present = [name for name in (side, *reversed(levels)) if name in given]
            names = [f"if({sql.identifier(name)} IS NULL, NULL, {sql.literal(name)})" for name in present]
            everywhere = "'all'"
            columns.append(f"coalesce({', '.join([*names, everywhere])}) AS {side}_level")
            columns.append(f"coalesce({', '.join([*map(sql.identifier, present), everywhere])}) AS {side}_node")
    return columns
