"""An earlier solution as the start of a load history."""

import numpy as np

from contactrom._errors import InputError
from contactrom._types import Array, Values
from contactrom.fem._assembled import Assembled
from contactrom.solvers._slip import Before
from contactrom.solvers._solution import Solution


def field_of(assembled: Assembled, solution: Solution) -> Array:
    """Return a solution's displacement as a vector, if it is one of this mesh and order."""
    if not isinstance(solution, Solution) or solution.displacement.size != assembled.space.size:
        raise InputError("An earlier solution must be a Solution of the same mesh and order.")
    return solution.displacement.ravel()


def before_of(assembled: Assembled, start: Solution | None, first: Values) -> Before:
    """Return the state of `start`, or else the undeformed one with the obstacle of `first`."""
    if start is None:
        return Before(first, np.zeros(assembled.trace.shape[0]))
    trace = assembled.trace @ field_of(assembled, start)
    return Before({**first, **start.parameters}, trace)
