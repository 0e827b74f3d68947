"""The exact solver, and `solve` and `sweep`, which are thin calls to it."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from contactrom._errors import ConvergenceError, InputError, check_choice
from contactrom._threads import one_thread
from contactrom._types import Array, Values
from contactrom.fem._contact_points import Constraint
from contactrom.fem._discretisation import lagrange, nitsche
from contactrom.fem._elasticity import Elasticity
from contactrom.fem._pairing import PairedPoints
from contactrom.problem._parameters import check_sign, number
from contactrom.problem._problem import Problem
from contactrom.solvers._checks import check_answer, explain_failure, without_held_rows
from contactrom.solvers._kacanov import kacanov
from contactrom.solvers._newton import Newton, opening
from contactrom.solvers._paths import CondensedPath, Path, SparsePath, State
from contactrom.solvers._solution import Solution, fields

# With more contact unknowns than this, the dense flexibility could pass 0.5 GB.
DENSE_LIMIT = 8000
_PATIENCE = 10  # Kacanov iterations, after which no paired site is let go


@dataclass(frozen=True)
class _Solved:
    """What a warm start needs of an earlier answer."""

    where: Array  # the parameters, each divided by its range
    force: Array
    opening: Array
    deformation: Array  # the trace, minus the supports' own motion


class ExactSolver:
    """A problem, assembled once, to be solved at any number of parameter values.

    Args:
        problem: What to solve.
        method: "nitsche" or "lagrange". "auto" is "lagrange", the faster one.
        path: "sparse" factors the whole matrix in each iteration. "condensed" factors once and
            iterates on the contact points. "auto" is "condensed" up to 8000 contact unknowns.
        coulomb: "newton", or "fixed_point" for a sequence of Tresca problems.
        penalty: Nitsche's gamma is penalty * G / h. By default each cell gets a safe one.
        relaxation: The share of each Kacanov step to take, when two boundaries are paired in the
            deformed state. By default the steps are accelerated instead.
        tol: The relative contact residual, or the relative Kacanov increment, to reach.
        max_iterations: The limit for one run of Newton's or Kacanov's method.
    """

    def __init__(
        self,
        problem: Problem,
        method: str = "auto",
        *,
        path: str = "auto",
        coulomb: str = "newton",
        penalty: float | None = None,
        relaxation: float | None = None,
        tol: float = 1e-10,
        max_iterations: int = 100,
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a Problem, not {type(problem).__name__}.")
        check_choice("method", method, ("auto", "nitsche", "lagrange"))
        check_choice("path", path, ("auto", "sparse", "condensed"))
        check_choice("coulomb", coulomb, ("newton", "fixed_point"))
        check_sign(number(tol, "tol"), "tol")
        if not isinstance(max_iterations, int | np.integer) or max_iterations < 1:
            raise InputError(f"max_iterations must be a positive integer, not {max_iterations!r}.")
        if penalty is not None:
            check_sign(number(penalty, "penalty"), "penalty")
            if method != "nitsche":
                raise InputError("penalty belongs to Nitsche's method. Pass method='nitsche'.")
        if relaxation is not None and not 0 < number(relaxation, "relaxation") <= 1:
            raise InputError(f"relaxation must be above 0 and at most 1, not {relaxation}.")
        contact = problem.contact
        if method == "nitsche" and (isinstance(contact.against, str) or contact.enforce == "lac"):
            raise InputError(
                "Nitsche's method is for rigid obstacles, and has no multipliers to average. "
                "Use method='lagrange'."
            )
        self.problem = problem
        self._relaxation = relaxation
        self._method = "lagrange" if method == "auto" else method
        self._coulomb, self._penalty = coulomb, penalty
        self._tol, self._max_iterations = tol, max_iterations
        elasticity = Elasticity(problem)
        self._arrays = nitsche(elasticity, penalty) if method == "nitsche" else lagrange(elasticity)
        dense = self._arrays.trace.shape[0] <= DENSE_LIMIT if path == "auto" else path != "sparse"
        self._path: Path = (CondensedPath if dense else SparsePath)(self._arrays)
        self._solved: deque[_Solved] = deque(maxlen=256)

    def solve(self, values: Values | None = None, *, warm: bool = True) -> Solution:
        """Solve at one parameter value. With `warm`, start from the nearest earlier answer."""
        point = self.problem._point(values)
        return self._run(point, lambda constraint: self._iterate(point, constraint, warm))

    def sweep(self, points: Iterable[Values]) -> list[Solution]:
        """Solve at each point. If some fail, the ConvergenceError holds the others' solutions."""
        if isinstance(points, Mapping) or not isinstance(points, Iterable):
            raise InputError(f"points must be a list of dicts, one a solve, not {points!r}.")
        solutions: list[Any] = []
        failures = []
        for index, point in enumerate([self.problem._point(values) for values in points]):
            try:
                solutions.append(self.solve(point))
            except ConvergenceError as error:
                solutions.append(None)
                failures.append(f"Point {index}: {error}")
        if failures:
            head = (
                f"{len(failures)} of {len(solutions)} points failed; see `solutions` for the rest."
            )
            raise ConvergenceError("\n".join([head, *failures[:20]]), solutions)
        return solutions

    def inner_product(self, values: Values | None = None) -> Any:
        """Return the sparse Gram matrix of the H1 norm, for `displacement.ravel()`.

        The squared norm is |v|^2 + l^2 |grad v|^2, integrated over the bodies, where l is half
        the mesh's largest extent. With `values`, the bodies have their scale at that point.
        """
        point = None if values is None else self.problem._point(values)
        return self._arrays.elasticity.inner_product(point)

    def stiffness(self, values: Values | None = None) -> Any:
        """Return the sparse stiffness matrix, without supports, for `displacement.ravel()`."""
        elasticity = self._arrays.elasticity
        factors = elasticity.coefficients.stiffness(self.problem._point(values))
        return sum(f * matrix for f, matrix in zip(factors, elasticity.matrices, strict=True))

    def _run(
        self, point: Values, iterate: Callable[[Constraint], tuple[Constraint, State, int]]
    ) -> Solution:
        """Load a parameter value, iterate, check the answer, and wrap it."""
        arrays = self._arrays
        constraint = without_held_rows(arrays, point, arrays.points.constraint(point))
        try:
            with one_thread():
                self._path.load(point)
                constraint, state, iterations = iterate(constraint)
                field = self._path.displacement(constraint, state)
                check_answer(arrays, point, constraint, field, state.force, self._tol)
        except np.linalg.LinAlgError as error:
            cause = "Raise penalty." if self._penalty else "Is a part joined at one node only?"
            raise InputError(f"The stiffness matrix is not positive definite. {cause}") from error
        except ConvergenceError as error:
            explain_failure(arrays, point, constraint, self._path.motions)
            raise ConvergenceError(f"No answer{f' at {point}' if point else ''}. {error}") from None
        return Solution(
            point,
            arrays.elasticity.strain_energy(field, point),
            np.einsum("pk,pkd->d", state.force, constraint.frame),
            iterations,
            fields(arrays, point, constraint, field, state.force),
        )

    def _iterate(
        self, point: Values, constraint: Constraint, warm: bool
    ) -> tuple[Constraint, State, int]:
        where = np.array([point[n] / (p.high - p.low) for n, p in self.problem.parameters.items()])
        near = None
        if warm and self._solved:
            distances = np.linalg.norm(np.array([s.where for s in self._solved]) - where, axis=1)
            near = self._solved[int(distances.argmin())]
        newton = Newton(
            self._path, constraint.stiffness, min(self._tol, 1e-10), self._max_iterations
        )
        points, rounds = self._arrays.points, itertools.count()
        guess = (near.force, near.opening) if near else None

        def solve(constraint: Constraint) -> State:
            nonlocal guess
            state = newton.solve_robustly(constraint, guess, self._coulomb == "fixed_point")
            guess = state.force, opening(constraint, state.force, state.trace)
            return state

        def pair_and_solve(trace: Array) -> tuple[Array, Array, tuple[Constraint, State]]:
            nonlocal points
            if next(rounds) == _PATIENCE and isinstance(points, PairedPoints):
                points = points.sticky()
            paired = without_held_rows(self._arrays, point, points.constraint(point, trace))
            state = solve(paired)
            return state.trace, state.force, (paired, state)

        lifted = 0.0
        if self._arrays.points.follows:
            support = self._arrays.elasticity.coefficients.support(point)
            lifted = self._arrays.trace @ (support @ self._arrays.lifting)
            start = lifted + (near.deformation if near else 0)
            (constraint, state), iterations = kacanov(
                pair_and_solve, start, self._relaxation, self._tol, self._max_iterations
            )
        else:
            state, iterations = solve(constraint), newton.iterations
        assert guess
        self._solved.append(_Solved(where, *guess, state.trace - lifted))
        return constraint, state, iterations

    def _newton_iterates(self, values: Values) -> tuple[Solution, Array]:
        """Run the undamped iteration (22) of Niakh et al. from zero displacement.

        Returns the solution, and the trial forces P(u_k) * area for k = 1, ..., k_cv.
        """
        trials: list[Array] = []

        def iterate(constraint: Constraint) -> tuple[Constraint, State, int]:
            gamma = 1 / constraint.compliance
            newton = Newton(self._path, gamma, 1e-9, self._max_iterations, False, trials.append)
            state = newton.solve(constraint, -gamma[:, None] * constraint.offset)
            return constraint, state, newton.iterations

        return self._run(self.problem._point(values), iterate), np.array(trials)


def solve(
    problem: Problem, values: Values | None = None, method: str = "auto", **options: Any
) -> Solution:
    """Solve a problem at one parameter value. The options are those of `ExactSolver`."""
    if method == "nitsche" and options.get("path", "auto") == "auto":
        options["path"] = "sparse"  # one solve does not repay condensing onto every Gauss point
    return ExactSolver(problem, method, **options).solve(values)


def sweep(
    problem: Problem, points: Iterable[Values], method: str = "auto", **options: Any
) -> list[Solution]:
    """Solve a problem at each of many parameter values, with one assembly and warm starts.

    The options are those of `ExactSolver`. If some points fail, the ConvergenceError names them,
    and its `solutions` holds the others.
    """
    return ExactSolver(problem, method, **options).sweep(points)
