"""How many threads to run. More than a container's CPU quota allows would only hold one another up.

Polars reads the quota itself, and our compiled code starts no threads. The other libraries are told here.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import joblib
import pyarrow
from duckdb import DuckDBPyConnection
from threadpoolctl import threadpool_limits

from shelfcast.warehouse.errors import InputError

OPENMP_DEFAULT = 0  # as LightGBM's number of threads


def cores() -> int:
    """The least of the CPU affinity, the cgroup's quota rounded up, and the user's LOKY_MAX_CPU_COUNT."""
    try:
        return int(joblib.cpu_count())
    except ValueError:
        given = os.environ.get("LOKY_MAX_CPU_COUNT")
        raise InputError(f'LOKY_MAX_CPU_COUNT is "{given}". Set it to a whole number, or unset it.') from None


def threads_of_booster(side_by_side: int) -> int:
    """For LightGBM, when so many boosters are trained at once."""
    return OPENMP_DEFAULT if "OMP_NUM_THREADS" in os.environ else max(cores() // side_by_side, 1)


@contextmanager
def within_cores(connection: DuckDBPyConnection) -> Iterator[None]:
    """By itself, DuckDB heeds only the quota. Arrow heeds OMP_NUM_THREADS, and otherwise only the affinity."""
    [(duckdb_threads,)] = connection.execute("SELECT current_setting('threads')").fetchall()
    connection.execute(f"SET threads = {min(duckdb_threads, cores())}")
    arrow_threads = pyarrow.cpu_count()
    if "OMP_NUM_THREADS" not in os.environ:
        pyarrow.set_cpu_count(min(arrow_threads, cores()))
    try:
        with one_blas_thread():
            yield
    finally:
        pyarrow.set_cpu_count(arrow_threads)


def one_blas_thread() -> threadpool_limits:
    """Partitions already fill the cores; and a sum's last bits would follow the number of threads."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    return threadpool_limits(1, user_api="blas")
