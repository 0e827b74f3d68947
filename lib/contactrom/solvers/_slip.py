"""Slip since an earlier state, for friction that remembers."""

from dataclasses import dataclass, replace

import numpy as np

from contactrom._types import Array, Values
from contactrom.fem._assembled import Assembled
from contactrom.fem._contact_points import Constraint, ContactPoints


@dataclass(frozen=True)
class Before:
    """The state that a step's slip is counted from."""

    values: Values
    trace: Array


def since(constraint: Constraint, before: Before, points: ContactPoints, now: Values) -> Constraint:
    """Return the constraint whose tangential opening is the slip since `before`.

    A rigid obstacle that the parameters move drags what it touches.
    """
    slid = (constraint.rotation @ before.trace).reshape(constraint.offset.shape)
    slid += (constraint.frame * points.dragged(before.values, now)[:, None]).sum(axis=2)
    slid[:, 0] = 0
    return replace(constraint, offset=constraint.offset - slid)


def slip_of(
    assembled: Assembled,
    values: Values,
    constraint: Constraint,
    trace: Array,
    force: Array,
    before: Before | None,
) -> Array:
    """Return each point's slip as a vector. Without friction, the solver has not measured it."""
    if not assembled.points.rough:
        points = assembled.slip_points.since(before.trace) if before else assembled.slip_points
        constraint = points.constraint(values, trace)
        constraint = since(constraint, before, points, values) if before else constraint
        force = np.zeros_like(constraint.offset)
    return np.einsum("pk,pkd->pd", constraint.opening(force, trace)[:, 1:], constraint.frame[:, 1:])
