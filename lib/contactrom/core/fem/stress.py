"""The stress of a displacement field, recovered at the nodes of each region."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array, Values
from contactrom.core.fem.locate import shapes
from contactrom.core.fem.regions import Regions
from contactrom.core.problem.cells import cell_type
from contactrom.core.problem.parameters import evaluate_all

_GAUSS = 3**-0.5  # how far from the middle of a cell towards its corners the strain is read


@dataclass(frozen=True)
class Hooke:
    """Each region's law at one parameter value: stress = C (strain - thermal strain)."""

    region_of_cell: Array  # (cells,)
    lame: Array  # (regions, 2): lambda and G
    thermal_stress: Array  # (regions,): the pressure that would stop the thermal strain
    thin: bool  # plane stress
    revolved: bool
    jumps: tuple[
        tuple[Array, Array], ...
    ] = ()  # cut cells, and what a bolt's cut adds at their nodes

    @classmethod
    def of(cls, regions: Regions, region_of_cell: Array, values: Values) -> Hooke:
        """Evaluate the materials."""
        young = regions.young(values)
        expansion = evaluate_all(regions.expansions, values)
        return cls(
            region_of_cell=region_of_cell,
            lame=young[:, None] * regions.lame(values),
            thermal_stress=young * expansion * regions.strain(values),
            thin=regions.thin,
            revolved=regions.solid_dim > regions.dim,
        )

    def on(self, cells: Array) -> Hooke:
        """Return the law of some cells, whose numbers are sorted."""
        kept = [np.isin(cut, cells) for cut, _ in self.jumps]
        pairs = zip(self.jumps, kept, strict=True)
        jumps = tuple(
            (np.searchsorted(cells, cut[ours]), jump[ours]) for (cut, jump), ours in pairs
        )
        return replace(self, region_of_cell=self.region_of_cell[cells], jumps=jumps)

    def __call__(self, strain: Array) -> Array:
        """Return the stress of a strain. Both are (cells, points, 3, 3)."""
        first, shear = self.lame[self.region_of_cell].T
        isotropic = first[:, None] * np.einsum("cqaa->cq", strain)
        isotropic -= self.thermal_stress[self.region_of_cell, None]
        identity = np.diag([1.0, 1.0, 0.0]) if self.thin else np.eye(3)
        return 2 * shear[:, None, None, None] * strain + isotropic[..., None, None] * identity


@dataclass(frozen=True)
class Recovered:
    """A stress that is continuous within each region. A node has one row for each region at it."""

    rows: Array  # (cells, nodes of a cell): the row of each node of each cell
    node: Array  # (rows,)
    stress: Array  # (rows, 3, 3)

    @property
    def at_nodes(self) -> Array:
        """(nodes, 3, 3). Where regions meet, the stress of the one with the larger von Mises."""
        order = np.lexsort([-von_mises(self.stress), self.node])
        _, first_of_node = np.unique(self.node[order], return_index=True)
        return self.stress[order[first_of_node]]


def recover(points: Array, cells: Array, displacement: Array, law: Hooke) -> Recovered:
    """Extrapolate each cell's stress to its nodes, and take the mean within each region.

    `points` and `displacement` are (nodes, dim), and `cells` is (cells, nodes of a cell). The
    stress is read at one point near each corner, inside the cell. There it is most accurate, and
    finite also on the axis and at a collapsed corner.
    """
    dim = points.shape[1]
    if dim == 1:
        raise InputError("A rope has a tension, and no stress field.")
    cell = cell_type(dim, cells.shape[1])
    element = cell.element()
    linear = cell.of_order(1).element()
    middle = linear.doflocs.mean(axis=0)

    values, derivatives = shapes(element, middle + _GAUSS * (linear.doflocs - middle))
    moved = displacement[cells]
    for cut, jump in law.jumps:
        moved[cut] += jump
    strain = _strain(points[cells], moved, values, derivatives, law.revolved)
    stress = law(strain).reshape(len(cells), -1, 9)

    extrapolation, _ = shapes(linear, middle + (element.doflocs - middle) / _GAUSS)
    at_cell_nodes = (extrapolation @ stress).reshape(-1, 9)

    keys = law.region_of_cell[:, None].astype(np.int64) * len(points) + cells
    keys, rows, counts = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    mean = sparse.csr_array((1 / counts[rows], (rows, np.arange(len(rows)))))
    return Recovered(
        rows=rows.reshape(cells.shape),
        node=keys % len(points),
        stress=(mean @ at_cell_nodes).reshape(-1, 3, 3),
    )


def _strain(
    positions: Array, displacements: Array, values: Array, derivatives: Array, revolved: bool
) -> Array:
    """Return the strain, (cells, points, 3, 3), from nodal fields, (cells, nodes of a cell, dim).

    The shape functions' `values` are (points, nodes of a cell), and `derivatives` adds an axis dim.
    """

    def local_gradient(field: Array) -> Array:
        relative = field - field[:, :1]  # keeps the digits of a small cell far from the origin
        return derivatives.mT @ relative[:, None]

    dim = positions.shape[2]
    gradient = np.linalg.solve(local_gradient(positions), local_gradient(displacements))
    strain = np.zeros((len(positions), len(values), 3, 3))
    strain[..., :dim, :dim] = (gradient + gradient.mT) / 2
    if revolved:
        radius = positions[..., 0] @ values.T
        strain[..., 2, 2] = (displacements[..., 0] @ values.T) / radius
    return strain


def von_mises(stress: Array) -> Array:
    """Return sqrt(3/2 s : s), (points,), where s is the deviator of the stress, (points, 3, 3)."""
    mean = np.einsum("paa->p", stress) / 3
    deviator = stress - mean[:, None, None] * np.eye(3)
    return np.sqrt(1.5 * np.einsum("pab,pab->p", deviator, deviator))
