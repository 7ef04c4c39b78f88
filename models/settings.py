"""The config sections that shape a forecast."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from os import PathLike, fspath
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WrapValidator, field_validator, model_validator

from shelfcast.models.group.catalogue import MODELS, default_models, is_own
from shelfcast.models.structure.periods import Frequency


def _own_or_known(given: object, known: Callable[[object], str]) -> str:
    """In Python, a user's function may stand for its name. Workers find it by that name."""
    if not callable(given):
        return given if isinstance(given, str) and is_own(given) else known(given)
    name = f"{given.__module__}:{getattr(given, '__qualname__', type(given).__name__)}"
    with suppress(ValueError, AttributeError, ImportError):
        if resolve_name(name) is given:
            return name
    raise ValueError(f"{name} cannot be found by its name: give a function defined with `def`, outside any other")


def _date_or_days(given: object) -> date | int | None:
    with suppress(ValueError):
        given = date.fromisoformat(given) if isinstance(given, str) else given
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    if given is None or (type(given) is int and 0 <= given <= MOST_DAYS_PLANNED):
        return given
    raise ValueError("give a date, such as 2025-12-31, or a number of days after the last sales, such as 56")


Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
RouteName = Literal["store_group", "chain_product", "direct"]
if TYPE_CHECKING:
    ModelName = str
else:
    ModelName = Annotated[Literal[tuple(MODELS)], WrapValidator(_own_or_known)]
Selector = Literal[
    "exhaustive", "genetic", "gmdh", "lasso", "lars", "orthogonal_forward", "random_search", "ridge", "bisectors"
]

NameOrFolder = Annotated[
    str, Field(min_length=1), BeforeValidator(lambda given: fspath(given) if isinstance(given, PathLike) else given)
]

LONGEST_HORIZON = 731
MOST_DAYS_PLANNED = 100_000  # past any horizon, and still a date
GROSS_FACTOR = 5  # a forecast so many times off what its history bears out makes no sense
Count = Annotated[int, Field(ge=1, strict=True)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ForecastSettings(Section):
    frequency: Frequency = "day"
    horizon: Annotated[Count, Field(le=LONGEST_HORIZON)] = 28
    quantiles: tuple[Annotated[float, Field(ge=0.0001, le=0.9999)], ...] = (0.05, 0.25, 0.5, 0.75, 0.95)
    target: Literal["demand", "sales"] = "demand"
    lead_times: tuple[Count, ...] | None = None
    history_years: Annotated[float, Field(gt=0, le=100)] = 6
    planned_until: Annotated[date | int | None, BeforeValidator(_date_or_days)] = None

    @field_validator("quantiles")
    @classmethod
    def _in_order(cls, quantiles: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted({round(level, 6) for level in quantiles}))

    @model_validator(mode="after")
    def _lead_times_fit(self) -> Self:
        if self.lead_times and max(self.lead_times) > self.horizon:
            raise ValueError(
                f"lead_times has {max(self.lead_times)}, past the horizon of {self.horizon}: raise horizon"
            )
        return self

    @property
    def lead_time_lengths(self) -> list[int]:
        return sorted(set(self.lead_times or [*range(1, min(14, self.horizon) + 1), self.horizon]))

    @property
    def quantile_columns(self) -> list[str]:
        return [quantile_column(level) for level in self.quantiles]


def quantile_column(level: float) -> str:
    """0.05 is p5, and 0.975 is p97_5."""
    return "p" + f"{level * 100:.4f}".rstrip("0").rstrip(".").replace(".", "_")


class HierarchySettings(Section):
    product: tuple[str, ...] = ()
    store: tuple[str, ...] = ()

    @field_validator("product", "store")
    @classmethod
    def _own_names(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        for place, column in enumerate(columns):
            if column in ("all", "product", "store"):
                raise ValueError(f'"{column}" is always a level: list only the columns above it')
            if column in columns[:place]:
                raise ValueError(f'"{column}" is listed twice')
        return columns

    @property
    def product_levels(self) -> list[str]:
        return ["all", *self.product, "product"]

    @property
    def store_levels(self) -> list[str]:
        return ["all", *self.store, "store"]


class CalendarSettings(Section):
    country: str | None = None
    week_start: Weekday = "monday"
    paydays: tuple[Annotated[Count, Field(le=31)], ...] = ()


class PaperSettings(Section):
    share_window: Count = 28
    average_window: Count = 28
    parent: str | None = None


@dataclass(frozen=True)
class Method:
    """How a night forecasts."""

    models: tuple[str, ...]
    routes: tuple[RouteName, ...]
    group_level: str | None  # None: chosen from the data
    selector: str
    paper: PaperSettings
    reconciled: bool = False  # totals of stores are also forecast in their own right
    by_paper: bool = False  # the paper's group method exactly, in place of the routes
    gross_factor: float = GROSS_FACTOR  # how far off a series may be before it gets a plain forecast

    @property
    def splits_groups(self) -> bool:
        """Whether a group may lie in several partitions. The paper's shares need it whole."""
        return not self.by_paper


class ModelSettings(Section):
    method: Literal["blend", "paper"] = "blend"
    use: Annotated[tuple[ModelName, ...], Field(min_length=1)] | None = None
    routes: Annotated[tuple[RouteName, ...], Field(min_length=1)] | None = None
    group_level: str | None = None
    selector: Selector = "orthogonal_forward"
    paper: PaperSettings = PaperSettings()
    pretrained: NameOrFolder | None = None
    pretrained_budget: Count = 200_000

    @model_validator(mode="after")
    def _pretrained_needs_the_blend(self) -> Self:
        if self.pretrained and self.method == "paper":
            raise ValueError('pretrained is a route of the blend, which method = "paper" leaves out: remove either key')
        return self

    def method_for(self, product_levels: list[str]) -> Method:
        """What these keys come to, for such a hierarchy."""
        if self.method == "paper":
            level = self.paper.parent or product_levels[-2]
            return Method(("moving_average",), (), level, self.selector, self.paper, by_paper=True)
        usual: tuple[RouteName, ...] = ("store_group", "chain_product") if self.use else get_args(RouteName)
        models, routes = dict.fromkeys(self.use or default_models()), dict.fromkeys(self.routes or usual)
        return Method(
            tuple(models),
            tuple(routes),
            self.group_level,
            self.selector,
            self.paper,
            reconciled=not (self.use or self.routes),
        )
