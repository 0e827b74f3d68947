"""The contact forces that hold a displacement field in balance."""

import numpy as np
from scipy import sparse

from contactrom._types import Array, Sparse
from contactrom.fem._assembled import Assembled
from contactrom.fem._factor import factor


def reactions(assembled: Assembled, fields: Array) -> tuple[Array, Array]:
    """Fit forces at the contact points to each region's internal forces, and to each load.

    The shapes are (regions, points, dim, fields) and (points, dim, load vectors). For an exact
    solution, internal forces minus loads give its multipliers. For Nitsche's method both are zero.
    A point of two contacts gets its whole force in each, and the gaps decide which bears it.
    """
    shape = assembled.points.position.shape
    inner = np.zeros((len(assembled.matrices), *shape, len(fields)))
    loads = np.zeros((*shape, assembled.load_vectors.shape[1]))
    if assembled.points.compliance.any():
        return inner, loads
    value = assembled.contact.spreading @ sparse.diags_array(1.0 * ~assembled.supports.fixed)
    distinct, copies = _distinct_rows(value)
    value = value[distinct]
    gram = value @ value.T
    solve = factor(gram + 1e-13 * sparse.eye_array(gram.shape[0]))
    for found, matrix in zip(inner, assembled.matrices, strict=True):
        found[:] = solve((value @ matrix) @ fields.T)[copies].reshape(found.shape)
    return inner, solve((value @ assembled.load_vectors).toarray())[copies].reshape(loads.shape)


def _distinct_rows(matrix: Sparse) -> tuple[Array, Array]:
    """Return the first of each set of equal rows, and each row's place among those."""
    key = matrix @ np.random.default_rng(0).random((matrix.shape[1], 2))
    _, first, group = np.unique(key.round(11), axis=0, return_index=True, return_inverse=True)
    return np.sort(first), np.searchsorted(np.sort(first), first[group])
