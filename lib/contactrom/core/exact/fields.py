"""The results of a solution: those on the mesh, and those at the contact points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array, Lazy, Values
from contactrom.core.contact.joined import ContactLayout
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.steps import ContactState, slip_of
from contactrom.core.fem.gauges import moment_about
from contactrom.core.fem.locate import contains, locate
from contactrom.core.fem.stress import Hooke, Recovered, recover, von_mises


@dataclass(frozen=True, eq=False)
class Probed:
    """The fields at some places: (places, dim), (places, 3, 3) and (places,)."""

    displacement: Array
    stress: Array
    von_mises: Array


@dataclass(frozen=True, eq=False)
class MeshFields:
    """The mesh at one parameter value, and the fields on it."""

    points: Array
    cells: Array
    subdomains: dict[str, Array]
    displacement: Array
    law: Hooke

    @classmethod
    def of(cls, assembled: Assembled, values: Values, field: Array) -> MeshFields:
        """Put the vector u on the mesh."""
        space = assembled.space
        points = assembled.regions.place(assembled.nodes(values), space.region_of_node, values)
        law = Hooke.of(assembled.regions, space.region_of_cell, values)
        law = replace(law, jumps=assembled.bolts.jumps(assembled.bolts.shortenings(values)))
        return cls(points, space.cells, space.subdomains, field.reshape(points.shape), law)

    @cached_property
    def _recovered(self) -> Recovered:
        return recover(self.points, self.cells, self.displacement, self.law)

    @cached_property
    def stress(self) -> Array:
        """(nodes, 3, 3)."""
        return self._recovered.at_nodes

    @cached_property
    def von_mises(self) -> Array:
        """(nodes,)."""
        return von_mises(self.stress)

    def von_mises_at(self, node: int) -> float:
        """Return that of one node, from the cells around it alone."""
        around = np.unique(np.nonzero(self.cells == node)[0])
        found = recover(self.points, self.cells[around], self.displacement, self.law.on(around))
        return float(von_mises(found.stress[found.node == node]).max())

    def shared(self, other: MeshFields, points: Any) -> Array:
        """Return the places. Those that a shape close by lacks are moved a little inward."""
        places = np.array(points, dtype=float).reshape(-1, self.points.shape[1])
        lost = ~contains(other.points, other.cells, places)
        centres = self.points[self.cells[locate(self.points, self.cells, places[lost])[0]]].mean(
            axis=1
        )
        places[lost] += 2e-3 * (centres - places[lost])
        return places

    def at(self, points: Any) -> Probed:
        """Interpolate within the cell that holds each point."""
        dim = self.points.shape[1]
        wanted = f"at needs one row of {dim} finite coordinates for each point"
        try:
            places = np.array(points, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"{wanted}, not {points!r}.") from None
        places = places if places.size else np.zeros((0, dim))
        if places.shape[1:] != (dim,):
            raise InputError(f"{wanted}, not an array of shape {places.shape}.")
        if not np.isfinite(places).all():
            raise InputError(f"{wanted}, but some are NaN or infinite.")
        recovered = self._recovered
        cell, shapes = locate(self.points, self.cells, places)
        stress = np.einsum("pn,pnab->pab", shapes, recovered.stress[recovered.rows[cell]])
        moved = np.einsum("pn,pnd->pd", shapes, self.displacement[self.cells[cell]])
        return Probed(moved, stress, von_mises(stress))


@dataclass(frozen=True, eq=False)
class ContactFields:
    """One row a contact point, contact after contact. `ContactResult` says what they are."""

    points: Array
    areas: Array
    normals: Array
    pressure: Array
    shear: Array
    gap: Array
    bound: Array  # these two are those of `Constraint`
    coefficient: Array
    motion: Lazy[Array]  # the slip, also where the gap is open
    layouts: Lazy[list[ContactLayout]]
    moments: Lazy[Array]  # (contacts, rotations), about the origin

    @classmethod
    def of(cls, assembled: Assembled, values: Values, state: ContactState) -> ContactFields:
        """Turn the contact forces into stresses."""
        constraint = state.constraint
        stress = state.force / constraint.area[:, None]
        rounding = 1e-3 * assembled.space.rounding * constraint.stiffness  # as in an unloaded step
        return cls(
            points=assembled.points.place(values),
            areas=constraint.area,
            normals=constraint.frame[:, 0],
            pressure=np.where(state.force[:, 0] > rounding, stress[:, 0], 0),
            shear=np.einsum("pk,pkd->pd", stress[:, 1:], constraint.frame[:, 1:]),
            gap=state.opening[:, 0].copy(),
            bound=constraint.bound,
            coefficient=constraint.coefficient,
            motion=Lazy(partial(slip_of, assembled, values, state)),
            layouts=Lazy(lambda: assembled.layouts),
            moments=Lazy(lambda: assembled.turned_traces(values) @ state.trace_forces),
        )

    @cached_property
    def status(self) -> Array:
        """Each point is "open", or else it may "stick" below its friction limit or "slip" at it."""
        limit = self.bound / self.areas + self.coefficient * self.pressure
        below = np.linalg.norm(self.shear, axis=1) < (1 - 1e-6) * limit
        closed = self.pressure > 1e-9 * self.pressure.max()
        return np.where(closed, np.where(below, "stick", "slip"), "open")

    @cached_property
    def slip(self) -> Array:
        """The slip of the points that press or rub, and zero at the others."""
        return self.motion() * ((self.status != "open") | (self.bound > 0))[:, None]

    def resultants(self) -> Array:
        """Return the integral of the stresses: (contacts, dim)."""
        stress = self.pressure[:, None] * self.normals + self.shear
        return np.array([self.areas[part.span] @ stress[part.span] for part in self.layouts()])


def _rows_of(name: str, doc: str) -> Any:
    def read(result: ContactResult) -> Array:
        return getattr(result._fields, name)[result.layout.span].copy()

    return property(read, doc=doc)


class ContactResult:
    """The results of one contact. Arrays have one row for each of its points.

    Attributes:
        force: The resultant on the body that owns its boundary.
    """

    def __init__(self, contact_fields: ContactFields, layout: ContactLayout, force: Array) -> None:
        self._fields = contact_fields
        self.layout = layout
        self.force = force

    points = _rows_of("points", "Where contact is enforced, before deformation.")
    areas = _rows_of("areas", "The area that each point stands for.")
    normals = _rows_of("normals", "Which way the pressure pushes.")
    pressure = _rows_of("pressure", "Positive in compression.")
    shear = _rows_of("shear", "The friction stress on the body, a vector a point.")
    gap = _rows_of("gap", "What remains of the gap, as the method measures it.")
    slip = _rows_of("slip", "How far the body has slid on the other side, a vector a point.")
    status = _rows_of("status", '"open", "stick" or "slip".')

    def moment(self, about: Any = None) -> Any:
        """Return the moment of `force` about a point, by default the origin. In 2D, a number."""
        number = [part.span for part in self._fields.layouts()].index(self.layout.span)
        return moment_about(about, self.force, self._fields.moments()[number])

    def __repr__(self) -> str:
        force = ", ".join(f"{part:.6g}" for part in self.force)
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        states = ", ".join(f"{count} {status}" for status, count in counts)
        return f"<{self.layout.label}: force ({force}), points: {states}>"
