"""A Galerkin model in Nitsche's form, with empirical quadrature of the contact terms."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from contactrom.core.bases.cones import empirical_quadrature
from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.common.inputs import check_sign
from contactrom.core.common.threads import one_thread
from contactrom.core.common.types import Array, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.exact.solution import Solution, differentiable
from contactrom.core.exact.solver import ExactSolver, check_fixed_shape, check_solver
from contactrom.core.reduced.batch import BatchAnswers
from contactrom.core.reduced.projected import Answer, Past, ProjectedModel
from contactrom.core.reduced.snapshots import TrainingTable, trained
from contactrom.core.reduced.stresses import ModalStresses
from contactrom.core.saving.record import Record, folder, prefixed
from contactrom.engineering.realtime.galerkin.derivatives import Derivatives
from contactrom.engineering.realtime.galerkin.estimate import ErrorEstimate
from contactrom.engineering.realtime.galerkin.tables import HEAD, Inputs, ModelArrays, Sample
from contactrom.engineering.realtime.galerkin.tractions import (
    modal_tractions,
    stable_penalty,
    summed_resultants,
)


class GalerkinModel(ProjectedModel):
    """Newton's method with a line search, on modes that carry the contact force with them.

    As in Nitsche's method, the contact force is the projection on the friction cone of the
    displacement's own traction, minus gamma times the opening. So there is no basis of pressures.
    With multipliers, that traction is the nodal reaction, so that the model tends to their answer.

    Args:
        solver: An exact solver of either method, with any friction.
        modes: The displacement basis, one vector a row.
        train: Training solutions. They give Newton's start, and train the quadrature.
        quadrature: The relative error of the contact terms that `empirical_quadrature` may make
            on the training points. 0 keeps every contact point.
        at_supports: Whether the tractions include the part that a support takes. Only then does
            the residual vanish as the modes grow, which the error estimate of `reduce` needs.
    """

    kind = "galerkin"

    def __init__(
        self,
        solver: ExactSolver,
        modes: Any,
        train: Sequence[Solution],
        quadrature: float = 1e-4,
        *,
        at_supports: bool = False,
    ) -> None:
        check_sign(quadrature, "quadrature", zero=True)
        assembled = check_solver(solver)
        check_fixed_shape(assembled, type(self).__name__)
        if not train:
            raise InputError("GalerkinModel needs at least one training solution.")
        with one_thread():
            data = trained(assembled, modes, train)
            data["quadrature"] = np.ones(len(assembled.points.area))
            if at_supports:
                data["at_supports"] = np.ones(())
            self._build(Record.of(solver, data, train))
            self._fit(quadrature, (self._training_answer(s.parameters) for s in train))

    def _build(self, record: Record) -> None:
        from contactrom.engineering.realtime.galerkin.stage import Stage  # numba is slow to import

        super()._build(record)
        assembled, data = record.assembled, record.data
        points = assembled.points
        internal, loads = modal_tractions(assembled, self._basis, "at_supports" in data)
        if "penalty" not in data:
            data["penalty"] = self._stable_penalty(internal)
        if assembled.method == "nitsche":
            gamma = 1 / points.compliance
        else:
            gamma = data["penalty"] * points.stiffness
        tractions = np.concatenate([*internal, loads], axis=2)

        parameters = assembled.parameters
        self._starts = TrainingTable(parameters, data["training_points"], data["training_weights"])
        self._arrays = arrays = ModelArrays.of(assembled, self._balance(tractions), self._starts)
        self._stage_on = partial(Stage, arrays, Inputs(assembled))
        self._whole = self._stage_on(Sample.of(points, gamma, self._all_traces, tractions))
        self.compiled = self._whole.compiled  # whether Python has no part in a solve
        self._areas = points.constraint(parameters.middle).area
        self._use_quadrature(data["quadrature"])
        self._widths = np.array(list(self._starts.widths.values()))
        self._estimate: ErrorEstimate | None = None
        if saved := folder("estimate", data):
            self._use_probes(saved.pop("probes"))
            self._use_estimate(ErrorEstimate(**saved))

    def _use_probes(self, probes: Array) -> None:
        """Prepare the error indicators."""
        from contactrom.engineering.realtime.galerkin.residual import Residual  # as for Stage

        self._probes = probes
        self._residual = Residual(self._assembled, self._basis, probes, self._arrays, self._whole)

    def _use_estimate(self, estimate: ErrorEstimate) -> None:
        """Give each answer an error estimate from now on."""
        self._estimate = estimate
        self._has_estimate = True
        self.record.data.update(prefixed("estimate", estimate.arrays() | {"probes": self._probes}))

    def _misfits(self, table: Array) -> Array:
        """Return the indicators' misfits and sizes, (points, 2, 3), with NaN where it fails."""
        if self._whole.compiled:
            rows = self._stage.solve_rows(table)
            return np.where(rows[:, -1:, None] < 0, np.nan, self._residual.of_rows(table, rows))
        misfits = np.full((len(table), 2, 3), np.nan)
        for index, point in enumerate(map(self._point, table)):
            with suppress(ConvergenceError):
                misfits[index] = self._residual.of_answer(point, self._answer(point))
        return misfits

    def _balance(self, tractions: Array) -> Array:
        """Return the `balance` of `ModelArrays`."""
        system = self._system
        works = np.hstack([*system.matrix.terms, system.load.terms])[len(system.known) :]
        totals = [tractions[span].sum(axis=0) for span in self._assembled.points.spans]
        summed = summed_resultants(self._assembled, self._all_traces)
        by_quadrature = np.append(np.zeros(len(works)), summed)
        return np.column_stack([np.vstack([works, *totals]), by_quadrature])

    def _stable_penalty(self, internal: Array) -> Array:
        """Return the `stable_penalty` of these tractions of the basis."""
        assembled = self._assembled
        middle = assembled.parameters.middle
        forces = np.tensordot(assembled.matrix.factors(middle), internal[..., -self.size :], 1)
        forces /= np.sqrt(assembled.points.constraint(middle).stiffness)[:, None, None]
        forces = forces.reshape(-1, self.size)
        matrix = self._system.at(middle)[1]
        return np.array(stable_penalty(assembled, self._basis[-self.size :], matrix, forces))

    def _use_quadrature(self, weights: Array) -> None:
        self._stage = self._stage_on(self._whole.sample.weighted(weights))
        self.record.data["quadrature"] = weights
        self.points_visited = int(np.count_nonzero(weights))

    def _training_answer(self, values: Values) -> tuple[Values, Answer]:
        """Return the answer at a training point or, if there is none, the training solution."""
        try:
            return values, self._answer(values)
        except ConvergenceError:
            coordinates = np.concatenate([self._system.known(values), self._starts.nearest(values)])
            return values, Answer(coordinates, None, 0)

    def _fit(self, tol: float, answers: Iterable[tuple[Values, Answer]]) -> None:
        """Fit the quadrature to the contact terms of this model's own training answers."""
        if not tol:
            return
        whole = self._whole
        columns = whole.sample.traces.shape[1]
        translations = columns - len(self._basis)
        integrands = []
        for values, answer in answers:
            table = whole.table(values, answer.coordinates, answer.past)
            works = np.einsum("nkp,pk->np", table[HEAD:][:columns], whole.forces(values, answer))
            for rows in (works[:translations], works[-self.size :]):
                size = float(np.linalg.norm(rows.sum(axis=1)))
                gross = float(np.linalg.norm(abs(rows).sum(axis=1)))  # for a sum that cancels
                integrands.append(rows / (max(size, 1e-3 * gross) or 1))
        if integrands:
            weights = empirical_quadrature(np.vstack(integrands), tol)
            if weights.any():
                self._use_quadrature(weights)

    def _online(self, values: Values, past: Past | None = None) -> Answer:
        if not self._stage.sample.points.depends_on_displacement:
            return self._stage.solve(values, past)
        known = self._system.known(values)
        guesses = [self._starts.interpolated(values), self._starts.nearest(values)]
        if past:
            guesses.insert(0, past.coordinates[len(known) :])
        for weights in guesses:
            try:
                guess = np.concatenate([known, weights])
                return self._stage.solve_with_moving_pairs(values, guess, past)
            except ConvergenceError as error:
                failure = error
        raise failure

    def _bare_solution(self, point: Values, answer: Answer) -> Solution:
        pressure = partial(self._pressure, point, answer) if self._whole.compiled else None
        return super()._solution(point, answer, pressure)

    def _solution(self, point: Values, answer: Answer, pressure: Any = None) -> Solution:
        solution = self._bare_solution(point, answer)
        if answer.past is None:
            ahead = partial(self._whole.ahead, answer)
            differentiable(solution, Derivatives(self, point, ahead, self._bare_solution))
        if self._estimate:
            misfits = self._residual.of_answer(point, answer)
            found = self._estimate.of_one(misfits, point, self._starts.widths.values())
            solution.error_estimate, solution.doubts = found
        return solution

    def _pressure(self, point: Values, answer: Answer) -> Array:
        return self._whole.forces(point, answer)[:, 0] / self._areas

    def _forces(
        self, values: Values, answer: Answer, constraint: Constraint, trace: Array
    ) -> Array:
        whole = self._whole
        if whole.compiled:
            return whole.forces(values, answer)
        # The constraint is measured already, which may have been dear.
        moved = constraint.matrix @ whole.sample.traces
        table = whole.sample.table(constraint.frame, constraint.offset, moved, constraint.coverage)
        return whole.forces(values, answer, table)

    def _solve_many(self, table: Array) -> BatchAnswers:
        if not self._whole.compiled:
            return self._solve_in_python(table)
        rows = self._stage.solve_rows(table)
        solved = rows[:, -1] >= 0
        solution = partial(self._solution_of_row, table, rows)
        table, rows = table[solved], rows[solved]
        estimates = np.zeros(0)
        doubted = np.zeros_like(solved)
        if self._estimate:
            misfits = self._residual.of_rows(table, rows)
            estimates, doubted[solved] = self._estimate.of_many(misfits, table / self._widths)
        return BatchAnswers(
            solved, doubted, solution, partial(self._results, table, rows, estimates)
        )

    def _solve_in_python(self, table: Array) -> BatchAnswers:
        """Solve one by one, and keep the coordinates for the modes' stresses."""
        coordinates = []

        def solve(point: Values) -> Solution:
            answer = self._answer(point)
            coordinates.append(answer.coordinates)
            return self._solution(point, answer)

        answers = self._one_by_one(table, solve)
        rows = np.reshape(coordinates, (-1, len(self._basis)))
        return answers._replace(result=partial(self._peaks, table[answers.solved], rows))

    def _peaks(self, table: Array, coordinates: Array, result: str, _: Any) -> Array | None:
        if result != "peak_von_mises":
            return None
        values: Any = dict(zip(self._parameters.by_name, table.T, strict=True))
        return self._stresses.peaks(coordinates, values)

    def _solution_of_row(self, table: Array, rows: Array, index: int) -> Solution:
        return self._solution(self._point(table[index]), self._stage.answer(rows[index].copy()))

    @cached_property
    def _stresses(self) -> ModalStresses:
        return ModalStresses(self._assembled, self._basis)

    def _results(self, table: Array, rows: Array, estimates: Array, result: str, key: Any) -> Array:
        """Return one of a batch's results from the rows of the compiled loop."""
        assembled = self._assembled
        count = len(self._basis)
        shape = len(rows), len(assembled.contacts), assembled.space.dim
        if result == "error_estimate":
            return estimates.copy()
        if result == "contact_forces":
            return rows[:, count:-1].reshape(shape).copy()
        if result == "contact_force":
            return rows[:, count:-1].reshape(shape).sum(axis=1)
        if result == "peak_pressure":
            return self._whole.forces_of_rows(
                table, rows, lambda f: (f[..., 0] / self._areas).max(axis=1)
            )
        if result == "pressure":
            return self._whole.forces_of_rows(table, rows, lambda f: f[..., 0] / self._areas)

        values: Any = dict(zip(assembled.parameters.by_name, table.T, strict=True))
        coordinates = rows[:, :count].T
        if result == "peak_von_mises":
            return self._stresses.peaks(coordinates.T, values)
        if result == "strain_energy":
            return np.maximum(self._system.strain_energy(coordinates, values), 0)

        def on_trace(matrix: Any) -> Array:
            """Multiply a matrix by each point's contact forces: (its rows, points)."""
            taken = assembled.points.measured({}).matrix @ sparse.csr_array(matrix).T.toarray()
            return self._whole.forces_of_rows(
                table, rows, lambda f: f.reshape(len(f), len(taken)) @ taken
            ).T

        if result == "contact_moments":
            turned = assembled.turned_traces({})
            moments = on_trace(turned.reshape(-1, turned.shape[2]))
            return moments.T.reshape(len(rows), *turned.shape[:2])
        return self._system.gauges[key](coordinates, values, on_trace).T
