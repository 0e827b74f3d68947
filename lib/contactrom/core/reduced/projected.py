"""Reduced models whose displacement is the lifting of the supports plus a sum of modes.

The basis holds the terms of the lifting first, and then the modes. So the reduced coordinates are
the supports' factors, which are known, and then the modes' weights, which are sought.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from contactrom.core.common.errors import ConvergenceError, InputError
from contactrom.core.common.types import Array, Lazy, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.solution import Shortcuts, Solution, build_solution
from contactrom.core.exact.solver import ExactSolver, check_fixed_shape
from contactrom.core.exact.steps import ContactState, PreviousStep, constraint_in_step
from contactrom.core.fem.affine import AffineSum, Factors
from contactrom.core.fem.gauges import Gauges
from contactrom.core.fem.stiffness import StrainEnergy
from contactrom.core.reduced.bound.offline import BoundFactors, bound_arrays, has_bound
from contactrom.core.reduced.bound.online import ErrorBound
from contactrom.core.reduced.model import ReducedModel
from contactrom.core.saving.record import Record

PAIRING_LIMITS = 1e-7, 60  # the tolerance and the iterations of Kacanov's method, online


def assembled_by(solver: ExactSolver, method: str, user: str) -> Assembled:
    """Return the solver's assembled problem, if it uses the method that `user` builds on."""
    if not isinstance(solver, ExactSolver) or solver.assembled.method != method:
        raise InputError(f"{user} needs an ExactSolver with method={method!r}.")
    check_fixed_shape(solver.assembled, user)
    return solver.assembled


def frictionless(solver: ExactSolver, user: str) -> Assembled:
    """Return the assembled problem of a solver with multipliers, if it has no friction."""
    assembled = assembled_by(solver, "lagrange", user)
    if assembled.points.has_friction:
        raise InputError(f"{user} is for contact without friction: it has pressures only.")
    return assembled


@dataclass(frozen=True)
class ReducedSystem:
    """The linear part of the problem, projected on a basis. Nothing here is of mesh size.

    Attributes:
        known: The first coordinates: the factors of the lifting.
        matrix: (basis, basis), with Nitsche's terms if there are any.
        load: (basis,).
        strain_energy: That of coordinates. The `gauges` take coordinates too.
    """

    known: Factors
    matrix: AffineSum
    load: AffineSum
    strain_energy: StrainEnergy
    gauges: Gauges

    @classmethod
    def onto(cls, assembled: Assembled, basis: Array, tests: Array) -> ReducedSystem:
        """Project on a basis (vectors, entries of u), with as many test functions."""
        matrix = assembled.matrix.map(lambda term: tests @ (term @ basis.T))
        stiffness = matrix
        if tests is not basis or assembled.matrix is not assembled.stiffness:
            stiffness = assembled.stiffness.map(lambda term: basis @ (term @ basis.T))
        thermal_load = assembled.loads.thermal.map(lambda terms: basis @ terms)
        return cls(
            known=assembled.dofs.lifting.factors,
            matrix=matrix,
            load=assembled.load.map(lambda terms: tests @ terms),
            strain_energy=StrainEnergy(stiffness, thermal_load, assembled.strain_energy.constant),
            gauges=assembled.gauges.map(lambda term: term @ basis.T),
        )

    def first(self, count: int) -> ReducedSystem:
        """Keep the first vectors of the basis."""
        energy = self.strain_energy
        stiffness = energy.stiffness.map(lambda term: term[:count, :count])
        thermal_load = energy.thermal_load.map(lambda terms: terms[:count])
        return ReducedSystem(
            known=self.known,
            matrix=self.matrix.map(lambda term: term[:count, :count]),
            load=self.load.map(lambda terms: terms[:count]),
            strain_energy=StrainEnergy(stiffness, thermal_load, energy.constant),
            gauges=self.gauges.map(lambda term: term[:, :count]),
        )

    def at(self, values: Values) -> tuple[Array, Array, Array]:
        """Return the known coordinates, and the matrix (modes, modes) and load of the weights."""
        known = self.known(values)
        first = len(known)
        matrix = self.matrix(values)
        load = self.load(values) - matrix[:, :first] @ known
        return known, matrix[first:, first:], load[first:]


class Past(NamedTuple):
    """The load step before, from which a reduced model counts slip."""

    values: Values
    coordinates: Array


class Answer(NamedTuple):
    """The result of an online stage.

    Attributes:
        coordinates: (basis,).
        contact_force: (contacts, dim). None leaves it to the pressures.
        iterations: How many it took.
        multipliers: The model's own unknowns of the contact forces, if it has any.
        past: The step before, in a load history.
    """

    coordinates: Array
    contact_force: Array | None
    iterations: int
    multipliers: Array | None = None
    past: Past | None = None


class ProjectedModel(ReducedModel):
    """The base of a method with modes. It needs `_online` and `_forces`.

    Its offline stage ends by passing a record with the array "modes" to `_build`, which sets up:

    Attributes:
        _system: The `ReducedSystem`.
        _basis: (basis, entries of u). The online stage should read neither this nor the next.
        _all_traces: (entries of the trace, basis): what the contact points see of each vector.
    """

    def _build(self, record: Record) -> None:
        super()._build(record)
        self._assembled = assembled = record.assembled
        data = record.data
        self._basis = np.ascontiguousarray(np.vstack([assembled.lifting, data["modes"]]))
        self._all_traces = assembled.trace @ self._basis.T
        data["modes"] = self._basis[len(assembled.lifting) :]  # so that they are held only once
        self._system = ReducedSystem.onto(assembled, self._basis, self._test_functions())
        self._bound = ErrorBound(assembled, data) if "bound/rounding" in data else None

    def _test_functions(self) -> Array:
        """Return the test functions, which in Galerkin's method are the basis."""
        return self._basis

    @abstractmethod
    def _online(self, values: Values) -> Answer:
        """Solve the reduced problem, or raise ConvergenceError."""

    @abstractmethod
    def _forces(
        self, values: Values, answer: Answer, constraint: Constraint, trace: Array
    ) -> Array:
        """Return the force at every contact point, in its frame: (points, width)."""

    @property
    def size(self) -> int:
        """The number of displacement modes."""
        return len(self._system.load.terms) - len(self._system.known)

    def certify(self, factors: BoundFactors | None = None) -> None:
        """Prepare `error_bound` where it is proven. `factors` are the problem's, if at hand."""
        if not self._bound and has_bound(self._assembled):
            self.record.data.update(bound_arrays(self._assembled, self._basis, factors))
            self._bound = ErrorBound(self._assembled, self.record.data)

    def _solve(self, point: Values) -> Solution:
        return self._solution(point, self._answer(point))

    def _answer(self, point: Values) -> Answer:
        try:
            return self._online(point)
        except (ConvergenceError, np.linalg.LinAlgError) as error:
            raise ConvergenceError(f"The reduced model failed at {point}. {error}") from None

    def _solution(
        self, point: Values, answer: Answer, pressure: Callable[[], Array] | None = None
    ) -> Solution:
        coordinates = answer.coordinates
        system = self._system
        contact = Lazy(lambda: self._contact_state(point, answer))

        def error_bound() -> float | None:
            self.certify()
            return self._bound(point, coordinates, contact()) if self._bound else None

        def field() -> Array:
            return coordinates @ self._basis

        shortcuts = Shortcuts(
            lambda: system.strain_energy(coordinates, point),
            answer.contact_force,
            lambda: system.gauges(coordinates, point, lambda: contact().trace_forces),
            pressure,
            error_bound,
        )
        return build_solution(self._assembled, point, field, contact, answer.iterations, shortcuts)

    def _contact_state(self, values: Values, answer: Answer) -> ContactState:
        """Return the answer at all the contact points."""
        traces = self._all_traces[:, : len(answer.coordinates)]
        trace = traces @ answer.coordinates
        past = answer.past
        previous = PreviousStep(past.values, traces @ past.coordinates) if past else None
        constraint = constraint_in_step(self._assembled.points, values, trace, previous)
        forces = self._forces(values, answer, constraint, trace)
        return ContactState(constraint, trace, forces, previous)
