"""Cones of non-negative vectors, for contact pressures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import nnls

from contactrom._errors import InputError
from contactrom._quadratic import solve_quadratic
from contactrom._types import Array
from contactrom.reduction._arrays import as_rows, check_stop, frame, norms, weigh


@dataclass(frozen=True)
class Cone:
    """Nested non-negative `generators`, one a row, from the snapshots numbered in `chosen`.

    `errors[R]` is the largest distance of a snapshot from the cone of the first R generators.
    """

    generators: Array
    chosen: Array
    errors: Array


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


def modified_cpg(
    snapshots: Any, inner: Any = None, *, tol: float = 0.0, size: int | None = None
) -> Cone:
    """Build a wide cone by the modified cone-projected greedy algorithm (mCPG).

    Each round takes the snapshot farthest from the cone, subtracts the nearest element of the cone
    that lies below it in every entry, and adds the normalised rest. It stops when no snapshot is
    farther than `tol` times the largest one's norm, at `size` generators, or at rounding level.
    From Niakh et al. (2023), doi 10.1051/m2an/2022077.
    """
    check_stop(tol, size)
    snapshots = non_negative(snapshots)
    generators, chosen = snapshots[:0], list[int]()
    distances = norms(snapshots, inner)
    errors = [distances.max()]
    while errors[-1] > max(tol, 1e-10) * errors[0] and len(chosen) != size:
        chosen.append(int(distances.argmax()))
        rest = snapshots[chosen[-1]] - _nearest_below(snapshots[chosen[-1]], generators, inner)
        rest[rest < 1e-12 * snapshots[chosen[-1]].max()] = 0
        generators = np.vstack([generators, rest / norms(rest[None], inner)])
        distances = norms(snapshots - project_on_cone(snapshots, generators, inner), inner)
        errors.append(distances.max())
    return Cone(generators, np.array(chosen, dtype=int), np.array(errors))


def _nearest_below(vector: Array, generators: Array, inner: Any) -> Array:
    usable = generators[~generators[:, vector == 0].any(axis=1)]
    if not len(usable):
        return np.zeros_like(vector)
    weighed, identity = weigh(usable, inner), np.eye(len(usable))
    gram = weighed @ usable.T + 1e-12 * identity  # the generators have norm 1 but may be dependent
    rows = np.vstack([identity, -usable[:, vector > 0].T])
    room = np.concatenate([np.zeros(len(usable)), vector[vector > 0]])
    return np.maximum(solve_quadratic(gram, weighed @ vector, rows, room)[0], 0) @ usable
