"""The small nonlinear system of the Galerkin model, and Newton's method on it."""

from dataclasses import dataclass

import numpy as np
from contactrom._errors import ConvergenceError
from contactrom._types import Array
from contactrom.fem._contact_points import Constraint
from contactrom.solvers._law import derivative, project
from scipy.linalg import lapack

_TOL = 1e-9  # of the residual, relative to the forces
_MAX_ITERATIONS = 50


@dataclass(frozen=True)
class System:
    """matrix @ weights = load @ drive + tests @ project(slopes @ weights + shift @ drive).

    `tests` has extra rows in front, which give the resultant of each contact.
    """

    constraint: Constraint
    matrix: Array
    load: Array
    slopes: Array
    shift: Array
    tests: Array
    reaction: Array  # takes drive and weights to a resultant that needs no quadrature
    summed: Array  # the components of the resultant that come from `tests` all the same
    floating: bool  # whether a body has a rigid motion that only contact stops

    def forces(self, drive: Array, weights: Array) -> Array:
        """Return the contact forces in the points' frames."""
        trial = self.slopes @ weights + self.shift @ drive
        return project(trial.reshape(self.constraint.offset.shape), self.constraint)

    def solve(self, drive: Array, weights: Array) -> tuple[Array, Array, int]:
        """Halve each step until the residual falls. Returns weights, resultant and iterations."""
        constraint, matrix, slopes, size = self.constraint, self.matrix, self.slopes, len(weights)
        load, shift, shape = self.load @ drive, self.shift @ drive, constraint.offset.shape
        tests = self.tests[-size:]
        held = matrix + 1e-9 * matrix.trace() * np.eye(size) if self.floating else matrix

        def state(weights: Array) -> tuple[Array, Array, Array, float]:
            trial = (slopes @ weights + shift).reshape(shape)
            contact = self.tests @ project(trial, constraint).ravel()
            residual = matrix @ weights - load - contact[-size:]
            return trial, contact, residual, residual @ residual

        trial, contact, residual, square = state(weights)
        floor = _TOL**2 * (load @ load) + 1e-26 * square
        for iteration in range(_MAX_ITERATIONS):
            if square <= floor + _TOL**2 * (contact[-size:] @ contact[-size:]):
                reaction = self.reaction @ np.concatenate([drive, weights]) * contact.any()
                return weights, np.where(self.summed, contact[:-size], reaction), iteration
            if iteration == 2:  # rounding matters only if the forces are nearly zero
                floor += (1e-13 * np.linalg.norm(abs(tests) @ (abs(self.shift) @ abs(drive)))) ** 2
            changes = derivative(trial, constraint) @ slopes.reshape(*shape, size)
            *_, step, singular = lapack.dgesv(held - tests @ changes.reshape(-1, size), residual)
            if singular or not square < np.inf:
                break
            full = found = state(weights - step)
            length = 1.0
            while not found[3] < square and length > 1e-3:
                length /= 2
                found = state(weights - length * step)
            if not found[3] < square:  # at a kink, only a whole step leads on
                found, length = full, 1.0
            weights, (trial, contact, residual, square) = weights - length * step, found
        raise ConvergenceError(f"Newton's method did not settle in {iteration + 1} iterations.")
