"""The reduced mixed method: modes for the displacement, and a cone for the pressure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from contactrom._errors import InputError, check_choice
from contactrom._quadratic import SOLVERS, solve_quadratic
from contactrom._types import Array, Values
from contactrom.fem._contact_points import Constraint
from contactrom.models._base import Answer, ReducedModel, Starts, frictionless
from contactrom.models._constraint_eim import ConstraintInterpolation
from contactrom.models._stability import supremizers as find_supremizers
from contactrom.reduction._arrays import as_rows
from contactrom.reduction._cones import non_negative
from contactrom.solvers._exact import ExactSolver
from contactrom.solvers._kacanov import kacanov
from contactrom.solvers._solution import Solution

_TOL = 1e-7  # of the Kacanov iteration
_MAX_ITERATIONS = 60


class PrimalDualModel(ReducedModel):
    """Minimise the energy over the modes, with the gap non-negative under each pressure of a cone.

    This is (43) of Benaceur et al. (2019), or (53) with `eim`. If two boundaries are paired in
    the deformed state, each Kacanov iteration solves one such quadratic program.

    Args:
        solver: An exact solver with method="lagrange", for a problem without friction.
        modes: The displacement basis, one vector a row.
        cone: Non-negative pressures at the contact points, one a row.
        eim: From `interpolate_constraint`. The online stage then pairs only the interpolation
            points. Without it, it pairs the points where the cone is not zero (Remark 7).
        start: Training solutions. Kacanov's iteration starts from the nearest.
        supremizers: Whether to add to the modes one field for each generator, on which that
            generator does most work. This keeps the pressure right when modes are few.
        qp: The solver of the quadratic programs: "nnls", "cvxopt" as in that paper, or
            "active_set", which is Algorithm 1 of Kollepara et al. (2023).
    """

    def __init__(
        self,
        solver: ExactSolver,
        modes: Any,
        cone: Any,
        *,
        eim: ConstraintInterpolation | None = None,
        start: Sequence[Solution] = (),
        supremizers: bool = False,
        qp: str = "nnls",
    ) -> None:
        arrays = frictionless(solver, "PrimalDualModel")
        check_choice("solver of quadratic programs", qp, SOLVERS)
        points = arrays.points
        cone = non_negative(cone, "generators", width=len(points.area))
        if supremizers:
            middle = start[len(start) // 2] if start else arrays.elasticity.middle
            modes = as_rows(modes, "modes", width=arrays.elasticity.size)
            modes = np.vstack([modes, *find_supremizers(solver, cone, [middle])])
        super().__init__(arrays, modes)
        self._qp, self._generators = qp, cone * points.area
        self._starts = Starts.weights(arrays, self._basis[-self.size :], start)
        # Tested with the translations of the contact boundary, the constraint gives the force.
        traces = np.hstack([points.translations(), self._all_traces])
        self._interpolated = self._resting = None
        if eim is None:
            visited = np.flatnonzero(cone.any(axis=0)) if cone.any() else np.zeros(1, dtype=int)
        else:
            visited = np.union1d(eim.rows[eim.matrix.indices], eim.gap.indices)
            self._interpolated = self._interpolate(eim, traces, visited)
        self._points, self._tests = points[visited], self._generators[:, visited]
        self._traces = traces[points.trace_entries(visited)]
        if not (points.follows or points.moves):
            self._resting = self._constraint({}, np.zeros(len(self._basis)))

    def cone_weights(self, values: Values | None = None) -> Array:
        """Return each generator's weight in the answer. Most are zero, even for a large cone."""
        multipliers = self._answer(self.problem._point(values)).multipliers
        return np.asarray(multipliers)

    def _interpolate(
        self, eim: ConstraintInterpolation, traces: Array, visited: Array
    ) -> tuple[Any, ...]:
        """Return where to read the interpolated entries, and the arrays D of (54)."""
        points = self._arrays.points
        shape = len(points.area), len(traces)
        if eim.gap.basis.shape[1] != shape[0] or eim.columns.max(initial=0) >= shape[1]:
            raise InputError("eim must come from interpolate_constraint with this solver.")
        images = np.zeros((len(eim.matrix), len(self._generators), traces.shape[1]))
        for image, vector in zip(images, eim.matrix.basis, strict=True):
            image[:] = self._generators @ (
                sparse.csr_array((vector, (eim.rows, eim.columns)), shape) @ traces
            )
        chosen = eim.matrix.indices
        return (
            np.searchsorted(visited, eim.rows[chosen]),
            np.searchsorted(points.trace_entries(visited), eim.columns[chosen]),
            eim.matrix.combine(images),
            np.searchsorted(visited, eim.gap.indices),
            eim.gap.combine(eim.gap.basis @ self._generators.T),
        )

    def _constraint(self, values: Values, coordinates: Array) -> tuple[Array, Array]:
        """Return the reduced constraint on the translations and the basis, and the reduced gap."""
        where = self._points.geometry(values, self._traces[:, -len(coordinates) :] @ coordinates)
        if self._interpolated is None:
            return self._tests @ (where.rotation @ self._traces), self._tests @ where.offset[:, 0]
        rows, columns, matrices, points, gaps = self._interpolated
        matrix = np.einsum("s,srn->rn", where.rotation[rows, columns], matrices)
        return matrix, where.offset[points, 0] @ gaps

    def _online(self, values: Values) -> Answer:
        known, matrix, load = self._projection.system(values)
        dim = self._projection.coefficients.dim

        def solve(coordinates: Array) -> tuple[Array, Array, tuple[Array, ...]]:
            rows, gap = self._resting or self._constraint(values, coordinates)
            gap = gap + rows[:, dim : dim + len(known)] @ known
            unknown = rows[:, dim + len(known) :]
            weights, multipliers = solve_quadratic(matrix, load, unknown, gap, self._qp)
            coordinates = np.concatenate([known, weights])
            force = multipliers @ rows[:, :dim]
            return coordinates, multipliers @ unknown, (coordinates, force, multipliers)

        guess = np.concatenate([known, self._starts.nearest(values)])
        if self._points.follows:
            found, count = kacanov(solve, guess, None, _TOL, _MAX_ITERATIONS)
        else:
            found, count = solve(guess)[2], 1
        return Answer(found[0], found[1], count, found[2])

    def _forces(self, answer: Answer, constraint: Constraint, trace: Array) -> Array:
        return (answer.multipliers @ self._generators)[:, None]
