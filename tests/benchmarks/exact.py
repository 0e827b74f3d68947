"""The exact solvers on the `hertz` reference case, beside GetFEM if it is installed."""

from functools import partial

import numpy as np
from timing import best, getfem, getfem_best, table, versus

# isort: split
import contactrom as cr
from reference import DATA, check, reference_problem


def cold(**options):
    mesh = cr.read_mesh(DATA / "half_disk.msh")  # read again, so that no cache of the mesh is warm
    return cr.solve(reference_problem("hertz", mesh), **options)


def sweep(*arguments, **options):
    solutions = cr.sweep(*arguments, progress=False, **options)
    assert all(s.displacement.any() for s in solutions)  # builds every whole field, as GetFEM does
    return solutions


peer = getfem_best("hertz")
table("One solve from cold", "Solver", "Seconds", "Times faster than GetFEM")
versus("GetFEM, multipliers", peer, peer)
versus("GetFEM, Nitsche", getfem_best("hertz", "nitsche"), peer)
for label, options in {
    "contactrom, default": {},
    "contactrom, multipliers, sparse": {"path": "sparse"},
    "contactrom, Nitsche": {"method": "nitsche"},
}.items():
    seconds, solution = best(partial(cold, **options))
    check(solution, "hertz")
    versus(label, seconds, peer)

depths = np.linspace(0.03, 0.09, 61).tolist()
steps = [{"top": [0, -depth]} for depth in depths]
separate = getfem("hertz", changes=[{"displacement": step} for step in steps])
peer = separate and sum(result["seconds"] for result in separate)
warm = getfem("hertz", changes=[{"history": steps}])
table("61 depths from 0.03 to 0.09", "Solver", "Seconds", "Times faster than GetFEM")
versus("GetFEM, 61 solves", peer, peer)
versus("GetFEM, warm-started", warm and warm[0]["seconds"], peer)
problem = reference_problem("hertz", displacement={"top": (0, -cr.Parameter("depth", 0.03, 0.09))})
for label, options in {
    "contactrom, default": {},
    "contactrom, Nitsche": {"method": "nitsche"},
    "contactrom, multipliers, sparse": {"path": "sparse"},
}.items():
    seconds, solutions = best(partial(sweep, problem, [{"depth": d} for d in depths], **options))
    for ours, theirs in zip(solutions, separate or (), strict=False):
        assert abs(ours.strain_energy / theirs["strain_energy"] - 1) < 2e-4
    versus(label, seconds, peer)
