"""Questions about a scikit-fem mesh and its named parts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import skfem

from contactrom._errors import InputError
from contactrom._types import Array

# Each second-order class derives from the first-order one of its shape.
KINDS = (skfem.MeshTri1, skfem.MeshQuad1, skfem.MeshTet1, skfem.MeshHex1)
SECOND_ORDER = (skfem.MeshTri2, skfem.MeshQuad2, skfem.MeshTet2, skfem.MeshHex2)


def is_second_order(mesh: skfem.Mesh) -> bool:
    """Say whether the mesh has nodes on its edges, and so may be curved."""
    return isinstance(mesh, SECOND_ORDER)


def check_mesh(mesh: Any) -> None:
    """Raise unless this is a mesh that the solvers take."""
    if not isinstance(mesh, KINDS):
        raise InputError(
            "mesh must come from read_mesh, or be a scikit-fem mesh of triangles, quadrilaterals, "
            f"tetrahedra or hexahedra, not {type(mesh).__name__}."
        )
    if not np.isfinite(mesh.p).all():
        raise InputError("The mesh has NaN or infinite coordinates.")
    if len(np.unique(mesh.t)) != mesh.t.max() + 1:
        raise InputError("The mesh has nodes that no cell uses. Call its remove_unused_nodes().")


def groups(mesh: skfem.Mesh, kind: str) -> dict[str, Array]:
    """Return the "boundaries", "subdomains" or "node_sets" as name -> indices."""
    named = getattr(mesh, kind, None) or {}
    return {name: np.unique(np.asarray(found, dtype=int)) for name, found in named.items()}


def owners(mesh: skfem.Mesh, given: Any) -> tuple[list[Any], Array]:
    """Spread one item, or a dict of them by subdomain, over the cells.

    Returns the distinct items, and for each cell the index of its item, or -1.
    """
    index = np.full(mesh.nelements, -1)
    if not isinstance(given, Mapping):
        return ([], index) if given is None else ([given], index + 1)
    items = list(dict.fromkeys(given.values()))
    subdomains = groups(mesh, "subdomains")
    for name, item in given.items():
        cells = subdomains[name]
        if not np.isin(index[cells], (-1, items.index(item))).all():
            raise InputError(
                f"The subdomain {name!r} overlaps another that has a different "
                f"{type(item).__name__}. Name subdomains that do not overlap."
            )
        index[cells] = items.index(item)
    return items, index
