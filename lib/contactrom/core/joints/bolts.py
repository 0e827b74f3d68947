"""Bolts that are shortened across a plane.

Cutting a bolt, taking out a length s and joining it again is a dislocation. The mesh stays whole:
in the cells that the plane crosses, the strain is that of u + s d. The nodal field d is the axis
at the nodes beyond the plane, and zero at the others. With those cells' stiffness K,

    the load is -s K d,      and the bolt's force is d . K (u + s d).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array, Values
from contactrom.core.fem import forms
from contactrom.core.fem.affine import AffineSum, Factors
from contactrom.core.fem.gauges import Gauge, Gauges
from contactrom.core.fem.regions import Regions
from contactrom.core.fem.space import Space
from contactrom.core.fem.stiffness import assemble_stiffness
from contactrom.core.problem.joints import Preload
from contactrom.core.problem.parameters import Function, Scalar


@dataclass(frozen=True, eq=False)
class Cut:
    """The cells of a bolt that its plane crosses.

    Attributes:
        force: The preload.
        jump: d at the nodes of the `cells`: (cells, nodes of a cell, dim).
        forces: K d, as sparse columns.
        works: d . K d.
        swelling: (regions,): the integral of div d.
        slenderness: The bolt's length over the area of its section, unscaled.
    """

    force: Scalar
    cells: Array
    jump: Array
    forces: AffineSum
    works: AffineSum
    swelling: Array
    slenderness: float

    @classmethod
    def of(cls, space: Space, regions: Regions, name: str, preload: Preload) -> Cut:
        """Cut the subdomain of this name."""
        axis = np.array(preload.axis) / np.linalg.norm(preload.axis)
        height = (space.unmoved.nodes - preload.point) @ axis
        bolt = space.subdomains[name]
        in_bolt = np.isin(np.arange(len(height)), space.cells[bolt])
        beyond = height > 1e-9 * space.unmoved.extent

        def crossed(cells: Array) -> Array:
            nodes = space.cells[cells]
            return cells[(in_bolt & beyond)[nodes].any(1) & (in_bolt & ~beyond)[nodes].any(1)]

        cells = crossed(bolt)
        if not len(cells) or height[in_bolt].min() > -1e-9 * space.unmoved.extent:
            raise InputError(
                f"The plane of the preload on {name!r} misses that subdomain, which lies from "
                f"{height[in_bolt].min():.4g} to {height[in_bolt].max():.4g} along the axis from "
                f"the point {preload.point}. Put the point in the bolt's shank."
            )
        if len(crossed(np.setdiff1d(np.arange(len(space.cells)), bolt))):
            raise InputError(
                f"The plane of the preload on {name!r} cuts it where it shares nodes with another "
                "part, which would be torn. Put the point in the free length of the shank."
            )

        jump = np.outer(beyond, axis)
        forces = assemble_stiffness(space, regions, cells).map(lambda term: term @ jump.ravel())
        columns = np.column_stack(forces.terms)
        swelling = np.zeros(len(regions.materials))
        for index in np.unique(space.region_of_cell[cells]):
            basis = space.basis_on(cells[space.region_of_cell[cells] == index])
            swelling[index] = forms.divergence(basis, space.revolved) @ jump.ravel()
        return cls(
            force=preload.force,
            cells=cells,
            jump=jump[space.cells[cells]],
            forces=AffineSum(sparse.csr_array(columns), forces.factors),
            works=AffineSum(jump.ravel() @ columns, forces.factors),
            swelling=swelling,
            slenderness=np.ptp(space.nodes[in_bolt] @ axis) / swelling.sum(),  # that is the area
        )


class Lengths(Protocol):
    """Says how far each bolt is shortened. `arguments` are the scalars that this depends on."""

    arguments: tuple[Any, ...]

    def __call__(self, values: Values) -> Any:
        """Return (bolts,), or (bolts, points) if the values are arrays."""


@dataclass(frozen=True)
class _Shortening(Function):
    """One bolt's, as an atom of the load's factors."""

    lengths: Lengths
    bolt: int

    @property
    def arguments(self) -> tuple[Any, ...]:  # type: ignore[override]
        return self.lengths.arguments

    def __call__(self, values: Values) -> Any:
        return self.lengths(values)[self.bolt]


@dataclass(frozen=True, eq=False)
class Bolts:
    """The cuts by name. exact/tightening.py finds the `lengths` that give the preloads."""

    cuts: dict[str, Cut]
    lengths: Any = None

    @classmethod
    def of(cls, space: Space, regions: Regions, preloads: Mapping[str, Preload]) -> Bolts:
        """Cut each bolt."""
        cuts = {name: Cut.of(space, regions, name, preloads[name]) for name in sorted(preloads)}
        for one, other in combinations(cuts, 2):
            if np.isin(cuts[one].cells, cuts[other].cells).any():
                raise InputError(f"The preloads on {one!r} and {other!r} cut the same cells.")
        return cls(cuts)

    @cached_property
    def _shortened(self) -> list[tuple[_Shortening, Cut]]:
        return [(_Shortening(self.lengths, i), cut) for i, cut in enumerate(self.cuts.values())]

    def shortenings(self, values: Values) -> Any:
        """Return each bolt's s: (bolts,), or (bolts, points) if the values are arrays."""
        return self.lengths(values) if self.cuts else np.zeros(0)

    def jumps(self, shortenings: Array) -> tuple[tuple[Array, Array], ...]:
        """Return each cut's cells, and s d at their nodes."""
        pairs = zip(shortenings, self.cuts.values(), strict=True)
        return tuple((cut.cells, length * cut.jump) for length, cut in pairs)

    def loads(self) -> list[AffineSum]:
        """Return the load of each cut."""
        return [cut.forces.times(-1.0, length) for length, cut in self._shortened]

    def energies(self, regions: Regions) -> list[AffineSum]:
        """Return what the cuts add to the strain energy if no node can move."""
        own = [cut.works.times(0.5, length, length) for length, cut in self._shortened]
        return own + [_thermal(cut, regions).times(-1.0, length) for length, cut in self._shortened]

    def gauges(self, regions: Regions) -> Gauges:
        """Return the gauges of the bolts' forces."""
        gauges = Gauges()
        for name, (length, cut) in zip(self.cuts, self._shortened, strict=True):
            rows = [cut.forces.terms[:, [term]].T.tocsr() for term in range(len(cut.forces))]
            rest = AffineSum.of_numbers([_thermal(cut, regions), cut.works.times(-1.0, length)])
            internal = AffineSum(rows, cut.forces.factors)
            gauges["bolt", name] = Gauge(internal, rest.map(lambda terms: terms[None]))
        return gauges


def _thermal(cut: Cut, regions: Regions) -> AffineSum:
    """Return the work on d of the pressure that would stop the thermal strain."""
    factors = regions.young.times(regions.strain, regions.area, Factors.of(regions.expansions))
    return AffineSum(cut.swelling[regions.heated], factors.chosen(regions.heated))
