"""Condensation of the elastic bodies onto the contact points."""

import numpy as np

from contactrom._types import Array, Sparse
from contactrom.fem._factor import factor

_BLOCK = 32  # right-hand sides a solve; each takes the memory of a few fields


class Condensation:
    """A factored matrix A, and the flexibility trace @ inv(A) @ trace.T of the contact points.

    A row of the flexibility is computed when a force first acts there, and then kept. Points that
    never touch cost neither time nor memory.
    """

    def __init__(self, matrix: Sparse, trace: Sparse, free: Array) -> None:
        self._free = free
        self._solve = factor(matrix[free][:, free])
        self._trace = trace[:, free]
        self._rows = np.zeros((trace.shape[0],) * 2)
        self._known = np.zeros(trace.shape[0], dtype=bool)
        self._rotation: Sparse | None = None

    def solve(self, force: Array) -> Array:
        """Return the displacement under nodal forces, with the held unknowns at zero."""
        field = np.zeros_like(force)
        field[self._free] = self._solve(force[self._free])
        return field

    def respond(self, force: Array) -> Array:
        """Return the trace that a force on the trace's entries causes."""
        self._compute(np.flatnonzero(force))
        return force @ self._rows

    def between(self, rotation: Sparse, pushed: Array, tested: Array) -> Array:
        """Return rows `pushed` and columns `tested` of rotation @ flexibility @ rotation.T.

        Rows are kept for as long as the rotation stays the same.
        """
        if rotation is not self._rotation and not _equal(rotation, self._rotation):
            self._rotated = np.zeros((rotation.shape[0],) * 2)
            self._turned = np.zeros(rotation.shape[0], dtype=bool)
        self._rotation = rotation
        if len(missing := np.unique(pushed[~self._turned[pushed]])):
            forces = rotation[missing]
            self._compute(np.unique(forces.indices[forces.data != 0]))
            self._rotated[missing] = (rotation @ (forces @ self._rows).T).T
            self._turned[missing] = True
        return self._rotated[pushed].take(tested, axis=1)

    def _compute(self, needed: Array) -> None:
        missing = needed[~self._known[needed]]
        for start in range(0, len(missing), _BLOCK):
            block = missing[start : start + _BLOCK]
            self._rows[block] = (self._trace @ self._solve(self._trace[block].T)).T
        self._known[missing] = True


def _equal(one: Sparse, other: Sparse | None) -> bool:
    parts = "indptr", "indices", "data"
    return other is not None and all(
        np.array_equal(getattr(one, p), getattr(other, p)) for p in parts
    )
