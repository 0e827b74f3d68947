"""What every solver and model returns."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from skfem.io.meshio import HEX_MAPPING

from contactrom._errors import InputError
from contactrom._types import Array, Sparse, Values
from contactrom.fem._contact_points import Constraint
from contactrom.fem._discretisation import Discretisation

_VTK_TYPES = {
    (1, 2): "line",
    (2, 3): "triangle",
    (2, 6): "triangle6",
    (2, 4): "quad",
    (2, 9): "quad9",
    (3, 4): "tetra",
    (3, 10): "tetra10",
    (3, 8): "hexahedron",
    (3, 27): "hexahedron27",
}


@dataclass(frozen=True)
class Fields:
    """The parts of a solution that are of mesh size."""

    points: Array
    cells: Array
    displacement: Array
    contact_points: Array
    contact_areas: Array
    contact_normals: Array
    pressure: Array
    shear: Array
    gap: Array
    to_nodes: Sparse


def fields(
    problem: Discretisation, values: Values, constraint: Constraint, field: Array, force: Array
) -> Fields:
    """Turn the unknowns and the contact forces into what a user reads."""
    elasticity = problem.elasticity
    stress = force / constraint.area[:, None]
    moved = (constraint.rotation @ (problem.trace @ field)).reshape(force.shape)
    return Fields(
        elasticity.coefficients.place(elasticity.nodes, elasticity.region_of_node, values),
        elasticity.basis.element_dofs.T,
        field.reshape(-1, elasticity.dim),
        problem.points.place(values),
        constraint.area,
        constraint.frame[:, 0],
        np.maximum(stress[:, 0], 0),
        np.einsum("pk,pkd->pd", stress[:, 1:], constraint.frame[:, 1:]),
        moved[:, 0] + constraint.offset[:, 0] + constraint.compliance * force[:, 0],
        problem.to_nodes,
    )


def _field(name: str, doc: str) -> Any:
    return property(lambda solution: getattr(solution._fields, name), doc=doc)


class Solution:
    """The state of a problem at one parameter value.

    Attributes:
        parameters: The parameter values, by name.
        strain_energy: Half the integral of stress times strain.
        contact_force: The resultant on the body that owns the contact boundary.
        iterations: Newton's iterations, or Kacanov's if pairing is in the deformed state.

    A reduced model builds the other attributes when one of them is first read.
    """

    def __init__(
        self,
        parameters: Values,
        strain_energy: float,
        contact_force: Array,
        iterations: int,
        fields: Fields | Callable[[], Fields],
    ) -> None:
        self.parameters = dict(parameters)
        self.strain_energy = strain_energy
        self.contact_force = contact_force
        self.iterations = iterations
        self._source = fields

    @property
    def _fields(self) -> Fields:
        if not isinstance(self._source, Fields):
            self._source = self._source()
        return self._source

    points = _field("points", "The nodes before deformation, (nodes, dim). Vertices come first.")
    displacement = _field("displacement", "The displacement of each of `points`.")
    contact_points = _field("contact_points", "Where contact is enforced, before deformation.")
    contact_areas = _field("contact_areas", "The area that each contact point stands for.")
    contact_normals = _field("contact_normals", "The direction in which the pressure pushes.")
    pressure = _field("pressure", "The pressure at each contact point, positive in compression.")
    shear = _field("shear", "The friction stress on the body, a vector at each contact point.")
    gap = _field("gap", "The gap that remains at each contact point, as the method measures it.")

    def __repr__(self) -> str:
        force = ", ".join(f"{part:.6g}" for part in self.contact_force)
        return (
            f"Solution({self.parameters}, strain_energy={self.strain_energy:.6g}, "
            f"contact_force=({force}), iterations={self.iterations})"
        )

    def plot(self) -> Any:
        """Draw the deformed bodies and the contact pressure. Returns the matplotlib figure."""
        from contactrom.report._plots import plot_solution

        return plot_solution(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtu file for ParaView, with the pressure and shear averaged to the nodes."""
        path, own = Path(path), self._fields
        if path.suffix.lower() != ".vtu":
            raise InputError(f"A solution is saved as VTU: end the name with .vtu, not {path}.")
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent} to save {path.name} in.")
        dim, width = own.points.shape[1], own.cells.shape[1]
        kind, pad = _VTK_TYPES[dim, width], ((0, 0), (0, 3 - dim))
        cells = own.cells[:, HEX_MAPPING[:width]] if kind.startswith("hexa") else own.cells
        data = {
            "displacement": np.pad(own.displacement, pad),
            "pressure": own.to_nodes @ own.pressure,
            "shear": np.pad(own.to_nodes @ own.shear, pad),
        }
        meshio.Mesh(np.pad(own.points, pad), [(kind, cells)], point_data=data).write(path, "vtu")
