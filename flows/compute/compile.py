"""The first run after an install compiles the numerics. Processes beside it do the largest, into Numba's disk cache.

This only saves time: a run waits for a function that one of them is compiling, and compiles any other itself.
"""

import atexit
import gc
import subprocess
import sys
from functools import cache

import numpy as np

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
def _start(last_function: object, *share: str) -> subprocess.Popen[bytes] | None:
    from shelfcast.flows.compute.workers import cores  # slow to import, and the processes need none of it

    if cores() == 1 or is_cached(last_function) or not has_cache(last_function):
        return None
    nothing = subprocess.DEVNULL
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *share], stdin=nothing, stdout=nothing, stderr=nothing
    )
    atexit.register(process.wait)
    atexit.register(process.kill)
    return process


def _compile(name: str) -> None:
    if name != ORDERS:
        MODELS[name].forecast(GroupBatch(np.arange(30.0)[None] % 4, 1))
        return
    one, first, never = np.ones(1), np.zeros(1, np.int64), np.full(1, NEVER)
    demand = Demand(np.ones((1, 2)), one, never, one, one, one > 0)
    lines = Lines(demand, Lots(first, first, never, one), Timing(first, first + 1, first + 1, never), 365)
    find_need(lines, one / 2)
    project(lines, one)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # Numba's many small objects would keep the collector busy
    for name in sys.argv[1:]:
        _compile(name)
