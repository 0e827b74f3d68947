"""The exact solutions that a model is trained and validated on."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from contactrom._errors import InputError
from contactrom._progress import progress_bar
from contactrom._threads import one_thread
from contactrom._types import Array
from contactrom.reduction._sampling import halton, refine, spread
from contactrom.solvers._exact import ExactSolver, gathered
from contactrom.solvers._solution import Solution
from contactrom.solvers._workers import Workers

Point = dict[str, float]


def check_count(count: Any, name: str, least: int) -> None:
    """Raise unless `count` is a whole number of points, and enough."""
    if not isinstance(count, int | np.integer) or count < least:
        raise InputError(
            f"{name} must be {least} or more points, or a list of them, not {count!r}."
        )


class Snapshots:
    """Solves at training and validation points, and keeps every solution and every failure."""

    def __init__(self, solver: ExactSolver, executor: Any, store: Any, progress: bool) -> None:
        self._solver, self._progress = solver, progress
        self._workers = Workers(solver, executor, store)
        self.outcomes, self.seconds = self._workers.outcomes, self._workers.seconds
        self.ranges = solver.assembled.parameters.ranges
        self.train: list[Solution] = []
        self.valid: list[Solution] = []
        self._tried: list[Point] = []  # the training points, also those that failed
        self._unseen: list[Point] = []

    def take(self, samples: Any, validation: Any, seed: int) -> None:
        """Solve at given points, or at so many. Both are checked before any solve."""
        parameters, dim = self._solver.assembled.parameters, len(self.ranges)
        if isinstance(samples, Iterable):
            first = list({tuple(p.values()): p for p in parameters.points(samples)}.values())
            check_count(samples := len(first), "samples", 2)
            self.ranges = {
                n: (min(p[n] for p in first), max(p[n] for p in first)) for n in first[0]
            }
        else:
            check_count(samples, "samples", 2)
            first = self._placed(spread(max(samples // 2, min(samples, 2**dim + 3)), dim))
        if isinstance(validation, Iterable):
            self._unseen = parameters.points(validation)
            check_count(len(self._unseen), "validation", 1)
        else:
            check_count(validation, "validation", 1)
            self._unseen = self._drawn(validation, seed)
        if shared := [point for point in self._unseen if point in first]:
            raise InputError(f"The validation point {shared[0]} is a training point. Move it.")
        with progress_bar("Exact solves", samples + len(self._unseen), self._progress) as bar:
            self.train, self._tried = self._solve(first, bar), first
            self.valid = self._solve(self._unseen, bar)
            if len(self.train) < 2 or not self.valid:
                gathered(self.outcomes)
            self._refine(samples - len(first), bar)

    def _drawn(self, count: int, seed: int) -> list[Point]:
        """Return points that are spread evenly but at random over the ranges."""
        return self._placed(halton(count, len(self.ranges), seed))

    def double(self) -> None:
        """Take as many training points again."""
        with progress_bar("More exact solves", len(self._tried), self._progress) as bar:
            self._refine(len(self._tried), bar)

    def _refine(self, count: int, bar: Any) -> None:
        for size in (len(part) for part in np.array_split(range(count), 4) if len(part)):
            fields = np.array([solution.displacement.ravel() for solution in self.train])
            solved = self._shares([solution.parameters for solution in self.train])
            with one_thread():
                points = self._placed(refine(solved, fields, size, self._shares(self._tried)))
            points = [point for point in points if point not in self._unseen]
            self._tried += points
            self.train += self._solve(points, bar)

    def _solve(self, points: list[Point], bar: Any) -> list[Solution]:
        found = self._workers.solve(points, bar, whole=True)
        if any(isinstance(outcome, InputError) for outcome in found):
            gathered(self.outcomes)
        return [outcome for outcome in found if isinstance(outcome, Solution)]

    def _placed(self, shares: Array) -> list[Point]:
        low, high = np.transpose(list(self.ranges.values()))
        rows = np.minimum(low + shares * (high - low), high).tolist()
        return [dict(zip(self.ranges, row, strict=True)) for row in rows]

    def _shares(self, points: list[Point]) -> Array:
        low, high = np.transpose(list(self.ranges.values()))
        return (np.array([list(point.values()) for point in points]) - low) / (high - low)
