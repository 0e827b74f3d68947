"""A problem as JSON values and plain arrays, and back."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import skfem

from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import check_choice, number
from contactrom.core.common.types import Array
from contactrom.core.problem.cells import CELL_TYPES, cell_of_mesh
from contactrom.core.problem.contact import Contact, Coulomb, Tresca
from contactrom.core.problem.field import FieldSum, Table, Term
from contactrom.core.problem.joints import Preload, Remote
from contactrom.core.problem.mesh import find_rows, groups, set_groups
from contactrom.core.problem.morph import Morph
from contactrom.core.problem.obstacles import Circle, Cylinder, Plane, Profile, Sphere
from contactrom.core.problem.parameters import Affine, Formula, Parameter, scalar
from contactrom.core.problem.parts import Material, Patch, Scale
from contactrom.core.problem.problem import Problem, Rope

# Saved files hold these names and the names of their fields. Nothing else can be built from one.
_OBSTACLES = Plane, Circle, Sphere, Cylinder, Profile
_PARTS = Parameter, Affine, Formula, Material, Scale, Patch, Contact, Coulomb, Tresca
_JOINTS_AND_FIELDS = Remote, Preload, Morph, FieldSum, Term
_PROBLEMS = Rope, Problem  # in this order, because a Rope is a Problem too
_TYPES = {kind.__name__: kind for kind in (*_OBSTACLES, *_PARTS, *_JOINTS_AND_FIELDS, *_PROBLEMS)}
# Fields that the first formats lack. They are written only if set, so that old stores still match.
_ADDED = {"log", "clearance", "ties", "sliding", "remote", "preload", "morph"}
_CELL_OF_MESH_NAME = {cell.mesh.__name__: cell for cell in CELL_TYPES if cell.mesh}
# The layout of the array of each kind of group. A boundary is saved as its facets' corners.
_GROUP_LAYOUTS = {
    "boundaries": "index<nodes[facets_{}, corners]",
    "subdomains": "index<cells[cells_{}]",
    "node_sets": "index<nodes[nodes_{}]",
}


def describe(problem: Problem) -> tuple[Any, dict[str, Array]]:
    """Return the problem as JSON values, and the arrays of its mesh and of its tabulated fields."""
    mesh = problem.mesh
    arrays = {"points": mesh.doflocs.T, "cells": mesh.dofs.element_dofs.T}
    entry: dict[str, Any] = {"type": cell_of_mesh(mesh).mesh.__name__}
    for kind in _GROUP_LAYOUTS:
        named = groups(mesh, kind)
        entry[kind] = list(named)
        for i, indices in enumerate(named.values()):
            arrays[f"{kind}/{i}"] = _group_array(mesh, kind, indices)
    tables: dict[str, Array] = {}
    described = _encode(problem, tables)
    if tables:
        entry["fields"] = list(tables)
        arrays |= {f"fields/{i}": rows for i, rows in enumerate(tables.values())}
    return described | {"mesh": entry}, arrays


def _group_array(mesh: skfem.Mesh, kind: str, indices: Array) -> Array:
    if kind == "boundaries":
        return mesh.facets.T[indices]
    count = mesh.nelements if kind == "subdomains" else mesh.doflocs.shape[1]
    return np.where(indices < 0, indices + count, indices)  # negative ones count from the end


def mesh_layout(described: Any) -> tuple[dict[str, str], dict[str, int]]:
    """Declare the arrays that `rebuild` needs, as the models do theirs, and the known sizes."""
    entry = described["mesh"]
    check_choice("type of mesh", entry["type"], _CELL_OF_MESH_NAME)
    layout = {"points": "real[nodes>0, dim]", "cells": "index<nodes[cells>0, cell_nodes]"}
    for kind, group_layout in _GROUP_LAYOUTS.items():
        names = entry[kind]
        if not isinstance(names, list) or len(set(names)) < len(names):
            raise InputError(f"The mesh's {kind} are no list of distinct names.")
        for i in range(len(names)):
            layout[f"{kind}/{i}"] = group_layout.format(i)
    for i in range(len(entry.get("fields", ()))):
        layout[f"fields/{i}"] = f"real[places_{i}>0, columns_{i}]"
    cell = _CELL_OF_MESH_NAME[entry["type"]]
    facet_corners = len(cell.element.refdom.facets[0])
    return layout, {"dim": cell.dim, "cell_nodes": cell.nodes, "corners": facet_corners}


def rebuild(described: Any, arrays: Mapping[str, Array]) -> Problem:
    """Return the problem that `describe` described. The arrays must fit `mesh_layout`."""
    entry = described["mesh"]
    cell = _CELL_OF_MESH_NAME[entry["type"]]
    fitting_type = "Rope" if cell.dim == 1 else "Problem"
    if described["type"] != fitting_type:
        raise InputError("The problem is not of a type that fits its mesh.")
    mesh = cell.mesh(arrays["points"].T.copy(), arrays["cells"].T.copy(), sort_t=False)

    def saved(kind: str) -> dict[str, Array]:
        return {name: arrays[f"{kind}/{i}"] for i, name in enumerate(entry.get(kind, ()))}

    boundaries = _find_facets(mesh, saved("boundaries"))
    set_groups(mesh, boundaries, saved("subdomains"), saved("node_sets"))
    return _decode(described | {"mesh": mesh}, saved("fields"))


def _find_facets(mesh: skfem.Mesh, corners: dict[str, Array]) -> dict[str, Array]:
    """Turn name -> (facets, corners) into name -> facet numbers, in one search."""
    table = mesh.facets.T
    facets = find_rows(table, np.vstack([table[:0], *corners.values()]))
    if (facets < 0).any():
        raise InputError("A boundary has a facet that the mesh has not.")
    ends = np.cumsum([len(rows) for rows in corners.values()], dtype=int)
    return dict(zip(corners, np.split(facets, ends), strict=False))


def _encode(value: Any, tables: dict[str, Array]) -> Any:
    """Return a part of a problem as JSON values. The mesh is left out, and `tables` are put by."""
    if isinstance(value, Table):
        digest = hashlib.sha256(np.ascontiguousarray(value.rows + 0, "<f8").data).hexdigest()[:32]
        tables[digest] = value.rows
        return {"type": "Table", "digest": digest}
    if is_dataclass(value):
        name = next(name for name, kind in _TYPES.items() if isinstance(value, kind))
        encoded = {"type": name}
        for field in fields(_TYPES[name]):
            item = getattr(value, field.name, None)
            unset = field.name in _ADDED and not item and not isinstance(item, float)
            if field.init and field.name != "mesh" and not unset:
                encoded[field.name] = _encode(item, tables)
        return encoded
    if isinstance(value, Mapping):
        return {
            "type": "dict",
            "items": [[key, _encode(item, tables)] for key, item in value.items()],
        }
    if isinstance(value, list | tuple):
        return [_encode(item, tables) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return value


def _decode(value: Any, tables: Mapping[str, Array]) -> Any:
    """Undo `_encode`, and check all that is built."""
    if isinstance(value, list):
        return tuple(_decode(item, tables) for item in value)
    if isinstance(value, float):
        return number(value, "Each number of a problem")
    if not isinstance(value, dict):
        return value
    name = value["type"]
    if name == "dict":
        return dict(_decode(value["items"], tables))
    if name == "Table":
        return Table(tables[value["digest"]])
    check_choice("part of a problem", name, _TYPES)
    arguments = {key: _decode(item, tables) for key, item in value.items() if key != "type"}
    decoded = _TYPES[name](**arguments)
    if not _is_sound(decoded):
        raise InputError(f"The fields of a {name} do not fit together.")
    return decoded


def _is_sound(decoded: Any) -> bool:
    """Check the types that no user builds, and that therefore do not check themselves."""
    if isinstance(decoded, Affine):
        return _is_sound_affine(decoded)
    if isinstance(decoded, Term):
        return isinstance(decoded.shape, Table | None) and decoded.axis in (None, 0, 1, 2)
    if isinstance(decoded, Profile):
        return _is_sound_profile(decoded)
    if isinstance(decoded, Rope):
        return _is_sound_rope(decoded)
    return True


def _is_sound_affine(affine: Affine) -> bool:
    number(affine.offset, "A parameter's coefficient")
    for _, slope in affine.terms:
        number(slope, "A parameter's coefficient")
    return all(isinstance(atom, Parameter | Formula) for atom, _ in affine.terms)


def _is_sound_profile(profile: Profile) -> bool:
    scalar(profile.slope, "A profile's slope")
    for coordinate in (*profile.x, *profile.height):
        number(coordinate, "A profile's point")
    return len(profile.x) == len(profile.height) > 0


def _is_sound_rope(rope: Rope) -> bool:
    loads: list[Any] = [*rope.displacement.values(), *rope.force.values()]
    for (component,) in loads:
        scalar(component, "A rope's load")
    unused = rope.pressure, rope.traction, rope.body_force, rope.thermal_strain, rope.scale
    joints = rope.ties, rope.sliding, rope.remote, rope.preload, rope.morph
    on_ground = isinstance(rope.contact, Contact) and isinstance(rope.contact.against, Profile)
    return on_ground and isinstance(rope.material, Material) and not any(unused + joints)
