import sqlite3
from contextlib import closing


def recorded(root, query):
    """The rows of a query on the project's own Prefect database."""
    with closing(sqlite3.connect(root / "state" / "prefect" / "prefect.db")) as database:
        return database.execute(query).fetchall()
