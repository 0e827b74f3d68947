"""A small problem as dense arrays, for trying a method in plain NumPy."""

from dataclasses import dataclass

import numpy as np

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array, Sparse, Values
from contactrom.core.exact.assembly import moved
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.solver import ExactSolver, check_solver

_LARGEST = 8000  # unknowns; the dense stiffness then takes 0.5 GB


@dataclass(frozen=True)
class Matrices:
    """The problem K u = f + B^T W p, with gap = g + B u, at one parameter value.

    u is the displacement minus the `lifting`, which is the one that the supports alone would cause,
    on the `free` unknowns. p is the pressure at the contact points.
    """

    stiffness: Array  # K
    load: Array  # f
    normal: Array  # B
    gap: Array  # g, which is negative where the lifting makes the bodies overlap
    area: Array  # the diagonal of W
    tangent: Array  # with friction, the points have moved along the obstacle by slide + tangent @ u
    slide: Array
    stress: Array  # with Nitsche's method, stress @ u is the pressure that the strain of u gives
    gamma: Array  # and this is its penalty at each point
    free: Array
    lifting: Array

    def unknowns(self, solution: Solution) -> Array:
        """Return the u of a solution at this parameter value."""
        return (solution.displacement.ravel() - self.lifting)[self.free]


def matrices(solver: ExactSolver, values: Values | None = None) -> Matrices:
    """Return the solver's problem as dense arrays. Two boundaries are paired before deformation.

    Arrays that the problem or the method does not have are empty.
    """
    assembled = check_solver(solver)
    point = assembled.parameters.point(values)
    assembled = moved(assembled, point)
    dofs = assembled.dofs
    constraint = assembled.points.constraint(point)
    if assembled.space.size > _LARGEST:
        raise InputError(
            f"Dense matrices are for up to {_LARGEST} unknowns, and this problem has "
            f"{assembled.space.size}. Use a coarser mesh."
        )

    def by_point(operator: Sparse) -> Array:
        """Return an operator's rows in the points' frames: (points, width, entries of u)."""
        return (constraint.matrix @ operator).toarray().reshape(*constraint.offset.shape, -1)

    def on_unknowns(rows: Array) -> Array:
        return dofs.restrict(rows.reshape(-1, assembled.space.size).T).T

    motion = by_point(assembled.trace)
    stress = motion[:0, 0]
    gamma = np.zeros(0)
    if assembled.method == "nitsche":  # its trace is the motion minus the stress over gamma
        gamma = 1 / (constraint.compliance * constraint.area)
        trace = motion
        motion = by_point(assembled.contact.spreading)
        stress = gamma[:, None] * (motion - trace)[:, 0]
    stiffness = assembled.stiffness(point)
    lifting = assembled.lifted(point)
    offset = assembled.points.geometry(point).offset + motion @ lifting
    return Matrices(
        stiffness=dofs.matrix(stiffness).toarray(),
        load=dofs.restrict(assembled.load(point) - stiffness @ lifting),
        normal=on_unknowns(motion[:, 0]),
        gap=offset[:, 0],
        area=constraint.area,
        tangent=on_unknowns(motion[:, 1:]),
        slide=offset[:, 1:].ravel(),
        stress=on_unknowns(stress),
        gamma=gamma,
        free=dofs.independent,
        lifting=lifting,
    )
