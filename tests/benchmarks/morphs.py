"""Shape parameters on three parts: the model, the derivatives, and the morph beside a new mesh.

Name the parts to run: hub (1 minute), lug (5) or joint (20). It needs gmsh.
"""

import resource
import sys
import time
import warnings
from itertools import product

import numpy as np
import shaped_parts
from timing import best, row, table

# isort: split
import contactrom as cr
from contactrom.solvers import ExactSolver

warnings.simplefilter("ignore", cr.AccuracyWarning)
# Each part's output and tolerance, how to read it, its dimensions, and a cell size to remesh with.
PARTS = {
    "hub": ("contact_force", 0.01, lambda s: s.contact_force[..., 0], ("wall", "length"), 0.25),
    "lug": ("peak_von_mises", 0.02, lambda s: s.peak_von_mises, ("outer", "hole"), 0.5),
    "joint": ("reaction", 0.01, lambda s: s.reaction("pulled")[..., 0], ("plate", "head"), 1.6),
}


def timed(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def reduced(name):
    output, tol, read, _, _ = PARTS[name]
    problem = getattr(shaped_parts, name)()
    seconds, model = timed(lambda: cr.reduce(problem, outputs=[output], tol=tol, progress=False))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    low, high = np.transpose(list(model.ranges.values()))
    random = np.random.default_rng(26)
    rows = np.vstack(
        [list(product(*model.ranges.values())), random.uniform(low, high, (16, len(low)))]
    )
    points = [dict(zip(model.ranges, values, strict=True)) for values in rows.tolist()]

    solver = ExactSolver(problem)
    right, exact_seconds, slopes, costs = [], [], [], []
    for index, point in enumerate(points):
        took, solution = timed(lambda point=point: solver.solve(point))
        right.append(read(solution))
        if index >= len(points) - 16:  # each of these has a new shape
            exact_seconds.append(took)
        if index >= len(points) - 8:
            more, exact = timed(lambda s=solution: [read(s.derivative(n)) for n in s.parameters])
            one, _ = best(lambda point=point: read(model.solve(point)))
            both, fast = best(
                lambda p=point: [read(s.derivative(n)) for s in [model.solve(p)] for n in p]
            )
            matters = np.abs(exact) * (high - low) > 0.01 * abs(right[-1])
            slopes += list(abs(np.divide(fast, exact) - 1)[matters])
            costs.append((more / took, both / one - 1))

    batch = model.solve_many(rows)
    errors = abs(read(batch) - right) / np.maximum(np.abs(right), 0.05 * np.abs(right).max())
    many = random.uniform(low, high, (2000, len(low)))
    each = best(lambda: read(model.solve_many(many)))[0] / len(many)
    exact = float(np.median(exact_seconds))
    report = model.report
    columns = (
        "Unknowns",
        "Samples",
        "Modes",
        "`reduce` (s)",
        "GB",
        "Median error",
        "Worst",
        "Doubted",
    )
    table(name, *columns, "Exact (s)", "Batch (ms)", "Ratio")
    sizes = report["unknowns"], report["samples"], model.size
    found = float(np.median(errors)), float(errors.max()), len(batch.doubted)
    row(*sizes, seconds, memory, *found, exact, 1e3 * each, round(exact / each))
    table("Derivatives", "Median error", "Worst", "Exact, in solves", "Reduced, in solves")
    row(float(np.median(slopes)), max(slopes), *np.median(costs, axis=0))
    return problem, solver


def remeshed(name, problem, solver):
    _, _, read, dimensions, size = PARTS[name]
    table("Remeshed", *dimensions, "Morphed", "New mesh", "New and finer mesh")
    loads = {n: (p.low + p.high) / 2 for n, p in problem.parameters.items()}
    for shares in ((0, 1), (1, 0)):
        ends = [(problem.parameters[n].low, problem.parameters[n].high) for n in dimensions]
        shape = {
            n: float(end[share]) for n, end, share in zip(dimensions, ends, shares, strict=True)
        }
        results = [read(solver.solve(loads | shape))]
        for h in (size, size / 1.5):
            anew = getattr(shaped_parts, name)(h, **shape)
            results.append(read(cr.solve(anew, loads | shape, progress=False)))
        row(*shape.values(), *(f"{result:.5g}" for result in results))


for part in sys.argv[1:] or PARTS:
    remeshed(part, *reduced(part))
