"""Load histories: `block_cycle` beside GetFEM, its growth with the steps, and cases A, B and C."""

from functools import partial

import numpy as np
from timing import best, getfem_best, row, table

# isort: split
import contactrom as cr
from contactrom import cases
from reference import CASES, check, reference_problem

METHODS = "newton", "latin", "latin_fas"
corners = np.array([(0, 0), *(step["top"] for step in CASES["block_cycle"]["history"])])
moved = {"top": (cr.Parameter("x", -1, 1), cr.Parameter("y", -1, 1))}
problem = reference_problem("block_cycle", displacement=moved)


def cycle(method, pieces):
    """Solve with each step cut into pieces, and build every field."""
    times = np.arange(1, 9 * pieces + 1) / pieces
    x, y = (np.interp(times, np.arange(10), axis) for axis in corners.T)
    history = cr.solve_history(
        problem, [{"x": a, "y": b} for a, b in zip(x, y, strict=True)], method
    )
    assert all(solution.displacement.any() for solution in history)
    return history


peer = getfem_best("block_cycle")
table("block_cycle, in seconds", "Solver", "9 steps", "Times faster", "90 steps", "900 steps")
row("GetFEM", peer, peer and 1, None, None)
for method in METHODS:
    seconds, history = best(partial(cycle, method, 1))
    check(history[-1], "block_cycle")
    longer = (best(partial(cycle, method, pieces))[0] for pieces in (10, 100))
    row(method, seconds, peer and peer / seconds, *longer)

table("The cases of notebook 02, in seconds", "Case", *METHODS)
for case in "ABC":
    setup = cases.latin_case(case)
    row(case, *(best(partial(cr.solve_history, *setup, method))[0] for method in METHODS))
