"""The greedy loop's indicator for a shape model."""

from functools import cached_property

import numpy as np

from contactrom.core.common.types import Array
from contactrom.core.problem.parameters import collect
from contactrom.core.saving.record import Record
from contactrom.engineering.realtime.by_residual import ByResidual
from contactrom.engineering.realtime.sampling import worst_apart
from contactrom.engineering.realtime.shapes.model import ShapeModel
from contactrom.engineering.realtime.shapes.offline import Projection, Shapes
from contactrom.engineering.realtime.shapes.terms import adjoints
from contactrom.engineering.realtime.training import Training

# The interpolation's error, over `tol`. It must be far less, since a slender part's rotations
# strain an interpolated stiffness, and a fit's gaps are small beside its size.
_INTERPOLATION = 1e-4
_A_SHAPE = 3  # training points that share a shape, at most
_CANDIDATES = 30  # from which they are chosen


class OverShapes(ByResidual):
    """Trains as `ByResidual` does. The shapes are chosen once, and projected once a round."""

    def worst(self, count: int, anyway: bool) -> Array:
        """Return the worst shapes, each followed by further bad values of the other parameters.

        Those need no new assembly, so they cost a fraction of a solve on a new shape.
        """
        snapshots = self._snapshots
        morphing = snapshots.solver.assembled.morphing
        assert morphing
        of_shape = np.isin(list(snapshots.ranges), list(collect(morphing.amounts)))
        if of_shape.all():
            return super().worst(count, anyway)
        places = super().worst(-(-count // _A_SHAPE), anyway)

        chosen = [places[:0]]
        refused = []
        for place, has_no_answer in zip(places, self._refused, strict=True):
            others = np.where(of_shape, place, snapshots.candidates(_CANDIDATES))
            jobs = snapshots.jobs(others)
            excess = self._excess(self._misfits(self._best.model, jobs), jobs)[0]
            bad = np.isfinite(excess) & (anyway | (excess > self._reachable))
            tried = np.vstack([snapshots.tried, place]), np.vstack([snapshots.seen(), place])
            chosen += [place[None], worst_apart(others[bad], excess[bad], *tried, _A_SHAPE - 1)]
            refused += [has_no_answer] + [False] * len(chosen[-1])
        self._refused = np.array(refused[:count], dtype=bool)
        return np.vstack(chosen)[:count]

    @cached_property
    def _shapes(self) -> Shapes:
        tol = float(np.clip(_INTERPOLATION * self._accuracy.tol, 1e-10, 1e-6))
        return Shapes(self._snapshots.solver.assembled, self._snapshots.ranges, tol)

    @cached_property
    def _adjoints(self) -> Array:
        from contactrom.engineering.realtime.galerkin.residual import on_springs  # imports numba

        assembled = self._snapshots.solver.assembled
        return adjoints(assembled, on_springs(assembled, self._always_pressed(), directions=3))

    def _projection(self, training: Training) -> Projection:
        return Projection(
            self._shapes, training.modes, training.solutions, self._probes, self._adjoints
        )

    def _model(self, training: Training, size: int) -> ShapeModel:
        projection = training.once(self._projection)
        record = Record(training.solver.problem, projection.assembled, projection.data(size))
        return ShapeModel.restore(record)
