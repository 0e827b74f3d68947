"""The types of cell that the solvers take, in one table.

The table numbers a cell's nodes as VTK does: the corners first, then the nodes between them.
scikit-fem does the same, except in a hexahedron; see `Shape.vtk_order`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem

from contactrom.core.common.types import Array

_VTK_HEXAHEDRON = np.array([
    0, 3, 6, 2, 1, 5, 7, 4,
    10, 16, 14, 9, 12, 18, 17, 11, 8, 15, 19, 13,
    20, 25, 22, 23, 21, 24, 26,
])  # fmt: skip


@dataclass(frozen=True, eq=False)
class Shape:
    """How the nodes of an element are arranged."""

    name: str  # as VTK and meshlane call it
    dim: int
    corners: int
    faces: list[list[int]]  # the corners of each side, in Abaqus's order
    between: list[list[int]]  # for each node after the corners, the corners in whose middle it is

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return self.corners + len(self.between)

    @property
    def order(self) -> int:
        """2 if it has nodes between its corners, and else 1."""
        return 2 if self.between else 1

    @property
    def vtk_order(self) -> Array:
        """Where each of VTK's nodes stands among scikit-fem's, (nodes,)."""
        if self.corners == 8:
            return _VTK_HEXAHEDRON[: self.nodes]
        return np.arange(self.nodes)


@dataclass(frozen=True, eq=False)
class CellType(Shape):
    """A shape that has a Lagrange element."""

    element: Any  # scikit-fem's class of the scalar element
    mesh: Any  # scikit-fem's class of the mesh; None for the line of three nodes

    def of_order(self, order: int) -> CellType:
        """Return the cell of this order that has the same corners."""
        return cell_on(self.element.refdom, order)


def corner_lists(text: str) -> list[list[int]]:
    """Read lists of corners, with one digit a corner: "01 12" gives [[0, 1], [1, 2]]."""
    return [[int(digit) for digit in word] for word in text.split()]


def _row(name: str, faces: str, between: str, element: Any, mesh: Any) -> CellType:
    return CellType(
        name=name,
        dim=element.refdom.dim(),
        corners=element.refdom.nnodes,
        faces=corner_lists(faces),
        between=corner_lists(between),
        element=element,
        mesh=mesh,
    )


_TET_FACES = "012 031 132 230"
_HEX_FACES = "0123 4765 0451 1562 2673 3740"
_HEX_BETWEEN = "01 12 23 30 45 56 67 74 04 15 26 37  0374 1265 0154 3267 0123 4567  01234567"

CELL_TYPES = (
    _row("line", "", "", skfem.ElementLineP1, skfem.MeshLine1),
    _row("line3", "", "01", skfem.ElementLineP2, None),
    _row("triangle", "01 12 20", "", skfem.ElementTriP1, skfem.MeshTri1),
    _row("triangle6", "01 12 20", "01 12 20", skfem.ElementTriP2, skfem.MeshTri2),
    _row("quad", "01 12 23 30", "", skfem.ElementQuad1, skfem.MeshQuad1),
    _row("quad9", "01 12 23 30", "01 12 23 30 0123", skfem.ElementQuad2, skfem.MeshQuad2),
    _row("tetra", _TET_FACES, "", skfem.ElementTetP1, skfem.MeshTet1),
    _row("tetra10", _TET_FACES, "01 12 20 03 13 23", skfem.ElementTetP2, skfem.MeshTet2),
    _row("hexahedron", _HEX_FACES, "", skfem.ElementHex1, skfem.MeshHex1),
    _row("hexahedron27", _HEX_FACES, _HEX_BETWEEN, skfem.ElementHex2, skfem.MeshHex2),
)
_BY_SIZE = {(cell.dim, cell.nodes): cell for cell in CELL_TYPES}
_BY_REFERENCE = {(cell.element.refdom, cell.order): cell for cell in CELL_TYPES}


def cell_type(dim: int, nodes: int) -> CellType:
    """Return the type of cell that has this dimension and so many nodes."""
    return _BY_SIZE[dim, nodes]


def cell_on(refdom: type, order: int) -> CellType:
    """Return the type of cell of this order on one of scikit-fem's reference cells."""
    return _BY_REFERENCE[refdom, order]


def cell_of_mesh(mesh: skfem.Mesh) -> CellType:
    """Return the type of a mesh's cells."""
    nodes, dim = mesh.elem.doflocs.shape
    return cell_type(dim, nodes)


def between_vertices(element: Any, cells: Array, at_vertices: Array) -> Array:
    """Interpolate rows from the vertices to all nodes of these cells, (cells, nodes of a cell)."""
    linear = cell_on(element.refdom, 1)
    hats = [linear.element().lbasis(element.doflocs.T, i)[0] for i in range(linear.corners)]
    at_nodes = np.zeros((cells.max() + 1, at_vertices.shape[1]))
    at_nodes[cells] = np.transpose(hats) @ at_vertices[cells[:, : linear.corners]]
    return at_nodes
