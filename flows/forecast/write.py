"""The step `forecast`: has the workers forecast each partition, reconciles and overrides, and writes the results."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import polars as pl

from shelfcast.etl.scenario.overrides import doubtful_overrides
from shelfcast.flows.forecast.basis import keep_basis, kept_blends, kept_models
from shelfcast.flows.forecast.job import Job, NamedHyperparameters, jobs_of
from shelfcast.flows.forecast.jobs import forecast_part
from shelfcast.flows.forecast.labels import with_labels
from shelfcast.flows.forecast.lay_out import lay_out_part
from shelfcast.flows.forecast.level_shifts import joined_shifts, shift_alerts
from shelfcast.flows.forecast.own_models import own_model_alerts
from shelfcast.flows.forecast.plan import Plan
from shelfcast.flows.forecast.prices import plan_alerts
from shelfcast.flows.forecast.results import result_frames
from shelfcast.flows.forecast.safeguards import outlier_alerts, plain_forecast_alerts
from shelfcast.flows.forecast.shelves import ended_alerts
from shelfcast.flows.forecast.totals import overridden, reconciled, store_factors
from shelfcast.flows.project import Progress, Project, no_progress
from shelfcast.flows.tuning.tune import Tuning
from shelfcast.models.combine.totals import joined
from shelfcast.models.combine.weights import Weights
from shelfcast.models.group.residual_checks import add_verdicts
from shelfcast.models.routes.direct.boosters import Boosters
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.results import write_files, write_result


def tuned_jobs(
    plan: Plan, tuning: Tuning
) -> Iterator[tuple[Job, NamedHyperparameters, bytes | None, Boosters | None, Weights]]:
    for job in jobs_of(plan):
        fit = plan.fits.read(job.partition)
        yield job, job.own(tuning.hyperparameters), fit, tuning.boosters, tuning.weights


def write_forecast(
    project: Project, plan: Plan, tuning: Tuning, folder: Path, progress: Progress = no_progress, *, basis: bool = False
) -> list[Alert]:
    """Write the night's results into `folder`; with `basis`, also what `what-if` needs."""
    hierarchy = plan.chain.hierarchy
    settings = project.settings.forecast
    write = partial(write_result, folder)
    blends = kept_blends(folder if basis else plan.scratch)
    models = kept_models(folder)
    fits, found, outliers, plain, silences = [], [], [], [], []
    units = unplanned_units = 0.0
    fitted_parts = plan.workers.map(partial(forecast_part, keep_model=basis), tuned_jobs(plan, tuning))
    for number, fitted_part in enumerate(fitted_parts):
        write_files(folder, fitted_part.files, str(number))
        fits.append(fitted_part.model_fits)
        found.append(fitted_part.level_shifts)
        outliers.append(fitted_part.outliers)
        plain.append(fitted_part.plain_forecasts)
        silences.append(fitted_part.silences)
        units += fitted_part.units
        unplanned_units += fitted_part.unplanned_units
        blends.append(fitted_part.blended)
        if fitted_part.model:
            models.append(fitted_part.model)
        if fitted_part.new_fit:
            plan.fits.write(plan.partitions[number], fitted_part.new_fit)
        progress(number + 1, len(plan.partitions) + 1)
    del fitted_part
    plan.fits.write_sizes(plan.sizes)
    if basis:
        keep_basis(folder, plan, tuning, project.settings)

    factors, totals = store_factors(plan.chain, blends, tuning.weights)
    changes, applied = overridden(plan.chain, plan.overrides, (reconciled(part, factors) for part in blends))
    parts = zip(jobs_of(plan), blends, changes, strict=True)
    blocks = []
    for number, (files, block) in enumerate(
        plan.workers.map(lay_out_part, ((*own, factors, settings, tuning.spreads) for own in parts))
    ):
        write_files(folder, files, f"{number}-final")
        blocks.append(block)
    for name, frame in result_frames(plan.chain, joined(blocks), settings, tuning.spreads):
        write(name, frame, "groups")
    write("model_fits", fitted := add_verdicts(pl.concat(fits)))
    write("reconciliation", totals)
    write("applied_overrides", applied)
    write("level_shifts", shifts := joined_shifts(plan.partitions, found))
    write("silences", silent := pl.concat(silences))
    write("product_nodes", hierarchy.products.frame("product"))
    write("store_nodes", hierarchy.stores.frame("store"))
    write("store_periods", plan.store_periods)
    write("calendar_events", plan.events)
    return [
        *tuning.alerts,
        *_untuned(plan, tuning),
        *plan_alerts(plan.chain, units=units, unplanned_units=unplanned_units),
        *doubtful_overrides(applied, plan.chain.timeline),
        *shift_alerts(with_labels(shifts, hierarchy), plan.as_of),
        *ended_alerts(with_labels(silent, hierarchy), plan.as_of, of_demand=plan.chain.censored),
        *own_model_alerts(fitted),
        *plain_forecast_alerts(with_labels(pl.concat(plain), hierarchy)),
        *outlier_alerts(with_labels(pl.concat(outliers), hierarchy)),
    ]


def _untuned(plan: Plan, tuning: Tuning) -> list[Alert]:
    if not tuning.spreads.fitted:
        message = "The history is too short for past tests, so weights are equal and the quantiles are not calibrated."
        return [Alert("short_history", "warning", message)]
    if tuning.boosters is None and "direct" in plan.method.routes:
        message = "There are too few sales to train the direct route, so it is baseline x lift x calendar alone."
        return [Alert("direct_untrained", "info", message)]
    return []
