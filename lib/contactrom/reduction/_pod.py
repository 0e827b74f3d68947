"""Proper orthogonal decomposition."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from contactrom._types import Array
from contactrom.reduction._arrays import as_rows, frame, norms, weigh


@dataclass(frozen=True)
class Pod:
    """Orthonormal `modes`, one a row, and their `singular_values`, largest first."""

    modes: Array
    singular_values: Array

    @property
    def errors(self) -> Array:
        """Entry N is the root of the share of the snapshots' energy that N modes miss."""
        tails = np.append(np.cumsum(self.singular_values[::-1] ** 2)[::-1], 0.0)
        return np.sqrt(tails / (tails[0] or 1.0))


def pod(snapshots: Any, inner: Any = None) -> Pod:
    """Return the modes that best approximate the snapshots in the mean square.

    Modes at rounding level are left out, so snapshots that are all zero give none.
    """
    vectors, coordinates = frame(as_rows(snapshots), inner)
    _, singular_values, rotation = np.linalg.svd(coordinates, full_matrices=False)
    kept = singular_values > 1e-14 * singular_values[0]
    modes = rotation[kept] @ vectors
    signs = np.sign(modes[np.arange(len(modes)), abs(modes).argmax(axis=1)])
    return Pod(modes * signs[:, None], singular_values[kept])


def projection_errors(snapshots: Any, basis: Any, inner: Any = None) -> Array:
    """Entry [N, i] is the distance of snapshot i from the span of the first N basis vectors.

    The basis vectors must be independent. They need not be orthonormal.
    """
    snapshots = as_rows(snapshots)
    vectors = frame(as_rows(basis, "basis vectors", width=snapshots.shape[1]), inner)[0]
    coordinates = weigh(snapshots, inner) @ vectors.T
    outside = norms(snapshots - coordinates @ vectors, inner)
    squares = np.vstack([coordinates.T, outside]) ** 2
    return np.sqrt(np.cumsum(squares[::-1], axis=0)[::-1])
