"""From a problem to a reduced model whose error is known."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Self

import numpy as np

from contactrom._errors import ConvergenceError, InputError, check_choice, warn
from contactrom._progress import progress_bar
from contactrom._threads import one_thread
from contactrom._types import Array, Values
from contactrom.models._methods import METHODS, why_not
from contactrom.models._model import ReducedModel
from contactrom.models._snapshots import Snapshots
from contactrom.models._training import Training
from contactrom.models._validation import Validation, online_seconds
from contactrom.problem._parameters import check_sign, number
from contactrom.problem._problem import Problem
from contactrom.solvers._exact import ExactSolver, gathered, keeping
from contactrom.solvers._solution import Solution
from contactrom.solvers._telling import tell

_SAMPLES, _DOUBLINGS = 40, 3


@dataclass(frozen=True)
class _Candidate:
    """A model and its largest errors. All but the first are over the largest exact value.

    A long rigid travel can make the displacement's error small while the contact and the stress
    are far off, so they have a say too.
    """

    method: str
    model: ReducedModel
    errors: Any  # the table of Validation.errors
    tol: float
    failures: int
    displacement: float
    force: float
    pressure: float
    stress: float

    @classmethod
    def of(
        cls, method: str, model: ReducedModel, errors: Any, exact: list[Solution], tol: float
    ) -> Self:
        """Summarise the errors at the exact solutions' points."""
        forces = np.linalg.norm(list(map(_force_measure(exact), exact)), axis=1)
        pressures = np.sqrt([s.contact_areas @ s.pressure**2 for s in exact])
        # Bodies that never touch may have no stress but rounding.
        stresses = np.sqrt([s.strain_energy for s in exact]) * pressures.any()
        scales = {"nodal": np.ones(1), "force": forces, "pressure": pressures, "stress": stresses}
        largest = [
            (errors[name] * sizes / (sizes.max() or 1)).astype(float).fillna(0).max()
            for name, sizes in scales.items()
        ]
        return cls(method, model, errors, tol, int(errors.failed.sum()), *map(float, largest))

    @property
    def reached(self) -> bool:
        """Whether every validation point is solved within the tolerance."""
        return not self.failures and self.displacement <= self.tol

    @property
    def excess(self) -> float:
        """Growth stops at 1. It leaves a margin, since other points may be worse."""
        return (
            max(2 * self.displacement, self.force, self.pressure / 20, self.stress / 50) / self.tol
        )

    @property
    def misleading(self) -> bool:
        """Whether the contact or the stress is so far off that the user must be told."""
        allowed = max(0.1, 100 * self.tol)
        return max(10 * self.force, self.pressure) > allowed or self.stress > min(allowed, 0.5)

    @property
    def acceptable(self) -> bool:
        """Whether the search may end here, with no warning."""
        return self.reached and not self.misleading

    @property
    def score(self) -> tuple[float, ...]:
        """Lower is better."""
        return self.failures, max(self.displacement, self.tol), self.excess, self.pressure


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
    store: str | os.PathLike[str] | None = None,
) -> ReducedModel:
    """Solve exactly at some points, and grow a model on them until it is accurate at others.

    If no size reaches `tol`, it warns and returns the best. `model.report` holds what it measured.

    Args:
        problem: A problem with one or more parameters.
        samples: How many training points to take, or a list of them. The model is valid over the
            ranges that they span. By default 40, doubled up to 320 until `tol` is reached.
        tol: The relative error of the nodal displacements, in the Euclidean norm, that no
            validation point may exceed.
        method: "auto", "galerkin", "nitsche", "cpg", "nmf", "hyper_reduced", "clustered",
            "transport" or "interpolation".
        validation: How many validation points to draw, or a list of them.
        executor: A concurrent.futures executor or a Dask client, for the exact solves.
        progress: Whether to show progress bars.
        seed: For the drawn points.
        store: A folder that keeps each exact solve, as for `sweep`.
    """
    start = time.perf_counter()
    check_sign(number(tol, "tol"), "tol")
    if method in ("latin", "latin_fas"):
        raise InputError("LATIN is a solver of load histories, not a model. See solve_history.")
    check_choice("method", method, ("auto", *METHODS))
    solver = ExactSolver(problem, "lagrange")
    assembly = time.perf_counter() - start
    if not problem.parameters:
        raise InputError("The problem has no Parameter, so there is nothing to reduce. Use solve.")
    if method != "auto" and (reason := why_not(method, solver)):
        raise InputError(
            f"method={method!r} does not apply to this problem: {reason}. Use method='auto'."
        )
    if method != "auto" and METHODS[method].solver != "lagrange":
        solver = ExactSolver(problem, METHODS[method].solver)
    snapshots = Snapshots(solver, executor, store, progress)
    with keeping(snapshots.outcomes):
        snapshots.take(_SAMPLES if samples is None else samples, validation, seed)
        for doubling in range(1 + _DOUBLINGS * (samples is None)):
            if doubling:
                snapshots.double()
            with one_thread(), progress_bar("Growing the model", None, progress) as bar:
                best = _grow(Training(solver, snapshots.train), snapshots.valid, method, tol, bar)
            if best.acceptable:
                break

    tell(snapshots.outcomes, light=0.5)  # a range often begins at the first touch
    model, failures, worst = best.model, best.failures, best.displacement
    model.ranges = {}  # given validation points may lie outside
    model.report = _report(best, snapshots, tol, assembly)
    model.report["offline_seconds"] = time.perf_counter() - start
    model.ranges = snapshots.ranges
    try:
        gathered(snapshots.outcomes)
    except ConvergenceError as error:
        lost = str(error).partition("\n")[2]
        warn(f"Some exact solves failed, and were left out.\n{lost}")
    if not model.report["reached"]:
        failed = f", and it fails at {failures} of {len(snapshots.valid)} points" * bool(failures)
        warn(
            f"The model could not reach tol={tol:g}: its validation error is {worst:.1e}{failed}. "
            "Take more samples, or narrow the ranges."
        )
    elif best.misleading:
        warn(
            f"The displacement meets tol, but the pressure is off by {best.pressure:.0%}, the "
            f"contact force by {best.force:.1%} and the stress by {best.stress:.0%} of their "
            "largest values. Take more samples where there is contact, or another method."
        )
    return model


def _force_measure(exact: list[Solution]) -> Callable[[Solution], Array]:
    """Return the contacts' resultants, and a number that sets the size of their relative error.

    In a fit or a clamp the pressures cancel, and an error relative to their resultant is noise.
    That number is then a tenth of the largest integral of the pressure, and otherwise zero.
    """

    def forces(solution: Solution) -> Array:
        return np.concatenate([contact.force for contact in solution.contacts])

    resultant = max(float(np.linalg.norm(forces(solution))) for solution in exact)
    least = 0.1 * max(solution.contact_areas @ solution.pressure for solution in exact)
    return lambda solution: np.append(forces(solution), least * (resultant < least))


def _sizes(most: int) -> Iterator[int]:
    size = 2
    while size < most:
        yield size
        size += 2 + size // 4
    yield most


def _stages(method: str, solver: ExactSolver) -> list[list[str]]:
    """Return the methods to try, as notebook 07 advises. Those of one stage compete."""
    if method != "auto":
        return [[method]]
    if solver.assembled.points.follows and len(solver.assembled.parameters.by_name) == 1:
        unsolved = [name for name in ("transport", "interpolation") if not why_not(name, solver)]
        return [unsolved, ["galerkin"]]
    return [["galerkin"], ["interpolation"]]


def _grow(
    training: Training, exact: list[Solution], method: str, tol: float, bar: Any
) -> _Candidate:
    """Return the first model that is well within `tol`, or else the best."""
    best: _Candidate | None = None
    refusal: Exception = InputError()
    measures: dict[str, Any] = {"nodal": attrgetter("displacement"), "force": _force_measure(exact)}
    validation = Validation(training.solver, exact, measures)
    for stage in _stages(method, training.solver):
        for size in _sizes(len(training.modes)):
            if training.missed[size] > 20 * tol and size < len(training.modes):
                continue  # far too few, even though that estimate is in the stricter H1 norm
            for name in stage:
                try:
                    model = METHODS[name].offline(training, size)
                except (InputError, ConvergenceError) as error:  # a method may not take every size
                    refusal = error
                    continue
                found = _Candidate.of(name, model, validation.errors(model), exact, tol)
                best = found if best is None or found.score < best.score else best
                bar.set_postfix_str(f"{name}, {size} modes, error {found.displacement:.1e}")
                bar.update()
            if best and best.acceptable and best.excess <= 1:
                break
        if best and best.acceptable:
            break
    if best is None:
        raise refusal
    return best


def _report(
    best: _Candidate,
    snapshots: Snapshots,
    tol: float,
    assembly: float,
) -> dict[str, Any]:
    """Collect the sizes and errors, and time the model against the exact solver."""
    train, valid = snapshots.train, snapshots.valid
    warm = float(np.median(snapshots.seconds[-9:]))
    online = online_seconds(best.model, [solution.parameters for solution in valid])
    errors = best.errors[["nodal", "displacement", "pressure"]].astype(float)
    largest, mean = (
        {name: None if np.isnan(error) else float(error) for name, error in found.items()}
        for found in (errors.max(), errors.mean())
    )
    return {
        "method": best.method,
        "unknowns": int(train[0].displacement.size),
        "modes": int(best.model.size),
        "contact_points": len(train[0].pressure),
        "online_contact_points": best.model.points_visited,
        "samples": len(train),
        "validation_points": len(valid),
        "tol": float(tol),
        "reached": best.reached,
        "displacement_error": largest["nodal"],
        "h1_error": largest["displacement"],
        "force_error": best.force,
        "stress_error": best.stress,
        "pressure_error": largest["pressure"],
        "mean_pressure_error": mean["pressure"],
        "failures": best.failures,
        "exact_failures": len(snapshots.outcomes) - len(train) - len(valid),
        "doubts": dict(Counter(kind for solution in train for kind in solution.doubts)),
        "online_seconds": online,
        "speedup": (assembly + max(snapshots.seconds)) / online,
        "speedup_over_sweep": warm / online,
    }
