"""A problem as arrays that do not depend on the parameters: all that solvers and models see."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from contactrom.core.common.progress import report_stage
from contactrom.core.common.types import Array, Sparse, Values
from contactrom.core.contact.clearance import with_clearance
from contactrom.core.contact.joined import AssembledContact, ContactLayout, joined
from contactrom.core.contact.lagrange import lagrange
from contactrom.core.contact.points import ContactPoints
from contactrom.core.contact.rules import PairingRules
from contactrom.core.contact.surface import Surface
from contactrom.core.exact.watched import Watched
from contactrom.core.fem.affine import AffineSum
from contactrom.core.fem.dofs import Dofs, Flexibility, RigidMotions
from contactrom.core.fem.gauges import Gauges, reactions
from contactrom.core.fem.loads import Loads
from contactrom.core.fem.regions import Regions
from contactrom.core.fem.rigid import motions_about, resultants
from contactrom.core.fem.space import Space
from contactrom.core.fem.stiffness import Norm, StrainEnergy
from contactrom.core.fem.supports import Supports
from contactrom.core.joints.bolts import Bolts, Lengths
from contactrom.core.joints.remote import RemotePoint
from contactrom.core.linalg.dissection import Dissection
from contactrom.core.problem.cells import between_vertices
from contactrom.core.problem.contact import Contact, label
from contactrom.core.problem.parameter_space import ParameterSpace
from contactrom.core.problem.problem import Problem
from contactrom.core.shapes.morphing import Morphing


@dataclass(frozen=True, eq=False)
class Kept:
    """What the variants of an assembled problem share."""

    shape: dict[bytes, Assembled] = field(default_factory=dict)  # the last that `moved` made
    plans: dict[bytes, Dissection] = field(default_factory=dict)  # see `Dofs.shared_dissection`


@dataclass(frozen=True, eq=False)
class Assembled:
    """Seek the displacement u = T q + lifting and the contact forces z in

        T^T (matrix @ u - load - trace^T B^T z) = 0.

    T and the lifting are those of `dofs`. B is the matrix of `points.constraint`, whose opening
    obeys the contact and friction laws together with z. Nothing changes once it is built.

    Attributes:
        problem: What was assembled, with the values of its fields in place of their functions.
        stiffness: The bodies' own. `matrix` adds the boundary terms.
        applied: The given loads. `loads` adds the bolts', and `load` the boundary terms.
        method: "lagrange" or "nitsche", whose `penalty` may be given.
        rules: The thresholds with which the contacts were discretised.
        saved_lifting: `lifting` from a file, which spares a factorisation.
        morphing: How the mesh moves. The arrays are then those of the mesh as it was given, and
            `assembly.moved` makes those of a shape.
    """

    problem: Problem
    space: Space
    parameters: ParameterSpace
    regions: Regions
    supports: Supports
    stiffness: AffineSum
    applied: Loads
    remotes: tuple[RemotePoint, ...]
    bolts: Bolts
    contacts: tuple[AssembledContact, ...]
    rules: PairingRules
    method: str = "lagrange"
    penalty: float | None = None
    saved_lifting: Array | None = None
    morphing: Morphing | None = None
    kept: Kept = field(default_factory=Kept)

    @property
    def dofs(self) -> Dofs:
        """The unknowns that the supports leave."""
        return self.supports.dofs

    def nodes(self, values: Values) -> Array:
        """Return the places of the nodes in the shape of this point, without any scale."""
        if self.morphing is None:
            return self.space.nodes
        return self.space.nodes + np.tensordot(self.morphing.at(values), self.motions, 1)

    @cached_property
    def motions(self) -> Array:
        """(amounts, nodes, dim): those of `morphing`, at the nodes of our order."""
        assert self.morphing
        motions = self.morphing.motions
        if motions.shape[1] >= len(self.space.nodes):
            return motions[:, : len(self.space.nodes)]
        return np.array(
            [between_vertices(self.space.basis.elem, self.space.cells, m) for m in motions]
        )

    # The linear part

    @cached_property
    def matrix(self) -> AffineSum:
        """The stiffness, less the boundary terms of Nitsche's method."""
        matrix = self.stiffness
        for contact in self.contacts:
            if contact.terms:
                terms = [-term for term in contact.terms]
                matrix = matrix.plus(AffineSum(terms, self.regions.stiffness))
        return matrix

    @cached_property
    def loads(self) -> Loads:
        """The loads on the bodies. A bolt's shortening acts as a thermal strain does."""
        imposed = [self.applied.thermal, *self.bolts.loads()]
        return replace(self.applied, thermal=AffineSum.of_columns(imposed, self.space.size))

    @cached_property
    def load(self) -> AffineSum:
        """The nodal forces of all the loads, less the boundary terms of Nitsche's method."""
        loads = self.loads
        for contact in self.contacts:
            if contact.thermal_terms is not None:
                terms = loads.thermal.terms - contact.thermal_terms
                loads = replace(loads, thermal=replace(loads.thermal, terms=terms))
        return loads.total

    @cached_property
    def strain_energy(self) -> StrainEnergy:
        """Call it with a field and parameter values."""
        cuts = self.bolts.energies(self.regions)
        return StrainEnergy.of(self.space, self.regions, self.stiffness, self.loads.thermal, cuts)

    @cached_property
    def norm(self) -> Norm:
        """The H1 norm."""
        return Norm(self.space, self.regions)

    @cached_property
    def gauges(self) -> Gauges:
        """The supports' forces and moments, the remote points' motions, and the bolts' forces."""
        gauges = reactions(self.supports, self.regions, self.matrix, self.load, self.trace)
        gauges.update({("motion", point.name): point.gauge for point in self.remotes})
        gauges.update(self.bolts.gauges(self.regions))
        return gauges

    def with_lengths(self, lengths: Lengths) -> Assembled:
        """Return the same problem, with bolts that are shortened by these lengths."""
        return replace(self, bolts=replace(self.bolts, lengths=lengths))

    @cached_property
    def for_models(self) -> Assembled:
        """The same problem, with bolts whose shortening needs no exact solve."""
        return self.with_lengths(self.bolts.lengths.fitted) if self.bolts.cuts else self

    def largest_entry(self, values: Values) -> float:
        """Return a bound of the matrix's entries, which sets the rounding of its products."""
        return float(abs(self.matrix.factors(values)) @ self._largest_entries)

    def largest_support_motion(self, values: Values) -> float:
        """Return a bound of the prescribed displacements."""
        return float(abs(self.dofs.lifting.factors(values)) @ self._largest_liftings)

    @cached_property
    def _largest_liftings(self) -> Array:
        return abs(self.dofs.lifting.terms).max(axis=0)

    @cached_property
    def _largest_entries(self) -> Array:
        return np.array([term.data.max(initial=0) for term in self.matrix.terms])

    # The rigid motions that only contact can stop

    @cached_property
    def _rigid(self) -> RigidMotions:
        return self.dofs.rigid_motions()

    @property
    def rigid_motions(self) -> Array:
        """(entries of u, motions): those that the supports leave free."""
        return self._rigid.fields

    @property
    def pins(self) -> Array:
        """The unknowns that are the amplitudes of `rigid_motions`."""
        return self._rigid.pins

    @cached_property
    def motion_traces(self) -> Array:
        """(trace, motions): the traces of `rigid_motions`."""
        return self.trace @ self.rigid_motions

    @cached_property
    def net_load(self) -> AffineSum:
        """The work of the loads on each rigid motion, without what is only rounding."""
        works = self.rigid_motions.T @ self.load.terms
        sizes = abs(self.rigid_motions).T @ abs(self.load.terms)
        return AffineSum(works * (abs(works) > 1e-12 * sizes), self.load.factors)

    @cached_property
    def gross_load(self) -> AffineSum:
        """The same without signs, for the loads that are not thermal. Take `abs` of the factors."""
        sizes = abs(self.rigid_motions).T @ abs(self.load.terms)
        sizes[:, self.loads.thermal_terms] = 0
        return AffineSum(sizes, self.load.factors)

    @cached_property
    def resultants(self) -> Sparse:
        """Takes nodal forces to each body's force, and its moment over its size."""
        return resultants(self.space)

    def constrained(self, rows: Array | Sparse) -> Assembled:
        """Return the same problem, with rows @ u = 0 as well."""
        supports = replace(self.supports, dofs=self.dofs.constrained(rows))
        return replace(self, supports=supports, saved_lifting=None)

    # The bodies without contact

    @cached_property
    def dissection(self) -> Dissection:
        """The plan for factoring the matrix with the `pins` held, at any parameter value."""
        if self.space.unmoved is not self.space:
            return self.dofs.shared_dissection(self.pins, self.kept.plans)
        report_stage("Ordering")
        first, *others = self.matrix.terms
        return self.dofs.dissection(sum(map(abs, others), abs(first)), self.pins)

    def factor(self, matrix: Sparse) -> Flexibility:
        """Factor a value of `matrix`, with the `pins` held."""
        return self.dofs.factor(matrix, self.dissection)

    @cached_property
    def lifting(self) -> Array:
        """(terms, entries of u): each term of the supports' motion, as the bodies follow it.

        This is the displacement without loads and contact, in the middle of the ranges.
        """
        if self.saved_lifting is not None:
            return self.saved_lifting
        prescribed = self.dofs.lifting.terms
        if not prescribed.size:
            return prescribed.T
        matrix = self.matrix(self.parameters.middle)
        return (prescribed - self.factor(matrix)(matrix @ prescribed)).T

    def lifted(self, values: Values) -> Array:
        """Return the supports' own motion: the terms of `lifting`, times their factors."""
        return self.dofs.lifting.factors(values) @ self.lifting

    # The contacts

    @cached_property
    def contact(self) -> AssembledContact:
        """All the contacts as one."""
        return joined(self.contacts)

    @property
    def points(self) -> ContactPoints:
        """Where contact is enforced."""
        return self.contact.points

    @property
    def trace(self) -> Sparse:
        """Takes u to the vectors that the contact points see."""
        return self.contact.trace

    @cached_property
    def free_trace(self) -> Sparse:
        """Takes q to the change of the trace."""
        return self.dofs.operator(self.trace)

    @cached_property
    def mobility(self) -> Array:
        """For each entry of the trace, 1 if an unknown moves it, or 0 if supports decide it."""
        return 1.0 * (abs(self.free_trace).sum(axis=1) > 0)

    def turned_traces(self, values: Values) -> Array:
        """Return the traces of turning each slave side about the origin.

        They take forces on the trace to the contacts' moments: (contacts, rotations, trace).
        """
        space = self.space
        places = self.regions.place(space.nodes, space.region_of_node, values)
        turns = motions_about(places, 0.0)[:, space.dim : space.dim if space.revolved else None]
        on_slave = self.points.translations().reshape(-1, len(self.contacts), space.dim).sum(axis=2)
        return on_slave.T[:, None] * (self.trace @ turns).T

    @cached_property
    def contact_sizes(self) -> Array:
        """(contacts,): the largest extent of each contact's points."""
        position = self.points.position
        return np.array([np.ptp(position[span], axis=0).max() for span in self.points.spans])

    @cached_property
    def watched(self) -> Watched:
        """What the check of an answer reads of the displacement."""
        contacts = [part.contact for part in self.points.parts]
        return Watched(self.space, self.supports, contacts, self.trace)

    @cached_property
    def following(self) -> Assembled | None:
        """The same problem with gaps that follow a slide along round obstacles, if it has any."""
        rules = replace(self.rules, follows_obstacles=True)
        contacts = tuple(replace(c, points=replace(c.points, rules=rules)) for c in self.contacts)
        changes = (
            after.points.depends_on_displacement != before.points.depends_on_displacement
            for before, after in zip(self.contacts, contacts, strict=True)
        )
        return replace(self, contacts=contacts, rules=rules) if any(changes) else None

    @cached_property
    def slip_points(self) -> ContactPoints:
        """`points`, with frames that measure slip even where there is no friction."""
        return self.points.with_tangents()

    @cached_property
    def layouts(self) -> list[ContactLayout]:
        """Where each contact's results belong."""
        space = self.space
        layouts = []
        for contact, span in zip(self.contacts, self.points.spans, strict=True):
            given = contact.points.parts[0].contact
            facets = space.facets(given.boundary)
            if space.dim == 1:
                nodes = space.cells[facets]
            else:
                nodes = Surface.of(space.basis, space.order, facets, self.rules).facets
            layouts.append(ContactLayout(label(given), span, nodes, contact.to_nodes))
        return layouts

    def discretised(self, contact: Contact) -> AssembledContact:
        """Return a contact of these bodies, with Lagrange multipliers."""
        middle = self.parameters.middle
        plain = lagrange(self.space, self.regions, self.dofs, contact, middle, self.rules)
        return with_clearance(plain, self.space, middle)

    def with_multipliers(self) -> Assembled:
        """Return the same problem, with Lagrange multipliers in place of Nitsche's method."""
        contacts = tuple(self.discretised(part.contact) for part in self.points.parts)
        return replace(self, contacts=contacts, method="lagrange", penalty=None, saved_lifting=None)
