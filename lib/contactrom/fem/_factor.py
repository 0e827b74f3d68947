"""Sparse direct solvers from SuiteSparse, as shipped with cvxopt."""

from collections.abc import Callable
from typing import Any

import cvxopt
import numpy as np
from cvxopt import cholmod, umfpack
from scipy import sparse

from contactrom._types import Array, Sparse


def factor(matrix: Sparse, *, symmetric: bool = True) -> Callable[[Array], Array]:
    """Factor by Cholesky, or by LU if not `symmetric`, and return the function that solves.

    After Cholesky, the right-hand sides may be sparse.

    Raises numpy.linalg.LinAlgError if the matrix is not positive definite, or is singular.
    """
    converted = _converted(sparse.tril(matrix) if symmetric else matrix)
    try:
        if symmetric:
            factors = cholmod.symbolic(converted)
            cholmod.numeric(converted, factors)
        else:
            factors = umfpack.numeric(converted, umfpack.symbolic(converted))
    except ArithmeticError as error:
        raise np.linalg.LinAlgError("The matrix is singular or indefinite.") from error

    def solve(right: Array | Sparse) -> Array:
        if sparse.issparse(right):  # CHOLMOD then takes four columns at a time, not one
            return np.asarray(cvxopt.matrix(cholmod.spsolve(factors, _converted(right))))
        if not right.size:
            return right.copy()
        work = cvxopt.matrix(np.asfortranarray(right, dtype=float))
        if symmetric:
            cholmod.solve(factors, work)
        else:
            umfpack.solve(converted, factors, work)
        return np.asarray(work).reshape(right.shape)

    return solve


def _converted(matrix: Sparse) -> Any:
    entries = sparse.csc_array(matrix).tocoo()
    indices = (cvxopt.matrix(index.astype(np.int64)) for index in entries.coords)
    return cvxopt.spmatrix(cvxopt.matrix(entries.data), *indices, matrix.shape)
