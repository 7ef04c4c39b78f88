"""What one load did."""

from dataclasses import dataclass, field

from shelfcast.warehouse.alert import Alert


@dataclass
class LoadReport:
    files: list[str] = field(default_factory=list)  # those read this time; unchanged ones are not
    rows_read: int = 0
    rows_loaded: int = 0
    rows_rejected: int = 0
    alerts: list[Alert] = field(default_factory=list)

    @property
    def blocked(self) -> bool:
        """Whether a file has too many unreadable rows to forecast from; an error alert names it."""
        return any(alert.severity == "error" for alert in self.alerts)
