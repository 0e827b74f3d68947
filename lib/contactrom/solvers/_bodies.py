"""The part of a solution that is of mesh size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from contactrom._errors import InputError
from contactrom._types import Array, Values
from contactrom.fem._assembled import Assembled
from contactrom.fem._cells import locate
from contactrom.fem._stress import Hooke, Recovered, recover, von_mises


@dataclass(frozen=True, eq=False)
class Probed:
    """The fields at some places, one row each."""

    displacement: Array
    stress: Array
    von_mises: Array


@dataclass(frozen=True, eq=False)
class Bodies:
    """The mesh at one parameter value, and the fields on it."""

    points: Array
    cells: Array
    subdomains: dict[str, Array]
    displacement: Array
    law: Hooke

    @classmethod
    def of(cls, assembled: Assembled, values: Values, field: Array) -> Bodies:
        """Put a vector of unknowns on the mesh."""
        space, coefficients = assembled.space, assembled.coefficients
        points = coefficients.place(space.nodes, space.region_of_node, values)
        law = Hooke.of(coefficients, space.region_of_cell, values)
        return cls(points, space.cells, space.subdomains, field.reshape(points.shape), law)

    @cached_property
    def _recovered(self) -> Recovered:
        return recover(self.points, self.cells, self.displacement, self.law)

    @cached_property
    def stress(self) -> Array:
        """One tensor a node."""
        return self._recovered.at_nodes

    @cached_property
    def von_mises(self) -> Array:
        """One value a node."""
        return von_mises(self.stress)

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
