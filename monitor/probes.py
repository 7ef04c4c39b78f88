"""For machines that watch: a health check, Prometheus metrics, and the mark that open pages poll."""

from collections import Counter
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

import duckdb
from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Gauge, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from shelfcast.monitor.edition import read_edition
from shelfcast.monitor.parameters import Root
from shelfcast.monitor.published import open_published
from shelfcast.monitor.run_log import read_run
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.status import Status, read_status

VERDICTS = ("ok", "warning", "stale", "blocked", "failed", "empty")
router = APIRouter(tags=["probes"])


@router.get("/healthz", summary="Whether the monitor is up")
async def health() -> dict[str, str]:
    """Needs no password and says nothing of the forecast: for that, see /api/v1/status."""
    return {"status": "ok"}


@router.get("/edition", include_in_schema=False)
def edition(root: Root) -> dict[str, str]:
    return read_edition(root)


@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def metrics(root: Root) -> PlainTextResponse:
    """The verdict, ages, the last run, open alerts and live accuracy, as gauges."""
    try:
        gauges = _gauges(root, read_status(root))
    except (ShelfcastError, duckdb.Error) as error:
        # An error in place of the gauges would silence the very rule that watches for shelfcast_healthy 0.
        gauges = _gauges(root, Status("failed", str(error), alerts=[Alert("unreadable", "error", str(error))]))
    return PlainTextResponse(generate_latest(gauges), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def _gauges(root: Path, status: Status) -> CollectorRegistry:
    """What is unknown has no sample: a zero would read as a measurement."""
    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, value: float | None) -> None:
        if value is not None:
            Gauge(f"shelfcast_{name}", meaning, registry=registry).set(value)

    def family(name: str, meaning: str, labels: list[str], values: dict[Any, Any]) -> None:
        gauges = Gauge(f"shelfcast_{name}", meaning, labels, registry=registry)
        for key, value in values.items():
            if value is not None:
                gauges.labels(*key).set(value)

    severities = Counter[str](alert.severity for alert in status.alerts)
    as_of = datetime.combine(status.as_of, time()) if status.as_of else None
    gauge("healthy", "1 if the forecast is fresh and the last run published.", status.healthy)
    family("verdict", "1 for the present verdict.", ["verdict"], {(name,): name == status.verdict for name in VERDICTS})
    gauge("run_in_progress", "1 while a run is going.", status.running is not None)
    gauge("published_timestamp_seconds", "When the forecast was published.", _epoch(status.published_at))
    gauge("as_of_timestamp_seconds", "Midnight UTC of the date of the last sales that it used.", _epoch(as_of))
    gauge("data_age_days", "Days since its last period of sales ended.", status.data_age_days)
    gauge("next_run_timestamp_seconds", "When the schedule fires next.", _epoch(status.next_run))
    family("alerts", "Open alerts.", ["severity"], {(name,): severities[name] for name in ("error", "warning", "info")})
    if status.last_run:
        run = read_run(root, status.last_run.run_id)
        steps = {(step["step"],): step["seconds"] for step in run["steps"]}
        gauge("last_run_duration_seconds", "How long the last finished run took.", run["seconds"])
        family("last_run_step_duration_seconds", "How long each of its steps took.", ["step"], steps)
        gauge("last_run_rows_loaded", "Rows that it loaded.", run.get("rows_loaded"))
        gauge("last_run_rows_rejected", "Rows that it rejected.", run.get("rows_rejected"))
    if status.run_id:
        run = read_run(root, status.run_id)
        gauge("forecast_series", "Series in the published forecast.", run["series"])
        gauge("forecast_units", "Its total over the horizon.", run["forecast_units"])
        gauge("forecast_fallbacks", "Its group fits that fell back to a simpler model.", run["fallbacks"])
        with open_published(root) as published:
            scores = [row for row in published.rows("accuracy", source="live", level="") if row["lead"] is None]
        for measure in ("wape", "bias", "coverage"):
            values = {(row["level"], row["model"]): row[measure] for row in scores}
            family(f"live_{measure}_ratio", f"Live {measure}, over recent nights.", ["level", "model"], values)
    return registry


def _epoch(moment: datetime | None) -> float | None:
    return moment.replace(tzinfo=UTC).timestamp() if moment else None
