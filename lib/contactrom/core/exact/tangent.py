"""An exact answer, carried to a point close by on the tangent of its converged equations."""

from dataclasses import replace

import numpy as np

from contactrom.core.common.errors import ConvergenceError
from contactrom.core.common.threads import one_thread
from contactrom.core.common.types import Array, Values
from contactrom.core.contact.constraint import Constraint, aligned
from contactrom.core.contact.law import linearise
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.checks import without_held_rows
from contactrom.core.exact.linear_step import LinearSolver
from contactrom.core.exact.solution import Shortcuts, Solution, build_solution
from contactrom.core.exact.steps import ContactState
from contactrom.core.linalg.fixed_point import Anderson

_SETTLED = 1e-6  # of the change of the trace, if the pairs follow the displacement
_PAIRINGS = 40


class Tangent:
    """Newton's last linear system, with each point open, sticking or sliding as it is.

    Args:
        assembled: The problem that was solved, without any held motion.
        path: The linear algebra that gave the answer.
        point: Where.
        field: The answer's u. `force` has its contact forces.
        follows: Whether its gaps followed a slide along a round obstacle.
        paired: Whether its pairs were made in the deformed state.
    """

    def __init__(
        self,
        assembled: Assembled,
        path: LinearSolver,
        point: Values,
        field: Array,
        force: Array,
        follows: bool,
        paired: bool,
    ) -> None:
        self.assembled = assembled
        self._path = path
        self._point = point
        self._follows = follows
        self._paired = paired
        self._force = force
        self._unknowns = assembled.dofs.unknowns(field - assembled.dofs.lifting(point))
        field = self._field(assembled, point, 0 * self._unknowns)
        trace = assembled.trace @ field
        self._contact = ContactState(self._constraint(assembled, point, trace), trace, force)
        self._unbalanced = _unbalanced(assembled, point, field, self._contact)
        constraint = self._contact.constraint
        trial = force - constraint.stiffness[:, None] * self._contact.opening
        self._law = linearise(trial, constraint, constraint.stiffness)
        self._slides = np.zeros_like(force)  # the direction of the friction force, where it slides
        size = np.linalg.norm(trial[:, 1:], axis=1)
        sliding = size > constraint.bound + constraint.coefficient * np.maximum(trial[:, 0], 0)
        self._slides[sliding, 1:] = trial[sliding, 1:] / size[sliding, None]
        self._u = field
        self.here = self._solution(assembled, point, field, self._contact)

    def ahead(self, other: Assembled, point: Values) -> Solution:
        """Return the answer at a point close by, at which the problem is `other`.

        The tangent leaves out how the pairs follow the displacement, so that part is iterated.
        A new shape takes a second step, for the forces that distorted cells leave in a stiff part.
        """
        same_unknowns = np.array_equal(other.dofs.independent, self.assembled.dofs.independent)
        if not same_unknowns or other.trace.shape != self.assembled.trace.shape:
            raise ConvergenceError(
                f"There is no derivative at {self._point}: just there, a tie or a contact takes in "
                "other nodes as the shape changes. Move the point a little."
            )
        change = np.zeros(len(self._unknowns) + self._force.size)
        advance = Anderson(10)
        same_shape = other.space is self.assembled.space
        with one_thread():
            self._path.load(self._point)
            for attempt in range(_PAIRINGS):
                field, contact = self._state(other, point, change)
                better = self._corrected(other, point, field, contact, change)
                moved = (better - change)[: len(self._unknowns)]
                size = abs(better[: len(self._unknowns)]).max(initial=0)
                rounding = 1e-13 * abs(field).max() + 1e-2 * other.space.rounding
                settled = abs(moved).max() <= _SETTLED * size + rounding
                if settled or (not self._paired and (attempt or same_shape)):
                    return self._solution(other, point, *self._state(other, point, better))
                change = advance(change, better)
        raise ConvergenceError(
            f"The derivative at {self._point} did not settle, as the pairs follow the "
            "displacement. If the bodies slide little, use pairing='initial'."
        )

    def _solution(
        self, assembled: Assembled, point: Values, field: Array, contact: ContactState
    ) -> Solution:
        before = self._u

        def energy() -> float:
            """Add the work of the step, whose rounding is as small as the step."""
            thermal = assembled.strain_energy.thermal_load(point)
            forces = assembled.stiffness.apply(before, point) - thermal
            return assembled.strain_energy(before, point) + (field - before) @ forces

        resultants = assembled.points.resultants(contact.constraint, contact.force)
        shortcuts = Shortcuts(energy, resultants)
        return build_solution(assembled, point, lambda: field, lambda: contact, 0, shortcuts)

    def _field(self, assembled: Assembled, point: Values, change: Array) -> Array:
        return assembled.dofs.expand(self._unknowns + change) + assembled.dofs.lifting(point)

    def _constraint(self, assembled: Assembled, point: Values, trace: Array) -> Constraint:
        solved = assembled.following if self._follows else assembled
        assert solved
        constraint = solved.points.constraint(point, trace if self._paired else None)
        return without_held_rows(assembled, point, constraint)

    def _without_rounding(self, forces: Array) -> None:
        """Take out a net force that is only rounding. It would move a body that nothing holds."""
        assembled = self.assembled
        net = forces @ assembled.rigid_motions
        internal = assembled.largest_entry(self._point) * np.linalg.norm(self._u)
        sizes = abs(assembled.rigid_motions).max(axis=0, initial=0)
        forces[assembled.dofs.independent[assembled.pins]] -= net * (
            abs(net) < 1e-14 * internal * sizes
        )

    def _split(self, change: Array) -> tuple[Array, Array]:
        """Return the changes of the unknowns and of the forces. Both are lengths in `change`."""
        unknowns, forces = np.split(change, [len(self._unknowns)])
        stiffness = self._contact.constraint.stiffness[:, None]
        return unknowns, stiffness * forces.reshape(self._force.shape)

    def _state(self, other: Assembled, point: Values, change: Array) -> tuple[Array, ContactState]:
        unknowns, force = self._split(change)
        field = self._field(other, point, unknowns)
        trace = other.trace @ field
        constraint = aligned(self._constraint(other, point, trace), self._contact.constraint.frame)
        return field, ContactState(constraint, trace, self._force + force)

    def _corrected(
        self, other: Assembled, point: Values, field: Array, contact: ContactState, change: Array
    ) -> Array:
        """Return the change after one step of Newton's method on what the new point unbalances."""
        base = self._contact.constraint
        new = contact.constraint
        dofs = self.assembled.dofs
        forces = np.zeros(len(field))
        forces[dofs.independent] = self._unbalanced - _unbalanced(other, point, field, contact)
        opening = contact.opening - self._contact.opening
        _, so_far = self._split(change)
        opening -= base.compliance[:, None] * so_far

        # The step solves for the whole change of the forces, so it starts without those so far.
        forces -= self.assembled.trace.T @ replace(base, held=None).trace_forces(so_far)
        self._without_rounding(forces)
        limit = new.bound - base.bound + (new.coefficient - base.coefficient) * self._force[:, 0]
        law = replace(self._law, known=(limit[:, None] * self._slides).ravel())
        moved, force = self._path.respond(forces, replace(base, offset=opening, held=None), law)
        unknowns = change[: len(self._unknowns)] + dofs.unknowns(moved)
        return np.concatenate([unknowns, (force / base.stiffness[:, None]).ravel()])


def _unbalanced(assembled: Assembled, point: Values, field: Array, contact: ContactState) -> Array:
    """Return the forces on the unknowns that are out of balance."""
    internal = assembled.matrix.apply(field, point)
    applied = assembled.load(point) + assembled.trace.T @ contact.trace_forces
    return assembled.dofs.restrict(internal - applied)
