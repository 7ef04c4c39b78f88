"""Finds a user's own models before the work starts, and tells afterwards where they failed."""

import inspect
import sys
from importlib import import_module, invalidate_caches
from pathlib import Path
from pkgutil import resolve_name

import polars as pl

from shelfcast.flows.project import Project
from shelfcast.models.group.catalogue import is_own
from shelfcast.models.group.fitting import NOTHING_TO_MODEL
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import InputError


def require_own_models(project: Project) -> None:
    """The project's folder comes last on the path, so that its files hide no installed package."""
    for name in filter(is_own, project.settings.models.use or ()):
        if str(project.root) not in sys.path:
            sys.path.append(str(project.root))
        invalidate_caches()
        if problem := _problem(name, project.root):
            raise InputError(f'models.use names "{name}", but {problem}')


def _problem(name: str, root: Path) -> str | None:
    module_name, _, function = name.partition(":")
    top = module_name.partition(".")[0]
    try:
        found = Path(getattr(import_module(top), "__file__", None) or root / top).resolve()
        for own in (root / f"{top}.py", root / top / "__init__.py"):
            if own.is_file() and own.resolve() != found:
                return f"Python finds {found} in place of {own}. Rename yours."
        import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            return f"there is no module {error.name}. Put it in the project's folder, or install it beside shelfcast."
        return f"importing {module_name} raised {type(error).__name__}: {error}"
    try:
        inspect.signature(resolve_name(name)).bind("history", "horizon", "season")
    except AttributeError:
        return f"{module_name} has no {function}."
    except TypeError:
        return f"{function} is not a function of (history, horizon, season)."
    except ValueError:  # compiled code may not tell its signature
        pass
    return None


def own_model_alerts(fits: pl.DataFrame) -> list[Alert]:
    """`fits` is the view model_fits. A node with nothing to model was never put to the model."""
    alerts, tried = [], fits.filter(~pl.col("reason").is_in(NOTHING_TO_MODEL).fill_null(False))
    for (name,), own in tried.group_by("requested", maintain_order=True):
        failed = own.filter(pl.col("model") != name)
        if is_own(str(name)) and len(failed):
            message = (
                f"{name} failed for {len(failed):,} of {len(own):,} nodes, and a simpler model took its place. "
                f"Most often, {failed['reason'].mode().sort()[0]}. The view model_fits lists them."
            )
            alerts.append(Alert("own_model_failed", "warning" if 10 * len(failed) > len(own) else "info", message))
    return alerts
