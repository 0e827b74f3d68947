"""Distances between subspaces, and clustering by them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from contactrom._errors import InputError
from contactrom._types import Array
from contactrom.reduction._arrays import as_rows, frame
from contactrom.reduction._pod import pod


def grassmann_distances(subspaces: Iterable[Any], inner: Any = None) -> Array:
    """Return the distances (14) of Le Berre et al. (2022) between the spans of sets of rows.

    The square of one is the sum of the squared principal angles, plus pi^2 / 4 for each dimension
    that one span has more. A direction counts if its singular value is above 1e-8 of the largest.
    """
    sets = [as_rows(rows, "vectors of a subspace") for rows in subspaces]
    if len({rows.shape[1] for rows in sets}) != 1:
        raise InputError("grassmann_distances needs subspaces whose vectors are all equally long.")
    coordinates = np.vstack(sets) if inner is None else frame(np.vstack(sets), inner)[1]
    bases = np.zeros((len(sets), max(map(len, sets)), coordinates.shape[1]))
    for basis, rows in zip(
        bases, np.split(coordinates, np.cumsum([len(s) for s in sets])[:-1]), strict=True
    ):
        found = pod(rows)
        modes = found.modes[found.singular_values > 1e-8 * found.singular_values.max(initial=0)]
        basis[: len(modes)] = modes
    count, width, _ = bases.shape
    flat, sizes = bases.reshape(count * width, -1), bases.any(axis=2).sum(axis=1)
    products = (flat @ flat.T).reshape(count, width, count, width).swapaxes(1, 2)
    first, second = np.triu_indices(count, 1)
    # A padded row has a right angle to everything, which is the term for a missing dimension.
    angles = np.arccos(np.minimum(np.linalg.svd(products[first, second], compute_uv=False), 1))
    angles *= np.arange(width) < np.maximum(sizes[first], sizes[second])[:, None]
    distances = np.zeros((count, count))
    distances[first, second] = distances[second, first] = np.linalg.norm(angles, axis=1)
    return distances


def k_medoids(distances: Any, count: int, *, seed: int = 0) -> Array:
    """Label each item by its nearest of `count` medoids, in the order the labels first appear.

    It keeps the best of ten runs of FasterPAM (Schubert and Rousseeuw, 2021,
    doi 10.1016/j.is.2021.101804).
    """
    import kmedoids  # slow to import

    distances = as_rows(distances, "distances")
    if len(distances) != distances.shape[1] or not 1 <= count <= len(distances):
        raise InputError(
            f"k_medoids needs a square matrix and from 1 to as many clusters as it has rows, "
            f"not shape {distances.shape} and {count} clusters."
        )
    runs = (
        kmedoids.fasterpam(distances, count, random_state=10 * seed + i, n_cpu=1) for i in range(10)
    )
    labels = min(runs, key=lambda run: run.loss).labels
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first.argsort().argsort()[inverse]
