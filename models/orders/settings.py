"""The config section [orders]: the terms which the supply table leaves out, and how the order book is kept."""

from datetime import date
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from shelfcast.models.settings import LONGEST_HORIZON, Count, Section

HIGHEST_SERVICE = 0.9999
Cost = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
Status = Annotated[str, Field(coerce_numbers_to_str=True)]  # some ERPs number theirs


def _switch_or_date(given: object) -> object:
    if type(given) not in (bool, date):
        raise ValueError("give true, false, or a date with no quotes, such as 2025-12-31")
    return given


class HandsOffSettings(Section):
    enabled: StrictBool = False
    max_cost: Annotated[Cost, Field(gt=0)] | None = None  # of a line
    max_factor: Annotated[Cost, Field(gt=0)] = 2  # times the usual order
    despite: tuple[str, ...] = ()  # kinds of alert

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.enabled and self.max_cost is None:
            raise ValueError("give max_cost, the most that a line may cost and still be placed unseen")
        return self


class OrderSettings(Section):
    lead_time: Annotated[int, Field(ge=0, le=LONGEST_HORIZON, strict=True)] = 2
    review: Annotated[Count, Field(le=LONGEST_HORIZON)] = 1
    service_level: Annotated[float, Field(gt=0, le=HIGHEST_SERVICE, strict=True)] = 0.95
    holding_cost: Cost | None = None
    shortage_cost: Annotated[Cost, Field(gt=0)] | None = None
    open_statuses: tuple[Status, ...] = ()
    closed_statuses: tuple[Status, ...] = ()
    by_margin: StrictBool = False
    company: str | None = None  # who orders, for the suppliers' documents
    assume_received: Annotated[StrictBool | date, BeforeValidator(_switch_or_date)] = False
    learn_delays: StrictBool = True
    hands_off: HandsOffSettings = HandsOffSettings()

    @property
    def assumed_until(self) -> date | None:
        """The last due date of the lines that count as received without a record."""
        if isinstance(self.assume_received, date):
            return self.assume_received
        return date.max if self.assume_received else None

    @model_validator(mode="after")
    def _no_status_means_both(self) -> Self:
        closed = {status.casefold() for status in self.closed_statuses}
        for status in self.open_statuses:
            if status.casefold() in closed:
                raise ValueError(f'"{status}" is in both open_statuses and closed_statuses: keep it in one')
        return self
