"""A problem's fields as values on its mesh, which can be saved, compared and sent to a worker."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import skfem

from contactrom.core.common.types import Array
from contactrom.core.fem.space import Space
from contactrom.core.problem.contact import label
from contactrom.core.problem.field import FieldSum, varies
from contactrom.core.problem.mesh import boundary_nodes_of
from contactrom.core.problem.morph import Morph
from contactrom.core.problem.problem import Problem, changed
from contactrom.core.problem.scalars import contacts_of, listed


def body_basis(space: Space, cells: Array) -> skfem.CellBasis:
    """Return the basis on which a body force that varies is integrated."""
    return space.basis_on(cells, 2 * space.order + 1)


def places_of(basis: skfem.CellBasis) -> Array:
    """Return the quadrature points, cell after cell: (cells * points, dim)."""
    return np.asarray(basis.global_coordinates()).reshape(basis.mesh.dim(), -1).T


def boundary_nodes(space: Space, name: str) -> Array:
    """Return the nodes at which the clearance of a boundary is read."""
    return np.unique(space.basis.get_dofs(space.facets(name)).all())


def tabulated(problem: Problem, space: Space) -> Problem:
    """Return the problem with each field's values where they are read, and not its function."""
    contacts = contacts_of(problem)
    given = [*problem.pressure.values(), *problem.traction.values(), *listed(problem.body_force)]
    morphs: Any = problem.morph
    if not varies(given + [c.clearance for c in contacts] + [morph.along for morph in morphs]):
        return problem

    def table(field: FieldSum, places: Callable[[Space], Array], width: int, what: str) -> FieldSum:
        return field.tabulated(places(space.unmoved), width, what, places(space))

    def on_boundaries(kind: str, components: int) -> dict[str, Any]:
        loads = dict(getattr(problem, kind))
        for name, load in loads.items():
            if isinstance(load, FieldSum):
                places = partial(_sample_places, name)
                loads[name] = table(load, places, components, f"The {kind} on {name!r}")
        return loads

    def in_cells(force: Any, cells: Array, what: str) -> Any:
        if not isinstance(force, FieldSum):
            return force
        return table(force, lambda on: places_of(body_basis(on, cells)), space.dim, what)

    if isinstance(problem.body_force, Mapping):
        body_force = {
            name: in_cells(force, space.subdomains[name], f"The body_force on {name!r}")
            for name, force in problem.body_force.items()
        }
    else:
        body_force = in_cells(problem.body_force, np.arange(len(space.cells)), "The body_force")

    cleared = []
    for contact in contacts:
        clearance = contact.clearance
        if isinstance(clearance, FieldSum):
            places = partial(_node_places, contact.boundary)
            clearance = table(clearance, places, 1, f"The clearance of {label(contact)}")
        cleared.append(replace(contact, clearance=clearance))
    return changed(
        problem,
        morph=tuple(_with_table(morph, problem.mesh) for morph in morphs),
        pressure=on_boundaries("pressure", 1),
        traction=on_boundaries("traction", space.dim),
        body_force=body_force,
        contact=tuple(cleared) if isinstance(problem.contact, tuple) else cleared[0],
    )


def _sample_places(name: str, space: Space) -> Array:
    return space.samples(name).position


def _node_places(name: str, space: Space) -> Array:
    return space.nodes[boundary_nodes(space, name)]


def _with_table(morph: Morph, mesh: skfem.Mesh) -> Morph:
    if not isinstance(morph.along, FieldSum):
        return morph
    places = mesh.doflocs.T[boundary_nodes_of(mesh, morph.boundary)]
    what = f"The direction of the morph of {morph.boundary!r}"
    return replace(morph, along=morph.along.tabulated(places, mesh.dim(), what))
