"""The faces of a part, their normals, and how a node may slide without changing them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import skfem

from contactrom.core.common.types import Array
from contactrom.core.contact.faces import split_vertices, vertex_normals
from contactrom.core.contact.quadrics import smooth_normals
from contactrom.core.contact.surface import Surface, groups_sharing, unit
from contactrom.core.problem.cells import cell_of_mesh
from contactrom.core.problem.mesh import facets_of, groups

_CREASE = 35.0  # degrees between two facets, above which they are on two faces
_PARALLEL = 1e-5  # radians, below which two normals are the same


@dataclass(frozen=True, eq=False)
class Outline:
    """The outer facets, and those between subdomains.

    A face is a set of facets that join smoothly and have the same names.

    Attributes:
        numbers: (facets,): the mesh's numbers of the facets, sorted.
        face: (facets,): the face of each.
        plane: (facets,): facets with the same number lie side by side in one plane. -1 if curved.
        morphed: (facets,): marks those that any morph names.
        normals: (facets, nodes of a facet, dim): those of the surface that the mesh stands for.
    """

    mesh: skfem.Mesh
    surface: Surface
    numbers: Array
    face: Array
    plane: Array
    morphed: Array
    normals: Array

    @classmethod
    def of(cls, mesh: skfem.Mesh, moved: list[str]) -> Outline:
        """Find the faces. The boundaries in `moved` end faces, even if they are node sets."""
        cell = cell_of_mesh(mesh)
        subdomain = _labels(mesh.nelements, list(groups(mesh, "subdomains").values()))
        named = [facets_of(mesh, name) for name in [*groups(mesh, "boundaries"), *moved]]
        name = _labels(mesh.nfacets, named)
        one, other = mesh.f2t
        numbers = np.flatnonzero((other < 0) | (subdomain[one] != subdomain[other]))
        surface = Surface.of(skfem.CellBasis(mesh, cell.element(), intorder=2), cell.order, numbers)

        nodes = mesh.doflocs.T
        smooth = split_vertices(surface, nodes, _CREASE)
        split = _apart(smooth, name[numbers], subdomain[one[numbers]])
        plane = _planes(surface, nodes, split)
        normals = _normals(surface, nodes, split, plane)
        morphed = np.isin(numbers, np.concatenate(named[-len(moved) :]))
        return cls(mesh, surface, numbers, groups_sharing(split), plane, morphed, normals)

    @property
    def nodes(self) -> Array:
        """(nodes, dim): the places of all the mesh's nodes."""
        return self.mesh.doflocs.T

    def facets_of(self, name: str) -> Array:
        """Return where the facets of a boundary stand among ours."""
        return np.searchsorted(self.numbers, facets_of(self.mesh, name))

    def touching(self, facets: Array) -> Array:
        """Mark the facets of all faces that share a node with these facets."""
        shares = np.isin(self.surface.facets, self.surface.facets[facets]).any(axis=1)
        return np.isin(self.face, self.face[shares])

    def freedom(self, sliding: Array) -> Array:
        """Return the projector on the motions of each node that change no face: (nodes, dim, dim).

        A node may slide in a plane, or along a cylinder or a cone, and on the rim of a face only
        along that rim. The nodes of facets that are not marked as `sliding` stay where they are.
        """
        nodes = self.nodes
        dim = nodes.shape[1]
        facets = self.surface.facets
        blocked = np.zeros((len(nodes), dim, dim))
        np.add.at(blocked, facets, np.where(sliding[:, None, None, None], self.across, np.eye(dim)))

        ends = self._rims()
        tangent = unit(nodes[ends[:, -1]] - nodes[ends[:, 0]])  # zero in 2D, where a rim is a node
        np.add.at(blocked, ends, (np.eye(dim) - tangent[:, :, None] * tangent[:, None])[:, None])

        for points in groups(self.mesh, "node_sets").values():
            if len(points) == 1:  # a named point
                blocked[points] = np.eye(dim)

        sizes, axes = np.linalg.eigh(blocked)
        free = axes * (sizes < 100 * _PARALLEL**2)[:, None]
        return free @ free.mT

    @cached_property
    def curved(self) -> Array:
        """Marks the facets that stand for a curved surface."""
        return np.ptp(self.normals, axis=1).max(axis=1) > _PARALLEL

    @cached_property
    def across(self) -> Array:
        """Weights of the directions that lead off each facet's surface, at each of its nodes.

        They are (facets, nodes of a facet, dim, dim), and zero along its straight lines.
        """
        normals = self.normals
        places = self.nodes[self.surface.facets]
        dim = places.shape[2]
        spanned = np.einsum("fni,fnj->fij", normals, normals) / normals.shape[1]
        across = np.repeat(spanned[:, None], normals.shape[1], axis=1)

        # All tangent planes of a cone pass through its apex. That of a cylinder is infinitely far.
        for face in np.unique(self.face[self.curved]) if dim == 3 else ():
            facets = np.flatnonzero(self.curved & (self.face == face))
            relative = places[facets] - places[facets].mean(axis=(0, 1))
            relative /= abs(relative).max()
            planes = np.dstack([normals[facets], -np.vecdot(normals[facets], relative)])
            planes = np.vstack([planes.reshape(-1, 4), np.zeros((1, 4))])
            _, misfits, apexes = np.linalg.svd(planes, full_matrices=False)
            if misfits[3] < _PARALLEL * misfits[0] < misfits[2]:
                lines = unit(apexes[3, :3] - apexes[3, 3] * relative)
                across[facets] = np.eye(3) - lines[..., None] * lines[:, :, None]
        return across

    def strays(self, motion: Array, named: Array) -> Array:
        """Return how far a motion takes each node off the straight lines of a curved face.

        That is over the size of its facet, for the faces that the morph has not `named`: (nodes,).
        """
        facets = np.flatnonzero(self.curved & ~named)
        nodes = self.surface.facets[facets]
        sizes, axes = np.linalg.eigh(self.across[facets])
        off = np.einsum("fnij,fni->fnj", axes, motion[nodes]) * (sizes > 100 * _PARALLEL**2)
        length = np.ptp(self.nodes[nodes], axis=1).max(axis=1, initial=0)
        strays = np.zeros(len(motion))
        np.maximum.at(strays, nodes, np.linalg.norm(off, axis=2) / length[:, None])
        return strays

    def _rims(self) -> Array:
        """Return the vertices of the edges at which a face ends: (edges, dim - 1)."""
        vertices = self.surface.linear.facets
        edges = vertices[:, :, None]
        if vertices.shape[1] > 2:
            edges = np.sort(np.dstack([vertices, np.roll(vertices, -1, axis=1)]), axis=2)
        faces = np.repeat(self.face, edges.shape[1])
        keyed = np.column_stack([faces, edges.reshape(len(faces), -1)])
        distinct, count = np.unique(keyed, axis=0, return_counts=True)
        return distinct[count == 1, 1:]


def _labels(count: int, sets: list[Array]) -> Array:
    """Number `count` items so that two have the same number if they are in the same sets."""
    label = np.zeros(count, dtype=int)
    for members in sets:
        label[members] += label.max() + 1
        label = np.unique(label, return_inverse=True)[1]
    return label


def _apart(split: Array, *labels: Array) -> Array:
    """Number the facets' vertices anew, so that facets with different labels share none."""
    keys = np.broadcast_arrays(split, *(label[:, None] for label in labels))
    rows = np.stack(keys, axis=2).reshape(split.size, -1)
    return np.unique(rows, axis=0, return_inverse=True)[1].reshape(split.shape)


def _planes(surface: Surface, nodes: Array, split: Array) -> Array:
    """Number the connected sets of facets that lie in one plane. A curved facet gets -1."""
    own = surface.normals_by_facet(nodes)
    coplanar = split_vertices(surface, nodes, np.degrees(_PARALLEL))
    both = np.unique(split * (coplanar.max() + 1) + coplanar, return_inverse=True)[1]
    flat = np.ptp(own, axis=1).max(axis=1) < _PARALLEL
    alone = np.where(flat, -1, np.arange(len(flat)))
    return np.where(flat, groups_sharing(_apart(both.reshape(split.shape), alone)), -1)


def _normals(surface: Surface, nodes: Array, split: Array, plane: Array) -> Array:
    """Return normals that are exact on planes, cylinders, cones and spheres.

    A face may join several of these smoothly, as the outline of a lug does. So its flat parts are
    taken out before a quadric is tried on each of the others.
    """
    own = surface.normals_by_facet(nodes)
    vertices = split.shape[1]
    level = np.linalg.norm(vertex_normals(surface, nodes, split) - own[:, :vertices], axis=2)
    crowded = np.bincount(split.ravel())[split] >= vertices  # not so on the rim of a face
    face = groups_sharing(split)
    inner = ((level < _PARALLEL) & crowded).any(axis=1)
    bent = np.isin(face, face[(level > _PARALLEL).any(axis=1) | (plane < 0)])
    curved = np.flatnonzero(bent & ((plane < 0) | ~np.isin(plane, plane[inner])))
    if len(curved):
        fitted, exact = smooth_normals(surface[curved], nodes, _apart(split[curved]))
        if own.shape[1] > vertices:  # a curved facet knows its normal between its vertices
            fitted[~exact, vertices:] = own[curved[~exact], vertices:]
        own[curved] = fitted
    return own
