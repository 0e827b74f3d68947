"""Partitions of the parameter space: section 4 of Le Berre et al. (2022)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise, product

import numpy as np

from contactrom._errors import InputError, check_choice
from contactrom._types import Array, Values
from contactrom.models._base import displacement_snapshots
from contactrom.reduction._arrays import frame
from contactrom.reduction._clustering import grassmann_distances, k_medoids
from contactrom.solvers._exact import ExactSolver
from contactrom.solvers._solution import Solution


@dataclass(frozen=True)
class Boxes:
    """Labels the cells of a tensor grid. The outer cells reach to infinity."""

    cuts: list[Array]  # the inner grid lines of each parameter
    labels: Array

    def __call__(self, point: Array) -> int:
        """Return the label of a point."""
        return int(self.labels[tuple(map(np.searchsorted, self.cuts, point))])


@dataclass(frozen=True)
class Forest:
    """The nodes of a fitted random forest, as plain arrays.

    These can be saved without pickle, and label a single point far faster than scikit-learn.
    """

    roots: Array
    children: Array  # (nodes, 2); a leaf is its own child
    feature: Array
    threshold: Array
    votes: Array  # (nodes, labels)

    def is_sound(self) -> bool:
        """Say whether every walk ends: a child follows its parent, and a node has one way in."""
        own = np.arange(len(self.children))[:, None]
        inner = (self.children != own).any(axis=1)
        reached = np.sort(np.append(self.roots, self.children[inner]))
        return bool((self.children > own)[inner].all()) and np.array_equal(reached, own[:, 0])

    def __call__(self, point: Array) -> int:
        """Return the label of a point."""
        nodes = self.roots
        while True:
            following = self.children[
                nodes, 1 * (point[self.feature[nodes]] > self.threshold[nodes])
            ]
            if (following == nodes).all():
                return int(self.votes[nodes].sum(axis=0).argmax())
            nodes = following


@dataclass(frozen=True)
class Partition:
    """The training solutions of each cluster, and the rule that gives a point its cluster."""

    names: tuple[str, ...]
    clusters: list[list[Solution]]
    classifier: Boxes | Forest

    def label(self, values: Values) -> int:
        """Return the number of a parameter point's cluster."""
        return self.classifier(np.array([values[name] for name in self.names]))


def _points(solutions: Sequence[Solution]) -> tuple[tuple[str, ...], Array]:
    if not solutions or not solutions[0].parameters:
        raise InputError("Clustering needs training solutions of a problem with parameters.")
    names = tuple(solutions[0].parameters)
    return names, np.array([[s.parameters[name] for name in names] for s in solutions])


def grid_partition(
    solver: ExactSolver, solutions: Sequence[Solution], count: int, *, seed: int = 0
) -> Partition:
    """Cluster the cells of a regular training grid by the spans of their corners' snapshots.

    A snapshot on the border of two clusters serves both.
    """
    names, points = _points(solutions)
    lines, places = zip(*(np.unique(axis, return_inverse=True) for axis in points.T), strict=True)
    index = np.full([len(line) for line in lines], -1)
    index[places] = np.arange(len(points))
    if index.min() < 0 or min(index.shape) < 2:
        raise InputError("grid_partition needs a full grid of solutions. Use forest_partition.")
    shape = tuple(length - 1 for length in index.shape)
    corners = np.array(
        [
            index[tuple(slice(i, i + 2) for i in cell)].ravel()
            for cell in product(*map(range, shape))
        ]
    )
    coordinates = frame(displacement_snapshots(solver, solutions))[1]
    labels = k_medoids(grassmann_distances(coordinates[corners]), count, seed=seed)
    clusters = [[solutions[i] for i in np.unique(corners[labels == k])] for k in np.unique(labels)]
    return Partition(names, clusters, Boxes([line[1:-1] for line in lines], labels.reshape(shape)))


def forest_partition(
    solver: ExactSolver, solutions: Sequence[Solution], count: int, *, seed: int = 0
) -> Partition:
    """Cluster scattered snapshots by their angles, and learn the clusters with a random forest."""
    from sklearn.ensemble import RandomForestClassifier  # slow to import

    names, points = _points(solutions)
    snapshots = displacement_snapshots(solver, solutions)
    labels = k_medoids(grassmann_distances(snapshots[:, None]), count, seed=seed)
    # scikit-learn takes values within 1e-7 to be equal, so it gets them in units of their range.
    low, width = points.min(axis=0), np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    fitted = RandomForestClassifier(random_state=seed).fit((points - low) / width, labels)
    trees = [estimator.tree_ for estimator in fitted.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = []
    for root, tree in zip(roots, trees, strict=True):
        pairs = np.column_stack([tree.children_left, tree.children_right])
        children.append(root + np.where(pairs < 0, np.arange(tree.node_count)[:, None], pairs))
    feature = np.concatenate([np.maximum(tree.feature, 0) for tree in trees])
    threshold = low[feature] + width[feature] * np.concatenate([tree.threshold for tree in trees])
    votes = np.vstack([tree.value[:, 0] for tree in trees])
    clusters = [list(compress(solutions, labels == k)) for k in np.unique(labels)]
    return Partition(names, clusters, Forest(roots, np.vstack(children), feature, threshold, votes))


def equal_partition(solutions: Sequence[Solution], name: str, count: int) -> Partition:
    """Cut the training range of one parameter into equal parts, with no clustering.

    Each part also takes the nearest snapshots at or beyond its ends.
    """
    names, points = _points(solutions)
    check_choice("parameter", name, names)
    if count < 1:
        raise InputError(f"count must be 1 or more, not {count}.")
    axis = points[:, names.index(name)]
    ends, clusters = np.linspace(axis.min(), axis.max(), count + 1), []
    for low, high in pairwise(ends):
        inside = (axis >= axis[axis <= low].max()) & (axis <= axis[axis >= high].min())
        clusters.append(list(compress(solutions, inside)))
    return Partition((name,), clusters, Boxes([ends[1:-1]], np.arange(count)))
