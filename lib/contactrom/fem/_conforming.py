"""The mean motion of a boundary that bends with its obstacle, as a pin does with its bore.

The mean normal times the mean motion is not the mean normal motion, and the difference would put
the pressure off by several percent where the boundary ends. So each sample's motion is first turned
with the surface, into the direction of its contact point.
"""

import numpy as np
from scipy import sparse

from contactrom._types import Array, Sparse
from contactrom.fem._forms import by_component
from contactrom.fem._surface import unit

_ALIKE = 0.25  # two surfaces conform if their turns differ by less than this share


def turned_mean(mean: Sparse, own: Array, other: Array) -> tuple[Sparse, Array]:
    """Return the mean of vectors at the samples, and the share of each point's area that presses.

    `own` and `other` are the two surfaces' normals, pointing the same way. Points where they do
    not conform keep the plain `mean`. A translation stays the same.
    """
    count, dim = mean.shape[0], own.shape[1]
    point, sample = np.repeat(np.arange(count), np.diff(mean.indptr)), mean.indices
    turn, others = (normal[sample] - (mean @ normal)[point] for normal in (own, other))
    size, difference = (np.bincount(point, (t**2).sum(axis=1)) for t in (turn, turn - others))
    along, length = unit(mean @ own), np.linalg.norm(mean @ own, axis=1)
    conforms = (difference < _ALIKE**2 * size) & (length > 0.7) & (size > 1e-20)
    if not conforms.any():
        return by_component(mean, dim), np.ones(count)
    end = along[point]
    start = np.where(conforms[point, None], own[sample], end)
    both = unit(start + end)
    turns = np.eye(dim) + 2 * (end[:, :, None] * start[:, None] - both[:, :, None] * both[:, None])
    turns = mean.data[:, None, None] * np.where(conforms[point, None, None], turns, np.eye(dim))
    blocks = np.linalg.solve(np.add.reduceat(turns, mean.indptr[:-1])[point], turns)
    found = sparse.bsr_array((blocks, sample, mean.indptr), (dim * count, own.size)).tocsr()
    found.data[abs(found.data) < 1e-15] = 0
    found.eliminate_zeros()
    return found, np.where(conforms, length, 1)
