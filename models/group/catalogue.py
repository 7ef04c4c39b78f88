"""The group models, and what each can do.

To add one, write `forecast` in a file of the model's name (see interface.py), and list it in MODELS.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the config reads this list, and must not wait for NumPy
    from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters


@dataclass(frozen=True)
class GroupModel:
    name: str
    default: bool = False  # it runs unless `models.use` names others
    own_season: bool = False  # it models the season itself; the others get sales with the calendar divided out
    learns_calendar: bool = False  # it estimates the calendar's effects, and so is fitted before the others

    def forecast(
        self, batch: "GroupBatch", hyperparameters: "Sequence[Hyperparameters | None] | None" = None
    ) -> "GroupForecast":
        if is_own(self.name):
            return import_module("shelfcast.models.group.own").forecast(self.name, batch)
        return import_module(f"shelfcast.models.group.{self.name}").forecast(batch, hyperparameters)


MODELS = {
    model.name: model
    for model in (
        GroupModel("moving_average", default=True),
        GroupModel("exponential", default=True),
        GroupModel("quantile", default=True),
        GroupModel("sarimax", default=True, own_season=True, learns_calendar=True),
        GroupModel("last_year", own_season=True),
        GroupModel("kernel"),
        GroupModel("derived"),
        GroupModel("regression"),
        GroupModel("shape", own_season=True),
    )
}


def is_own(name: str) -> bool:
    """Whether it names a user's function, as "package.module:function"."""
    return re.fullmatch(r"(?!\d)\w+(\.(?!\d)\w+)*:(?!\d)\w+(\.(?!\d)\w+)*", name) is not None


def model_named(name: str) -> GroupModel:
    return GroupModel(name) if is_own(name) else MODELS[name]


def default_models() -> tuple[str, ...]:
    return tuple(name for name, model in MODELS.items() if model.default)


def calendar_models(names: Sequence[str]) -> tuple[str, ...]:
    """Those of `names` that estimate the calendar's effects."""
    return tuple(name for name in names if model_named(name).learns_calendar)
