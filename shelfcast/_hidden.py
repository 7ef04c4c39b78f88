"""shelfcast's other packages have everyday names, which a caller's own files can take first."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("etl", "flows", "models", "monitor", "sql", "warehouse")


def refuse_hidden_packages() -> None:
    installed = Path(__file__).resolve().parent.parent
    places = {name: _place(name) for name in PACKAGES}
    hiding = [str(place) for name, place in places.items() if place and place != installed / name]
    if hiding:
        raise ImportError(
            f"shelfcast cannot be imported here: Python finds {' and '.join(hiding)} in place of shelfcast's own "
            f"of the same name. Rename yours (shelfcast uses {', '.join(PACKAGES)}), start Python with -P so that "
            "it leaves the script's folder off the path, or call the `shelfcast` command instead."
        )


def _place(name: str) -> Path | None:
    """The file or folder that `import name` would give."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or []), spec.origin)
    return Path(place).resolve() if place else None
