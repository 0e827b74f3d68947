"""Exact solves at many points: here or on an executor, and only those that a store lacks."""

import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from queue import Empty, SimpleQueue
from typing import Any

from contactrom._errors import ConvergenceError, InputError
from contactrom._types import Values
from contactrom.solvers._exact import ExactSolver, Outcome, attempt
from contactrom.solvers._packing import Packed, pack, unpack
from contactrom.solvers._solution import Solution, completed
from contactrom.solvers._store import Store

_WAITING = 256  # tasks that an executor has at a time; each carries the problem
_TURN = threading.Lock()  # the threads of a process share its solver
Result = Packed | InputError | ConvergenceError


class Workers:
    """Solves at lists of points.

    Attributes:
        outcomes: For each point so far, its solution, its error, or None if it has neither yet.
        seconds: How long each solution took, without building its fields.
    """

    def __init__(self, solver: ExactSolver, executor: Any, store: Any) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(
                f"executor must be one of concurrent.futures or a Dask client, not {executor!r}."
            )
        self._solver, self._executor = solver, executor
        self._store = None if store is None else Store(store, solver)
        self.outcomes: list[Any] = []
        self.seconds: list[float] = []

    def solve(self, points: list[Any], bar: Any, whole: bool = False) -> list[Outcome]:
        """Return each point's solution or error. `whole` builds and checks all fields."""
        assembled, store, first = self._solver.assembled, self._store, len(self.outcomes)
        self.outcomes += [None] * len(points)

        def keep(index: int, outcome: Outcome, seconds: float = 0.0) -> None:
            self.outcomes[index] = outcome
            self.seconds += [seconds] * isinstance(outcome, Solution)
            bar.update()

        def receive(index: int, result: Result) -> None:
            if isinstance(result, Exception):
                return keep(index, result)
            keep(index, unpack(assembled, *result), result[0]["seconds"])
            return store.write(result) if store else None

        missing = {}
        for index, point in enumerate(points, first):
            if store and (found := store.read(point)):
                keep(index, *found)
            else:
                missing[index] = point
        if self._executor is not None:
            self._remote(missing, receive)
        for index, point in missing.items() if self._executor is None else ():
            if store:
                receive(index, _packed(self._solver, point))
            else:
                keep(index, *_timed(self._solver, point, whole))
        return self.outcomes[first:]

    @cached_property
    def _recipe(self) -> bytes:
        """What a worker builds its solver from. The same bytes let it know that solver again."""
        return pickle.dumps((self._solver.problem, vars(self._solver.settings)))

    def _remote(self, points: dict[int, Values], receive: Callable[[int, Result], None]) -> None:
        """Submit one task a point, and receive each result when it ends, in whatever order."""
        recipe = self._recipe  # here, so that a failure to pickle is not taken for a lost worker
        left, running, ended = list(points)[::-1], dict[int, Any](), SimpleQueue[int]()

        def lost(index: int, error: Exception) -> Result:
            cause = f"{type(error).__name__}: {error}"
            return ConvergenceError(f"The worker for {points[index]} failed. {cause}")

        def submit(index: int) -> None:
            try:
                running[index] = future = self._executor.submit(_work, recipe, points[index])
            except Exception as error:  # a pool may break while it is being fed
                return receive(index, lost(index, error))
            when_done = getattr(future, "add_done_callback", lambda call: call(future))
            return when_done(lambda _: ended.put(index))

        def collect(index: int) -> None:
            try:
                result = running[index].result()
            except Exception as error:  # each executor has its own errors for a lost worker
                result = lost(index, error)
            receive(index, result)
            del running[index]

        try:
            while left or running:
                with suppress(Empty):  # on Windows, Ctrl-C cannot end a wait without a timeout
                    if left and len(running) < _WAITING and ended.empty():
                        submit(left.pop())
                    else:
                        collect(ended.get(timeout=0.2))
        finally:
            for index, future in list(running.items()):
                with suppress(BaseException):  # Ctrl-C also reaches the workers
                    collect(index) if future.done() else future.cancel()


def _timed(solver: ExactSolver, point: Values, whole: bool) -> tuple[Outcome, float]:
    start = time.perf_counter()
    outcome = attempt(solver, point)
    seconds = time.perf_counter() - start
    try:
        return completed(outcome) if whole and isinstance(outcome, Solution) else outcome, seconds
    except ConvergenceError as error:
        return ConvergenceError(f"No answer at {point}. {error}"), seconds


def _packed(solver: ExactSolver, point: Values) -> Result:
    outcome, seconds = _timed(solver, point, whole=True)
    return pack(solver.assembled, outcome, seconds) if isinstance(outcome, Solution) else outcome


@lru_cache(maxsize=2)
def _solver(recipe: bytes) -> ExactSolver:
    """Return this process's solver for bytes that `Workers` made."""
    problem, options = pickle.loads(recipe)
    return ExactSolver(problem, **options)


def _work(recipe: bytes, point: Values) -> Result:
    with _TURN:
        return _packed(_solver(recipe), point)
