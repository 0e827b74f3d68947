"""Checks that a problem has an answer, and that an answer is one."""

import numpy as np
from scipy.optimize import nnls

from contactrom._errors import ConvergenceError, InputError
from contactrom._types import Array, Values
from contactrom.fem._contact_points import Constraint
from contactrom.fem._discretisation import Discretisation
from contactrom.solvers._law import project
from contactrom.solvers._newton import opening


def check_answer(
    problem: Discretisation,
    values: Values,
    constraint: Constraint,
    field: Array,
    force: Array,
    tol: float,
) -> None:
    """Raise unless the whole field is in equilibrium and obeys the contact laws.

    This starts from the assembled matrices, not from anything that the iteration kept.
    """
    elasticity, tol = problem.elasticity, max(100 * tol, 1e-7)
    applied = elasticity.load(values) + problem.trace.T @ (constraint.rotation.T @ force.ravel())
    internal = problem.internal_force(field, values)
    forces = max(np.linalg.norm(applied), np.linalg.norm(internal))
    reach = abs(field).max()
    stiffness = elasticity.coefficients.stiffness(values) @ [m.data.max() for m in problem.matrices]
    rounding = 1e-14 * stiffness * np.linalg.norm(field)
    unbalanced = np.linalg.norm((applied - internal)[~elasticity.fixed])
    if not unbalanced <= tol * forces + rounding:
        raise ConvergenceError(f"The answer misses equilibrium by {unbalanced / forces:.1e}.")
    local = constraint.stiffness[:, None]
    trial = force - local * opening(constraint, force, problem.trace @ field)
    broken = abs((force - project(trial, constraint)) / local).max()
    if not broken <= tol * reach:
        raise ConvergenceError(f"The answer breaks the contact laws by a length of {broken:.1e}.")


def explain_failure(
    problem: Discretisation, values: Values, constraint: Constraint, motions: Array
) -> None:
    """Raise InputError if the problem has no answer, which is why a solve failed."""
    count, width = constraint.offset.shape
    rows = constraint.rotation @ problem.trace
    movable = abs(rows[::width]) @ ~problem.elasticity.fixed > 1e-12
    held_gap = constraint.offset[:, 0] + rows[::width] @ problem.elasticity.prescribed(values)
    if (stuck := ~movable & (held_gap < -1e-9 * abs(held_gap).max())).any():
        raise InputError(
            f"A support holds the contact point {problem.points.place(values)[stuck][0]} inside "
            "the obstacle. Free that point, or move the obstacle."
        ) from None
    load = motions.T @ problem.elasticity.load(values)
    if not load.any():
        return
    # Can any forces in a pyramid around the friction cone balance the load on the free motions?
    effect = (rows @ motions).reshape(count, width, -1)
    signs = np.array(np.meshgrid(*[(-1, 1)] * (width - 1))).reshape(width - 1, 2 ** (width - 1)).T
    shear = np.einsum("sk,pkm->spm", signs, effect[:, 1:])
    edges = effect[:, 0] + constraint.coefficient * shear
    edges = np.vstack([*edges, *shear] if constraint.bound.any() else [*edges])
    if nnls(edges.T, -load)[1] > 1e-7 * np.linalg.norm(load):
        raise InputError(
            "The loads pull or slide a body off the contact that is its only support. "
            "Add a displacement support, or check the loads' signs and the friction."
        ) from None
