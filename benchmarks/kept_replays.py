"""The arena's two large tasks, tuned week after week on kept replays. `arena.py fresh m5 --each` tunes them afresh."""

import tomllib
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import shelfcast
from benchmarks.accuracy import score
from benchmarks.cases import REAL, arguments, show
from benchmarks.measure import night

# Half of M5's horizon is the farthest that a kept replay can lie from the origin for which it stands.
DAYS_BETWEEN = {"fresh": 7, "m5": 14}


def rows(data: Path, name: str, root: Path) -> Iterator[list[object]]:
    origins = tomllib.loads((data.parent / "arena.toml").read_text())[name]["origins"]
    settings = REAL[name].write(data, root) / "shelfcast.toml"
    lines = [line for line in settings.read_text().splitlines() if not line.startswith("target")]
    settings.write_text("\n".join(lines).replace("[forecast]", '[forecast]\ntarget = "sales"'))
    for days in range(-DAYS_BETWEEN[name], (origins[-1] - origins[0]).days + 1, DAYS_BETWEEN[name]):
        night(root, as_of := origins[0] + timedelta(days))
        if as_of in origins:
            scores = score(data, name, shelfcast.sql("FROM forecast", root), root)
            yield [name, as_of, *(scores[measure] for measure in ("wrmsse", "sku_rmsse", "sku_spl"))]


if __name__ == "__main__":
    data = arguments(__doc__).parse_args().data
    with TemporaryDirectory() as scratch:
        scored = (row for name in DAYS_BETWEEN for row in rows(data, name, Path(scratch, name)))
        show(["Task", "Origin", "wrmsse", "sku_rmsse", "sku_spl"], scored)
