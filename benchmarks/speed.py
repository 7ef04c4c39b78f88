"""Time, memory and accuracy on M5, beside the peers (pip install '.[peers]'); then the commands and the pages."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import shelfcast
from benchmarks.accuracy import score
from benchmarks.answers import answers
from benchmarks.cases import REAL, Case, arguments, show
from benchmarks.measure import Measured, measure, night, steps
from benchmarks.peers import SAMPLES
from shelfcast.models.structure.periods import REFIT_DAYS

M5 = REAL["m5"]
M5_LONG = Case("m5_long", M5.as_of)


@dataclass(frozen=True, kw_only=True)
class Timed:
    name: str
    seconds: float
    gigabytes: float
    scores: dict[str, float] | None = None
    steps: str | None = None

    def row(self, mlforecast_seconds: float | None) -> list[object]:
        return [
            self.name,
            f"{self.seconds:,.1f}",
            mlforecast_seconds and self.seconds / mlforecast_seconds,
            f"{self.gigabytes:.2f}",
            self.scores and f"{self.scores['wrmsse']:.3f} / {self.scores['sku_rmsse']:.3f}",
            self.steps,
        ]


def peers(data: Path, scratch: Path, python: str) -> Iterator[Timed]:
    """mlforecast comes first."""
    for name in ("mlforecast", *SAMPLES):
        run = measure(python, "-m", "benchmarks.peers", name, data / "m5/data", M5.as_of, scratch / "peer.parquet")
        scores = None if name in SAMPLES else score(data, "m5", pl.read_parquet(scratch / "peer.parquet"), scratch)
        label = f"{name}, extrapolated from {SAMPLES[name]} series" if name in SAMPLES else name
        yield Timed(name=label, seconds=float(run.output.split()[-1]), gigabytes=run.gigabytes, scores=scores)


def small_shop(data: Path, root: Path) -> Timed:
    run = night(M5_LONG.write(data, root), M5_LONG.as_of)
    return Timed(
        name="shelfcast, first run on m5_long", seconds=run.seconds, gigabytes=run.gigabytes, steps=steps(root)
    )


def ours(data: Path, root: Path, nights: int) -> Iterator[Timed]:
    """Each night gets one new day as a file of its own, and the last is as of the date that is scored."""
    sales, days = (
        pl.read_parquet(root / "data/sales.parquet"),
        [M5.as_of - timedelta(back) for back in range(nights, -1, -1)],
    )
    sales.filter(pl.col("date") <= days[0]).write_parquet(root / "data/sales.parquet")
    (root / "data/sales").mkdir()

    def told(name: str, run: Measured, scored: bool) -> Timed:
        scores = score(data, "m5", shelfcast.sql("FROM forecast", root), root) if scored else None
        return Timed(name=name, seconds=run.seconds, gigabytes=run.gigabytes, scores=scores, steps=steps(root))

    yield told("shelfcast, first run", night(root, days[0]), False)
    # The nights before the last tuning week only have to be stored, so they use one cheap model.
    settings, tuned = root / "shelfcast.toml", days[-2] - timedelta(REFIT_DAYS)
    usual = settings.read_text()
    names = {
        tuned: "a night with `--retune`",
        days[-1]: f"an ordinary night after {nights} others",
    }
    for day in days[1:]:
        sales.filter(date=day).write_csv(root / f"data/sales/{day}.csv")
        settings.write_text(usual + '[models]\nmethod = "paper"\n' * (day < tuned))
        run = night(root, day, *["--retune"] * (day == tuned))
        if day in names:
            yield told(f"shelfcast, {names[day]}", run, day == days[-1])


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--nights", type=int, default=28, help="how many runs are stored before the one that is timed")
    parser.add_argument(
        "--peers", metavar="PYTHON", default=sys.executable, help='an interpreter that has them; "" for none'
    )
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave it")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        root = M5.write(options.data, options.keep or Path(scratch, "m5"))
        timed = [small_shop(options.data, Path(scratch, "m5_long"))]
        timed += ours(options.data, root, max(options.nights, REFIT_DAYS + 2))
        of_peers = list(peers(options.data, Path(scratch), options.peers)) if options.peers else []
        header = ["What", "Seconds", "Of mlforecast", "Peak GB", "wrmsse / sku_rmsse", "By step"]
        show(header, (own.row(of_peers[0].seconds if of_peers else None) for own in timed + of_peers))
        show(["Answer", "Milliseconds"], answers(root))


if __name__ == "__main__":
    main()
