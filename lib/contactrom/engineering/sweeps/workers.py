"""Exact solves at many points: here or on an executor, and only those that a store lacks."""

import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from queue import Empty, SimpleQueue
from typing import Any

from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.exact.history import step_by_step
from contactrom.core.exact.review.doubts import quietly
from contactrom.core.exact.solution import Solution, completed
from contactrom.core.exact.solver import ExactSolver, Outcome, failure_at, with_derivative
from contactrom.engineering.sweeps.store import Packed, Store, pack, unpack

_WAITING = 256  # tasks that an executor has at a time; each carries the problem
_LOCK = threading.Lock()  # the threads of a process share its solver
Job = list[Any]  # the steps of a load history, or a single point
Failure = InputError | ConvergenceError
Timed = list[tuple[Solution, float]]
Result = list[Packed] | Failure


class Workers:
    """Solves at lists of points, or of load histories.

    Attributes:
        outcomes: For each point so far, its solution, its error, or None if it has neither yet.
        seconds: How long each solution took, without building its fields.
    """

    def __init__(self, solver: ExactSolver, executor: Any, store: Any) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(
                f"executor must be one of concurrent.futures or a Dask client, not {executor!r}."
            )
        self._solver = solver
        self._executor = executor
        self._store = None if store is None else Store(store, solver)
        self.outcomes: list[Any] = []
        self.seconds: list[float] = []

    def solve(self, jobs: list[Job], bar: Any, whole: bool = False) -> list[list[Outcome]]:
        """Return the solution of each job's steps or, if one fails, that error for them all.

        `whole` builds and checks all fields.
        """
        store = self._store
        starts = list(accumulate(map(len, jobs), initial=len(self.outcomes)))
        self.outcomes += [None] * (starts[-1] - starts[0])

        def keep(index: int, result: Timed | Failure) -> None:
            steps = slice(starts[index], starts[index + 1])
            if isinstance(result, Exception):
                self.outcomes[steps] = [result] * len(jobs[index])
            else:
                self.outcomes[steps] = [solution for solution, _ in result]
                if len(result) == 1:
                    with_derivative(self._solver, result[0][0])  # if it has come from elsewhere
                self.seconds += [seconds for _, seconds in result]
            bar.update(len(jobs[index]))

        def receive(index: int, result: Result) -> None:
            if isinstance(result, Exception):
                keep(index, result)
                return
            assembled = self._solver.assembled
            keep(index, [(unpack(assembled, *packed), packed[0]["seconds"]) for packed in result])
            if store:
                for count, packed in enumerate(result, 1):
                    store.write(jobs[index][:count], packed)

        missing = {}
        for index, job in enumerate(jobs):
            stored: Any = store and [store.read(job[: step + 1]) for step in range(len(job))]
            if stored and all(stored):
                keep(index, stored)
            else:
                missing[index] = job
        if self._executor is not None:
            self._remote(missing, receive)
        elif store:
            for index, job in missing.items():
                receive(index, _packed(self._solver, job))
        else:
            for index, job in missing.items():
                keep(index, _timed(self._solver, job, whole))
        return [self.outcomes[start:end] for start, end in pairwise(starts)]

    @cached_property
    def _recipe(self) -> bytes:
        """What a worker builds its solver from. The same bytes let it know that solver again."""
        return pickle.dumps((self._solver.assembled.problem, vars(self._solver.settings)))

    def _remote(self, jobs: dict[int, Job], receive: Callable[[int, Result], None]) -> None:
        """Submit one task a job, and receive each result when it ends, in whatever order."""
        recipe = self._recipe  # here, so that a failure to pickle is not taken for a lost worker
        waiting = list(jobs)[::-1]
        running = dict[int, Any]()
        ended = SimpleQueue[int]()

        def lost(index: int, error: Exception) -> Result:
            cause = f"{type(error).__name__}: {error}"
            return ConvergenceError(f"The worker for {jobs[index][0]} failed. {cause}")

        def submit(index: int) -> None:
            try:
                running[index] = future = self._executor.submit(_work, recipe, jobs[index])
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
            while waiting or running:
                with suppress(Empty):  # on Windows, Ctrl-C cannot end a wait without a timeout
                    if waiting and len(running) < _WAITING and ended.empty():
                        submit(waiting.pop())
                    else:
                        collect(ended.get(timeout=0.2))
        finally:
            for index, future in list(running.items()):
                with suppress(BaseException):  # Ctrl-C also reaches the workers
                    collect(index) if future.done() else future.cancel()


def _timed(solver: ExactSolver, job: Job, whole: bool) -> Timed | Failure:
    """Return each step's solution with the mean seconds of a step, or the error."""
    start = time.perf_counter()
    try:
        with quietly():
            solutions = step_by_step(solver, job) if len(job) > 1 else [solver.solve(job[0])]
        seconds = (time.perf_counter() - start) / len(job)
        return [(completed(solution) if whole else solution, seconds) for solution in solutions]
    except (InputError, ConvergenceError) as error:
        return failure_at(error, job[0])


def _packed(solver: ExactSolver, job: Job) -> Result:
    solutions = _timed(solver, job, whole=True)
    return (
        solutions
        if isinstance(solutions, Exception)
        else [pack(solver.assembled, *f) for f in solutions]
    )


@lru_cache(maxsize=2)
def _solver(recipe: bytes) -> ExactSolver:
    """Return this process's solver for bytes that `Workers` made."""
    problem, options = pickle.loads(recipe)
    return ExactSolver(problem, **options)


def _work(recipe: bytes, job: Job) -> Result:
    with _LOCK:
        return _packed(_solver(recipe), job)
