"""The interface that all reduced models have: solve, save and load."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.common.inputs import check_choice
from contactrom.core.common.threads import one_thread
from contactrom.core.common.types import Array, Values
from contactrom.core.exact.derivative import Derivative, stepped
from contactrom.core.exact.review.doubts import warn_once
from contactrom.core.exact.solution import Solution, differentiable
from contactrom.core.reduced.batch import Batch, BatchAnswers, table_of
from contactrom.core.saving.kinds import MODEL_KINDS, check_record
from contactrom.core.saving.layout import Layout, require
from contactrom.core.saving.model_file import read, record_of, write
from contactrom.core.saving.record import Record

_CLASSES: dict[str, Any] = {}  # the class of each kind of model


class ReducedModel(ABC):
    """A fast approximation of a problem.

    Attributes:
        problem: The problem that it approximates.
        ranges: Parameter name -> (low, high), within which it solves.
        report: The sizes, errors and times that `reduce` measured. Empty for other models.
        points_visited: How many contact points its online stage looks at.
    """

    kind: str  # its name in a saved file
    layout: Layout  # the arrays of its record, from saving/kinds.py
    points_visited = 0
    _has_estimate = False

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            _CLASSES[cls.kind] = cls
            if cls.kind in MODEL_KINDS:
                cls.layout = MODEL_KINDS[cls.kind].layout

    @classmethod
    def restore(cls, record: Record) -> Self:
        """Return the model that has this record, after checking its arrays."""
        check_record(cls.kind, cls.layout, record)
        model: Self = object.__new__(cls)
        model._build(record)
        return model

    def _build(self, record: Record) -> None:
        """Set the model up from its record. It keeps no solver, which holds a factorisation."""
        self.record = record
        self.problem = record.problem
        self._parameters = record.assembled.parameters
        self.ranges = self._parameters.ranges
        self.report: dict[str, Any] = {}
        self._warned: set[str] = set()  # the kinds of doubt

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of displacement modes."""

    def solve(self, values: Values | None = None, *, extrapolate: bool = False) -> Solution:
        """Solve at one parameter value, which must be in range unless `extrapolate` is set.

        A model warns once of each kind of doubt.
        """
        point = self._parameters.point(values)
        if not extrapolate:
            for name, (low, high) in self.ranges.items():
                if not low <= point[name] <= high:
                    self._check_range(name, np.array([point[name]]))
        solution = differentiable(self._solve(point), partial(self._difference, point))
        if solution.doubts:
            warn_once(solution.doubts, self._warned)
        return solution

    def _check_trained_on(self, name: str) -> None:
        """Raise unless the model knows how its answers change with this parameter."""
        check_choice("parameter", name, self._parameters.by_name)
        low, high = self.ranges.get(name, (0, 1))
        if low == high:
            raise InputError(
                f"The model was trained at {name} = {low:.8g} alone, so it has no derivative by "
                "that parameter. Let the samples span a range of it."
            )

    def _difference(self, point: Values, name: str) -> Derivative:
        """Differentiate a model that has no tangent, by a second solve close by."""
        self._check_trained_on(name)
        ahead = stepped(self.record.assembled, point, name, share=1e-4)
        return Derivative(name, self._solve(point), self._solve(ahead))

    def _check_range(self, name: str, values: Array) -> None:
        low, high = self.ranges[name]
        slack = 1e-7 * max(abs(low), abs(high))  # the rounding of single precision
        outside = np.flatnonzero((values < low - slack) | (values > high + slack))
        if len(outside):
            which = f"Point {outside[0]}: " if len(values) > 1 else ""
            raise InputError(
                f"{which}{name} = {values[outside[0]]:.8g} lies outside the model's range "
                f"{low:.8g} to {high:.8g}. Pass extrapolate=True to solve it all the same."
            )

    def _table(self, points: Any, extrapolate: bool) -> Array:
        """Return checked points: (points, parameters)."""
        table = table_of(self._parameters, points)
        for name, column in zip(self._parameters.by_name, table.T, strict=True):
            if name in self.ranges and not extrapolate:
                self._check_range(name, column)
        return table

    def solve_many(self, points: Any, *, extrapolate: bool = False) -> Batch:
        """Solve at many points: a dict of arrays or numbers, a DataFrame, or a list of dicts.

        A 2D array has one row a point, and its columns in the order of `ranges`.
        If some fail, the ConvergenceError names them, and its `solutions` is the batch.
        """
        table = self._table(points, extrapolate)
        columns = dict(zip(self._parameters.by_name, table.T.copy(), strict=True))
        batch = Batch(columns, self._solve_many(table), self.record.assembled, self._has_estimate)
        if len(batch.doubted):
            count = f" `doubted` lists {len(batch.doubted)} of these {len(batch)} points."
            warn_once(batch[batch.doubted[0]].doubts, self._warned, count)
        if len(batch.failed):
            head = (
                f"{len(batch.failed)} of {len(batch)} points failed; see `solutions` for the rest."
            )
            named = [f"Point {i}: no answer at {self._point(table[i])}." for i in batch.failed[:20]]
            raise ConvergenceError("\n".join([head, *named]), batch)
        return batch

    def _point(self, row: Array) -> dict[str, float]:
        return dict(zip(self._parameters.by_name, row.tolist(), strict=True))

    def _solve_many(self, table: Array) -> BatchAnswers:
        """Solve at checked points."""
        return self._one_by_one(table, self._solve)

    def _one_by_one(self, table: Array, solve: Callable[[Values], Solution]) -> BatchAnswers:
        solutions = {}
        with one_thread():
            for index, row in enumerate(table):
                with suppress(ConvergenceError):
                    point = self._point(row)
                    solutions[index] = differentiable(
                        solve(point), partial(self._difference, point)
                    )
        solved = np.isin(np.arange(len(table)), list(solutions))
        doubted = np.isin(np.arange(len(table)), [i for i, s in solutions.items() if s.doubts])
        return BatchAnswers(solved, doubted, solutions.__getitem__)

    def solve_history(
        self, steps: Any, *, start: Solution | None = None, extrapolate: bool = False
    ) -> list[Solution]:
        """Solve load steps from `start` or the undeformed state, and return one solution a step."""
        raise InputError(
            "This model was trained on single solves. For load histories, build it with "
            "reduce(problem, histories=...)."
        )

    @abstractmethod
    def _solve(self, point: Values) -> Solution:
        """Solve at a checked point."""

    @abstractmethod
    def certify(self, factors: Any = None) -> None:
        """Prepare `error_bound` where it is proven. Else its first reading does."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, with its problem and mesh, to one file for `contactrom.load`."""
        if not (hasattr(self, "kind") and hasattr(self, "layout")):
            raise InputError(
                f"A {type(self).__name__} cannot be saved, since it declares no `kind` with a "
                "`layout` of its arrays. docs/extending.md says how."
            )
        try:
            check_record(self.kind, self.layout, self.record)
        except ValueError as error:
            raise InputError(f"The model does not fit its own layout: {error}.") from None
        heading = {"kind": self.kind, "ranges": self.ranges, "report": self.report}
        write(path, self.record, heading)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.size} modes over {self.ranges}>"


def restore(kind: str, record: Record) -> ReducedModel:
    """Return the model of this kind that has this record."""
    check_choice("kind of model", kind, _CLASSES)
    return _CLASSES[kind].restore(record)


def load(path: str | os.PathLike[str]) -> ReducedModel:
    """Return the model that `save` wrote. Nothing in the file is unpickled or evaluated."""
    path = Path(path).expanduser()
    header, arrays = read(path)
    if isinstance(kind := header.get("kind"), str) and kind not in _CLASSES:
        raise InputError(
            f"{path} is damaged (Unknown kind of model {kind[:50]!r}), unless that is a class of "
            "your own. Then import it before loading."
        )
    try:
        with one_thread():
            model = restore(header["kind"], record_of(header, arrays))
        require(model.ranges.keys() <= header["ranges"].keys(), "a parameter has no range")
        model.ranges = {name: tuple(header["ranges"][name]) for name in model.ranges}
        model.report = header["report"]
    except MemoryError:
        raise
    except Exception as error:  # a damaged file gives errors of many types
        fault = str(error) if isinstance(error, ValueError) else repr(error)
        raise InputError(
            f"{path} is damaged ({fault[:500].rstrip('.')}). Copy or save it again."
        ) from error
    return model
