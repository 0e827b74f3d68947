"""What every solver and model returns."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import meshlane
import numpy as np

from contactrom._errors import InputError
from contactrom._files import replacing
from contactrom._types import Array, Sparse, Values
from contactrom.fem._contact_points import Constraint
from contactrom.fem._discretisation import Discretisation
from contactrom.problem._mesh import VTK_HEXAHEDRON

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
_MIRROR = {
    "tet": [0, 2, 1, 3, 6, 5, 4, 7, 9, 8],
    "hex": np.r_[4:8, 0:4, 12:16, 8:12, 16:24, 25, 24, 26].tolist(),
}


@dataclass(frozen=True)
class Bodies:
    """The part of a solution that is of mesh size."""

    points: Array
    cells: Array
    displacement: Array
    to_nodes: Sparse

    @classmethod
    def of(cls, problem: Discretisation, values: Values, field: Array) -> Bodies:
        """Put a vector of unknowns on the mesh."""
        elasticity = problem.elasticity
        points = elasticity.coefficients.place(elasticity.nodes, elasticity.region_of_node, values)
        return cls(points, elasticity.cells, field.reshape(points.shape), problem.to_nodes)


@dataclass(frozen=True)
class Interface:
    """The part of a solution that lives on the contact boundary."""

    contact_points: Array
    contact_areas: Array
    contact_normals: Array
    pressure: Array
    shear: Array
    gap: Array

    @classmethod
    def of(cls, places: Array, constraint: Constraint, trace: Array, force: Array) -> Interface:
        """Turn the contact forces into stresses."""
        stress, frame = force / constraint.area[:, None], constraint.frame
        shear = np.einsum("pk,pkd->pd", stress[:, 1:], frame[:, 1:])
        gap = constraint.opening(force, trace)[:, 0]
        return cls(places, constraint.area, frame[:, 0], np.maximum(stress[:, 0], 0), shear, gap)


def _part(part: str, name: str, doc: str) -> Any:
    return property(lambda solution: getattr(getattr(solution, part), name), doc=doc)


class Solution:
    """The state of a problem at one parameter value.

    Attributes:
        parameters: The parameter values, by name.
        iterations: Newton's iterations, or Kacanov's if pairing is in the deformed state.

    The other attributes are built when they are first read, so what is not read costs nothing.
    """

    def __init__(
        self,
        parameters: Values,
        strain_energy: Callable[[], float],
        iterations: int,
        bodies: Callable[[], Bodies],
        interface: Callable[[], Interface],
        contact_force: Array | None = None,
    ) -> None:
        self.parameters = dict(parameters)
        self.iterations = iterations
        self._builders: dict[str, Callable[[], Any]] = {"bodies": bodies, "interface": interface}
        self._builders["energy"] = strain_energy
        self._force = contact_force

    @cached_property
    def strain_energy(self) -> float:
        """Half the integral of stress times strain."""
        return max(float(self._build("energy")), 0.0)

    @cached_property
    def _bodies(self) -> Bodies:
        return self._build("bodies")

    @cached_property
    def _interface(self) -> Interface:
        return self._build("interface")

    def _build(self, name: str) -> Any:
        built = self._builders[name]()
        del self._builders[name]  # it may hold a whole factorisation
        return built

    def _completed(self) -> Solution:
        """Build all fields now, so that the solution no longer needs its solver."""
        _ = self._bodies, self._interface, self.strain_energy
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self._completed()) | {"_builders": {}}

    @property
    def contact_force(self) -> Array:
        """The resultant on the body that owns the contact boundary."""
        if self._force is None:
            stress = self.pressure[:, None] * self.contact_normals + self.shear
            self._force = self.contact_areas @ stress
        return self._force

    points = _part("_bodies", "points", "The nodes before deformation. Vertices come first.")
    displacement = _part("_bodies", "displacement", "One vector for each of `points`.")
    contact_points = _part("_interface", "contact_points", "Where contact is enforced.")
    contact_areas = _part("_interface", "contact_areas", "The area that each point stands for.")
    contact_normals = _part("_interface", "contact_normals", "Which way the pressure pushes.")
    pressure = _part("_interface", "pressure", "At each contact point, positive in compression.")
    shear = _part("_interface", "shear", "The friction stress on the body, a vector a point.")
    gap = _part("_interface", "gap", "What remains of the gap, as the method measures it.")

    def __repr__(self) -> str:
        force = ", ".join(f"{part:.6g}" for part in self.contact_force)
        return (
            f"Solution({self.parameters}, strain_energy={self.strain_energy:.6g}, "
            f"contact_force=({force}), iterations={self.iterations})"
        )

    def plot(self) -> Any:
        """Draw the deformed bodies and the contact pressure. Returns the matplotlib figure."""
        from contactrom.report._view import plot_solution

        return plot_solution(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtu file for ParaView, with the pressure and shear averaged to the nodes."""
        path, own = Path(path), self._bodies
        if path.suffix.lower() != ".vtu":
            raise InputError(f"A solution is saved as VTU: end the name with .vtu, not {path}.")
        dim, width = own.points.shape[1], own.cells.shape[1]
        kind, pad = _VTK_TYPES[dim, width], ((0, 0), (0, 3 - dim))
        cells = own.cells[:, VTK_HEXAHEDRON[:width]] if kind.startswith("hexa") else own.cells
        if dim == 3:  # ParaView takes a mirrored cell's volume to be negative
            edges = own.points[cells[:, [1, 3, 4] if "hex" in kind else [1, 2, 3]]]
            mirrored = np.linalg.det(edges - own.points[cells[:, :1]]) < 0
            cells = np.where(mirrored[:, None], cells[:, _MIRROR[kind[:3]][:width]], cells)
        data = {
            "displacement": np.pad(own.displacement, pad),
            "pressure": own.to_nodes @ self.pressure,
            "shear": np.pad(own.to_nodes @ self.shear, pad),
        }
        mesh = meshlane.Mesh(np.pad(own.points, pad), [(kind, cells)], point_data=data)
        with replacing(path) as scratch:
            mesh.write(scratch, "vtu")
