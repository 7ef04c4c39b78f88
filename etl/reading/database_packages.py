"""What to install for a database. A package's name often differs from its module's, so none is guessed."""

BUILT_IN_DIALECTS = ("postgresql", "mysql", "mariadb", "mssql", "oracle", "sqlite")
# By the first word of the URL
DIALECT_PACKAGES = {
    "bigquery": "sqlalchemy-bigquery",
    "clickhouse": "clickhouse-sqlalchemy",
    "databricks": "databricks-sqlalchemy",
    "db2": "ibm-db-sa",
    "duckdb": "duckdb-engine",
    "hana": "sqlalchemy-hana",
    "redshift": "sqlalchemy-redshift",
    "snowflake": "snowflake-sqlalchemy",
    "trino": "trino",
}
# By the module that the dialect imports
DRIVER_PACKAGES = {
    "MySQLdb": "mysqlclient",
    "cx_Oracle": "cx-Oracle",
    "mariadb": "mariadb",
    "mssql_python": "mssql-python",
    "mysql": "mysql-connector-python",
    "oracledb": "oracledb",
    "pg8000": "pg8000",
    "psycopg2": "psycopg2-binary",
    "pymssql": "pymssql",
    "pymysql": "pymysql",
    "pyodbc": "pyodbc",
    "snowflake": "snowflake-connector-python",
}


def missing_dialect(variable: str, scheme: str) -> str:
    """The message for a URL that begins with `scheme`, DIALECT or DIALECT+DRIVER, which SQLAlchemy cannot load."""
    dialect, _, driver = scheme.partition("+")
    if dialect in BUILT_IN_DIALECTS:
        return f'SQLAlchemy has no driver "{driver}" for {dialect}. Correct what follows the + in {variable}.'
    needs = f'The database in {variable} needs SQLAlchemy\'s dialect "{dialect}", which is not installed'
    if package := DIALECT_PACKAGES.get(dialect):
        return f"{needs}: pip install {package}."
    return (
        f"{needs}. Install the package that provides it, or begin the URL with one of {', '.join(BUILT_IN_DIALECTS)}."
    )


def missing_driver(variable: str, error: ImportError) -> str:
    if not isinstance(error, ModuleNotFoundError):  # such as pyodbc without the system's ODBC library
        return f"The driver of the database in {variable} is installed, but cannot be loaded: {error}."
    module = str(error.name).partition(".")[0]
    if package := DRIVER_PACKAGES.get(module):
        return f"The database in {variable} needs a driver: pip install {package}."
    return f"The database in {variable} needs a driver: install the package that provides the module {module}."
