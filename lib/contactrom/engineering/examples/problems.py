"""Examples of our own."""

from pathlib import Path
from typing import Any

import numpy as np
import skfem

from contactrom.core.common.types import Array
from contactrom.core.problem.contact import Contact, Coulomb, Tresca
from contactrom.core.problem.field import Field
from contactrom.core.problem.morph import Morph
from contactrom.core.problem.obstacles import Plane
from contactrom.core.problem.parameters import Parameter
from contactrom.core.problem.parts import Material
from contactrom.core.problem.problem import Problem
from contactrom.engineering.meshes.read import read_mesh
from contactrom.papers.meshes import join


def roller_file() -> Path:
    """Return the path of a Gmsh mesh: half a hollow roller, with boundaries "top" and "arc"."""
    return Path(__file__).with_name("roller.msh")


def lap_joint_file() -> Path:
    """Return the path of a Gmsh mesh: half a bolted joint, in mm. Its .geo lies beside it."""
    return Path(__file__).with_name("lap_joint.msh")


def lap_joint() -> Problem:
    """The joint of notebook 08, with "pull", the bolt's "preload" strain, and "friction"."""
    steel = Material(210e3, 0.3)
    pull = Parameter("pull", 0, 0.05)
    plates = Coulomb(Parameter("friction", 0.1, 0.45))
    return Problem(
        read_mesh(lap_joint_file()),
        {"lower": steel, "upper": Material(70e3, 0.33), "bolt": steel},
        displacement={"fixed": (0, 0, 0), "pulled": (pull, 0, 0), "symmetry": (None, 0, None)},
        thermal_strain={"bolt": -Parameter("preload", 0.0015, 0.0045)},
        contact=[
            Contact("upper_inside", "lower_inside", plates, pairing="initial"),
            Contact("head", "upper_outside", Coulomb(0.15), pairing="initial"),
            Contact("nut", "lower_outside", Coulomb(0.15), pairing="initial"),
        ],
    )


def shrink_fit(wall: float = 14.0, length: float = 20.0, cells: int = 40) -> Problem:
    """Half of a steel hub that is shrunk on a shaft of radius 20, in mm. The other half mirrors it.

    The parameters are the hub's "wall" and half its "length", the radial "interference", and the
    "relief": the share of the interference that the bore loses towards its edge. The arguments
    are the dimensions at which it is meshed, and the number of cells along the bore.
    """
    radius, end = 20.0, 60.0

    def graded(start: float, stop: float, count: int) -> Array:
        """Return places that lie closest at `start`."""
        share = np.linspace(0, 1, count + 1)
        return start + (stop - start) * (0.3 * share + 0.7 * share**2)

    def ring(name: str, radii: Array, heights: Array, **sides: Any) -> skfem.Mesh:
        mesh = skfem.MeshQuad1.init_tensor(np.sort(radii), np.unique(heights))
        return mesh.with_boundaries({f"{name}_middle": lambda x: x[1] == 0, **sides})

    seat = graded(length, 0, cells)
    along_shaft = np.append(seat, graded(length, end, cells // 2))
    shaft = ring(
        "shaft",
        graded(radius, 0, cells // 3),
        along_shaft,
        seat=lambda x: np.isclose(x[0], radius),
    )
    hub = ring(
        "hub",
        graded(radius, radius + wall, cells // 3),
        seat,
        bore=lambda x: np.isclose(x[0], radius),
        rim=lambda x: np.isclose(x[0], radius + wall),
        end=lambda x: np.isclose(x[1], length),
    )
    interference = Parameter("interference", 0.008, 0.03)
    towards_edge = Field(lambda x: (x[:, 1] / length) ** 8)
    clearance = interference * (Parameter("relief", 0, 0.3) * towards_edge - 1)
    return Problem(
        join(shaft=shaft, hub=hub),
        Material(210e3, 0.3),
        model="axisymmetric",
        order=2,
        displacement={"shaft_middle": (None, 0), "hub_middle": (None, 0)},
        contact=Contact("bore", "seat", clearance=clearance, pairing="initial"),
        morph=[
            Morph("rim", Parameter("wall", 6, 22) - wall),
            Morph("end", Parameter("length", 12, 28) - length),
        ],
    )


def ball(cells: int = 10, friction: Tresca | Coulomb | None = None) -> Problem:
    """Half a unit ball, pressed on a floor by "depth". It has 4 cells^3 graded hexahedra."""
    even = np.linspace(-1, 1, 2 * cells + 1)
    across = 0.3 * even + 0.7 * even**3
    up = 0.2 * even[cells:] + 0.8 * even[cells:] ** 2 - 1
    cube = skfem.MeshHex1.init_tensor(across, across, np.append(up[:-1], 0))
    cube = cube.with_boundaries(
        {"top": lambda x: x[2] == 0, "cap": lambda x: (x[2] == -1) & (np.hypot(*x[:2]) < 0.55)}
    )
    first = np.roll(cube.p**2, 1, axis=0)
    second = np.roll(cube.p**2, 2, axis=0)
    points = cube.p * np.sqrt(1 - first / 2 - second / 2 + first * second / 3)
    return Problem(
        skfem.MeshHex1(points, cube.t).with_boundaries(cube.boundaries),
        Material(15, 0.35),
        displacement={"top": (0, 0, -Parameter("depth", 0.01, 0.06))},
        contact=Contact("cap", Plane((0, 0, -1), (0, 0, 1)), friction),
    )
