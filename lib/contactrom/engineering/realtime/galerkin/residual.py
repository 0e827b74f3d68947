"""Error indicators of a Galerkin answer, from a random sketch of its residual.

The residual is r = K v - f - B^T z, with the forces z at all the contact points, and not only at
those of the quadrature. It is zero only for the exact solution. Its work on a few fixed random
fields, the probes, gives its norm to within a factor of about 2 (Smetana, Zahm and Patera, 2019,
doi 10.1137/18M120364X). Those works are linear in the coordinates and in z, so that none of them is
of mesh size. There are three indicators, each a misfit over a size:

    displacement   how far r would move the bodies, over |v|
    force          the same at a fixed stiffness, over how far the contact forces move them
    stress         r over each node's area, over the peak pressure
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from contactrom.core.common.types import Array, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.fem.dofs import Flexibility
from contactrom.core.reduced.projected import Answer
from contactrom.engineering.realtime.galerkin.stage import Stage, in_slices
from contactrom.engineering.realtime.galerkin.tables import Counts, ModelArrays, energy_shares
from contactrom.engineering.realtime.kernels.residual import misfits

_PROBES = 8  # of each kind, for each factor of the stiffness


def on_springs(assembled: Assembled, pressed: Array, directions: int) -> Flexibility:
    """Factor the bodies, with springs in the first directions of the points that are `pressed`."""
    middle = assembled.parameters.middle
    constraint = assembled.points.constraint(middle)
    sprung = np.arange(constraint.offset.shape[1]) < directions
    rows = np.flatnonzero(np.tile(sprung, len(pressed)))
    gaps = constraint.matrix[rows] @ assembled.trace
    stiffness = np.repeat(constraint.stiffness * pressed, sprung.sum())
    matrix = assembled.matrix(middle) + gaps.T @ sparse.diags_array(stiffness) @ gaps
    dofs = assembled.dofs
    return dofs.factor(matrix, dofs.dissection(abs(matrix), assembled.pins))


def draw_probes(assembled: Assembled, pressed: Array) -> Array:
    """Return the probes of the displacement, and those of the stress: (2, probes, entries of u).

    Regions whose stiffness varies apart get probes of their own, so that the softest is seen. The
    bodies rest on springs at the contact points that are always `pressed`. Without those, a thin
    part that lies on its base would seem to bend freely.
    """
    space = assembled.space
    dofs = assembled.dofs
    stiffness = assembled.stiffness
    diagonals = np.array([term.diagonal() for term in stiffness.terms])
    group = np.unique(stiffness.factors.kinds(), return_inverse=True)[1]
    groups = group.max() + 1
    inside = group[diagonals.argmax(axis=0)] == np.arange(groups)[:, None]

    shape = 2, groups, _PROBES, space.size
    noise = np.random.default_rng(0).standard_normal(shape) * inside[:, None] / np.sqrt(_PROBES)
    loads, weights = noise.reshape(2, -1, space.size)
    moved = on_springs(assembled, pressed, 1)(loads.T).T

    # A node's stiffness is about E A / h and its volume A h, where A is its cells' largest face.
    of_cells = space.volumes(space.basis).sum(axis=1) / space.cells.shape[1]
    volumes = np.bincount(space.cells.ravel(), np.repeat(of_cells, space.cells.shape[1]))
    areas = np.sqrt(diagonals.sum(axis=0) * np.repeat(volumes, space.dim))
    return np.array([moved, dofs.admissible(weights / areas)])


class Residual:
    """The online stage of the indicators. Its results are (answers, 2, 3): misfits, and sizes.

    Args:
        assembled: The problem.
        basis: (basis, entries of u).
        probes: Those of `draw_probes`.
        arrays: The model's. The `stage` has all its contact points.
    """

    def __init__(
        self, assembled: Assembled, basis: Array, probes: Array, arrays: ModelArrays, stage: Stage
    ) -> None:
        sample = stage.sample
        probes = probes.reshape(-1, basis.shape[1])
        matrix = assembled.matrix
        forces = [term @ probes.T for term in matrix.terms]
        works = [*((basis @ part).T for part in forces), probes @ assembled.load.terms]

        shares = energy_shares(assembled, probes, forces)
        sizes = Counts(*arrays.sizes)._replace(translations=len(probes))
        balance = np.ascontiguousarray(np.hstack([*works, shares]))
        self._arrays = tuple(arrays._replace(sizes=tuple(sizes), balance=balance))
        self._root = np.ascontiguousarray(np.linalg.qr(basis.T, mode="r"))
        traces = np.hstack([assembled.trace @ probes.T, sample.traces[:, -len(basis) :]])
        self._sample = replace(sample, traces=traces)
        self._inputs = stage.inputs
        self._undeformed = np.zeros(len(basis))
        points = sample.points
        moves = points.depends_on_displacement or points.moves_with_parameters
        self._resting: Any = None if moves else self._sample.measured({}, self._undeformed)

    def of_answer(self, values: Values, answer: Answer) -> Array:
        """Return the misfits and sizes of one answer: (2, 3)."""
        table = self._resting
        if table is None:
            table = self._sample.measured(values, answer.coordinates, answer.past)
        before = answer.past.coordinates if answer.past else self._undeformed
        weights, point = self._inputs.one(values)
        rows = answer.coordinates[None]
        return misfits(self._arrays, self._root, table, weights, point, rows, before, False)[0]

    def of_rows(self, points: Array, rows: Array, chained: bool = False) -> Array:
        """Return those of the compiled loop's rows, for a geometry that is fixed."""
        weights, points = self._inputs.many(points)
        fixed = self._arrays, self._root, self._resting, weights

        def work(part: slice) -> Array:
            return misfits(*fixed, points[part], rows[part], self._undeformed, chained)

        return np.concatenate(in_slices(work, len(points), self._resting, chained))
