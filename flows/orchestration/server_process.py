"""The process that is the project's Prefect server: `prefect server start`, and a thread of ours beside it.

By itself, that command would outlive a parent that is killed. The thread ends the process when its standard input
closes, which it does however the parent ends. Until then it prunes old runs, or records one night.
"""

import argparse
import gc
import logging
import os
import runpy
import signal
import socket
import sys
import threading
import time
from pathlib import Path

from filelock import FileLock

from shelfcast.flows.orchestration.names import LOOPBACK

GRACE_SECONDS = 5
TIDY_SECONDS = 60
# Records a night, and nothing else: no run is scheduled, and no automation is set off that a short life would cut off.
FOR_RECORDING = {
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_LATE_RUNS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--kept-runs", type=int, required=True)
    parser.add_argument("--record", action="store_true", help="record the night that standard input tells of")
    arguments = parser.parse_args()

    gc.set_threshold(100_000)  # the collector would take a quarter of the time that Prefect needs to load
    if arguments.record:
        os.environ.update(FOR_RECORDING)
    # The server of a killed run may still be building the database.
    starting = FileLock(Path(os.environ["PREFECT_HOME"], "starting.lock"), thread_local=False)
    starting.acquire()
    threading.Thread(target=_accompany, args=[arguments, starting], daemon=True).start()
    sys.argv = ["prefect", "server", "start", f"--host={LOOPBACK}", f"--port={arguments.port}"]
    runpy.run_module("prefect", run_name="__main__")


def _accompany(arguments: argparse.Namespace, starting: FileLock) -> None:
    """Ends the process, but never before the server is up: half a migration could leave its database unusable."""
    try:
        while not _is_listening(arguments.port):
            time.sleep(0.05)
        starting.release()
        # This thread imports Prefect only from here on, when the other has finished doing so.
        if arguments.record:
            _record(arguments.kept_runs)
        else:
            _serve(arguments.kept_runs)
    except BaseException:
        logging.exception("The server stops after this error.")
        os._exit(1)
    os._exit(0)  # the parent is waiting, and Python takes long to unload Prefect


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _record(kept_runs: int) -> None:
    from shelfcast.flows.orchestration.recorder import record_night

    # Not sys.stdin: Python cannot exit while a thread reads from that.
    with os.fdopen(sys.stdin.fileno(), "rb", closefd=False) as lines:
        record_night(lines, kept_runs)


def _serve(kept_runs: int) -> None:
    threading.Thread(target=_keep_tidy, args=[kept_runs], daemon=True).start()
    os.read(sys.stdin.fileno(), 1)
    signal.raise_signal(signal.SIGTERM)
    time.sleep(GRACE_SECONDS)


def _keep_tidy(kept_runs: int) -> None:
    from shelfcast.flows.orchestration.retention import forget_old_runs

    while True:
        try:
            forget_old_runs(kept_runs)
        except Exception:
            logging.exception("Old flow runs were not removed; trying again later.")
        time.sleep(TIDY_SECONDS)


if __name__ == "__main__":
    main()
