"""The indicator of the Galerkin model: its own error estimate, calibrated as it is trained."""

# ruff: noqa: SLF001 (this is the part of the model's offline stage that needs the greedy loop)

from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from contactrom.core.common.progress import report_stage
from contactrom.core.common.threads import one_thread
from contactrom.core.common.types import Array
from contactrom.engineering.realtime.accuracy import RESULTS
from contactrom.engineering.realtime.calibration import Calibration, unexplained
from contactrom.engineering.realtime.galerkin.estimate import ErrorEstimate, relative
from contactrom.engineering.realtime.galerkin.history import HistoryModel
from contactrom.engineering.realtime.galerkin.model import GalerkinModel
from contactrom.engineering.realtime.galerkin.tables import STRESS
from contactrom.engineering.realtime.greedy import Indicator, sizes
from contactrom.engineering.realtime.judging import Candidate
from contactrom.engineering.realtime.methods import quadrature_for
from contactrom.engineering.realtime.sampling import worst_apart
from contactrom.engineering.realtime.search import Found, search
from contactrom.engineering.realtime.snapshots import History, table_of_steps
from contactrom.engineering.realtime.training import Training

_MARGIN = 0.5  # of the aims, at the training points: others will be worse
_JUDGED = 16  # training solutions that each model is compared with, and so calibrated on
_BUDGET = 800  # a search's rounds, times the model's modes
_CONFIRMED = 6  # failures of the model in a row at which the exact solver fails too


class ByResidual(Indicator):
    """Sizes the model on the training points, and searches the ranges with its estimate.

    An excess is an estimated error over its aim, for the result where that is largest.
    """

    _found: Found  # by the last search
    _best: Candidate
    _size = 2
    _fitted_on = 0  # solutions
    _far_from_done = False  # whether all the modes fell short at much of the last search
    _agreements = 0  # the model's latest failures that the exact solver confirmed

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._names = list(self._accuracy.limits)
        self._indicators = np.array([RESULTS[name].indicator for name in self._names])
        self._aims = np.array(list(self._accuracy.aims.values()))
        self._calibration = Calibration(self._aims)
        self._factors = self._calibration.factors()
        self._suspects: list[History] = []  # where the last validation went worst
        self._refused = np.zeros(0, dtype=bool)

    @cached_property
    def _probes(self) -> Array:
        from contactrom.engineering.realtime.galerkin.residual import draw_probes  # imports numba

        return draw_probes(self._snapshots.solver.assembled, self._always_pressed())

    def _always_pressed(self) -> Array:
        return np.all([step.pressure > 0 for step in chain(*self._snapshots.train)], axis=0)

    def worst(self, count: int, anyway: bool) -> Array:
        """Search until there are enough places to choose from, or the search ends."""
        snapshots = self._snapshots
        model = self._fitted().model
        found = self._found = self._search(model, 0 if anyway else 5 * count)
        short = found.above(self._reachable) > 0.1 * len(found.excess)
        self._far_from_done = short and self._size == len(self._kept.modes)
        refused = np.isinf(found.excess)
        # A failure hides how bad a point is. A third of a round tells whether it has an answer.
        trusted = self._agreements >= _CONFIRMED
        doubted = refused & (not trusted)
        avoided = snapshots.tried, snapshots.seen()
        first = worst_apart(found.places[doubted], np.ones(doubted.sum()), *avoided, -(-count // 3))
        bad = ~refused & (anyway | (found.excess > self._reachable))
        rest = worst_apart(found.places[bad], found.excess[bad], *avoided, count - len(first))
        self._refused = np.arange(len(first) + len(rest)) < len(first)
        return np.vstack([first, rest])

    def learn(self, solved: Array) -> None:
        """Calibrate on the new solutions, and count the model's failures that were right."""
        train = self._snapshots.train
        new = train[len(train) - solved.sum() :][: _JUDGED // 2]
        if new:
            with one_thread():
                candidate = self.judge(new, _JUDGED)(self._method, self._best.model)
                self._calibration.add_round(self._compared(candidate, new))
            self._factors = self._calibration.factors()
        for has_answer in solved[self._refused]:
            self._agreements = 0 if has_answer else self._agreements + 1

    def _fitted(self) -> Candidate:
        """Return the first model, no smaller than the last, that is good at the training points."""
        train = self._snapshots.train
        if self._fitted_on == len(train):
            return self._best
        self._fitted_on = len(train)
        self._kept = training = self._training()
        self._jobs = list(map(table_of_steps, train))
        self._judged = self._to_judge()
        self._judge = self.judge(self._judged, 2 * _JUDGED)
        most = len(training.modes)
        for size in self._sizes(training, most if self._far_from_done else self._size):
            self._size = size
            model = self._build(training, size)
            if size < most and self._at_training().max() > 2 * _MARGIN:
                continue  # by the last calibration
            self._best = self._calibrated(model)
            excess = self._at_training()
            if excess.max() <= _MARGIN and self._best.ample:
                break
        # What is left with all the modes is the method's own error. No sample mends that.
        self._reachable = max(1, 2 * excess[np.isfinite(excess)].max(initial=0))
        return self._best

    def _to_judge(self) -> list[History]:
        """Return the first and the latest training solutions, which span the ranges' extremes."""
        train = self._snapshots.train
        singles = [history for history in train if len(history) == 1]
        cycles = [history for history in train if len(history) > 1]
        half = 2 if cycles else _JUDGED // 2
        chosen = [*singles[:half], *singles[-half:], *cycles[:2], *cycles[-2:], *self._suspects]
        return list({id(history): history for history in chosen}.values())

    def _build(self, training: Training, size: int) -> Any:
        report_stage(f"{len(self._snapshots.train)} samples, {size} modes")
        model = self._model(training, size)
        self._training_misfits = misfits = self._misfits(model, self._jobs)
        known = misfits[~np.isnan(misfits[:, 0, 0]), 1]
        self._floors = self._scales.floors(known if len(known) else np.zeros((1, 3)))
        return model

    def _model(self, training: Training, size: int) -> Any:
        """Return a model that has its error indicators."""
        solver = training.solver
        modes = training.modes[:size]
        quadrature = quadrature_for(training, size)
        model: Any
        if self._scales.histories:
            model = HistoryModel(solver, modes, self._snapshots.train, quadrature)
        else:
            model = GalerkinModel(solver, modes, training.solutions, quadrature, at_supports=True)
        model._use_probes(self._probes)
        return model

    def _calibrated(self, model: Any) -> Candidate:
        """Compare a model with some training solutions, and take the factors from that."""
        candidate = self._judge(self._method, model)
        self._factors = self._calibration.factors(self._compared(candidate, self._judged))
        return candidate

    def _compared(self, candidate: Candidate, exact: list[History]) -> Array:
        """Return the true errors and the indicators at the steps that the judge has read."""
        misfits = self._misfits(candidate.model, list(map(table_of_steps, exact)))
        indicators = relative(misfits[candidate.steps], self._floors)[:, self._indicators]
        errors = np.column_stack([candidate.errors[name] for name in self._names])
        return np.array([errors, indicators])

    def _misfits(self, model: Any, jobs: list[Array]) -> Array:
        """Return the misfits and sizes at each step of the jobs."""
        if all(len(job) == 1 for job in jobs):
            return model._misfits(np.vstack(jobs))
        return np.concatenate([model._history_misfits(job) for job in jobs])

    def _at_training(self) -> Array:
        """Return the excess at each training job, of the model that was built last."""
        return self._excess(self._training_misfits, self._jobs)[0]

    def _excess(self, misfits: Array, jobs: list[Array]) -> tuple[Array, Array, Array]:
        """Return each job's excess, which is infinite if it fails, as the fields of `Found`."""
        estimate = self._estimate()
        errors = estimate.errors(misfits)
        lengths = np.array(list(map(len, jobs)))
        starts = np.cumsum(lengths) - lengths
        # The aims hold for a history's root mean square. Its worst step must only not be doubted.
        mean = np.sqrt(np.add.reduceat(errors**2, starts) / lengths[:, None])
        doubt = (np.maximum.reduceat(errors, starts) / estimate.limits).max(axis=1)
        excess = np.maximum((mean / self._aims).max(axis=1), 1.25 * doubt)
        touches = np.add.reduceat(misfits[:, 1, STRESS], starts) > 0
        return np.where(np.isnan(excess), np.inf, excess), doubt > 1, touches

    def _search(self, model: Any, enough: float, rounds: int = 8) -> Found:
        snapshots = self._snapshots
        report_stage(f"{len(snapshots.train)} samples, {model.size} modes: searching")

        def evaluate(places: Array) -> Found:
            jobs = snapshots.jobs(places)
            return Found(places, *self._excess(self._misfits(model, jobs), jobs))

        steps = max(map(len, self._jobs))
        count = 300 if model.compiled else 60
        count = max(count // steps, count // 8)
        affordable = max(2, _BUDGET // model.size)
        rounds = min(rounds, 1 + snapshots.dim, affordable)
        return search(
            snapshots, evaluate, count, rounds, lambda found: found.above(self._reachable) >= enough
        )

    def _estimate(self) -> ErrorEstimate:
        return ErrorEstimate(
            floors=self._floors,
            results=np.array(self._names),
            indicators=self._indicators,
            factors=self._factors,
            least=0 * self._aims,
            limits=np.array(list(self._accuracy.limits.values())),
            outputs=np.arange(len(self._accuracy.outputs)),
            unanswered=np.zeros((0, len(self._snapshots.ranges))),
            radii=np.zeros(0),
        )

    def final(self) -> Candidate:
        """Return the smallest model that the search finds no fault with, or else the best."""
        searched = self._fitted_on == len(self._snapshots.train) and hasattr(self, "_found")
        best = self._fitted()
        if not searched:
            self._found = self._search(best.model, np.inf)
        answered = np.isfinite(self._found.excess)
        order = np.argsort(-np.where(answered, self._found.excess, -1))
        hardest = self._snapshots.jobs(self._found.places[order[: 1 + answered.sum() // 6]])
        excess = self._found.excess[answered].max(initial=0)

        ladder = list(sizes(len(self._kept.modes)))
        fewer = excess <= 1
        others = [n for n in ladder if n < self._size][::-1] if fewer else ladder
        state = self._factors, self._floors
        for size in (n for n in others if fewer or n > self._size):
            other = self._calibrated(self._build(self._kept, size))
            at_hardest = self._excess(self._misfits(other.model, hardest), hardest)[0]
            other_excess = max(at_hardest.max(), self._at_training().max())
            if not (other_excess <= 1 and other.ample if fewer else other_excess < 0.9 * excess):
                break
            best, excess, state = other, other_excess, (self._factors, self._floors)
            if excess <= 1 and not fewer:
                break
        self._factors, self._floors = state
        return best

    def validated(self, candidate: Candidate) -> None:
        """Calibrate on the validation points too, and give the model its estimate."""
        snapshots = self._snapshots
        model: Any = candidate.model
        comparison = self._compared(candidate, snapshots.valid)
        self._calibration.add_validation(comparison)
        self._factors = np.maximum(self._factors, self._calibration.factors())
        self._suspects = [snapshots.valid[number] for number in candidate.hardest[:4]]
        self._found = self._search(model, np.inf, rounds=2)
        bolts = model.record.assembled.bolts  # the residual does not see their lengths' error
        least = np.maximum(unexplained(comparison), bolts.lengths.miss if bolts.cuts else 0)
        estimate = replace(self._with_unanswered(model), least=least)
        self._found.doubted[:] |= (least > estimate.limits).any()
        model._use_estimate(estimate)
        self.can_grow = model.size < len(self._kept.modes)

    def searched(self) -> Found:
        """Return what the last search found of the validated model."""
        return self._found

    def _with_unanswered(self, model: Any) -> ErrorEstimate:
        """Add the points at which the model gives an answer, though the exact solver has none.

        Each casts its doubt halfway to the nearest point that has one.
        """
        snapshots = self._snapshots
        estimate = self._estimate()
        if not snapshots.unanswered:
            return estimate
        points = np.array(snapshots.unanswered)
        points = points[~np.isnan(model._misfits(points)[:, 0, 0])] / model._widths
        solved = table_of_steps(steps[0] for steps in snapshots.train + snapshots.valid)
        radii = cdist(points, solved / model._widths).min(axis=1) / 2
        return replace(estimate, unanswered=points, radii=radii)
