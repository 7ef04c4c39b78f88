"""Python loads this into every process that has this folder on its path; see the fixture `fault`."""

import os
import sys
from pathlib import Path

ORDER = Path(os.environ["SHELFCAST_TEST_FAULT"])


def strike(event, arguments):
    if limits := sys.modules.get("shelfcast.flows.running.time_limit") if event == "open" else None:
        limits.HUNG_AFTER_SECONDS = 1
    if event not in ("open", "os.rename") or not any(str(name).endswith(".csv") for name in arguments[:2]):
        return
    if not ORDER.exists():
        return
    kind, file, *more = ORDER.read_text().split()
    if not any(str(name).endswith(file) for name in arguments[:2]):
        return
    ORDER.unlink()
    import ctypes
    import signal

    if kind == "segfault":
        ctypes.string_at(0)
    elif kind == "exit":
        ctypes.CDLL(None)._exit(0)
    elif kind == "hang":
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
        ctypes.PyDLL(None).sleep(300)
    elif kind == "wait":
        import time

        time.sleep(300)
    elif kind == "kill-server":
        import psutil

        for child in psutil.Process(int(more[0]) if more else None).children():
            if any(word.startswith("shelfcast.flows.orchestration.") for word in child.cmdline()):
                child.kill()


# Prefect's server meets no fault of its own, and the hook slows a process down.
if not any(word.startswith("shelfcast.flows.orchestration.") for word in sys.orig_argv):
    sys.addaudithook(strike)
