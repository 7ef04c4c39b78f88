"""`shelfcast.sql`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, overload

import duckdb

from shelfcast.config.folder import project_root
from shelfcast.warehouse.errors import InputError, ShelfcastError
from shelfcast.warehouse.linked import require_linked_files
from shelfcast.warehouse.output import check_output, write_query
from shelfcast.warehouse.reader import open_warehouse

if TYPE_CHECKING:
    import polars as pl


@overload
def sql(query: str, directory: str | Path = ".") -> "pl.DataFrame": ...
@overload
def sql(query: str, directory: str | Path = ".", *, output: str | Path, escape_formulas: bool = True) -> int: ...
def sql(
    query: str, directory: str | Path = ".", *, output: str | Path | None = None, escape_formulas: bool = True
) -> "pl.DataFrame | int":
    """The result of a query on the published views.

    With `output`, write it to that .csv, .parquet or .xlsx file instead, and give the number of rows. In CSV,
    `escape_formulas` puts an apostrophe before text that a spreadsheet would run.
    """
    path = None if output is None else Path(output).expanduser()
    if path:
        check_output(path)
    with querying(query, directory) as (connection, statement):
        if path:
            return write_query(connection, statement, path, escape_formulas)
        import polars as pl

        result = connection.sql(statement)
        return pl.DataFrame() if result is None else result.pl()


@contextmanager
def querying(query: str, directory: str | Path) -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
    """A connection on which all of `query` but its last statement has run, and that statement."""
    with open_warehouse(project_root(directory)) as warehouse:
        connection = warehouse.connection
        try:
            require_linked_files(connection)
            statements = connection.extract_statements(query)
            if not statements:
                raise InputError('The query is empty. Try "FROM forecast LIMIT 10", or "SHOW TABLES".')
            for statement in statements[:-1]:
                connection.execute(statement)
            yield connection, statements[-1].query
        except (duckdb.OutOfMemoryException, duckdb.InternalException, duckdb.FatalException) as error:
            raise ShelfcastError(str(error)) from error
        except duckdb.Error as error:
            raise InputError(f'{error}\n`shelfcast sql "SHOW TABLES"` lists the views, which are read-only.') from error
