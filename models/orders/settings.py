"""The config section that gives the terms which the supply table leaves out, and the meaning of an ERP's statuses."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from shelfcast.models.settings import LONGEST_HORIZON, Count, Section

HIGHEST_SERVICE = 0.9999
Cost = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
Status = Annotated[str, Field(coerce_numbers_to_str=True)]  # some ERPs number theirs


class OrderSettings(Section):
    lead_time: Annotated[int, Field(ge=0, le=LONGEST_HORIZON, strict=True)] = 2
    review: Annotated[Count, Field(le=LONGEST_HORIZON)] = 1
    service_level: Annotated[float, Field(gt=0, le=HIGHEST_SERVICE, strict=True)] = 0.95
    holding_cost: Cost | None = None
    shortage_cost: Annotated[Cost, Field(gt=0)] | None = None
    open_statuses: tuple[Status, ...] = ()
    closed_statuses: tuple[Status, ...] = ()

    @model_validator(mode="after")
    def _no_status_means_both(self) -> Self:
        closed = {status.casefold() for status in self.closed_statuses}
        for status in self.open_statuses:
            if status.casefold() in closed:
                raise ValueError(f'"{status}" is in both open_statuses and closed_statuses: keep it in one')
        return self
