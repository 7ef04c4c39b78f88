"""What a pretrained model adds to M5's nights, once it is downloaded; then `what-if` on such a night."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.cases import REAL, arguments, show
from benchmarks.measure import night, steps
from benchmarks.what_if import show_trials

M5 = REAL["m5"]
MODEL = "amazon/chronos-2"


def nights(roots: dict[str, Path]) -> Iterator[list[object]]:
    """By turns, so that a change in the machine's speed falls on both."""
    for name, back in {"First run": 1, "Next night": 0}.items():
        for model, root in roots.items():
            run = night(root, M5.as_of - timedelta(back))
            yield [name, model, f"{run.seconds:.0f}", f"{run.gigabytes:.2f}", steps(root)]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave it")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        plain, chosen = (M5.write(options.data, folder / name) for name in ("without", "with"))
        with (chosen / "shelfcast.toml").open("a") as settings:
            settings.write(f'\n[models]\npretrained = "{MODEL}"\n')
        show(["Night", "Model", "Seconds", "Peak GB", "By step"], nights({"none": plain, MODEL: chosen}))
        show_trials(chosen, Path(scratch))


if __name__ == "__main__":
    main()
