"""Trains and asks LightGBM."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import starmap
from threading import Lock
from typing import Any

import numpy as np

from shelfcast.models.numerics.forest import Forest
from shelfcast.models.routes.direct.features import LABELS

FEWEST_ROWS = 2_000
PARAMETERS = {
    "objective": "poisson",
    "learning_rate": 0.1,
    "num_leaves": 63,
    "min_data_in_leaf": 200,
    "feature_fraction": 0.6,
    "max_bin": 63,
    "bin_construct_sample_cnt": 30_000,
    # Without these two, a few series explode.
    "max_delta_step": 1.0,
    "lambda_l2": 100.0,
    "poisson_max_delta_step": 0.1,
    "cat_smooth": 100,
    "deterministic": True,
    "force_col_wise": True,
    "enable_bundle": False,
    "seed": 0,
    "verbose": -1,
}
TREES = 100
ODD_PERIOD = 0.45  # in log units
FALLING = ("price",)  # features whose rise may not raise sales
_ONE_COPY_AT_A_TIME = Lock()

Mapper = Callable[[Callable[..., str], Iterable[tuple[Any, ...]]], Iterable[str]]


@dataclass(frozen=True)
class Examples:
    names: list[str]  # of the features
    features: np.ndarray
    offset: np.ndarray
    units: np.ndarray
    weight: np.ndarray
    period: np.ndarray


@dataclass(frozen=True)
class Boosters:
    """Two models, as text. Each was kept from every other horizon of the replayed periods, so that a replay can ask
    the one that has not seen the answer; a real forecast asks both."""

    texts: list[str]
    first: int  # the first replayed period
    stop: int  # the length of the history that they were trained on
    horizon: int
    earlier: Sequence[int] = ()  # replayed origins before `first`, each kept from one of the two

    def has_seen(self, number: int, periods: np.ndarray) -> np.ndarray:
        kept = np.any(
            [(periods >= start) & (periods < start + self.horizon) for start in self.earlier[number::2]], axis=0
        )
        return (
            ~kept
            & (periods < self.stop)
            & ((periods < self.first) | ((self.stop - 1 - periods) // self.horizon % 2 == number))
        )

    def correction(self, features: np.ndarray, periods: np.ndarray | None) -> np.ndarray:
        """Series x leads, from features x series x leads. A replay gives the `periods` of its leads."""
        total, count = np.zeros(features.shape[1:]), np.zeros(features.shape[2])
        for number, text in enumerate(self.texts):
            asked = np.ones(len(count), bool) if periods is None else ~self.has_seen(number, periods)
            if asked.any():
                total += _forest(text).sums(features) * asked
                count += asked
        return total / count


def train(parts: list[Examples], untrained: Boosters, threads: int = 1, each: Mapper = starmap) -> Boosters | None:
    """None if the examples are too few. `each` may train the two side by side, with so many `threads` apiece."""
    units, offset, weight, period = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("units", "offset", "weight", "period")
    )
    weight *= _ordinariness(units, offset, weight, period)
    folds = [untrained.has_seen(number, period) for number in range(2)]
    if any(rows.sum() < FEWEST_ROWS or np.count_nonzero(units[rows]) < FEWEST_ROWS / 4 for rows in folds):
        return None
    # Scaled to a mean of one, so that the penalties mean the same in grams as in pallets.
    size = np.average(units, weights=weight)
    targets = {"label": units / size, "weight": weight / weight.mean(), "init_score": np.log(offset / size)}
    jobs = (
        (parts, untrained, number, {name: values[rows] for name, values in targets.items()}, threads)
        for number, rows in enumerate(folds)
    )
    return replace(untrained, texts=list(each(_fit, jobs)))


def _fit(parts: list[Examples], untrained: Boosters, number: int, targets: dict[str, Any], threads: int) -> str:
    import lightgbm

    names = parts[0].names
    parameters = PARAMETERS | {"num_threads": threads, "feature_fraction_seed": number}
    parameters["monotone_constraints"] = [-(name in FALLING) for name in names]
    # A Dataset of its own: a subset of one whose sparse features were bundled can crash LightGBM.
    with _ONE_COPY_AT_A_TIME:
        data = lightgbm.Dataset(
            [part.features[seen] for part in parts if (seen := untrained.has_seen(number, part.period)).any()],
            feature_name=_accepted(names),
            categorical_feature=[names.index(name) for name in LABELS],
            params=parameters,
            **targets,
        ).construct()
    return lightgbm.train(parameters, data, TREES).model_to_string()


def _ordinariness(units: np.ndarray, offset: np.ndarray, weight: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Near 0 for a period in which all sales were far off, as in a panic. The trees would learn its date by heart."""
    sold, due = (np.bincount(period, part * weight) for part in (units, offset))
    steadier = 5 * np.average(units * weight) + 1e-9
    surprise = np.abs(np.log((sold + steadier) / (due + steadier)))[period]
    return 1 / (1 + (surprise / max(ODD_PERIOD, 5 * np.median(surprise))) ** 8)


def _accepted(names: list[str]) -> list[str]:
    """LightGBM refuses punctuation, which a kind of promotion may hold. The number keeps such names apart."""
    return [re.sub(r"\W+", "_", f"{place} {name}", flags=re.ASCII) for place, name in enumerate(names)]


_forest = lru_cache(maxsize=2)(Forest.of)
