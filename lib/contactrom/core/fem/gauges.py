"""Results that are linear in the answer: reactions, moments, bolt forces, remote motions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import number
from contactrom.core.common.types import Array, Lazy, Sparse, Values
from contactrom.core.fem.affine import AffineSum, Factors
from contactrom.core.fem.regions import Regions
from contactrom.core.fem.supports import Supports
from contactrom.core.problem.parameters import vector

# A support's name stands for its force. The rest are ("moment" | "motion" | "bolt", name).
Key: TypeAlias = str | tuple[str, str]


@dataclass(frozen=True, eq=False)
class Gauge:
    """The reading is mix @ (internal @ u - load - contact @ the forces on the trace).

    Attributes:
        internal: Takes u, or its coordinates on a basis.
        contact: None if no contact force counts.
        mix: None unless a body is scaled.
    """

    internal: AffineSum
    load: AffineSum | None = None
    contact: Sparse = None
    mix: AffineSum | None = None

    def __call__(self, field: Array, values: Values, on_trace: Callable[[Sparse], Array]) -> Array:
        """Return the reading. If the values are arrays, it and `field` have a column a point.

        `on_trace` multiplies a matrix by the contact forces. It is called only if they count.
        """
        sums = self.internal.apply(field, values)
        if self.load is not None:
            sums = sums - self.load(values)
        if self.contact is not None:
            sums = sums - on_trace(self.contact)
        return sums if self.mix is None else self.mix.apply(sums, values)


class Gauges(dict[Key, Gauge]):
    """All those of a problem."""

    def __call__(
        self, field: Array, values: Values, trace_forces: Callable[[], Array]
    ) -> dict[Key, Lazy[Array]]:
        """Return each one's reading, which is taken when it is first asked for."""

        def on_trace(matrix: Sparse) -> Array:
            return matrix @ trace_forces()

        return {key: Lazy(partial(gauge, field, values, on_trace)) for key, gauge in self.items()}

    def map(self, linear: Callable[[Any], Any]) -> Gauges:
        """Apply a linear function, such as a projection, to each term of each `internal`."""
        return Gauges({key: replace(g, internal=g.internal.map(linear)) for key, g in self.items()})


def gauge_sizes(gauge: Gauge) -> tuple[int, int, int]:
    """Return the rows of all the terms of `internal`, the entries of `load`, and the rows."""
    rows = gauge.internal.terms[0].shape[0]
    return rows * len(gauge.internal), rows * len(gauge.load or ()), rows


def names_of(gauges: Mapping[Key, Any], kind: str | None = None) -> list[str]:
    """Return the names of the gauges of one kind, or by default those of the supports."""
    if kind is None:
        return [key for key in gauges if isinstance(key, str)]
    return [key[1] for key in gauges if not isinstance(key, str) and key[0] == kind]


def reactions(
    supports: Supports, regions: Regions, matrix: AffineSum, load: AffineSum, trace: Sparse
) -> Gauges:
    """Return each support's force, and its moment about the origin, by virtual work.

    The nodal forces K u - load - contact forces are those of the supports and the ties. They do
    no work on a motion that these allow, so a virtual motion of one support singles that one out.
    """
    space = supports.dofs.space

    def gauge(virtual: Sparse, mix: AffineSum | None = None) -> Gauge:
        contact = sparse.csr_array(virtual @ trace.T)
        return Gauge(
            internal=matrix.map(lambda term: virtual @ term),
            load=load.map(lambda terms: (virtual @ terms).toarray()),
            contact=contact if contact.nnz else None,
            mix=mix,
        )

    gauges = Gauges()
    for name, virtual in supports.virtual.items():
        gauges[name] = gauge(virtual[: space.dim])
        if virtual.shape[0] == space.dim or not any(regions.scales):  # a ring has no rotation
            gauges["moment", name] = gauge(virtual[space.dim :])
            continue
        region = np.repeat(space.region_of_node, space.dim)
        masks = (sparse.diags_array(1.0 * (region == i)) for i in range(len(regions.scales)))
        by_region = sparse.vstack([virtual @ mask for mask in masks], "csr")
        gauges["moment", name] = gauge(by_region, _moment_of_scaled(regions, virtual.shape[0]))
    return gauges


def _moment_of_scaled(regions: Regions, count: int) -> AffineSum:
    """Take each region's force F and unscaled moment M to the sum of s M + (1 - s) c x F.

    It is scaled by s about c. `count` is the number of components of F and M together.
    """
    dim = regions.dim
    picks = np.eye(count * len(regions.scales)).reshape(len(regions.scales), count, -1)
    terms = []
    scalars: list[Any] = []
    for scale, pick in zip(regions.scales, picks, strict=True):
        terms.append(pick[dim:])
        scalars.append(scale.factor if scale else 1.0)
        for coordinate, axis in zip(scale.about if scale else (), np.eye(dim), strict=False):
            terms.append(moment_of(axis, np.eye(dim)).T @ pick[:dim])
            scalars.append((1 - scale.factor) * coordinate)  # type: ignore[union-attr]
    return AffineSum(terms, Factors.of(scalars))


def moment_of(arm: Array, force: Array) -> Array:
    """Return arm x force along the last axis, which has 3 components, or in 2D a single one."""
    if force.shape[-1] == 3:
        return np.cross(arm, force)
    return (arm[..., 0] * force[..., 1] - arm[..., 1] * force[..., 0])[..., None]


def moment_about(about: Any, force: Array, moment: Array) -> Any:
    """Move moments from the origin to a user's point. In 2D, each is a plain number.

    `force` is (..., dim), and `moment` is (..., rotations).
    """
    dim = force.shape[-1]
    if not moment.shape[-1]:
        raise InputError("An axisymmetric model has no moments, and nor has a rope.")
    point = (0.0,) * dim if about is None else vector(about, "The point `about`", read=number)
    if len(point) != dim:
        raise InputError(f"The point `about` has {len(point)} components, but the mesh is {dim}D.")
    return plain(moment - moment_of(np.array(point), force))


def plain(turns: Array) -> Any:
    """Return moments or rotations, (..., rotations), as users get them: numbers in 2D."""
    return turns if turns.shape[-1] == 3 else turns[..., 0][()]


class RemoteMotion(NamedTuple):
    """A remote point's displacement, and its rotation in radians. In 2D that is a number."""

    displacement: Array
    rotation: Any

    @classmethod
    def of(cls, reading: Array) -> RemoteMotion:
        """Split the reading of its gauge, or one for each row."""
        dim = reading.shape[-1] // 3 + 1
        return cls(reading[..., :dim].copy(), plain(reading[..., dim:].copy()))
