"""The derivatives of a solution's results by one parameter.

The converged equations R(x, mu) = 0 give dx/dmu = -inv(dR/dx) dR/dmu, with each contact point's
status held. A solver takes a short step along that tangent. Each result's derivative is then its
change over that step, so a result needs no formula of its own.
"""

from collections.abc import Callable
from typing import Any

from contactrom.core.common.inputs import check_choice
from contactrom.core.common.types import Values
from contactrom.core.exact.assembled import Assembled

# Of a parameter's scale. Curvature adds an error of this size, and rounding 1e-16 over it.
_STEP = 3e-6


def stepped(
    assembled: Assembled, point: Values, name: str, share: float = _STEP
) -> dict[str, float]:
    """Return the point with one parameter moved a little, towards the middle of its range."""
    parameters = assembled.parameters.by_name
    check_choice("parameter", name, parameters)
    low, high = parameters[name].low, parameters[name].high
    value = point[name]
    least = 0.03 * (high - low) if low <= 0 <= high or not value else 0  # else it may span decades
    scale = min(high - low, max(abs(value), least))
    if assembled.morphing and (rate := assembled.morphing.rate(point, name)):
        scale = 0.3 / rate  # a dimension is as large as the part, however narrow its range
    return {**point, name: value + share * scale * (1 if 2 * value < low + high else -1)}


def _rate(name: str) -> Any:
    def read(rates: "_Rates") -> Any:
        return rates._of(lambda results: getattr(results, name))  # noqa: SLF001

    return property(read, doc=f"The derivative of `{name}`.")


class _Rates:
    """The differences of two objects' results, over the step between them."""

    def __init__(self, here: Any, ahead: Any, step: float) -> None:
        self._here = here
        self._ahead = ahead
        self._step = step

    def _of(self, read: Callable[[Any], Any]) -> Any:
        return (read(self._ahead) - read(self._here)) / self._step


class ProbedDerivative(_Rates):
    """Those of the fields at some places, which stay where they are if the shape changes."""

    displacement = _rate("displacement")
    stress = _rate("stress")
    von_mises = _rate("von_mises")


class ContactDerivative(_Rates):
    """Those of one contact's results."""

    force = _rate("force")
    points = _rate("points")
    areas = _rate("areas")
    normals = _rate("normals")
    pressure = _rate("pressure")
    shear = _rate("shear")
    gap = _rate("gap")
    slip = _rate("slip")

    def moment(self, about: Any = None) -> Any:
        """Return that of the contact's moment about a fixed point."""
        return self._of(lambda contact: contact.moment(about))


class Derivative(_Rates):
    """Those of a solution's results. A field's is taken at the nodes, which move with the shape.

    Attributes:
        name: The parameter.
    """

    def __init__(self, name: str, here: Any, ahead: Any) -> None:
        super().__init__(here, ahead, ahead.parameters[name] - here.parameters[name])
        self.name = name

    strain_energy = _rate("strain_energy")
    contact_force = _rate("contact_force")
    peak_pressure = _rate("peak_pressure")
    points = _rate("points")
    displacement = _rate("displacement")
    stress = _rate("stress")
    von_mises = _rate("von_mises")
    contact_points = _rate("contact_points")
    contact_areas = _rate("contact_areas")
    contact_normals = _rate("contact_normals")
    pressure = _rate("pressure")
    shear = _rate("shear")
    gap = _rate("gap")
    slip = _rate("slip")

    @property
    def peak_von_mises(self) -> float:
        """That of `von_mises`, at the node that has the peak."""
        node = self._here.von_mises.argmax()
        return float(self._of(lambda solution: solution._bodies().von_mises_at(node)))  # noqa: SLF001

    @property
    def contacts(self) -> tuple[ContactDerivative, ...]:
        """Those of each contact's results."""
        pairs = zip(self._here.contacts, self._ahead.contacts, strict=True)
        return tuple(ContactDerivative(here, ahead, self._step) for here, ahead in pairs)

    def reaction(self, name: str) -> Any:
        """Return that of a support's force."""
        return self._of(lambda solution: solution.reaction(name))

    def moment(self, name: str, about: Any = None) -> Any:
        """Return that of a support's moment about a fixed point."""
        return self._of(lambda solution: solution.moment(name, about))

    def motion(self, name: str) -> Any:
        """Return those of a remote point's `displacement` and `rotation`."""
        here, ahead = self._here.motion(name), self._ahead.motion(name)
        return type(here)(*((b - a) / self._step for a, b in zip(here, ahead, strict=True)))

    def bolt_force(self, name: str) -> float:
        """Return that of a bolt's tension."""
        return float(self._of(lambda solution: solution.bolt_force(name)))

    def at(self, points: Any) -> ProbedDerivative:
        """Return those of `displacement`, `stress` and `von_mises` at fixed places."""
        self._here.at(points)  # which checks them
        places = self._here._bodies().shared(self._ahead._bodies(), points)  # noqa: SLF001
        return ProbedDerivative(self._here.at(places), self._ahead.at(places), self._step)

    def __repr__(self) -> str:
        return f"<Derivative by {self.name!r} at {self._here.parameters}>"
