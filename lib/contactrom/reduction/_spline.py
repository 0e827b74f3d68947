"""Interpolation between scattered points by a cubic polyharmonic spline."""

import numpy as np

from contactrom._types import Array


class Spline:
    """The sum of cubed distances and a linear part that passes through rows given at points.

    In one dimension it is the natural cubic spline. Unlike scipy's RBFInterpolator, it takes points
    that repeat or lie in a plane, and a call costs microseconds.
    """

    def __init__(self, points: Array, rows: Array) -> None:
        self.centre = points.mean(axis=0)
        self.points = points - self.centre
        terms = np.array([self._terms(point) for point in self.points])
        linear = terms[:, len(points) :].T
        matrix = np.vstack([terms, np.pad(linear, ((0, 0), (0, len(linear))))])
        right = np.pad(rows, ((0, len(linear)), (0, 0)))
        self.weights = np.linalg.lstsq(matrix, right, rcond=1e-15)[0]

    def _terms(self, point: Array) -> Array:
        apart = self.points - point
        return np.concatenate([(apart * apart).sum(axis=1) ** 1.5, point, (1.0,)])

    def __call__(self, point: Array) -> Array:
        """Return the row at a point."""
        return self._terms(point - self.centre) @ self.weights
