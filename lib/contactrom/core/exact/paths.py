"""The linear system of a Newton step, solved on the whole sparse matrix or condensed.

Contact conditions may be redundant, and a body may have rigid motions that nothing resists. Both
paths therefore factor a slightly regularised matrix, and refine against the true one.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from contactrom.core.common.memory import check_memory
from contactrom.core.common.types import Array, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.contact.law import Linearisation
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.condensed import CondensedPath
from contactrom.core.exact.linear_step import LinearSolver, Springs, State
from contactrom.core.exact.watched import Motion
from contactrom.core.linalg.suitesparse import Factoriser

_DENSE = 30  # see `choose_path`
_SMALL = 50_000  # unknowns, whose sparse factor needs no check of the memory


def choose_path(assembled: Assembled, path: str) -> LinearSolver:
    """Return the path of this name.

    "auto" condenses, unless so much of the mesh may touch that a dense matrix of all the contact
    unknowns would be far larger than the stiffness matrix, as for a thin sheet.
    """
    if path == "auto":
        points = assembled.points
        forces = len(points.area) * (assembled.space.dim if points.has_friction else 1)
        entries = sum(term.nnz for term in assembled.stiffness.terms)
        path = "sparse" if forces**2 > max(_DENSE * entries, 1000**2) else "condensed"
    return SparsePath(assembled) if path == "sparse" else CondensedPath(assembled)


class SparsePath:
    """Factor the whole tangent matrix in every step."""

    def __init__(self, assembled: Assembled) -> None:
        self._assembled = assembled
        self._factor = Factoriser()
        if assembled.space.size > _SMALL:  # SuiteSparse orders less well, and may need LU
            what = f"The factor of {len(assembled.dofs):,} unknowns"
            check_memory(3 * assembled.dissection.memory, what)
        self.rigid_motions = assembled.rigid_motions
        self._motions = assembled.dofs.unknowns(self.rigid_motions.T)

    def load(self, values: Values) -> None:
        """Set the parameter value."""
        assembled = self._assembled
        dofs = assembled.dofs
        matrix = assembled.matrix(values)
        self._values = values
        self._lifting = dofs.lifting(values)
        self._load = dofs.restrict(assembled.load(values) - matrix @ self._lifting)
        self._matrix = dofs.matrix(matrix)
        self._pinned = np.zeros(len(dofs))  # 1 at the unknowns that are the motions' amplitudes
        self._pinned[assembled.pins] = 1

    def step(
        self, constraint: Constraint, law: Linearisation, last: State | None, springs: Springs
    ) -> State:
        """Return the state that is in equilibrium and obeys the linearised laws.

        With P and T the rows of `push` and `test` on the unknowns q, it solves

            K q - P^T a = load,    T q + gap + softness a = 0,

        by a few steps of Uzawa's method on the factor of K + P^T penalty T.
        """
        trace = self._assembled.free_trace
        lifted = self._assembled.trace @ self._lifting
        rows = constraint.matrix @ trace
        push = law.push.sparse() @ rows
        test = law.test.sparse() @ rows
        gap = law.test @ (constraint.offset.ravel() + constraint.matrix @ lifted)
        load = self._load + trace.T @ (constraint.matrix.T @ law.known)
        pins = self._assembled.pins
        load[pins] += springs.stiffness * springs.centre

        penalty = 1 / np.maximum(law.softness, 1e-4 / law.stiffness)
        diagonal = springs.stiffness * self._pinned
        added = push.T @ sparse.diags_array(penalty) @ test
        added += sparse.diags_array(diagonal + springs.pin * self._pinned * self._matrix.diagonal())
        solve = self._factor(self._matrix + added, symmetric=law.symmetric)

        unknowns = last.unknowns.copy() if last else np.zeros(len(load))
        force = law.test @ last.force.ravel() if last else np.zeros(len(gap))
        for _ in range(4):
            opening = test @ unknowns + gap + law.softness * force
            internal = self._matrix @ unknowns + diagonal * unknowns
            change = solve(load + push.T @ (force - penalty * opening) - internal)
            unknowns += change
            force -= penalty * (opening + test @ change)
            if np.linalg.norm(change) <= 1e-11 * np.linalg.norm(unknowns):
                break
        internal = self._matrix @ unknowns + diagonal * unknowns
        return State(
            force=(law.known + law.push.spread(force)).reshape(constraint.offset.shape),
            trace=lifted + trace @ unknowns,
            imbalance=self._motions @ (load + push.T @ force - internal),
            motion=unknowns[pins],
            unknowns=unknowns,
        )

    def respond(
        self, forces: Array, constraint: Constraint, law: Linearisation
    ) -> tuple[Array, Array]:
        """Return u and the contact forces of a step under these nodal forces alone."""
        dofs = self._assembled.dofs
        self._lifting = np.zeros(len(forces))
        self._load = dofs.restrict(forces)
        state = self.step(constraint, law, None, Springs())
        return dofs.expand(state.unknowns), state.force

    def outcome(self, constraint: Constraint, state: State) -> tuple[float, Callable[[], Array]]:
        """Return the strain energy, and a function that builds the whole field u."""
        field = self._lifting + self._assembled.dofs.expand(state.unknowns)
        return self._assembled.strain_energy(field, self._values), field.copy

    def motion(self, state: State, trace_forces: Array) -> Motion:
        """Return what the check of an answer reads of the displacement."""
        watched = self._assembled.watched
        field = self._lifting + self._assembled.dofs.expand(state.unknowns)
        return watched.motion(state.trace, watched.rows @ field)
