"""The verdict that `status`, Tonight and /metrics share."""

import re
import shutil
from datetime import date, datetime, timedelta

import polars as pl
import pytest
from fastapi.testclient import TestClient

import shelfcast
from shelfcast.api.ui import monitor_app
from shelfcast.config import load_project
from shelfcast.flows.night import run_night
from shelfcast.flows.running import record
from shelfcast.warehouse.status import read_status
from tests.known_forecast import run_known_night
from tests.projects import CONFIG, day, said, series, simulated_sales, write_project

NEVER_OLD = "[status]\nstale_after_hours = 1e6\nstale_after_days = 1000000\n"
EXPORT = '[[export]]\nquery = "SELECT run_id FROM publication"\nfile = "run.csv"\n'


class Killed(BaseException):
    """Ends a night with no more work done than its own record."""


def monitor(root):
    return TestClient(monitor_app(load_project(root), "127.0.0.1"), base_url="http://localhost")


def run(root, **options):
    return shelfcast.run(root, direct=True, **options)


def refused(root, error=shelfcast.InputError):
    with pytest.raises(error):
        run(root)


@pytest.fixture(scope="module")
def one_night(tmp_path_factory):
    config = CONFIG + NEVER_OLD + EXPORT
    folder = write_project(tmp_path_factory.mktemp("status"), config=config, sales=simulated_sales(days=30))
    assert shelfcast.status(run_known_night(folder, as_of=day(-1))).healthy
    return folder


@pytest.fixture
def root(one_night, known_forecast, tmp_path):
    return shutil.copytree(one_night, tmp_path / "project")


@pytest.mark.parametrize(
    ("frequency", "zone", "last_fresh_moment", "days"),
    [
        ("week", "UTC", datetime(2024, 7, 10, 23, 59), 10),
        ("month", "UTC", datetime(2024, 8, 7, 23, 59), 38),
        ("day", "America/Los_Angeles", datetime(2024, 7, 4, 6, 59), 3),
        ("day", "Pacific/Auckland", datetime(2024, 7, 3, 11, 59), 3),
    ],
)
def test_age_counts_from_the_periods_end_in_the_schedules_zone(
    make_project, known_forecast, monkeypatch, frequency, zone, last_fresh_moment, days
):
    sales = {
        "day": series("P1", [5] * 12),
        "week": series("P1", [5] * 12, last_day=day(-6), step=7),
        "month": series("P1", [5] * 12).with_columns(date=pl.date_range(date(2023, 7, 1), date(2024, 6, 1), "1mo")),
    }
    config = f'forecast.frequency = "{frequency}"\nforecast.horizon = 2\nschedule.timezone = "{zone}"\n'
    root = make_project(config=config, sales=sales[frequency])
    for now, stale in ((last_fresh_moment, False), (last_fresh_moment + timedelta(minutes=1), True)):
        monkeypatch.setattr(record, "utc_now", lambda now=now: now)
        assert bool(said(run(root), "stale_data")) == stale
        status = read_status(root, now)
        assert (status.stale, status.sales_end, status.data_age_days) == (stale, day(0), days + stale)


def test_every_failed_night_shows_and_stays_listed_and_mended_errors_go(root, webhook):
    config = CONFIG + NEVER_OLD + f'[notify]\nurls = ["{webhook.url}"]\n'
    client, sales = monitor(root), (root / "data" / "sales.csv").read_text()

    def listed():
        return [(row["run_id"], row["status"]) for row in client.get("/api/v1/runs").json()["items"]]

    (root / "data" / "sales.csv").write_text("date,store,product,units\n2024-07-01,S1,P1,plenty\n")
    refused(root, shelfcast.RunBlocked)
    assert "plenty" in client.get("/").text

    (root / "data" / "sales.csv").write_text(sales)
    (root / "shelfcast.toml").write_text(config + "[warehouse]\nhistory_rnus = 3\n")
    refused(root)
    tonight = client.get("/").text
    assert "The last run failed" in tonight and "history_rnus" in tonight and "plenty" not in tonight
    assert "shelfcast_healthy 0.0" in client.get("/metrics").text
    assert "history_rnus" in webhook.messages[0]["message"]

    (root / "shelfcast.toml").write_text(config)
    (root / "data" / "prices.csv").write_text("date,product\n2024-06-01,P1\n")
    refused(root)
    refused(root)
    assert "history_rnus" not in client.get("/").text and "history_rnus" in client.get("/runs/3").text
    failures = [(5, "failed"), (4, "failed"), (3, "failed"), (2, "blocked"), (1, "published")]
    assert listed() == failures

    def still_failed(name, work):
        if name == "load":
            assert read_status(root).verdict == "failed"
        return work()

    (root / "data" / "prices.csv").unlink()
    run_night(load_project(root), around=still_failed)
    assert listed() == [(6, "published"), *failures] and shelfcast.status(root).healthy
    assert "history_rnus" in shelfcast.sql("SELECT error FROM runs WHERE run_id = 3", root).item()


@pytest.mark.parametrize("next_night_publishes", [True, False])
def test_missed_exports_are_unhealthy_until_the_next_night_delivers_them(root, next_night_publishes):
    def cut_short(name, work):
        if name == "export":
            assert read_status(root).healthy
            raise Killed
        return work()

    with pytest.raises(Killed):
        run_night(load_project(root), around=cut_short)
    status = shelfcast.status(root)
    assert (status.run_id, status.healthy, pl.read_csv(root / "run.csv").item()) == (2, False, 1)
    assert "The exports were not delivered" in monitor(root).get("/").text

    if next_night_publishes:
        assert "Run 2 was published" in said(run(root), "exports_missed") and shelfcast.status(root).healthy
    else:
        (root / "data" / "prices.csv").write_text("date,product\n2024-06-01,P1\n")
        refused(root)
    assert pl.read_csv(root / "run.csv").item() == (3 if next_night_publishes else 2)


def test_a_failed_export_is_unhealthy_until_one_succeeds(root):
    config = (root / "shelfcast.toml").read_text()
    (root / "shelfcast.toml").write_text(config.replace("SELECT run_id", "SELECT no_such_column"))
    healthy_before = {}

    def watched(name, work):
        healthy_before[name] = read_status(root).healthy
        return work()

    assert said(run_night(load_project(root), around=watched), "export_failed")
    assert healthy_before["export"] and not healthy_before["prune"]
    status = shelfcast.status(root)
    assert (status.run_id, status.healthy, pl.read_csv(root / "run.csv").item()) == (2, False, 1)
    tonight = monitor(root).get("/").text
    assert "The exports were not delivered" in tonight and "no_such_column" in tonight
    assert said(shelfcast.rollback(root), "export_failed") and not shelfcast.status(root).healthy

    (root / "shelfcast.toml").write_text(config)
    summary = run_night(load_project(root), around=watched)
    assert not healthy_before["export"] and healthy_before["prune"]
    assert not said(summary, "exports_missed")
    assert shelfcast.status(root).healthy and pl.read_csv(root / "run.csv").item() == 3


def test_runs_shows_the_last_failure_when_the_warehouse_is_damaged(root):
    client = monitor(root)
    (root / "data" / "prices.csv").write_text("date,product\n2024-06-01,P1\n")
    refused(root)
    (root / "warehouse.duckdb").write_bytes(b"spoilt" * 5000)

    for path in ("/runs", "/runs/2"):
        page = client.get(path)
        assert page.status_code == 200 and "The warehouse cannot be read" in page.text and "prices.csv" in page.text
    assert "raised no alert" not in page.text
    # A program would take a short list for the whole.
    assert [client.get(path).status_code for path in ("/runs/1", "/api/v1/runs")] == [503, 503]

    (root / "state" / "latest_run.json").unlink()
    assert "Nothing has run yet" not in client.get("/runs").text


def test_metrics_say_unhealthy_whatever_part_of_the_warehouse_is_damaged(root):
    client, path = monitor(root), root / "warehouse.duckdb"
    whole = path.read_bytes()
    [block] = shelfcast.sql(
        "SELECT min(block_id) FROM pragma_storage_info('stored.forecast_1') WHERE block_id >= 0", root
    ).row(0)
    in_forecast = 3 * 4096 + block * 2**18 + 100
    for damaged in (
        b"",
        b"spoilt" * 5000,
        whole[: len(whole) // 2],
        whole[:in_forecast] + b"spoilt" + whole[in_forecast + 6 :],
    ):
        path.write_bytes(damaged)
        answer = client.get("/metrics")
        assert answer.status_code == 200 and re.search(r"^shelfcast_healthy 0\.0$", answer.text, re.MULTILINE)
        with pytest.raises(shelfcast.ShelfcastError, match="cannot be read"):
            shelfcast.status(root)
    run(root)
    assert "shelfcast_healthy 1.0" in client.get("/metrics").text


def test_head_is_answered_wherever_get_is(root):
    client = monitor(root)
    for path, code in (("/healthz", 200), ("/metrics", 200), ("/", 200), ("/api/v1/status", 200), ("/none", 404)):
        answer = client.head(path)
        assert (answer.status_code, answer.content) == (code, b"")
