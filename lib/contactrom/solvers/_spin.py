"""Free rigid motions along a round contact without friction, such as a pin's spin in its hole.

The true surfaces do not resist them. The mesh does, by a little and at random, so an iteration
would wander. Such a motion is held, for as long as that takes next to no force.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from contactrom._types import Array
from contactrom.fem._assembled import Assembled
from contactrom.fem._contact_points import BoundaryPoints
from contactrom.fem._mortar import MortarPoints
from contactrom.fem._rigid import pins_of

HOLDING = 1e-3  # the most that holding may take, as a share of the contact forces


def _may_spin(points: BoundaryPoints) -> bool:
    return isinstance(points, MortarPoints) and not points.contact.friction


def without_spin(assembled: Assembled) -> tuple[Assembled, Array] | None:
    """Return the problem with those motions held, and the motions, if there are any."""
    points, middle = assembled.points, assembled.parameters.middle
    if not assembled.motions.size or not any(map(_may_spin, points.parts)):
        return None
    where = points.constraint(middle)
    facing, entries, count = np.greater(where.share + 0 * where.area, 0), list[int](), 0
    for part, span, own in zip(points.parts, points.spans, points.trace_spans, strict=True):
        normals = where.frame[span][facing[span], 0]
        if _may_spin(part) and len(normals) > 1 and np.ptp(normals, axis=0).max() >= 0.5:
            entries += range(own.start, own.stop)
            count += len(normals)
    if not count:
        return None
    # Scale the motions so that they move the round contacts' nodes by about 1.
    traces = assembled.trace[entries] @ assembled.motions
    squares, ways = linalg.eigh(traces.T @ traces * assembled.space.dim / len(entries))
    seen = squares > 1e-12 * squares.max()
    if not seen.any():
        return None
    motions = assembled.motions @ (ways[:, seen] / np.sqrt(squares[seen]))
    resists = np.ones(where.offset.shape, dtype=bool)
    resists[:, 1:] = np.array([bool(p.contact.friction) for p in points.parts])[points.owner, None]
    across = (where.rotation @ (assembled.trace @ motions))[resists.ravel()]
    squares, ways = linalg.eigh(across.T @ across / count)
    spins = motions @ ways[:, squares < 0.05**2]
    if not spins.size:
        return None
    fixed = assembled.supports.fixed.copy()
    fixed[pins_of(spins)] = True
    return replace(assembled, supports=replace(assembled.supports, fixed=fixed)), spins
