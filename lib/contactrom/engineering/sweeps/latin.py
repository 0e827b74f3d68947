"""`Latin`: runs the method of papers/latin on a user's load history, and checks its answer."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.common.inputs import (
    check_choice,
    check_count,
    check_fraction,
    check_sign,
    number,
)
from contactrom.core.common.threads import one_thread
from contactrom.core.common.types import Array, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.assembly import assemble
from contactrom.core.exact.balance import check_balance, check_equilibrium
from contactrom.core.exact.checks import check_grip, check_sides, check_turn, without_held_rows
from contactrom.core.exact.full_order import FullOrderModel
from contactrom.core.exact.history import field_of, first_state
from contactrom.core.exact.moving import in_one_shape
from contactrom.core.exact.paths import choose_path
from contactrom.core.exact.review.doubts import Review, warn_of_doubts
from contactrom.core.exact.settings import Settings
from contactrom.core.exact.solution import Shortcuts, Solution, build_solution
from contactrom.core.exact.steps import ContactState, PreviousStep, since
from contactrom.core.exact.tightening import tightened
from contactrom.core.linalg.fixed_point import Anderson
from contactrom.core.problem.problem import Problem, check_problem
from contactrom.papers.latin.fas import Coarse, latin_fas
from contactrom.papers.latin.method import (
    GlobalStage,
    Iterate,
    convergence_indicator,
    default_search_direction,
    energy_indicator,
    latin,
    local_forces,
)
from contactrom.papers.latin.reference import ReferenceProblem

_RELAXATION = 0.8  # the default share of each iteration to take
_TEST_EVERY = 5  # iterations between two stopping tests, each of which costs a local stage
_STALL = 150  # iterations without halving the residual, after which plain LATIN takes over
_MOST_CONDENSED = 5e7  # entries of a dense B, or 0.4 GB, up to which path="auto" condenses


class Latin:
    """A load history, assembled once, to be solved by LATIN with any settings.

    The method is that of Giacoma et al. (2014), doi 10.1002/nme.4590.

    Args:
        problem: What to solve. Its stiffness and its contact pairs must not change with time.
        steps: The parameter values of each time step.
        start: The state before the first step. By default it is undeformed.

    `solve` and `convergence` take these settings:
        search_direction: k over the stiffness of a cell, which is k / E on a plane mesh. A pair
            sets the normal and the tangential one. By default it is chosen from the flexibility.
        path: "condensed" solves the global stage on the contact points, "sparse" on the whole
            mesh, as the paper does. "auto" condenses while the contact forces' fields take under
            0.4 GB.
        coarse: A `Coarse`, for LATIN/FAS.
        acceleration: The depth of Anderson acceleration, without `coarse`. 0 turns it off.
        relaxation: The share of each iteration to take.
        guess: An earlier history of as many steps, to start the iteration from.
    """

    def __init__(
        self, problem: Problem, steps: Iterable[Values], start: Solution | None = None
    ) -> None:
        check_problem(problem)
        assembled = tightened(assemble(problem), Settings())
        points = assembled.parameters.points(steps)
        if not points:
            raise InputError("A load history needs at least one step.")
        assembled = in_one_shape(assembled, points)
        self._before = first_state(assembled, start, points[0])
        constraints = [assembled.points.constraint(point) for point in points]
        _check_constant_matrices(assembled, points, constraints)
        self._problem = ReferenceProblem(assembled, points, constraints, self._before)
        for point, constraint in zip(points, constraints, strict=True):
            check_sides(assembled, point)
            without_held_rows(assembled, point, constraint)  # refuses a support inside the obstacle

    @property
    def search_direction(self) -> float:
        """The search direction that is used when none is given."""
        return self._default_direction

    @cached_property
    def _default_direction(self) -> float:
        return default_search_direction(self._problem)

    def solve(
        self, tol: float = 1e-9, max_iterations: int = 5000, **settings: Any
    ) -> list[Solution]:
        """Iterate until the forces obey the contact laws, and return one solution a step.

        `tol` is the largest violation of the laws, as a force, over the largest contact force.
        """
        check_sign(tol, "tol")
        check_count(max_iterations, "max_iterations")
        best = np.inf
        last_progress = 0
        restarted = False
        with one_thread():
            iterates = self._iterates(**settings)
            for iteration in range(1, max_iterations + 1):
                iterate = next(iterates)
                if iteration % _TEST_EVERY and iteration not in (1, max_iterations):
                    continue
                residual = _contact_residual(iterate)
                if residual <= tol:
                    return self._solutions(iterate, iteration)
                if not np.isfinite(residual):
                    break
                if residual < best / 2:
                    best = residual
                    last_progress = iteration
                elif iteration - last_progress > _STALL and not restarted:
                    iterates = latin(iterate.stage, iterate.augmented, Anderson(0, _RELAXATION))
                    restarted = True
        self._explain()
        raise ConvergenceError(
            f"After {iteration} LATIN iterations the contact forces still break the laws by "
            f"{residual:.1e} (the indicator is {convergence_indicator(iterate):.1e}). Leave the "
            "search direction to its default, raise max_iterations, or use method='newton'."
        )

    def convergence(
        self, until: float, limit: int, reference: Sequence[Solution] = (), **settings: Any
    ) -> dict[str, Array]:
        """Iterate until the indicator (25) is below `until`, or for `limit` relaxations.

        Returns the `indicator` and the `seconds` so far after each relaxation, set-up included.
        With a `reference` history, also the `energy` indicator (26) and the relative `force` error.
        No answer is returned, because the indicator alone does not vouch for one.
        """
        curves: dict[str, list[float]] = {"indicator": [], "seconds": []}
        if reference:
            lam_ref, v_ref = self._at_contact(reference)
            energy_ref = sum(solution.strain_energy for solution in reference)
            curves |= {"energy": [], "force": []}
        with one_thread():
            seconds = 0.0
            started = time.perf_counter()
            for iterate in islice(self._iterates(**settings), limit):
                indicator = convergence_indicator(iterate)
                seconds += time.perf_counter() - started
                curves["indicator"].append(indicator)
                curves["seconds"].append(seconds)
                if reference:  # this is not timed
                    error = np.linalg.norm(iterate.lam - lam_ref) / np.linalg.norm(lam_ref)
                    curves["force"].append(float(error))
                    curves["energy"].append(energy_indicator(iterate, lam_ref, v_ref, energy_ref))
                if not indicator > until:  # NaN stops too
                    break
                started = time.perf_counter()
        return {name: np.array(values) for name, values in curves.items()}

    def _iterates(
        self,
        *,
        search_direction: Any = None,
        path: str = "auto",
        coarse: Coarse | None = None,
        acceleration: int = 0,
        relaxation: float = _RELAXATION,
        guess: Sequence[Solution] = (),
    ) -> Iterator[Iterate]:
        """Check the settings, and start the algorithm that they ask for."""
        problem = self._problem
        rows, size = problem.B.shape
        check_choice("path", path, ("auto", "sparse", "condensed"))
        check_fraction(relaxation, "relaxation")
        if not isinstance(acceleration, Integral) or acceleration < 0 or (acceleration and coarse):
            raise InputError(
                "acceleration must be a whole number, 0 or more, and 0 with a coarse step."
            )
        if coarse:
            _check_basis(coarse, size)
        if search_direction is None:
            search_direction = self.search_direction
        if path == "auto":
            path = "condensed" if rows * size < _MOST_CONDENSED else "sparse"

        k = _search_stiffness(problem, search_direction)
        stage = GlobalStage(problem, k, condensed=path == "condensed")
        if guess:
            lam, v = self._at_contact(guess)
        else:
            v = problem.contactless_prediction
            lam = np.zeros(v.shape)
        augmented = lam + k * v
        if coarse:
            return latin_fas(stage, augmented, coarse, relaxation)
        return latin(stage, augmented, Anderson(acceleration, relaxation))

    def _at_contact(self, history: Sequence[Solution]) -> tuple[Array, Array]:
        """Return lam and v of an earlier history, each of shape (steps, width, points)."""
        problem = self._problem
        if len(history) != len(problem.steps):
            raise InputError(f"That history has {len(history)} steps, not {len(problem.steps)}.")
        u = np.array([field_of(problem.assembled, solution) for solution in history])
        tractions = np.array([s.pressure[:, None] * s.contact_normals + s.shear for s in history])
        first = problem.constraints[0]
        lam = np.einsum("pkd,spd->skp", first.frame, tractions) * first.area
        return lam, problem.at_contact(u)

    def _solutions(self, iterate: Iterate, iterations: int) -> list[Solution]:
        """Check each step, and wrap it."""
        problem = self._problem
        assembled = problem.assembled
        fields = iterate.stage.u(iterate.augmented)
        solutions: list[Solution] = []
        suspects = []  # the steps whose pressure straight facets may spoil, with their loads
        review = Review(assembled)
        previous = self._before
        steps = problem.steps, problem.constraints, fields, iterate.lam_hat, iterate.lam
        for step, constraint, field, force, balancing in zip(*steps, strict=True):
            constraint = since(constraint, previous, assembled.points, step)
            state = ContactState(constraint, assembled.trace @ field, force.T, previous)
            self._check(step, replace(state, force=balancing.T), field)
            solution = _solution(assembled, step, field, state, iterations)
            motion = assembled.watched.motion(state.trace, assembled.watched.rows @ field)
            solution.doubts = review.doubts(step, state, motion, solution.strain_energy)
            if review.smoothed(step, state):
                suspects.append((force[0].sum(), len(solutions)))
            solutions.append(solution)
            previous = PreviousStep(step, state.trace)
        if suspects and (found := self._chords(solutions, max(suspects)[1])):
            for _, index in suspects:
                solutions[index].doubts.pop("coarse", None)
                solutions[index].doubts["chords"] = found
        warn_of_doubts(solutions)
        return solutions

    def _check(self, step: Values, state: ContactState, field: Array) -> None:
        """Raise unless the forces of the global stage balance. The answer's are within `tol`."""
        assembled = self._problem.assembled
        try:
            check_balance(assembled, step, state, 0)
            check_equilibrium(assembled, step, state, field, 0)
        except ConvergenceError:
            self._explain()
            raise ConvergenceError("The history that LATIN found is not in equilibrium.") from None
        check_grip(assembled, step, state)
        check_turn(assembled, state)

    def _chords(self, solutions: list[Solution], index: int) -> str | None:
        """Ask Newton's method whether straight facets spoil the pressure at one step."""
        assembled = self._problem.assembled
        step = solutions[index].parameters
        before = first_state(assembled, solutions[index - 1], step) if index else self._before
        iteration = FullOrderModel(assembled, Settings(), choose_path(assembled, "auto"))
        with suppress(ConvergenceError):
            return iteration.solve(step, None, before)[0].doubts.get("chords")
        return None

    def _explain(self) -> None:
        """Raise InputError if Newton's method finds that the contacts cannot hold a body."""
        assembled = self._problem.assembled
        if not assembled.rigid_motions.size:
            return
        model = FullOrderModel(assembled, Settings(), choose_path(assembled, "auto"))
        previous = self._before
        warm = None
        with suppress(ConvergenceError):
            for step in self._problem.steps:
                _, warm = model.solve(step, warm, previous)
                previous = PreviousStep(step, warm.trace)


def _contact_residual(iterate: Iterate) -> float:
    """Return how far the forces are from obeying the contact laws, over the largest force.

    The indicator (25) weighs gaps by the search direction, so a poor one hides errors from it.
    This weighs them by the stiffness of the cells, whatever the search direction.
    """
    problem = iterate.stage.problem
    k = problem.cell_stiffness
    kv = k * iterate.v
    violation = abs(local_forces(problem, iterate.lam - kv, k) - iterate.lam).max()
    scale = max(abs(iterate.lam).max(), 1e-4 * abs(kv).max())  # the second serves without contact
    return float(violation / (scale or 1.0))


def _check_constant_matrices(
    assembled: Assembled, steps: Sequence[Values], constraints: Sequence[Constraint]
) -> None:
    """Raise unless the stiffness and the constraint matrix are the same at every step."""
    factors = np.array([assembled.matrix.factors(step) for step in steps])
    stiffness_changes = np.ptp(factors, axis=0).any()
    normals_turn = False
    if assembled.points.depends_on_parameters:
        first = constraints[0].matrix
        normals_turn = any(abs(other.matrix - first).max() > 1e-12 for other in constraints)
    if stiffness_changes or normals_turn or assembled.points.depends_on_displacement:
        raise InputError(
            "LATIN needs the same stiffness, normals and contact pairs at every step. Use "
            "method='newton', or for two bodies pairing='initial'."
        )


def _check_basis(coarse: Coarse, size: int) -> None:
    """Raise unless the coarse basis is empty, or has finite rows of this length."""
    basis = np.asarray(coarse.basis, dtype=float)
    if basis.size and (basis.shape[1:] != (size,) or not np.isfinite(basis).all()):
        raise InputError(f"The coarse basis must be finite rows of length {size}.")


def _search_stiffness(problem: ReferenceProblem, given: Any) -> Array:
    """Return k, of shape (width, points), from the setting `search_direction`."""
    pair = given if np.ndim(given) else (given, given)
    ratios = [number(ratio, "search_direction") for ratio in pair]
    if len(ratios) != 2 or min(ratios) <= 0:
        raise InputError(f"search_direction must be one or two positive numbers, not {given}.")
    normal, tangential = ratios
    width = len(problem.cell_stiffness)
    return problem.cell_stiffness * np.array([normal, tangential, tangential])[:width, None]


def _solution(
    assembled: Assembled, step: Values, field: Array, state: ContactState, iterations: int
) -> Solution:
    return build_solution(assembled, step, lambda: field, lambda: state, iterations, Shortcuts())
