"""Greedy algorithms that build a nested cone from pressure snapshots.

Each stops when no snapshot is farther than `tol` times the largest snapshot's norm, at `size`
generators, or at rounding level, whichever comes first. Zero snapshots are never chosen.
"""

import heapq
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from contactrom._quadratic import solve_quadratic
from contactrom._types import Array
from contactrom.reduction._arrays import check_stop, frame, norms, weigh
from contactrom.reduction._cones import cone_distances, cone_weights, non_negative

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Cone:
    """Nested non-negative `generators`, one a row, from the snapshots numbered in `chosen`.

    `errors[R]` is the largest distance of a snapshot from the cone of the first R generators.
    `estimates[R]` is what the algorithm took it to be; only `angle_greedy` is ever wrong.
    """

    generators: Array
    chosen: Array
    errors: Array
    estimates: Array


def cpg(snapshots: Any, inner: Any = None, *, tol: float = 0.0, size: int | None = None) -> Cone:
    """Add the snapshot farthest from the cone, again and again: the cone-projected greedy (CPG).

    Algorithm 2 of Benaceur et al. (2019), doi 10.1002/nme.6261.
    """
    check_stop(tol, size)
    snapshots = non_negative(snapshots)
    chosen, errors = farthest_first(frame(snapshots, inner)[1], tol, size)
    return Cone(snapshots[chosen], np.array(chosen, dtype=int), np.array(errors), np.array(errors))


def farthest_first(rows: Array, tol: float, size: int | None) -> tuple[list[int], list[float]]:
    """Run CPG on Euclidean coordinates, and return its choices and errors.

    A distance only falls as the cone grows. So old distances wait in a heap as upper bounds, and
    only the one on top is measured again. The choices are those of the plain algorithm.
    """
    heap = [(-float(length), index, 0) for index, length in enumerate(norms(rows))]
    heapq.heapify(heap)
    chosen, errors = list[int](), list[float]()
    while True:
        while heap and heap[0][2] < len(chosen):
            index = heap[0][1]
            heapq.heapreplace(
                heap, (-cone_weights(rows[index], rows[chosen])[1], index, len(chosen))
            )
        errors.append(-heap[0][0] if heap else 0.0)
        if errors[-1] <= max(tol, _ROUNDING) * errors[0] or len(chosen) == size:
            return chosen, errors
        chosen.append(heapq.heappop(heap)[1])


def angle_greedy(
    snapshots: Any, inner: Any = None, *, tol: float = 0.0, size: int | None = None
) -> Cone:
    """Add the snapshot farthest from the linear span, which is QR with column pivoting.

    It stops on that distance, its `estimates`, which may lie far below the cone's true `errors`.
    From Burkovska et al. (2015), doi 10.1137/140981216, as Benaceur et al. (2019) describe it.
    """
    check_stop(tol, size)
    snapshots = non_negative(snapshots)
    rows = frame(snapshots, inner)[1]
    upper, order = linalg.qr(rows.T, mode="r", pivoting=True)
    estimates = np.append(abs(upper.diagonal()), 0.0)
    count = int(np.argmax(estimates <= max(tol, _ROUNDING) * estimates[0]))
    chosen = order[: count if size is None else min(count, size)]
    errors = [
        max(cone_weights(row, rows[chosen[:n]])[1] for row in rows) for n in range(len(chosen) + 1)
    ]
    return Cone(snapshots[chosen], chosen, np.array(errors), estimates[: len(errors)])


def modified_cpg(
    snapshots: Any, inner: Any = None, *, tol: float = 0.0, size: int | None = None
) -> Cone:
    """Build a wide cone by the modified cone-projected greedy algorithm (mCPG).

    Each round takes the snapshot farthest from the cone, subtracts the nearest element of the cone
    that lies below it in every entry, and adds the normalised rest.
    From Niakh et al. (2023), doi 10.1051/m2an/2022077.
    """
    check_stop(tol, size)
    snapshots = non_negative(snapshots)
    generators, chosen = snapshots[:0], list[int]()
    distances = norms(snapshots, inner)
    errors = [distances.max()]
    while errors[-1] > max(tol, _ROUNDING) * errors[0] and len(chosen) != size:
        chosen.append(int(distances.argmax()))
        rest = snapshots[chosen[-1]] - _nearest_below(snapshots[chosen[-1]], generators, inner)
        rest[rest < 1e-12 * snapshots[chosen[-1]].max()] = 0
        generators = np.vstack([generators, rest / norms(rest[None], inner)])
        distances = cone_distances(snapshots, generators, inner)
        errors.append(distances.max())
    return Cone(generators, np.array(chosen, dtype=int), np.array(errors), np.array(errors))


def _nearest_below(vector: Array, generators: Array, inner: Any) -> Array:
    usable = generators[~generators[:, vector == 0].any(axis=1)]
    if not len(usable):
        return np.zeros_like(vector)
    weighed, identity = weigh(usable, inner), np.eye(len(usable))
    gram = weighed @ usable.T + 1e-12 * identity  # the generators have norm 1 but may be dependent
    rows = np.vstack([identity, -usable[:, vector > 0].T])
    room = np.concatenate([np.zeros(len(usable)), vector[vector > 0]])
    return np.maximum(solve_quadratic(gram, weighed @ vector, rows, room)[0], 0) @ usable
