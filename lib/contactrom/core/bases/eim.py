"""The empirical interpolation method of Barrault et al. (2004), doi 10.1016/j.crma.2004.08.006."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg

from contactrom.core.bases.arrays import as_rows, check_stop
from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array

_ROUNDING = 1e-13  # a residual this small, beside the largest entry of all, counts as zero


@dataclass(frozen=True, eq=False)
class Interpolation:
    """Basis vectors, and the entries at which they interpolate.

    `errors[S]` is the largest entry that rank S misses in the training snapshots, relative to
    their largest entry. `basis[:, indices]` is upper triangular with a unit diagonal. `snapshots`
    has the number of the training snapshot that each vector came from.
    """

    indices: Array  # (rank,)
    basis: Array  # (rank, length)
    errors: Array  # (rank + 1,)
    snapshots: Array = field(default_factory=lambda: np.zeros(0, dtype=int))

    def __len__(self) -> int:
        return len(self.indices)

    def combine(self, images: Array) -> Array:
        """From linear images of the basis vectors, return those of the cardinal vectors.

        A cardinal vector is 1 at one of the `indices` and 0 at the others. `images` and the result
        are (rank, ...). The image of an interpolated vector v is `v[indices] @ combine(images)`.
        """
        flat = images.reshape(len(self), np.prod(images.shape[1:], dtype=int))
        matrix = self.basis[:, self.indices]
        return linalg.solve_triangular(matrix, flat, unit_diagonal=True).reshape(images.shape)

    def errors_on(self, snapshots: Any) -> Array:
        """Return what `errors` would be for other snapshots, (count, length)."""
        residuals = _Residuals(as_rows(snapshots, width=self.basis.shape[1]))
        errors = [residuals.peaks.max(initial=0)]
        for index, vector in zip(self.indices, self.basis, strict=True):
            residuals.eliminate(index, vector)
            errors.append(residuals.peaks.max(initial=0))
        return np.array(errors) / residuals.scale


class _Residuals:
    """The snapshots minus their interpolants, and the largest entry of each."""

    def __init__(self, snapshots: Array) -> None:
        self.rows = np.array(snapshots, order="C")
        self.peaks = abs(self.rows).max(axis=1)
        self.scale = self.peaks.max(initial=0) or 1.0

    def eliminate(self, index: int, vector: Array) -> None:
        """Subtract from each row, in place, the multiple of `vector` that zeroes it at `index`.

        `vector` is 1 there. In contact most rows are zero there already, and are skipped.
        """
        for row in np.flatnonzero(abs(self.rows[:, index]) > 1e-15 * self.scale):
            residual = linalg.blas.daxpy(vector, self.rows[row], a=-self.rows[row, index])
            self.peaks[row] = abs(residual[linalg.blas.idamax(residual)])


def eim(snapshots: Any, tol: float = 0.0, size: int | None = None) -> Interpolation:
    """Interpolate at the worst entry of the worst snapshot, again and again.

    `snapshots` is (count, length). It stops when no entry is missed by more than `tol` times the
    largest entry of all, at `size` vectors, or at rounding level.
    """
    check_stop(tol, size)
    residuals = _Residuals(as_rows(snapshots))
    indices: list[int] = []
    chosen: list[int] = []
    basis = []
    errors = [residuals.peaks.max() / residuals.scale]
    while errors[-1] > max(tol, _ROUNDING) and len(indices) != size:
        chosen.append(int(residuals.peaks.argmax()))
        worst = residuals.rows[chosen[-1]]
        index = int(abs(worst).argmax())
        vector = worst / worst[index]
        residuals.eliminate(index, vector)
        indices.append(index)
        basis.append(vector)
        errors.append(residuals.peaks.max() / residuals.scale)
    return Interpolation(
        indices=np.array(indices, dtype=int),
        basis=np.reshape(basis, (len(basis), residuals.rows.shape[1])),
        errors=np.array(errors),
        snapshots=np.array(chosen, dtype=int),
    )


def deim(modes: Any) -> Array:
    """Return one index a mode: where it differs most from its interpolant on the modes before.

    The discrete EIM of Chaturantabut and Sorensen (2010), doi 10.1137/090766498. `modes` is
    (count, length). Entries that tie up to rounding, as on a symmetric mesh, go to the first.
    """
    residuals = _Residuals(as_rows(modes, "modes"))
    indices = []
    for number, residual in enumerate(residuals.rows):
        peak = residuals.peaks[number]
        if peak <= _ROUNDING * residuals.scale:
            raise InputError(f"DEIM needs independent modes, but mode {number} is not.")
        index = int(np.argmax(abs(residual) >= (1 - 1e-6) * peak))
        residuals.eliminate(index, residual / residual[index])
        indices.append(index)
    return np.array(indices, dtype=int)
