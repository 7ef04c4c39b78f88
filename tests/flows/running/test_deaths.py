"""The real command, when its work crashes in native code, hangs, or is signalled."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from datetime import timedelta

import pytest
from filelock import FileLock

import shelfcast
from shelfcast.warehouse import live
from tests.projects import day

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="a run is watched over only on Linux")


@pytest.fixture
def root(published_project, webhook):
    """One night is published, and the next has a file to load."""
    configure(published_project, f'[models]\nuse = ["moving_average"]\n[notify]\nurls = ["{webhook.url}"]')
    with (published_project / "data" / "sales.csv").open("a") as sales:
        sales.write(f"{day(0)},S1,P1,1\n")
    return published_project


def configure(root, text):
    with (root / "shelfcast.toml").open("a") as config:
        config.write(f"{text}\n")


def assert_failed_and_told(root, webhook, words):
    [message] = webhook.messages
    assert message["type"] == "failure" and words in message["message"]
    assert shelfcast.status(root).verdict == "failed"
    [first, second] = shelfcast.sql("SELECT status, is_current, error FROM runs", root).rows()
    assert first == ("published", True, None) and second[:2] == ("failed", False) and words in second[2]


@pytest.mark.parametrize(("kind", "words"), [("segfault", "signal 11"), ("exit", "exited with status 0")])
def test_a_crash_in_native_code_fails_the_run_and_notifies(root, cli, fault, webhook, kind, words):
    fault(kind, "sales.csv")
    done = cli("run", "--direct", "-C", root)
    assert done.returncode == 1 and "died at the step load" in done.stderr and "Traceback" not in done.stderr
    assert_failed_and_told(root, webhook, words)
    assert ("night.py" in (root / "state" / "last_crash.txt").read_text()) == (kind == "segfault")


def test_a_crash_after_publishing_leaves_the_run_published_and_alerts(root, cli, fault, webhook):
    configure(root, '[[export]]\nquery = "FROM forecast"\nfile = "orders.csv"')
    fault("segfault", "orders.csv")
    assert cli("run", "--direct", "-C", root).returncode == 0
    [message] = webhook.messages
    assert "The forecast is published, but: The run's process died at the step export" in message["message"]
    status = shelfcast.status(root)
    assert (status.run_id, status.last_run.status) == (2, "published")
    assert "after_publishing" in {alert.kind for alert in status.alerts}
    assert not status.healthy and "not all of its exports were delivered" in status.message


def test_a_step_that_hangs_in_native_code_is_ended_after_the_time_limit(root, cli, fault, webhook):
    configure(root, "[run]\ntime_limit_minutes = 0.2")  # ample for a busy machine to get as far as the file
    fault("hang", "sales.csv")
    assert cli("run", "--direct", "-C", root).returncode == 1
    assert_failed_and_told(root, webhook, "The step load hung")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_to_the_command_reaches_the_work(root, fault, webhook, number):
    order = fault("wait", "sales.csv")
    with subprocess.Popen([sys.executable, "-P", "-m", "shelfcast", "run", "--direct", "-C", root]) as command:
        while order.exists():
            assert command.poll() is None
            time.sleep(0.1)
        command.send_signal(number)
    if number == signal.SIGTERM:
        assert command.returncode == 1
        assert_failed_and_told(root, webhook, "interrupted at the step load")
    else:
        # The work dies a moment after the command. Left alive, it would hold the lock for five minutes.
        with FileLock(root / "state" / live.LOCK, timeout=120):
            pass
        assert shelfcast.run(root, direct=True).status == "published"
        assert "Run 2 failed. The run was killed" in webhook.messages[0]["message"]


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize("holder", ["run", "backtest"])
def test_a_night_kept_out_by_a_run_past_its_limit_tells_somebody(root, webhook, monkeypatch, direct, holder):
    for hours, messages in ((5, 0), (7, 1)):
        since = live.utc_now() - timedelta(hours=hours)
        with monkeypatch.context() as earlier, ExitStack() as held:
            if holder == "run":
                live.write_latest_run(root / "state", live.LatestRun(2, "running", since))
            else:
                earlier.setattr(live, "utc_now", lambda since=since: since)
            held.enter_context(live.run_lock(root / "state"))
            with pytest.raises(shelfcast.RunInProgress, match="already in progress"):
                shelfcast.run(root, direct=direct)
        assert len(webhook.messages) == messages
    assert "past its time limit of 360 minutes" in webhook.messages[0]["message"]
