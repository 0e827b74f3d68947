"""The unknowns that the supports leave: u = T q + lifting.

u is the displacement of all the nodes, and q holds the independent unknowns. Solvers and models
reach the supports only through `Dofs`, so they serve any linear constraint that T can express.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from contactrom.core.common.errors import InputError
from contactrom.core.common.progress import report_stage
from contactrom.core.common.types import Array, Sparse
from contactrom.core.fem.affine import AffineSum
from contactrom.core.fem.rigid import rigid_fields, strain_free_fields
from contactrom.core.fem.space import Space
from contactrom.core.linalg.cholesky import Cholesky
from contactrom.core.linalg.dissection import Dissection, dissect, node_graph
from contactrom.core.linalg.elimination import REDUNDANT, eliminate


@dataclass(frozen=True, eq=False)
class Dofs:
    """Master-slave elimination: each unknown of q moves one entry of u, and the rest follow.

    Attributes:
        space: The finite element space of u.
        independent: (unknowns,): those entries of u, in rising order.
        expansion: T, of shape (entries of u, unknowns). Its independent rows are the identity.
        lifting: A field that has the prescribed displacements.
    """

    space: Space
    independent: Array
    expansion: Sparse
    lifting: AffineSum

    @classmethod
    def holding(cls, space: Space, held: Array, lifting: AffineSum) -> Dofs:
        """Return the unknowns if the entries of u that the mask `held` marks are prescribed."""
        independent = np.flatnonzero(~held)
        identity = sparse.eye_array(space.size, format="csr")
        return cls(space, independent, identity[:, independent], lifting)

    def __len__(self) -> int:
        return len(self.independent)

    @cached_property
    def _restriction(self) -> Sparse:
        return self.expansion.T.tocsr()

    def expand(self, unknowns: Array) -> Array:
        """Return T q, for a vector or for columns."""
        return self.expansion @ unknowns

    def restrict(self, forces: Any) -> Any:
        """Return T^T f, the forces on the unknowns, for a vector or for columns."""
        return self._restriction @ forces

    def unknowns(self, fields: Array) -> Array:
        """Return the q of a field, or of each row."""
        return fields[..., self.independent]

    def admissible(self, fields: Array) -> Array:
        """Return the fields, one a row, that have the same q and no lifting."""
        return np.ascontiguousarray(self.expand(self.unknowns(fields).T).T)

    def operator(self, rows: Sparse) -> Sparse:
        """Return rows @ T, which takes q where `rows` takes u."""
        product = sparse.csr_array(rows @ self.expansion)
        product.sort_indices()
        return product

    def matrix(self, matrix: Sparse) -> Sparse:
        """Return T^T matrix T."""
        return self.operator(self.restrict(matrix))

    def dissection(self, pattern: Sparse, pins: Array) -> Dissection:
        """Plan the factor of `matrix(pattern)`, with the unknowns `pins` held at zero."""
        dim = self.space.dim
        count = len(self.space.nodes)
        node = self.independent // dim
        entries, unknowns = self.expansion.nonzero()
        ties = np.ones(len(entries), dtype=bool), (entries // dim, node[unknowns])
        follows = sparse.csr_array(ties, shape=(count, count))  # each node, and those that move it
        coupled = follows.T @ node_graph(pattern, dim) @ follows + follows.T @ follows
        graph = node_graph(coupled.tocsr(), 1)
        free = np.delete(np.arange(len(self)), pins)
        return dissect(graph, node[free], dim).renumbered(free)

    def shared_dissection(self, pins: Array, plans: dict[bytes, Dissection]) -> Dissection:
        """Return a plan that holds in every shape with these unknowns. `plans` keeps the last few.

        It is made for all pairs of nodes of a cell, since an entry may vanish in one shape alone.
        """
        dim = self.space.dim
        entries, unknowns = self.expansion.nonzero()
        follows = np.unique(entries // dim * self.space.size + self.independent[unknowns] // dim)
        key = b"|".join(part.tobytes() for part in (self.independent, pins, follows))
        if key not in plans:
            report_stage("Ordering")
            cells = self.space.cells
            marks = (
                np.ones(cells.size),
                (np.repeat(np.arange(len(cells)), cells.shape[1]), cells.ravel()),
            )
            in_cell = sparse.csr_array(marks)
            pattern = sparse.kron(in_cell.T @ in_cell, np.ones((dim, dim)), format="csr")
            for old in list(plans)[:-3]:
                del plans[old]
            plans[key] = self.dissection(pattern, pins)
        return plans[key]

    def like(self, other: Dofs) -> Dofs:
        """Return the same conditions with the independent entries of the other, if those serve.

        Which entry a condition eliminates depends on its coefficients, and so on the shape.
        """
        gained = np.setdiff1d(other.independent, self.independent)
        lost = np.flatnonzero(~np.isin(self.independent, other.independent))
        if not len(lost) or len(gained) != len(lost):
            return self
        rows = self.expansion[gained]
        block = rows[:, lost].toarray()
        if np.linalg.svd(block, compute_uv=False)[-1] < 1e-6:
            return self

        # The lost unknowns are solved for, from the entries that are gained.
        inverse = np.linalg.inv(block)
        pick = sparse.eye_array(self.space.size, format="csr")[:, other.independent]
        kept = pick[self.independent]
        by_lost = self.expansion[:, lost] @ sparse.csr_array(inverse * (abs(inverse) > 1e-14))
        expansion = sparse.csr_array(self.expansion @ kept + by_lost @ (pick[gained] - rows @ kept))
        expansion.data[abs(expansion.data) < 1e-13] = 0
        expansion.eliminate_zeros()
        lifting = self.lifting.map(lambda terms: terms - by_lost @ terms[gained])
        return Dofs(self.space, other.independent, expansion, lifting)

    def without(self, unknowns: Array) -> Dofs:
        """Return the unknowns that remain if these are held at zero."""
        kept = np.delete(np.arange(len(self)), unknowns)
        return replace(self, independent=self.independent[kept], expansion=self.expansion[:, kept])

    def constrained(self, rows: Array | Sparse) -> Dofs:
        """Return the unknowns that remain if rows @ u = 0, for rows (count, entries of u)."""
        rows = sparse.csr_array(rows)
        rows = sparse.diags_array(1 / np.maximum(abs(rows).sum(axis=1), 1e-300)) @ rows
        return self.imposing(rows, self.independent, None, "A constraint")[0]

    def imposing(
        self, rows: Sparse, slaves: Array, motion: AffineSum | None, label: str
    ) -> tuple[Dofs, Sparse]:
        """Impose rows @ u = rows @ motion, for rows of a size of about 1.

        Args:
            rows: (count, entries of u). Some may be redundant.
            slaves: The entries of u that are best eliminated.
            motion: Fields that meet the condition. None is zero.
            label: Names the condition, if it contradicts the earlier ones.

        Returns:
            The unknowns that remain, and the matrix (entries of u, count) that takes a field's
            misfit in the rows to a field that cancels it, and that the earlier conditions allow.
        """
        eliminated = eliminate(self.operator(rows), np.isin(self.independent, slaves))
        of_slaves = self.expansion[:, eliminated.slaves]
        expansion = sparse.csr_array(self.expansion + of_slaves @ eliminated.weights)
        mend = sparse.csr_array(-of_slaves @ eliminated.inverse)

        lifting = self.lifting
        wanted = lifting.map(np.zeros_like)
        if motion is not None:  # taking it whole keeps the lifting smooth
            lifting = lifting.plus(motion.map(lambda terms: self.admissible(terms.T).T))
            wanted = wanted.plus(motion)
        terms = lifting.terms + mend @ (rows @ (lifting.terms - wanted.terms))
        largest = np.maximum(abs(lifting.terms), abs(wanted.terms)).max(axis=0)
        broken = (abs(rows @ (terms - wanted.terms)) > 10 * REDUNDANT * largest).any(axis=1)
        if broken.any():
            place = self.space.nodes[abs(rows[[broken.argmax()]]).argmax() // self.space.dim]
            raise InputError(
                f"{label} contradicts the supports, or another constraint, at {place}. Make them "
                "agree, or leave a component free with None."
            )
        used = np.flatnonzero(terms.any(axis=0))
        lifting = AffineSum(terms[:, used], lifting.factors.chosen(used))
        return replace(self, expansion=expansion, lifting=lifting).without(eliminated.slaves), mend

    def free_directions(self, nodes: Array) -> Array:
        """Return the projector on the directions that each node's own unknowns move it in."""
        dim = self.space.dim
        rows = self.expansion[self.space.entries(nodes)].tocoo()
        node, axis = np.divmod(self.independent[rows.col], dim)
        own = node == nodes[rows.row // dim]
        moves = np.zeros((len(nodes) * dim, dim))
        moves[rows.row[own], axis[own]] = rows.data[own]
        by_node = moves.reshape(-1, dim, dim)
        return by_node @ np.linalg.pinv(by_node)

    def support_forces(self, residual: Array) -> Array:
        """Return the part of the nodal forces K u - f that the constraints supply."""
        supplied = residual.copy()
        supplied[self.independent] -= self.restrict(residual)
        return supplied

    def factor(self, matrix: Sparse, plan: Dissection) -> Flexibility:
        """Factor a matrix on the unknowns of a `dissection`."""
        return Flexibility(self, Cholesky.of(self.matrix(matrix), plan))

    def rigid_motions(self) -> RigidMotions:
        """Return the rigid motions, and the turns about hinges, that the supports leave free."""
        space = self.space
        fields = [np.zeros((space.size, 0))]
        pins = [np.zeros(0, dtype=int)]
        for part in np.unique(self.part_of_body):
            bodies = np.flatnonzero(self.part_of_body == part)
            modes = [strain_free_fields(space, body) for body in bodies.tolist()]
            free = self.allowed(np.hstack(modes))
            if free.size:
                motions = self.pinned(free)
                fields.append(motions.fields)
                pins.append(motions.pins)
        return RigidMotions(np.hstack(fields), np.concatenate(pins))

    def motions_as_one(self) -> Array:
        """Return, as columns, the free rigid motions of all the bodies together."""
        return self.allowed(rigid_fields(self.space, np.arange(len(self.space.nodes))))

    def allowed(self, fields: Array) -> Array:
        """Return, as columns, the combinations of these columns that are of the form T q."""
        misfit = fields - self.expand(fields[self.independent])
        misfit = misfit[misfit.any(axis=1)]
        if abs(misfit).max(initial=0) > 1e-9 * abs(fields).max():
            fields = fields @ linalg.null_space(np.linalg.qr(misfit, mode="r"), rcond=1e-9)
        return self.expand(fields[self.independent])

    def pinned(self, motions: Array) -> RigidMotions:
        """Choose one unknown for each column, such that holding them stops all these motions."""
        unknowns = motions[self.independent]
        moved = np.flatnonzero(unknowns.any(axis=1))
        pivots = linalg.qr(unknowns[moved].T, mode="r", pivoting=True)[1]
        pins = moved[pivots[: motions.shape[1]]]
        return RigidMotions(motions @ np.linalg.inv(unknowns[pins]), pins)

    @cached_property
    def linked_nodes(self) -> Array:
        """Marks the nodes that follow other nodes, or that others follow."""
        entries, unknowns = self.expansion.nonzero()
        ends = np.array([entries, self.independent[unknowns]]) // self.space.dim
        return np.isin(np.arange(len(self.space.nodes)), ends[:, ends[0] != ends[1]])

    @cached_property
    def part_of_body(self) -> Array:
        """A label for each body. Bodies that T joins have the same, and form one part."""
        body = self.space.body_of_node
        count = body.max() + 1
        entries, unknowns = self.expansion.nonzero()
        ends = body[entries // self.space.dim], body[self.independent[unknowns] // self.space.dim]
        links = sparse.coo_array((np.ones(len(entries)), ends), shape=(count, count))
        return connected_components(links, directed=False)[1]


@dataclass(frozen=True, eq=False)
class RigidMotions:
    """Motions that strain nothing.

    Attributes:
        fields: (entries of u, motions).
        pins: (motions,): the unknowns that are their amplitudes. Each motion is 1 at its own pin.
    """

    fields: Array
    pins: Array


@dataclass(frozen=True, eq=False)
class Flexibility:
    """A factored stiffness matrix, on its supports: T inv(T^T K T) T^T."""

    dofs: Dofs
    cholesky: Cholesky  # of T^T K T

    def __call__(self, forces: Array) -> Array:
        """Return the displacement under a vector of nodal forces, or under each column."""
        return self.dofs.expand(self.cholesky.solve(self.dofs.restrict(forces)))
