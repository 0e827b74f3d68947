"""The online time of the primal-dual model on test (b) of Benaceur et al., on two meshes."""

from functools import partial

import numpy as np
from contactrom import cases, models, reduction
from contactrom.solvers import ExactSolver
from timing import best, row, table

TRAIN = [{"radius": radius} for radius in 0.905 + 0.01 * np.arange(23)]
UNSEEN = [{"radius": radius} for radius in 0.91 + 0.02 * np.arange(11)]


def forces(model):
    return [model.solve(point).contact_force for point in UNSEEN]


def exact_time(problem, path):
    """Time the unseen points once, warm-started from the training set as the models are."""
    solver = ExactSolver(problem, path=path, tol=1e-7)
    solver.sweep(TRAIN)
    return best(partial(forces, solver), repeats=1)[0]


table("Test (b), one solve", "Unknowns", "Solver", "Milliseconds", "Largest H1 error")
for rim, nodes in ((51, 675), (161, 6750)):
    problem = cases.unequal_disks(rim, nodes)
    solver, size = ExactSolver(problem), problem.mesh.p.size
    train = solver.sweep(TRAIN)
    validation = models.Validation(solver, solver.sweep(UNSEEN))
    for path in ("sparse", "condensed"):
        row(size, f"exact, {path}", 1000 * exact_time(problem, path) / len(UNSEEN), None)
    fields = models.displacement_snapshots(solver, train)
    modes = reduction.pod(fields, solver.inner_product()).modes[:10]
    cone = reduction.cpg([s.pressure for s in train], size=8).generators
    eim = models.interpolate_constraint(solver, train, 1e-2, 1e-4)
    for label, options in {
        "reduced, EIM": {"eim": eim},
        "reduced, EIM, cvxopt": {"eim": eim, "qp": "cvxopt"},
        "reduced, no EIM": {},
    }.items():
        model = models.PrimalDualModel(solver, modes, cone, start=train, **options)
        seconds = best(partial(forces, model), repeats=5)[0] / len(UNSEEN)
        row(size, label, 1000 * seconds, validation.errors(model).displacement.max())
