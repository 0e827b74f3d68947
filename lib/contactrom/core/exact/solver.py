"""`solve` and `ExactSolver`: a problem is assembled once, and solved at any parameter values."""

from __future__ import annotations

import math
import weakref
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any

from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.common.progress import showing_stages
from contactrom.core.common.types import Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.assembly import assemble, moved
from contactrom.core.exact.differentiator import Differentiator
from contactrom.core.exact.full_order import WarmStart
from contactrom.core.exact.moving import full_order
from contactrom.core.exact.review.doubts import quietly, warn_of_doubts
from contactrom.core.exact.settings import Settings
from contactrom.core.exact.solution import Solution, differentiable, released
from contactrom.core.exact.tightening import tightened
from contactrom.core.problem.problem import Problem, check_problem

Outcome = Solution | InputError | ConvergenceError


class ExactSolver:
    """A problem, assembled once, to be solved at any number of parameter values.

    Threads that share it take turns. It warns once of each kind of doubt.

    Args:
        problem: What to solve.
        method: "nitsche" or "lagrange". "auto" is "lagrange", the faster one.
        path: "sparse" factors the whole matrix in each iteration. "condensed" factors once and
            iterates on the contact points. "auto" is "condensed", except for thin sheets.
        coulomb: "newton", or "fixed_point" for a sequence of Tresca problems.
        penalty: Nitsche's gamma is penalty * G / h. By default each cell gets a safe one.
        relaxation: The share of each Kacanov step to take, when two boundaries are paired in the
            deformed state. By default the steps are accelerated instead.
        tol: The relative Kacanov increment to reach, and the contact residual if below 1e-10.
        max_iterations: The limit for one run of Newton's or Kacanov's method.
    """

    def __init__(
        self,
        problem: Problem,
        method: str = Settings.method,
        *,
        path: str = Settings.path,
        coulomb: str = Settings.coulomb,
        penalty: float | None = None,
        relaxation: float | None = None,
        tol: float = Settings.tol,
        max_iterations: int = Settings.max_iterations,
    ) -> None:
        check_problem(problem)
        self.problem = problem
        self.settings = Settings(method, path, coulomb, penalty, relaxation, tol, max_iterations)
        assembled = assemble(problem, self.settings.discretisation, penalty)
        self.assembled = tightened(assembled, self.settings)
        self.iteration = full_order(self.assembled, self.settings)
        self._earlier: deque[tuple[list[float], WarmStart]] = deque(maxlen=128)
        self._differentiator = Differentiator(self.assembled, self.settings)
        self._warned: set[str] = set()  # the kinds of doubt

    def solve(self, values: Values | None = None, *, warm: bool = True) -> Solution:
        """Solve at one parameter value. With `warm`, start from the nearest earlier answer."""
        parameters = self.assembled.parameters
        point = parameters.point(values)
        place_in_ranges = [
            point[name] / (high - low) for name, (low, high) in parameters.ranges.items()
        ]
        with self._differentiator.lock:
            solution, answer = self.iteration.solve(
                point, self._nearest(place_in_ranges) if warm else None
            )
            self._earlier.append((place_in_ranges, answer))
            if self.assembled.morphing:
                released(solution)
            warn_of_doubts([solution], self._warned)
        return with_derivative(self, solution, answer)

    def sweep(self, points: Iterable[Values]) -> list[Solution]:
        """Solve at each point. If some fail, the error holds the others' solutions."""
        checked = self.assembled.parameters.points(points)
        outcomes: list[Any] = [None] * len(checked)
        with keeping(outcomes):
            for index, point in enumerate(checked):
                outcomes[index] = attempt(self, point)
        warn_of_doubts(outcomes, self._warned)
        return solutions_or_error(outcomes)

    def inner_product(self, values: Values | None = None) -> Any:
        """Return the sparse Gram matrix of the H1 norm, for `displacement.ravel()`.

        The squared norm is |v|^2 + l^2 |grad v|^2, integrated over the bodies, where l is half
        the mesh's largest extent. With `values`, the bodies have their shape at that point.
        """
        if values is None:
            return self.assembled.norm.gram.copy()
        point = self.assembled.parameters.point(values)
        return moved(self.assembled, point).norm.scaled_gram(point)

    def stiffness(self, values: Values | None = None) -> Any:
        """Return the sparse stiffness matrix, without supports, for `displacement.ravel()`."""
        point = self.assembled.parameters.point(values)
        return moved(self.assembled, point).stiffness(point)

    def _nearest(self, place_in_ranges: list[float]) -> WarmStart | None:
        if not self._earlier:
            return None
        apart = [math.dist(place, place_in_ranges) for place, _ in self._earlier]
        return self._earlier[apart.index(min(apart))][1]


def with_derivative(
    solver: ExactSolver, solution: Solution, warm: WarmStart | None = None
) -> Solution:
    """Let a single solve of this solver's problem be differentiated."""
    known = weakref.ref(solver), dict(solution.parameters), warm
    return differentiable(solution, partial(solver._differentiator, *known))  # noqa: SLF001


def on_assembled(solver: ExactSolver, assembled: Assembled) -> ExactSolver:
    """Return a solver with the same settings, for a variant of the same assembled problem."""
    variant = copy(solver)
    variant.assembled = assembled
    variant._differentiator = Differentiator(assembled, solver.settings)  # noqa: SLF001
    variant.iteration = full_order(assembled, solver.settings)
    return variant


def attempt(solver: ExactSolver, point: Values) -> Outcome:
    """Return the solution or the error, without warnings."""
    try:
        with quietly():
            return solver.solve(point)
    except (InputError, ConvergenceError) as error:
        return failure_at(error, point)


def failure_at(error: Exception, point: Values) -> InputError | ConvergenceError:
    """Return an error that names its point, and holds no traceback."""
    wrong = isinstance(error, InputError)
    return InputError(f"At {point}: {error}") if wrong else ConvergenceError(str(error))


@contextmanager
def keeping(outcomes: list[Any]) -> Iterator[None]:
    """Give whatever ends the block early, such as Ctrl-C, the `solutions` that are finished."""
    try:
        yield
    except BaseException as stop:
        solutions = [outcome if isinstance(outcome, Solution) else None for outcome in outcomes]
        if not getattr(stop, "solutions", None):
            vars(stop)["solutions"] = solutions
            if count := len(solutions) - solutions.count(None):
                stop.add_note(f"This exception's `solutions` holds the {count} finished solves.")
        raise


def solutions_or_error(outcomes: list[Outcome]) -> list[Solution]:
    """Return the solutions of a sweep, or raise an error that names its failures and holds them."""
    solutions: list[Any] = [
        outcome if isinstance(outcome, Solution) else None for outcome in outcomes
    ]
    failures = [
        f"Point {i}: {outcome}" for i, outcome in enumerate(outcomes) if solutions[i] is None
    ]
    if failures:
        wrong = any(isinstance(outcome, InputError) for outcome in outcomes)
        head = f"{len(failures)} of {len(solutions)} points failed; see `solutions` for the rest."
        raise (InputError if wrong else ConvergenceError)(
            "\n".join([head, *failures[:20]]), solutions
        )
    return solutions


def solve(
    problem: Problem,
    values: Values | None = None,
    method: str = "auto",
    *,
    progress: bool = True,
    **options: Any,
) -> Solution:
    """Solve a problem at one parameter value. The options are those of `ExactSolver`.

    With `progress`, a solve that takes more than three seconds shows what it is doing.
    """
    with showing_stages(progress):
        return ExactSolver(problem, method, **options).solve(values)


def check_fixed_shape(assembled: Assembled, user: str) -> None:
    """Raise if the problem has a morph."""
    if assembled.morphing:
        raise InputError(
            f"{user} needs a fixed mesh, and this problem has a morph. Use `reduce` with its "
            "default method, or build a problem on `problem.mesh_at(point)`."
        )


def check_solver(solver: ExactSolver) -> Assembled:
    """Return the assembled problem of an exact solver."""
    if not isinstance(solver, ExactSolver):
        raise InputError(f"solver must be an ExactSolver, not {type(solver).__name__}.")
    return solver.assembled
