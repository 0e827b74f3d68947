"""Empirical interpolation over the shapes (Barrault et al., 2004, doi 10.1016/j.crma.2004.08.006).

Let F be the gradient of the map from the given mesh to a moved one, and h the entries of inv(F)
followed by a 1. The stiffness, and the loads in the volume, are linear in the values of
det(F) h_p h_q all over the mesh. So a mix of some shapes that has the right values in a few cells
has about the right stiffness too. Areas, normals and gaps are smooth in the amounts, so polynomials
of those must come out right as well.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg

from contactrom.core.bases.eim import eim
from contactrom.core.common.types import Array
from contactrom.core.fem.space import Space
from contactrom.core.saving.record import Data

_CELLS = 400  # among which the few are chosen
_DEGREES = {1: 6, 2: 4, 3: 3}  # of the polynomials, by the count of amounts that vary. Else 2.
_CHECKS = 3  # further values, which tell the error of the interpolation
MOST_SHAPES = 64


@dataclass(frozen=True, kw_only=True)
class ShapeFactors:
    """Takes amounts to the factors of the terms.

    Value m is det(F) h_p h_q at one place, times a Chebyshev polynomial of each amount.

    Attributes:
        gradients: (amounts, values, 3, 3): F is I + amounts @ gradients.
        entries: (values, 2): p and q.
        degrees: (values, amounts).
        box: (2, amounts): the middles of the amounts' ranges, and half their widths.
        triangle: (values, values): each term's own values, with a unit diagonal.
    """

    gradients: Array
    entries: Array
    degrees: Array
    box: Array
    triangle: Array

    @classmethod
    def choose(
        cls, space: Space, motions: Array, amounts: Array, tol: float
    ) -> tuple[ShapeFactors, Array, Array]:
        """Choose among some shapes, (shapes, amounts), until none is missed by more than `tol`.

        Returns the factors, the numbers of the chosen shapes, and the matrix that takes their
        arrays to the terms. The last factors have no terms: their size is that of the error.
        """
        box = np.array([amounts.max(axis=0) + amounts.min(axis=0), np.ptp(amounts, axis=0)]) / 2
        varies = box[1] > 0
        box[1, ~varies] = 1
        gradients = _gradients(space, motions, abs(amounts).max(axis=0))
        pairs = np.transpose(np.triu_indices(10))
        degrees = _degrees(varies)

        by_cell = [_products(np.tensordot(row, gradients, 1), *pairs.T) for row in amounts]
        polynomials = _polynomials((amounts - box[0]) / box[1], degrees)
        found = eim(
            np.hstack([np.reshape(by_cell, (len(amounts), -1)), polynomials]),
            tol / 100,
            MOST_SHAPES + _CHECKS,
        )
        count = min(int(np.count_nonzero(found.errors[:-1] > tol)), MOST_SHAPES)
        picked = found.indices[: count + _CHECKS]

        # A value is either of a cell or a polynomial. Its other part is then 1.
        cell, pair = np.divmod(picked, len(pairs))
        of_cell = cell < gradients.shape[1]
        polynomial = np.where(of_cell, 0, picked - gradients.shape[1] * len(pairs))
        factors = cls(
            gradients=gradients[:, np.where(of_cell, cell, 0)] * of_cell[:, None, None],
            entries=np.where(of_cell[:, None], pairs[pair], 9),
            degrees=degrees[polynomial],
            box=box,
            triangle=np.triu(found.basis[: len(picked), picked]),
        )
        chosen = found.snapshots[:count]
        return factors, chosen, np.linalg.inv(factors(amounts[chosen])[:, :count])

    def arrays(self) -> Data:
        """Return what a model saves of it."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _cardinal(self) -> Array:
        return linalg.solve_triangular(
            self.triangle, np.eye(len(self.triangle)), unit_diagonal=True
        )

    def __call__(self, amounts: Array) -> Array:
        """Return the factors, (points, values), at these amounts, (points, amounts)."""
        changes = (amounts @ self.gradients.reshape(amounts.shape[1], -1)).reshape(
            len(amounts), -1, 3, 3
        )
        volumes, h = _inverted(changes)
        place = np.arange(len(self.entries))
        values = volumes * h[:, place, self.entries[:, 0]] * h[:, place, self.entries[:, 1]]
        return (
            values * _polynomials((amounts - self.box[0]) / self.box[1], self.degrees)
        ) @ self._cardinal


def _gradients(space: Space, motions: Array, largest: Array) -> Array:
    """Return the motions' gradients in the cells that change most, and in some others.

    In a body of revolution, the last entry is the hoop strain. They are (amounts, cells, 3, 3).
    """
    basis = space.basis
    dim = space.dim
    slopes = np.array([shape[0].grad[..., 0] for shape in basis.basis])  # at one Gauss point
    values = np.array([np.asarray(shape[0])[:, 0] for shape in basis.basis])
    gradients = np.zeros((len(motions), len(space.cells), 3, 3))
    gradients[..., :dim, :dim] = np.einsum("acni,njc->acij", motions[:, space.cells], slopes)
    if space.revolved:
        radius = np.einsum("cn,nc->c", space.nodes[space.cells, 0], values)
        gradients[..., 2, 2] = np.einsum("acn,nc->ac", motions[:, space.cells, 0], values) / radius
    change = np.linalg.norm(gradients, axis=(2, 3)) * largest[:, None]
    most = np.argsort(-change, axis=1)[:, : _CELLS // (2 * len(motions))]
    others = np.random.default_rng(0).permutation(len(space.cells))[: _CELLS // 2]
    return gradients[:, np.union1d(most, others)]


def _inverted(changes: Array) -> tuple[Array, Array]:
    """Return det(F) and h, from F - I: (...,) and (..., 10)."""
    stretches = np.eye(3) + changes
    inverses = np.linalg.inv(stretches).reshape(*changes.shape[:-2], 9)
    ones = np.ones((*changes.shape[:-2], 1))
    return np.linalg.det(stretches), np.concatenate([inverses, ones], axis=-1)


def _products(changes: Array, p: Array, q: Array) -> Array:
    volumes, h = _inverted(changes)
    return volumes[:, None] * h[:, p] * h[:, q]


def _degrees(varies: Array) -> Array:
    """Return the degrees of all the polynomials, (polynomials, amounts). The first is 1."""
    most = _DEGREES.get(int(varies.sum()), 2)
    rows: list[tuple[int, ...]] = [()]
    for free in varies:
        pairs = product(rows, range(1 + most * free))
        rows = [(*row, degree) for row, degree in pairs if sum(row) + degree <= most]
    return np.array(rows)


def _polynomials(scaled: Array, degrees: Array) -> Array:
    """Return products of Chebyshev polynomials, (points, polynomials), of (points, amounts)."""
    table = np.polynomial.chebyshev.chebvander(scaled, int(degrees.max()))
    return table[:, np.arange(scaled.shape[1]), degrees].prod(axis=2)
