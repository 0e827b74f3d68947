"""Whether a body slides so far along a round obstacle that its gaps must follow it.

A gap that is linearised at rest puts the obstacle's tangent in place of the obstacle. After a slide
s along a radius R, that is wrong by s^2 / 2R. So the solver first solves with those gaps, which is
fast and has an error bound when reduced. Where that error matters, it solves again with gaps that
follow, by Kacanov's method.
"""

from collections.abc import Iterable

import numpy as np

from contactrom.core.common.types import Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.review.misfit import approaches, pressing
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.steps import ContactState
from contactrom.core.exact.watched import Motion
from contactrom.core.problem.obstacles import Round
from contactrom.core.problem.parameters import evaluate

HARDLY = 0.005  # the error of the gap that may stay, over the elastic approach


def has_slid(
    assembled: Assembled, values: Values, state: ContactState, motion: Motion, energy: float
) -> bool:
    """Say whether gaps that follow would mend an answer with linearised gaps."""
    if not assembled.following:
        return False
    points = assembled.points
    normals = state.constraint.frame[:, 0]
    force = pressing(assembled, state)
    allowed = HARDLY * approaches(assembled, force, energy) + 1e6 * assembled.space.rounding
    for number, part in enumerate(assembled.following.points.parts):
        obstacle = part.contact.against
        if not (isinstance(obstacle, Round) and part.depends_on_displacement):
            continue
        span = points.spans[number]
        moved = state.trace[points.trace_spans[number]]
        vectors = moved.reshape(len(part.area), -1)
        slide = np.vecdot(vectors, vectors) - np.vecdot(vectors, normals[span]) ** 2  # squared
        if not obstacle.inside:  # a point that is open stays so
            slide = slide[force[span] > 0]
        if slide.max(initial=0) / (2 * evaluate(obstacle.radius, values)) <= allowed[number]:
            continue

        geometry = part.geometry(values, moved)
        gap = (geometry.matrix @ moved).reshape(geometry.offset.shape) + geometry.offset
        gap = gap[:, 0] + (state.constraint.compliance * state.force[:, 0])[span]
        under_pressure = abs(gap) @ force[span] / (force[span].sum() or 1)
        if max(under_pressure, -gap.min() / 2) <= allowed[number]:
            continue

        # A body that turns seems to grow. That hides as much of the slide as its turn has caused.
        watched = assembled.watched
        scale = assembled.regions.scale(values)[assembled.space.region_of_node[watched.nodes]]
        turn = watched.rotations.second_order(motion.angles, watched.nodes, scale)
        turn = assembled.contacts[number].value[:, watched.nodes] @ turn
        turn = np.einsum("pd,pd->p", turn, geometry.frame[:, 0])
        matters = (force[span] > 0) | (gap < 0)
        if abs(turn[matters]).sum() < abs(gap + turn)[matters].sum():
            return True
    return False


def as_solved(assembled: Assembled, solutions: Iterable[Solution]) -> Assembled:
    """Return the problem with gaps that follow, if any of these exact solutions needed them."""
    if assembled.following and not assembled.morphing:  # a shape model asks each solution
        for solution in solutions:
            at_rest = assembled.points.geometry(solution.parameters).frame[:, 0]
            if abs(solution.contact_normals - at_rest).max() > 1e-9:
                return assembled.following
    return assembled
