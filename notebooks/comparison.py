"""The one protocol by which notebook 07 builds, tunes, times and judges every method."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import contactrom as cr
import numpy as np
import pandas as pd
from contactrom import models
from contactrom.solvers import ExactSolver
from scipy.stats import qmc

METHODS = {
    "galerkin": "Galerkin (compiled)",
    "nitsche": "Nitsche RBM-EIM",
    "cpg": "primal-dual, CPG",
    "nmf": "primal-dual, NMF",
    "hyper_reduced": "hyper-reduced",
    "clustered": "hyper-reduced, clustered",
    "transport": "transport",
    "interpolation": "interpolation",
}
TUNING, PASSES, TIMED = 6, 5, 12  # points to tune on; timed passes, and the points of each
Point = dict[str, float]


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return a call's result and its seconds."""
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def _shares(count: int, dim: int) -> Any:
    """Return even steps for one parameter, and else the corners and a Halton sequence."""
    if dim == 1:
        return np.linspace(0, 1, count)[:, None]
    corners = list(product((0, 1), repeat=dim))
    return np.vstack([corners, qmc.Halton(dim, scramble=False).random(count)[1:]])[:count]


class Study:
    """One problem's exact solutions: to train on, to tune on, and unseen ones to judge by."""

    def __init__(
        self, problem: cr.Problem, snapshots: int, unseen: int, solver: str = "lagrange"
    ) -> None:
        self.problem, self._counts = problem, (snapshots, unseen)
        low, high = np.transpose([(p.low, p.high) for p in problem.parameters.values()])
        random = np.random.default_rng(7)

        def placed(shares: Any) -> list[Point]:
            return [
                dict(zip(problem.parameters, row, strict=True))
                for row in (low + shares * (high - low)).tolist()
            ]

        tuning, self.unseen, *self.passes = (
            placed(random.random((count, len(low))))
            for count in (TUNING, unseen, *[TIMED] * PASSES)
        )
        points = placed(_shares(snapshots, len(low)))
        self.solver, self.setup = timed(ExactSolver, problem, solver)
        self.setup += timed(self.solver.solve, points[-1])[1]
        start = time.perf_counter()
        self.train = self.solver.sweep(points)
        tuned_on = self.solver.sweep(tuning)
        _ = [solution.displacement for solution in self.train + tuned_on]
        self.tuning = models.Validation(self.solver, tuned_on)
        self.seconds = self.setup + time.perf_counter() - start
        self.exact_seconds = self.clock(self.solver)  # before it has seen any further point
        self.exact = self.solver.sweep(self.unseen)
        self.validation = models.Validation(self.solver, self.exact)

    def clock(self, model: Any) -> Any:
        """Return each pass's mean seconds to solve, and to read the pressure and the force."""

        def run(points: list[Point]) -> None:
            for point in points:
                with suppress(cr.ConvergenceError):
                    solution = model.solve(point)
                    _ = solution.pressure, solution.contact_force

        run([self.train[0].parameters])  # for whatever is built or loaded at the first call
        return np.array([timed(run, points)[1] / TIMED for points in self.passes])

    def tuned(self, method: str, sizes: list[int]) -> tuple[Any, str]:
        """Return the best of each size at both of a method's settings, and which one that is."""
        offline, tried = models.Offline(self.solver, self.train), []
        for size, richer in product(sizes, (False, True)):
            with suppress(cr.InputError, cr.ConvergenceError):
                model = offline.model(method, size, richer=richer)
                errors = self.tuning.errors(model)
                score = errors.failed.sum(), errors.displacement.mean() * errors.pressure.mean()
                tried.append((score, model, f"{size}{', richer' * richer}"))
        return min(tried, key=lambda entry: entry[0])[1:]

    def row(self, model: Any, seconds: Any, offline: float) -> dict[str, Any]:
        """Judge a model at the unseen points."""
        errors = self.validation.errors(model)
        found = {"failures": int(errors.failed.sum()), "offline_seconds": offline}
        for name in ("displacement", "pressure"):
            found |= {
                f"{name}_error": errors[name].median(),
                f"worst_{name}_error": errors[name].max(),
            }
        solving = errors.iterations.mean() * model.size**2 * (model.points_visited + model.size / 3)
        pressures = len(self.exact[0].pressure) * (
            model.size if model.points_visited else len(self.train)
        )
        return found | _spread(seconds) | {"size": model.size, "work": solving + pressures}

    def rows(self, sizes: list[int], methods: Iterable[str]) -> Iterator[dict[str, Any]]:
        """Yield the exact solver's row, and that of each method that applies."""
        touching = np.array([(s.status != "open").sum() for s in self.exact]) * (
            1 + any(s.shear.any() for s in self.exact)
        )
        steps = np.array([solution.iterations for solution in self.exact])
        yield self.exact_row("exact, condensed", self.exact_seconds, self.setup) | {
            "work": np.mean(steps * touching**3 / 3)
        }
        for method in (name for name in methods if not models.why_not(name, self.solver)):
            study = Study(self.problem, *self._counts, method) if method == "nitsche" else self
            (model, choice), tuning = timed(study.tuned, method, sizes)
            found = study.row(model, study.clock(model), study.seconds + tuning)
            saving = np.median(self.exact_seconds) - found["online_seconds"]
            repaid = (
                np.ceil((found["offline_seconds"] - self.setup) / saving) if saving > 0 else np.nan
            )
            yield found | {"method": method, "choice": choice, "repaid_after": repaid}

    def exact_row(self, method: str, seconds: Any, setup: float) -> dict[str, Any]:
        """Return the row of an exact solver."""
        found = dict.fromkeys(["displacement_error", "pressure_error", "failures"], 0)
        size = self.exact[0].displacement.size
        return found | _spread(seconds) | {"method": method, "size": size, "offline_seconds": setup}

    def sparse_row(self) -> dict[str, Any]:
        """Time the papers' usual baseline. It is slow, so it gets three points, and no rank."""
        solver, setup = timed(lambda: ExactSolver(self.problem, path="sparse"))
        seconds = []
        for point in self.unseen[:3]:
            solver.solve(
                min((s.parameters for s in self.train), key=lambda p, q=point: self._apart(p, q))
            )
            seconds.append(timed(solver.solve, point)[1])
        return self.exact_row("exact, sparse", seconds, setup)

    def _apart(self, one: Point, other: Point) -> float:
        return sum(
            ((one[n] - other[n]) / (p.high - p.low)) ** 2
            for n, p in self.problem.parameters.items()
        )


def _spread(seconds: Any) -> dict[str, float]:
    return {"online_seconds": np.median(seconds), "fastest": min(seconds), "slowest": max(seconds)}


def compare(
    problem: cr.Problem,
    snapshots: int,
    unseen: int,
    sizes: list[int],
    sparse: bool = False,
    methods: Iterable[str] = METHODS,
) -> pd.DataFrame:
    """Return one row a method."""
    study = Study(problem, snapshots, unseen)
    return pd.DataFrame([*study.rows(sizes, methods), *([study.sparse_row()] if sparse else [])])
