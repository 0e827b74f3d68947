"""The papers' test cases, each a function that returns a Problem."""

from contactrom.cases._cpg import pressed_disks, ring_on_block, unequal_disks
from contactrom.cases._hhr import pellet_and_cladding, squeezed_disks
from contactrom.cases._latin import latin_case
from contactrom.cases._lowrank import half_cylinders, ironing, rope
from contactrom.cases._nitsche import nitsche_hertz

__all__ = [
    "half_cylinders",
    "ironing",
    "latin_case",
    "nitsche_hertz",
    "pellet_and_cladding",
    "pressed_disks",
    "ring_on_block",
    "rope",
    "squeezed_disks",
    "unequal_disks",
]
