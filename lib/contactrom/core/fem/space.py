"""The finite element space: nodes, cells, regions, and the mesh's named parts on them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array
from contactrom.core.fem.boundary import BoundarySamples, sample_boundary
from contactrom.core.problem.cells import cell_of_mesh
from contactrom.core.problem.mesh import facets_of, groups


class Space:
    """Lagrange elements on a mesh. Unknown `dim * node + axis` is a displacement.

    A region is a set of cells with one material, one scale and one thermal strain. With `revolved`,
    the mesh is the section of a body of revolution, and x is the radius. If a morph has moved the
    mesh, `unmoved` is the space on the mesh as it was given. Else it is this space.
    """

    def __init__(
        self,
        mesh: skfem.Mesh,
        order: int,
        revolved: bool,
        region_of_cell: Array,
        unmoved: "Space | None" = None,
    ) -> None:
        self._unmoved = unmoved
        self._named_mesh = mesh  # the one in `basis` may lack the names
        self.order = order
        self.revolved = revolved
        cell = cell_of_mesh(mesh)
        if order < cell.order:
            vertices = mesh.p[:, : mesh.nvertices].copy()
            mesh = cell.of_order(1).mesh(vertices, mesh.t)
        self.dim: int = mesh.dim()
        if mesh.affine and not revolved:
            self._quadrature_degree = max(2, 2 * order - 2)
        else:
            self._quadrature_degree = 2 * order
        element = cell.of_order(order).element()
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat cell is reported below
            self.basis = skfem.CellBasis(mesh, element, intorder=self._quadrature_degree)
        _check_cells(self.basis)

        self.nodes: Array = self.basis.doflocs.T  # (nodes, dim)
        self.cells: Array = self.basis.element_dofs.T  # (cells, nodes of a cell)
        self.size: int = self.nodes.size  # the number of unknowns
        self.extent = float(np.ptp(self.nodes, axis=0).max())
        self.rounding = 1e-14 * float(abs(self.nodes).max())  # of a position, and so of a gap
        self.region_of_cell = region_of_cell
        self.region_of_node = np.empty(len(self.nodes), dtype=int)
        self.region_of_node[self.basis.element_dofs] = region_of_cell

    @property
    def unmoved(self) -> "Space":
        """The space by whose places things are chosen and ordered, alike in every shape."""
        return self._unmoved or self

    @cached_property
    def body_of_node(self) -> Array:
        """Each node's body, (nodes,). A body is a set of cells that are connected by nodes."""
        cells = self.basis.element_dofs
        first_nodes = np.broadcast_to(cells[0], cells.shape)
        links = np.ones(cells.size), (first_nodes.ravel(), cells.ravel())
        graph = sparse.coo_array(links, shape=(len(self.nodes), len(self.nodes)))
        return connected_components(graph, directed=False)[1]

    @cached_property
    def piece_of_cell(self) -> Array:
        """Each cell's piece, (cells,). A piece is a set of cells that are connected by facets.

        The pieces of one body share only nodes or edges, about which they may turn.
        """
        neighbours = self.basis.mesh.f2t
        neighbours = neighbours[:, neighbours[1] >= 0]
        links = np.ones(neighbours.shape[1]), tuple(neighbours)
        graph = sparse.coo_array(links, shape=(len(self.cells), len(self.cells)))
        return connected_components(graph, directed=False)[1]

    @cached_property
    def subdomains(self) -> dict[str, Array]:
        """Name -> cells."""
        return groups(self._named_mesh, "subdomains")

    def entries(self, nodes: Array) -> Array:
        """Return the entries of u that belong to some nodes, (nodes * dim,)."""
        return (self.dim * nodes[:, None] + np.arange(self.dim)).ravel()

    def region_basis(self, index: int, degree: int | None = None) -> skfem.CellBasis:
        """Return the basis on one region, by default with the quadrature of the stiffness."""
        return self.basis_on(np.flatnonzero(self.region_of_cell == index), degree)

    def basis_on(self, cells: Array, degree: int | None = None) -> skfem.CellBasis:
        """Return the basis on some cells, by default with the quadrature of the stiffness."""
        basis = skfem.CellBasis(
            self.basis.mesh,
            self.basis.elem,
            intorder=degree or self._quadrature_degree,
            elements=cells,
            dofs=self.basis.dofs,
        )
        basis.dx = self.volumes(basis)
        return basis

    def volumes(self, basis: skfem.CellBasis) -> Array:
        """Return the volume of each quadrature point, (cells, points): a whole ring if revolved."""
        if not self.revolved:
            return basis.dx
        radius = np.asarray(basis.global_coordinates())[0]
        return basis.dx * 2 * np.pi * radius

    def samples(self, name: str, rule: tuple[Array, Array] | None = None) -> BoundarySamples:
        """Return the quadrature points of a boundary."""
        return self.samples_on(self.facets(name), rule)

    def samples_on(self, facets: Array, rule: tuple[Array, Array] | None = None) -> BoundarySamples:
        """Return the quadrature points of some facets. If revolved, each stands for a ring."""
        samples = sample_boundary(self.basis, facets, rule)
        if not self.revolved:
            return samples
        radius = samples.position[:, 0]
        return replace(samples, weight=samples.weight * 2 * np.pi * radius)

    def facets(self, name: str, on_axis: bool = False) -> Array:
        """Return the facets of a boundary, or those that a node set covers. A rope has cells.

        Facets on the axis of revolution have no area, and are left out unless `on_axis` is set.
        """
        if self.dim == 1:
            return self.subdomains[name]
        facets = facets_of(self._named_mesh, name)
        if on_axis or not self.revolved:
            return facets
        mesh = self.basis.mesh
        radii = abs(mesh.p[0, mesh.facets[:, facets]])
        off_axis = (radii > 1e-9 * self.extent).any(axis=0)
        return facets[off_axis] if off_axis.any() else facets

    def node_set(self, name: str) -> Array | None:
        """Return the nodes of a node set that carry unknowns, or None for a boundary."""
        if self.dim == 1 or name in groups(self._named_mesh, "boundaries"):
            return None
        nodes = groups(self._named_mesh, "node_sets")[name]
        nodes = nodes[nodes < len(self.nodes)]
        if not len(nodes):
            raise InputError(f"The node set {name!r} holds no vertex, so it needs order=2.")
        return nodes

    def nodes_of(self, name: str) -> Array:
        """Return the nodes of a boundary or a node set.

        For second order, a set of vertices also takes the nodes between them, which a support
        would otherwise leave free.
        """
        nodes = self.node_set(name)
        if nodes is None:
            return self.basis.get_dofs(facets_of(self._named_mesh, name)).all()
        if self.order == 1 or nodes.max() >= self.basis.mesh.nvertices:
            return nodes
        return self._with_nodes_between(nodes, self.facets(name, on_axis=True))

    def _with_nodes_between(self, vertices: Array, facets: Array) -> Array:
        """Add the second-order nodes to a set of vertices that covers these outer facets.

        They are the nodes of those facets and, elsewhere, those of the edges that join two of the
        vertices, and the centres of the faces and cells that these enclose.
        """
        basis = self.basis
        on_facets = basis.get_dofs(facets).all() if len(facets) else vertices[:0]
        edges = basis.mesh.facets if self.dim == 2 else basis.mesh.edges
        middles = basis.facet_dofs if self.dim == 2 else basis.edge_dofs
        joining = np.isin(edges, vertices).all(axis=0) & ~np.isin(edges, on_facets).all(axis=0)
        nodes = np.unique(np.concatenate([vertices, on_facets, middles[0, joining]]))
        if self.dim == 3 and basis.facet_dofs.size:
            nodes = np.union1d(nodes, basis.facet_dofs[0, self._enclosed_facets(nodes)])
        if basis.interior_dofs.size:
            enclosed_cells = np.isin(self.cells[:, :-1], nodes).all(axis=1)
            nodes = np.union1d(nodes, basis.interior_dofs[0, enclosed_cells])
        return nodes

    def faces_in(self, nodes: Array) -> Array:
        """Return the second-order facets that a set of nodes stands for.

        These are the outer facets whose corners and mid-side nodes it holds, or else the inner
        ones. A set that holds a whole cell is a volume, and stands for none.
        """
        if self.order == 1 or np.isin(self.cells, nodes).all(axis=1).any():
            return nodes[:0]
        facets = np.flatnonzero(self._enclosed_facets(nodes))
        outer = facets[self.basis.mesh.f2t[1, facets] < 0]
        return outer if len(outer) else facets

    def _enclosed_facets(self, nodes: Array) -> Array:
        """Say which facets have all their corners and mid-side nodes among these, (facets,)."""
        mesh = self.basis.mesh
        middles = self.basis.facet_dofs if self.dim == 2 else self.basis.edge_dofs[0, mesh.f2e]
        return np.all(np.isin(np.vstack([mesh.facets, middles]), nodes), axis=0)


def _check_cells(basis: skfem.CellBasis) -> None:
    """Raise if a cell is flat or folded. Clockwise cells, and collapsed corners, are fine."""
    mesh = basis.mesh
    jacobian = basis.mapping.detDF(np.hstack([basis.X, mesh.refdom.p]))  # Gauss points, corners
    jacobian = jacobian * np.sign(jacobian[:, :1])
    box_volume = np.ptp(mesh.p[:, mesh.t], axis=1).max(axis=0) ** mesh.dim()
    flat = jacobian[:, : len(basis.W)].min(axis=1) <= 1e-13 * box_volume
    folded = jacobian.min(axis=1) < -1e-9 * box_volume
    bad = np.flatnonzero(flat | folded)
    if len(bad):
        raise InputError(
            f"{len(bad)} cells are flat or inverted; the first is cell {bad[0]}, near "
            f"{mesh.p[:, mesh.t[:, bad[0]]].mean(axis=1)}. Mend the mesh."
        )
