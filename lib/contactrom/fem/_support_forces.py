"""The forces that the named supports put on the bodies."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from contactrom._lazy import Lazy
from contactrom._types import Array, Sparse
from contactrom.fem._coefficients import Coefficients


@dataclass(frozen=True)
class SupportForces:
    """K u - load - contact forces, summed over the unknowns that each support holds.

    Each array has one row a support and axis.
    """

    names: tuple[str, ...]
    coefficients: Coefficients
    internal: list[Any]  # one a region
    loads: Array
    contact: Sparse  # one column an entry of the trace

    def on(self, basis: Array) -> Self:
        """Return these sums for coordinates on a basis. They are then not of mesh size."""
        return replace(self, internal=[rows @ basis.T for rows in self.internal])

    def rows(self, name: str) -> slice:
        """Return where a support's force stands."""
        first = self.coefficients.dim * self.names.index(name)
        return slice(first, first + self.coefficients.dim)

    def touches(self, name: str) -> bool:
        """Say whether a support holds an unknown that contact acts on."""
        rows, starts = self.rows(name), self.contact.indptr
        return bool(starts[rows.stop] > starts[rows.start])

    def __call__(
        self, factors: tuple[Array, Array], field: Array, pushes: Callable[[], Array]
    ) -> dict[str, Lazy[Array]]:
        """Return name -> force, for the `factors` of the stiffnesses and of the loads.

        `pushes` gives the contact forces on the trace, if they count.
        """
        found, count = -self.loads @ factors[1], len(field)
        for factor, rows in zip(factors[0].tolist(), self.internal, strict=True):
            found += factor * (rows[:, :count] @ field)  # a truncated model has fewer coordinates

        def force(name: str) -> Array:
            return (found - self.contact @ pushes() if self.touches(name) else found)[
                self.rows(name)
            ]

        return {name: Lazy(partial(force, name)) for name in self.names}
