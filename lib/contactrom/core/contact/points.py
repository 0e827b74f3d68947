"""The points where contact is enforced, and their gaps and directions at a parameter value."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from scipy import linalg

from contactrom.core.common.types import Array, Sparse, Values
from contactrom.core.contact.constraint import Constraint, Geometry, frames
from contactrom.core.contact.rules import PairingRules
from contactrom.core.fem.affine import AffineSum, Factors
from contactrom.core.fem.regions import Regions
from contactrom.core.problem.contact import Contact, friction_values
from contactrom.core.problem.obstacles import anchor, placement
from contactrom.core.problem.parameters import collect, evaluate_all

BY_POINT = "position", "region", "area", "stiffness", "compliance"  # fields with one row a point


@dataclass(frozen=True, kw_only=True)
class Clearance:
    """The gaps at rest that a contact was given. clearance.py builds it.

    Attributes:
        faces: (points,): which face the other side at rest.
        overridden: (points,): the gaps between the smooth surfaces, in the middle of the ranges.
        given: The gaps that replace them.
        nodes: Those of the slave side. `at_nodes` is the clearance there.
        nearest: For each node, the nearest point that `faces`, with its `normal`.
        curved: Whether the facets are chords of curved surfaces.
        roughness: How far the mesh's gap may differ between a node and that point.
        doubt: A message, if the clearance overrides more than was meant.
    """

    faces: Array
    overridden: Array
    given: AffineSum
    nodes: Array
    at_nodes: AffineSum
    nearest: Array
    normal: Array
    curved: bool
    roughness: float
    doubt: str

    def __getitem__(self, chosen: Array) -> Self:
        """Return that of some points. What belongs to the nodes is then of no use."""
        given = self.given.map(lambda terms: terms[chosen])
        return replace(
            self, faces=self.faces[chosen], overridden=self.overridden[chosen], given=given
        )


@dataclass(frozen=True, kw_only=True)
class ContactPoints(ABC):
    """Where one or more contacts are enforced, on the unscaled mesh, for a Young's modulus of 1."""

    regions: Regions
    rules: PairingRules
    position: Array  # (points, dim)
    region: Array  # (points,)
    area: Array  # this and the next two are as in `Constraint`
    stiffness: Array
    compliance: Array

    @property
    @abstractmethod
    def parts(self) -> tuple[BoundaryPoints, ...]:
        """The points of each contact."""

    @abstractmethod
    def __getitem__(self, chosen: Array) -> Self:
        """Return some of the points, with only what they need."""

    @abstractmethod
    def trace_entries(self, chosen: Array) -> Array:
        """Return the entries of the trace that make up the trace of `self[chosen]`."""

    @abstractmethod
    def translations(self) -> Array:
        """Return the traces of moving each slave side along each axis: (trace, contacts * dim)."""

    @abstractmethod
    def with_tangents(self) -> Self:
        """Return these points with frames that measure slip, even where there is no friction."""

    @abstractmethod
    def _measure(self, values: Values, trace: Array | None) -> Geometry:
        """Compute the gaps and frames."""

    def starting_from(self, trace: Array) -> Self:
        """Return these points for a load step that starts at this trace."""
        return self

    def with_lasting_pairs(self) -> Self:
        """Return these points with pairs that last once made, so that an iteration cannot cycle."""
        return self

    @property
    def depends_on_displacement(self) -> bool:
        """Whether the geometry depends on the displacement."""
        return False

    @cached_property
    def depends_on_parameters(self) -> bool:
        """Whether a parameter changes the geometry, be it only through a clearance."""
        return self.moves_with_parameters or bool(
            collect(sum(self.gap_shifts.factors.products, ()))
        )

    @cached_property
    def gap_shifts(self) -> AffineSum:
        """What the clearances add to the gaps of `measured`. Its terms are (points, terms)."""
        blocks = []
        factors = []
        for part in self.parts:
            blocks.append(np.zeros((len(part.area), 0)))
            if clearance := part.clearance:
                blocks[-1] = np.column_stack([-clearance.overridden, clearance.given.terms])
                factors += [Factors.of([1.0]), clearance.given.factors]
        return AffineSum(linalg.block_diag(*blocks), Factors.joined(factors))

    @cached_property
    def moves_with_parameters(self) -> bool:
        """Whether a parameter scales a body, or moves an obstacle."""
        scalars = []
        for scale in self.regions.scales:
            if scale:
                scalars += [scale.factor, *scale.about]
        for part in self.parts:
            scalars += placement(part.contact.against)
        return bool(collect(scalars))

    @cached_property
    def has_friction(self) -> bool:
        """Whether any contact has friction."""
        return any(part.contact.friction for part in self.parts)

    @cached_property
    def spans(self) -> list[slice]:
        """Where each contact's points stand among all."""
        return _spans([len(part.area) for part in self.parts])

    @cached_property
    def trace_spans(self) -> list[slice]:
        """Where each contact's entries stand in the trace."""
        return _spans([len(part.translations()) for part in self.parts])

    @cached_property
    def owner(self) -> Array:
        """The number of each point's contact."""
        return np.repeat(np.arange(len(self.parts)), [len(part.area) for part in self.parts])

    def place(self, values: Values) -> Array:
        """Return the points' positions on the scaled bodies: (points, dim)."""
        return self.regions.place(self.position, self.region, values)

    def resultants(self, constraint: Constraint, force: Array) -> Array:
        """Sum forces (points, width) in the frames to one vector a contact: (contacts, dim)."""
        frame = constraint.frame
        return np.array([np.einsum("pk,pkd->d", force[span], frame[span]) for span in self.spans])

    def obstacle_motion(self, before: Values, now: Values) -> Array:
        """Return how far the parameters have moved each point's rigid obstacle: (points, dim)."""
        shifts = np.zeros((len(self.parts), self.regions.dim))
        for number, part in enumerate(self.parts):
            obstacle = part.contact.against
            if not isinstance(obstacle, str):
                place = anchor(obstacle)
                shifts[number] = evaluate_all(place, now) - evaluate_all(place, before)
        return shifts[self.owner]

    def geometry(self, values: Values, trace: Array | None = None) -> Geometry:
        """Return the gaps and frames."""
        geometry = self.measured(values, trace)
        if not len(self.gap_shifts):
            return geometry
        offset = geometry.offset.copy()
        offset[:, 0] += self.gap_shifts(values)
        return replace(geometry, offset=offset)

    def measured(self, values: Values, trace: Array | None = None) -> Geometry:
        """Return those without `gap_shifts`. They are computed once if nothing can change them."""
        if self.depends_on_displacement or self.moves_with_parameters:
            return self._measure(values, trace)
        return self._constant_geometry

    @cached_property
    def _constant_geometry(self) -> Geometry:
        return self._measure({}, None)

    def friction(self, values: Values) -> Array:
        """Return Tresca's threshold and Coulomb's coefficient at each point: (2, points)."""
        friction = [evaluate_all(friction_values(part.contact), values) for part in self.parts]
        return np.array(friction).T[:, self.owner]

    def constraint(self, values: Values, trace: Array | None = None) -> Constraint:
        """Return the contact conditions at a parameter value and, if they follow it, a trace."""
        regions = self.regions
        geometry = self.geometry(values, trace)
        area = self.area * regions.area(values)[self.region]
        stiffness_factor = regions.stiffness(values)[self.region]
        threshold, coefficient = self.friction(values)
        offset = geometry.offset
        if geometry.thermal_offset is not None:
            strain = (regions.strain(values) * regions.scale(values))[self.region]
            offset = offset + strain[:, None] * geometry.thermal_offset
        coverage = geometry.coverage
        return Constraint(
            frame=geometry.frame,
            offset=offset,
            area=area * np.where(coverage, coverage, 1),  # never zero, since it divides the force
            stiffness=self.stiffness * stiffness_factor,
            compliance=self.compliance / stiffness_factor,
            bound=threshold * area * coverage,
            coefficient=coefficient,
            matrix=geometry.matrix,
            coverage=coverage,
            chord_height=geometry.chord_height,
        )


@dataclass(frozen=True, kw_only=True)
class BoundaryPoints(ContactPoints):
    """The points of one contact. Unless a subclass says otherwise, each has one trace vector."""

    contact: Contact
    tangents: bool = False  # whether the frames have them even without friction
    clearance: Clearance | None = None

    @property
    def parts(self) -> tuple[BoundaryPoints, ...]:
        """The points of each contact."""
        return (self,)

    def common_fields(self) -> dict[str, Any]:
        """Return the fields that the points of any contact have, to build another kind from."""
        return {field.name: getattr(self, field.name) for field in fields(BoundaryPoints)}

    def __getitem__(self, chosen: Array) -> Self:
        """Return some of the points, with only what they need."""
        arrays = {name: getattr(self, name)[chosen] for name in BY_POINT}
        clearance = self.clearance and self.clearance[chosen]
        return replace(self, **arrays, clearance=clearance, **self._needed_by(chosen))

    def overridden(self, values: Values) -> Array:
        """Return the gaps at rest that the clearance overrides at a parameter value."""
        assert self.clearance
        if not self.moves_with_parameters:
            return self.clearance.overridden
        at_rest = self._measure(values, None)
        faces = self.clearance.faces & np.greater(at_rest.coverage, 0)
        return np.where(
            faces, at_rest.offset[:, 0] - at_rest.chord_height, self.clearance.overridden
        )

    def measured(self, values: Values, trace: Array | None = None) -> Geometry:
        """With a clearance, the gaps are the smooth surfaces', and no parameter changes them."""
        geometry = super().measured(values, trace)
        if not self.clearance:
            return geometry
        offset = geometry.offset.copy()
        offset[:, 0] -= geometry.chord_height + self.overridden(values) - self.clearance.overridden
        return replace(geometry, offset=offset, chord_height=0.0)

    @abstractmethod
    def _needed_by(self, chosen: Array) -> dict[str, Any]:
        """Return the fields of the subclass, cut down to some points."""

    def trace_entries(self, chosen: Array) -> Array:
        """Return the entries of the trace that make up the trace of `self[chosen]`."""
        dim = self.regions.dim
        return (dim * chosen[:, None] + np.arange(dim)).ravel()

    def translations(self) -> Array:
        """Return the traces of moving the slave side along each axis: (trace, dim)."""
        return np.tile(np.eye(self.regions.dim), (len(self.area), 1))

    def with_tangents(self) -> Self:
        """Return these points with frames that measure slip, even if there is no friction."""
        return self if self._measures_slip else replace(self, tangents=True)

    @property
    def _measures_slip(self) -> bool:
        return self.tangents or self.has_friction or self.regions.dim == 1

    def _frame_and_offset(self, normal: Array, gap: Array) -> tuple[Array, Array]:
        """Return those of a `Constraint` with no slip so far. The normals may have any length."""
        normal = normal / np.linalg.norm(normal, axis=1, keepdims=True)
        frame = frames(normal) if self.tangents or self.has_friction else normal[:, None]
        offset = np.zeros(frame.shape[:2])
        offset[:, 0] = gap
        return frame, offset


@dataclass(frozen=True, kw_only=True)
class Sites:
    """The places on the slave side where the gap is measured.

    A contact point's gap and normal are means over its sites.
    """

    average: Sparse  # (points, sites): the weights of those means
    position: Array  # (sites, dim)
    region: Array  # (sites,)
    normal: Array  # (sites, dim), out of the body
    chord_height: Array  # (points,): the mean height of the smooth surface over the facets

    def subset(self, points: Array) -> tuple[Sites, Array]:
        """Return the sites of some points, and their numbers."""
        average = self.average[points]
        needed = np.unique(average.indices)
        sites = Sites(
            average=average[:, needed],
            position=self.position[needed],
            region=self.region[needed],
            normal=self.normal[needed],
            chord_height=self.chord_height[points],
        )
        return sites, needed


def profile_order(positions: Array) -> Array:
    """Return the order of points along their longest axis, so that profiles plot as lines."""
    axes_by_extent = np.argsort(np.ptp(positions, axis=0))
    return np.lexsort(positions.T[axes_by_extent])


def _spans(lengths: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]
