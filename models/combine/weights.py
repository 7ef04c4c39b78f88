"""The blend's weights, learnt from replayed nights."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from shelfcast.models.combine.blend import (
    GROUPS,
    OCCASIONS,
    PAIRS,
    REST,
    Weights,
    mix,
    occasions,
    pretrained_say,
    route_means,
    with_pretrained,
)
from shelfcast.models.combine.replay import Replay
from shelfcast.models.numerics.weights import weights_by_evidence
from shelfcast.models.routes.route import PRETRAINED

# How far a weight may plausibly lie from its prior, and an occasion's from the overall one
MODEL_SD, ROUTE_SD, OCCASION_SD = 0.15, 0.1, 0.05
PRETRAINED_SD = 1.0  # from one chain to the next, it deserves anything from no weight to most of it
# Before any evidence. The direct route already holds the baseline, and errs least like the others.
PRIOR_WEIGHTS = {"baseline": 0.2, "direct": 2.0, PRETRAINED: 0.25}


def learn_weights(replays: Iterable[Replay], pretrained: bool = False) -> Weights:
    """Least squared error, each series scaled by its own one-step changes and weighted by revenue.

    `replays` is gone through twice, and once more for the weight of a `pretrained` model, which only some need have.
    """
    weights: Weights = {}
    stages = [(_model_errors, MODEL_SD), (_route_errors, ROUTE_SD)] + [(_pretrained_errors, PRETRAINED_SD)] * pretrained
    for errors_of, deviation in stages:
        products: dict[str, dict[int, np.ndarray]] = defaultdict(dict)
        names: dict[str, list[str]] = {}
        for replay in replays:
            for key, errors, revenue, scale in errors_of(replay, weights):
                found = _error_products(np.stack(list(errors.values())), revenue, scale)
                found = np.tensordot(occasions(replay.candidates), found, 1)
                products[key][replay.origin] = products[key].get(replay.origin, 0) + found
                names[key] = list(errors)
        for key, by_origin in products.items():
            nights = np.stack(list(by_origin.values()))
            prior = np.array([PRIOR_WEIGHTS.get(name, 1.0) for name in names[key]])
            overall = weights_by_evidence(nights.sum(axis=1), prior / prior.sum(), deviation)
            for place, occasion in enumerate(OCCASIONS):
                learnt = weights_by_evidence(nights[:, place], overall, OCCASION_SD)
                weights[f"{key} / {occasion}"] = dict(zip(names[key], learnt.tolist(), strict=True))
    return weights


def _error_products(errors: np.ndarray, revenue: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Horizon x candidates x candidates, from errors as candidates x nodes x horizon."""
    errors, importance = errors.astype(np.float64), np.divide(revenue, scale, out=np.zeros(len(scale)), where=scale > 0)
    # The root in RMSSE: a series that everyone missed by far must not decide the weights.
    importance /= np.sqrt(0.1 + (errors**2).mean(axis=(0, 2)) / np.maximum(scale, 1e-12))
    scaled = (errors * np.sqrt(importance)[:, None]).transpose(2, 0, 1)
    return scaled @ scaled.transpose(0, 2, 1)


Errors = Iterable[tuple[str, dict[str, np.ndarray], np.ndarray, np.ndarray]]
"""A key of the weights; its candidates' errors, as nodes x horizon; and the nodes' revenue and scale."""


def _model_errors(replay: Replay, weights: Weights) -> Errors:
    for name, route in replay.candidates.routes.items():
        if name == PRETRAINED:  # it has but one model
            continue
        errors = {
            model: route.nodes.add(
                (route.split_down(fit.mean, replay.candidates.baseline) - replay.actual) * replay.kept
            )
            for model, fit in route.fits.items()
        }
        yield name, errors, route.nodes.add(replay.revenue), replay.scales[name]


def _route_errors(replay: Replay, weights: Weights) -> Errors:
    means = route_means(replay.candidates, weights)
    means.pop(PRETRAINED, None)
    errors = _kept_errors(means, replay)
    for key in (PAIRS, GROUPS):
        yield key, *_summed_to(key, errors, replay)


def _pretrained_errors(replay: Replay, weights: Weights) -> Errors:
    if PRETRAINED in replay.candidates.routes:
        means = route_means(replay.candidates, weights)
        own, say = means.pop(PRETRAINED), pretrained_say(replay.candidates)
        for key in (PAIRS, GROUPS):
            rest = mix(means, weights, key, replay.candidates)
            both = {REST: rest, PRETRAINED: rest + say * (own - rest)}
            yield with_pretrained(key), *_summed_to(key, _kept_errors(both, replay), replay)


def _kept_errors(means: dict[str, np.ndarray], replay: Replay) -> dict[str, np.ndarray]:
    return {name: (mean - replay.actual) * replay.kept for name, mean in means.items()}


def _summed_to(
    level: str, errors: dict[str, np.ndarray], replay: Replay
) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    add = replay.candidates.groups.add if level == GROUPS else np.asarray
    return {name: add(own) for name, own in errors.items()}, add(replay.revenue), replay.scales[level]
