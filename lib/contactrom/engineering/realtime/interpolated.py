"""Models that solve nothing: they interpolate between the training solutions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from contactrom.core.bases.interpolation import transport
from contactrom.core.common.errors import InputError
from contactrom.core.common.threads import one_thread
from contactrom.core.common.types import Array, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.contact.law import project
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.solver import ExactSolver, check_fixed_shape, check_solver
from contactrom.core.reduced.projected import Answer, ProjectedModel
from contactrom.core.reduced.snapshots import TrainingTable, trained
from contactrom.core.saving.record import Record


class InterpolatedModel(ProjectedModel):
    """Cubic splines through the modes' weights, the contact stresses and their resultant.

    The stresses are cut to the friction cone. Nothing makes them balance the displacement, or
    keeps the bodies from overlapping.

    Args:
        solver: The exact solver that made `train`.
        modes: The displacement basis, one vector a row.
        train: The training solutions.
    """

    kind = "interpolation"

    def __init__(self, solver: ExactSolver, modes: Any, train: Sequence[Solution]) -> None:
        assembled = check_solver(solver)
        check_fixed_shape(assembled, type(self).__name__)
        has_friction = assembled.points.has_friction
        if not train:
            raise InputError(f"{type(self).__name__} needs at least one training solution.")
        stresses = [
            np.column_stack([s.pressure, *([s.shear] if has_friction else [])]) for s in train
        ]
        forces = [np.concatenate([contact.force for contact in s.contacts]) for s in train]
        with one_thread():
            data = {"stresses": np.array(stresses), "resultants": np.array(forces)}
            self._build(Record.of(solver, trained(assembled, modes, train) | data, train))

    def _build(self, record: Record) -> None:
        super()._build(record)
        data = record.data
        points = data["training_points"]
        rows = [data["training_weights"], data["resultants"]]
        self._weights = TrainingTable(self._parameters, points, np.hstack(rows))
        self._stresses = TrainingTable(
            self._parameters, points, data["stresses"].reshape(len(points), -1)
        )
        self._open = np.array([not stress.any() for stress in data["stresses"]])

    def _apart(self, values: Values) -> bool:
        """Say whether all the nearest training points have no contact. A spline would ripple."""
        if not self._open.any():
            return False
        return bool(self._open[self._weights.distances(values).argsort()[: 2 * len(values)]].all())

    def _online(self, values: Values) -> Answer:
        row = self._weights.interpolated(values)
        coordinates = np.concatenate([self._system.known(values), row[: self.size]])
        forces = row[self.size :].reshape(-1, self._assembled.space.dim)
        return Answer(coordinates, 0 * forces if self._apart(values) else forces, 0)

    def _forces(
        self, values: Values, answer: Answer, constraint: Constraint, trace: Array
    ) -> Array:
        stress = self._stresses.interpolated(values).reshape(len(constraint.area), -1)
        if self._apart(values):
            stress[:] = 0
        if stress.shape[1] > 1:
            shear = np.einsum("pkd,pd->pk", constraint.frame[:, 1:], stress[:, 1:])
            stress = np.column_stack([stress[:, 0], shear])
        return project(stress * constraint.area[:, None], constraint)


def against_transport(assembled: Assembled) -> str | None:
    """Say why transport does not apply to a problem, or return None."""
    if assembled.space.dim == 3:
        return "it moves pressures along a line, so it needs a 2D problem"
    if len(assembled.contacts) > 1:
        return "it moves the pressure along one line, so it needs a single contact"
    if len(assembled.parameters.by_name) != 1:
        return "it interpolates between two neighbours, so it needs exactly one parameter"
    if assembled.points.has_friction:
        return "it has pressures only, so it takes no friction"
    return None


class TransportModel(InterpolatedModel):
    """As InterpolatedModel, but `reduction.transport` moves the pressure from its two neighbours.

    It is for one parameter and one contact, in 2D, without friction. Beyond the training points
    the pressure stays that of the last one.
    """

    kind = "transport"

    def _build(self, record: Record) -> None:
        if reason := against_transport(record.assembled):
            raise InputError(f"Transport does not apply: {reason}.")
        super()._build(record)
        assembled = record.assembled
        data = record.data
        self._known, first = np.unique(data["training_points"], return_index=True)
        if len(first) < 2:
            raise InputError("Transport needs two or more training solutions.")
        self._profiles = data["stresses"][first, :, 0]
        steps = np.linalg.norm(np.diff(assembled.points.position, axis=0), axis=1)
        self._along = np.append(0, np.cumsum(steps))

    def _forces(
        self, values: Values, answer: Answer, constraint: Constraint, trace: Array
    ) -> Array:
        wanted = np.clip(list(values.values()), self._known[0], self._known[-1])
        pressure = transport(self._known, self._profiles, wanted, self._along)[0]
        return (pressure * constraint.area)[:, None]
