"""The two discretisations of contact, in one form.

Both seek the displacement u and the contact forces z in
    matrix @ u = load + trace.T @ z,
where z and the opening of `Constraint` obey the contact and friction laws.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from contactrom._types import Array, Sparse, Values
from contactrom.fem._boundary import BoundarySamples, sample_boundary
from contactrom.fem._contact_points import ContactPoints, block_diagonal
from contactrom.fem._elasticity import Elasticity
from contactrom.fem._factor import factor
from contactrom.fem._forms import by_component, traction
from contactrom.fem._rigid import rigid_motions


@dataclass(frozen=True)
class Discretisation:
    """A problem as arrays that do not depend on the parameters."""

    elasticity: Elasticity
    points: ContactPoints
    trace: Sparse  # unknowns -> one vector a contact point
    matrices: list[Sparse]  # one a region
    to_nodes: Sparse  # values at the contact points -> values at the nodes, for output

    def matrix(self, values: Values) -> Sparse:
        """Return the matrix of the linear part."""
        factors = self.elasticity.coefficients.stiffness(values)
        return sum(f * matrix for f, matrix in zip(factors, self.matrices, strict=True))

    def internal_force(self, field: Array, values: Values) -> Array:
        """Return matrix(values) @ field, without forming the matrix."""
        factors = self.elasticity.coefficients.stiffness(values)
        return factors @ np.array([matrix @ field for matrix in self.matrices])

    @cached_property
    def lifting(self) -> Array:
        """One row for each shape of prescribed displacement: its extension without contact."""
        elasticity, parameters = self.elasticity, self.elasticity.problem.parameters
        matrix = self.matrix({name: (p.low + p.high) / 2 for name, p in parameters.items()})
        free = np.setdiff1d(np.flatnonzero(~elasticity.fixed), rigid_motions(elasticity)[1])
        shapes = elasticity.support_shapes.copy()
        shapes[free] = factor(matrix[free][:, free])(-(matrix @ shapes)[free])
        return shapes.T


def contact_samples(
    elasticity: Elasticity, rule: tuple[Array, Array] | None = None
) -> BoundarySamples:
    """Return the quadrature points of the contact boundary."""
    facets = elasticity.facets(elasticity.problem.contact.boundary)
    return sample_boundary(elasticity.basis, np.asarray(facets), rule)


def lagrange(elasticity: Elasticity) -> Discretisation:
    """Discretise with one multiplier at each vertex of the contact boundary.

    First order enforces the gap at the vertex. Second order enforces its mean under the vertex's
    hat function, which is the P2/P1 mixed method.
    """
    at = contact_samples(elasticity)
    vertices = np.unique(at.linear.indices)
    vertices = vertices[_along(elasticity.nodes[vertices])]
    hats = at.linear[:, vertices].T.tocsr()
    area = hats @ at.weight
    mean = sparse.diags_array(1 / area) @ hats @ sparse.diags_array(at.weight)
    position, region = elasticity.nodes[vertices], elasticity.region_of_node[vertices]
    if elasticity.problem.order == 1:
        average = sparse.eye_array(len(vertices), format="csr")
        value = sparse.eye_array(len(elasticity.nodes), format="csr")[vertices]
        sites = position, region, mean @ at.normal
    else:
        average, value = mean, mean @ at.value
        sites = at.position, elasticity.region_of_cell[at.cell], at.normal
    points = ContactPoints(
        elasticity.problem.contact,
        elasticity.coefficients,
        position,
        region,
        area,
        area / (mean @ at.size),
        np.zeros(len(area)),
        average,
        *sites,
    )
    trace = by_component(value, elasticity.dim)
    return Discretisation(elasticity, points, trace, elasticity.matrices, _spread(value, area))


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
    stress = traction(at.gradient, at.normal, first, shear)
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
    order = _along(at.position)
    rows = (dim * order[:, None] + np.arange(dim)).ravel()
    to_nodes = _spread(at.value[order], at.weight[order])
    return Discretisation(elasticity, points[order], trace[rows], matrices, to_nodes)


def _inverse_constant(elasticity: Elasticity, at: BoundarySamples) -> Array:
    """Bound the squared strain on a cell's contact facets by that in the cell.

    The constants are those of Warburton and Hesthaven (2003), doi 10.1016/S0045-7825(03)00294-9.
    """
    mesh, order, dim = elasticity.basis.mesh, elasticity.problem.order or 1, elasticity.dim
    simplex = len(mesh.t) == dim + 1
    constant = order * (order - 1 + dim) / dim if simplex else (order + 1) ** 2
    area = np.bincount(at.cell, at.weight)[at.cell]
    return constant * area / elasticity.basis.dx[at.cell].sum(axis=1)


def _along(points: Array) -> Array:
    """Return the order of the points along their longest axis, so that profiles plot as lines."""
    return np.lexsort(points.T[np.argsort(np.ptp(points, axis=0))])


def _spread(value: Sparse, area: Array) -> Sparse:
    weights = value.multiply(value).T @ sparse.diags_array(area)
    total = weights.sum(axis=1)
    return (sparse.diags_array(1 / np.where(total > 0, total, 1)) @ weights).tocsr()
