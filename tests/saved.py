"""Small models of every kind, and ways to rewrite their files."""

import json
import warnings
from functools import cache

import contactrom as cr
import numpy as np
from contactrom import cases, models
from contactrom.solvers import ExactSolver
from reference import DATA
from shapes import block, punch


@cache
def _trained(rope):
    solver = ExactSolver(cases.rope(12) if rope else punch(mesh=block(cells=2)))
    ((name, ends),) = solver.assembled.parameters.ranges.items()
    with warnings.catch_warnings(action="ignore", category=cr.AccuracyWarning):
        train = solver.sweep([{name: value} for value in np.linspace(*ends, 6)])
    return solver, train, models.Offline(solver, train)


@cache
def every_kind():
    """Return models by name. Together they have every array that a file can hold."""
    old = "1/clustered 1/hyper_reduced 1/interpolation 1/transport 1/nitsche 2/cpg 2/assembly"
    found = {name[2:]: cr.load(DATA / f"version_{name}.npz") for name in old.split()}
    (solver, train, offline), nitsche = _trained(False), found["nitsche"]
    plain = offline.model("cpg", 2).record.data
    eim = models.interpolate_constraint(solver, train, 1e-6, 1e-6)
    forest = models.forest_partition(solver, train, 2)
    rough = punch(cr.Coulomb(0.3), mesh=block(cells=2))
    with warnings.catch_warnings(action="ignore", category=cr.AccuracyWarning):
        steps = [{"depth": depth} for depth in (0.02, 0.05, 0.03)]
        found["history"] = cr.reduce(rough, 1, 0.1, histories=[steps], validation=1, progress=False)
        found["estimated"] = cr.reduce(rough, 3, 0.1, validation=1, progress=False)
    found["joints"] = cr.load(DATA / "version_3/joints.npz")
    found["shapes"] = cr.load(DATA / "version_3/shapes.npz")
    found["transport"].certify()
    return found | {
        "eim": models.PrimalDualModel(solver, plain["modes"], plain["cone"], eim=eim),
        "forest": models.ClusteredModel(
            forest, lambda part: models.Offline(solver, part).model("galerkin", 2)
        ),
        "whole nitsche": models.NitscheModel(
            ExactSolver(nitsche.problem, "nitsche"), nitsche.record.data["modes"]
        ),
        "rope": _trained(True)[2].model("cpg", 3),
    }


def answer(model, point):
    solution = model.solve(point, extrapolate=True)
    fields = solution.displacement, solution.pressure, solution.contact_force
    return np.concatenate([field.ravel() for field in fields])


def members(path):
    with np.load(path) as file:
        arrays = dict(file)
    return json.loads(arrays.pop("header").tobytes()), arrays


def store(file, header, arrays, compressed=False):
    save = np.savez_compressed if compressed else np.savez
    save(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return file


def reshaped(array):
    """Return the array in wrong shapes."""
    found = [array[None], array[..., None], array.ravel(), array.T]
    for axis, length in enumerate(array.shape):
        rows = np.arange(length)
        found += [array.take(i, axis) for i in (rows[1:], rows[:0], np.append(rows, rows[:1]))]
    return [other for other in found if other.shape != array.shape]
