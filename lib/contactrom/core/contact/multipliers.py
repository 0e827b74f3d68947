"""Where the Lagrange multipliers of the mixed method sit, and what each of them averages."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from contactrom.core.common.types import Array, Sparse
from contactrom.core.contact.edges import TipSites, beyond_edges, by_rows, peaked, site_means
from contactrom.core.contact.faces import facet_hats
from contactrom.core.contact.points import profile_order
from contactrom.core.contact.rules import PairingRules
from contactrom.core.contact.surface import Surface, unit
from contactrom.core.fem.boundary import BoundarySamples
from contactrom.core.fem.forms import by_component
from contactrom.core.fem.space import Space


@dataclass(frozen=True, kw_only=True)
class Multipliers:
    """One row a multiplier. It enforces the mean of the gap at some sites.

    The sites are the vertices for first order, and the quadrature samples for second order.
    Those of sharp tips may follow.
    """

    position: Array  # (multipliers, dim)
    area: Array  # the integral of each one's shape function
    size: Array  # of the facets there
    vertex: Array  # the node of each, unless they are on macro-segments
    mass: Sparse  # the L2 product of their shape functions
    sample_average: Sparse  # (multipliers, samples): means, weighted by those functions
    site_average: Sparse  # (multipliers, sites): the same
    site_value: Sparse  # (sites, nodes): the displacement's shape functions
    site_normal: Array  # (sites, dim)


def place_multipliers(
    space: Space, samples: BoundarySamples, lac: bool, facing: Array | None, rules: PairingRules
) -> Multipliers:
    """Put a multiplier at each vertex or, for local average contact (`lac`), each macro-segment.

    `facing` is the cosine by which each sample faces the obstacle. With it, a vertex at a corner
    leaves out the facets that are turned away.
    """
    vertices = np.unique(samples.linear.indices)
    hats = samples.linear[:, vertices].T.tocsr()
    if facing is not None:
        _drop_turned_facets(hats, facing, rules.corner_angle)

    if lac:
        segment = _macro_segments(space.basis.mesh.facets, samples.facet, 3 - space.order)
        shapes = sparse.eye_array(segment.max() + 1, format="csr")[segment].T.tocsr()
        sample_average = _average(shapes, samples.weight)
        vertex_average = sample_average @ hats.T
        position = sample_average @ samples.position
        unmoved = position - sample_average @ samples.value @ (space.nodes - space.unmoved.nodes)
    else:
        shapes = hats
        sample_average = _average(shapes, samples.weight)
        vertex_average = sparse.eye_array(len(vertices))
        position = space.nodes[vertices]
        unmoved = space.unmoved.nodes[vertices]
    area = shapes @ samples.weight

    if space.order == 1:
        site_average = vertex_average
        site_value = sparse.eye_array(len(space.nodes), format="csr")[vertices]
        site_normal = _average(hats, samples.weight) @ samples.normal
    else:
        site_average = sample_average
        site_value = samples.value
        site_normal = samples.normal

    order = profile_order(unmoved)
    shapes = shapes[order]
    sample_average = sparse.csr_array(sample_average)[order]
    return Multipliers(
        position=position[order],
        area=area[order],
        size=sample_average @ samples.size,
        vertex=vertices[order],
        mass=shapes @ sparse.diags_array(samples.weight) @ shapes.T,
        sample_average=sample_average,
        site_average=sparse.csr_array(site_average)[order],
        site_value=site_value,
        site_normal=site_normal,
    )


def _average(shapes: Sparse, weight: Array) -> Sparse:
    """Return the matrix of the means that these shape functions, (functions, samples), weight."""
    area = shapes @ weight
    return sparse.diags_array(1 / area) @ shapes @ sparse.diags_array(weight)


def _drop_turned_facets(hats: Sparse, facing: Array, corner_angle: float) -> None:
    """Remove from `hats`, (vertices, samples), the samples round a corner from the obstacle."""
    angle = np.degrees(np.arccos(np.clip(facing, -1, 1)))[hats.indices]
    least = np.repeat(np.minimum.reduceat(angle, hats.indptr[:-1]), np.diff(hats.indptr))
    hats.data[(least < corner_angle / 2) & (angle > least + corner_angle)] = 0
    hats.eliminate_zeros()


def without_fillets(
    surface: Surface, facets: Array, samples: BoundarySamples, gap: Array, facing: Array
) -> BoundarySamples:
    """Return the samples with hats that end at the edges of the faces that lie on an obstacle.

    Beyond an edge, a facet's other vertices share the hat. `facets` are the mesh's numbers of the
    surface's, and `gap` and `facing` are the samples' distances and cosines.
    """
    rules = surface.rules
    vertices = surface.linear.facets
    facet, hats = facet_hats(surface, facets, samples)
    on_facet = sparse.eye_array(len(facets), format="csr")[facet].T
    mean = _average(on_facet, samples.weight)
    slope = mean @ np.arccos(np.clip(facing, -1, 1))
    area = on_facet @ (samples.weight[:, None] * hats)
    area[slope > np.radians(rules.corner_angle)] = 0  # those are for `_drop_turned_facets`
    beyond = beyond_edges(vertices, area, slope, mean @ gap, rules)
    if not beyond.any():
        return samples
    on_edge = np.isin(vertices, vertices[beyond]) & ~beyond.any(axis=1, keepdims=True)
    hats = peaked(hats, on_edge[facet])
    beyond = beyond[facet]
    heirs = np.maximum((~beyond).sum(axis=1, keepdims=True), 1)
    share = (beyond * hats).sum(axis=1, keepdims=True) / heirs
    hats = np.where(beyond, 0, hats + share)
    return replace(samples, linear=by_rows(hats, vertices[facet], samples.linear.shape[1]))


def with_tips(multipliers: Multipliers, tips: TipSites) -> Multipliers:
    """Return the multipliers with those of tips moved to the tips' sites, which stand last."""
    at_tips = site_means(tips.vertex, tips.weight, multipliers.vertex)
    on_faces = sparse.diags_array((np.diff(at_tips.indptr) == 0).astype(float))
    average = sparse.hstack([on_faces @ multipliers.site_average, at_tips], format="csr")
    average.eliminate_zeros()
    normal = unit(at_tips.T @ (multipliers.site_average @ multipliers.site_normal))
    return replace(
        multipliers,
        site_average=average,
        site_value=sparse.vstack([multipliers.site_value, tips.value], format="csr"),
        site_normal=np.vstack([multipliers.site_normal, normal]),
    )


def _macro_segments(ends: Array, facet: Array, length: int) -> Array:
    """Number runs of `length` facets along a 2D boundary, and return the run of each sample.

    A facet left over joins the last run. Each run then has a node of its own inside, as Drouet and
    Hild (2017) require (doi 10.1007/s00211-016-0845-7). `ends`, (2, facets), are the vertices of
    all the mesh's facets, and `facet` is that of each sample.
    """
    facets, facet_of_sample = np.unique(facet, return_inverse=True)
    identity = sparse.eye_array(ends.max() + 1, format="csr")
    incidence = identity[ends[0, facets]] + identity[ends[1, facets]]
    links = (incidence @ incidence.T).tocsr()
    neighbours = np.diff(links.indptr)
    pieces, piece_of = connected_components(links)
    segment = np.empty(len(facets), dtype=int)
    count = 0
    for piece in range(pieces):
        members = np.flatnonzero(piece_of == piece)
        end_facet = members[neighbours[members].argmin()]
        chain = depth_first_order(links, end_facet)[0]
        runs = max(len(chain) // length, 1)
        segment[chain] = count + np.minimum(np.arange(len(chain)) // length, runs - 1)
        count += runs
    return segment[facet_of_sample]


def conforming_average(
    average: Sparse, normal: Array, obstacle_normal: Array, rules: PairingRules
) -> tuple[Sparse, Array]:
    """Average the motion of a boundary that bends with its obstacle, as a pin does with its bore.

    The mean normal times the mean motion is not the mean normal motion. The difference would put
    the pressure off by several percent where the boundary ends. So each motion is first turned
    with the surface, into the direction of its contact point. A translation stays the same.

    Args:
        average: (points, samples). Points where the surfaces do not conform keep this plain mean.
        normal: (samples, dim). The boundary's, into its body.
        obstacle_normal: (samples, dim), out of the obstacle.
        rules: They say what conforms.

    Returns:
        The matrix (points * dim, samples * dim), and the fraction of each point's area that
        presses along its mean normal.
    """
    count = average.shape[0]
    dim = normal.shape[1]
    point = np.repeat(np.arange(count), np.diff(average.indptr))
    sample = average.indices

    mean_normal = average @ normal
    length = np.linalg.norm(mean_normal, axis=1)
    turn = normal[sample] - mean_normal[point]
    obstacle_turn = obstacle_normal[sample] - (average @ obstacle_normal)[point]
    bending = np.bincount(point, (turn**2).sum(axis=1))
    mismatch = np.bincount(point, ((turn - obstacle_turn) ** 2).sum(axis=1))
    conforms = (mismatch < rules.conforming_turn**2 * bending) & (bending > 1e-20)
    conforms &= length > rules.conforming_length
    if not conforms.any():
        return by_component(average, dim), np.ones(count)

    end = unit(mean_normal)[point]
    start = np.where(conforms[point, None], normal[sample], end)
    rotations = np.where(conforms[point, None, None], _rotations(start, end), np.eye(dim))
    weighted = average.data[:, None, None] * rotations
    totals = np.add.reduceat(weighted, average.indptr[:-1])
    blocks = np.linalg.solve(totals[point], weighted)  # a point's blocks add up to the identity
    matrix = sparse.bsr_array((blocks, sample, average.indptr), (dim * count, normal.size)).tocsr()
    matrix.data[abs(matrix.data) < 1e-15] = 0
    matrix.eliminate_zeros()
    return matrix, np.where(conforms, length, 1)


def _rotations(start: Array, end: Array) -> Array:
    """Return the least rotations (count, dim, dim) that take unit vectors `start` to `end`."""
    middle = unit(start + end)
    dyads = end[:, :, None] * start[:, None] - middle[:, :, None] * middle[:, None]
    return np.eye(start.shape[1]) + 2 * dyads


def sizes_with_links(space: Space, multipliers: Multipliers, linked: Array) -> Array:
    """Return each multiplier's facet size, with one for all those on the `linked` nodes.

    Where a tie meets a contact, the conditions of its two sides say the same. A solver shares their
    force in proportion to area over size, so only then do they get the same pressure.
    """
    if not linked.any():
        return multipliers.size
    on_links = abs(multipliers.site_average) @ (abs(multipliers.site_value) @ linked) > 0
    cells = space.nodes[space.cells[linked[space.cells].any(axis=1)]]
    return np.where(on_links, np.median(np.ptp(cells, axis=1).max(axis=1)), multipliers.size)
