"""The forces that the named supports put on the bodies."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from contactrom._types import Array, Sparse, Values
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

    def __call__(
        self, values: Values, field: Array, pushes: Callable[[], Array]
    ) -> dict[str, Array]:
        """Return name -> force. `pushes` gives the contact forces on the trace, if they count."""
        factors, count = self.coefficients.stiffness(values), len(field)
        found = -self.loads @ self.coefficients.load(values)
        for factor, rows in zip(factors, self.internal, strict=True):
            found += factor * (rows[:, :count] @ field)  # a truncated model has fewer coordinates
        if self.contact.nnz:
            found -= self.contact @ pushes()
        return dict(zip(self.names, found.reshape(-1, self.coefficients.dim), strict=True))
