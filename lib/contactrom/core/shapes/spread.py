"""How the rest of the mesh follows a moved boundary.

The vertices take the smoothest motion that leaves the other faces as they are. The nodes between
them keep their places on their edges.
"""

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import dot, grad

from contactrom.core.common.types import Array, Sparse
from contactrom.core.linalg.cholesky import factor_definite
from contactrom.core.problem.cells import between_vertices, cell_of_mesh
from contactrom.core.shapes.offset import offsets
from contactrom.core.shapes.outline import Outline

_STIFFENINGS = 3  # rounds in which the cells that strain most are made stiffer
_SPRING = 1e3  # the stiffness between two faces that touch, over that of their cells


def spread(outline: Outline, moved: Array, wanted: Array, pairs: list[tuple[str, str]]) -> Array:
    """Return the motion of all nodes, (nodes, dim). `moved` and `wanted` are as for `offsets`.

    Where one boundary of the `pairs` stretches, the other goes along within its own surface. Their
    meshes then face each other alike in every shape, which a reduced model needs.
    """
    motion, leaves = offsets(outline, moved, wanted)
    sliding = outline.touching(np.flatnonzero(leaves))
    sides = [(outline.facets_of(one), outline.facets_of(other)) for one, other in pairs]
    sides = [both for both in sides if sliding[np.concatenate(both)].any()]
    for both in sides:
        sliding[np.concatenate(both)] = True
    freedom = outline.freedom(sliding)

    mesh = outline.mesh
    vertices = slice(mesh.nvertices)
    on_moved = np.isin(np.arange(mesh.nvertices), outline.surface.facets[moved])[:, None, None]
    start = _within_moved(outline, moved, wanted, motion[vertices], freedom[vertices] * on_moved)
    springs = [_springs(outline, *side) for both in sides for side in (both, both[::-1])]
    at_vertices = _inside(mesh, start, freedom[vertices] * ~on_moved, springs)

    between = between_vertices(mesh.elem, mesh.dofs.element_dofs.T, at_vertices)
    off_the_faces = ~np.isin(np.arange(len(motion)), outline.surface.facets[leaves])
    motion += np.einsum("nij,nj->ni", freedom, between - motion)
    motion[off_the_faces] = between[off_the_faces]
    motion[vertices] = at_vertices
    return motion


def _within_moved(
    outline: Outline, moved: Array, wanted: Array, motion: Array, freedom: Array
) -> Array:
    """Spread the moved face's nodes over it, where its slanting neighbours change its size."""
    corners = outline.surface.linear.facets[moved]
    ends = np.roll(corners, -1, axis=1)
    asked = wanted[moved, : corners.shape[1]]
    weight = np.linalg.norm(outline.nodes[ends] - outline.nodes[corners], axis=2).ravel() ** -0.5
    pick = sparse.eye_array(len(motion), format="csr")
    edges = sparse.diags_array(weight) @ (pick[ends.ravel()] - pick[corners.ravel()])
    stretch = weight[:, None] * (np.roll(asked, -1, axis=1) - asked).reshape(len(weight), -1)
    matrix = sparse.kron(edges.T @ edges, sparse.eye_array(motion.shape[1]))
    return _smoothest(matrix, (edges.T @ stretch).ravel(), motion, freedom)


def _inside(mesh: skfem.Mesh, start: Array, freedom: Array, springs: list[Sparse]) -> Array:
    """Solve Laplace's equation for each component.

    Its gradient peaks at inner corners, where cells would fold first. Stiffening evens that out,
    and leaves a uniform stretch as it is.
    """
    cell = cell_of_mesh(mesh).of_order(1)
    basis = skfem.CellBasis(cell.mesh(mesh.p[:, : len(start)].copy(), mesh.t), cell.element(), intorder=2)
    laplace = skfem.BilinearForm(lambda u, v, w: w.stiffness * dot(grad(u), grad(v)))
    stiffness = np.ones((mesh.nelements, 1))
    for _ in range(1 + _STIFFENINGS):
        scalar = laplace.assemble(basis, stiffness=stiffness + 0 * basis.dx)
        matrix = sparse.csr_array(sparse.kron(scalar, sparse.eye_array(mesh.dim())))
        firm = matrix.diagonal()
        for apart in springs:
            matrix += _SPRING * apart.T @ sparse.diags_array(abs(apart) @ firm) @ apart
        motion = _smoothest(matrix, np.zeros(start.size), start, freedom)
        squares = sum((grad(basis.interpolate(part)) ** 2).sum(axis=0) for part in motion.T)
        strain = squares.mean(axis=1, keepdims=True)
        stiffness = np.sqrt(stiffness * (1 + strain / (strain.mean() or 1)))
    return motion


def _springs(outline: Outline, one: Array, other: Array) -> Sparse:
    """Return the rows that say how far the vertices of some facets slide over those they touch."""
    count = outline.mesh.nvertices
    places = outline.nodes[:count]
    vertices = np.unique(outline.surface.linear.facets[one])
    met = outline.surface.linear[other].project(places[vertices], places)
    size = np.ptp(places[met.nodes], axis=1).max(axis=1)
    near = (met.outside < 1e-6) & (abs(met.distance) < size / 4)
    if not near.any():
        return sparse.csr_array((0, places.size))
    rows = np.repeat(np.arange(near.sum()), met.nodes.shape[1])
    entries = met.weights[near].ravel(), (rows, met.nodes[near].ravel())
    opposite = sparse.csr_array(entries, shape=(near.sum(), count))
    apart = sparse.eye_array(count, format="csr")[vertices[near]] - opposite
    unit = np.eye(places.shape[1])
    sideways = unit - met.normal[near, :, None] * met.normal[near, None]
    return sparse.csr_array(_blocks(sideways) @ sparse.kron(apart, unit))


def _smoothest(matrix: Sparse, load: Array, start: Array, freedom: Array) -> Array:
    """Return the motion of least energy that differs from `start` only as `freedom` allows."""
    if not freedom.any():
        return start
    free = _blocks(freedom)
    size = sparse.diags_array(np.repeat(_node_sizes(matrix, start.shape[1]), start.shape[1]))
    held = size @ (sparse.eye_array(start.size) - free)  # stands in for what may not move
    loose = 1e-14 * size  # stops a face that nothing holds
    factor = factor_definite(free @ matrix @ free + held + loose, start.shape[1])
    change = free @ factor.solve(free @ (load - matrix @ start.ravel()))
    return start + change.reshape(start.shape)


def _node_sizes(matrix: Sparse, dim: int) -> Array:
    sizes = matrix.diagonal().reshape(-1, dim).max(axis=1)
    return np.where(sizes > 0, sizes, 1.0)


def _blocks(blocks: Array) -> Sparse:
    """Return the block-diagonal matrix of (count, dim, dim)."""
    count = len(blocks)
    return sparse.csr_array(sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))))
