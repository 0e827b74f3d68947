"""Free rigid motions along a round contact without friction, such as a pin's spin in its hole.

The true surfaces do not resist them. The mesh does, by a little and at random, so an iteration
would wander. So would a whole assembly that has no support, once its pairs follow the
deformation. Such a motion is held by a spring, for as long as that takes next to no force.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from contactrom._types import Array
from contactrom.fem._assembled import Assembled
from contactrom.fem._contact_points import BoundaryPoints
from contactrom.fem._mortar import MortarPoints
from contactrom.fem._rigid import free_modes
from contactrom.problem._obstacles import Round

HOLDING = 1e-3  # the most that holding may take, as a share of the contact forces
_NODES = 20  # of a body, over which the couple is spread


def _may_spin(points: BoundaryPoints) -> bool:
    may_be_round = isinstance(points, MortarPoints) or isinstance(points.contact.against, Round)
    return may_be_round and not points.contact.friction


def without_spin(assembled: Assembled) -> tuple[Assembled, Array] | None:
    """Return the problem with those motions held, and the motions, if there are any."""
    if assembled.brakes is not None or not assembled.motions.size:
        return None
    whole = _of_the_whole(assembled)
    if not (found := _in_round_contacts(assembled) or whole):
        return None
    spins, forces = found[0], _couples(assembled, *found)
    if whole:  # a translation takes a force, not a couple
        space, nodes = assembled.space, whole[1]
        free = ~assembled.supports.fixed.reshape(-1, space.dim).any(axis=0)
        axes = np.eye(space.dim)[:, free & (np.arange(space.dim) >= space.revolved)]
        pushed = np.isin(np.arange(len(space.nodes)), nodes[:: -(-len(nodes) // _NODES)])
        spins = np.hstack([spins, np.tile(axes, (len(pushed), 1))])
        forces = np.hstack([forces, np.kron(pushed[:, None], axes)])
    # A slide along a bore is among the spins, but its couple is only rounding. It needs none.
    used = np.flatnonzero(forces.any(axis=1))
    shapes, sizes, ways = np.linalg.svd(forces[used], full_matrices=False)
    if not len(kept := np.flatnonzero(sizes > 1e-6)):
        return None
    brakes = np.zeros((len(forces), len(kept)))
    brakes[used] = shapes[:, kept]
    return replace(assembled, brakes=sparse.csc_array(brakes)), spins @ ways[kept].T


def _of_the_whole(assembled: Assembled) -> tuple[Array, Array] | None:
    """Return the free motions of all bodies as one, and the nodes of their contacts."""
    space, points = assembled.space, assembled.points
    if not (points.follows and all(isinstance(p.contact.against, str) for p in points.parts)):
        return None
    found = free_modes(space.nodes, assembled.supports.fixed, space.revolved)
    return found, np.unique(assembled.trace.indices // space.dim)


def _in_round_contacts(assembled: Assembled) -> tuple[Array, Array] | None:
    """Return the motions that slide along round contacts, and the nodes of those contacts."""
    points, middle = assembled.points, assembled.parameters.middle
    if not any(map(_may_spin, points.parts)):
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
    nodes = np.unique(assembled.trace[entries].indices // assembled.space.dim)
    return (spins, nodes) if spins.size else None


def _couples(assembled: Assembled, spins: Array, nodes: Array) -> Array:
    """Return forces along the spins, on a few of the nodes, with no resultants."""
    space, found = assembled.space, np.zeros_like(spins)
    for body in np.unique(space.body_of_node[nodes]):
        own = np.random.default_rng(0).permutation(nodes[space.body_of_node[nodes] == body])
        for unknowns in space.dim * own[:_NODES] + np.arange(space.dim)[:, None]:
            if len(free := unknowns[~assembled.supports.fixed[unknowns]]):
                found[free] = spins[free] - spins[free].mean(axis=0)
    return found
