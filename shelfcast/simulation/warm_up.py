"""Compiles the numerics ahead of the first run, by forecasting a small simulated shop. `make install` runs it."""

from tempfile import TemporaryDirectory

from shelfcast.config import load_project
from shelfcast.flows.compute.compile import compile_all_if_needed
from shelfcast.flows.night import run_night
from shelfcast.simulation.retailer import write_retailer

if __name__ == "__main__":
    compile_all_if_needed()
    with TemporaryDirectory() as folder:
        # More than a year, or the yearly season would not be fitted.
        run_night(load_project(write_retailer(folder, products=12, stores=2, days=460).folder))
