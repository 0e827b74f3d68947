"""Semi-smooth Newton on the contact and friction laws, and the fixed point for Coulomb."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from contactrom._errors import ConvergenceError
from contactrom._types import Array
from contactrom.fem._contact_points import Constraint
from contactrom.solvers._floor import stalled
from contactrom.solvers._law import linearise, project
from contactrom.solvers._paths import Path, State

_MEMORY = 5  # a step must beat the worst of this many residuals
_HALVINGS = 10
_AUGMENTATIONS = (0.03, 1.0, 0.001)  # r over the local stiffness, in the order they are tried


@dataclass
class Newton:
    """The iteration for one parameter value. It counts its linear solves in `iterations`."""

    path: Path
    augmentation: Array  # r of the trial force z - r y
    tol: float
    max_iterations: int
    line_search: bool = True
    observe: Callable[[Array], None] | None = None  # gets the trial force of each iterate
    iterations: int = 0

    def trial(self, constraint: Constraint, state: State) -> Array:
        """Return the trial force z - r y."""
        gaps = constraint.opening(state.force, state.trace)
        return state.force - self.augmentation[:, None] * gaps

    def residual(self, constraint: Constraint, state: State) -> float:
        """Return the size of the forces that break the laws or the rigid balance."""
        broken = state.force - project(self.trial(constraint, state), constraint)
        return float(np.hypot(np.linalg.norm(broken), np.linalg.norm(state.imbalance)))

    def target(self, state: State) -> float:
        """Return the residual to reach: `tol` of the forces, plus the rounding of the gaps."""
        rounding = 1e-13 * np.linalg.norm(self.augmentation) * abs(state.trace).max()
        return self.tol * float(np.linalg.norm(state.force)) + float(rounding)

    def solve(self, constraint: Constraint, trial: Array, state: State | None = None) -> State:
        """Iterate from a guess of the trial force until the laws hold.

        The line search is not monotone: a residual may grow for a few steps, as it often does on
        the fastest way to the right active set, but it cannot cycle.
        """
        history: list[float] = []
        for _ in range(self.max_iterations):
            self.iterations += 1
            full = self.path.step(
                constraint, linearise(trial, constraint, self.augmentation), state
            )
            best, residual = full, self.residual(constraint, full)
            if self.line_search and state and history:
                for length in 0.5 ** np.arange(_HALVINGS):
                    best = full if length == 1 else _blend(state, full, length)
                    residual = residual if length == 1 else self.residual(constraint, best)
                    if residual <= (1 - 1e-4 * length) * max(history[-_MEMORY:]):
                        break
            state, trial = best, self.trial(constraint, best)
            history.append(residual)
            if self.observe:
                self.observe(trial)
            if residual <= self.target(state) or stalled(history, np.linalg.norm(state.force)):
                return state
            if not np.isfinite(residual):
                break
        raise ConvergenceError(
            f"Newton's method stopped after {len(history)} iterations with a contact residual of "
            f"{history[-1]:.1e}, for contact forces of size {np.linalg.norm(best.force):.1e}."
        )

    def solve_robustly(
        self, constraint: Constraint, guess: tuple[Array, Array] | None, nested: bool = False
    ) -> State:
        """Solve from a guess of the forces and openings, or else from cold in several ways.

        With `nested`, Coulomb friction is solved by `fixed_point` from the start.
        """
        run = self.fixed_point if nested else self.solve
        cold = np.zeros_like(constraint.offset), constraint.offset
        attempts: list[Any] = [(run, _AUGMENTATIONS[0], guess)] if guess else []
        attempts += [(partial(self.release, run), ratio, cold) for ratio in _AUGMENTATIONS]
        if constraint.coefficient.any() and not nested:
            attempts.append((partial(self.release, self.fixed_point), _AUGMENTATIONS[0], cold))
        for attempt, ratio, (force, gaps) in attempts:
            self.augmentation = ratio * constraint.stiffness
            try:
                return attempt(constraint, force - self.augmentation[:, None] * gaps)
            except ConvergenceError as error:
                failure = error
        raise failure

    def release(self, run: Callable[..., State], constraint: Constraint, trial: Array) -> State:
        """Solve by `run`, with ever weaker springs on the bodies that only contact holds.

        Without springs, a step in which nothing holds a rigid motion has no useful length.
        """
        state = None
        try:
            for tether in 0.1 ** np.arange(1, 8) if self.path.motions.size else ():
                self.path.tether = tether
                state = run(constraint, trial, state)
                trial = self.trial(constraint, state)
        finally:
            self.path.tether = 0.0
        return run(constraint, trial, state)

    def fixed_point(
        self, constraint: Constraint, trial: Array, state: State | None = None
    ) -> State:
        """Solve Coulomb friction as a sequence of Tresca problems (Niakh et al., section 5.3)."""
        history: list[float] = []
        for _ in range(self.max_iterations):
            pressed = np.maximum(trial[:, 0], 0) if state else np.zeros(len(trial))
            bound = constraint.bound + constraint.coefficient * pressed
            state = self.solve(
                replace(constraint, bound=bound, coefficient=0 * bound), trial, state
            )
            trial = self.trial(constraint, state)
            history.append(self.residual(constraint, state))
            if history[-1] <= self.target(state) or stalled(history, np.linalg.norm(state.force)):
                return state
        raise ConvergenceError(
            f"The fixed point on Tresca friction did not settle in {self.max_iterations} rounds."
        )


def _blend(start: State, end: State, length: float) -> State:
    pairs = zip(vars(start).values(), vars(end).values(), strict=True)
    return State(*(old + length * (new - old) for old, new in pairs))
