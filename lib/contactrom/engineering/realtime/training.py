"""Training solutions, and the bases that all methods take from them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from contactrom.core.bases.arrays import norms
from contactrom.core.bases.pod import pod
from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array
from contactrom.core.exact.free_motions import hold_free_motions
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.solver import ExactSolver, check_solver
from contactrom.core.reduced.snapshots import displacement_snapshots

Result = TypeVar("Result")


class Training:
    """A solver and its training solutions."""

    def __init__(self, solver: ExactSolver, solutions: Sequence[Solution]) -> None:
        self.assembled = check_solver(solver)
        self.solver = solver
        self.solutions = list(solutions)
        if not self.solutions:
            raise InputError("A reduced model needs at least one training solution.")
        self._kept: dict[Any, Any] = {}

    def once(self, compute: Callable[["Training"], Result]) -> Result:
        """Return compute(self), and keep it for the models of other sizes."""
        if compute not in self._kept:
            self._kept[compute] = compute(self)
        return self._kept[compute]

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The modes (modes, entries of u) and their singular values.

        Free rigid motions come first, on their own: mixed into other modes, a long travel to the
        obstacle would strain the body. Each snapshot is divided by the norm of its displacement,
        since errors are relative.
        """
        held = hold_free_motions(self.assembled)  # a motion that is held is no mode
        assembled = held.assembled if held else self.assembled
        motions = assembled.rigid_motions
        gram = self.assembled.norm.gram
        sizes = norms(np.array([s.displacement.ravel() for s in self.solutions]), gram)
        sizes = np.maximum(sizes, 1e-6 * sizes.max() or 1.0)
        snapshots = displacement_snapshots(self.solver, self.solutions) / sizes[:, None]
        amplitudes = assembled.dofs.unknowns(snapshots)[:, assembled.pins]
        strains = pod(snapshots - amplitudes @ motions.T, gram)
        kept = strains.singular_values > 1e-11
        modes = self.assembled.dofs.admissible(strains.modes[kept])  # the last are noisy
        values = strains.singular_values[kept]
        if not kept.any():  # nothing strains the bodies, and any mode will do
            modes = assembled.dofs.admissible(np.arange(len(motions), dtype=float)[None])
            values = np.full(1, 1e-11)
        return np.vstack([motions.T, modes]), np.append(np.ones(motions.shape[1]), values)

    @property
    def modes(self) -> Array:
        """The displacement modes, orthonormal in H1 but for the rigid motions."""
        return self.spectrum[0]

    @cached_property
    def missed(self) -> Array:
        """Entry N is about the relative error that N modes leave.

        If every solution added a mode, an unseen one would add another like the last.
        """
        values = self.spectrum[1]
        unseen = values[-1] * (len(values) >= len(self.solutions))
        tails = np.cumsum(np.append(values, unseen)[::-1] ** 2)[::-1]
        return np.sqrt(tails / len(self.solutions))

    @cached_property
    def pressures(self) -> Array:
        """One row a solution."""
        return np.array([solution.pressure for solution in self.solutions])
