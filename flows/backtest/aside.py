"""A backtest in a process of its own, on a copy of a small project's inputs, so that nights can run meanwhile."""

import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from shelfcast.flows.backtest.stored import backtest_and_publish, backtest_inputs, publish_backtest
from shelfcast.flows.compute.threads import cores
from shelfcast.flows.project import Project


@contextmanager
def backtest_aside(project: Project, origins: int) -> Iterator[Callable[[], object]]:
    """Gives a function that waits for the backtest and publishes it."""
    if cores() == 1:
        yield lambda: backtest_and_publish(project, origins)
        return
    with TemporaryDirectory(prefix="shelfcast-") as folder:
        copy = replace(project, root=Path(folder))
        exchange = Path(folder, "backtest.pickle")  # takes the request there, and the scores back
        shutil.copytree(project.data, copy.data)
        exchange.write_bytes(pickle.dumps((copy, origins)))
        with subprocess.Popen([sys.executable, "-P", "-m", __name__, exchange], stderr=subprocess.DEVNULL) as process:

            def publish() -> None:
                if process.wait():  # done again here, where its error can be told
                    backtest_and_publish(project, origins)
                else:
                    publish_backtest(project, pickle.loads(exchange.read_bytes()))

            try:
                yield publish
            finally:
                process.kill()


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(10)  # the first night can use every core, and the later ones leave one free
    exchange = Path(sys.argv[1])
    exchange.write_bytes(pickle.dumps(backtest_inputs(*pickle.loads(exchange.read_bytes()))))
