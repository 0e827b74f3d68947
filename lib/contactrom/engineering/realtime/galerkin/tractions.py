"""The contact forces that hold a displacement field in balance."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse

from contactrom.core.common.types import Array, Sparse
from contactrom.core.contact.points import ContactPoints
from contactrom.core.exact.assembled import Assembled
from contactrom.core.linalg.cholesky import factor_definite


def modal_tractions(assembled: Assembled, fields: Array, at_supports: bool) -> tuple[Array, Array]:
    """Fit forces at the contact points to the fields' internal forces, and to the loads.

    For an exact solution, the first minus the second are its Lagrange multipliers. For Nitsche's
    method both are zero. A point of two contacts gets its whole force in each, and the gaps decide
    which bears it. Without `at_supports`, what a support takes of a point's force is left out.

    Returns:
        (terms of the matrix, points, dim, fields), and (points, dim, terms of the load).
    """
    dofs = assembled.dofs
    count, dim = assembled.points.position.shape
    internal = np.zeros((len(assembled.matrix), count, dim, len(fields)))
    loads = np.zeros((count, dim, len(assembled.load)))
    if assembled.method == "nitsche":
        return internal, loads
    spreading = dofs.operator(assembled.contact.spreading)
    body = assembled.space.body_of_node[abs(assembled.contact.value).argmax(axis=1)]
    fits = list(_fits(assembled.points, body, spreading))
    # Points that a tie joins share their force by their stiffness, as in the exact solver.
    stiffness = assembled.points.constraint(assembled.parameters.middle).stiffness
    linked = abs(assembled.contact.value) @ dofs.linked_nodes > 0
    shift = np.where(linked, 1e-10 * stiffness[linked].max(initial=0) / stiffness, 1e-13)
    for wanted, used in fits:
        rows = spreading[np.repeat(used, dim)]
        distinct, copies = _distinct_rows(rows, np.repeat(body[used], dim))
        rows = rows[distinct]
        copies = copies.reshape(-1, dim)[wanted[used]]
        shifts = sparse.diags_array(np.repeat(shift[used], dim)[distinct])
        solve = factor_definite(rows @ rows.T + shifts).solve
        tests = rows @ dofs.expansion.T
        for forces, term in zip(internal, assembled.matrix.terms, strict=True):
            forces[wanted] = solve((tests @ term) @ fields.T)[copies]
        loads[wanted] = solve((tests @ assembled.load.terms).toarray())[copies]
    if at_supports and len(fits) == 1:
        for forces, term in zip(internal, assembled.matrix.terms, strict=True):
            _complete(assembled, forces, term @ fields.T)
        _complete(assembled, loads, assembled.load.terms.toarray())
    return internal, loads


def _complete(assembled: Assembled, forces: Array, nodal: Array) -> None:
    """Mend the forces, (points, dim, cases), of the points that a support holds in some direction.

    Their own nodes do not show that part. The master side does, or else the slant of the normal.
    `nodal` has the forces that they stand for: (entries of u, cases).
    """
    dofs = assembled.dofs
    free = abs(dofs.operator(assembled.contact.spreading)).sum(axis=1) > 0
    held = ~free.reshape(forces.shape[:2]).all(axis=1)
    if not held.any():
        return
    geometry = assembled.points.geometry(assembled.parameters.middle)
    frame = geometry.frame
    rows = geometry.matrix @ assembled.free_trace
    own = rows[np.repeat(held, frame.shape[1])]
    in_frames = (frame @ forces).reshape(rows.shape[0], -1)
    unbalanced = own @ dofs.restrict(nodal) - (own @ rows.T) @ in_frames
    change = linalg.pinvh((own @ own.T).toarray(), atol=1e-6 * abs(rows).max() ** 2) @ unbalanced
    forces[held] += frame[held].mT @ change.reshape(held.sum(), frame.shape[1], -1)


def _fits(points: ContactPoints, body: Array, spreading: Sparse) -> Iterator[tuple[Array, Array]]:
    """Yield masks of the points that a fit is for, and of those that take part in it.

    Twins are points of two contacts at one place of one body. Fitted together, they would share
    their force, so each contact is then fitted without the twins of its points.
    """
    place = np.unique(np.c_[points.position, body], axis=0, return_inverse=True)[1].ravel()
    coupled = abs(spreading) @ abs(spreading).T
    one, other = np.array(coupled.nonzero()) // points.position.shape[1]
    twin = (place[one] == place[other]) & (points.owner[one] != points.owner[other])
    fit = points.owner if twin.any() else np.zeros_like(points.owner)
    for number in np.unique(fit):
        wanted = fit == number
        yield wanted, ~np.isin(np.arange(len(place)), other[twin & wanted[one]])


def _distinct_rows(matrix: Sparse, body: Array) -> tuple[Array, Array]:
    """Return the first of each set of equal rows of one body, and each row's place among those."""
    key = matrix @ np.random.default_rng(0).random((matrix.shape[1], 2))
    _, first, group = np.unique(
        np.c_[key.round(11), body], axis=0, return_index=True, return_inverse=True
    )
    return np.sort(first), np.searchsorted(np.sort(first), first[group])


def stable_penalty(assembled: Assembled, modes: Array, matrix: Array, forces: Array) -> float:
    """Return gamma over the cells' stiffness. A quarter of it keeps the tangent definite.

    `matrix` is the modes' stiffness in the middle of the ranges. `forces` are their tractions
    there, over the root of each point's stiffness: (any, modes).
    """
    # Rigid modes have no stiffness but rounding, which may be negative.
    squares = (modes**2).sum(axis=1)
    rounding = 1e-13 * assembled.largest_entry(assembled.parameters.middle) * squares
    matrix = matrix + np.diag(rounding + 1e-10 * abs(matrix.trace()))
    return max(float(linalg.eigvalsh(forces.T @ forces, matrix)[-1]), 1e-3)


def summed_resultants(assembled: Assembled, traces: Array) -> Array:
    """Say for each contact and axis whether the quadrature gives the resultant, not the tractions.

    Nitsche's method has no tractions, and those of a shared node belong to no one contact. Along an
    axis that no support holds, the quadrature's resultant balances the load exactly. `traces` are
    those of the basis: (entries of the trace, basis).
    """
    space = assembled.space
    seen = [np.unique(contact.trace.indices) for contact in assembled.contacts]
    counts = np.bincount(np.concatenate(seen), minlength=space.size)
    shared = np.array([(counts[c.spreading.indices] > 1).any() for c in assembled.contacts])

    loose = assembled.rigid_motions.any(axis=1).reshape(-1, space.dim).any(axis=1)
    translations = np.kron(loose, np.eye(space.dim))
    allowed = np.isclose(assembled.dofs.admissible(translations), translations).all(axis=1)
    everywhere = (assembled.method == "nitsche") | shared[:, None]
    return everywhere | (allowed & loose.any()) | _into_supports(assembled, traces)


def _into_supports(assembled: Assembled, traces: Array) -> Array:
    """Say where some force goes straight into a support, unseen by the tractions: (contacts, dim).

    That is so at a held point whose gap or slip can change, as when its support drags it.
    """
    points = assembled.points
    spreading = assembled.dofs.operator(assembled.contact.spreading)
    held = (abs(spreading).sum(axis=1) == 0).reshape(points.position.shape)
    geometry = points.geometry(assembled.parameters.middle)
    moved = abs(geometry.matrix @ traces).max(axis=1).reshape(geometry.offset.shape)
    changes = (moved > 1e-9 * moved.max()) | points.depends_on_parameters
    carries = (abs(geometry.frame) * changes[..., None]).max(axis=1) > 1e-3
    return np.array([(held & carries)[span].any(axis=0) for span in points.spans])
