"""`solve` and `sweep`: the exact solver in this process, or on an executor's workers."""

import os
from collections.abc import Iterable
from typing import Any

from contactrom._progress import progress_bar, showing_stages
from contactrom._types import Values
from contactrom.problem._problem import Problem
from contactrom.solvers._exact import ExactSolver, gathered, keeping
from contactrom.solvers._solution import Solution
from contactrom.solvers._telling import tell
from contactrom.solvers._workers import Workers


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


def sweep(
    problem: Problem,
    points: Iterable[Values],
    method: str = "auto",
    *,
    executor: Any = None,
    progress: bool = True,
    store: str | os.PathLike[str] | None = None,
    **options: Any,
) -> list[Solution]:
    """Solve a problem at each of many parameter values, with one assembly and warm starts.

    If some points fail, the error names them, and its `solutions` holds the others. A
    KeyboardInterrupt has `solutions` too.

    Args:
        problem: What to solve.
        points: One dict of parameter values a solve.
        method: As for `solve`.
        executor: A concurrent.futures executor or a Dask client. Each process factors once.
        progress: Whether to show a bar once the sweep has taken two seconds.
        store: A folder that keeps each solve as it ends. A later call solves only what it lacks.
        options: Those of `ExactSolver`.
    """
    solver = ExactSolver(problem, method, **options)
    checked = solver.assembled.parameters.points(points)
    workers = Workers(solver, executor, store)
    with keeping(workers.outcomes), progress_bar("Solving", len(checked), progress, 2) as bar:
        workers.solve([[point] for point in checked], bar)
    tell(workers.outcomes)
    return gathered(workers.outcomes)
