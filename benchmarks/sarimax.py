"""SARIMAX(1,1,1)(1,0,0)[7] with ten drivers over 1,000 simulated series, against statsmodels, each on one core."""

import time
import warnings

import numpy as np
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.statespace.sarimax import SARIMAX
from threadpoolctl import threadpool_limits

from benchmarks.cases import arguments, show
from shelfcast.models.group.sarimax import fit_regression
from shelfcast.models.structure.design import Design

SERIES, PERIODS, HORIZON, DRIVERS = 1000, 420, 28, 10


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--sample", type=int, default=40, help="how many of the series statsmodels fits")
    sample, random = parser.parse_args().sample, np.random.default_rng(0)
    days = np.arange(PERIODS + HORIZON)
    matrix = np.column_stack([np.eye(7)[days % 7, 1:], random.random((len(days), DRIVERS - 6)) < 0.15])
    ar = np.convolve([1, -1.4, 0.4], [1, 0, 0, 0, 0, 0, 0, -0.2])
    errors = arma_generate_sample(ar, [1, -0.85], (SERIES, PERIODS), 0.08, random.standard_normal, axis=1)
    logs = 5 + random.normal(0, 0.2, (SERIES, DRIVERS)) @ matrix[:PERIODS].T + errors
    design = Design([f"x [{place}]" for place in range(DRIVERS)], matrix[None], np.zeros(SERIES, int), np.ones(DRIVERS))
    flat, orders = np.full((SERIES, DRIVERS), 1e3), np.tile([1, 1, 1, 1, 0, 0, 7], (SERIES, 1))
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for _ in range(2):  # the first loads the compiled code
            start = time.perf_counter()
            fit = fit_regression(logs, design, None, 0 * flat, flat, orders)
            ours = time.perf_counter() - start
        start = time.perf_counter()
        models = (SARIMAX(series, matrix[:PERIODS], (1, 1, 1), (1, 0, 0, 7)) for series in logs[:sample])
        expected = np.array([model.fit(disp=False).forecast(HORIZON, exog=matrix[PERIODS:]) for model in models])
        theirs = (time.perf_counter() - start) * SERIES / sample
    gaps = np.abs(np.exp((fit.level + fit.regression)[:sample, PERIODS:] - expected) - 1)
    header = ["shelfcast", f"statsmodels, from {sample} series", "Ratio", "Mean gap in units", "Largest gap"]
    show(
        header,
        [[f"{ours:.2f} s", f"{theirs:.0f} s", f"{theirs / ours:.0f}", f"{gaps.mean():.3%}", f"{gaps.max():.2%}"]],
    )


if __name__ == "__main__":
    main()
