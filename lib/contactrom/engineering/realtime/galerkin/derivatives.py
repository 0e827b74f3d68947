"""The derivatives of a Galerkin answer, by implicit differentiation of its small system."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from contactrom.core.common.errors import ConvergenceError
from contactrom.core.common.types import Array, Values
from contactrom.core.exact.derivative import Derivative, stepped
from contactrom.core.exact.solution import Solution
from contactrom.core.reduced.model import ReducedModel
from contactrom.core.reduced.projected import Answer


class Derivatives:
    """Those of one answer. The first that is asked for finds them all, with one tangent.

    Args:
        model: Whose answer it is.
        point: Where the answer is.
        ahead: Takes that point and then others close by to the answer at each.
        solution: Takes a point and its answer to the solution.
    """

    def __init__(
        self,
        model: ReducedModel,
        point: Values,
        ahead: Callable[[list[Values]], list[Answer]],
        solution: Callable[[Values, Answer], Solution],
    ) -> None:
        self._model = model
        self._point = point
        self._ahead = ahead
        self._solution = solution

    @cached_property
    def _found(self) -> tuple[Solution, dict[str, tuple[Values, Answer]]]:
        points: list[Values] = [
            stepped(self._model.record.assembled, self._point, n) for n in self._point
        ]
        here, *answers = self._ahead([self._point, *points])
        pairs = zip(points, answers, strict=True)
        return self._solution(self._point, here), dict(zip(self._point, pairs, strict=True))

    def __call__(self, name: str) -> Derivative:
        """Return the derivatives by one parameter."""
        self._model._check_trained_on(name)  # noqa: SLF001
        here, ahead = self._found
        return Derivative(name, here, self._solution(*ahead[name]))


def rows_at(answer: Answer, count: int) -> Array:
    """Return so many rows of the compiled loop that all hold this answer's coordinates."""
    assert answer.contact_force is not None
    rows = np.zeros((count, len(answer.coordinates) + answer.contact_force.size + 1))
    rows[:, : len(answer.coordinates)] = answer.coordinates
    return rows


def no_derivative(point: Values) -> ConvergenceError:
    """Return the error for a tangent that is singular, or pairs that do not settle."""
    return ConvergenceError(
        f"The reduced model has no derivative at {point}: a body is about to slide or come loose."
    )
