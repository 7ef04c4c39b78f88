"""`shelfcast.demo`."""

from contextlib import nullcontext
from datetime import date, timedelta
from pathlib import Path

from shelfcast.cli._display import step_bars
from shelfcast.config import load_project
from shelfcast.flows.backtest.aside import backtest_aside
from shelfcast.flows.compute.compile import compile_all_if_needed
from shelfcast.flows.night import RunOptions, run_night
from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.simulation.buyer import place_two_orders
from shelfcast.simulation.retailer import is_simulated, write_retailer
from shelfcast.warehouse.errors import InputError

PRODUCTS, STORES, DAYS = 36, 4, 460


def demo(directory: str | Path = "demo", *, nights: int = 5, progress: bool = False) -> RunSummary:
    """Write a simulated retailer whose sales end yesterday, replay its last `nights`, and give the last one's summary.

    A folder that already holds the demo is run once more, as it is.
    """
    if nights < 1:
        raise InputError(f"--nights is {nights}, but must be 1 or more.")
    root = Path(directory).expanduser().resolve()
    compile_all_if_needed()
    earlier = []
    if is_new := not is_simulated(root):
        end = write_retailer(root, products=PRODUCTS, stores=STORES, days=DAYS, end=date.today() - timedelta(1)).end
        earlier = [end - timedelta(back) for back in range(nights - 1, 0, -1)]
    project = load_project(root)
    with step_bars() if progress else nullcontext(Watcher()) as watcher:
        if earlier:
            with backtest_aside(project, 1) as publish_backtest:
                for as_of in earlier:
                    watcher.step(f"the simulated night of {as_of}")
                    run_night(project, RunOptions(as_of))
                    if as_of == earlier[0]:
                        place_two_orders(root, date.today())
                watcher.step("backtest")
                publish_backtest()
        watcher.step("tonight")
        summary = run_night(project)
        if is_new and not earlier:
            place_two_orders(root, date.today())
        return summary
