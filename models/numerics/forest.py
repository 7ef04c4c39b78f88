"""Predicts from LightGBM's trees, for rows that come in blocks of near twins, such as one series at each lead.

This is QuickScorer (Lucchese and others, "QuickScorer: a fast algorithm to rank documents with additive ensembles of
regression trees"). A tree's leaves are the bits of one word, from left to right. Each feature's value strikes out the
leaves that it rules out, and the first one left is the answer. What a block's rows share is struck out once.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from shelfcast.models.numerics.compiled import compiled, trailing_zeros

MOST_LEAVES = 64  # the bits of a word
EVERY_LEAF = np.uint64(2**MOST_LEAVES - 1)
# The bits of a split's decision_type
BY_CATEGORY = 1
MISSING_GOES_LEFT = 2
KNOWS_MISSING = 8
_first_leaf: Any = trailing_zeros  # its signature is Numba's own


@dataclass(frozen=True, kw_only=True)
class Forest:
    """The trees as tables. A feature's values fall into bins, within which every split takes the same side."""

    bounds: np.ndarray  # each bin's upper bound, feature by feature; a feature's last two are infinity and NaN
    starts: np.ndarray  # each feature's first bin, and then their number
    allowed: np.ndarray  # bins x trees: the leaves that a value leaves standing
    leaves: np.ndarray  # trees x MOST_LEAVES: each leaf's value

    @classmethod
    def of(cls, text: str) -> Self:
        """From `model_to_string`. Categories must be whole numbers from 0."""
        header, *trees = map(_fields, text.partition("end of trees")[0].split("\nTree="))
        splits: list[list[_Split]] = [[] for _ in range(int(header["max_feature_idx"]) + 1)]
        leaves = np.zeros((len(trees), MOST_LEAVES))
        for number, tree in enumerate(trees):
            _read_tree(tree, number, splits, leaves[number])
        bounds, allowed = zip(*(_tabulate(of_feature, len(trees)) for of_feature in splits), strict=True)
        starts = np.cumsum([0, *map(len, bounds)])
        return cls(bounds=np.concatenate(bounds), starts=starts, allowed=np.concatenate(allowed), leaves=leaves)

    def sums(self, features: np.ndarray) -> np.ndarray:
        """Blocks x rows: the sum of the trees' leaves, from features x blocks x rows."""
        if len(features) != len(self.starts) - 1:
            raise ValueError(f"The trees were trained on {len(self.starts) - 1} features, not {len(features)}.")
        return _sums(np.ascontiguousarray(features, np.float32), self.bounds, self.starts, self.allowed, self.leaves)


@dataclass(slots=True, kw_only=True)
class _Split:
    tree: int
    threshold: float
    categories: list[int] | None  # those that go left
    missing_left: bool
    allowed_by_right: int  # the leaves still standing when a value goes right: all but those of the left branch


def _fields(text: str) -> dict[str, str]:
    return dict(line.partition("=")[::2] for line in text.splitlines())


def _read_tree(tree: dict[str, str], number: int, splits: list[list[_Split]], leaves: np.ndarray) -> None:
    """Add the tree's splits to `splits`, which has a list for each feature, and put its values in `leaves`."""
    feature, kind, left, right, bitset_starts, bitsets = (
        [*map(int, tree.get(name, "").split())]
        for name in ("split_feature", "decision_type", "left_child", "right_child", "cat_boundaries", "cat_threshold")
    )
    thresholds, values = ([*map(float, tree[name].split())] for name in ("threshold", "leaf_value"))

    def visit(node: int, first: int) -> int:
        """Number the node's leaves from `first`, and return the next number. A negative node is a leaf."""
        if node < 0:
            leaves[first] = values[~node]
            return first + 1
        middle = visit(left[node], first)
        threshold = thresholds[node]
        split = _Split(
            tree=number,
            threshold=threshold,
            categories=None,
            # A split that saw no missing value in training takes one for zero.
            missing_left=bool(kind[node] & MISSING_GOES_LEFT) if kind[node] & KNOWS_MISSING else threshold >= 0,
            allowed_by_right=int(EVERY_LEAF) - 2**middle + 2**first,
        )
        if kind[node] & BY_CATEGORY:  # its threshold is the number of a bitset
            bitset = np.array(bitsets[bitset_starts[int(threshold)] : bitset_starts[int(threshold) + 1]], "<u4")
            split.categories = np.flatnonzero(np.unpackbits(bitset.view(np.uint8), bitorder="little")).tolist()
            split.missing_left = False
        splits[feature[node]].append(split)
        return visit(right[node], middle)

    visit(0 if feature else -1, 0)


def _tabulate(splits: list[_Split], trees: int) -> tuple[np.ndarray, np.ndarray]:
    """One feature's bounds, and the leaves that each bin allows."""
    listed = [split.categories for split in splits if split.categories is not None]
    thresholds = [split.threshold for split in splits]
    limits = np.arange(max(map(max, listed)) + 1) if listed else thresholds
    bounds = np.append(np.unique([*limits, np.inf]), np.nan)
    goes_left = bounds <= np.array(thresholds)[:, None]
    for place, categories in enumerate(listed):
        goes_left[place] = False
        goes_left[place, categories] = True
    goes_left[:, -1] = [split.missing_left for split in splits]
    allowed_by_right = np.array([split.allowed_by_right for split in splits], np.uint64)
    by_split = np.where(goes_left, EVERY_LEAF, allowed_by_right[:, None])
    allowed = np.full((trees, len(bounds)), EVERY_LEAF)
    owners, firsts = np.unique(np.array([split.tree for split in splits], np.int64), return_index=True)
    allowed[owners] = np.bitwise_and.reduceat(by_split, firsts)
    return bounds, np.ascontiguousarray(allowed.T)


@compiled
def _sums(
    features: np.ndarray, bounds: np.ndarray, starts: np.ndarray, allowed: np.ndarray, leaves: np.ndarray
) -> np.ndarray:
    width, blocks, rows = features.shape
    trees = len(leaves)
    sums = np.zeros((blocks, rows))
    shared = np.zeros(trees, np.uint64)  # the leaves allowed by the features that a block's rows share
    own = np.zeros(trees, np.uint64)  # and by all of one row's
    bins = np.zeros((width, rows), np.uint64)  # of the features that vary within the block
    for block in range(blocks):
        for tree in range(trees):
            shared[tree] = EVERY_LEAF
        varying = 0
        for feature in range(width):
            first = starts[feature]
            found = missing = starts[feature + 1] - 1
            previous = np.float32(np.nan)
            varies = False
            for row in range(rows):
                value = features[feature, block, row]
                if np.isnan(value):
                    found = missing
                elif value != previous:  # a binary search, with no branch to mispredict
                    found = first
                    size = missing - first
                    while size > 1:
                        found += size // 2 * (bounds[np.uint64(found + size // 2 - 1)] < value)
                        size -= size // 2
                bins[varying, row] = found
                previous = value
                varies |= found != bins[varying, 0]
            if varies:
                varying += 1
            else:
                for tree in range(trees):
                    shared[tree] &= allowed[np.uint64(found), tree]
        for row in range(rows):
            for tree in range(trees):
                own[tree] = shared[tree]
            for place in range(varying):
                own_bin = bins[place, row]
                for tree in range(trees):
                    own[tree] &= allowed[own_bin, tree]
            total = 0.0
            for tree in range(trees):
                total += leaves[tree, _first_leaf(own[tree])]
            sums[block, row] = total
    return sums
