"""Sparse direct solvers from SuiteSparse, as shipped with cvxopt."""

from collections.abc import Callable

import cvxopt
import numpy as np
from cvxopt import cholmod, umfpack
from scipy import sparse

from contactrom._types import Array, Sparse


def factor(matrix: Sparse, *, symmetric: bool = True) -> Callable[[Array], Array]:
    """Factor by Cholesky, or by LU if not `symmetric`, and return the function that solves.

    Raises numpy.linalg.LinAlgError if the matrix is not positive definite, or is singular.
    """
    entries = sparse.csc_array(sparse.tril(matrix) if symmetric else matrix).tocoo()
    indices = (cvxopt.matrix(index.astype(np.int64)) for index in entries.coords)
    converted = cvxopt.spmatrix(cvxopt.matrix(entries.data), *indices, matrix.shape)
    try:
        if symmetric:
            factors = cholmod.symbolic(converted)
            cholmod.numeric(converted, factors)
        else:
            factors = umfpack.numeric(converted, umfpack.symbolic(converted))
    except ArithmeticError as error:
        raise np.linalg.LinAlgError("The matrix is singular or indefinite.") from error

    def solve(right: Array) -> Array:
        if not right.size:
            return right.copy()
        work = cvxopt.matrix(np.asfortranarray(right, dtype=float))
        if symmetric:
            cholmod.solve(factors, work)
        else:
            umfpack.solve(converted, factors, work)
        return np.asarray(work).reshape(right.shape)

    return solve
