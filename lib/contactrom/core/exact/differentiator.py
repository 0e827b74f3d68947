"""What an exact solution's `derivative` calls."""

from collections.abc import Callable
from typing import Any

from contactrom.core.common.threads import Lock
from contactrom.core.common.types import Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.assembly import moved
from contactrom.core.exact.derivative import Derivative, stepped
from contactrom.core.exact.full_order import WarmStart
from contactrom.core.exact.moving import full_order
from contactrom.core.exact.settings import Settings
from contactrom.core.exact.tangent import Tangent


class Differentiator:
    """Serves all the solutions of one solver, and keeps the tangent of the last that asked.

    A solution does not keep its solver's factor alive. If the solver is gone, this factors anew.
    """

    def __init__(self, assembled: Assembled, settings: Settings) -> None:
        self._assembled = assembled
        self._settings = settings
        self._own: Any = None  # what solves, once the solver is gone
        self._tangent: tuple[Values, Tangent] | None = None
        self._found: dict[str, Derivative] = {}
        self.lock = Lock()  # the solver's too

    def __call__(
        self, solver: Callable[[], Any], point: Values, warm: WarmStart | None, name: str
    ) -> Derivative:
        """Differentiate the answer at a point. `solver` is a weak reference."""
        assembled = self._assembled
        ahead = stepped(assembled, point, name)
        with self.lock:
            if self._tangent is None or self._tangent[0] is not point:
                self._tangent, self._found = None, {}
                self._tangent = point, self._iteration(solver()).tangent(point, warm)
            tangent = self._tangent[1]
            if name not in self._found:
                other = tangent.assembled
                morphing = assembled.morphing
                if morphing and (morphing.at(ahead) != morphing.at(point)).any():
                    other = moved(assembled, ahead, keep=False)
                if assembled.bolts.cuts:
                    other = other.with_lengths(assembled.bolts.lengths.ahead(point, other, ahead))
                self._found[name] = Derivative(name, tangent.here, tangent.ahead(other, ahead))
            return self._found[name]

    def _iteration(self, solver: Any) -> Any:
        if solver is not None:
            return solver.iteration
        self._own = self._own or full_order(self._assembled, self._settings)
        return self._own
