"""The points where contact is enforced, and their gaps and directions at a parameter value."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from contactrom._types import Array, Sparse, Values
from contactrom.fem._coefficients import Coefficients
from contactrom.problem._contact import Contact, friction_values
from contactrom.problem._obstacles import placement
from contactrom.problem._parameters import collect, evaluate


@dataclass(frozen=True)
class Constraint:
    """The contact conditions at one parameter value, one row a contact point.

    Forces and openings have `width` components: the normal one, then the tangential ones if there
    is friction. The opening is rotation @ trace + offset + compliance * force. Multipliers have
    no compliance; Nitsche's method is the same problem with compliance 1 / (gamma * area).
    """

    frame: Array  # (points, width, dim); the first direction is the one that pressure pushes in
    offset: Array  # (points, width); the initial gap, then minus the slip so far
    area: Array
    stiffness: Array  # that of the cells at the point, as force over length
    compliance: Array
    bound: Array  # the largest friction force is bound + coefficient * normal force
    coefficient: float
    rotation: Sparse  # takes the trace to the points' motion against the obstacle, in the frames

    def opening(self, force: Array, trace: Array) -> Array:
        """Return the gap and the slip of each point."""
        moved = (self.rotation @ trace).reshape(force.shape)
        return moved + self.offset + self.compliance[:, None] * force


def block_diagonal(blocks: Array) -> Sparse:
    """Return the sparse matrix with these equal-shaped blocks on its diagonal."""
    count, height, width = blocks.shape
    columns = np.broadcast_to(np.arange(count * width).reshape(count, 1, width), blocks.shape)
    starts = np.arange(0, blocks.size + 1, width)
    shape = count * height, count * width
    return sparse.csr_array((blocks.ravel(), columns.ravel(), starts), shape=shape)


def frames(normal: Array) -> Array:
    """Complete unit vectors to orthonormal frames of shape (points, dim, dim)."""
    if normal.shape[1] == 2:
        return np.stack([normal, normal[:, ::-1] * (1, -1)], axis=1)
    tangent = np.cross(normal, np.eye(3)[abs(normal).argmin(axis=1)])
    tangent /= np.linalg.norm(tangent, axis=1, keepdims=True)
    return np.stack([normal, tangent, np.cross(normal, tangent)], axis=1)


@dataclass(frozen=True)
class Geometry:
    """The part of a `Constraint` that follows from where the bodies are."""

    frame: Array
    offset: Array
    rotation: Sparse
    share: Array | float = 1.0  # of each point's area that faces the other body


@dataclass(frozen=True)
class ContactPoints:
    """Contact points against a rigid obstacle, on the unscaled mesh, for a Young's modulus of 1.

    The gap and the normal of a point are means over `sites`, with the weights in `average`.
    The trace has one vector for each point.
    """

    contact: Contact
    coefficients: Coefficients
    position: Array
    region: Array
    area: Array
    stiffness: Array
    compliance: Array
    average: Sparse
    sites: Array
    site_region: Array
    site_normal: Array  # the body's

    _by_site: ClassVar[tuple[str, ...]] = ("sites", "site_region", "site_normal")

    def __getitem__(self, chosen: Array) -> Self:
        """Return some of the points, with only the sites that they need."""
        average = self.average[chosen]
        needed = np.unique(average.indices)
        by_point = ("position", "region", "area", "stiffness", "compliance")
        return replace(
            self,
            average=average[:, needed],
            **{name: getattr(self, name)[chosen] for name in by_point},
            **{name: getattr(self, name)[needed] for name in self._by_site},
        )

    def trace_entries(self, chosen: Array) -> Array:
        """Return the entries of the trace that make up the trace of `self[chosen]`."""
        dim = self.coefficients.dim
        return (dim * chosen[:, None] + np.arange(dim)).ravel()

    def translations(self) -> Array:
        """Return, as columns, the traces of moving the contact boundary along each axis."""
        return np.tile(np.eye(self.coefficients.dim), (len(self.area), 1))

    @property
    def follows(self) -> bool:
        """Whether the geometry depends on the displacement."""
        return False

    @cached_property
    def moves(self) -> bool:
        """Whether the geometry depends on a parameter."""
        scales = [scale for scale in self.coefficients.scales if scale]
        sizes = [value for scale in scales for value in (scale.factor, *scale.about)]
        return bool(collect([*sizes, *placement(self.contact.against)]))

    def place(self, values: Values) -> Array:
        """Return the points' positions on the scaled bodies."""
        return self.coefficients.place(self.position, self.region, values)

    def geometry(self, values: Values, trace: Array | None = None) -> Geometry:
        """Return the gaps and frames. They are computed once if nothing can change them."""
        if self.follows or self.moves:
            return self._measure(values, trace)
        return self._resting

    @cached_property
    def _resting(self) -> Geometry:
        return self._measure({}, None)

    def _measure(self, values: Values, trace: Array | None) -> Geometry:
        obstacle = self.contact.against
        assert not isinstance(obstacle, str)
        sites = self.coefficients.place(self.sites, self.site_region, values)
        gap, normal = obstacle._distance(sites, values)
        normal = self.average @ (-self.site_normal if self.contact.normal == "body" else normal)
        frame, offset = self._frames(normal, self.average @ gap)
        return Geometry(frame, offset, block_diagonal(frame))

    def _frames(self, normal: Array, gap: Array) -> tuple[Array, Array]:
        normal = normal / np.linalg.norm(normal, axis=1, keepdims=True)
        frame = frames(normal) if self.contact.friction else normal[:, None]
        offset = np.zeros(frame.shape[:2])
        offset[:, 0] = gap
        return frame, offset

    def constraint(self, values: Values, trace: Array | None = None) -> Constraint:
        """Return the contact conditions at a parameter value and, if they follow it, a trace."""
        where = self.geometry(values, trace)
        area = self.area * self.coefficients.area(values)[self.region]
        factor = self.coefficients.stiffness(values)[self.region]
        threshold, coefficient = (evaluate(v, values) for v in friction_values(self.contact))
        return Constraint(
            where.frame,
            where.offset,
            area * np.where(where.share, where.share, 1),
            self.stiffness * factor,
            self.compliance / factor,
            threshold * area * where.share,
            coefficient,
            where.rotation,
        )
