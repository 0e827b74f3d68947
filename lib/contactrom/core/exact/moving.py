"""The exact solver of a problem whose shape varies: each shape is assembled and factored anew."""

from collections.abc import Callable, Sequence

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.assembly import moved
from contactrom.core.exact.full_order import FullOrderModel, WarmStart
from contactrom.core.exact.paths import choose_path
from contactrom.core.exact.settings import Settings
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.steps import PreviousStep
from contactrom.core.exact.tangent import Tangent

_Change = Callable[[Assembled], Assembled]


def _as_it_is(assembled: Assembled) -> Assembled:
    return assembled


class MovingModel:
    """Solves as a `FullOrderModel` does. It keeps the factor of the last shape."""

    def __init__(self, assembled: Assembled, settings: Settings, prepare: _Change) -> None:
        self._prepare = prepare
        self._assembled = assembled
        self._settings = settings
        self._last: tuple[Array, FullOrderModel, tuple[int, int]] | None = None

    def solve(
        self, point: Values, warm: WarmStart | None = None, previous: PreviousStep | None = None
    ) -> tuple[Solution, WarmStart]:
        """Solve on the mesh of this point. An answer on another shape serves as a first guess."""
        model, fitting = self._model(point, warm)
        solution, answer = model.solve(point, fitting, previous)
        assert self._assembled.morphing
        if doubt := self._assembled.morphing.doubt(point):
            solution.doubts["distorted"] = doubt
        return solution, answer

    def tangent(self, point: Values, warm: WarmStart | None) -> Tangent:
        """Return the tangent at the answer, which is found again from `warm`."""
        model, fitting = self._model(point, warm)
        return model.tangent(point, fitting)

    def _model(
        self, point: Values, warm: WarmStart | None
    ) -> tuple[FullOrderModel, WarmStart | None]:
        """Return the model of a point's shape, and `warm` if it has the same contact points."""
        assert self._assembled.morphing
        amounts = self._assembled.morphing.at(point)
        if self._last is None or (self._last[0] != amounts).any():
            self._last = None  # which frees its factor
            shape = self._prepare(moved(self._assembled, point))
            model = FullOrderModel(shape, self._settings, choose_path(shape, self._settings.path))
            self._last = amounts, model, (len(shape.points.area), shape.trace.shape[0])
        _, model, sizes = self._last
        return model, warm if warm and (len(warm.force), len(warm.trace)) == sizes else None


def full_order(
    assembled: Assembled, settings: Settings, prepare: _Change = _as_it_is
) -> FullOrderModel | MovingModel:
    """Return what solves this problem, or the variant of it that `prepare` makes of each shape."""
    if assembled.morphing:
        return MovingModel(assembled, settings, prepare)
    assembled = prepare(assembled)
    return FullOrderModel(assembled, settings, choose_path(assembled, settings.path))


def in_one_shape(assembled: Assembled, steps: Sequence[Values]) -> Assembled:
    """Return the problem in the shape that all the steps of a history must share."""
    morphing = assembled.morphing
    if morphing is None:
        return assembled
    for index, step in enumerate(steps):
        if (morphing.at(step) != morphing.at(steps[0])).any():
            raise InputError(
                f"Step {index} has another shape than step 0, but a part cannot change its shape "
                "under load. To close a gap or make a fit, use a clearance or a thermal_strain."
            )
    return moved(assembled, steps[0])
