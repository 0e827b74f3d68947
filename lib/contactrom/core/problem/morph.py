"""A dimension of a part that may vary. core/shapes moves the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import skfem

from contactrom.core.common.errors import InputError
from contactrom.core.problem.field import Field, FieldSum, as_field, factors_of, varies
from contactrom.core.problem.mesh import check_components, check_outer_boundary
from contactrom.core.problem.parameters import Scalar, collect, scalar, vector


@dataclass(frozen=True)
class Morph:
    """Move a boundary, as "offset face" and "move face" do in CAD. The mesh follows.

    Flat faces beside it stay flat, and other faces stay in place.

    Args:
        boundary: The name of an outer boundary.
        amount: How far it moves. At zero, the part is as it was meshed.
        along: The motion for an amount of 1: a vector, or a Field of vectors. By default it is the
            outward normal, so that a positive amount adds material.
    """

    boundary: str
    amount: Scalar
    along: Sequence[float] | Field | FieldSum | None = None

    def __post_init__(self) -> None:
        what = f"the morph of {self.boundary!r}"
        object.__setattr__(self, "amount", scalar(self.amount, f"The amount of {what}"))
        if self.along is None:
            return
        read = as_field if varies(self.along) else vector
        along = read(self.along, f"The direction of {what}")
        if collect(factors_of(along)):
            raise InputError(
                f"The direction of {what} holds a parameter. Put that in the amount, and use one "
                "Morph for each direction."
            )
        if not any(factors_of(along)):
            raise InputError(f"The direction of {what} is zero.")
        object.__setattr__(self, "along", along)


def check_morphs(mesh: skfem.Mesh, given: Any) -> tuple[Morph, ...]:
    """Return the morphs of a problem, which may be given as one or as a list."""
    morphs = tuple(given) if isinstance(given, list | tuple) else (given,) * (given is not None)
    for morph in morphs:
        if not isinstance(morph, Morph):
            raise InputError(f"morph must be a Morph or a list of them, not {morph!r}.")
        check_outer_boundary(mesh, morph.boundary)
        if isinstance(morph.along, tuple):
            check_components(mesh, morph.along, f"The direction of the morph of {morph.boundary!r}")
    return morphs
