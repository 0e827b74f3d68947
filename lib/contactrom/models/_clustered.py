"""Local reduced models, one for each cluster of the parameter space."""

from collections.abc import Callable
from typing import Any

from contactrom._types import Values
from contactrom.models._partitions import Partition
from contactrom.solvers._solution import Solution


class ClusteredModel:
    """Hands each parameter point to the model of its cluster.

    Args:
        partition: From `grid_partition`, `forest_partition` or `equal_partition`.
        build: Makes any reduced model from the training solutions of one cluster.
    """

    def __init__(self, partition: Partition, build: Callable[[list[Solution]], Any]) -> None:
        self.models = [build(solutions) for solutions in partition.clusters]
        self.problem = self.models[0].problem
        self._partition = Partition(partition.names, [], partition.classifier)

    @property
    def size(self) -> int:
        """The number of displacement modes of the largest local model."""
        return max(model.size for model in self.models)

    def local(self, values: Values) -> Any:
        """Return the model that serves a parameter point."""
        return self.models[self._partition.label(self.problem._point(values))]

    def solve(self, values: Values, *, extrapolate: bool = False) -> Solution:
        """Solve at one parameter value, which must be in range unless `extrapolate` is set."""
        return self.local(values).solve(values, extrapolate=extrapolate)
