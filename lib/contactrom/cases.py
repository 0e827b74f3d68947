"""The papers' test cases and our examples, most of them functions that return a Problem."""

from contactrom.engineering.examples.problems import (
    ball,
    lap_joint,
    lap_joint_file,
    roller_file,
    shrink_fit,
)
from contactrom.papers.cpg.cases import pressed_disks, ring_on_block, unequal_disks
from contactrom.papers.hhr.cases import pellet_and_cladding, squeezed_disks
from contactrom.papers.latin.cases import latin_case
from contactrom.papers.lowrank.cases import half_cylinders, ironing, rope
from contactrom.papers.nitsche.cases import nitsche_hertz

__all__ = [
    "ball",
    "half_cylinders",
    "ironing",
    "lap_joint",
    "lap_joint_file",
    "latin_case",
    "nitsche_hertz",
    "pellet_and_cladding",
    "pressed_disks",
    "ring_on_block",
    "roller_file",
    "rope",
    "shrink_fit",
    "squeezed_disks",
    "unequal_disks",
]
