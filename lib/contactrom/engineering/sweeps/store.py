"""A folder that keeps each exact solve as it ends. docs/format.md describes it."""

import hashlib
import json
import os
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from contactrom.core.common.errors import InputError
from contactrom.core.common.files import replacing
from contactrom.core.common.types import Array, Lazy, Values
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.assembly import moved
from contactrom.core.exact.fields import ContactFields, MeshFields
from contactrom.core.exact.solution import Solution, contact_fields_of
from contactrom.core.exact.solver import ExactSolver
from contactrom.core.fem.gauges import Key
from contactrom.core.saving.archive import read_archive, write_archive
from contactrom.core.saving.description import describe

NAME = "contactrom store"
VERSION = 1
_INDEX = "store.json"


Packed = tuple[dict[str, Any], dict[str, Array]]


_SCALARS = "areas", "pressure", "gap", "bound", "coefficient"


_VECTORS = "points", "normals", "shear"


class Store:
    """The solves of one problem with one set of options. Several processes may share it."""

    def __init__(self, path: str | os.PathLike[str], solver: ExactSolver) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"store must be the path of a folder, not {path!r}.")
        self._folder = Path(path).expanduser().resolve()
        self._assembled = solver.assembled
        wanted = _identity(solver)
        index = self._folder / _INDEX
        self._owner = _digest(wanted)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if all(entry.name.startswith(".") for entry in self._folder.iterdir()):
                with replacing(index) as scratch:
                    heading = {"format": NAME, "version": VERSION}
                    scratch.write_text(json.dumps(heading | wanted), "utf-8")
        except OSError as error:
            raise InputError(f"{self._folder} cannot be a store's folder: {error}") from None
        self._check(index, wanted)

    def _check(self, index: Path, wanted: dict[str, Any]) -> None:
        try:
            found = json.loads(index.read_bytes())
            version = {NAME: found["version"]}[found["format"]]
            then = {part: dict(found[part]) for part in wanted if version == VERSION}
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            raise InputError(
                f"{self._folder} is not a store of contactrom, or its {_INDEX} is damaged. Give a "
                "new or empty folder."
            ) from None
        if version != VERSION:
            raise InputError(
                f"The store {self._folder} has format version {version}, and this contactrom "
                f"reads version {VERSION}. Install a newer contactrom."
            )
        for part, kind in (("problem", "another problem"), ("options", "other options")):
            now = wanted[part]
            if changed := [key for key in now | then[part] if now.get(key) != then[part].get(key)]:
                raise InputError(
                    f"The store {self._folder} is from {kind}: it differs in "
                    f"{', '.join(changed)}. Give another folder, or delete this one."
                )

    def _file(self, steps: Sequence[Values]) -> Path:
        key = [dict(step) for step in steps]
        return self._folder / f"{_digest(_normalised(key if len(key) > 1 else key[0]))}.npz"

    def read(self, steps: Sequence[Values]) -> tuple[Solution, float] | None:
        """Return the solution after these steps and the seconds that it took, if it is here."""
        if not (path := self._file(steps)).exists():
            return None
        try:
            header, arrays = read_archive(path)
            if (header["store"], header["parameters"]) != (self._owner, steps[-1]):
                raise ValueError("it is from another store or point")
            return unpack(self._assembled, header, arrays), float(header["seconds"])
        except Exception as error:  # a damaged file gives errors of many types
            cause = error.__cause__ or error  # without the advice to copy the file again
            message = f"{path} is damaged, so {steps[-1]} is solved again: {cause}"
            warnings.warn(message, stacklevel=2)
            return None

    def write(self, steps: Sequence[Values], packed: Packed) -> None:
        """Keep the solution after these steps. Its file appears whole or not at all."""
        write_archive(self._file(steps), packed[0] | {"store": self._owner}, packed[1])


def _identity(solver: ExactSolver) -> dict[str, Any]:
    """Return all that the answers depend on, with the mesh as a checksum."""
    problem, arrays = describe(solver.assembled.problem)
    sums = {
        name: hashlib.sha256(np.ascontiguousarray(array + 0, "<f8").data).hexdigest()
        for name, array in arrays.items()
    }
    groups = {
        kind: {name: sums[f"{kind}/{i}"] for i, name in enumerate(names)}
        for kind, names in problem["mesh"].items()
        if kind != "type"
    }
    mesh = _digest([problem["mesh"]["type"], sums["points"], sums["cells"], groups])
    if morphing := solver.assembled.morphing:  # in few digits, since rounding differs by machine
        mesh = _digest([mesh, [f"{np.linalg.norm(motion):.4g}" for motion in morphing.motions]])
    options = vars(solver.settings) | {"method": solver.assembled.method}
    return {"problem": _normalised(problem) | {"mesh": mesh}, "options": _normalised(options)}


def _normalised(value: Any) -> Any:
    """Take out what does not matter: the order of a dict, and how a number is spelt."""
    if isinstance(value, dict):
        items = value["items"] if value.get("type") == "dict" else value.items()
        return {key: _normalised(item) for key, item in items}
    if isinstance(value, list):
        return list(map(_normalised, value))
    return value if isinstance(value, str | bool | None) else float(value) + 0.0


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def pack(assembled: Assembled, solution: Solution, seconds: float) -> Packed:
    """Return all that a solution has, and how long its solve took."""
    found = contact_fields_of(solution)
    names = assembled.supports.nodes
    header = {name: getattr(solution, name) for name in ("parameters", "strain_energy", "doubts")}
    if assembled.bolts.cuts:
        header["shortenings"] = assembled.bolts.shortenings(solution.parameters).tolist()
    return header | {"iterations": int(solution.iterations), "seconds": seconds}, {
        "displacement": solution.displacement,
        "forces": np.array([contact.force for contact in solution.contacts]),
        "reactions": np.reshape(
            list(map(solution.reaction, sorted(names))), (-1, assembled.space.dim)
        ),
        "motion": found.motion(),
    } | {name: getattr(found, name) for name in (*_SCALARS, *_VECTORS)}


def unpack(assembled: Assembled, header: dict[str, Any], arrays: dict[str, Array]) -> Solution:
    """Return the solution. Raises ValueError if the arrays are not those of this problem."""
    count, dim = assembled.points.position.shape
    names = sorted(assembled.supports.nodes)
    shapes = (
        {
            "displacement": assembled.space.nodes.shape,
            "forces": (len(assembled.contacts), dim),
            "reactions": (len(names), dim),
        }
        | dict.fromkeys(_SCALARS, (count,))
        | dict.fromkeys((*_VECTORS, "motion"), (count, dim))
    )
    for name, shape in shapes.items():
        if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"its {name} array does not fit the problem")
    point = assembled.parameters.point(header["parameters"])
    energy = float(header["strain_energy"])
    if assembled.bolts.cuts:
        shortenings = np.reshape(header["shortenings"], len(assembled.bolts.cuts))
        assembled.bolts.lengths.remember(point, np.asarray_chkfinite(shortenings, float))
    field = arrays["displacement"].ravel()
    in_shape = partial(moved, assembled, point)  # which is not kept, as it is large
    trace_forces = Lazy(lambda: _trace_forces(in_shape(), point, arrays))

    def reading(key: Key) -> Array:
        return in_shape().gauges(field, point, trace_forces)[key]()

    reactions = {n: Lazy(row.copy) for n, row in zip(names, arrays["reactions"], strict=True)}
    interface = ContactFields(
        **{name: arrays[name] for name in (*_SCALARS, *_VECTORS)},
        motion=Lazy(lambda: arrays["motion"]),
        layouts=Lazy(lambda: assembled.layouts),
        moments=Lazy(lambda: in_shape().turned_traces(point) @ trace_forces()),
    )
    solution = Solution(
        point,
        lambda: energy,
        int(header["iterations"]),
        lambda: MeshFields.of(assembled, point, arrays["displacement"]),
        lambda: interface,
        arrays["forces"],
        lambda: {key: Lazy(partial(reading, key)) for key in assembled.gauges} | reactions,
    )
    solution.doubts = dict(header["doubts"])
    return solution


def _trace_forces(assembled: Assembled, point: Values, arrays: dict[str, Array]) -> Array:
    """Return the contact forces on the trace, from the stored stresses."""
    stress = arrays["pressure"][:, None] * arrays["normals"] + arrays["shear"]
    trace = assembled.trace @ arrays["displacement"].ravel()
    constraint = assembled.slip_points.constraint(point, trace)
    return constraint.trace_forces(
        np.einsum("pkd,pd,p->pk", constraint.frame, stress, arrays["areas"])
    )
