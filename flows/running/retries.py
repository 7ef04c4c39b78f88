"""Another try for a step that met a transient error, without Prefect."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from shelfcast.flows.settings.service import RetrySettings
from shelfcast.warehouse.errors import TransientError

Result = TypeVar("Result")
log = logging.getLogger("shelfcast")


def with_retries(settings: RetrySettings, name: str, work: Callable[[], Result]) -> Result:
    """Call `work` until it raises no TransientError, or the attempts are spent. Any other error is final at once."""
    for delay in settings.delays:
        try:
            return work()
        except TransientError as fault:
            log.warning("%s: %s Trying again in %g s.", name, fault, delay)
            time.sleep(delay)
    return work()
