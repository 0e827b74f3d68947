"""A Galerkin model in Nitsche's form, with empirical quadrature of the contact terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from contactrom._errors import ConvergenceError, InputError
from contactrom._threads import one_thread
from contactrom._types import Array, Values
from contactrom.fem._assembled import Assembled
from contactrom.fem._contact_points import Constraint, ContactPoints
from contactrom.fem._reactions import reactions
from contactrom.models._base import (
    PAIRING_LIMITS,
    TRAINED,
    Answer,
    ProjectedModel,
    Starts,
    check_solver,
    trained,
)
from contactrom.models._galerkin_system import System
from contactrom.models._record import Record
from contactrom.models._training import Method, Training
from contactrom.problem._parameters import check_sign, number
from contactrom.reduction._quadrature import empirical_quadrature
from contactrom.solvers._exact import ExactSolver
from contactrom.solvers._kacanov import kacanov
from contactrom.solvers._law import project
from contactrom.solvers._solution import Solution


@dataclass(frozen=True)
class _Sample:
    """Some contact points with their weights, and what the basis and the loads do there."""

    points: ContactPoints
    weights: Array
    traces: Array  # of the translations of the contact boundaries, then of the basis
    reactions: Array  # (regions, points, dim, basis)
    loads: Array  # (points, dim, load vectors)


class GalerkinModel(ProjectedModel):
    """Newton's method with a line search, on modes that carry the contact force with them.

    As in Nitsche's method, the contact force is the projection on the friction cone of the
    displacement's own traction, minus gamma times the opening. So there is no basis of pressures.
    With multipliers, that traction is the nodal reaction, so that the model tends to their answer.

    Args:
        solver: An exact solver of either method, with any friction.
        modes: The displacement basis, one vector a row.
        train: Training solutions. They give Newton's start, and train the quadrature.
        quadrature: The relative error of the contact terms that `empirical_quadrature` may make
            on the training points. 0 keeps every contact point.
    """

    kind = "galerkin"
    layout = TRAINED | {"quadrature": "real[points]", "penalty": "real[]"}

    def __init__(
        self, solver: ExactSolver, modes: Any, train: Sequence[Solution], quadrature: float = 1e-4
    ) -> None:
        check_sign(number(quadrature, "quadrature"), "quadrature", zero=True)
        assembled = check_solver(solver)
        if not train:
            raise InputError("GalerkinModel needs at least one training solution.")
        with one_thread():
            data = trained(assembled, modes, train)
            self._build(
                Record.of(solver, data | {"quadrature": np.ones(len(assembled.points.area))})
            )
            if quadrature and (weights := self._fit(train, quadrature)).any():
                self.record.data["quadrature"] = weights
                self._choose(weights)

    def _build(self, record: Record) -> None:
        super()._build(record)
        assembled, data = record.assembled, record.data
        points = assembled.points
        self._starts = Starts(self._parameters, data["training_points"], data["training_weights"])
        self._whole = _Sample(
            points,
            np.ones(len(points.area)),
            np.hstack([points.translations(), self._all_traces]),
            *reactions(assembled, self._basis),
        )
        self._totals = (
            np.hstack([self._whole.reactions[:, span].sum(axis=1) for span in points.spans]),
            np.vstack([self._whole.loads[span].sum(axis=0) for span in points.spans]),
        )
        self._nitsche = assembled.method == "nitsche"
        if "penalty" not in data:
            data["penalty"] = self._stable_penalty()
        self._penalty = float(data["penalty"])
        motions, dim = assembled.motions, assembled.space.dim
        loose = motions.any(axis=1).reshape(-1, dim).any(axis=1)
        self._floating = bool(motions.size)
        # Along an axis that no support holds, the quadrature's resultant balances the load exactly.
        held = assembled.supports.fixed.reshape(-1, dim)[loose].sum(axis=0)
        # Nitsche's method has no reactions, and those of a shared node belong to no one contact.
        unknown = self._nitsche | _sharing(assembled)
        self._summed = (unknown[:, None] | (self._floating & (held == 0))).ravel()
        self._choose(data["quadrature"])

    def _stable_penalty(self) -> Array:
        """Return gamma over the cells' stiffness. A quarter of it keeps the tangent definite."""
        middle = self._parameters.middle
        factors = self._projection.coefficients.stiffness(middle)
        forces = np.tensordot(factors, self._whole.reactions[..., -self.size :], axes=1)
        forces /= np.sqrt(self._whole.points.constraint(middle).stiffness)[:, None, None]
        forces, matrix = forces.reshape(-1, self.size), self._projection.system(middle)[1]
        matrix = matrix + 1e-10 * (matrix.trace() or 1) * np.eye(self.size)
        return np.array(max(linalg.eigvalsh(forces.T @ forces, matrix)[-1], 1e-3))

    def _choose(self, weights: Array) -> None:
        whole, chosen = self._whole, np.flatnonzero(weights)
        self._sample = _Sample(
            whole.points[chosen],
            weights[chosen],
            whole.traces[whole.points.trace_entries(chosen)],
            whole.reactions[:, chosen],
            whole.loads[chosen],
        )
        self.points_visited = len(chosen)
        self._kept: tuple[Any, Any] = None, None

    def _fit(self, train: Sequence[Solution], tol: float) -> Array:
        """Fit the quadrature to the contact terms of this model's own training answers."""
        rows = []
        for values in (solution.parameters for solution in train):
            try:
                coordinates = self._answer(values).coordinates
            except ConvergenceError:
                known = self._projection.coefficients.support(values)
                coordinates = np.concatenate([known, self._starts.nearest(values)])
            system = self._system(self._whole, values, coordinates)
            force = system.forces(self._drive(values), coordinates[-self.size :])
            shares = np.einsum("npk,pk->np", system.tests.reshape(-1, *force.shape), force)
            for part in np.split(shares, [len(self._summed)]):  # a sum that cancels sets no scale
                size, whole = (float(np.linalg.norm(p.sum(axis=1))) for p in (part, abs(part)))
                rows.append(part / (max(size, 1e-3 * whole) or 1))
        return empirical_quadrature(np.vstack(rows), tol)

    def _drive(self, values: Values) -> Array:
        """Return the factors of the supports, then those of the loads, then 1."""
        coefficients = self._projection.coefficients
        return np.concatenate([coefficients.support(values), coefficients.load(values), (1.0,)])

    def _system(self, sample: _Sample, values: Values, coordinates: Array) -> System:
        """Measure the contact conditions. Only a pairing that follows reads the coordinates.

        With u = basis^T (supports' factors, weights), the balance on the modes V is

            V (K u - f) = V B^T W project(R u - R_f - gamma (B u + offset)),

        where B u is the points' motion in their frames, R u - R_f their reaction, and W the
        quadrature's weights. Below, `moved` is B, `pushed` is R and `loaded` is -R_f. Their columns
        are then sorted into those of the weights and those of `_drive`.
        """
        projection, count = self._projection, len(coordinates)
        trace = sample.traces[:, -count:] @ coordinates if sample.points.follows else None
        constraint, known = sample.points.constraint(values, trace), count - self.size
        frame, factors = constraint.frame, projection.coefficients.stiffness(values)
        width, moves = frame.shape[1], len(self._summed)  # the translations lead the traces
        gamma, moved = (
            np.repeat(self._gamma(constraint), width),
            constraint.rotation @ sample.traces,
        )
        pushed = frame @ np.einsum("r,rpdn->pdn", factors, sample.reactions)
        trial = pushed.reshape(-1, count) - gamma[:, None] * moved[:, moves:]
        loaded = -(frame @ sample.loads).reshape(len(gamma), -1)
        matrix = np.einsum("r,rij->ij", factors, projection.matrices[:, known:])
        totals = np.einsum("r,rdn->dn", factors, self._totals[0])
        totals = totals[:, :known], -self._totals[1], np.zeros((moves, 1)), totals[:, known:]
        return System(
            constraint,
            matrix[:, known:],
            np.hstack([-matrix[:, :known], projection.loads[known:], np.zeros((self.size, 1))]),
            trial[:, known:].copy(),
            np.column_stack([trial[:, :known], loaded, -gamma * constraint.offset.ravel()]),
            np.vstack([moved.T[:moves], moved.T[moves + known :]])
            * np.repeat(sample.weights, width),
            np.hstack(totals),
            self._summed,
            self._floating,
        )

    def _online(self, values: Values) -> Answer:
        sample, drive = self._sample, self._drive(values)
        known = drive[: len(self._projection.coefficients.supports)]

        def solve(coordinates: Array) -> tuple[Array, Array, Answer]:
            key = [values[name] for name in self._parameters.shaping]
            kept, system = self._kept
            if key != kept or sample.points.follows:
                system = self._system(sample, values, coordinates)
                self._kept = key, system
            weights, resultant, count = system.solve(drive, coordinates[len(known) :])
            coordinates = np.concatenate([known, weights])
            # The resultant follows from the weights, and may be noise, so it is not watched.
            return coordinates, weights, Answer(coordinates, resultant, count)

        for start in (self._starts.spline, self._starts.nearest):
            guess = np.concatenate([known, start(values)])
            try:
                if not sample.points.follows:
                    return solve(guess)[2]
                answer, count = kacanov(solve, guess, None, *PAIRING_LIMITS)
                return Answer(answer.coordinates, answer.contact_force, count)
            except ConvergenceError as error:
                failure = error
        raise failure

    def _forces(
        self, values: Values, answer: Answer, constraint: Constraint, trace: Array
    ) -> Array:
        coefficients, whole = self._projection.coefficients, self._whole
        inner = np.tensordot(
            coefficients.stiffness(values), whole.reactions @ answer.coordinates, 1
        )
        pushed = np.einsum(
            "pkd,pd->pk", constraint.frame, inner - whole.loads @ coefficients.load(values)
        )
        opening = constraint.opening(np.zeros_like(pushed), trace)
        return project(pushed - self._gamma(constraint)[:, None] * opening, constraint)

    def _gamma(self, constraint: Constraint) -> Array:
        if self._nitsche:
            return 1 / constraint.compliance
        return self._penalty * constraint.stiffness


def _sharing(assembled: Assembled) -> Array:
    """Say for each contact whether another one acts on a node of its boundary."""
    seen = [np.unique(contact.trace.indices) for contact in assembled.contacts]
    counts = np.bincount(np.concatenate(seen), minlength=assembled.space.size)
    return np.array([(counts[c.spreading.indices] > 1).any() for c in assembled.contacts])


def _offline(training: Training, size: int) -> GalerkinModel:
    modes = training.modes[:size]
    tol = np.clip(0.05 * training.missed[len(modes)], 1e-7, 1e-2)
    return GalerkinModel(training.solver, modes, training.solutions, tol)


GALERKIN = Method(_offline)
