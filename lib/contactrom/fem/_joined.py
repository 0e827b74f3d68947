"""The points of several contacts, one after another, so that solvers see a single constraint."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import linalg, sparse

from contactrom._types import Array, Values
from contactrom.fem._contact_points import BY_POINT, BoundaryPoints, ContactPoints, Geometry


@dataclass(frozen=True)
class JoinedPoints(ContactPoints):
    """The trace is the contacts' traces in turn. A node of two contacts stands in it twice."""

    members: tuple[BoundaryPoints, ...]

    @classmethod
    def of(cls, parts: Iterable[BoundaryPoints]) -> Self:
        """Join contacts. If one has friction, all get frames with tangents."""
        parts = tuple(parts)
        if any(part.rough for part in parts):
            parts = tuple(part.with_tangents() for part in parts)
        arrays = {name: np.concatenate([getattr(p, name) for p in parts]) for name in BY_POINT}
        return cls(parts[0].coefficients, **arrays, members=parts)

    @property
    def parts(self) -> tuple[BoundaryPoints, ...]:
        """The points of each contact."""
        return self.members

    def _split(self, chosen: Array) -> Iterator[tuple[int, Array]]:
        """Yield the number of each contact that has some of these sorted points, and those."""
        for number, span in enumerate(self.spans):
            if len(own := chosen[self.owner[chosen] == number]):
                yield number, own - span.start

    def __getitem__(self, chosen: Array) -> Self:
        """Return some of the points, which must be sorted. Contacts with none are left out."""
        return self.of(self.parts[number][own] for number, own in self._split(chosen))

    def trace_entries(self, chosen: Array) -> Array:
        """Return the entries of the trace that make up the trace of `self[chosen]`."""
        return np.concatenate(
            [
                self.trace_spans[number].start + self.parts[number].trace_entries(own)
                for number, own in self._split(chosen)
            ]
        )

    def translations(self) -> Array:
        """Return, as columns, the traces of moving each contact's boundary along each axis."""
        return linalg.block_diag(*(part.translations() for part in self.parts))

    def with_tangents(self) -> Self:
        """Return these points with frames that measure slip, even where there is no friction."""
        return self if self.rough else self.of(part.with_tangents() for part in self.parts)

    def since(self, trace: Array) -> Self:
        """Return these points for a load step that starts at this trace."""
        if not self.follows:
            return self
        return self.of(p.since(trace[s]) for p, s in zip(self.parts, self.trace_spans, strict=True))

    def sticky(self) -> Self:
        """Return these points with pairs that cannot come and go for ever."""
        return self.of(part.sticky() if part.follows else part for part in self.parts)

    @property
    def follows(self) -> bool:
        """Whether the geometry depends on the displacement."""
        return any(part.follows for part in self.parts)

    def _measure(self, values: Values, trace: Array | None) -> Geometry:
        found = [
            part.geometry(values, None if trace is None else trace[span])
            for part, span in zip(self.parts, self.trace_spans, strict=True)
        ]

        def joined(name: str) -> Any:
            return np.concatenate([getattr(where, name) for where in found])

        share, bulge = (
            np.concatenate([getattr(where, name) + np.zeros(len(where.frame)) for where in found])
            for name in ("share", "bulge")
        )
        rotation = sparse.block_diag([where.rotation for where in found], format="csr")
        swelling = None if found[0].swelling is None else joined("swelling")
        return Geometry(joined("frame"), joined("offset"), rotation, share, bulge, swelling)
