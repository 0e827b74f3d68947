"""How the assembled arrays depend on the parameters. Nothing here is of mesh size."""

from dataclasses import dataclass

import numpy as np

from contactrom._types import Array, Values
from contactrom.problem._bodies import Material, Scale
from contactrom.problem._parameters import Scalar, evaluate, evaluate_all


@dataclass(frozen=True)
class Coefficients:
    """The factors of an affine decomposition.

    A region is a set of cells with one material and one scale. Its stiffness is assembled once,
    unscaled and with a Young's modulus of 1, and is proportional to E * scale ** (dim - 2).
    """

    dim: int
    materials: tuple[Material, ...]  # one a region
    scales: tuple[Scale | None, ...]  # one a region
    supports: tuple[Scalar, ...]  # one for each shape of prescribed displacement
    loads: tuple[tuple[Scalar, int | None], ...]  # a pressure and its region, or a force and None

    def scale(self, values: Values) -> Array:
        """Return each region's scale factor."""
        return evaluate_all((scale.factor if scale else 1.0 for scale in self.scales), values)

    def area(self, values: Values) -> Array:
        """Return the factor of each region's boundary areas."""
        return self.scale(values) ** (self.dim - 1)

    def stiffness(self, values: Values) -> Array:
        """Return the factor of each region's stiffness."""
        young = evaluate_all((material.young for material in self.materials), values)
        return young * self.scale(values) ** (self.dim - 2)

    def support(self, values: Values) -> Array:
        """Return the factor of each shape of prescribed displacement."""
        return evaluate_all(self.supports, values)

    def load(self, values: Values) -> Array:
        """Return the factor of each load vector."""
        area = self.area(values)
        return np.array(
            [evaluate(load, values) * (1 if at is None else area[at]) for load, at in self.loads]
        )

    def place(self, points: Array, region: Array, values: Values) -> Array:
        """Return where points of the mesh lie once their bodies are scaled."""
        if not any(self.scales):
            return points
        origin = [0.0] * self.dim
        about = np.array([evaluate_all(s.about if s else origin, values) for s in self.scales])
        return about[region] + self.scale(values)[region, None] * (points - about[region])
