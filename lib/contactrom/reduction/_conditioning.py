"""Greedy choice of columns that give a wide matrix full row rank and a low condition number."""

from dataclasses import dataclass

import numpy as np

from contactrom._errors import InputError
from contactrom._types import Array


@dataclass(frozen=True)
class Enrichment:
    """The `chosen` candidates, and the matrix's `ranks` and `conditions` before and after each.

    A condition number is taken over the singular values that are not zero.
    """

    chosen: Array
    ranks: Array
    conditions: Array


def enrich_by_condition(matrix: Array, candidates: Array, condition: float) -> Enrichment:
    """Append the candidate column that gives the highest rank, then the lowest condition number.

    As printed, Algorithm 1 of Le Berre et al. (2022) accepts only a lower condition number, and
    so sticks while the rank is short. This one always accepts the best candidate.
    """
    if not condition >= 1:
        raise InputError(f"A condition number is at least 1, not {condition}.")
    left, chosen = list(range(candidates.shape[1])), list[int]()
    history = [tuple(part[0] for part in _measure(matrix[None]))]
    while left and (history[-1][0] < len(matrix) or history[-1][1] > condition):
        matrix = np.linalg.qr(matrix.T).R.T  # the same singular values, at most square
        repeated = np.broadcast_to(matrix, (len(left), *matrix.shape))
        trials = np.concatenate([repeated, candidates.T[left, :, None]], axis=2)
        ranks, conditions = _measure(trials)
        best = np.lexsort((np.log(conditions).round(6), -ranks))[0]  # ties go to the first
        matrix = trials[best]
        chosen.append(left.pop(best))
        history.append((ranks[best], conditions[best]))
    return Enrichment(np.array(chosen, dtype=int), *map(np.array, zip(*history, strict=True)))


def _measure(matrices: Array) -> tuple[Array, Array]:
    values = np.linalg.svd(matrices, compute_uv=False)
    largest = values.max(axis=1, initial=0)
    counted = values > 1e-10 * largest[:, None]
    return counted.sum(axis=1), np.maximum(
        largest / values.min(axis=1, where=counted, initial=np.inf), 1
    )
