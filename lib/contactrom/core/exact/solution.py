"""What every solver and model returns."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import check_choice
from contactrom.core.common.types import Array, Lazy, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.derivative import Derivative
from contactrom.core.exact.fields import ContactFields, ContactResult, MeshFields, Probed
from contactrom.core.exact.steps import ContactState
from contactrom.core.fem.gauges import RemoteMotion, moment_about, names_of


def _result(group: str, name: str, doc: str) -> Any:
    """Return a property that reads an array from the mesh's or the contacts' fields."""
    return property(lambda solution: getattr(getattr(solution, group)(), name), doc=doc)


def _copied_result(group: str, name: str, doc: str) -> Any:
    """As `_result`, for an array that other solutions use too. The reader may change the copy."""
    found = cached_property(lambda solution: getattr(getattr(solution, group)(), name).copy())
    found.__doc__ = doc
    return found


class Solution:
    """The state of a problem at one parameter value.

    Attributes:
        parameters: The parameter values, by name.
        iterations: Newton's iterations, or Kacanov's if pairing is in the deformed state.
        doubts: Kind -> message, for each reason why the answer may be far off.
        error_estimate: About the relative error that `tol` of `reduce` speaks of. It is None for
            an exact solution, and for a model that has no estimate.

    The other attributes are built when they are first read, so what is not read costs nothing.
    """

    error_estimate: float | None = None
    _differentiate: Callable[[str], Derivative] | None = None

    def __init__(
        self,
        parameters: Values,
        strain_energy: Callable[[], float],
        iterations: int,
        bodies: Callable[[], MeshFields],
        interface: Callable[[], ContactFields],
        contact_force: Array | None = None,
        reactions: Callable[[], dict[Any, Lazy[Array]]] = dict,
        pressure: Callable[[], Array] | None = None,
        error_bound: Callable[[], float | None] | None = None,
    ) -> None:
        self.parameters = dict(parameters)
        self.iterations = iterations
        self._energy = Lazy(strain_energy)
        self._reactions = Lazy(reactions)
        self._bodies = Lazy(bodies)
        self._interface = Lazy(interface)
        self._given = contact_force  # (contacts, dim); None leaves it to the contact stresses
        self._pressure = pressure and Lazy(pressure)  # quicker than all the contact fields
        self._bound = error_bound and Lazy(error_bound)
        self.doubts: dict[str, str] = {}

    @cached_property
    def strain_energy(self) -> float:
        """Half the integral of stress times elastic strain."""
        return max(float(self._energy()), 0.0)

    @cached_property
    def _forces(self) -> Array:
        return self._interface().resultants() if self._given is None else np.atleast_2d(self._given)

    @property
    def contact_force(self) -> Array:
        """The sum of the contacts' forces, each on the body that owns its boundary: (dim,)."""
        forces = self._forces if self._given is None else self._given
        if forces.ndim == 1:
            return forces
        return forces[0] if len(forces) == 1 else forces.sum(axis=0)

    @property
    def pressure(self) -> Array:
        """At each contact point, positive in compression."""
        return self._interface().pressure if self._pressure is None else self._pressure()

    @property
    def peak_pressure(self) -> float:
        """The largest `pressure`."""
        return float(self.pressure.max())

    @property
    def peak_von_mises(self) -> float:
        """The largest `von_mises`."""
        return float(self.von_mises.max())

    @property
    def error_bound(self) -> float | None:
        """A reduced displacement's error in the energy norm, over its own norm, is at most this.

        It is None for an exact solution, and where no bound is proven.
        """
        return self._bound() if self._bound else None

    @cached_property
    def contacts(self) -> tuple[ContactResult, ...]:
        """The results of each contact, in the problem's order."""
        fields = self._interface()
        pairs = zip(fields.layouts(), self._forces, strict=True)
        return tuple(ContactResult(fields, layout, force) for layout, force in pairs)

    def reaction(self, name: str) -> Array:
        """Return the force that a support, a sliding face or a remote point puts on the bodies.

        A component that it leaves free is zero. Supports that hold the same component of a node
        take equal shares of that node's force.
        """
        reactions = self._reactions()
        check_choice("support", name, names_of(reactions))
        return reactions[name]().copy()

    def moment(self, name: str, about: Any = None) -> Any:
        """Return the moment of `reaction(name)` about a point, by default the origin.

        In 2D it is a number, positive anticlockwise.
        """
        return moment_about(about, self.reaction(name), self._reading("moment", name, "support"))

    def motion(self, name: str) -> RemoteMotion:
        """Return the `displacement` and the `rotation` of the remote point on this boundary."""
        return RemoteMotion.of(self._reading("motion", name, "remote point"))

    def bolt_force(self, name: str) -> float:
        """Return the tension across the plane of the preload on this subdomain."""
        return float(self._reading("bolt", name, "preloaded bolt")[0])

    def _reading(self, kind: str, name: str, what: str) -> Array:
        readings = self._reactions()
        check_choice(what, name, names_of(readings, kind))
        return readings[kind, name]()

    def at(self, points: Any) -> Probed:
        """Return `displacement`, `stress` and `von_mises` at places of the undeformed bodies."""
        return self._bodies().at(points)

    def derivative(self, name: str) -> Derivative:
        """Return the derivatives of the results by one parameter, under the results' own names.

        Each contact point keeps its status. Where one is just changing it, the results have a
        kink, and this is their slope on the side on which the point has its present `status`.
        """
        if self._differentiate is None:
            raise InputError(
                "This solution has no derivative. A step of a load history has none, since it "
                "depends on all the steps before it: take differences of whole histories. Nor "
                "has a solution that was pickled or copied: solve its point again."
            )
        return self._differentiate(name)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_differentiate"}

    points = _copied_result(
        "_bodies", "points", "The nodes before deformation. Vertices come first."
    )
    cells = _copied_result("_bodies", "cells", "Each cell's nodes, in scikit-fem's order.")
    subdomains = _result("_bodies", "subdomains", "Name -> rows of `cells`.")
    displacement = _result("_bodies", "displacement", "One vector for each of `points`.")
    stress = _result(
        "_bodies",
        "stress",
        """One 3 x 3 tensor for each of `points`: the mean of the cells there.

        Where materials or thermal strains meet, it is that of the side with the larger von Mises.
        """,
    )
    von_mises = _result("_bodies", "von_mises", "That of `stress`.")
    contact_points = _copied_result("_interface", "points", "Where contact is enforced.")
    contact_areas = _copied_result("_interface", "areas", "The area that each point stands for.")
    contact_normals = _copied_result("_interface", "normals", "Which way the pressure pushes.")
    shear = _result("_interface", "shear", "The friction stress on the body, a vector a point.")
    gap = _result("_interface", "gap", "What remains of the gap, as the method measures it.")
    slip = _result("_interface", "slip", "How far each point slid, in a history within this step.")
    status = _result("_interface", "status", '"open", "stick" or "slip" at each contact point.')

    def __repr__(self) -> str:
        force = ", ".join(f"{value:.6g}" for value in self.contact_force)
        return (
            f"Solution({self.parameters}, strain_energy={self.strain_energy:.6g}, "
            f"contact_force=({force}), iterations={self.iterations})"
        )

    def plot(self, magnify: float = 1.0, *, field: Any = "von_mises", limits: Any = None) -> Any:
        """Draw a field on the deformed bodies, and the stresses of each contact.

        Args:
            magnify: The displacement is drawn so many times its size.
            field: "von_mises", "displacement" (its length), a component such as "displacement_x"
                or "stress_xy", "max_principal", "min_principal", or one number for each node.
            limits: (low, high) of the colours. One that is None is chosen so that a peak at a few
                nodes, as under a point load, does not take up the scale.

        Returns the matplotlib figure.
        """
        from contactrom.view._panels import plot_solution  # matplotlib is slow to import

        return plot_solution(self, magnify, field, limits)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtu file for ParaView, with all fields at the nodes, and the subdomains."""
        from contactrom.view._vtu import save_solution

        save_solution(self, path)


class Shortcuts(NamedTuple):
    """Results that a solver or model can give faster than the whole fields would."""

    strain_energy: Callable[[], float] | None = None
    contact_force: Array | None = None  # (contacts, dim)
    reactions: Callable[[], dict[Any, Lazy[Array]]] | None = None
    pressure: Callable[[], Array] | None = None
    error_bound: Callable[[], float | None] | None = None


def build_solution(
    assembled: Assembled,
    values: Values,
    field: Callable[[], Array],
    contact: Callable[[], ContactState],
    iterations: int,
    shortcuts: Shortcuts,
) -> Solution:
    """Wrap an answer, exact or reduced. `field` gives u. It and `contact` may be called often."""
    energy, contact_force, reactions, pressure, error_bound = shortcuts
    return Solution(
        values,
        energy or (lambda: assembled.strain_energy(field(), values)),
        iterations,
        lambda: MeshFields.of(assembled, values, field()),
        lambda: ContactFields.of(assembled, values, contact()),
        contact_force,
        reactions or (lambda: assembled.gauges(field(), values, lambda: contact().trace_forces)),
        pressure,
        error_bound,
    )


def contact_fields_of(solution: Solution) -> ContactFields:
    """Return the arrays on the contact points."""
    return solution._interface()  # noqa: SLF001


def readings_of(solution: Solution, kind: str | None = None) -> list[Array]:
    """Return those of one kind of gauge, by default the supports' forces, ordered by name."""
    readings = solution._reactions()  # noqa: SLF001
    names = sorted(names_of(readings, kind))
    return [readings[name if kind is None else (kind, name)]() for name in names]


def differentiable(solution: Solution, differentiate: Callable[[str], Derivative]) -> Solution:
    """Give a solution its `derivative`, unless it has one."""
    solution._differentiate = solution._differentiate or differentiate  # noqa: SLF001
    return solution


def released(solution: Solution) -> Solution:
    """Build all that needs the assembled problem, so that a sweep does not keep each shape's."""
    fields = contact_fields_of(completed(solution))
    for lazy in (fields.motion, fields.layouts, fields.moments):
        lazy()
    return solution


def completed(solution: Solution) -> Solution:
    """Build all fields now, so that the solution no longer needs its solver."""
    _ = solution.displacement, solution.pressure, solution.strain_energy
    for reading in solution._reactions().values():  # noqa: SLF001
        reading()
    return solution
