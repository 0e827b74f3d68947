"""From a problem to a reduced model whose error is known."""

import os
import time
from collections.abc import Iterable
from typing import Any

from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import check_choice
from contactrom.core.common.progress import showing_stages
from contactrom.core.common.types import Values
from contactrom.core.exact.review.doubts import quietly
from contactrom.core.exact.solver import ExactSolver, keeping
from contactrom.core.problem.problem import Problem
from contactrom.core.reduced.model import ReducedModel
from contactrom.engineering.realtime.accuracy import Accuracy, Scales
from contactrom.engineering.realtime.by_distance import ByDistance
from contactrom.engineering.realtime.by_residual import ByResidual
from contactrom.engineering.realtime.greedy import Indicator, greedy
from contactrom.engineering.realtime.histories import Histories
from contactrom.engineering.realtime.methods import METHODS, why_not
from contactrom.engineering.realtime.precompile import compiling
from contactrom.engineering.realtime.reporting import report_of, tell
from contactrom.engineering.realtime.shapes.training import OverShapes
from contactrom.engineering.realtime.snapshots import Points


def reduce(
    problem: Problem,
    samples: int | Iterable[Values] | None = None,
    tol: float = 1e-3,
    method: str = "auto",
    *,
    validation: int | Iterable[Values] = 30,
    executor: Any = None,
    progress: bool = True,
    seed: int = 0,
    pressure_tol: float | None = None,
    histories: Iterable[Iterable[Values]] | None = None,
    store: str | os.PathLike[str] | None = None,
    outputs: Iterable[str] | None = None,
) -> ReducedModel:
    """Solve exactly where a model's error estimate is worst, until it is small in all the ranges.

    If it cannot reach `tol`, it warns and returns the best. `model.report` holds what it measured.

    Args:
        problem: A problem with one or more parameters.
        samples: How many training points to take, or a list of them. The model is valid over the
            ranges that they span. By default as many as `tol` needs, up to about 400.
        tol: The relative error of the nodal displacements in the Euclidean norm, or else of each
            of the `outputs`, that no point may exceed.
        method: "auto", which is "galerkin", or one with no error estimate: "nitsche", "cpg",
            "nmf", "hyper_reduced", "clustered", "transport" or "interpolation".
        validation: How many validation points to draw, or a list of them.
        executor: A concurrent.futures executor or a Dask client, for the exact solves.
        progress: Whether to show progress bars.
        seed: For the drawn points.
        pressure_tol: The same for the relative error of the pressure, in L2.
        histories: Lists of load steps. The model then has `solve_history`. `samples` is how many
            variants of them to add, and `validation` may be a list of other histories.
        store: A folder that keeps each exact solve, as for `sweep`.
        outputs: The results to size the model for, such as "contact_force" and "peak_von_mises".
            Others may then be far off with no doubt.
    """
    start = time.perf_counter()
    method = _method(method, histories is not None)
    solver = _solver(problem, method)
    assembly = time.perf_counter() - start
    accuracy = Accuracy.checked(solver.assembled, tol, pressure_tol, outputs)
    how = solver, executor, store, progress, seed
    snapshots = Points(*how) if histories is None else Histories(histories, *how)
    kind: type[Indicator] = ByResidual if method == "galerkin" else ByDistance
    if morphing := solver.assembled.morphing:
        kind = OverShapes
        if histories is not None:
            raise InputError(
                "A model of load histories needs a fixed mesh, and this problem has a morph. Build "
                "a problem on `problem.mesh_at(point)`."
            )
        if not isinstance(samples, Iterable):  # else each of them is checked as it is solved
            morphing.check_ranges(solver.assembled.parameters.ranges)
    scales = Scales(solver.assembled, histories is not None)
    indicator = kind(method, snapshots, accuracy, scales)

    with keeping(snapshots.outcomes), quietly():
        with compiling(solver.assembled, method == "galerkin", progress):
            snapshots.start(samples, validation, indicator.least)
        with showing_stages(progress):
            best = greedy(snapshots, indicator, method)

    model = best.model
    model.certify()
    model.ranges = {}  # given validation points may lie outside
    model.report = report_of(best, snapshots, indicator.searched(), assembly)
    model.report["offline_seconds"] = time.perf_counter() - start
    model.ranges = snapshots.ranges
    tell(best, snapshots)
    return model


def _method(method: str, histories: bool) -> str:
    """Return the name of the method to use."""
    if method in ("latin", "latin_fas"):
        raise InputError("LATIN is a solver of load histories, not a model. See solve_history.")
    check_choice("method", method, ("auto", *METHODS))
    if histories and method not in ("auto", "galerkin"):
        raise InputError(f"method={method!r} has no memory of slip, so it takes no histories.")
    return "galerkin" if method == "auto" else method


def _solver(problem: Problem, method: str) -> ExactSolver:
    """Return the exact solver that trains a method, or say why the method does not apply."""
    solver = ExactSolver(problem, "lagrange")
    if not problem.parameters:
        raise InputError("The problem has no Parameter, so there is nothing to reduce. Use solve.")
    if reason := why_not(method, solver):
        raise InputError(
            f"method={method!r} does not apply to this problem: {reason}. Use method='auto'."
        )
    if METHODS[method].solver != "lagrange":
        return ExactSolver(problem, METHODS[method].solver)
    return solver
