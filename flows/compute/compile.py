"""The first run after an install compiles the numerics. Processes beside it do the largest, into Numba's disk cache.

This only saves time: a run waits for a function that one of them is compiling, and compiles any other itself.
"""

import atexit
import gc
import subprocess
import sys
from functools import cache

import numpy as np

from shelfcast.flows.compute.threads import cores
from shelfcast.models.group.catalogue import MODELS, calendar_models
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.numerics.arima_regression import fit_all
from shelfcast.models.numerics.compiled import has_cache, is_cached
from shelfcast.models.numerics.quantile_simplex import solve_levels
from shelfcast.models.orders.lines import NEVER, Demand, Lines, Lots, Timing
from shelfcast.models.orders.projection import _project, project
from shelfcast.models.orders.service import find_need

ORDERS = "orders"


def compile_if_needed(models: tuple[str, ...]) -> None:
    if calendar_models(models):
        _start(fit_all, "sarimax")
        _start(solve_levels, "moving_average", "exponential", "quantile")


def compile_orders_if_needed() -> None:
    _start(_project, ORDERS)


def compile_all_if_needed() -> None:
    compile_if_needed(tuple(MODELS))
    compile_orders_if_needed()


@cache
def _start(last_function: object, *names: str) -> subprocess.Popen[bytes] | None:
    """Start a process that compiles these models, or ORDERS, unless the last function that they need is cached."""
    if cores() == 1 or is_cached(last_function) or not has_cache(last_function):
        return None
    nothing = subprocess.DEVNULL
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *names], stdin=nothing, stdout=nothing, stderr=nothing
    )
    atexit.register(process.wait)
    atexit.register(process.kill)
    return process


def _compile(name: str) -> None:
    """Run a model, or the order policy, on the least input that has the types of a real one."""
    if name != ORDERS:
        MODELS[name].forecast(GroupBatch(np.arange(30.0)[None] % 4, horizon=1))
        return
    one = np.ones(1)
    zero = np.zeros(1, np.int64)
    never = np.full(1, NEVER)
    lines = Lines(
        demand=Demand(mean=np.ones((1, 2)), later=one, end=never, noise=one, level_error=one, whole=one > 0),
        lots=Lots(line=zero, first=zero, last=never, units=one),
        timing=Timing(arrives=zero, until=zero + 1, next_order=zero + 1, spoils=never),
        year=365,
    )
    find_need(lines, one / 2)
    project(lines, one)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # Numba's many small objects would keep the collector busy
    for name in sys.argv[1:]:
        _compile(name)
