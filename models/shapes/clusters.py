"""Clustering by shape, and the choice of the family under which groups of segments differ most.

The distance between two segments is that between their shapes, |u(x) - u(y)|. Fadeev, "Selection of hierarchical
models in autoregressive forecasting".
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy, vq
from scipy.spatial.distance import pdist, squareform

from shelfcast.models.shapes.families import FAMILIES


@dataclass(frozen=True, kw_only=True)
class ClusterSettings:
    """Judgements, with no measurement on record."""

    most_clusters: int = 6
    shapes_for_a_cluster: int = 3
    most_linked: int = 1200  # distances grow as the square, so more shapes than this are sampled evenly for the tree
    # Any cloud can be cut, and the fewer its n points, the better the best cut looks. So a cut's silhouette must reach
    # least_silhouette + chance_silhouette / sqrt(n).
    least_silhouette: float = 0.3
    chance_silhouette: float = 0.6
    k_means_steps: int = 20


SETTINGS = ClusterSettings()


def cluster_shapes(shapes: np.ndarray, count: int | None = None) -> np.ndarray:
    """Each shape's cluster, numbered from 0 by falling size: Ward's tree, cut and then refined by k-means.

    `shapes` is segments x positions. Without `count`, takes the cut with the best silhouette, or one cluster if none
    beats a formless cloud's.
    """
    labels = np.zeros(len(shapes), dtype=int)
    most = min(SETTINGS.most_clusters, len(shapes) // SETTINGS.shapes_for_a_cluster)
    counts = [count] if count else list(range(2, most + 1))
    if not counts or len(shapes) < 2 or np.ptp(shapes, axis=0).max() < 1e-9:
        return labels

    sample = shapes[np.linspace(0, len(shapes) - 1, min(len(shapes), SETTINGS.most_linked)).astype(int)]
    apart = pdist(sample)
    tree = hierarchy.linkage(apart, "ward")
    cuts = [hierarchy.fcluster(tree, wanted, "maxclust") for wanted in counts]
    square = squareform(apart)
    scores = [silhouette(square, cut) for cut in cuts]
    if not count and max(scores) < SETTINGS.least_silhouette + SETTINGS.chance_silhouette / np.sqrt(len(sample)):
        return labels

    cut = cuts[int(np.argmax(scores))]
    centres = np.array([sample[cut == label].mean(axis=0) for label in np.unique(cut)])
    with warnings.catch_warnings(action="ignore"):  # a cluster that empties is simply dropped
        _, labels = vq.kmeans2(shapes, centres, iter=SETTINGS.k_means_steps, minit="matrix")
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def silhouette(apart: np.ndarray, labels: np.ndarray) -> float:
    """The mean of (b - a) / max(a, b): a is a shape's mean distance to its own cluster, b to the nearest other.

    `apart` is the square matrix of distances.
    Rousseeuw, "Silhouettes". scikit-learn has it too, but takes longer to import than a night's profiles to make.
    """
    member = labels[:, None] == np.unique(labels)
    if member.shape[1] < 2:
        return 0.0
    totals = apart @ member  # shapes x clusters: the sum of the distances to its members
    sizes = member.sum(axis=0)
    others = member @ sizes - 1
    own = totals[member] / np.maximum(others, 1)
    nearest = np.where(member, np.inf, totals / sizes).min(axis=1)
    return float(np.mean(np.where(others > 0, (nearest - own) / np.maximum(np.maximum(own, nearest), 1e-300), 0)))


def separation(shapes: np.ndarray, labels: np.ndarray) -> float:
    """S(f) = F2 / F1: the mean distance between groups over the mean distance within them. 1 is no separation."""
    apart = pdist(shapes)
    same = pdist(labels[:, None].astype(float)) == 0
    if same.all() or not same.any() or apart.max() < 1e-9:
        return 1.0
    # The floor keeps S finite where each group repeats one shape exactly.
    return float(apart[~same].mean() / max(apart[same].mean(), 1e-6 * apart.mean()))


def rank_families(segments: np.ndarray, labels: np.ndarray | None = None) -> dict[str, float]:
    """S(f) of each family that admits the segments, best first.

    `labels` is a partition known beforehand. Without one, each family is judged on its own two clusters.
    """
    scores = {}
    for name, family in FAMILIES.items():
        if family.admits(segments):
            shapes, _ = family.split(segments)
            scores[name] = separation(shapes, cluster_shapes(shapes, 2) if labels is None else labels)
    return dict(sorted(scores.items(), key=lambda score: -score[1]))
