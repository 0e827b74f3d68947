"""A problem as JSON values and plain arrays, and back."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import skfem

from contactrom._types import Array
from contactrom.problem._bodies import Material, Scale
from contactrom.problem._contact import Contact, Coulomb, Tresca
from contactrom.problem._mesh import KINDS, SECOND_ORDER, find_rows, groups, set_groups
from contactrom.problem._obstacles import Circle, Cylinder, Plane, Profile, Sphere
from contactrom.problem._parameters import Affine, Parameter
from contactrom.problem._patch import Patch
from contactrom.problem._problem import Problem
from contactrom.problem._rope import Rope

# Saved files hold these names and the names of their fields. Nothing else can be built from one.
_PARTS = Affine, Circle, Contact, Coulomb, Material, Parameter, Patch, Plane, Profile, Scale
_TYPES = {kind.__name__: kind for kind in (*_PARTS, Cylinder, Sphere, Tresca, Rope, Problem)}
_MESHES = {kind.__name__: kind for kind in (*SECOND_ORDER, *KINDS, skfem.MeshLine1)}
_GROUPS = "boundaries", "subdomains", "node_sets"


def describe(problem: Problem) -> tuple[Any, dict[str, Array]]:
    """Return the problem as JSON values, and the arrays of its mesh."""
    mesh = problem.mesh
    arrays = {"points": mesh.doflocs.T, "cells": mesh.dofs.element_dofs.T}
    entry: dict[str, Any] = {"type": next(n for n, k in _MESHES.items() if isinstance(mesh, k))}
    for kind in _GROUPS:
        entry[kind] = list(named := groups(mesh, kind))
        for number, found in enumerate(named.values()):
            arrays[f"{kind}/{number}"] = mesh.facets.T[found] if kind == "boundaries" else found
    return _encode(problem) | {"mesh": entry}, arrays


def rebuild(described: Any, arrays: Mapping[str, Array]) -> Problem:
    """Return the problem that `describe` described."""
    entry = described["mesh"]
    mesh = _MESHES[entry["type"]](arrays["points"].T.copy(), arrays["cells"].T.copy(), sort_t=False)
    named = [{n: arrays[f"{kind}/{i}"] for i, n in enumerate(entry[kind])} for kind in _GROUPS]
    boundaries = {name: find_rows(mesh.facets.T, rows) for name, rows in named[0].items()}
    set_groups(mesh, boundaries, *named[1:])
    return _decode(described | {"mesh": mesh})


def _encode(value: Any) -> Any:
    if is_dataclass(value):
        name = next(name for name, kind in _TYPES.items() if isinstance(value, kind))
        own = [field.name for field in fields(_TYPES[name]) if field.init and field.name != "mesh"]
        return {"type": name} | {field: _encode(getattr(value, field)) for field in own}
    if isinstance(value, Mapping):
        return {"type": "dict", "items": [[key, _encode(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    if value["type"] == "dict":
        return dict(_decode(value["items"]))
    return _TYPES[value["type"]](**{k: _decode(v) for k, v in value.items() if k != "type"})
