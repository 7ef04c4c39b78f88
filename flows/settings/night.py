"""The config sections that guard a night: its time limit, audits, what is kept, and when a forecast is stale."""

from collections import Counter
from typing import Annotated, Self

from pydantic import Field, model_validator

from shelfcast.models.settings import GROSS_FACTOR, Count, Frequency, Section

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]
Share = Annotated[Positive, Field(le=1)]

# One period, and time for a night's run or a late file.
STALE_AFTER_HOURS = {"day": 36, "week": 8 * 24, "month": 33 * 24}
STALE_AFTER_DAYS = {"day": 3, "week": 10, "month": 38}
LONGEST_RUN_DAYS = 14


class RunSettings(Section):
    time_limit_minutes: Annotated[Positive, Field(le=LONGEST_RUN_DAYS * 24 * 60)] = 360


class AuditSettings(Section):
    block: tuple[str, ...] = ()
    warn: tuple[str, ...] = ()
    off: tuple[str, ...] = ()
    volume_factor: Annotated[Positive, Field(gt=1)] = 1.75
    returns_share: Positive = 0.1
    jump: Positive = 0.25
    sense_factor: Annotated[Positive, Field(gt=1)] = 2
    gross_factor: Annotated[Positive, Field(gt=1)] = GROSS_FACTOR
    bias_limit: Positive = 0.1
    worsening: Positive = 0.25
    coverage_gap: Share = 0.1
    fallback_rise: Share = 0.1
    order_factor: Annotated[Positive, Field(gt=1)] = 2

    @model_validator(mode="after")
    def _one_action_each(self) -> Self:
        for name, times in Counter([*set(self.block), *set(self.warn), *set(self.off)]).items():
            if times > 1:
                raise ValueError(f'"{name}" is in more than one of block, warn and off: keep it in one')
        if "stale_data" in self.block:
            raise ValueError('"stale_data" cannot block: that would only leave a still older forecast in place')
        return self

    @property
    def thresholds(self) -> dict[str, object]:
        return self.model_dump(exclude={"block", "warn", "off"})


class WarehouseSettings(Section):
    history_runs: Count = 7
    sales_years: Annotated[Positive, Field(le=100)] = 5
    rescore_days: Annotated[int, Field(ge=0, le=3660, strict=True)] = 7
    # At least the 28 days that live accuracy is pooled over.
    lead_score_periods: Annotated[int, Field(ge=28, le=10_000, strict=True)] | None = None
    rollback_runs: Count | None = None
    stand_alone: bool = True
    prefect_runs: Count = 60


class StatusSettings(Section):
    stale_after_hours: Positive | None = None
    stale_after_days: Annotated[Count, Field(le=10**6)] | None = None

    def hours(self, frequency: Frequency) -> float:
        return self.stale_after_hours or STALE_AFTER_HOURS[frequency]

    def days(self, frequency: Frequency) -> int:
        return self.stale_after_days or STALE_AFTER_DAYS[frequency]
