"""The greedy loop's indicator for a shape model."""

from functools import cached_property

import numpy as np

from contactrom.core.saving.record import Record
from contactrom.engineering.realtime.by_residual import ByResidual
from contactrom.engineering.realtime.shapes.model import ShapeModel
from contactrom.engineering.realtime.shapes.offline import Projection, Shapes
from contactrom.engineering.realtime.training import Training

# The interpolation's error, over `tol`. It must be far less, since a slender part's rotations
# strain an interpolated stiffness, and a fit's gaps are small beside its size.
_INTERPOLATION = 1e-4


class OverShapes(ByResidual):
    """Trains as `ByResidual` does. The shapes are chosen once, and projected once a round."""

    @cached_property
    def _shapes(self) -> Shapes:
        tol = float(np.clip(_INTERPOLATION * self._accuracy.tol, 1e-10, 1e-6))
        return Shapes(self._snapshots.solver.assembled, self._snapshots.ranges, tol)

    def _projection(self, training: Training) -> Projection:
        return Projection(self._shapes, training.modes, training.solutions, self._probes)

    def _model(self, training: Training, size: int) -> ShapeModel:
        projection = training.once(self._projection)
        record = Record(training.solver.problem, projection.assembled, projection.data(size))
        return ShapeModel.restore(record)
