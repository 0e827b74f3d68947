"""The options of the exact solver, checked."""

from dataclasses import dataclass

import numpy as np

from contactrom._errors import InputError, check_choice
from contactrom.problem._parameters import check_share, check_sign, number


def check_iterations(most: object) -> None:
    """Raise unless `most` can be a limit of iterations."""
    if not isinstance(most, int | np.integer) or most < 1:
        raise InputError(f"max_iterations must be a positive integer, not {most!r}.")


@dataclass(frozen=True)
class Settings:
    """The arguments of `ExactSolver`, which says what they mean."""

    method: str = "auto"
    path: str = "auto"
    coulomb: str = "newton"
    penalty: float | None = None
    relaxation: float | None = None
    tol: float = 1e-10
    max_iterations: int = 100

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("auto", "nitsche", "lagrange"))
        check_choice("path", self.path, ("auto", "sparse", "condensed"))
        check_choice("coulomb", self.coulomb, ("newton", "fixed_point"))
        check_sign(number(self.tol, "tol"), "tol")
        check_iterations(self.max_iterations)
        if self.penalty is not None:
            check_sign(number(self.penalty, "penalty"), "penalty")
            if self.method != "nitsche":
                raise InputError("penalty belongs to Nitsche's method. Pass method='nitsche'.")
        if self.relaxation is not None:
            check_share(self.relaxation, "relaxation")
