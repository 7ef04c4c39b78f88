"""The user's own Prefect settings, and a team's server that answers but does not do its part."""

import os
import subprocess
import sys
import time
from datetime import datetime, timedelta

import pytest

import shelfcast
from shelfcast.flows.orchestration.environment import configured_api_url, own_environment
from shelfcast.warehouse.errors import InputError
from tests.flows.orchestration.database import recorded
from tests.flows.orchestration.stand_in import stand_in_server
from tests.projects import CONFIG

QUICK = CONFIG + '[models]\nuse = ["moving_average"]\n[retries]\nattempts = 1\n'
IMPATIENT_SERVE = """
import shelfcast.flows.orchestration.watchdog, shelfcast.cli
shelfcast.flows.orchestration.watchdog.GRACE_SECONDS = 1
shelfcast.cli.main()
"""


@pytest.fixture(autouse=True)
def user(tmp_path, monkeypatch):
    """The home and working directory of a user who has no Prefect settings yet."""
    for name in [name for name in os.environ if name.startswith(("PREFECT_API", "PREFECT_HOME", "PREFECT_PROFILE"))]:
        monkeypatch.delenv(name)
    folder = tmp_path / "user"
    (folder / ".prefect").mkdir(parents=True)
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def server():
    with stand_in_server() as server:
        yield server


@pytest.fixture
def project(make_project, webhook):
    return make_project(config=QUICK + f'[notify]\nurls = ["{webhook.url}"]\n')


def write_profile(user, **settings):
    lines = [f'{name} = "{value}"' for name, value in settings.items()]
    (user / ".prefect" / "profiles.toml").write_text("\n".join(['active = "team"', "[profiles.team]", *lines]))


def test_a_run_is_recorded_with_no_set_up_and_not_in_the_database_that_the_users_settings_name(
    user, project, known_forecast, monkeypatch
):
    url = f"sqlite+aiosqlite:///{user / 'teams.db'}"
    monkeypatch.setenv("PREFECT_API_DATABASE_CONNECTION_URL", url)
    monkeypatch.setenv("prefect_server_database_connection_url", url)
    monkeypatch.setenv("PREFECT_PROFILES_PATH", str(user / ".prefect" / "profiles.toml"))
    write_profile(user, PREFECT_SERVER_DATABASE_CONNECTION_URL=url)
    (user / ".env").write_text(f"PREFECT_SERVER_DATABASE_CONNECTION_URL={url}")
    (user / "prefect.toml").write_text(f'[server.database]\nconnection_url = "{url}"')

    summary = shelfcast.run(project)

    assert not list(user.rglob("*.db"))
    assert "prefect_lost" not in [alert.kind for alert in summary.alerts]
    assert "ERROR" not in (project / "state" / "prefect" / "recorder.log").read_text()
    check_recorded_with_true_times(project, summary)


def check_recorded_with_true_times(project, summary):
    """The times are the night's own, from before Prefect's database was there."""
    [started] = shelfcast.sql("FROM runs", project)["started_at"]
    [(state, due, heard)] = recorded(project, "SELECT state_type, expected_start_time, created FROM flow_run")
    assert state == "COMPLETED" and due < str(started)
    assert "Run 1 published" in recorded(project, "SELECT data FROM artifact")[0][0]
    tasks = recorded(project, "SELECT name, state_type, start_time, end_time FROM task_run ORDER BY start_time")
    assert [task[:2] for task in tasks] == [(step, "COMPLETED") for step in summary.steps]
    assert str(started) < tasks[0][2] < heard
    for name, _, start, end in tasks:
        lasted = datetime.fromisoformat(end) - datetime.fromisoformat(start)
        assert timedelta(0) < lasted <= timedelta(seconds=summary.steps[name] + 0.001)


def test_the_projects_own_server_keeps_its_password_but_takes_no_broker_of_the_teams(user, monkeypatch):
    monkeypatch.setenv("PREFECT_SERVER_EVENTS_MESSAGING_BROKER", "prefect_redis.messaging")
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "admin:secret")

    environment = own_environment(user)

    assert "PREFECT_SERVER_EVENTS_MESSAGING_BROKER" not in environment
    assert environment["PREFECT_SERVER_API_AUTH_STRING"] == "admin:secret"


@pytest.mark.parametrize(
    ("file", "text"),
    [
        (".env", "PREFECT_API_URL={}"),
        ("prefect.toml", '[api]\nurl = "{}"'),
        ("pyproject.toml", '[tool.prefect]\napi.url = "{}"'),
    ],
)
def test_a_file_of_prefects_names_the_server_unless_the_variable_is_empty(user, server, monkeypatch, file, text):
    (user / file).write_text(text.format(server.url))
    assert configured_api_url() == server.url

    monkeypatch.setenv("PREFECT_API_URL", "")
    assert configured_api_url() is None


def test_settings_that_prefect_cannot_read_are_refused_without_their_values(user):
    write_profile(user, PREFECT_API_REQUEST_TIMEOUT="hunter2")
    with pytest.raises(InputError, match=r"(?i)Prefect cannot read its settings.*request_timeout") as error:
        configured_api_url()
    assert "hunter2" not in str(error.value)


def test_a_night_that_stops_at_a_mistake_in_prefects_variables_is_reported(server, project, cli, webhook, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", server.url)
    monkeypatch.setenv("PREFECT_API_REQUEST_TIMEOUT", "60s")

    done = cli("run", "-C", project)

    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    assert shelfcast.status(project).verdict == "failed"
    [message] = webhook.messages
    assert "request_timeout" in message["message"]


def test_the_night_publishes_and_tells_when_the_profiles_server_refuses_the_flow_run(
    user, server, project, cli, webhook
):
    write_profile(user, PREFECT_API_URL=server.url, PREFECT_API_KEY="key")
    server.refusals["/flow_runs/"] = 500

    done = cli("run", "-C", project)

    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert ("/flow_runs/", "Bearer key") in server.requests
    assert shelfcast.status(project).run_id == 1
    [message] = webhook.messages
    assert "it answered 500 to POST /api/flow_runs/" in message["message"]


@pytest.mark.parametrize(
    ("version", "refusals", "words"),
    [
        ("3.6.21", {}, "Upgrade it to 3.6.22"),
        ("3.6.22", {"/deployments/": 403}, "did not take the schedule: it answered 403"),
        ("3.6.22", {"/deployments/get_scheduled_flow_runs": 403}, "The schedule stopped"),
    ],
)
def test_serve_fails_loudly_on_a_server_that_cannot_run_its_nights(
    server, project, cli, webhook, monkeypatch, version, refusals, words
):
    monkeypatch.setenv("PREFECT_API_URL", server.url)
    server.version = version
    server.refusals = refusals

    done = cli("serve", "--port", "0", "-C", project)

    assert done.returncode != 0 and words in done.stderr and "Traceback" not in done.stderr, done.stderr
    assert words in webhook.messages[0]["message"]
    assert shelfcast.status(project).verdict == "failed"


def test_serve_reports_a_night_that_its_server_never_starts(server, project, webhook, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", server.url)
    command = [sys.executable, "-P", "-c", IMPATIENT_SERVE, "serve", "--port", "0", "-C", project]
    deadline = time.monotonic() + 300

    with subprocess.Popen(command) as process:
        while not webhook.messages and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
        process.terminate()

    assert process.returncode == 0
    [message] = webhook.messages
    assert "did not start. Prefect's server: it scheduled no flow run" in message["message"]
    assert shelfcast.status(project).verdict == "failed"
