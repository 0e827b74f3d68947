"""The default reduced model on `hertz`, on two meshes, and the exact solve of `ball_3d`.

Each mesh runs in a process of its own, so that its peak memory can be told.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from tempfile import TemporaryDirectory

import numpy as np
from timing import best, getfem_best, row, table, versus

# isort: split
import contactrom as cr
from contactrom.cases._meshes import graded_half_disk
from contactrom.models import online_seconds
from reference import DATA, check, reference_problem


def hertz(fine):
    """The fine mesh has the same shape and grading, with all cells smaller by the root of 10."""
    mesh = graded_half_disk(0.0025 / 10**0.5, np.pi / 8, 0.0745) if fine else None
    top = {"top": (0, -cr.Parameter("depth", 0.01, 0.09))}
    return reference_problem("hertz", mesh, material=cr.Material(15, 0.35), displacement=top)


def measured(fine, task, path=None):
    problem = hertz(fine)
    if task == "reduce":
        seconds, model = best(partial(cr.reduce, problem, 40, 1e-3, progress=False), 1)
        model.save(path)
        size = model.report["unknowns"]
    else:
        seconds, solution = best(partial(cr.solve, problem, {"depth": 0.09}, path=task), 1)
        size = solution.displacement.size
        assert abs(solution.contact_force[1] / 1.0365 - 1) < 1e-3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return size, seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def main(folder):
    table("Time and memory", "Task", "Unknowns", "Seconds", "Peak memory (GB)")
    for task in ("sparse", "condensed", "reduce"):
        for fine in (False, True):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                row(task, *pool.submit(measured, fine, task, f"{folder}/{fine}").result())

    peer, points = getfem_best("hertz"), [{"depth": d} for d in np.linspace(0.011, 0.089, 200)]
    found = [cr.load(f"{folder}/{fine}") for fine in (False, True)]
    times = np.min([[online_seconds(model, points) for model in found] for _ in range(5)], axis=0)
    columns = "Unknowns", "Modes", "Contact points used", "Error", "Microseconds", "Times faster"
    table(f"Solve and read the force. GetFEM takes {peer} s on the first mesh.", *columns)
    for model, seconds in zip(found, times, strict=True):
        keys = "unknowns", "modes", "online_contact_points", "displacement_error"
        row(*map(model.report.get, keys), 1e6 * seconds, peer and round(peer / seconds))

    peer = getfem_best("ball_3d", repeats=2)
    table("ball_3d, from cold", "Solver", "Seconds", "Times faster than GetFEM")
    versus("GetFEM", peer, peer)
    for path in ("auto", "sparse"):
        seconds, solution = best(partial(ball, path))
        check(solution, "ball_3d")
        versus(f"contactrom, {path}", seconds, peer)


def ball(path):
    return cr.solve(reference_problem("ball_3d", cr.read_mesh(DATA / "half_ball.msh")), path=path)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(scratch)
