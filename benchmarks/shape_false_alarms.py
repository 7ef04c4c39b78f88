"""How often the shape tests find a difference in simulated segments that have none. Prints docs/papers.md's table.

Usage: python -m benchmarks.shape_false_alarms [--trials N]
"""

import argparse
from collections.abc import Callable

import numpy as np

from shelfcast.models.shapes.changes import find_changes
from shelfcast.models.shapes.difference import difference_p_value
from shelfcast.models.shapes.families import FAMILIES

LEVEL = 0.05
Noise = Callable[[np.random.Generator, int], np.ndarray]
NOISES: dict[str, Noise] = {
    "independent, 7 positions": lambda random, count: random.normal(size=(count, 7)),
    "heavy-tailed, 7 positions": lambda random, count: random.standard_t(3, size=(count, 7)),
    "a random walk, 24 positions": lambda random, count: random.normal(size=(count, 24)).cumsum(axis=1),
}
SIZES = [(5, 5), (30, 30), (5, 45)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    trials = parser.parse_args().trials
    random = np.random.default_rng(0)

    def shapes(noise: Noise, count: int) -> np.ndarray:
        return FAMILIES["shift"].split(noise(random, count))[0]

    print("| Noise within a segment | Set sizes | Paper's test | Permutation test |\n|---|---|---|---|")
    for name, noise in NOISES.items():
        for first, second in SIZES:
            pairs = [(shapes(noise, first), shapes(noise, second)) for _ in range(trials)]
            paper = np.mean([difference_p_value(*pair, "paper") <= LEVEL for pair in pairs])
            permutation = np.mean([difference_p_value(*pair, draws=199) <= LEVEL for pair in pairs])
            print(f"| {name} | {first} and {second} | {paper:.1%} | {permutation:.1%} |")

    print("\n| Noise within a segment | Sequences of 52 with a candidate | With a change reported |\n|---|---|---|")
    for name, noise in NOISES.items():
        found = [find_changes(shapes(noise, 52), 5, LEVEL, draws=199) for _ in range(trials)]
        candidate = np.mean([bool(changes.starts or changes.false_alarms) for changes in found])
        print(f"| {name} | {candidate:.1%} | {np.mean([bool(changes.starts) for changes in found]):.1%} |")


if __name__ == "__main__":
    main()
