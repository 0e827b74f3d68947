"""Quasi-static load histories, in which friction remembers how far each point has slid."""

from typing import Any

import numpy as np

from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.common.types import Array, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.moving import in_one_shape
from contactrom.core.exact.review.doubts import warn_of_doubts
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.solver import ExactSolver, keeping
from contactrom.core.exact.steps import PreviousStep


def step_by_step(
    solver: ExactSolver, points: list[Any], start: Solution | None = None
) -> list[Solution]:
    """Solve checked steps by Newton's method, on a solver that no other thread is using."""
    previous = first_state(in_one_shape(solver.assembled, points), start, points[0])
    warm = None
    solutions: list[Solution] = []
    with keeping(solutions):
        for index, point in enumerate(points):
            try:
                solution, warm = solver.iteration.solve(point, warm, previous)
            except (ConvergenceError, InputError) as error:
                message = f"Step {index} failed; `solutions` holds those before it. {error}"
                raise type(error)(message, solutions) from None
            solutions.append(solution)
            previous = PreviousStep(point, warm.trace)
    warn_of_doubts(solutions)
    return solutions


def first_state(assembled: Assembled, start: Solution | None, first: Values) -> PreviousStep:
    """Return the state of `start`, or else the undeformed one with the obstacle of `first`."""
    if start is None:
        return PreviousStep(first, np.zeros(assembled.trace.shape[0]))
    trace = assembled.trace @ field_of(assembled, start)
    return PreviousStep({**first, **start.parameters}, trace)


def field_of(assembled: Assembled, solution: Solution) -> Array:
    """Return a solution's displacement as a vector, if it is one of this mesh and order."""
    if not isinstance(solution, Solution) or solution.displacement.size != assembled.space.size:
        raise InputError("An earlier solution must be a Solution of the same mesh and order.")
    return solution.displacement.ravel()
