"""The step `tune`: once a week, learns what all partitions' models share or are given.

First come the group models' hyperparameters and the direct route's trees, from the whole history. Then a rolling-origin
validation gives the weights of the blend and of the variance.
"""

import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl
from pydantic import TypeAdapter

from shelfcast.flows.compute.archive import Archives
from shelfcast.flows.compute.compile import compile_if_needed
from shelfcast.flows.compute.memory import give_back_memory
from shelfcast.flows.compute.threads import threads_of_booster
from shelfcast.flows.forecast.job import Job, NamedHyperparameters, jobs_of
from shelfcast.flows.forecast.plan import Plan
from shelfcast.flows.forecast.totals import learn_totals
from shelfcast.flows.pretrained.kept_answers import keep_answers, read_answers
from shelfcast.flows.project import Progress, Project, no_progress
from shelfcast.flows.tuning.jobs import Validation, fit_whole_history, validate_part
from shelfcast.models.combine.calibration import learn_spreads
from shelfcast.models.combine.fold_samples import sampled_share
from shelfcast.models.combine.folds import Fold, past_origins, relevance, seasonal_origins
from shelfcast.models.combine.learn_weights import learn_weights
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.weights import Weights
from shelfcast.models.demand.drivers import DRIVERS
from shelfcast.models.routes.direct.boosters import SETTINGS as BOOSTER_SETTINGS
from shelfcast.models.routes.direct.boosters import Boosters, Examples, Holdout, train
from shelfcast.models.routes.direct.correction import SETTINGS as CORRECTION_SETTINGS
from shelfcast.models.routes.pretrained.route import Pretrained, PretrainedFault, try_out
from shelfcast.models.routes.route import Answers
from shelfcast.models.structure.periods import REFIT_DAYS, STEPS
from shelfcast.warehouse.alert import Alert

# Raise this when a stored choice changes its meaning: the next night then tunes anew.
TUNING_FORMAT = 8
RESTATED = 0.1  # a history that gains or loses this share of its rows or units is another history
VALIDATED_CELLS = 40_000_000
# The newest origins, and those in earlier years, at which a pretrained model is validated
ASKED_ORIGINS = 3
ASKED_YEARS = 1


@dataclass(frozen=True, kw_only=True)
class Tuning:
    as_of: date
    hyperparameters: NamedHyperparameters
    boosters: Boosters | None
    weights: Weights
    spreads: Spreads
    fingerprint: str = ""
    history: list[float] = field(default_factory=list)  # the size of the history that it was tuned on
    pretrained_fault: str | None = None  # why it has no weight for the pretrained model
    fresh: bool = True
    alerts: list[Alert] = field(default_factory=list)

    def corrected(self, factors: dict[str, float]) -> Self:
        """With tonight's corrections of the intervals, by level. They are not stored with the tuning."""
        return replace(self, spreads=replace(self.spreads, corrections=factors))


def tune_if_due(project: Project, plan: Plan, retune: bool, progress: Progress = no_progress) -> Tuning:
    path = project.state / "tuning.json"
    fingerprint = _fingerprint(project, plan)
    alerts = []
    try:
        stored = _read(path, fingerprint)
    except (OSError, ValueError, TypeError, KeyError):
        stored = None
        alerts.append(Alert("tuning_lost", "info", f"{path} could not be read, so the models were tuned anew."))
    if stored and not retune and (plan.as_of - stored.as_of).days < REFIT_DAYS and not _history_differs(plan, stored):
        if not (stored.pretrained_fault and plan.pretrained):
            return stored
        if fault := _fault_of(plan, plan.pretrained):
            return replace(stored, pretrained_fault=fault)
    shutil.rmtree(project.state / "replays", ignore_errors=True)  # an earlier release kept its folds there
    tuning = _tune_with(plan.pretrained, project, plan, progress) if plan.pretrained else tune(project, plan, progress)
    alerts += tuning.alerts
    tuning = replace(tuning, fingerprint=fingerprint, history=_history_size(plan, plan.as_of), alerts=alerts)
    _write(path, tuning)
    return tuning


def _history_size(plan: Plan, until: date) -> list[float]:
    """Its rows and its units."""
    periods = plan.store_periods.filter(pl.col("date") <= until)
    return [float(periods[name].sum()) for name in ("products", "units")]


def _history_differs(plan: Plan, stored: Tuning) -> bool:
    """Whether tonight's history stops short of the tuned one, or much of that has since been added or corrected."""
    if plan.as_of < stored.as_of:
        return True
    return not np.allclose(_history_size(plan, stored.as_of), stored.history, rtol=RESTATED)


def _fault_of(plan: Plan, pretrained: Pretrained) -> str | None:
    try:
        [_] = plan.workers.map(try_out, [(pretrained.model,)])
    except PretrainedFault as fault:
        return str(fault)
    return None


def _tune_with(pretrained: Pretrained, project: Project, plan: Plan, progress: Progress) -> Tuning:
    answers, alerts = read_answers(project.state, pretrained.model.revision)
    try:
        tuning = tune(project, plan, progress, answers)
    except PretrainedFault as fault:
        return replace(tune(project, replace(plan, pretrained=None), progress), pretrained_fault=str(fault))
    keep_answers(project.state, pretrained.model.revision, answers)
    return replace(tuning, alerts=alerts)


def tune(project: Project, plan: Plan, progress: Progress = no_progress, answers: Answers | None = None) -> Tuning:
    """`answers` are those that a pretrained model need not give again; this tuning's own take their place."""
    answers = {} if answers is None else answers
    plan = replace(plan, pretrained=plan.pretrained and replace(plan.pretrained, known=dict(answers)))
    answers.clear()
    jobs = jobs_of(plan)
    timeline = plan.chain.timeline
    origins = past_origins(timeline.length, timeline.horizon, plan.series_count)
    year = STEPS[timeline.periods.frequency].year_back
    seasonal = seasonal_origins(timeline.length, timeline.horizon, plan.series_count, year, min(origins, default=0))
    # A large chain's weights and spreads are learnt as well from an even sample of its partitions.
    validated = jobs[:: -(-plan.cells // VALIDATED_CELLS)]
    steps = 2 * len(jobs) + 2
    compile_if_needed(plan.method.models)
    if "direct" in plan.method.routes and plan.cells >= 2 * BOOSTER_SETTINGS.fewest_examples:
        plan.workers.import_ahead("lightgbm")

    hyperparameters, examples, gaps = _fit_histories(plan, jobs, validated, lambda done: progress(done, steps))
    boosters = None
    if examples and origins:
        holdout = Holdout(first=min(origins), stop=timeline.length, horizon=timeline.horizon, earlier=seasonal)
        threads = 1 if plan.workers.cluster else threads_of_booster(side_by_side=min(plan.workers.threads, 2))
        boosters = train(examples, holdout, threads, plan.workers.map)
    del examples
    give_back_memory()
    progress(len(jobs) + 1, steps)

    validation = Validation(
        boosters=boosters,
        # The paper's method and a pretrained model both need whole groups.
        share=1 if plan.method.by_paper or plan.pretrained else sampled_share(plan.cells),
        asked=origins[:ASKED_ORIGINS] + seasonal[:ASKED_YEARS],
    )
    due = origins + seasonal
    # With fewer partitions than threads, a partition's origins are shared out.
    turns = np.array_split(due, max(min(plan.workers.threads // len(validated), len(due)), 1))
    tasks = (
        (job, turn.tolist(), job.own(hyperparameters), gaps.get(job.partition.number), validation)
        for job in validated
        for turn in turns
    )
    folds = Archives(plan.scratch / "folds", Fold)
    whole = True
    for number, (archives, counted) in enumerate(plan.workers.map(validate_part, tasks), 1):
        for archive in archives:
            folds.append(archive)
        whole &= counted
        progress(steps - len(validated) + number // len(turns), steps)

    if plan.pretrained:
        for fold in folds:
            answers |= fold.candidates.answers
    weights, factors = learn_totals(plan.chain, folds, learn_weights(folds, bool(plan.pretrained)))
    outcomes = ((fold.origin, fold.outcomes(weights, factors.get(fold.origin))) for fold in folds)
    spreads = learn_spreads(
        plan.chain.hierarchy,
        outcomes,
        series=validation.share * sum(len(job.partition.series) for job in validated),
        origins=relevance(origins, seasonal),
        whole=whole,
    )
    return Tuning(
        as_of=plan.as_of, hyperparameters=hyperparameters, boosters=boosters, weights=weights, spreads=spreads
    )


def _fit_histories(
    plan: Plan, jobs: list[Job], validated: list[Job], report: Callable[[int], None]
) -> tuple[NamedHyperparameters, list[Examples], dict[int, np.ndarray]]:
    """Fit each partition, and keep its fit for the week. The gaps are those of the `validated` ones, by number."""
    plan.fits.clear()
    if plan.method.by_paper:
        return {}, [], {}
    volumes = [(job.partition.column("recent") ** 0.5).sum() + 1e-9 for job in jobs]
    counts = [round(CORRECTION_SETTINGS.most_examples * volume / sum(volumes)) for volume in volumes]
    validated_numbers = {job.partition.number for job in validated}
    hyperparameters: NamedHyperparameters = {}
    examples = []
    gaps = {}
    for number, fit in enumerate(plan.workers.map(fit_whole_history, zip(jobs, counts, strict=True))):
        plan.fits.write(jobs[number].partition, fit.kept)
        for route, nodes in fit.hyperparameters.items():
            hyperparameters.setdefault(route, {}).update(nodes)
        examples += [fit.examples] if fit.examples else []
        if number in validated_numbers:
            gaps[number] = fit.in_gap
        report(number + 1)
    return hyperparameters, examples, gaps


def _fingerprint(project: Project, plan: Plan) -> str:
    """Of the config, and of what decides the direct model's features."""
    sections = project.settings.model_dump_json(
        include={"forecast", "hierarchy", "calendar", "models", "input"}, exclude={"forecast": {"planned_until"}}
    )
    chain = plan.chain
    shape = [
        TUNING_FORMAT,
        sections,
        plan.method.models,
        chain.group_depth,
        chain.priced,
        chain.stocked,
        chain.promotion_kinds,
        list(chain.drivers),
        [driver.name for driver in DRIVERS],
    ]
    if plan.pretrained:
        shape += [plan.pretrained.model.revision, plan.pretrained.level.name]
    return hashlib.sha256(json.dumps(shape).encode()).hexdigest()


def _read(path: Path, fingerprint: str) -> Tuning | None:
    """None if there is no tuning, or it was made for another config or by an earlier release."""
    if not path.exists():
        return None
    stored = json.loads(path.read_text(encoding="utf-8"))
    # Tuning of an earlier release has no checksum.
    if "checksum" in stored and stored.pop("checksum") != _checksum(stored):
        raise ValueError("its checksum differs")
    if stored["fingerprint"] != fingerprint:
        return None
    return TypeAdapter(Tuning).validate_python(stored | {"fresh": False})


def _write(path: Path, tuning: Tuning) -> None:
    stored = {name: value for name, value in vars(tuning).items() if name not in ("fresh", "alerts")}
    plain = json.loads(json.dumps(stored | {"as_of": tuning.as_of.isoformat()}, default=vars))
    draft = path.with_suffix(".draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(json.dumps(plain | {"checksum": _checksum(plain)}))
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _checksum(stored: dict[str, object]) -> int:
    """A changed digit would leave the file readable, and the forecast wrong."""
    return zlib.crc32(json.dumps(stored).encode())
