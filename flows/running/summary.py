"""What a run tells its caller: progress while it works, and a summary at the end."""

from dataclasses import dataclass, field
from datetime import date

from shelfcast.warehouse.alert import Alert


class Watcher:
    """Follows a run's progress. This one shows nothing."""

    def step(self, name: str) -> None:
        """A step begins, and the one before is over."""

    def advance(self, done: int, total: int) -> None:
        """So many parts of the step are done."""


@dataclass(frozen=True)
class RunSummary:
    run_id: int
    status: str
    as_of: date | None = None
    error: str | None = None
    frequency: str | None = None
    horizon: int | None = None
    first_date: date | None = None
    last_date: date | None = None
    series: int | None = None
    forecast_units: float | None = None
    rows_loaded: int | None = None
    rows_rejected: int | None = None
    fits: int | None = None
    fallbacks: int | None = None
    tuned_as_of: date | None = None
    retuned: bool | None = None
    live_wape: dict[str, float] = field(default_factory=dict)  # of recent periods at product x store, by model
    seconds: float = 0
    steps: dict[str, float] = field(default_factory=dict)
    alerts: list[Alert] = field(default_factory=list)
    prefect_url: str | None = None
    left_out: tuple[int, int] = (0, 0)  # series, and periods of series, in the scores of the last forecast scored

    @property
    def headline(self) -> str:
        if self.status == "published":
            periods = f"{self.horizon} {self.frequency}{'' if self.horizon == 1 else 's'}"
            return f"Run {self.run_id} published {periods} of forecasts for {self.series:,} series, as of {self.as_of}."
        return (
            f"Run {self.run_id} {'was blocked' if self.status == 'blocked' else 'failed'}, and published no forecast."
        )

    @property
    def facts(self) -> dict[str, str]:
        """A line for each thing that the run got as far as knowing."""
        facts = {}
        if self.status == "published":
            facts["Forecast"] = f"{self.forecast_units:,.0f} units, {self.first_date} to {self.last_date}"
        if self.rows_loaded or self.rows_rejected:
            facts["Loaded"] = f"{self.rows_loaded:,} rows, {self.rows_rejected:,} rejected"
        elif self.rows_loaded is not None:
            facts["Loaded"] = "nothing new"
        if self.fits is not None:
            tuned = "tuned in this run" if self.retuned else f"tuned as of {self.tuned_as_of}"
            facts["Models"] = f"{self.fits:,} fits, {self.fallbacks:,} by a simpler model; {tuned}"
        if {"blend", "seasonal_naive"} <= self.live_wape.keys():
            ours, naive = self.live_wape["blend"], self.live_wape["seasonal_naive"]
            facts["Accuracy"] = (
                f"earlier forecasts were {ours:.0%} off for a product in a store; seasonal naive {naive:.0%}"
            )
        if any(self.left_out):
            facts["Unscored"] = left_out_words(*self.left_out)
        slowest = sorted(self.steps.items(), key=lambda step: -step[1])[:3]
        shown = ", ".join(f"{name} {seconds:.1f}" for name, seconds in slowest)
        facts["Took"] = f"{self.seconds:,.1f} s" + (f" ({shown})" if shown else "")
        return facts

    def markdown(self) -> str:
        lines = [f"## {self.headline}", ""]
        if self.error:
            lines += [_escaped(self.error), ""]
        lines += [f"- **{name}**: {fact}" for name, fact in self.facts.items()]
        if self.alerts:
            lines += ["", "| Severity | Alert | Message |", "|---|---|---|"]
            rows = ((alert.severity, alert.kind, alert.message) for alert in self.alerts)
            lines += [f"| {' | '.join(map(_escaped, row))} |" for row in rows]
        return "\n".join(lines)


def left_out_words(series: int, periods: int) -> str:
    if not periods:
        return "No series was left out of the scores."
    return (
        f"The scores leave out {series:,} whole series, and {periods:,} period{'s' * (periods > 1)} of series in all; "
        "the view accuracy_left_out says why."
    )


def _escaped(text: str) -> str:
    """Text that neither Markdown nor HTML will act on."""
    return "".join(f"&#{ord(mark)};" if mark in "\\`*[]<>|&!#~" else mark for mark in " ".join(text.split()))
