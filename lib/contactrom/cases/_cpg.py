"""The test cases of Benaceur, Ern and Ehrlacher (2019), doi 10.1002/nme.6261. Meshes are ours."""

import numpy as np
import skfem

from contactrom.cases._meshes import facing_half_disks, grid, join, ringed_half_disk
from contactrom.problem._bodies import Material, Scale
from contactrom.problem._contact import Contact
from contactrom.problem._parameters import Parameter
from contactrom.problem._problem import Problem

_GAP = 0.1
_RUBBERY = Material(young=15, poisson=0.35)


def pressed_disks(rim: int = 51, nodes: int = 675) -> Problem:
    """Test (a): two equal half disks, 0.1 m apart, whose flat sides close in by "approach".

    Each has `rim` nodes on its circle, and the mesh has about `nodes` in all.
    """
    approach = Parameter("approach", 0.15, 0.45)
    return Problem(
        facing_half_disks(ringed_half_disk(rim, nodes / 2), _GAP),
        _RUBBERY,
        displacement={"top": (0, -approach / 2), "base": (0, approach / 2)},
        contact=Contact("upper_arc", "lower_arc", pairing="nodes"),
    )


def unequal_disks(rim: int = 51, nodes: int = 675, enforce: str = "vertices") -> Problem:
    """Test (b): the lower half disk has the parameter "radius", and the gap stays 0.1 m."""
    return Problem(
        facing_half_disks(ringed_half_disk(rim, nodes / 2), _GAP),
        _RUBBERY,
        displacement={"top": (0, -0.2), "base": (0, 0.2)},
        contact=Contact("upper_arc", "lower_arc", enforce=enforce),
        scale={"lower": Scale(Parameter("radius", 0.9, 1.125), about=(0, -_GAP / 2))},
    )


def ring_on_block() -> Problem:
    """Test (c): a half ring of outer "radius", whose ends are pushed 0.5 m down, on a soft block.

    The dimensions are a reconstruction: those in the paper's text do not fit its radius of 1 m.
    """
    height = 1.2
    angle, radius = np.meshgrid(np.linspace(-np.pi / 2, np.pi / 2, 121), np.linspace(0.9, 1, 5))
    ring = grid(
        skfem.MeshTri1, np.array([radius * np.sin(angle), height - radius * np.cos(angle)]).mT
    )
    ring = ring.with_boundaries(
        {
            "ends": lambda x: x[1] > height - 1e-9,
            "tread": lambda x: (np.hypot(x[0], x[1] - height) > 0.99) & (x[1] < height - 0.5),
        }
    )
    block = skfem.MeshTri1.init_tensor(np.linspace(-1.3, 1.3, 65), np.linspace(-0.5, 0, 15))
    block = block.with_boundaries({"base": lambda x: x[1] == -0.5, "face": lambda x: x[1] == 0})
    return Problem(
        join(ring=ring, block=block),
        {"ring": Material(15, 0.3), "block": Material(1, 0.3)},
        displacement={"ends": (0, -0.5), "base": (0, 0)},
        contact=Contact("tread", "face", enforce="lac"),
        scale={"ring": Scale(Parameter("radius", 0.95, 1.16), about=(0, height))},
    )
