"""Something that a person should know about a run."""

from dataclasses import dataclass
from typing import Literal, get_args

Severity = Literal["info", "warning", "error"]
SEVERITIES = get_args(Severity)


@dataclass(frozen=True)
class Alert:
    kind: str
    severity: Severity
    message: str


class AlertWarning(UserWarning):
    """An alert, as `shelfcast.forecast` and `shelfcast.what_if` tell it."""

    def __init__(self, kind: str, severity: Severity, message: str) -> None:
        super().__init__(kind, severity, message)
        self.kind, self.severity, self.message = kind, severity, message

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


def failure_alert(error: str) -> Alert:
    return Alert("run_failed", "error", error)


def name_some(names: list[str], most: int = 5) -> str:
    """A list short enough for one line of an alert: "a, b, c and 40 more"."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
