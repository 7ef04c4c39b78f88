"""Asks a pretrained model about a partition, and makes a route of its quantiles."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.demand.own_errors import SHAPE_LEVELS
from shelfcast.models.group.fitting import FROM_PEERS, PLAUSIBLE_MULTIPLE, Fitted
from shelfcast.models.group.residual_checks import CHECK_COLUMNS
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.routes.pretrained.level import AskedLevel
from shelfcast.models.routes.pretrained.questions import Question, covariates_of, questions_about
from shelfcast.models.routes.route import Answers, Route
from shelfcast.models.routes.shares import Shares

LEVELS = (0.01, *(step / 20 for step in range(1, 20)), 0.99)
# Each quantile stands for the chances that lie nearest to it.
CHANCES = np.diff([0, *np.convolve(LEVELS, [0.5, 0.5], "valid"), 1])
# A partition's total is nonsense if it is so many times off our own, and either is of so many units. By judgement.
WILDEST_TOTAL = 10
FEWEST_UNITS = 100


class PretrainedFault(Exception):
    """The model could not be asked, or its answer is nonsense. The message says which, as a sentence."""


class Model(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def revision(self) -> str: ...
    def answer(self, questions: list[Question]) -> list[np.ndarray]: ...


@dataclass(frozen=True)
class Pretrained:
    model: Model
    level: AskedLevel
    known: Answers = field(default_factory=dict)  # what need not be asked again


@dataclass(frozen=True, kw_only=True)
class PretrainedForecast:
    route: Route
    answers: Answers
    shapes: np.ndarray | None  # as `VarianceTerms.pretrained_shapes`; None unless the nodes are single series


def try_out(model: Model) -> None:
    """Raises unless it can tell that a series that swings about 100 will stay there."""
    steady = 100 + np.sin(np.arange(32, dtype=np.float32))[None]
    [answer] = model.answer([Question(np.zeros(1), steady, {}, 1)])
    if not 50 < (mean := (answer @ CHANCES).item()) < 200:
        raise PretrainedFault(f"It forecast {mean:.3g} for a series that stays at 100. Fetch its files anew.")


def ask_pretrained(
    demand: DemandEstimate, pretrained: Pretrained, shares: Shares, baseline: np.ndarray
) -> PretrainedForecast:
    """The mean of each node's quantiles, split by `shares`. It must be near `baseline`, our plainest forecast."""
    panel = demand.panel
    model = pretrained.model
    level = pretrained.level
    nodes = level.nodes(panel.product, panel.store)
    covariates = covariates_of(demand, nodes)
    questions = questions_about(demand, level, nodes, covariates)
    new = [question for question in questions if question.digest not in pretrained.known]
    known = {**pretrained.known, **dict(zip((own.digest for own in new), model.answer(new), strict=True))}
    answers = {question.digest: known[question.digest] for question in questions}

    quantiles = np.full((len(nodes), panel.horizon, len(LEVELS)), np.nan, np.float32)
    greatest = np.full(len(nodes), np.nan)
    for question in questions:
        if not np.isfinite(answer := answers[question.digest]).all():
            raise PretrainedFault("It answered with values that are no numbers.")
        quantiles[question.rows] = np.sort(np.maximum(answer, 0))
        greatest[question.rows] = np.nanmax(question.history, axis=1)
    mean = quantiles @ CHANCES

    # The model's calendar takes the place of the node's. A series keeps its lift, and what sets it apart there.
    ahead = np.s_[:, panel.periods :]
    split = shares.split(nodes, demand.expected[ahead] / covariates["calendar"][ahead][nodes.of])
    _require_sense(mean[nodes.of] * split, baseline)
    wild = mean.max(axis=1) > PLAUSIBLE_MULTIPLE * greatest
    mean[wild] = np.nan
    reasons = np.select([np.isnan(greatest), wild], ["no sales", "an implausible forecast"], "").tolist()
    fit = Fitted(
        mean=mean,
        models=[FROM_PEERS if reason else model.name for reason in reasons],
        reasons=[reason or None for reason in reasons],
        hyperparameters=[{"revision": model.revision, "level": level.name}] * len(nodes),
        checks={column: np.full(len(nodes), np.nan) for column in CHECK_COLUMNS},
        effects=None,
    )
    shapes = None
    if level.of_pairs:
        wanted = quantiles[..., [LEVELS.index(own) for own in SHAPE_LEVELS]]
        shapes = ratio(wanted, np.nan_to_num(mean)[..., None], np.nan)[nodes.of].astype(np.float32)
    return PretrainedForecast(route=Route(nodes, {model.name: fit}, split), answers=answers, shapes=shapes)


def _require_sense(means: np.ndarray, baseline: np.ndarray) -> None:
    theirs = np.nansum(means)
    ours = baseline.sum(where=np.isfinite(means))
    if max(theirs, ours) > max(FEWEST_UNITS, WILDEST_TOTAL * min(theirs, ours)):
        raise PretrainedFault(f"It forecast {theirs:,.0f} units where recent sales point to {ours:,.0f}.")
