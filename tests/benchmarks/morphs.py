"""Shape parameters on three parts: the model, the derivatives, and the morph beside a new mesh.

Name the parts to run: hub (1 minute), lug (4) or joint (over 30). With --remesh it builds no model.
It needs gmsh.
"""

import resource
import sys
import time
import warnings
from itertools import product
from operator import attrgetter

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


def derivatives(model, exact, seconds, read):
    """Return the errors of a model's derivatives, and what all of them cost, in solves.

    A derivative counts if it changes its result by 1 % over the parameter's range.
    """
    point = exact.parameters
    widths = np.ptp(list(model.ranges.values()), axis=1)

    def slopes(solution, read):
        return np.array([read(solution.derivative(name)) for name in point])

    more, _ = timed(lambda: slopes(exact, read))
    one, fast = best(lambda: read(solution := model.solve(point)) and solution)
    both, _ = best(lambda: read(solution := model.solve(point)) and slopes(solution, read))
    errors = []
    for result in (read, attrgetter("strain_energy")):
        right = slopes(exact, result)
        matters = abs(right) * widths > 0.01 * abs(result(exact))
        errors.append(abs(slopes(fast, result)[matters] / right[matters] - 1))
    return *errors, more / seconds, both / one - 1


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
    right, exact_seconds, compared = [], [], []
    for index, point in enumerate(points):
        took, solution = timed(lambda point=point: solver.solve(point))
        right.append(read(solution))
        if index >= len(points) - 16:  # each of these has a new shape
            exact_seconds.append(took)
            compared.append(derivatives(model, solution, took, read))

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
    errors, energy_errors, *costs = zip(*compared, strict=True)
    columns = "Median error", "Worst", "Of the energy: median", "Worst"
    table("Derivatives", *columns, "Exact, in solves", "Reduced, in solves")
    found = [f(np.concatenate(e)) for e in (errors, energy_errors) for f in (np.median, np.max)]
    row(*found, *np.median(costs, axis=1))


def remeshed(name):
    problem = getattr(shaped_parts, name)()
    solver = ExactSolver(problem)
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


for part in [name for name in sys.argv[1:] if name != "--remesh"] or PARTS:
    if "--remesh" not in sys.argv:
        reduced(part)
    remeshed(part)
