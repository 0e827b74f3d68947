"""A load on a part of a boundary, which a parameter may widen or move."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from contactrom._errors import check_choice
from contactrom.problem._parameters import Scalar, scalar


@dataclass(frozen=True)
class Patch:
    """A pressure or a traction that acts only where `start` <= x <= `end`, in 2D.

    Args:
        value: The pressure, or the traction's components.
        axis: The coordinate that bounds the patch, "x" or "y", on the unscaled mesh.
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
        for name in ("start", "end"):
            object.__setattr__(self, name, scalar(getattr(self, name), f"The {name} of a patch"))
