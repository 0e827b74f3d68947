"""Small parts of a problem: a material, the scale of a body, and a load on a patch."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import check_choice
from contactrom.core.problem.parameters import Scalar, bounds, positive, scalar, vector


@dataclass(frozen=True)
class Material:
    """An isotropic linear elastic material. Both of its constants may be parameters."""

    young: Scalar
    poisson: Scalar

    def __post_init__(self) -> None:
        object.__setattr__(self, "young", positive(self.young, "Young's modulus"))
        object.__setattr__(self, "poisson", scalar(self.poisson, "Poisson's ratio"))
        for value in bounds(self.poisson):
            check_poisson(value, "Poisson's ratio")


def check_poisson(value: float, what: str) -> None:
    """Raise unless a material can have this Poisson's ratio."""
    if not -1 < value < 0.5:
        raise InputError(
            f"{what} must lie strictly between -1 and 0.5, not {value}. "
            "For a nearly incompressible material, use 0.49 with order=2."
        )


@dataclass(frozen=True)
class Scale:
    """Enlarge a body by `factor`, which may be a parameter. The point `about` stays in place."""

    factor: Scalar
    about: Sequence[Scalar]

    def __post_init__(self) -> None:
        object.__setattr__(self, "factor", positive(self.factor, "A scale factor"))
        object.__setattr__(self, "about", vector(self.about, "The fixed point of a scale"))


@dataclass(frozen=True)
class Patch:
    """A pressure or a traction that acts only where `start` <= x <= `end`, in 2D.

    Args:
        value: The pressure, or the traction's components.
        axis: The coordinate that bounds the patch, "x" or "y", on the mesh as it was given.
        start: Where the patch begins.
        end: Where it ends. A patch that ends before it begins is empty.
        shape: "uniform", or "sine" for a half sine wave whose peak is `value`.
    """

    value: Scalar | Sequence[Scalar]
    axis: str
    start: Scalar
    end: Scalar
    _: KW_ONLY
    shape: str = "uniform"

    def __post_init__(self) -> None:
        check_choice("axis", self.axis, "xy")
        check_choice("shape", self.shape, ("uniform", "sine"))
        object.__setattr__(self, "start", scalar(self.start, "The start of a patch"))
        object.__setattr__(self, "end", scalar(self.end, "The end of a patch"))
