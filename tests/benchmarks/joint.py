"""The bolted joint, exact and reduced, beside CalculiX if Debian's calculix-ccx is installed.

CalculiX takes about five minutes, and the rest three.
"""

import warnings
from functools import partial

import numpy as np
from calculix import calculix
from timing import best, row, table

# isort: split
import contactrom as cr
from contactrom.models import online_seconds
from reference import block_steps, cycled_block, lap_joint, loop, wave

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


def joint_steps(amplitude, mu, steps=16):
    return [{"pull": pull, "mu": mu} for pull in wave(amplitude, steps)]


columns = (
    "reduce (s)",
    "Modes",
    "Amplitude",
    "mu",
    "Steps",
    "Force error",
    "Loss error",
    "Times faster",
)
table("Load histories that the model has not seen", "Problem", *columns)
for name, cycled, steps_of, read, given, unseen in [
    (
        "block_cycle",
        cycled_block(),
        block_steps,
        ("top", "x"),
        [(0.012, 0.2), (0.025, 0.4)],
        [(0.017, 0.3, 16), (0.028, 0.15, 16), (0.02, 0.45, 64)],
    ),
    (
        "lap_joint",
        lap_joint(None, P("pull", -0.05, 0.05), None, P("mu", 0.1, 0.4)),
        joint_steps,
        ("pulled", "pull"),
        [(0.02, 0.2), (0.045, 0.35)],
        [(0.03, 0.3, 16), (0.048, 0.15, 16), (0.015, 0.38, 32)],
    ),
]:
    histories = [steps_of(*case) for case in given]
    seconds, model = best(partial(cr.reduce, cycled, histories=histories, progress=False), 1)
    for case in unseen:
        steps, repeats = steps_of(*case), 1 if name == "lap_joint" else 5

        def traced(solve, steps=steps, read=read, count=case[2]):
            return loop(solve(steps), *read, count)

        slow, (force, lost) = best(partial(traced, partial(cr.solve_history, cycled)), repeats)
        fast, (ours, our_lost) = best(partial(traced, model.solve_history), 5)
        errors = abs(ours - force).max() / abs(force).max(), abs(our_lost / lost - 1)
        row(name, seconds, model.size, *case[:2], len(steps), *errors, round(slow / fast))
