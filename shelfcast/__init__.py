"""Nightly demand forecasts for every product in every store.

Each command is also a function of this package, with the project folder as its `directory`:

    import shelfcast

    shelfcast.run("my-chain", direct=True)
    shelfcast.sql("FROM forecast WHERE store = '007'", "my-chain")

`forecast` and `plot` take frames, and need no folder. The night as a Prefect flow is imported apart:
`from shelfcast.prefect_flow import night`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = [
    "AlertWarning",
    "InputError",
    "RunBlocked",
    "RunInProgress",
    "ShelfcastError",
    "backtest",
    "cancel",
    "compare_plan",
    "demo",
    "forecast",
    "init",
    "inspect",
    "markdown",
    "order_book",
    "orders",
    "place",
    "plot",
    "price_curve",
    "rebuild",
    "receive",
    "rollback",
    "run",
    "serve",
    "sql",
    "status",
    "ui",
    "undo",
    "what_if",
]


def __dir__() -> list[str]:
    return sorted(__all__)


if TYPE_CHECKING:  # what editors and type checkers see
    from shelfcast.api.backtest import backtest
    from shelfcast.api.cancel import cancel
    from shelfcast.api.compare_plan import compare_plan
    from shelfcast.api.demo import demo
    from shelfcast.api.forecast import forecast
    from shelfcast.api.init import init
    from shelfcast.api.inspect import inspect
    from shelfcast.api.markdown import markdown
    from shelfcast.api.order_book import order_book
    from shelfcast.api.orders import orders
    from shelfcast.api.place import place
    from shelfcast.api.plot import plot
    from shelfcast.api.price_curve import price_curve
    from shelfcast.api.rebuild import rebuild
    from shelfcast.api.receive import receive
    from shelfcast.api.rollback import rollback
    from shelfcast.api.run import run
    from shelfcast.api.serve import serve
    from shelfcast.api.sql import sql
    from shelfcast.api.status import status
    from shelfcast.api.ui import ui
    from shelfcast.api.undo import undo
    from shelfcast.api.what_if import what_if
    from shelfcast.warehouse.alert import AlertWarning
    from shelfcast.warehouse.errors import InputError, RunBlocked, RunInProgress, ShelfcastError

    __version__: str
else:

    def __getattr__(name: str) -> Any:
        """Import a function when it is first used, so that importing the package costs nothing."""
        if name == "__version__":
            return import_module("importlib.metadata").version("shelfcast")
        if name not in __all__:
            raise AttributeError(f"module 'shelfcast' has no attribute '{name}'")
        if name.islower():
            return getattr(import_module(f"shelfcast.api.{name}"), name)
        module = "alert" if name == "AlertWarning" else "errors"
        return getattr(import_module(f"shelfcast.warehouse.{module}"), name)
