"""Which audits a project has, and running them."""

from dataclasses import replace

from shelfcast.etl.reading.typed_files import read_typed_file
from shelfcast.flows.project import Progress, Project
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.audits import Audit, Finding, Stage, auditing, built_in_audits, record_finding
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.live import local_date
from shelfcast.warehouse.runs import add_alerts, read_run


def all_audits(project: Project) -> list[Audit]:
    """Ours and those in the project's audits/ folder. A file named like one of ours takes its place."""
    audits = {audit.name: audit for audit in built_in_audits()}
    folder = project.root / "audits"
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() == ".sql" and not path.name.startswith("."):
            stage: Stage = "input" if path.parent == folder / "input" else "output"
            action = audits[path.stem].action if path.stem in audits else "warn"
            audits[path.stem] = Audit(path.stem, stage, read_typed_file(path), action)
    return list(audits.values())


def chosen_audits(project: Project, stage: Stage) -> list[Audit]:
    config = project.settings.audits
    audits = [audit for audit in all_audits(project) if audit.stage == stage and audit.name not in config.off]
    audits = [replace(audit, action="block") if audit.name in config.block else audit for audit in audits]
    return [replace(audit, action="warn") if audit.name in config.warn else audit for audit in audits]


def run_audits(
    database: Database, project: Project, run_id: int, stage: Stage, *, replay: bool, forced: bool, progress: Progress
) -> list[Finding]:
    """Run and record one stage's audits, and give the findings that block."""
    settings = project.settings
    run = read_run(database, run_id)
    values = settings.audits.thresholds | {
        "today": local_date(run["started_at"], settings.schedule.zone),
        "stale_after_days": settings.status.days(settings.forecast.frequency),
        "replay": replay,
        "period_days": STEPS[settings.forecast.frequency].days,
    }
    audits = chosen_audits(project, stage)
    findings = []
    with auditing(database, project.state, stage, run, values) as auditor:
        for done, audit in enumerate(audits, 1):
            findings.append(auditor.check(audit))
            progress(done, len(audits))
    with database.transaction():
        for finding in findings:
            record_finding(database, run_id, finding, forced)
            add_alerts(database, run_id, finding.alerts)
    return [finding for finding in findings if finding.blocks]
