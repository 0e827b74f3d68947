"""The Galerkin model of a part whose shape varies."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np

from contactrom.core.common.errors import ConvergenceError
from contactrom.core.common.threads import in_threads, one_thread
from contactrom.core.common.types import Array, Lazy, Values
from contactrom.core.exact.solution import Solution, differentiable
from contactrom.core.problem.parameters import evaluate
from contactrom.core.reduced.batch import BatchAnswers
from contactrom.core.reduced.model import ReducedModel
from contactrom.core.reduced.projected import Answer
from contactrom.core.reduced.snapshots import TrainingTable
from contactrom.core.saving.record import Record, folder, prefixed
from contactrom.engineering.realtime.galerkin.derivatives import Derivatives, no_derivative, rows_at
from contactrom.engineering.realtime.galerkin.estimate import ErrorEstimate
from contactrom.engineering.realtime.galerkin.tables import STRESS, Counts, Inputs, ModelArrays
from contactrom.engineering.realtime.galerkin.tractions import summed_resultants
from contactrom.engineering.realtime.shapes.factors import ShapeFactors
from contactrom.engineering.realtime.shapes.peaks import Peaks
from contactrom.engineering.realtime.shapes.results import Readings, solution_of
from contactrom.engineering.realtime.shapes.splines import Misses
from contactrom.engineering.realtime.shapes.tables import Terms
from contactrom.engineering.realtime.shapes.terms import by_gauge

_ENTRIES = 2**21  # of the tables that a thread holds at once


@cache
def _kernels(name: str) -> Any:
    """Return a module of compiled loops. numba is slow to import, so that waits for a solve."""
    return import_module(f"contactrom.engineering.realtime.kernels.{name}")


class ShapeModel(ReducedModel):
    """The equations of `GalerkinModel` at all the contact points, on interpolated arrays.

    `reduce` builds it, from a record with the arrays of `offline.Projection`.
    """

    kind = "shapes"
    compiled = True

    def _build(self, record: Record) -> None:
        super()._build(record)
        self._assembled = assembled = record.assembled
        assert assembled.morphing
        self._morphing = assembled.morphing
        data = record.data
        self._basis = np.vstack([assembled.lifting, data["modes"]])
        data["modes"] = self._basis[len(assembled.lifting) :]  # so that they are held only once
        self._terms = folder("terms", data)
        self._gauges = by_gauge(assembled, self._terms)
        summed = summed_resultants(assembled, assembled.trace @ self._basis.T)
        self._tables = Terms(assembled, data, self._terms, summed.ravel())
        self._shape_factors = ShapeFactors(**folder("factors", data))
        self._shapes = len(self._terms["matrix"]) - data["remainders"].shape[1]

        points = self._parameters, data["training_points"]
        starts = TrainingTable(*points, data["training_weights"])
        self._remainders = TrainingTable(*points, data["remainders"])
        self._widths = np.array(list(starts.widths.values()))
        self._spline_misses = Misses(data["training_points"] / self._widths, data["misses"])
        self._arrays = tuple(ModelArrays.of(assembled, np.zeros((0, 0)), starts))
        self._sizes = sizes = Counts(*self._arrays[0])
        self._probe_sizes = tuple(sizes._replace(translations=len(data["probe_shares"])))
        self._root = np.ascontiguousarray(np.linalg.qr(self._basis.T, mode="r"))
        self._inputs = Inputs(assembled)
        self.points_visited = len(assembled.points.area)
        self._estimate: ErrorEstimate | None = None
        if saved := folder("estimate", data):
            self._use_estimate(ErrorEstimate(**saved))

    def _use_estimate(self, estimate: ErrorEstimate) -> None:
        """Give each answer an error estimate from now on."""
        self._estimate = estimate
        self._has_estimate = True
        self.record.data.update(prefixed("estimate", estimate.arrays()))

    @property
    def size(self) -> int:
        """The number of displacement modes."""
        return self._sizes.modes

    def certify(self, factors: Any = None) -> None:
        """Do nothing: no bound is proven for interpolated arrays."""

    # From parameter points, (points, parameters), to the compiled loops

    def _columns(self, table: Array) -> Any:
        return dict(zip(self._parameters.by_name, table.T, strict=True))

    def _amounts(self, table: Array) -> Array:
        values = self._columns(table)
        zero = np.zeros(len(table))
        return np.transpose([evaluate(amount, values) + zero for amount in self._morphing.amounts])

    def _factors(self, table: Array) -> tuple[Array, Array]:
        """Return the factors of the terms, and about the relative error of the interpolation."""
        factors, checks = np.hsplit(self._shape_factors(self._amounts(table)), [self._shapes])
        if self._remainders.rows.size:
            factors = np.hstack([factors, self._remainders.spline.at_rows(table / self._widths)])
        return factors, abs(checks).sum(axis=1) + self._spline_misses(table / self._widths)

    def _loads(self, table: Array) -> tuple[Array, Array]:
        """Return the weights of the load's terms, and the inputs of the compiled loops."""
        if self._inputs.weights_vary or len(table) == 1:
            return self._inputs.each(list(map(self._point, table)))
        weights, inputs = self._inputs.many(table)
        return weights[None], inputs

    def _in_parts(self, work: Callable[[slice], Any], count: int, at_once: int = 0) -> list[Any]:
        """Work on slices of so many points, on all cores."""
        length = at_once or int(np.clip(_ENTRIES // self._tables.entries, 8, 256))
        parts = [slice(start, start + length) for start in range(0, count or 1, length)]
        with one_thread():
            return list(in_threads(work, parts, 100 * self._tables.entries * count))

    def _solved(self, table: Array) -> tuple[Array, ...]:
        """Return the compiled loop's rows, misfits and works, and the factors of the terms."""
        rows = np.full((len(table), len(self._basis) + self._sizes.translations + 1), -1.0)
        misfits = np.zeros((len(table), 2, 3))
        works = np.zeros((len(table), self._terms["gauge_contact"].shape[1]))
        if not len(table):
            return rows, misfits, works, np.zeros((0, len(self._terms["matrix"])))
        factors, missed = self._factors(table)
        fixed = self._arrays, self._probe_sizes, self._root
        tables = tuple(self._tables(factors))
        _kernels("shapes").solve_each(*fixed, tables, *self._loads(table), rows, misfits, works)
        misfits[:, 0] += missed[:, None] * misfits[:, 1]  # which the residual cannot see
        return rows, misfits, works, factors

    def _all_solved(self, table: Array) -> tuple[Array, ...]:
        parts = self._in_parts(lambda part: self._solved(table[part]), len(table))
        return tuple(map(np.concatenate, zip(*parts, strict=True)))

    def _misfits(self, table: Array) -> Array:
        """Return the indicators' misfits and sizes, (points, 2, 3), with NaN where it fails."""
        rows, misfits, *_ = self._all_solved(table)
        return np.where(rows[:, -1:, None] < 0, np.nan, misfits)

    def _readings(self, table: Array, coordinates: Array, factors: Array) -> Readings:
        def forces() -> Array:
            points = self._tables(factors).table
            return _kernels("shapes").forces_each(
                self._arrays, points, *self._loads(table), coordinates
            )

        known = self._assembled, self._terms, self._gauges
        return Readings(*known, self._columns(table), factors, coordinates, forces)

    def _displacements(self, readings: Readings, entries: Any = slice(None)) -> Array:
        """Return some entries of u, one row an answer."""
        fields = readings.coordinates @ self._basis[:, entries]
        followers = self.record.data["followers"]
        if len(followers):
            numbers = np.arange(self._basis.shape[1])[entries]
            moved = np.einsum("ab,abf->af", readings.coordinates, readings.sum("followers"))
            fields[:, np.isin(numbers, followers)] = moved[:, np.isin(followers, numbers)]
        return fields

    # One point

    def _solve(self, point: Values) -> Solution:
        table = np.array([list(point.values())])
        distorted = self._distorted(table)
        rows, misfits, _, factors = self._solved(table)
        if rows[0, -1] < 0:
            raise ConvergenceError(
                f"The reduced model failed at {point}. Newton's method did not settle."
            )
        return self._solution(point, rows[0], misfits[0], factors[0], distorted.get(0))

    def _answer(self, row: Array, factors: Array) -> Answer:
        """Read a row of the compiled loop. The factors take the place of multipliers."""
        coordinates, resultants = np.split(row[:-1].copy(), [len(self._basis)])
        resultants = resultants.reshape(self._sizes.contacts, -1)
        return Answer(coordinates, resultants, int(row[-1]), factors)

    def _bare_solution(self, point: Values, answer: Answer) -> Solution:
        coordinates, resultants, iterations, factors, _ = answer
        assert factors is not None and resultants is not None
        one = self._readings(np.array([list(point.values())]), coordinates[None], factors[None])
        return solution_of(one, point, lambda: self._displacements(one)[0], resultants, iterations)

    def _solution(
        self, point: Values, row: Array, misfits: Array, factors: Array, distorted: str | None
    ) -> Solution:
        answer = self._answer(row, factors)
        solution = self._bare_solution(point, answer)
        if self._estimate:
            found = self._estimate.of_one(misfits, point, self._widths)
            solution.error_estimate, solution.doubts = found
        if distorted:
            solution.doubts["distorted"] = distorted
        ahead = partial(self._ahead, answer)
        return differentiable(solution, Derivatives(self, point, ahead, self._bare_solution))

    def _ahead(self, answer: Answer, points: list[Values]) -> list[Answer]:
        """Carry the answer at the first point to the others, which lie close by."""
        factors, _ = self._factors(np.array([list(point.values()) for point in points]))
        tables = self._tables(factors)
        rows = rows_at(answer, len(points))
        inputs = self._inputs.each(points)
        if not _kernels("tangent").step_ahead(
            self._arrays, tables.table, tables.balance, *inputs, rows
        ):
            raise no_derivative(points[0])
        return list(map(self._answer, rows, factors))

    @cached_property
    def _may_distort(self) -> bool:
        """Whether a shape within the ranges has badly distorted cells."""
        return any(
            map(self._morphing.doubt, self._morphing.spread_over(self._parameters.ranges, 0))
        )

    def _distorted(self, table: Array) -> dict[int, str]:
        """Check the cells of each shape that may be unsound. Returns number -> doubt."""
        middle, half = self._shape_factors.box
        beyond = (abs(self._amounts(table) - middle) > half * (1 + 1e-9)).any(axis=1)
        doubts = {}
        for index in np.flatnonzero(beyond | self._may_distort).tolist():
            point = self._point(table[index])
            self._morphing.check(point)
            if doubt := self._morphing.doubt(point):
                doubts[index] = doubt
        return doubts

    # Many points

    def _solve_many(self, table: Array) -> BatchAnswers:
        distorted = self._distorted(table)
        rows, misfits, works, factors = self._all_solved(table)
        solved = rows[:, -1] >= 0
        doubted = np.zeros_like(solved)
        estimates = np.zeros(0)
        if self._estimate:
            places = table[solved] / self._widths
            estimates, doubted[solved] = self._estimate.of_many(misfits[solved], places)
        doubted[list(distorted)] = True
        known = {
            "error_estimate": estimates,
            "peak_pressure": misfits[solved, 1, STRESS],
            "works": works[solved],
        }
        solution = partial(self._solution_of_row, table, rows, misfits, factors, distorted)
        result = partial(self._results, table[solved], rows[solved], factors[solved], known)
        return BatchAnswers(solved, doubted & solved, solution, result)

    def _solution_of_row(
        self, table: Array, rows: Array, misfits: Array, factors: Array, distorted: Any, index: int
    ) -> Solution:
        state = rows[index], misfits[index], factors[index], distorted.get(index)
        return self._solution(self._point(table[index]), *state)

    @cached_property
    def _peaks(self) -> Peaks:
        return Peaks(self._assembled, self.record.data["hot_nodes"])

    def _results(
        self, table: Array, rows: Array, factors: Array, known: Any, result: str, key: Any
    ) -> Array | None:
        """Return one of a batch's results."""
        count = len(self._basis)
        if not len(rows):
            return None
        if result in known:
            return known[result].copy()
        if result.startswith("contact_force"):
            forces = rows[:, count:-1].reshape(len(rows), self._sizes.contacts, -1)
            return forces.copy() if result == "contact_forces" else forces.sum(axis=1)

        def read(part: slice) -> Array:
            some = self._readings(table[part], rows[part, :count].copy(), factors[part])
            if result == "peak_von_mises":
                displacements = self._displacements(some, self._peaks.entries)
                points: list[Values] = list(map(self._point, table[part]))
                return self._peaks(points, self._amounts(table[part]), displacements)
            if result == "strain_energy":
                return np.maximum(some.strain_energy(), 0)
            if result == "gauge":
                some.gauge_works = Lazy(lambda: known["works"][part])
                return some.gauge(key)
            return some.pressure() if result == "pressure" else some.moments()

        at_once = self._peaks.at_once if result == "peak_von_mises" else 0
        return np.concatenate(self._in_parts(read, len(rows), at_once))
