"""What a body is made of, and how large it is."""

from collections.abc import Sequence
from dataclasses import dataclass

from contactrom._errors import InputError
from contactrom.problem._parameters import Scalar, number, positive, vector


@dataclass(frozen=True)
class Material:
    """An isotropic linear elastic material. Young's modulus may be a parameter."""

    young: Scalar
    poisson: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "young", positive(self.young, "Young's modulus"))
        if not -1 < number(self.poisson, "Poisson's ratio") < 0.5:
            raise InputError(
                f"Poisson's ratio must lie strictly between -1 and 0.5, not {self.poisson}. "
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
