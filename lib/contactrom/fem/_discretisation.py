"""The two discretisations of contact, in one form.

Both seek the displacement u and the contact forces z in
    matrix @ u = load + trace.T @ rotation.T @ z,
where z and the opening of `Constraint` obey the contact and friction laws.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from contactrom._errors import InputError
from contactrom._types import Array, Sparse, Values
from contactrom.fem._boundary import BoundarySamples
from contactrom.fem._contact_points import ContactPoints, block_diagonal
from contactrom.fem._elasticity import Elasticity
from contactrom.fem._factor import factor
from contactrom.fem._forms import by_component, traction
from contactrom.fem._multipliers import along, multipliers
from contactrom.fem._pairing import PairedPoints
from contactrom.fem._rigid import rigid_motions
from contactrom.fem._surface import Surface, unit
from contactrom.problem._obstacles import Plane


@dataclass(frozen=True)
class Discretisation:
    """A problem as arrays that do not depend on the parameters."""

    elasticity: Elasticity
    points: ContactPoints
    trace: Sparse  # unknowns -> the vectors that the contact points see
    matrices: list[Sparse]  # one a region
    value: Sparse  # nodal values -> values at the contact points, on the boundary that owns them

    @cached_property
    def to_nodes(self) -> Sparse:
        """Takes values at the contact points to the nodes, for output."""
        weights = self.value.multiply(self.value).T @ sparse.diags_array(self.points.area)
        total = weights.sum(axis=1)
        return (sparse.diags_array(1 / np.where(total > 0, total, 1)) @ weights).tocsr()

    def matrix(self, values: Values) -> Sparse:
        """Return the matrix of the linear part."""
        factors = self.elasticity.coefficients.stiffness(values)
        return sum(f * matrix for f, matrix in zip(factors, self.matrices, strict=True))

    def internal_force(self, field: Array, values: Values) -> Array:
        """Return matrix(values) @ field, without forming the matrix."""
        factors = self.elasticity.coefficients.stiffness(values)
        return factors @ np.array([matrix @ field for matrix in self.matrices])

    @cached_property
    def largest_entries(self) -> Array:
        """The largest entry of each of `matrices`."""
        return np.array([matrix.data.max() for matrix in self.matrices])

    @cached_property
    def mobility(self) -> Array:
        """For each entry of the trace, 1 if it sees an unknown that no support holds, else 0."""
        return 1.0 * (abs(self.trace) @ ~self.elasticity.fixed > 0)

    @cached_property
    def lifting(self) -> Array:
        """One row for each shape of prescribed displacement: its extension without contact."""
        elasticity, matrix = self.elasticity, self.matrix(self.elasticity.middle)
        free = np.setdiff1d(np.flatnonzero(~elasticity.fixed), rigid_motions(elasticity)[1])
        shapes = elasticity.support_shapes.copy()
        shapes[free] = factor(matrix[free][:, free])(-(matrix @ shapes)[free])
        return shapes.T


def contact_samples(
    elasticity: Elasticity, rule: tuple[Array, Array] | None = None
) -> BoundarySamples:
    """Return the quadrature points of the contact boundary."""
    contact = elasticity.problem.contact
    at, other = elasticity.samples(contact.boundary, rule), contact.against
    if isinstance(other, str | Plane):
        facing = elasticity.samples(other).normal if isinstance(other, str) else [other.normal]
        own, facing = (unit(np.array(n))[:: 1 + len(n) // 1000] for n in (at.normal, facing))
        if (cosines := own @ facing.T).min() > -1e-9 and cosines.max() > 0.5:
            mend = "Check the names." if isinstance(other, str) else "Reverse the plane's normal."
            raise InputError(
                f"The boundary {contact.boundary!r} faces away from {other!r}, so they can never "
                f"press on each other. {mend}"
            )
    return at


def lagrange(elasticity: Elasticity) -> Discretisation:
    """Discretise with Lagrange multipliers. For second order this is the P2/P1 mixed method."""
    contact, nodes = elasticity.problem.contact, elasticity.nodes
    on = multipliers(elasticity, contact_samples(elasticity))
    value = on.average @ on.value
    site_region = elasticity.region_of_node[on.value.indices[on.value.indptr[:-1]]]
    shared = (
        contact,
        elasticity.coefficients,
        on.position,
        site_region[on.average.indices[on.average.indptr[:-1]]],
        on.area,
        on.area / on.size,
        np.zeros(len(on.area)),
        on.average,
        on.value @ nodes,
        site_region,
        on.site_normal,
    )
    points, seen = ContactPoints(*shared), value
    if isinstance(contact.against, str):
        facets = elasticity.facets(contact.against)
        surface = Surface.of(elasticity.basis, elasticity.problem.order or 1, facets)
        both = np.union1d(on.value.indices, surface.facets)
        surface = replace(surface, facets=np.searchsorted(both, surface.facets))
        region = elasticity.region_of_node[both]
        paired = PairedPoints(*shared, nodes[both], region, surface, *_padded(on.value[:, both]))
        points = paired.matched() if contact.pairing == "nodes" else paired
        seen = sparse.eye_array(len(nodes), format="csr")[both]
    trace = by_component(seen, elasticity.dim)
    return Discretisation(elasticity, points, trace, elasticity.matrices, value)


def _padded(matrix: Sparse) -> tuple[Array, Array]:
    """Return each row's columns and entries, with zero entries to make the rows equally long."""
    counts = np.diff(matrix.indptr)[:, None]
    steps = np.arange(counts.max())
    places = matrix.indptr[:-1, None] + np.minimum(steps, counts - 1)
    return matrix.indices[places], matrix.data[places] * (steps < counts)


def nitsche(
    elasticity: Elasticity, penalty: float | None = None, at: BoundarySamples | None = None
) -> Discretisation:
    """Discretise with the symmetric Nitsche method, (16) and (38) of Niakh et al. (2023).

    The trace is u - sigma(u) n / gamma, which is -P(u) / gamma in the paper. gamma is
    `penalty` * G / h, or by default twice the bound that keeps each cell's matrix definite.
    """
    at = at or contact_samples(elasticity)
    contact, dim = elasticity.problem.contact, elasticity.dim
    region = elasticity.region_of_cell[at.cell]
    first, shear = elasticity.lame[region].T
    if penalty is None:
        gamma = 2 * (first + 2 * shear) * _inverse_constant(elasticity, at)
    else:
        gamma = penalty * shear / at.size
    hoop = sparse.diags_array(1 / at.position[:, 0]) @ at.value if elasticity.revolved else None
    stress = traction(at.gradient, hoop, at.normal, first, shear)
    trace = by_component(at.value, dim) - sparse.diags_array(np.repeat(1 / gamma, dim)) @ stress

    # (17) subtracts the normal stress alone. With the obstacle's normal, which may move with a
    # parameter, the whole traction of (39) is as consistent and lets one factorisation serve.
    if contact.normal == "body" and contact.friction is None:
        stress = block_diagonal(at.normal[:, None]) @ stress
    matrices = []
    for index, matrix in enumerate(elasticity.matrices):
        weight = np.repeat(at.weight / gamma * (region == index), stress.shape[0] // len(gamma))
        matrices.append(matrix - stress.T @ sparse.diags_array(weight) @ stress)

    points = ContactPoints(
        contact,
        elasticity.coefficients,
        at.position,
        region,
        at.weight,
        at.weight / at.size,
        1 / (gamma * at.weight),
        sparse.eye_array(len(gamma), format="csr"),
        at.position,
        region,
        at.normal,
    )
    order = along(at.position)
    rows = points.trace_entries(order)
    return Discretisation(elasticity, points[order], trace[rows], matrices, at.value[order])


def _inverse_constant(elasticity: Elasticity, at: BoundarySamples) -> Array:
    """Bound the squared strain on a cell's contact facets by that in the cell.

    The constants are those of Warburton and Hesthaven (2003), doi 10.1016/S0045-7825(03)00294-9.
    """
    mesh, order, dim = elasticity.basis.mesh, elasticity.problem.order or 1, elasticity.dim
    simplex = len(mesh.t) == dim + 1
    constant = order * (order - 1 + dim) / dim if simplex else (order + 1) ** 2
    area = np.bincount(at.cell, at.weight)[at.cell]
    return constant * area / elasticity.volumes(elasticity.basis)[at.cell].sum(axis=1)
