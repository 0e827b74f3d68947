"""The reduced mixed method: modes for the displacement, and a cone for the pressure."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from contactrom._errors import InputError
from contactrom._quadratic import solve_quadratic
from contactrom._types import Array, Sparse, Values
from contactrom.fem._discretisation import Discretisation
from contactrom.fem._factor import factor
from contactrom.models._base import Answer, ReducedModel, arrays_of
from contactrom.reduction._cones import non_negative
from contactrom.solvers._exact import ExactSolver
from contactrom.solvers._solution import Fields, fields


class PrimalDualModel(ReducedModel):
    """Minimise the energy over the modes, with the gap non-negative under each pressure of a cone.

    Args:
        solver: An exact solver with method="lagrange", for a problem without friction.
        modes: The displacement basis, one vector a row.
        cone: Non-negative pressures at the contact points, one a row.
    """

    def __init__(self, solver: ExactSolver, modes: Any, cone: Any) -> None:
        arrays = _frictionless(solver, "PrimalDualModel")
        super().__init__(arrays, modes)
        self._points = arrays.points
        self._cone = non_negative(cone, "generators", width=len(arrays.points.area))
        self._traces = arrays.trace @ self._basis.T

    def _online(self, values: Values) -> Answer:
        known, matrix, load = self._projection.system(values)
        constraint = self._points.constraint(values)
        tests = self._cone * constraint.area
        rows = tests @ (constraint.rotation @ self._traces)
        gap = tests @ constraint.offset[:, 0] + rows[:, : len(known)] @ known
        weights, multipliers = solve_quadratic(matrix, load, rows[:, len(known) :], gap)
        force = multipliers @ tests @ constraint.frame[:, 0]
        return Answer(np.concatenate([known, weights]), force, 1, multipliers)

    def _fields(self, values: Values, answer: Answer) -> Fields:
        constraint = self._arrays.points.constraint(values)
        force = (answer.multipliers @ self._cone * constraint.area)[:, None]
        return fields(self._arrays, values, constraint, answer.coordinates @ self._basis, force)


def supremizers(solver: ExactSolver, cone: Any, points: Iterable[Values]) -> list[Array]:
    """Return, for each parameter point, the fields on which the cone's pressures do most work.

    They are inv(Gram) B^T applied to the generators, with the H1 product of the unscaled mesh.
    """
    arrays = _frictionless(solver, "supremizers")
    cone = non_negative(cone, "generators", width=len(arrays.points.area))
    free = np.flatnonzero(~arrays.elasticity.fixed)
    solve = factor(arrays.elasticity.inner_product()[free][:, free])
    found = []
    for values in points:
        found.append(np.zeros((len(cone), arrays.elasticity.size)))
        found[-1][:, free] = solve((cone @ _coupling(solver, values)[:, free]).T).T
    return found


def inf_sup_ratio(solver: ExactSolver, values: Values | None = None) -> float:
    """Return the inf-sup constant of the exact mixed method over its continuity constant.

    The norms are H1 for displacements and the lumped L2 norm for pressures. Niakh et al. (2023)
    take this ratio as the tolerance of `projected_greedy`.
    """
    arrays = _frictionless(solver, "inf_sup_ratio")
    free = np.flatnonzero(~arrays.elasticity.fixed)
    rows = sparse.diags_array(arrays.points.area**-0.5) @ _coupling(solver, values)[:, free]
    solve = factor(solver.inner_product(values)[free][:, free])
    spectrum = np.linalg.eigvalsh(rows @ solve(rows.T.toarray()))
    return float(np.sqrt(max(spectrum[0], 0) / spectrum[-1]))


def _coupling(solver: ExactSolver, values: Values | None) -> Sparse:
    """Return B, the work of a unit pressure at each contact point."""
    constraint = solver._arrays.points.constraint(solver.problem._point(values))
    return sparse.diags_array(constraint.area) @ constraint.rotation @ solver._arrays.trace


def _frictionless(solver: ExactSolver, user: str) -> Discretisation:
    arrays = arrays_of(solver, "lagrange", user)
    if solver.problem.contact.friction:
        raise InputError(f"{user} is for contact without friction: a cone holds pressures only.")
    return arrays
