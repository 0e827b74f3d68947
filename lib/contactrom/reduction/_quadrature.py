"""Empirical quadrature: a few points with positive weights in place of a long sum."""

from typing import Any

import numpy as np

from contactrom._types import Array
from contactrom.reduction._arrays import as_rows, check_stop
from contactrom.reduction._cones import cone_weights


def empirical_quadrature(integrands: Any, tol: float) -> Array:
    """Return weights w >= 0, most of them zero, with integrands @ w near each row's sum.

    The Euclidean norm of the errors is at most `tol` times that of the sums. The rows are cut to
    their leading singular vectors, and non-negative least squares fits those exactly with as many
    points at most. The rank grows until the whole fit is good enough.
    """
    check_stop(tol, None)
    rows = as_rows(integrands, "integrands")
    used = rows.any(axis=0)
    weights, allowed = used.astype(float), tol * np.linalg.norm(rows.sum(axis=1))
    _, sizes, vectors = np.linalg.svd(rows[:, used], full_matrices=False)
    rank = max(int((sizes > 10 * allowed).sum()), 1)
    while rank < min(used.sum(), 1.2 * len(sizes) + 1):
        found = cone_weights(vectors[:rank].sum(axis=1), vectors[:rank].T)[0]
        if np.linalg.norm(sizes * (vectors @ (found - 1))) <= allowed:
            weights[used] = found
            break
        rank += 1 + rank // 8
    return weights
