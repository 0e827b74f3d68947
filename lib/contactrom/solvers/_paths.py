"""The two ways to solve a Newton step: on the whole sparse matrix, or condensed.

Contact conditions may be redundant, and a body may have rigid motions that nothing resists. Both
paths therefore factor a slightly regularised matrix, and refine against the true one.
"""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from contactrom._types import Array, Sparse, Values
from contactrom.fem._condensation import Condensation
from contactrom.fem._contact_points import Constraint
from contactrom.fem._discretisation import Discretisation
from contactrom.fem._factor import factor
from contactrom.fem._rigid import rigid_motions
from contactrom.solvers._law import Linearisation

_PIN = 1e-8  # regularises the free rigid motions, relative to the stiffness of a cell


@dataclass(frozen=True)
class State:
    """An iterate. Each field is affine in the unknowns, so states can be blended."""

    force: Array  # (points, width), in the points' frames
    trace: Array
    imbalance: Array  # the net force on each free rigid motion
    rest: Array  # the path's own unknowns


class Path(Protocol):
    """The linear algebra of one problem, at the parameter value last loaded."""

    motions: Array  # the rigid motions that the supports leave free
    tether: float  # springs that hold those motions, relative to the stiffness of a cell

    def load(self, values: Values) -> None:
        """Set the parameter value."""

    def step(self, constraint: Constraint, law: Linearisation, last: State | None) -> State:
        """Return the state that is in equilibrium and obeys the linearised laws."""

    def displacement(self, constraint: Constraint, state: State) -> Array:
        """Return the whole displacement field."""


def _rows(constraint: Constraint, law: Linearisation) -> tuple[Sparse, Sparse, Array]:
    """Return the push and test rows on the traces, and the tested initial gaps."""
    test = law.test @ constraint.rotation
    push = test if law.symmetric else law.push @ constraint.rotation
    return push, test, law.test @ constraint.offset.ravel()


class SparsePath:
    """Factor the whole tangent matrix in every step."""

    def __init__(self, discretisation: Discretisation) -> None:
        self._problem = discretisation
        self._free = np.flatnonzero(~discretisation.elasticity.fixed)
        self._trace = discretisation.trace[:, self._free]
        self.motions, self._pins = rigid_motions(discretisation.elasticity)
        self.tether = 0.0

    def load(self, values: Values) -> None:
        """Set the parameter value."""
        elasticity, free = self._problem.elasticity, self._free
        matrix = self._problem.matrix(values)
        self._prescribed = elasticity.prescribed(values)
        self._load = (elasticity.load(values) - matrix @ self._prescribed)[free]
        self._matrix = matrix[free][:, free]
        springs = np.zeros(elasticity.size)
        springs[self._pins] = matrix.diagonal()[self._pins]
        self._springs = springs[free]

    def step(self, constraint: Constraint, law: Linearisation, last: State | None) -> State:
        """Return the state that is in equilibrium and obeys the linearised laws."""
        push, test, gap = _rows(constraint, law)
        held = self._problem.trace @ self._prescribed
        gap, push, test = gap + test @ held, push @ self._trace, test @ self._trace
        load = self._load + self._trace.T @ (constraint.rotation.T @ law.known)
        spring = 1 / np.maximum(law.softness, 1e-4 / law.stiffness)
        tether = self.tether * self._springs
        added = push.T @ sparse.diags_array(spring) @ test
        added += sparse.diags_array(tether + _PIN * self._springs)
        solve = factor(self._matrix + added, symmetric=law.symmetric)
        field = last.rest.copy() if last else np.zeros(len(self._free))
        force = law.test @ last.force.ravel() if last else np.zeros(len(gap))
        for _ in range(4):
            opening = test @ field + gap + law.softness * force
            internal = self._matrix @ field + tether * field
            change = solve(load + push.T @ (force - spring * opening) - internal)
            field += change
            force -= spring * (opening + test @ change)
        return State(
            (law.known + law.push.T @ force).reshape(constraint.offset.shape),
            held + self._trace @ field,
            self.motions[self._free].T @ (load + push.T @ force - tether * field),
            field,
        )

    def displacement(self, constraint: Constraint, state: State) -> Array:
        """Return the whole displacement field."""
        field = self._prescribed.copy()
        field[self._free] = state.rest
        return field


class CondensedPath:
    """Factor the bodies once, and iterate on a dense system in the active contact forces.

    It factors again only when a parameter changes the regions' stiffnesses unequally.
    """

    def __init__(self, discretisation: Discretisation) -> None:
        self._problem = discretisation
        self.motions, self._pins = rigid_motions(discretisation.elasticity)
        self.tether = 0.0
        self._motion_traces = discretisation.trace @ self.motions
        self._factored: Array | None = None

    def load(self, values: Values) -> None:
        """Set the parameter value."""
        problem, elasticity = self._problem, self._problem.elasticity
        factors = elasticity.coefficients.stiffness(values)
        if self._factored is None or np.ptp(np.log(factors / self._factored)) > 1e-14:
            matrix = problem.matrix(values)
            free = np.setdiff1d(np.flatnonzero(~elasticity.fixed), self._pins)
            self._bodies = Condensation(matrix, problem.trace, free)
            self._springs = matrix.diagonal()[self._pins]
            self._factored = factors
        self._stiffer = factors[0] / self._factored[0]
        prescribed, load = elasticity.prescribed(values), elasticity.load(values)
        unbalanced = load - problem.internal_force(prescribed, values)
        self._open_field = prescribed + self._bodies.solve(unbalanced) / self._stiffer
        self._open_trace = problem.trace @ self._open_field
        self._net_load = self.motions.T @ load

    def step(self, constraint: Constraint, law: Linearisation, last: State | None) -> State:
        """Return the state that is in equilibrium and obeys the linearised laws."""
        push, test, gap = _rows(constraint, law)
        count, rigid = len(gap), self._motion_traces
        trace, net_load = self._open_trace, self._net_load
        if law.known.any():
            known = constraint.rotation.T @ law.known
            trace = trace + self._bodies.respond(sparse.csr_array(known[None]))[0] / self._stiffer
            net_load = net_load + rigid.T @ known
        response = self._bodies.respond(push / self._stiffer)
        matrix = np.zeros((count + len(net_load),) * 2)
        matrix[:count, :count] = test @ response.T
        matrix[np.arange(count), np.arange(count)] += law.softness
        matrix[:count, count:], matrix[count:, :count] = test @ rigid, (push @ rigid).T
        springs = self._stiffer * self._springs
        matrix[count:, count:] = -self.tether * np.diag(springs)
        unknowns = np.zeros(len(matrix))
        if last:
            unknowns = np.concatenate([law.test @ last.force.ravel(), last.rest])
        if len(matrix):
            shift = np.concatenate([1e-9 / law.stiffness, -_PIN * springs])
            right = -np.concatenate([gap + test @ trace, net_load])
            scale = np.concatenate([law.stiffness, 1 / springs]) ** 0.5
            regular = scale[:, None] * (matrix + np.diag(shift)) * scale
            if law.symmetric and not len(net_load):
                solve = partial(linalg.cho_solve, linalg.cho_factor(regular.T, overwrite_a=True))
            else:
                solve = partial(linalg.lu_solve, linalg.lu_factor(regular, overwrite_a=True))
            for _ in range(3):
                unknowns += scale * solve(scale * (right - matrix @ unknowns), check_finite=False)
        force, motion = unknowns[:count], unknowns[count:]
        return State(
            (law.known + law.push.T @ force).reshape(constraint.offset.shape),
            trace + force @ response + rigid @ motion,
            net_load + matrix[count:] @ unknowns,
            motion,
        )

    def displacement(self, constraint: Constraint, state: State) -> Array:
        """Return the whole displacement field."""
        nodal = self._problem.trace.T @ (constraint.rotation.T @ state.force.ravel())
        elastic = self._bodies.solve(nodal) / self._stiffer
        return self._open_field + elastic + self.motions @ state.rest
