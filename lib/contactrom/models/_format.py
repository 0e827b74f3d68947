"""The file of a saved model, which docs/format.md describes."""

import json
import os
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from contactrom._errors import InputError
from contactrom._files import replacing
from contactrom._types import Array
from contactrom.models._record import Record, folder, prefixed
from contactrom.problem._description import describe, rebuild
from contactrom.solvers._exact import ExactSolver

NAME, VERSION = "contactrom model", 2


def write(path: str | os.PathLike[str], record: Record, heading: dict[str, Any]) -> None:
    """Write a model's data with the problem and the discretisation that they belong to."""
    assembled, (problem, mesh) = record.assembled, describe(record.problem)
    solver = {"method": assembled.method, "penalty": assembled.penalty}
    header = {"format": NAME, "version": VERSION, "problem": problem, "solver": solver} | heading
    members: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header, default=float).encode(), np.uint8),
        "nodes": assembled.space.nodes,
        "contact_points": assembled.points.position,
        "lifting": assembled.lifting,
    }
    members |= prefixed("mesh", mesh) | prefixed("model", record.data)
    if any(np.asarray(array).dtype.hasobject for array in members.values()):
        raise TypeError("A model holds something that is no plain array.")
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **members)


def read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the header and the arrays of a file, after checking its format and version."""
    foreign = InputError(f"{path} is not a model saved by contactrom.")
    with path.open("rb") as file:
        if file.read(4) not in (b"PK\3\4", b"PK\3", b"PK", b"P", b""):
            raise foreign
    with zipfile.ZipFile(path) as archive:
        if "header.npy" not in archive.namelist():
            raise foreign
        if damaged := archive.testzip():
            raise ValueError(f"{damaged} fails its checksum")
    with np.load(path, allow_pickle=False) as members:
        try:
            header = json.loads(members["header"].tobytes())
        except ValueError:
            raise foreign from None
        if not isinstance(header, dict) or header.get("format") != NAME:
            raise foreign
        if header["version"] not in range(1, VERSION + 1):
            raise InputError(
                f"{path} has format version {header['version']}, and this contactrom reads up to "
                f"version {VERSION}. Install a newer contactrom."
            )
        arrays = dict(members)
    if not all(np.isfinite(array).all() for array in arrays.values() if array.dtype.kind == "f"):
        raise ValueError("it holds NaN")
    return header, arrays


def record_of(header: dict[str, Any], arrays: dict[str, Array]) -> Record:
    """Assemble the saved problem, and check that its unknowns are numbered as they were."""
    problem = rebuild(header["problem"], folder("mesh", arrays))
    built = ExactSolver(problem, **header["solver"]).assembled
    for name, now in (("nodes", built.space.nodes), ("contact_points", built.points.position)):
        then, extent = arrays[name], built.space.extent
        if now.shape != then.shape or abs(now - then).max() > 1e-9 * extent:
            raise ValueError(f"its {name} are not those of its mesh")
    return Record(problem, replace(built, saved_lifting=arrays["lifting"]), folder("model", arrays))
