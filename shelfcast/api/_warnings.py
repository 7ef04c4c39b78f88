"""Alerts, as a Python function tells them."""

import warnings

from shelfcast.warehouse.alert import Alert, AlertWarning


def warn_of(alerts: list[Alert]) -> None:
    """At the line that called the public function."""
    for alert in alerts:
        warnings.warn(AlertWarning(alert.kind, alert.severity, alert.message), stacklevel=3)
