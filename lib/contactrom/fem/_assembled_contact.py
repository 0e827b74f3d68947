"""A contact as arrays that do not depend on the parameters, and several of them as one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scipy import sparse

from contactrom._types import Array, Sparse
from contactrom.fem._contact_points import ContactPoints
from contactrom.fem._joined import JoinedPoints


@dataclass(frozen=True)
class AssembledContact:
    """The points of a contact, and the operators between them and the mesh."""

    points: ContactPoints
    trace: Sparse  # unknowns -> the vectors that the contact points see
    value: Sparse  # nodal values -> values at the contact points, on the boundary that owns them
    links: Sparse  # one row a point; two that have an entry in the same column are neighbours
    spreading: Sparse  # its transpose takes force vectors at the points to that boundary's nodes
    mass: Sparse = None  # the L2 product of the multipliers
    terms: tuple[Sparse, ...] = ()  # what Nitsche's method takes from each region's stiffness
    thermal_terms: Sparse = None  # and from the load of its unit thermal strain, as columns
    doubt: str = ""  # the kind of doubt that its pairs may leave: "corners" or "overlap"

    @cached_property
    def to_nodes(self) -> Sparse:
        """Takes values at the contact points to the nodes, for output."""
        weights = self.value.multiply(self.value).T @ sparse.diags_array(self.points.area)
        total = weights.sum(axis=1)
        return (sparse.diags_array(1 / (total + (total == 0))) @ weights).tocsr()


@dataclass(frozen=True)
class Layout:
    """Where a contact's results stand among all, and on the mesh."""

    label: str
    span: slice
    facets: Array  # the nodes of each facet of its boundary, vertices first
    to_nodes: Sparse


def joined(contacts: Sequence[AssembledContact]) -> AssembledContact:
    """Return the contacts as one, for all but Nitsche's terms and the doubts."""
    if len(contacts) == 1:
        return contacts[0]

    def stacked(name: str, stack: Any = sparse.vstack) -> Sparse:
        parts = [getattr(contact, name) for contact in contacts]
        return None if parts[0] is None else sparse.csr_array(stack(parts))

    return AssembledContact(
        JoinedPoints.of(part for contact in contacts for part in contact.points.parts),
        stacked("trace"),
        stacked("value"),
        stacked("links", sparse.block_diag),
        stacked("spreading"),
        stacked("mass", sparse.block_diag),
    )
