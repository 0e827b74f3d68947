"""One exact solve: Newton's method, inside Kacanov's if the pairs depend on the displacement."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.common.progress import report_stage
from contactrom.core.common.threads import one_thread
from contactrom.core.common.types import Array, Lazy, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.balance import check_balance, check_field, laws_hold
from contactrom.core.exact.checks import (
    FAR,
    TURNS,
    check_sides,
    check_turn,
    explain_failure,
)
from contactrom.core.exact.free_motions import HOLDING, hold_free_motions
from contactrom.core.exact.linear_step import LinearSolver, State
from contactrom.core.exact.newton import Newton
from contactrom.core.exact.review.doubts import Review
from contactrom.core.exact.run import Run
from contactrom.core.exact.settings import Settings
from contactrom.core.exact.sliding import has_slid
from contactrom.core.exact.solution import Shortcuts, Solution, build_solution
from contactrom.core.exact.steps import ContactState, PreviousStep
from contactrom.core.exact.tangent import Tangent

_HELD = (
    "A body may turn or slide in a round contact without friction, and its facets push it that "
    "way. It was held, which took {:.1%} of the contact forces. Use a finer mesh with curved "
    "facets, friction, or a support."
)


@dataclass(frozen=True)
class WarmStart:
    """What a solve needs of an earlier answer, to start from it.

    Attributes:
        force: (points, width), as is `opening`.
        trace_forces: The same forces on the entries of the trace.
        trace: The motion that the points see. `lifted` is the part that the supports cause.
        variant: Whether the model that gave it "held" free motions, or was "following" a slide.
        paired: Whether the pairs were made in the deformed state.
    """

    force: Array
    opening: Array
    trace_forces: Array
    trace: Array
    lifted: Array | float
    variant: tuple[str, ...] = ()
    paired: bool = False


class FullOrderModel:
    """Solves an assembled problem on one path, at checked parameter points."""

    def __init__(
        self,
        assembled: Assembled,
        settings: Settings,
        path: LinearSolver,
        variant: tuple[str, ...] = (),
    ) -> None:
        self._assembled = assembled
        self._settings = settings
        self._path = path
        self._variant = variant
        self._review = Review(assembled)
        self._checked = False  # whether a whole field has passed its check
        self._held: tuple[FullOrderModel, Array] | None = None  # and the motions that it holds
        if not variant and (held := hold_free_motions(assembled)):
            model = FullOrderModel(held.assembled, settings, type(path)(held.assembled), ("held",))
            self._held = model, held.motions

    def solve(
        self, point: Values, warm: WarmStart | None = None, previous: PreviousStep | None = None
    ) -> tuple[Solution, WarmStart]:
        """Solve from an earlier answer, with slip counted from the `previous` step."""
        if not self._held:
            return self._solve(point, warm, previous)
        assembled = self._assembled
        model, motions = self._held
        applied = assembled.load(point) @ motions

        def holding(answer: WarmStart) -> float:
            return abs(applied + answer.trace_forces @ assembled.trace @ motions).max()

        try:
            solution, held = model.solve(point, warm, previous)
        except (ConvergenceError, InputError):
            return self._solve(point, warm, previous)
        pressed = held.force[:, 0].sum()
        if holding(held) > HOLDING * pressed and assembled.following:
            # A loose pin moves until its load points through the centre of its bore. Only normals
            # that follow it see that.
            with suppress(ConvergenceError, InputError):
                solution, held = model._following._solve(point, held, previous, held.trace)  # noqa: SLF001
        if holding(held) <= HOLDING * pressed:
            return solution, held
        # Holding takes a real force, so try without it. The contact may stop the motion
        # by its shape, as a taper does. If not, either the loads drive it, or only the facets do.
        driven = abs(applied).max() > HOLDING * pressed
        try:
            unheld, free = self._solve(point, warm, previous)
        except (ConvergenceError, InputError):  # it wanders, or turns without end
            if driven:
                raise InputError(TURNS) from None
        else:
            if driven or abs(free.trace - held.trace).max() < FAR * assembled.space.extent:
                return unheld, free
        solution.doubts["held"] = _HELD.format(holding(held) / pressed)
        return solution, held

    def tangent(self, point: Values, warm: WarmStart | None) -> Tangent:
        """Return the tangent at the answer, which is found again from `warm`."""
        solution, answer = self.solve(point, warm)
        path = self._held[0]._path if self._held and "held" in answer.variant else self._path  # noqa: SLF001
        state = solution.displacement.ravel(), answer.force
        follows = "following" in answer.variant
        return Tangent(self._assembled, path, point, *state, follows, answer.paired)

    def _solve(
        self,
        point: Values,
        warm: WarmStart | None,
        previous: PreviousStep | None,
        start: Array | None = None,
    ) -> tuple[Solution, WarmStart]:
        assembled = self._assembled
        with self.loaded(point) as at_rest:
            tol = min(self._settings.tol, 1e-10)
            newton = Newton(self._path, at_rest.stiffness, tol, self._settings.max_iterations)
            run = Run(assembled, self._settings, newton, point, previous)
            run.guess = (warm.force, warm.opening) if warm else None
            lifted: Array | float = 0.0
            if assembled.points.depends_on_displacement:
                if start is None:
                    lifted = assembled.trace @ assembled.lifted(point)
                    start = np.asarray(lifted + (warm.trace - warm.lifted if warm else 0))
                constraint, state, count = run.with_moving_pairs(start, at_rest)
            else:
                constraint = run.prepared(at_rest)
                state = run.with_fixed_pairs(constraint)
                count = newton.iterations

            contact = ContactState(constraint, state.trace, state.force, previous)
            solution = self.solution(point, contact, state, count)
            trace_forces = contact.trace_forces
            motion = self._path.motion(state, trace_forces)
            doubts = self._review.doubts(point, contact, motion, solution.strain_energy)
            solution.doubts = doubts | run.doubts
            if smooth := self._review.smoothed(point, contact):
                with suppress(ConvergenceError):  # the answer stands without the second opinion
                    smooth_force = run.with_fixed_pairs(smooth).force
                    if chords := self._review.chords(constraint, state.force, smooth_force):
                        solution.doubts.pop("coarse", None)  # which the chords may have caused
                        solution.doubts |= chords
        warm = WarmStart(
            state.force,
            contact.opening,
            trace_forces,
            state.trace,
            lifted,
            self._variant,
            run.paired,
        )
        if has_slid(assembled, point, contact, motion, solution.strain_energy):
            with suppress(ConvergenceError, InputError):  # the check has judged the first answer
                return self._following._solve(point, warm, previous, state.trace)  # noqa: SLF001
        return solution, warm

    @cached_property
    def _following(self) -> "FullOrderModel":
        assert self._assembled.following
        variant = *self._variant, "following"
        return FullOrderModel(self._assembled.following, self._settings, self._path, variant)

    @contextmanager
    def loaded(self, point: Values) -> Iterator[Constraint]:
        """Load a parameter value, give its constraint at rest, and explain any failure."""
        assembled = self._assembled
        if not self._checked or assembled.points.moves_with_parameters:
            check_sides(assembled, point)
        constraint = assembled.points.constraint(point)
        try:
            with one_thread():
                self._path.load(point)
                yield constraint
        except np.linalg.LinAlgError as error:
            contrast = "Is a part very slender, or far stiffer than what holds it?"
            cause = "Raise penalty." if self._settings.penalty else contrast
            raise InputError(f"The stiffness matrix is not positive definite. {cause}") from error
        except ConvergenceError as error:
            explain_failure(assembled, point, constraint)
            where = f" at {point}" if point else ""
            raise ConvergenceError(f"No answer{where}. {error}") from None

    def solution(
        self, point: Values, contact: ContactState, state: State, iterations: int
    ) -> Solution:
        """Check the answer that the path has just given, and wrap it.

        The whole field is checked whenever it is built. That is at once for a solver's first
        answer, and for any whose contact boundary has not moved enough to be judged alone.
        """
        assembled = self._assembled
        tol = self._settings.tol
        constraint = contact.constraint
        check_balance(assembled, point, contact, tol)
        check_turn(assembled, contact)
        energy, build_field = self._path.outcome(constraint, state)

        @Lazy
        def field() -> Array:
            report_stage("Building the field")
            displacement = build_field()
            check_field(assembled, point, contact, displacement, tol)
            return displacement

        # Nitsche's matrix holds boundary terms that are no strain energy.
        judged = self._checked and laws_hold(contact, abs(state.trace).max(), tol)
        if assembled.method == "nitsche" or not judged:
            energy = assembled.strain_energy(field(), point)
            self._checked = True
        resultants = assembled.points.resultants(constraint, state.force)
        shortcuts = Shortcuts(strain_energy=lambda: energy, contact_force=resultants)
        return build_solution(assembled, point, field, lambda: contact, iterations, shortcuts)
