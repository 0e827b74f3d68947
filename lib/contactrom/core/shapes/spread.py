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
_FIRM = 100.0  # touching faces are so much stiffer than the inside, and their bond than they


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
        sliding |= outline.touching(np.concatenate(both))
    freedom = outline.freedom(sliding)

    mesh = outline.mesh
    vertices = slice(mesh.nvertices)
    on_moved = np.isin(np.arange(mesh.nvertices), outline.surface.facets[moved])[:, None, None]
    start = _within_moved(outline, moved, wanted, motion[vertices], freedom[vertices] * on_moved)
    at_vertices = _inside(mesh, start, freedom[vertices] * ~on_moved, _skins(outline, sides))

    between = between_vertices(mesh.elem, mesh.dofs.element_dofs.T, at_vertices)
    stuck = ~freedom.any(axis=(1, 2)) & ~np.isin(
        np.arange(len(motion)), outline.surface.facets[leaves]
    )
    motion += np.einsum("nij,nj->ni", freedom, between - motion)
    motion[stuck] = between[stuck]
    motion[vertices] = at_vertices
    return motion


def _within_moved(
    outline: Outline, moved: Array, wanted: Array, motion: Array, freedom: Array
) -> Array:
    """Spread the moved face's nodes over it, where its slanting neighbours change its size."""
    corners = outline.surface.linear.facets[moved]
    local = _facet_laplace(outline.nodes[corners])
    load = np.zeros_like(motion)
    np.add.at(load, corners, local @ wanted[moved, : corners.shape[1]])
    matrix = _assembled(local, corners, *motion.shape)
    return _smoothest(matrix, load.ravel(), motion, freedom)


def _facet_laplace(corners: Array) -> Array:
    """Return the matrix of Laplace's equation within each facet, from (facets, corners, dim)."""
    count = corners.shape[1]
    if count == 2:
        lengths = np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1)
        return np.array([[1, -1], [-1, 1]]) / lengths[:, None, None]
    local = np.zeros((len(corners), count, count))
    for triangle in np.array([[0, 1, 2], [0, 2, 3]][: count - 2]):
        edges = corners[:, np.roll(triangle, 1)] - corners[:, np.roll(triangle, -1)]
        twice = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1)
        twice[twice == 0] = np.inf  # half of a collapsed quadrilateral
        local[:, triangle[:, None], triangle] += edges @ edges.mT / (2 * twice[:, None, None])
    return local


def _assembled(local: Array, corners: Array, count: int, dim: int) -> Sparse:
    """Add up the facets' matrices, for each component of the motion of `count` vertices."""
    rows, columns = np.broadcast_arrays(corners[:, :, None], corners[:, None])
    scalar = sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), (count, count))
    return sparse.csr_array(sparse.kron(scalar, sparse.eye_array(dim)))


def _skins(outline: Outline, sides: list[tuple[Array, Array]]) -> Sparse:
    """Return the stiffness that makes touching faces stretch evenly, and slide as one."""
    shape = outline.mesh.nvertices, outline.mesh.dim()
    facets = np.unique([facet for both in sides for side in both for facet in side])
    corners = outline.surface.linear.facets[facets.astype(int)]
    thickness = _FIRM * np.ptp(outline.nodes, axis=0).max()
    matrix = thickness * _assembled(_facet_laplace(outline.nodes[corners]), corners, *shape)
    diagonal = matrix.diagonal()
    for both in sides:
        for apart in (_slip(outline, *both), _slip(outline, *both[::-1])):
            matrix += _FIRM * apart.T @ sparse.diags_array(abs(apart) @ diagonal) @ apart
    return matrix


def _inside(mesh: skfem.Mesh, start: Array, freedom: Array, skins: Sparse) -> Array:
    """Solve Laplace's equation for each component.

    Its gradient peaks at inner corners, where cells would fold first. Stiffening evens that out,
    and leaves a uniform stretch as it is.
    """
    cell = cell_of_mesh(mesh).of_order(1)
    basis = skfem.CellBasis(
        cell.mesh(mesh.p[:, : len(start)].copy(), mesh.t), cell.element(), intorder=2
    )
    laplace = skfem.BilinearForm(lambda u, v, w: w.stiffness * dot(grad(u), grad(v)))
    stiffness = np.ones((mesh.nelements, 1))
    for _ in range(1 + _STIFFENINGS):
        scalar = laplace.assemble(basis, stiffness=stiffness + 0 * basis.dx)
        matrix = skins + sparse.kron(scalar, sparse.eye_array(mesh.dim()), format="csr")
        motion = _smoothest(matrix, np.zeros(start.size), start, freedom)
        squares = sum((grad(basis.interpolate(part)) ** 2).sum(axis=0) for part in motion.T)
        strain = squares.mean(axis=1, keepdims=True)
        stiffness = np.sqrt(stiffness * (1 + strain / (strain.mean() or 1)))
    return motion


def _slip(outline: Outline, one: Array, other: Array) -> Sparse:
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
