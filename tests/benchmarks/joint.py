"""The bolted joint, exact and reduced, beside CalculiX if Debian's calculix-ccx is installed.

CalculiX takes two to five minutes, and the rest one.
"""

import warnings
from functools import partial

import numpy as np
from calculix import calculix
from timing import best, row, table

# isort: split
import contactrom as cr
from contactrom.models import online_seconds
from reference import lap_joint

warnings.simplefilter("error", cr.AccuracyWarning)
P, rng = cr.Parameter, np.random.default_rng(1)
peer, reaction = calculix(lap_joint()) or (None, [None])


def versus(label, seconds, *more):
    row(label, seconds, peer and round(peer / seconds), *more)


table("lap_joint", "Solver", "Seconds", "Times faster than CalculiX", "Pull (N)")
row("CalculiX", peer, peer and 1, reaction[0] and f"{reaction[0]:.1f}")
for pairing in ("initial", "deformed"):
    seconds, solution = best(lambda p=pairing: cr.solve(lap_joint(pairing=p), progress=False), 1)
    versus(f"From cold, {pairing} pairs", seconds, f"{solution.reaction('pulled')[0]:.1f}")

problem = lap_joint(None, P("pull", 0, 0.05), P("shrink", 0.002, 0.004), P("mu", 0.1, 0.4))
ranges = {name: (p.low, p.high) for name, p in problem.parameters.items()}
points = [{name: rng.uniform(*ends) for name, ends in ranges.items()} for _ in range(41)]
solver = cr.solvers.ExactSolver(problem)
times, exact = np.transpose(
    [best(lambda p=p: solver.solve(p).reaction("pulled")[0], 1) for p in points]
)
versus("Each further point of a sweep, median", np.median(times[1:]), None)
versus("The slowest of those 40", times[1:].max(), None)

seconds, model = best(partial(cr.reduce, problem, progress=False), 1)
others = [{name: rng.uniform(*ends) for name, ends in ranges.items()} for _ in range(40)]
warm, online = online_seconds(solver, others, repeats=1), online_seconds(model, others)
versus("Exact and warm, with no field built", warm, None)
versus("Reduced", online, None)
many = {name: rng.uniform(*ends, 20_000) for name, ends in ranges.items()}
versus(
    "Reduced, a point of a batch",
    best(lambda: model.solve_many(many).reaction("pulled"), 1)[0] / 20_000,
    None,
)
error = abs(model.solve_many(points).reaction("pulled")[:, 0] - exact) / abs(exact).max()
table(
    "Its model",
    "reduce (s)",
    "Samples",
    "Modes",
    "Over warm exact",
    "Pull's error: median",
    "worst",
)
row(seconds, model.report["samples"], model.size, warm / online, np.median(error), error.max())
