"""Condensation of the elastic bodies onto the contact points."""

import numpy as np

from contactrom._types import Array, Sparse
from contactrom.fem._factor import factor

_BLOCK = 128  # right-hand sides a solve: enough for BLAS 3, small enough for any mesh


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

    def solve(self, force: Array) -> Array:
        """Return the displacement under nodal forces, with the held unknowns at zero."""
        field = np.zeros_like(force)
        field[self._free] = self._solve(force[self._free])
        return field

    def respond(self, forces: Sparse) -> Array:
        """Return the traces that contact forces cause. Each row is one case."""
        needed = np.unique(forces.indices)
        missing = needed[~self._known[needed]]
        for start in range(0, len(missing), _BLOCK):
            block = missing[start : start + _BLOCK]
            self._rows[block] = (self._trace @ self._solve(self._trace[block].toarray().T)).T
        self._known[missing] = True
        return forces @ self._rows
