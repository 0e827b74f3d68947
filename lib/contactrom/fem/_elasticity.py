"""The linear elastic part of a problem, assembled once for all parameter values."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.models.poisson import laplace, mass

from contactrom._errors import InputError
from contactrom._types import Array, Sparse, Values
from contactrom.fem import _forms
from contactrom.fem._boundary import BoundarySamples, sample_boundary
from contactrom.fem._coefficients import Coefficients
from contactrom.fem._loads import PATCH_RULE, Load, stress_loads
from contactrom.problem._mesh import KINDS, facets_of, groups, is_second_order, owners
from contactrom.problem._parameters import Scalar, evaluate, slopes
from contactrom.problem._patch import Patch
from contactrom.problem._problem import Problem


class Elasticity:
    """Stiffness, supports and loads, each a sum of fixed arrays times `coefficients`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.middle = {name: (p.low + p.high) / 2 for name, p in problem.parameters.items()}
        mesh = problem.mesh
        if problem.order == 1 and is_second_order(mesh):
            straight = next(kind for kind in KINDS if isinstance(mesh, kind))
            mesh = straight(mesh.p[:, : mesh.nvertices].copy(), mesh.t)
        self.dim: int = mesh.dim()
        order = problem.order or 1
        self.revolved = problem.model == "axisymmetric"
        degree = max(2, 2 * order - 2) if mesh.affine and not self.revolved else 2 * order
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat cell is reported below
            self.basis = skfem.CellBasis(mesh, _forms.element(mesh.refdom, order), intorder=degree)
        _check_cells(self.basis)
        self.nodes: Array = self.basis.doflocs.T
        self.rounding = 1e-14 * float(abs(self.nodes).max())  # of a position, and so of a gap
        self.cells: Array = self.basis.element_dofs.T
        self.size: int = self.nodes.size

        materials, material_of = owners(problem.mesh, problem.material)
        scales, scale_of = owners(problem.mesh, problem.scale)
        pairs, region = np.unique([material_of, scale_of], axis=1, return_inverse=True)
        self.region_of_cell: Array = region.ravel()
        self.region_of_node = np.empty(len(self.nodes), dtype=int)
        self.region_of_node[self.basis.element_dofs] = self.region_of_cell
        self.lame = np.array([_forms.lame(materials[m].poisson, problem.model) for m in pairs[0]])
        self.matrices: list[Sparse] = [
            _forms.stiffness(self._region_basis(index, degree), first, shear, self.revolved)
            for index, (first, shear) in enumerate(self.lame)
        ]
        supports, self.support_shapes, self.fixed = self._supports()
        loads, self.load_vectors = self._loads(scale_of)
        self.coefficients = Coefficients(
            self.dim,
            tuple(materials[m] for m in pairs[0]),
            tuple(scales[s] if s >= 0 else None for s in pairs[1]),
            supports,
            loads,
            self.dim + self.revolved,
        )

    def prescribed(self, values: Values) -> Array:
        """Return the field that has the supports' displacements and is zero elsewhere."""
        return self.support_shapes @ self.coefficients.support(values)

    def load(self, values: Values) -> Array:
        """Return the nodal forces of the pressures and forces."""
        return self.load_vectors @ self.coefficients.load(values)

    def strain_energy(self, field: Array, values: Values) -> float:
        """Return half the integral of stress times strain."""
        energies = [field @ (matrix @ field) for matrix in self.matrices]
        return float(self.coefficients.stiffness(values) @ energies) / 2

    def inner_product(self, values: Values | None = None) -> Sparse:
        """Return the Gram matrix of |v|^2 + l^2 |grad v|^2, where l is half the mesh's extent.

        This is (65) of Niakh et al. (2023), on the scaled bodies if `values` is given.
        """
        if values is None:
            return self._unscaled_product
        return _forms.by_component(sum(f * m for f, m in self._norm_terms(values)), self.dim)

    @cached_property
    def _unscaled_product(self) -> Sparse:
        return _forms.by_component(sum(matrix for _, matrix in self._norm_terms(None)), self.dim)

    def norm(self, fields: list[Array], values: Values) -> Array:
        """Return the norms of `inner_product` for fields of shape (nodes, dim)."""
        terms = self._norm_terms(values)
        return np.sqrt([max(sum(f * np.vdot(v, m @ v) for f, m in terms), 0) for v in fields])

    def _norm_terms(self, values: Values | None) -> list[tuple[float, Sparse]]:
        scale = np.ones(len(self.lame)) if values is None else self.coefficients.scale(values)
        terms, dim = [], self.coefficients.solid_dim
        for s, (plain, gradient) in zip(scale, self._norm_matrices, strict=True):
            terms += [(s**dim, plain), (s ** (dim - 2), gradient)]
        return terms

    @cached_property
    def _norm_matrices(self) -> list[tuple[Sparse, Sparse]]:
        degree = 2 * (self.problem.order or 1)
        bases = [self._region_basis(index, degree) for index in range(len(self.lame))]
        length = np.ptp(self.nodes, axis=0).max() / 2
        return [(mass.assemble(basis), length**2 * laplace.assemble(basis)) for basis in bases]

    def _region_basis(self, index: int, degree: int) -> skfem.CellBasis:
        cells = np.flatnonzero(self.region_of_cell == index)
        basis = skfem.CellBasis(
            self.basis.mesh, self.basis.elem, intorder=degree, elements=cells, dofs=self.basis.dofs
        )
        basis.dx = self.volumes(basis)
        return basis

    def volumes(self, basis: skfem.CellBasis) -> Array:
        """Return the volume of each quadrature point: a whole ring, in a body of revolution."""
        return (
            basis.dx * 2 * np.pi * np.asarray(basis.global_coordinates())[0]
            if self.revolved
            else basis.dx
        )

    def samples(self, name: str, rule: tuple[Array, Array] | None = None) -> BoundarySamples:
        """Return the quadrature points of a boundary."""
        at = sample_boundary(self.basis, self.facets(name), rule)
        return (
            replace(at, weight=at.weight * 2 * np.pi * at.position[:, 0]) if self.revolved else at
        )

    def facets(self, name: str) -> Array:
        """Return the facets of a boundary, or those that a node set covers. A rope has cells."""
        mesh = self.problem.mesh
        return groups(mesh, "subdomains")[name] if self.dim == 1 else facets_of(mesh, name)

    def _node_set(self, name: str) -> Array | None:
        """Return the nodes of a node set that carry unknowns, or None for a boundary."""
        mesh = self.problem.mesh
        if self.dim == 1 or name in groups(mesh, "boundaries"):
            return None
        nodes = groups(mesh, "node_sets")[name]
        if not len(nodes := nodes[nodes < len(self.nodes)]):
            raise InputError(f"The node set {name!r} holds no vertex, so it needs order=2.")
        return nodes

    def nodes_of(self, name: str) -> Array:
        """Return the nodes of a boundary or a node set.

        For second order, a set of vertices also takes the nodes between them, which a support
        would otherwise leave free: those of the outer facets that it covers, and elsewhere those
        of the edges that join two of its vertices.
        """
        mesh, nodes = self.basis.mesh, self._node_set(name)
        if nodes is None:
            return self.basis.get_dofs(facets_of(self.problem.mesh, name)).all()
        if self.problem.order == 1 or nodes.max() >= mesh.nvertices:
            return nodes
        facets = self.facets(name)
        covered = self.basis.get_dofs(facets).all() if len(facets) else nodes[:0]
        edges, middles = (
            (mesh.facets, self.basis.facet_dofs)
            if self.dim == 2
            else (mesh.edges, self.basis.edge_dofs)
        )
        joining = np.isin(edges, nodes).all(axis=0) & ~np.isin(edges, covered).all(axis=0)
        return np.unique(np.concatenate([nodes, covered, middles[0, joining]]))

    def _supports(self) -> tuple[tuple[Scalar, ...], Array, Array]:
        """Split the prescribed displacements into a constant shape and one for each parameter."""
        parameters = list(self.problem.parameters.values())
        origin = dict.fromkeys(self.problem.parameters, 0.0)
        shapes = np.zeros((self.size, 1 + len(parameters)))
        owner = np.full(self.size, -1)
        names = [*self.problem.displacement, "the axis"]
        if self.revolved:
            owner[::2][self.nodes[:, 0] < 1e-9 * self.nodes[:, 0].max()] = len(names) - 1
        for index, (name, components) in enumerate(self.problem.displacement.items()):
            nodes = self.nodes_of(name)
            for axis, value in enumerate(components):
                if value is None:
                    continue
                row = [evaluate(value, origin), *(slopes(value).get(p, 0.0) for p in parameters)]
                dofs = self.dim * nodes + axis
                same = np.isclose(shapes[dofs], row, rtol=1e-12, atol=0).all(axis=1)
                if len(clash := dofs[(owner[dofs] >= 0) & ~same]):
                    raise InputError(
                        f"{names[owner[clash[0]]]!r} and {name!r} prescribe different "
                        f"{'xyz'[axis]} displacements at {self.nodes[clash[0] // self.dim]}. "
                        "Make them equal, or leave one free with None."
                    )
                shapes[dofs], owner[dofs] = row, index
        used = np.flatnonzero(shapes.any(axis=0))
        factors: list[Scalar] = [1.0, *parameters]
        return tuple(factors[i] for i in used), shapes[:, used], owner >= 0

    def _loads(self, scale_of_cell: Array) -> tuple[tuple[Load, ...], Sparse]:
        found: list[tuple[Load, Sparse]] = []
        stresses: list[tuple[str, Any]] = [
            *self.problem.pressure.items(),
            *self.problem.traction.items(),
        ]
        for name, given in stresses:
            at = self.samples(name, PATCH_RULE if isinstance(given, Patch) else None)
            found += stress_loads(at, self.region_of_cell[at.cell], given)
        for name, force in self.problem.force.items():
            share = np.zeros(len(self.nodes))
            if (nodes := self._node_set(name)) is not None:
                share[nodes] = 1
            else:
                at = self.samples(name)
                if np.ptp(scale_of_cell[at.cell]):
                    raise InputError(f"The force on {name!r} spans bodies of different scales.")
                share = at.value.T @ at.weight
            if not share.sum() > 0:
                raise InputError(f"The force on {name!r} has no area: it lies on the axis.")
            for amount, axis in zip(force, np.eye(self.dim), strict=True):
                vector = np.outer(share / share.sum(), axis).reshape(-1, 1)
                found += [(Load(amount, None), sparse.csr_array(vector))] if amount != 0 else []
        vectors = [sparse.csr_array((self.size, 0)), *(vector for _, vector in found)]
        return tuple(load for load, _ in found), sparse.hstack(vectors, format="csr")


def _check_cells(basis: skfem.CellBasis) -> None:
    """Raise if a cell is flat or folded. Clockwise cells are fine."""
    mesh = basis.mesh
    jacobian = basis.mapping.detDF(np.hstack([basis.X, mesh.refdom.p]))
    jacobian = jacobian * np.sign(jacobian[:, :1])
    extent = np.ptp(mesh.p[:, mesh.t], axis=1).max(axis=0) ** mesh.dim()
    inner, corner = jacobian[:, : len(basis.W)].min(axis=1), jacobian.min(axis=1)
    bad = (inner <= 1e-13 * extent) | (corner < -1e-9 * extent)
    if bad.any():
        first = np.flatnonzero(bad)[0]
        raise InputError(
            f"{bad.sum()} cells are flat or inverted; the first is cell {first}, near "
            f"{mesh.p[:, mesh.t[:, first]].mean(axis=1)}. Mend the mesh."
        )
