"""A real PostgreSQL for tests, at the address in SHELFCAST_TEST_POSTGRES."""

import os
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg
import pytest

VARIABLE = "SHELFCAST_TEST_POSTGRES"


@pytest.fixture(scope="session")
def postgres_url():
    """The postgresql:// address of an empty database that this test process has to itself."""
    server = os.environ.get(VARIABLE)
    if not server:
        reason = f"no PostgreSQL to test with: set {VARIABLE} to the address of a throwaway server"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    database = f"shelfcast_test_{uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {database}")
    yield urlsplit(server)._replace(path=f"/{database}").geturl()
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"DROP DATABASE {database} WITH (FORCE)")
