"""The Newton solves at one parameter point: one if the pairs are fixed, and else Kacanov's many."""

import numpy as np

from contactrom.core.common.errors import ConvergenceError
from contactrom.core.common.types import Array, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.checks import (
    check_grip,
    without_held_rows,
)
from contactrom.core.exact.continuation import Continuation
from contactrom.core.exact.free_motions import slides
from contactrom.core.exact.linear_step import Springs, State
from contactrom.core.exact.newton import Newton
from contactrom.core.exact.review.doubts import Doubts
from contactrom.core.exact.settings import Settings
from contactrom.core.exact.steps import ContactState, PreviousStep, since
from contactrom.core.linalg.fixed_point import kacanov

_PATIENCE = 10  # Kacanov iterations, after which no paired site is let go
_UNSETTLED = (
    "The pairs did not settle as the bodies deform, so they were paired in the initial state."
)
_SLIDES = (
    "A body with no friction slides or turns away once the other deforms, so the boundaries were "
    "paired in the initial state. Give it a sideways support that stops both, or pass "
    "pairing='initial'."
)


class Run:
    """The Newton solves at one parameter point. Each starts from the answer of the last."""

    def __init__(
        self,
        assembled: Assembled,
        settings: Settings,
        newton: Newton,
        point: Values,
        previous: PreviousStep | None,
    ) -> None:
        self._assembled = assembled
        self._settings = settings
        self._newton = newton
        nested = settings.coulomb == "fixed_point"
        self._continuation = Continuation(newton, nested, assembled.space.extent)
        self._point = point
        self._previous = previous
        self._points = assembled.points
        if previous:
            self._points = assembled.points.starting_from(previous.trace)
        self._pairings = 0
        self._reached: State | None = None  # the last answer, if the last pairs had one
        self.guess: tuple[Array, Array] | None = None  # forces and openings
        self.doubts = Doubts()
        self.paired = False  # whether the answer's pairs are those of the deformed state

    def prepared(self, constraint: Constraint) -> Constraint:
        """Count slip from the previous step, and take out the rows that supports decide."""
        constraint = since(constraint, self._previous, self._points, self._point)
        return without_held_rows(self._assembled, self._point, constraint)

    def with_fixed_pairs(self, constraint: Constraint) -> State:
        """Solve by Newton's method."""
        try:
            state = self._continuation.solve(constraint, self.guess)
        except ConvergenceError:
            if self._continuation.reached:
                self._check_grip(constraint, self._continuation.reached)
            raise
        self._check_grip(constraint, state)
        self.guess = state.force, constraint.opening(state.force, state.trace)
        return state

    def _check_grip(self, constraint: Constraint, state: State) -> None:
        contact = ContactState(constraint, state.trace, state.force, self._previous)
        check_grip(self._assembled, self._point, contact)

    def with_moving_pairs(self, start: Array, at_rest: Constraint) -> tuple[Constraint, State, int]:
        """Solve by Kacanov's method from a trace. Also returns the count of its iterations.

        A body without friction may slide away for ever. It is then paired at rest, with a doubt.
        """
        assembled = self._assembled
        settings = self._settings
        rounding = 10 * assembled.space.rounding
        limits = settings.relaxation, settings.tol, settings.max_iterations, rounding
        try:
            (constraint, state), count = kacanov(self._pair_and_solve, start, *limits)
            self.paired = True
            return constraint, state, count
        except ConvergenceError as error:
            all_rub = all(part.contact.friction for part in self._points.parts)
            if all_rub or not assembled.rigid_motions.size:
                raise
            unsettled = f"{_UNSETTLED} {error}"
        self.guess = None
        self._newton.springs = Springs()
        constraint = self.prepared(at_rest)
        state = self.with_fixed_pairs(constraint)
        if (state.force[:, 0] > 100 * rounding * constraint.stiffness).any():
            drift = None if self._reached is None else self._reached.trace - state.trace
            slid = slides(assembled, ContactState(constraint, state.trace, state.force), drift)
            self.doubts["pairing"] = _SLIDES if slid else unsettled
        return constraint, state, 1

    def _pair_and_solve(self, trace: Array) -> tuple[Array, Array, tuple[Constraint, State]]:
        if self._pairings == _PATIENCE:
            self._points = self._points.with_lasting_pairs()
        if self._reached and self._reached.motion.size and self._points.has_friction:
            self._newton.springs = self._steadying(trace, self._reached)
        self._pairings += 1
        self._reached = None
        constraint = self.prepared(self._points.constraint(self._point, trace))
        state = self.with_fixed_pairs(constraint)
        self._reached = state
        return state.trace, state.force, (constraint, state)

    def _steadying(self, trace: Array, last: State) -> Springs:
        """Return springs that are centred where the pairs are made, and so slack at a fixed point.

        With frozen pairs, nothing but a point that sticks decides the turn of a pin that slips, so
        the answer leaps from one such point to another. The springs stand for the stiffness that
        freezing leaves out: that of the contact forces, which turn as a body moves.
        """
        assembled = self._assembled
        further = np.linalg.lstsq(assembled.motion_traces, trace - last.trace, rcond=1e-9)[0]
        stiffness = last.force[:, 0].sum() / assembled.contact_sizes.max()
        return Springs(max(stiffness, 0.0), last.motion + further)
