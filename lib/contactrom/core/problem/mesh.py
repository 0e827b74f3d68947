"""Checks of a scikit-fem mesh, and its named boundaries, subdomains and node sets."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
import skfem

from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import check_choice
from contactrom.core.common.types import Array
from contactrom.core.problem.cells import CELL_TYPES

_MESH_CLASSES = tuple(cell.mesh for cell in CELL_TYPES if cell.dim > 1)


def check_mesh(mesh: Any) -> None:
    """Raise unless this is a mesh that the solvers take."""
    if not isinstance(mesh, _MESH_CLASSES):
        raise InputError(
            "mesh must come from read_mesh, or be a scikit-fem mesh of triangles, quadrilaterals, "
            f"tetrahedra or hexahedra, not {type(mesh).__name__}."
        )
    if not np.isfinite(mesh.p).all():
        raise InputError("The mesh has NaN or infinite coordinates.")
    if len(np.unique(mesh.t)) != mesh.t.max() + 1:
        raise InputError("The mesh has nodes that no cell uses. Call its remove_unused_nodes().")
    folded = _folded_facets(mesh)
    if len(folded):
        place = mesh.p[:, mesh.facets[:, folded[0]]].mean(axis=1)
        raise InputError(
            "The mesh has inverted cells, which overlap their neighbours: the first lies near "
            f"{place}. Mend the mesh."
        )


def _folded_facets(mesh: skfem.Mesh) -> Array:
    """Return the inner facets whose two cells lie on the same side. Clockwise cells are fine."""
    inner = np.flatnonzero(mesh.f2t[1] >= 0)
    corners = mesh.p.T[mesh.facets[:, inner]]  # (corners, facets, dim)
    half = len(corners) // 2
    tangents = [corners[half + i] - corners[i] for i in range(mesh.dim() - 1)]
    cell_centres = mesh.p.T[mesh.t].mean(axis=0)
    to_cells = cell_centres[mesh.f2t[:, inner]] - corners.mean(axis=0)  # (2, facets, dim)
    volumes = [np.linalg.det(np.stack([*tangents, to_cell], axis=1)) for to_cell in to_cells]
    return inner[np.sign(volumes[0]) * np.sign(volumes[1]) > 0]


def check_components(mesh: skfem.Mesh, components: Sequence[Any], what: str) -> None:
    """Raise unless a vector has one component for each dimension of the mesh."""
    if len(components) != mesh.dim():
        raise InputError(f"{what} has {len(components)} components, but the mesh is {mesh.dim()}D.")


def groups(mesh: skfem.Mesh, kind: str) -> dict[str, Array]:
    """Return the "boundaries", "subdomains" or "node_sets" as name -> sorted indices."""
    named = getattr(mesh, kind, None) or {}
    return {name: np.unique(np.asarray(indices, dtype=int)) for name, indices in named.items()}


def set_groups(mesh: skfem.Mesh, boundaries: Any, subdomains: Any, node_sets: Any) -> None:
    """Name the parts of a new mesh. scikit-fem's own way copies it, and drops the node sets."""
    mesh._boundaries = boundaries  # noqa: SLF001
    mesh._subdomains = subdomains  # noqa: SLF001
    mesh.node_sets = node_sets


def moved_mesh(mesh: skfem.Mesh, nodes: Array) -> skfem.Mesh:
    """Return the same cells and names, with the nodes at other places, (nodes, dim)."""
    moved = copy(mesh)  # which keeps the tables of facets and edges
    moved.doflocs = np.ascontiguousarray(nodes.T)
    for by_place in ("_cached_mapping", "_cached_tree"):
        vars(moved).pop(by_place, None)
    return moved


def boundary_nodes_of(mesh: skfem.Mesh, name: str) -> Array:
    """Return the mesh's own nodes on a boundary, sorted."""
    return np.unique(mesh.dofs.get_facet_dofs(facets_of(mesh, name)).all())


def facets_of(mesh: skfem.Mesh, name: str) -> Array:
    """Return the facets of a boundary, or the outer facets whose corners are all in a node set."""
    if name in (mesh.boundaries or {}):
        return np.unique(np.asarray(mesh.boundaries[name], dtype=int))
    nodes = groups(mesh, "node_sets")[name]
    outer = mesh.boundary_facets()
    return outer[np.isin(mesh.facets[:, outer], nodes).all(axis=0)]


def check_subdomain(mesh: skfem.Mesh, name: str) -> None:
    """Raise unless `name` is a subdomain that has cells."""
    _check_group("subdomain", name, groups(mesh, "subdomains"))


def check_boundary(mesh: skfem.Mesh, name: str, what: str = "boundary or node set") -> None:
    """Raise unless `name` is a boundary or a node set that is not empty."""
    _check_group(what, name, groups(mesh, "node_sets") | groups(mesh, "boundaries"))


def check_outer_boundary(mesh: skfem.Mesh, name: str) -> None:
    """Raise unless `name` stands for facets on the surface of a body."""
    check_boundary(mesh, name, "boundary")
    facets = facets_of(mesh, name)
    if not len(facets):
        raise InputError(
            f"The node set {name!r} covers no outer facet, so it has no area for contact or "
            "pressure. Use a boundary."
        )
    if (mesh.f2t[1, facets] >= 0).any():
        raise InputError(
            f"The boundary {name!r} runs inside a body, so it has no outward side for contact "
            "or pressure. Use an outer boundary."
        )


def _check_group(what: str, name: str, known: dict[str, Array]) -> None:
    check_choice(what, name, known)
    if not len(known[name]):
        raise InputError(f"The {what} {name!r} is empty. Check how the mesh marks it.")


def by_subdomain(mesh: skfem.Mesh, given: Any) -> list[tuple[Array, Any]]:
    """Return (cells, value) for each value of a dict by subdomain. A lone value has all cells."""
    if not isinstance(given, Mapping):
        return [(np.arange(mesh.nelements), given)]
    return [(groups(mesh, "subdomains")[name], value) for name, value in given.items()]


def owners(mesh: skfem.Mesh, given: Any) -> tuple[list[Any], Array]:
    """Spread one item, such as a material, or a dict of them by subdomain, over the cells.

    Returns the distinct items, and the index of each cell's item or -1, (cells,).
    """
    item_of_cell = np.full(mesh.nelements, -1)
    if given is None:
        return [], item_of_cell
    if not isinstance(given, Mapping):
        return [given], np.zeros_like(item_of_cell)
    items = list(dict.fromkeys(given.values()))
    subdomains = groups(mesh, "subdomains")
    for name, item in given.items():
        cells = subdomains[name]
        index = items.index(item)
        if not np.isin(item_of_cell[cells], (-1, index)).all():
            raise InputError(
                f"The subdomain {name!r} overlaps another that has a different "
                f"{type(item).__name__}. Name subdomains that do not overlap."
            )
        item_of_cell[cells] = index
    return items, item_of_cell


def find_rows(table: Array, wanted: Array) -> Array:
    """Return where each wanted row first stands in the table, its entries in any order, or -1.

    `table` is (rows, width), `wanted` is (count, width), and the result is (count,).
    """
    rows = np.sort(np.vstack([table, wanted]), axis=1)
    order = np.lexsort(rows.T)  # stable, so the first of equal rows leads their run
    starts_run = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    run = np.cumsum(starts_run) - 1
    first_equal = np.empty(len(rows), dtype=int)
    first_equal[order] = order[starts_run][run]
    first_equal = first_equal[len(table) :]
    return np.where(first_equal < len(table), first_equal, -1)
