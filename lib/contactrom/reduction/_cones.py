"""Cones of non-negative vectors, for contact pressures."""

from typing import Any

import numpy as np
from scipy.optimize import nnls

from contactrom._errors import InputError
from contactrom._types import Array
from contactrom.reduction._arrays import as_rows, frame, norms, weigh


def non_negative(data: Any, what: str = "snapshots", *, width: int | None = None) -> Array:
    """Return checked rows with no negative entry. Rounding below zero is cut off."""
    rows = as_rows(data, what, width=width)
    if rows.min(initial=0) < -1e-12 * abs(rows).max(initial=0):
        row, column = np.unravel_index(rows.argmin(), rows.shape)
        raise InputError(
            f"A cone needs non-negative {what}, but entry {column} of row {row} is "
            f"{rows.min():g}. If pressures are negative in compression, change their sign."
        )
    return np.maximum(rows, 0)


def cone_weights(vector: Array, generators: Array) -> tuple[Array, float]:
    """Return the weights of the Euclidean projection on a cone, and the distance."""
    lengths = np.linalg.norm(generators, axis=1)
    scale, used = float(np.linalg.norm(vector)), lengths > 0
    weights = np.zeros(len(generators))
    if not scale or not used.any():
        return weights, scale
    unit = generators[used] / lengths[used, None]
    found, distance = nnls(unit.T, vector / scale, maxiter=50 * len(unit))
    weights[used] = found * scale / lengths[used]
    return weights, distance * scale


def project_on_cone(vectors: Any, generators: Any, inner: Any = None) -> Array:
    """Return, for each vector, the nearest non-negative combination of the generators.

    The generators may be dependent or zero. With none, the cone is the origin.
    """
    vectors = as_rows(vectors, "vectors")
    generators = non_negative(generators, "generators", width=vectors.shape[1])
    if not len(generators):
        return np.zeros_like(vectors)
    axes, coordinates = frame(generators, inner)
    inside = weigh(vectors, inner) @ axes.T
    return np.array([cone_weights(vector, coordinates)[0] for vector in inside]) @ generators


def cone_distances(vectors: Any, generators: Any, inner: Any = None) -> Array:
    """Return each vector's distance from the cone of the generators."""
    return norms(as_rows(vectors, "vectors") - project_on_cone(vectors, generators, inner), inner)
