"""`solve` and `sweep`: the exact solver in this process, or on an executor's workers."""

import math
import pickle
import threading
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from contactrom._errors import ConvergenceError, InputError
from contactrom._progress import progress_bar
from contactrom._types import Values
from contactrom.problem._problem import Problem
from contactrom.solvers._exact import ExactSolver, Outcome, gathered
from contactrom.solvers._paths import SparsePath
from contactrom.solvers._solution import Solution

_TASKS = 64  # a sweep is cut into at most this many, each of which carries the problem
_TURN = threading.Lock()  # the threads of a process share its solver


def solve(
    problem: Problem, values: Values | None = None, method: str = "auto", **options: Any
) -> Solution:
    """Solve a problem at one parameter value. The options are those of `ExactSolver`."""
    solver = ExactSolver(problem, method, **options)
    arrays = solver._arrays
    # One solve does not repay condensing onto every Gauss point, or a large 2D mesh at all.
    large = arrays.elasticity.dim == 2 and arrays.elasticity.size > 20_000
    wasteful = method == "nitsche" or (large and not arrays.points.follows)
    if wasteful and options.get("path", "auto") == "auto":
        solver._path = SparsePath(arrays)
    return solver.solve(values)


def sweep(
    problem: Problem,
    points: Iterable[Values],
    method: str = "auto",
    *,
    executor: Any = None,
    progress: bool = True,
    **options: Any,
) -> list[Solution]:
    """Solve a problem at each of many parameter values, with one assembly and warm starts.

    If some points fail, the error names them, and its `solutions` holds the others.

    Args:
        problem: What to solve.
        points: One dict of parameter values a solve.
        method: As for `solve`.
        executor: A concurrent.futures executor or a Dask client. Each process factors once.
        progress: Whether to show a bar once the sweep has taken two seconds.
        options: Those of `ExactSolver`.
    """
    solver = ExactSolver(problem, method, **options)
    checked = problem._points(points)
    with progress_bar("Solving", len(checked), progress, delay=2) as bar:
        return gathered(list(outcomes(solver, checked, executor, bar)))


def outcomes(
    solver: ExactSolver, points: list[Any], executor: Any, bar: Any, whole: bool = False
) -> Iterator[Outcome]:
    """Yield each point's solution, or the error that it raised."""
    here = (solver._try(point, whole) for point in points)
    for outcome in here if executor is None else _remote(solver, points, executor):
        bar.update()
        yield outcome


def _remote(solver: ExactSolver, points: list[Any], executor: Any) -> Iterator[Outcome]:
    if not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
        )
    length = math.ceil(len(points) / _TASKS) or 1
    parts = [points[start : start + length] for start in range(0, len(points), length)]
    if solver._recipe is None:  # the same bytes each time, so that workers know them again
        solver._recipe = pickle.dumps((solver.problem, solver._options))
    futures: list[Any] = []
    try:
        for part in parts:
            try:
                futures.append(executor.submit(_work, solver._recipe, part))
            except Exception as error:  # a pool may break while it is being fed
                futures.append(error)
        for part, future in zip(parts, futures, strict=True):
            try:
                if isinstance(future, Exception):
                    raise future
                found = future.result()
            except Exception as error:  # each executor has its own errors for a lost worker
                cause = f"{type(error).__name__}: {error}"
                found = [ConvergenceError(f"The worker for {p} failed. {cause}") for p in part]
            yield from found
    except BaseException:
        for future in futures:
            if not isinstance(future, Exception):
                future.cancel()
        raise


@lru_cache(maxsize=2)
def _solver(recipe: bytes) -> ExactSolver:
    """Return this process's solver for bytes that `_remote` made."""
    problem, options = pickle.loads(recipe)
    return ExactSolver(problem, **options)


def _work(recipe: bytes, points: list[Any]) -> list[Outcome]:
    with _TURN:
        return [_solver(recipe)._try(point, whole=True) for point in points]
