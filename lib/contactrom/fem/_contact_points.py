"""The points where contact is enforced, and their gaps and directions at a parameter value."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from contactrom._types import Array, Sparse, Values
from contactrom.fem._coefficients import Coefficients
from contactrom.problem._contact import Contact, friction_values
from contactrom.problem._parameters import evaluate


@dataclass(frozen=True)
class Constraint:
    """The contact conditions at one parameter value, one row a contact point.

    Forces and openings have `width` components: the normal one, then the tangential ones if there
    is friction. The opening is frame @ trace + offset + compliance * force. Multipliers have no
    compliance; Nitsche's method is the same problem with compliance 1 / (gamma * area).
    """

    frame: Array  # (points, width, dim); the first direction is the one that pressure pushes in
    offset: Array  # (points, width); the initial gap, then minus the slip so far
    area: Array
    stiffness: Array  # that of the cells at the point, as force over length
    compliance: Array
    bound: Array  # the largest friction force is bound + coefficient * normal force
    coefficient: float

    @cached_property
    def rotation(self) -> Sparse:
        """The matrix that takes traces to their components in the frames."""
        return block_diagonal(self.frame)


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
class ContactPoints:
    """Contact points of the unscaled mesh, for a Young's modulus of 1.

    The gap and the normal of a point are means over `sites`, with the weights in `average`.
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

    def __getitem__(self, chosen: Array) -> ContactPoints:
        """Return some of the points, with only the sites that they need."""
        average = self.average[chosen]
        needed = np.unique(average.indices)
        by_point = ("position", "region", "area", "stiffness", "compliance")
        by_site = ("sites", "site_region", "site_normal")
        return replace(
            self,
            average=average[:, needed],
            **{name: getattr(self, name)[chosen] for name in by_point},
            **{name: getattr(self, name)[needed] for name in by_site},
        )

    def place(self, values: Values) -> Array:
        """Return the points' positions on the scaled bodies."""
        return self.coefficients.place(self.position, self.region, values)

    def constraint(self, values: Values) -> Constraint:
        """Return the contact conditions at a parameter value."""
        sites = self.coefficients.place(self.sites, self.site_region, values)
        gap, normal = self.contact.against._distance(sites, values)
        normal = self.average @ (-self.site_normal if self.contact.normal == "body" else normal)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        frame = frames(normal) if self.contact.friction else normal[:, None]
        offset = np.zeros(frame.shape[:2])
        offset[:, 0] = self.average @ gap
        area = self.area * self.coefficients.area(values)[self.region]
        factor = self.coefficients.stiffness(values)[self.region]
        threshold, coefficient = (evaluate(v, values) for v in friction_values(self.contact))
        return Constraint(
            frame,
            offset,
            area,
            self.stiffness * factor,
            self.compliance / factor,
            threshold * area,
            coefficient,
        )
