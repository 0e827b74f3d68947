"""How far off the splines through the training points may be, by cross-validation.

A shape model has two: that of the pairing's remainder, and that of the bolts' shortenings. Its
residual sees the errors of neither.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from contactrom.core.common.types import Array
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.fitted_lengths import FittedLengths
from contactrom.core.exact.solution import Solution
from contactrom.core.reduced.snapshots import training_points

_FOLDS = 8


def left_out(foretell: Callable[[Array, Array], Array], rows: Array) -> Array:
    """Return how far each row lies from a spline that does not know it: (rows,).

    `foretell` takes the marks of the known rows, and of the others, to its values at those others.
    """
    misses = np.zeros(len(rows))
    for fold in range(min(_FOLDS, len(rows)) if len(rows) > 1 else 0):
        out = np.arange(len(rows)) % _FOLDS == fold
        misses[out] = np.linalg.norm(foretell(~out, out) - rows[out], axis=1)
    return misses


def fitted_lengths(assembled: Assembled, train: Sequence[Solution]) -> tuple[FittedLengths, Array]:
    """Return the spline through the training solutions' shortenings, and its relative misses.

    Each exact solve has tightened the bolts of its shape, so this needs no solve of its own.
    """
    points = training_points(assembled.parameters, train)
    lengths = np.array([assembled.bolts.shortenings(s.parameters) for s in train])
    sizes = np.linalg.norm(lengths, axis=1)
    sizes = np.maximum(sizes, 0.05 * sizes.max() or 1)

    def misses(proportional: bool) -> Array:
        def foretell(known: Array, out: Array) -> Array:
            spline = FittedLengths(assembled, points[known], lengths[known], proportional, 0)
            values: Any = dict(zip(assembled.parameters.by_name, points[out].T, strict=True))
            return spline(values).T

        return left_out(foretell, lengths) / sizes

    found = [misses(False), misses(True)]
    better = int(found[1].mean() <= found[0].mean())
    return FittedLengths(assembled, points, lengths, better, 0), found[better]


class Misses:
    """The splines' error at any point. It grows from zero at the nearest training point.

    Args:
        places: (training points, parameters), in units of the ranges.
        misses: What each is missed by when it is left out, which is as far as its neighbour.
    """

    def __init__(self, places: Array, misses: Array) -> None:
        self._places = places
        apart = cdist(places, places)
        spacing = np.where(apart > 0, apart, np.inf).min(axis=1)
        self._slopes = misses / spacing

    def __call__(self, places: Array) -> Array | float:
        """Return the relative error at some places."""
        if not self._slopes.any():
            return 0.0
        apart = cdist(places, self._places)
        return apart.min(axis=1) * self._slopes[apart.argmin(axis=1)]
