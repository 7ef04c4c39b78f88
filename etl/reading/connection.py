"""A connection to the retailer's database, and what its failures mean. Its URL never reaches a message."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from shelfcast.etl.reading.database_packages import missing_dialect, missing_driver
from shelfcast.etl.settings import TableSettings
from shelfcast.warehouse.errors import InputError, ShelfcastError, TransientError
from shelfcast.warehouse.refusals import ENCRYPTION, refusal

CONNECT_SECONDS = 10
# PostgreSQL's codes for a lock not granted, a statement timed out, a deadlock, and a conflict with other work
BUSY_STATES = ("55P03", "57014", "40P01", "40001")
_BUSY = r"(?i)database (table |schema )?is locked|lock (wait |request )?time ?out|deadlock"
# What drivers other than PostgreSQL's say when they cannot connect
_AWAY = r"(?i)server (is unavailable or )?does not exist|can't connect to (local )?(mysql )?server"
_WRONG_LOGIN = (
    r"(?i)login failed|cannot open database"  # SQL Server
    r"|unknown database"  # MySQL
    r"|ORA-(01005|01017|28000|28001)"  # Oracle: no password, a wrong one, a locked account, an expired password
    r"|incorrect username or password|temporarily locked|JWT token is invalid"  # Snowflake
    r"|authentifi|autenti[cf]"  # a server that speaks German, French, Spanish, Italian or Portuguese
)
_NO_ODBC_DRIVER = r"(?i)data source name not found|can't open lib"


@contextmanager
def connected(settings: TableSettings, key: str) -> Iterator[Any]:
    from sqlalchemy import exc

    variable = str(settings.url_env)
    if not (address := os.environ.get(variable)):
        raise InputError(f"The environment variable {variable}, named by {key}.url_env, is not set. Put the URL in it.")
    engine = engine_for(address, variable)
    try:
        connection = engine.connect()
    except exc.DBAPIError as error:
        raise not_connected(str(error.orig), variable) from None
    try:
        with connection:
            yield _prepared(connection, settings) if engine.name == "postgresql" else connection
    except exc.DBAPIError as error:
        cause, state = str(error.orig).partition("\n")[0], getattr(error.orig, "sqlstate", None)
        if error.connection_invalidated:
            raise TransientError(f"The database in {variable} went away during the query of {key}.") from None
        if is_busy(error):
            raise TransientError(f"The database in {variable} is too busy for the query of {key}: {cause}.") from None
        if state == "22021":
            raise InputError(
                f"The query of {key} met text that is not UTF-8, in a database that does not record its encoding. "
                f'Set {key}.encoding, such as "cp1252".'
            ) from None
        raise InputError(f"{key}.query failed: {cause}. Correct it in shelfcast.toml.") from None


def is_busy(error: Any) -> bool:
    """Whether SQLAlchemy's `error` came of other work in the database."""
    return getattr(error.orig, "sqlstate", None) in BUSY_STATES or bool(re.search(_BUSY, str(error.orig)))


def engine_for(address: str, variable: str, *, database: str | None = None) -> Any:
    """`variable` stands for the address in messages. A `database` takes the place of the one that it names."""
    import sqlalchemy

    try:
        url = sqlalchemy.make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", address)).set(database=database)
        if url.get_dialect().is_async:
            raise InputError(
                f"The driver {url.get_driver_name()} in {variable} is asynchronous, and cannot be used. "
                f"Begin the URL with {url.get_backend_name()}://, or name another driver."
            )
        return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=_connect_arguments(url))
    except sqlalchemy.exc.NoSuchModuleError:
        raise InputError(missing_dialect(variable, url.drivername)) from None
    except ImportError as error:
        raise InputError(missing_driver(variable, error)) from None
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise InputError(f"{variable} is not a database URL, such as postgresql://user:password@host/name.") from None


def _connect_arguments(url: Any) -> dict[str, object]:
    if url.get_backend_name() != "postgresql" or not url.get_driver_name().startswith("psycopg"):
        return {}
    # Under SQL_ASCII, the driver would otherwise give bytes for text.
    defaults = {"connect_timeout": CONNECT_SECONDS, "client_encoding": "utf8"}
    return {name: value for name, value in defaults.items() if name not in url.query}


def not_connected(cause: str, variable: str) -> ShelfcastError:
    """Only a database that is away is tried again: more tries with a wrong password may lock the account."""
    away = TransientError(f"The database in {variable} does not answer.")
    if re.search(_AWAY, cause):
        return away
    if re.search(_NO_ODBC_DRIVER, cause):
        return InputError(
            f"The ODBC driver that {variable} names is not installed. Install it, and end the URL with its name, "
            "such as ?driver=ODBC+Driver+18+for+SQL+Server."
        )
    if refusal(cause) == "encryption":
        return InputError(f"The database in {variable} and its URL {ENCRYPTION}")
    if refusal(cause) == "login" or re.search(_WRONG_LOGIN, cause):
        return InputError(f"The database in {variable} refused its user, password or name. Correct the URL.")
    return away


def _prepared(connection: Any, settings: TableSettings) -> Any:
    """A PostgreSQL session that can change nothing, and that gives dates as ISO text: Python's have no infinity."""
    from psycopg.types.string import TextLoader

    connection = connection.execution_options(postgresql_readonly=True)
    driver = connection.connection.driver_connection
    wanted = {"DateStyle": "ISO", "TimeZone": settings.timezone}
    if hasattr(driver, "adapters"):
        for kind in ("date", "timestamp", "timestamptz"):
            driver.adapters.register_loader(kind, TextLoader)
    if settings.encoding and driver.info.parameter_status("server_encoding") == "SQL_ASCII":
        wanted["client_encoding"] = settings.encoding.replace("cp", "win")
    for name, value in wanted.items():
        if value:
            connection.exec_driver_sql("SELECT set_config(%s, %s, false)", (name, value))
    return connection
