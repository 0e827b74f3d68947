"""Quasi-static load histories, in which friction remembers how far each point has slid."""

from collections.abc import Iterable
from typing import Any

from contactrom._errors import ConvergenceError, InputError, check_choice, unknown
from contactrom._types import Values
from contactrom.problem._problem import Problem, check_problem, parameter_space
from contactrom.solvers._exact import ExactSolver, keeping
from contactrom.solvers._fas import Coarse
from contactrom.solvers._latin import Latin
from contactrom.solvers._slip import Before
from contactrom.solvers._solution import Solution
from contactrom.solvers._start import before_of
from contactrom.solvers._telling import tell

_SHARED = {"path", "tol", "max_iterations", "relaxation"}
_LATIN = {"search_direction", "acceleration", "guess"}
_OPTIONS = {"newton": _SHARED | {"coulomb"}, "latin": _SHARED | _LATIN}
_OPTIONS["latin_fas"] = _SHARED | {"search_direction", "guess", "coarse"}


def solve_history(
    problem: Problem,
    steps: Iterable[Values],
    method: str = "auto",
    *,
    start: Solution | None = None,
    **options: Any,
) -> list[Solution]:
    """Solve a sequence of load steps, and return one solution a step.

    Args:
        problem: What to solve.
        steps: The parameter values of each step, in order.
        method: "newton" solves step by step. "latin" and "latin_fas" iterate on all steps at once.
            "auto" is "newton", the fastest, unless an option belongs to another method.
        start: The last solution of an earlier history, to continue from. By default the first
            step starts from the undeformed state.
        options: Those of `ExactSolver` for "newton", and those of `Latin` for the others.
    """
    check_choice("method", method, ("auto", *_OPTIONS))
    check_problem(problem)
    if method == "auto":
        method = next((name for name in _OPTIONS if _OPTIONS[name] >= set(options)), "newton")
    for name in set(options) - _OPTIONS[method]:
        raise unknown(f"option of method={method!r}:", name, _OPTIONS[method])
    points = parameter_space(problem).points(steps)
    if not points:
        return []
    if method == "newton":
        return step_by_step(ExactSolver(problem, **options), points, start)
    defaults: dict[str, Any] = {"acceleration": 5} if method == "latin" else {"coarse": Coarse()}
    return Latin(problem, points, start).solve(**defaults | options)


def step_by_step(
    solver: ExactSolver, points: list[Any], start: Solution | None = None
) -> list[Solution]:
    """Solve checked steps by Newton's method, on a solver that no other thread is using."""
    before, near = before_of(solver.assembled, start, points[0]), None
    solutions: list[Solution] = []
    with keeping(solutions):
        for index, point in enumerate(points):
            try:
                solution, near = solver.iteration.solve(point, near, before)
            except (ConvergenceError, InputError) as error:
                message = f"Step {index} failed; `solutions` holds those before it. {error}"
                raise type(error)(message, solutions) from None
            solutions.append(solution)
            before = Before(point, near.trace)
    tell(solutions)
    return solutions
