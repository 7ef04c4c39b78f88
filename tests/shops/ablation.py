"""Proves the shops: switches each stage of the forecast off in turn, and sees whether the test meant for it fails.

    python -m tests.shops.ablation                   every stage of stages.py
    python -m tests.shops.ablation spikes paydays    only those

The exit status is 0 if every stage was caught, which takes a failed assertion. A run that raises proves nothing.
"""

import argparse
import io
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from tests.shops.stages import STAGES

FOLDER = Path(__file__).parent


class Outcomes:
    """A pytest plugin that keeps the first line of each failure."""

    def __init__(self):
        self.failed_assertions = []
        self.errors = []

    def pytest_runtest_makereport(self, item, call):
        if call.excinfo is None:
            return
        message = call.excinfo.exconly().splitlines()[0]
        if call.when == "call" and call.excinfo.errisinstance(AssertionError):
            self.failed_assertions.append(message.removeprefix("AssertionError: "))
        else:
            self.errors.append(message)


def run_tests(tests):
    """In this process, so that they meet a stage that is switched off."""
    outcomes = Outcomes()
    with redirect_stdout(io.StringIO()):
        status = pytest.main([str(FOLDER / test) for test in tests], plugins=[outcomes])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        outcomes.errors.append(f"pytest could not run {', '.join(tests)}")
    return outcomes


def judge(stage):
    """Whether the stage was "caught" or "missed", or its run is "broken"; and the evidence."""
    try:
        switched_off = stage.switched_off()
    except (ImportError, AttributeError):
        return "broken", f"{stage.target} does not exist; correct stages.py"
    with switched_off:
        outcomes = run_tests([stage.test])
    if outcomes.errors:
        return "broken", outcomes.errors[0]
    if outcomes.failed_assertions:
        return "caught", outcomes.failed_assertions[0]
    return "missed", f"{stage.test} still passes"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("stages", nargs="*", metavar="STAGE", help=f"any of: {', '.join(STAGES)}")
    parser.add_argument("--no-control", action="store_true", help="do not first check that the tests pass as they are")
    arguments = parser.parse_args()
    names = arguments.stages or list(STAGES)
    if unknown := [name for name in names if name not in STAGES]:
        parser.error(f"there is no stage {unknown[0]!r}; --help lists them")

    if not arguments.no_control:
        control = run_tests(sorted({STAGES[name].test for name in names}))
        if faults := control.errors + control.failed_assertions:
            sys.exit(f"A test fails with every stage on, so its failure would prove nothing: {faults[0]}")

    caught = 0
    for name in names:
        verdict, evidence = judge(STAGES[name])
        caught += verdict == "caught"
        print(f"{name:<25} {verdict:<7} {evidence}", flush=True)
    print(f"{caught} of {len(names)} stages were caught.")
    sys.exit(0 if caught == len(names) else 1)


if __name__ == "__main__":
    main()
