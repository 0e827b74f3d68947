"""The methods of `reduce` by name. Each has its limits and its offline stage in its own file."""

from collections.abc import Sequence

import numpy as np

from contactrom._errors import InputError, check_choice
from contactrom._threads import one_thread
from contactrom.models._clustered import CLUSTERED
from contactrom.models._galerkin import GALERKIN
from contactrom.models._hyper_reduced import HYPER_REDUCED
from contactrom.models._interpolated import INTERPOLATION, TRANSPORT
from contactrom.models._model import ReducedModel
from contactrom.models._nitsche import NITSCHE
from contactrom.models._primal_dual import CPG, NMF
from contactrom.models._training import Training
from contactrom.solvers._exact import ExactSolver
from contactrom.solvers._solution import Solution

METHODS = {
    "galerkin": GALERKIN,
    "nitsche": NITSCHE,
    "cpg": CPG,
    "nmf": NMF,
    "hyper_reduced": HYPER_REDUCED,
    "clustered": CLUSTERED,
    "transport": TRANSPORT,
    "interpolation": INTERPOLATION,
}


def why_not(method: str, solver: ExactSolver) -> str | None:
    """Say why a method of `reduce` does not apply to the solver's problem, or return None."""
    check_choice("method", method, METHODS)
    return next(filter(None, (limit(solver.assembled) for limit in METHODS[method].limits)), None)


class Offline:
    """Training solutions, and the bases that the methods of `reduce` take from them.

    Args:
        solver: The solver that made `train`. Method "nitsche" needs one with that method, and
            all but it, "galerkin" and the interpolations need "lagrange".
        train: The training solutions.
    """

    def __init__(self, solver: ExactSolver, train: Sequence[Solution]) -> None:
        self._training = Training(solver, train)

    def model(self, method: str, size: int, *, richer: bool = False) -> ReducedModel:
        """Build a model on `size` POD modes, or on all there are. Some methods add vectors.

        `richer` takes each method's dearer second setting, which docs/methods.md names.
        """
        if reason := why_not(method, self._training.solver):
            raise InputError(f"method={method!r} does not apply to this problem: {reason}.")
        if not isinstance(size, int | np.integer) or size < 1:
            raise InputError(f"size must be a whole number, 1 or more, not {size!r}.")
        with one_thread():
            chosen = METHODS[method]
            return (chosen.richer if richer else chosen.offline)(self._training, size)
