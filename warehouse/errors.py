"""Failures whose message is written for the user, and so is shown without a traceback."""

from typing import Any


class ShelfcastError(Exception):
    """The work could not be done. Exit status 1."""

    exit_status = 1
    summary: Any = None  # of the run that it ended, if any


class InputError(ShelfcastError):
    """Wrong usage or unusable input; the message names the file, the place and the cure. Exit status 2."""

    exit_status = 2


class TransientError(ShelfcastError):
    """A fault worth another try: a database is away, or a file is still being written."""


class RunInProgress(ShelfcastError):
    """Another process holds the project's run lock."""


class RunBlocked(ShelfcastError):
    """An audit kept the run from publishing; the last good forecast stays."""
