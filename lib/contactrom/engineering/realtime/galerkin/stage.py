"""The online stage of the Galerkin model: from parameter points to the compiled loop, and back."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from contactrom.core.common.errors import ConvergenceError
from contactrom.core.common.threads import cores, in_threads
from contactrom.core.common.types import Array, Values
from contactrom.core.linalg.fixed_point import Anderson, kacanov
from contactrom.core.reduced.projected import PAIRING_LIMITS, Answer, Past
from contactrom.engineering.realtime.galerkin.derivatives import no_derivative, rows_at
from contactrom.engineering.realtime.galerkin.tables import (
    CHAIN,
    GIVEN,
    SPLINE,
    Counts,
    Inputs,
    ModelArrays,
    Sample,
)
from contactrom.engineering.realtime.kernels import galerkin as kernels
from contactrom.engineering.realtime.kernels.tangent import step_ahead

_SETTLED = 1e-2  # the last change of a derivative, as its pairs follow. The next is far less.


class Stage:
    """Solves on a sample of the contact points.

    A row of the compiled loop has the coordinates, the contacts' resultants, and the count of
    iterations, which is -1 after a failure.

    Attributes:
        compiled: Whether the geometry and the loads' weights are fixed, so that Python has no
            part in a solve.
    """

    def __init__(self, arrays: ModelArrays, inputs: Inputs, sample: Sample) -> None:
        self.sample = sample
        self._arrays = tuple(arrays)
        self._balance = arrays.balance
        self.inputs = inputs
        self._sizes = sizes = Counts(*arrays.sizes)
        self._count = sizes.known + sizes.modes
        self._width = self._count + sizes.translations + 1
        self._undeformed = np.zeros(self._count)
        self._moves = sample.points.depends_on_displacement or sample.points.moves_with_parameters
        self.compiled = not (self._moves or inputs.weights_vary)

    @cached_property
    def _resting(self) -> Array:
        return self.sample.measured({}, self._undeformed)

    def table(self, values: Values, coordinates: Array, past: Past | None = None) -> Array:
        """Return the table of the points."""
        return self.sample.measured(values, coordinates, past) if self._moves else self._resting

    def _run(self, table: Array, values: Values, row: Array, past: Past | None, mode: int) -> None:
        before = past.coordinates if past else self._undeformed
        kernels.solve(self._arrays, table, *self.inputs.one(values), row, before, mode)

    def answer(self, row: Array, past: Past | None = None) -> Answer:
        """Read a row of the compiled loop."""
        iterations = int(row[-1])
        if iterations < 0:
            raise ConvergenceError("Newton's method did not settle.")
        forces = row[self._count : -1].reshape(self._sizes.contacts, -1)
        return Answer(row[: self._count], forces, iterations, None, past)

    def solve(self, values: Values, past: Past | None = None) -> Answer:
        """Solve at one point, with slip counted from the `past`."""
        row = np.empty((1, self._width))
        table = self.table(values, self._undeformed, past)
        self._run(table, values, row, past, CHAIN if past else SPLINE)
        return self.answer(row[0], past)

    def solve_with_moving_pairs(self, values: Values, guess: Array, past: Past | None) -> Answer:
        """Solve at one point by Kacanov's method, from a guess of the coordinates."""

        def pair_and_solve(coordinates: Array) -> tuple[Array, Array, Answer]:
            row = np.empty((1, self._width))
            row[0, : self._count] = coordinates
            self._run(self.table(values, coordinates, past), values, row, past, GIVEN)
            answer = self.answer(row[0], past)
            # The resultant follows from the weights, and may be noise, so it is not watched.
            return answer.coordinates, answer.coordinates[self._sizes.known :], answer

        answer, count = kacanov(pair_and_solve, guess, None, *PAIRING_LIMITS)
        return answer._replace(iterations=count)

    def ahead(self, answer: Answer, points: list[Values]) -> list[Answer]:
        """Carry the answer at the first point to the others, which lie close by.

        The tangent leaves out how the pairs follow the displacement, so that part is iterated.
        """
        rows = rows_at(answer, len(points))
        weights, inputs = self.inputs.each(points)
        balance = self._balance[None]
        follows = self.sample.points.depends_on_displacement
        tables = self.table(points[0], answer.coordinates)[None]
        advance = Anderson(5)
        for attempt in range(PAIRING_LIMITS[1]):
            if attempt or self.sample.points.moves_with_parameters:
                pairs = zip(points[1:], rows[1:, : self._count], strict=True)
                tables = np.array([tables[0], *(self.table(*pair) for pair in pairs)])
            before = rows[:, : self._count] - answer.coordinates
            if not step_ahead(self._arrays, tables, balance, weights, inputs, rows):
                break
            after = rows[:, : self._count] - answer.coordinates
            settled = abs(after - before).max(axis=1) <= _SETTLED * abs(after).max(axis=1)
            if not follows or (attempt and settled.all()):
                return [self.answer(row) for row in rows]
            rows[:, : self._count] = answer.coordinates + advance(before, after)
        raise no_derivative(points[0])

    def solve_rows(self, points: Array, chained: bool = False, past: Past | None = None) -> Array:
        """Return the compiled loop's rows: of points, on all cores, or of a history's steps."""
        rows = np.full((len(points), self._width), -1.0)
        weights, points = self.inputs.many(points)
        fixed = self._arrays, self._resting, weights
        mode = CHAIN if chained else SPLINE
        before = past.coordinates if past else self._undeformed

        def work(part: slice) -> None:
            kernels.solve(*fixed, points[part], rows[part], before, mode)

        in_slices(work, len(points), self._resting, chained)
        return rows

    def forces(self, values: Values, answer: Answer, table: Array | None = None) -> Array:
        """Return the forces (points, width). A given `table` has the past in its offset."""
        past = self._undeformed
        if table is None:
            table = self.table(values, answer.coordinates, answer.past)
            past = answer.past.coordinates if answer.past else past
        rows = answer.coordinates[None]
        return kernels.forces(self._arrays, table, *self.inputs.one(values), rows, past)[0]

    def forces_of_rows(self, points: Array, rows: Array, read: Callable[[Array], Array]) -> Array:
        """Return read(forces) for all rows, without holding all the forces at once."""
        weights, points = self.inputs.many(points)
        fixed = self._arrays, self._resting, weights

        def work(part: slice) -> Array:
            return read(kernels.forces(*fixed, points[part], rows[part], self._undeformed))

        return np.concatenate(in_slices(work, len(points), self._resting))


def in_slices(
    work: Callable[[slice], Any], count: int, table: Array, whole: bool = False
) -> list[Any]:
    """Work on slices of so many points, on all cores. Between two, Ctrl-C is heard."""
    if whole or not count:
        return [work(slice(count))]
    length = min(math.ceil(count / (4 * cores())), 2000)
    parts = [slice(start, start + length) for start in range(0, count, length)]
    return list(in_threads(work, parts, 500 * table.size * count))
