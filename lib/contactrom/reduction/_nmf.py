"""Non-negative matrix factorisation, by scikit-learn."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from contactrom._errors import InputError
from contactrom._types import Array
from contactrom.reduction._arrays import check_stop
from contactrom.reduction._cones import non_negative

_TOL = 1e-6  # the projected gradient, relative to its first value


@dataclass(frozen=True)
class Factorisation:
    """Non-negative `generators`, one a row, and how the iteration ended."""

    generators: Array
    iterations: int
    converged: bool


def nmf(
    snapshots: Any, size: int, *, method: str = "descent", iterations: int = 5000, seed: int = 0
) -> Factorisation:
    """Seek the `size` generators whose cone is nearest to the snapshots in the Frobenius norm.

    "multiplicative" makes exactly `iterations` updates (70) of Benaceur et al. (2019), and tests
    nothing, so `converged` is False. "descent" is coordinate descent. It stops when its projected
    gradient has fallen by 1e-6, and else at `iterations`. Both start at random and find a local
    minimum at best. A size above the rank of the snapshots gives redundant generators.
    """
    from sklearn.decomposition import non_negative_factorization  # slow to import
    from sklearn.exceptions import ConvergenceWarning

    if method not in ("descent", "multiplicative"):
        raise InputError(f"method must be 'descent' or 'multiplicative', not {method!r}.")
    check_stop(0, size)
    if iterations < 1:
        raise InputError(f"iterations must be 1 or more, not {iterations}.")
    snapshots = non_negative(snapshots)
    generators, used = np.zeros((size, snapshots.shape[1])), snapshots.any(axis=0)
    if not (size and used.any()):
        return Factorisation(generators, 0, True)
    descent = method == "descent"
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        _, generators[:, used], count = non_negative_factorization(
            snapshots[:, used] / snapshots.max(),
            n_components=size,
            init="random",
            solver="cd" if descent else "mu",
            tol=_TOL if descent else 0,
            max_iter=iterations,
            random_state=seed,
        )
    return Factorisation(generators, count, descent and count < iterations)
