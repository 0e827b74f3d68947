"""Reading of Gmsh files into scikit-fem meshes with all their named groups."""

import os
from collections.abc import Iterator
from pathlib import Path

import meshio
import numpy as np
import skfem
from skfem.io.meshio import INV_HEX_MAPPING, MESH_TYPE_MAPPING

from contactrom._errors import InputError
from contactrom._types import Array

_CELL_TYPES = set(MESH_TYPE_MAPPING) - {"line", "wedge"}


def read_mesh(path: str | os.PathLike[str]) -> skfem.Mesh:
    """Read a Gmsh file (format 2.2 or 4.1) with one kind of cell.

    Returns a scikit-fem mesh. Its `boundaries`, `subdomains` and `node_sets` map the names of the
    physical groups to facet, cell and vertex indices. A group with no name goes by its number.
    """
    path = Path(path)
    data = _load(path)
    dim = max((block.dim for block in data.cells), default=0)
    blocks = [block for block in data.cells if block.dim == dim]
    kinds = sorted({block.type for block in blocks})
    if len(kinds) != 1 or kinds[0] not in _CELL_TYPES:
        raise InputError(
            f"{path} holds cells of type {' and '.join(kinds) or 'none'}. Mesh it with one of "
            f"{', '.join(sorted(_CELL_TYPES))}, and put the cells in a physical group."
        )
    # Format 2.2 repeats a cell for each group that it is in.
    cells = np.vstack([block.data for block in blocks])
    cells = cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]
    if kinds[0].startswith("hexahedron"):
        cells = cells[:, INV_HEX_MAPPING[: cells.shape[1]]]
    used, compact = np.unique(cells, return_inverse=True)
    points = data.points[used]
    if np.ptp(points[:, dim:], axis=0).sum() > 1e-9 * np.ptp(points, axis=0).max():
        raise InputError(f"{path} holds a surface that does not lie in a plane z = constant.")
    kind = MESH_TYPE_MAPPING[kinds[0]]
    mesh = kind(points[:, :dim].T.copy(), compact.reshape(cells.shape).T.copy())

    vertex_of = np.full(len(data.points), -1)
    corners = np.unique(cells[:, : mesh.t.shape[0]])
    vertex_of[corners] = np.arange(len(corners))
    named: dict[int, dict[str, Array]] = {dim: {}, dim - 1: {}, 0: {}}
    for name, group_dim, members in _groups(data):
        if group_dim >= dim - 1:
            table = mesh.t if group_dim == dim else mesh.facets
            found = _find_rows(table.T, vertex_of[members[:, : len(table)]])
        else:  # points, and curves in 3D
            found = vertex_of[members[:, : group_dim + 1]].ravel()
        if (found < 0).any():
            raise InputError(f"In {path}, the group {name!r} does not lie on the mesh's cells.")
        into = named.get(group_dim, named[0])
        into[name] = np.union1d(into.get(name, found), found).astype(np.int32)
    mesh._subdomains, mesh._boundaries, mesh.node_sets = named[dim], named[dim - 1], named[0]
    return mesh


def _load(path: Path) -> meshio.Mesh:
    if not path.is_file():
        raise InputError(f"There is no mesh file {path}.")
    with path.open("rb") as file:
        head = file.read(4096).split()
    if b"$MeshFormat" not in head[:-1]:
        raise InputError(f"{path} is not a Gmsh file: it does not start with $MeshFormat.")
    try:
        return meshio.gmsh.read(path)
    except Exception as error:  # meshio reports a damaged file with errors of many types
        raise InputError(
            f"{path} is damaged or in a Gmsh format other than 2.2 and 4.1 "
            f"({type(error).__name__}: {error}). Save it again from Gmsh."
        ) from error


def _groups(data: meshio.Mesh) -> Iterator[tuple[str, int, Array]]:
    """Yield the name, dimension and elements of each part of each physical group."""
    names = {(int(tag), int(dim)): name for name, (tag, dim) in data.field_data.items()}
    for block, tags in zip(data.cells, data.cell_data.get("gmsh:physical", ()), strict=False):
        for tag in np.unique(tags[tags > 0]):
            yield names.get((tag, block.dim), str(tag)), block.dim, block.data[tags == tag]
    # In format 4.1 the tags above give only the first group of each element.
    for name in data.field_data:
        for block, members in zip(data.cells, data.cell_sets.get(name, ()), strict=False):
            if members is not None and len(members):
                yield name, block.dim, block.data[members]


def _find_rows(table: Array, wanted: Array) -> Array:
    """Return where each wanted row stands in the table, in any order of its entries, or -1."""
    if wanted.shape[1] != table.shape[1]:
        return np.full(len(wanted), -1)
    rows = np.sort(np.vstack([table, wanted]), axis=1)
    _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    found = first[inverse.ravel()[len(table) :]]
    return np.where(found < len(table), found, -1)
