"""Where the nodes of a moved boundary go.

Each facet asks that its nodes move by a given distance along its normal: by the morph's on the
moved boundary, and by zero on the faces beside it. So a node on an edge goes to where the moved
face and its neighbour now meet.
"""

import numpy as np

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array
from contactrom.core.contact.surface import unit
from contactrom.core.shapes.outline import Outline

_TANGENT = np.cos(np.radians(15))  # two faces that meet at less have no sharp edge to follow
_DISTINCT = 1e-2  # normals that differ by less than about 11 degrees count as one condition


def offsets(outline: Outline, moved: Array, wanted: Array) -> tuple[Array, Array]:
    """Return each node's motion, (nodes, dim), and the marks of all facets that leave their place.

    `moved` marks the facets that a morph names, and `wanted` is the motion that it asks of their
    nodes: (facets, nodes of a facet, dim).
    """
    facets = outline.surface.facets
    normals = outline.normals.copy()
    mean = _mean_at_nodes(outline, moved, wanted)
    distance = np.vecdot(normals, wanted)

    # A neighbour that runs smoothly into the moved face cannot stay: the two would never meet.
    moved_normal = unit(_mean_at_nodes(outline, moved, normals))[facets]
    pushed = np.vecdot(normals, mean[facets])
    tangent = ~moved[:, None] & (abs(np.vecdot(normals, moved_normal)) > _TANGENT)
    tangent &= abs(pushed) > 1e-9 * abs(wanted).max()
    for facet in np.flatnonzero(tangent.any(axis=1) & outline.morphed)[:1]:
        raise InputError(
            f"Two morphs move faces that run smoothly into each other near "
            f"{outline.nodes[facets[facet]].mean(axis=0).round(6)}, so a step would open between "
            "them. Give both the same parameter as their amount."
        )
    normals[tangent & (outline.plane < 0)[:, None]] = 0  # a curved one gives way in its first cell
    leaves = moved.copy()
    for plane in np.unique(outline.plane[tangent.any(axis=1) & (outline.plane >= 0)]):
        flat = outline.plane == plane
        distance[flat] = _tilt(outline.nodes[facets[flat]], tangent[flat], pushed[flat])
        leaves |= flat

    count, dim = outline.nodes.shape
    conditions = np.zeros((count, dim, dim))
    misfit = np.zeros((count, dim))
    np.add.at(conditions, facets, normals[..., None] * normals[:, :, None])
    np.add.at(misfit, facets, normals * (distance - np.vecdot(normals, mean[facets]))[..., None])
    nodes = np.unique(facets[leaves])
    inverse = np.linalg.pinv(conditions[nodes], rcond=_DISTINCT, hermitian=True)
    mean[nodes] += np.einsum("nij,nj->ni", inverse, misfit[nodes])
    return mean, leaves


def _mean_at_nodes(outline: Outline, chosen: Array, vectors: Array) -> Array:
    """Return the mean of the vectors that some facets have at each node, and zero off them."""
    facets = outline.surface.facets[chosen]
    total = np.zeros(outline.nodes.shape)
    np.add.at(total, facets, vectors[chosen])
    return total / np.maximum(np.bincount(facets.ravel(), minlength=len(total)), 1)[:, None]


def _tilt(places: Array, shared: Array, pushed: Array) -> Array:
    """Return how far each node of a flat face moves, as the face turns about its far edge.

    `shared` marks the nodes that the moved face takes along, by the distances `pushed`.
    """
    centre = places[shared].mean(axis=0)
    relative = (places - centre) / abs(places - centre).max()
    terms = np.dstack([np.ones(shared.shape), relative])
    near = terms[shared]
    level = np.linalg.lstsq(near, pushed[shared], rcond=1e-6)[0]

    # Of all the planes through the shared nodes, take that which leaves the furthest node in place.
    _, sizes, axes = np.linalg.svd(np.vstack([near, np.zeros((4, near.shape[1]))]), False)
    turns = axes[sizes < 1e-6 * sizes[0]]
    levers = terms.reshape(-1, near.shape[1]) @ turns.T
    furthest = np.linalg.norm(levers, axis=1).argmax()
    lever = levers[furthest]
    on_plane = np.allclose(near @ level, pushed[shared], rtol=0, atol=0.05 * abs(pushed).max())
    if lever @ lever < 1e-10 or not on_plane:
        raise InputError(
            f"A morph's boundary ends near {centre.round(6)} in the midst of a flat face, which "
            "cannot stay flat. Name the whole face, or give `along` a Field that falls to zero at "
            "the boundary's edge."
        )
    there = terms.reshape(len(levers), -1)[furthest] @ level
    return terms @ (level - there * lever @ turns / (lever @ lever))
