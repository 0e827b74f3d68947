"""The contact and friction laws as a projection, and that projection's derivative.

Forces z and openings y obey the laws exactly when z = project(z - r y), for any r > 0
(Alart and Curnier, 1991, doi 10.1016/0045-7825(91)90022-X). z - r y is called the trial force.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from contactrom._types import Array, Sparse
from contactrom.fem._contact_points import Constraint


def _shear(trial: Array, constraint: Constraint) -> tuple[Array, Array, Array]:
    """Return the largest friction force, the trial shear's size, and the ratio that limits it."""
    limit = constraint.bound + constraint.coefficient * np.maximum(trial[:, 0], 0)
    size = np.sqrt(np.einsum("ij,ij->i", trial[:, 1:], trial[:, 1:]))
    return limit, size, np.divide(limit, size, out=np.ones_like(size), where=size > limit)


def project(trial: Array, constraint: Constraint) -> Array:
    """Return the admissible forces: no tension, and shear within the friction bound."""
    if trial.shape[1] == 1:
        return np.maximum(trial, 0)
    force = trial * _shear(trial, constraint)[2][:, None]
    force[:, 0] = np.maximum(trial[:, 0], 0)
    return force


def derivative(trial: Array, constraint: Constraint) -> Array:
    """Return the derivative of `project`, one matrix a point: (21) and (43) of Niakh et al."""
    count, width = trial.shape
    blocks = np.zeros((count, width, width))
    blocks[:, 0, 0] = closed = trial[:, 0] > 0
    if width > 1:
        limit, size, ratio = _shear(trial, constraint)
        along = trial[:, 1:] / np.where(size > limit, size, np.inf)[:, None]
        across = np.eye(width - 1) - along[:, :, None] * along[:, None]
        blocks[:, 1:, 1:] = (ratio * (limit > 0))[:, None, None] * across
        blocks[:, 1:, 0] = constraint.coefficient * closed[:, None] * along
    return blocks


@dataclass(frozen=True)
class Linearisation:
    """A Newton step's view of the laws, with one row for each unknown force a.

    The forces are known + push.T @ a, and a solves test @ opening + softness * a = 0, where the
    opening leaves out the compliance. `known`, `push` and `test` are in the points' frames.
    """

    known: Array
    push: Sparse
    test: Sparse
    softness: Array
    stiffness: Array  # that of each row's point
    symmetric: bool


def linearise(trial: Array, constraint: Constraint, augmentation: Array) -> Linearisation:
    """Sort the points into open, sticking and sliding, and keep only the unknown forces."""
    count, width = trial.shape
    test = np.tile(np.eye(width), (count, 1, 1))
    unknown, known = np.zeros((count, width), dtype=bool), np.zeros((count, width))
    softness = np.tile(constraint.compliance[:, None], width)
    unknown[:, 0] = closed = trial[:, 0] >= 0
    push, symmetric = test, True
    if width > 1:
        limit, size, ratio = _shear(trial, constraint)
        rough = (constraint.bound > 0) | (closed & (constraint.coefficient > 0))
        unknown[:, 1:] = (rough & (size <= limit))[:, None]
        sliding = np.flatnonzero(rough & (size > limit))
        along = trial[sliding, 1:] / size[sliding, None]
        known[sliding, 1:] = constraint.bound[sliding, None] * along
        if width == 3:  # the force across the sliding direction acts as a spring
            test[sliding, 2, 1:] = along[:, ::-1] * (-1, 1)
            held = sliding[ratio[sliding] > 0]
            unknown[held, 2] = True
            softness[held, 2] += (1 / ratio[held] - 1) / augmentation[held]
        push = test.copy()
        push[sliding, 0, 1:] = constraint.coefficient * along
        symmetric = not (constraint.coefficient and closed[sliding].any())
    point = np.nonzero(unknown)[0]
    columns = (width * point[:, None] + np.arange(width)).ravel()
    layout = columns, np.arange(0, len(columns) + 1, width)

    def rows(directions: Array) -> Sparse:
        return sparse.csr_array((directions[unknown].ravel(), *layout), (len(point), trial.size))

    tests = rows(test)
    pushes = tests if symmetric else rows(push)
    return Linearisation(
        known.ravel(), pushes, tests, softness[unknown], constraint.stiffness[point], symmetric
    )
