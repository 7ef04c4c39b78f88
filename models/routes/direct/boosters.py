"""Trains and asks the direct route's gradient-boosted trees (LightGBM: Ke and others, 2017).

    units ~ Poisson(offset * exp(sum of the trees' leaves for the features))

The offset is the forecast from the baseline, so the trees learn only how that errs.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import starmap
from typing import Any

import numpy as np

from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.forest import Forest
from shelfcast.models.routes.direct.features import CATEGORIES, direction_of


@dataclass(frozen=True, kw_only=True)
class BoosterSettings:
    """Chosen on the benchmark data."""

    fewest_examples: int = 1_000  # for each booster, of which
    fewest_sales: int = 250  # so many must have sold something
    # The trees number this times the root of the examples, within bounds. Always 100 gained nothing.
    trees_a_root_example: float = 1 / 4
    fewest_trees: int = 60  # fewer do not reach a large effect
    most_trees: int = 100
    # The ridge penalty of a leaf, in examples. Lumpy sales have it times their squared coefficient of variation.
    penalty: float = 50.0
    # A period's weight halves where all its sales are off by this in log units, and by so many times the usual.
    odd_period: float = 0.45
    odd_multiple: float = 5.0
    odd_steepness: int = 8  # the power with which the weight then falls
    steadying_examples: float = 5.0  # are added to a period's sales and to its forecast


SETTINGS = BoosterSettings()
LIGHTGBM = {
    "objective": "poisson",
    "learning_rate": 0.1,
    "num_leaves": 63,
    "min_data_in_leaf": 100,
    "feature_fraction": 0.6,
    "max_bin": 63,
    "bin_construct_sample_cnt": 30_000,
    "max_delta_step": 1.0,  # without it, a few series explode
    "poisson_max_delta_step": 0.1,
    "cat_smooth": 100,
    "deterministic": True,
    "force_col_wise": True,
    "enable_bundle": False,
    "seed": 0,
    "verbose": -1,
}
NEITHER = -1  # in place of a booster's number

Mapper = Callable[[Callable[..., str], Iterable[tuple[Any, ...]]], Iterable[str]]


@dataclass(frozen=True, kw_only=True)
class Examples:
    """Past forecasts with their outcomes. Each array has a row for each."""

    names: list[str]  # of the features
    features: np.ndarray
    offset: np.ndarray
    units: np.ndarray
    weight: np.ndarray
    period: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Holdout:
    """Which periods are kept from which of two boosters: those of the validation folds, a horizon at a time by turns.

    So a fold can ask the booster that has not seen its answer (cross-fitting), while the two together have seen all.
    """

    first: int  # the origin of the oldest recent fold
    stop: int  # the length of the history
    horizon: int
    earlier: Sequence[int] = ()  # the origins of the folds in earlier years

    def has_seen(self, booster: int, periods: np.ndarray) -> np.ndarray:
        its_turn = (self.stop - 1 - periods) // self.horizon % 2 == booster
        seen = (periods < self.stop) & ((periods < self.first) | its_turn)
        for origin in self.earlier[booster::2]:
            seen &= (periods < origin) | (periods >= origin + self.horizon)
        return seen

    def deal(self, periods: np.ndarray) -> np.ndarray:
        """For each example, its booster: the one that may see its period, and by turns where both may.

        The mean of two boosters with half of the examples each is as good as that of two with all.
        """
        first, second = (self.has_seen(booster, periods) for booster in range(2))
        return np.select([first & second, first, second], [np.arange(len(periods)) % 2, 0, 1], default=NEITHER)


@dataclass(frozen=True, kw_only=True)
class Boosters:
    texts: list[str]  # the two models, in LightGBM's format
    features: list[str]  # the names of those that they were trained on
    holdout: Holdout

    def correction(self, features: np.ndarray, fold_periods: np.ndarray | None) -> np.ndarray:
        """The log factor as series x leads, from features x series x leads. A fold gives the periods of its leads."""
        total = np.zeros(features.shape[1:])
        count = np.zeros(features.shape[2])
        for booster, text in enumerate(self.texts):
            asked = np.ones(len(count), bool) if fold_periods is None else ~self.holdout.has_seen(booster, fold_periods)
            if asked.any():
                total += _forest(text).sums(features) * asked
                count += asked
        return total / count


def train(parts: list[Examples], holdout: Holdout, threads: int = 1, each: Mapper = starmap) -> Boosters | None:
    """None if the examples are too few. `each` may train the two side by side, with so many `threads` apiece."""
    units, offset, weight, period = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("units", "offset", "weight", "period")
    )
    dealt_to = holdout.deal(period)
    halves = [dealt_to == booster for booster in range(2)]
    for rows in halves:
        if rows.sum() < SETTINGS.fewest_examples or np.count_nonzero(units[rows]) < SETTINGS.fewest_sales:
            return None
    weight *= _ordinariness(units, offset, weight, period)
    # Scaled to a mean of one, so that the penalties mean the same in grams as in pallets.
    size = np.average(units, weights=weight)
    targets = {"label": units / size, "weight": weight / weight.mean(), "init_score": np.log(offset / size)}
    dispersion = np.average((units - offset) ** 2, weights=weight) / size**2
    parameters = LIGHTGBM | {"num_threads": threads, "lambda_l2": SETTINGS.penalty * max(dispersion, 1)}
    names = parts[0].names
    stops = np.cumsum([len(part.period) for part in parts])[:-1]
    jobs = (
        (
            names,
            np.concatenate([part.features[own] for part, own in zip(parts, np.split(rows, stops), strict=True)]),
            {name: values[rows] for name, values in targets.items()},
            parameters | {"feature_fraction_seed": booster},
        )
        for booster, rows in enumerate(halves)
    )
    return Boosters(texts=list(each(_fit, jobs)), features=names, holdout=holdout)


def _fit(names: list[str], features: np.ndarray, targets: dict[str, Any], parameters: dict[str, Any]) -> str:
    import lightgbm

    parameters = parameters | {"monotone_constraints": [direction_of(name) for name in names]}
    data = lightgbm.Dataset(
        features,
        feature_name=_accepted(names),
        categorical_feature=[names.index(name) for name in CATEGORIES],
        params=parameters,
        **targets,
    )
    trees = int(SETTINGS.trees_a_root_example * np.sqrt(len(features)))
    trees = min(max(trees, SETTINGS.fewest_trees), SETTINGS.most_trees)
    return lightgbm.train(parameters, data, trees).model_to_string()


def _ordinariness(units: np.ndarray, offset: np.ndarray, weight: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Near 0 for a period in which all sales were far off, as in a panic. The trees would learn its date by heart."""
    added = SETTINGS.steadying_examples * np.average(units * weight) + TINY
    sold = np.bincount(period, units * weight) + added
    forecast = np.bincount(period, offset * weight) + added
    surprise = np.abs(np.log(sold / forecast))[period]
    odd = max(SETTINGS.odd_period, SETTINGS.odd_multiple * np.median(surprise))
    return 1 / (1 + (surprise / odd) ** SETTINGS.odd_steepness)


def _accepted(names: list[str]) -> list[str]:
    """LightGBM refuses punctuation, which a kind of promotion may hold. The number keeps such names apart."""
    return [re.sub(r"\W+", "_", f"{place} {name}", flags=re.ASCII) for place, name in enumerate(names)]


_forest = lru_cache(maxsize=2)(Forest.of)
